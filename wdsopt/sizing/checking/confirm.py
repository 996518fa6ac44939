"""Choose which of a search's best designs to report, and repair one that narrowly fails."""

import math
from collections.abc import Callable

import numpy as np

from wdsopt.hydraulics.threads import core_count
from wdsopt.needs.available_flow import failing_hydrants
from wdsopt.needs.findings import Finding, Limit
from wdsopt.search.discrete import Archive, Candidate
from wdsopt.search.run import Run
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, checked_design

_MAX_REPAIRABLE_VIOLATION = (
    0.1  # m or m/s: a larger violation is not due to convergence or rounding
)
_MAX_REPAIRS, _CHECKS_FOR_ALL_FALLBACKS = 5, 20
_UNREPAIRABLE_LIMITS = Limit.FIRE_FLOW, Limit.MAX_GRADIENT
_MAX_PIPES = 32  # tried for each repair


def confirm(objective: SizingObjective, archive: Archive, run: Run) -> CheckedDesign:
    """The cheapest design that EPANET accepts in the time left, or else the search's best."""
    problem = objective.problem

    def has_time(checks: int) -> bool:
        return run.has_time_for(checks * problem.loadings.check_seconds)

    best = checked_design(problem, archive.best.design)
    if best.feasible or archive.best.violation > 0:
        return best
    repaired = _repaired(objective, best, has_time)
    for candidate in _fallbacks(archive, has_time(_CHECKS_FOR_ALL_FALLBACKS)):
        costs_more = candidate.cost >= (repaired.cost if repaired else math.inf)
        if costs_more or not has_time(2):
            break
        checked = checked_design(problem, candidate.design)
        if checked.feasible:
            return checked
    return repaired or best


def _fallbacks(archive: Archive, try_all: bool) -> list[Candidate]:
    """The designs to try if the best fails.

    The next best often fail in the same way, so earlier bests follow, at doubling intervals.
    """
    others = [one for one in archive.candidates[1 : None if try_all else 2] if not one.violation]
    highest_cost = max(one.cost for one in (archive.best, *others))
    past_bests = [one for one in reversed(archive.past_bests) if one.cost > highest_cost]
    places = {
        min(2**n, len(past_bests)) - 1
        for n in range(len(past_bests).bit_length() + bool(past_bests))
    }
    return others + [past_bests[place] for place in sorted(places)]


def no_worse_than_unchanged(found: CheckedDesign) -> CheckedDesign:
    """Return today's network instead, if that is an option, meets the limits and is better."""
    space = found.problem.space
    design = space.unchanged_design
    if design is None or (design == found.design).all():
        return found
    if found.feasible and found.cost <= space.cost(design):
        return found
    if found.problem.fire_flow and _fails_a_fire_today(found.problem):
        return found
    unchanged = checked_design(found.problem, design)
    is_better = not found.feasible or unchanged.cost <= found.cost
    return unchanged if unchanged.feasible and is_better else found


def _fails_a_fire_today(problem: SizingProblem) -> bool:
    """Whether a hydrant fails today. This is much faster than the whole check."""
    fires = problem.loadings.fires
    return bool(fires and len(failing_hydrants(problem.space.base, fires, core_count())))


def _repaired(
    objective: SizingObjective, checked: CheckedDesign, has_time: Callable[[int], bool]
) -> CheckedDesign | None:
    for _ in range(_MAX_REPAIRS):
        if (
            not checked.check.solved
            or checked.check.violations[0].margin < -_MAX_REPAIRABLE_VIOLATION
        ):
            return None
        if not has_time(_MAX_PIPES) or checked.check.violations[0].limit in _UNREPAIRABLE_LIMITS:
            return None
        design = _one_size_better(objective, checked.design, checked.check.violations[0])
        if design is None:
            return None
        checked = checked_design(objective.problem, design)
        if checked.feasible:
            return checked
    return None


def _one_size_better(
    objective: SizingObjective, design: np.ndarray, finding: Finding
) -> np.ndarray | None:
    """The cheapest one-size change that, by the engine, removes this violation and adds none."""
    space, network = objective.space, objective.space.network
    is_pipe = finding.limit.is_on_link
    element = (network.links if is_pipe else network.nodes).index[finding.element]
    flows_m3s = objective.engine.solve(design[None]).flow_m3s[0]
    nodes = [network.links.start[element], network.links.end[element]] if is_pipe else [element]
    links = [link for flows in flows_m3s for link in _supply_links(objective, flows, nodes)]
    decision_of = dict(zip(space.choices.links.tolist(), space.choices.decision, strict=True))
    decisions = list(dict.fromkeys(decision_of[link] for link in links if link in decision_of))
    steps = np.zeros((min(len(decisions), _MAX_PIPES), len(design)), design.dtype)
    steps[np.arange(len(steps)), decisions[:_MAX_PIPES]] = 1
    designs = np.vstack([design, design + steps, design - steps]).clip(0, space.largest_design)

    solutions = objective.engine.solve(designs)
    if is_pipe:
        area_m2 = [math.pi / 4 * space.diameters_m(one)[element] ** 2 for one in designs]
        values = abs(solutions.flow_m3s[..., element]) / np.maximum(area_m2, 1e-12)[:, None]
    else:
        values = solutions.head_m[..., element]
    is_maximum = finding.limit in (Limit.MAX_PRESSURE, Limit.MAX_VELOCITY)
    gains = ((values[0] - values) if is_maximum else (values - values[0])).max(axis=1)
    cost, violation = objective.scores(designs, solutions.violations, solutions.pump_kwh)
    enough = np.flatnonzero((gains > -finding.margin) & (violation == 0))
    return designs[enough[cost[enough].argmin()]] if len(enough) else None


def _supply_links(objective: SizingObjective, flows_m3s: np.ndarray, nodes: list[int]) -> list[int]:
    """The links at these nodes and at each node upstream along the main inflow, nearest first."""
    links = objective.space.network.links
    found, waiting, seen = [], list(nodes), set(nodes)
    while waiting:
        node = waiting.pop(0)
        meeting = np.flatnonzero((links.start == node) | (links.end == node))
        found += meeting.tolist()
        inflows = np.where(links.end[meeting] == node, 1, -1) * flows_m3s[meeting]
        main = meeting[inflows.argmax()]
        upstream = links.start[main] + links.end[main] - node
        if inflows.max() > 0 and upstream not in seen:
            seen.add(upstream)
            waiting.append(upstream)
    return found
