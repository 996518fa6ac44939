"""Write tanks into the user's network, and check the need with EPANET."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.changes.plan import Plan
from wdsopt.hydraulics.demands import with_extra_demand
from wdsopt.hydraulics.restart import shut_for_good, started_at
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.hydraulics.simulation import simulate
from wdsopt.hydraulics.threads import submit
from wdsopt.needs.check import DesignCheck, check_network
from wdsopt.needs.definition import Needs
from wdsopt.needs.findings import TOLERANCE, Finding, Limit
from wdsopt.network.model import Network
from wdsopt.tanks.duty import TankDuty, plan_of
from wdsopt.tanks.planned import PlannedTank, with_tanks
from wdsopt.tanks.storage.days import EMPTY_M, DaysOutcome, MultiDayRun
from wdsopt.tanks.storage.need import Need
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.trials import REFILL_TOLERANCE_M, ZIGZAG_M, lowest_heads_m


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedTanks(WithSideEffects):
    """Tanks written into the user's network, and EPANET's check of the need.

    Attributes
    ----------
    problem
        The need that was checked.
    tanks
        The new tanks, if any.
    duties
        How each of them operates.
    network
        The network with the tanks, as it is exported.
    check
        The check over all days and events. Its simulation covers the file's own period.
    events
        The worst fire and the worst outage, by file stem, as networks that start at that time.
    """

    problem: StorageProblem = field(repr=False)
    tanks: tuple[PlannedTank, ...]
    duties: tuple[TankDuty, ...]
    network: Network = field(repr=False)
    check: DesignCheck = field(repr=False)
    events: Mapping[str, Network] = field(repr=False)

    @property
    def cost(self) -> float:
        """Price of all the new tanks, with their mains."""
        return sum(tank.cost for tank in self.tanks)

    @property
    def plan(self) -> Plan:
        """The new tanks, as changes to the user's file. Their price is `cost`."""
        return plan_of(self.problem, self.tanks, self.duties, self.problem.study_settings)

    @property
    def short(self) -> tuple[str, ...]:
        """The junctions and hydrants at which the need is not met, the worst first."""
        return tuple(dict.fromkeys(one.element for one in self.check.violations if is_of_need(one)))

    @property
    def flaws(self) -> tuple[Finding, ...]:
        """Violations of other rules than the need, such as a tank that does not refill."""
        return tuple(one for one in self.check.violations if not is_of_need(one))

    def _remedies(self) -> Mapping[str, str]:
        return {
            "fire_flow": "To prevent it, add a fire flow to the need.",
            "water_age": "To lessen it, set a minimum turnover.",
            "pressure": "To prevent it, set a maximum pressure.",
        }

    def _today_and_after(self) -> tuple[Network, Network, Needs] | None:
        problem = self.problem
        return (problem.everyday, self.network, problem.needs) if self.check.solved else None


def is_of_need(finding: Finding) -> bool:
    return finding.limit in (Limit.MIN_PRESSURE, Limit.FIRE_FLOW)


def check_tanks(need: Need, tanks: Sequence[PlannedTank], hydrants: np.ndarray) -> CheckedTanks:
    """Check the need, and the new tanks' levels. Those are followed in the fires at `hydrants`."""
    problem = need.problem
    network, ids = with_tanks(problem.everyday, tanks)
    days = MultiDayRun(need, network, Solver.CONTINUING, 1, hydrants=hydrants, kept_s=[need.fire_s])
    running = submit(days.run)
    check = check_network(need.requirements, network, score=lambda: running.result().score)
    found = running.result()
    flaws = (one for one in _of_tanks(need, tanks, ids, found) if one.margin < -TOLERANCE)
    violations = sorted([*check.violations, *flaws], key=lambda one: one.margin)
    check = replace(check, violations=tuple(violations), simulation=simulate(network))
    if found.zigzag_m.max(initial=0) > 2 * ZIGZAG_M:
        unsteady = "Its level jumps up and down from step to step: it is too narrow."
        check = replace(check, solved=False, warnings=(*check.warnings, unsteady))
    return CheckedTanks(
        problem=problem,
        tanks=tuple(tanks),
        duties=tuple(_duties(tanks, ids, found)),
        network=network,
        check=check,
        events=dict(_event_files(need, network, hydrants, found)) if check.solved else {},
    )


def _duties(
    tanks: Sequence[PlannedTank], ids: Sequence[str], found: DaysOutcome
) -> Iterator[TankDuty]:
    for number, (tank, name) in enumerate(zip(tanks, ids, strict=True)):
        floor_m = tank.design.elevation_m
        low_m, high_m = (
            float(one[0, number]) - floor_m for one in (found.daily_low_m, found.refilled_m)
        )
        held_m3 = found.held_m3(0, number, tank.design)
        yield TankDuty(name, low_m, high_m, float(found.released_m3[0, number]) / held_m3)


def _of_tanks(
    need: Need, tanks: Sequence[PlannedTank], ids: Sequence[str], found: DaysOutcome
) -> Iterator[Finding]:
    """Each tank's reserve, refill and turnover. One set by hand need not fill, if it holds."""
    areas_m2 = np.array([tank.design.area_m2 for tank in tanks])
    lowest_m = lowest_heads_m(found, need.reserve_m3, areas_m2)[0]
    for number, (tank, name) in enumerate(zip(tanks, ids, strict=True)):
        floor_m = tank.design.elevation_m
        level_m, daily_m = float(lowest_m[number]) - floor_m, found.daily_low_m[0, number] - floor_m
        when = ""
        if daily_m >= EMPTY_M:
            when = "with its fire reserve drawn" if need.reserve_m3 else "in the outage"
        yield Finding(Limit.TANK_RESERVE, name, level_m, EMPTY_M, level_m - EMPTY_M, when)
        refilled_m = float(found.refilled_m[0, number]) - floor_m
        before_m = min(float(found.earlier_m[0, number]), tank.top_m) - floor_m - REFILL_TOLERANCE_M
        yield Finding(Limit.TANK_REFILL, name, refilled_m, before_m, refilled_m - before_m, "")
        released_m3 = float(found.released_m3[0, number])
        least_m3 = need.problem.min_turnover_per_day * found.held_m3(0, number, tank.design)
        yield Finding(Limit.TANK_TURNOVER, name, released_m3, least_m3, released_m3 - least_m3, "")


def _event_files(
    need: Need, network: Network, hydrants: np.ndarray, found: DaysOutcome
) -> Iterator[tuple[str, Network]]:
    """The worst fire and the worst outage, as networks that start at that time."""
    score = found.score
    if need.fires and score.peak_state and len(hydrants):
        worst = hydrants[score.events.fire_m[0].argmin()]
        flow = {network.nodes.ids[need.fires.hydrants[worst]]: float(need.fires.flow_m3s[worst])}
        started = started_at(network, need.fire_s, score.peak_state, need.problem.fire_duration_s)
        yield "network_with_fire", with_extra_demand(started, flow)
    if outages := need.requirements.outages:
        start_s = outages.starts_s[score.events.outage_m[0].min(axis=1).argmin()]
        started = started_at(network, start_s, score.states[start_s], outages.span_s)
        yield "network_with_outage", shut_for_good(started, need.problem.closed_links)
