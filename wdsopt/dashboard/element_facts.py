"""The properties and results shown for a clicked node or link."""

import numpy as np

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import HeadLoss, LinkKind, Network, NodeKind, roughness_unit
from wdsopt.plots.picking import Element
from wdsopt.units import Quantity, Units

_LINK_NAMES = {
    LinkKind.CHECK_VALVE_PIPE: "Check-valve pipe",
    LinkKind.PIPE: "Pipe",
    LinkKind.PUMP: "Pump",
}


def element_name(network: Network, element: Element) -> str:
    """Return a caption such as "Pipe 3, from 2 to 4"."""
    nodes, links = network.nodes, network.links
    if not element.is_link:
        return f"{NodeKind(nodes.kind[nodes.index[element.id]]).name.capitalize()} {element.id}"
    link = links.index[element.id]
    kind, ends = LinkKind(links.kind[link]), (links.start[link], links.end[link])
    start, end = (nodes.ids[node] for node in ends)
    return f"{_LINK_NAMES.get(kind, kind.name)} {element.id}, from {start} to {end}"


def element_facts(run: Simulation, step: int, element: Element, units: Units) -> dict[str, str]:
    """Format an element's properties and its results at a step. Empty if the run lacks it."""
    if not element.is_in(run.network):
        return {}
    if element.is_link:
        return _link_facts(run, step, run.network.links.index[element.id], units)
    return _node_facts(run, step, run.network.nodes.index[element.id], units)


def _node_facts(run: Simulation, step: int, node: int, units: Units) -> dict[str, str]:
    nodes, head_m, drawn_m3s = run.network.nodes, run.head_m[step, node], run.demand_m3s[step, node]
    length, flow = units[Quantity.LENGTH].format, units[Quantity.FLOW].format
    if nodes.kind[node] == NodeKind.RESERVOIR:
        return {"Head": length(head_m, 2), "Outflow": flow(-drawn_m3s)}
    floor_m = nodes.elevation_m[node]
    if nodes.kind[node] == NodeKind.TANK:
        tank = next(tank for tank in run.network.tanks if tank.node == node)
        return {
            "Floor": length(floor_m),
            "Diameter": length(tank.diameter_m),
            "Empty at": length(tank.min_level_m),
            "Full at": length(tank.max_level_m),
            "Level": length(head_m - floor_m, 2),
            "Inflow": flow(drawn_m3s),
        }
    pressure, day_m = units[Quantity.PRESSURE].format, run.pressure_m[:, node]
    facts = {
        "Ground": length(floor_m),
        "Demand": flow(drawn_m3s, 2),
        "Head": length(head_m, 2),
        "Pressure": pressure(day_m[step], 2),
    }
    if len(day_m) > 1:
        facts["Lowest pressure"] = pressure(day_m.min(), 2)
        facts["Highest pressure"] = pressure(np.fmax.reduce(day_m), 2)
    return facts


def _link_facts(run: Simulation, step: int, link: int, units: Units) -> dict[str, str]:
    links, length = run.network.links, units[Quantity.LENGTH].format
    loss_m = run.head_m[step, links.start[link]] - run.head_m[step, links.end[link]]
    status, is_open = {}, run.is_open[step, link]
    status["Status"] = "Open" if is_open else "Closed"
    status["Flow"] = units[Quantity.FLOW].format(run.flow_m3s[step, link], 2)
    if links.kind[link] == LinkKind.PUMP:
        return {**status, "Head added": length(-loss_m if is_open else np.nan, 2)}
    facts = {"Diameter": units[Quantity.DIAMETER].format(links.diameter_m[link])}
    if links.is_pipe[link]:
        formula = run.network.options.head_loss
        unit = ("millifeet" if units.is_us else "mm") * (formula is HeadLoss.DARCY_WEISBACH)
        facts["Length"] = length(links.length_m[link])
        facts["Roughness"] = f"{links.roughness[link] / roughness_unit(formula, units):.4g} {unit}"
    status["Velocity"] = units[Quantity.VELOCITY].format(run.velocity_ms[step, link], 2)
    return {**facts, **status, "Head loss": length(abs(loss_m) if is_open else np.nan, 2)}
