"""The sizing page's sidebar."""

from collections.abc import Callable
from functools import partial
from typing import Any

from wdsopt.changes.catalogue import Catalogue
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.dashboard import fields
from wdsopt.dashboard.hydrant_inputs import fire_flow_section
from wdsopt.dashboard.runner import SLOW_START
from wdsopt.dashboard.search_controls import MethodPicker, engine_choice
from wdsopt.dashboard.sizing.catalogue_editor import CatalogueEditor
from wdsopt.dashboard.sizing.limit_controls import (
    limit_controls,
    loading_controls,
    own_limits_note,
    pumping_controls,
)
from wdsopt.dashboard.sizing.pipe_roles import PipeRoles
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.text import Note, heading
from wdsopt.network.decoding import UserFile
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import WARNING
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.methods.variants.kinds import VARIANTS
from wdsopt.sizing.study import ALL_ENGINES
from wdsopt.units import Quantity

_MODES = {"Reinforce": "either", "Design all pipes": "sized"}  # the role of unpicked pipes
_GOALS = {"Least cost": "cost", "Cost and resilience": "front"}
_METHOD_LABELS = {"auto": "Auto", "ga": "GA", "fan": "Fan", "ganeo": "GANEO", "ivetic": "Ivetić"}
_PACES = {
    "Slow start": SLOW_START,
    "Full speed": 0,
    **{f"{rate} a second": rate for rate in (20, 5, 2, 1)},
}
_FIRE = Marker("Fire", "star", WARNING)


class SizingSidebar:
    """The main controls, with the rest in collapsible sections, and their clicks on the map."""

    def __init__(
        self,
        page: StudyPage,
        is_sizing_by_hand: Callable[[], bool],
        on_catalogue: Callable[[Catalogue], None],
    ) -> None:
        """`on_catalogue` receives each catalogue that the user uploads."""
        self._page = page
        self._is_sizing_by_hand, self._on_catalogue = is_sizing_by_hand, on_catalogue
        workspace, inputs, search = page.workspace, page.inputs, page.search
        self.picker = MethodPicker(search, METHODS, workspace, _METHOD_LABELS)
        self.catalogue = CatalogueEditor(inputs, workspace)
        self._open_tools: list[str] = []  # the last one opened takes the map's clicks
        self._roles = PipeRoles(
            inputs, workspace, page.views.map, partial(self._takes_clicks, "pipes")
        )
        page.views.map.on_click(
            junction=self._toggle_fire, when=partial(self._takes_clicks, "fires")
        )
        self._limits_note, self._engine_note, self._notes = Note(), Note(), Note()
        self._method = fields.column(self.picker)
        prices = fields.upload(
            "Upload prices",
            self._load_prices,
            workspace,
            css_classes=["catalogue-upload"],
            description="CSV or .xlsx with a diameter and a unit cost for each size.",
        )
        self._mode = fields.buttons(list(_MODES), self._choose_mode, workspace)
        self.controls = [
            fields.row(self._mode),
            fields.row(
                fields.number(inputs, "min_pressure_m", workspace, Quantity.PRESSURE), prices
            ),
            self.catalogue.summary,
            self._limits_note,
            *fire_flow_section(inputs, workspace),
            fields.fold("More limits", partial(limit_controls, inputs, workspace), workspace),
            self._tool("pipes", "Pipes to size", self._roles.controls),
            self._tool(
                "fires", "Chosen fires and peak hour", partial(loading_controls, inputs, workspace)
            ),
            fields.fold("Pumping cost", partial(pumping_controls, inputs, workspace), workspace),
            heading("Search"),
            fields.row(fields.choice(search, "goal", workspace, _GOALS, as_buttons=True)),
            fields.row(
                fields.number(search, "seconds", workspace),
                fields.choice(search, "pace", workspace, _PACES),
            ),
            self._method,
            fields.fold("Solver and seed", self._solver_controls, workspace),
            self._notes,
        ]

    def draw(self) -> None:
        page = self._page
        self._mode.value = next(iter(_MODES)) if page.inputs.is_reinforcing else list(_MODES)[1]
        self.catalogue.draw()
        self._roles.draw()
        page.views.map.mark(_FIRE, nodes=page.inputs.fire_nodes)
        self._method.visible = page.search.goal == "cost"
        self._limits_note.say(own_limits_note(page.inputs))
        variant = VARIANTS.get(page.search.engine)
        self._engine_note.say(variant.summary if variant else "")
        result = None if page.is_outdated else page.current_result
        self._notes.say(result.engine_note if result else "")

    def _choose_mode(self, mode: str) -> None:
        self._page.inputs.default_role = _MODES[mode]

    def _load_prices(self, file: UserFile) -> None:
        workspace = self._page.workspace
        prices = read_catalogue(file, workspace.network.units)
        self._on_catalogue(prices)
        workspace.tell(" ".join([f"Read {len(prices)} sizes from {file.name}.", *prices.notes]))

    def _solver_controls(self) -> list[Any]:
        search, workspace = self._page.search, self._page.workspace
        return [
            fields.row(
                engine_choice(search, workspace, ALL_ENGINES),
                fields.number(search, "seed", workspace, placeholder="random"),
            ),
            self._engine_note,
            fields.switch(search, "show_loops", workspace),
            fields.switch(search, "overlay", workspace),
        ]

    def _tool(self, name: str, title: str, build: Callable[[], list[Any]]) -> Any:
        """A collapsible section that takes the map's clicks while it is the last one opened."""

        def toggled(event: Any) -> None:
            others = [tool for tool in self._open_tools if tool != name]
            self._open_tools = [*others, name] if event.new else others

        section = fields.fold(title, build, self._page.workspace)
        section.body.param.watch(toggled, "visible")
        return section

    def _takes_clicks(self, tool: str) -> bool:
        return self._open_tools[-1:] == [tool] and not self._is_sizing_by_hand()

    def _toggle_fire(self, node: str) -> None:
        nodes = self._page.inputs.fire_nodes
        others = tuple(other for other in nodes if other != node)
        self._page.inputs.fire_nodes = others if node in nodes else (*nodes, node)
