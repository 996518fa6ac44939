"""Find the nodes and links that a click or a lasso on the map selects."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wdsopt.network.model import LinkKind, Network
from wdsopt.plots.shapes import midpoint

_REACH = 0.035  # of the visible width: generous, for a projector and a trackpad
_REACH_BESIDE_LINKS = 0.012


class Element(NamedTuple):
    """A node or a link, by id. A node and a link may have the same id."""

    id: str
    is_link: bool = False

    def is_in(self, network: Network) -> bool:
        return self.id in (network.links if self.is_link else network.nodes).index


def element_near(
    network: Network,
    paths: list[np.ndarray],
    point: np.ndarray,
    width: float,
    favour_nodes: bool = False,
) -> Element | None:
    """Return the node, pump or valve under the pointer, or else the nearest link or node.

    `width` is the width in view, in map coordinates, which sets how near is near enough.
    """
    nodes, links = network.nodes, network.links
    devices = np.flatnonzero(links.kind >= LinkKind.PUMP)
    places = np.vstack([*(midpoint(paths[link]) for link in devices), nodes.xy])
    distances = np.hypot(*(places - point).T) / width
    # These are drawn over the junctions.
    distances[: len(devices)] *= 0.5
    distances[len(devices) + nodes.junction_count :] *= 0.5
    nearest, link = int(distances.argmin()), link_near(paths, point, width)
    if distances[nearest] > (_REACH if favour_nodes or link is None else _REACH_BESIDE_LINKS):
        return None if link is None else Element(links.ids[link], is_link=True)
    if nearest < len(devices):
        return Element(links.ids[devices[nearest]], is_link=True)
    return Element(nodes.ids[nearest - len(devices)])


def node_near(network: Network, point: np.ndarray, width: float) -> Element | None:
    distances = np.hypot(*(network.nodes.xy - point).T)
    return (
        Element(network.nodes.ids[distances.argmin()])
        if distances.min() <= width * _REACH
        else None
    )


def junction_near(network: Network, point: np.ndarray, width: float) -> int | None:
    distances = np.hypot(*(network.nodes.xy[: network.nodes.junction_count] - point).T)
    return int(distances.argmin()) if distances.min() <= width * _REACH_BESIDE_LINKS else None


def link_near(paths: list[np.ndarray], point: np.ndarray, width: float) -> int | None:
    starts = np.vstack([path[:-1] for path in paths])
    steps = np.vstack([path[1:] for path in paths]) - starts
    along = ((point - starts) * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300)
    distances = np.hypot(*(starts + np.clip(along, 0, 1)[:, None] * steps - point).T)
    owners = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    return int(owners[distances.argmin()]) if distances.min() <= width * _REACH else None


def inside(
    network: Network, paths: list[np.ndarray], lasso: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """Return the ids of the junctions, and of the pipes whose midpoints, lie inside a lasso."""
    polygon = np.column_stack([lasso["x"], lasso["y"]])
    nodes, links = network.nodes, network.links
    junctions = in_polygon(nodes.xy[: nodes.junction_count], polygon)
    pipes = in_polygon(np.array([midpoint(path) for path in paths]), polygon) & links.is_pipe
    return (
        [nodes.ids[node] for node in np.flatnonzero(junctions)],
        [links.ids[link] for link in np.flatnonzero(pipes)],
    )


def in_polygon(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """Test which points lie inside a polygon, by the even-odd rule. Both are rows of x and y."""
    x, y = points.T
    is_inside = np.zeros(len(points), bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if y0 != y1:  # does a ray from each point to the right cross this edge?
            is_inside ^= ((y0 < y) != (y1 < y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return is_inside
