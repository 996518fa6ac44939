"""Forecast, from one solved design, what a set of moves would do to every limit's margin."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from wdsopt.hydraulics.measures import Condition, Measure, Trace
from wdsopt.sizing.methods.guided.linear import LinearisedInstant, Topology
from wdsopt.sizing.methods.objective import VELOCITY_PENALTY_WEIGHT
from wdsopt.sizing.problem.mains import Alternatives

_CRITICAL_STEPS = 3
_TANK_SAMPLES = 4, 20  # fewest and most time steps sampled to integrate the tanks' levels
_TANK_SAMPLE_WORK = 60_000  # links × samples
_NODAL_STEPS_PER_SAMPLE = 4  # nodal solver steps that take as long as one sample
_FULL_OR_EMPTY_M = 1e-3
_WIDE_OPEN_M = 0.01


class Forecast(Protocol):
    """A linear forecast of some limits' margins, in metres and negative where one is broken."""

    margins: np.ndarray

    def after(self, made: np.ndarray) -> np.ndarray:
        """The margins once these shares of each move, [moves, decisions], are made."""

    def effects(self, limits: np.ndarray, summed: bool = False) -> np.ndarray:
        """[limits, moves, decisions]: what each move adds to these margins, or to their sum."""

    def locally_worst(self, margins: np.ndarray) -> np.ndarray:
        """Which limits to keep: all but the minimum heads that have a worse neighbour."""


