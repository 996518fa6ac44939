"""What a network's controls and rules watch, as EPANET read them."""

import ctypes
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.library import Count, LinkState
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import State, switching_links
from wdsopt.network.model import LinkKind, Network
from wdsopt.network.units import Quantity

_INT, _DOUBLE = ctypes.c_int, ctypes.c_double
_ABOVE, _AT_TIME = 1, 2  # EN_HILEVEL, EN_TIMER
_RULE_NODE = 6  # EN_R_NODE


class Control(NamedTuple):
    kind: int
    link: int
    setting: float  # 0 closes the link
    node: int  # -1 for a timed control
    level: float  # in the file's units


def simple_controls(project: Project) -> Iterator[Control]:
    for number in range(1, project.get_int("EN_getcount", Count.CONTROLS) + 1):
        kinds = _INT, _INT, _DOUBLE, _INT, _DOUBLE
        kind, link, setting, node, level = project.get("EN_getcontrol", number, kinds=kinds)
        yield Control(kind, link - 1, setting, node - 1, level)


def cut_out_heads_m(network: Network) -> dict[int, float]:
    """Each tank that a control or rule watches, with the head at which its last pump stops.

    That is infinite where no simple control says.
    """
    tanks, metre = {tank.node for tank in network.tanks}, network.units[Quantity.LENGTH].si
    if not (tanks and network.links.is_controlled.any()):
        return {}
    with Project.of(network) as project:
        controls = list(simple_controls(project))
        watched = tanks & {*(control.node for control in controls), *_nodes_in_rules(project)}
    stops = [control for control in controls if control.kind == _ABOVE and not control.setting]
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


def has_timers(network: Network) -> bool:
    """Whether a control acts at a time from the start, which does not come round again."""
    with Project.of(network) as project:
        return any(control.kind == _AT_TIME for control in simple_controls(project))


def _nodes_in_rules(project: Project) -> Iterator[int]:
    for rule in range(1, project.get_int("EN_getcount", Count.RULES) + 1):
        premises = project.get("EN_getrule", rule, kinds=(_INT, _INT, _INT, _DOUBLE))[0]
        for premise in range(1, premises + 1):
            found = project.get("EN_getpremise", rule, premise, kinds=(_INT,) * 6 + (_DOUBLE,))
            if found[1] == _RULE_NODE:
                yield found[2] - 1
