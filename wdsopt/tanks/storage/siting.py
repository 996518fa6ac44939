"""Choose the site and the shape of one tank: many sites roughly, then ever fewer more finely."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from wdsopt.tanks.storage.days import Days
from wdsopt.tanks.storage.planned import PlannedTank, cheapest_floor
from wdsopt.tanks.storage.problem import LandPlot
from wdsopt.tanks.storage.screening import ScreenedSite, screen
from wdsopt.tanks.storage.situation import Situation
from wdsopt.tanks.storage.trials import (
    Fault,
    SizeSearch,
    TankTrial,
    first_lines,
    follow,
    in_order,
    lines_around,
    run_trials,
)

_DEPTHS_M, _ROUNDS = (0.8, 2.5, 8.0), 3
_SITES_A_BATCH = 11  # whose lines fill two threads' lanes
#: The spread of areas in each refinement, and the most sites that get it.
_REFINEMENTS = (2.5, 10), (1.6, 6), (1.3, 3), (1.12, 2), (1.05, 1)
_MOST_REPEATS = 3
_RUNS_A_REFINEMENT = 15 * _ROUNDS
# Over all the days, the best is tried again with these rises of its top and factors on its area.
_RISES_M, _WIDENINGS = (0.0, 0.03, 0.12, 0.4), (1.0, 1.06, 1.2, 1.6)
_SITES_CONFIRMED = 3


@dataclass(frozen=True)
class SiteQuote:
    """The best tank that was found for a site."""

    tank: PlannedTank
    share_left: float  # of the shortfall: 0 where it meets the need
    is_estimate: bool = False  # from a few instants, without a run of the days


class Siting:
    """`work` is in links × steps, so that a search repeats on any machine."""

    def __init__(self, situation: Situation, work: float, is_over: Callable[[], bool]) -> None:
        self.situation, self._work, self._is_over = situation, work, is_over
        self._prospects: dict[LandPlot, ScreenedSite] = {}
        self._estimates: dict[LandPlot, SiteQuote] = {}
        self._trials: dict[LandPlot, list[TankTrial]] = defaultdict(list)

    def search(self, sites: Sequence[LandPlot], refines: bool = True) -> None:
        situation = self.situation
        self._prospects = {one.site: one for one in screen(situation, sites)}
        estimates = (self._estimate(one) for one in self._prospects.values())
        self._estimates = {quote.tank.site: quote for quote in estimates if quote}
        days, waiting = situation.trial_days, sorted(self._prospects, key=self._promise)
        runs = self._work / 2 / days.work  # for each half of the search
        waiting = waiting[: max(int(runs / (len(_DEPTHS_M) * _ROUNDS)), _SITES_A_BATCH)]
        for first in range(0, len(waiting), _SITES_A_BATCH):
            if first and self._is_over():
                return
            batch = (self._prospects[site] for site in waiting[first : first + _SITES_A_BATCH])
            self._follow(
                days, (line for one in batch for line in first_lines(situation, one, _DEPTHS_M))
            )
            situation.spend(
                0,
                f"Trying sites: {min(first + _SITES_A_BATCH, len(waiting)):,} of {len(waiting):,}",
            )
        share = min(1.0, runs / _RUNS_A_REFINEMENT / sum(most for _, most in _REFINEMENTS))
        for spread, most in _REFINEMENTS if refines else ():
            if not self._is_over():
                sites = self._ranked_sites()[: max(round(share * most), 1)]
                for _ in range(_MOST_REPEATS):  # while the best lies at the edge of the spread
                    if sites and not self._is_over():
                        sites = self._refine(days, sites, spread)[: max(len(sites) // 2, 1)]
                situation.spend(0, "Refining the best sites")

    def confirmed(self, first: TankTrial | None = None) -> list[TankTrial]:
        """Tanks that hold over all the days and outages, the best first."""
        situation, days, found = self.situation, self.situation.all_days, list[TankTrial]()
        leaders = (
            [first]
            if first
            else [
                best
                for site in self._ranked_sites()[:_SITES_CONFIRMED]
                if (best := self._best(site))
            ]
        )
        for best in leaders:
            if self._is_as_good(found, best) or (found and self._is_over()):
                break
            site, top_m, diameter_m, bore_m = best.shape
            shapes = [
                (site, round(top_m + rise_m, 2), round(diameter_m * wider**0.5, 2), bore_m)
                for rise_m in _RISES_M
                for wider in _WIDENINGS
            ]
            screened = self._prospects[site]
            own = run_trials(situation, days, shapes, [screened.targets] * len(shapes))
            if not (self._is_as_good(own, best, 1.05) or self._is_over()):
                own += follow(
                    situation, days, list(lines_around(situation, screened, best, 1.5)), _ROUNDS
                )
            found += own
            self._trials[site] = own
        return in_order(found, situation.shortfall_m)

    def settled(self, trial: TankTrial) -> PlannedTank:
        """Starting at the level that it returns to, unless only a full start does as well."""
        assert trial.tank
        tank, site = trial.tank, trial.shape[0]
        if trial.end_m < tank.top_m - 0.01:
            targets = [self._prospects[site].targets]
            (again,) = run_trials(
                self.situation, self.situation.all_days, [trial.shape], targets, trial.end_m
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
        whole_m = self.situation.shortfall_m
        partial = [best for site in self._trials if (best := self._best(site)) and best.shortfall_m]
        return min(
            partial,
            key=lambda one: one.tank.cost / (whole_m - one.shortfall_m) if one.tank else 0,
            default=None,
        )

    @property
    def quotes(self) -> tuple[SiteQuote, ...]:
        """The best first. A site that was tried and has no sound tank is left out."""
        whole_m = self.situation.shortfall_m
        tried = (best for site in self._ranked_sites() if (best := self._best(site)))
        quotes = [SiteQuote(one.tank, one.shortfall_m / whole_m) for one in tried if one.tank]
        others = sorted(self._estimates.keys() - self._trials.keys(), key=self._promise)
        return (*quotes, *(self._estimates[site] for site in others))

    @property
    def commonest_fault(self) -> Fault | None:
        """None where no site was worth a trial."""
        faults = Counter(
            trial.fault for own in self._trials.values() for trial in own if trial.fault
        )
        return faults.most_common(1)[0][0] if faults else None

    def _is_as_good(self, found: list[TankTrial], rival: TankTrial, dearer: float = 1.0) -> bool:
        assert rival.tank
        cheaper = rival._replace(tank=replace(rival.tank, cost=dearer * rival.tank.cost + 1e-6))
        return in_order([*found, cheaper], self.situation.shortfall_m)[0] is not cheaper

    def _follow(self, days: Days, lines: Iterable[SizeSearch]) -> None:
        for trial in follow(self.situation, days, list(lines), _ROUNDS):
            self._trials[trial.shape[0]].append(trial)

    def _refine(self, days: Days, sites: Sequence[LandPlot], spread: float) -> list[LandPlot]:
        """Return the sites whose best has moved to the edge of what was tried, the best first."""
        was = {
            site: self._best(site) or min(self._trials[site], key=lambda one: one.shortfall_m)
            for site in sites
        }
        around = (
            lines_around(self.situation, self._prospects[site], was[site], spread) for site in sites
        )
        self._follow(days, chain(*around))

        def has_moved(site: LandPlot) -> bool:
            best = self._best(site)
            return bool(
                best
                and abs(2 * math.log(best.shape[2] / was[site].shape[2])) > 0.9 * math.log(spread)
            )

        return [site for site in self._ranked_sites() if site in was and has_moved(site)]

    def _best(self, site: LandPlot) -> TankTrial | None:
        return next(iter(in_order(self._trials[site], self.situation.shortfall_m)), None)

    def _ranked_sites(self) -> list[LandPlot]:
        """Those that were tried. Any without a sound tank come last, by their promise."""
        bests = [best for site in self._trials if (best := self._best(site))]
        ranked = [trial.shape[0] for trial in in_order(bests, self.situation.shortfall_m)]
        return [*ranked, *sorted(self._trials.keys() - set(ranked), key=self._promise)]

    def _promise(self, site: LandPlot) -> tuple[float, float, str]:
        quote, share = self._estimates.get(site), self._prospects[site].share_left
        return (
            round(share, 1) + 0.01 * bool(share),
            quote.tank.cost if quote else math.inf,
            site.name,
        )

    def _estimate(self, screened: ScreenedSite) -> SiteQuote | None:
        problem, tanks = self.situation.need.problem, []
        for line in first_lines(self.situation, screened, _DEPTHS_M):
            site, top_m, diameter_m, bore_m = line.shape
            fall_m = 1.2 * screened.volume_m3 / (0.785 * diameter_m**2)
            tanks.append(cheapest_floor(problem, site, top_m, diameter_m, bore_m, top_m - fall_m))
        tank = min(filter(None, tanks), key=lambda one: one.cost, default=None)
        return SiteQuote(tank, float(screened.share_left), is_estimate=True) if tank else None
