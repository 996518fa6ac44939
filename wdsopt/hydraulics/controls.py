"""Read a network's simple controls and rules through EPANET."""

import ctypes
import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from wdsopt.hydraulics.library import Count, LinkState, LinkValue
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import State, switching_links
from wdsopt.network.editor import Token, duration_token
from wdsopt.network.inp_text import InpText, Row
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import HOUR_S, Quantity

_INT, _DOUBLE = ctypes.c_int, ctypes.c_double
_OR = 3  # EN_R_OR
_IS_CLOSED = 2  # EN_R_IS_CLOSED


class ControlKind(IntEnum):
    """What triggers a simple control, by EPANET's code."""

    BELOW = 0
    ABOVE = 1
    AT_TIME = 2
    AT_CLOCK = 3


class Subject(IntEnum):
    """The kind of object that a rule's premise tests, by EPANET's code."""

    NODE = 6
    LINK = 7


class Variable(IntEnum):
    """The variable that a rule's premise tests, by EPANET's code. Codes 1 and 2 are heads."""

    DEMAND = 0
    LEVEL = 3
    PRESSURE = 4
    FLOW = 5
    SETTING = 7
    TIME = 9
    CLOCK_TIME = 10
    FILL_TIME = 11


class Relation(IntEnum):
    """The comparison in a rule's premise, by EPANET's code."""

    EQUAL = 0
    NOT_EQUAL = 1
    AT_MOST = 2
    AT_LEAST = 3
    BELOW = 4
    ABOVE = 5


class Premise(NamedTuple):
    """One IF, AND or OR clause of a rule."""

    is_or: bool
    subject: int
    index: int  # type: ignore[assignment]
    variable: int
    relation: int
    status: int
    value: float


class Rule(NamedTuple):
    """A rule-based control."""

    premises: list[Premise]
    thens: list[tuple[int, int, float]]  # a link, and its new status or setting
    elses: list[tuple[int, int, float]]
    priority: float


class Control(NamedTuple):
    """A simple control."""

    kind: int
    link: int
    setting: float  # 0 closes the link
    node: int  # -1 for a timed control
    level: float  # in the file's units; for a timed control, its time in seconds


class TimedControl(NamedTuple):
    """A control AT TIME, with its row of the text."""

    row: Row
    link: int
    time_s: int


class TimedRule(NamedTuple):
    """A rule that tests SYSTEM TIME."""

    times_s: dict[Row, int]  # by the row of each such premise
    links: list[int]  # that it acts on
    is_timer: bool  # it tests nothing else, and has no ELSE

    def acts_within(self, period_s: int) -> bool:
        return any(0 < time_s < period_s for time_s in self.times_s.values())


class Timetable(NamedTuple):
    """The controls and rules that count time from the start of the simulation."""

    controls: list[TimedControl]
    rules: list[TimedRule]
    initial_states: dict[int, Token]  # by link: OPEN, CLOSED or a setting, as a control has it


def simple_controls(project: Project) -> Iterator[Control]:
    for number in range(1, project.get_int("EN_getcount", Count.CONTROLS) + 1):
        kinds = _INT, _INT, _DOUBLE, _INT, _DOUBLE
        kind, link, setting, node, level = project.get("EN_getcontrol", number, kinds=kinds)
        yield Control(kind, link - 1, setting, node - 1, level)


def rules(project: Project) -> Iterator[Rule]:
    def parts(function: str, rule: int, count: int, whole: int) -> Iterator[list[Any]]:
        kinds = (_INT,) * whole + (_DOUBLE,)
        return (project.get(function, rule, part + 1, kinds=kinds) for part in range(count))

    for rule in range(1, project.get_int("EN_getcount", Count.RULES) + 1):
        *counts, priority = project.get("EN_getrule", rule, kinds=(_INT, _INT, _INT, _DOUBLE))
        premises = [
            Premise(joint == _OR, subject, index - 1, *rest)
            for joint, subject, index, *rest in parts("EN_getpremise", rule, counts[0], 6)
        ]
        thens, elses = (
            [(link - 1, status, setting) for link, status, setting in parts(name, rule, count, 2)]
            for name, count in zip(
                ("EN_getthenaction", "EN_getelseaction"), counts[1:], strict=True
            )
        )
        yield Rule(premises, thens, elses, priority)


def premise_rows(source: InpText) -> list[Row]:
    """The rows of all rules' premises, in order."""
    rows, is_premise = [], False
    for row in source.rows("RULES"):
        is_premise = row.starts("IF") or (is_premise and (row.starts("AND") or row.starts("OR")))
        if is_premise:
            rows.append(row)
    return rows


