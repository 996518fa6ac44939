"""The backup page's sidebar."""

from typing import Any

from wdsopt.backup.segments import ValveLayout
from wdsopt.backup.study import METHODS
from wdsopt.backup.valve_file import read_isolation_valves
from wdsopt.backup.valve_rules import VALVE_RULES, valves_by_rule
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.dashboard import fields
from wdsopt.dashboard.backup.inputs import BackupSelection
from wdsopt.dashboard.search_controls import MethodPicker, budget_controls
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.text import Note, heading
from wdsopt.network.decoding import UserFile


class BackupControls:
    """The controls for isolation valves, prices, the shutdown in view and the search."""

    def __init__(self, page: StudyPage, focus: BackupSelection) -> None:
        workspace, inputs, search = page.workspace, page.inputs, page.search
        self._workspace, self._inputs, self._search = workspace, inputs, search
        self.method_picker = MethodPicker(search, METHODS, workspace)
        self.valve_note, self._price_note = Note(), Note()
        self.shutdown_note = Note(css_classes=["shutdown-note"])
        self.design_choice = fields.row(fields.choice(focus, "design", workspace, as_buttons=True))
        clicks = {False: "Shut segments", True: "Place valves"}
        self.layout = [
            fields.row(fields.field(focus, "number", workspace)),
            heading("Click the map to"),
            fields.row(fields.choice(focus, "is_placing", workspace, clicks, as_buttons=True)),
            self.valve_note,
            self.design_choice,
            self.shutdown_note,
            fields.fold("Isolation valves", self._valve_controls, workspace),
            page.form.fold(
                "Prices and shutdowns", self._price_controls, "time_s", "fixed", "shortfall_weight"
            ),
            fields.fold("Search", self._search_controls, workspace),
        ]
        inputs.param.watch(self._describe_prices, "catalogue")
        self._describe_prices()

    def _valve_controls(self) -> list[Any]:
        workspace = self._workspace

        def place(valves: ValveLayout) -> None:
            self._inputs.valves = valves

        def read(file: UserFile) -> None:
            place(read_isolation_valves(file, workspace.network))

        def rule_button(rule: str) -> Any:
            return fields.button(
                VALVE_RULES[rule], lambda: place(valves_by_rule(workspace.network, rule)), workspace
            )

        return [
            fields.row(
                fields.upload("Upload a table", read, workspace, css_classes=["valve-upload"]),
                fields.button("Remove all", lambda: place(ValveLayout()), workspace),
            ),
            Note("A table has a link and a node column, like wntr's valve layer."),
            heading("Or place them on"),
            *(fields.row(rule_button(rule)) for rule in VALVE_RULES),
        ]

    def _price_controls(self) -> list[Any]:
        workspace, inputs = self._workspace, self._inputs

        def read(file: UserFile) -> None:
            inputs.catalogue = read_catalogue(file, workspace.network.units)

        return [
            fields.row(
                fields.upload("Upload prices", read, workspace, css_classes=["price-upload"]),
                fields.button(
                    "Use the formula", lambda: inputs.param.update(catalogue=None), workspace
                ),
            ),
            self._price_note,
        ]

    def _search_controls(self) -> list[Any]:
        return [*budget_controls(self._search, self._workspace), self.method_picker]

    def _describe_prices(self, *_: object) -> None:
        if catalogue := self._inputs.catalogue:
            self._price_note.say(f"{catalogue.name}: {len(catalogue)} sizes.", *catalogue.notes)
        else:
            self._price_note.say("Prices: 13 + 29 D + 1200 D² EUR a metre (Wéber et al. 2024).")
