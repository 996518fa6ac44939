"""A plan: the changes to make to a network, in order, with their prices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wdsopt.changes.catalogue import NOMINAL_SPREAD
from wdsopt.changes.change import Change, ChangeEditor
from wdsopt.changes.pipes import DuplicatePipe, ResizePipe
from wdsopt.changes.prices import Prices, illustrative_notes
from wdsopt.changes.settings import StudySetting, demand_settings
from wdsopt.changes.tanks import AddTank
from wdsopt.changes.valves import AddThrottleValve
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.units import Units
from wdsopt.wording import named

#: Every kind of change. changes.json and saved projects can hold these.
AnyChange = ResizePipe | DuplicatePipe | AddTank | AddThrottleValve


class PlanItem(NamedTuple):
    """A line of a plan's list of works."""

    change: AnyChange
    description: str
    cost: float


@dataclass(frozen=True)
class Plan:
    """The works to be done on a network, in order. It says nothing of whether they suffice.

    Every study's result has one as its `plan`, and `read_plan` reads one from a file.

    Parameters
    ----------
    changes
        The works. A change may build on an earlier one.
    settings
        What the study changed in the file before the works, such as the demands. They are free.
    prices
        What the works are priced by.
    """

    changes: tuple[AnyChange, ...] = ()
    settings: tuple[StudySetting, ...] = ()
    prices: Prices = field(default_factory=Prices, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "changes", tuple(self.changes))
        object.__setattr__(self, "settings", tuple(self.settings))

    def apply(self, network: Network) -> Network:
        """Return the network with the settings, and then the changes, written into its text.

        A network that `with_demand` has already given the plan's demands does not get them twice.
        If a change does not fit the network, an `InputError` gives its number.
        """
        given = demand_settings(network)
        done = len(given) if self.settings[: len(given)] == given else 0
        for number, setting in enumerate(self.settings[done:], done + 1):
            try:
                network = setting.apply(network)
            except InputError as error:
                raise InputError(f"Study setting {number} ({setting.kind}): {error}") from None
        return _write(network, self.changes)[0].finish()

    def items(self, network: Network, units: Units | None = None) -> tuple[PlanItem, ...]:
        """Return each `change` to `network` with its `description` in `units`, and its `cost`."""
        units = units or network.units
        return tuple(
            PlanItem(change, change.describe(before, units), change.cost(before, self.prices))
            for change, before in zip(self.changes, _write(network, self.changes)[1], strict=True)
        )

    def cost(self, network: Network, prices: Prices | None = None) -> float:
        """Return the price of the works on `network`, by `prices` or else the plan's own."""
        pairs = zip(self.changes, _write(network, self.changes)[1], strict=True)
        return math.fsum(change.cost(before, prices or self.prices) for change, before in pairs)

    @property
    def price_notes(self) -> tuple[str, ...]:
        """Sentences on the prices that are illustrative, or that the catalogue does not reach."""
        used = {asset for change in self.changes for asset in change.assets}
        notes = illustrative_notes(self.prices, used)
        if self.prices.mains is None:
            return notes
        widest_m = self.prices.mains.sizes[-1].diameter_m * (1 + NOMINAL_SPREAD)
        too_wide = [
            str(number)
            for number, change in enumerate(self.changes, 1)
            if (change.main_diameter_m or 0.0) > widest_m
        ]
        if not too_wide:
            return notes
        subject = named("Change", too_wide, ("lays", "lay"))
        return (*notes, f"{subject} a main wider than the catalogue's widest, and priced as that.")


def study_plan(
    network: Network,
    changes: Sequence[AnyChange] = (),
    settings: Sequence[StudySetting] = (),
    prices: Prices | None = None,
) -> Plan:
    """The plan of a study that was given `network`. It starts from the file that was opened."""
    return Plan(tuple(changes), (*demand_settings(network), *settings), prices or Prices())


def _write(network: Network, changes: Sequence[Change]) -> tuple[ChangeEditor, list[Network]]:
    """Write the changes. Return the last editor, and the network that each change was made to."""
    editor, networks = ChangeEditor(network), []
    for number, change in enumerate(changes, 1):
        if _builds_on_unread_edits(change, editor):
            editor = ChangeEditor(editor.finish())
        try:
            change.edit(editor)
        except InputError as error:
            raise InputError(f"Change {number} ({change.kind}): {error}") from None
        networks.append(editor.network)
    return editor, networks


def _builds_on_unread_edits(change: Change, editor: ChangeEditor) -> bool:
    if change.reads_whole_network:
        return bool(editor.changed)
    nodes, links = change.place
    network = editor.network
    ids = (*map(network.nodes.index.spelling, nodes), *map(network.links.index.spelling, links))
    return not editor.changed.isdisjoint(ids)
