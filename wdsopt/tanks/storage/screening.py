"""Screen every site with a tank of unlimited volume, which acts as a fixed head.

It needs only a few instants a site, from today's states. It drops the sites that cannot help, and
for the rest finds the head and the flow that the need asks of a tank there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import UNUSUAL, Measure
from wdsopt.hydraulics.scenarios import AS_IT_IS, Scenario, State, Variants
from wdsopt.needs.rules import adds_head
from wdsopt.needs.scorer import EventRunner, shortfall_m
from wdsopt.network.model import Network
from wdsopt.tanks.base_problem import LandPlot
from wdsopt.tanks.storage.base_case import BaseCase, Shape
from wdsopt.units import DAY_S

_FLOW_POWER = 0.54  # of a difference in head
_OPTIMISM, _OPTIMISM_M = 0.25, 0.3  # above the head at which a tank would just refill
_LEAST_SHARE = 0.01  # of the shortfall, for a site to count as a help
_RESPONSE = 0.2  # of an item's shortfall, for the search there to aim at it
_HEADROOM_M = 8.0  # over today's highest head, where pumps or inflows could add it
_ROUNDS = 4
_ENDLESS_M, _WIDE_RISER_M = 1000.0, 0.8  # diameters
_SCREENING_S = 60
_SITES_PER_BATCH = 128


class ScreenedSite(NamedTuple):
    """What a tank at a site might do at best, and roughly what that takes."""

    site: LandPlot
    targets: np.ndarray  # the need's items that it might meet, with those that are met already
    share_left: float  # of the shortfall
    head_m: float  # the least that meets the targets
    ceiling_m: float  # the highest that the junction could have
    flow_m3s: float
    volume_m3: float


class Screening:
    """The need's worst instants, its fires' first minute and its worst outage."""

    def __init__(self, base: BaseCase, network: Network) -> None:
        self._base, need = base, base.need
        options = base.solver, base.threads
        unbalanced = 0 if need.today.balanced else 9
        scenarios = [
            Scenario(at_s, at_s + _SCREENING_S, False, most_unbalanced_steps=unbalanced)
            for at_s in base.critical_s
        ]
        self._daily = Evaluator(
            network, scenarios, solver=options[0], threads=options[1], unwanted=UNUSUAL
        )
        self._events = EventRunner(
            need.requirements,
            network,
            base.solver,
            base.threads,
            hydrants=base.hydrants,
            starts_s=base.starts_s[-1:] if need.network.tanks else base.starts_s[:1],
            with_cases=True,
            fire_span_s=_SCREENING_S,
        )

    def run(
        self, variants: Variants = AS_IT_IS, head_m: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The need's margins, and the spare tank's flows: [rows, daily and in events]."""
        base, layout, need = self._base, self._daily.layout, self._base.need

        def with_spare(state: State) -> State:
            if head_m is None:
                return state
            heads_m, status, setting = (np.repeat(part, len(head_m), axis=0) for part in state)
            return State(np.column_stack([heads_m, head_m]), status, setting)

        before = base.before.score
        states = {
            at_s: with_spare(before.states[at_s])
            for at_s in (*base.critical_s, *self._events.starts_s)
        }
        daily_m = np.tile(
            before.margins_m[0, : len(need.consumers)].clip(min=0), (variants.rows, 1)
        )
        daily_m[:, before.margins_m[0, : len(need.consumers)] < 0] = np.inf
        flow_m3s = np.zeros(variants.rows)
        for number, at_s in enumerate(base.critical_s):
            solved, values, *_ = self._daily.evaluate(variants, (number,), start=states[at_s])
            own_m = values[:, 0, layout[Measure.LOWEST_HEAD]][:, need.consumers] - need.min_head_m
            daily_m = np.minimum(daily_m, np.where(solved, own_m, -np.inf))
            flow_m3s = np.maximum(
                flow_m3s, values[:, 0, layout[Measure.PEAK_TANK_FLOW]][:, -1:].sum(axis=1)
            )
        events = self._events.run(
            variants, states, before.peak_state and with_spare(before.peak_state)
        )
        event_flow_m3s = events.peak_flow_m3s[:, -1:].sum(axis=1)
        return events.with_daily(daily_m), np.column_stack([flow_m3s, event_flow_m3s])


def screen(base: BaseCase, sites: Sequence[LandPlot]) -> list[ScreenedSite]:
    """Return the sites at which a tank can reduce the shortfall."""
    screening, found = Screening(base, base.spare.network), []
    whole_m = float(shortfall_m(Screening(base, base.network).run()[0])[0]) or base.shortfall_m
    sites = [site for site in sites if base.is_near(site)]
    for first in range(0, len(sites), _SITES_PER_BATCH):
        found += _screen(base, screening, sites[first : first + _SITES_PER_BATCH], whole_m)
        base.spend(0, f"Screening sites: {first:,} of {len(sites):,}")
    return found


