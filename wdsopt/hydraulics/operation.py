"""Run a network for days with EPANET's quality solver: pumping, water age and tank turnover."""

import ctypes
import math
import time
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.library import (
    QUALITY_STEP,
    RESET_FLOWS,
    AnalysisOption,
    LinkValue,
    NodeValue,
    TimeValue,
)
from wdsopt.hydraulics.model_reader import read_pattern
from wdsopt.hydraulics.project import EpanetError, Project
from wdsopt.hydraulics.repeating import cycle_days, with_recurring_schedule
from wdsopt.monitoring import checkpoint, stop_requested
from wdsopt.network.connectivity import never_renewed
from wdsopt.network.model import Network, NodeKind
from wdsopt.network.patterns import inflow_junctions
from wdsopt.units import DAY_S, Quantity

MOST_DAYS = 60
#: Water that was there at the start counts as new. In a mixed tank, 2 % of it is left after four
#: times the age, so an age is taken as converged once the run is that long.
_SETTLING = 4.0
_USUAL_DAYS, _LOOSENING = 40, 4.0
_AGE = 2  # EN_AGE
_SOLVE_WORK = 12  # the cost of a hydraulic solve, in quality steps


@dataclass(frozen=True, eq=False)
class Operation:
    """Pumping, water age and tank turnover, from a run of many days.

    Pumping is averaged over the file's own period, as in EPANET's energy report.

    Attributes
    ----------
    pump_kwh_per_day
        Each pump's energy use.
    pump_cost_per_day
        Each pump's energy cost, at the prices in the file's `[ENERGY]` section.
    pump_hours_per_day
        Each pump's running time.
    demand_charge
        The file's charge for the peak power of all pumps.
    highest_head_m
        Each node's highest head over the file's period.
    days
        The whole days simulated for water age. If it is 0, ages and turnover are NaN.
    age_h
        Each node's highest water age in the last `cycle_days`. It is NaN where no reservoir or
        inflow renews the water.
    mean_age_h
        The mean age of the water that consumers drew in the later half of the days, weighted by
        volume. One day's would depend on the phase of pumps whose cycle lasts longer.
    turnover_per_day
        The volume that each tank releases per day, as a fraction of the mean volume that it holds.
    cycle_days
        The days that the longest pattern or schedule takes to run once.
    source_age_h
        The age of the youngest water that enters the network, which the ages include.
    """

    pump_kwh_per_day: np.ndarray = field(repr=False)
    pump_cost_per_day: np.ndarray = field(repr=False)
    pump_hours_per_day: np.ndarray = field(repr=False)
    demand_charge: float
    highest_head_m: np.ndarray = field(repr=False)
    days: int
    age_h: np.ndarray = field(repr=False)
    mean_age_h: float
    turnover_per_day: np.ndarray = field(repr=False)
    cycle_days: int = 1
    source_age_h: float = 0.0

    @property
    def is_lower_bound(self) -> np.ndarray:
        """For each node, whether its age would still rise in a longer run."""
        return _is_unsettled(self.age_h - self.source_age_h, self.days, self.cycle_days)


def _is_unsettled(aged_h: np.ndarray, days: int, cycle_days: int) -> np.ndarray:
    """Whether the last cycle began too early for water that has aged so much in the network."""
    return (days < cycle_days) | (_SETTLING * aged_h > 24 * (days - cycle_days + 1))


class Effort(NamedTuple):
    """The budget and accuracy of a water age run. It ends with the last day that fits."""

    work: float  # links × quality steps
    #: Wall time. Slow water keeps many segments in each pipe, which `work` does not predict.
    seconds: float = math.inf
    least_step_s: int = 1  # for quality, if the file's is shorter
    tolerance_h: float = 0.01  # below which segments merge: EPANET's default


