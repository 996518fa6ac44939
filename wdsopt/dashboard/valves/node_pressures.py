"""Targets and limits for single junctions: picked on the map and typed, or read from a table."""

from typing import Any

import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import page_option, update_inputs
from wdsopt.dashboard.form import Form
from wdsopt.dashboard.page_map import PageMap
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.valves.inputs import ValveInputs
from wdsopt.dashboard.workspace import Workspace
from wdsopt.errors import InputError
from wdsopt.network.decoding import UserFile
from wdsopt.options import Ids, Number
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import SERIES
from wdsopt.sizing.problem.limits_file import read_stated_limits
from wdsopt.units import Quantity

_OWN, _PICKED = Marker("Own values", "square", SERIES[2]), Marker("Editing")
_BY_NODE = ("node_target_pressure_m", "node_min_pressure_m", "node_max_pressure_m")


def _own_pressure(label: str) -> Any:
    return page_option(
        Number(Quantity.PRESSURE), label, "At these junctions alone.", empty="general"
    )


class _PickedJunctions(param.Parameterized):
    """The junctions being edited. Its pressures are named after the dicts that they edit."""

    junctions = page_option(Ids("junction"), "Junctions", "The junctions to edit.", default=())
    node_target_pressure_m = _own_pressure("Own target")
    node_min_pressure_m = _own_pressure("Own min")
    node_max_pressure_m = _own_pressure("Own max")


class NodePressures:
    """The sidebar section that edits single junctions' targets and limits."""

    def __init__(self, inputs: ValveInputs, workspace: Workspace, network_map: PageMap) -> None:
        self._inputs, self._workspace, self._map = inputs, workspace, network_map
        self._picked, self._is_showing = _PickedJunctions(), False
        self.summary = Note()
        self.section = fields.fold("Target and limits by node", self._controls, workspace)
        self.section.body.param.watch(self.draw, "visible")
        self._picked.param.watch(self.draw, "junctions")
        self._picked.param.watch(self._apply_value, list(_BY_NODE))
        workspace.param.watch(lambda _: self._picked.param.update(junctions=()), "loaded")

    @property
    def is_open(self) -> bool:
        return self.section.body.visible

    def pick(self, junction: str) -> None:
        self._picked.junctions = (junction,)

    def draw(self, *_: object) -> None:
        own = dict.fromkeys(node for name in _BY_NODE for node in getattr(self._owner(name), name))
        junctions = self._picked.junctions
        self._map.mark(_OWN, nodes=own)
        self._map.mark(_PICKED, nodes=junctions if self.is_open else ())
        count = f"{len(own):,} junctions have their" if len(own) > 1 else "1 junction has its"
        self.summary.say(f"{count} own target or limits." if own else "")
        self._is_showing = True
        try:
            for name in _BY_NODE:
                values = {getattr(self._owner(name), name).get(node) for node in junctions}
                setattr(self._picked, name, values.pop() if len(values) == 1 else None)
        finally:
            self._is_showing = False

    def _controls(self) -> list[Any]:
        workspace = self._workspace
        table = fields.upload(
            "From a table",
            self._load_table,
            workspace,
            css_classes=["pressures-upload"],
            description="CSV or .xlsx with the columns Node, Target (m), Min (m) and Max (m).",
        )
        clear = fields.button("Clear all", self._clear, workspace)
        return [
            Note("Click a junction on the map, then type its values."),
            *Form(self._picked, workspace).rows("junctions", *_BY_NODE),
            fields.row(table, clear),
        ]

    def _apply_value(self, event: param.parameterized.Event) -> None:
        if self._is_showing:
            return
        junctions = self._picked.junctions
        try:
            if not junctions:
                raise InputError("First click a junction on the map, or type its id.")
            self._workspace.network.nodes.find_junctions(junctions, "Junctions")
        except InputError:
            self.draw()
            raise
        owner = self._owner(event.name)
        values = {**getattr(owner, event.name), **dict.fromkeys(junctions, event.new)}
        setattr(owner, event.name, {n: v for n, v in values.items() if v is not None})

    def _load_table(self, file: UserFile) -> None:
        given = read_stated_limits(file, self._workspace.network, with_targets=True)
        notes = given.pop("notes")
        self._workspace.tell(" ".join([f"Read {file.name}.", *notes]))
        self._update({name: given[name] for name in given if name.endswith("pressure_m")})

    def _clear(self) -> None:
        self._update({name: {} for name in _BY_NODE})

    def _owner(self, name: str) -> param.Parameterized:
        """Targets belong to this page, and limits to the needs of all pages."""
        return self._inputs if name in self._inputs.param else self._workspace.need_inputs

    def _update(self, values: dict[str, Any]) -> None:
        update_inputs(values, self._inputs, self._workspace.need_inputs)
