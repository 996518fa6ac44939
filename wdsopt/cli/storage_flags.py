"""The flags of `wdsopt tanks` that name a need, or say what can be built."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from wdsopt.cli.options import flag, read_amount
from wdsopt.network.model import Network
from wdsopt.tanks.costing import TankBounds
from wdsopt.units import Quantity

NEED, BUILDING = "The need: naming one finds the cheapest tanks for it", "What can be built"

MinPressure = Annotated[str | None, flag("P", "All day, at junctions with demand.", NEED)]
MaxPressure = Annotated[
    str | None, flag("P", "The highest allowed at junctions with demand.", NEED)
]
Outage = Annotated[
    list[str] | None, flag("IDS", "Pumps, pipes or sources that are out at once.", NEED)
]
OutageHours = Annotated[float | None, flag("H", "How long the outage lasts; default 6.", NEED)]
Prices = Annotated[
    Path | None, flag("FILE", "Table of volumes and prices, for a 30 m tower.", BUILDING)
]
Plots = Annotated[
    Path | None, flag("FILE", "Table of plots: junction, ground level, length of main.", BUILDING)
]
Exclude = Annotated[list[str] | None, flag("IDS", "Junctions that cannot take a tank.", BUILDING)]
MinTower = Annotated[
    str | None, flag("H", "Least height of the floor above ground; default 0.", BUILDING)
]
MaxTower = Annotated[str | None, flag("H", "Greatest height of the floor; default 60 m.", BUILDING)]
MinHeight = Annotated[
    str | None, flag("H", "Least height of the tank itself; default 3 m.", BUILDING)
]
MaxHeight = Annotated[str | None, flag("H", "Greatest height of the tank; default 15 m.", BUILDING)]
MaxVolume = Annotated[
    str | None, flag("V", "Largest volume, as 500m3; default 10,000 m³.", BUILDING)
]
MaxDiameter = Annotated[str | None, flag("D", "Largest diameter; default 40 m.", BUILDING)]
MinTurnover = Annotated[
    float | None, flag("PERCENT", "Of its water, that a tank releases each day.", BUILDING)
]


def read_bounds(network: Network, **texts: str | None) -> TankBounds:
    """`texts` are by flag, as `max_tower`."""
    given = {}
    for name, text in texts.items():
        quantity, unit = (Quantity.VOLUME, "m3") if "volume" in name else (Quantity.LENGTH, "m")
        if (
            value := read_amount(text, quantity, network, f"--{name.replace('_', '-')}")
        ) is not None:
            given[f"{name}_{unit}"] = value
    return replace(TankBounds(), **given)
