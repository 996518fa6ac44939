"""The result of the valve study. Its figures come from EPANET's run of the exported file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.check import DesignCheck
from wdsopt.needs.definition import Needs
from wdsopt.needs.findings import Limit
from wdsopt.network.model import Network
from wdsopt.search.progress import Ending, StudyResult
from wdsopt.units import Quantity, Units
from wdsopt.valves.installation import valve_changes
from wdsopt.valves.performance import Performance, measure
from wdsopt.valves.problem import ValveProblem
from wdsopt.wording import named, percent

WORTHWHILE_SAVING = 0.005  # of the leakage, for valves to be recommended
_REPRODUCED_M = 0.01


@dataclass(frozen=True, eq=False)
class PeriodSearch:
    """The search for one period's openings. Periods at one level of demand share theirs.

    Attributes
    ----------
    evaluations
        The evaluations used. 0 if the study ended first, which leaves the valves open.
    rms_error_m
        The RMS error (m) of the answer, as the search scored it. NaN if there is none.
    convergence
        A curve for each method, by name, the study's own method first. Its rows are the evaluations
        so far, and the lowest RMS error (m) within the limits by then.
    """

    evaluations: int = 0
    rms_error_m: float = math.nan
    convergence: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)

    def evaluations_to_reach(self, rms_error_m: float) -> int | None:
        """Return the evaluations that the study's method needed for this error (m), or None."""
        curve = next(iter(self.convergence.values()), ())
        return next((int(count) for count, error_m in curve if error_m <= rms_error_m), None)


class ValvePlacement(NamedTuple):
    """The best pipes found for one number of valves, scored on a sample of the day.

    Attributes
    ----------
    pipes
        The pipes' ids.
    rms_error_m
        The RMS error (m) on that sample.
    feasible
        Whether the limits were met on that sample.
    """

    pipes: tuple[str, ...]
    rms_error_m: float
    feasible: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class ValveResult(StudyResult, WithSideEffects):
    """The schedule of valve openings that `regulate_pressure` and `suggest_valves` return.

    Its `history` is the RMS error of the schedule so far, which can rise where a limit must be met.
    Each period's convergence is in `searches`.

    Attributes
    ----------
    problem
        The problem that was solved. After `suggest_valves`, it has the chosen pipes.
    openings
        The openings (%), with a row for each period and a column for each of `pipes`.
    closing_openings
        The openings (%) at the instant when the simulation ends, which starts no period.
    searches
        The search for each period.
    check
        EPANET's check of `network`.
    uncontrolled
        The simulation with all valves open.
    placements
        From `suggest_valves`, the best pipes for one valve, for two, and so on. Otherwise empty.
    reopened_share
        How far the search's openings were moved towards fully open, from 0 to 1, to pass the check.
    engine_note
        Which solver the search used, and why.
    """

    problem: ValveProblem = field(repr=False)
    openings: np.ndarray = field(repr=False)
    closing_openings: np.ndarray = field(repr=False)
    searches: tuple[PeriodSearch, ...] = field(repr=False)
    check: DesignCheck = field(repr=False)
    uncontrolled: Simulation = field(repr=False)
    placements: tuple[ValvePlacement, ...] = field(default=(), repr=False)
    reopened_share: float = field(default=0.0, repr=False)
    engine_note: str = field(default="", repr=False)

    @property
    def pipes(self) -> tuple[str, ...]:
        """The ids of the pipes that get a valve. Empty if no suggested valve was worthwhile."""
        return self.problem.pipes[: self.openings.shape[1]]

    @property
    def network(self) -> Network:
        """The user's network, with throttle valves and the schedule as timed controls."""
        return self.check.simulation.network

    @property
    def plan(self) -> Plan:
        """The valves and their schedule, as changes to the user's file."""
        problem = self.problem
        openings = np.vstack((self.openings, self.closing_openings))[: len(problem.spans)]
        as_minor_loss = len(self.network.links) == len(problem.network.links)
        changes = valve_changes(problem, openings, as_minor_loss=as_minor_loss)
        return study_plan(problem.network, changes, problem.study_settings)

    @property
    def feasible(self) -> bool:
        """Whether EPANET's run of `network` meets the limits."""
        return self.check.feasible

    @cached_property
    def before(self) -> Performance:
        """Each period's pressures and leakage with all valves open."""
        return measure(self.problem, self.uncontrolled)

    @cached_property
    def after(self) -> Performance:
        """Each period's pressures and leakage under the schedule."""
        return measure(self.problem, self.check.simulation)

    @property
    def rms_error_m(self) -> float:
        """The RMS difference (m) from the targets, over all junctions and the whole time."""
        return self.after.overall_rms_error_m

    @property
    def leakage_reduction(self) -> float:
        """The share of the leakage with all valves open that the schedule saves; 1 is all."""
        return float(_saved(self.before.mean_leakage, self.after.mean_leakage))

    @property
    def leakage_reductions(self) -> np.ndarray:
        """The share of the leakage that is saved in each period."""
        return _saved(self.before.leakage, self.after.leakage)

    @property
    def best_period(self) -> int:
        """The index of the first period in which the valves save the largest share."""
        return int(np.nan_to_num(self.leakage_reductions).round(4).argmax())

    @property
    def reproduction_gap_m(self) -> float:
        """The largest difference (m) between a period's RMS error in the search and in EPANET."""
        searched_m = np.array([search.rms_error_m for search in self.searches])
        return float(np.nan_to_num(np.abs(searched_m - self.after.rms_error_m)).max())

    def verdict(self, units: Units | None = None) -> str:
        """Say what EPANET found, and what to do if a limit is broken.

        Parameters
        ----------
        units
            The units of the text. None takes those of the network's file.
        """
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
        if self.reproduction_gap_m > _REPRODUCED_M and self.reopened_share:
            verdict += (
                " The schedule that the search found fails the check, so the valves were opened "
                f"{percent(self.reopened_share)} of the way to fully open."
            )
        elif self.reproduction_gap_m > _REPRODUCED_M:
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

    def _today_and_after(self) -> tuple[Network, Network, Needs] | None:
        return (
            (self.problem.network, self.network, self.problem.needs) if self.check.solved else None
        )

    def _cause(self) -> str:
        worst = self.check.violations[0]
        if worst.limit.noun == "valve":
            return "The new valves take the head that it needs. Relax the limits, or move them."
        if worst.limit.noun == "tank":
            return "Holding the other limits drains that tank. Relax them, or let tanks end lower."
        if worst.limit is Limit.FIRE_FLOW or worst.in_event:
            return "No openings were found that meet this need, and valves add no head."
        if worst.limit.noun == "pipe":
            return "No openings were found that meet this limit. Ease it, or move the valves."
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
