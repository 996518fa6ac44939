"""The result of backup design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.backup.assessment import NEGLIGIBLE, Criticality
from wdsopt.backup.problem import BackupProblem
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.changes.prices import Prices
from wdsopt.needs.check import DesignCheck
from wdsopt.needs.definition import Needs
from wdsopt.network.model import Network
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.diagnosis.obstacles import Obstacle, diagnose
from wdsopt.units import Units
from wdsopt.wording import named

_INCURABLE = "With {} shut, even the largest pipes leave some consumers short."
_UNSOLVED = "EPANET could not balance the network with {} shut; all demand then counts as lost."


@dataclass(frozen=True, eq=False, kw_only=True)
class AssessedDesign:
    """A design, written into the user's network and solved with EPANET: intact and in shutdowns.

    Attributes
    ----------
    design
        The position in the catalogue of each sized pipe's diameter.
    cost
        The cost of the sized pipes, at the catalogue's prices.
    network
        The user's network with this design.
    check
        EPANET's check of the intact network.
    criticality
        The demand lost in each shutdown, as `rank_segments` returns it.
    """

    design: np.ndarray = field(repr=False)
    cost: float
    network: Network = field(repr=False)
    check: DesignCheck = field(repr=False)
    criticality: Criticality = field(repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the intact network meets the limits."""
        return self.check.feasible

    @property
    def mean_shortfall(self) -> float:
        """The share of demand that connected consumers lack, averaged over the shutdowns."""
        return self.criticality.mean_shortfall


@dataclass(frozen=True, eq=False, kw_only=True)
class BackupResult(StudyResult, WithSideEffects):
    """The traditional and the backup design that `design_backup` returns.

    Its `history` is the backup search's score: cost over today's, plus the weighted shortfall. Its
    `evaluations` and `seconds` count both searches.

    Attributes
    ----------
    problem
        The problem that was solved.
    traditional
        The cheapest design found for the intact network.
    backup
        The design for the shutdowns too. It is the traditional one if that is infeasible, or if no
        feasible backup design was found.
    original
        The demand lost in each shutdown of the network as given. None if that is unsized.
    engine_note
        Which solver the backup search used, and why.
    """

    problem: BackupProblem = field(repr=False)
    traditional: AssessedDesign
    backup: AssessedDesign
    original: Criticality | None = field(repr=False)
    engine_note: str = field(default="", repr=False)

    @property
    def network(self) -> Network:
        """The user's network with the backup design."""
        return self.backup.network

    @property
    def plan(self) -> Plan:
        """The backup design, as changes to the user's file."""
        problem = self.problem
        changes = problem.sizing.space.changes(self.backup.design)
        return study_plan(problem.network, changes, prices=Prices(problem.catalogue))

    @property
    def original_cost(self) -> float | None:
        """What the sized pipes cost as they are today. None for an unsized network."""
        return self.problem.original_cost

    @property
    def feasible(self) -> bool:
        """Whether both designs serve the intact network."""
        return self.traditional.feasible and self.backup.feasible

    @property
    def ranking(self) -> np.ndarray:
        """The segments, the most critical first, today or else in the traditional design."""
        return (self.original or self.traditional.criticality).ranking

    @property
    def telling_segment(self) -> int:
        """The segment whose shortfall the backup design reduces most, counted from 0."""
        usual, backup = self.traditional.criticality, self.backup.criticality
        return int((usual.shortfall - backup.shortfall).argmax())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on the shutdowns that no pipe size can serve, or EPANET cannot solve."""
        usual, backup = self.traditional.criticality, self.backup.criticality
        incurable = np.flatnonzero(backup.shortfall - backup.curable > NEGLIGIBLE)
        incurable = incurable[~np.isin(incurable, backup.unsolved)].tolist()
        return tuple(
            text.format(named("segment", (str(segment + 1) for segment in segments)))
            for text, segments in (
                (_INCURABLE, incurable),
                (_UNSOLVED, sorted({*usual.unsolved, *backup.unsolved})),
            )
            if segments and self.feasible
        )

    @cached_property
    def _obstacles(self) -> tuple[Obstacle, ...]:
        return diagnose(self.problem.sizing, self.traditional.check)

    def verdict(self, units: Units | None = None) -> str:
        """Describe what EPANET found for both designs, in `units` or else the file's own."""
        units = units or self.network.units
        if not self.feasible:
            reasons = (obstacle.describe(units) for obstacle in self._obstacles)
            return " ".join((self.traditional.check.verdict(units), *reasons))
        usual, backup = (_in_shutdowns(one.criticality) for one in (self.traditional, self.backup))
        fire = ", with its fire flow" if self.problem.fire_flow else ""
        verdict = (
            f"Both designs serve the intact network{fire}, checked with EPANET"
            f"{self.backup.check.scope}. Shutdowns with a shortfall that larger pipes could cure: "
            f"traditional design {usual}, backup design {backup}."
        )
        return self._with_side_effects(" ".join((verdict, *self.backup.check.warnings)), units)

    def _remedies(self) -> Mapping[str, str]:
        return {
            "fire_flow": "To cure it, reinforce this design (size --replace all --fire-flow).",
            "energy": "To prevent it, leave the pumping mains as they are (--fixed).",
        }

    def _today_and_after(self) -> tuple[Network, Network, Needs] | None:
        if not self.backup.check.solved:
            return None
        return self.problem.network, self.network, self.problem.needs


def format_share(share: float) -> str:
    """Format as ``12.3%``, with more decimals where a small share would round to zero."""
    if share == 0:
        return "0%"
    return f"{share:.1%}" if share >= 0.01 else f"{share:.2%}" if share >= 1e-4 else "under 0.01%"


def _in_shutdowns(criticality: Criticality) -> str:
    short = np.count_nonzero(criticality.curable)
    if not short:
        return "none"
    worst = format_share(criticality.curable.max())
    return f"{short:,} of {len(criticality.curable):,} (up to {worst} of demand)"
