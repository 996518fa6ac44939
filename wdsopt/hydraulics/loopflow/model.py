"""Precompute the loop-flow solver's tables, which are the same for all designs of a problem."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from wdsopt.hydraulics.lanes import WIDTH, lane_array
from wdsopt.hydraulics.ldl import (
    INDEX,
    Pattern,
    elimination_order,
    entry_positions,
    factor_pattern,
)
from wdsopt.hydraulics.loopflow.basis import loop_basis
from wdsopt.hydraulics.loopflow.instant import demands_m3s, fixed_heads_m
from wdsopt.hydraulics.loopflow.losses import head_losses
from wdsopt.hydraulics.loopflow.tables import Bounds, Laws, LoopArrays, Loops, OptionTables, Signed
from wdsopt.hydraulics.measures import Condition
from wdsopt.hydraulics.pipe_laws import AREA, FIELDS, minor_loss_factor, pipe_fields
from wdsopt.hydraulics.pump_laws import Piece, pump_pieces
from wdsopt.hydraulics.scenarios import PipeChoices
from wdsopt.network.connectivity import cut_off
from wdsopt.network.model import HeadLoss

_LEAST_FLOW_SCALE_M3S = 1e-4


class LoopModel:
    """A problem's tables, which any number of threads may share."""

    def __init__(self, choices: PipeChoices, conditions: tuple[Condition, ...]) -> None:
        self.network = network = conditions[0].network
        self.choices, links = choices, network.links
        self._is_open = links.is_open.copy()
        self._is_open[[pump.link for pump in network.pumps if pump.speed == 0]] = False
        # Closed links are left out, but for those that give a shut-off part its head.
        shut_off = cut_off(network, self._is_open)
        usable = self._is_open | shut_off[links.start] | shut_off[links.end]
        usable[choices.links] = True
        self.basis = loop_basis(network, usable)

        members = abs(self.basis.loops)
        self._loop_order = elimination_order(members @ members.T)
        incidence = csr_array(self.basis.loops[self._loop_order].T)
        #: The link in each slot, and −1 where the slot points against it.
        self.links, self.direction, series_start = _arrange(incidence, usable)
        self.slot_of = np.full(len(links), -1)
        self.slot_of[self.links] = np.arange(len(self.links))
        #: [slots, loops]
        self.incidence = csr_array(incidence[self.links] * self.direction[:, None])
        self.fixed_heads_m = np.array(
            [fixed_heads_m(network, each.scenario) for each in conditions]
        )

        self.laws, self._fields = self._laws_and_fields()
        self.loops = self._loops(conditions, series_start)
        self.bounds = self._bounds(conditions)
        self.looped_slots = int(series_start[-1])
        # A branch's flow never changes, so its loss is looked up. [rows of a workspace, options]
        branch_losses = [self.option_losses(flows)[0] for flows in self.loops.tree_flow]
        fields = self._fields.reshape(-1, self._fields.shape[-1])
        self._pipe_rows = np.concatenate([fields, *branch_losses])
        self.options = self._options()

    @property
    def seconds_a_design(self) -> float:
        """A rough time per design, estimated from the problem's size."""
        columns = np.diff(self.loops.pattern.column_start).astype(float)
        per_pipe = 2 if self.laws.is_darcy else 1
        steps = len(self.links) + 2 * per_pipe * self.looped_slots + columns @ columns / 4
        return 6e-9 * (steps + 30) * len(self.fixed_heads_m)

    def workspace(self) -> LoopArrays:
        """New work arrays for a thread, with the first option of every decision in every lane."""
        slots, loop_count = self.incidence.shape

        def in_each_lane(values: np.ndarray) -> np.ndarray:
            lanes = lane_array(values.size)
            lanes[:] = values.reshape(-1, 1)
            return lanes

        pipe = in_each_lane(self._pipe_rows[:, 0])
        return LoopArrays(
            pipe=pipe,
            correction=lane_array(self.loops.head.size),
            loss=pipe[slots * FIELDS :],
            flow=in_each_lane(self.loops.tree_flow),
            head=in_each_lane(self.fixed_heads_m),
            gradient=lane_array(slots),
            guessed_gradient=lane_array(len(self.loops.series_start) - 1),
            step=lane_array(loop_count),
            scratch=lane_array(loop_count),
            jacobian=lane_array(len(self.loops.pattern.row)),
            outcome=lane_array(4),
        )

    def option_losses(self, flows_m3s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[slots, options]: the head loss, and its derivative, at a flow for each slot."""
        _, slots, options = self._fields.shape
        flows, parts = np.repeat(flows_m3s[:, None], WIDTH, axis=1), []
        for first in range(0, options, WIDTH):  # here the lanes hold options
            pipe = self._fields.take(np.arange(first, first + WIDTH), axis=2, mode="clip")
            parts.append(np.empty((2, slots, WIDTH)))
            head_losses(
                self.laws, pipe.reshape(-1, WIDTH), flows, parts[-1][0], parts[-1][1], False
            )
        losses, gradients = np.concatenate(parts, axis=2)[..., :options]
        return losses, gradients

    def _laws_and_fields(self) -> tuple[Laws, np.ndarray]:
        network, links, choices = self.network, self.network.links, self.choices
        width = choices.diameter_m.shape[1]
        is_pipe = links.is_pipe & self._is_open
        diameter_m = np.repeat(np.where(is_pipe, links.diameter_m, 0.0)[:, None], width, axis=1)
        roughness = np.repeat(np.where(is_pipe, links.roughness, 1.0)[:, None], width, axis=1)
        diameter_m[choices.links], roughness[choices.links] = choices.diameter_m, choices.roughness
        fields = pipe_fields(network, links.length_m[:, None], diameter_m, roughness)

        curves: dict[int, list[Piece]] = {}
        for pump in network.pumps:
            if self._is_open[pump.link]:  # the first guess reads its AREA as a typical flow
                curves[pump.link], fields[pump.link, :, AREA] = pump_pieces(network, pump)
        pieces = [curves.get(link, []) for link in self.links.tolist()]
        is_special = (diameter_m == 0).any(axis=1) | (links.minor_loss > 0)
        laws = Laws(
            is_darcy=network.options.head_loss is HeadLoss.DARCY_WEISBACH,
            special_slots=np.flatnonzero(is_special[self.links]).astype(INDEX),
            minor_factor=minor_loss_factor(links.minor_loss[self.links]),
            direction=self.direction,
            piece_start=np.cumsum([0, *map(len, pieces)]).astype(INDEX),
            pieces=np.array([piece for curve in pieces for piece in curve]).reshape(-1, 4),
        )
        return laws, fields[self.links].transpose(2, 0, 1).copy()  # [FIELDS, slots, options]

    def _loops(self, conditions: tuple[Condition, ...], series_start: np.ndarray) -> Loops:
        series = self.incidence[series_start[:-1]]
        series.sort_indices()
        pattern = factor_pattern(abs(series).T @ abs(series))
        demands = np.array([demands_m3s(self.network, each.scenario) for each in conditions])
        tree_flows = np.array([self.basis.tree_flows(row)[self.links] for row in demands])
        heads = [self.basis.loop_heads(row)[self._loop_order] for row in self.fixed_heads_m]
        return Loops(
            series_start=series_start.astype(INDEX),
            series_loops=Signed(
                series.indptr.astype(INDEX), series.indices.astype(INDEX), series.data
            ),
            series_entries=_jacobian_entries(series, pattern),
            pattern=pattern,
            tree_flow=tree_flows * self.direction,
            head=np.array(heads),
            flow_scale=max(float(abs(demands).sum(axis=1).min()) / 10, _LEAST_FLOW_SCALE_M3S),
        )

    def _bounds(self, conditions: tuple[Condition, ...]) -> Bounds:
        basis, slots = self.basis, self.slot_of[self.basis.tree_link]
        heads = [np.column_stack([each.min_head_m, each.max_head_m]) for each in conditions]
        velocity = np.array(
            [
                np.column_stack([c.min_velocity_ms, c.max_velocity_ms])[self.links]
                for c in conditions
            ]
        )
        return Bounds(
            tree=np.column_stack([basis.order, basis.parent, slots]).astype(INDEX),
            tree_sign=basis.tree_sign * self.direction[slots],
            head=np.array(heads),
            velocity=velocity,
            limited_slots=np.flatnonzero(np.isfinite(velocity).any(axis=(0, 2))).astype(INDEX),
            pump_slots=np.flatnonzero(np.diff(self.laws.piece_start)).astype(INDEX),
        )

    def _options(self) -> OptionTables:
        slots, conditions = len(self.links), len(self.fixed_heads_m)
        decision = np.full(slots, -1)
        decision[self.slot_of[self.choices.links]] = self.choices.decision
        is_looped = np.arange(slots) < self.looped_slots
        is_read = np.tile(is_looped, (FIELDS, 1))
        is_read[AREA, self.bounds.limited_slots] = True
        is_read = np.concatenate([is_read.ravel(), np.tile(~is_looped, conditions)])
        owner = np.tile(decision, FIELDS + conditions)
        rows = np.flatnonzero(is_read & (np.ptp(self._pipe_rows, axis=1) > 0))
        rows = rows[np.argsort(owner[rows], kind="stable")]
        start = np.searchsorted(owner[rows], np.arange(decision.max() + 2))
        return OptionTables(start.astype(INDEX), rows.astype(INDEX), self._pipe_rows[rows])


def _arrange(incidence: csr_array, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The link in each slot, its direction, and the slot that starts each series."""
    incidence.sort_indices()
    direction, starts = np.ones(len(usable)), incidence.indptr.tolist()
    loops, signs = incidence.indices.tolist(), incidence.data
    series: dict[tuple[tuple[int, ...], bytes], list[int]] = {}
    branches = []
    for link in np.flatnonzero(usable).tolist():
        first, end = starts[link : link + 2]
        if first == end:
            branches.append(link)
            continue
        direction[link] = signs[first]
        key = tuple(loops[first:end]), (signs[first:end] * signs[first]).tobytes()
        series.setdefault(key, []).append(link)
    groups = [series[key] for key in sorted(series)]
    links = np.array([link for group in (*groups, branches) for link in group])
    return links, direction[links], np.cumsum([0, *map(len, groups)])


def _jacobian_entries(series: csr_array, pattern: Pattern) -> Signed:
    """A series adds its gradient to an entry for each pair of the loops that it lies in."""
    spans = list(pairwise(series.indptr.tolist()))
    pairs = [(i, j) for first, end in spans for i in range(first, end) for j in range(first, i + 1)]
    later, earlier = np.array(pairs, dtype=int).reshape(-1, 2).T
    counts = np.diff(series.indptr)
    return Signed(
        np.cumsum([0, *(counts * (counts + 1) // 2)]).astype(INDEX),
        entry_positions(pattern, series.indices[later], series.indices[earlier]).astype(INDEX),
        series.data[later] * series.data[earlier],
    )
