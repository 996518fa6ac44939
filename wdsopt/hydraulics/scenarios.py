"""The evaluator's inputs: scenarios and variants, both as data over one network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.project import MAX_TIME_STEPS
from wdsopt.network.model import Network

DESIGN_DTYPE = np.int16
_NONE = np.zeros(0, np.int64)


class Solver(Enum):
    """Which solver makes a run, and with what options."""

    AS_SAVED = "EPANET 2.2, with the file's own options"
    CONTINUING = "the same, but not halting at a step that does not balance"
    TIGHT = "the same, converged to 1e-6"
    NEWER = "EPANET 2.3, at the file's own accuracy"
    NODAL = "our own, which solves sixteen runs side by side"


class State(NamedTuple):
    """Tank heads, link statuses and settings, with a row for each variant or one for all."""

    tank_head_m: np.ndarray  # [rows, tanks]
    status: np.ndarray  # [rows, switching links], as EPANET codes it
    setting: np.ndarray  # likewise: a pump's speed or a valve's setting, in the file's units


def switching_links(network: Network) -> np.ndarray:
    """The positions of links that have a state: pumps, valves and controlled pipes."""
    return np.flatnonzero(~network.links.is_pipe | network.links.is_controlled)


@dataclass(frozen=True, eq=False)
class Scenario:
    """An instant or a period, in seconds from the start of the simulation, and what happens in it.

    Closures hold against controls, rules, patterns and check valves. Rules do not act within an
    instant.
    """

    start_s: int = 0
    end_s: int = 0
    includes_end: bool = True  # else the instant at `end_s` belongs to what follows
    state: State | None = None  # to start from; None is the file's own, as is time 0 but in events
    state_at_s: int = -1  # when to keep the state, for another scenario to start from
    demand_factor: float = 1.0
    extra_demand_m3s: Mapping[int, float] = field(default_factory=dict)  # by junction, as for fires
    closed_links: np.ndarray = field(default_factory=lambda: _NONE)
    dry_junctions: np.ndarray = field(default_factory=lambda: _NONE)  # these draw nothing
    #: Use pressure-driven demand, with full supply at this and none at zero (Wagner et al. 1988).
    required_pressure_m: float | None = None
    #: A run that goes past either of these is given up, and counts as unsolved.
    most_steps: int = MAX_TIME_STEPS
    most_unbalanced_steps: int = 0
    #: Whether it is a fire or an outage. In such an event an empty tank gives nothing, and the
    #: extremes leave out the states at its start to which rules react at once.
    is_event: bool = False

    @property
    def is_instant(self) -> bool:
        return self.start_s == self.end_s

    @property
    def is_case(self) -> bool:
        """Whether it is a loading case, with demands other than the file's."""
        return self.demand_factor != 1 or bool(self.extra_demand_m3s)


def whole_period(network: Network, state_at_s: int = -1) -> Scenario:
    """The file's own run, to its end however many steps fail to balance."""
    end_s = network.times.duration_s
    most = MAX_TIME_STEPS
    return Scenario(0, end_s, state_at_s=state_at_s, most_steps=most, most_unbalanced_steps=most)


@dataclass(frozen=True, eq=False)
class PipeChoices:
    """The pipes that designs change. Several may follow one decision."""

    links: np.ndarray  # [pipes]: positions among the network's links
    decision: np.ndarray  # [pipes]: the column of a design that sets it
    diameter_m: np.ndarray  # [pipes, options]: 0 leaves the pipe out
    roughness: np.ndarray  # [pipes, options]


NO_CHOICES = PipeChoices(_NONE, _NONE, np.zeros((0, 1)), np.zeros((0, 1)))


#: Where a network's spare tank and its riser go, their size, and the time step that they need.
#: The network must already hold the spare: adding a node to a solved project can crash EPANET.
ADDED_TANK = np.dtype(
    [(name, "i8") for name in "tank riser junction step_s".split()]
    + [
        (f"{name}_m", "f8")
        for name in "floor level height diameter riser_length riser_bore".split()
    ]
)


class Variants(NamedTuple):
    """Changes to the network, a row for each. With none given, the network as it is."""

    designs: np.ndarray = np.zeros((1, 0), DESIGN_DTYPE)  # an option for each decision
    throttled: np.ndarray = _NONE  # pipes that get a further minor loss
    added_loss: np.ndarray = np.zeros((1, 0))  # [rows, throttled]
    tanks: np.ndarray = np.zeros(0, ADDED_TANK)  # none, or one for each row

    @property
    def rows(self) -> int:
        return len(self.tanks) or len(self.added_loss if len(self.throttled) else self.designs)


AS_IT_IS = Variants()
