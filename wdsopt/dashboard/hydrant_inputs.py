"""The inputs and controls for a fire flow at every hydrant, which several pages share."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.workspace import Workspace
from wdsopt.needs.fire_requirement import USUAL_FIRE_FLOW_M3S, USUAL_RESIDUAL_M, FireRequirement
from wdsopt.needs.hydrants_file import read_hydrants
from wdsopt.network.decoding import UserFile
from wdsopt.search.settings import settings_of
from wdsopt.units import Quantity
from wdsopt.wording import counted


class HydrantInputs(param.Parameterized):
    """The fire flow parameters. The inputs of pages that test hydrants inherit them."""

    hydrant_flow_m3s = param.Number(
        USUAL_FIRE_FLOW_M3S,
        bounds=(1e-6, None),
        label="Each gives",
        doc="Drawn at one hydrant at a time, on top of the peak demand.",
    )
    residual_pressure_m = param.Number(
        USUAL_RESIDUAL_M,
        bounds=(0, None),
        label="Residual",
        doc="The pressure that the hydrant and every junction with demand must keep meanwhile.",
    )
    hydrants = param.Parameter(
        (), label="Hydrants", doc="Junctions, with commas between. Empty: all with demand."
    )
    hydrant_flows_m3s = param.Dict({})
    low_tanks = param.Boolean(
        False,
        label="Tanks at their lowest",
        doc="Of the day, in place of their levels at the peak.",
    )


def hydrant_values(inputs: HydrantInputs) -> dict[str, Any]:
    """Return the values of the fire flow parameters, to pass to another page."""
    return {name: getattr(inputs, name) for name in settings_of(HydrantInputs())}


def fire_requirement(values: Mapping[str, Any]) -> FireRequirement:
    """Build the requirement from the values of `HydrantInputs`."""
    own = {
        name: flow
        for name, flow in values["hydrant_flows_m3s"].items()
        if name in values["hydrants"]
    }
    return FireRequirement(
        values["hydrant_flow_m3s"],
        values["residual_pressure_m"],
        hydrants=values["hydrants"],
        hydrant_flows_m3s=own,
        low_tanks=values["low_tanks"],
    )


def fire_flow_row(inputs: HydrantInputs, workspace: Workspace) -> Any:
    """The fields for the fire flow and the residual pressure."""
    return fields.row(
        fields.number(inputs, "hydrant_flow_m3s", workspace, Quantity.FLOW),
        fields.number(inputs, "residual_pressure_m", workspace, Quantity.PRESSURE),
    )


def fire_flow_section(
    inputs: HydrantInputs, workspace: Workspace, more: Callable[[], list[Any]] = list
) -> list[Any]:
    """The `every_hydrant` switch, and controls that are built when it is first turned on."""
    section = fields.column()

    def follow(*_: object) -> None:
        section.visible = inputs.every_hydrant
        if section.visible and not section.objects:
            which = partial(hydrant_controls, inputs, workspace)
            section.objects = [
                fire_flow_row(inputs, workspace),
                *more(),
                fields.fold("Which hydrants", which, workspace),
            ]

    follow()
    inputs.param.watch(follow, "every_hydrant")
    return [fields.switch(inputs, "every_hydrant", workspace), section]


def hydrant_controls(inputs: HydrantInputs, workspace: Workspace) -> list[Any]:
    """The controls that choose the hydrants, and the tank levels during a fire."""

    def take(file: UserFile) -> None:
        read = read_hydrants(file, workspace.network)
        inputs.param.update(hydrants=read.hydrants, hydrant_flows_m3s=dict(read.hydrant_flows_m3s))
        own = f"{len(read.hydrant_flows_m3s):,} with their own flow"
        found = f"{counted(len(read.hydrants), 'hydrant')}, {own}"
        workspace.tell(" ".join([f"Read {file.name}: {found}.", *read.notes]))

    about = "CSV or .xlsx with the column Junction, and Fire flow if they differ."
    snug = {**fields.SNUG, "margin": (9, 6, 3, 3)}
    upload = fields.upload(
        "Table", take, workspace, look="hydrants-upload", description=about, **snug
    )
    return [
        fields.row(fields.ids(inputs, "hydrants", workspace), upload),
        fields.switch(inputs, "low_tanks", workspace),
    ]
