"""Percentages as bars, stacked or side by side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from wdsopt.plots.composable.style import overlay, styled

MOST_SEGMENTS = 14
_SLOT = 0.8  # of the room between two groups


class Bars(NamedTuple):
    """One series of a bar chart."""

    label: str
    colour: str
    percent: tuple[float, ...]  # for each group


def bar_chart(
    title: str,
    axes: tuple[str, str],
    groups: Sequence[str],
    series: Sequence[Bars],
    stacked: bool = False,
    **options: Any,
) -> hv.Overlay:
    """Draw percentages as bars. Group n is centred on x = n, so a click's x identifies it."""
    width = _SLOT / (1 if stacked else len(series))
    left, bottom, tallest, layers = np.arange(len(groups)) - _SLOT / 2, 0.0, 0.0, []
    corners = [("left", axes[0]), ("bottom", axes[1]), "right", "top"]
    tips = [(axes[0], "@group"), (axes[1], "@percent{0.00}")]
    for label, colour, percent in series:
        top = bottom + np.array(percent)
        columns = left, 0 * top + bottom, left + width, top, list(groups), np.array(percent)
        bars = hv.Rectangles(columns, corners, ["group", "percent"], label=label)
        look = {"color": colour, "line_alpha": 0, "show_legend": True, "hover_tooltips": tips}
        layers.append(styled(bars, **look))
        left, bottom = (left, top) if stacked else (left + width, bottom)
        tallest = max(tallest, top.max())
    limits = {"xlim": (-0.5, len(groups) - 0.5), "ylim": (0, 1.08 * tallest or 1.0)}
    return overlay(layers, title, **{"xticks": list(enumerate(groups)), **limits, **options})


def segment_bars(
    title: str, order: Sequence[int], series: Sequence[Bars], stacked: bool = False
) -> hv.Overlay:
    """Draw bars for the first segments in `order`. Each series has a value for every segment."""
    shown = order[:MOST_SEGMENTS]
    return bar_chart(
        title + f", worst {MOST_SEGMENTS}" * (len(order) > MOST_SEGMENTS),
        ("Shut segment", "Share of demand (%)"),
        [str(segment + 1) for segment in shown],
        [one._replace(percent=tuple(one.percent[n] for n in shown)) for one in series],
        stacked,
    )
