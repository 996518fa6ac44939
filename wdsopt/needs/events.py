"""Fires and outages as events in time, during which controls and rules act and tanks drain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.needs.days import link_steps_per_day
from wdsopt.network.connectivity import components
from wdsopt.network.model import LinkKind, Network, NodeKind
from wdsopt.units import DAY_S, HOUR_S

_MOST_STEPS = 20  # for each hydraulic step of the file
_STEPS_FOR_RULES = 10  # likewise: rules are tested ten times a step unless the file says otherwise
_MOST_OUTAGE_DAYS = 7  # for a weekly pattern, and so that the longest outage ends within 14 days
_MOST_OUTAGE_LINK_STEPS = 1_500_000  # of all starts together: under a second in EPANET


def can_switch(network: Network) -> bool:
    """Whether anything may change during an event. If not, its first instant stands in for it.

    A steady-state file holds its tanks' levels, so only its rules count.
    """
    if network.source.rows("RULES"):
        return True
    changes = network.has_memory or has_patterned_sources(network)
    return changes and network.times.duration_s > 0


def has_patterned_sources(network: Network) -> bool:
    """Whether a reservoir's head or a pump's speed follows a pattern."""
    has_head_pattern = any(len(row.tokens) > 2 for row in network.source.rows("RESERVOIRS"))
    return has_head_pattern or any(pump.speed_pattern for pump in network.pumps)


def lasting(network: Network, start_s: int, span_s: int, may_be_unbalanced: bool) -> Scenario:
    """The scenario of an event, still without its fire or closures.

    Steps may fail to balance only in a model where some do without any event.
    """
    steps = (_MOST_STEPS + _STEPS_FOR_RULES) * (1 + span_s // network.times.hydraulic_step_s)
    return Scenario(
        start_s,
        start_s + span_s,
        is_event=True,
        most_steps=steps,
        most_unbalanced_steps=steps if may_be_unbalanced else 0,
    )


def closed_by(outage: Sequence[str], network: Network) -> np.ndarray:
    """The links that an outage of these elements closes. A source's new pipes are among them."""
    nodes = network.nodes
    links = network.links
    closed: list[int] = []
    for name in outage:
        if name in links.index:
            closed.append(links.index[name])
        elif (source := nodes.index.get(name, -1)) >= nodes.junction_count:
            closed += np.flatnonzero((links.start == source) | (links.end == source)).tolist()
        else:
            raise InputError(f"Outage: the network has no link, reservoir or tank called {name}.")
    return np.array(list(dict.fromkeys(closed)), np.int64)


def flowing_junctions(network: Network, closed_links: np.ndarray) -> np.ndarray:
    """For each junction, whether water goes on passing through it while these links are closed.

    Those on a dead end may drain. So may those that lead only to a tank, a pump or a valve, which
    can stop. A leak counts as a way through, as EPANET lets it draw water in.
    """
    nodes = network.nodes
    links = network.links
    is_open = links.is_open | links.is_controlled
    is_open[closed_links] = False
    is_kept = nodes.kind == NodeKind.RESERVOIR
    is_kept[: nodes.junction_count] = network.has_demand | nodes.has_emitter[: nodes.junction_count]
    labels = components(network, is_open)
    has_consumers = np.isin(labels, labels[np.flatnonzero(network.has_demand)])
    is_main = is_open & (links.kind == LinkKind.PIPE) & ~links.is_controlled
    ends = np.column_stack([links.start, links.end])[is_main]
    while True:
        is_dead_end = (np.bincount(ends.ravel(), minlength=len(nodes)) <= 1) & ~is_kept
        if not is_dead_end[ends].any():
            return (has_consumers & ~is_dead_end)[: nodes.junction_count]
        ends = ends[~is_dead_end[ends].any(axis=1)]


@dataclass(frozen=True, eq=False)
class Outages:
    """An outage that may start at any whole hour, in a network where that makes a difference."""

    span_s: int
    days: int  # in which it may start

    @classmethod
    def within(cls, days: int, network: Network, span_s: int) -> "Outages":
        """Outages from every hour of these days, up to a week or what a large model allows."""
        link_steps = 24 * link_steps_per_day(network) * span_s / DAY_S
        affordable = int(np.clip(_MOST_OUTAGE_LINK_STEPS // link_steps, 2, _MOST_OUTAGE_DAYS))
        return cls(span_s, min(days, affordable))

    @property
    def starts_s(self) -> tuple[int, ...]:
        """The first is one second late, since a run from 0 takes no state but the file's own."""
        return (1, *range(HOUR_S, self.days * DAY_S, HOUR_S))
