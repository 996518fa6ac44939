"""Graph checks of which nodes water can reach. EPANET itself supplies a cut-off node anyway."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from wdsopt.errors import InputError
from wdsopt.network.model import LinkKind, Network, NodeKind
from wdsopt.network.patterns import inflow_junctions, total_demand_m3s
from wdsopt.wording import named

REGULATING_VALVES = LinkKind.PRV, LinkKind.PSV, LinkKind.FCV


def components(network: Network, is_open: np.ndarray) -> np.ndarray:
    """Label each node with its connected component over the open links."""
    links, count = network.links, len(network.nodes)
    edges = (np.ones(int(is_open.sum())), (links.start[is_open], links.end[is_open]))
    return connected_components(coo_array(edges, shape=(count, count)), directed=False)[1]


def cut_off(network: Network, is_open: np.ndarray) -> np.ndarray:
    """For each node, whether no open path joins it to a tank or reservoir."""
    labels = components(network, is_open)
    return ~np.isin(labels, labels[network.nodes.junction_count :])


def pressure_zones(network: Network, valves: Sequence[LinkKind] = (LinkKind.PRV,)) -> np.ndarray:
    """Label each node with its zone, bounded by pumps, these kinds of valve and closed links."""
    links = network.links
    divides = np.isin(links.kind, (LinkKind.PUMP, *valves))
    return components(network, (links.is_open | links.is_controlled) & ~divides)


def branch_pipes(network: Network) -> np.ndarray:
    """For each link, whether it alone feeds a part without a source, which fixes its flow.

    All are False where the water drawn depends on pressure.
    """
    import networkx

    if network.options.pressure_driven or network.nodes.has_emitter.any():
        return np.zeros(len(network.links), dtype=bool)
    ends = link_ends_with_one_source(network).tolist()
    bridges = {frozenset(bridge) for bridge in networkx.bridges(networkx.MultiGraph(ends))}
    return network.links.is_pipe & [frozenset(pair) in bridges for pair in ends]


def link_ends_with_one_source(network: Network) -> np.ndarray:
    """[links, 2]: the end nodes, with all sources merged into one node after the junctions."""
    ends = np.column_stack([network.links.start, network.links.end])
    return np.minimum(ends, network.nodes.junction_count)


def shortest_route(network: Network, first: int, last: int) -> tuple[list[int], list[int]]:
    """The nodes and links from one node to another. It avoids closed links where it can."""
    links, count = network.links, len(network.nodes)
    cost = links.length_m * links.is_pipe + 1e-3
    cost = cost + cost.sum() * ~(links.is_open | links.is_controlled)
    between = {}  # the shortest of any parallel links
    for link in np.argsort(-cost).tolist():
        between[frozenset((int(links.start[link]), int(links.end[link])))] = link
    kept = list(between.values())
    graph = coo_array((cost[kept], (links.start[kept], links.end[kept])), shape=(count, count))
    _, onward = dijkstra(graph, directed=False, indices=last, return_predecessors=True)
    nodes = [first]
    while nodes[-1] != last:
        if onward[nodes[-1]] < 0:
            ids = network.nodes.ids
            raise InputError(f"No link joins {ids[first]} to {ids[last]}, so there is no profile.")
        nodes.append(int(onward[nodes[-1]]))
    return nodes, [between[frozenset(ends)] for ends in pairwise(nodes)]


def never_supplied(network: Network) -> np.ndarray:
    """For each junction, whether it has no path to a source that could ever open.

    EPANET's head for such a junction is rounding noise, even if it has no demand.
    """
    may_open = network.links.is_open | opens_by_itself(network)
    return cut_off(network, may_open)[: network.nodes.junction_count]


def never_renewed(network: Network) -> np.ndarray:
    """For each node, whether no reservoir or inflow can ever reach it, but at most a tank."""
    labels = components(network, network.links.is_open | opens_by_itself(network))
    reservoirs = np.flatnonzero(network.nodes.kind == NodeKind.RESERVOIR).tolist()
    return ~np.isin(labels, labels[[*reservoirs, *inflow_junctions(network)]])


def opens_by_itself(network: Network) -> np.ndarray:
    """For each link, whether a control, rule, check valve or speed pattern could open it."""
    links = network.links
    opens = links.is_controlled | (links.kind == LinkKind.CHECK_VALVE_PIPE)
    opens[[pump.link for pump in network.pumps if pump.speed_pattern]] = True
    return opens


def unsupplied_notes(network: Network) -> tuple[str, ...]:
    """The note that a study gives on junctions that it ignores because they are never supplied."""
    dry = [network.nodes.ids[node] for node in np.flatnonzero(never_supplied(network))]
    subject = named("Junction", dry, ("is", "are"))
    return (f"{subject} always shut off from every source, and so not judged.",) if dry else ()


def require_supply(network: Network) -> None:
    """Refuse a network in which a junction with demand can never be supplied."""
    if len(stranded := np.flatnonzero(never_supplied(network) & network.has_demand)):
        subject = named("junction", (network.nodes.ids[n] for n in stranded), ("has", "have"))
        raise InputError(
            f"{network.name}: {subject} demand but no open path to a reservoir or tank. "
            "Open or add a pipe there, or remove the demand."
        )


def require_demand(network: Network, *, has_fire: bool = False) -> None:
    """Refuse a network without demand, where the smallest pipes would pass for a saving."""
    times_s = np.arange(0, network.times.duration_s + 1, network.times.pattern_step_s)
    if has_fire or network.nodes.has_emitter.any() or total_demand_m3s(network, times_s).max() > 0:
        return
    cause = (
        "its patterns are zero for all the time that it simulates. Simulate a longer period"
        if network.has_demand.any()
        else "no junction has a base demand above zero. Add demands in [JUNCTIONS] or [DEMANDS]"
    )
    raise InputError(f"{network.name} has no demand, so there is nothing to design for: {cause}.")
