"""The side effects of a design on fire flow, pumping, water age and the highest pressure."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.operation import Effort, Operation, operate
from wdsopt.hydraulics.threads import core_count, submit
from wdsopt.needs.available_flow import failing_hydrants
from wdsopt.needs.definition import Needs
from wdsopt.needs.fire_flow import Fires, fires_on
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.network.model import Network
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted, name_some

# Work limits, to take a few seconds. Above them, hydrants are sampled and ages run for fewer days.
_MOST_FIRE_WORK = 1_500_000  # hydrants × links
_AGE_DAYS, _AGE_EFFORT = 14, Effort(work=10_000_000, least_step_s=900, tolerance_h=0.5)
# What counts as materially worse. A smaller rise in energy can be a shift in a tank's cycle.
_MORE_ENERGY, _OLDER, _OLDER_H, _HIGHER_M = 1.1, 1.2, 6.0, 5.0

_operations: WeakKeyDictionary[Network, Operation] = WeakKeyDictionary()


class Indicators(NamedTuple):
    """The figures on which two networks are compared.

    Attributes
    ----------
    failing_hydrants
        The ids of the tested hydrants that cannot give their fire flow.
    pump_kwh_per_day
        The energy that all pumps use.
    water_age_h
        The mean age of the water drawn in the later half of the days; NaN if not measured.
    highest_pressure_m
        The highest pressure at any junction with demand.
    """

    failing_hydrants: tuple[str, ...]
    pump_kwh_per_day: float
    water_age_h: float
    highest_pressure_m: float


@dataclass(frozen=True)
class SideEffects:
    """A comparison of a study's network with today's, on what the study did not optimise.

    Attributes
    ----------
    today
        The figures for today's network.
    after
        The figures for the changed network.
    fire_flow
        The fire requirement that both were tested against.
    hydrants_tested
        The number of hydrants tested. On a very large model they are a sample.
    hydrants
        The number of hydrants that could be tested.
    age_days
        The number of days simulated for water age.
    age_is_lower_bound
        Whether some consumer's water age would still rise in a longer run.
    """

    today: Indicators
    after: Indicators
    fire_flow: FireRequirement
    hydrants_tested: int
    hydrants: int
    age_days: int
    age_is_lower_bound: bool

    @property
    def lost_hydrants(self) -> tuple[str, ...]:
        """The ids of hydrants that give the fire flow today, but not after the change."""
        failing_today = set(self.today.failing_hydrants)
        return tuple(one for one in self.after.failing_hydrants if one not in failing_today)

    @property
    def worse(self) -> tuple[str, ...]:
        """What got materially worse: any of "fire_flow", "energy", "water_age" and "pressure".

        These mean a lost hydrant, over 10 % more energy, water older by over both 20 % and 6 hours,
        and a highest pressure over 5 m above today's.
        """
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
        """A warning for each name in `worse`.

        Parameters
        ----------
        units
            The units to give values in.
        remedies
            Advice to add to each warning, by its name in `worse`.
        """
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


def measure_side_effects(today: Network, after: Network, needs: Needs | None = None) -> SideEffects:
    """Compare two networks, in the fire of the needs or else at 500 gpm.

    The first junctions of `after` must be today's.
    """
    needs = needs or Needs()
    requirement = needs.fire_flow or FireRequirement()
    ageing = submit(_simulate_both, today, after)
    has_hydrants = requirement.hydrants or today.has_demand.any()
    fires = fires_on(today, requirement, needs.fire_duration_s) if has_hydrants else None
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


def _simulate_both(today: Network, after: Network) -> tuple[Operation, Operation]:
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
    """A mixin that gives a study's result its `side_effects`.

    The result supplies the networks to compare, and advice on preventing each effect.
    """

    def _remedies(self) -> Mapping[str, str]:
        return {}

    def _today_and_after(self) -> tuple[Network, Network, Needs] | None:
        """The networks to compare, and the needs. None if the result cannot be solved."""
        raise NotImplementedError

    @cached_property
    def side_effects(self) -> SideEffects | None:
        """How the result changes fire flow, pumping, water age and the highest pressure.

        It is simulated on first use. None if today's network is unsized, or either cannot be run.
        """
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
