"""What else an answer changes: fire flow, pumping, water age and the highest pressure."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdsopt.checking.available_flow import failing_hydrants
from wdsopt.checking.fire_flow import FireRequirement, Fires, fires_on
from wdsopt.errors import InputError
from wdsopt.hydraulics.operation import Effort, Operation, operate
from wdsopt.hydraulics.threads import core_count, submit
from wdsopt.network.model import Network
from wdsopt.network.units import Quantity, Units
from wdsopt.wording import counted, name_some

# Each takes about a second. Beyond them hydrants are sampled, and ages are of fewer days.
_MOST_FIRE_WORK = 1_500_000  # hydrants × links
_AGE_DAYS, _AGE_EFFORT = 14, Effort(work=3_000_000, least_step_s=900, tolerance_h=0.5)
# What counts as materially worse. Less energy than this can be the phase of a tank's cycle.
_MORE_ENERGY, _OLDER, _OLDER_H, _HIGHER_M = 1.1, 1.2, 6.0, 5.0

_operations: WeakKeyDictionary[Network, Operation] = WeakKeyDictionary()


class Indicators(NamedTuple):
    failing_hydrants: tuple[str, ...]
    pump_kwh_per_day: float
    water_age_h: float  # the mean of what consumers draw on the last day; NaN if not measured
    highest_pressure_m: float  # at any junction with demand


@dataclass(frozen=True)
class SideEffects:
    """Today's network and an answer, measured alike."""

    today: Indicators
    after: Indicators
    fire_flow: FireRequirement
    hydrants_tested: int
    hydrants: int  # more than were tested, on a very large model
    age_days: int  # that were run
    age_is_lower_bound: bool

    @property
    def lost_hydrants(self) -> tuple[str, ...]:
        """Those that give the fire flow today, and no longer do."""
        failing_today = set(self.today.failing_hydrants)
        return tuple(one for one in self.after.failing_hydrants if one not in failing_today)

    @property
    def worse(self) -> tuple[str, ...]:
        """What got materially worse: any of "fire_flow", "energy", "water_age" and "pressure"."""
        today, after = self.today, self.after
        is_worse = {
            "fire_flow": bool(self.lost_hydrants),
            "energy": after.pump_kwh_per_day > _MORE_ENERGY * today.pump_kwh_per_day > 0,
            "water_age": after.water_age_h
            > max(_OLDER * today.water_age_h, today.water_age_h + _OLDER_H),
            "pressure": after.highest_pressure_m > today.highest_pressure_m + _HIGHER_M,
        }
        return tuple(name for name, found in is_worse.items() if found)

    def warnings(self, units: Units, remedies: Mapping[str, str]) -> Iterator[str]:
        """A sentence for each that is `worse`, and then its remedy if there is one."""
        for name in self.worse:
            yield f"Side effect: {self._describe(name, units)}. {remedies.get(name, '')}".strip()

    def _describe(self, name: str, units: Units) -> str:
        today, after, pressure = self.today, self.after, units[Quantity.PRESSURE].format
        if name == "energy":
            more = after.pump_kwh_per_day / today.pump_kwh_per_day - 1
            return f"the pumps use {more:.0%} more energy than today"
        if name == "water_age":
            ages = f"from {today.water_age_h:,.0f} to {after.water_age_h:,.0f} hours"
            return f"the mean water age rises {ages}" + " or more" * self.age_is_lower_bound
        if name == "pressure":
            highest = map(pressure, (today.highest_pressure_m, after.highest_pressure_m))
            return "the highest pressure rises from {} to {}".format(*highest)
        flow = units[Quantity.FLOW].format(self.fire_flow.flow_m3s)
        flow = "their flow" if self.fire_flow.hydrant_flows_m3s else flow
        tested = f"{self.hydrants_tested:,}" + " sampled" * (self.hydrants_tested < self.hydrants)
        lost = counted(len(self.lost_hydrants), "hydrant")
        return (
            f"{lost} can no longer give {flow} ({name_some(self.lost_hydrants, 3)}), so "
            f"{len(after.failing_hydrants):,} of {tested} fail, against "
            f"{len(today.failing_hydrants):,} today"
        )


def measure_side_effects(
    today: Network, after: Network, fire_flow: FireRequirement | None = None
) -> SideEffects:
    """`after` must begin with today's junctions. The fire flow is 500 gpm unless it is given."""
    requirement = fire_flow or FireRequirement()
    ageing = submit(_operate_both, today, after)
    has_hydrants = requirement.hydrants or today.has_demand.any()
    fires = fires_on(today, requirement) if has_hydrants else None
    count = len(fires or ())
    every = math.ceil(count * len(today.links) / _MOST_FIRE_WORK)
    tested = fires.only(np.arange(0, count, every)) if fires else None
    failing = [_failing(network, tested) for network in (today, after)]
    old, new = ageing.result()
    consumers = np.flatnonzero(today.has_demand)

    def indicators(network: Network, hydrants: tuple[str, ...], run: Operation) -> Indicators:
        pressure_m = network.pressure_at(run.highest_head_m)[consumers]
        age_h = run.mean_age_h if old.days == new.days else math.nan
        highest_m = float(pressure_m.max()) if len(consumers) else math.nan
        return Indicators(hydrants, float(run.pump_kwh_per_day.sum()), age_h, highest_m)

    return SideEffects(
        indicators(today, failing[0], old),
        indicators(after, failing[1], new),
        fire_flow=requirement,
        hydrants_tested=len(tested or ()),
        hydrants=count,
        age_days=new.days,
        age_is_lower_bound=bool(new.is_lower_bound[consumers].any()),
    )


def _operate_both(today: Network, after: Network) -> tuple[Operation, Operation]:
    old = _operations.get(today) or operate(today, _AGE_EFFORT, _AGE_DAYS)
    if old.days:
        _operations[today] = old
    if after.source == today.source:
        return old, old
    return old, operate(after, _AGE_EFFORT._replace(work=3 * _AGE_EFFORT.work), max(old.days, 1))


def _failing(network: Network, fires: Fires | None) -> tuple[str, ...]:
    if not fires:
        return ()
    failing = failing_hydrants(network, fires.own_state(network), core_count())
    return tuple(network.nodes.ids[node] for node in failing)


class WithSideEffects:
    """For a study's result, which says what to compare and how each effect can be prevented."""

    def _remedies(self) -> Mapping[str, str]:
        return {}

    def _today_and_after(self) -> tuple[Network, Network, FireRequirement | None] | None:
        """None where the answer is no network that EPANET can solve."""
        raise NotImplementedError

    @cached_property
    def side_effects(self) -> SideEffects | None:
        """None for an unsized network, which has no today. Measured when first asked for."""
        compared = self._today_and_after()
        if compared is None or compared[0].is_unsized:
            return None
        try:
            return measure_side_effects(*compared)
        except InputError:  # one of them cannot be run as far as its peak
            return None

    def _with_side_effects(self, verdict: str, units: Units) -> str:
        effects = self.side_effects
        return " ".join((verdict, *(effects.warnings(units, self._remedies()) if effects else ())))
