"""Ease the limits that today's network already breaks."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.threads import core_count
from wdsopt.needs.available_flow import flows_met
from wdsopt.needs.limits import LoadingCase
from wdsopt.needs.rules import PRESSURE_TOLERANCE_M
from wdsopt.network.model import as_ids
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.wording import counted

_RESOLUTION = 1e-4  # m or m/s; today's values are rounded to it
_HEADS = Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD
_FIELDS = {
    Measure.LOWEST_HEAD: "node_min_pressure_m",
    Measure.HIGHEST_HEAD: "node_max_pressure_m",
    Measure.LOWEST_VELOCITY: "pipe_min_velocity_ms",
    Measure.HIGHEST_VELOCITY: "pipe_max_velocity_ms",
}


def no_worse_than_today(
    problem: SizingProblem, junctions: Collection[str] | None = None
) -> SizingProblem:
    """Ease the limits that the network breaks today, so that it must only get no worse there.

    Each loading case is eased by today's results in that case. A hydrant need give no more than it
    does today. Pipes may keep sizes that the catalogue lacks, so that today's network is always an
    answer.

    Parameters
    ----------
    problem
        The problem to ease.
    junctions
        Ids of the only junctions whose pressure limits and fire flows are eased. None eases all,
        and the limits on velocity and gradient too.

    Returns
    -------
    SizingProblem
        The eased problem. The `notes` of its limits and fire flow count the places eased.

    Raises
    ------
    InputError
        If the network is unsized or a junction is unknown.
    """
    network = problem.network
    if network.is_unsized:
        raise InputError(f"{network.name} is unsized, so there is no today to be no worse than.")
    return ease_fire_flows(ease_limits(problem, junctions), junctions)


def ease_fire_flows(
    problem: SizingProblem, hydrants: Collection[str] | None, share: float = 1.0
) -> SizingProblem:
    """Ease the fire flow of failing hydrants to a `share` of what they give today.

    With `hydrants` None, all are considered. In an unsized network their flow becomes zero.
    """
    fires, nodes, requirement = problem.loadings.fires, problem.network.nodes, problem.fire_flow
    if not (fires and requirement):
        return problem
    if hydrants is not None:
        fires = fires.only(np.isin(fires.hydrants, [nodes.index[one] for one in as_ids(hydrants)]))
    flows_m3s = np.zeros(len(fires))
    if not problem.network.is_unsized:
        flows_m3s = flows_met(problem.space.base, fires, core_count())
    short = flows_m3s < fires.flow_m3s
    if not short.any():
        return problem
    eased = dict(
        zip(
            (nodes.ids[n] for n in fires.hydrants[short]),
            (share * flows_m3s[short]).tolist(),
            strict=True,
        )
    )
    note = f"The fire flow was eased to today's at {counted(len(eased), 'hydrant')}."
    own = {nodes.index.spelling(name): flow for name, flow in requirement.hydrant_flows_m3s.items()}
    notes = *requirement.notes, note
    return replace(
        problem, fire_flow=replace(requirement, hydrant_flows_m3s=own | eased, notes=notes)
    )


def ease_limits(
    problem: SizingProblem, junctions: Collection[str] | None, slack_m: float = PRESSURE_TOLERANCE_M
) -> SizingProblem:
    """Ease the pressure limits at these junctions, or with None all limits, to today's values."""
    network = problem.network
    named = None if junctions is None else set(map(network.nodes.index.spelling, as_ids(junctions)))
    network.nodes.find_junctions(sorted(named or ()), "No worse than today")
    junction_count = network.nodes.junction_count
    on_any_day = [
        one
        for one in problem.loadings.broken_today()
        if one.measure in _FIELDS
        and not (one.measure in _HEADS and network.nodes.index[one.element] >= junction_count)
        and (named is None or (one.measure in _HEADS and one.element in named))
    ]
    # Later days are eased by their own run of today, for the ids that the limits list as eased.
    broken = [one[:4] for one in on_any_day if not one.is_later]

    def eased(own: LoadingCase | None, wanted: Measure) -> dict[str, float]:
        """The bounds by id. A junction cut off today has no minimum, as a rule covers it."""
        bounds = dict(getattr(own or problem.limits, _FIELDS[wanted]))
        sign = -1 if wanted in (Measure.LOWEST_HEAD, Measure.LOWEST_VELOCITY) else 1
        violations = [
            (sign * v, name) for case, m, name, v in broken if case is own and m is wanted
        ]
        if wanted is Measure.HIGHEST_VELOCITY:  # a pipe may break only its gradient limit
            allowed_ms = problem.limits.velocities_ms(network)[1] - PRESSURE_TOLERANCE_M
            violations = [
                (v, name) for v, name in violations if v > allowed_ms[network.links.index[name]]
            ]
        for value, name in sorted(violations):  # the worst last
            multiples = np.floor((value + slack_m) / _RESOLUTION)
            bounds[name] = round(float(sign * multiples * _RESOLUTION), 4)
        return bounds

    changes: dict[str, Any] = {}
    if problem.space.unchanged_design is None and problem.space.present_cost is not None:
        changes["may_keep_sizes"] = True
    limits, steepest = problem.limits, problem.limits.gradient_limit(problem.space.base)
    if steepest:  # a gradient is enforced as a velocity, so `broken` includes it
        fastest_ms = problem.loadings.fastest_today_ms + PRESSURE_TOLERANCE_M
        gradients = dict(limits.pipe_max_gradient)
        for pipe in (name for _, measure, name, _ in broken if measure is Measure.HIGHEST_VELOCITY):
            link = network.links.index[pipe]
            gradients[pipe] = max(
                steepest.gradient_at(link, fastest_ms[link]), steepest.max_gradient[link]
            )
        limits = replace(limits, pipe_max_gradient=gradients)
    if count := len({(measure in _HEADS, element) for _, measure, element, *_ in on_any_day}):
        places = counted(count, "place")
        note = f"Limits were eased to today's values at {places}. They allow 1 mm more."
        by_id: dict[str, Any] = {field: eased(None, measure) for measure, field in _FIELDS.items()}
        normal = [one for one in on_any_day if not one.case]
        at_junctions = (one.element for one in normal if one.measure in _HEADS)
        in_pipes = (one.element for one in normal if one.measure not in _HEADS)
        by_id["eased_junctions"] = as_ids([*limits.eased_junctions, *at_junctions])
        by_id["eased_pipes"] = as_ids([*limits.eased_pipes, *in_pipes])
        changes["limits"] = replace(limits, **by_id, notes=(*limits.notes, note))
        changes["loading_cases"] = tuple(
            replace(case, node_min_pressure_m=eased(case, Measure.LOWEST_HEAD))
            for case in problem.loading_cases
        )
    return replace(problem, **changes) if changes else problem
