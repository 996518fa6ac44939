"""The convergence curve."""

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh.models import CustomJSTickFormatter, FixedTicker, LegendItem, LinearScale, Range1d, Span

from wdsopt.plots.charts import LineChart, Series, columns, plain
from wdsopt.plots.scales import AFTER, NEUTRAL, PICKED, SERIES
from wdsopt.search.progress import Milestone

History = Sequence[Milestone]

_FINEST_SHARE = 0.02  # of the lowest value: the y axis is about linear this close to it
_TICKS = 5


class ConvergenceChart:
    """The best value against evaluations, on two log axes.

    Most of the gain comes early, and the last few per cent matter. So the y axis is the logarithm
    of the height above a point just under the lowest value.
    """

    def __init__(self, title: str = "Cost") -> None:
        self._chart = LineChart(
            "convergence",
            f"{title}, by designs evaluated",
            x_axis_type="log",
            y_axis_type="log",
            x_range=Range1d(100, 1e6),
            y_range=Range1d(1, 10),
            extra_y_ranges={"share": Range1d(0, 100)},
            extra_y_scales={"share": LinearScale()},
        )
        self.figure = plot = self._chart.figure
        plot.xaxis.formatter = CustomJSTickFormatter(
            code="return tick.toLocaleString('en-US', {notation: 'compact'})"
        )
        plot.yaxis.ticker = plot.ygrid.ticker = FixedTicker(ticks=[])
        self._shares = columns("feasible share", "x y")
        (area,) = plain(
            plot.varea(
                "x", 0, "y", source=self._shares, y_range_name="share", color=SERIES[2], alpha=0.2
            )
        )
        self._share_item = LegendItem(label={"value": ""}, renderers=[area], visible=False)
        self._cursor = Span(dimension="height", line_color=PICKED, line_width=2, visible=False)
        plot.add_layout(self._cursor)
        self.show(())

    def show(
        self,
        history: History,
        published: float | None = None,
        earlier: Mapping[str, History] | None = None,
        label: str = "Best",
        *,
        with_mean: bool = False,
    ) -> None:
        """Draw the best feasible value, over `earlier` runs by label and a `published` line."""
        series = []
        if history:
            _, evaluations, _, best, mean = np.array(history).T
            series.append(Series(label, evaluations, best, AFTER, width=2.5))
        for number, (name, other) in enumerate((earlier or {}).items()):
            _, spent, _, best, _ = np.array(other).reshape(-1, 5).T
            series.append(Series(name, spent, best, SERIES[(1, 3, 4)[number % 3]], width=1.5))
        bests = np.concatenate([[], *(one.y for one in series)])
        if not np.isfinite(bests).any():
            hint = "Nothing has met the limits." if series else "Press Run to watch this fall."
            self._chart.hint.text = hint
            self._chart.show([])
            return
        spent = np.concatenate([one.x for one in series])
        first = max(1, spent.min())
        last = max(1.1 * spent.max(), 100 * first)
        self.figure.x_range.update(start=first, end=last)
        if history and with_mean and np.isfinite(mean).any():
            name = "Mean, infeasible designs included"
            series.append(Series(name, evaluations, mean, NEUTRAL, width=1, alpha=0.8))
        if published:
            line = [first, last], [published] * 2
            series.append(Series("Published", *line, SERIES[5], "dashed", 1.5))
        low = float(np.nanmin(np.concatenate([one.y for one in series])))
        self._chart.show(series, origin=self._fit(low, float(np.nanmax(bests))))

    def show_feasible(self, evaluations: Sequence[int], shares: Sequence[float]) -> None:
        """Shade the feasible share of the population, with the chart's full height as 100 %."""
        self._shares.data = {"x": np.array(evaluations, float), "y": 100 * np.array(shares)}
        legend, item = self._chart.legend, self._share_item
        if shares and legend.items[-1:] != [item]:
            legend.items = [*(other for other in legend.items if other is not item), item]
        item.update(
            visible=bool(shares), label={"value": f"Feasible: {shares[-1]:.0%}" if shares else ""}
        )

    def point_at(self, evaluations: int | None) -> None:
        """Move the cursor to this number of evaluations. None hides it."""
        self._cursor.update(visible=evaluations is not None, location=evaluations or 1)

    def _fit(self, low: float, high: float) -> float:
        """Set the range and its ticks, and return the origin of the log scale."""
        finest = _FINEST_SHARE * (abs(low) or high or 1.0)
        origin, top = low - finest, max(high - low + finest, 2 * finest)
        self.figure.y_range.update(start=0.85 * finest, end=1.15 * top)
        labels = {}
        for height in np.geomspace(finest, top, _TICKS):
            decimals = -int(np.floor(np.log10(height / 2)))
            value = round(origin + height, decimals + (height == finest))
            labels[value - origin] = _compact(value)
        self.figure.yaxis.ticker.ticks = list(labels)
        self.figure.yaxis.major_label_overrides = labels
        return origin


def _compact(value: float) -> str:
    size, suffix = (1e6, " M") if value >= 1e6 else (1e3, " k") if value >= 1e5 else (1, "")
    return f"{value / size:,.6g}{suffix}"
