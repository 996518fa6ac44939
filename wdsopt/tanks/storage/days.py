"""Run a network with new tanks for days, and then through the need's fires and outages."""

from collections.abc import Collection
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import AS_IT_IS, Solver, State, Variants
from wdsopt.needs.design_evaluator import violation_weights
from wdsopt.network.model import Network
from wdsopt.tanks.storage.events import EventOutcome, EventRunner, need_margins_m
from wdsopt.tanks.storage.need import Need
from wdsopt.units import DAY_S

EMPTY_M = 0.01
_MOST_STEPS = 4  # times today's: more means a tank that shuts and reopens every minute
_CYCLE_WITH_TANKS = 3  # days: level-controlled pumps can have cycles longer than a day


class DaysOutcome(NamedTuple):
    """A row for each variant. Heads have a column for each new tank."""

    margins_m: np.ndarray  # see `need_margins_m`
    broken: np.ndarray  # the violation of the check's other rules; infinite if unsolved
    daily_low_m: np.ndarray
    refilled_m: np.ndarray  # the highest in the last cycle
    earlier_m: np.ndarray  # the highest in the cycle before
    end_m: np.ndarray
    zigzag_m: np.ndarray  # in the last cycle
    flow_m3s: np.ndarray  # the greatest in the last cycle
    released_m3: np.ndarray  # a day, in the last cycle
    mean_m: np.ndarray  # roughly, in the last cycle
    events: EventOutcome
    states: dict[int, State]
    fire_state: State | None

    def held_m3(self, row: int, column: int, design: TankDesign) -> float:
        """The mean volume in a new tank of this design, in the last cycle."""
        return max(float(self.mean_m[row, column]) - design.elevation_m, EMPTY_M) * design.area_m2


class MultiDayRun:
    """A continuous run of several days, in parts, so that events can start from its states."""

    def __init__(
        self,
        need: Need,
        network: Network,
        days: int,
        events: EventRunner,
        solver: Solver,
        threads: int,
        kept_s: Collection[int] = (),
    ) -> None:
        """`network` is the need's with new tanks after its own. `kept_s` are further states."""
        self.network, self.events, self.days, self._need = network, events, days, need
        cycle = max(need.cycle_days, _CYCLE_WITH_TANKS * bool(need.network.tanks))
        self._cycle_days = min(cycle, days // 2)
        self._cycle_s = (days - self._cycle_days) * DAY_S
        self._earlier_s = self._cycle_s - self._cycle_days * DAY_S
        times_s = sorted(
            {0, self._earlier_s, self._cycle_s, days * DAY_S, *events.times_s, *kept_s}
        )
        self._condition = condition = need.requirements.period_condition(network, solver)
        usual = len(need.today.times_s) / (need.days * DAY_S)
        parts = [
            replace(
                condition.scenario,
                start_s=start,
                end_s=end,
                state_at_s=end,
                most_steps=int(_MOST_STEPS * usual * (end - start)) + 50,
            )
            for start, end in pairwise(times_s)
        ]
        self._evaluator = Evaluator(
            network, parts, solver=solver, threads=threads, unwanted=[Measure.MEAN_HEAD]
        )
        self._weights = violation_weights(condition).sum(axis=1) * ~np.isin(
            condition.bounded, need.consumers
        )
        self._new = slice(len(need.network.tanks), None)

    @property
    def work(self) -> int:
        """Links × steps of one variant."""
        return (
            sum(map(self._evaluator.work, range(len(self._evaluator.scenarios)))) + self.events.work
        )

    def run(self, variants: Variants = AS_IT_IS) -> DaysOutcome:
        evaluator, layout, need = self._evaluator, self._evaluator.layout, self._need
        solved, states, parts = np.ones(variants.rows, bool), dict[int, State](), []
        for number, scenario in enumerate(evaluator.scenarios):
            found = evaluator.evaluate(variants, (number,), start=states.get(scenario.start_s))
            solved &= found.solved[:, 0]
            states[scenario.end_s] = found.state
            parts.append(found.values[:, 0])
        last = [
            part
            for part, one in zip(parts, evaluator.scenarios, strict=True)
            if one.start_s >= self._cycle_s
        ]
        earlier = [
            part
            for part, one in zip(parts, evaluator.scenarios, strict=True)
            if self._earlier_s <= one.start_s < self._cycle_s
        ]
        values, cycle = reduce(layout.joined, parts), reduce(layout.joined, last)
        tanks, lowest_m = layout.tanks[self._new], values[:, layout[Measure.LOWEST_HEAD]]

        def of_tanks(source: np.ndarray, measure: Measure) -> np.ndarray:
            return source[:, layout[measure]][
                :, tanks if measure <= Measure.HIGHEST_HEAD else self._new
            ]

        fire_state = states.get(need.fire_s)
        if fire_state:  # a fire may come when the new tanks are at their lowest
            fire_state = fire_state._replace(tank_head_m=fire_state.tank_head_m.copy())
            low_tanks = need.fires and need.fires.requirement.low_tanks
            lowered = slice(None) if low_tanks else self._new
            fire_state.tank_head_m[:, lowered] = lowest_m[:, layout.tanks[lowered]]
        events = self.events.run(variants, states, fire_state)
        excess = np.nan_to_num(self._condition.excess(values)).clip(0, 1e9)
        refilled_m = of_tanks(cycle, Measure.HIGHEST_HEAD)
        return DaysOutcome(
            need_margins_m(lowest_m[:, need.consumers] - need.min_head_m, events),
            np.where(solved, excess @ self._weights, np.inf),
            lowest_m[:, tanks],
            refilled_m,
            of_tanks(reduce(layout.joined, earlier), Measure.HIGHEST_HEAD),
            states[self.days * DAY_S].tank_head_m[:, self._new],
            of_tanks(cycle, Measure.ZIGZAG),
            of_tanks(cycle, Measure.PEAK_TANK_FLOW),
            sum(of_tanks(part, Measure.RELEASED_VOLUME) for part in last) / self._cycle_days,  # type: ignore[arg-type]
            (refilled_m + of_tanks(cycle, Measure.LOWEST_HEAD)) / 2,
            events._replace(
                lowest_m=events.lowest_m[:, self._new], fire_low_m=events.fire_low_m[:, self._new]
            ),
            states,
            fire_state,
        )
