"""A storage problem's limits, fires and outages, derived from a long run of today's network."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.device_warnings import ABSURD_RISE_M, runaway_advice
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.repeating import lengthened
from wdsopt.hydraulics.scenarios import Solver, whole_period
from wdsopt.hydraulics.simulation import FLOODED, Simulation, record, without_floods
from wdsopt.needs.days import CHECK_DAYS
from wdsopt.needs.fire_flow import Fires
from wdsopt.needs.limits import Limits
from wdsopt.needs.requirements import Requirements
from wdsopt.needs.rules import DRIFT_M
from wdsopt.needs.solver_choice import choose_solver
from wdsopt.network.model import Network
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.units import DAY_S, Quantity, format_clock
from wdsopt.wording import counted, named, percent

_SLACK_M = 0.02  # by which a junction that is held to today's pressure may fall, without tanks
_LEAST_HEAD_M = 0.25  # over the need, for a tank to have any level to work in


def run_for_days(network: Network) -> Simulation:
    """Simulate the network's whole duration, keeping every step."""
    with Evaluator(network, [whole_period(network)]) as evaluator:
        run, trace = record(evaluator)
    if not trace.solved:
        raise InputError(
            f"EPANET cannot run {network.name} for {CHECK_DAYS} days, even without a tank. "
            + " ".join(run.warnings)
        )
    return without_floods(run, trace)


def overpressure_notes(run: Simulation) -> tuple[str, ...]:
    """Warn of constant-power pumps that run on against full tanks; refuse if they mostly do.

    Their head has no limit, so EPANET's pressures soar and would hide any shortage.
    """
    network = run.network
    advice = runaway_advice(network)
    pressure_m = run.pressure_m[:, network.has_demand]
    is_absurd = (pressure_m - pressure_m[0] > ABSURD_RISE_M).any(axis=1)
    if not (advice and is_absurd.any()):
        return ()
    share = np.diff(run.times_s)[is_absurd[:-1]].sum() / run.times_s[-1]
    first = format_clock(network.times.start_clock_s + run.times_s[is_absurd.argmax()])
    rise = network.units[Quantity.PRESSURE].format(ABSURD_RISE_M, 0)
    text = (
        f"Without a tank, pressures rise by over {rise} for {percent(share)} of the time, first at "
        f"{first}: {advice}"
    )
    if share > 0.5:
        raise InputError(text)
    return (text,)


class Need:
    """What the tanks must achieve. Constructing it simulates today's network for 14 days."""

    def __init__(self, problem: StorageProblem) -> None:
        self.problem, everyday = problem, problem.everyday
        self.days = max(CHECK_DAYS, math.ceil(everyday.times.duration_s / DAY_S))
        self.network = lengthened(everyday, self.days * DAY_S)
        self.today = run_for_days(self.network)
        self._overpressure = overpressure_notes(self.today)
        #: The days after which the file's demands repeat, as far as they matter here.
        self.cycle_days = min(math.ceil(everyday.times.duration_s / DAY_S), self.days // 2)
        needs = replace(problem.needs, limits=self._eased_limits())
        self.requirements = Requirements(everyday, needs, has_new_tanks=True)
        self.consumers = self.requirements.consumers
        self.fire_s = self.requirements.fire_time_s

    def choose_solver(self, engine: str) -> tuple[Solver, str]:
        """Compare the solvers over one day: over more, level controls drift apart in any two."""
        day = with_demand(self.network, duration_s=DAY_S)
        return choose_solver(day, whole_period(day), engine)

    @cached_property
    def too_high(self) -> np.ndarray:
        """Junctions that never reach the head they need. A floating tank cannot add head."""
        if self.problem.min_pressure_m is None or FLOODED in self.today.warnings:
            return np.zeros(0, int)  # a shut-in inflow reaches any head
        pressure_m = self.today.pressure_m
        wanted_m = self.problem.needs.limits.pressures_m(self.network)[0]
        is_short = np.isfinite(wanted_m) & ~(pressure_m.min(axis=0) >= wanted_m)
        return np.flatnonzero(is_short & (np.fmax.reduce(pressure_m) < wanted_m + _LEAST_HEAD_M))

    def _eased_limits(self) -> Limits:
        """The limits, with those that no tank can meet held to today's values."""
        network = self.network
        limits = self.problem.needs.limits
        low_m, high_m = limits.pressures_m(network)
        slack_m = DRIFT_M if network.has_memory else _SLACK_M
        lowest_m = self.today.pressure_m.min(axis=0)
        highest_m = self.today.pressure_m.max(axis=0)
        held = self.too_high
        if self.problem.min_pressure_m is None:
            held = np.flatnonzero(np.isfinite(low_m) & ~(lowest_m >= low_m + slack_m))
        minima_m = np.nan_to_num(lowest_m - slack_m, nan=-np.inf)
        self._over_maximum = np.flatnonzero(highest_m > high_m)
        self._too_fast_or_slow = self._pipes_beyond_limits(limits)

        def at(nodes: np.ndarray, values_m: np.ndarray) -> dict[str, float]:
            return {network.nodes.ids[node]: float(values_m[node]) for node in nodes}

        maxima_m = at(self._over_maximum, highest_m + slack_m)
        unlimited = dict.fromkeys(self._too_fast_or_slow, math.inf)
        return replace(
            limits,
            node_min_pressure_m={**limits.node_min_pressure_m, **at(held, minima_m)},
            node_max_pressure_m={**limits.node_max_pressure_m, **maxima_m},
            pipe_min_velocity_ms={**limits.pipe_min_velocity_ms, **dict.fromkeys(unlimited, 0.0)},
            pipe_max_velocity_ms={**limits.pipe_max_velocity_ms, **unlimited},
            pipe_max_gradient={**limits.pipe_max_gradient, **unlimited},
        )

    def _pipes_beyond_limits(self, limits: Limits) -> list[str]:
        """The pipes that break a limit on velocity or gradient today."""
        low_ms, high_ms = limits.velocities_ms(self.network)
        if gradient := limits.gradient_limit(self.network):
            high_ms = gradient.allowed_ms()
        if not np.isfinite([low_ms, high_ms]).any():
            return []
        velocity_ms = self.today.velocity_ms
        is_beyond = self.today.is_open & ((velocity_ms < low_ms) | (velocity_ms > high_ms))
        return [self.network.links.ids[link] for link in np.flatnonzero(is_beyond.any(axis=0))]

    @cached_property
    def min_head_m(self) -> np.ndarray:
        """The head that each consumer needs on a normal day."""
        return self.requirements.longest_condition(self.network).min_head_m[self.consumers]

    @property
    def fires(self) -> Fires | None:
        return self.requirements.fires

    @property
    def reserve_m3(self) -> float:
        """What each new tank holds for the largest fire, below its daily range."""
        cases = self.problem.loading_cases
        flows_m3s = [sum(case.fire_flows_m3s.values()) for case in cases]
        if self.fires:
            flows_m3s.append(float(self.fires.flow_m3s.max()))
        return max(flows_m3s, default=0.0) * self.problem.fire_duration_s

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self._overpressure, *self.problem.notes]
        notes += self.fires.notes(self.network) if self.fires else ()
        if count := len(self._over_maximum):
            junctions = counted(count, "junction")
            notes.append(
                f"The maximum pressure is exceeded today at {junctions}, which may stay so."
            )
        if self._too_fast_or_slow:
            pipes = named("pipe", self._too_fast_or_slow)
            notes.append(
                f"The limits on velocity and gradient are broken today, and not judged, in {pipes}."
            )
        return (*notes, *(f"Without a tank: {warning}" for warning in self.today.warnings))
