"""The sidebar section for the needs, which all pages share."""

from typing import Any

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.form import Form
from wdsopt.dashboard.need_inputs import LIMITS_BY_ID, describe_needs, differences
from wdsopt.dashboard.text import Note, heading
from wdsopt.dashboard.workspace import Workspace
from wdsopt.needs.hydrants_file import read_hydrants
from wdsopt.network.decoding import UserFile
from wdsopt.search.settings import settings_of
from wdsopt.sizing.problem.limits_file import read_stated_limits
from wdsopt.wording import counted


class NeedsPanel(pn.viewable.Viewer):
    """The minimum pressure, a fold with the other needs, and a note of those that are set."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._inputs = workspace, workspace.need_inputs
        self._form = Form(self._inputs, workspace)
        self._fires: pn.Column | None = None
        self._more = fields.fold("More needs", self._more_controls, workspace)
        self._more.header.param.update(margin=(11, 6, 3, 0))
        self._more.body.param.watch(self._follow_folds, "visible")
        self._note = Note(css_classes=["needs-note"])
        self._layout = fields.column(
            heading("Needs, on every page"),
            fields.row(self._form.field("min_pressure_m"), self._more.header),
            self._more.body,
            self._note,
        )
        self._describe()
        workspace.param.watch(self._describe, ["needs", "unit_system"])

    def __panel__(self) -> pn.Column:
        return self._layout

    def _more_controls(self) -> list[Any]:
        form = self._form
        self._fires = form.fold(
            "Chosen fires and peak hour",
            lambda: [Note("Click junctions on the map to put a fire there, or type their ids.")],
            *("fire_nodes", "fire_flow_m3s", "fire_pressure_m", "peak_factor", "peak_pressure_m"),
        )
        self._fires.body.param.watch(self._follow_folds, "visible")
        controls = [
            *form.rows("every_hydrant", "flow_m3s", "fire_duration_s", "residual_pressure_m"),
            form.fold(
                "Which hydrants",
                *("hydrants", self._hydrants_table, "left_out", "low_tanks", "hydrant_only"),
            ),
            self._fires,
            form.fold("Outage and turnover", "outage", "outage_duration_s", "min_turnover_per_day"),
            form.fold(
                "More limits",
                *("max_pressure_m", "max_gradient", "min_velocity_ms", "max_velocity_ms"),
                *("demand_nodes_only", "whole_period", "tank_allowance_m", self._limits_table),
            ),
        ]
        return [*controls, *form.rest("Other needs")]

    def _hydrants_table(self) -> list[Any]:
        upload = fields.upload(
            "Hydrants from a table",
            self._read_hydrants,
            self._workspace,
            look="hydrants-upload",
            description="CSV or .xlsx with the column Junction, and Fire flow if they differ.",
        )
        return [fields.row(upload)]

    def _limits_table(self) -> list[Any]:
        upload = fields.upload(
            "Limits by node",
            self._read_limits,
            self._workspace,
            look="limits-upload",
            description="CSV or .xlsx with the columns Node and Min pressure (m).",
        )
        return [
            fields.row(upload, fields.button("Clear them", self._clear_limits, self._workspace))
        ]

    def _read_hydrants(self, file: UserFile) -> None:
        read = read_hydrants(file, self._workspace.network)
        self._inputs.param.update(
            hydrants=read.hydrants, hydrant_flows_m3s=dict(read.hydrant_flows_m3s)
        )
        own = f"{len(read.hydrant_flows_m3s):,} with their own flow"
        found = f"{counted(len(read.hydrants), 'hydrant')}, {own}"
        self._workspace.tell(" ".join([f"Read {file.name}: {found}.", *read.notes]))

    def _read_limits(self, file: UserFile) -> None:
        stated = read_stated_limits(file, self._workspace.network)
        self._workspace.tell(" ".join([f"Read {file.name}.", *stated["notes"]]))
        self._inputs.param.update({name: {} for name in LIMITS_BY_ID} | stated)

    def _clear_limits(self) -> None:
        self._inputs.param.update(notes=(), **{name: {} for name in LIMITS_BY_ID})

    def _follow_folds(self, *_: object) -> None:
        is_open = self._fires is not None and self._fires.body.visible
        self._workspace.is_picking_fires = is_open and self._more.body.visible

    def _describe(self, *_: object) -> None:
        """List the needs that are folded away, so that none acts unseen."""
        values = settings_of(self._inputs)
        in_view = {"min_pressure_m": values["min_pressure_m"]}
        self._note.say(describe_needs(differences(values, in_view), self._workspace.units, most=6))
