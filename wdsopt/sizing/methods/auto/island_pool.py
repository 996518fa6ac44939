"""Run islands in synchronised rounds on a thread pool, within a run's budget."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import wait
from typing import TypeVar

import numpy as np

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.hydraulics.threads import in_parallel, submit
from wdsopt.search.discrete import Archive, Population, Scores
from wdsopt.search.run import Run
from wdsopt.sizing.methods.auto.island import Island, moves_of
from wdsopt.sizing.methods.objective import SizingObjective

_REPORT_INTERVAL_S = 0.03
_ROUND_S = 0.025
_LEAST_ROUNDS = 100  # in a whole run, so that even a short one cools smoothly
_MOST_ISLANDS = 8  # under a budget of evaluations
_LEAST_ISLAND_EFFORT = 5000  # evaluations per decision that each island must get

Answer = TypeVar("Answer")


class IslandPool:
    """Under a budget of evaluations, nothing here depends on the clock or on the threads."""

    def __init__(self, model: LoopModel, objective: SizingObjective, run: Run) -> None:
        self.model, self.space, self.run, self.archive = model, objective.space, run, Archive()
        self.decisions, budget = len(objective.option_counts), run.budget
        count = objective.threads
        if budget.evaluations:
            worthwhile = budget.evaluations // (_LEAST_ISLAND_EFFORT * self.decisions)
            count = min(2 ** int(math.log2(max(worthwhile, 1))), _MOST_ISLANDS)
        #: About how many evaluations the budget gives each island.
        self.effort = min(
            (budget.evaluations or math.inf) / count,
            (budget.seconds or math.inf) / model.seconds_a_design,
        )
        self.seconds = self.effort * model.seconds_a_design  # the budget, as a time
        moves = moves_of(self.space)
        self.islands = [Island(model, moves, rng) for rng in run.rng.spawn(count)]
        self._threads = objective.threads
        self._reported_s = -math.inf

    @property
    def steps_left(self) -> float:
        """The batches that each island may still solve; none once the run is over."""
        if self.run.is_over:
            return 0
        left = self.run.evaluations_left / (WIDTH * len(self.islands))
        return left if left == math.inf else math.floor(left)

    @property
    def steps_per_round(self) -> int:
        evaluations = min(_ROUND_S / self.model.seconds_a_design, self.effort / _LEAST_ROUNDS)
        return max(1, int(evaluations / WIDTH))

    def round(self, status: str, task: Callable[[Island], object]) -> list[object]:
        """Run `task` on every island, then archive their best designs and report."""
        answers = in_parallel(task, self.islands, self._threads)
        for island in self.islands:
            self.run.spend(island.evaluations)
            island.evaluations = 0
            design, scores = island.best
            self.archive.offer(design, Scores(self.space.cost(design), scores.violation))
        if self.run.seconds >= self._reported_s + _REPORT_INTERVAL_S:
            self.report(status)
        return answers

    def run_to_end(self, status: str, tasks: Mapping[Island, Iterator[bool]]) -> None:
        """Run rounds until the run or all tasks end. A task yields True after each batch."""
        while self.steps_left and any(self.round(status, lambda one: next(tasks[one], False))):
            pass

    def wait_for(self, status: str, task: Callable[[Island], Answer]) -> dict[Island, Answer]:
        """Like `round`, for a long task that solves nothing. It is abandoned if the run ends."""
        future = submit(in_parallel, task, self.islands, self._threads)
        while wait([future], _REPORT_INTERVAL_S).not_done:
            self.report(status)
            if self.run.is_over:
                return {}
        return dict(zip(self.islands, future.result(), strict=True))

    def report(self, status: str) -> None:
        self._reported_s = self.run.seconds
        parts = [(one.chains.design, one.chains.cost, one.chains.violation) for one in self.islands]
        designs, *scores = map(np.concatenate, zip(*parts, strict=True))
        self.archive.report(self.run, Population(designs, Scores(*scores)), status)