def operate(network: Network, effort: Effort, days: int | None = None) -> Operation:
    """Simulate water age for `days`, or else until it has converged at consumers and tanks.

    While days take too long for the `effort`, its tolerance is loosened, to an hour at most.
    The file's own period repeats.
    """
    times = network.times
    end_s = DAY_S * max(days or MOST_DAYS, math.ceil(times.duration_s / DAY_S))
    with Project.of(with_recurring_schedule(network, end_s)) as project:
        source_age_h = _set_initial_ages(project, network)
        step_s = _set_up(project, end_s, effort)
        pumping, ages = _Pumping(project, network), _Ages(project, network, source_age_h)
        time_s, work, is_wanted, started = 0, 0.0, True, time.perf_counter()
        highest = np.full(len(network.nodes), -np.inf)
        while is_wanted or time_s < times.duration_s:
            try:
                project.get_int("EN_runH")
                project.get_int("EN_runQ")
                power_kw = project.link_values(LinkValue.POWER) if pumping.covers(time_s) else None
                ages.read()
                if time_s <= times.duration_s:
                    highest = np.maximum(highest, project.node_values(NodeValue.HEAD))
                length_s = project.get_int("EN_nextH")
                project.get_int("EN_nextQ")
            except EpanetError:
                break
            if power_kw is not None:
                pumping.add(power_kw, time_s, length_s)
            ages.add(length_s)
            if not length_s:
                break
            before_s, time_s = time_s, time_s + length_s
            work += len(network.links) * (_SOLVE_WORK + length_s / step_s)
            late = (time.perf_counter() - started) / effort.seconds
            spent = max(work / effort.work, late)
            if time_s // DAY_S > before_s // DAY_S and is_wanted:
                ages.end_day()
                is_done = ages.days >= days if days else ages.have_converged
                is_wanted = not (is_done or spent * (1 + 1 / ages.days) > 1)
                if late > ages.days / _USUAL_DAYS:
                    loosened = _LOOSENING * project.get_float(
                        "EN_getoption", AnalysisOption.QUALITY_TOLERANCE
                    )
                    project.call(
                        "EN_setoption", AnalysisOption.QUALITY_TOLERANCE, min(loosened, 1.0)
                    )
            is_wanted = is_wanted and spent < 2 and not stop_requested()
            checkpoint(min(max(spent, time_s / (MOST_DAYS * DAY_S)), 1.0))
        project.call("EN_closeQ")
    highest_m = highest * network.units[Quantity.LENGTH].si
    return Operation(
        *pumping.totals(),
        highest_head_m=highest_m,
        days=ages.days,
        age_h=ages.highest_h,
        mean_age_h=ages.mean_h,
        turnover_per_day=ages.turnover,
        cycle_days=ages.cycle_days,
        source_age_h=source_age_h,
    )


def _set_initial_ages(project: Project, network: Network) -> float:
    """Model age, with the network full of the youngest source's water. Return that water's age.

    A reservoir's initial quality is the age of its water only if the file models age itself.
    """
    quality, _ = project.get("EN_getqualtype", kinds=(ctypes.c_int, ctypes.c_int))
    given = project.node_values(NodeValue.INITIAL_QUALITY)
    is_source = (network.nodes.kind == NodeKind.RESERVOIR) & (quality == _AGE)
    youngest_h = 0.0
    if is_source.any() and not inflow_junctions(network):
        youngest_h = float(given[is_source].min())
    project.call("EN_setqualtype", _AGE, b"", b"", b"")
    ages_h = np.where(is_source, given, youngest_h)
    for node in np.flatnonzero(ages_h != given).tolist():
        project.set_node(node, NodeValue.INITIAL_QUALITY, ages_h[node])
    return youngest_h


def _set_up(project: Project, duration_s: int, effort: Effort) -> int:
    """Set the project up for water age, and return the quality step in seconds."""
    further = max(project.get_float("EN_getoption", AnalysisOption.UNBALANCED), 0.0)
    project.call("EN_setoption", AnalysisOption.UNBALANCED, further)
    project.call("EN_settimeparam", TimeValue.DURATION, duration_s)
    project.call("EN_setoption", AnalysisOption.QUALITY_TOLERANCE, effort.tolerance_h)
    step_s = max(project.get_int("EN_gettimeparam", QUALITY_STEP), effort.least_step_s)
    project.call("EN_settimeparam", QUALITY_STEP, step_s)
    project.open_solver()
    project.call("EN_initH", RESET_FLOWS)
    project.call("EN_openQ")
    project.call("EN_initQ", 0)
    return step_s


