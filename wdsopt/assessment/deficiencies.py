"""The deficiencies that an assessment finds, each described in a sentence."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdsopt.network.units import Quantity, Units, format_clock
from wdsopt.wording import counted, named

if TYPE_CHECKING:
    from wdsopt.assessment.result import Assessment

#: Three to five days is the usual guide for turning over a tank (US EPA 2002, on storage).
OLD_WATER_DAYS = 5.0
_EMPTY_M = 1e-3


class Concern(StrEnum):
    """The kind of a `Deficiency`."""

    MODEL = "model"
    LOW_PRESSURE = "low pressure"
    FIRE_FLOW = "fire flow"
    HIGH_PRESSURE = "high pressure"
    EMPTY_TANK = "empty tank"
    WATER_AGE = "water age"
    TURNOVER = "tank turnover"


class Deficiency(NamedTuple):
    """One thing that is wrong with a network.

    Attributes
    ----------
    concern
        Its kind.
    nodes
        The ids of the junctions or tanks affected. Junctions are listed worst first.
    text
        A sentence that describes it.
    """

    concern: Concern
    nodes: tuple[str, ...]
    text: str


def deficiencies_of(found: "Assessment", units: Units) -> Iterator[Deficiency]:
    """All the deficiencies of an assessment, the most serious kind first."""
    if not found.simulation.balanced:
        text = "EPANET does not balance every step of this model, so treat its figures with care."
        yield Deficiency(Concern.MODEL, (), text)
    for find in (_low_pressure, _fire_flow, _high_pressure, _empty_tanks, _old_water):
        yield from find(found, units)


def _low_pressure(found: "Assessment", units: Units) -> Iterator[Deficiency]:
    if not (low := found.low_junctions):
        return
    network, limits, show = found.network, found.problem.limits, units[Quantity.PRESSURE].format
    worst, run = network.nodes.index[low[0]], found.simulation
    minimum = "their minimum" if limits.node_min_pressure_m else show(limits.min_pressure_m)
    lowest_m = found.lowest_pressure_m[worst]
    state = "is cut off" if np.isnan(lowest_m) else f"has {show(lowest_m)}"
    if network.times.duration_s:
        time_s = network.times.start_clock_s + run.times_s[run.pressure_m[:, worst].argmin()]
        hours = found.hours_below_minimum[worst]
        state += f" at {format_clock(time_s)}" + f", and is short for {hours:,.1f} h" * bool(hours)
    count = f"{counted(len(low), 'junction')} {'fall' if low[1:] else 'falls'}"
    yield Deficiency(Concern.LOW_PRESSURE, low, f"{count} below {minimum}: {low[0]} {state}.")


def _fire_flow(found: "Assessment", units: Units) -> Iterator[Deficiency]:
    requirement, flow = found.problem.fire_flow, units[Quantity.FLOW].format
    residual = units[Quantity.PRESSURE].format(requirement.residual_pressure_m)
    if found.not_judged and not found.hydrants and found.ending != "stopped":
        text = f"No source can feed a fire: every hydrant is below {residual} with no fire at all."
        yield Deficiency(Concern.FIRE_FLOW, found.not_judged, text)
    if not (failing := found.failing_hydrants):
        return
    worst = failing[0]
    wanted = "their flow" if requirement.hydrant_flows_m3s else flow(requirement.flow_m3s)
    limit = f", limited by {worst.limited_by}" * (worst.limited_by != worst.node)
    text = (
        f"{len(failing):,} of {counted(len(found.hydrants), 'hydrant')} cannot give {wanted} at "
        f"{residual}: {worst.node} gives {flow(worst.available_m3s)}{limit}."
    )
    yield Deficiency(Concern.FIRE_FLOW, tuple(one.node for one in failing), text)


def _worst_first(found: "Assessment", excess: np.ndarray) -> tuple[str, ...]:
    """The ids of the junctions whose `excess` is above zero, the largest first."""
    at = np.flatnonzero(excess > 0)
    return tuple(found.network.nodes.ids[node] for node in at[(-excess[at]).argsort(kind="stable")])


def _high_pressure(found: "Assessment", units: Units) -> Iterator[Deficiency]:
    high_m, show = (
        found.problem.limits.pressures_m(found.network)[1],
        units[Quantity.PRESSURE].format,
    )
    if high := _worst_first(found, found.highest_pressure_m - high_m):
        worst = found.network.nodes.index[high[0]]
        text = (
            f"The maximum pressure is exceeded at {counted(len(high), 'junction')}: "
            f"{high[0]} has {show(found.highest_pressure_m[worst])}, against {show(high_m[worst])}."
        )
        yield Deficiency(Concern.HIGH_PRESSURE, high, text)


def _empty_tanks(found: "Assessment", _: Units) -> Iterator[Deficiency]:
    network, nodes = found.network, found.network.nodes
    levels_m = np.fmin.reduce(found.simulation.head_m[1:], initial=np.inf) - nodes.elevation_m
    empty = [
        nodes.ids[t.node] for t in network.tanks if levels_m[t.node] < t.min_level_m + _EMPTY_M
    ]
    if empty:
        text = f"{named('Tank', empty, ('runs', 'run'), most=3)} empty."
        yield Deficiency(Concern.EMPTY_TANK, tuple(empty), text)


def _old_water(found: "Assessment", _: Units) -> Iterator[Deficiency]:
    network, operation = found.network, found.operation
    days = operation.age_h[: network.nodes.junction_count] / 24
    if old := _worst_first(found, (days - OLD_WATER_DAYS) * network.has_demand):
        worst = network.nodes.index[old[0]]
        age = "at least " * bool(operation.is_lower_bound[worst]) + f"{days[worst]:,.0f} days"
        text = (
            f"Water is over {OLD_WATER_DAYS:g} days old at {counted(len(old), 'junction')} with "
            f"demand: {age} at {old[0]}."
        )
        yield Deficiency(Concern.WATER_AGE, old, text)
    shares = operation.turnover_per_day
    slow = [n for n in shares.argsort().tolist() if shares[n] < 1 / OLD_WATER_DAYS]
    if slow:
        tanks = tuple(network.nodes.ids[network.tanks[number].node] for number in slow)
        subject = named("Tank", tanks, ("keeps its", "keep their"), most=3)
        text = (
            f"{subject} water over {OLD_WATER_DAYS:g} days: {tanks[0]} turns over "
            f"{shares[slow[0]]:.0%} a day."
        )
        yield Deficiency(Concern.TURNOVER, tanks, text)
