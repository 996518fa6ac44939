"""The profile between two nodes: the ground, the hydraulic grade line and the minimum."""

from typing import NamedTuple

import holoviews as hv
import numpy as np

from wdsopt.needs.limits import Limits
from wdsopt.network.connectivity import shortest_route
from wdsopt.network.model import Network, NodeKind
from wdsopt.plots.charts import Series
from wdsopt.plots.colouring import step_at
from wdsopt.plots.composable.style import curves, overlay, styled
from wdsopt.plots.composable.time_series import NamedRuns, run_colours
from wdsopt.plots.scales import NEUTRAL, WARNING
from wdsopt.units import Quantity, Units, format_clock

_MOST_NAMED_NODES = 16
_SOIL = "#a98a64"


class Route(NamedTuple):
    """The ids of the nodes and links along a path, in order."""

    nodes: tuple[str, ...]
    links: tuple[str, ...]


def route_between(network: Network, first: str, last: str) -> Route:
    nodes, links = shortest_route(network, network.nodes.index[first], network.nodes.index[last])
    node_ids = tuple(network.nodes.ids[node] for node in nodes)
    link_ids = tuple(network.links.ids[link] for link in links)
    return Route(node_ids, link_ids)


def profile(
    runs: NamedRuns, route: Route, time_s: int, units: Units, limits: Limits | None = None
) -> hv.Overlay:
    """Draw the ground and each run's hydraulic grade line along a route in the last run."""
    network, unit = runs[-1][1].network, units[Quantity.LENGTH]
    nodes = np.array([network.nodes.index[name] for name in route.nodes])
    links = [network.links.index[name] for name in route.links]
    along = np.cumsum([0, *(network.links.length_m * network.links.is_pipe)[links]]) / unit.si
    # A reservoir's elevation is its water level, so its ground is taken from its neighbours.
    has_ground = network.nodes.kind[nodes] != NodeKind.RESERVOIR
    has_ground |= not has_ground.any()
    elevation = network.nodes.elevation_m[nodes] / unit.si
    ground = np.where(
        has_ground, elevation, np.interp(along, along[has_ground], elevation[has_ground])
    )
    series = []
    for (name, run), colour in zip(runs, run_colours(runs), strict=True):
        index, head_m = run.network.nodes.index, run.head_m[step_at(run, time_s)]
        heads = [head_m[index[node]] / unit.si if node in index else np.nan for node in route.nodes]
        label = f"Grade line: {name}" if len(runs) > 1 else "Hydraulic grade line"
        series.append(Series(label, along, heads, colour, width=2.5))
    if limits:
        least_m = np.full(len(network.nodes), limits.min_pressure_m)
        for name, own_m in limits.node_min_pressure_m.items():
            if name in network.nodes.index:
                least_m[network.nodes.index[name]] = own_m
        needed = ground + least_m[nodes] / network.options.specific_gravity / unit.si
        series.append(Series("Minimum", along, needed, WARNING, "dashed", 1.5))
    heights = np.concatenate([ground, *(one.y for one in series)])
    low, high = np.nanmin(heights), np.nanmax(heights)
    margin = 0.12 * (high - low or 1.0)
    x, y = f"Distance ({unit.label})", f"Height ({unit.label})"
    soil = hv.Area(
        (along, ground, 0 * along + low - margin), ("x", x), [("y", y), "base"], label="Ground"
    )
    named = np.arange(len(nodes)) if len(nodes) <= _MOST_NAMED_NODES else np.array([0, -1])
    named = named[np.diff(along[named], prepend=-np.inf) > along[-1] / 50]
    names = hv.Labels(
        (along[named], 0 * along[named] + high + margin / 2, [route.nodes[n] for n in named]),
        [("x", x), ("y", y)],
        "node",
    )
    clock = format_clock(network.times.start_clock_s + time_s)
    when = f", at {clock}" if network.times.duration_s else ""
    return overlay(
        [
            *curves(series, x, y),
            styled(soil, color=_SOIL, alpha=0.55, line_color=_SOIL, show_legend=True),
            styled(names, text_color=NEUTRAL, text_font_size="0.9em"),
        ],
        f"From {route.nodes[0]} to {route.nodes[-1]}{when}: height by distance ({unit.label})",
        xlim=(-0.02 * along[-1] - 1, 1.02 * along[-1] + 1),
        yticks=8,
        ylim=(low - margin, high + margin),
    )
