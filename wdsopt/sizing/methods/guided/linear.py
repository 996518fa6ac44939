"""The linearisation of a solved instant: how heads and flows respond to pipes and tank levels.

A link's flow changes by ``conductance × (change of head across it) − held flow``, where the held
flow is what a new size would hold back. Continuity then gives one sparse system for the heads, as
in EPANET's own Newton step, and its transpose gives one value's gradient to all pipes at once.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from wdsopt.network.model import LinkKind
from wdsopt.sizing.problem.mains import Alternatives, Mains

_LINEAR_LOSS_MS = 0.02  # below this, head loss is taken to be linear in flow
_FRICTION_S2_M = 0.03 / 9.81  # a typical friction factor over g
_SHUT, _FREE = 1e-10, 1e3  # conductances, m²/s
_THROTTLING_M = 0.1  # a valve that loses more is taken to be regulating
_PROBES = 12


class Topology:
    """What all instants of a network share."""

    def __init__(self, mains: Mains) -> None:
        self.mains, self.network = mains, mains.network
        network = mains.network
        links, self.junctions = network.links, network.nodes.junction_count
        self.tanks = np.array([tank.node for tank in network.tanks], dtype=int)
        count, shape = len(links), (len(network.nodes), len(links))
        self.leaving = csr_array((np.ones(count), (links.start, np.arange(count))), shape)
        self.entering = csr_array((np.ones(count), (links.end, np.arange(count))), shape)
        self.outflow = self.leaving - self.entering
        self.tank_inflow = -self.outflow[self.tanks].toarray().T  # [links, tanks]

        junctions = np.arange(self.junctions)
        rows = np.concatenate([links.start, links.start, links.end, links.end, junctions])
        columns = np.concatenate([links.start, links.end, links.start, links.end, junctions])
        self._inside = (rows < self.junctions) & (columns < self.junctions)
        keys = (columns * self.junctions + rows)[self._inside]
        keys, self._slots = np.unique(keys, return_inverse=True)
        self._rows = (keys % self.junctions).astype(np.intc)
        self._starts = np.searchsorted(keys, np.arange(self.junctions + 1) * self.junctions)
        self._starts = self._starts.astype(np.intc)

    def is_local_minimum(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each of these nodes, whether no neighbour among them has a lower value."""
        links, own = self.network.links, np.full(len(self.network.nodes), np.inf)
        own[nodes] = values
        nearby = own.copy()
        np.minimum.at(nearby, links.start, own[links.end])
        np.minimum.at(nearby, links.end, own[links.start])
        return (own <= nearby)[nodes]

    def matrix(self, upstream: np.ndarray, downstream: np.ndarray) -> csc_array:
        """Assemble the system from each link's conductances to the heads at its two ends."""
        leak = np.full(self.junctions, _SHUT)  # keeps a cut-off part solvable
        entries = np.concatenate([upstream, -downstream, -upstream, downstream, leak])
        values = np.bincount(self._slots, entries[self._inside])
        return csc_array((values, self._rows, self._starts), (self.junctions,) * 2)


class Gradients(NamedTuple):
    by_held_flow: np.ndarray  # [values, mains]
    by_tank: np.ndarray  # [values, tanks]


