"""Find the cheapest tank at a site by trial runs.

The flows depend only on a tank's top, its width and its riser. So a trial tank has no floor, and
gets the cheapest one afterwards. A higher top gives more pressure until the tank no longer
refills, so for each width and riser the lowest top that will do is found by the secant method.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from wdsopt.needs.scorer import shortfall_m
from wdsopt.tanks.costing import NARROWEST_M, widest_m
from wdsopt.tanks.planned import (
    PlannedTank,
    cheapest_floor,
    highest_floor_m,
    riser_bores_m,
    usual_bore_m,
)
from wdsopt.tanks.storage.base_case import BaseCase, Shape
from wdsopt.tanks.storage.days import DaysOutcome, MultiDayRun
from wdsopt.tanks.storage.screening import ScreenedSite

REFILL_TOLERANCE_M, ZIGZAG_M = 0.05, 0.25
_FLOOR_MARGIN_M, _FLOOR_MARGIN_SHARE = 0.1, 0.03  # below the lowest level: a share of its range
_CLEARANCE_M, _CLOSE_M = 0.004, 0.03  # over the need: the least, and what is near enough
_FASTEST_MS = 3.0  # in a riser
_LEAST_VOLUME_M3 = 20.0
_TURNOVER_SPARE = 1.02  # since EPANET's days differ a little from the trial's
_WORSE_M = 0.5  # by which a junction that stays short may fall
_AS_GOOD = 0.1  # a partial cure that is within this share of the best may be the cheaper


class Fault(StrEnum):
    """Each ends the sentence "Most tanks that were tried ..."."""

    NO_REFILL = "do not refill, since the supply is too weak"
    RULES = "would empty another tank, upset a pump or a valve, or lower a pressure elsewhere"
    TOO_LARGE = "would be taller or larger than is allowed"
    TOO_LOW = "would fall below the ground"
    STAGNANT = "would not turn over enough"
    UNSTEADY = "would fill and empty within minutes"


class TankTrial(NamedTuple):
    """One tank shape, run for some days."""

    shape: Shape
    tank: PlannedTank | None  # if nothing is wrong with it
    fault: Fault | None
    shortfall_m: float
    spare_m: float  # the least over its site's targets
    fall_m: float  # from its top to its lowest level
    end_m: float
    cures: int  # how many fewer items are short with it


@dataclass(eq=False)
class SizeSearch:
    """The secant search for the lowest top, for one width and riser at one site."""

    screened: ScreenedSite
    diameter_m: float
    bore_m: float
    top_m: float
    low_m: float = -math.inf
    high_m: float = math.inf
    last: tuple[float, float] | None = None  # a top and its spare head
    is_done: bool = False

    @property
    def shape(self) -> Shape:
        top_m, diameter_m = round(float(self.top_m), 2), round(self.diameter_m, 2)
        return Shape(self.screened.site, top_m, diameter_m, self.bore_m)

    def update(self, trial: TankTrial) -> None:
        top_m, spare_m = trial.shape.top_m, trial.spare_m - _CLEARANCE_M
        is_high = trial.fault not in (None, Fault.TOO_LOW, Fault.STAGNANT) or spare_m >= 0
        self.low_m, self.high_m = (self.low_m, top_m) if is_high else (top_m, self.high_m)
        slope = 0.8
        if self.last and top_m != self.last[0]:
            slope = min(max((spare_m - self.last[1]) / (top_m - self.last[0]), 0.1), 1.5)
        self.last, guess_m = (top_m, spare_m), top_m - (spare_m - _CLOSE_M / 2) / slope
        guess_m = min(max(guess_m, top_m - 10), self.screened.ceiling_m)
        if not self.low_m < guess_m < self.high_m:
            low_m = self.low_m if self.low_m > -math.inf else top_m - max(2.0, trial.fall_m)
            guess_m = (low_m + min(self.high_m, self.screened.ceiling_m)) / 2
        self.top_m = guess_m
        is_close = not trial.fault and 0 <= spare_m < _CLOSE_M
        self.is_done = is_close or abs(guess_m - top_m) < 0.01 or trial.fault is Fault.UNSTEADY


def first_searches(
    base: BaseCase, screened: ScreenedSite, depths_m: Sequence[float]
) -> Iterator[SizeSearch]:
    """A search for each working depth, as far as the junction's head leaves room for it."""
    bore_m = usual_bore_m(screened.flow_m3s, base.network.units)
    room_m = max(0.7 * (screened.ceiling_m - screened.head_m), 0.1)
    bounds = base.need.problem.bounds
    widest_m2 = 0.999 * math.pi / 4 * widest_m(bounds, bounds.min_height_m) ** 2
    for depth_m in depths_m:
        depth_m *= min(1.0, room_m / max(depths_m)) ** 0.5
        depth_m = min(depth_m, room_m, 0.9 * bounds.max_height_m)
        area_m2 = min(max(1.2 * screened.volume_m3, _LEAST_VOLUME_M3) / depth_m, widest_m2)
        diameter_m = max(math.sqrt(4 / math.pi * area_m2), NARROWEST_M)
        top_m = screened.head_m + 0.7 * depth_m
        if turnover := base.need.problem.min_turnover_per_day:
            # A tank whose top is below the day's lowest head stays full, and releases nothing.
            swing_m = 2 * turnover * max(depth_m, bounds.min_height_m)
            top_m = max(top_m, min(base.daily_low_m(screened.site) + swing_m, screened.ceiling_m))
        yield SizeSearch(screened, diameter_m, bore_m, top_m)