def _screen(
    base: BaseCase, screening: Screening, sites: Sequence[LandPlot], whole_m: float
) -> list[ScreenedSite]:
    bounds, nodes, run = base.need.problem.bounds, base.network.nodes, base.run
    series_m = run.head_m[:-1, [nodes.index[site.node] for site in sites]]
    ground_m, seconds = np.array([site.ground_m for site in sites]), np.diff(run.times_s)
    series_m, ceiling_m = np.where(np.isnan(series_m), ground_m, series_m), np.fmax.reduce(series_m)
    low_m, high_m = ground_m + bounds.min_tower_m, _sustainable_m(series_m, seconds)
    high_m = high_m + _OPTIMISM * (ceiling_m - high_m) + _OPTIMISM_M
    high_m = np.minimum(
        np.minimum(high_m, ceiling_m), ground_m + bounds.max_tower_m + bounds.max_height_m
    )

    def at(rows: np.ndarray, head_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        trials = [
            Shape(sites[row], own_m + 1, _ENDLESS_M, _WIDE_RISER_M)
            for row, own_m in zip(rows, head_m, strict=True)
        ]
        base.spend(len(rows))
        return screening.run(base.variants(trials), head_m)

    if not len(rows := np.flatnonzero(high_m > low_m)):
        return []
    margins_m, flows_m3s = at(rows, high_m[rows])
    helps = shortfall_m(margins_m) < (1 - _LEAST_SHARE) * whole_m
    if not len(rows := rows[helps]):
        return []
    margins_m, flows_m3s = margins_m[helps], flows_m3s[helps]
    low_m, high_m = low_m[rows], high_m[rows]
    before_m = base.before.margins_m
    failing = (margins_m >= 0) & (before_m < 0)
    # Over days a tank may do more than in an instant, by keeping the network's own ones fuller.
    targets, cures = margins_m >= (1 - _RESPONSE) * before_m.clip(max=0), failing.any(axis=1)
    spare_m, slope = np.where(failing, margins_m, np.inf).min(axis=1), np.ones(len(rows))
    for _ in range(_ROUNDS * cures.any()):  # the secant method, from above
        head_m = np.maximum(
            high_m - np.where(cures, spare_m / slope, 0), (low_m + 3 * high_m) / 4 - 30
        )
        head_m = np.maximum(head_m, low_m)
        own_m, own_m3s = at(rows, head_m)
        own_m = np.where(failing, own_m, 1e3).min(axis=1)
        moved = cures & (high_m - head_m > 1e-3)
        slope[moved] = ((spare_m - own_m)[moved] / (high_m - head_m)[moved]).clip(0.1, 1.5)
        lower = moved & (own_m > -0.05)
        high_m[lower], spare_m[lower] = head_m[lower], own_m[lower].clip(min=0)
        flows_m3s[lower] = own_m3s[lower]
    volumes_m3 = _volumes_m3(base, series_m[:, rows], high_m, flows_m3s)
    columns = (
        targets,
        shortfall_m(margins_m) / whole_m,
        high_m,
        ceiling_m[rows] + _HEADROOM_M * adds_head(base.network),
        flows_m3s.max(axis=1),
        volumes_m3,
    )
    return [ScreenedSite(sites[row], *values) for row, *values in zip(rows, *columns, strict=True)]


def _sustainable_m(series_m: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The head at which a tank would take in as much as it gives, by bisection."""
    every = 1 + len(seconds) // 400
    series_m = series_m[::every]
    seconds = np.add.reduceat(seconds, np.arange(0, len(seconds), every))
    low_m, high_m = series_m.min(axis=0), series_m.max(axis=0)
    for _ in range(10):
        rise_m = series_m - (middle_m := (low_m + high_m) / 2)
        fills = seconds @ (np.sign(rise_m) * np.abs(rise_m) ** _FLOW_POWER) > 0
        low_m, high_m = np.where(fills, middle_m, low_m), np.where(fills, high_m, middle_m)
    return low_m


def _volumes_m3(
    base: BaseCase, series_m: np.ndarray, head_m: np.ndarray, flows_m3s: np.ndarray
) -> np.ndarray:
    """Estimate volumes from the worst day's mass curve, plus what the events draw."""
    need, times_s = base.need, base.run.times_s
    lack_m = (head_m - series_m).clip(min=0)
    share = (lack_m / np.maximum(lack_m.max(axis=0), 1e-3)) ** _FLOW_POWER
    share *= np.diff(times_s)[:, None]
    days = np.add.reduceat(share, np.unique(times_s[:-1] // DAY_S, return_index=True)[1])
    outage_m3 = flows_m3s[:, 1] * need.problem.outage_duration_s * bool(need.problem.outage)
    return flows_m3s[:, 0] * days.max(axis=0) + np.maximum(outage_m3, need.reserve_m3)
