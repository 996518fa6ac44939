"""The figure that every map is drawn on. It keeps its aspect ratio and the user's zoom."""

import numpy as np
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJS,
    FixedTicker,
    LinearColorMapper,
    PanTool,
    Range1d,
    ResetTool,
    WheelZoomTool,
)
from bokeh.plotting import figure

from wdsopt.network.model import Network
from wdsopt.plots.scales import BLANK, NEUTRAL, Scale

# Bokeh's match_aspect needs ranges that follow the data, and those would undo the user's zoom.
_KEEP_ASPECT = """
const {x_range: x, y_range: y} = plot
let width, height
try { ({inner_width: width, inner_height: height} = plot) } catch { return }
if (!(width > 20 && height > 20)) return
const [left, right] = frame.data.x, [bottom, top] = frame.data.y
const around = (cx, cy, scale) =>
  [cx - scale * width / 2, cx + scale * width / 2, cy - scale * height / 2, cy + scale * height / 2]
const whole = around(
  (left + right) / 2, (bottom + top) / 2, Math.max((right - left) / width, (top - bottom) / height))
const zoomed = cb_obj === plot && x.reset_start != null && x.start != x.reset_start
const view = zoomed
  ? around((x.start + x.end) / 2, (y.start + y.end) / 2, (x.end - x.start) / width) : whole
x.setv({start: view[0], end: view[1], reset_start: whole[0], reset_end: whole[1]})
y.setv({start: view[2], end: view[3], reset_start: whole[2], reset_end: whole[3]})
"""
_PADDING = 0.08
_CLOSE_UP = 0.3  # of the network's extent


class MapCanvas:
    """A map's Bokeh figure. `linked` canvases pan and zoom together, and must be equal in size."""

    def __init__(self, linked: "MapCanvas | None" = None) -> None:
        zoom = WheelZoomTool(zoom_on_axis=False, visible=False)
        self.figure: figure = figure(
            x_range=linked.figure.x_range if linked else Range1d(0, 1),
            y_range=linked.figure.y_range if linked else Range1d(0, 1),
            tools=[PanTool(), zoom, ResetTool(description="Show the whole network")],
            active_scroll=zoom,
            toolbar_location="right",
            toolbar_inner=True,
            x_axis_type=None,
            y_axis_type=None,
            sizing_mode="stretch_both",
            min_border=2,
            title="",
            lod_threshold=None,
        )
        self.figure.toolbar.update(logo=None, autohide=True, styles={"background": "none"})
        self._frame = ColumnDataSource({"x": [0, 1], "y": [0, 1]})
        self._extent, self._name = np.zeros((2, 2)), ""
        keep = CustomJS(args={"plot": self.figure, "frame": self._frame}, code=_KEEP_ASPECT)
        self.figure.js_on_change("inner_width", keep)
        self.figure.js_on_change("inner_height", keep)
        self._frame.js_on_change("data", keep)

    def frame(self, network: Network) -> None:
        """Zoom out to the whole network, unless its name and extent are about those of the last."""
        extent = np.array([network.nodes.xy.min(axis=0), network.nodes.xy.max(axis=0)])
        span = np.ptp(extent, axis=0).max()
        if network.name != self._name or np.abs(extent - self._extent).max() > _PADDING * span:
            self._extent, self._name = extent, network.name
            x, y = (extent + _PADDING * span * np.array([[-1], [1]])).T.tolist()
            self._frame.data = {"x": x, "y": y}

    def look_at(self, x: float, y: float) -> None:
        """Centre the view on a point, and zoom in unless it is already close."""
        x_range, y_range = self.figure.x_range, self.figure.y_range
        width, height = x_range.end - x_range.start, y_range.end - y_range.start
        half = min(1.0, _CLOSE_UP * np.ptp(self._extent, axis=0).max() / min(width, height)) / 2
        x_range.update(start=x - half * width, end=x + half * width)
        y_range.update(start=y - half * height, end=y + half * height)


class ColourKey:
    """A colour bar of a scale's bands, all equally wide. Its mapper takes a band's number."""

    def __init__(self, plot: figure) -> None:
        self.mapper = LinearColorMapper(palette=[NEUTRAL], low=-0.5, high=0.5, nan_color=NEUTRAL)
        self.bar = ColorBar(
            color_mapper=self.mapper,
            ticker=FixedTicker(ticks=[]),
            height=10,
            padding=4,
            label_standoff=3,
        )
        plot.add_layout(self.bar, "below")

    def show(self, scale: Scale, most_labels: int = 12) -> None:
        self.mapper.update(palette=list(scale.colours), high=len(scale.colours) - 0.5)
        labels = edge_labels(scale, most_labels)
        self.bar.ticker.ticks = list(labels)
        self.bar.update(scale_alpha=float(scale is not BLANK), major_label_overrides=labels)


def edge_labels(scale: Scale, most: int) -> dict[float, str]:
    """Return labels of the edges between bands, by position, where band n is centred on n."""
    inner = [(band + 0.5, label) for band, label in enumerate(scale.labels[1:-1])]
    return dict(inner[:: -(-len(inner) // most) or 1])
