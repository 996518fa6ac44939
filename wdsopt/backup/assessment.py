"""What each shutdown costs one network, solved with EPANET from that network's own text."""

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
    #: What consumers who are still connected lack. Where EPANET failed, all that they ask for.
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
    """Shut each segment in turn: of the problem's network, or of that one with other diameters."""
    isolated, solved = problem.isolated, problem.shortfalls(_sized(network or problem.network))
    shortfall, floors = (np.where(np.isnan(s), 1 - isolated, s) for s in (solved, problem.floors))
    curable = shortfall - floors
    shortfall[shortfall < NEGLIGIBLE] = curable[curable < NEGLIGIBLE] = 0.0
    unsolved = tuple(np.flatnonzero(np.isnan(solved)).tolist())
    return Criticality(isolated, shortfall, curable, unsolved)


def simulate_shutdown(
    problem: BackupProblem, segment: int | None, network: Network | None = None
) -> Simulation:
    """Pressures, flows and delivered demands while a segment (from zero) is shut, or None is."""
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
