"""The valve page's controls, and what clicks on its map do."""

from collections.abc import Callable
from functools import partial
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import toggled
from wdsopt.dashboard.search_controls import MethodPicker, budget_controls
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.text import Note, heading
from wdsopt.dashboard.valves.node_pressures import NodePressures
from wdsopt.network.decoding import UserFile
from wdsopt.valves.input_tables import read_valve_pipes
from wdsopt.valves.methods import METHODS


class ValveSidebar:
    """The valve page's controls. A click on a pipe adds or removes its valve."""

    def __init__(self, page: StudyPage, shown_pipes: Callable[[], tuple[str, ...]]) -> None:
        """`shown_pipes` gives the pipes that have a valve on the map."""
        self._page, self._shown_pipes = page, shown_pipes
        workspace, inputs, search = page.workspace, page.inputs, page.search
        network_map = page.views.map
        self.picker = MethodPicker(search, METHODS, workspace)
        self._nodes = nodes = NodePressures(inputs, workspace, network_map)
        network_map.on_click(link=self._toggle_valve, when=lambda: not nodes.is_open)
        network_map.on_click(nodes.pick, self._toggle_valve, when=lambda: nodes.is_open)
        self._pipes = page.form.field("pipes")
        self._count = page.form.field("count")
        self._hint = Note()
        self.controls = [
            page.form.buttons("suggest"),
            fields.row(self._pipes, self._count),
            self._hint,
            *page.form.rows("target_pressure_m"),
            nodes.summary,
            nodes.section,
            page.form.fold(
                "Periods and valve table", "demand_factor", "interval_s", self._table_upload
            ),
            heading("Search"),
            self.picker,
            fields.field(search, "compare", workspace),
            fields.fold("Time and seed", partial(budget_controls, search, workspace), workspace),
        ]

    def draw(self) -> None:
        suggest = self._page.inputs.suggest
        self._pipes.visible, self._count.visible = not suggest, suggest
        self._hint.say(
            "Run finds the best pipes. Or click your own."
            if suggest
            else "Click a pipe on the map to add or remove its valve."
        )
        self._nodes.draw()

    def _table_upload(self) -> list[Any]:
        table = fields.upload(
            "Valves from a table",
            self._load_table,
            self._page.workspace,
            css_classes=["valves-upload"],
            description="CSV or .xlsx with a column Pipe.",
        )
        return [fields.row(table)]

    def _load_table(self, file: UserFile) -> None:
        pipes = read_valve_pipes(file, self._page.workspace.network)
        self._page.inputs.param.update(pipes=tuple(dict.fromkeys(pipes)), suggest=False)

    def _toggle_valve(self, link: str) -> None:
        page = self._page
        if page.runner.is_active:
            page.workspace.tell("Stop the run to move the valves.")
        else:
            page.inputs.param.update(pipes=toggled(self._shown_pipes(), link), suggest=False)
