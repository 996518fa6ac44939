"""The base case of the search for one tank: today's network, with any tanks already chosen."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.hydraulics.scenarios import Solver, Variants
from wdsopt.needs.fire_tests import FireTester, quicker_solver
from wdsopt.needs.scorer import shortfall_m
from wdsopt.network.connectivity import REGULATING_VALVES, pressure_zones
from wdsopt.network.patterns import total_demand_m3s
from wdsopt.tanks.added import WithTank, add_tank
from wdsopt.tanks.base_problem import LandPlot
from wdsopt.tanks.planned import PlannedTank, riser_length_m, with_tanks
from wdsopt.tanks.storage.days import DaysOutcome, MultiDayRun
from wdsopt.tanks.storage.need import Need, run_for_days
from wdsopt.units import DAY_S, HOUR_S

_DEPTH_M = 200.0  # of a trial tank, so that it never empties: its floor is chosen afterwards
_CRITICAL_TIMES = 3
_HYDRANT_MARGIN_M = 3.0  # that a hydrant may lose while its fire draws the tanks down
_FIRE_WORK, _FEWEST_FIRES, _MOST_FIRES = 8_000, 6, 32  # hydrants × links, and hydrants
_CHEAP_WORK = 100_000  # links × steps, up to which every trial is run for all the days
_VISIBLE_SHARE = 0.9  # of the shortfall, that the days of a trial must show


class Shape(NamedTuple):
    """All that the flows to and from a tank depend on."""

    site: LandPlot
    top_m: float  # the head of the full tank
    diameter_m: float
    bore_m: float  # of the riser


class BaseCase:
    """Where and when the need is unmet with the `chosen` tanks, and the runs that try one more."""

    def __init__(
        self,
        need: Need,
        chosen: Sequence[PlannedTank],
        threads: int,
        watched: Sequence[int] = (),
    ) -> None:
        """`watched` are fires that every trial must include, by position among the need's."""
        self.need, self.chosen, self.threads = need, tuple(chosen), threads
        self._watched, self.network = np.array(watched, int), with_tanks(need.network, chosen)[0]
        self.run = run_for_days(self.network) if chosen else need.today
        self.solver = Solver.CONTINUING
        self.spend: Callable[..., None] = lambda *_: None

    def for_search(self, solver: Solver, spend: Callable[..., None] | None = None) -> "BaseCase":
        """A copy that runs trials on `solver`, and reports their number and status to `spend`."""
        searching = copy.copy(self)
        searching.solver, searching.spend = solver, spend or self.spend
        return searching

    @cached_property
    def _margins_m(self) -> np.ndarray:
        """[steps, consumers]."""
        return np.nan_to_num(
            self.run.head_m[:, self.need.consumers] - self.need.min_head_m, nan=-np.inf
        )

    @cached_property
    def critical_s(self) -> tuple[int, ...]:
        """The times at which most junctions are at their worst, and that of the very worst."""
        margins_m = self._margins_m[:, self._margins_m.min(axis=0) < 0]
        if not margins_m.size:
            return ()
        steps = margins_m.argmin(axis=0)
        lack_m = np.bincount(steps, -margins_m.min(axis=0).clip(-100))
        commonest = np.argsort(-lack_m, kind="stable")[: _CRITICAL_TIMES - 1].tolist()
        picked = {int(margins_m.min(axis=1).argmin()), *commonest} & {*steps.tolist()}
        return tuple(sorted({max(int(self.run.times_s[step]), 1) for step in picked}))

    @cached_property
    def _fire_margins_m(self) -> np.ndarray:
        """For each of the need's fires."""
        if not (fires := self.need.fires):
            return np.zeros(0)
        fires = fires.own_state(self.network)
        with FireTester(
            self.network, fires, quicker_solver(self.network, fires), threads=self.threads
        ) as tester:
            return np.nan_to_num(tester.margins().margin_m[0], nan=-np.inf)

    @cached_property
    def hydrants(self) -> np.ndarray:
        """The fires that trials run: the worst, and a sample of those that fail or nearly do."""
        most = int(np.clip(_FIRE_WORK // len(self.network.links), _FEWEST_FIRES, _MOST_FIRES))
        order = self._fire_margins_m.argsort(kind="stable")
        failing, near = (
            (self._fire_margins_m < least_m).sum() for least_m in (0, _HYDRANT_MARGIN_M)
        )
        wanted = order[: max(failing, min(near, most), 1)]
        return np.union1d(wanted[:: math.ceil(len(wanted) / most) or 1], self._watched)

    @cached_property
    def starts_s(self) -> tuple[int, ...]:
        """The starts of the outages that trials run."""
        outages = self.need.requirements.outages
        if not (outages and self.need.network.tanks):
            return self._usual_starts_s
        # Which outage is worst depends on the levels of the network's own tanks, too.
        worst = shortfall_m(self.before.score.events.outage_m[0]).argmax()
        return tuple(dict.fromkeys([*self._usual_starts_s, outages.starts_s[worst]]))

    @cached_property
    def _usual_starts_s(self) -> tuple[int, ...]:
        """Outages over the hours of highest demand, two hours later, and ending at the peak."""
        need = self.need
        if not (outages := need.requirements.outages):
            return ()
        # A first day lets the new tanks find their levels.
        day = max(need.fire_s // DAY_S, 1 if need.cycle_days == 1 else 0)
        starts_s = np.maximum(day * DAY_S + HOUR_S * np.arange(24), 1)
        during_s = np.arange(0, outages.span_s, 900)
        drawn = [total_demand_m3s(need.network, start_s + during_s).sum() for start_s in starts_s]
        highest = int(np.argmax(drawn))
        ending = int(np.abs((starts_s + outages.span_s - need.fire_s) % DAY_S).argmin())
        hours = highest, ending, (highest + 2) % 24
        return tuple(dict.fromkeys(int(starts_s[hour]) for hour in hours))

    @cached_property
    def before(self) -> DaysOutcome:
        """The run of all days and events with no further tank."""
        kept_s = [*self.critical_s, *self._usual_starts_s]
        return MultiDayRun(
            self.need,
            self.network,
            Solver.CONTINUING,
            self.threads,
            hydrants=self.hydrants,
            kept_s=kept_s,
        ).run()

    @property
    def shortfall_m(self) -> float:
        return float(shortfall_m(self.before.margins_m)[0])

    @cached_property
    def short_nodes(self) -> np.ndarray:
        """The junctions and hydrants that the need is not met at."""
        need, is_short = self.need, self.before.margins_m[0] < 0
        hydrants = need.fires.hydrants[self.hydrants] if need.fires else self.hydrants
        items = np.concatenate([need.consumers, hydrants, need.consumers])
        nodes = items[np.flatnonzero(is_short)]
        others = need.fires.hydrants[self._fire_margins_m < 0] if need.fires else nodes
        return np.union1d(nodes, others)

    def daily_low_m(self, site: LandPlot) -> float:
        """The lowest head at a site on the last day."""
        last_day = self.run.times_s >= self.run.times_s[-1] - DAY_S
        return float(np.fmin.reduce(self.run.head_m[last_day, self.network.nodes.index[site.node]]))

    def is_near(self, site: LandPlot) -> bool:
        """Whether it is in a pressure zone that is short, or feeds one."""
        return bool(self._is_near[self.network.nodes.index[site.node]])

    @cached_property
    def _is_near(self) -> np.ndarray:
        links, zones = self.network.links, pressure_zones(self.network, REGULATING_VALVES)
        short = zones[self.short_nodes]
        if self.need.problem.outage:  # water may have to come from any zone upstream
            return np.ones(len(zones), bool)
        return np.isin(zones, [*short, *zones[links.start[np.isin(zones[links.end], short)]]])

    @cached_property
    def spare(self) -> WithTank:
        """The network with a placeholder tank, which each variant moves and resizes."""
        return add_tank(self.network, TankDesign(self.network.nodes.ids[0], 0.0, 10.0, _DEPTH_M))

    def variants(self, shapes: Sequence[Shape], start_m: float | None = None) -> Variants:
        """A variant for each shape. Its tank starts full, or at the head `start_m`."""
        designs = []
        for site, top_m, diameter_m, bore_m in shapes:
            level_m = _DEPTH_M - (0 if start_m is None else top_m - start_m)
            tank_m = top_m - _DEPTH_M, diameter_m, _DEPTH_M, level_m
            designs.append(TankDesign(site.node, *tank_m, riser_length_m(site, top_m), bore_m))
        return self.spare.variants(designs)

    @cached_property
    def trial_days(self) -> MultiDayRun:
        """A run of as few days as show the shortfall and bring the tanks to a daily cycle."""
        need, network = self.need, self.spare.network
        days = 2
        if need.network.tanks:
            lows_m = np.minimum.accumulate(self._margins_m.clip(-100, 0)).sum(axis=1)
            seen_s = self.run.times_s[np.argmax(lows_m <= _VISIBLE_SHARE * lows_m[-1])]
            is_cheap = len(network.links) * len(self.run.times_s) <= _CHEAP_WORK
            days = need.days if is_cheap else max(4, math.ceil(seen_s / DAY_S))
        days = min(max(days, need.cycle_days, need.fire_s // DAY_S + 1), need.days)
        days = min(max(days, max(self.starts_s, default=0) // DAY_S + 1), need.days)
        return self._days(days, self.starts_s)

    @cached_property
    def all_days(self) -> MultiDayRun:
        return self._days(self.need.days, None)

    def _days(self, days: int, starts_s: Sequence[int] | None) -> MultiDayRun:
        return MultiDayRun(
            self.need,
            self.spare.network,
            self.solver,
            self.threads,
            hydrants=self.hydrants,
            days=days,
            starts_s=starts_s,
        )
