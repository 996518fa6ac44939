"""What sizing gives back."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wdsopt.checking.check import DesignCheck, check_network
from wdsopt.network.model import Network
from wdsopt.network.units import Units
from wdsopt.search.discrete import Candidate
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.diagnosis import Obstacle, diagnose
from wdsopt.sizing.problem import SizingProblem
from wdsopt.sizing.space import Action


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedDesign:
    """A design, written into the user's network and solved with EPANET."""

    problem: SizingProblem = field(repr=False)
    design: np.ndarray = field(repr=False)  # an option for each decision of `problem.space`
    cost: float
    network: Network = field(repr=False)
    check: DesignCheck = field(repr=False)

    @property
    def feasible(self) -> bool:
        return self.check.feasible

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Why a search that ended on this design could not meet the limits."""
        return () if self.feasible else diagnose(self.problem, self.check)

    def verdict(self, units: Units | None = None) -> str:
        """EPANET's word on the design, and then each obstacle."""
        units = units or self.network.units
        reasons = (obstacle.describe(units) for obstacle in self.obstacles)
        return " ".join((self.check.verdict(units), *reasons))

    @property
    def diameters_m(self) -> dict[str, float]:
        """Each pipe that is laid, by its id in `network`."""
        space = self.problem.space
        return {
            space.twin_ids[link] if action is Action.DUPLICATE else space.base.links.ids[link]: (
                space.catalogue.sizes[size].diameter_m
            )
            for link, (action, size) in space.chosen(self.design).items()
            if size is not None
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class SizingResult(CheckedDesign, StudyResult):
    engine: str
    engine_note: str = field(repr=False)  # why that engine
    #: The next best distinct designs, as the engine scored them: not checked with EPANET.
    alternatives: tuple[Candidate, ...] = field(repr=False)
    #: By junction: an inexact loop-flow variant's pressure less EPANET's.
    pressure_gap_m: np.ndarray | None = field(default=None, repr=False)

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """An inexact variant that EPANET rejects was not short of time."""
        if self.feasible:
            return ()
        return diagnose(self.problem, self.check if self.pressure_gap_m is None else None)


def checked_design(
    problem: SizingProblem, design: np.ndarray, *, quickly: bool = False
) -> CheckedDesign:
    network = problem.space.apply(design)
    return CheckedDesign(
        problem=problem,
        design=design,
        cost=float(problem.space.cost(design)),
        network=network,
        check=check_network(problem.loadings, network, quickly=quickly),
    )
