"""Split-pipe designs by successive linear programmes (after Alperovits and Shamir 1977).

With its flow fixed, a pipe's cost is a convex, piecewise linear function of its head loss, so the
cheapest network is a linear programme. Loop corrections join it, linearised in a trust region.
"""

from collections.abc import Generator
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.sizing.methods.highs import quiet_highs, set_model

_PIVOTS_PER_STEP = 400
#: How far a loop's correction may move in each programme, as a share of its mean flow.
_TRUST_REGIONS = (0.1, 0.1, 0.05, 0.03, 0.015, 0.005, 0.001)
_SLACK_PENALTY = 0.05  # for a metre of slack, as a share of the whole cost


class SplitDesign(NamedTuple):
    cost: float
    flows_m3s: np.ndarray  # by slot
    narrow: np.ndarray  # by decision: the two options that share the pipe
    wide: np.ndarray
    narrow_share: np.ndarray


class SplitPipeProgramme:
    """The programme for one condition, with minimum heads and maximum velocities.

    It needs one pipe per decision. A row equates a slot's loss to the head between its ends. The
    columns are the heads, the segments of each pipe's convex hull of cost against loss, the loop
    corrections, and two penalised slacks per row.
    """

    def __init__(self, model: LoopModel, option_cost: np.ndarray, typical_cost: float) -> None:
        self.model, choices, links = model, model.choices, model.network.links
        by_decision = np.argsort(choices.decision)
        self.slots = model.slot_of[choices.links[by_decision]]
        self._area_m2 = np.pi / 4 * choices.diameter_m[by_decision] ** 2
        losses = model.option_losses(np.full(len(model.links), model.loops.flow_scale / 2))[0]
        hulls = [_lower_hull(*pair) for pair in zip(losses[self.slots], option_cost, strict=True)]
        vertices = max(2, *map(len, hulls))
        self._hull = np.array([row + row[-1:] * (vertices - len(row)) for row in hulls])
        self._costs = np.take_along_axis(option_cost, self._hull, axis=1)
        self._area_m2 = np.take_along_axis(self._area_m2, self._hull, axis=1)
        self._penalty = _SLACK_PENALTY * typical_cost

        rows, junctions = np.arange(len(model.links)), model.network.nodes.junction_count
        ends = np.concatenate([links.start[model.links], links.end[model.links]])
        signs = np.concatenate([model.direction, -model.direction])
        drops = csc_array((signs, (np.tile(rows, 2), ends)), (len(rows), len(model.network.nodes)))
        self._fixed_drop_m = drops @ model.fixed_heads_m[0]
        identity = csc_array(eye_array(len(rows)))
        steps = -identity[:, np.repeat(self.slots, vertices - 1)]
        blocks = [drops[:, :junctions], steps, identity, -identity, csc_array(model.incidence)]
        self._matrix = csc_array(hstack(blocks))
        self._loop_entries = slice(self._matrix.nnz - model.incidence.nnz, None)
        self._steps = slice(junctions, junctions + steps.shape[1])

        self._basis: highspy.HighsBasis | None = None
        self._highs = quiet_highs(
            presolve="off",
            simplex_dual_edge_weight_strategy=1,  # Devex: no set-up after a change of matrix
            simplex_iteration_limit=_PIVOTS_PER_STEP,
        )

    def descend(
        self, flows_m3s: np.ndarray, to_beat: float
    ) -> Generator[None, None, SplitDesign | None]:
        """Improve flows that satisfy continuity, yielding between short slices of work.

        Give up once `to_beat` is out of reach.
        """
        members = abs(self.model.incidence)
        # Until a programme has chosen sizes, take those that carry the flow at about 1 m/s.
        vertex = abs(np.log(self._area_m2 / (abs(flows_m3s[self.slots, None]) + 1e-9))).argmin(
            axis=1
        )
        position, cost = vertex.astype(float), np.inf
        for number, trust in enumerate(_TRUST_REGIONS):
            losses, gradients = self.model.option_losses(flows_m3s)
            gradient = gradients[:, 0].copy()
            gradient[self.slots] = _interpolate(self._on_hull(gradients), position)
            reach = trust * (abs(flows_m3s) @ members) / members.sum(axis=0)
            spans = self._set_model(flows_m3s, losses, gradient, reach)
            values = yield from self._optimise()
            if values is None:
                return None
            previous, cost = cost, self._costs[:, 0].sum() + self._highs.getObjectiveValue()
            used = abs(values[self._steps]).reshape(spans.shape)
            position = (used / np.maximum(spans, 1e-12)).sum(axis=1).clip(0, spans.shape[1])
            flows_m3s = flows_m3s + self.model.incidence @ values[len(values) - len(reach) :]
            if number >= 1 and cost - 3 * abs(previous - cost) > to_beat:
                return None
        vertex = np.minimum(position.astype(int), self._hull.shape[1] - 2)
        wide, narrow = (self._hull[np.arange(len(vertex)), vertex + down] for down in (0, 1))
        return SplitDesign(cost, flows_m3s, narrow, wide, position - vertex)

    def _on_hull(self, by_slot: np.ndarray) -> np.ndarray:
        return by_slot[self.slots[:, None], self._hull]

    def _set_model(
        self, flows_m3s: np.ndarray, losses: np.ndarray, gradient: np.ndarray, reach: np.ndarray
    ) -> np.ndarray:
        """Pass HiGHS the programme at these flows. Return each hull segment's loss (m)."""
        bounds, flows = self.model.bounds, flows_m3s[self.slots, None]
        hull_losses = self._on_hull(losses)
        spans = np.maximum(np.diff(abs(hull_losses), axis=1), 0.0)
        allowed = abs(flows) <= self._area_m2[:, 1:] * bounds.velocity[0, self.slots, 1:]
        savings = np.diff(self._costs, axis=1) / np.maximum(spans, 1e-6)
        signed = np.sign(flows) * spans * allowed
        fixed_m = losses[:, 0].copy()
        fixed_m[self.slots] = hull_losses[:, 0]
        fixed_m -= self._fixed_drop_m

        lowest_m, slack = bounds.head[0, :, 0], np.zeros(2 * len(fixed_m))
        costs = np.zeros_like(lowest_m), savings * np.sign(flows), slack + self._penalty, 0 * reach
        lower = lowest_m, np.minimum(signed, 0), slack, -reach
        upper = np.full_like(lowest_m, np.inf), np.maximum(signed, 0), slack + np.inf, reach
        matrix = self._matrix.copy()
        matrix.data[self._loop_entries] *= -gradient[matrix.indices[self._loop_entries]]
        columns = np.concatenate(lower, axis=None), np.concatenate(upper, axis=None)
        set_model(
            self._highs, np.concatenate(costs, axis=None), matrix, columns, (fixed_m, fixed_m)
        )
        if self._basis is not None:
            self._highs.setBasis(self._basis)
        return spans

    def _optimise(self) -> Generator[None, None, np.ndarray | None]:
        status = highspy.HighsModelStatus.kIterationLimit
        while status == highspy.HighsModelStatus.kIterationLimit:
            self._highs.run()
            status = self._highs.getModelStatus()
            yield
        if status != highspy.HighsModelStatus.kOptimal:
            self._basis = None
            return None
        self._basis = self._highs.getBasis()
        return np.array(self._highs.getSolution().col_value)


