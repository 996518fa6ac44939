"""What shutting a segment closes and cuts off, found from the graph whatever the diameters."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from wdsopt.backup.instant import ShutdownInstant
from wdsopt.backup.segments import Segments
from wdsopt.network.model import Network


@dataclass(frozen=True, eq=False)
class Shutdown:
    dry_nodes: np.ndarray  # in the segment, or cut off from every source by it
    shut_links: np.ndarray  # in the segment, or at a dry node or an empty tank
    inside: float  # the share of all demand that lies in the segment
    cut_off: float  # the share beyond it that no source reaches
    serves_anyone: bool


def plan_shutdowns(segments: Segments, instant: ShutdownInstant) -> tuple[Shutdown, ...]:
    """Return the shutdown of each segment."""
    return tuple(
        _shutdown(segments.network, instant, segments.of_node == one, segments.of_link == one)
        for one in range(len(segments))
    )


def nothing_shut(network: Network, instant: ShutdownInstant) -> Shutdown:
    """Return a `Shutdown` that stands for the intact network."""
    none_of = (np.zeros(len(elements), dtype=bool) for elements in (network.nodes, network.links))
    return _shutdown(network, instant, *none_of)


def _shutdown(
    network: Network, instant: ShutdownInstant, nodes_in: np.ndarray, links_in: np.ndarray
) -> Shutdown:
    links, junctions = network.links, network.nodes.junction_count
    carrying = instant.may_carry & ~links_in & ~nodes_in[links.start] & ~nodes_in[links.end]
    dry = ~_reached(network, carrying, instant.is_one_way, instant.is_source & ~nodes_in)
    share = np.maximum(instant.demand_m3s, 0) / instant.total_demand_m3s
    # Open pipes without flow between closed ones can make EPANET's matrix singular, and it lets an
    # empty tank go on supplying.
    shut = dry | (~instant.is_source & (np.arange(len(dry)) >= junctions))
    return Shutdown(
        dry_nodes=np.flatnonzero(dry),
        shut_links=np.flatnonzero(links_in | shut[links.start] | shut[links.end]),
        inside=float(share[nodes_in[:junctions]].sum()),
        cut_off=float(share[(dry & ~nodes_in)[:junctions]].sum()),
        serves_anyone=bool(share[~dry[:junctions]].any()),
    )


def _reached(
    network: Network, carrying: np.ndarray, is_one_way: np.ndarray, is_source: np.ndarray
) -> np.ndarray:
    links, root = network.links, len(network.nodes)  # the root feeds every source
    sources, both_ways = np.flatnonzero(is_source), carrying & ~is_one_way
    tails = np.concatenate([links.start[carrying], links.end[both_ways], [root] * len(sources)])
    heads = np.concatenate([links.end[carrying], links.start[both_ways], sources])
    graph = csr_array((np.ones(len(tails)), (tails.astype(int), heads)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, dtype=bool)
    reached[breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root]
