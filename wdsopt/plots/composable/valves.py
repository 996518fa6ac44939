"""A schedule through the day: openings, pressures, leakage and convergence."""

from collections.abc import Sequence
from dataclasses import dataclass

import holoviews as hv
import numpy as np

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.limits import Limits
from wdsopt.plots.charts import Series
from wdsopt.plots.composable.style import curves, overlay
from wdsopt.plots.composable.time_series import Range, time_chart
from wdsopt.plots.scales import AFTER, BEFORE, NEUTRAL, SERIES
from wdsopt.units import Quantity, Units
from wdsopt.valves.installation import restricted_to
from wdsopt.valves.methods import METHODS
from wdsopt.valves.performance import Performance, measure
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import PeriodSearch

TITLES = ("Valves open", "Regulated")
_METHOD_COLOURS = dict(zip(METHODS, (SERIES[0], SERIES[5]), strict=True))


@dataclass(frozen=True, eq=False)
class ShownSchedule:
    """A schedule with two runs, valves open and regulated, restricted to the user's network."""

    problem: ValveProblem
    openings: np.ndarray
    runs: tuple[Simulation, Simulation]
    performances: tuple[Performance, Performance]

    @classmethod
    def of(
        cls, problem: ValveProblem, openings: np.ndarray, before: Simulation, after: Simulation
    ) -> "ShownSchedule":
        before, after = (restricted_to(problem.loaded_network, run) for run in (before, after))
        performances = measure(problem, before), measure(problem, after)
        return cls(problem, openings[: len(problem.periods)], (before, after), performances)

    @property
    def starts_s(self) -> list[int]:
        return [period.start_s for period in self.problem.periods]


def valve_openings(shown: ShownSchedule) -> hv.Overlay:
    pipes = shown.problem.pipes
    lines = zip(pipes, shown.openings.T, strict=True)
    is_named = len(pipes) <= len(SERIES)
    series = [Series(pipe * is_named, shown.starts_s, openings) for pipe, openings in lines]
    title = "Valve openings (%), by pipe"
    return time_chart(shown.runs[1].network, title, series, ylim=(-4, 104))


def leakage(shown: ShownSchedule) -> hv.Overlay:
    """Draw leakage by period, as a percentage of its mean with the valves open."""
    usual = shown.performances[0].mean_leakage or np.nan
    series = [
        Series(title, shown.starts_s, 100 * one.leakage / usual, colour)
        for title, one, colour in zip(TITLES, shown.performances, (BEFORE, AFTER), strict=True)
    ]
    return time_chart(shown.runs[1].network, "Leakage (mean with valves open = 100)", series)


def pressure_ranges(
    runs: Sequence[Simulation], limits: Limits, target_m: float, units: Units
) -> hv.Overlay:
    """Draw the mean and range of pressures: with the valves open, then regulated if given."""
    unit, series, ranges = units[Quantity.PRESSURE], [], []
    judged = limits.judged_junctions(runs[0].network)
    for title, run, colour in zip(TITLES, runs, (BEFORE, AFTER), strict=False):
        values = run.pressure_m[:, judged] / unit.si
        if values.size and np.isfinite(values).all():
            series.append(Series(title, run.times_s, values.mean(axis=1), colour))
            ranges.append(Range(run.times_s, values.min(axis=1), values.max(axis=1), colour))
    series.append(Series("Target", [0], [target_m / unit.si], NEUTRAL, "dashed", 1.5))
    title = f"Pressure ({unit.label}): mean and range of junctions"
    return time_chart(runs[-1].network, title, series, ranges)


def error_curves(search: PeriodSearch, when: str, units: Units) -> hv.Overlay:
    """Draw each method's lowest RMS error so far against evaluations, for one period."""
    unit = units[Quantity.PRESSURE]
    series = [
        Series(METHODS[key].title, curve[:, 0], curve[:, 1] / unit.si, _METHOD_COLOURS[key])
        for key, curve in search.convergence.items()
        if len(curve)
    ]
    error = f"RMS error ({unit.label})"
    layers = curves(series, "Evaluations", error, "steps-post")
    return overlay(layers, f"{error}{when}, by evaluations", logx=True)
