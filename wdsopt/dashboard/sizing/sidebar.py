"""The sizing page's sidebar."""

from collections.abc import Callable
from typing import Any

from wdsopt.changes.catalogue import Catalogue
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.dashboard import fields
from wdsopt.dashboard.runner import SLOW_START
from wdsopt.dashboard.search_controls import MethodPicker, engine_choice
from wdsopt.dashboard.sizing.catalogue_editor import CatalogueEditor
from wdsopt.dashboard.sizing.pipe_roles import PipeRoles
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.text import Note, heading
from wdsopt.network.decoding import UserFile
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.methods.variants.kinds import VARIANTS
from wdsopt.sizing.study import ALL_ENGINES

_MODES = {"Reinforce": "either", "Design all pipes": "sized"}  # the role of unpicked pipes
_GOALS = {"cost": "Least cost", "front": "Cost and resilience"}
_METHOD_LABELS = {"auto": "Auto", "ga": "GA", "fan": "Fan", "ganeo": "GANEO", "ivetic": "Ivetić"}
_PACES = {
    SLOW_START: "Slow start",
    0: "Full speed",
    **{rate: f"{rate} a second" for rate in (20, 5, 2, 1)},
}


class SizingSidebar:
    """The main controls, with the rest in collapsible sections."""

    def __init__(
        self,
        page: StudyPage,
        is_sizing_by_hand: Callable[[], bool],
        on_catalogue: Callable[[Catalogue], None],
    ) -> None:
        """`on_catalogue` receives each catalogue that the user uploads."""
        self._page = page
        self._on_catalogue = on_catalogue
        workspace, inputs, search = page.workspace, page.inputs, page.search
        self.picker = MethodPicker(search, METHODS, workspace, _METHOD_LABELS)
        self.catalogue = CatalogueEditor(inputs, workspace)
        self._roles = PipeRoles(
            inputs,
            workspace,
            page.views.map,
            lambda: picking.body.visible and not is_sizing_by_hand(),
        )
        picking = fields.fold("Pipes to size", self._roles.controls, workspace)
        self._engine_note, self._notes = Note(), Note()
        self._method = fields.column(self.picker)
        prices = fields.upload(
            "Upload prices",
            self._load_prices,
            workspace,
            css_classes=["catalogue-upload"],
            description="CSV or .xlsx with a diameter and a unit cost for each size.",
            **fields.BESIDE_FIELD,
        )
        self._mode = fields.buttons(list(_MODES), self._choose_mode, workspace)
        self.controls = [
            fields.row(self._mode),
            fields.row(self.catalogue.summary, prices),
            picking,
            page.form.fold("Pumping cost", "price_per_kwh", "years", "interest_rate"),
            page.form.fold("Design rules", "min_diameter_m", "omega", "no_worse"),
            heading("Search"),
            fields.row(fields.choice(search, "goal", workspace, _GOALS, as_buttons=True)),
            fields.row(
                fields.field(search, "seconds", workspace),
                fields.choice(search, "pace", workspace, _PACES),
            ),
            self._method,
            fields.fold("Solver and seed", self._solver_controls, workspace),
            self._notes,
        ]

    def draw(self) -> None:
        page = self._page
        self._mode.value = self._present_mode
        self.catalogue.draw()
        self._roles.draw()
        self._method.visible = page.search.goal == "cost"
        variant = VARIANTS.get(page.search.engine)
        self._engine_note.say(variant.summary if variant else "")
        result = None if page.is_outdated else page.current_result
        self._notes.say(result.engine_note if result else "")

    @property
    def _present_mode(self) -> str:
        return "Reinforce" if self._page.inputs.is_reinforcing else "Design all pipes"

    def _choose_mode(self, mode: str) -> None:
        if mode != self._present_mode:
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
                fields.field(search, "seed", workspace),
            ),
            self._engine_note,
            fields.field(search, "show_loops", workspace),
            fields.field(search, "overlay", workspace),
        ]
