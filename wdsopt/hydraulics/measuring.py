"""Kernels that record the measures of tanks and valves, shared so that all solvers agree."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.measures import Measure
from wdsopt.network.model import LinkKind
from wdsopt.units import DAY_S, HOUR_S

#: Where demand depends on pressure, a junction that is cut off has about none.
NO_PRESSURE_M = 0.05
#: Fields of a tank's record: its state at the start of the step, and its last two rises in level.
TANK_FIELDS = [("node", "i8"), ("overflows", "i8")] + [
    (name, "f8")
    for name in "empty_m least_m3 head_m volume_m3 inflow_m3s rise_m earlier_rise_m".split()
]
NO_FLOW_M3S = 1e-5
_EMPTY_M = 1e-4


class Accumulators(NamedTuple):
    """One run's measures so far."""

    starts: np.ndarray  # of each measure
    values: np.ndarray
    at_s: np.ndarray


@inline_kernel
def note_low(tally: Accumulators, measure: int, number: int, value: float, time_s: int) -> None:
    """Keep the minimum of a measure of element `number`, and its time."""
    item = tally.starts[measure] + number
    if value < tally.values[item]:
        tally.values[item], tally.at_s[item] = value, time_s


@inline_kernel
def note_high(tally: Accumulators, measure: int, number: int, value: float, time_s: int) -> None:
    """Keep the maximum of a measure of element `number`, and its time."""
    item = tally.starts[measure] + number
    if value > tally.values[item]:
        tally.values[item], tally.at_s[item] = value, time_s


@inline_kernel
def note_more(tally: Accumulators, measure: int, number: int, value: float, time_s: int) -> None:
    """Add to the sum of a measure of element `number`, and keep the time that it first grew."""
    item = tally.starts[measure] + number
    if value > 1e-3:  # a litre: anything less is rounding
        tally.at_s[item] = tally.at_s[item] if tally.values[item] else time_s
        tally.values[item] += value


@inner_kernel
def forget_extremes(starts: np.ndarray, values: np.ndarray, junctions: int) -> None:
    """Start the extremes of junctions and links afresh. Tanks keep theirs, and sums go on."""
    for measure, initial in (
        (Measure.LOWEST_HEAD.value, np.inf),
        (Measure.HIGHEST_HEAD.value, -np.inf),
        (Measure.LOWEST_VELOCITY.value, np.inf),
        (Measure.HIGHEST_VELOCITY.value, -np.inf),
        (Measure.VALVE_LAW_MISS.value, 0.0),
        (Measure.VALVE_SETTING_MISS.value, 0.0),
        (Measure.LOWEST_SUPPLIED_HEAD.value, np.inf),
        (Measure.SHORTFALL.value, 0.0),
        (Measure.LOWEST_SCORED_HEIGHT.value, np.inf),
        (Measure.LOWEST_MEAN_SCORED_HEIGHT.value, np.inf),
    ):
        is_of_nodes = measure <= Measure.HIGHEST_HEAD.value
        end = starts[measure] + junctions if is_of_nodes else starts[measure + 1]
        for item in range(starts[measure], end):
            values[item] = initial


@inline_kernel
def measure_valve(
    tally: Accumulators,
    number: int,
    kind: int,
    flow_m3s: float,
    gain_m: float,
    short: float,
    time_s: int,
) -> None:
    """Record how far a valve is from its physical law and from its setting.

    `gain_m` is how much less an active valve loses than it would wide open. `short` is by how
    much it falls short of its setting: in metres, or an FCV's in per cent.
    """
    law_m = 0.0
    if flow_m3s > NO_FLOW_M3S:
        law_m = gain_m
        if kind != LinkKind.FCV.value:  # it should have shut before letting this happen
            law_m = max(gain_m, -short if kind == LinkKind.PRV.value else short)
    note_high(tally, Measure.VALVE_LAW_MISS.value, number, law_m, time_s)
    note_high(tally, Measure.VALVE_SETTING_MISS.value, number, short, time_s)


@inline_kernel
def measure_tank_instant(tally: Accumulators, number: int, tank: np.void, time_s: int) -> None:
    """Record flow out of an empty tank in a steady state, counted as lasting an hour."""
    if tank["head_m"] < tank["empty_m"] + _EMPTY_M:
        note_more(tally, Measure.PHANTOM_VOLUME.value, number, -tank["inflow_m3s"] * HOUR_S, time_s)


@inline_kernel
def measure_tank_step(
    tally: Accumulators,
    number: int,
    tank: np.void,
    head_m: float,
    volume_m3: float,
    time_s: int,
    step_s: int,
    duration_s: int,
) -> None:
    """Record a tank's measures for the step from `time_s`, which ends at this head and volume."""
    starts, values, now_s = tally.starts, tally.values, time_s + step_s
    final = starts[Measure.FINAL_HEAD.value] + number
    values[final], tally.at_s[final] = head_m, now_s
    rise_m, flow_m3s = head_m - tank["head_m"], abs(tank["inflow_m3s"])
    if (now_s > duration_s - DAY_S and rise_m >= 0) or now_s >= duration_s:
        note_high(tally, Measure.REFILLED_HEAD.value, number, head_m, now_s)
    fall_m = values[starts[Measure.HIGHEST_HEAD.value] + tank["node"]] - head_m
    note_high(tally, Measure.DRAWDOWN.value, number, fall_m, now_s)
    if rise_m * tank["rise_m"] < 0 and tank["rise_m"] * tank["earlier_rise_m"] < 0:
        least_m = min(abs(rise_m), abs(tank["rise_m"]), abs(tank["earlier_rise_m"]))
        note_high(tally, Measure.ZIGZAG.value, number, least_m, now_s)
    tank["earlier_rise_m"], tank["rise_m"] = tank["rise_m"], rise_m
    note_high(tally, Measure.PEAK_TANK_FLOW.value, number, flow_m3s, time_s)
    # The moment of emptying or filling is rounded to a second.
    lost_m3 = flow_m3s * (step_s - 1) - abs(volume_m3 - tank["volume_m3"])
    if tank["inflow_m3s"] < 0:
        values[starts[Measure.RELEASED_VOLUME.value] + number] += flow_m3s * step_s
        note_more(tally, Measure.PHANTOM_VOLUME.value, number, lost_m3, time_s)
    elif not tank["overflows"]:
        note_more(tally, Measure.OVERFILL_VOLUME.value, number, lost_m3, time_s)
