"""Score a network with new tanks, and read from that score how the new tanks operate."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import AS_IT_IS, Solver, Variants
from wdsopt.needs.scorer import Score, Scorer
from wdsopt.network.model import Network
from wdsopt.tanks.storage.need import Need
from wdsopt.units import DAY_S

EMPTY_M = 0.01
_CYCLE_WITH_TANKS = 3  # days: level-controlled pumps can have cycles longer than a day


class DaysOutcome(NamedTuple):
    """A row for each variant. Heads and flows have a column for each new tank."""

    score: Score
    daily_low_m: np.ndarray
    event_low_m: np.ndarray  # the lowest in any fire, outage or loading case
    refilled_m: np.ndarray  # the highest in the last cycle
    earlier_m: np.ndarray  # the highest in the cycle before
    end_m: np.ndarray
    zigzag_m: np.ndarray  # in the last cycle
    flow_m3s: np.ndarray  # the greatest in the last cycle
    released_m3: np.ndarray  # a day, in the last cycle
    mean_m: np.ndarray  # roughly, in the last cycle

    @property
    def margins_m(self) -> np.ndarray:
        return self.score.margins_m

    def held_m3(self, row: int, column: int, design: TankDesign) -> float:
        """The mean volume in a new tank of this design, in the last cycle."""
        return max(float(self.mean_m[row, column]) - design.elevation_m, EMPTY_M) * design.area_m2


class MultiDayRun:
    """The scorer, with its run divided so that the new tanks' last two cycles can be compared."""

    def __init__(
        self,
        need: Need,
        network: Network,
        solver: Solver,
        threads: int,
        *,
        hydrants: np.ndarray,
        days: int | None = None,
        starts_s: Sequence[int] | None = None,
        kept_s: Collection[int] = (),
    ) -> None:
        """`network` is the need's with new tanks after its own. The rest is as for `Scorer`."""
        days = days or need.days
        cycle_days = need.cycle_days
        if need.network.tanks:
            cycle_days = max(cycle_days, _CYCLE_WITH_TANKS)
        self._cycle_days = min(cycle_days, days // 2)
        self._end_s = days * DAY_S
        self._cycle_s = self._end_s - self._cycle_days * DAY_S
        self._earlier_s = self._cycle_s - self._cycle_days * DAY_S
        self._new = slice(len(need.network.tanks), None)
        self._scorer = Scorer(
            need.requirements,
            network,
            solver,
            threads,
            days=days,
            hydrants=hydrants,
            starts_s=starts_s,
            with_cases=True,
            kept_s=(self._earlier_s, self._cycle_s, *kept_s),
        )

    @property
    def work(self) -> int:
        """Links × steps of one variant."""
        return self._scorer.work

    def run(self, variants: Variants = AS_IT_IS) -> DaysOutcome:
        score = self._scorer.run(variants)
        layout = score.layout
        cycle = score.between(self._cycle_s)

        def of_new_tanks(values: np.ndarray, measure: Measure) -> np.ndarray:
            is_by_node = measure in (Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD)
            return values[:, layout[measure]][
                :, layout.tanks[self._new] if is_by_node else self._new
            ]

        refilled_m = of_new_tanks(cycle, Measure.HIGHEST_HEAD)
        earlier = score.between(self._earlier_s, self._cycle_s)
        return DaysOutcome(
            score=score,
            daily_low_m=of_new_tanks(score.between(), Measure.LOWEST_HEAD),
            event_low_m=score.events.lowest_m[:, self._new],
            refilled_m=refilled_m,
            earlier_m=of_new_tanks(earlier, Measure.HIGHEST_HEAD),
            end_m=score.states[self._end_s].tank_head_m[:, self._new],
            zigzag_m=of_new_tanks(cycle, Measure.ZIGZAG),
            flow_m3s=of_new_tanks(cycle, Measure.PEAK_TANK_FLOW),
            released_m3=of_new_tanks(cycle, Measure.RELEASED_VOLUME) / self._cycle_days,
            mean_m=(refilled_m + of_new_tanks(cycle, Measure.LOWEST_HEAD)) / 2,
        )
