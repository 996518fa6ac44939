"""The look that the HoloViews charts share with the live ones."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # which registers the backend
import numpy as np
from bokeh.models import CustomJSTickFormatter, Title

from wdsopt.plots.charts import TICK_FORMAT_JS, Series, legend_rows
from wdsopt.plots.scales import SERIES

_HEIGHT_PX = 300


def styled(element: Any, **options: Any) -> Any:
    """Apply Bokeh options to a HoloViews element."""
    return element.opts(backend="bokeh", **options)


def curves(series: Sequence[Series], x: str, y: str, interpolation: str = "linear") -> list[Any]:
    """Make a curve of each series, with the axis labels `x` and `y`."""
    tips = [(x, "@x{0,0.[00]}"), (y, "@y{0,0.[00]}")]
    return [
        styled(
            hv.Curve(
                (np.asarray(one.x, float), np.asarray(one.y, float)),
                ("x", x),
                ("y", y),
                label=one.label,
            ),
            color=one.colour or SERIES[number % len(SERIES)],
            line_dash=one.dash,
            line_width=one.width,
            alpha=one.alpha,
            interpolation=interpolation,
            show_legend=bool(one.label),
            hover_tooltips=tips,
        )
        for number, one in enumerate(series)
    ]


def overlay(layers: Iterable[Any], title: str, **options: Any) -> hv.Overlay:
    """Combine layers into a chart, with the legend above the plot, where it hides no data."""
    defaults = {
        "responsive": True,
        "height": _HEIGHT_PX,
        "show_grid": True,
        "legend_position": "top",
        "yticks": 4,
        "xformatter": CustomJSTickFormatter(code=TICK_FORMAT_JS),
        "yformatter": CustomJSTickFormatter(code=TICK_FORMAT_JS),
        "hooks": [partial(_finish, title)],
    }
    return styled(hv.Overlay(list(layers)), **{**defaults, **options})


def _finish(title: str, plot: Any, _element: object) -> None:
    figure = plot.state
    figure.title = Title(text=title)  # as an option, braces in an id would be taken for fields
    figure.xgrid.visible = False
    for legend in figure.legend:
        labels = [item.label.value for item in legend.items]
        legend.update(
            location="top_left", padding=0, margin=0, click_policy="none", border_line_color=None,
            orientation="horizontal", nrows=legend_rows(labels), title=None,
        )  # fmt: skip
