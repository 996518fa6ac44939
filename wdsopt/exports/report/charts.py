"""Lay out a report's charts for its SVG template.

This avoids matplotlib, which would add about a second to every command that writes a report.
"""

import math
from itertools import cycle
from typing import NamedTuple

import numpy as np

from wdsopt.exports.report_data import Chart, Column, ReportData
from wdsopt.plots.scales import SERIES, sequential_scale
from wdsopt.units import Units

_WIDTH, _HEIGHT = 480, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, _WIDTH - 40, 10, _HEIGHT - 42
_MOST_LABELS, _MOST_CHARACTERS = 7, 52  # along an axis


class Axis(NamedTuple):
    """A chart's axis, with its ticks as (position, label)."""

    title: str
    start: float  # in SVG coordinates
    end: float
    ticks: list[tuple[float, str]]


class ChartDrawing(NamedTuple):
    """A chart in SVG coordinates, ready for the template."""

    title: str
    x: Axis
    y: Axis
    lines: list[tuple[str, str, str]]  # label, colour and SVG path
    is_points: bool
    marked: tuple[float, float] | None
    width: int = _WIDTH
    height: int = _HEIGHT


def drawings(report_data: ReportData) -> list[ChartDrawing]:
    """Lay out the study's charts, then its convergence curve. Empty charts are left out."""
    drawn = [_draw(chart, report_data.units) for chart in report_data.charts]
    if report_data.objective and len(report_data.result.history) > 1:
        _, evaluations, _, best, _ = np.array(report_data.result.history).T
        spent = Column("Evaluations", np.maximum(evaluations, 1))
        chart = Chart("Convergence", spent, (Column(report_data.objective, best),), "steps")
        # A long search gets a log axis, since most of its gain comes in the first hundredth.
        drawn.append(
            _draw(chart, report_data.units, evaluations[-1] > 100 * max(evaluations[0], 1))
        )
    return [drawing for drawing in drawn if drawing]


def _draw(chart: Chart, units: Units, is_logarithmic: bool = False) -> ChartDrawing | None:
    x, ys = _numbers(chart.x, units), np.array([_numbers(line, units) for line in chart.lines])
    if not np.isfinite(x + ys).any():
        return None
    first, is_alone = chart.lines[0], len(chart.lines) == 1
    unit = units[first.quantity].label if first.quantity else ""
    x_axis, x = _fit(chart.x.heading(units), x, _LEFT, _RIGHT, is_logarithmic)
    y_axis, ys = _fit(first.heading(units) if is_alone else unit, ys, _BOTTOM, _TOP)
    lines = [
        ("" if is_alone else line.title, colour, _path(x, y, chart.style))
        for line, colour, y in zip(chart.lines, cycle(SERIES), ys)
    ]
    row = chart.marked_row
    marked = None if row is None else (x[row], ys[0, row])
    return ChartDrawing(chart.title, x_axis, y_axis, lines, chart.style == "points", marked)


def _numbers(column: Column, units: Units) -> np.ndarray:
    unit_si = units[column.quantity].si if column.quantity else 1.0
    return np.array(column.values, dtype=float) / unit_si


def _fit(
    title: str, values: np.ndarray, start: float, end: float, is_logarithmic: bool = False
) -> tuple[Axis, np.ndarray]:
    """Return an axis with round ticks that spans `values`, and their SVG coordinates."""
    values = np.log10(values) if is_logarithmic else values
    finite = values[np.isfinite(values)]
    low, high = finite.min(), finite.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) or 1) / 10, high + (abs(low) or 1) / 10
    if is_logarithmic:
        ticks = np.arange(math.floor(low), math.ceil(high) + 1)
        labels = [f"{10.0**tick:,.0f}" for tick in ticks]
    else:
        # The colour scales' band edges, so that charts and maps share their round steps.
        ticks = np.array(sequential_scale(np.array([low, high])).edges)
        labels = _labels(ticks)

    def placed(numbers: np.ndarray) -> np.ndarray:
        return (start + (end - start) * (numbers - ticks[0]) / (ticks[-1] - ticks[0])).round(1)

    return Axis(title, start, end, list(zip(placed(ticks), labels, strict=True))), placed(values)


def _labels(ticks: np.ndarray) -> list[str]:
    """Format the tick labels, leaving some blank where they would crowd."""
    step = ticks[1] - ticks[0]
    decimals = max(0, -math.floor(math.log10(step) + 1e-6))
    labels = [f"{tick:z,.{decimals}f}" for tick in ticks]
    room = min(_MOST_LABELS, _MOST_CHARACTERS / (2 + max(map(len, labels))))
    stride = next((stride for stride in (1, 2, 4) if len(ticks) - 1 <= stride * room), 5)
    return ["" if round(t / step) % stride else text for t, text in zip(ticks, labels, strict=True)]


def _path(xs: np.ndarray, ys: np.ndarray, style: str) -> str:
    parts, is_drawing = [], False
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        is_known = math.isfinite(x + y)
        if is_known and is_drawing:
            parts.append(f"H{x:g}V{y:g}" if style == "steps" else f"L{x:g} {y:g}")
        elif is_known:
            parts.append(f"M{x:g} {y:g}h0")
        is_drawing = is_known and style != "points"
    return "".join(parts)
