"""What sizing gives back."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.checking.check import DesignCheck, check_network
from wdsopt.checking.fire_flow import FireRequirement
from wdsopt.network.model import Network
from wdsopt.network.units import Units
from wdsopt.search.discrete import Candidate
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.diagnosis.obstacles import Obstacle, diagnose
from wdsopt.sizing.diagnosis.unfixable import beyond_help
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.space import Action
from wdsopt.wording import counted


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedDesign(WithSideEffects):
    """A design, written into the user's network and solved with EPANET."""

    problem: SizingProblem = field(repr=False)
    design: np.ndarray = field(repr=False)  # an option for each decision of `problem.space`
    cost: float
    network: Network = field(repr=False)
    check: DesignCheck = field(repr=False)

    @property
    def energy_cost(self) -> float:
        """The present value of pumping, which `cost` includes. Zero without an energy price."""
        return self.problem.cost_per_kwh * self.check.pump_kwh

    @property
    def pipe_cost(self) -> float:
        return self.cost - self.energy_cost

    @property
    def feasible(self) -> bool:
        return self.check.feasible

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Why a search that ended on this design could not meet the limits."""
        return () if self.feasible else diagnose(self.problem, self.check)

    def verdict(self, units: Units | None = None) -> str:
        """EPANET's word on the design, and then each obstacle and side effect."""
        units = units or self.network.units
        reasons = (obstacle.describe(units) for obstacle in self.obstacles)
        verdict = " ".join((self._outcome(units), *reasons))
        return self._with_side_effects(verdict, units) if self._is_usable else verdict

    def _outcome(self, units: Units) -> str:
        return self.check.verdict(units)

    @property
    def _is_usable(self) -> bool:
        return self.feasible

    def _remedies(self) -> Mapping[str, str]:
        remedies = {
            "fire_flow": "To prevent it, ask for a fire flow at every hydrant (--fire-flow).",
            "energy": "To weigh that, give an energy price (--energy-price).",
            "water_age": "A least velocity (--min-velocity) keeps water moving.",
            "pressure": "To prevent it, set a maximum (--max-pressure).",
        }
        if self.problem.energy:
            remedies["energy"] = "That is in the cost."
        return remedies

    def _today_and_after(self) -> tuple[Network, Network, FireRequirement | None] | None:
        problem = self.problem
        return (problem.space.base, self.network, problem.fire_flow) if self.check.solved else None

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
    #: By pipe of a reinforcement, what fails worst without it, such as ("hydrant", "J-12").
    purposes: Mapping[str, tuple[str, str]] = field(default_factory=dict, repr=False)
    #: Whether it is infeasible only where no pipe can help, and there no worse than today.
    meets_the_rest: bool = False

    def _outcome(self, units: Units) -> str:
        if not self.meets_the_rest:
            return self.check.verdict(units)
        places = Counter(
            noun for noun, _ in {(f.limit.noun, f.element) for f in self.check.violations}
        )
        beyond = " and ".join(
            counted(n, noun.replace("node", "junction")) for noun, n in sorted(places.items())
        )
        kept = "" if self.problem.network.is_unsized else ", which stay as they are today"
        verdict = f"Meets all limits, checked with EPANET, but for {beyond} beyond help{kept}."
        return " ".join((verdict, *self.check.warnings))

    @property
    def _is_usable(self) -> bool:
        return self.feasible or self.meets_the_rest

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """An inexact variant that EPANET rejects was not short of time."""
        if self.feasible:
            return ()
        if self.meets_the_rest:
            return beyond_help(self.problem)
        return diagnose(self.problem, self.check if self.pressure_gap_m is None else None)


def checked_design(
    problem: SizingProblem, design: np.ndarray, *, quickly: bool = False
) -> CheckedDesign:
    network = problem.space.apply(design)
    check = check_network(problem.loadings, network, quickly=quickly)
    return CheckedDesign(
        problem=problem,
        design=design,
        cost=float(problem.space.cost(design)) + problem.cost_per_kwh * check.pump_kwh,
        network=network,
        check=check,
    )
