"""Explain why limits cannot be met, by solving the network with every pipe at its largest."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.scenarios import Variants
from wdsopt.hydraulics.simulation import record
from wdsopt.hydraulics.threads import core_count
from wdsopt.needs.available_flow import failing_hydrants
from wdsopt.needs.check import DesignCheck, Solved, outage_findings, scored, solve_conditions
from wdsopt.needs.findings import Finding, Limit
from wdsopt.needs.fire_tests import FireTester, fire_findings, quicker_solver
from wdsopt.network.model import LinkKind, Network
from wdsopt.sizing.diagnosis.proofs import proved_failures
from wdsopt.sizing.diagnosis.supply import SupplyPaths
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.units import Units
from wdsopt.wording import named


class Reason(StrEnum):
    CUT_OFF = "cut off"
    ABOVE_SOURCE = "above the source"
    FIXED_PIPES = "held back by fixed pipes"
    VALVE = "held back by a valve"
    LARGEST_TOO_SMALL = "beyond the largest size"
    OUT_OF_REACH = "no sizes found"
    TOO_LOW_LYING = "too far below the source"
    TOO_LITTLE_FLOW = "too little flow"
    TANK_DRAINS = "tank drains"
    OUTAGE = "too little supply in the outage"
    CONFLICT = "in conflict with other limits"
    NOT_FOUND = "not found in time"
    UNBALANCED = "does not balance"


_MESSAGES = {
    Reason.CUT_OFF: (
        "no open path to a source while {shut} shut. Check for a control, a link that faces the "
        "wrong way, or a pump that cannot reach the head"
    ),
    Reason.ABOVE_SOURCE: (
        "the minimum pressure needs more head than comes from {sources}. "
        "Lower the limit there, or raise the supply"
    ),
    Reason.FIXED_PIPES: "held back by {fixed}. Let the search change what is fixed there",
    Reason.VALVE: "held back by {valves}. Raise the setting, or lower the limit there",
    Reason.LARGEST_TOO_SMALL: (
        "the {limit} is not met even with the largest sizes. Add larger ones to the catalogue, "
        "or ease the limit"
    ),
    Reason.OUT_OF_REACH: (
        "no sizes were found that meet the {limit}, and the largest do worse. Ease the limit there"
    ),
    Reason.TOO_LOW_LYING: (
        "no sizes were found that lose enough head for the maximum pressure. A pressure-reducing "
        "valve would"
    ),
    Reason.TOO_LITTLE_FLOW: (
        "too little flow for the minimum velocity. Add smaller sizes, or ease the limit there"
    ),
    Reason.TANK_DRAINS: (
        "no sizes were found that refill as well as today's. Allow tanks to end a little lower"
    ),
    Reason.OUTAGE: (
        "even the largest sizes do not keep the minimum pressure through the outage. It takes more "
        "storage, or a second supply"
    ),
    Reason.CONFLICT: (
        "larger sizes meet the {limit} there, but break other limits. Search longer, or ease one"
    ),
    Reason.NOT_FOUND: "the largest sizes meet every limit, so a longer search will succeed",
}
_FIRE_MESSAGES = {
    Reason.ABOVE_SOURCE: (
        "no pipe can help, since in a fire too little head comes from {sources}. It takes a larger "
        "pump, or a tank"
    ),
    Reason.VALVE: "no pipe can help, since the fire is held back by {valves}",
    Reason.CUT_OFF: "no source can feed the fire while {shut} shut",
    Reason.UNBALANCED: "EPANET cannot balance the fire, with today's pipes or with the largest",
}
_MAX_FIRES_TRACED = 30
_BY_LIMIT = {
    Limit.MAX_PRESSURE: Reason.TOO_LOW_LYING,
    Limit.MIN_VELOCITY: Reason.TOO_LITTLE_FLOW,
    Limit.TANK_LEVEL: Reason.TANK_DRAINS,
    Limit.TANK_RESERVE: Reason.TANK_DRAINS,
    Limit.TANK_REFILL: Reason.TANK_DRAINS,
    Limit.TANK_EMPTY: Reason.TANK_DRAINS,
}
_LINK_NOUNS = {
    LinkKind.CHECK_VALVE_PIPE: "check valve",
    LinkKind.PIPE: "pipe",
    LinkKind.PUMP: "pump",
}


@dataclass(frozen=True)
class Obstacle:
    """Junctions, pipes or tanks that fail one limit for one reason.

    Attributes
    ----------
    reason
        The cause, such as "above the source" or "held back by a valve".
    elements
        Their ids, the worst first. `worst.limit.noun` says what they are.
    culprits
        The sources, valves, fixed pipes or closed links that cause it.
    worst
        The worst of the violations.
    certain
        Whether it is proved that no design avoids it.
    culprit_noun
        The kind of link that cuts off the supply, if that is the reason.
    """

    reason: Reason
    elements: tuple[str, ...]
    culprits: tuple[str, ...]
    worst: Finding
    certain: bool
    culprit_noun: str = "link"

    def describe(self, units: Units) -> str:
        """Describe the obstacle and any remedy, in these units."""
        limit = self.worst.limit
        words = (_MESSAGES | _FIRE_MESSAGES if limit is Limit.FIRE_FLOW else _MESSAGES)[
            self.reason
        ].format(
            limit=limit,
            sources=named("source", self.culprits),
            fixed=named("fixed pipe", self.culprits),
            valves=named("valve", self.culprits),
            shut=named(self.culprit_noun, self.culprits, ("is", "are")),
        )
        if self.reason is Reason.FIXED_PIPES and not self.culprits:
            words = "too fast, and fixed. Let the search change what is fixed there"
        place = named(limit.noun.capitalize(), self.elements)
        if self.reason is Reason.LARGEST_TOO_SMALL:
            return f"{place}: {words} (with them: {self.worst.describe(units)})."
        return f"{place}: {words}."


def easing_could_help(obstacles: Collection[Obstacle]) -> bool:
    """Whether asking for no worse than today could remove any of these obstacles."""
    unaffected = Reason.NOT_FOUND, Reason.TANK_DRAINS, Reason.OUTAGE
    return any(obstacle.reason not in unaffected for obstacle in obstacles)


class _Cause(NamedTuple):
    finding: Finding
    reason: Reason
    culprits: tuple[str, ...] = ()
    certain: bool = False


def diagnose(problem: SizingProblem, best: DesignCheck | None = None) -> tuple[Obstacle, ...]:
    """Explain why a sizing problem's limits are not met.

    Parameters
    ----------
    problem
        The problem to diagnose.
    best
        The `check` of the best design that a search found, whose violations are to be explained.
        With None, the obstacles are those that are proved, and the low pressures, high velocities
        and failing hydrants that remain with the largest sizes.

    Returns
    -------
    tuple of Obstacle
        One for each limit and reason, those that are proved first. Empty if none was found.
    """
    conditions = problem.loadings.conditions(problem.space.largest_network())
    if problem.loadings.outages:  # they are run from every hour below
        conditions = tuple(one for one in conditions if not len(one.scenario.closed_links))
    runs = solve_conditions(conditions)
    causes = [cause for run in runs if run.trace.solved for cause in _causes(problem, run)]
    largest_holds = all(run.trace.solved and not run.violations for run in runs)
    if event_causes := [*_fire_causes(problem), *_outage_causes(problem)]:
        causes, largest_holds = causes + event_causes, False
    causes = causes if best is None else _causes_of_best(best, causes, largest_holds)
    return _group_causes(problem.space.largest_network(), causes)


def obstacles_with_largest(
    problem: SizingProblem, junctions: Collection[str]
) -> tuple[Obstacle, ...]:
    """Why even the largest sizes leave some of these junctions outside their limits.

    Those sizes can change the tank levels so much that the period cannot be solved. Then only the
    peak is solved.
    """
    problem = replace(problem, fire_flow=None) if problem.fire_flow else problem
    obstacles, wanted = diagnose(problem), set(junctions)
    if not obstacles and problem.loadings.whole_period:
        obstacles = diagnose(replace(problem, whole_period=False, energy=None))
    at_these = (
        replace(one, elements=tuple(name for name in one.elements if name in wanted))
        for one in obstacles
        if one.worst.limit.noun == "node"
    )
    return tuple(one for one in at_these if one.elements)


def _causes_of_best(
    best: DesignCheck, of_largest: list[_Cause], largest_holds: bool
) -> list[_Cause]:
    """Explain each violation of a search's best design by the largest design's result there."""
    if not best.solved or any(cause.certain for cause in of_largest):
        return of_largest
    worst_last = sorted(of_largest, key=lambda cause: -cause.finding.margin)
    known = {(cause.finding.limit, cause.finding.element): cause for cause in worst_last}
    causes = []
    for finding in best.violations:
        cause = known.get((finding.limit, finding.element))
        if cause is None:
            reason = _BY_LIMIT.get(finding.limit, Reason.CONFLICT)
            cause = _Cause(finding, Reason.NOT_FOUND if largest_holds else reason)
        elif cause.reason is Reason.LARGEST_TOO_SMALL and finding.margin > cause.finding.margin:
            cause = _Cause(finding, Reason.OUT_OF_REACH)
        causes.append(cause)
    return causes


def is_hopeless(problem: SizingProblem) -> bool:
    """Whether it is proved that no design meets the limits. It takes one solve per condition."""
    conditions = problem.loadings.conditions(problem.space.largest_network())
    return any(proved_failures(problem.space, condition) for condition in conditions)


def _causes(problem: SizingProblem, run: Solved) -> list[_Cause]:
    condition, violations = run.condition, run.violations
    if not violations:
        return []
    network, proved = condition.network, proved_failures(problem.space, condition)
    fixed = _fixed_pipes(problem, network)
    paths, causes = SupplyPaths(run.simulation, fixed), []
    for finding in violations:
        certain = (finding.limit, finding.element) in proved
        if finding.limit is Limit.MIN_PRESSURE:
            node = network.nodes.index[finding.element]
            reason, culprits = _low_pressure(finding, paths, node, condition.min_head_m[node])
            causes.append(_Cause(finding, reason, culprits, certain))
        elif finding.limit in (Limit.MAX_VELOCITY, Limit.MAX_GRADIENT):
            is_fixed = fixed[network.links.index[finding.element]]
            reason = Reason.FIXED_PIPES if is_fixed else Reason.LARGEST_TOO_SMALL
            causes.append(_Cause(finding, reason, certain=certain))
        elif certain:
            causes.append(_Cause(finding, _BY_LIMIT[finding.limit], certain=True))
    return causes


def junction_obstacles(
    problem: SizingProblem, run: Solved, junctions: Collection[str]
) -> tuple[Obstacle, ...]:
    """Find where head is lost on the way to those of these junctions that are too low in `run`."""
    network, condition = run.condition.network, run.condition
    paths, causes = SupplyPaths(run.simulation, _fixed_pipes(problem, network)), []
    for finding in run.violations:
        if finding.limit is Limit.MIN_PRESSURE and finding.element in junctions:
            node = network.nodes.index[finding.element]
            causes.append(
                _Cause(finding, *_low_pressure(finding, paths, node, condition.min_head_m[node]))
            )
    return _group_causes(network, causes)


def fire_obstacles(problem: SizingProblem) -> tuple[Obstacle, ...]:
    """The obstacles of hydrants that fail with both the largest and intermediate pipe sizes."""
    return _group_causes(problem.space.network, _fire_causes(problem)) if problem.fire_flow else ()


def _fires_with_largest(problem: SizingProblem) -> list[Finding]:
    """The hydrants that fail with both the largest and intermediate pipe sizes.

    Tanks are at today's levels, since the largest pipes would distort them.
    """
    if not (fires := problem.loadings.fires):
        return []
    network = problem.space.largest_network()
    fires = fires.only(np.isin(fires.hydrants, failing_hydrants(network, fires, core_count())))
    if not fires:
        return []
    # With the largest pipes, pumps and fires can draw so much that a junction upstream fails.
    space, solver = problem.space, quicker_solver(network, fires)
    with FireTester(space.network, fires, solver, space.choices, core_count()) as tester:
        is_helped = np.logical_or.reduce(
            tester.margins(Variants(space.intermediate_designs)).margin_m >= 0
        )
    findings = fire_findings(network, fires.only(~is_helped), None, core_count())
    return [finding for finding in findings if finding.margin < 0]


def _fire_causes(problem: SizingProblem) -> list[_Cause]:
    """The cause of each failing hydrant. Those limited by one junction are assumed to share it."""
    network, fires = problem.space.largest_network(), problem.loadings.fires
    causes, known, fixed = (
        [],
        dict[str, tuple[Reason, tuple[str, ...]]](),
        _fixed_pipes(problem, network),
    )
    for finding in _fires_with_largest(problem):
        limiting, hydrant = finding.when or finding.element, network.nodes.index[finding.element]
        if np.isnan(finding.value):
            known[limiting] = Reason.UNBALANCED, ()
        elif fires and limiting not in known and len(known) < _MAX_FIRES_TRACED:
            with Evaluator(network, fires.only(fires.hydrants == hydrant).scenarios()) as evaluator:
                paths = SupplyPaths(record(evaluator)[0], fixed)
            node = network.nodes.index[limiting]
            needed_m = (
                network.nodes.elevation_m[node] + finding.bound / network.options.specific_gravity
            )
            known[limiting] = _low_pressure(finding, paths, node, needed_m)
        commonest = Counter(known.values()).most_common(1)[0][0]
        causes.append(_Cause(finding, *known.get(limiting, commonest)))
    return causes


def _outage_causes(problem: SizingProblem) -> list[_Cause]:
    """The junctions that fall short with the largest sizes, in an outage from some hour."""
    if not problem.loadings.outages:
        return []
    network = problem.space.largest_network()
    findings = outage_findings(problem.loadings, scored(problem.loadings, network))
    return [_Cause(finding, Reason.OUTAGE) for finding in findings if finding.margin < 0]


def _low_pressure(
    finding: Finding, paths: SupplyPaths, node: int, needed_m: float
) -> tuple[Reason, tuple[str, ...]]:
    """Trace the junction's supply back to its source, and find where the head is lost."""
    path = paths.to(node)
    if path is None:
        return Reason.CUT_OFF, paths.shut_around(node)
    if path.supplied_m < needed_m:
        return Reason.ABOVE_SOURCE, (path.source,)
    # Blame valves or fixed pipes if their loss covers the shortfall, or else is the greatest.
    enough_m = min(-finding.margin, max(path.free_m, path.fixed_m, path.valves_m))
    if path.valves_m >= max(enough_m, path.fixed_m):
        return Reason.VALVE, (path.worst_valve,)
    if path.fixed_m >= enough_m:
        return Reason.FIXED_PIPES, (path.worst_fixed,)
    return Reason.LARGEST_TOO_SMALL, ()


