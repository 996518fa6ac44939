"""Daily demand patterns, and the edits that put demands into a network."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.editor import InpEditor
from wdsopt.network.inp_text import Row, number_of
from wdsopt.network.model import Network, NodeKind
from wdsopt.network.refusals import misread_id
from wdsopt.units import DAY_S, HOUR_S, Quantity
from wdsopt.wording import named

# Some files give a junction a base demand of 1 and put its flows in the pattern (Net3 does).
_MEAN_OF_A_FLOW_PATTERN = 10
_MOST_FACTORS = 20_000_000


def _preset(name: str, factors: str) -> DemandPattern:
    return DemandPattern(tuple(map(float, factors.split())), name)


#: Each peaks at 1, so a file's base demands are its peak demands.
PRESETS = {
    pattern.name: pattern
    for pattern in (
        _preset(
            "diurnal",
            "0.12 0.091 0.08 0.09 0.13 0.229 0.48 0.77 0.94 1.0 0.81 0.62 "
            "0.50 0.429 0.42 0.45 0.55 0.691 0.81 0.78 0.63 0.49 0.33 0.19",
        ),
        _preset("flat", "1 " * 24),
        _preset(
            "residential",
            "0.22 0.17 0.15 0.15 0.2 0.38 0.72 0.95 0.85 0.66 0.58 0.56 "
            "0.6 0.56 0.52 0.54 0.64 0.82 0.97 1 0.86 0.68 0.48 0.32",
        ),
        _preset(
            "commercial",
            "0.12 0.1 0.1 0.1 0.12 0.16 0.28 0.52 0.8 0.93 0.97 1 "
            "1 0.98 0.94 0.9 0.82 0.66 0.46 0.34 0.26 0.2 0.16 0.14",
        ),
        _preset(
            "industrial",
            "0.5 0.5 0.5 0.5 0.52 0.66 0.92 1 1 1 1 0.96 "
            "0.9 0.96 1 1 0.98 0.94 0.92 0.9 0.88 0.8 0.6 0.52",
        ),
        _preset(
            "irrigation",
            "0.55 0.5 0.55 0.7 0.9 1 1 0.85 0.55 0.3 0.15 0.1 "
            "0.1 0.1 0.1 0.15 0.25 0.45 0.7 0.88 0.92 0.85 0.72 0.6",
        ),
    )
}
PRESET_ORIGINS = {
    "diurnal": "Reconstructed from the pressure table of Fan (2020); peak at 9:00.",
    "flat": "Base demand all day.",
    "residential": "Illustrative: morning and evening peaks.",
    "commercial": "Illustrative: office hours.",
    "industrial": "Illustrative: two shifts over a steady base.",
    "irrigation": "Illustrative: dawn and dusk.",
}


def pattern_factor(network: Network, pattern: str | None, time_s: int) -> float:
    """A pattern's multiplier at a time from the start of the simulation; 1 for no pattern."""
    factors, times = network.patterns[pattern] if pattern else (1.0,), network.times
    return factors[(time_s + times.pattern_start_s) // times.pattern_step_s % len(factors)]


def demands_m3s(network: Network, time_s: int) -> np.ndarray:
    """Each junction's demand at a time from the start of the simulation."""
    demands = np.zeros(network.nodes.junction_count)
    for node, base_m3s, pattern in network.demands:
        demands[node] += base_m3s * pattern_factor(network, pattern, time_s)
    return demands * network.options.demand_multiplier


def undelivered_m3s(network: Network, times_s: np.ndarray, pressure_m: np.ndarray) -> np.ndarray:
    """[times, junctions]: the demand that a pressure-driven network withholds at these pressures.

    A junction without a pressure gets nothing (Wagner et al. 1988, as in EPANET 2.2).
    """
    options = network.options
    wanted_m3s = np.zeros(pressure_m.shape)
    periods = (times_s + network.times.pattern_start_s) // network.times.pattern_step_s
    factors = {name: np.take(own, periods, mode="wrap") for name, own in network.patterns.items()}
    for node, base_m3s, pattern in network.demands:
        wanted_m3s[:, node] += base_m3s * (factors[pattern] if pattern else 1.0)
    range_m = options.required_pressure_m - options.minimum_pressure_m
    reached = np.nan_to_num((pressure_m - options.minimum_pressure_m) / range_m).clip(0, 1)
    withheld = 1 - reached**options.pressure_exponent
    return wanted_m3s.clip(min=0) * options.demand_multiplier * withheld


def total_demand_m3s(network: Network, times_s: np.ndarray) -> np.ndarray:
    """Total demand, without inflows, at each time from the start of the simulation."""
    periods = (np.asarray(times_s) + network.times.pattern_start_s) // network.times.pattern_step_s
    base_by_pattern: dict[str | None, float] = {}
    for _, base_m3s, pattern in network.demands:
        base_by_pattern[pattern] = base_by_pattern.get(pattern, 0.0) + max(base_m3s, 0.0)
    total = np.zeros(len(periods))
    for pattern, base_m3s in base_by_pattern.items():
        factors = np.array(network.patterns[pattern] if pattern else [1.0])
        total += base_m3s * factors[periods % len(factors)]
    return total * network.options.demand_multiplier


def peak_time_s(network: Network) -> int:
    """When demand is first at its highest, over the simulated period or at least a day."""
    times_s = np.arange(0, max(network.times.duration_s + 1, DAY_S), network.times.pattern_step_s)
    return int(times_s[total_demand_m3s(network, times_s).argmax()])


def own_daily_pattern(network: Network) -> DemandPattern:
    """The network's hourly total demand from midnight, divided by its total base demand."""
    times_s = (np.arange(0, DAY_S, HOUR_S) - network.times.start_clock_s) % DAY_S
    base_m3s = sum(max(demand.base_m3s, 0.0) for demand in network.demands)
    total_m3s = total_demand_m3s(network, times_s) / network.options.demand_multiplier
    factors = np.maximum(total_m3s, 0) / base_m3s if base_m3s else np.ones(len(times_s))
    return DemandPattern(tuple(factors.round(3)), "file")


def add_timed_pattern(editor: InpEditor, pattern: DemandPattern, *, by_clock: bool) -> str:
    """Add a pattern that starts at midnight if `by_clock`, else with the simulation.

    Return its id. All of a file's patterns share one step, so the others are rewritten if it must
    shrink. Call this at most once per editor.
    """
    network, times = editor.network, editor.network.times
    shift_s = (times.start_clock_s if by_clock else 0) - times.pattern_start_s
    step_s = math.gcd(times.pattern_step_s, pattern.step_s, shift_s)
    own_s = sum(map(len, network.patterns.values())) * times.pattern_step_s
    if own_s + len(pattern.factors) * pattern.step_s > _MOST_FACTORS * step_s:
        raise InputError(
            f"Pattern {pattern.name} and {network.name} share a time step of only {step_s} s, "
            "which makes the patterns too long. Round the file's start times and steps."
        )
    if step_s != times.pattern_step_s:
        editor.set_time("Pattern Timestep", step_s)
        for row in network.source.rows("PATTERNS"):
            editor.comment_out(row)
        for name, factors in network.patterns.items():
            editor.add_pattern(name, np.repeat(factors, times.pattern_step_s // step_s).tolist())
    stretched = np.repeat(pattern.factors, pattern.step_s // step_s)
    stem = "".join(letter for letter in pattern.name if letter.isascii() and letter.isalnum())
    name = editor.new_id(stem or "pattern")
    editor.add_pattern(name, np.roll(stretched, -shift_s // step_s).tolist())
    return name


def replace_pattern(editor: InpEditor, pattern: DemandPattern) -> None:
    """Apply `pattern` to all demands, except inflows and those whose pattern holds flows."""
    network = editor.network
    name = add_timed_pattern(editor, pattern, by_clock=True)
    flows = {
        own
        for own, factors in network.patterns.items()
        if np.mean(factors) > _MEAN_OF_A_FLOW_PATTERN
    }
    for row, base_at in _demand_rows(network):
        own = "".join(row.tokens[base_at + 1 : base_at + 2])
        if number_of(row.tokens[base_at]) > 0 and own not in flows:
            editor.set_token(row, base_at + 1, name)


def _demand_rows(network: Network) -> Iterator[tuple[Row, int]]:
    """Each row that gives a base demand, and the position of that token. Its pattern is next."""
    for section, base_at in (("JUNCTIONS", 2), ("DEMANDS", 1)):
        for row in network.source.rows(section):
            if row.tokens[0] in network.nodes.index and len(row.tokens) > base_at:
                yield row, base_at


def inflow_junctions(network: Network) -> list[int]:
    """The junctions with a negative demand, as which wells and supplies are often modelled."""
    return sorted({demand.node for demand in network.demands if demand.base_m3s < 0})


def _inflows_follow_demand(network: Network) -> bool:
    """Without a reservoir the inflows must follow the demand, or tanks would drain or overflow."""
    return not (network.nodes.kind == NodeKind.RESERVOIR).any()


def well_offsets_m3s(network: Network, time_s: int, factor: float) -> dict[int, float]:
    """By junction, the extra demand that keeps a well as it is when all demands are multiplied."""
    offsets_m3s: dict[int, float] = {}
    if factor == 1 or _inflows_follow_demand(network):
        return offsets_m3s
    for node, base_m3s, pattern in network.demands:
        if base_m3s < 0:
            multiplier = network.options.demand_multiplier * pattern_factor(
                network, pattern, time_s
            )
            offsets_m3s[node] = offsets_m3s.get(node, 0.0) + (1 - factor) * base_m3s * multiplier
    return offsets_m3s


def scale_demands(editor: InpEditor, factor: float) -> tuple[str, ...]:
    """Multiply the file's demand multiplier by `factor`, and return a note on any inflows.

    A well that is a negative demand does not grow with the town.
    """
    network = editor.network
    multiplier = network.options.demand_multiplier * factor
    editor.set_setting("OPTIONS", "Demand Multiplier", multiplier)
    for row in network.source.rows("DEMANDS"):
        if row.starts("MULT"):
            editor.set_token(row, 1, multiplier)  # an older way to write it
    wells = [network.nodes.ids[node] for node in inflow_junctions(network)]
    if not wells:
        return ()
    inflow = f"The inflow at {named('junction', wells)}"
    if _inflows_follow_demand(network):
        return (
            f"{inflow} is the only supply, so it was multiplied along with the demands. Check "
            "that the source can give that flow.",
        )
    for row, base_at in _demand_rows(network):
        if (base := number_of(row.tokens[base_at])) < 0:
            editor.set_token(row, base_at, base / factor)
    return (f"{inflow} was kept as it is, and not multiplied along with the demands.",)


def add_demands(
    editor: InpEditor, flows_m3s: Mapping[str, float], pattern: DemandPattern | None = None
) -> None:
    """Add flows at junctions, such as a fire's: constant, or timed from the simulation's start.

    The file's demand multiplier does not enlarge them, so scale demands first.
    """
    network = editor.network
    if pattern:
        name = add_timed_pattern(editor, pattern, by_clock=False)
    else:  # it suits any step, wherever the patterns start
        name = editor.new_id("constant")
        editor.add_pattern(name, [1.0])
    flows_m3s = {network.nodes.index.spelling(node): flow for node, flow in flows_m3s.items()}
    listed = {row.tokens[0] for row in network.source.rows("DEMANDS")}
    for row in network.source.rows("JUNCTIONS"):
        junction = row.tokens[0]
        if junction in flows_m3s:
            if row.starts("MULT"):
                raise InputError(f"{network.name}, line {row.line + 1}: {misread_id(junction)}.")
            # A junction's first [DEMANDS] row replaces the demand in [JUNCTIONS].
            if junction not in listed and len(row.tokens) > 2:
                editor.add_row("DEMANDS", junction, *row.tokens[2:4])
            flow = editor.in_file_units(flows_m3s[junction], Quantity.FLOW)
            editor.add_row("DEMANDS", junction, flow / network.options.demand_multiplier, name)
