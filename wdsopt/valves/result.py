"""What the valve study gives back. Its figures are read from EPANET's run of the export."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.checking.check import DesignCheck
from wdsopt.checking.findings import Limit
from wdsopt.checking.fire_flow import FireRequirement
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network
from wdsopt.network.units import Quantity, Units
from wdsopt.search.progress import Ending, StudyResult
from wdsopt.valves.performance import Performance, measure
from wdsopt.valves.problem import ValveProblem
from wdsopt.wording import named

WORTHWHILE_SAVING = 0.005  # of the leakage, for valves to be recommended
_REPRODUCED_M = 0.01


@dataclass(frozen=True, eq=False)
class PeriodSearch:
    """The search that set one period. Periods at one level of demand share theirs."""

    evaluations: int = 0  # none if the study ended first, which leaves the valves open
    rms_error_m: float = math.nan  # as the search scored its answer
    #: By method, the study's own first and then any rival: rows of the evaluations so far, and the
    #: lowest error within the limits by then.
    convergence: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)

    def evaluations_to_reach(self, rms_error_m: float) -> int | None:
        """What the study's own method needed, if it got there."""
        curve = next(iter(self.convergence.values()), ())
        return next((int(count) for count, error_m in curve if error_m <= rms_error_m), None)


class ValvePlacement(NamedTuple):
    """The best pipes found for one number of valves, scored on a sample of the day."""

    pipes: tuple[str, ...]
    rms_error_m: float
    feasible: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class ValveResult(StudyResult, WithSideEffects):
    """`history` is the error of the schedule so far, which rises where a limit has its price.

    Convergence is that of each period's search.
    """

    problem: ValveProblem = field(repr=False)
    #: [periods, valves], in per cent, in the order of the problem's periods and pipes.
    openings: np.ndarray = field(repr=False)
    #: For the instant at which the simulation ends, which starts no period.
    closing_openings: np.ndarray = field(repr=False)
    searches: tuple[PeriodSearch, ...] = field(repr=False)
    check: DesignCheck = field(repr=False)  # of `network`
    uncontrolled: Simulation = field(repr=False)  # with all valves open
    placements: tuple[ValvePlacement, ...] = field(
        default=(), repr=False
    )  # if pipes were suggested
    engine_note: str = field(default="", repr=False)  # which solver searched, and why

    @property
    def pipes(self) -> tuple[str, ...]:
        """Those that get a valve: none where the best that could be suggested were not worth it."""
        return self.problem.pipes[: self.openings.shape[1]]

    @property
    def network(self) -> Network:
        """The user's network, with throttle valves and the schedule as timed controls."""
        return self.check.simulation.network

    @property
    def feasible(self) -> bool:
        return self.check.feasible

    @cached_property
    def before(self) -> Performance:
        return measure(self.problem, self.uncontrolled)

    @cached_property
    def after(self) -> Performance:
        return measure(self.problem, self.check.simulation)

    @property
    def rms_error_m(self) -> float:
        """Over all junctions and the whole time."""
        return self.after.overall_rms_error_m

    @property
    def leakage_reduction(self) -> float:
        """The share of the leakage with all valves open that the schedule saves."""
        return float(_saved(self.before.mean_leakage, self.after.mean_leakage))

    @property
    def leakage_reductions(self) -> np.ndarray:
        """The same, for each period."""
        return _saved(self.before.leakage, self.after.leakage)

    @property
    def best_period(self) -> int:
        """The first in which the valves save the largest share."""
        return int(np.nan_to_num(self.leakage_reductions).round(4).argmax())

    @property
    def reproduction_gap_m(self) -> float:
        """The most by which EPANET's error for a period of the export differs from the search's."""
        searched_m = np.array([search.rms_error_m for search in self.searches])
        return float(np.nan_to_num(np.abs(searched_m - self.after.rms_error_m)).max())

    def verdict(self, units: Units | None = None) -> str:
        """What EPANET found, and what to do if a limit is broken."""
        units = units or self.network.units
        verdict = self.check.verdict(units)
        if not self.check.solved:
            return verdict.replace("this design", "the network under this schedule")
        if not self.pipes:
            verdict = (
                f"The best that were found, on {named('pipe', self.problem.pipes)}, would save "
                f"under {WORTHWHILE_SAVING:.1%} of the leakage. Without valves: {verdict}"
            )
        elif len(self.placements) > 1:
            fewer, all_of_them = self.placements[-2:]
            is_as_good = fewer.rms_error_m * (1 - WORTHWHILE_SAVING) <= all_of_them.rms_error_m
            if is_as_good and fewer.feasible:
                verdict += f" Valves on {named('pipe', fewer.pipes)} alone would do as well."
        if self.reproduction_gap_m > _REPRODUCED_M:
            gap = units[Quantity.PRESSURE].format(self.reproduction_gap_m, 2)
            verdict += f" The search's own errors differ from EPANET's by up to {gap}."
        if self.feasible or self.ending is Ending.STOPPED:
            return self._with_side_effects(verdict, units) if self.feasible else verdict
        return f"{verdict} {self._cause()}"

    def _remedies(self) -> Mapping[str, str]:
        return {
            "fire_flow": "The valves must open in a fire, or else aim higher (--target-pressure).",
            "energy": "To prevent it, keep valves off the pumping mains (--valves).",
            "pressure": "To prevent it, set a maximum (--max-pressure).",
        }

    def _today_and_after(self) -> tuple[Network, Network, FireRequirement | None] | None:
        return (self.problem.network, self.network, None) if self.check.solved else None

    def _cause(self) -> str:
        worst = self.check.violations[0]
        if worst.limit.noun == "valve":
            return "The new valves take the head that it needs. Relax the limits, or move them."
        if worst.limit.noun == "tank":
            return "Holding the other limits drains that tank. Relax them, or let tanks end lower."
        if worst.limit is Limit.MAX_PRESSURE:
            return (
                "No openings were found that bring it that low and keep the rest above their "
                "minimum. Put valves on all pipes that feed it, or raise its maximum."
            )
        pressures_m = self.uncontrolled.pressure_m[:, self.network.nodes.index[worst.element]]
        if not pressures_m.min() >= worst.bound:
            return (
                "It is too low even with all valves open, and valves add no head. "
                "Lower its minimum, or enlarge the pipes that feed it."
            )
        return "It falls that low when the valves hold the maximum elsewhere. Widen the limits."


def _saved(before: np.ndarray | float, after: np.ndarray | float) -> np.ndarray:
    return (before - after) / np.where(np.asarray(before) > 0, before, np.inf)
