"""The variants' compiled core: correct the loops one by one, then sweep heads down the tree."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import kernel
from wdsopt.hydraulics.pipe_laws import FLOW_EXPONENT

_BALANCED_M = 1e-4  # around a loop
_BALANCED_SHARE = 1e-6  # of a loop's losses, which are kilometres in a very undersized design
_LEAST_SLOPE = 1e-7  # m per m³/s, for a loop in which nothing flows yet


class LoopTables(NamedTuple):
    """The loop basis as plain arrays."""

    loop_starts: np.ndarray  # [loops + 1]: into the next two
    loop_links: np.ndarray
    loop_signs: np.ndarray
    order: np.ndarray
    parent: np.ndarray
    tree_link: np.ndarray
    tree_sign: np.ndarray
    chords: np.ndarray
    start: np.ndarray  # [links]
    end: np.ndarray


class Pipes(NamedTuple):
    """A pipe and its twin act as one, which carries the flow of both."""

    decision: np.ndarray  # [links]: the column of a design that picks from the tables below
    carrier: np.ndarray  # [links]: itself, or for a twin the pipe beside it
    resistance: np.ndarray  # [links, options]: of a carrier with its twin
    minor: np.ndarray  # metres lost per (m³/s)²
    share: np.ndarray  # of its carrier's flow
    speed: np.ndarray  # m/s per m³/s in its carrier; 0 where it is closed or left out


class Loading(NamedTuple):
    tree_flows: np.ndarray
    loop_heads: np.ndarray
    fixed_heads: np.ndarray  # [nodes]: NaN at junctions
    corrections: np.ndarray  # [loops]: to start from
    min_head: np.ndarray
    max_head: np.ndarray
    min_velocity: np.ndarray
    max_velocity: np.ndarray


@kernel()
def balance(
    layout: LoopTables,
    loop_heads: np.ndarray,
    resistance: np.ndarray,
    minor: np.ndarray,
    flows: np.ndarray,
    sweeps: int,
) -> int:
    """Apply Newton's correction to each loop in turn, in place. Return the sweeps taken."""
    starts, links, signs = layout.loop_starts, layout.loop_links, layout.loop_signs
    for sweep in range(sweeps):
        is_balanced = True
        for loop in range(len(loop_heads)):
            imbalance, slope, losses = -loop_heads[loop], _LEAST_SLOPE, 0.0
            for entry in range(starts[loop], starts[loop + 1]):
                link = links[entry]
                size = abs(flows[link])
                friction, local = resistance[link] * size ** (FLOW_EXPONENT - 1), minor[link] * size
                imbalance += signs[entry] * (friction + local) * flows[link]
                slope += FLOW_EXPONENT * friction + 2 * local
                losses += (friction + local) * size
            for entry in range(starts[loop], starts[loop + 1]):
                flows[links[entry]] -= signs[entry] * imbalance / slope
            is_balanced &= abs(imbalance) < _BALANCED_M + _BALANCED_SHARE * losses
        if is_balanced:
            return sweep + 1
    return sweeps


@kernel()
def evaluate(
    layout: LoopTables,
    pipes: Pipes,
    loading: Loading,
    designs: np.ndarray,
    multiples: np.ndarray,
    sweeps: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Violations, heads and flows. `multiples` has columns only in variant C."""
    count, link_count, has_genes = len(designs), len(pipes.decision), multiples.shape[1] > 0
    violations, all_flows = np.zeros((count, 2)), np.empty((count, link_count))
    all_heads = np.empty((count, len(loading.fixed_heads)))
    flows, resistance, minor = np.empty(link_count), np.empty(link_count), np.empty(link_count)
    for row in range(count):
        design, heads = designs[row], all_heads[row]
        for link in range(link_count):
            option = design[pipes.decision[link]]
            resistance[link], minor[link] = (
                pipes.resistance[link, option],
                pipes.minor[link, option],
            )
            flows[link] = loading.tree_flows[link]
        for loop in range(len(loading.corrections)):
            correction = loading.corrections[loop] * (multiples[row, loop] if has_genes else 1.0)
            for entry in range(layout.loop_starts[loop], layout.loop_starts[loop + 1]):
                flows[layout.loop_links[entry]] += layout.loop_signs[entry] * correction
        balance(layout, loading.loop_heads, resistance, minor, flows, sweeps)
        metres = _sweep_heads(layout, loading, resistance, minor, flows, heads)
        if has_genes:
            for link in layout.chords:  # where water would have to flow uphill across a loop's cut
                rise = heads[layout.end[link]] - heads[layout.start[link]]
                metres += max(0.0, np.sign(flows[link]) * rise)
        outside = 0.0
        for link in range(link_count):
            option, carried = design[pipes.decision[link]], flows[pipes.carrier[link]]
            all_flows[row, link] = carried * pipes.share[link, option]
            if pipes.speed[link, option] > 0:
                speed = abs(carried) * pipes.speed[link, option]
                low, high = loading.min_velocity[link], loading.max_velocity[link]
                outside += max(0.0, speed - high, low - speed)
        is_solved = np.isfinite(flows.sum())
        violations[row, 0] = metres if is_solved else np.inf
        violations[row, 1] = outside if is_solved else np.inf
    return violations, all_heads, all_flows


@kernel()
def _sweep_heads(
    layout: LoopTables,
    loading: Loading,
    resistance: np.ndarray,
    minor: np.ndarray,
    flows: np.ndarray,
    heads: np.ndarray,
) -> float:
    """Fill `heads` from the sources outwards. Return the metres outside the limits."""
    for node in range(len(heads)):
        heads[node] = loading.fixed_heads[node]
    metres = 0.0
    for position in range(len(layout.order)):
        node, link = layout.order[position], layout.tree_link[position]
        size = abs(flows[link])
        loss = flows[link] * (resistance[link] * size ** (FLOW_EXPONENT - 1) + minor[link] * size)
        head = heads[node] = heads[layout.parent[position]] - layout.tree_sign[position] * loss
        metres += max(0.0, loading.min_head[node] - head, head - loading.max_head[node])
    return metres
