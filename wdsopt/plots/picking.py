"""Find what a click or a lasso on the map means."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wdsopt.network.model import LinkKind, Network
from wdsopt.plots.shapes import midpoint

_REACH = 0.035  # of the visible width: generous, for a projector and a trackpad
_REACH_BESIDE_LINKS = 0.012


class Element(NamedTuple):
    """A node and a link may have the same id."""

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
    """A node, pump or valve that is under the pointer; else the nearest link or node in reach."""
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
    """The ids of the junctions, and of the pipes whose middles, lie inside a polygon."""
    from matplotlib.path import Path

    ring = Path(np.column_stack([lasso["x"], lasso["y"]]))
    nodes, links = network.nodes, network.links
    junctions = ring.contains_points(nodes.xy[: nodes.junction_count])
    pipes = ring.contains_points([midpoint(path) for path in paths]) & links.is_pipe
    return (
        [nodes.ids[node] for node in np.flatnonzero(junctions)],
        [links.ids[link] for link in np.flatnonzero(pipes)],
    )
