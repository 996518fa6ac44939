"""The valve page's controls, and what clicks on its map do."""

from collections.abc import Callable
from functools import partial
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.search_controls import MethodPicker, engine_choice
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.text import Note, heading
from wdsopt.dashboard.valves.node_pressures import NodePressures
from wdsopt.network.decoding import UserFile
from wdsopt.units import Quantity
from wdsopt.valves.input_tables import read_valve_pipes
from wdsopt.valves.methods import METHODS

_MODES = {"Place valves": False, "Suggest pipes": True}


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
        self._pipes = fields.ids(inputs, "pipes", workspace)
        self._count = fields.number(inputs, "count", workspace)
        self._hint = Note()
        pressure = partial(fields.number, inputs, workspace=workspace, quantity=Quantity.PRESSURE)
        self.controls = [
            fields.row(fields.choice(inputs, "suggest", workspace, _MODES, as_buttons=True)),
            fields.row(self._pipes, self._count),
            self._hint,
            fields.row(*map(pressure, ("target_pressure_m", "min_pressure_m", "max_pressure_m"))),
            nodes.summary,
            nodes.section,
            fields.fold("Periods, tanks and valve table", self._more_controls, workspace),
            heading("Search"),
            self.picker,
            fields.switch(search, "compare", workspace),
            fields.fold("Time and seed", self._budget_controls, workspace),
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

    def _more_controls(self) -> list[Any]:
        inputs, workspace = self._page.inputs, self._page.workspace
        table = fields.upload(
            "Valves from a table",
            self._load_table,
            workspace,
            css_classes=["valves-upload"],
            description="CSV or .xlsx with a column Pipe.",
        )
        return [
            fields.row(
                fields.number(inputs, "demand_factor", workspace, placeholder="whole day"),
                fields.number(inputs, "interval_min", workspace),
            ),
            fields.row(fields.number(inputs, "tank_allowance_m", workspace, Quantity.LENGTH)),
            fields.row(table),
        ]

    def _budget_controls(self) -> list[Any]:
        search, workspace = self._page.search, self._page.workspace
        seconds = fields.number(search, "seconds", workspace, placeholder="auto")
        seed = fields.number(search, "seed", workspace, placeholder="random")
        return [fields.row(seconds, seed), fields.row(engine_choice(search, workspace))]

    def _load_table(self, file: UserFile) -> None:
        pipes = read_valve_pipes(file, self._page.workspace.network)
        self._page.inputs.param.update(pipes=tuple(dict.fromkeys(pipes)), suggest=False)

    def _toggle_valve(self, link: str) -> None:
        page = self._page
        pipes = self._shown_pipes()
        if page.runner.is_active:
            page.workspace.tell("Stop the run to move the valves.")
        else:
            others = tuple(pipe for pipe in pipes if pipe != link)
            page.inputs.param.update(
                pipes=others if link in pipes else (*pipes, link), suggest=False
            )
