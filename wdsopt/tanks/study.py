"""Place tanks."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import param

from wdsopt.checking.solver_choice import choose_solver
from wdsopt.hydraulics.scenarios import whole_period
from wdsopt.hydraulics.threads import as_completed
from wdsopt.search.budget import thread_count
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings
from wdsopt.tanks.baseline import Baseline, measure_baseline
from wdsopt.tanks.building import KEPT_SHARE, BuiltTank, build_tank
from wdsopt.tanks.findings import Finding, Flaw
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.result import Placement, TankResult, ranked
from wdsopt.tanks.sites import Site, refine_site, try_sites

_MOST_SITES_BUILT = 5
_FEWEST_BATCHES, _MOST_RUNS_A_LANE = (
    6,
    8,
)  # large batches keep lanes busy, and small ones show progress
_REPORT_EVERY_S = 0.05  # a report sorts all the sites so far


class EverySite(Settings):
    key = "exhaustive"
    title = "Every junction in turn"
    summary = "Attach a trial tank to each junction, simulate the day and audit the tank."
    citation = "Fan (2020)"

    tanks = param.Integer(
        1, bounds=(1, 10), label="Tanks", doc="Each is placed with the earlier ones in service."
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
    """Rank the sites, and recommend the best that passes the audit, at a realistic size.

    Setting `stop` ends the search with the best of the sites tried so far.
    """
    method = method or EverySite()
    run = Run(on_progress=on_progress, stop=stop)
    search, notes = _Search(method, run, thread_count(threads)), problem.notes
    placements: list[Placement] = []
    for number in range(method.tanks):
        with run.off_the_clock("Simulating the network without the tank"):
            baseline = measure_baseline(problem)
        with run.off_the_clock("Compiling the solver"):
            solver, note = choose_solver(problem.loaded, whole_period(problem.loaded), engine)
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


class _Search:
    def __init__(self, method: EverySite, run: Run, threads: int) -> None:
        self.method, self.run, self.threads = method, run, threads

    def place(self, baseline: Baseline, number: int) -> Placement:
        placement = self._rank(baseline, number)
        if self.method.refine and not self.run.is_stopped:
            placement = self._refine(baseline, placement, number)
        with self.run.off_the_clock("Sizing the tank and checking it with EPANET"):
            return self._recommend(baseline, placement)

    def _report(self, placement: Placement, number: int, status: str) -> None:
        passing = (site for site in (*placement.ranking, *placement.refined) if not site.findings)
        best_m = max((site.score_m for site in passing), default=None)
        share = len(placement.ranking) / len(placement.problem.candidates)
        which = f"Tank {number + 1}: " if self.method.tanks > 1 else ""
        fraction = (number + share) / self.method.tanks
        self.run.report(best_m, detail=placement, status=which + status, fraction=fraction)

    def _rank(self, baseline: Baseline, number: int) -> Placement:
        problem, sites, reported_s = baseline.problem, dict[str, Site](), -_REPORT_EVERY_S
        nodes = problem.candidates
        placement = Placement(problem=problem, baseline_score_m=baseline.score_m, ranking=())

        def tried(junctions: Sequence[str], size: int, patient: bool) -> Iterator[list[Site]]:
            places = [(node, problem.elevation_factor) for node in junctions]
            batches = (places[first : first + size] for first in range(0, len(places), size))
            work = partial(try_sites, baseline, patient=patient)
            return as_completed(work, batches, self.threads, self.run.stop)

        width = baseline.simulator_for(len(nodes)).width
        size = width * min(_MOST_RUNS_A_LANE, width, 1 + len(nodes) // (_FEWEST_BATCHES * width))
        for found in tried(nodes, size, patient=width == 1):
            sites |= {site.node: site for site in found}
            self.run.spend(len(found))
            if self.run.seconds - reported_s >= _REPORT_EVERY_S or len(sites) == len(nodes):
                reported_s, status = self.run.seconds, f"{len(sites):,} of {len(nodes):,} sites"
                self._report(replace(placement, ranking=ranked(sites.values())), number, status)
        # These would each have held up a whole batch.
        slow = [node for node, site in sites.items() if Finding(Flaw.CHATTERS) in site.findings]
        for found in tried(slow if width > 1 else (), width, patient=True):
            sites |= {site.node: site for site in found}
        return replace(placement, ranking=ranked(sites.values()))

    def _refine(self, baseline: Baseline, placement: Placement, number: int) -> Placement:
        best = (*placement.ranking[: self.method.refine], *_by_merit(placement.ranking)[:1])
        nodes = dict.fromkeys(site.node for site in best)
        self._report(placement, number, "Refining the best sites' floors")
        refined = as_completed(partial(refine_site, baseline), nodes, self.threads, self.run.stop)
        for count, site in enumerate(refined, 1):
            if site:
                placement = replace(placement, refined=_by_merit((*placement.refined, site)))
            self._report(placement, number, f"Refined {count} of {len(nodes)} floors")
        return placement

    def _recommend(self, baseline: Baseline, placement: Placement) -> Placement:
        """Go down the sites until a tank of real size gains about as much as the next promises."""
        hopefuls = _by_merit(tuple(dict.fromkeys((*placement.refined, *placement.ranking))))
        best: BuiltTank | None = None
        failed: dict[Site, Site] = {}
        for site in hopefuls[:_MOST_SITES_BUILT]:
            is_good_enough = best and best.audited_gain_m >= KEPT_SHARE * site.audited_gain_m
            if is_good_enough or (self.run.is_stopped and (best or failed)):
                break
            tank = build_tank(baseline, site, self.run.stop)
            if tank is None:
                failed[site] = replace(site, findings=(Finding(Flaw.CANNOT_BE_BUILT),))
            elif best is None or tank.audited_gain_m > best.audited_gain_m:
                best = tank
        return replace(
            placement,
            ranking=tuple(failed.get(site, site) for site in placement.ranking),
            refined=tuple(failed.get(site, site) for site in placement.refined),
            tank=best,
        )


def _by_merit(sites: tuple[Site, ...]) -> tuple[Site, ...]:
    """The sites that may be recommended, the largest audited gain first."""
    passing = (site for site in sites if site.is_recommendable)
    return tuple(sorted(passing, key=lambda site: (-site.audited_gain_m, site.node)))
