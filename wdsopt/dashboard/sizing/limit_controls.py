"""The sidebar's collapsible sections for limits, pumping cost and loading cases."""

from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.sizing.inputs import SizingInputs
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import UserFile
from wdsopt.sizing.problem.limits_file import read_limits
from wdsopt.units import Quantity
from wdsopt.wording import counted

_BY_ID = (
    "node_min_pressure_m",
    "node_max_pressure_m",
    "pipe_min_velocity_ms",
    "pipe_max_velocity_ms",
)


def own_limits_note(inputs: SizingInputs) -> str:
    """Say how many limits are set for single junctions or pipes. Empty if there are none."""
    count = sum(len(getattr(inputs, name)) for name in _BY_ID)
    return f"{counted(count, 'limit')} set by junction or pipe." if count else ""


def limit_controls(inputs: SizingInputs, workspace: Workspace) -> list[Any]:
    def take(file: UserFile) -> None:
        given, unset = vars(read_limits(file, workspace.network)), vars(Limits())
        inputs.param.update({k: v for k, v in given.items() if k in _BY_ID or v != unset[k]})
        workspace.tell(" ".join([f"Read {file.name}.", own_limits_note(inputs), *given["notes"]]))

    def clear() -> None:
        inputs.param.update(notes=(), **{name: {} for name in _BY_ID})

    nodes = {"Automatic": None, "Demand junctions": True, "All junctions": False}
    period = {"Automatic": None, "Whole period": True, "At the peak": False}
    return [
        *fields.in_pairs(
            [
                fields.number(inputs, "max_pressure_m", workspace, Quantity.PRESSURE),
                fields.number(inputs, "omega", workspace, placeholder="10.667"),
                fields.number(inputs, "min_velocity_ms", workspace, Quantity.VELOCITY),
                fields.number(inputs, "max_velocity_ms", workspace, Quantity.VELOCITY),
                fields.number(inputs, "min_diameter_m", workspace, Quantity.DIAMETER),
                fields.number(inputs, "max_gradient", workspace, Quantity.GRADIENT),
                fields.choice(inputs, "demand_nodes_only", workspace, nodes),
                fields.choice(inputs, "whole_period", workspace, period),
                fields.upload(
                    "Limits by node",
                    take,
                    workspace,
                    css_classes=["limits-upload"],
                    description="CSV or .xlsx with the columns Node and Min pressure (m).",
                ),
                fields.button("Clear them", clear, workspace),
            ]
        ),
        fields.row(fields.number(inputs, "tank_allowance_m", workspace, Quantity.LENGTH)),
        fields.switch(inputs, "no_worse", workspace),
    ]


def pumping_controls(inputs: SizingInputs, workspace: Workspace) -> list[Any]:
    names = "price_per_kwh", "years", "interest_percent"
    return fields.in_pairs([fields.number(inputs, name, workspace) for name in names])


def loading_controls(inputs: SizingInputs, workspace: Workspace) -> list[Any]:
    return [
        Note("Click junctions on the map to put a fire there, or type their ids."),
        fields.row(fields.ids(inputs, "fire_nodes", workspace)),
        *fields.in_pairs(
            [
                fields.number(inputs, "fire_flow_m3s", workspace, Quantity.FLOW),
                fields.number(inputs, "fire_pressure_m", workspace, Quantity.PRESSURE),
                fields.number(inputs, "peak_factor", workspace),
                fields.number(inputs, "peak_pressure_m", workspace, Quantity.PRESSURE, "usual"),
            ]
        ),
    ]
