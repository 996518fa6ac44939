"""Write a schedule into the user's network, as throttle valves with timed controls."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wdsopt.hydraulics.reading import read_edited
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.editor import InpEditor, Token, duration_token
from wdsopt.network.model import Network
from wdsopt.units import HOUR_S, Quantity
from wdsopt.valves.losses import loss_coefficient

_STUB_SHARE = 0.15  # of the pipe's last stretch, which the valve takes up on the map


def install(
    network: Network, links: np.ndarray, times_s: Iterable[int], openings: np.ndarray
) -> Network:
    """Fit a valve to each of `links`, set to a row of `openings` at each of `times_s`.

    The new junctions follow the network's own, so those keep their positions.
    """
    editor, losses = InpEditor(network), loss_coefficient(openings)
    valves = [
        _fit(editor, link, loss) for link, loss in zip(links.tolist(), losses[0], strict=True)
    ]
    for row, time_s in enumerate(times_s):
        for column, valve in enumerate(valves):
            if row and losses[row, column] != losses[row - 1, column]:
                setting = losses[row, column]
                editor.add_row("CONTROLS", "LINK", valve, setting, "AT", "TIME", _hours(time_s))
    return read_edited(editor)


def install_as_minor_losses(network: Network, links: np.ndarray, openings: np.ndarray) -> Network:
    """Write valves that never move as their pipes' minor losses: the same law, with no new node."""
    editor = InpEditor(network)
    for link, loss in zip(links.tolist(), loss_coefficient(openings), strict=True):
        row = editor.pipe_row(network.links.ids[link])
        editor.set_token(row, 6, network.links.minor_loss[link] + loss)
        if len(row.tokens) == 7 and row.tokens[6].isalpha():  # that column held the status
            editor.set_token(row, 7, row.tokens[6])
    return read_edited(editor)


def restricted_to(network: Network, run: Simulation) -> Simulation:
    """Restrict a run with valves fitted to the nodes and links of the `network` without them."""
    nodes = [run.network.nodes.index[node] for node in network.nodes.ids]
    links = [run.network.links.index[link] for link in network.links.ids]
    return replace(
        run,
        network=network,
        head_m=run.head_m[:, nodes],
        demand_m3s=run.demand_m3s[:, nodes],
        flow_m3s=run.flow_m3s[:, links],
        is_open=run.is_open[:, links],
    )


def _fit(editor: InpEditor, link: int, loss: float) -> str:
    """Put a valve between a pipe and one of its ends. The pipe keeps its id and controls."""
    links, nodes = editor.network.links, editor.network.nodes
    pipe, start, end = links.ids[link], links.start[link], links.end[link]
    # At a junction, so that the new node has a ground level and a tank keeps its pipe.
    at_end = end < nodes.junction_count or start >= nodes.junction_count
    near, far = (end, start) if at_end else (start, end)
    valve, joint = editor.new_id(f"V_{pipe}"), editor.new_id(f"J_{pipe}")
    editor.add_row(
        "JUNCTIONS", joint, editor.in_file_units(nodes.elevation_m[near], Quantity.LENGTH), 0
    )
    editor.set_token(editor.pipe_row(pipe), 2 if at_end else 1, joint)
    ends = (joint, nodes.ids[near]) if at_end else (nodes.ids[near], joint)
    diameter = editor.in_file_units(links.diameter_m[link], Quantity.DIAMETER)
    editor.add_row("VALVES", valve, *ends, diameter, "TCV", loss, 0)
    towards = links.bends[link][-1 if at_end else 0] if link in links.bends else nodes.xy[far]
    editor.place_node(joint, *(nodes.xy[near] + _STUB_SHARE * (towards - nodes.xy[near])))
    return valve


def _hours(time_s: int) -> Token:
    """EPANET truncates hours × 3600, and would act a second early at a time such as 1:20."""
    is_exact = time_s % (HOUR_S // 4) == 0
    return duration_token(time_s) if is_exact else (time_s + 0.5) / HOUR_S
