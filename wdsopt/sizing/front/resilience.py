"""Network resilience (Prasad and Park 2004), and how it would change with each decision.

It is the power left over at junctions, as a share of the most that could be. Each junction counts
by its uniformity: the mean over the largest diameter of the pipes that meet there.
"""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel, lean_kernel
from wdsopt.hydraulics.engine import Solutions
from wdsopt.network.model import LinkKind
from wdsopt.sizing.methods.neighbours import RaggedArray
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.mains import Mains

# Hazen-Williams exponents. They only steer the search, so they serve for the other formulas too.
_CAPACITY_EXPONENT, _FLOW_EXPONENT = 2.63, 1.852


class ResilienceTables(NamedTuple):
    """A problem as arrays for the kernels. Links are those of `space.network`, twins included."""

    start: np.ndarray
    end: np.ndarray
    is_pump: np.ndarray
    decision: np.ndarray  # [links]: -1 for a link that no decision concerns
    diameter_m: np.ndarray  # [links, options]: 0 where the pipe is left out
    resistance: np.ndarray  # [decisions, options], to no particular scale
    required_head_m: np.ndarray  # [junctions]
    pipes_at: RaggedArray  # for each junction


class Measures(NamedTuple):
    """A row for each design. While flows stay as they are, resilience is close to

    `surplus @ uniformity - friction @ resistance + a constant`.
    """

    resilience: np.ndarray  # NaN where the design could not be solved
    surplus: np.ndarray  # [designs, junctions]
    friction: np.ndarray  # [designs, decisions]


def resilience_tables(problem: SizingProblem) -> ResilienceTables:
    space = problem.space
    nodes, links = space.network.nodes, space.network.links
    mains = Mains(space)
    decision = np.full(len(links), -1, np.int64)
    decision[mains.link] = mains.decision
    decision[mains.twins] = decision[mains.twinned]
    in_service = links.is_open | links.is_controlled | (decision >= 0)
    pipes = np.flatnonzero(links.is_pipe & in_service)
    ends = np.concatenate([links.start[pipes], links.end[pipes]])
    min_head_m = problem.conditions[0].min_head_m
    return ResilienceTables(
        start=links.start.astype(np.int64),
        end=links.end.astype(np.int64),
        is_pump=links.kind == LinkKind.PUMP,
        decision=decision,
        diameter_m=mains.diameter_m,
        resistance=_resistances(mains),
        required_head_m=np.where(
            np.isfinite(min_head_m), min_head_m, nodes.elevation_m[: nodes.junction_count]
        ),
        pipes_at=RaggedArray.from_pairs(nodes.junction_count, ends, np.tile(pipes, 2)),
    )


def _resistances(mains: Mains) -> np.ndarray:
    """[decisions, options]: the resistance, with a pipe and its twin as one."""
    capacity = mains.merged(mains.diameter_m.T**_CAPACITY_EXPONENT)[:, mains.link]
    by_main = mains.network.links.length_m[mains.link] / capacity**_FLOW_EXPONENT
    resistance = np.zeros((mains.decision[-1] + 1, len(by_main)))
    np.add.at(resistance, mains.decision, by_main.T)
    return resistance


def measure(tables: ResilienceTables, designs: np.ndarray, solutions: Solutions) -> Measures:
    """Compute the `Measures` of solved designs under the normal loading, which is the first."""
    count = len(designs)
    measures = Measures(
        np.empty(count), np.empty((count, len(tables.required_head_m))), np.zeros(designs.shape)
    )
    head_m, flow_m3s = (
        np.ascontiguousarray(values[:, 0]) for values in (solutions.head_m, solutions.flow_m3s)
    )
    scratch = np.empty(head_m.shape[1])
    _measure(tables, np.ascontiguousarray(designs), head_m, flow_m3s, scratch, measures)
    return measures


@inline_kernel
def uniformity(tables: ResilienceTables, design: np.ndarray, junction: int) -> float:
    total, widest, count = 0.0, 0.0, 0
    for item in range(tables.pipes_at.starts[junction], tables.pipes_at.starts[junction + 1]):
        pipe = tables.pipes_at.items[item]
        # A fixed pipe has one diameter under every option, so any decision will do for it.
        diameter_m = tables.diameter_m[pipe, design[tables.decision[pipe]]]
        total, widest, count = total + diameter_m, max(widest, diameter_m), count + (diameter_m > 0)
    return total / (count * widest) if count else 1.0


@lean_kernel
def _measure(
    tables: ResilienceTables,
    designs: np.ndarray,
    heads_m: np.ndarray,
    flows_m3s: np.ndarray,
    drawn_m3s: np.ndarray,
    out: Measures,
) -> None:
    """Powers are divided by the weight of water. Demands follow from flows, so emitters count."""
    junctions = len(tables.required_head_m)
    for row in range(len(designs)):
        design, head_m = designs[row], heads_m[row]
        surplus, friction = out.surplus[row], out.friction[row]
        drawn_m3s[:] = 0.0
        available = 0.0
        for link in range(len(tables.start)):
            start, end, flow_m3s = tables.start[link], tables.end[link], flows_m3s[row, link]
            drawn_m3s[start] -= flow_m3s
            drawn_m3s[end] += flow_m3s
            lost = flow_m3s * (head_m[start] - head_m[end])
            if tables.is_pump[link]:
                available -= lost
            elif tables.decision[link] >= 0:
                friction[tables.decision[link]] += abs(lost)
        spare, counted = 0.0, 0.0
        for node in range(len(head_m)):
            if node < junctions and drawn_m3s[node] > 0:
                surplus[node] = drawn_m3s[node] * (head_m[node] - tables.required_head_m[node])
                available -= drawn_m3s[node] * tables.required_head_m[node]
                spare += abs(surplus[node])
                counted += surplus[node] * uniformity(tables, design, node)
            else:  # a source, or a junction that water enters by
                available -= drawn_m3s[node] * head_m[node]
                if node < junctions:
                    surplus[node] = 0.0
        share = 0.0 if available <= 0 else 1 / available
        out.resilience[row] = counted * share
        for node in range(junctions):
            surplus[node] *= share
        share *= abs(counted) / spare if spare > 0 else 1.0  # the mean uniformity
        for decision in range(len(design)):
            friction[decision] *= share / tables.resistance[decision, design[decision]]
