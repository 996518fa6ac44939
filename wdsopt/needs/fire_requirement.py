"""The fire flow that hydrants must give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.connectivity import never_supplied
from wdsopt.network.model import Network, as_ids
from wdsopt.options import SWITCH, Ids, Number, option, validate
from wdsopt.units import INCH_M, PSI, Quantity, Units, parse_quantity
from wdsopt.wording import named

#: The minimum flow for houses and the residual pressure in Washington's WAC 246-293-640 and
#: 246-290-230.
USUAL_FIRE_FLOW_M3S = parse_quantity("500gpm", Quantity.FLOW, Units())
USUAL_RESIDUAL_M = 20 * PSI.si


def least_fire_main_m(units: Units) -> float:
    """The smallest fire main: 6 in by the Ten States Standards, or 100 mm in SI practice."""
    return 6 * INCH_M if units.is_us else 0.1


@dataclass(frozen=True)
class FireRequirement:
    """A fire flow that each hydrant must give in turn, on top of the peak demand.

    During each fire, the hydrant and every junction with demand must keep the residual pressure.
    Junctions that are below it even with no fire are left out, and listed in a note. No other
    junction may fall below zero, since a main cannot be relied on to siphon.

    Parameters
    ----------
    flow_m3s
        The fire flow. The default is 500 gpm (31.5 L/s).
    residual_pressure_m
        The lowest pressure allowed during a fire. The default is 20 psi (14.1 m).
    hydrants
        The ids of the junctions to test. Empty means every junction with demand.
    hydrant_flows_m3s
        Flows by junction id, in place of `flow_m3s`. These junctions are tested even if they are
        not in `hydrants`. A flow of 0 skips the test.
    low_tanks
        Whether each tank is at its lowest level of the simulated period, or of a day for a
        steady-state file. Otherwise tanks have their levels at the time of peak demand.
    left_out
        The ids of junctions that need not keep the residual pressure, and are no hydrants.
    hydrant_only
        Whether only the hydrant must keep the residual pressure. Other junctions must still stay
        above zero.
    notes
        What was assumed on reading.

    Raises
    ------
    InputError
        If `flow_m3s` is not above 0, or another value is negative or not finite.

    References
    ----------
    The defaults are those of the Washington Administrative Code, WAC 246-293-640 and 246-290-230.
    """

    flow_m3s: float = option(
        Number(Quantity.FLOW, above=0),
        "--fire-flow",
        "Fire flow",
        "The flow that each hydrant must give in turn, on top of the peak demand.",
        default=USUAL_FIRE_FLOW_M3S,
    )
    residual_pressure_m: float = option(
        Number(Quantity.PRESSURE, least=0),
        "--fire-pressure",
        "Residual pressure",
        "The pressure that the hydrant and every junction with demand must keep in a fire.",
        default=USUAL_RESIDUAL_M,
    )
    _: KW_ONLY
    hydrants: tuple[str, ...] = option(
        Ids("junction"),
        "--hydrants",
        "Hydrants",
        "The junctions to test.",
        default=(),
        empty="all with demand",
    )
    hydrant_flows_m3s: Mapping[str, float] = field(default_factory=dict)
    low_tanks: bool = option(
        SWITCH,
        "--low-tanks",
        "Tanks at their lowest",
        "Start each fire with the tanks at their lowest levels of the period.",
        default=False,
    )
    left_out: tuple[str, ...] = option(
        Ids("junction"),
        "--fire-leave-out",
        "Leave out of fires",
        "Junctions that need not keep the residual pressure, such as one that stands very high.",
        default=(),
        empty="none",
    )
    hydrant_only: bool = option(
        SWITCH,
        "--hydrant-only",
        "Residual at the hydrant only",
        "Judge each hydrant on its own pressure. Other junctions must only stay above zero.",
        default=False,
    )
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "hydrants", as_ids(self.hydrants))
        object.__setattr__(self, "left_out", as_ids(self.left_out))
        validate(self)
        for hydrant, flow_m3s in self.hydrant_flows_m3s.items():
            if not 0 <= flow_m3s < math.inf:
                raise InputError(f"The fire flow at {hydrant} must be a number, 0 or more.")

    def flows_m3s(self, network: Network) -> dict[int, float]:
        """Each hydrant's fire flow, by junction position, in the network's order.

        Raises
        ------
        InputError
            If there is no hydrant, an id is not a junction, or one of `hydrants` is always cut off.
        """
        nodes = network.nodes
        listed = nodes.find_junctions(self.hydrants, "Hydrants")
        usual = listed if self.hydrants else np.flatnonzero(network.has_demand)
        own = nodes.find_junctions(self.hydrant_flows_m3s, "Hydrants").tolist()
        flows = dict.fromkeys(usual.tolist(), self.flow_m3s)
        flows |= zip(own, self.hydrant_flows_m3s.values(), strict=True)
        for node in nodes.find_junctions(self.left_out, "Left out of fires").tolist():
            flows.pop(node, None)
        if not flows:
            raise InputError(f"{network.name} has no junction with demand, so name its hydrants.")
        if dry := [nodes.ids[node] for node in listed[never_supplied(network)[listed]]]:
            raise InputError(
                f"No source can feed a fire at {named('hydrant', dry)}: every path to a reservoir "
                "or tank is closed. Open a link there, or name other hydrants."
            )
        return dict(sorted(flows.items()))

    def not_judged_notes(self, junctions: Sequence[str], units: Units) -> tuple[str, ...]:
        """A note that these junctions are below the residual with no fire; empty for none."""
        residual = units[Quantity.PRESSURE].format(self.residual_pressure_m)
        subject = named("Junction", junctions, ("is", "are"))
        note = f"{subject} below {residual} with no fire, and so not judged in one."
        return (note,) if junctions else ()
