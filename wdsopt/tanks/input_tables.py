"""Read tank prices, and plots of land, from CSV or .xlsx."""

import numpy as np

from wdsopt.changes.tank_prices import TankPrices
from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource
from wdsopt.network.model import Network
from wdsopt.network.tables import WantedColumn, read_table
from wdsopt.tanks.base_problem import LandPlot
from wdsopt.units import Quantity, Units

_VOLUME = WantedColumn("Volume", (r"vol\w*", r"capacit\w*", "size", "gallons"))
_PRICE = WantedColumn("Price", (r"(price|cost|precio|prix|preis|dollars)\w*",))
_JUNCTION = WantedColumn("Junction", ("(junction|node)s?", "nodo|nudo|noeud|knoten", r"connect\w*"))
_GROUND = WantedColumn("Ground level", ("ground", r"elev\w*", "level", "cota"))
_MAIN = WantedColumn("Main length", ("main", "length", "distance", "pipe"))
_NAME = WantedColumn("Plot", ("^(plot|site|parcel|name|id|label)( name| id| no| number)?$",), False)


def read_tank_prices(source: FileSource, units: Units | None = None) -> TankPrices:
    """Read a table of tank prices by volume.

    Parameters
    ----------
    source
        A CSV or .xlsx file with a volume column and a price column. Prices are for a 30 m tower.
    units
        The units of volumes that state none. None means m³.

    Returns
    -------
    TankPrices
        Named after the file, with notes of what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, a column is missing, or the values are not valid `TankPrices`.
    """
    table = read_table(source, _VOLUME, _PRICE, orders=[(_VOLUME, _PRICE)])
    volumes_m3, prices = (
        table.amounts(_VOLUME, Quantity.VOLUME, units or Units()),
        table.numbers(_PRICE),
    )
    table.require(_VOLUME, volumes_m3 > 0, "must be above 0")
    table.require(_PRICE, prices > 0, "must be above 0")
    return TankPrices(tuple(volumes_m3), tuple(prices), table.name, tuple(table.notes))


def read_plots(source: FileSource, network: Network) -> tuple[LandPlot, ...]:
    """Read a table of plots of land on which a tank could stand.

    Parameters
    ----------
    source
        A CSV or .xlsx file with columns for the junction to connect to, the ground level and the
        length of main between the two. A column of names is optional.
    network
        The network that has those junctions. Lengths that state no unit are in its units.

    Returns
    -------
    tuple of LandPlot
        One for each row. Those without a name are called "Plot 1", "Plot 2" and so on, by row.

    Raises
    ------
    InputError
        If the file cannot be read, a column or value is missing, a junction does not exist, a
        length is negative, or a name is repeated.
    """
    orders = [(_JUNCTION, _GROUND, _MAIN), (_NAME, _JUNCTION, _GROUND, _MAIN)]
    table = read_table(source, _NAME, _JUNCTION, _GROUND, _MAIN, orders=orders)
    nodes = table.ids(_JUNCTION, network.nodes.junction_ids, "junction")
    ground_m, main_m = (
        table.amounts(one, Quantity.LENGTH, network.units) for one in (_GROUND, _MAIN)
    )
    table.require(_JUNCTION, np.array([bool(node) for node in nodes]), "must name a junction")
    table.require(_GROUND, np.isfinite(ground_m), "must be a number")
    table.require(_MAIN, main_m >= 0, "must be 0 or more")
    one_line = (" ".join(str(name).split()) for name in table.texts(_NAME))
    names = [name or f"Plot {row + 1}" for row, name in enumerate(one_line)]
    for row, name in enumerate(names):
        if name in names[:row]:
            raise InputError(f"{table.place(row)}: another plot is called {name} too.")
    columns = names, nodes, ground_m.tolist(), main_m.tolist()
    return tuple(LandPlot(*row, notes=tuple(table.notes)) for row in zip(*columns, strict=True))
