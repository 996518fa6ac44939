"""Measure today's network, before any change: the baseline for many of the rules."""

import time
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import AS_IT_IS, Scenario, State, whole_period
from wdsopt.hydraulics.simulation import ABSURD_PRESSURE_M, record
from wdsopt.network.connectivity import cut_off
from wdsopt.network.model import Network


class Today(NamedTuple):
    """Today's measures in one scenario. A junction that is ever cut off has infinite extremes."""

    layout: MeasureLayout
    values: np.ndarray
    state: State
    seconds: float  # the time that the run took

    def of(self, measure: Measure) -> np.ndarray:
        return self.values[self.layout[measure]]


# Editing a limit makes a new problem, which should not have to simulate today again.
_known: WeakKeyDictionary[Network, dict[Any, Today | None]] = WeakKeyDictionary()


def measure_today(network: Network, scenario: Scenario, solver: Solver) -> Today | None:
    """Simulate and cache one scenario. None if it cannot be run to its end.

    Only `Solver.CONTINUING` and `Solver.NODAL` may have unbalanced steps.
    """
    times = scenario.start_s, scenario.end_s, scenario.state_at_s
    key = (
        solver,
        *times,
        scenario.demand_factor,
        scenario.required_pressure_m,
        scenario.closed_links.tobytes(),
        *scenario.extra_demand_m3s.items(),
    )
    known = _known.setdefault(network, {})
    if key not in known:
        most = whole_period(network).most_unbalanced_steps * (
            solver in (Solver.CONTINUING, Solver.NODAL)
        )
        try:
            known[key] = _measure(network, replace(scenario, most_unbalanced_steps=most), solver)
        except (InputError, OSError):
            if solver is not Solver.NEWER:
                raise
            known[key] = None
    return known[key]


def state_at(network: Network, time_s: int) -> State | None:
    """The levels, statuses and settings at a time in the run. None means the file's own."""
    if not (time_s and network.has_memory):
        return None
    until = replace(whole_period(network, time_s), end_s=time_s)
    today = measure_today(network, until, Solver.CONTINUING)
    if today is None:
        raise InputError(f"EPANET cannot run {network.name} as far as hour {time_s / 3600:g}.")
    return today.state


def _measure(network: Network, scenario: Scenario, solver: Solver) -> Today | None:
    started = time.perf_counter()
    with Evaluator(network, [scenario], solver=solver) as evaluator:
        if solver is Solver.NODAL:
            run, (trace,) = None, evaluator.traces(AS_IT_IS, 0, scenario.end_s, velocities=True)
        else:
            run, trace = record(evaluator)
    if not trace.solved:
        return None
    heads_m = np.array([trace[Measure.LOWEST_HEAD], trace[Measure.HIGHEST_HEAD]])
    dry = (np.abs(heads_m - network.nodes.elevation_m) > ABSURD_PRESSURE_M).any(axis=0)
    for is_open in {row.tobytes(): row for row in (run.is_open if run else ())}.values():
        dry |= cut_off(network, is_open)
    trace[Measure.LOWEST_HEAD][dry], trace[Measure.HIGHEST_HEAD][dry] = -np.inf, np.inf
    return Today(trace.layout, trace.values, trace.state, time.perf_counter() - started)
