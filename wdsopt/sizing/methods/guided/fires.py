"""Forecast the effect of moves on the binding fire flow tests."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wdsopt.hydraulics.controls import trip_heads_m
from wdsopt.hydraulics.scenarios import PipeChoices, State
from wdsopt.needs.design_evaluator import DesignEvaluator, Traced
from wdsopt.needs.fire_tests import FireTester
from wdsopt.needs.scorer import WORST_M
from wdsopt.sizing.methods.guided.forecast import TabulatedForecast
from wdsopt.sizing.methods.guided.linear import LinearisedInstant, Topology
from wdsopt.sizing.problem.mains import Alternatives

_MOST_FIRES, _MOST_EFFECTS = 400, 3_000_000  # the second counts limits × moves
_FEWEST_FIRES = 24  # hydrants that are forecast even if they have never failed
_JUNCTIONS_PER_FIRE = 3
_NEARBY_M = 3.0  # junctions within this margin of the tightest one are forecast too
_NO_VALVES = np.zeros(0, int)


class FireForecaster:
    """A hydrant binds once it has failed in any design. All searchers share one forecaster."""

    def __init__(
        self, topology: Topology, evaluator: DesignEvaluator, choices: PipeChoices
    ) -> None:
        assert evaluator.tester
        self._topology, self._evaluator, self._tester = topology, evaluator, evaluator.tester
        self._has_failed = np.zeros(len(evaluator.fire_caution_m), bool)
        self._trip_heads_m = trip_heads_m(topology.network)
        self._first_instants = None
        if np.isfinite(self._trip_heads_m).any():
            instants = replace(self._tester.fires, event=None)
            self._first_instants = FireTester(topology.network, instants, choices=choices)

    def record_failures(self, run: Traced) -> None:
        self._has_failed |= ~(run.fire_margins_m >= self._evaluator.fire_caution_m)

    def forecast(
        self,
        design: np.ndarray,
        run: Traced,
        moves: Alternatives,
        rerouting: float,
        only_failing: bool,
        rng: np.random.Generator,
        is_over: Callable[[], bool],
    ) -> TabulatedForecast:
        """Forecast the margins at each binding hydrant and at its tightest junctions."""
        topology, mains, evaluator = self._topology, self._topology.mains, self._evaluator
        which = self._binding(
            run.fire_margins_m - evaluator.fire_caution_m, moves.options.size, only_failing
        )
        head_m, flow_m3s, spare_m = self._solved(design, which, evaluator.fire_start(run.traces[0]))
        spare_m -= evaluator.fire_caution_m[which, None]
        flow_m3s, per_flow = mains.merged(flow_m3s), mains.link_velocity_per_flow(design)
        margins, effects = [np.zeros(0)], [np.zeros((0, *moves.options.shape))]
        for fire, hydrant in enumerate(self._tester.fires.hydrants[which]):
            if is_over() or np.isnan(head_m[fire, 0]):
                continue
            junctions = self._critical_junctions(spare_m[fire], hydrant)
            instant = LinearisedInstant(
                topology, head_m[fire], flow_m3s[fire], per_flow, _NO_VALVES
            )
            bypass = rerouting * instant.bypass_share(rng) if rerouting else np.zeros(1)
            of_heads = np.zeros((topology.junctions, len(junctions)))
            of_heads[junctions, np.arange(len(junctions))] = 1
            by_held_flow, _ = instant.gradients(of_heads, np.zeros((len(per_flow), len(junctions))))
            margins.append(spare_m[fire, junctions])
            effects.append(
                mains.by_decision(by_held_flow[:, None] * instant.held_flows(moves, bypass)[0])
            )
        return TabulatedForecast(np.concatenate(margins), np.concatenate(effects))

    def _solved(
        self, design: np.ndarray, which: np.ndarray, start: State | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Heads, flows and spare heads in these fires.

        Once a rule has tripped a pump, the heads tell nothing of what pipes would help. So such a
        fire is taken at its first instant, and the rule's pressure counts as a limit.
        """
        head_m, flow_m3s = self._tester.solutions(design, which, start)
        spare_m = self._tester.spare_m(head_m, which)
        if self._first_instants is None:
            return head_m, flow_m3s, spare_m
        is_tripped = ~(spare_m.min(axis=1) > -WORST_M)
        if is_tripped.any():
            first = self._first_instants.solutions(design, which[is_tripped], start)
            head_m[is_tripped], flow_m3s[is_tripped] = first
            spare_m = self._tester.spare_m(head_m, which)
        above_m = head_m[:, : len(self._trip_heads_m)] - self._trip_heads_m
        matters = is_tripped[:, None] | (above_m > 0)  # the others survive that rule's action
        return head_m, flow_m3s, np.where(matters, np.minimum(spare_m, above_m), spare_m)

    def _binding(self, margins_m: np.ndarray, moves: int, only_failing: bool) -> np.ndarray:
        order = np.nan_to_num(margins_m, nan=np.inf).argsort(kind="stable")
        is_wanted = (self._has_failed[order] & (not only_failing)) | (margins_m[order] < 0)
        is_wanted[:_FEWEST_FIRES] = True
        return order[is_wanted][: int(np.clip(_MOST_EFFECTS // moves, _FEWEST_FIRES, _MOST_FIRES))]

    def _critical_junctions(self, spare_m: np.ndarray, hydrant: int) -> np.ndarray:
        """The hydrant, and the tightest junctions that are local minima of the margin."""
        is_worst = self._topology.is_local_minimum(np.arange(len(spare_m)), spare_m)
        near = np.flatnonzero(is_worst & (spare_m < max(spare_m.min(), 0) + _NEARBY_M))
        tightest = near[spare_m[near].argsort()[:_JUNCTIONS_PER_FIRE]]
        return np.union1d(tightest, [hydrant])
