"""The side panel that shows a clicked node or link, or the profile between two nodes."""

from typing import Any

import numpy as np
import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.chart_view import ChartRenderer, ChartView
from wdsopt.dashboard.element_facts import element_facts, element_name
from wdsopt.dashboard.text import Facts
from wdsopt.dashboard.view_grid import SideView, ViewGrid, stacked
from wdsopt.dashboard.workspace import Workspace
from wdsopt.needs.limits import Limits
from wdsopt.plots.colouring import step_at
from wdsopt.plots.composable.profile import Route, profile, route_between
from wdsopt.plots.composable.time_series import NamedRuns, clock_hours, element_day
from wdsopt.plots.network_map import Marker, NetworkMap
from wdsopt.plots.picking import Element, element_near, node_near
from wdsopt.units import format_clock

_SELECTED = Marker("Selected", along_links=True, in_legend=False)
_NO_DAY = "This is one instant. Choose a pattern under Demand to see a day."


class Inspector:
    """Handles the map clicks that the page does not, and fills the side panel."""

    def __init__(
        self, workspace: Workspace, grid: ViewGrid, charts: ChartRenderer, network_map: NetworkMap
    ) -> None:
        self._workspace, self._grid, self._map = workspace, grid, network_map
        self.profile_button = fields.toggle(
            "Profile",
            self._start_profile,
            workspace,
            **{**fields.SNUG, "margin": (6, 3, 0, 3)},
        )
        self._facts = Facts("details", margin=(0, 36, 8, 4))
        self._details, self._profile_panel = stacked(), stacked()
        self._day = ChartView(charts, "day", _NO_DAY, within=self._details)
        self._profile = ChartView(charts, "profile", "", within=self._profile_panel)
        self._details.objects = [self._close_button(), self._facts, self._day]
        self._profile_panel.objects = [self._close_button(), self._profile]
        self._runs: NamedRuns = ()
        self._limits: Limits | None = None
        self._element: Element | None = None
        self._profile_start: str | None = None
        self._route: Route | None = None
        workspace.param.watch(lambda _: self.close(), "loaded")

    @property
    def is_picking(self) -> bool:
        """Whether clicks choose the ends of a profile."""
        return self.profile_button.value

    def handle_click(self, point: np.ndarray, width: float) -> None:
        """Select what is near `point`. `width` is that of the map in view, in map units."""
        network, paths = self._map.network, self._map.paths
        assert network
        found = (
            node_near(network, point, width)
            if self.is_picking
            else element_near(network, paths, point, width)
        )
        if found:
            self.pick(found)
        elif not self.is_picking:
            self.close()

    def pick(self, element: Element) -> None:
        """Show an element's details, or take it as an end of the profile."""
        network = self._map.network
        assert network
        if not self.is_picking:
            if element != self._element:
                self._day.clear("")
            self._element, self._route = element, None
        elif element.is_link or element.id == self._profile_start:
            return
        elif self._profile_start is None:
            self._profile_start = element.id
            self._profile.clear(f"From {element.id}. Now click the node where the profile ends.")
        else:
            self._route = route_between(network, self._profile_start, element.id)
            self._profile_start, self.profile_button.value = None, False
        self._draw()

    def show(self, runs: NamedRuns, limits: Limits | None) -> None:
        """Redraw the selection for these simulations."""
        self._runs, self._limits = runs, limits
        self._draw()

    def clear_selection(self) -> None:
        self._element = self._route = self._profile_start = None
        self.profile_button.value = False
        self._map.mark(_SELECTED)

    def close(self) -> None:
        self.clear_selection()
        self._grid.set_side_view(None)

    def _close_button(self) -> Any:
        look = {**fields.SNUG, "icon": "cross", "look": "flat bare corner", "margin": 0}
        return fields.button("Close", self.close, self._workspace, **look)

    def _start_profile(self, is_on: bool) -> None:
        self.clear_selection()
        self.profile_button.value = is_on
        self._profile.clear("Click the node where the profile starts.")
        self._draw()

    def _draw(self) -> None:
        if not self._runs:
            return
        network, element, route = self._runs[-1][1].network, self._element, self._route
        shown: pn.Column | None = None
        if element and element.is_in(network):
            shown = self._details
            self._draw_details(element)
            self._map.mark(_SELECTED, **{"links" if element.is_link else "nodes": [element.id]})
        elif route and all(link in network.links.index for link in route.links):
            shown, workspace = self._profile_panel, self._workspace
            self._profile.show(
                profile, self._runs, route, workspace.time_s, workspace.units, self._limits
            )
            self._map.mark(_SELECTED, (route.nodes[0], route.nodes[-1]), route.links)
        else:
            shown = self._profile_panel if self.is_picking else None
            self._map.mark(_SELECTED, filter(None, [self._profile_start]))
        side_view = SideView(shown, self._map.figure, is_wide=self._route is not None)
        self._grid.set_side_view(None if shown is None else side_view)

    def _draw_details(self, element: Element) -> None:
        time_s, units, (titles, runs) = (
            self._workspace.time_s,
            self._workspace.units,
            zip(*self._runs, strict=True),
        )
        network = runs[-1].network
        cases = [element_facts(run, step_at(run, time_s), element, units) for run in runs]
        rows = [(name, *(case.get(name, "–") for case in cases)) for name in cases[-1]]
        caption = element_name(network, element)
        if len(runs[-1].times_s) > 1:
            caption += f", at {format_clock(network.times.start_clock_s + time_s)}"
            minimum_m = self._limits.min_pressure_m if self._limits else None
            self._day.show(element_day, self._runs, element, units, minimum_m)
            self._day.point_at(clock_hours(network, time_s))
        else:
            self._day.clear(_NO_DAY)
        self._facts.say(caption, titles, rows)