def read_timetable(network: Network) -> Timetable:
    """The network's controls AT TIME and rules on SYSTEM TIME."""
    control_rows, premises = network.source.rows("CONTROLS"), premise_rows(network.source)
    has_controls = any(row.starts("", "", "", "", "TIME") for row in control_rows)
    if not (has_controls or any(row.starts("", "", "TIME") for row in premises)):
        return Timetable([], [], {})
    with Project.of(network) as project:
        controls = [
            TimedControl(row, control.link, int(control.level))
            for row, control in zip(control_rows, simple_controls(project), strict=False)
            if control.kind == ControlKind.AT_TIME
        ]
        timed_rules = list(_timed_rules(project, iter(premises)))
        settings = project.link_values(LinkValue.INITIAL_SETTING)
    links = {control.link for control in controls}.union(*(rule.links for rule in timed_rules))
    states = {link: _initial_state(network, link, float(settings[link])) for link in links}
    return Timetable(controls, timed_rules, states)


def _timed_rules(project: Project, rows: Iterator[Row]) -> Iterator[TimedRule]:
    for rule in rules(project):
        times_s = {
            row: int(premise.value)
            for premise, row in zip(rule.premises, rows, strict=False)
            if premise.variable == Variable.TIME
        }
        if times_s:
            links = sorted({link for link, *_ in (*rule.thens, *rule.elses)})
            yield TimedRule(times_s, links, len(times_s) == len(rule.premises) and not rule.elses)


def _initial_state(network: Network, link: int, setting: float) -> Token:
    kind = network.links.kind[link]
    if not network.links.is_open[link]:
        return "CLOSED"
    if kind == LinkKind.PUMP and setting != 1:
        return setting
    rows = network.source.rows("STATUS")
    words = [row.tokens[-1].upper() for row in rows if row.tokens[0] == network.links.ids[link]]
    is_fixed_open = bool(words) and words[-1].startswith("OPEN")
    return setting if LinkKind.PUMP < kind < LinkKind.GPV and not is_fixed_open else "OPEN"


def elapsed_token(time_s: int) -> Token:
    """Write the time of a control or premise, so that EPANET reads that very second.

    It truncates hours × 3600, and would act a second early at a time such as 1:20.
    """
    hours = time_s // HOUR_S + time_s // 60 % 60 / 60 + time_s % 60 / HOUR_S
    return duration_token(time_s) if int(hours * HOUR_S) == time_s else (time_s + 0.5) / HOUR_S


def cut_out_heads_m(network: Network) -> dict[int, float]:
    """The head at which the last pump stops, for each tank that a control or rule depends on.

    It is infinite where no simple control sets one.
    """
    tanks, metre = {tank.node for tank in network.tanks}, network.units[Quantity.LENGTH].si
    if not (tanks and network.links.is_controlled.any()):
        return {}
    with Project.of(network) as project:
        controls = list(simple_controls(project))
        premises = (premise for rule in rules(project) for premise in rule.premises)
        in_rules = {premise.index for premise in premises if premise.subject == Subject.NODE}
    watched = tanks & {*(control.node for control in controls), *in_rules}
    stops = [one for one in controls if one.kind == ControlKind.ABOVE and not one.setting]
    return {
        tank: network.nodes.elevation_m[tank]
        + metre * max((stop.level for stop in stops if stop.node == tank), default=math.inf)
        for tank in watched
    }


def trip_heads_m(network: Network) -> np.ndarray:
    """For each junction, the head below which a rule closes a link; -inf where none does."""
    pressures_m = np.full(network.nodes.junction_count, -np.inf)
    if not network.source.rows("RULES"):
        return pressures_m
    with Project.of(network) as project:
        closing = [
            rule
            for rule in rules(project)
            if any(status == _IS_CLOSED for _, status, _ in rule.thens)
        ]
    for premise in (premise for rule in closing for premise in rule.premises):
        is_at_junction = premise.subject == Subject.NODE and premise.index < len(pressures_m)
        is_below = premise.relation in (Relation.BELOW, Relation.AT_MOST)
        if is_at_junction and is_below and premise.variable == Variable.PRESSURE:
            pressure_m = premise.value * network.units[Quantity.PRESSURE].si
            pressures_m[premise.index] = max(pressures_m[premise.index], pressure_m)
    return network.head_at(pressures_m)


def passable_links(network: Network, state: State) -> tuple[np.ndarray, np.ndarray]:
    """Which links could carry water in this state if the flows changed, and which only forwards."""
    links, switching = network.links, switching_links(network)
    has_setting = np.zeros(len(links), dtype=bool)
    has_setting[switching] = state.setting[0] != 0
    regulates = has_setting & (links.kind > LinkKind.PUMP) & (links.kind < LinkKind.GPV)
    may_carry = links.is_open.copy()
    may_carry[switching] = state.status[0] != LinkState.CLOSED
    with Project.of(network) as project:
        for control in simple_controls(project):  # one on a pressure can act within an instant
            may_carry[control.link] |= 0 <= control.node < network.nodes.junction_count
    # A pressure valve that is fixed open has no setting, and lets water pass either way.
    is_one_way = np.isin(links.kind, (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP))
    is_one_way |= regulates & np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV))
    return may_carry | regulates, is_one_way
