"""The arrays that the nodal solver works on. All are in SI, but for links' settings.

Junctions have *rows* in elimination order. Fixed heads follow: reservoirs and tanks, the ground
under each emitter, and the foot of an added tank's riser. Links have *slots*: pipes, then emitters
as pipes to the ground, then pumps and valves. A *switch* is a link whose status can change.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.jobs import RUN_FIELDS
from wdsopt.hydraulics.measuring import TANK_FIELDS
from wdsopt.hydraulics.pipe_laws import FIELDS

#: After the fields of `pipe_laws`: minor loss over flow squared, and the first conductance to try.
#: A closed pipe's resistance is below zero.
MINOR, GUESS, PIPE_FIELDS = FIELDS, FIELDS + 1, FIELDS + 2
#: The setting of a valve that is fixed open or shut, as in EPANET.
NO_SETTING = -1e10
#: EPANET's tolerances for changes of status: 0.0005 ft and 0.0001 cfs.
HEAD_TOLERANCE_M, FLOW_TOLERANCE_M3S = 1.524e-4, 2.832e-6
#: In m per m³/s. It bounds the matrix's entries, and so its rounding, but alters no solution.
LEAST_GRADIENT = 1e-4


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(n, "i8") for n in whole.split()] + [(n, "f8") for n in real.split()])


#: The rows at a slot's ends, and where its entries lie in the matrix.
ENDS = np.dtype([(name, "u4") for name in "start end at_start at_end between".split()])
#: `unit` is the head, flow or loss factor in one unit of its setting. `tank` is the tank that can
#: close it, `column` its place in a `State`, and `valve` in a `MeasureLayout`; each is -1 for none.
SWITCH = _record(
    "slot kind start end held first_piece end_piece first_point end_point pattern "
    "tank start_tank end_tank column valve status",
    "setting unit ground_m minor shutoff_m typical_m3s",
)
#: `drains` is the sign of the flow by which it has drained an empty tank in this instant, or 0.
SWITCH_STATE = _record("status is_locked was_open action drains", "setting gap_m guess command")
#: `held_m3` is its volume now. Volumes are scaled to make up for EPANET's rounded flow units.
TANK = np.dtype(
    TANK_FIELDS
    + _record("row first_point end_point", "start_m full_m area_m2 most_m3 held_m3").descr
)
RESERVOIR = _record("row pattern", "head_m")
DEMAND = np.dtype([("row", "u4"), ("pattern", "u4"), ("base_m3s", "f8")])
DEMAND_CHANGE = _record("row is_dry", "extra_m3s")
#: The trigger is `head_m` for a junction's control, and `volume_m3` for a tank's.
CONTROL = _record("kind switch status row tank time_s", "setting head_m volume_m3")
#: `index` is a row, or a switch. `scale` turns a head or a flow into the file's units.
PREMISE = _record("is_or variable relation status index tank", "value scale ground_m")
ACTION = _record("switch status", "setting priority")
RULE = _record("first_premise end_premise first_then first_else end_else")
LANE = np.dtype(
    RUN_FIELDS
    + _record("phase step_s period trials next_check is_balanced is_stale has_failed").descr
    + _record("restart_s site").descr
)


class Phase(IntEnum):
    """The state of a lane's run."""

    IDLE = 0
    SOLVING = 1
    SOLVED = 2  # an instant, which is yet to be measured
    ENDED = 3


class LaneRow(IntEnum):
    """The rows of `WorkArrays.per_lane`, which passes values between scalar and SIMD code."""

    ERROR = 0  # the largest residual over its tolerance
    IS_SOLVED = 1
    SHARE = 2  # of the scenario, that the last step took
    SECONDS = 3  # of that step
    SPARE = 4
    SHORTFALL = 5
    LOWEST_SCORED = 6
    MEAN_SCORED = 7


class Constants(NamedTuple):
    """The scalar sizes, options and time steps of a model."""

    junctions: int
    pipes: int  # slots
    emitters_end: int
    devices: int  # the first switches: pumps and valves
    is_darcy: bool
    flow_exponent: float
    emitter_exponent: float  # of flow
    step_s: int
    pattern_step_s: int
    pattern_start_s: int
    report_step_s: int
    rule_step_s: int
    start_clock_s: int
    duration_s: int
    gravity: float  # specific
    kw_per_m4s: float  # water power in kW per m³/s and metre of lift
    volume_scale: float
    #: Where demand depends on pressure, it begins at this height and is full a span higher.
    lowest_m: float
    span_m: float  # zero where it does not
    share_exponent: float
    has_minor: bool
    wants_means: bool
    wants_supply: bool


class NodalModel(NamedTuple):
    """The read-only arrays that describe a network to the nodal solver."""

    constants: Constants
    starts: np.ndarray  # of each measure
    row_of: np.ndarray  # [nodes]
    slot_of: np.ndarray  # [links]
    switch_of: np.ndarray  # [links]
    ground_m: np.ndarray  # [rows]
    diagonal: np.ndarray  # [junctions]
    ends: np.ndarray
    switches: np.ndarray
    pieces: np.ndarray  # of pumps' and GPVs' curves: as `pump_laws.Piece`
    points: np.ndarray  # [points, 2]: tanks' heads and volumes, and pumps' flows and efficiencies
    tanks: np.ndarray
    reservoirs: np.ndarray
    demands: np.ndarray
    pattern_start: np.ndarray
    factors: np.ndarray
    consumers: np.ndarray  # rows
    scored: np.ndarray  # rows


class ControlTables(NamedTuple):
    """The simple controls and rules, as record arrays."""

    controls: np.ndarray
    rules: np.ndarray
    premises: np.ndarray
    actions: np.ndarray


class Inputs(NamedTuple):
    """The pipe options and scenarios that runs are loaded from."""

    fields: np.ndarray  # [rows, PIPE_FIELDS]: one for each slot, then one for each option
    first_option: np.ndarray  # [slots]
    decision: np.ndarray  # [slots]: -1 where it has no options
    is_optional: np.ndarray  # [slots]
    risers: np.ndarray  # [variants, PIPE_FIELDS]
    scenarios: np.ndarray
    closed: np.ndarray
    demand_changes: np.ndarray


class WorkArrays(NamedTuple):
    """One thread's work arrays. The first three have a row for each lane, and the rest a column."""

    lanes: np.ndarray
    states: np.ndarray
    tanks: np.ndarray
    per_lane: np.ndarray
    factor: np.ndarray  # [patterns], times the multiplier
    head: np.ndarray  # [rows]
    change: np.ndarray  # [rows]: the right-hand side, and then the change of head
    matrix: np.ndarray
    scratch: np.ndarray
    pipe: np.ndarray  # [PIPE_FIELDS × slots]
    flow: np.ndarray  # [slots]
    loss: np.ndarray
    conductance: np.ndarray
    asked: np.ndarray  # [junctions], where demand depends on pressure
    share: np.ndarray
    rate: np.ndarray  # of the share, with head
    values: np.ndarray  # [items]: the measures of junctions and links, by row and by slot
