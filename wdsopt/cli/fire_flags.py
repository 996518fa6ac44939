"""The flags that ask for a fire flow at every hydrant."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from wdsopt.cli.id_lists import read_junctions
from wdsopt.cli.options import flag, read_amount, switch
from wdsopt.errors import InputError
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.hydrants_file import read_hydrants
from wdsopt.network.model import Network
from wdsopt.units import Quantity

FIRE = "Fire flow"
_TABLE_SUFFIXES = ".csv", ".xlsx", ".txt", ".tsv"

FireFlow = Annotated[
    str | None,
    flag("Q", "Flow that each hydrant must deliver, one at a time, such as 500gpm or 30L/s.", FIRE),
]
FirePressure = Annotated[
    str | None,
    flag("P", "Minimum pressure during a fire. With --fire-flow, 20 psi by default.", FIRE),
]
Hydrants = Annotated[
    str | None,
    flag(
        "IDS|FILE",
        "Junctions to test, or a table of them and their flows. By default, all with demand.",
        FIRE,
    ),
]
LowTanks = Annotated[
    bool,
    switch("--low-tanks", "Test hydrants with each tank at its lowest level of the day.", FIRE),
]


def read_fire_requirement(
    network: Network, flow: str | None, pressure: str | None, hydrants: str | None, low_tanks: bool
) -> FireRequirement:
    """Build the fire requirement from the flags, which override a table of hydrants."""
    requirement = FireRequirement()
    if hydrants is not None and Path(hydrants).is_file():
        requirement = read_hydrants(hydrants, network)
    elif hydrants is not None:
        if hydrants.lower().endswith(_TABLE_SUFFIXES) and hydrants not in network.nodes.index:
            raise InputError(f"--hydrants {hydrants}: there is no such file.")
        requirement = FireRequirement(hydrants=read_junctions([hydrants], network, "--hydrants"))
    flow_m3s = read_amount(flow, Quantity.FLOW, network, "--fire-flow")
    residual_m = read_amount(pressure, Quantity.PRESSURE, network, "--fire-pressure")
    return replace(
        requirement,
        flow_m3s=requirement.flow_m3s if flow_m3s is None else flow_m3s,
        residual_pressure_m=requirement.residual_pressure_m if residual_m is None else residual_m,
        low_tanks=low_tanks,
    )
