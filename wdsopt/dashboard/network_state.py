"""The working network with its cached simulation and contour grid."""

import hashlib
import threading
from dataclasses import dataclass
from functools import cached_property

from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.model import Network
from wdsopt.plots.contour_map import Ground


@dataclass(frozen=True, eq=False)
class NetworkState:
    """A network under the chosen demands, with its simulation and contour grid."""

    base: Network  # as opened or adopted
    example: str | None  # the example that it came from
    demand: DemandCase
    network: Network  # `base` under `demand`: what studies work on
    simulation: Simulation
    ground: Ground

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of the working network's text."""
        return hashlib.sha256(self.network.source.text.encode()).hexdigest()


def make_network_state(
    base: Network,
    example: str | None,
    demand: DemandCase,
    ground: Ground | None = None,
    stop: threading.Event | None = None,
) -> NetworkState:
    """Apply the demands and simulate. Pass `ground` to reuse a contour grid."""
    network = with_demand(
        base, demand.pattern, demand_factor=demand.factor, duration_s=demand.duration_s
    )
    return NetworkState(
        base, example, demand, network, simulate(network, stop=stop), ground or Ground(base)
    )
