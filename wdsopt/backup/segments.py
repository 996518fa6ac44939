"""Isolation valves, and the segments that they cut a network into."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.wording import named


class IsolationValve(NamedTuple):
    """A valve on `link`, at the end that meets `node`: a row of wntr's valve layer."""

    link: str
    node: str


@dataclass(frozen=True)
class ValveLayout:
    """A network's isolation valves, each listed once."""

    valves: tuple[IsolationValve, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed in making it

    def __post_init__(self) -> None:
        given: Any = self.valves
        pairs = zip(given["link"], given["node"], strict=True) if hasattr(given, "loc") else given
        valves = (IsolationValve(str(link), str(node)) for link, node in pairs)
        object.__setattr__(self, "valves", tuple(dict.fromkeys(valves)))

    def __iter__(self) -> Iterator[IsolationValve]:
        return iter(self.valves)

    def __len__(self) -> int:
        return len(self.valves)

    def toggled(self, valve: IsolationValve) -> "ValveLayout":
        """With this valve added, or taken out if it is there."""
        others = tuple(other for other in self.valves if other != valve)
        return ValveLayout(others if valve in self.valves else (*others, valve))


@dataclass(frozen=True, eq=False)
class Segments:
    """The segment of each node and link, from zero. Users see these numbers plus one."""

    network: Network
    of_node: np.ndarray
    of_link: np.ndarray

    def __len__(self) -> int:
        return int(max(self.of_node.max(), self.of_link.max())) + 1

    def node_ids(self, segment: int) -> list[str]:
        return [self.network.nodes.ids[node] for node in np.flatnonzero(self.of_node == segment)]

    def link_ids(self, segment: int) -> list[str]:
        return [self.network.links.ids[link] for link in np.flatnonzero(self.of_link == segment)]

    def describe(self, segment: int) -> str:
        """What a segment holds: ``links 10, 9; nodes 10, 9``."""
        parts = (("link", self.link_ids(segment)), ("node", self.node_ids(segment)))
        return "; ".join(named(noun, ids, most=4) for noun, ids in parts if ids)

    def boundary(self, segment: int) -> list[IsolationValve]:
        """The valves to close in order to shut a segment."""
        links, node_ids = self.network.links, self.network.nodes.ids
        return [
            IsolationValve(links.ids[link], node_ids[ends[link]])
            for ends in (links.start, links.end)
            for link in np.flatnonzero((self.of_link == segment) != (self.of_node[ends] == segment))
        ]


def colour_numbers(segments: Segments, colours: int) -> np.ndarray:
    """A colour for each segment, unlike its neighbours' as far as there are enough."""
    links = segments.network.links
    neighbours: list[set[int]] = [set() for _ in range(len(segments))]
    for ends in (links.start, links.end):
        for one, other in zip(
            segments.of_link.tolist(), segments.of_node[ends].tolist(), strict=True
        ):
            neighbours[max(one, other)].add(min(one, other))
    chosen: list[int] = []
    for segment, earlier in enumerate(neighbours):
        taken = {chosen[other] for other in earlier - {segment}}
        turn = [(segment + step) % colours for step in range(colours)]
        chosen.append(next((colour for colour in turn if colour not in taken), turn[0]))
    return np.array(chosen)


def placement_error(network: Network, valve: IsolationValve) -> str | None:
    """Explain why a valve's link or node is wrong, or return None."""
    links, nodes = network.links, network.nodes
    if valve.link not in links.index:
        return f"{network.name} has no pipe or other link called {valve.link}."
    link = links.index[valve.link]
    ends = nodes.ids[links.start[link]], nodes.ids[links.end[link]]
    if valve.node in ends:
        return None
    choice = f"Link {valve.link} joins nodes {ends[0]} and {ends[1]}; name one of those."
    if valve.node not in nodes.index:
        return f"{network.name} has no node called {valve.node}. {choice}"
    return f"node {valve.node} is not at an end of link {valve.link}. {choice}"


def find_segments(network: Network, valves: Iterable[IsolationValve]) -> Segments:
    """The parts that valves can shut off. They are numbered by their first link, then node."""
    links, nodes = network.links, network.nodes
    ends = np.array([links.start, links.end])
    joined = np.ones(ends.shape, dtype=bool)
    for number, valve in enumerate(valves, 1):
        if complaint := placement_error(network, valve):
            raise InputError(f"Isolation valve {number}: {complaint}")
        link = links.index[valve.link]
        joined[ends[:, link] == nodes.index[valve.node], link] = False
    # Links and nodes are both vertices here, and an edge is an end without a valve.
    count = len(links) + len(nodes)
    edges = np.ones(joined.sum()), (np.nonzero(joined)[1], len(links) + ends[joined])
    labels = connected_components(coo_array(edges, shape=(count, count)), directed=False)[1]
    return Segments(network, of_node=labels[len(links) :], of_link=labels[: len(links)])
