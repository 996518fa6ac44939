"""Read hydrants, each with any fire flow of its own, from CSV or .xlsx."""

import math
from dataclasses import replace

from wdsopt.errors import InputError
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.network.decoding import FileSource
from wdsopt.network.model import Network
from wdsopt.network.tables import NODE_ID, WantedColumn, read_table
from wdsopt.units import Quantity

# Tables often list the utility's own hydrant numbers too, so a junction column is preferred.
_JUNCTION = replace(
    NODE_ID, headings=(*NODE_ID.headings[:2], "^hydrants?( id| name)?$", *NODE_ID.headings[2:])
)
_FLOW = WantedColumn(
    "Fire flow", (r"required|needed", r"^(?!.*availab).*(fire|flow|caudal|debit)\w*", "^q$"), False
)


def read_hydrants(source: FileSource, network: Network) -> FireRequirement:
    """Read hydrants and their fire flows from a CSV or .xlsx table.

    Parameters
    ----------
    source
        The file's path. Each row gives a junction, and may give its fire flow. A blank flow means
        the requirement's `flow_m3s`. Of several flows for a junction, the largest is taken.
    network
        The network that the junctions are in. Flows that name no unit are in its flow unit.

    Returns
    -------
    FireRequirement
        The hydrants and their own flows, with the default flow and residual pressure. Its `notes`
        say what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, names no hydrant or an unknown junction, or has a bad flow.
    """
    table = read_table(source, _FLOW, _JUNCTION, orders=[(_JUNCTION,), (_JUNCTION, _FLOW)])
    ids = table.ids(_JUNCTION, network.nodes.junction_ids, "junction")
    flows_m3s = table.amounts(_FLOW, Quantity.FLOW, network.units)
    table.require(_FLOW, ~(flows_m3s < 0), "is below zero")
    own: dict[str, float] = {}
    for row, (name, flow_m3s) in enumerate(zip(ids, flows_m3s.tolist(), strict=True)):
        if math.isnan(flow_m3s):
            continue
        if not name:
            raise InputError(f"{table.place(row)}: the fire flow names no junction.")
        if own.setdefault(name, flow_m3s) != flow_m3s:
            table.note(f"junction {name} has several fire flows; the largest was taken.")
            own[name] = max(own[name], flow_m3s)
    if not any(ids):
        raise InputError(f"{table.name} names no hydrant. It needs a column headed 'Junction'.")
    hydrants = tuple(filter(None, ids))
    return FireRequirement(hydrants=hydrants, hydrant_flows_m3s=own, notes=tuple(table.notes))
