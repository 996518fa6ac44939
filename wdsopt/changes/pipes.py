"""New mains: in place of a pipe, or beside it."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from wdsopt.changes.change import (
    Change,
    ChangeEditor,
    Place,
    require_not_negative,
    require_positive,
)
from wdsopt.changes.prices import Asset, Prices, main_cost_per_m
from wdsopt.errors import InputError
from wdsopt.network.model import SAME_DIAMETER_M, LinkKind, Links, Network
from wdsopt.units import Quantity, Units

_NARROWEST_REAL_M = 0.003  # below it, a diameter is a placeholder that is not worth stating


@dataclass(frozen=True)
class _NewMain(Change):
    """A new main along a pipe's route.

    Attributes
    ----------
    pipe
        The id of the pipe whose route and length it takes.
    diameter_m
        Its internal diameter (m).
    roughness
        Hazen-Williams C, Darcy-Weisbach roughness in metres, or Manning's n. None takes the pipe's.
    price_factor
        A factor on its price, as for a route under a main road.
    cost_per_m
        Its price per metre, before the factor. None takes the price of its diameter.
    """

    pipe: str
    diameter_m: float
    roughness: float | None = None
    _: KW_ONLY
    price_factor: float = 1.0
    cost_per_m: float | None = None

    def __post_init__(self) -> None:
        require_positive(self, "diameter_m", "roughness", "price_factor")
        require_not_negative(self, "cost_per_m")

    @property
    def place(self) -> Place:
        return Place(links=(self.pipe,))

    @property
    def assets(self) -> tuple[Asset, ...]:
        return (Asset.MAINS,) if self.cost_per_m is None else ()

    @property
    def main_diameter_m(self) -> float | None:
        return self.diameter_m if self.cost_per_m is None else None

    def cost(self, network: Network, prices: Prices) -> float:
        cost_per_m = self.cost_per_m
        if cost_per_m is None:
            cost_per_m = main_cost_per_m(prices, self.diameter_m)
        return cost_per_m * self.price_factor * self._length_m(network)

    def _length_m(self, network: Network) -> float:
        return float(network.links.length_m[network.links.index[self.pipe]])

    def _amount(self, network: Network, units: Units) -> str:
        length = units[Quantity.LENGTH].format(self._length_m(network), 0)
        return f"{length} of {units[Quantity.DIAMETER].format(self.diameter_m)} main"


@dataclass(frozen=True)
class ResizePipe(_NewMain):
    """Lay a pipe anew, at its full price. It keeps its id, ends and controls."""

    kind = "resize_pipe"

    def edit(self, editor: ChangeEditor) -> None:
        editor.pipe(self.pipe)
        editor.set_pipe(self.pipe, self.diameter_m, self.roughness)

    def describe(self, network: Network, units: Units) -> str:
        line = f"Lay {self._amount(network, units)} as pipe {self.pipe}"
        today_m = network.links.diameter_m[network.links.index[self.pipe]]
        if today_m < _NARROWEST_REAL_M or abs(today_m - self.diameter_m) < SAME_DIAMETER_M:
            return f"{line}."
        return f"{line}, in place of {units[Quantity.DIAMETER].format(today_m)}."


@dataclass(frozen=True, kw_only=True)
class DuplicatePipe(_NewMain):
    """Lay a second pipe beside one that stays.

    Attributes
    ----------
    new_id
        The new pipe's id. None takes a free one.
    closed
        Whether the new pipe is closed.
    """

    kind = "duplicate_pipe"

    new_id: str | None = None
    closed: bool = False

    def edit(self, editor: ChangeEditor) -> None:
        links, node_ids = editor.network.links, editor.network.nodes.ids
        link = editor.pipe(self.pipe)
        if not can_be_duplicated(links, link):
            raise InputError(
                f"Pipe {self.pipe} is closed, controlled or one-way, and cannot be duplicated."
            )
        twin = editor.add_id(self.new_id, usual_twin_id(self.pipe))
        editor.add_pipe(
            twin,
            node_ids[links.start[link]],
            node_ids[links.end[link]],
            links.length_m[link],
            self.diameter_m,
            self.roughness or links.roughness[link],
            status="Closed" if self.closed else "Open",
        )
        for x, y in links.bends.get(link, ()):
            editor.add_row("VERTICES", twin, x, y)

    def describe(self, network: Network, units: Units) -> str:
        line = f"Lay {self._amount(network, units)} beside pipe {self.pipe}"
        return f"{line}, and keep it closed." if self.closed else f"{line}."


def can_be_duplicated(links: Links, which: int | slice = slice(None)) -> np.ndarray:
    """Whether links are plain open pipes. A twin would not follow a check valve or controls."""
    return (links.kind[which] == LinkKind.PIPE) & links.is_open[which] & ~links.is_controlled[which]


def usual_twin_id(pipe: str) -> str:
    return f"{pipe}_dup"
