"""Measure each period of a simulation: pressure error, failure index, leakage and demand."""

from dataclasses import dataclass

import numpy as np

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.valves.installation import restricted_to
from wdsopt.valves.losses import leakage
from wdsopt.valves.periods import time_weights
from wdsopt.valves.problem import ValveProblem


@dataclass(frozen=True, eq=False)
class Performance:
    """Pressures and leakage under one schedule, with a value for each period.

    Values are means over the period's time, except for the lowest and highest pressure. They are
    NaN for periods that the simulation did not reach.

    Attributes
    ----------
    steps
        The simulation's row at the period's start.
    weights
        The period's share of the whole time.
    rms_error_m
        The root mean square difference (m) between pressures and their targets.
    failure_index_m4s
        The sum over junctions of demand (m³/s) times pressure (m) outside the limits.
    leakage
        A leakage index: the sum over pipes of length times mean pressure to the power 1.15. Only
        its ratios mean anything.
    demand_m3s
        The total demand (m³/s).
    mean_pressure_m
        The mean pressure (m) of the junctions that have a target.
    lowest_pressure_m
        Their lowest pressure (m).
    highest_pressure_m
        Their highest pressure (m).
    """

    steps: np.ndarray
    weights: np.ndarray
    rms_error_m: np.ndarray
    failure_index_m4s: np.ndarray
    leakage: np.ndarray
    demand_m3s: np.ndarray
    mean_pressure_m: np.ndarray
    lowest_pressure_m: np.ndarray
    highest_pressure_m: np.ndarray

    @property
    def overall_rms_error_m(self) -> float:
        """The RMS error (m) over all periods, weighted by their lengths."""
        return float(np.sqrt(self.weights @ self.rms_error_m**2))

    @property
    def mean_leakage(self) -> float:
        """The leakage index over all periods, weighted by their lengths."""
        return float(self.weights @ self.leakage)


def measure(problem: ValveProblem, run: Simulation) -> Performance:
    """Measure each period of `run`, which must hold every time step, with or without valves."""
    network, starts_s = problem.network, np.array([span.start_s for span in problem.periods])
    run, weights = restricted_to(network, run), time_weights(run.times_s)
    period = np.searchsorted(starts_s, run.times_s, side="right") - 1
    within = (period == np.arange(len(starts_s))[:, None]) & (weights > 0)
    lengths = within @ weights

    def by_period(values: np.ndarray, reduce: np.ufunc | None = None) -> np.ndarray:
        def one(rows: np.ndarray) -> float:
            if reduce is None:
                return np.average(values[rows], weights=weights[rows])
            return reduce.reduce(values[rows], axis=None)

        return np.array([one(rows) if rows.any() else np.nan for rows in within])

    pressure_m, drawn_m3s = (
        run.pressure_m,
        run.demand_m3s[:, : network.nodes.junction_count].clip(0),
    )
    low_m, high_m = problem.limits.pressures_m(network)
    outside_m = np.maximum(low_m - pressure_m, pressure_m - high_m).clip(0)
    judged = np.isfinite(problem.targets_m)
    squared = (pressure_m - problem.targets_m)[:, judged] ** 2
    return Performance(
        steps=np.searchsorted(run.times_s, starts_s).clip(max=len(run.times_s) - 1),
        weights=lengths / lengths.sum(),
        rms_error_m=np.sqrt(by_period(squared.mean(axis=1))),
        failure_index_m4s=by_period((drawn_m3s * outside_m).sum(axis=1)),
        leakage=by_period(leakage(network, run.head_m)),
        demand_m3s=by_period(drawn_m3s.sum(axis=1)),
        mean_pressure_m=by_period(pressure_m[:, judged].mean(axis=1)),
        lowest_pressure_m=by_period(pressure_m[:, judged], np.minimum),
        highest_pressure_m=by_period(pressure_m[:, judged], np.maximum),
    )
