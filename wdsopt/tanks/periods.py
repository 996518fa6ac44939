"""Follow a network with a new tank through one continuous run, a period at a time."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import Measure, Trace
from wdsopt.hydraulics.scenarios import AS_IT_IS, AddedTank, Variants, whole_period
from wdsopt.hydraulics.simulation import ABSURD_PRESSURE_M
from wdsopt.network.model import Network
from wdsopt.tanks.design import TankDesign, WithTank
from wdsopt.tanks.problem import Score

MOST_PERIODS = 7
_CHATTER_FACTOR = 20  # steps taken for each that was asked for; controls add far fewer
_PATIENT_NODE_STEPS = 15_000_000


class Period(NamedTuple):
    """What happened in one of the problem's periods. Levels and water are the new tank's."""

    solved: bool  # to its end, with no scored junction cut off
    chatters: bool  # EPANET cut its time step to slivers, over and over
    score_m: float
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


class TankSimulator:
    """A network without a new tank, or with one that can be moved. Threads may share it."""

    def __init__(
        self,
        model: Network | WithTank,
        score: Score,
        scored: np.ndarray,
        most_unbalanced_steps: float = np.inf,
    ) -> None:
        network = self._network = model if isinstance(model, Network) else model.network
        self._model = None if isinstance(model, Network) else model
        self._reduce = np.mean if score is Score.MEAN else np.min
        self._scored, self._most_unbalanced = scored, most_unbalanced_steps
        end_s = MOST_PERIODS * network.times.duration_s
        self._evaluator = Evaluator(network, [replace(whole_period(network), end_s=end_s)])

    def periods(
        self, design: TankDesign | None = None, highest_m: float = np.inf, patient: bool = False
    ) -> Iterator[Period]:
        """With the tank made into `design`, if that is given. They end with one that is unsolved.

        So counts one in which the tank rises above `highest_m`, and one that chatters: if
        `patient`, only after a long while.
        """
        times, model = self._network.times, self._model
        step_s = (design and design.step_s) or times.hydraulic_step_s
        usual = _CHATTER_FACTOR * (times.duration_s // step_s + 1)
        most = max(usual, patient * _PATIENT_NODE_STEPS // len(self._network.nodes))
        tank = self._network.nodes.index[model.tank] if model else -1
        variant = self._variant(model, design, step_s) if model and design else AS_IT_IS
        score_m, heads_m = np.inf, []
        with closing(self._evaluator.follow(variant, period_s=times.duration_s)) as parts:
            for part in parts:
                score_m = np.minimum(score_m, self._score_m(part))
                heads_m.append(part.head_m[:, tank])
                steps, unbalanced = part[Measure.STEPS][0], part[Measure.UNBALANCED_STEPS][0]
                is_given_up = (
                    np.isnan(score_m) or steps > most or unbalanced > self._most_unbalanced
                )
                is_given_up |= part[Measure.HIGHEST_HEAD][tank] > highest_m
                if not (part.is_complete or is_given_up):
                    continue
                solved = part.solved and not is_given_up
                is_new = (part.layout.tanks == tank) & bool(model)
                yield Period(
                    bool(solved),
                    bool(steps > usual),
                    float(score_m) if solved else np.nan,
                    int(unbalanced),
                    float(part[Measure.PHANTOM_VOLUME][~is_new].sum()),
                    *(_tank_figures(np.concatenate(heads_m), part, is_new) if model else ()),
                )
                if not solved:
                    return
                score_m, heads_m = np.inf, []

    def _score_m(self, part: Trace) -> float:
        """Steps that EPANET inserts are not scored. NaN where a junction is cut off."""
        head_m = part.head_m[part.times_s % self._network.times.report_step_s == 0]
        pressure_m = self._network.pressure_at(head_m)[:, self._scored]
        if not pressure_m.min(initial=0) > -ABSURD_PRESSURE_M:
            return np.nan
        return self._reduce(pressure_m, axis=1).min(initial=np.inf)

    def _variant(self, model: WithTank, design: TankDesign, step_s: int) -> Variants:
        nodes, links = self._network.nodes, self._network.links
        places = nodes.index[model.tank], links.index[model.pipe], nodes.index[design.node]
        tank = design.elevation_m, design.initial_level_m, design.height_m, design.diameter_m
        riser = design.pipe_length_m, design.pipe_diameter_m
        return Variants(tank=AddedTank(*places, *tank, *riser, step_s))


def _tank_figures(heads_m: np.ndarray, trace: Trace, is_new: np.ndarray) -> Iterator[float]:
    start_m, end_m, low_m, high_m = heads_m[0], heads_m[-1], heads_m.min(), heads_m.max()
    fall_m = (np.maximum.accumulate(heads_m) - heads_m).max()
    rises_m = np.diff(heads_m)
    turns, sizes_m = rises_m[1:] * rises_m[:-1] < 0, np.abs(rises_m)
    least_m = np.minimum(np.minimum(sizes_m[:-2], sizes_m[1:-1]), sizes_m[2:])
    zigzag_m = least_m.max(initial=0.0, where=turns[1:] & turns[:-1])
    water = Measure.PEAK_TANK_FLOW, Measure.RELEASED_VOLUME, Measure.PHANTOM_VOLUME
    levels = start_m, end_m, low_m, high_m, max(fall_m, high_m - end_m + start_m - low_m), zigzag_m
    return map(float, (*levels, *(trace[measure][is_new][0] for measure in water)))
