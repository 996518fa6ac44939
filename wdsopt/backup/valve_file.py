"""Read isolation valves from a table with a link and a node column: wntr's valve layer."""

import numpy as np

from wdsopt.backup.segments import IsolationValve, ValveLayout, placement_error
from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource
from wdsopt.network.model import Network
from wdsopt.network.tables import NODE_ID, PIPE_ID, WantedColumn, read_table

# Without the fallback heading: a column headed "Id" numbers the valves themselves.
_LINK = WantedColumn("Link", PIPE_ID.headings[:-1])
_NODE = WantedColumn("Node", NODE_ID.headings[:-1])


def read_isolation_valves(source: FileSource, network: Network) -> ValveLayout:
    """Read isolation valves from a table with a link and a node column.

    Each row puts a valve on a link, at the end that meets the node. Repeated rows count once.

    Parameters
    ----------
    source
        A CSV or .xlsx file, such as wntr's valve layer.
    network
        The network whose ids the table uses.

    Returns
    -------
    ValveLayout
        The valves, for `BackupProblem`.

    Raises
    ------
    InputError
        If the table cannot be read, an id is missing or unknown, or a node is not at an end of its
        link.
    """
    table = read_table(source, _LINK, _NODE, orders=[(_LINK, _NODE)])
    links = table.ids(_LINK, network.links.index, "pipe or other link")
    nodes = table.ids(_NODE, network.nodes.index, "node")
    table.require(_LINK, np.array(links) != "", "should name the link that the valve is on")
    table.require(_NODE, np.array(nodes) != "", "should name the node that the valve is beside")
    valves = tuple(map(IsolationValve, links, nodes))
    for row, valve in enumerate(valves):
        if complaint := placement_error(network, valve):
            raise InputError(f"{table.place(row)}: {complaint}")
    if len(set(valves)) < len(valves):
        table.note("a valve that is listed more than once counts once.")
    return ValveLayout(valves, tuple(table.notes))
