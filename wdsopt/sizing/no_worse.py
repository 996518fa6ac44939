"""Ease the limits that today's network already breaks."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from wdsopt.checking.limits import LoadingCase
from wdsopt.checking.rules import PRESSURE_TOLERANCE_M
from wdsopt.errors import InputError
from wdsopt.hydraulics.measures import Measure
from wdsopt.network.model import as_ids
from wdsopt.sizing.problem import SizingProblem
from wdsopt.wording import counted

_GRAIN = 1e-4  # m or m/s; today's values are rounded to it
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
    """Where a junction or pipe breaks a limit today, ask only that it gets no worse.

    Name `junctions` to ease these alone. Each loading case is eased by how today does under it.
    Pipes may keep sizes that the catalogue lacks, so that today's network is always an answer.
    """
    network = problem.network
    if network.is_unsized:
        raise InputError(f"{network.name} is unsized, so there is no today to be no worse than.")
    named = None if junctions is None else set(map(network.nodes.index.spelling, as_ids(junctions)))
    network.nodes.find_junctions(sorted(named or ()), "No worse than today")
    broken = [
        (case, measure, element, value)
        for case, measure, element, value in problem.loadings.broken_today()
        if measure in _FIELDS and (named is None or (measure in _HEADS and element in named))
    ]

    def eased(own: LoadingCase | None, wanted: Measure) -> dict[str, float]:
        """A junction that is cut off today keeps no minimum, but a rule holds it instead."""
        bounds = dict(getattr(own or problem.limits, _FIELDS[wanted]))
        sign = -1 if wanted in (Measure.LOWEST_HEAD, Measure.LOWEST_VELOCITY) else 1
        misses = [(sign * v, name) for case, m, name, v in broken if case is own and m is wanted]
        for value, name in sorted(misses):  # the worst last
            grains = np.floor((value + PRESSURE_TOLERANCE_M) / _GRAIN)
            bounds[name] = round(float(sign * grains * _GRAIN), 4)
        return bounds

    changes: dict[str, Any] = {}
    if problem.space.unchanged_design is None and problem.space.present_cost is not None:
        changes["may_keep_sizes"] = True
    if count := len({(measure in _HEADS, element) for _, measure, element, _ in broken}):
        places = counted(count, "place")
        note = f"Limits were eased to today's values at {places}. They allow 1 mm more."
        by_id: dict[str, Any] = {field: eased(None, measure) for measure, field in _FIELDS.items()}
        changes["limits"] = replace(problem.limits, **by_id, notes=(*problem.limits.notes, note))
        changes["loading_cases"] = tuple(
            replace(case, node_min_pressure_m=eased(case, Measure.LOWEST_HEAD))
            for case in problem.loading_cases
        )
    return replace(problem, **changes) if changes else problem