def _lower_hull(losses: np.ndarray, costs: np.ndarray) -> list[int]:
    """The options on the lower convex hull of cost against loss, from the least loss on."""
    hull: list[int] = []

    def saving(a: int, b: int) -> float:
        return (costs[a] - costs[b]) / (losses[b] - losses[a])

    for option in np.lexsort((costs, losses)).tolist():
        if hull and costs[option] >= costs[hull[-1]]:
            continue
        while len(hull) > 1 and saving(hull[-2], hull[-1]) < saving(hull[-1], option):
            hull.pop()
        hull.append(option)
    return hull


def _interpolate(values: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Interpolate each row at a fractional position."""
    vertex, rows = np.minimum(position.astype(int), values.shape[1] - 2), np.arange(len(values))
    return values[rows, vertex] + (position - vertex) * (
        values[rows, vertex + 1] - values[rows, vertex]
    )


def shift_loop_flow(
    model: LoopModel, flows_m3s: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Shift flow round a loop, so that another of its pipes carries none.

    Cheap networks are trees apart from one nearly idle pipe in each loop.
    """
    looped = model.looped_slots
    cycles, flows = model.incidence[:looped].toarray(), flows_m3s[:looped]
    # Combine the loops until each holds just one of the pipes with the least flow.
    waiting = np.ones(cycles.shape[1], dtype=bool)
    while waiting.any():
        weakest = np.where(cycles[:, waiting].any(axis=1), abs(flows), np.inf).argmin()
        loop = np.flatnonzero(waiting & (cycles[weakest] != 0))[0]
        waiting[loop], cycle = False, cycles[:, loop] / cycles[weakest, loop]
        cycles -= np.outer(cycle, cycles[weakest])
        cycles[:, loop] = cycle
    cycle = cycles[:, rng.integers(cycles.shape[1])]
    shifts = -(flows * cycle)[cycle != 0]
    shifts = shifts[np.argsort(abs(shifts))]
    moved = flows_m3s.copy()
    moved[:looped] += cycle * shifts[min(rng.geometric(0.15), len(shifts) - 1)]
    return moved
