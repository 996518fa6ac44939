"""An `Engine` that evaluates designs by one of the ΔQ variants."""

import numpy as np

from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.loopflow.basis import LoopBasis, loop_basis
from wdsopt.hydraulics.loopflow.instant import demands_m3s, fixed_heads_m
from wdsopt.hydraulics.measures import Condition
from wdsopt.hydraulics.pipe_laws import (
    FLOW_EXPONENT,
    hazen_williams_resistance,
    minor_loss_factor,
)
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.sizing.methods.variants import sweeps
from wdsopt.sizing.methods.variants.kinds import TO_CONVERGENCE, Variant
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.mains import Mains
from wdsopt.sizing.problem.space import DesignSpace

#: What variant C's genes choose from: multiples of today's correction.
MULTIPLES = np.linspace(0.75, 1.25, 21)


class VariantEngine:
    """An `Engine` on one thread. In variant C, a design ends with a gene for each loop."""

    width = 1

    def __init__(self, problem: SizingProblem, variant: Variant) -> None:
        self.name, self.variant = variant.key, variant
        self._basis = loop_basis(problem.space.network)  # twins are closed, so they make no loops
        self.loop_genes = len(self._basis.chords) if variant.has_loop_genes else 0
        self._decisions = len(problem.space.option_counts)
        self._layout, self._pipes = _layout(self._basis), _pipes(problem.space)
        self._loadings = [self._loading(condition) for condition in problem.conditions]

    def violations(self, designs: np.ndarray) -> np.ndarray:
        first, *others = (violations for violations, _, _ in self._evaluate(designs))
        return sum(others, first)

    def solve(self, designs: np.ndarray) -> Solutions:
        violations, heads, flows = zip(*self._evaluate(designs), strict=True)
        return Solutions(np.stack(heads, axis=1), np.stack(flows, axis=1), np.sum(violations, 0))

    def close(self) -> None:
        """Do nothing, since there is nothing to release."""

    def _evaluate(self, designs: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        designs = np.array(designs, dtype=DESIGN_DTYPE, order="C")
        multiples = np.ascontiguousarray(MULTIPLES[designs[:, self._decisions :]])
        layout, pipes, most = self._layout, self._pipes, self.variant.sweeps
        return [
            sweeps.evaluate(layout, pipes, loading, designs, multiples, most)
            for loading in self._loadings
        ]

    def _loading(self, condition: Condition) -> sweeps.Loading:
        basis, network = self._basis, condition.network
        heads_m = fixed_heads_m(network, condition.scenario)
        heads_m[: network.nodes.junction_count] = np.nan  # they stay NaN behind a closed pipe
        tree_flows = basis.tree_flows(demands_m3s(network, condition.scenario))
        loop_heads = basis.loop_heads(heads_m)
        corrections = np.zeros(len(loop_heads))
        if not self.variant.sweeps:
            corrections = self._present_corrections(tree_flows, loop_heads)
        limits = (
            condition.min_head_m,
            condition.max_head_m,
            condition.min_velocity_ms,
            condition.max_velocity_ms,
        )
        return sweeps.Loading(tree_flows, loop_heads, heads_m, corrections, *map(np.array, limits))

    def _present_corrections(self, tree_flows: np.ndarray, loop_heads: np.ndarray) -> np.ndarray:
        """The loop corrections that balance the network with today's pipes."""
        from scipy.sparse.linalg import spsolve

        basis, network = self._basis, self._basis.network
        if not len(loop_heads):
            return loop_heads
        links, flows = network.links, tree_flows.copy()
        resistance = hazen_williams_resistance(
            network, links.length_m, links.diameter_m, links.roughness
        )
        minor = _minor_resistance(links.minor_loss, links.diameter_m)
        sweeps.balance(self._layout, loop_heads, resistance, minor, flows, 100 * TO_CONVERGENCE)
        return spsolve(basis.loops[:, basis.chords].T.tocsr(), flows[basis.chords])


def _layout(basis: LoopBasis) -> sweeps.LoopTables:
    loops, links = basis.loops, basis.network.links
    return sweeps.LoopTables(
        loop_starts=loops.indptr.astype(np.int64),
        loop_links=loops.indices.astype(np.int64),
        loop_signs=loops.data,
        order=basis.order,
        parent=basis.parent.astype(np.int64),
        tree_link=basis.tree_link,
        tree_sign=basis.tree_sign,
        chords=basis.chords,
        start=links.start.astype(np.int64),
        end=links.end.astype(np.int64),
    )


def _pipes(space: DesignSpace) -> sweeps.Pipes:
    network, choices = space.network, space.choices
    links, mains = network.links, Mains(space)
    is_there = np.repeat(links.is_open[:, None], choices.diameter_m.shape[1], axis=1)
    is_there[choices.links] = choices.diameter_m > 0
    diameter_m = np.where(mains.diameter_m > 0, mains.diameter_m, 1.0)
    carrier = np.arange(len(links))
    carrier[mains.twins] = mains.twinned
    decision = np.zeros(len(links), np.int64)
    decision[mains.link] = mains.decision

    # Pipes side by side lose the same head, so their flows at unit head loss add up.
    own = hazen_williams_resistance(network, links.length_m[:, None], diameter_m, mains.roughness)
    conductance = own ** (-1 / FLOW_EXPONENT) * is_there
    joint = np.zeros_like(conductance)
    np.add.at(joint, carrier, conductance)
    joint[joint == 0] = 1.0  # a twin or a closed pipe, which carries nothing itself
    share = conductance / joint[carrier]
    return sweeps.Pipes(
        decision=decision[carrier],
        carrier=carrier,
        resistance=joint**-FLOW_EXPONENT,
        minor=_minor_resistance(links.minor_loss[:, None], diameter_m),
        share=share,
        speed=share / (np.pi / 4 * diameter_m**2),
    )


def _minor_resistance(coefficient: np.ndarray, diameter_m: np.ndarray) -> np.ndarray:
    return minor_loss_factor(coefficient) / (np.pi / 4 * diameter_m**2) ** 2