class _Pumping:
    """Accumulates each pump's energy, cost and running hours over the file's period."""

    def __init__(self, project: Project, network: Network) -> None:
        self._times, self._links = network.times, [pump.link for pump in network.pumps]
        self._sums, self._peak_kw = np.zeros((3, len(self._links))), 0.0
        options = AnalysisOption.PRICE, AnalysisOption.PRICE_PATTERN, AnalysisOption.DEMAND_CHARGE
        price, pattern, self._charge = (project.get_float("EN_getoption", one) for one in options)
        own_prices = project.link_values(LinkValue.PRICE)[self._links]
        own_patterns = project.link_values(LinkValue.PRICE_PATTERN)[self._links]
        self._tariffs = [
            (own_price or price)
            * np.array(read_pattern(project, int(own_pattern or pattern)) or [1.0])
            for own_price, own_pattern in zip(own_prices, own_patterns, strict=True)
        ]

    def covers(self, time_s: int) -> bool:
        return bool(self._links) and time_s < max(self._times.duration_s, 1)

    def add(self, power_kw: np.ndarray, time_s: int, length_s: int) -> None:
        """Add one time step. A steady-state file's one instant stands for the whole day."""
        times, power_kw = self._times, power_kw[self._links]
        share = length_s / times.duration_s if times.duration_s else 1.0
        period = (time_s + times.pattern_start_s) // times.pattern_step_s
        prices = np.array([tariff[period % len(tariff)] for tariff in self._tariffs])
        self._sums += 24 * share * np.array([power_kw, power_kw * prices, power_kw > 0])
        self._peak_kw = max(self._peak_kw, float(power_kw.sum()))

    def totals(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        return self._sums[0], self._sums[1], self._sums[2], self._charge * self._peak_kw


class _Ages:
    """Accumulates water age and turnover by day, and keeps the figures up to the last whole one."""

    def __init__(self, project: Project, network: Network, source_age_h: float) -> None:
        self._project, self._junctions = project, network.nodes.junction_count
        self._tanks = [tank.node for tank in network.tanks]
        self._watched = np.append(np.flatnonzero(network.has_demand), self._tanks).astype(int)
        self._link_ends = network.links.start, network.links.end
        self._source_age_h = source_age_h
        self._has_no_age = never_renewed(network)
        self._flow_unit = network.units[Quantity.FLOW].si
        self._volume_unit = network.units[Quantity.LENGTH].si ** 3
        self.days, self.mean_h = 0, math.nan
        self.highest_h = np.full(len(network.nodes), np.nan)
        self.turnover = np.full(len(self._tanks), np.nan)
        self.cycle_days = cycle_days(network)
        self._highest_h = np.zeros(len(network.nodes))
        self._daily_highest_h = deque[np.ndarray](maxlen=self.cycle_days)
        self._drawn = [np.zeros(2)]  # for each day: m³ × age, and m³
        self._tank_sums = np.zeros((2, len(self._tanks)))  # m³ released, and m³ × days held

    @property
    def have_converged(self) -> bool:
        aged_h = self.highest_h[self._watched] - self._source_age_h
        return not _is_unsettled(aged_h, self.days, self.cycle_days).any()

    def read(self) -> None:
        project = self._project
        self._age_h = project.node_values(NodeValue.QUALITY)
        self._demand_m3s = project.node_values(NodeValue.DEMAND) * self._flow_unit
        volumes = (
            project.get_float("EN_getnodevalue", n + 1, NodeValue.TANK_VOLUME) for n in self._tanks
        )
        self._held_m3 = np.array(list(volumes)) * self._volume_unit
        self._outflow_m3s = self._tank_outflows_m3s()

    def _tank_outflows_m3s(self) -> np.ndarray:
        """What leaves each tank by all its links, though as much may enter by another."""
        flow_m3s = self._project.link_values(LinkValue.FLOW) * self._flow_unit
        upstream = np.where(flow_m3s > 0, *self._link_ends)
        return np.bincount(upstream, np.abs(flow_m3s), self._project.node_count)[self._tanks]

    def add(self, length_s: int) -> None:
        np.maximum(self._highest_h, self._age_h, out=self._highest_h)
        drawn_m3 = self._demand_m3s[: self._junctions].clip(min=0) * length_s
        drawn_m3[self._has_no_age[: self._junctions]] = 0
        self._drawn[-1] += drawn_m3 @ self._age_h[: self._junctions], drawn_m3.sum()
        self._tank_sums += self._outflow_m3s * length_s, self._held_m3 * length_s / DAY_S

    def end_day(self) -> None:
        self.days += 1
        self._daily_highest_h.append(self._highest_h)
        self._highest_h = np.zeros(len(self._highest_h))
        self.highest_h = np.where(self._has_no_age, np.nan, np.max(self._daily_highest_h, axis=0))
        aged, drawn_m3 = np.sum(self._drawn[self.days // 2 :], axis=0).tolist()
        self.mean_h = aged / drawn_m3 if drawn_m3 else math.nan
        self._drawn.append(np.zeros(2))
        released_m3, held = self._tank_sums
        self.turnover = released_m3 / np.where(held > 0, held, np.nan)
        self.turnover[self._has_no_age[self._tanks]] = np.nan
        if self.days == 1:  # its levels are the file's, and not those of the daily cycle
            self._tank_sums[:] = 0
