"""The look that all charts share, and a line chart whose data is replaced in place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJSTickFormatter,
    DataRange1d,
    HoverTool,
    Label,
    Legend,
    LegendItem,
    Text,
)
from bokeh.plotting import figure

from wdsopt.plots.scales import NEUTRAL, SERIES

_LEGEND_ROW_CHARACTERS = 58
TICK_FORMAT_JS = """
const top = Math.max(...ticks.map(Math.abs))
const [size, suffix] = top >= 1e6 ? [1e6, " M"] : top >= 1e5 ? [1e3, " k"] : [1, ""]
return tick == 0 ? "0" : (tick / size).toLocaleString("en-US", {maximumFractionDigits: 4}) + suffix
"""


def chart(title: str, x_label: str = "", y_label: str = "", **options: Any) -> figure:
    """An empty chart that fills its place. Small ones name both axes in the title."""
    plot = figure(
        **{
            "title": title,
            "x_axis_label": x_label,
            "y_axis_label": y_label,
            "x_range": DataRange1d(only_visible=True, range_padding=0.03),
            "y_range": DataRange1d(only_visible=True),
            "tools": "",
            "toolbar_location": None,
            "sizing_mode": "stretch_both",
            "min_border_right": 16,
            "min_border_bottom": 32,
            **options,
        }
    )
    plot.xgrid.visible = False
    plot.yaxis.ticker.desired_num_ticks = 4
    plot.axis.formatter = CustomJSTickFormatter(code=TICK_FORMAT_JS)
    return plot


def columns(name: str, headings: str) -> ColumnDataSource:
    """Create an empty data source. Its `name` is for tests, which read what the browser draws."""
    return ColumnDataSource({heading: [] for heading in headings.split()}, name=name)


def add_labels(plot: figure, source: ColumnDataSource, **options: Any) -> Any:
    """Add text centred on x and y. Unlike `figure.text`, it leaves the colour to the theme."""
    return plot.add_glyph(source, Text(x="x", y="y", anchor="center", **options))


def plain(*renderers: Any) -> tuple[Any, ...]:
    """Drop the selection and muted glyphs, each of which the browser would compute in full."""
    for renderer in renderers:
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    return renderers


def add_legend(plot: figure, items: Sequence[LegendItem] = (), symbol_px: int = 0) -> Legend:
    """Add a legend as a row above the plot, where it hides no data."""
    legend = Legend(
        items=list(items), orientation="horizontal", location="top_left", padding=0, margin=0
    )
    if symbol_px:
        legend.update(glyph_width=symbol_px, glyph_height=symbol_px, label_standoff=0)
    plot.add_layout(legend, "above")
    return legend


def legend_rows(labels: Sequence[str]) -> int:
    return 1 + (sum(len(label) + 6 for label in labels) > _LEGEND_ROW_CHARACTERS)


@dataclass(frozen=True, eq=False)
class Series:
    """One line of a chart, with its style."""

    label: str  # empty for none in the legend
    x: Sequence[float] | np.ndarray
    y: Sequence[float] | np.ndarray
    colour: str | None = None  # the next of SERIES by default
    dash: str = "solid"
    width: float = 2
    alpha: float = 1


class LineChart:
    """A line chart that can be updated many times per second. While empty, it shows a hint."""

    def __init__(self, name: str, title: str = "", hint: str = "", **options: Any) -> None:
        self.figure = chart(title, name=name, **options)
        self.hint = Label(
            x=4, y=45, x_units="screen", y_units="screen", text=hint,
            text_color=NEUTRAL,
        )  # fmt: skip
        self.figure.add_layout(self.hint)
        self.legend = add_legend(self.figure)
        self._lines: list[tuple[Any, LegendItem]] = []
        self._hover = HoverTool(tooltips="@y{0,0.[00]} at @x{0,0.[00]}", renderers=[], limit=1)
        self.figure.add_tools(self._hover)
        self.show([])

    def show(self, series: Sequence[Series], title: str | None = None, origin: float = 0) -> None:
        """Replace the lines. Each y is plotted as its height above `origin`."""
        if title is not None:
            self.figure.title.text = title
        self.figure.axis.visible = self.figure.ygrid.visible = bool(series)
        self.hint.visible = not series
        self.legend.nrows = legend_rows([one.label for one in series if one.label])
        while len(self._lines) < len(series):
            self._add_line()
        for number, (line, item) in enumerate(self._lines):
            line.visible = number < len(series)
            item.visible = line.visible and bool(series[number].label)
            if not line.visible:
                continue
            one = series[number]
            item.label = {"value": one.label}
            colour = one.colour or SERIES[number % len(SERIES)]
            line.glyph.update(
                line_color=colour, line_dash=one.dash, line_width=one.width, line_alpha=one.alpha
            )
            x, y = np.array(one.x, float), np.array(one.y, float)
            line.data_source.data = {"x": x, "y": y, "height": y - origin}

    def _add_line(self) -> None:
        source = columns(f"{self.figure.name} {len(self._lines)}", "x y height")
        (line,) = plain(self.figure.line("x", "height", source=source))
        item = LegendItem(label={"value": ""}, renderers=[line], visible=False)
        self._lines.append((line, item))
        self.legend.items = [*self.legend.items, item]
        self._hover.renderers = [*self._hover.renderers, line]
