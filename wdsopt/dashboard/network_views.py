"""The map, contours and histogram of a network before and after. All pages share one set."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from wdsopt.dashboard import fields
from wdsopt.dashboard.chart_view import ChartRenderer
from wdsopt.dashboard.inspector import Inspector
from wdsopt.dashboard.page_map import PageMap
from wdsopt.dashboard.time_bar import TimeBar
from wdsopt.dashboard.view_grid import ViewGrid, side_by_side
from wdsopt.dashboard.workspace import Workspace
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.limits import Limits
from wdsopt.network.model import changed_links
from wdsopt.plots.colouring import (
    MEASURES,
    Colouring,
    by_measure,
    pressure_scale,
    shown_pressures,
    step_at,
)
from wdsopt.plots.contour_map import ContourMap, Ground
from wdsopt.plots.histogram import PressureHistogram
from wdsopt.plots.network_map import Marker, NetworkMap
from wdsopt.plots.pipe_labels import MOST_LABELLED_LINKS, PipeLabels
from wdsopt.plots.scales import NEUTRAL, WARNING, Scale, diverging_scale
from wdsopt.units import Quantity

_CUT_OFF = Marker("No supply", "x", WARNING)
_CHANGED = Marker("Changed", colour=NEUTRAL, along_links=True)
_SIZES, _ARROWS, _CHANGES = "Pipe sizes", "Flow arrows", "Changed pipes"


@dataclass
class ViewState:
    """What one page wants the shared views to show."""

    map: PageMap
    runs: tuple[tuple[str, Simulation], ...] = ()
    after_title: str = "After"
    limits: Limits | None = None
    page_colourings: dict[str, Callable[[], Colouring]] = field(default_factory=dict)
    colour_by: str = MEASURES[0]
    #: The diameter that is drawn at full width. Set it to keep one scale across designs.
    widest_m: float | None = None


class NetworkViews:
    """The shared map, contours, histogram and time slider. Only visible ones are drawn."""

    def __init__(self, workspace: Workspace, grid: ViewGrid, charts: ChartRenderer) -> None:
        self._workspace, self._grid = workspace, grid
        self.map, self.histogram = NetworkMap(), PressureHistogram()
        self._before_map, self._difference_map = ContourMap(), ContourMap()
        self._after_map = ContourMap(linked=self._before_map)
        self.contours = side_by_side(self._before_map.figure, self._after_map.figure)
        self.difference = self._difference_map.figure
        self.time_bar = TimeBar(workspace)
        self.inspector = Inspector(workspace, grid, charts, self.map)
        self._state, self._ground = ViewState(PageMap(self.map)), workspace.network_state.ground
        self._pipe_labels: PipeLabels | None = None
        field_look = {**fields.SNUG, "look": "narrow", "margin": (6, 3, 0, 3)}
        button_look = {**fields.SNUG, "margin": (6, 3, 0, 3)}
        self._colour_by = fields.select("Colour by", self._recolour, workspace, **field_look)
        self._extras = fields.menu("Show", self._toggle_extra, workspace, checked=[], **button_look)
        self._find = fields.text_box("", placeholder="Find id", **field_look)
        self._find.styles = {"flex": "none", "width": "6.2em"}
        find_element = workspace.deferred(self._find_element)
        self._find.param.watch(lambda _: find_element(), "enter_pressed")
        self._tools = self._colour_by, self._extras, self.inspector.profile_button, self._find
        grid.toolbar.extend(self._tools)
        self.map.on_tap(workspace.deferred(self._tapped))
        self.map.on_lasso(workspace.deferred(lambda *ids: self._state.map.handle_lasso(*ids)))
        grid.on_change(self.draw)
        workspace.param.watch(lambda _: self.draw(), "time_s")

    def set_page(self, state: ViewState) -> None:
        """Switch to another page's state."""
        self._state = state
        self.time_bar.stop_playing()
        self.inspector.clear_selection()

    def draw(self) -> None:
        state, grid = self._state, self._grid
        for tool in self._tools:
            tool.disabled = not grid.shows(self.map.figure)
        options = [*state.page_colourings, *MEASURES]
        self._colour_by.param.update(options=options, value=state.colour_by)
        if not state.runs:
            return
        time_s, units = self._workspace.time_s, self._workspace.units
        titles, runs = zip(*state.runs, strict=True)
        self.time_bar.show_times(runs[-1], is_wanted=any(map(grid.shows, self._figures)))
        unit, scale = units[Quantity.PRESSURE], pressure_scale(runs, units, state.limits)
        count = min(run.network.nodes.junction_count for run in runs)
        steps = [(run, step_at(run, time_s)) for run in runs]
        pressures = [run.pressure_m[step, :count] / unit.si for run, step in steps]
        checked = [shown_pressures(run, units, state.limits)[step, :count] for run, step in steps]
        if grid.shows(self.map.figure):
            self._draw_map(list(runs), steps[-1][1])
            self.inspector.show(state.runs, state.limits)
        if grid.shows(self.histogram.figure):
            self.histogram.show(list(zip(titles, checked, strict=True)), scale, unit.label)
        if grid.shows(self.contours):
            # A junction that is not held to the minimum counts as just meeting it.
            filled = [
                np.where(np.isnan(own) & ~np.isnan(every), scale.minimum or 0, every)
                for own, every in zip(checked, pressures, strict=True)
            ]
            self._draw_contours(filled, scale, unit.label)
        if grid.shows(self.difference):
            change = pressures[-1] - pressures[0] if len(runs) > 1 else np.full(count, np.nan)
            title = f"Pressure: {state.after_title} less {titles[0]} ({unit.label})"
            title = title if np.isfinite(change).any() else "No pressures to compare yet"
            network = runs[-1].network
            self._difference_map.show(
                self._contour_ground(), network, change, diverging_scale(change), title
            )

    @property
    def _figures(self) -> tuple[object, ...]:
        return self.map.figure, self.histogram.figure, self.contours, self.difference

    def _recolour(self, name: str) -> None:
        if name in (*self._state.page_colourings, *MEASURES):
            self._state.colour_by = name
        self.draw()

    def _toggle_extra(self, extra: str) -> None:
        self._extras.checked = sorted({*self._extras.checked} ^ {extra})
        self.draw()

    def _tapped(self, point: np.ndarray, width: float) -> None:
        if not self.inspector.is_picking and self._state.map.handle_click(point, width):
            self.inspector.close()
        else:
            self.inspector.handle_click(point, width)

    def _find_element(self) -> None:
        name = (self._find.value_input or self._find.value).strip()
        if found := self.map.find(name):
            self.inspector.pick(found)
        elif name:
            self._workspace.tell_error(f"There is no node or link called {name}.")

    def _draw_map(self, runs: list[Simulation], step: int) -> None:
        state, run, units = self._state, runs[-1], self._workspace.units
        own = state.page_colourings.get(state.colour_by)
        colouring = own() if own else by_measure(state.colour_by, runs, step, units, state.limits)
        self.map.show(run, step, units, colouring, state.widest_m)
        dry = () if run.network.is_unsized else np.flatnonzero(np.isnan(run.pressure_m[step]))
        self.map.mark(_CUT_OFF, nodes=(run.network.nodes.ids[node] for node in dry))
        is_small = len(run.network.links) <= MOST_LABELLED_LINKS
        self._extras.items = [_SIZES, _ARROWS] * is_small + [_CHANGES]
        wanted = {*self._extras.checked} & {*self._extras.items}
        changed = changed_links(runs[0].network, run.network) if _CHANGES in wanted else ()
        self.map.mark(_CHANGED, links=changed)
        if self._pipe_labels or wanted - {_CHANGES}:
            self._pipe_labels = self._pipe_labels or PipeLabels(self.map)
            self._pipe_labels.show(
                run, step, units, sizes=_SIZES in wanted, arrows=_ARROWS in wanted
            )

    def _draw_contours(self, pressures: list[np.ndarray], scale: Scale, unit: str) -> None:
        (before_title, before), after = self._state.runs[0], self._state.runs[-1][1]
        later = pressures[1] if pressures[1:] else np.full(len(pressures[0]), np.nan)
        is_small = not self._grid.is_large(self.contours)
        for plot, title, run, values in (
            (self._before_map, before_title, before, pressures[0]),
            (self._after_map, self._state.after_title, after, later),
        ):
            if np.isfinite(values).any():
                title = f"{title}: pressure ({unit})"
            else:
                title = f"{title}: {'unsized' if plot is self._before_map else 'not run yet'}"
            plot.show(self._contour_ground(), run.network, values, scale, title, is_small=is_small)

    def _contour_ground(self) -> Ground:
        network = self._state.runs[0][1].network
        for ground in (self._workspace.network_state.ground, self._ground):
            if ground.fits(network):
                return ground
        self._ground = Ground(network)
        return self._ground
