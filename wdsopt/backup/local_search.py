"""The default search for a backup design, made for expensive evaluations.

An evaluation solves every shutdown. So the search starts from designs sized to the shutdowns'
flows, then resizes blocks of pipes, and only then anneals. A move's threshold is drawn before it is
solved, so that most moves are ruled out by their cost or by the first shutdowns.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import param

from wdsopt.backup.objective import BackupObjective
from wdsopt.errors import InputError
from wdsopt.monitoring import Interrupted, interruptible
from wdsopt.search.discrete import Archive, Candidate, DiscreteMethod, Objective
from wdsopt.search.generations import BudgetedObjective, BudgetSpent
from wdsopt.search.run import Run

_BATCH = 8  # moves tried at once; fixed, so that threads do not change the result
_FLOW_ROUNDS = 2
_LEAST_GAIN = 0.003  # a round that gains less of the score halves the blocks
_COLDEST = 0.005  # of the mean pipe's cost


class LocalSearch(DiscreteMethod):
    key = "auto"
    title = "Automatic"
    summary = "Sizes pipes to the flows of the shutdowns, trims them, then anneals."

    temperature = param.Number(
        0.6,
        bounds=(_COLDEST, 10),
        step=0.1,
        label="Starting temperature",
        doc="The rise in cost that annealing accepts at first, as a share of the mean pipe's cost.",
        precedence=1,
    )
    cooling = param.Integer(
        400,
        bounds=(10, 1_000_000),
        label="Cooling length",
        doc="Designs tried for each pipe before annealing starts afresh from the best.",
        precedence=1,
    )

    def search(self, objective: Objective, run: Run) -> Archive:
        if not isinstance(objective, BackupObjective):
            raise InputError("This search is for backup design alone.")
        search = _BackupSearch(objective, run)
        try:
            with interruptible(lambda: run.is_over and bool(search.archive.candidates)):
                for status in self._steps(search):
                    search.archive.report(run, status=status)
                    if run.is_over:
                        break
        except (BudgetSpent, Interrupted):
            search.archive.report(run)
        return search.archive

    def _steps(self, search: "_BackupSearch") -> Iterator[str]:
        yield from search.start()
        yield from search.trim()
        if search.largest.any():  # else there is one size, and one design
            for cycle in itertools.count(1):
                for _ in search.anneal(self.temperature, self.cooling * len(search.largest)):
                    yield f"Annealing, round {cycle}"


class _BackupSearch:
    def __init__(self, objective: BackupObjective, run: Run) -> None:
        self.objective, self.run, self.archive = objective, run, Archive()
        self.largest = objective.option_counts - 1
        self._budgeted = BudgetedObjective(objective, run, self.archive)
        links = objective.space.base.links
        first = [members[0] for members in objective.space.members]
        self._ends = np.array([links.start[first], links.end[first]]).T
        self._at_node: dict[int, list[int]] = {}
        for decision, ends in enumerate(self._ends.tolist()):
            for node in ends:
                self._at_node.setdefault(node, []).append(decision)

    def start(self) -> Iterator[str]:
        starts = self.objective.starting_designs
        self._budgeted.scores(starts)
        yield "Trying today's sizes"
        sources = [starts[1], *(None for _ in range(_FLOW_ROUNDS))]
        for source in sources:
            sized = self.objective.sized_to_flows(
                self.archive.best.design if source is None else source
            )
            self._try(np.concatenate([sized, np.maximum(sized, starts[0])]), self._best_score())
            yield "Sizing pipes to their flows"

    def trim(self) -> Iterator[str]:
        """Change blocks of pipes by a size, and halve the blocks when that gains little.

        Pipes that lose least head per saving shrink first, and those that gain most grow first.
        """
        block = max(1, len(self.largest) // _BATCH)
        while block:
            before = self.archive.best
            flow_m3s = self.objective.peak_flows_m3s(before.design)
            is_short = before.cost > self.objective.cost_factors(before.design) + 1e-9
            for step in (1, -1) if is_short or before.violation else (-1,):
                yield from self._sweep(step, block, flow_m3s)
            gain = 1 - self.archive.best.cost / before.cost if 0 < before.cost < np.inf else 0.0
            block = block if gain > (_LEAST_GAIN if block > 1 else 0) else block // 2

    def _sweep(self, step: int, block: int, flow_m3s: np.ndarray) -> Iterator[str]:
        """Try the most promising blocks first, until a whole batch of them fails."""
        design = self.archive.best.design
        order = np.argsort(
            -step * self.objective.head_per_cost(design, step, flow_m3s), kind="stable"
        )
        order = order[(design != (self.largest if step > 0 else 0))[order]]
        blocks = [order[first : first + block] for first in range(0, len(order), block)]
        for first in range(0, len(blocks), _BATCH):
            gained = self._change_blocks(blocks[first : first + _BATCH], step)
            yield "Widening pipes" if step > 0 else "Slimming pipes"
            if not gained:
                return

    def anneal(self, hottest: float, length: int) -> Iterator[None]:
        """Cool from the best design, over `length` evaluations or what is left of the budget."""
        run, here = self.run, self.archive.best
        pipe_cost = float(self.objective.cost_factors(here.design)) / len(self.largest)
        first, fraction, cooled = run.evaluations, run.fraction, 0.0
        while cooled < 1:
            temperature = pipe_cost * hottest * (_COLDEST / hottest) ** cooled
            ceiling = here.cost + temperature * run.rng.exponential()
            moves = self._moves(here.design, ceiling)
            here = next(iter(self._try(moves, ceiling)), here)
            yield
            of_rest = (run.fraction - fraction) / max(1 - fraction, 1e-9)
            cooled = max((run.evaluations - first) / length, of_rest)

    def _best_score(self) -> float:
        best = self.archive.best
        return np.inf if best.violation else best.cost

    def _try(self, designs: np.ndarray, ceiling: float) -> list[Candidate]:
        """Return those that serve the intact network and score below `ceiling`."""
        scores, violations = self._budgeted.measures(
            designs, lambda batch: self.objective.evaluate_below(batch, ceiling)
        )
        return [Candidate(designs[i], scores[i], 0.0) for i in np.flatnonzero(violations == 0)]

    def _change_blocks(self, blocks: list[np.ndarray], step: int) -> bool:
        base = self.archive.best.design
        designs = np.tile(base, (len(blocks), 1))
        for design, block in zip(designs, blocks, strict=True):
            design[block] += step
        better = sorted(self._try(designs, self._best_score()), key=lambda one: one.cost)
        if len(better) > 1:  # blocks that each gain often do so together
            merged = (base + np.cumsum([one.design - base for one in better], axis=0))[1:]
            self._try(merged[[len(merged) // 2, -1][len(merged) < 3 :]], self._best_score())
        return bool(better)

    def _moves(self, design: np.ndarray, ceiling: float) -> np.ndarray:
        """Designs that differ in one to three pipes, preferring those that cost alone allows."""
        rng, count = self.run.rng, 4 * _BATCH
        moves = np.tile(design, (count, 1))
        changes = rng.choice((1, 2, 3), count, p=(0.35, 0.45, 0.2))
        for move, draws, pipes in zip(
            moves, rng.random((count, 3, 4)).tolist(), changes, strict=True
        ):
            pipe, step = -1, 1 if draws[0][3] < 0.35 else -1
            for near, which, far, turn in draws[:pipes]:
                pipe = (
                    self._adjacent_pipe(pipe, which)
                    if pipe >= 0 and near < 0.5
                    else int(which * len(move))
                )
                move[pipe] += step * (1 if far < 0.8 else 2 if far < 0.95 else 3)
                step = -step if turn < 0.8 else step
        moves = np.clip(moves, 0, self.largest).astype(design.dtype)
        is_useless = (moves == design).all(axis=1) | (self.objective.cost_factors(moves) >= ceiling)
        return moves[np.argsort(is_useless, kind="stable")[:_BATCH]]

    def _adjacent_pipe(self, pipe: int, draw: float) -> int:
        """Pick another pipe that shares a node with this one, given a uniform `draw`."""
        start, end = self._ends[pipe].tolist()
        others = [other for other in self._at_node[start] + self._at_node[end] if other != pipe]
        return others[int(draw * len(others))] if others else pipe
