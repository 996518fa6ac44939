"""The network without the tank: what every site is measured against."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.scenarios import whole_period
from wdsopt.hydraulics.simulation import Simulation, record, simulate
from wdsopt.needs.requirements import Requirements
from wdsopt.network.connectivity import never_supplied, unsupplied_notes
from wdsopt.tanks.added import WithTank, add_tank
from wdsopt.tanks.ranking.periods import MOST_PERIODS, Period, TankSimulator
from wdsopt.tanks.ranking.problem import NO_TOP_M, Score, TankProblem
from wdsopt.units import DAY_S
from wdsopt.wording import named

AUDITED_DAYS = 7  # over which a built tank's gain is measured
_FEWEST_TANKS_TO_BATCH = 2


@dataclass(frozen=True, eq=False)
class Baseline:
    """The network's pressures and scores without the new tank, and the simulators for sites."""

    problem: TankProblem
    scored: np.ndarray = field(repr=False)  # for each junction, whether it counts
    average_pressure_m: np.ndarray = field(repr=False)  # NaN at a junction that is ever cut off
    pressure_range_m: np.ndarray = field(repr=False)  # a row of lowest and one of highest
    ceiling_m: float  # the highest head that anything in the network reaches or can hold
    periods: tuple[Period, ...] = field(repr=False)  # one after another, while they can be solved
    notes: tuple[str, ...]
    solver: Solver = Solver.CONTINUING  # for many tanks at once
    threads: int = 1  # that share each batch of them

    @property
    def score_m(self) -> float:
        """The first period's score (m)."""
        return self.periods[0].score_m

    @cached_property
    def simulation(self) -> Simulation:
        return simulate(self.problem.loaded)

    def period_count(self, days: int) -> int:
        """How many periods cover `days`, with at least one repeat where that can be solved."""
        return min(_periods_in(days, self.problem), len(self.periods))

    @cached_property
    def simulator(self) -> TankSimulator:
        """A simulator on EPANET, with one extra tank that can be moved between junctions."""
        return self.simulator_of(self._with_movable_tank)

    def simulator_for(self, tanks: int) -> TankSimulator:
        """Return the faster simulator for this number of tanks at once."""
        return self._batch_simulator if tanks >= _FEWEST_TANKS_TO_BATCH else self.simulator

    def simulator_of(self, model: WithTank, solver: Solver = Solver.CONTINUING) -> TankSimulator:
        """Return a simulator for a network that already has the new tank."""
        unbalanced = max(period.unbalanced_steps for period in self.periods)
        return TankSimulator(
            model, self.problem.score, self.scored, unbalanced, solver, self.threads
        )

    def at_consumers(
        self, model: WithTank, periods: list[Period]
    ) -> tuple[list[Period], list[Period]]:
        """The same periods without the tank and with it, scored at junctions with demand alone."""
        if self._consumers_alone is self:
            return list(self.periods[: len(periods)]), periods
        alone = self._consumers_alone
        return list(alone.periods[: len(periods)]), alone.simulator_of(model).periods(len(periods))

    @cached_property
    def _consumers_alone(self) -> "Baseline":
        problem, scored = self.problem, self.scored & self.problem.network.has_demand
        if (scored == self.scored).all() or not scored.any():
            return self
        periods = TankSimulator(problem.loaded, problem.score, scored).periods(len(self.periods))
        return replace(self, scored=scored, periods=tuple(periods))

    @property
    def consumers_score_m(self) -> float:
        """The worst period's score (m), at the junctions with demand."""
        return min(period.score_m for period in self._consumers_alone.periods)

    @cached_property
    def _batch_simulator(self) -> TankSimulator:
        return self.simulator_of(self._with_movable_tank, self.solver)

    @cached_property
    def _with_movable_tank(self) -> WithTank:
        network, diameter_m = self.problem.loaded, self.problem.diameter_m
        return add_tank(network, TankDesign(network.nodes.ids[0], 0.0, diameter_m, NO_TOP_M))

    @cached_property
    def requirements(self) -> tuple[Requirements, ...]:
        """The rules that a built tank is checked by: with the fire if there is one, and without."""
        networks = dict.fromkeys((self.problem.loaded, self.problem.everyday))
        return tuple(Requirements(network, None, has_new_tanks=True) for network in networks)

    def position(self, node: str) -> int:
        """Return a junction's index in the network."""
        return int(self.problem.network.nodes.find_junctions([node], "Tank site")[0])

    def ground_m(self, node: str) -> float:
        return float(self.problem.network.nodes.elevation_m[self.position(node)])

    def floor_m(self, node: str, elevation_factor: float) -> float:
        """Return the floor's elevation (m): ground plus factor × average pressure (Fan 2020)."""
        average_m = float(self.average_pressure_m[self.position(node)])
        gravity = self.problem.network.options.specific_gravity
        return self.ground_m(node) + elevation_factor * average_m / gravity


def _periods_in(days: int, problem: TankProblem) -> int:
    return min(max(2, math.ceil(days * DAY_S / problem.period_s)), MOST_PERIODS)


def measure_baseline(problem: TankProblem) -> Baseline:
    """Simulate the network without a new tank, for as many periods as the audit will need."""
    network = problem.loaded
    with Evaluator(network, [whole_period(network)]) as evaluator:
        nodes, (run, trace) = network.nodes, record(evaluator)
    has_pressure = np.isfinite(run.pressure_m).all(axis=0)
    is_reached = ~never_supplied(network)
    scored = has_pressure & is_reached & (network.has_demand | (problem.score is Score.MEAN))
    if not trace.solved or not scored.any():
        raise _unsolvable(run)
    running = TankSimulator(network, problem.score, scored).periods(
        _periods_in(AUDITED_DAYS, problem)
    )
    periods = tuple(period for period in running if period.solved)
    if not periods:
        raise _unsolvable(run)
    notes = [f"Without a tank: {warning}" for warning in run.warnings]
    notes += unsupplied_notes(network)
    if not has_pressure.all():
        dry = (nodes.ids[node] for node in np.flatnonzero(~has_pressure))
        subject = named("Junction", dry, ("is", "are"))
        notes.append(f"{subject} at times without a pressure, and not scored.")
    if len(periods) == 1:
        notes.append("The network cannot run a second period, so only the first is audited.")
    # Each state holds until the next step, so the steps that EPANET inserts add no weight.
    average_m = np.average(run.pressure_m[:-1], axis=0, weights=np.diff(run.times_s))
    tops_m = [nodes.elevation_m[tank.node] + tank.max_level_m for tank in network.tanks]
    return Baseline(
        problem=problem,
        scored=scored,
        average_pressure_m=np.where(is_reached, average_m, np.nan),
        pressure_range_m=np.array([run.pressure_m.min(axis=0), run.pressure_m.max(axis=0)]),
        ceiling_m=float(max([np.nanmax(run.head_m), *tops_m])),
        periods=periods,
        notes=tuple(notes),
    )


def _unsolvable(run: Simulation) -> InputError:
    return InputError(
        f"{run.network.name} cannot be simulated for the whole period even without a tank. "
        + "".join(f"{warning} " for warning in run.warnings)
        + "Correct that, lower the demand or shorten the period."
    )
