"""The demand that a network loses in each shutdown, solved with EPANET from its own text."""

from dataclasses import dataclass, field

import numpy as np

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.shortfalls import Shortfalls
from wdsopt.backup.shutdowns import nothing_shut
from wdsopt.errors import InputError
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network

NEGLIGIBLE = 1e-6  # of all demand: below what EPANET's convergence resolves


@dataclass(frozen=True, eq=False)
class Criticality:
    """Shares of all demand that are lost, for each segment's shutdown."""

    isolated: np.ndarray = field(repr=False)  # in the segment, or cut off by it
    #: The demand not delivered to connected consumers. Where EPANET failed, all of their demand.
    shortfall: np.ndarray = field(repr=False)
    curable: np.ndarray = field(repr=False)  # the part of it that the largest pipes would deliver
    unsolved: tuple[int, ...] = ()  # the segments where EPANET failed

    @property
    def lost(self) -> np.ndarray:
        return self.isolated + self.shortfall

    @property
    def ranking(self) -> np.ndarray:
        """The segments, the most critical first."""
        return np.argsort(-self.lost.round(9), kind="stable")

    @property
    def mean_shortfall(self) -> float:
        return float(self.shortfall.mean())

    @property
    def mean_curable(self) -> float:
        return float(self.curable.mean())


def rank_segments(problem: BackupProblem, network: Network | None = None) -> Criticality:
    """Shut each segment in turn, and find with EPANET how much demand is lost.

    Parameters
    ----------
    problem
        The network, its isolation valves, the required pressure and the time of the shutdowns.
    network
        The problem's network with other diameters, such as a result's. None takes it as it is.

    Returns
    -------
    Criticality
        Arrays with a share of total demand for each segment: `isolated` (in it or cut off by it),
        `shortfall` (not delivered to connected consumers), `curable` (the part of that which the
        largest pipes would deliver) and `lost` (the first two together). `ranking` lists the
        segments, the most critical first, and `unsolved` those where EPANET failed.

    Raises
    ------
    InputError
        If the network is unsized.
    """
    isolated, solved = problem.isolated, problem.shortfalls(_sized(network or problem.network))
    shortfall, floors = (np.where(np.isnan(s), 1 - isolated, s) for s in (solved, problem.floors))
    curable = shortfall - floors
    shortfall[shortfall < NEGLIGIBLE] = curable[curable < NEGLIGIBLE] = 0.0
    unsolved = tuple(np.flatnonzero(np.isnan(solved)).tolist())
    return Criticality(isolated, shortfall, curable, unsolved)


def simulate_shutdown(
    problem: BackupProblem, segment: int | None, network: Network | None = None
) -> Simulation:
    """Solve the network with one segment shut, using pressure-driven demand.

    Parameters
    ----------
    problem
        The network, its isolation valves, the required pressure and the time of the shutdowns.
    segment
        The segment to shut, counted from 0. Reports count from 1. None shuts nothing.
    network
        The problem's network with other diameters, such as a result's. None takes it as it is.

    Returns
    -------
    Simulation
        Pressures, flows and delivered demands at that instant. Heads are NaN where supply is cut.

    Raises
    ------
    InputError
        If there is no such segment, or the network is unsized.
    """
    network, count = _sized(network or problem.network), len(problem.segments)
    if segment is None:
        shutdown = nothing_shut(network, problem.instant)
    elif 0 <= segment < count:
        shutdown = problem.shutdowns[segment]
    else:
        raise InputError(f"There is no segment {segment}: they run from 0 to {count - 1}.")
    with Shortfalls(network, problem.instant, (shutdown,)) as shortfalls:
        return shortfalls.simulate(0)


def _sized(network: Network) -> Network:
    if network.is_unsized:
        raise InputError(f"{network.name} is unsized, so its shutdowns cannot be solved as it is.")
    return network
