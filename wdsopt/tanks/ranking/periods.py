"""Simulate a network with a new tank over successive periods, for many tanks at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import UNUSUAL, Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import AS_IT_IS, Scenario, State, Variants
from wdsopt.hydraulics.simulation import ABSURD_PRESSURE_M
from wdsopt.network.model import Network
from wdsopt.tanks.added import WithTank
from wdsopt.tanks.ranking.problem import Score

MOST_PERIODS = 7
_CHATTER_FACTOR = 20  # steps taken for each that was asked for; controls add far fewer
_MOST_CHATTER_NODE_STEPS = 15_000_000


class Period(NamedTuple):
    """What happened in one of the problem's periods. Levels and water are the new tank's."""

    solved: bool  # to its end, with no scored junction cut off
    chatters: bool  # EPANET took very many, very short time steps
    score_m: float
    steps: int
    unbalanced_steps: int
    others_phantom_m3: float  # released by the network's own tanks while they held nothing
    start_head_m: float = np.nan
    end_head_m: float = np.nan
    lowest_head_m: float = np.nan
    highest_head_m: float = np.nan
    drawdown_m: float = 0.0  # the deepest fall of the level, which may run on past the period's end
    zigzag_m: float = 0.0  # the largest up-down-up of the level on successive steps
    peak_flow_m3s: float = 0.0
    released_m3: float = 0.0
    phantom_m3: float = 0.0


#: Whether a tank's run can end with these periods.
StopRule = Callable[[TankDesign, list[Period]], bool]


def _usual_steps(network: Network, step_s: int) -> int:
    return _CHATTER_FACTOR * (network.times.duration_s // step_s + 1)


def chatter_step_limit(network: Network, runs: int) -> int:
    """Return the step limit for each of `runs` chattering runs, repeated to get their scores."""
    usual = _usual_steps(network, network.times.hydraulic_step_s)
    return max(usual, _MOST_CHATTER_NODE_STEPS // (runs * len(network.nodes)))


class TankSimulator:
    """Simulates a network with no new tank, or with one that can be moved. Thread-safe."""

    def __init__(
        self,
        model: Network | WithTank,
        score: Score,
        scored: np.ndarray,
        most_unbalanced_steps: int = Scenario.most_steps,
        solver: Solver = Solver.CONTINUING,
        threads: int = 1,
    ) -> None:
        self._network = model if isinstance(model, Network) else model.network
        self._model = None if isinstance(model, Network) else model
        self._score, self._scored = score, np.flatnonzero(scored)
        self._most_unbalanced, self._solver = most_unbalanced_steps, solver
        self._threads = threads
        self._evaluator = cache(self._open)

    @property
    def width(self) -> int:
        """How many tanks are best run at once."""
        return self._evaluator(Scenario.most_steps).width

    def periods(self, count: int) -> list[Period]:
        """Run `count` periods of the network as it is written, until one is unsolved."""
        most_steps = None if self._model else chatter_step_limit(self._network, 1)
        return self._runs(AS_IT_IS, count, lambda *_: False, most_steps)[0]

    def runs(
        self,
        designs: Sequence[TankDesign],
        count: int,
        enough: StopRule = lambda *_: False,
        most_steps: int | None = None,
    ) -> list[list[Period]]:
        """Run each design's periods. One beyond `most_steps` counts as chattering and unsolved."""
        assert self._model
        found: dict[TankDesign, list[Period]] = {}
        for step_s in {design.step_s for design in designs}:
            alike = [design for design in designs if design.step_s == step_s]

            def ends(row: int, periods: list[Period], alike: list[TankDesign] = alike) -> bool:
                return enough(alike[row], periods)

            runs = self._runs(self._model.variants(alike), count, ends, most_steps)
            found |= zip(alike, runs, strict=True)
        return [found[design] for design in designs]

    def _runs(
        self,
        variants: Variants,
        count: int,
        ends: Callable[[int, list[Period]], bool],
        most_steps: int | None,
    ) -> list[list[Period]]:
        """Each period starts from the whole state that the last one left."""
        times, tanks = self._network.times, variants.tanks
        step_s = int(tanks["step_s"][0]) if len(tanks) else times.hydraulic_step_s
        usual = _usual_steps(self._network, step_s)
        evaluator = self._evaluator(most_steps or usual)
        usual = min(usual, most_steps or usual)
        runs = [list[Period]() for _ in range(variants.rows)]
        rows = np.arange(variants.rows)
        state = None
        for number in range(count):
            own = variants._replace(tanks=tanks[rows] if len(tanks) else tanks)
            outcomes = evaluator.evaluate(own, (number,), start=state)
            for row, solved, values in zip(
                rows, outcomes.solved[:, 0], outcomes.values[:, 0], strict=True
            ):
                start_m = (
                    runs[row][-1].end_head_m if number else self._start_head_m(tanks[row : row + 1])
                )
                runs[row].append(self._period(evaluator.layout, solved, values, usual, start_m))
            goes_on = [runs[row][-1].solved and not ends(int(row), runs[row]) for row in rows]
            rows, state = rows[goes_on], State(*(part[goes_on] for part in outcomes.state))
            if not len(rows):
                break
        return runs

    def _open(self, most_steps: int) -> Evaluator:
        span_s = self._network.times.duration_s
        limited = Scenario(most_steps=most_steps, most_unbalanced_steps=self._most_unbalanced)
        ends_s = range(span_s, (MOST_PERIODS + 1) * span_s, span_s)
        scenarios = [
            replace(limited, start_s=end - span_s, end_s=end, state_at_s=end) for end in ends_s
        ]
        return Evaluator(
            self._network,
            scenarios,
            solver=self._solver,
            threads=self._threads,
            scored=self._scored,
            unwanted=UNUSUAL,
        )

    def _start_head_m(self, added: np.ndarray) -> float:
        if len(added):
            return float(added["floor_m"][0] + added["level_m"][0])
        tank = self._network.tanks[-1] if self._model else None  # the new one is written last
        return self._network.nodes.elevation_m[tank.node] + tank.initial_level_m if tank else np.nan

    def _period(
        self,
        layout: MeasureLayout,
        solved: bool,
        values: np.ndarray,
        usual_steps: int,
        start_m: float,
    ) -> Period:
        def last(measure: Measure) -> float:
            return float(values[layout[measure].stop - 1])

        lowest_m, mean_m = (
            last(Measure.LOWEST_SCORED_HEIGHT),
            last(Measure.LOWEST_MEAN_SCORED_HEIGHT),
        )
        solved = bool(solved and lowest_m > -ABSURD_PRESSURE_M)
        score_m = (mean_m if self._score is Score.MEAN else lowest_m) if solved else np.nan
        period = Period(
            solved,
            last(Measure.STEPS) > usual_steps,
            score_m * self._network.options.specific_gravity,
            int(last(Measure.STEPS)),
            int(last(Measure.UNBALANCED_STEPS)),
            float(values[layout[Measure.PHANTOM_VOLUME]][: -1 if self._model else None].sum()),
        )
        if not self._model:
            return period
        extremes = Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD
        low_m, high_m = (float(values[layout[one]][layout.tanks[-1]]) for one in extremes)
        end_m = last(Measure.FINAL_HEAD) if last(Measure.STEPS) > 1 else start_m
        return period._replace(
            start_head_m=start_m,
            end_head_m=end_m,
            lowest_head_m=low_m,
            highest_head_m=high_m,
            drawdown_m=max(last(Measure.DRAWDOWN), high_m - end_m + start_m - low_m),
            zigzag_m=last(Measure.ZIGZAG),
            peak_flow_m3s=last(Measure.PEAK_TANK_FLOW),
            released_m3=last(Measure.RELEASED_VOLUME),
            phantom_m3=last(Measure.PHANTOM_VOLUME),
        )
