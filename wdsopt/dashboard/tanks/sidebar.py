"""The tank page's sidebar."""

from collections.abc import Callable
from functools import partial
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.search_controls import MethodPicker, engine_choice
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.tanks.modes import mode_buttons
from wdsopt.dashboard.text import Note, heading
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import NEUTRAL, WARNING
from wdsopt.tanks.study import EverySite

_FIRE, _AREA = Marker("Fire", "star", WARNING, filled=True), Marker("To try", "circle", NEUTRAL)


class TankSidebar:
    """The controls for the trial tank, the search area and the fire, with their map markers."""

    def __init__(self, page: StudyPage, chosen_node: Callable[[], str | None]) -> None:
        self._page, self._chosen_node = page, chosen_node
        workspace, form = page.workspace, page.form
        self.picker = MethodPicker(page.search, {EverySite.key: EverySite}, workspace)
        self.notes, self._area_note = Note(css_classes=["tank-notes"]), Note()
        page.views.map.on_lasso(self._on_lasso)
        self.controls = [
            mode_buttons(page),
            heading("Trial tank"),
            *form.rows("diameter_m", "height_m", "elevation_factor"),
            heading("Search"),
            form.buttons("score"),
            self.picker,
            form.fold("Area to search", "sites", self._area_controls),
            form.fold(
                "Fire flow",
                "fire_nodes",
                "fire_flow_m3s",
                "fire_start_h",
                "fire_hours",
                self._fire_controls,
            ),
            fields.fold(
                "Solver", lambda: [fields.row(engine_choice(page.search, workspace))], workspace
            ),
            self.notes,
        ]

    def draw(self, *, has_scores: bool) -> None:
        inputs, network_map = self._page.inputs, self._page.views.map
        network_map.mark(_FIRE, nodes=inputs.fire_nodes)
        network_map.mark(_AREA, nodes=() if has_scores else inputs.sites)
        count = self._page.workspace.network.nodes.junction_count
        self._area_note.say(f"{len(inputs.sites) or count:,} of {count:,} junctions will be tried.")

    def _area_controls(self) -> list[Any]:
        page = self._page
        everywhere = partial(setattr, page.inputs, "sites", ())
        return [
            fields.row(
                fields.button("Draw on the map", self._draw_area, page.workspace),
                fields.button("All junctions", everywhere, page.workspace),
            ),
            self._area_note,
        ]

    def _draw_area(self) -> None:
        self._page.view_choice.select("Map")
        self._page.views.map.use_lasso(True)
        self._page.workspace.tell("Drag round the junctions that may take a tank.")

    def _on_lasso(self, junctions: list[str], _pipes: list[str]) -> None:
        if junctions:
            self._page.views.map.use_lasso(False)
            self._page.workspace.message = None
            self._page.inputs.sites = tuple(junctions)

    def _fire_controls(self) -> list[Any]:
        label = "Fire at the chosen junction"
        return [fields.row(fields.button(label, self._set_fire_node, self._page.workspace))]

    def _set_fire_node(self) -> None:
        if node := self._chosen_node():
            self._page.inputs.fire_nodes = (node,)
        else:
            self._page.workspace.tell("Click a junction on the map first.")
