"""Read a network's simple controls and rules through EPANET, and repeat its timed controls."""

import ctypes
import math
from collections import Counter
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from wdsopt.hydraulics.library import Count, LinkState
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import State, switching_links
from wdsopt.network.editor import InpEditor, duration_token
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import DAY_S, Quantity

_INT, _DOUBLE = ctypes.c_int, ctypes.c_double
_OR = 3  # EN_R_OR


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


def repeat_timed_controls(network: Network, end_s: int) -> InpEditor:
    """Edit the file so that its schedule of controls AT TIME recurs until `end_s`.

    Unlike AT CLOCKTIME, they act once, so a longer run would lose a pump's daily schedule. The
    cycle is the whole days that cover the duration and the last such control. A link with only
    one is not on a schedule, and is left alone.
    """
    editor, rows = InpEditor(network), network.source.rows("CONTROLS")
    if not rows:
        return editor
    with Project.of(network) as project:
        pairs = zip(rows, simple_controls(project), strict=False)
        timed = [(row, one) for row, one in pairs if one.kind == ControlKind.AT_TIME]
    counts = Counter(control.link for _, control in timed)
    timed = [(row, control) for row, control in timed if counts[control.link] > 1]
    last_s = max([1, network.times.duration_s, *(control.level for _, control in timed)])
    cycle_s = DAY_S * math.ceil(last_s / DAY_S)
    for shift_s in range(cycle_s, end_s, cycle_s):
        for row, control in timed:
            if (time_s := int(control.level) + shift_s) < end_s:
                editor.add_row("CONTROLS", *row.tokens[:5], duration_token(time_s))
    return editor
