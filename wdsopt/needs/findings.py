"""Compare a run with its bounds, and describe the findings in the user's terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from wdsopt.hydraulics.device_warnings import is_pump_warning
from wdsopt.hydraulics.measures import Condition, Measure, Trace
from wdsopt.hydraulics.simulation import FLOODED, Simulation, is_flooded
from wdsopt.needs.rules import NEGLIGIBLE
from wdsopt.units import Quantity, Units, format_clock
from wdsopt.wording import named

TOLERANCE = 5e-5  # m or m/s: below what EPANET's own convergence resolves
_NOTABLY_NEGATIVE_M = -0.1


class Limit(StrEnum):
    """The kind of limit or rule that a `Finding` is about."""

    MIN_PRESSURE = "minimum pressure"
    MAX_PRESSURE = "maximum pressure"
    MIN_VELOCITY = "minimum velocity"
    MAX_VELOCITY = "maximum velocity"
    MAX_GRADIENT = "maximum gradient"
    FIRE_FLOW = "fire flow"
    TANK_LEVEL = "final tank level"
    TANK_RESERVE = "lowest tank level"
    TANK_REFILL = "refilled tank level"
    TANK_TURNOVER = "tank turnover"
    TANK_EMPTY = "water from an empty tank"
    TANK_FULL = "water into a full tank"
    VALVE_LAW = "valve law"
    VALVE_SETTING = "valve setting"

    @property
    def quantity(self) -> Quantity:
        """The quantity that its values measure."""
        if self in (Limit.TANK_EMPTY, Limit.TANK_FULL, Limit.TANK_TURNOVER):
            return Quantity.VOLUME
        if self is Limit.FIRE_FLOW:
            return Quantity.PRESSURE
        return Quantity(self.split()[1]) if self.noun in ("node", "pipe") else Quantity.LENGTH

    @property
    def noun(self) -> str:
        """The kind of element that it applies to: node, pipe, tank, valve or hydrant."""
        nouns = {"pressure": "node", "velocity": "pipe", "tank": "tank", "valve": "valve"}
        nouns |= {"gradient": "pipe", "fire": "hydrant"}
        return next(noun for word, noun in nouns.items() if word in self)

    @property
    def is_on_link(self) -> bool:
        """Whether it applies to a link, and not to a node."""
        return self.noun in ("pipe", "valve")


_LIMITS = {
    Measure.LOWEST_HEAD: Limit.MIN_PRESSURE,
    Measure.LOWEST_SUPPLIED_HEAD: Limit.MIN_PRESSURE,
    Measure.SECONDS_WITHOUT_PRESSURE: Limit.MIN_PRESSURE,
    Measure.HIGHEST_HEAD: Limit.MAX_PRESSURE,
    Measure.LOWEST_VELOCITY: Limit.MIN_VELOCITY,
    Measure.HIGHEST_VELOCITY: Limit.MAX_VELOCITY,
    Measure.FINAL_HEAD: Limit.TANK_LEVEL,
    Measure.REFILLED_HEAD: Limit.TANK_REFILL,
    Measure.PHANTOM_VOLUME: Limit.TANK_EMPTY,
    Measure.OVERFILL_VOLUME: Limit.TANK_FULL,
    Measure.VALVE_LAW_MISS: Limit.VALVE_LAW,
    Measure.VALVE_SETTING_MISS: Limit.VALVE_SETTING,
}
_WORDS = {
    Limit.TANK_RESERVE: "runs empty",
    Limit.TANK_REFILL: "refills to {value}, short of {bound}",
    Limit.TANK_TURNOVER: "releases {value} a day, short of {bound}",
    Limit.TANK_EMPTY: "gives {value} that it never held",
    Limit.TANK_FULL: "takes {value} while it is full",
    Limit.VALVE_LAW: "is {value} of head away from what such a valve can do",
    Limit.VALVE_SETTING: "no longer holds its setting",
}
_TOLERATED = {
    Measure.PHANTOM_VOLUME: ("Tank", ("gives", "give"), "water while empty"),
    Measure.OVERFILL_VOLUME: ("Tank", ("takes", "take"), "water while full"),
    Measure.VALVE_LAW_MISS: ("Valve", ("does", "do"), "what no such valve can"),
}


@dataclass(frozen=True)
class Finding:
    """How one junction, pipe, tank or valve compares with one limit, at its worst time.

    Attributes
    ----------
    limit
        The kind of limit.
    element
        The id of the node or link.
    value
        The worst value, in SI. NaN where a junction has no supply, or a fire does not balance.
    bound
        The limit, in the same unit.
    margin
        The distance from the limit, below zero where it is broken. For a gradient it is in m/s.
    when
        The time or loading case, as text. For a fire flow, the id of the junction with the least
        margin, if that is not the hydrant.
    in_event
        Whether it was found in a loading case or an outage.
    """

    limit: Limit
    element: str
    value: float
    bound: float
    margin: float
    when: str
    in_event: bool = False

    def describe(self, units: Units) -> str:
        """Describe the finding in a phrase, with values in `units`."""
        unit = units[self.limit.quantity]
        decimals = None if self.limit.quantity is Quantity.VOLUME else 2
        value, bound = unit.format(self.value, decimals), unit.format(self.bound, decimals)
        text = f"{self.limit.noun} {self.element}"
        if self.limit is Limit.FIRE_FLOW:
            return f"a fire at {text} {self._in_a_fire(value, bound)}"
        if self.limit in _WORDS:
            text += " " + _WORDS[self.limit].format(value=value, bound=bound)
        else:
            text += ", no supply" if np.isnan(self.value) else f", {value}"
            text += f" against a {self.limit} of {bound}" * (self.margin < -TOLERANCE)
        return f"{text} ({self.when})" if self.when else text

    def _in_a_fire(self, value: str, bound: str) -> str:
        if np.isnan(self.value):
            return "cannot be balanced"
        left = "no pressure" if self.value < _NOTABLY_NEGATIVE_M else value
        where = f"at junction {self.when}" if self.when else "there"
        return f"leaves {left} {where}" + f", against {bound}" * (self.margin < -TOLERANCE)


def findings_of(condition: Condition, run: Simulation, trace: Trace) -> Iterator[Finding]:
    """Each broken bound, and the junction nearest to its minimum pressure."""
    network, items = condition.network, condition.bounded
    margins = -condition.excess(trace.values)
    limited = items[items < network.nodes.junction_count]  # their lowest heads come first
    # A junction that need only stay above zero is of no interest until it fails to.
    has_only_floor = network.pressure_at(condition.min_head_m)[limited] <= TOLERANCE
    nearest = np.lexsort((margins[: len(limited)], has_only_floor))[:1]
    no_supply = _without_supply(run, trace)
    is_dry = np.logical_or.reduce(no_supply)
    for item in sorted({*items[nearest], *items[margins < -TOLERANCE], *limited[is_dry[limited]]}):
        measure, position = condition.layout.element(item)
        limit, pair = _LIMITS[measure], np.array([trace.values[item], condition.bounds[item]])
        time_s, element = trace.worst_at_s[item], condition.layout.ids[measure][position]
        if measure is Measure.SECONDS_WITHOUT_PRESSURE:
            yield Finding(limit, element, np.nan, 0.0, -np.inf, "for longer than today")
            continue
        if measure is Measure.LOWEST_HEAD and position >= network.nodes.junction_count:
            limit = Limit.TANK_RESERVE
        if limit.noun == "node" or (limit.noun == "tank" and limit.quantity is Quantity.LENGTH):
            pair -= network.nodes.elevation_m[network.nodes.index[element]]
        value, bound = pair * (network.options.specific_gravity if limit.noun == "node" else 1)
        margin = condition.layout.sign[item] * (bound - value)
        steepest = condition.gradient if limit is Limit.MAX_VELOCITY else None
        if steepest and bound < steepest.max_velocity_ms[position]:
            limit, bound = Limit.MAX_GRADIENT, steepest.max_gradient[position]
            value = steepest.gradient_at(position, value)
        if measure is Measure.LOWEST_HEAD and is_dry[position]:
            value, margin = np.nan, -np.inf
            time_s = run.times_s[no_supply[:, position].argmax()]
        when = when_in(condition, time_s)
        yield Finding(
            limit, element, float(value), float(bound), float(margin), when, is_event(condition)
        )


def tolerated_faults(condition: Condition, run: Simulation, trace: Trace) -> Iterator[str]:
    """Warnings of faults that are within the bounds only because today's network has them too."""
    network, layout = condition.network, condition.layout

    def first(measure: Measure, positions: np.ndarray) -> str:
        time_s = trace.worst_at_s[layout[measure]][positions].min()
        when = when_in(condition, time_s)
        return f" ({when})" * bool(when)

    if trace[Measure.UNBALANCED_STEPS][0]:
        when = first(Measure.UNBALANCED_STEPS, np.array([0]))
        yield f"Not every step balances{when}, as in today's network."
    for measure, (noun, verbs, fault) in _TOLERATED.items():
        values = trace[measure]
        if len(
            at := np.flatnonzero((values > NEGLIGIBLE[measure]) & (values <= condition[measure]))
        ):
            subject = named(noun, (layout.ids[measure][position] for position in at), verbs)
            yield f"{subject} {fault}{first(measure, at)}, no more than today."
    lowest_m = network.pressure_at(trace[Measure.LOWEST_HEAD])
    passes = lowest_m >= network.pressure_at(condition.min_head_m) - TOLERANCE
    is_dry = np.logical_or.reduce(_without_supply(run, trace))[: len(lowest_m)]
    required_m = network.options.required_pressure_m - 0.01
    for faulty, fault in (
        (is_dry & network.has_demand, "Supply is cut off"),
        (~is_dry & (lowest_m < _NOTABLY_NEGATIVE_M), "Pressure is negative"),
        (network.has_demand & (required_m > 0) & (lowest_m < required_m), "Demand is not met"),
    ):
        if len(at := np.flatnonzero(faulty & passes)):
            at = at[lowest_m[at].argsort()]
            place = named("junction", (network.nodes.ids[node] for node in at), most=3)
            yield f"{fault} at {place}{first(Measure.LOWEST_HEAD, at[:1])}."
    yield from (
        warning for warning in run.warnings if is_pump_warning(warning) or warning == FLOODED
    )


def _without_supply(run: Simulation, trace: Trace) -> np.ndarray:
    """[steps, nodes]. An event's first steps do not count if rules end them at once."""
    is_judged = run.times_s[:, None] >= trace.judged_from_s
    return np.isnan(run.head_m) & ~is_flooded(run.network, trace.head_m) & is_judged


def when_in(condition: Condition, time_s: int) -> str:
    """A time in a condition's run, in words. An instant is known by its name alone."""
    if not condition.whole_period:
        return condition.name
    clock = f"at {format_clock(condition.network.times.start_clock_s + time_s)}"
    return f"{condition.name}, {clock}" if is_event(condition) else clock


def is_event(condition: Condition) -> bool:
    """Whether the condition is a loading case or an outage, and no normal loading."""
    return condition.scenario.is_case or len(condition.scenario.closed_links) > 0