def searches_around(
    base: BaseCase, screened: ScreenedSite, trial: TankTrial, spread: float
) -> Iterator[SizeSearch]:
    """Areas from 1 / `spread` to `spread` times the trial's, each with the next risers too."""
    _, top_m, diameter_m, bore_m = trial.shape
    bores_m, bounds = _bores_near_m(base, bore_m, (-1, 0, 1)), base.need.problem.bounds
    most_m = widest_m(bounds, bounds.min_height_m) - 0.01
    for ratio in np.geomspace(1 / spread, spread, 5).tolist():
        width_m = min(max(diameter_m * math.sqrt(ratio), NARROWEST_M), most_m)
        rise_m = 0.6 * min(trial.fall_m, bounds.max_height_m) * ((diameter_m / width_m) ** 2 - 1)
        for other_m in bores_m:
            yield SizeSearch(screened, width_m, other_m, min(top_m + rise_m, screened.ceiling_m))


def searches_like(
    base: BaseCase, screened: ScreenedSite, trial: TankTrial, top_m: float
) -> Iterator[SizeSearch]:
    """The trial's width at another site, with its riser and with one two sizes narrower."""
    _, _, diameter_m, bore_m = trial.shape
    for other_m in _bores_near_m(base, bore_m, (0, -2)):
        yield SizeSearch(screened, diameter_m, other_m, top_m)


def _bores_near_m(base: BaseCase, bore_m: float, steps: Sequence[int]) -> list[float]:
    """The risers that are so many sizes wider than this one, as far as there are sizes."""
    bores_m = riser_bores_m(base.network.units)
    return bores_m.take(np.abs(bores_m - bore_m).argmin() + np.array(steps), mode="clip").tolist()


def run_searches(
    base: BaseCase, days: MultiDayRun, searches: Sequence[SizeSearch], rounds: int
) -> Iterator[TankTrial]:
    """Advance all the searches in one batch, `rounds` times."""
    searches = list({search.shape: search for search in searches}.values())
    for _ in range(rounds):
        if not (searches := [search for search in searches if not search.is_done]):
            return
        trials = run_trials(
            base,
            days,
            [search.shape for search in searches],
            [search.screened.targets for search in searches],
        )
        for search, trial in zip(searches, trials, strict=True):
            search.update(trial)
        yield from trials


def run_trials(
    base: BaseCase,
    days: MultiDayRun,
    shapes: Sequence[Shape],
    targets: Sequence[np.ndarray],
    start_m: float | None = None,
) -> list[TankTrial]:
    found = days.run(base.variants(shapes, start_m))
    base.spend(len(shapes))
    return [
        _trial_of(base, found, row, *pair)
        for row, pair in enumerate(zip(shapes, targets, strict=True))
    ]


def lowest_heads_m(found: DaysOutcome, reserve_m3: float, areas_m2: np.ndarray) -> np.ndarray:
    """[rows, new tanks]: what each floor must lie below, for the events and the fire reserve."""
    return np.minimum(found.daily_low_m - reserve_m3 / areas_m2, found.event_low_m)


