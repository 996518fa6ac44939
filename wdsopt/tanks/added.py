"""New tanks in a network: written into its text, moved by a variant, and simulated."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdsopt.changes.plan import Plan
from wdsopt.changes.tanks import AddTank, TankDesign
from wdsopt.hydraulics.scenarios import ADDED_TANK, Variants
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.network.model import Network


class WithTank(NamedTuple):
    """A network with a new tank, and the ids of that tank and its pipe."""

    network: Network
    tank: str
    pipe: str

    def variants(self, designs: Iterable[TankDesign]) -> Variants:
        """A variant for each design, which moves and resizes the new tank."""
        nodes = self.network.nodes
        moved = nodes.index[self.tank], self.network.links.index[self.pipe]
        rows = []
        for design in designs:
            step_s = design.step_s or self.network.times.hydraulic_step_s
            tank = design.elevation_m, design.initial_level_m, design.height_m, design.diameter_m
            riser = design.pipe_length_m, design.pipe_diameter_m
            rows.append((*moved, nodes.index[design.node], step_s, *tank, *riser))
        return Variants(tanks=np.array(rows, ADDED_TANK))


def add_tank(network: Network, design: TankDesign) -> WithTank:
    """Write the tank and its pipe into the network's .inp text, and read it back."""
    changed = Plan((AddTank(design),)).apply(network)
    (tank,) = set(changed.nodes.ids).difference(network.nodes.ids)
    (pipe,) = set(changed.links.ids).difference(network.links.ids)
    return WithTank(changed, tank, pipe)


@dataclass(frozen=True, eq=False)
class TankDay:
    """The simulation of the first period with a new tank.

    Attributes
    ----------
    simulation
        EPANET's run of the network with the tank.
    tank
        The tank's id.
    """

    simulation: Simulation
    tank: str

    @property
    def level_m(self) -> np.ndarray:
        """The water level (m) above the floor, at each of the simulation's times."""
        nodes = self.simulation.network.nodes
        tank = nodes.index[self.tank]
        return self.simulation.head_m[:, tank] - nodes.elevation_m[tank]

    @property
    def inflow_m3s(self) -> np.ndarray:
        """The flow (m³/s) into the tank at each time, negative while it supplies the network."""
        return self.simulation.demand_m3s[:, self.simulation.network.nodes.index[self.tank]]


def day_with(network: Network, design: TankDesign) -> TankDay:
    """Simulate the network's period with one more tank."""
    model = add_tank(network, design)
    return TankDay(simulate(model.network), model.tank)
