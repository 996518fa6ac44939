"""A network with one more tank, for the searches that need its ids."""

from typing import NamedTuple

from wdsopt.changes.plan import Plan
from wdsopt.changes.tanks import AddTank, TankDesign
from wdsopt.network.model import Network

NO_TOP_M = 1e4


class WithTank(NamedTuple):
    """A network with a new tank, and the ids of that tank and its pipe."""

    network: Network
    tank: str
    pipe: str


def add_tank(network: Network, design: TankDesign) -> WithTank:
    """Write the tank and its pipe into the network's .inp text, and read it back."""
    changed = Plan((AddTank(design),)).apply(network)
    (tank,) = set(changed.nodes.ids).difference(network.nodes.ids)
    (pipe,) = set(changed.links.ids).difference(network.links.ids)
    return WithTank(changed, tank, pipe)
