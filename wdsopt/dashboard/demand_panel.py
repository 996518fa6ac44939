"""The demand settings that all pages share."""

from typing import Any

import numpy as np
import panel as pn
import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import with_options
from wdsopt.dashboard.form import Form
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.view_grid import tile
from wdsopt.dashboard.workspace import Workspace
from wdsopt.network.decoding import UserFile
from wdsopt.network.demand_case import DemandCase, DemandPattern
from wdsopt.network.pattern_file import read_pattern
from wdsopt.network.patterns import PRESET_ORIGINS, PRESETS, own_daily_pattern
from wdsopt.options import options_of
from wdsopt.plots.pattern_curve import PatternCurve
from wdsopt.search.settings import setting_names, settings_of
from wdsopt.units import DAY_S, HOUR_S

_OWN, _EDITED = "The file's own", "Your own"


@with_options(DemandCase)
class _DemandInputs(param.Parameterized):
    pattern = param.Parameter(None)


class DemandPanel(pn.viewable.Viewer):
    """The sidebar section for the demand pattern, multiplier and duration."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._inputs = workspace, _DemandInputs()
        self._note = Note(css_classes=["demand-note"])
        self._picker = fields.select("Pattern", self._picked, workspace)
        self._curve = PatternCurve(workspace.deferred(self._dragged))
        self._origin = Note()
        self._layout = fields.column(fields.fold("Demand", self._controls, workspace), self._note)
        self._show()
        self._inputs.param.watch(self._apply, setting_names(_DemandInputs))
        workspace.param.watch(self._show, ["network_state", "activity"])

    def __panel__(self) -> pn.Column:
        return self._layout

    def _controls(self) -> list[Any]:
        workspace, inputs = self._workspace, self._inputs
        upload = fields.upload(
            "Table", self._uploaded, workspace, **fields.BESIDE_FIELD,
            description="Upload factors from CSV or .xlsx, one row an hour.",
            css_classes=["pattern-upload"],
        )  # fmt: skip
        return [
            fields.row(self._picker, upload),
            self._origin,
            pn.Column(
                tile(self._curve.figure), sizing_mode="stretch_width", height=170, margin=(0, 8)
            ),
            *Form(inputs, workspace).rows(*options_of(DemandCase)),
        ]

    def _picked(self, name: str) -> None:
        if name != _EDITED:
            self._inputs.pattern = PRESETS.get(name)

    def _dragged(self, factors: tuple[float, ...]) -> None:
        self._inputs.pattern = DemandPattern(factors, "edited")

    def _uploaded(self, file: UserFile) -> None:
        self._inputs.pattern = read_pattern(file)

    def _apply(self, *_: object) -> None:
        values: dict[str, Any] = settings_of(self._inputs)
        demand = DemandCase(**values)
        if demand != self._workspace.network_state.demand or self._workspace.activity:
            self._workspace.set_demand(demand)

    def _show(self, *_: object) -> None:
        if self._workspace.activity:
            return
        network_state = self._workspace.network_state
        demand, pattern = network_state.demand, network_state.demand.pattern
        self._inputs.param.update(vars(demand))
        is_preset = pattern is not None and PRESETS.get(pattern.name) == pattern
        choice = _OWN if pattern is None else pattern.name if is_preset else _EDITED
        options = {_OWN: _OWN, **{name.capitalize(): name for name in PRESETS}}
        self._picker.param.update(
            options=options | ({_EDITED: _EDITED} if choice == _EDITED else {}), value=choice
        )
        self._origin.say(PRESET_ORIGINS.get(choice, ""), *(pattern.notes if pattern else ()))
        shown = pattern or own_daily_pattern(network_state.base)
        steps = np.arange(0, DAY_S, HOUR_S) // shown.step_s % len(shown.factors)
        self._curve.show(np.array(shown.factors)[steps].tolist())
        notes = []
        if pattern and network_state.base.has_demand_pattern:
            notes.append(f"The {pattern.name} pattern replaces the file's own.")
        elif pattern:
            notes.append(f"The {pattern.name} pattern replaces the file's constant demands.")
        if demand.factor != 1:
            notes.append(f"Demands are multiplied by {demand.factor:g}.")
        self._note.say(" ".join(notes))
