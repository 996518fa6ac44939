"""Targets and limits for single junctions: picked on the map and typed, or read from a table."""

from typing import Any

import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.page_map import PageMap
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.valves.inputs import BY_NODE, ValveInputs
from wdsopt.dashboard.workspace import Workspace
from wdsopt.errors import InputError
from wdsopt.network.decoding import UserFile
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import SERIES
from wdsopt.sizing.problem.limits_file import read_stated_limits
from wdsopt.units import Quantity

_OWN, _PICKED = Marker("Own values", "square", SERIES[2]), Marker("Editing")


class _PickedJunctions(param.Parameterized):
    """The junctions being edited. Its pressures are named after the dicts in `ValveInputs`."""

    junctions = param.Parameter((), label="Junctions", doc="Their ids, with commas between.")
    node_target_pressure_m = param.Number(None, label="Own target", doc="Empty: the general one.")
    node_min_pressure_m = param.Number(None, label="Own min", doc="Empty: the general one.")
    node_max_pressure_m = param.Number(None, label="Own max", doc="Empty: the general one.")


class NodePressures:
    """The sidebar section that edits single junctions' targets and limits."""

    def __init__(self, inputs: ValveInputs, workspace: Workspace, network_map: PageMap) -> None:
        self._inputs, self._workspace, self._map = inputs, workspace, network_map
        self._picked, self._is_showing = _PickedJunctions(), False
        self.summary = Note()
        self.section = fields.fold("Target and limits by node", self._controls, workspace)
        self.section.body.param.watch(self.draw, "visible")
        self._picked.param.watch(self.draw, "junctions")
        self._picked.param.watch(self._apply_value, list(BY_NODE))
        workspace.param.watch(lambda _: self._picked.param.update(junctions=()), "loaded")

    @property
    def is_open(self) -> bool:
        return self.section.body.visible

    def pick(self, junction: str) -> None:
        self._picked.junctions = (junction,)

    def draw(self, *_: object) -> None:
        own = dict.fromkeys(node for name in BY_NODE for node in getattr(self._inputs, name))
        junctions = self._picked.junctions
        self._map.mark(_OWN, nodes=own)
        self._map.mark(_PICKED, nodes=junctions if self.is_open else ())
        count = f"{len(own):,} junctions have their" if len(own) > 1 else "1 junction has its"
        self.summary.say(f"{count} own target or limits." if own else "")
        self._is_showing = True
        try:
            for name in BY_NODE:
                values = {getattr(self._inputs, name).get(node) for node in junctions}
                setattr(self._picked, name, values.pop() if len(values) == 1 else None)
        finally:
            self._is_showing = False

    def _controls(self) -> list[Any]:
        picked, workspace = self._picked, self._workspace
        amounts = (
            fields.number(picked, n, workspace, Quantity.PRESSURE, "general") for n in BY_NODE
        )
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
            *fields.in_pairs([fields.ids(picked, "junctions", workspace), *amounts, table, clear]),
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
        values = {**getattr(self._inputs, event.name), **dict.fromkeys(junctions, event.new)}
        setattr(self._inputs, event.name, {n: v for n, v in values.items() if v is not None})

    def _load_table(self, file: UserFile) -> None:
        given = read_stated_limits(file, self._workspace.network, with_targets=True)
        notes = given.pop("notes")
        pressures = {name: value for name, value in given.items() if name.endswith("pressure_m")}
        self._inputs.param.update({name: {} for name in BY_NODE} | pressures)
        self._workspace.tell(" ".join([f"Read {file.name}.", *notes]))

    def _clear(self) -> None:
        self._inputs.param.update({name: {} for name in BY_NODE})