class Forecaster:
    """One condition's limits, as rows over junctions' heads, links' speeds, and valves' spare head.

    A valve holds its setting, and obeys its law, while it loses more than it would wide open.
    """

    def __init__(self, topology: Topology, condition: Condition, solves_are_quick: bool) -> None:
        self.topology, self._condition = topology, condition
        self._solves_are_quick = solves_are_quick
        low = np.append(condition.min_head_m, VELOCITY_PENALTY_WEIGHT * condition.min_velocity_ms)
        high = np.append(condition.max_head_m, VELOCITY_PENALTY_WEIGHT * condition.max_velocity_ms)
        self._holding = np.isfinite(condition[Measure.VALVE_SETTING_MISS])
        self.valves = condition.layout.valves
        low = np.append(low, np.where(self._holding, 0.0, -np.inf))
        high = np.append(high, np.full(len(self.valves), np.inf))
        twins = topology.junctions + topology.mains.twins
        low[twins], high[twins] = -np.inf, np.inf
        lows, highs = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        self.value = np.append(lows, highs)
        self.sign = np.append(np.ones(len(lows)), -np.ones(len(highs)))
        self.is_low_head = (self.sign > 0) & (self.value < topology.junctions)
        self._bound = np.append(low[lows], high[highs])
        layout, tanks = condition.layout, np.arange(len(topology.tanks))
        items = np.concatenate(
            [
                layout[Measure.LOWEST_HEAD].start + topology.tanks,
                layout[Measure.REFILLED_HEAD].start + tanks,
                layout[Measure.FINAL_HEAD].start + tanks,
            ]
        )
        bounded = np.isfinite(condition.bounds[items])
        self._tank_items, self._item_tanks = items[bounded], np.tile(tanks, 3)[bounded]

    def forecasts(
        self,
        design: np.ndarray,
        trace: Trace,
        moves: Alternatives,
        rerouting: float,
        rng: np.random.Generator,
    ) -> Iterator[Forecast]:
        """Yield a forecast for each critical instant, and one for the tanks' levels.

        `rerouting`, from 0 to 1, scales how much flow is assumed to bypass a narrowed pipe.
        """
        topology, mains = self.topology, self.topology.mains
        flow_m3s, per_flow = mains.merged(trace.flow_m3s), mains.link_velocity_per_flow(design)
        spare_m, failing = self._spare_head_m(trace)
        margins = self._margins(trace, np.abs(flow_m3s) * per_flow, spare_m)
        critical = self._critical_steps(margins)
        # Where another step has a lower margin, lower the critical steps' margins to match.
        seen, worst = margins[critical].min(axis=0), self._worst_margins(trace, spare_m)
        unseen = np.subtract(seen, worst, where=np.isfinite(seen), out=np.zeros(len(seen)))
        steps = self._sampled_steps(trace, critical, rng)
        rise_m = np.zeros((len(topology.tanks), *moves.narrowing.shape))  # by tank and move
        rises_m = []
        for step, following in zip(steps, [*steps[1:], None], strict=True):
            rises_m.append(rise_m)
            if step not in critical and following is None:
                break
            instant = LinearisedInstant(
                topology, trace.head_m[step], flow_m3s[step], per_flow, failing
            )
            if step == steps[0] or step in critical:
                bypass = rerouting * instant.bypass_share(rng)
            held_flow, kept = instant.held_flows(moves, bypass)
            if step in critical:
                own = margins[step] - np.maximum(unseen, 0)
                yield _InstantForecast(
                    self, instant, own, held_flow, kept * (moves.quickening - 1), rise_m, per_flow
                )
            if following is not None and len(topology.tanks):
                seconds = trace.times_s[following] - trace.times_s[step]
                rise_m = self._advance_tanks(
                    instant, held_flow, rise_m, seconds, trace.head_m[following]
                )
        if len(items := self._tank_items):
            # Each is judged by the rise at the first sample after its worst time.
            samples = (
                trace.times_s[steps].searchsorted(trace.worst_at_s[items]).clip(max=len(steps) - 1)
            )
            rises = np.array(
                [rises_m[at][tank] for at, tank in zip(samples, self._item_tanks, strict=True)]
            )
            yield TabulatedForecast(
                (trace.values - self._condition.bounds)[items], mains.by_decision(rises)
            )

    def _spare_head_m(self, trace: Trace) -> tuple[np.ndarray, np.ndarray]:
        """[steps, valves], NaN while one does not regulate; and the valves that fail to."""
        condition, links, valves = self._condition, self.topology.network.links, self.valves
        flow_m3s = trace.flow_m3s[:, valves]
        loss_m = trace.head_m[:, links.start[valves]] - trace.head_m[:, links.end[valves]]
        spare_m = loss_m - condition.layout.open_loss_s2m5 * flow_m3s**2
        miss = trace[Measure.VALVE_SETTING_MISS]
        is_open, fails = (
            np.abs(spare_m) < _WIDE_OPEN_M,
            miss > condition[Measure.VALVE_SETTING_MISS],
        )
        spare_m = np.where(is_open, np.where(fails, -miss, np.nan), spare_m)
        return np.where(flow_m3s > 0, spare_m, np.nan), valves[fails]

    def _margins(self, trace: Trace, velocity_ms: np.ndarray, spare_m: np.ndarray) -> np.ndarray:
        """[steps, limits]; infinite for a closed link."""
        speeds = np.where(velocity_ms > 0, VELOCITY_PENALTY_WEIGHT * velocity_ms, np.nan)
        values = np.hstack([trace.head_m[:, : self.topology.junctions], speeds, spare_m])
        return np.fmin(self.sign * (values[:, self.value] - self._bound), np.inf)

    def _worst_margins(self, trace: Trace, spare_m: np.ndarray) -> np.ndarray:
        mains, junctions = self.topology.mains, self.topology.junctions
        head_m = np.array([trace[Measure.LOWEST_HEAD], trace[Measure.HIGHEST_HEAD]])[:, :junctions]
        velocity_ms = np.array([trace[Measure.LOWEST_VELOCITY], trace[Measure.HIGHEST_VELOCITY]])
        least_spare_m = np.tile(np.fmin.reduce(spare_m, initial=np.inf), (2, 1))
        for side, extreme in enumerate((np.minimum, np.maximum)):
            row = velocity_ms[side]
            row[mains.twinned] = extreme(row[mains.twinned], row[mains.twins])
        ranges = np.hstack([head_m, VELOCITY_PENALTY_WEIGHT * velocity_ms, least_spare_m])
        return self.sign * (ranges[(self.sign < 0).astype(int), self.value] - self._bound)

    def _critical_steps(self, margins: np.ndarray) -> list[int]:
        """The steps at which the tightest limits are tightest, and at which most limits are."""
        if len(margins) == 1:
            return [0]
        by_tightness = margins.argmin(axis=0)[margins.min(axis=0).argsort()]
        tightest = list(dict.fromkeys(by_tightness.tolist()))[:_CRITICAL_STEPS]
        commonest = np.bincount(by_tightness, minlength=1).argmax()
        return sorted({*tightest, int(commonest)})

    def _sampled_steps(
        self, trace: Trace, critical: list[int], rng: np.random.Generator
    ) -> list[int]:
        if not len(self.topology.tanks) or len(trace.times_s) == 1:
            return critical
        count = _TANK_SAMPLE_WORK // trace.flow_m3s.shape[1]
        if self._solves_are_quick:  # the forecast should take no longer than the solve
            count = min(count, int(trace[Measure.STEPS][0]) // _NODAL_STEPS_PER_SAMPLE)
        count = int(np.clip(count, *_TANK_SAMPLES))
        times_s = (np.arange(count) + rng.random()) / count * trace.times_s[-1]
        sampled = np.searchsorted(trace.times_s, times_s, "right") - 1
        return sorted({0, *sampled.tolist(), *critical, len(trace.times_s) - 1})

    def _advance_tanks(
        self,
        instant: LinearisedInstant,
        held_flow: np.ndarray,
        rise_m: np.ndarray,
        seconds: float,
        next_head_m: np.ndarray,
    ) -> np.ndarray:
        """Advance the tanks' rise by an implicit step. It is reset in a full or empty tank."""
        topology, tanks = self.topology, self.topology.network.tanks
        no_heads = np.zeros((topology.junctions, len(tanks)))
        inflow = instant.gradients(no_heads, topology.tank_inflow)
        area_m2 = np.array([np.pi / 4 * max(tank.diameter_m, 0.1) ** 2 for tank in tanks])
        rate = (seconds / area_m2)[:, None]
        explicit_m = rise_m + (rate * inflow.by_held_flow)[:, None] * held_flow
        feedback = np.eye(len(tanks)) - rate * inflow.by_tank
        rise_m = np.tensordot(np.linalg.pinv(feedback), explicit_m, 1)
        level_m = (next_head_m - topology.network.nodes.elevation_m)[topology.tanks]
        for number, tank in enumerate(tanks):
            room_m = min(level_m[number] - tank.min_level_m, tank.max_level_m - level_m[number])
            rise_m[number] *= room_m > _FULL_OR_EMPTY_M
        return rise_m


class _InstantForecast:
    """The limits on heads and velocities, at one instant."""

    def __init__(
        self,
        rows: Forecaster,
        instant: LinearisedInstant,
        margins: np.ndarray,
        held_flow: np.ndarray,
        quickening: np.ndarray,
        rise_m: np.ndarray,
        velocity_per_flow: np.ndarray,
    ) -> None:
        self.margins, self._rows, self._instant = margins, rows, instant
        self._topology, self._held_flow, self._rise_m = rows.topology, held_flow, rise_m
        links = rows.topology.network.links
        self._inlets, self._outlets = links.start[rows.valves], links.end[rows.valves]
        self._speed_per_flow = (
            VELOCITY_PENALTY_WEIGHT * velocity_per_flow * np.sign(instant.flow_m3s)
        )
        speed = self._speed_per_flow * instant.flow_m3s
        self._own_speed_change = speed[rows.topology.mains.link] * quickening  # by diameter

    def after(self, made: np.ndarray) -> np.ndarray:
        topology, mains = self._topology, self._topology.mains
        made = made[:, mains.decision]
        rise_m = (self._rise_m * made).sum(axis=(1, 2))
        head_m, flow_m3s = self._instant.response((self._held_flow * made).sum(axis=0), rise_m)
        speed = self._speed_per_flow * flow_m3s
        speed[mains.link] += (self._own_speed_change * made).sum(axis=0)
        spare_m = head_m[self._inlets] - head_m[self._outlets]
        changes = np.concatenate([head_m[: topology.junctions], speed, spare_m])
        return self.margins + self._rows.sign * changes[self._rows.value]

    def effects(self, limits: np.ndarray, summed: bool = False) -> np.ndarray:
        topology, mains = self._topology, self._topology.mains
        value, sign = self._rows.value[limits], self._rows.sign[limits]
        row = np.zeros(len(limits), dtype=int) if summed else np.arange(len(limits))
        ends = topology.junctions, topology.junctions + len(self._speed_per_flow)
        of_values = np.zeros((ends[1] + len(self._inlets), row[-1] + 1))
        np.add.at(of_values, (value, row), sign)
        of_heads, of_speeds, of_spares = np.split(of_values, ends)
        np.add.at(of_heads, self._inlets, of_spares)
        np.subtract.at(of_heads, self._outlets, of_spares)
        of_flows = of_speeds * self._speed_per_flow[:, None]
        by_held_flow, by_tank = self._instant.gradients(of_heads, of_flows)
        effects = np.multiply(by_held_flow[:, None], self._held_flow, order="C")
        if self._rise_m.any():
            effects += np.tensordot(by_tank, self._rise_m, 1)
        if value.max() >= topology.junctions:
            effects += of_speeds[mains.link].T[:, None] * self._own_speed_change
        return mains.by_decision(effects)

    def locally_worst(self, margins: np.ndarray) -> np.ndarray:
        low, locally_worst = self._rows.is_low_head, np.isfinite(margins)
        locally_worst[low] &= self._topology.is_local_minimum(self._rows.value[low], margins[low])
        return locally_worst


class TabulatedForecast:
    """A forecast from a full table of effects, [limits, moves, decisions]."""

    def __init__(self, margins: np.ndarray, effects_m: np.ndarray) -> None:
        self.margins, self._effects_m = margins, effects_m

    def after(self, made: np.ndarray) -> np.ndarray:
        return self.margins + np.tensordot(self._effects_m, made, 2)

    def effects(self, limits: np.ndarray, summed: bool = False) -> np.ndarray:
        return (
            self._effects_m[limits].sum(axis=0, keepdims=True)
            if summed
            else self._effects_m[limits]
        )

    def locally_worst(self, margins: np.ndarray) -> np.ndarray:
        return np.isfinite(margins)
