"""Fires and outages, each from the state that a network's own run has at its start."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import UNUSUAL, Measure, Outcomes
from wdsopt.hydraulics.restart import shut_for_good
from wdsopt.hydraulics.scenarios import Scenario, Solver, State, Variants
from wdsopt.needs.fire_tests import spare_head_m
from wdsopt.network.model import Network
from wdsopt.tanks.storage.need import Need

WORST_M = 100.0  # a junction that is cut off counts as so far short
_PHANTOM_M3 = 1.0
_MOST_STEPS = 20  # for each hydraulic step of the file


class EventOutcome(NamedTuple):
    """A row for each variant."""

    fire_m: np.ndarray  # [rows, hydrants]: the least head to spare
    outage_m: np.ndarray  # [rows, starts, consumers]
    lowest_m: np.ndarray  # [rows, tanks]: each tank's lowest head in any event
    fire_low_m: np.ndarray  # the same in the fires alone
    outflow_m3s: np.ndarray  # [rows]: the last tank's greatest flow


class EventRunner:
    """Runs the fires at `hydrants` (positions among the need's) and the outages at `starts_s`."""

    def __init__(
        self,
        need: Need,
        network: Network,
        hydrants: np.ndarray,
        starts_s: Sequence[int],
        solver: Solver,
        threads: int,
        fire_s: int | None = None,
    ) -> None:
        """`fire_s` shortens the fires, for screening."""
        self._need, self._network, self.hydrants, problem = need, network, hydrants, need.problem
        self.starts_s = tuple(starts_s) if problem.outage else ()
        self._fires = self._outages = None
        options: dict[str, Any] = {"solver": solver, "threads": threads, "unwanted": UNUSUAL}
        if need.fires and len(hydrants):
            fires, span_s = need.fires.only(hydrants), fire_s or problem.fire_duration_s
            tested = zip(fires.hydrants.tolist(), fires.flow_m3s.tolist(), strict=True)
            scenarios = [
                self._span(need.fire_s, span_s, extra_demand_m3s={node: flow})
                for node, flow in tested
            ]
            self._fires = Evaluator(network, scenarios, **options)
        if self.starts_s:
            closed = np.array([network.links.index[link] for link in problem.closed_links])
            has_rules = bool(network.source.rows("RULES"))  # which could reopen a link
            shut = shut_for_good(network, problem.closed_links) if has_rules else network
            scenarios = [
                self._span(at_s, problem.outage_duration_s, closed_links=closed)
                for at_s in self.starts_s
            ]
            self._outages = Evaluator(shut, scenarios, **options)

    @property
    def times_s(self) -> set[int]:
        """The times at which events start, and so need the network's state."""
        return {*self.starts_s, *([self._need.fire_s] if self._fires else ())}

    @property
    def work(self) -> int:
        return sum(one.work(0) * len(one.scenarios) for one in (self._fires, self._outages) if one)

    def run(
        self, variants: Variants, states: Mapping[int, State], fire_state: State | None
    ) -> EventOutcome:
        need, rows = self._need, variants.rows
        fire_m = np.zeros((rows, 0))
        outage_m = np.zeros((rows, len(self.starts_s), len(need.consumers)))
        lowest_m, outflow_m3s = np.full((rows, len(self._network.tanks)), np.inf), np.zeros(rows)

        def heads_m(evaluator: Evaluator, found: Outcomes) -> np.ndarray:
            """[rows, scenarios, nodes]. A run that draws on an empty tank counts as failed."""
            layout, values = evaluator.layout, found.values
            head_m = values[..., layout[Measure.LOWEST_HEAD]]
            np.minimum(lowest_m, head_m[..., layout.tanks].min(axis=1), out=lowest_m)
            flow_m3s = values[..., layout[Measure.PEAK_TANK_FLOW]][..., -1:]
            np.maximum(outflow_m3s, flow_m3s.max(axis=(1, 2), initial=0), out=outflow_m3s)
            is_true = found.solved & (
                values[..., layout[Measure.PHANTOM_VOLUME]].sum(axis=-1) < _PHANTOM_M3
            )
            return np.where(is_true[..., None], head_m, head_m - WORST_M)

        if self._fires and need.fires:
            found = self._fires.evaluate(variants, range(len(self.hydrants)), start=fire_state)
            fire_m = spare_head_m(need.fires, heads_m(self._fires, found), self.hydrants).min(
                axis=-1
            )
        fire_low_m = lowest_m.copy()
        for number, start_s in enumerate(self.starts_s):
            assert self._outages
            found = self._outages.evaluate(variants, (number,), start=states[start_s])
            outage_m[:, number] = (
                heads_m(self._outages, found)[:, 0, need.consumers] - need.min_head_m
            )
        return EventOutcome(bounded(fire_m), bounded(outage_m), lowest_m, fire_low_m, outflow_m3s)

    def _span(self, start_s: int, span_s: int, **changes: Any) -> Scenario:
        steps = _MOST_STEPS * (1 + span_s // self._network.times.hydraulic_step_s)
        unbalanced = steps * (not self._need.today.balanced)
        return Scenario(
            start_s, start_s + span_s, most_steps=steps, most_unbalanced_steps=unbalanced, **changes
        )


def bounded(margins_m: np.ndarray) -> np.ndarray:
    return np.nan_to_num(margins_m, nan=-WORST_M).clip(-WORST_M, WORST_M)


def need_margins_m(daily_m: np.ndarray, events: EventOutcome) -> np.ndarray:
    """[rows, items]: consumers day by day, then hydrants, then consumers in the worst outage."""
    outage_m = events.outage_m.min(axis=1) if events.outage_m.shape[1] else daily_m[:, :0]
    return np.hstack([bounded(daily_m), events.fire_m, outage_m])


def shortfall_m(margins_m: np.ndarray) -> np.ndarray:
    return (-margins_m).clip(min=0).sum(axis=-1)
