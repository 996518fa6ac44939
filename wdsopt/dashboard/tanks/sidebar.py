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
from wdsopt.tanks.problem import Score
from wdsopt.tanks.study import EverySite
from wdsopt.units import Quantity

_SCORES = {"Mean pressure": Score.MEAN.value, "Lowest pressure": Score.MIN.value}
_FIRE, _AREA = Marker("Fire", "star", WARNING, filled=True), Marker("To try", "circle", NEUTRAL)


class TankSidebar:
    """The controls for the trial tank, the search area and the fire, with their map markers."""

    def __init__(self, page: StudyPage, chosen_node: Callable[[], str | None]) -> None:
        self._page, self._chosen_node = page, chosen_node
        workspace, inputs = page.workspace, page.inputs
        self.picker = MethodPicker(page.search, {EverySite.key: EverySite}, workspace)
        self.notes, self._area_note = Note(css_classes=["tank-notes"]), Note()
        page.views.map.on_lasso(self._on_lasso)
        self.controls = [
            mode_buttons(page),
            heading("Trial tank"),
            fields.row(
                fields.number(inputs, "diameter_m", workspace, Quantity.LENGTH),
                fields.number(inputs, "height_m", workspace, Quantity.LENGTH, "no top"),
            ),
            fields.row(fields.number(inputs, "elevation_factor", workspace)),
            heading("Search"),
            fields.row(fields.choice(inputs, "score", workspace, _SCORES, as_buttons=True)),
            self.picker,
            fields.fold("Area to search", self._area_controls, workspace),
            fields.fold("Fire flow", self._fire_controls, workspace),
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
            fields.row(fields.ids(page.inputs, "sites", page.workspace)),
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
        inputs, workspace = self._page.inputs, self._page.workspace
        return [
            fields.row(
                fields.ids(inputs, "fire_nodes", workspace),
                fields.number(inputs, "fire_flow_m3s", workspace, Quantity.FLOW),
            ),
            fields.row(
                fields.number(inputs, "fire_start_h", workspace),
                fields.number(inputs, "fire_hours", workspace),
            ),
            fields.row(
                fields.button("Fire at the chosen junction", self._set_fire_node, workspace)
            ),
        ]

    def _set_fire_node(self) -> None:
        if node := self._chosen_node():
            self._page.inputs.fire_nodes = (node,)
        else:
            self._page.workspace.tell("Click a junction on the map first.")
