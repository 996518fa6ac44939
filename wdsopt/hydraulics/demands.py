"""Change a network's demands. The text changes too, so exports include them."""

from collections.abc import Mapping
from dataclasses import replace

from wdsopt.errors import InputError
from wdsopt.hydraulics.reading import read_edited
from wdsopt.network.demand_case import DemandCase, DemandPattern
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network
from wdsopt.network.patterns import PRESETS, add_demands, replace_pattern, scale_demands
from wdsopt.units import DAY_S


def with_demand(
    network: Network,
    pattern: DemandPattern | str | None = None,
    *,
    demand_factor: float = 1.0,
    duration_s: int | None = None,
) -> Network:
    """Copy a network with another demand pattern, demand level or duration.

    Parameters
    ----------
    network
        The network to copy.
    pattern
        A pattern for all demands, or the name of a preset: "diurnal", "flat", "residential",
        "commercial", "industrial" or "irrigation". Inflows keep their own patterns, as do demands
        whose pattern holds flows (a mean above 10). None keeps the file's patterns.
    demand_factor
        A factor on all demands, on top of the file's demand multiplier. Inflows (negative demands)
        stay as they are, unless the network has no reservoir.
    duration_s
        The period to simulate. None keeps the file's, except that a steady-state file which is
        given a pattern lasts a day.

    Returns
    -------
    Network
        The changed network. Its .inp text has the changes too, and its `demand_case` records them.

    Raises
    ------
    InputError
        If the preset is unknown, the factor is not above 0, or the duration is negative.
    """
    editor = InpEditor(network)
    if isinstance(pattern, str):
        if pattern not in PRESETS:
            raise InputError(f"There is no pattern '{pattern}'. Choose {', '.join(PRESETS)}.")
        pattern = PRESETS[pattern]
    demand_case = DemandCase(
        pattern, demand_factor, None if duration_s is None else round(duration_s)
    )
    if demand_case == DemandCase():
        return network
    notes = network.notes
    if pattern is not None:
        notes += pattern.notes
        replace_pattern(editor, pattern)
        if duration_s is None and not network.times.duration_s:
            duration_s = DAY_S
    if demand_factor != 1:
        notes += scale_demands(editor, demand_factor)
    if duration_s is not None and duration_s != network.times.duration_s:
        editor.set_time("Duration", duration_s)
    return replace(
        read_edited(editor),
        notes=tuple(dict.fromkeys(notes)),
        demand_case=network.demand_case.then(demand_case),
    )


def with_extra_demand(
    network: Network, flows_m3s: Mapping[str, float], pattern: DemandPattern | None = None
) -> Network:
    """Add flows at junctions: constant, or following `pattern` from the simulation's start."""
    network.nodes.find_junctions(flows_m3s, "Extra demand")
    editor = InpEditor(network)
    add_demands(editor, flows_m3s, pattern)
    return read_edited(editor)
