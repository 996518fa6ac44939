"""Forecast what moves would do to the hydrants that bind."""

from collections.abc import Callable

import numpy as np

from wdsopt.checking.design_evaluator import DesignEvaluator, Traced
from wdsopt.sizing.methods.guided.forecast import Tabulated
from wdsopt.sizing.methods.guided.linear import LinearisedInstant, Topology
from wdsopt.sizing.problem.mains import Alternatives

_MOST_FIRES, _MOST_EFFECTS = 400, 3_000_000  # the second counts limits × moves
_TIGHTEST = 24  # are watched before any has failed
_JUNCTIONS_A_FIRE = 3
_NEARBY_M = 3.0  # a junction with no more to spare than this, over the tightest, is watched too
_NO_VALVES = np.zeros(0, int)


class FireForecaster:
    """A hydrant binds once it has failed in any design. Lanes share one forecaster."""

    def __init__(self, topology: Topology, judge: DesignEvaluator) -> None:
        assert judge.tester
        self._topology, self._judge, self._tester = topology, judge, judge.tester
        self._has_failed = np.zeros(len(judge.fire_caution_m), bool)

    def note(self, run: Traced) -> None:
        self._has_failed |= ~(run.fire_margins_m >= self._judge.fire_caution_m)

    def forecast(
        self,
        design: np.ndarray,
        run: Traced,
        moves: Alternatives,
        optimism: float,
        only_failing: bool,
        rng: np.random.Generator,
        is_over: Callable[[], bool],
    ) -> Tabulated:
        """In each binding fire, for the hydrant and the junctions with the least to spare."""
        topology, mains, judge = self._topology, self._topology.mains, self._judge
        which = self._binding(
            run.fire_margins_m - judge.fire_caution_m, moves.options.size, only_failing
        )
        head_m, flow_m3s = self._tester.solutions(design, which, judge.fire_start(run.traces[0]))
        spare_m = self._tester.spare_m(head_m, which) - judge.fire_caution_m[which, None]
        flow_m3s, per_flow = mains.merged(flow_m3s), mains.link_velocity_per_flow(design)
        margins, effects = [np.zeros(0)], [np.zeros((0, *moves.options.shape))]
        for fire, hydrant in enumerate(self._tester.fires.hydrants[which]):
            if is_over() or np.isnan(head_m[fire, 0]):
                continue
            junctions = self._watched(spare_m[fire], hydrant)
            instant = LinearisedInstant(
                topology, head_m[fire], flow_m3s[fire], per_flow, _NO_VALVES
            )
            bypass = optimism * instant.bypass_share(rng) if optimism else np.zeros(1)
            of_heads = np.zeros((topology.junctions, len(junctions)))
            of_heads[junctions, np.arange(len(junctions))] = 1
            by_push, _ = instant.gradients(of_heads, np.zeros((len(per_flow), len(junctions))))
            margins.append(spare_m[fire, junctions])
            effects.append(mains.by_decision(by_push[:, None] * instant.pushes(moves, bypass)[0]))
        return Tabulated(np.concatenate(margins), np.concatenate(effects))

    def _binding(self, margins_m: np.ndarray, moves: int, only_failing: bool) -> np.ndarray:
        order = np.nan_to_num(margins_m, nan=np.inf).argsort(kind="stable")
        is_wanted = (self._has_failed[order] & (not only_failing)) | (margins_m[order] < 0)
        is_wanted[:_TIGHTEST] = True
        return order[is_wanted][: int(np.clip(_MOST_EFFECTS // moves, _TIGHTEST, _MOST_FIRES))]

    def _watched(self, spare_m: np.ndarray, hydrant: int) -> np.ndarray:
        """Of neighbours, only the worst: the others fare as it does."""
        is_worst = self._topology.is_local_minimum(np.arange(len(spare_m)), spare_m)
        near = np.flatnonzero(is_worst & (spare_m < max(spare_m.min(), 0) + _NEARBY_M))
        tightest = near[spare_m[near].argsort()[:_JUNCTIONS_A_FIRE]]
        return np.union1d(tightest, [hydrant])
