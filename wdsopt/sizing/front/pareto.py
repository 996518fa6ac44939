"""A Pareto front of cost against resilience."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wdsopt.hydraulics.scenarios import DESIGN_DTYPE

_COST_DECIMALS = 6  # so that equal costs, summed in another order, are still equal


@dataclass(frozen=True, eq=False)
class Front:
    """Feasible designs from the cheapest up, each more resilient than the one before."""

    costs: np.ndarray
    resilience: np.ndarray
    designs: np.ndarray = field(repr=False)  # [points, decisions]

    @classmethod
    def empty(cls, decisions: int) -> Self:
        return cls(np.zeros(0), np.zeros(0), np.zeros((0, decisions), DESIGN_DTYPE))

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def knee(self) -> int:
        """The point furthest above the line between the ends: beyond it, returns diminish."""
        costs, resilience = self.costs, self.resilience
        return int((resilience * np.ptp(costs) - costs * np.ptp(resilience)).argmax())

    def merged(self, costs: np.ndarray, resilience: np.ndarray, designs: np.ndarray) -> "Front":
        """Add those of these designs that are not dominated. Of equals, the earlier stays."""
        costs = costs.round(_COST_DECIMALS)
        to_beat = np.append(-np.inf, self.resilience)[self.costs.searchsorted(costs, "right")]
        better = resilience > to_beat
        if not better.any():
            return self
        both = Front(
            np.concatenate([self.costs, costs[better]]),
            np.concatenate([self.resilience, resilience[better]]),
            np.concatenate([self.designs, designs[better]]),
        )
        order = np.lexsort((-both.resilience, both.costs))
        highest = np.maximum.accumulate(both.resilience[order])
        return both.only(order[np.diff(highest, prepend=-np.inf) > 0])

    def thinned(self, most: int) -> "Front":
        """Keep the ends, and the points that add most to the area under the front."""
        kept = np.arange(len(self))
        while len(kept) > most:
            areas = np.diff(self.costs[kept])[1:] * np.diff(self.resilience[kept])[:-1]
            around = np.pad(areas, 1, constant_values=np.inf)
            # Losing a point raises its neighbours' areas, so no two neighbours go together.
            least = np.flatnonzero((areas < around[:-2]) & (areas <= around[2:]))
            count = min(len(kept) - most, 1 + len(least) // 3)
            kept = np.delete(kept, 1 + least[areas[least].argsort(kind="stable")[:count]])
        return self.only(kept)

    def only(self, points: np.ndarray) -> "Front":
        return Front(self.costs[points], self.resilience[points], self.designs[points])
