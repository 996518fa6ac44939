"""A day's demand factors, edited by dragging the points."""

from collections.abc import Callable, Sequence

import numpy as np
from bokeh.events import PanEnd
from bokeh.models import ColumnDataSource, CustomJS, FixedTicker, PointDrawTool, Range1d

from wdsopt.plots.charts import chart
from wdsopt.plots.scales import AFTER

# A point may only move up and down, and not below zero.
_STAY_ON_THE_HOUR = """
const {hour, factor} = source.data
for (let i = 0; i < hour.length; i++) { hour[i] = i; factor[i] = Math.max(0, factor[i]) }
"""


class PatternCurve:
    """A chart of hourly demand factors, which calls `on_edit` when a point is dragged."""

    def __init__(self, on_edit: Callable[[tuple[float, ...]], None]) -> None:
        self.figure = plot = chart(
            "Factor by hour: drag a point",
            x_range=Range1d(-0.8, 23.8),
            y_range=Range1d(0, 1),
            name="pattern",
            min_border_right=4,
        )
        plot.xaxis.ticker = FixedTicker(ticks=[0, 6, 12, 18, 23])
        self._source = ColumnDataSource({"hour": [], "factor": []}, name="pattern points")
        self._shown: tuple[float, ...] = ()
        plot.varea("hour", 0, "factor", source=self._source, color=AFTER, alpha=0.15)
        line = plot.line("hour", "factor", source=self._source, color=AFTER)
        points = plot.scatter(
            "hour", "factor", source=self._source, color=AFTER, size=9, hit_dilation=1.6
        )
        line.nonselection_glyph = points.nonselection_glyph = None
        drag = PointDrawTool(renderers=[points], add=False)
        plot.add_tools(drag)
        plot.toolbar.active_drag = drag
        stay = CustomJS(args={"source": self._source}, code=_STAY_ON_THE_HOUR)
        self._source.js_on_change("change", stay)
        plot.js_on_event(PanEnd, stay)

        def edited(_name: str, _old: object, _new: object) -> None:
            # Our own changes are reported too, and late, so look at what is there now.
            factors = tuple(np.maximum(self._source.data["factor"], 0).round(3).tolist())
            if factors != self._shown and len(factors) == len(self._shown):
                on_edit(factors)

        self._source.on_change("data", edited)

    def show(self, hourly_factors: Sequence[float]) -> None:
        self._shown = tuple(np.round(hourly_factors, 3).tolist())
        self._source.data = {"hour": list(range(len(self._shown))), "factor": list(self._shown)}
        self.figure.y_range.end = 1.35 * max(*self._shown, 1.0)
