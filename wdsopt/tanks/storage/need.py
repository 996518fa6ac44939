"""A storage problem's limits, fires and outages, derived from a long run of today's network."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.scenarios import Solver, whole_period
from wdsopt.hydraulics.simulation import FLOODED, Simulation, is_flooded, record
from wdsopt.needs.fire_flow import Fires, fires_on
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.needs.requirements import Requirements
from wdsopt.needs.solver_choice import choose_solver
from wdsopt.network.model import Network
from wdsopt.network.patterns import peak_time_s
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.units import DAY_S, HOUR_S, Quantity, format_clock
from wdsopt.wording import named, percent

CHECK_DAYS = 14
# By which a junction that is held to today's pressure may fall: tanks' cycles shift.
_SLACK_M, _SLACK_WITH_TANKS_M = 0.02, 0.5
_LEAST_HEAD_M = 0.25  # over the need, for a tank to have any level to work in
_ABSURD_RISE_M = 200.0  # in a consumer's pressure, since the first instant


def run_for_days(network: Network) -> Simulation:
    """Simulate the network's whole duration, keeping every step."""
    with Evaluator(network, [whole_period(network)]) as evaluator:
        run, trace = record(evaluator)
    if not trace.solved:
        raise InputError(
            f"EPANET cannot run {network.name} for {CHECK_DAYS} days, even without a tank. "
            + " ".join(run.warnings)
        )
    # A shut-in inflow has a meaningless head, so its last valid one is used.
    known = np.where(is_flooded(network, trace.head_m), 0, np.arange(len(run.times_s))[:, None])
    return replace(run, head_m=np.take_along_axis(run.head_m, np.maximum.accumulate(known), axis=0))


def overpressure_notes(run: Simulation) -> tuple[str, ...]:
    """Warn of constant-power pumps that run on against full tanks; refuse if they mostly do.

    Their head has no limit, so EPANET's pressures soar and would hide any shortage.
    """
    network = run.network
    pumps = [network.links.ids[pump.link] for pump in network.pumps if pump.power_hp]
    pressure_m = run.pressure_m[:, network.has_demand]
    is_absurd = (pressure_m - pressure_m[0] > _ABSURD_RISE_M).any(axis=1)
    if not (pumps and is_absurd.any()):
        return ()
    share = np.diff(run.times_s)[is_absurd[:-1]].sum() / run.times_s[-1]
    first = format_clock(network.times.start_clock_s + run.times_s[is_absurd.argmax()])
    rise = network.units[Quantity.PRESSURE].format(_ABSURD_RISE_M, 0)
    text = (
        f"Without a tank, pressures rise by over {rise} for {percent(share)} of the time, first at "
        f"{first}: a pump of constant power runs on with nowhere to deliver. Give "
        f"{named('pump', pumps)} a head curve, or a control that stops at a full tank."
    )
    if share > 0.5:
        raise InputError(text)
    return (text,)


class Need:
    """What the tanks must achieve. Constructing it simulates today's network for 14 days."""

    def __init__(self, problem: StorageProblem) -> None:
        self.problem, everyday = problem, problem.everyday
        self.days = max(CHECK_DAYS, math.ceil(everyday.times.duration_s / DAY_S))
        self.network = with_demand(everyday, duration_s=self.days * DAY_S)
        self.today = run_for_days(self.network)
        self._overpressure = overpressure_notes(self.today)
        self.consumers = np.flatnonzero(everyday.has_demand)
        #: The days after which the file's demands repeat, as far as they matter here.
        self.cycle_days = min(math.ceil(everyday.times.duration_s / DAY_S), self.days // 2)
        peak_s = peak_time_s(everyday)
        #: When fires start. A day's run first lets the new tanks find their levels.
        self.fire_s = peak_s + DAY_S * (self.cycle_days == 1 or not peak_s)
        first_s = self.fire_s // DAY_S * DAY_S
        self.outage_starts_s = tuple(max(first_s + hour * HOUR_S, 1) for hour in range(24))

    def choose_solver(self, engine: str) -> tuple[Solver, str]:
        """Compare the solvers over one day: over more, level controls drift apart in any two."""
        day = with_demand(self.network, duration_s=DAY_S)
        return choose_solver(day, whole_period(day), engine)

    @cached_property
    def too_high(self) -> np.ndarray:
        """Junctions that never reach the head they need. A floating tank cannot add head."""
        wanted_m, pressure_m = self.problem.min_pressure_m, self.today.pressure_m
        if wanted_m is None or FLOODED in self.today.warnings:  # a shut-in inflow reaches any head
            return np.zeros(0, int)
        is_short = self.network.has_demand & ~(pressure_m.min(axis=0) >= wanted_m)
        return np.flatnonzero(is_short & (np.fmax.reduce(pressure_m) < wanted_m + _LEAST_HEAD_M))

    @cached_property
    def limits(self) -> Limits:
        """The pressure limits. Junctions that no tank can help are held to today's pressure."""
        problem, ids = self.problem, self.network.nodes.ids
        lowest_m, highest_m = self.today.pressure_m.min(axis=0), self.today.pressure_m.max(axis=0)
        slack_m = _SLACK_WITH_TANKS_M if self.network.has_memory else _SLACK_M
        least_m, held = problem.min_pressure_m, self.too_high
        if least_m is None:
            least_m = min(USUAL_MIN_PRESSURE_M, problem.max_pressure_m or math.inf)
            held = self.consumers[~(lowest_m[self.consumers] >= least_m + slack_m)]
        minima_m = np.nan_to_num(lowest_m[held] - slack_m, nan=-np.inf)
        over = self.consumers[highest_m[self.consumers] > (problem.max_pressure_m or math.inf)]
        return Limits(
            least_m,
            problem.max_pressure_m,
            node_min_pressure_m={ids[n]: float(m) for n, m in zip(held, minima_m, strict=True)},
            node_max_pressure_m={ids[node]: float(highest_m[node] + slack_m) for node in over},
            demand_nodes_only=True,
        )

    @cached_property
    def min_head_m(self) -> np.ndarray:
        """The head that each consumer needs, on a normal day and in an outage."""
        return self.network.head_at(self.limits.pressures_m(self.network)[0])[self.consumers]

    @cached_property
    def requirements(self) -> Requirements:
        return Requirements(self.network, self.limits, whole_period=True, tanks_keep_up=False)

    @cached_property
    def fires(self) -> Fires | None:
        requirement = self.problem.fire_flow
        fires = fires_on(self.problem.everyday, requirement) if requirement else None
        if fires is not None and not len(fires):
            raise InputError(
                "No source can feed a fire: every hydrant is below the residual pressure with no "
                "fire at all. Meet a minimum pressure first."
            )
        return fires

    @property
    def reserve_m3(self) -> float:
        """What each new tank holds for a fire, below its daily range."""
        return (
            float(self.fires.flow_m3s.max()) * self.problem.fire_duration_s if self.fires else 0.0
        )

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self._overpressure, *self.problem.notes]
        notes += self.fires.notes(self.network) if self.fires else ()
        if count := len(self.limits.node_max_pressure_m):
            notes.append(
                f"The maximum pressure is exceeded today at {count:,} junctions, which may stay so."
            )
        return (*notes, *(f"Without a tank: {warning}" for warning in self.today.warnings))
