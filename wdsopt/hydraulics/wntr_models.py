"""Convert networks to and from wntr's `WaterNetworkModel`. wntr is slow, so imported lazily."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

from wdsopt.errors import InputError
from wdsopt.hydraulics.library import QUALITY_STEP, RULE_STEP
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.reading import read_network
from wdsopt.network.decoding import UserFile
from wdsopt.network.inp_text import LINK_SECTIONS, MAX_TOKENS, NODE_SECTIONS, Row
from wdsopt.network.model import HeadLoss, Network
from wdsopt.units import format_duration
from wdsopt.wording import name_some, named

_FORMULAS = dict(zip(HeadLoss, ("H-W", "D-W", "C-M"), strict=True))
# What EPANET takes for the values that a row leaves off, and wntr does not.
_ROW_DEFAULTS = {
    "JUNCTIONS": ("", "0"),
    "PIPES": ("", "", "", "", "", "", "0", "Open"),
    "TANKS": ("", "", "", "", "", "", "0"),
}
# EPANET knows an option by its first letters; wntr needs it in full.
_KEPT_OPTIONS = {
    "SPEC": "SPECIFIC GRAVITY",
    "VISC": "VISCOSITY",
    "DIFF": "DIFFUSIVITY",
    "TRIA": "TRIALS",
    "ACCU": "ACCURACY",
    "HEADE": "HEADERROR",
    "FLOW": "FLOWCHANGE",
    "UNBA": "UNBALANCED",
    "EMIT": "EMITTER EXPONENT",
    "MINI": "MINIMUM PRESSURE",
    "REQ": "REQUIRED PRESSURE",
    "PRES": "PRESSURE",
    "QUAL": "QUALITY",
    "TOLE": "TOLERANCE",
    "CHEC": "CHECKFREQ",
    "MAXC": "MAXCHECK",
    "DAMP": "DAMPLIMIT",
}
_LEFT_OUT = {"OPTIONS", "TIMES", "REPORT", "LABELS", "BACKDROP", "ROUGHNESS", "TAGS", "END"}


def from_wntr(model: Any) -> Network:
    """Convert a wntr model, by having wntr save it and EPANET read the file.

    Parameters
    ----------
    model
        A `wntr.network.WaterNetworkModel`.

    Returns
    -------
    Network
        The same network, with the model's .inp units as its file units.

    Raises
    ------
    InputError
        If it is not a wntr model, has wntr leaks, or is rejected by EPANET.
    """
    from wntr.network import WaterNetworkModel, write_inpfile

    if not isinstance(model, WaterNetworkModel):
        raise InputError(f"from_wntr takes a wntr WaterNetworkModel, not {type(model).__name__}.")
    if leaking := [name for name, node in model.nodes() if getattr(node, "_leak", False)]:
        raise InputError(
            f"{named('Node', leaking, ('has', 'have'))} a wntr leak, which EPANET cannot model. "
            "Use an emitter coefficient instead."
        )
    with tempfile.TemporaryDirectory(prefix="wdsopt-") as folder:
        path = Path(folder, "network.inp")
        write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units, version=2.2)
        data = path.read_bytes()
    # wntr heads the file with the time and the model's path, which would make equal models differ.
    data = data[data.index(b"[TITLE]") :]
    return read_network(UserFile(PurePath(model.name or "network.inp").name, data))


def to_wntr(network: Network) -> Any:
    """Convert a network to a wntr model, as EPANET read it.

    Parameters
    ----------
    network
        The network to convert.

    Returns
    -------
    wntr.network.WaterNetworkModel
        A new model, with coordinates and tags, but without map labels or report settings.

    Raises
    ------
    InputError
        If an id holds blanks, or wntr cannot represent the network.
    """
    from wntr.network import WaterNetworkModel

    ids = network.source.ids(*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
    if spaced := sorted(name for name in ids if name.split() != [name]):
        raise InputError(f"wntr does not allow blanks in ids, as in '{name_some(spaced)}'.")
    with tempfile.TemporaryDirectory(prefix="wdsopt-") as folder:
        path = Path(folder, "network.inp")
        path.write_text("\n".join(_plain_lines(network)), encoding="utf-8")
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Changing the headloss formula")
                model = WaterNetworkModel(str(path))
        except Exception as error:  # wntr's parser raises all kinds
            cause = error.__cause__ or error
            raise InputError(f"wntr cannot represent {network.name}: {cause}") from error
    model.name = network.name
    for name, xy in zip(network.nodes.ids, network.nodes.xy.tolist(), strict=True):
        model.get_node(name).coordinates = tuple(xy)
    for tags, elements in ((network.nodes.tags, model.nodes), (network.links.tags, model.links)):
        for name in tags.keys() & set(elements):
            elements[name].tag = tags[name]
    return model


def _plain_lines(network: Network) -> Iterator[str]:
    """The file in the narrow dialect that wntr's parser reads."""
    source = network.source
    for section in sorted(source.headers.keys() - _LEFT_OUT):
        yield f"[{section}]"
        for row in source.rows(section):
            if section == "ENERGY" and "" in row.tokens:  # an empty pattern, which wntr refuses
                continue
            if section != "DEMANDS":
                yield " ".join(_filled_in(section, row))
            elif row.tokens[0] in network.nodes.index:  # its comment is its category
                yield source.lines[row.line].strip().replace('"', "")
    yield from _options(network)
    yield from _times(network)


