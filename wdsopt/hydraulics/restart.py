"""Rewrite a network to start at an event or to close links, so that anyone can run it in EPANET."""

from collections.abc import Collection

from wdsopt.hydraulics.controls import ControlKind, simple_controls
from wdsopt.hydraulics.library import LinkState
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.reading import read_edited
from wdsopt.hydraulics.scenarios import State, switching_links
from wdsopt.network.editor import InpEditor, duration_token
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import DAY_S, Quantity


def started_at(network: Network, time_s: int, state: State, duration_s: int) -> Network:
    """The network from that time on, with its levels, statuses, patterns and clock as they were."""
    editor, times, links = InpEditor(network), network.times, network.links
    rows = {row.tokens[0]: row for row in network.source.rows("TANKS")}
    for tank, head_m in zip(network.tanks, state.tank_head_m[0].tolist(), strict=True):
        level_m = head_m - network.nodes.elevation_m[tank.node]
        level_m = min(max(level_m, tank.min_level_m + 1e-6), tank.max_level_m - 1e-6)
        editor.set_token(
            rows[network.nodes.ids[tank.node]], 2, editor.in_file_units(level_m, Quantity.LENGTH)
        )
    for link, status, setting in zip(
        switching_links(network), state.status[0], state.setting[0], strict=True
    ):
        is_closed, kind = status == LinkState.CLOSED, links.kind[link]
        is_set = (kind == LinkKind.PUMP and not is_closed) or LinkKind.PUMP < kind < LinkKind.GPV
        word = "Closed" if is_closed else "Open"
        editor.add_row("STATUS", links.ids[link], float(setting) if is_set and setting else word)
    with Project.of(network) as project:
        controls = list(simple_controls(project))
    for row, (kind, *_, at_s) in zip(network.source.rows("CONTROLS"), controls, strict=False):
        if kind == ControlKind.AT_TIME:
            editor.comment_out(row)
            if at_s > time_s:
                editor.add_row("CONTROLS", *row.tokens[:5], duration_token(int(at_s) - time_s))
    editor.set_time("Duration", duration_s)
    editor.set_time("Pattern Start", times.pattern_start_s + time_s)
    editor.set_time("Start ClockTime", (times.start_clock_s + time_s) % DAY_S)
    editor.set_time("Report Start", 0)
    return read_edited(editor)


def shut_for_good(network: Network, closed: Collection[str]) -> Network:
    """The network with these links closed, and no control, rule or pattern able to open them."""
    editor, source = InpEditor(network), network.source
    for row in source.rows("CONTROLS"):
        if row.tokens[1] in closed:
            editor.set_token(row, 2, "CLOSED")
    is_action = False
    for row in source.rows("RULES"):
        is_action = row.starts("THEN") or row.starts("ELSE") or (is_action and row.starts("AND"))
        if is_action and row.tokens[2] in closed:
            editor.set_token(row, 3, "STATUS")
            editor.set_token(row, 5, "CLOSED")
    for row in source.rows("PUMPS"):
        for position in range(len(row.tokens) - 2, 2, -2) if row.tokens[0] in closed else ():
            if row.tokens[position].upper().startswith("PATT"):
                editor.set_token(row, position, "SPEED")
                editor.set_token(row, position + 1, 1.0)
    for link in closed:
        if network.links.kind[network.links.index[link]] == LinkKind.CHECK_VALVE_PIPE:
            row = editor.pipe_row(link)
            editor.set_token(row, min(len(row.tokens) - 1, 7), "Closed")
        else:
            editor.add_row("STATUS", link, "Closed")
    return read_edited(editor)
