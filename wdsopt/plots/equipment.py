"""The symbols of reservoirs, tanks, pumps and valves."""

from typing import Any

import numpy as np

from wdsopt.network.model import LinkKind, Network, NodeKind
from wdsopt.plots.shapes import midpoint

#: A Bokeh marker and a colour for each kind.
SYMBOLS = {
    "Reservoir": ("square", "#1f6fd0"),
    "Tank": ("hex", "#35b4d8"),
    "Pump": ("triangle", "#e69f00"),
    "Valve": ("diamond", "#cc79a7"),
}


def equipment_columns(network: Network, paths: list[np.ndarray]) -> dict[str, list[Any]]:
    """Return the columns x, y, id, kind, shape and colour. Nodes come last, to be drawn on top."""
    nodes, links, rows = network.nodes, network.links, []
    for link in np.flatnonzero(links.kind >= LinkKind.PUMP):
        kind = "Pump" if links.kind[link] == LinkKind.PUMP else "Valve"
        rows.append((*midpoint(paths[link]).tolist(), links.ids[link], kind, *SYMBOLS[kind]))
    for node in range(nodes.junction_count, len(nodes)):
        kind = "Tank" if nodes.kind[node] == NodeKind.TANK else "Reservoir"
        rows.append((*nodes.xy[node].tolist(), nodes.ids[node], kind, *SYMBOLS[kind]))
    names = "x", "y", "id", "kind", "shape", "colour"
    return {name: [row[column] for row in rows] for column, name in enumerate(names)}
