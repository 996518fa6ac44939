"""The result of tracing a front."""

from dataclasses import dataclass, field, replace

from wdsopt.assessment.side_effects import SideEffects
from wdsopt.changes.plan import Plan
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, checked_design
from wdsopt.units import Units


@dataclass(frozen=True, eq=False, kw_only=True)
class FrontResult(StudyResult):
    """The Pareto front that `trace_front` returns, with one design chosen from it.

    EPANET has solved every point of the front, and its solutions give the resilience.

    Attributes
    ----------
    front
        The feasible designs, from the cheapest to the most resilient. Its arrays `costs`,
        `resilience` and `designs` have a row for each.
    point
        The position of `chosen` on the front. None if the front is empty.
    chosen
        The design that is exported, with EPANET's check. At first it is the front's knee, or the
        design with the least violation if none is feasible.
    engine
        The name of the engine that the search used.
    engine_note
        Why that engine was used.
    """

    front: Front = field(repr=False)
    point: int | None
    chosen: CheckedDesign
    engine: str
    engine_note: str = field(repr=False)

    @property
    def problem(self) -> SizingProblem:
        """The problem that was solved."""
        return self.chosen.problem

    @property
    def feasible(self) -> bool:
        """Whether EPANET finds that the chosen design meets the limits."""
        return self.chosen.feasible

    @property
    def network(self) -> Network:
        """The user's network with the chosen design."""
        return self.chosen.network

    @property
    def plan(self) -> Plan:
        """The chosen design, as changes to the user's file."""
        return self.chosen.plan

    @property
    def side_effects(self) -> SideEffects | None:
        """The side effects of the chosen design."""
        return self.chosen.side_effects

    def verdict(self, units: Units | None = None) -> str:
        """Describe EPANET's check of the chosen design, in `units` or else the file's own."""
        return self.chosen.verdict(units)

    def choose(self, point: int) -> "FrontResult":
        """Choose another design from the front, and check it with EPANET.

        Parameters
        ----------
        point
            Its position: 0 is the cheapest, and -1 the most resilient.

        Returns
        -------
        FrontResult
            A copy of this result with that design as `chosen`.

        Raises
        ------
        InputError
            If the front has no such point.
        """
        count = len(self.front)
        if not -count <= point < count:
            raise InputError(f"There is no point {point} on a front of {count:,} designs.")
        chosen = checked_design(self.problem, self.front.designs[point])
        return replace(self, point=int(point % count), chosen=chosen)
