"""The front of cost and resilience, and a comparison of methods."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np

from wdsopt.plots.charts import Series
from wdsopt.plots.composable.style import curves, overlay, styled
from wdsopt.plots.scales import AFTER, NEUTRAL, PICKED, SERIES
from wdsopt.sizing.compare.result import Band, Standings
from wdsopt.sizing.front.pareto import Front

_LONGEST_LABEL = 28
_OFF_SCALE_SHARE = 0.05  # of the budget: high early costs would flatten the rest


def front_chart(front: Front, chosen: int | None = None, title: str = "") -> hv.Overlay:
    """Draw resilience against cost, with a ring round the `chosen` point."""

    def points(rows: slice) -> hv.Scatter:
        columns = front.costs[rows], front.resilience[rows]
        return hv.Scatter(columns, ("cost", "Cost"), ("resilience", "Resilience"))

    tips = [("Cost", "@cost{0,0}"), ("Resilience", "@resilience{0.000}")]
    layers = [styled(points(slice(None)), color=AFTER, size=5, alpha=0.8, hover_tooltips=tips)]
    if chosen is not None:
        ring = {"fill_alpha": 0, "line_color": PICKED, "line_width": 3, "size": 15}
        layers.append(styled(points(slice(chosen, chosen + 1)), **ring))
    return overlay(layers, title or "Resilience by cost")


def nearest_point(front: Front, cost: float, resilience: float) -> int:
    """Return the index of the front's point nearest to a click, with both axes normalised."""
    apart = (
        (values - at) / (np.ptp(values) or 1)
        for values, at in ((front.costs, cost), (front.resilience, resilience))
    )
    return int(np.hypot(*apart).argmin())


def median_costs(standings: Standings, earlier: Mapping[str, Standings] | None = None) -> Any:
    """Draw each method's median best cost, or return None while too few runs are feasible.

    `earlier` medians, by label, are drawn dashed.
    """
    colours = _colours(standings)
    bands = {label: standings.band(label) for label in colours if standings.trials_of(label)}
    series = [
        Series(label, band.spent, band.median, colours[label], width=2.5)
        for label, band in bands.items()
    ]
    for number, (label, other) in enumerate((earlier or {}).items(), len(colours)):
        band, colour = other.band(label), SERIES[number % len(SERIES)]
        series.append(Series(f"{label} (earlier)", band.spent, band.median, colour, "dashed", 1.5))
    parts = [np.array(one.y)[np.array(one.x) >= _OFF_SCALE_SHARE * one.x[-1]] for one in series]
    scaled = np.concatenate([[], *parts, *([b.lower[-1], b.upper[-1]] for b in bands.values())])
    if not len(scaled := scaled[np.isfinite(scaled)]):
        return None
    end = max(one.x[-1] for one in series)
    if (target := standings.target_cost) is not None:
        series.append(Series("Target", [0, end], [target] * 2, NEUTRAL, "dotted"))
        scaled = np.append(scaled, target)
    span = max(np.ptp(scaled), 0.01 * abs(scaled.max())) or 1.0
    low, top = scaled.min() - 0.05 * span, scaled.min() + 1.05 * span
    x = "Seconds" if standings.is_by_time else "Evaluations"
    halves = (_interquartile_band(band, x, top, colours[label]) for label, band in bands.items())
    return overlay(
        [*curves(series, x, "Cost"), *halves],
        f"Best cost by {x.lower()}: median and quartiles",
        xlim=(0, end),
        ylim=(low, top),
    )


def _interquartile_band(band: Band, x: str, top: float, colour: str) -> hv.Area:
    """Shade between the quartiles, or up to `top` while a quarter of the runs are infeasible."""
    begun = np.isfinite(band.lower)
    sides = band.spent[begun], band.lower[begun], np.nan_to_num(band.upper[begun], nan=top)
    area = hv.Area(sides, ("x", x), [("y", "Cost"), "upper"])
    return styled(area, color=colour, alpha=0.16, line_alpha=0)


def final_costs(standings: Standings) -> Any:
    """Draw each feasible run's final cost, by method, or return None if there is none."""
    colours, runs = _colours(standings), [run for run in standings.trials if run.feasible]
    if not runs:
        return None
    row = {label: number for number, label in enumerate(colours)}
    axes = [("cost", "Final cost"), ("row", "Method")]
    # Spread by seed, so that runs of equal cost stay apart.
    dots = [
        (
            one.cost,
            row[one.label] + 0.5 * (one.seed * 0.618 % 1 - 0.5),
            one.seed,
            colours[one.label],
        )
        for one in runs
    ]
    medians = [(one.median, row[one.label]) for one in standings.summaries]
    tips = [("Seed", "@seed"), ("Cost", "@cost{0,0}")]
    goal = hv.Curve([(standings.success_cost, end) for end in (-1, len(row))], *axes)
    layers = [
        styled(
            hv.Points(dots, axes, ["seed", "colour"]),
            color="colour", size=9, alpha=0.75, hover_tooltips=tips, padding=0.08,
        ),
        styled(
            hv.Points([one for one in medians if np.isfinite(one[0])], axes),
            marker="dash", angle=90, size=24, line_width=2.5, color=NEUTRAL,
        ),
        styled(goal, color=NEUTRAL, line_dash="dashed", line_width=1),
    ]  # fmt: skip
    title = "Final costs, and their median"
    return overlay(layers, title, xticks=4, **_by_contender(colours))


def success_rates(standings: Standings) -> Any:
    """Draw each method's success rate, or return None until a run has finished."""
    colours, rows = _colours(standings), standings.summaries
    if not rows:
        return None
    row, rate = {label: n for n, label in enumerate(colours)}, "Success rate (%)"
    bars = [
        (0, row[one.label] - 0.3, 100 * one.success_rate, row[one.label] + 0.3, colours[one.label])
        for one in rows
    ]
    tallies = [
        (
            100 * one.success_rate + 2,
            row[one.label],
            f"{one.successes} of {one.runs}"
            + f"; {one.runs - one.feasible_runs} infeasible" * (one.feasible_runs < one.runs),
        )
        for one in rows
    ]
    axes = [("rate", rate), ("row", "Method")]
    rectangles = hv.Rectangles(bars, [*axes, "right", "top"], "colour")
    layers = [
        styled(rectangles, color="colour", line_alpha=0),
        styled(
            hv.Labels(tallies, axes, "text"),
            text_align="left", text_color=NEUTRAL, text_font_size="0.9em",
        ),
    ]  # fmt: skip
    goal = standings.success_cost
    title = rate if goal is None else f"Runs at or below {goal:,.0f} (%)"
    ticks = [0, 25, 50, 75, 100]
    return overlay(layers, title, xlim=(0, 135), xticks=ticks, **_by_contender(colours))


def _colours(standings: Standings) -> dict[str, str]:
    return {one.label: SERIES[n % len(SERIES)] for n, one in enumerate(standings.contenders)}


def _by_contender(labels: Mapping[str, str]) -> dict[str, Any]:
    """Return axis options that give each method a row, at 0, 1, 2 and so on from the top."""
    return {
        "ylim": (-0.5, len(labels) - 0.5),
        "invert_yaxis": True,
        "yticks": list(enumerate(map(_shortened, labels))),
        "show_grid": False,
        "show_legend": False,
    }


def _shortened(label: str) -> str:
    """Cut a long label in the middle, since its end tells two values of a setting apart."""
    return label if len(label) <= _LONGEST_LABEL else f"{label[:6]}…{label[7 - _LONGEST_LABEL :]}"
