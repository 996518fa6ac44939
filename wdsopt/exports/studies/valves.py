"""The report data of a valve schedule."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wdsopt.changes.valves import loss_coefficient
from wdsopt.exports.report_data import Chart, Column, MapState, ReportData, Table
from wdsopt.exports.studies.common import check_record, failing_nodes, not_met, pressure_columns
from wdsopt.units import HOUR_S, Quantity, Units, format_clock
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import ValveResult
from wdsopt.wording import name_some, named

_NO_REAL_GAIN = 0.999  # of the error with the valves open


def valves_report_data(result: ValveResult, units: Units) -> ReportData:
    valves_label = "Suggested valves" if result.placements else "Valves"
    return ReportData(
        study="valves",
        title="Pressure regulation",
        result=result,
        units=units,
        headline=_headline(result, units),
        verdict=result.verdict(units),
        inputs=((valves_label, name_some(result.pipes, 20) or "none"),),
        record=_record(result),
        network=result.network,
        tables=(
            _schedule(result),
            _valves(result),
            _junctions(result),
            *_placements(result),
            _convergence(result),
        ),
        maps=_maps(result),
        notes=tuple(_run_notes(result)),
        charts=(*_day_charts(result), *_convergence_charts(result)),
    )


def period_clocks(problem: ValveProblem) -> list[str]:
    """The time of day at which each period starts."""
    start_clock_s = problem.network.times.start_clock_s
    return [format_clock(start_clock_s + period.start_s) for period in problem.periods]


def _headline(result: ValveResult, units: Units) -> str:
    if not result.feasible:
        return not_met(result.check)
    if not result.pipes:
        return "No valve is worth fitting"
    show, saved = units[Quantity.PRESSURE].format, result.leakage_reduction
    headline = (
        f"{abs(saved):.1%} {'more' if saved < -5e-4 else 'less'} leakage; pressures are "
        f"{show(result.rms_error_m, 2)} from the target (RMS), against "
        f"{show(result.before.overall_rms_error_m, 2)} with the valves open"
    )
    if result.placements:
        return f"Valves on {named('pipe', result.problem.pipes)}: {headline}"
    return headline


def _run_notes(result: ValveResult) -> Iterator[str]:
    if not result.pipes:
        return
    if len(result.network.links) == len(result.problem.network.links):
        yield (
            "EPANET 2.2 cannot solve the network with throttle valves added, so the export has "
            "them as minor losses of their pipes, which cannot move."
        )
    if unsearched := sum(not search.evaluations for search in result.searches):
        yield (
            f"The search ended before {unsearched} of the {len(result.searches)} periods; "
            "their valves are left open."
        )
    elif result.rms_error_m > result.before.overall_rms_error_m * _NO_REAL_GAIN:
        yield "These valves bring pressures no closer to the target. Try other pipes."


def _record(result: ValveResult) -> dict[str, Any]:
    problem, before, after = result.problem, result.before, result.after
    periods = [
        {
            "start_s": period.start_s,
            "end_s": period.end_s,
            "rms_error_m": after.rms_error_m[row],
            "open_rms_error_m": before.rms_error_m[row],
            "openings": result.openings[row],
            "evaluations": result.searches[row].evaluations,
            "leakage_reduction": result.leakage_reductions[row],
            "failure_index_m4s": after.failure_index_m4s[row],
            "demand_m3s": after.demand_m3s[row],
        }
        for row, period in enumerate(problem.periods)
    ]
    return {
        "pipes": result.pipes,
        "leakage_reduction": result.leakage_reduction,
        "rms_error_m": result.rms_error_m,
        "open_rms_error_m": before.overall_rms_error_m,
        "reproduction_gap_m": result.reproduction_gap_m,
        "periods": periods,
        "closing_openings": result.closing_openings,
        "placements": [placement._asdict() for placement in result.placements],
        **check_record(result.check),
    }


def _openings(result: ValveResult) -> Iterator[Column]:
    for pipe, openings in zip(result.pipes, result.openings.T, strict=True):
        yield Column(f"Pipe {pipe} (% open)", openings)


def _schedule(result: ValveResult) -> Table:
    before, after = result.before, result.after
    columns = (
        Column("From", period_clocks(result.problem)),
        Column("Demand", after.demand_m3s, Quantity.FLOW),
        *_openings(result),
        Column("RMS error", after.rms_error_m, Quantity.PRESSURE, 3),
        Column("RMS error, valves open", before.rms_error_m, Quantity.PRESSURE, 3),
        Column("Lowest pressure", after.lowest_pressure_m, Quantity.PRESSURE),
        Column("Highest pressure", after.highest_pressure_m, Quantity.PRESSURE),
        Column("Leakage saved (%)", 100 * result.leakage_reductions, decimals=1),
        Column("Evaluations", [search.evaluations for search in result.searches], decimals=0),
    )
    return Table("schedule", "Schedule", columns)


def _valves(result: ValveResult) -> Table:
    links, least = result.problem.network.links, result.openings.min(axis=0)
    columns = (
        Column("Pipe", result.pipes),
        Column(
            "Diameter", [links.diameter_m[links.index[p]] for p in result.pipes], Quantity.DIAMETER
        ),
        Column("Least opening (%)", least),
        Column("Greatest opening (%)", result.openings.max(axis=0)),
        Column("Greatest loss coefficient", loss_coefficient(least)),
    )
    return Table("valves", "Valves", columns, element="link")


def _junctions(result: ValveResult) -> Table:
    problem, pressure = result.problem, Quantity.PRESSURE
    ids = problem.network.nodes.junction_ids
    low_m, high_m = problem.limits.pressures_m(problem.network)
    columns = (
        Column("Junction", ids),
        Column("Target", problem.targets_m, pressure),
        Column("Minimum allowed", low_m, pressure),
        Column("Maximum allowed", high_m, pressure),
        *pressure_columns(result.check.simulation, problem.network),
        *pressure_columns(result.uncontrolled, problem.network, "{}, valves open"),
    )
    return Table("junctions", "Junctions", columns, element="node")


def _placements(result: ValveResult) -> Iterator[Table]:
    if result.placements:
        pipes, errors_m, feasible = zip(*result.placements, strict=True)
        columns = (
            Column("Valves", [len(chosen) for chosen in pipes], decimals=0),
            Column("Best pipes", [", ".join(chosen) for chosen in pipes]),
            Column("Sampled RMS error", errors_m, Quantity.PRESSURE),
            Column("Within the limits", ["yes" if met else "no" for met in feasible]),
        )
        yield Table("placements", "Best pipes for each number of valves", columns)


def _convergence(result: ValveResult) -> Table:
    firsts = dict(
        zip(reversed(result.searches), reversed(period_clocks(result.problem)), strict=True)
    )
    rows = [
        (firsts[search], method, count, error_m)
        for search in dict.fromkeys(result.searches)
        for method, curve in search.convergence.items()
        for count, error_m in curve.tolist()
    ]
    clocks, methods, counts, errors_m = zip(*rows, strict=True) if rows else ((),) * 4
    columns = (
        Column("From", clocks),
        Column("Method", methods),
        Column("Evaluations", counts, decimals=0),
        Column("Lowest RMS error", errors_m, Quantity.PRESSURE, 4),
    )
    return Table("convergence", "Convergence", columns, csv_only=True)


def _at_best_period(result: ValveResult) -> str:
    clocks = period_clocks(result.problem)
    return f" at {clocks[result.best_period]}" if len(clocks) > 1 else ""


def _maps(result: ValveResult) -> tuple[MapState, ...]:
    """Return the states before and after, in the period in which the valves save most leakage."""
    row, when = result.best_period, _at_best_period(result)
    return (
        MapState(f"Valves open{when}", result.uncontrolled, int(result.before.steps[row])),
        MapState(
            f"Regulated{when}",
            result.check.simulation,
            int(result.after.steps[row]),
            failing_nodes(result.check),
            limits=result.problem.limits,
        ),
    )


def _day_charts(result: ValveResult) -> tuple[Chart, ...]:
    if len(result.problem.periods) == 1 or not result.pipes:
        return ()
    before, after = result.before, result.after
    starts_s = np.array([period.start_s for period in result.problem.periods])
    hours = Column("Hours from the start", starts_s / HOUR_S)
    pressures = (
        Column("Valves open", before.mean_pressure_m, Quantity.PRESSURE),
        Column("Regulated", after.mean_pressure_m, Quantity.PRESSURE),
    )
    saved = Column("Leakage saved (%)", 100 * result.leakage_reductions)
    return (
        Chart("Openings", hours, tuple(_openings(result)), "steps"),
        Chart("Mean pressure", hours, pressures, "steps"),
        Chart("Leakage saved", hours, (saved,), "steps"),
    )


def _convergence_charts(result: ValveResult) -> tuple[Chart, ...]:
    """Each method's search of the period that the maps show, once it is within the limits."""
    curves = result.searches[result.best_period].convergence
    if not any(map(len, curves.values())):
        return ()
    spent = np.unique(np.concatenate([curve[:, 0] for curve in curves.values()]))
    lines = tuple(
        Column(
            f"RMS error, {method}",
            np.append(np.nan, curve[:, 1])[curve[:, 0].searchsorted(spent, "right")],
            Quantity.PRESSURE,
        )
        for method, curve in curves.items()
    )
    title = f"Convergence{_at_best_period(result)}"
    return (Chart(title, Column("Evaluations", spent), lines, "steps"),)
