"""The report data of a comparison of methods."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from wdsopt.exports.report_data import Chart, Column, ReportData, Table
from wdsopt.exports.studies.sizing import design_maps, design_tables, sizing_inputs
from wdsopt.search.budget import Budget
from wdsopt.sizing.compare.result import Comparison, Standings
from wdsopt.units import Units

_RUN_KEYS = ("label", "seed", "cost", "feasible", "evaluations", "seconds")


def compare_report_data(result: Comparison, units: Units) -> ReportData:
    problem, best = result.problem, result.best
    tables = summary_table(result), _runs(result), _convergence(result)
    unfinished = f"Only {len(result.trials):,} of {result.planned_runs:,} runs finished."
    return ReportData(
        study="compare",
        title="Comparison of methods",
        result=result,
        units=units,
        headline=standings_headline(result),
        verdict=result.verdict(units),
        inputs=(
            *sizing_inputs(problem),
            ("Compared", "; ".join(one.label for one in result.contenders)),
            ("Seeds", f"{result.seeds[0]} to {result.seeds[-1]}"),
            ("Budget of each run", _budget_text(result.budget)),
            ("Success", success_rule(result)),
        ),
        record={
            "cost": best.cost if best else None,
            "diameters_m": best.diameters_m if best else None,
            "budget": asdict(result.budget),
            "seeds": result.seeds,
            "success_cost": result.success_cost,
            "resumed_runs": result.resumed_runs,
            "contenders": [asdict(one) for one in result.contenders],
            "summary": [{**s._asdict(), "success_rate": s.success_rate} for s in result.summaries],
            "runs": [{key: getattr(run, key) for key in _RUN_KEYS} for run in result.trials],
        },
        network=result.network,
        tables=(*tables, *design_tables(best, units)) if best else tables,
        maps=design_maps(best) if best else (),
        charts=_charts(result),
        notes=(unfinished,) if len(result.trials) < result.planned_runs else (),
    )


def standings_headline(standings: Standings) -> str:
    if not standings.summaries:
        return "No run has finished"
    first = standings.summaries[0]
    if np.isinf(first.median):
        return "No method found a feasible design in most of its runs"
    tied = [one.label for one in standings.summaries if np.isclose(one.median, first.median, 1e-9)]
    return f"Lowest median cost: {first.median:,.0f}, by {' and '.join(tied)}"


def success_rule(standings: Standings) -> str:
    """Say in words when a run counts as a success."""
    given = standings.target_cost
    target = "the cheapest found" if given is None else f"{given:,.0f}"
    return f"feasible under EPANET and at most {100 * standings.tolerance:g} % above {target}"


def summary_table(standings: Standings) -> Table:
    rows = standings.summaries
    columns = (
        Column("Method", [row.label for row in rows]),
        Column("Runs", [row.runs for row in rows], decimals=0),
        Column("Feasible", [row.feasible_runs for row in rows], decimals=0),
        Column("Success (%)", [100 * row.success_rate for row in rows], decimals=0),
        *(
            Column(name.capitalize(), [getattr(row, name) for row in rows], decimals=0)
            for name in ("best", "median", "mean", "worst")
        ),
        Column("Seconds a run", [row.seconds for row in rows]),
    )
    return Table("summary", "Methods compared", columns)


def _budget_text(budget: Budget) -> str:
    parts = [f"{budget.evaluations:,} evaluations"] if budget.evaluations else []
    return " or ".join(parts + ([f"{budget.seconds:g} s"] if budget.seconds else []))


def _runs(standings: Standings) -> Table:
    runs = standings.trials
    columns = (
        Column("Method", [run.label for run in runs]),
        Column("Seed", [run.seed for run in runs], decimals=0),
        Column("Cost", [run.cost for run in runs]),
        Column("Feasible", ["yes" if run.feasible else "no" for run in runs]),
        Column("Success", ["yes" if standings.succeeded(run) else "no" for run in runs]),
        Column("Evaluations", [run.evaluations for run in runs], decimals=0),
        Column("Seconds", [run.seconds for run in runs]),
    )
    return Table("runs", "Every run", columns)


def _convergence(standings: Standings) -> Table:
    bands = {row.label: standings.band(row.label) for row in standings.summaries}
    spent, *costs = (
        [value for band in bands.values() for value in band[part]] for part in range(4)
    )
    columns = (
        Column("Method", [label for label, band in bands.items() for _ in band.spent]),
        _spent(standings, spent),
        *map(Column, ("Lower quartile", "Median", "Upper quartile"), costs),
    )
    return Table("convergence", "Convergence", columns, csv_only=True)


def _charts(standings: Standings) -> tuple[Chart, ...]:
    bands = {row.label: standings.band(row.label) for row in standings.summaries}
    shown = {label: band for label, band in bands.items() if np.isfinite(band.median).any()}
    if not shown:
        return ()
    spent = next(iter(shown.values())).spent
    later = slice(len(spent) // 20, None)  # high early costs would flatten the rest
    lines = tuple(Column(label, band.median[later]) for label, band in shown.items())
    return (Chart("Median of the best cost so far", _spent(standings, spent[later]), lines),)


def _spent(standings: Standings, spent: Sequence[float] | np.ndarray) -> Column:
    if standings.is_by_time:
        return Column("Seconds", spent, decimals=3)
    return Column("Evaluations", spent, decimals=0)
