"""Values through a simulated period."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.models import AdaptiveTicker, CustomJSTickFormatter

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network, NodeKind
from wdsopt.plots.charts import Series
from wdsopt.plots.composable.style import curves, overlay, styled
from wdsopt.plots.picking import Element
from wdsopt.plots.scales import AFTER, BEFORE, WARNING
from wdsopt.units import HOUR_S, Quantity, Units

_CLOCK = """
if (Math.max(...ticks) > 48 && tick % 24 == 0) return `day ${tick / 24 + 1}`
const minutes = Math.round(tick * 60) % 1440
return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`
"""
_HOUR = "Hour"

#: Runs with their names: before, and then after if there is one.
NamedRuns = Sequence[tuple[str, Simulation]]


class Range(NamedTuple):
    """A shaded band between a low and a high value, over time."""

    times_s: np.ndarray
    low: np.ndarray
    high: np.ndarray
    colour: str


def clock_hours(network: Network, times_s: Any) -> Any:
    """Convert seconds from the start to hours since the first day's midnight."""
    return (network.times.start_clock_s + times_s) / HOUR_S


def time_chart(
    network: Network,
    title: str,
    series: Sequence[Series],
    ranges: Sequence[Range] = (),
    *,
    stepped: bool = True,
    **options: Any,
) -> hv.Overlay:
    """Draw series whose x is seconds from the start, as steps or with linear interpolation."""
    end_s = network.times.duration_s or HOUR_S

    def hours(times_s: Any) -> np.ndarray:
        return clock_hours(network, np.append(times_s, max(end_s, times_s[-1])))

    lines = [replace(one, x=hours(one.x), y=np.append(one.y, one.y[-1])) for one in series]
    areas = []
    for one in ranges:
        sides = np.repeat(hours(one.times_s), 2)[1:-1], one.low.repeat(2), one.high.repeat(2)
        area = hv.Area(sides, ("x", _HOUR), [("y", title), "high"])
        areas.append(styled(area, color=one.colour, alpha=0.2, line_alpha=0))
    return overlay(
        [*curves(lines, _HOUR, title, "steps-post" if stepped else "linear"), *areas],
        title,
        xlim=(clock_hours(network, 0), clock_hours(network, end_s)),
        xaxis="bottom" if network.times.duration_s else None,
        xticks=AdaptiveTicker(
            base=24, mantissas=[1, 2, 3, 6, 12], desired_num_ticks=4, num_minor_ticks=0
        ),
        xformatter=CustomJSTickFormatter(code=_CLOCK),
        **options,
    )


def run_colours(runs: Sequence[object]) -> tuple[str, ...]:
    return (BEFORE, AFTER) if len(runs) > 1 else (AFTER,)


def element_day(
    runs: NamedRuns, element: Element, units: Units, minimum_m: float | None = None
) -> hv.Overlay:
    """A junction's pressure, a tank's level, or the flow in a link or out of a reservoir."""
    series = []
    for (name, run), colour in zip(runs, run_colours(runs), strict=True):
        if element.is_in(run.network):
            what, quantity, values = _main_value(run, element)
            label = name if len(runs) > 1 else ""
            series.append(Series(label, run.times_s, values / units[quantity].si, colour))
    if what == "Pressure" and minimum_m is not None:
        series.append(Series("Minimum", [0], [minimum_m / units[quantity].si], WARNING, "dashed"))
    title = f"{what} ({units[quantity].label})"
    return time_chart(runs[-1][1].network, title, series, stepped=what != "Level")


def _main_value(run: Simulation, element: Element) -> tuple[str, Quantity, np.ndarray]:
    nodes = run.network.nodes
    if element.is_link:
        return "Flow", Quantity.FLOW, run.flow_m3s[:, run.network.links.index[element.id]]
    node = nodes.index[element.id]
    if nodes.kind[node] == NodeKind.TANK:
        return "Level", Quantity.LENGTH, run.head_m[:, node] - nodes.elevation_m[node]
    if nodes.kind[node] == NodeKind.RESERVOIR:
        return "Outflow", Quantity.FLOW, -run.demand_m3s[:, node]
    return "Pressure", Quantity.PRESSURE, run.pressure_m[:, node]
