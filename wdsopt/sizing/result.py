"""The result of pipe sizing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.changes.prices import Prices
from wdsopt.needs.check import DesignCheck, check_network
from wdsopt.needs.definition import Needs
from wdsopt.network.model import Network
from wdsopt.search.discrete import Candidate
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.diagnosis.obstacles import Obstacle, diagnose
from wdsopt.sizing.diagnosis.unfixable import unfixable_obstacles
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.space import Action
from wdsopt.units import Units
from wdsopt.wording import counted


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedDesign(WithSideEffects):
    """A design that has been written into the network and checked with EPANET.

    Attributes
    ----------
    problem
        The problem that it is a design for.
    design
        The option chosen for each decision of `problem.space`. `diameters_m` is easier to read.
    cost
        The cost of the pipes, in the catalogue's currency, plus `energy_cost`.
    network
        The network with the design applied.
    check
        What EPANET found when it solved `network`.
    """

    problem: SizingProblem = field(repr=False)
    design: np.ndarray = field(repr=False)
    cost: float
    network: Network = field(repr=False)
    check: DesignCheck = field(repr=False)

    @property
    def energy_cost(self) -> float:
        """The present value of pumping, which `cost` includes. Zero without an energy price."""
        return self.problem.cost_per_kwh * self.check.pump_kwh

    @property
    def pipe_cost(self) -> float:
        """The cost of the pipes alone, without pumping."""
        return self.cost - self.energy_cost

    @property
    def plan(self) -> Plan:
        """The design as changes to the user's file. Their price is `pipe_cost`."""
        problem, space = self.problem, self.problem.space
        prices = Prices(problem.catalogue, energy=problem.energy)
        return study_plan(problem.network, space.changes(self.design), space.settings, prices)

    @property
    def feasible(self) -> bool:
        """Whether EPANET finds that the design meets every limit."""
        return self.check.feasible

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Why the design fails the limits, as `diagnose` finds. Empty if it is feasible."""
        return () if self.feasible else diagnose(self.problem, self.check)

    def verdict(self, units: Units | None = None) -> str:
        """Describe the check, obstacles and side effects, in `units` or else the network's own."""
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

    def _today_and_after(self) -> tuple[Network, Network, Needs] | None:
        problem = self.problem
        return (problem.space.base, self.network, problem.needs) if self.check.solved else None

    @property
    def diameters_m(self) -> dict[str, float]:
        """The diameter of each sized, replaced or added pipe, by its id in `network`."""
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
    """The best design that `size_pipes` found, checked with EPANET.

    It also has the attributes of `CheckedDesign` and `StudyResult`.

    Attributes
    ----------
    engine
        The name of the solver that the search used.
    engine_note
        Why that solver was used.
    alternatives
        The next best distinct designs, each with the `cost` and `violation` that the search's
        solver gave it. They are not checked with EPANET.
    pressure_gap_m
        On a ΔQ variant, its pressure minus EPANET's at each junction. Otherwise None.
    purposes
        For each pipe that a reinforcement changes, what fails worst without the change, such as
        ``("hydrant", "J-12")``. Pipes for which nothing was found are left out.
    meets_the_rest
        Whether the design is infeasible only where no pipe can help, and is no worse than today
        there.
    """

    engine: str
    engine_note: str = field(repr=False)
    alternatives: tuple[Candidate, ...] = field(repr=False)
    pressure_gap_m: np.ndarray | None = field(default=None, repr=False)
    purposes: Mapping[str, tuple[str, str]] = field(default_factory=dict, repr=False)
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
        verdict = f"Not met at {beyond}, where no pipe can help."
        if not self.problem.network.is_unsized:
            verdict += " They are kept about as they are."
        verdict += f" All other limits are met, checked with EPANET{self.check.scope}."
        return " ".join((verdict, *self.check.warnings))

    @property
    def _is_usable(self) -> bool:
        return self.feasible or self.meets_the_rest

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Why the design fails the limits. Empty if it is feasible.

        The failures of a ΔQ variant's design are not diagnosed, since they come from the variant's
        error and a longer search would not remove them.
        """
        if self.feasible:
            return ()
        if self.meets_the_rest:
            return unfixable_obstacles(self.problem)
        return diagnose(self.problem, self.check if self.pressure_gap_m is None else None)


def checked_design(
    problem: SizingProblem, design: np.ndarray, *, quickly: bool = False
) -> CheckedDesign:
    """Apply a design to the network, check it with EPANET and price it."""
    network = problem.space.apply(design)
    check = check_network(problem.loadings, network, quickly=quickly)
    return CheckedDesign(
        problem=problem,
        design=design,
        cost=float(problem.space.cost(design)) + problem.cost_per_kwh * check.pump_kwh,
        network=network,
        check=check,
    )
