"""Limits that provably no design meets. Every proof is about a condition's first instant."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import Condition
from wdsopt.hydraulics.simulation import Simulation, record
from wdsopt.needs.findings import Limit
from wdsopt.needs.rules import adds_head
from wdsopt.network.connectivity import branch_pipes, link_ends_with_one_source
from wdsopt.network.model import Network
from wdsopt.sizing.problem.mains import Mains
from wdsopt.sizing.problem.space import DesignSpace

_MARGIN = 0.01  # m or m/s: well beyond any error of convergence


def proved_failures(space: DesignSpace, largest: Condition) -> set[tuple[Limit, str]]:
    """The limits that no design meets, each with the id of its junction or pipe.

    `largest` is a condition of the largest design. A branch pipe carries the demand beyond it
    whatever the sizes, which bounds its velocity. Under gravity no head exceeds the highest
    source's, less what the branch pipes on the way must lose.
    """
    if largest.follows_first:  # its tanks' levels depend on the design
        return set()
    instant = replace(largest.scenario, end_s=largest.scenario.start_s)
    with Evaluator(largest.network, [instant], solver=Solver.TIGHT) as evaluator:
        run, _ = record(evaluator)
    nodes, links = run.network.nodes, run.network.links
    low_m, velocity_ms = largest.min_head_m - _MARGIN, run.velocity_ms[0]
    short = (not adds_head(run.network)) & (run.head_m[0, : nodes.junction_count] < low_m)
    fast = velocity_ms > largest.max_velocity_ms + _MARGIN
    fastest_ms = velocity_ms * _max_velocity_ratios(space, run.network)
    slow = run.is_open[0] & (fastest_ms < largest.min_velocity_ms - _MARGIN)
    if not run.balanced or not (short.any() or fast.any() or slow.any()):
        return set()
    branch = branch_pipes(run.network)
    at_its_best = branch & Mains(space).largest_carries_most
    short &= _highest_heads_m(run, at_its_best) < low_m
    return {
        (limit, ids[element])
        for limit, ids, failing in (
            (Limit.MIN_PRESSURE, nodes.ids, short),
            (Limit.MAX_VELOCITY, links.ids, fast & at_its_best),
            (Limit.MIN_VELOCITY, links.ids, slow & branch),
        )
        for element in np.flatnonzero(failing)
    }


def _max_velocity_ratios(space: DesignSpace, largest: Network) -> np.ndarray:
    """For each link, its largest area over its smallest, which bounds the rise in velocity."""
    ratios, choices = np.ones(len(largest.links)), space.choices
    narrowest_m = np.where(choices.diameter_m > 0, choices.diameter_m, np.inf).min(axis=1)
    links = [largest.links.index[space.network.links.ids[link]] for link in choices.links]
    ratios[links] = (largest.links.diameter_m[links] / narrowest_m) ** 2
    return ratios


def _highest_heads_m(run: Simulation, branch: np.ndarray) -> np.ndarray:
    links, junctions, head_m = run.network.links, run.network.nodes.junction_count, run.head_m[0]
    loss_m = np.nan_to_num(np.abs(head_m[links.start] - head_m[links.end])) * branch
    graph = coo_array(
        (loss_m + 1e-9, link_ends_with_one_source(run.network).T), shape=(junctions + 1,) * 2
    )
    lost_m = dijkstra(graph.tocsr(), directed=False, indices=junctions)[:junctions]
    return head_m[junctions:].max() - np.where(np.isfinite(lost_m), lost_m, 0)
