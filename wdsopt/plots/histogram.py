"""The share of junctions in each pressure band, before and after, on the same bins."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from bokeh.models import DataRange1d, FixedTicker, HoverTool, LegendItem, Range1d, Span

from wdsopt.plots.canvas import edge_labels
from wdsopt.plots.charts import add_legend, chart, columns, plain
from wdsopt.plots.scales import AFTER, BEFORE, BLANK, WARNING, Scale

_FILLED = 0.86  # of a band's width


def band_shares(values: np.ndarray, scale: Scale) -> np.ndarray:
    """Return the percentage of the finite values that falls in each band."""
    bands = scale.band_of(values[np.isfinite(values)])
    return 100 * np.bincount(bands, minlength=len(scale.colours)) / max(len(bands), 1)


def band_names(scale: Scale) -> list[str]:
    inner = scale.labels[1:-1]
    if not inner:
        return ["all"]
    between = (f"{low} to {high}" for low, high in pairwise(inner))
    return [f"below {inner[0]}", *between, f"{inner[-1]} or more"]


class PressureHistogram:
    """A histogram whose bins are the map's colour bands, so the outer two are open-ended."""

    def __init__(self) -> None:
        self.figure = plot = chart("", x_range=Range1d(0, 1), y_range=DataRange1d(start=0))
        plot.xaxis.ticker = FixedTicker(ticks=[])
        self._bars = []
        for colour in (BEFORE, AFTER):
            source = columns("histogram", "left right top band")
            bars = plot.quad(
                "left", "right", "top", 0, source=source, color=colour, line_color=None
            )
            self._bars.append((bars, LegendItem(label={"value": ""}, renderers=[bars])))
        dashes = {"line_color": WARNING, "line_dash": "dashed", "line_width": 2}
        self._limit = Span(location=0.5, dimension="height", **dashes)
        plot.add_layout(self._limit)
        swatch = plot.line([np.nan] * 2, [np.nan] * 2, **dashes)
        plain(*plot.renderers)
        self._limit_item = LegendItem(label={"value": "Minimum"}, renderers=[swatch])
        add_legend(plot, [*(item for _, item in self._bars), self._limit_item])
        hovered = [bars for bars, _ in self._bars]
        plot.add_tools(HoverTool(tooltips="@top{0.0} % at @band", renderers=hovered))

    def show(self, samples: Sequence[tuple[str, np.ndarray]], scale: Scale, unit: str) -> None:
        """Draw one or two labelled samples, in the bands and units of `scale`."""
        plot, count, has_values = self.figure, len(scale.colours), scale is not BLANK
        width = _FILLED / len(samples)
        for number, (bars, item) in enumerate(self._bars):
            bars.visible = item.visible = number < len(samples) and has_values
            if bars.visible:
                label, values = samples[number]
                left = np.arange(count) - _FILLED / 2 + number * width
                sides = {"left": left.tolist(), "right": (left + width).tolist()}
                top = band_shares(values, scale).tolist()
                data = {**sides, "top": top, "band": band_names(scale)}
                if data != dict(bars.data_source.data):
                    bars.data_source.data = data
                item.label = {"value": label}
        labels = edge_labels(scale, 10)
        plot.x_range.update(start=-0.5, end=count - 0.5)
        plot.xaxis.ticker.ticks, plot.xaxis.major_label_overrides = list(labels), labels
        self._limit.visible = self._limit_item.visible = scale.minimum is not None
        plot.axis.visible = plot.ygrid.visible = has_values
        title = f"Share of junctions (%), by pressure ({unit})"
        plot.title.text = title if has_values else "No pressures to count yet"
