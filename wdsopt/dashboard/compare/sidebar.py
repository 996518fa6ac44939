"""The comparison page's sidebar."""

from collections.abc import Mapping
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
from wdsopt.dashboard.text import Note, heading
from wdsopt.dashboard.workspace import Workspace


def compare_controls(
    inputs: CompareInputs, search: CompareSearch, workspace: Workspace
) -> list[Any]:
    def switches(names: Mapping[str, str]) -> list[Any]:
        return [fields.switch(inputs, name, workspace) for name in names.values()]

    def number(name: str, placeholder: str = "none") -> Any:
        return fields.number(inputs, name, workspace, placeholder=placeholder)

    def more() -> list[Any]:
        return [
            fields.row(number("target_cost", "auto"), number("tolerance_percent")),
            fields.row(number("first_seed"), fields.field(search, "processes", workspace)),
            fields.row(number("run_seconds")),
            fields.switch(search, "overlay", workspace),
        ]

    return [
        Note("Limits, prices and each method's settings are those of the Pipe sizing page."),
        heading("Methods"),
        *switches(METHOD_SWITCHES),
        *_varied_setting_controls(inputs, workspace),
        heading("Equal budget"),
        fields.row(number("run_evaluations"), number("seeds")),
        fields.fold("Solvers to compare", lambda: switches(ENGINE_SWITCHES), workspace),
        fields.fold("Success, time and seeds", more, workspace),
    ]


def _varied_setting_controls(inputs: CompareInputs, workspace: Workspace) -> list[Any]:
    labels = {"None": NOTHING, **{setting.label: name for name, setting in SETTINGS.items()}}
    setting = fields.choice(inputs, "varied", workspace, labels)
    values = fields.row(fields.ids(inputs, "varied_values", workspace))
    values.visible = inputs.varied != NOTHING

    def suggest(*events: Any) -> None:
        values.visible = inputs.varied != NOTHING
        if [event.name for event in events] == ["varied"]:  # a project brings its own values too
            inputs.varied_values = suggested_values(inputs.varied)

    inputs.param.watch(suggest, ["varied", "varied_values"])
    return [fields.row(setting), values]
