"""Choose pipes for a number of valves: add the best one at a time, then try exchanging each.

Pipes are compared in three rounds, each more expensive and on fewer of them: a scan of the new
valve's opening, then a short SCE-UA search over all the openings, then a longer one.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wdsopt.changes.valves import FULLY_OPEN
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.monitoring import Interrupted
from wdsopt.search.budget import Budget
from wdsopt.search.continuous import ranking
from wdsopt.search.parts import SubRun, share_of
from wdsopt.search.run import Run
from wdsopt.search.shuffled_complexes import ShuffledComplexEvolution
from wdsopt.valves.objective import ValveObjective
from wdsopt.valves.performance import measure
from wdsopt.valves.periods import Span, time_weights
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import ValvePlacement

_SCANNED_OPENINGS = np.array([0.0, 5, 10, 15, 22, 32, 50])
_EXTRA_OPENING = 6.0  # percentage points on the existing valves, to leave head for a new one
_SCAN_WORK = 2_000_000  # link solves for each scan; it takes the busiest pipes that fit
_FEWEST_SCANNED = 10
_BUSIEST_KEPT = 3  # a main in a loop shows its worth only when tuned with the other valves
#: How many pipes go into each search round, and the evaluations that each gets for each valve.
_ROUNDS = ((6, 40), (2, 200))
_WORTH_EXCHANGING = 0.999  # of the error, or of the failure index


@dataclass(frozen=True, eq=False)
class _ValveSet:
    """Pipes with valves, with their best openings and scores over the sampled spans."""

    links: tuple[int, ...]
    openings: np.ndarray  # [samples, valves]
    violation: float = np.inf
    error_m: float = np.inf

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.error_m

    def without(self, link: int) -> "_ValveSet":
        kept = [column for column, own in enumerate(self.links) if own != link]
        return _ValveSet(tuple(self.links[column] for column in kept), self.openings[:, kept])


class Placer:
    """Chooses pipes for valves by greedy addition and exchange.

    Once `run` is over, it completes the choice without further evaluations.
    """

    def __init__(
        self, problem: ValveProblem, objective: ValveObjective, uncontrolled: Simulation, run: Run
    ) -> None:
        self._problem, self._objective, self._run = problem, objective, run
        self._samples = sample_spans(problem, uncontrolled)
        carried = time_weights(uncontrolled.times_s) @ np.abs(uncontrolled.flow_m3s)
        busiest = problem.links[np.argsort(-carried[problem.links].round(9), kind="stable")]
        self._candidates: list[int] = busiest.tolist()
        work = 2 * len(_SCANNED_OPENINGS) * sum(map(objective.work, self._samples))
        self._scanned = max(_SCAN_WORK // work, _FEWEST_SCANNED)
        self._status, self._fraction = "", 0.0

    def place(self, count: int) -> tuple[ValvePlacement, ...]:
        """Return the best pipes found for one valve, for two, and so on up to `count`."""
        best, placements = _ValveSet((), np.zeros((len(self._samples), 0))), []
        for number in range(1, count + 1):
            self._status = f"Choosing a pipe for valve {number} of {count}"
            self._fraction = ((number - 1) / count) ** 2
            best = self._add_one(best, best.links)
            for link in best.links[:-1] if number < len(self._candidates) else ():
                other = self._add_one(best.without(link), best.links)
                if other.rank < tuple(_WORTH_EXCHANGING * value for value in best.rank):
                    best = other
            pipes = tuple(self._problem.network.links.ids[link] for link in best.links)
            placements.append(ValvePlacement(pipes, best.error_m, best.violation == 0))
        return tuple(placements)

    def _add_one(self, base: _ValveSet, taken: tuple[int, ...]) -> _ValveSet:
        free = [link for link in self._candidates if link not in taken][: self._scanned]
        scans = [self._scan(base, link) for link in free]
        ranked = sorted(scans, key=lambda valve_set: valve_set.rank)
        kept = scans[:_BUSIEST_KEPT]
        for entrants, evaluations in _ROUNDS:
            chosen = dict.fromkeys([*ranked[:entrants], *kept])
            ranked, kept = [self._tune(valve_set, evaluations) for valve_set in chosen], []
            ranked.sort(key=lambda valve_set: valve_set.rank)
        return ranked[0]

    def _scan(self, base: _ValveSet, link: int) -> _ValveSet:
        links, found = (*base.links, link), []
        for span, openings in zip(self._samples, base.openings, strict=True):
            others = np.unique(
                [openings, np.minimum(openings + _EXTRA_OPENING, FULLY_OPEN)], axis=0
            )
            rows = np.array([(*old, new) for old in others for new in _SCANNED_OPENINGS])
            scores = None
            if not self._run.is_over and self._run.evaluations_left >= len(rows):
                with suppress(Interrupted), self._run.until_over():
                    scores = self._objective.score(np.array(links), span, rows)
            if scores is None:
                return _ValveSet(links, np.full((len(self._samples), len(links)), FULLY_OPEN))
            self._run.spend(len(rows))
            best = ranking(scores)[0]
            found.append((rows[best], scores.cost[best], scores.violation[best]))
        return self._combine_samples(links, found)

    def _tune(self, valve_set: _ValveSet, evaluations_per_valve: int) -> _ValveSet:
        run, links, found = self._run, np.array(valve_set.links), []
        for span, openings in zip(self._samples, valve_set.openings, strict=True):
            if run.is_over:
                return valve_set
            evaluations = int(
                min(
                    evaluations_per_valve * len(links) * self._objective.batch_factor,
                    run.evaluations_left,
                )
            )
            part = SubRun(run, Budget(share_of(run, 1).seconds, evaluations))
            box = self._objective.box(links, span, openings)
            best = ShuffledComplexEvolution(tolerance=1e-3).search(box, part)
            found.append((best.point, best.cost, best.violation))
        return self._combine_samples(valve_set.links, found)

    def _combine_samples(
        self, links: tuple[int, ...], found: list[tuple[np.ndarray, float, float]]
    ) -> _ValveSet:
        self._run.report(status=self._status, fraction=self._fraction)
        openings, errors_m, violations = map(np.array, zip(*found, strict=True))
        return _ValveSet(
            links, openings, float(violations.sum()), float(np.sqrt(np.mean(errors_m**2)))
        )


def sample_spans(problem: ValveProblem, uncontrolled: Simulation) -> list[Span]:
    """Return the instants of least, median and most demand, on which pipes are compared.

    If state carries over between time steps, as with tanks, it is the whole time as one span.
    """
    network = problem.loaded_network
    if network.has_memory:
        return [Span(0, network.times.duration_s)]
    by_demand = np.argsort(measure(problem, uncontrolled).demand_m3s, kind="stable")
    starts_s = {problem.periods[n].start_s for n in by_demand[[0, len(by_demand) // 2, -1]]}
    return [Span(start_s, start_s) for start_s in sorted(starts_s)]
