"""Read hydrants, each with any fire flow of its own, from CSV or .xlsx."""

import math
from dataclasses import replace

from wdsopt.checking.fire_flow import FireRequirement
from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource
from wdsopt.network.model import Network
from wdsopt.network.tables import NODE_ID, WantedColumn, read_table
from wdsopt.network.units import Quantity

# A utility's own hydrant numbers often stand beside the junctions that they are at.
_JUNCTION = replace(
    NODE_ID, headings=(*NODE_ID.headings[:2], "^hydrants?( id| name)?$", *NODE_ID.headings[2:])
)
_FLOW = WantedColumn(
    "Fire flow", (r"required|needed", r"^(?!.*availab).*(fire|flow|caudal|debit)\w*", "^q$"), False
)


def read_hydrants(source: FileSource, network: Network) -> FireRequirement:
    """A row for each hydrant: its junction, and its fire flow or else a blank for the usual one."""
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
