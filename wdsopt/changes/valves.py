"""A motor valve on a pipe, with its schedule of openings."""

from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

import numpy as np

from wdsopt.changes.change import Change, ChangeEditor, Place
from wdsopt.changes.prices import Asset, Prices, valve_cost
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted

FULLY_OPEN = 100.0  # per cent
_STUB_SHARE = 0.15  # of the pipe's last stretch, which the valve takes up on the map


def loss_coefficient(opening: np.ndarray) -> np.ndarray:
    """The coefficient f of a head loss f v²/2g, at openings in per cent (Awad et al. 2003)."""
    return np.where(
        opening < 13,
        165226 * 10 ** (-0.18 * opening),
        np.where(opening < 40, 3696 * 10 ** (-0.06 * opening), 221 * 10 ** (-0.03 * opening)),
    )


@dataclass(frozen=True)
class AddThrottleValve(Change):
    """Fit a throttle valve between a pipe and one of its ends.

    The pipe keeps its id and controls. It ends at a new junction without demand, which follows the
    network's own junctions, so those keep their positions.

    Attributes
    ----------
    pipe
        The pipe's id.
    openings_percent
        The opening from each of `times_s` on.
    times_s
        When the valve moves, from the start of the simulation. The first time is 0.
    new_id
        The valve's id. None takes a free one.
    as_minor_loss
        Whether a valve that never moves is written as its pipe's minor loss. That is the same
        law, with no new node or link.
    """

    kind = "add_throttle_valve"

    pipe: str
    openings_percent: tuple[float, ...]
    times_s: tuple[int, ...] = (0,)
    _: KW_ONLY
    new_id: str | None = None
    as_minor_loss: bool = False

    def __post_init__(self) -> None:
        times_s = self.times_s
        if not times_s or times_s[0] or any(one >= later for one, later in pairwise(times_s)):
            raise InputError("times_s must start at 0, and rise.")
        if len(self.openings_percent) != len(times_s):
            raise InputError("Give one of openings_percent for each of times_s.")
        if not all(0 <= opening <= FULLY_OPEN for opening in self.openings_percent):
            raise InputError("openings_percent must be from 0 to 100.")
        if self.as_minor_loss and len(times_s) > 1:
            raise InputError("A valve that moves cannot be written as_minor_loss.")

    @property
    def place(self) -> Place:
        return Place(links=(self.pipe,))

    @property
    def assets(self) -> tuple[Asset, ...]:
        return (Asset.VALVES,)

    def edit(self, editor: ChangeEditor) -> None:
        link = editor.pipe(self.pipe)
        losses = loss_coefficient(np.array(self.openings_percent)).tolist()
        if self.as_minor_loss:
            _add_minor_loss(editor, link, losses[0])
            return
        valve = editor.add_id(self.new_id, usual_valve_id(self.pipe))
        _cut_in(editor, link, valve, losses[0])
        for time_s, (earlier, loss) in zip(self.times_s[1:], pairwise(losses), strict=True):
            if loss != earlier:
                editor.set_at_time(valve, loss, time_s)

    def cost(self, network: Network, prices: Prices) -> float:
        return valve_cost(prices)

    def describe(self, network: Network, units: Units) -> str:
        line = f"Fit a throttle valve to pipe {self.pipe}"
        least, most = min(self.openings_percent), max(self.openings_percent)
        if least == most:
            return f"{line}, {least:.1f}% open."
        moves = counted(len(self.times_s) - 1, "move")
        return f"{line}, {least:.1f}% to {most:.1f}% open, with {moves}."


def usual_valve_id(pipe: str) -> str:
    return f"V_{pipe}"


def _add_minor_loss(editor: ChangeEditor, link: int, loss: float) -> None:
    links = editor.network.links
    row = editor.pipe_row(links.ids[link])
    editor.set_token(row, 6, links.minor_loss[link] + loss)
    if len(row.tokens) == 7 and row.tokens[6].isalpha():  # that column held the status
        editor.set_token(row, 7, row.tokens[6])


def _cut_in(editor: ChangeEditor, link: int, valve: str, loss: float) -> None:
    links, nodes = editor.network.links, editor.network.nodes
    pipe, start, end = links.ids[link], links.start[link], links.end[link]
    # At a junction, so that the new node has a ground level and a tank keeps its pipe.
    at_end = end < nodes.junction_count or start >= nodes.junction_count
    near, far = (end, start) if at_end else (start, end)
    joint = editor.add_id(None, f"J_{pipe}")
    editor.add_row(
        "JUNCTIONS", joint, editor.in_file_units(nodes.elevation_m[near], Quantity.LENGTH), 0
    )
    editor.set_token(editor.pipe_row(pipe), 2 if at_end else 1, joint)
    ends = (joint, nodes.ids[near]) if at_end else (nodes.ids[near], joint)
    diameter = editor.in_file_units(links.diameter_m[link], Quantity.DIAMETER)
    editor.add_row("VALVES", valve, *ends, diameter, "TCV", loss, 0)
    towards = links.bends[link][-1 if at_end else 0] if link in links.bends else nodes.xy[far]
    editor.place_node(joint, *(nodes.xy[near] + _STUB_SHARE * (towards - nodes.xy[near])))