def _fixed_pipes(problem: SizingProblem, network: Network) -> np.ndarray:
    links, base = network.links, problem.space.base.links
    fixed = np.zeros(len(links), dtype=bool)
    fixed[[links.index[base.ids[i]] for i in np.flatnonzero(problem.space.roles == 0)]] = True
    return fixed & links.is_pipe


def _group_causes(network: Network, causes: list[_Cause]) -> tuple[Obstacle, ...]:
    groups: dict[tuple[Reason, Limit], list[_Cause]] = defaultdict(list)
    for cause in sorted(causes, key=lambda cause: cause.finding.margin):
        groups[cause.reason, cause.finding.limit].append(cause)
    obstacles = []
    for (reason, _), group in groups.items():
        elements = tuple(dict.fromkeys(cause.finding.element for cause in group))
        culprits = tuple(dict.fromkeys(name for cause in group for name in cause.culprits))
        shut = [network.links.index[name] for name in culprits if reason is Reason.CUT_OFF]
        nouns = {_LINK_NOUNS.get(kind, "valve") for kind in network.links.kind[shut].tolist()}
        noun, certain = nouns.pop() if len(nouns) == 1 else "link", any(c.certain for c in group)
        obstacles.append(Obstacle(reason, elements, culprits, group[0].finding, certain, noun))
    return tuple(sorted(obstacles, key=lambda obstacle: not obstacle.certain))
