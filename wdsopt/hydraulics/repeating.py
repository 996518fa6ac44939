"""Lengthen a network's run to many days, in which the file's own period repeats.

Controls AT TIME and rules on SYSTEM TIME act once, so a longer run would lose a pump's daily
schedule. And a day's pattern with a 25th value would come an hour later each day. The instant at
which a period ends is the first of the next.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wdsopt.hydraulics.controls import (
    Timetable,
    elapsed_token,
    premise_rows,
    read_timetable,
)
from wdsopt.hydraulics.reading import read_edited
from wdsopt.network.editor import InpEditor, Token
from wdsopt.network.inp_text import Row, number_of
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import DAY_S, HOUR_S
from wdsopt.wording import named


def with_recurring_schedule(network: Network, end_s: int) -> Network:
    """The network with its own duration, and a schedule that goes on until `end_s`."""
    editor = InpEditor(network)
    _repeat_period(editor, end_s)
    return read_edited(editor)


def lengthened(network: Network, end_s: int) -> Network:
    """The network with a duration of `end_s`, over which its schedule recurs."""
    editor = InpEditor(network)
    _repeat_period(editor, end_s)
    if end_s != network.times.duration_s:
        editor.set_time("Duration", end_s)
    return read_edited(editor)


def recurrence_notes(network: Network, end_s: int) -> tuple[str, ...]:
    """What `with_recurring_schedule` changes in this network, for the user to read."""
    return tuple(_repeat_period(InpEditor(network), end_s))


def cycle_days(network: Network) -> int:
    """The days that it takes for the longest pattern or schedule to run once."""
    cycles_s = [DAY_S, *_pattern_cycles_s(network).values()]
    timetable = read_timetable(network)
    if timetable.rules or any(control.time_s for control in timetable.controls):
        cycles_s.append(_cycle_s(network, timetable))
    return math.ceil(max(cycles_s) / DAY_S)


def _repeat_period(editor: InpEditor, end_s: int) -> list[str]:
    """Make the edits, and return a note on each kind that was needed."""
    network = editor.network
    notes: list[str] = []
    if end_s <= network.times.duration_s:
        return notes
    for timetable, cycle_s in _cycles(network):
        if cycle_s >= end_s:
            continue
        repeated = []
        if _repeat_controls(editor, timetable, cycle_s, end_s):
            repeated.append("controls AT TIME")
        if _repeat_rules(editor, timetable, cycle_s, end_s):
            repeated.append("rules on SYSTEM TIME")
        if repeated:
            _restore_initial_states(editor, timetable, cycle_s, end_s)
            notes.append(
                f"Beyond the file's duration, its {' and '.join(repeated)} were repeated every "
                f"{cycle_s // HOUR_S} hours."
            )
    if patterns := _stop_drift(editor, end_s):
        notes.append(
            f"The length of {named('pattern', patterns)} just misses a whole number of days. So "
            "that peaks keep their time of day, the values of the file's own period were repeated."
        )
    return notes


def _whole_days_s(seconds: float) -> int:
    return DAY_S * max(math.ceil(seconds / DAY_S), 1)


def _cycles(network: Network) -> list[tuple[Timetable, int]]:
    """The file's schedules, each with the time after which it repeats.

    A day's schedule of throttle valves repeats daily, even beside pumps that are timed for a week.
    """
    timetable = read_timetable(network)
    cycle_s = _cycle_s(network, timetable)
    period_s = _whole_days_s(network.times.duration_s)
    longer = {control.link for control in timetable.controls if control.time_s > period_s}
    throttles = [
        control
        for control in timetable.controls
        if network.links.kind[control.link] == LinkKind.TCV and control.link not in longer
    ]
    if cycle_s == period_s or not throttles:
        return [(timetable, cycle_s)]
    others = [control for control in timetable.controls if control not in throttles]
    return [
        (timetable._replace(controls=others), cycle_s),
        (timetable._replace(controls=throttles, rules=[]), period_s),
    ]


def _cycle_s(network: Network, timetable: Timetable) -> int:
    """The whole days that cover the duration, and any link's schedule that goes on beyond it.

    A single time beyond the duration is no schedule, and acts once.
    """
    times_s = defaultdict(list)
    for control in timetable.controls:
        times_s[control.link].append(control.time_s)
    for rule in timetable.rules:
        for link in rule.links:
            times_s[link] += rule.times_s.values()
    last_s = [max(own_s) for own_s in times_s.values() if len(own_s) > 1]
    return _whole_days_s(max([network.times.duration_s, *last_s]))


def _repeat_controls(editor: InpEditor, timetable: Timetable, cycle_s: int, end_s: int) -> bool:
    """Repeat the controls AT TIME, except where they only give a link its initial status."""
    scheduled = {control.link for control in timetable.controls if 0 < control.time_s < cycle_s}
    for shift_s in range(cycle_s, end_s + 1, cycle_s):
        for row, link, time_s in timetable.controls:
            if link in scheduled and time_s < cycle_s and time_s + shift_s <= end_s:
                editor.add_row("CONTROLS", *row.tokens[:5], elapsed_token(time_s + shift_s))
    return bool(scheduled)


def _repeat_rules(editor: InpEditor, timetable: Timetable, cycle_s: int, end_s: int) -> bool:
    """Make the premises on SYSTEM TIME count from the start of each cycle.

    A rule stays one rule, so that its ELSE and its priority keep their meaning.
    """
    times_s: dict[Row, int] = {}
    for rule in timetable.rules:
        if rule.acts_within(cycle_s):
            times_s |= rule.times_s
    for group in _alternatives(premise_rows(editor.network.source)):
        if any(row in times_s for row in group):
            editor.replace_row(group[0], _in_each_cycle(group, times_s, cycle_s, end_s))
            for row in group[1:]:
                editor.comment_out(row)
    return bool(times_s)


def _alternatives(premises: list[Row]) -> list[list[Row]]:
    """Group the premises that OR joins. In EPANET it binds more tightly than AND."""
    groups: list[list[Row]] = []
    for row in premises:
        if not row.starts("OR"):
            groups.append([])
        groups[-1].append(row)
    return groups


def _in_each_cycle(
    group: list[Row], times_s: dict[Row, int], cycle_s: int, end_s: int
) -> Iterator[tuple[Token, ...]]:
    """For each cycle, the premises "it is before or after this cycle, or the group holds"."""
    for start_s in range(0, end_s, cycle_s):
        premises: list[tuple[Token, ...]] = []
        if start_s:
            premises.append(("SYSTEM", "TIME", "<", elapsed_token(start_s)))
        if start_s + cycle_s < end_s:
            premises.append(("SYSTEM", "TIME", ">=", elapsed_token(start_s + cycle_s)))
        for row in group:
            if row in times_s:
                premises.append((*row.tokens[1:4], elapsed_token(start_s + times_s[row])))
            else:
                premises.append(row.tokens[1:])
        yield ("AND" if start_s else group[0].tokens[0], *premises[0])
        yield from (("OR", *premise) for premise in premises[1:])


def _restore_initial_states(
    editor: InpEditor, timetable: Timetable, cycle_s: int, end_s: int
) -> None:
    """Start each cycle with the scheduled links as the file starts them.

    Rules that have an ELSE, or that watch levels or pressures, decide that for themselves. So
    does a control at time 0.
    """
    links = editor.network.links
    initial = timetable.initial_states
    last: dict[int, Token] = {}
    changed: set[int] = set()
    for row, link, time_s in sorted(timetable.controls, key=lambda control: control.time_s):
        state = _state_after(row, links.kind[link])
        if time_s < cycle_s:
            last[link] = state
        elif time_s == cycle_s and link in last and state != initial[link]:
            changed.add(link)
    changed |= {link for link, state in last.items() if state != initial[link]}
    for rule in timetable.rules:
        if rule.is_timer and rule.acts_within(cycle_s):
            changed.update(rule.links)
    changed -= {control.link for control in timetable.controls if control.time_s == 0}
    for start_s in range(cycle_s, end_s + 1, cycle_s):
        for link in sorted(changed):
            action = "LINK", links.ids[link], initial[link]
            editor.add_row("CONTROLS", *action, "AT", "TIME", elapsed_token(start_s))


def _state_after(control: Row, kind: int) -> Token:
    """What a control sets, written as `Timetable.initial_states` are."""
    word = control.tokens[2].upper()
    if word.startswith(("OPEN", "CLOSED")):
        return "OPEN" if word.startswith("OPEN") else "CLOSED"
    setting = number_of(word)
    if kind <= LinkKind.PUMP and setting in (0, 1):
        return "OPEN" if setting else "CLOSED"
    return setting


def _stop_drift(editor: InpEditor, end_s: int) -> list[str]:
    """Give whole days to the patterns that miss them by a value or an hour. Return their ids.

    Patterns of any other length, such as a week's in a file of one day, run on as they are.
    """
    network, times = editor.network, editor.network.times
    first = times.pattern_start_s // times.pattern_step_s
    drifting = []
    for name, span_s in _pattern_cycles_s(network).items():
        factors = network.patterns[name]
        if span_s != len(factors) * times.pattern_step_s and span_s < end_s:
            drifting.append(name)
            periods = first + np.arange(span_s // times.pattern_step_s)
            in_cycle = np.take(factors, periods, mode="wrap")
            editor.add_pattern(name, np.roll(in_cycle, first).tolist())
    for row in network.source.rows("PATTERNS"):
        if row.tokens[0] in drifting:
            editor.comment_out(row)
    return drifting


def _pattern_cycles_s(network: Network) -> dict[str, int]:
    """The time after which each pattern that varies the hydraulics should repeat, by id."""
    step_s = network.times.pattern_step_s
    in_use = {demand.pattern for demand in network.demands}
    in_use |= {pump.speed_pattern for pump in network.pumps}
    in_use |= {row.tokens[2] for row in network.source.rows("RESERVOIRS") if row.tokens[2:]}
    cycles_s = {}
    for name, factors in network.patterns.items():
        if name in in_use and len(set(factors)) > 1:
            span_s = len(factors) * step_s
            days_s = DAY_S * round(span_s / DAY_S)
            period_s = max(days_s, _whole_days_s(network.times.duration_s))
            just_misses = days_s > 0 and 0 < abs(span_s - days_s) <= max(step_s, HOUR_S)
            cycles_s[name] = period_s if just_misses and period_s % step_s == 0 else span_s
    return cycles_s
