"""Place tanks."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import param

from wdsopt.hydraulics.scenarios import whole_period
from wdsopt.hydraulics.threads import as_completed, submit
from wdsopt.needs.solver_choice import choose_solver
from wdsopt.search.budget import thread_count
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings
from wdsopt.tanks.ranking.baseline import Baseline, measure_baseline
from wdsopt.tanks.ranking.building import (
    KEPT_SHARE,
    BuiltTank,
    build_tank,
    draft_tanks,
    is_worth_sizing,
)
from wdsopt.tanks.ranking.findings import AuditFinding, Flaw
from wdsopt.tanks.ranking.periods import chatter_step_limit
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.result import TankPlacement, TankResult, ranked
from wdsopt.tanks.ranking.sites import Site, refine_site, try_sites

_MOST_SITES_BUILT = 5
# Large batches keep the SIMD lanes busy, and small ones show progress.
_FEWEST_BATCHES, _MOST_RUNS_PER_LANE = 6, 8
_FIRST_PASS_STEP_FACTOR = 2  # times the steps without a tank; a slower site is retried later
_REPORT_EVERY_S = 0.05  # a report sorts all the sites so far


class EverySite(Settings):
    """The settings of `place_tanks`, which simulates and audits a trial tank at every site."""

    key = "exhaustive"
    title = "Every junction in turn"
    summary = "Attach a trial tank to each junction, simulate the day and audit the tank."
    citation = "Fan (2020)"

    tanks = param.Integer(
        1,
        bounds=(1, 10),
        label="Tanks",
        doc="The most tanks to place. Each is placed with the earlier ones in service.",
    )
    refine = param.Integer(
        0,
        bounds=(0, 100),
        label="Sites to refine",
        doc="For this many of the best sites, find the best floor that passes the audit.",
    )


def place_tanks(
    problem: TankProblem,
    *,
    method: EverySite | None = None,
    engine: str = "auto",
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> TankResult:
    """Rank the tank sites, and recommend the best that passes the audit, at a realistic size.

    Parameters
    ----------
    problem
        The network, the trial tank and the sites.
    method
        How many tanks to place and sites to refine. None places one tank and refines none.
    engine
        The solver for the search: "nodal", "epanet", or "auto", which takes the faster nodal solver
        if it agrees with EPANET on this network.
    threads
        The number of threads. None uses one per core.
    on_progress
        Called with a `Progress` as sites are tried. Its `detail` is a `TankPlacement`.
    stop
        Setting this event ends the search with the best of the sites tried so far.

    Returns
    -------
    TankResult
        The ranking, and the recommended tanks if there are any.

    Raises
    ------
    InputError
        If the network cannot be simulated for the whole period, the engine is unknown or cannot
        solve it, or `threads` is below 1.

    References
    ----------
    Fan (2020), for the trial tank and the score.
    """
    method = method or EverySite()
    run = Run(on_progress=on_progress, stop=stop)
    search, notes = _SiteSearch(method, run, thread_count(threads)), problem.notes
    placements: list[TankPlacement] = []
    for number in range(method.tanks):
        choose = partial(choose_solver, problem.loaded, whole_period(problem.loaded), engine)
        with run.off_the_clock("Simulating the network without the tank"):
            choice = submit(choose) if search.threads > 1 else None
            baseline = measure_baseline(problem)
        with run.off_the_clock("Compiling the solver"):
            solver, note = choice.result() if choice else choose()
        baseline = replace(baseline, solver=solver)
        notes += () if number else baseline.notes
        placements.append(search.place(baseline, number))
        tank = placements[-1].tank
        sites = tuple(node for node in problem.candidates if tank and node != tank.site.node)
        if not tank or not sites or run.is_stopped or len(placements) == method.tanks:
            break
        problem = replace(problem, network=tank.network, pattern=None, sites=sites)
    outcome = run.outcome(method, feasible=placements[0].tank is not None)
    outcome["seed"] = None  # nothing is random
    return TankResult(**outcome, placements=tuple(placements), notes=notes, engine_note=note)


class _SiteSearch:
    """Ranks, refines and sizes the sites for one tank at a time, and reports progress."""

    def __init__(self, method: EverySite, run: Run, threads: int) -> None:
        self.method, self.run, self.threads = method, run, threads

    def place(self, baseline: Baseline, number: int) -> TankPlacement:
        placement = self._rank(baseline, number)
        if self.method.refine and not self.run.is_stopped:
            placement = self._refine(baseline, placement, number)
        with self.run.off_the_clock("Sizing the tank and checking it with EPANET"):
            return self._recommend(replace(baseline, threads=self.threads), placement)

    def _report(self, placement: TankPlacement, number: int, status: str) -> None:
        passing = (site for site in (*placement.ranking, *placement.refined) if not site.findings)
        best_m = max((site.score_m for site in passing), default=None)
        share = len(placement.ranking) / len(placement.problem.candidates)
        which = f"Tank {number + 1}: " if self.method.tanks > 1 else ""
        fraction = (number + share) / self.method.tanks
        self.run.report(best_m, detail=placement, status=which + status, fraction=fraction)

    def _rank(self, baseline: Baseline, number: int) -> TankPlacement:
        problem, sites, reported_s = baseline.problem, [], -_REPORT_EVERY_S
        count = len(problem.candidates)
        placement = TankPlacement(problem=problem, baseline_score_m=baseline.score_m, ranking=())
        for found in self._try_all(baseline):
            sites += found
            self.run.spend(len(found))
            if self.run.seconds - reported_s >= _REPORT_EVERY_S or len(sites) == count:
                reported_s, status = self.run.seconds, f"{len(sites):,} of {count:,} sites"
                self._report(replace(placement, ranking=ranked(sites)), number, status)
        return replace(placement, ranking=ranked(sites))

    def _try_all(self, baseline: Baseline) -> Iterator[list[Site]]:
        """Try every site. Those that take many steps would hold up a batch, so they run last."""
        problem, slow = baseline.problem, list[str]()
        width = baseline.simulator_for(len(problem.candidates)).width

        def tried(nodes: Sequence[str], size: int, most_steps: int) -> Iterator[list[Site]]:
            places = [(node, problem.elevation_factor) for node in nodes]
            batches = (places[first : first + size] for first in range(0, len(places), size))
            work = partial(try_sites, baseline, most_steps=most_steps)
            return as_completed(work, batches, self.threads, self.run.stop)

        runs = max(round(len(problem.candidates) / (_FEWEST_BATCHES * width)), 1)
        runs = min(runs, _MOST_RUNS_PER_LANE, width)
        most_steps = _FIRST_PASS_STEP_FACTOR * max(period.steps for period in baseline.periods)
        for found in tried(problem.candidates, width * runs, most_steps):
            slow += (site.node for site in found if AuditFinding(Flaw.CHATTERS) in site.findings)
            yield [site for site in found if site.node not in slow]
        size = max(width, math.ceil(len(slow) / self.threads)) if width > 1 else 1
        yield from tried(sorted(slow), size, chatter_step_limit(problem.loaded, len(slow) or 1))

    def _refine(self, baseline: Baseline, placement: TankPlacement, number: int) -> TankPlacement:
        best = (*placement.ranking[: self.method.refine], *_by_audited_gain(placement.ranking)[:1])
        nodes = dict.fromkeys(site.node for site in best)
        self._report(placement, number, "Refining the best sites' floors")
        refined = as_completed(partial(refine_site, baseline), nodes, self.threads, self.run.stop)
        for count, site in enumerate(refined, 1):
            if site:
                placement = replace(placement, refined=_by_audited_gain((*placement.refined, site)))
            self._report(placement, number, f"Refined {count} of {len(nodes)} floors")
        return placement

    def _recommend(self, baseline: Baseline, placement: TankPlacement) -> TankPlacement:
        """Size the sites in order, until a real tank gains about as much as the next promises."""
        sites = _by_audited_gain(tuple(dict.fromkeys((*placement.refined, *placement.ranking))))
        shortlist = [site for site in sites if is_worth_sizing(baseline.problem, site)]
        best: BuiltTank | None = None
        failed: dict[Site, Site] = {}
        for site in shortlist[:_MOST_SITES_BUILT]:
            is_good_enough = best and best.audited_gain_m >= KEPT_SHARE * site.audited_gain_m
            if is_good_enough or (self.run.is_stopped and (best or failed)):
                break
            drafts = draft_tanks(baseline, site)
            if best and drafts and max(draft.gain_m for draft in drafts) <= best.audited_gain_m:
                continue
            tank = build_tank(baseline, site, drafts, self.run.stop)
            if tank is None:
                failed[site] = replace(site, findings=(AuditFinding(Flaw.CANNOT_BE_BUILT),))
            elif best is None or tank.audited_gain_m > best.audited_gain_m:
                best = tank
        return replace(
            placement,
            ranking=tuple(failed.get(site, site) for site in placement.ranking),
            refined=tuple(failed.get(site, site) for site in placement.refined),
            tank=best,
            consumers_score_m=baseline.consumers_score_m,
        )


def _by_audited_gain(sites: tuple[Site, ...]) -> tuple[Site, ...]:
    """The sites that may be recommended, the largest audited gain first."""
    passing = (site for site in sites if site.is_recommendable)
    return tuple(sorted(passing, key=lambda site: (-site.audited_gain_m, site.node)))
