"""The comparison page's sidebar."""

from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.compare.inputs import (
    ENGINE_SWITCHES,
    METHOD_SWITCHES,
    NOTHING,
    SETTINGS,
    CompareInputs,
    CompareSearch,
    suggested_values,
)
from wdsopt.dashboard.form import Form
from wdsopt.dashboard.text import Note, heading
from wdsopt.dashboard.workspace import Workspace


def compare_controls(
    form: Form, inputs: CompareInputs, search: CompareSearch, workspace: Workspace
) -> list[Any]:
    def other_settings() -> list[Any]:
        return [
            fields.row(fields.field(search, "processes", workspace)),
            fields.field(search, "overlay", workspace),
        ]

    return [
        Note("Prices and each method's settings are those of the Pipe sizing page."),
        heading("Methods"),
        *form.rows(*METHOD_SWITCHES.values()),
        *_varied_setting_controls(form, inputs, workspace),
        heading("Equal budget"),
        fields.row(form.field("run_evaluations"), form.field("seeds")),
        form.fold("Solvers to compare", *ENGINE_SWITCHES.values()),
        form.fold(
            "Success, time and seeds",
            "target_cost",
            "tolerance_percent",
            "first_seed",
            "run_seconds",
            other_settings,
        ),
    ]


def _varied_setting_controls(form: Form, inputs: CompareInputs, workspace: Workspace) -> list[Any]:
    labels = {NOTHING: "None", **{name: setting.label for name, setting in SETTINGS.items()}}
    setting = fields.choice(inputs, "varied", workspace, labels)
    values = fields.row(form.field("varied_values"))
    values.visible = inputs.varied != NOTHING

    def suggest(*events: Any) -> None:
        values.visible = inputs.varied != NOTHING
        if [event.name for event in events] == ["varied"]:  # a project brings its own values too
            inputs.varied_values = suggested_values(inputs.varied)

    inputs.param.watch(suggest, ["varied", "varied_values"])
    return [fields.row(setting), values]
