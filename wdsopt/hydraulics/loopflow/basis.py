"""A spanning tree and short loops, with all tanks and reservoirs merged into one root.

A loop through the root is a pseudo-loop: a path from one fixed head to another. Any flows that
satisfy continuity are ``tree_flows(demands) + loops.T @ corrections``, and they are the
network's when ``loops @ head_losses == loop_heads(heads)`` (Ivetić et al. 2016).
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from wdsopt.compiled import kernel
from wdsopt.network.model import Network


@dataclass(frozen=True, eq=False)
class LoopBasis:
    """A spanning tree and its loops. Flow and loss are positive from a link's start to its end."""

    network: Network
    #: The junctions that the tree reaches, each after its parent. The next three follow this order.
    order: np.ndarray
    parent: np.ndarray  # a junction, tank or reservoir
    tree_link: np.ndarray  # from the parent
    tree_sign: np.ndarray  # 1 where that link starts at the parent, else −1
    #: [loops, links]: 1 where a loop runs along a link, −1 against it.
    loops: csr_array
    #: For each loop, the link outside the tree that closes it. It is in no earlier loop.
    chords: np.ndarray

    def tree_flows(self, demands: np.ndarray) -> np.ndarray:
        """The flow in each link if the tree alone carried the junctions' demands."""
        carried = np.zeros(len(self.network.nodes))
        carried[: len(demands)] = demands
        _gather(self.order, self.parent, carried)
        flows = np.zeros(len(self.network.links))
        flows[self.tree_link] = self.tree_sign * carried[self.order]
        return flows

    def loop_heads(self, heads: np.ndarray) -> np.ndarray:
        """The net head loss around each loop, from all nodes' heads. Only fixed heads matter."""
        links, fixed = self.network.links, heads.copy()
        fixed[: self.network.nodes.junction_count] = 0.0
        return self.loops @ (fixed[links.start] - fixed[links.end])


def loop_basis(network: Network, usable: np.ndarray | None = None) -> LoopBasis:
    """Build the basis over the `usable` links, by default the open ones.

    Parts of the network with no source are left out.
    """
    links, root = network.links, network.nodes.junction_count
    start, end = np.minimum(links.start, root), np.minimum(links.end, root)
    used = np.flatnonzero(links.is_open if usable is None else usable)
    here, there, link = (
        np.concatenate(pair)
        for pair in ((start[used], end[used]), (end[used], start[used]), (used, used))
    )
    by_node = np.lexsort((link, here))
    graph = (np.searchsorted(here[by_node], np.arange(root + 2)), there[by_node], link[by_node])

    allowed = np.ones(len(links), dtype=bool)
    queue, via, depth = np.full((3, root + 1), -1)
    reached = _explore(graph, allowed, root, -1, root + 1, queue, via, depth)
    order = queue[1:reached].copy()
    tree_link = via[order]
    forward = links.end[tree_link] == order

    chords = np.setdiff1d(used[depth[start[used]] >= 0], tree_link)
    near, far = np.minimum(start, end)[chords], np.maximum(start, end)[chords]
    # Outwards from the root, so that each chord finds those before it in place.
    chords = chords[np.lexsort((far, near, depth[near] + depth[far]))]
    allowed[:] = False
    allowed[tree_link] = True
    loops, chords = _short_loops(graph, allowed, start, end, chords)
    return LoopBasis(
        network,
        order,
        parent=np.where(forward, links.start[tree_link], links.end[tree_link]),
        tree_link=tree_link,
        tree_sign=np.where(forward, 1.0, -1.0),
        loops=loops,
        chords=chords,
    )


Graph = tuple[np.ndarray, np.ndarray, np.ndarray]  # by node: first entry; by entry: node, link


def _short_loops(
    graph: Graph, allowed: np.ndarray, start: np.ndarray, end: np.ndarray, chords: np.ndarray
) -> tuple[csr_array, np.ndarray]:
    """Close each chord by the shortest path over the tree and earlier chords, shortest first."""
    queue, via, depth = np.full((3, len(graph[0]) - 1), -1)
    waiting, closed, longest = chords.tolist(), [], 1
    members, signs, ends = [], [], [0]
    while waiting:
        for chord in waiting:
            first, node = start[chord], end[chord]
            reached = _explore(graph, allowed, first, node, longest, queue, via, depth)
            if depth[node] >= 0:
                allowed[chord] = True
                closed.append(chord)
                members.append(chord)
                signs.append(1.0)
                while node != first:
                    link = via[node]
                    members.append(link)
                    signs.append(1.0 if start[link] == node else -1.0)
                    node = start[link] + end[link] - node
                ends.append(len(members))
            depth[queue[:reached]] = -1
        left = [chord for chord in waiting if not allowed[chord]]
        # A pass that closes only a few of very many is not worth repeating at the same length.
        if len(waiting) - len(left) <= len(waiting) // 50:
            longest += 1 + longest // 8
        waiting = left
    entries = np.array(signs), np.array(members, dtype=np.int64), np.array(ends)
    return csr_array(entries, shape=(len(closed), len(allowed))), np.array(closed, dtype=np.int64)


@kernel()
def _explore(
    graph: Graph,
    allowed: np.ndarray,
    source: int,
    target: int,
    longest: int,
    queue: np.ndarray,
    via: np.ndarray,
    depth: np.ndarray,
) -> int:
    """Search breadth first among nodes whose depth is −1; return how many are in `queue`."""
    first, neighbour, link = graph
    queue[0], depth[source] = source, 0
    visited, reached = 0, 1
    while visited < reached and depth[queue[visited]] < longest:
        if target >= 0 and depth[target] >= 0:
            break
        node = queue[visited]
        visited += 1
        for entry in range(first[node], first[node + 1]):
            other = neighbour[entry]
            if allowed[link[entry]] and depth[other] < 0:
                queue[reached], via[other], depth[other] = other, link[entry], depth[node] + 1
                reached += 1
    return reached


@kernel()
def _gather(order: np.ndarray, parent: np.ndarray, carried: np.ndarray) -> None:
    for position in range(len(order) - 1, -1, -1):
        carried[parent[position]] += carried[order[position]]
