"""What tracing a front gives back."""

from dataclasses import dataclass, field, replace

from wdsopt.assessment.side_effects import SideEffects
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.network.units import Units
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, checked_design


@dataclass(frozen=True, eq=False, kw_only=True)
class FrontResult(StudyResult):
    """EPANET has solved every point of `front`, and gave its resilience."""

    front: Front = field(repr=False)
    point: int | None  # the position of `chosen` on the front; None if the front is empty
    #: The design to hand on: at first the knee, or the least bad if none meets the limits.
    chosen: CheckedDesign
    engine: str
    engine_note: str = field(repr=False)  # why that engine

    @property
    def problem(self) -> SizingProblem:
        return self.chosen.problem

    @property
    def feasible(self) -> bool:
        return self.chosen.feasible

    @property
    def network(self) -> Network:
        """With the chosen design."""
        return self.chosen.network

    @property
    def side_effects(self) -> SideEffects | None:
        """Of the chosen design."""
        return self.chosen.side_effects

    def verdict(self, units: Units | None = None) -> str:
        return self.chosen.verdict(units)

    def choose(self, point: int) -> "FrontResult":
        """The same front with another design chosen. 0 is the cheapest, -1 the most resilient."""
        count = len(self.front)
        if not -count <= point < count:
            raise InputError(f"There is no point {point} on a front of {count:,} designs.")
        chosen = checked_design(self.problem, self.front.designs[point])
        return replace(self, point=int(point % count), chosen=chosen)
