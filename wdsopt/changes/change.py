"""What every kind of change does, and the editor that a plan's changes share."""

import math
import re
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from wdsopt.changes.prices import Asset, Prices
from wdsopt.errors import InputError
from wdsopt.hydraulics.controls import elapsed_token
from wdsopt.hydraulics.reading import read_edited
from wdsopt.network.editor import InpEditor
from wdsopt.network.inp_text import MAX_ID_BYTES
from wdsopt.network.model import LinkKind, Network, NodeKind
from wdsopt.units import Units

_READABLE_ID = re.compile(r'[^ ;\r\n\0"\[][^ ;\r\n\0]*')  # what EPANET reads as one token


class Place(NamedTuple):
    """Where a change is on the map: the ids of the nodes and links that it builds on."""

    nodes: tuple[str, ...] = ()
    links: tuple[str, ...] = ()


class ChangeEditor(InpEditor):
    """Collects many changes, so that the text is read again only once."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        #: Ids of the elements that were added or edited, of which `network` knows nothing yet.
        self.changed: set[str] = set()
        self._timed_settings: list[tuple[int, str, float]] = []

    def junction(self, name: str) -> int:
        """The position of a junction that a change builds on."""
        nodes = self.network.nodes
        if name not in nodes.index:
            raise InputError(f"The network has no junction called {name}.")
        node = nodes.index[name]
        if nodes.kind[node] != NodeKind.JUNCTION:
            kind = NodeKind(nodes.kind[node]).name.lower()
            raise InputError(f"{name} is a {kind}, not a junction.")
        return node

    def pipe(self, name: str) -> int:
        """The position of a pipe that a change edits or builds on."""
        links = self.network.links
        if name not in links.index:
            raise InputError(f"The network has no pipe called {name}.")
        link = links.index[name]
        if links.kind[link] > LinkKind.PIPE:
            kind = "pump" if links.kind[link] == LinkKind.PUMP else "valve"
            raise InputError(f"{name} is a {kind}, not a pipe.")
        self.changed.add(links.ids[link])
        return link

    def add_id(self, given: str | None, usual: str) -> str:
        """The id of a new element: the `given` one, or with None a free one like `usual`."""
        if given is None:
            given = self.new_id(usual)
        elif given in self._taken:
            raise InputError(f"The id {given} is taken.")
        elif not self._is_valid_id(given):
            raise InputError(
                f"EPANET cannot read the id {given!r:.60}. Use up to {MAX_ID_BYTES} plain "
                "characters, without blanks or semicolons."
            )
        self._taken.add(given)
        self.changed.add(given)
        return given

    def set_at_time(self, link: str, setting: float, time_s: int) -> None:
        """Add a timed control. Those of all links are written together, in order of time."""
        self._timed_settings.append((time_s, link, setting))

    def finish(self) -> Network:
        """The network with all the changes."""
        for time_s, link, setting in sorted(self._timed_settings, key=lambda one: one[0]):
            self.add_row("CONTROLS", "LINK", link, setting, "AT", "TIME", elapsed_token(time_s))
        return read_edited(self)

    def _is_valid_id(self, name: str) -> bool:
        try:
            name.encode(self.network.source.encoding)
        except UnicodeError:
            return False
        return len(name.encode()) <= MAX_ID_BYTES and bool(_READABLE_ID.fullmatch(name))


class Change(ABC):
    """One piece of work on a network: a frozen dataclass, by ids and in SI.

    Its fields are the keys of changes.json. The `network` that its methods take is the one that
    it is made to, with all earlier changes that it builds on.
    """

    #: Its name in changes.json.
    kind: ClassVar[str]
    #: Whether its edit depends on more of the network than its `place`.
    reads_whole_network: ClassVar[bool] = False

    @property
    @abstractmethod
    def place(self) -> Place:
        """Where it is on the map."""

    @property
    @abstractmethod
    def assets(self) -> tuple[Asset, ...]:
        """The prices that its cost depends on."""

    @abstractmethod
    def edit(self, editor: ChangeEditor) -> None:
        """Write it into the text. If it does not fit the network, raise `InputError`."""

    @abstractmethod
    def cost(self, network: Network, prices: Prices) -> float:
        """What it costs to build."""

    @abstractmethod
    def describe(self, network: Network, units: Units) -> str:
        """Say in one line what is built."""

    @property
    def main_diameter_m(self) -> float | None:
        """The diameter of the main that it buys at the catalogue's prices, if it buys one."""
        return None


def require_positive(record: object, *names: str) -> None:
    """Refuse these fields unless they are finite numbers above 0, or None."""
    for name in names:
        value = getattr(record, name)
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}; it must be above 0.")


def require_not_negative(record: object, *names: str) -> None:
    """Refuse these fields unless they are finite numbers of 0 or more, or None."""
    for name in names:
        value = getattr(record, name)
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"{name} is {value:g}; it must be 0 or more.")
