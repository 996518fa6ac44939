"""A HoloViews chart on the page. It is rendered in the background, and only while it is in view."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.models import BoxAnnotation, Div, Span
from bokeh.plotting import figure
from holoviews.plotting.bokeh import BokehRenderer

from wdsopt.dashboard.style import styled
from wdsopt.dashboard.view_grid import ViewGrid, own_layout, tile
from wdsopt.dashboard.workspace import Workspace
from wdsopt.plots.charts import plain
from wdsopt.plots.scales import NEUTRAL, PICKED

_IDLE_RATIO = 1.5  # the pause between charts during a run, over the time that one took
# Only in server mode does the renderer use the given document, and not touch the current tab's.
_renderer = BokehRenderer.instance(mode="server", theme=None)
_rendering = threading.Lock()  # HoloViews keeps every element's options in one store


class ChartRenderer:
    """Renders a tab's charts one at a time, with pauses during a run since it holds the GIL."""

    def __init__(self, workspace: Workspace, grid: ViewGrid) -> None:
        self.workspace, self._grid, self._task = workspace, grid, workspace.background_task()
        self._queue: dict[ChartView, None] = {}  # an ordered set
        self._idle_until = 0.0
        workspace.every_tick(self._start)

    def request(self, view: "ChartView") -> None:
        """Queue a chart, to be rendered once it is visible."""
        self._queue[view] = None
        self._start()

    def _start(self) -> None:
        must_wait = self.workspace.is_running and time.monotonic() < self._idle_until
        view = next((one for one in self._queue if self._grid.shows(one.cell)), None)
        if view is None or must_wait or self._task.is_busy:
            return
        del self._queue[view]
        wanted, started = view.wanted, time.monotonic()

        def place(plot: figure | None) -> None:
            self._idle_until = time.monotonic() + _IDLE_RATIO * (time.monotonic() - started)
            if view.wanted:
                view.place(plot)

        if wanted:
            self._task.request(partial(_render, view.chart_name, *wanted), place)


class ChartView(pn.viewable.Viewer):
    """Shows a HoloViews chart, or while there is none a `hint` that says how to get one."""

    def __init__(
        self,
        renderer: ChartRenderer,
        name: str,
        hint: str,
        on_click: Callable[[float, float], None] | None = None,
        within: Any = None,
    ) -> None:
        """`within` is the grid's content that holds it, if it is not in a cell of its own."""
        super().__init__()
        self._renderer, self.chart_name = renderer, name
        self.cell = self if within is None else within
        self._on_click = on_click and renderer.workspace.deferred(on_click)
        self._hint = Div(text=hint, render_as_text=True, margin=0, **styled("hint"))
        self._pane = own_layout(self._hint)
        self._view = tile(self._pane)
        self.wanted: tuple[Any, ...] = ()
        self._marks: tuple[Span, BoxAnnotation] | None = None
        self._cursor: float | None = None
        self._picked: float | None = None

    def show(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Draw ``make(*arguments)``, which may be None. Equal arguments are not drawn again."""
        if self.wanted != (make, *arguments):
            self.wanted = make, *arguments
            self._renderer.request(self)

    def clear(self, hint: str | None = None) -> None:
        """Remove the chart and show the hint. None keeps the hint's text."""
        self.wanted = ()
        self._hint.text = self._hint.text if hint is None else hint
        self.place(None)

    def point_at(self, cursor: float | None = None, picked: float | None = None) -> None:
        """Draw a vertical line at x = `cursor`, and shade a band of width 1 round `picked`."""
        self._cursor, self._picked = cursor, picked
        if self._marks:
            line, shade = self._marks
            line.update(visible=cursor is not None, location=cursor or 0)
            shade.update(
                visible=picked is not None, left=(picked or 0) - 0.5, right=(picked or 0) + 0.5
            )

    def __panel__(self) -> Any:
        return self._view

    def place(self, plot: figure | None) -> None:
        """Put a rendered figure on the page, or the hint for None."""
        self._marks = None
        if plot:
            self._marks = (
                Span(dimension="height", line_color=NEUTRAL, line_dash="dotted", line_width=1.5),
                BoxAnnotation(fill_color=PICKED, fill_alpha=0.12, line_alpha=0),
            )
            plot.center += self._marks
            self.point_at(self._cursor, self._picked)
            if on_click := self._on_click:
                plot.on_event(Tap, lambda event: on_click(event.x, event.y))
        self._pane.elements = [plot or self._hint]


def _render(name: str, make: Callable[..., Any], *arguments: Any) -> figure | None:
    """Render a chart in the live charts' style: no tools, and the axes named in the title."""
    with _rendering:
        if (chart := make(*arguments)) is None:
            return None
        tools: dict[str, Any] = {"toolbar": None, "default_tools": [], "active_tools": []}
        chart = chart.opts(backend="bokeh", xlabel="", ylabel="", **tools)
        plot = _renderer.get_plot(chart, doc=Document()).state
    plot.update(
        name=name, sizing_mode="stretch_both", height=None, min_width=None, min_height=None,
        min_border_top=0, min_border_right=16, output_backend="canvas",  # WebGL is slow to start
    )  # fmt: skip
    for number, renderer in enumerate(plain(*plot.renderers)):
        renderer.update(hover_glyph=None)
        renderer.data_source.name = f"{name} {number}"
    return plot
