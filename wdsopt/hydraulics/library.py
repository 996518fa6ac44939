"""The EPANET libraries, and the codes of their toolkit (epanet2_enums.h).

The engine is 2.2, which wntr ships. 2.3, from epyt, only gives second opinions.
"""

import ctypes
import importlib.util
import platform
import sys
from enum import IntEnum
from functools import cache
from pathlib import Path

FIRST_ERROR_CODE = 100  # lower codes are warnings
RESET_FLOWS = 10  # EN_initH: start from fresh flows, save nothing
ITERATIONS = 0  # EN_getstatistic
QUALITY_STEP, RULE_STEP, CURRENT_TIME = 2, 7, 11  # time parameters that `Times` does not keep


class Count(IntEnum):
    """Codes for EN_getcount."""

    NODES = 0
    LINKS = 2
    PATTERNS = 3
    CONTROLS = 5
    RULES = 6


class NodeValue(IntEnum):
    """Codes for EN_getnodevalue and EN_setnodevalue."""

    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    INITIAL_QUALITY = 4
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11  # in the file's pressure unit, times its specific gravity
    QUALITY = 12
    TANK_DIAMETER = 17
    MIN_VOLUME = 18
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    TANK_VOLUME = 24
    CAN_OVERFLOW = 26
    DEMAND_DEFICIT = 27


class LinkValue(IntEnum):
    """Codes for EN_getlinkvalue and EN_setlinkvalue."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    VELOCITY = 9
    STATUS = 11
    SETTING = 12
    POWER = 13  # kW
    PATTERN = 15
    STATE = 16  # EN_PUMP_STATE, which answers for any link
    PUMP_POWER = 18
    PUMP_CURVE = 19
    EFFICIENCY_CURVE = 20
    PRICE = 21
    PRICE_PATTERN = 22


class LinkState(IntEnum):
    """EPANET's internal link statuses, as `LinkValue.STATE` gives them."""

    CLOSED_BY_HEAD = 0  # a pump that cannot lift so far
    CLOSED_BY_TANK = 1  # for as long as that is full or empty
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4
    SHORT_OF_FLOW = 6  # an FCV that is wide open
    SHORT_OF_PRESSURE = 7  # a PSV that is stuck open, since nothing else feeds what lies beyond


class TimeValue(IntEnum):
    """Codes for EN_gettimeparam, in the order of the fields of `Times`."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    START_CLOCK = 10


class AnalysisOption(IntEnum):
    """Codes for EN_getoption and EN_setoption."""

    TRIALS = 0
    ACCURACY = 1
    QUALITY_TOLERANCE = 2
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_LOSS = 7
    PUMP_EFFICIENCY = 8
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14  # further trials; -1 halts the run


class Outcome(IntEnum):
    """What EN_runH returns. It gives one warning only, and UNBALANCED outranks the rest."""

    SOLVED = 0
    UNBALANCED = 1
    UNSTABLE = 2
    DISCONNECTED = 3
    PUMP_CANNOT_DELIVER = 4
    VALVE_CANNOT_DELIVER = 5
    NEGATIVE_PRESSURE = 6
    ILL_CONDITIONED = 110


def package_folder(package: str) -> Path:
    """Find an installed package without importing it: wntr takes seconds to import."""
    spec = importlib.util.find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise ModuleNotFoundError(f"wdsopt needs the {package} package: pip install {package}")
    return Path(spec.submodule_search_locations[0])


def library_path() -> Path:
    if sys.platform == "win32":
        name = "windows-x64/epanet22.dll"
    elif sys.platform == "darwin":
        is_arm = "arm" in platform.machine()
        name = "darwin-arm/libepanet2.dylib" if is_arm else "darwin-x64/libepanet22.dylib"
    else:
        name = "linux-x64/libepanet22.so"
    return package_folder("wntr") / "epanet" / "libepanet" / name


@cache
def library() -> ctypes.CDLL:
    """The EPANET 2.2 shared library."""
    return ctypes.CDLL(str(library_path()))


@cache
def newer_library() -> ctypes.CDLL:
    """The EPANET 2.3 shared library."""
    names = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
    name = names.get(sys.platform, "glnx/libepanet2.so")
    return ctypes.CDLL(str(package_folder("epyt") / "libraries" / name))


def describe(code: int) -> str:
    """EPANET's own words for an error or warning code."""
    text = ctypes.create_string_buffer(256)
    library().EN_geterror(code, text, 255)
    return text.value.decode("latin-1").strip()
