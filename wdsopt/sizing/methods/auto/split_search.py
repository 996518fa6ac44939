"""Iterated local search over split-pipe designs: a start for nearly branched networks."""

import math
from collections.abc import Iterator

import numpy as np

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.methods.auto.split_pipe import SplitDesign, SplitPipeProgramme, shift_loop_flow

_DECISIONS = range(80, 4000)  # annealing needs no help with fewer; more make the LPs too slow
_LEAST_PIPES_PER_LOOP = 12
_PATIENCE = 16  # tries per loop without an improvement


def suits_split_pipes(model: LoopModel, decisions: int) -> bool:
    choices, (conditions, loops) = model.choices, model.loops.head.shape
    one_pipe_each = len(choices.links) == decisions and bool((choices.diameter_m > 0).all())
    nearly_branched = loops * _LEAST_PIPES_PER_LOOP <= len(model.links)
    small_enough = decisions in _DECISIONS and len(model.links) <= _DECISIONS.stop
    return conditions == 1 and one_pipe_each and nearly_branched and small_enough


class SplitSearch:
    """The search on one island, starting from the flows of its first chain."""

    def __init__(self, island: Island) -> None:
        self._island, self.has_stalled = island, False
        self._best: SplitDesign | None = None
        self._slices = self._search(island.work.flow[:, 0].copy())

    @property
    def cost(self) -> float:
        return self._best.cost if self._best else math.inf

    def advance(self) -> None:
        """Work for some milliseconds, and solve at most one batch."""
        next(self._slices, None)

    def rounded(self) -> np.ndarray:
        """A design for each chain, ranging from rounding to the nearer size to rounding up."""
        assert self._best is not None
        narrow = self._best.narrow_share > np.linspace(0.5, 0.999, WIDTH)[:, None]
        return np.where(narrow, self._best.narrow, self._best.wide)

    def _search(self, flows_m3s: np.ndarray) -> Iterator[None]:
        island, rng = self._island, self._island.rng
        model, failures = island.model, 0
        programme = SplitPipeProgramme(model, island.moves.option_cost, island.chains.cost[0])
        found = yield from programme.descend(flows_m3s, math.inf)
        while found or self._best:
            failures += 1
            if found and found.cost < self.cost:
                failures *= found.cost > self.cost * (1 - 1e-5)
                self._best = found
                island.restart(self.rounded())
            if not self._best or not model.looped_slots:
                break
            self.has_stalled = failures > _PATIENCE * model.incidence.shape[1]
            flows_m3s = self._best.flows_m3s
            for _ in range(rng.geometric(0.6)):
                flows_m3s = shift_loop_flow(model, flows_m3s, rng)
            found = yield from programme.descend(flows_m3s, self.cost)
        self.has_stalled = True
