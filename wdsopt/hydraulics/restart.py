"""Rewrite a network to start at an event or to close links, so that anyone can run it in EPANET."""

from collections.abc import Collection

from wdsopt.hydraulics.controls import elapsed_token, read_timetable
from wdsopt.hydraulics.library import LinkState
from wdsopt.hydraulics.reading import read_edited
from wdsopt.hydraulics.scenarios import State, switching_links
from wdsopt.network.editor import InpEditor, Token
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
        editor.add_row("STATUS", links.ids[link], _status(network, link, status, float(setting)))
    _shift_timetable(editor, time_s)
    editor.set_time("Duration", duration_s)
    editor.set_time("Pattern Start", times.pattern_start_s + time_s)
    editor.set_time("Start ClockTime", (times.start_clock_s + time_s) % DAY_S)
    editor.set_time("Report Start", 0)
    return read_edited(editor)


def _status(network: Network, link: int, status: float, setting: float) -> Token:
    """A link's entry in [STATUS]."""
    kind, is_closed = network.links.kind[link], status == LinkState.CLOSED
    if kind == LinkKind.PUMP and not is_closed:
        return setting
    if kind == LinkKind.PUMP and network.links.is_controlled[link]:
        # In EPANET 2.2 a Closed pump keeps a speed of 1, so neither a control on a junction's
        # pressure nor a rule that sets that speed would start it.
        return 0.0
    if LinkKind.PUMP < kind < LinkKind.GPV and (setting or status > LinkState.OPEN):
        return setting
    return "Closed" if is_closed else "Open"


def _shift_timetable(editor: InpEditor, start_s: int) -> None:
    """Make the controls AT TIME and the rules on SYSTEM TIME count from `start_s`."""
    timetable = read_timetable(editor.network)
    for row, _, time_s in timetable.controls:
        editor.comment_out(row)
        if time_s > start_s:
            editor.add_row("CONTROLS", *row.tokens[:5], elapsed_token(time_s - start_s))
    for rule in timetable.rules:
        for row, time_s in rule.times_s.items():
            if len(row.tokens) > 5:
                editor.set_token(row, 5, "")  # a unit, such as MIN
            # Rules are first checked after time 0, which so stands for any time that has passed.
            editor.set_token(row, 4, elapsed_token(max(time_s - start_s, 0)))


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
