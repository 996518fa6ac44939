"""Score variants of a network against the needs: over the days, and then through each event.

Searches score many variants on the nodal solver, and the check scores one on EPANET.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import UNUSUAL, Condition, Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import (
    AS_IT_IS,
    NO_CHOICES,
    PipeChoices,
    Scenario,
    Solver,
    State,
    Variants,
)
from wdsopt.needs.events import closed_by, lasting
from wdsopt.needs.fire_tests import spare_head_m
from wdsopt.needs.requirements import Requirements
from wdsopt.network.model import Network
from wdsopt.units import DAY_S, HOUR_S

WORST_M = 100.0  # a junction that is cut off, or an event that does not balance, is so far short
_PENALTY_M_PER_M3 = 0.02  # for water that a tank gives while empty or takes while full
_MOST_STEPS = 4  # times today's: more means a new tank that shuts and reopens every minute
_SPARE_STEPS = 50  # for each part of the run
_SHORT_OF_FULL_M = 5e-4  # EPANET takes a tank as full within 0.15 mm


def violation_weights(condition: Condition) -> np.ndarray:
    """[bounded items, 2]: the violation, in m and in m/s, per unit beyond each bound."""
    measure = condition.layout.measure[condition.bounded]
    is_velocity = np.isin(measure, (Measure.LOWEST_VELOCITY, Measure.HIGHEST_VELOCITY))
    is_volume = np.isin(measure, (Measure.PHANTOM_VOLUME, Measure.OVERFILL_VOLUME))
    metres = np.where(is_volume, _PENALTY_M_PER_M3, ~is_velocity)
    metres[measure == Measure.SECONDS_WITHOUT_PRESSURE] = 1 / HOUR_S
    return np.column_stack([metres, is_velocity])


def bounded(margins_m: np.ndarray) -> np.ndarray:
    """Margins within `WORST_M` of zero. One that is unknown counts as the worst."""
    return np.nan_to_num(margins_m, nan=-WORST_M).clip(-WORST_M, WORST_M)


def shortfall_m(margins_m: np.ndarray) -> np.ndarray:
    """The sum of the negative margins along the last axis, as a positive number."""
    return (-margins_m).clip(min=0).sum(axis=-1)


def outage_margins_m(requirements: Requirements, head_m: np.ndarray) -> np.ndarray:
    """[rows, outage junctions]: the margins, from the lowest heads at all nodes.

    A siphon counts only where it hides a shortage, which is where no consumer falls short.
    """
    margins_m = bounded(head_m[:, requirements.outage_junctions] - requirements.outage_heads_m)
    consumers_m, mains_m = np.split(margins_m, [len(requirements.consumers)], axis=1)
    is_siphon = (mains_m < 0) & (consumers_m >= 0).all(axis=1, keepdims=True)
    return np.hstack([consumers_m, np.where(is_siphon, mains_m, WORST_M)])


class EventScore(NamedTuple):
    """The margins in events, with a row for each variant."""

    fire_m: np.ndarray  # [rows, hydrants]: the least head to spare
    outage_m: np.ndarray  # [rows, starts, outage junctions]: see `outage_margins_m`
    case_m: np.ndarray  # [rows, loading cases, consumers]
    lowest_m: np.ndarray  # [rows, tanks]: each tank's lowest head in any event
    peak_flow_m3s: np.ndarray  # [rows, tanks]: likewise its greatest flow
    outage_solved: np.ndarray  # [rows, starts]

    def with_daily(self, daily_m: np.ndarray) -> np.ndarray:
        """[rows, items]: consumers day by day, hydrants, and consumers in their worst event."""
        events_m = np.concatenate([self.outage_m[..., : daily_m.shape[1]], self.case_m], axis=1)
        worst_m = events_m.min(axis=1) if events_m.shape[1] else daily_m[:, :0]
        return np.hstack([bounded(daily_m), self.fire_m, worst_m])


class EventRunner:
    """Runs events from given states: fires, outages and the loading cases."""

    def __init__(
        self,
        requirements: Requirements,
        network: Network,
        solver: Solver,
        threads: int,
        *,
        choices: PipeChoices = NO_CHOICES,
        hydrants: Sequence[int] | np.ndarray = (),
        starts_s: Sequence[int] | None = None,
        with_cases: bool = False,
        fire_span_s: int | None = None,
    ) -> None:
        """`hydrants` are positions among the fires. Outages start at `starts_s`, or at any hour."""
        self._requirements = requirements
        self._solver = solver
        self.hydrants = np.array(hydrants, int)
        scenarios: list[Scenario] = []
        if fires := requirements.fires:
            scenarios += fires.only(self.hydrants).scenarios(fire_span_s)
        cases = requirements.case_conditions(network) if with_cases else ()
        scenarios += [case.scenario for case in cases]
        self._case_heads_m = [case.min_head_m[requirements.consumers] for case in cases]
        self._at_peak = range(len(scenarios))
        self.starts_s: tuple[int, ...] = ()
        if outages := requirements.outages:
            self.starts_s = outages.starts_s if starts_s is None else tuple(starts_s)
            closed = closed_by(requirements.needs.outage, network)
            for start_s in self.starts_s:
                event = lasting(network, start_s, outages.span_s, requirements.is_unbalanced_today)
                scenarios.append(replace(event, closed_links=closed))
        self._evaluator = Evaluator(
            network, scenarios, choices, solver=solver, threads=threads, unwanted=UNUSUAL
        )

    def close(self) -> None:
        self._evaluator.close()

    @property
    def times_s(self) -> set[int]:
        """The times at which events start, and so need the network's state."""
        return {scenario.start_s for scenario in self._evaluator.scenarios}

    @property
    def work(self) -> int:
        """Links × steps of one variant."""
        return sum(map(self._evaluator.work, range(len(self._evaluator.scenarios))))

    def run(
        self, variants: Variants, states: Mapping[int, State], peak_state: State | None
    ) -> EventScore:
        """Fires and loading cases start from `peak_state`, and outages from their `states`."""
        requirements = self._requirements
        layout = self._evaluator.layout
        consumers = requirements.consumers
        lowest_m = np.full((variants.rows, len(layout.tanks)), np.inf)
        peak_flow_m3s = np.zeros_like(lowest_m)

        def heads_m(numbers: Sequence[int], start: State | None) -> np.ndarray:
            """[rows, scenarios, nodes]: the lowest heads, or NaN where a run is unsolved."""
            if not numbers:
                return np.zeros((variants.rows, 0, len(self._evaluator.network.nodes)))
            solved, values = self._solve(variants, numbers, start)
            head_m = values[..., layout[Measure.LOWEST_HEAD]]
            np.fmin(lowest_m, head_m[..., layout.tanks].min(axis=1), out=lowest_m)
            flow_m3s = values[..., layout[Measure.PEAK_TANK_FLOW]].max(axis=1)
            np.fmax(peak_flow_m3s, flow_m3s, out=peak_flow_m3s)
            return np.where(solved[..., None], head_m, np.nan)

        fire_heads_m, case_heads_m = np.split(
            heads_m(self._at_peak, peak_state), [len(self.hydrants)], axis=1
        )
        fire_m = np.zeros((variants.rows, 0))
        if requirements.fires:
            fire_m = spare_head_m(requirements.fires, fire_heads_m, self.hydrants).min(axis=-1)
        case_m = case_heads_m[..., consumers] - np.reshape(self._case_heads_m, (-1, len(consumers)))
        outage_m = np.zeros((variants.rows, len(self.starts_s), len(requirements.outage_junctions)))
        outage_solved = np.ones(outage_m.shape[:2], bool)
        for number, start_s in enumerate(self.starts_s):
            head_m = heads_m([len(self._at_peak) + number], states[start_s])
            outage_m[:, number] = outage_margins_m(requirements, head_m[:, 0])
            outage_solved[:, number] = ~np.isnan(head_m[:, 0, 0])
        margins_m = bounded(fire_m), outage_m, bounded(case_m)
        return EventScore(*margins_m, lowest_m, peak_flow_m3s, outage_solved)

    def _solve(
        self, variants: Variants, numbers: Sequence[int], start: State | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether each run is solved, and its measures.

        EPANET's first guess can shut a full tank that should supply, and then it may not balance.
        So such a run is made again with the tanks just short of full.
        """
        solved, values, *_ = self._evaluator.evaluate(variants, numbers, start=start)
        if solved.all() or start is None or self._solver is Solver.NODAL:
            return solved, values
        lower = start._replace(tank_head_m=start.tank_head_m - _SHORT_OF_FULL_M)
        again = self._evaluator.evaluate(variants, numbers, start=lower)
        return solved | again.solved, np.where(solved[..., None], values, again.values)


class Score(NamedTuple):
    """The days and events of a batch, with a row for each variant."""

    layout: MeasureLayout
    parts: dict[int, np.ndarray]  # the measures of each part of the run, by its start
    states: dict[int, State]  # at the end of each part, and at the start of each event
    peak_state: State | None  # that the fires started from
    events: EventScore
    margins_m: np.ndarray  # see `EventScore.with_daily`
    broken: np.ndarray  # the violation of all other limits and rules; infinite if unsolved

    def between(self, start_s: float = 0, end_s: float = np.inf) -> np.ndarray:
        """[rows, items]: the measures over the parts that start in this time."""
        return _joined(self.layout, self.parts, start_s, end_s)


class Scorer:
    """A continuous run of several days, in parts, so that events can start from its states."""

    def __init__(
        self,
        requirements: Requirements,
        network: Network,
        solver: Solver,
        threads: int,
        *,
        choices: PipeChoices = NO_CHOICES,
        days: int | None = None,
        hydrants: Sequence[int] | np.ndarray = (),
        starts_s: Sequence[int] | None = None,
        with_cases: bool = False,
        kept_s: Collection[int] = (),
    ) -> None:
        """A search may look at fewer `days` than are judged. `kept_s` are further states to keep.

        The other arguments are as for `EventRunner`.
        """
        self._requirements = requirements
        self._condition = condition = requirements.longest_condition(network, solver)
        self.events = EventRunner(
            requirements,
            condition.network,
            solver,
            threads,
            choices=choices,
            hydrants=hydrants,
            starts_s=starts_s,
            with_cases=with_cases,
        )
        end_s = condition.scenario.end_s if days is None else days * DAY_S
        before_s = {time_s: _last_sure_step_s(network, time_s) for time_s in self.events.times_s}
        times_s = sorted({0, end_s, *before_s.values(), *kept_s})
        self._parts = [self._part(start_s, end_s) for start_s, end_s in pairwise(times_s)]
        # Only events end on time. So a run of that kind leads to a start that the steps may miss.
        self._lead_ins = [
            replace(self._part(step_s, time_s), is_event=True)
            for time_s, step_s in before_s.items()
            if step_s < time_s
        ]
        self._evaluator = Evaluator(
            condition.network,
            [*self._parts, *self._lead_ins],
            choices,
            solver=solver,
            threads=threads,
            unwanted=[Measure.MEAN_HEAD],
        )
        is_consumer = np.isin(condition.bounded, requirements.consumers)  # lowest heads come first
        self._weights = violation_weights(condition).sum(axis=1) * ~is_consumer

    def close(self) -> None:
        self._evaluator.close()
        self.events.close()

    @property
    def work(self) -> int:
        """Links × steps of one variant."""
        parts = range(len(self._evaluator.scenarios))
        return sum(map(self._evaluator.work, parts)) + self.events.work

    def run(self, variants: Variants = AS_IT_IS) -> Score:
        requirements = self._requirements
        condition = self._condition
        layout = self._evaluator.layout
        solved = np.ones(variants.rows, bool)
        states: dict[int, State] = {}
        parts: dict[int, np.ndarray] = {}
        for number, part in enumerate(self._parts):
            found = self._evaluator.evaluate(
                variants,
                (number,),
                start=states.get(part.start_s),
                velocities=condition.limits_velocity,
            )
            solved &= found.solved[:, 0]
            states[part.end_s] = found.state
            parts[part.start_s] = found.values[:, 0]
        for number, lead_in in enumerate(self._lead_ins, len(self._parts)):
            found = self._evaluator.evaluate(variants, (number,), start=states.get(lead_in.start_s))
            states[lead_in.end_s] = found.state
        values = _joined(layout, parts)
        peak_state = states.get(requirements.fire_time_s)
        if peak_state:
            peak_state = requirements.fire_start(peak_state, layout, values)
        events = self.events.run(variants, states, peak_state)
        consumers = requirements.consumers
        daily_m = values[:, consumers] - condition.min_head_m[consumers]
        excess = np.nan_to_num(condition.excess(values)).clip(0, 1e9)
        siphons_m = events.outage_m[..., len(consumers) :].min(axis=1, initial=0.0)
        broken = np.where(solved, excess @ self._weights + shortfall_m(siphons_m), np.inf)
        return Score(layout, parts, states, peak_state, events, events.with_daily(daily_m), broken)

    def _part(self, start_s: int, end_s: int) -> Scenario:
        whole = self._condition.scenario
        most_steps = whole.most_steps
        if self._requirements.has_new_tanks:
            usual_steps = self._requirements.steps_today * (end_s - start_s) / whole.end_s
            most_steps = int(_MOST_STEPS * usual_steps) + _SPARE_STEPS
        return replace(whole, start_s=start_s, end_s=end_s, state_at_s=end_s, most_steps=most_steps)


def _last_sure_step_s(network: Network, time_s: int) -> int:
    """The last time up to this one at which every run has a step, whatever its controls do.

    EPANET stops at each report, and at each change of patterns if these start at time 0.
    """
    times = network.times
    if time_s <= 1:  # it stands for time 0
        return time_s
    steps_s = [times.report_step_s]
    if not times.pattern_start_s:
        steps_s.append(times.pattern_step_s)
    return max(time_s - time_s % step_s for step_s in steps_s)


def _joined(
    layout: MeasureLayout,
    parts: Mapping[int, np.ndarray],
    start_s: float = 0,
    end_s: float = np.inf,
) -> np.ndarray:
    within = (values for time_s, values in parts.items() if start_s <= time_s < end_s)
    return reduce(layout.joined, within)
