"""Choose the site and the shape of one tank: a coarse search of many sites, then refinement."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from wdsopt.tanks.base_problem import LandPlot
from wdsopt.tanks.planned import PlannedTank, cheapest_floor
from wdsopt.tanks.storage.base_case import BaseCase, Shape
from wdsopt.tanks.storage.days import MultiDayRun
from wdsopt.tanks.storage.screening import ScreenedSite, screen
from wdsopt.tanks.storage.trials import (
    Fault,
    SizeSearch,
    TankTrial,
    first_searches,
    rank_trials,
    run_searches,
    run_trials,
    searches_around,
    searches_like,
)

_DEPTHS_M, _ROUNDS = (0.8, 2.5, 8.0), 3
# Screening's wide riser feeds the whole zone. Through a narrow one, a tank with this share of that
# flow and volume may lift the junctions nearby, which is too far off for refinement to find.
_LOCAL_SHARE, _LOCAL_DEPTH_M = 0.08, 2.5
_SITES_PER_BATCH = 11  # between reports of progress, and the fewest that are tried
#: The spread of areas in each refinement, and the most sites that get it.
_REFINEMENTS = (2.5, 10), (1.6, 6), (1.3, 3), (1.12, 2), (1.05, 1)
_MOST_REPEATS = 3
# The best shape is tried at so many sites, and again once its riser changes or its width does.
_SITES_LIKE_BEST, _SAME_WIDTH = 16, 0.1
_RUNS_PER_REFINEMENT = 15 * _ROUNDS
# Over all the days, the best is tried again with these rises of its top and factors on its area.
_RISES_M, _WIDENINGS = (0.0, 0.03, 0.12, 0.4), (1.0, 1.06, 1.2, 1.6)
_SITES_CONFIRMED = 3


@dataclass(frozen=True)
class SiteQuote:
    """The best tank that was found for a site.

    Attributes
    ----------
    tank
        The tank and its price.
    share_left
        Share of today's shortfall that remains with it: 0 if it meets the need.
    is_estimate
        Whether it comes from screening a few instants, without a run of the days.
    """

    tank: PlannedTank
    share_left: float
    is_estimate: bool = False


class Siting:
    """The search for one tank. `work` is in links × steps, so that it repeats on any machine."""

    def __init__(self, base: BaseCase, work: float, is_over: Callable[[], bool]) -> None:
        self.base, self._work, self._is_over = base, work, is_over
        self._screened: dict[LandPlot, ScreenedSite] = {}
        self._estimates: dict[LandPlot, SiteQuote] = {}
        self._trials: dict[LandPlot, list[TankTrial]] = defaultdict(list)
        self._last_shared = (math.inf, 0.0)  # the diameter and bore last tried at many sites

    def search(self, sites: Sequence[LandPlot], refines: bool = True) -> None:
        base = self.base
        self._screened = {one.site: one for one in screen(base, sites)}
        estimates = (self._estimate(one) for one in self._screened.values())
        self._estimates = {quote.tank.site: quote for quote in estimates if quote}
        days, waiting = base.trial_days, sorted(self._screened, key=self._priority)
        runs = self._work / 2 / days.work  # for each half of the search
        waiting = waiting[: max(int(runs / ((len(_DEPTHS_M) + 1) * _ROUNDS)), _SITES_PER_BATCH)]
        for first in range(0, len(waiting), _SITES_PER_BATCH):
            if first and self._is_over():
                return
            batch = (self._screened[site] for site in waiting[first : first + _SITES_PER_BATCH])
            self._run_searches(days, chain(*map(self._first_searches, batch)))
            tried = min(first + _SITES_PER_BATCH, len(waiting))
            base.spend(0, f"Trying sites: {tried:,} of {len(waiting):,}")
        share = min(1.0, runs / _RUNS_PER_REFINEMENT / sum(most for _, most in _REFINEMENTS))
        for spread, most in _REFINEMENTS if refines else ():
            if not self._is_over():
                sites = self._ranked_sites()[: max(round(share * most), 1)]
                for _ in range(_MOST_REPEATS):  # while the best lies at the edge of the spread
                    if sites and not self._is_over():
                        sites = self._refine(days, sites, spread)[: max(len(sites) // 2, 1)]
                self._try_best_shape(days)
                base.spend(0, "Refining the best sites")

    def confirmed(
        self, first: TankTrial | None = None, without: Collection[LandPlot] = ()
    ) -> list[TankTrial]:
        """Tanks that hold over all the days and outages, the best first."""
        base, days, found = self.base, self.base.all_days, list[TankTrial]()
        sites = [site for site in self._ranked_sites() if site not in without]
        leaders = map(self._best, sites[:_SITES_CONFIRMED])
        for best in [first] if first else list(filter(None, leaders)):
            if self._is_as_good(found, best) or (found and self._is_over()):
                break
            site, top_m, diameter_m, bore_m = best.shape
            shapes = [
                Shape(site, round(top_m + rise_m, 2), round(diameter_m * wider**0.5, 2), bore_m)
                for rise_m in _RISES_M
                for wider in _WIDENINGS
            ]
            screened = self._screened[site]
            own = run_trials(base, days, shapes, [screened.targets] * len(shapes))
            if not (self._is_as_good(own, best, 1.05) or self._is_over()):
                own += run_searches(
                    base, days, list(searches_around(base, screened, best, 1.5)), _ROUNDS
                )
            found += own
            self._trials[site] = own
        return rank_trials(found, base.shortfall_m)

    def with_start_level(self, trial: TankTrial) -> PlannedTank:
        """The tank, starting at the level that it returns to, unless it must start full."""
        assert trial.tank
        tank, site = trial.tank, trial.shape.site
        if trial.end_m < tank.top_m - 0.01:
            targets = [self._screened[site].targets]
            (again,) = run_trials(
                self.base, self.base.all_days, [trial.shape], targets, trial.end_m
            )
            if (
                again.tank
                and again.shortfall_m <= 1.02 * trial.shortfall_m
                and again.fall_m <= trial.fall_m + 0.03
            ):
                level_m = round(trial.end_m - tank.design.elevation_m, 2)
                return replace(tank, design=replace(tank.design, initial_level_m=level_m))
        return tank

    def best_value(self) -> TankTrial | None:
        """The partial cure that costs least for what it does: a start for several tanks."""
        whole_m = self.base.shortfall_m
        partial = [best for site in self._trials if (best := self._best(site)) and best.shortfall_m]
        return min(
            partial,
            key=lambda one: one.tank.cost / (whole_m - one.shortfall_m) if one.tank else 0,
            default=None,
        )

    @property
    def quotes(self) -> tuple[SiteQuote, ...]:
        """The best first. A site that was tried and has no sound tank is left out."""
        whole_m = self.base.shortfall_m
        tried = (best for site in self._ranked_sites() if (best := self._best(site)))
        quotes = [SiteQuote(one.tank, one.shortfall_m / whole_m) for one in tried if one.tank]
        others = sorted(self._estimates.keys() - self._trials.keys(), key=self._priority)
        return (*quotes, *(self._estimates[site] for site in others))

    @property
    def commonest_fault(self) -> Fault | None:
        """None where no site was worth a trial."""
        faults = Counter(
            trial.fault for own in self._trials.values() for trial in own if trial.fault
        )
        return faults.most_common(1)[0][0] if faults else None

    def _is_as_good(
        self, found: list[TankTrial], rival: TankTrial, cost_factor: float = 1.0
    ) -> bool:
        assert rival.tank
        cheaper = rival._replace(
            tank=replace(rival.tank, cost=cost_factor * rival.tank.cost + 1e-6)
        )
        return rank_trials([*found, cheaper], self.base.shortfall_m)[0] is not cheaper

    def _first_searches(self, screened: ScreenedSite) -> list[SizeSearch]:
        local = screened._replace(
            flow_m3s=_LOCAL_SHARE * screened.flow_m3s,
            volume_m3=max(_LOCAL_SHARE * screened.volume_m3, self.base.need.reserve_m3),
        )
        return [
            *first_searches(self.base, screened, _DEPTHS_M),
            *first_searches(self.base, local, [_LOCAL_DEPTH_M]),
        ]

    def _run_searches(self, days: MultiDayRun, searches: Iterable[SizeSearch]) -> None:
        for trial in run_searches(self.base, days, list(searches), _ROUNDS):
            self._trials[trial.shape.site].append(trial)

    def _refine(
        self, days: MultiDayRun, sites: Sequence[LandPlot], spread: float
    ) -> list[LandPlot]:
        """Return the sites whose best has moved to the edge of what was tried, the best first."""
        was = {site: self._best(site) or self._nearest_miss(site) for site in sites}
        around = (
            searches_around(self.base, self._screened[site], was[site], spread) for site in sites
        )
        self._run_searches(days, chain(*around))

        def has_moved(site: LandPlot) -> bool:
            best = self._best(site)
            return bool(
                best
                and abs(2 * math.log(best.shape.diameter_m / was[site].shape.diameter_m))
                > 0.9 * math.log(spread)
            )

        return [site for site in self._ranked_sites() if site in was and has_moved(site)]

    def _try_best_shape(self, days: MultiDayRun) -> None:
        """Try the best tank at the leading sites, since a large network lets few be refined."""
        sites = self._ranked_sites()[:_SITES_LIKE_BEST]
        if self._is_over() or not (sites and (best := self._best(sites[0]))):
            return
        _, top_m, diameter_m, bore_m = best.shape
        last_m, last_bore_m = self._last_shared
        if bore_m == last_bore_m and abs(diameter_m / last_m - 1) < _SAME_WIDTH:
            return
        self._last_shared, searches = (diameter_m, bore_m), list[SizeSearch]()
        above_m = top_m - self._screened[sites[0]].head_m
        for site in sites:
            screened, own = self._screened[site], self._best(site)
            own_m = own.shape.top_m if own and not own.shortfall_m else screened.head_m + above_m
            searches += searches_like(self.base, screened, best, min(own_m, screened.ceiling_m))
        self._run_searches(days, searches)

    def _best(self, site: LandPlot) -> TankTrial | None:
        return next(iter(rank_trials(self._trials[site], self.base.shortfall_m)), None)

    def _nearest_miss(self, site: LandPlot) -> TankTrial:
        return min(self._trials[site], key=lambda one: (one.shortfall_m, abs(one.spare_m)))

    def _ranked_sites(self) -> list[LandPlot]:
        """The sites that were tried, best first. Any without a faultless tank come last."""
        bests = [best for site in self._trials if (best := self._best(site))]
        ranked = [trial.shape.site for trial in rank_trials(bests, self.base.shortfall_m)]
        return [*ranked, *sorted(self._trials.keys() - set(ranked), key=self._priority)]

    def _priority(self, site: LandPlot) -> tuple[float, float, str]:
        quote, share = self._estimates.get(site), self._screened[site].share_left
        return (
            round(share, 1) + 0.01 * bool(share),
            quote.tank.cost if quote else math.inf,
            site.name,
        )

    def _estimate(self, screened: ScreenedSite) -> SiteQuote | None:
        problem, tanks = self.base.need.problem, []
        for search in first_searches(self.base, screened, _DEPTHS_M):
            site, top_m, diameter_m, bore_m = search.shape
            fall_m = 1.2 * screened.volume_m3 / (0.785 * diameter_m**2)
            tanks.append(cheapest_floor(problem, site, top_m, diameter_m, bore_m, top_m - fall_m))
        tank = min(filter(None, tanks), key=lambda one: one.cost, default=None)
        return SiteQuote(tank, float(screened.share_left), is_estimate=True) if tank else None