class LinearisedInstant:
    def __init__(
        self,
        topology: Topology,
        head_m: np.ndarray,
        flow_m3s: np.ndarray,
        velocity_per_flow: np.ndarray,
        failing_valves: np.ndarray,
    ) -> None:
        """Valves that fail to hold their setting are taken to regulate, as they must."""
        self.flow_m3s, self._topology, self._failing_valves = flow_m3s, topology, failing_valves
        self._start, self._end = topology.network.links.start, topology.network.links.end
        loss_m = head_m[self._start] - head_m[self._end]
        self._upstream, self._downstream = self._conductances(loss_m, velocity_per_flow)
        self._factors = splu(
            topology.matrix(self._upstream, self._downstream),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )

    def bypass_share(self, rng: np.random.Generator) -> np.ndarray:
        """For each main, 0 if its flow has no other way, up to 1 if it can all go round.

        It is one less the link's leverage, estimated with random probes (Spielman and
        Srivastava 2011), which is exact for a branch.
        """
        mains = self._topology.mains.link
        root = np.sqrt(np.minimum(self._upstream, self._downstream))[:, None]
        probes = np.sign(rng.random((len(root), _PROBES)) - 0.5)
        head = self._solve(self._topology.outflow @ (root * probes))
        absorbed = root[mains] * (head[self._start[mains]] - head[self._end[mains]])
        return np.minimum(((probes[mains] - absorbed) ** 2).mean(axis=1), 1.0)

    def held_flows(self, moves: Alternatives, bypass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[moves, mains] each: each move's held flow, and the share of its flow that is kept.

        With the true `bypass` this is good for one move however large. With none it is the
        tangent in resistance, which errs on the safe side when many moves are made at once.
        """
        mains = self._topology.mains
        kept = 1 / (1 - bypass + bypass * moves.narrowing)
        power = mains.flow_power
        loss_ratio = (moves.narrowing * kept) ** power
        return self.flow_m3s[mains.link] * ((loss_ratio - 1) / power + 1 - kept), kept

    def response(
        self, held_flow: np.ndarray, tank_rise_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The changes of all heads and flows, given the held flow in each main."""
        topology = self._topology
        head_m, held = np.zeros(len(topology.network.nodes)), np.zeros(len(self._start))
        head_m[topology.tanks], held[topology.mains.link] = tank_rise_m, held_flow
        head_m += self._solve(topology.outflow @ (held - self._flows_from_heads(head_m)))
        return head_m, self._flows_from_heads(head_m) - held

    def gradients(self, of_heads: np.ndarray, of_flows: np.ndarray) -> Gradients:
        """Of weighted sums of heads and flows, given as [junctions, values] and [links, values]."""
        topology = self._topology
        driving = self._flows_from_heads_transposed(of_flows)
        driving[: topology.junctions] += of_heads
        adjoint = self._solve(driving, "T")
        weights = of_flows - (adjoint[self._start] - adjoint[self._end])
        by_tank = self._flows_from_heads_transposed(weights)[topology.tanks]
        return Gradients(-weights[topology.mains.link].T, by_tank.T)

    def _flows_from_heads(self, head_m: np.ndarray) -> np.ndarray:
        return self._upstream * head_m[self._start] - self._downstream * head_m[self._end]

    def _flows_from_heads_transposed(self, weights: np.ndarray) -> np.ndarray:
        """The transpose of `_flows_from_heads`."""
        leaving = self._topology.leaving @ (self._upstream[:, None] * weights)
        return leaving - self._topology.entering @ (self._downstream[:, None] * weights)

    def _solve(self, by_node: np.ndarray, transpose: str = "N") -> np.ndarray:
        junctions, solution = self._topology.junctions, np.zeros(by_node.shape)
        solution[:junctions] = self._factors.solve(by_node[:junctions], transpose)
        return solution

    def _conductances(
        self, loss_m: np.ndarray, velocity_per_flow: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        network = self._topology.network
        links, flow = network.links, np.abs(self.flow_m3s)
        # Loss over diameter is f L v² / 2g D, and 1 / D is the root of π/4 × velocity per flow.
        per_diameter = np.sqrt(np.pi / 4 * velocity_per_flow)
        least = _FRICTION_S2_M * links.length_m * per_diameter * _LINEAR_LOSS_MS * velocity_per_flow
        slope = self._topology.mains.flow_power * np.abs(loss_m) / np.maximum(flow, 1e-12)
        slope = np.where(links.is_pipe & (flow * velocity_per_flow < _LINEAR_LOSS_MS), least, slope)
        for pump in network.pumps:  # a parabola from the shut-off head, or constant power
            lift_m = -loss_m[pump.link]
            shut_off_m = 1.5 * lift_m
            if pump.curve:
                shut_off_m = pump.curve[0][1] * (4 / 3 if len(pump.curve) == 1 else 1)
            spare_m = max(shut_off_m - lift_m, 0.05 * abs(shut_off_m))
            slope[pump.link] = 2 * spare_m / max(flow[pump.link], 1e-12)
        slope[links.kind == LinkKind.PBV] = 0
        upstream = np.where(flow > 0, 1 / np.clip(slope, 1 / _FREE, 1 / _SHUT), _SHUT)
        downstream = upstream.copy()
        regulating = (flow > 0) & (loss_m > _THROTTLING_M)
        regulating[self._failing_valves] = flow[self._failing_valves] > 0
        for kind, *conductances in (
            (LinkKind.PRV, _SHUT, _FREE),
            (LinkKind.PSV, _FREE, _SHUT),
            (LinkKind.FCV, _SHUT, _SHUT),
        ):
            valves = regulating & (links.kind == kind)
            upstream[valves], downstream[valves] = conductances
        return upstream, downstream