def _trial_of(
    base: BaseCase, found: DaysOutcome, row: int, shape: Shape, targets: np.ndarray
) -> TankTrial:
    (site, top_m, diameter_m, bore_m), need, chosen = shape, base.need, base.chosen
    areas_m2 = np.pi / 4 * np.array([*(tank.design.diameter_m for tank in chosen), diameter_m]) ** 2
    *others_m, lowest_m = lowest_heads_m(found, need.reserve_m3, areas_m2)[row].tolist()
    tops_m, margins_m = np.array([*(tank.top_m for tank in chosen), top_m]), found.margins_m[row]
    fall_m = top_m - lowest_m
    floor_m = lowest_m - max(_FLOOR_MARGIN_M, _FLOOR_MARGIN_SHARE * fall_m)
    above_ground_m = floor_m - site.ground_m - need.problem.bounds.min_tower_m
    least_turnover = _TURNOVER_SPARE * need.problem.min_turnover_per_day
    *others_fresh_m, fresh_m = _fresh_floors_m(found, row, areas_m2, least_turnover).tolist()
    tank = cheapest_floor(need.problem, *shape, floor_m, fresh_m)
    # The depth that it releases in a day beyond its least turnover. A higher top adds to it.
    highest_m = highest_floor_m(need.problem, site, top_m, floor_m)
    swing_m = least_turnover * (highest_m - fresh_m) if least_turnover else math.inf
    daily = slice(len(need.consumers))
    is_worse = (
        margins_m[daily] < base.before.margins_m[0, daily].clip(max=0) - _WORSE_M
    ) & ~targets[daily]
    is_too_fast = found.flow_m3s[row, -1] > _FASTEST_MS * math.pi / 4 * bore_m**2
    faults = {
        Fault.UNSTEADY: math.isinf(found.score.broken[row])
        or found.zigzag_m[row].max() > ZIGZAG_M
        or is_too_fast,
        Fault.NO_REFILL: (found.refilled_m[row] < tops_m - REFILL_TOLERANCE_M / 2).any(),
        Fault.RULES: found.score.broken[row] > 0
        or is_worse.any()
        or any(
            low_m < one.design.elevation_m + _FLOOR_MARGIN_M / 2
            for low_m, one in zip(others_m, chosen, strict=True)
        ),
        Fault.TOO_LOW: above_ground_m < 0,
        Fault.TOO_LARGE: tank is None,
        Fault.STAGNANT: swing_m < 0
        or any(
            one.design.elevation_m < low_m
            for low_m, one in zip(others_fresh_m, chosen, strict=True)
        ),
    }
    fault = next((fault for fault, is_found in faults.items() if is_found), None)
    failing = targets & ((base.before.margins_m[0] < 0) | (margins_m < _CLOSE_M))
    spare_m = min(
        float(margins_m[failing].min()) if failing.any() else -1.0,
        min(above_ground_m, swing_m) + _CLEARANCE_M,
    )
    left_m = float(shortfall_m(margins_m - _CLEARANCE_M / 2))
    cures = int((margins_m >= 0).sum() - (base.before.margins_m[0] >= 0).sum())
    end_m = float(found.end_m[row, -1])
    return TankTrial(shape, None if fault else tank, fault, left_m, spare_m, fall_m, end_m, cures)


def _fresh_floors_m(
    found: DaysOutcome, row: int, areas_m2: np.ndarray, turnover_per_day: float
) -> np.ndarray:
    """For each new tank, the lowest floor with which its water turns over so much."""
    if not turnover_per_day:
        return np.full(len(areas_m2), -np.inf)
    return found.mean_m[row] - found.released_m3[row] / areas_m2 / turnover_per_day


def rank_trials(trials: Sequence[TankTrial], whole_m: float) -> list[TankTrial]:
    """Faultless trials, best first: by cost if they meet the need, or else by shortfall."""
    sound = [trial for trial in trials if trial.tank and trial.shortfall_m < 0.99 * whole_m]
    least_m = min((trial.shortfall_m for trial in sound), default=0.0)
    enough_m = least_m + _AS_GOOD * (whole_m - least_m) if least_m else 0.0
    most = max((trial.cures for trial in sound if trial.shortfall_m <= enough_m), default=0)

    def rank(trial: TankTrial) -> tuple[float, bool, float]:
        cures_fewer = trial.cures < (1 - _AS_GOOD) * most
        return max(trial.shortfall_m, enough_m), cures_fewer, trial.tank.cost if trial.tank else 0

    return sorted(sound, key=rank)