def _filled_in(section: str, row: Row) -> tuple[str, ...]:
    tokens = row.tokens[:MAX_TOKENS]
    if section == "PIPES" and len(tokens) == 7 and tokens[6].isalpha():
        return (*tokens[:6], "0", tokens[6])
    return tokens + _ROW_DEFAULTS.get(section, ())[len(tokens) :]


def _options(network: Network) -> Iterator[str]:
    options = network.options
    yield "[OPTIONS]"
    yield f"UNITS {network.units.flow_code}"
    yield f"HEADLOSS {_FORMULAS[options.head_loss]}"
    yield f"DEMAND MULTIPLIER {options.demand_multiplier!r}"
    yield f"DEMAND MODEL {'PDA' if options.pressure_driven else 'DDA'}"
    for row in network.source.rows("OPTIONS"):
        if row.starts("PATT", ""):
            yield f"PATTERN {row.tokens[1]}"
            if row.tokens[1] not in network.patterns:  # EPANET takes that for constant demand
                yield from ("[PATTERNS]", f"{row.tokens[1]} 1", "[OPTIONS]")
        for stem, words in _KEPT_OPTIONS.items():
            if row.starts(stem) and (values := row.tokens[len(words.split()) :]):
                is_label = stem == "QUAL" and not row.starts("", "TRACE")
                if is_label and values[-1].lower() not in ("mg/l", "ug/l"):
                    values = values[:1]  # EPANET takes any word for a chemical's unit
                yield " ".join((words, *values))


def _times(network: Network) -> Iterator[str]:
    """The [TIMES] section in clock format, since wntr would read ``30 MIN`` as 30 hours."""
    times = network.times
    yield "[TIMES]"
    with Project.of(network) as project:
        for keyword, code in (("RULE", RULE_STEP), ("QUALITY", QUALITY_STEP)):
            yield f"{keyword} TIMESTEP {format_duration(project.get_int('EN_gettimeparam', code))}"
    yield f"DURATION {format_duration(times.duration_s)}"
    yield f"HYDRAULIC TIMESTEP {format_duration(times.hydraulic_step_s)}"
    yield f"PATTERN TIMESTEP {format_duration(times.pattern_step_s)}"
    yield f"PATTERN START {format_duration(times.pattern_start_s)}"
    yield f"REPORT TIMESTEP {format_duration(times.report_step_s)}"
    half, rest_s = divmod(times.start_clock_s, 12 * 3600)
    yield f"START CLOCKTIME {format_duration(rest_s)} {'PM' if half else 'AM'}"
