"""The weighted penalty of van Dijk, van Vuuren and van Zyl (2008), Water SA 34(5).

A pipe that causes a violation costs ``c ** (1 + b)`` per metre in place of ``c``.
"""

import numpy as np

from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.measures import Condition
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.mains import Mains

_NEGATIVE_PRESSURE_EXPONENT = 5.0
_LARGEST_EXPONENT = 40.0  # above any that a low pressure gives, and far from overflow
_LEAST_BASE = 2.0  # a power of 1 or less would reward the pipe
_LEAST_PRESSURE_SCALE_M = 1.0


class WeightedPenalty:
    """A pipe and its twin count as one link, priced at the twin's unit cost.

    A link that costs nothing, such as a fixed pipe or an absent twin, is penalised as if it were
    of the cheapest size.
    """

    def __init__(self, problem: SizingProblem) -> None:
        space = problem.space
        self._space, self._conditions = space, problem.conditions
        links, index = space.base.links, space.network.links.index
        self._own = np.array([index[name] for name in links.ids])
        self._mains = Mains(space)
        self._length_m = np.where(links.is_pipe, links.length_m, links.length_m.mean())

        self._decision = np.zeros(len(links), dtype=int)
        unit_cost = np.zeros((len(links), space.option_cost.shape[1]))
        for decision, members in enumerate(space.members):
            self._decision[members] = decision
            unit_cost[members] = space.option_cost[decision] / links.length_m[members].sum()
        self._base = np.maximum(unit_cost, max(_LEAST_BASE, space.catalogue.costs_per_m.min()))

    def surcharge(self, designs: np.ndarray, solutions: Solutions, factor: float) -> np.ndarray:
        """What the penalty adds to each design's cost."""
        exponent = np.zeros((len(designs), len(self._own)))
        for case, condition in enumerate(self._conditions):
            head_m, flow_m3s = solutions.head_m[:, case], solutions.flow_m3s[:, case]
            by_pressure = self._pressure_exponents(condition, head_m, flow_m3s, factor)
            by_velocity = factor * self._velocity_failure(condition, designs, flow_m3s)
            exponent = np.fmax(exponent, by_pressure + by_velocity)
        base = self._base[np.arange(len(self._own)), designs[:, self._decision]]
        rise = base ** (1 + np.minimum(exponent, _LARGEST_EXPONENT)) - base
        return (rise * self._length_m).sum(axis=1)

    def _pressure_exponents(
        self, condition: Condition, head_m: np.ndarray, flow_m3s: np.ndarray, factor: float
    ) -> np.ndarray:
        nodes, links = condition.network.nodes, self._space.base.links
        flow = self._mains.merged(flow_m3s)[:, self._own]
        fed = np.where(flow >= 0, links.end, links.start)
        fed += len(nodes) * np.arange(len(flow))[:, None]  # positions in the flattened heads
        inflow = np.bincount(fed.ravel(), np.abs(flow).ravel(), head_m.size)
        share = np.abs(flow) / np.maximum(inflow[fed], 1e-12)

        junctions = slice(nodes.junction_count)
        ground_m = nodes.elevation_m[junctions]
        bounds_m = condition.min_head_m - ground_m, condition.max_head_m - ground_m
        failure = np.zeros_like(head_m)
        failure[:, junctions] = _failure(
            head_m[:, junctions] - ground_m, *bounds_m, _LEAST_PRESSURE_SCALE_M
        )
        is_negative = ((failure > 0) & (head_m < nodes.elevation_m)).ravel()[fed]
        weighted = factor * failure.ravel()[fed] * share
        return np.where(is_negative & (share > 0), _NEGATIVE_PRESSURE_EXPONENT, weighted)

    def _velocity_failure(
        self, condition: Condition, designs: np.ndarray, flow_m3s: np.ndarray
    ) -> np.ndarray | float:
        low, high = condition.min_velocity_ms, condition.max_velocity_ms
        if np.isinf(low).all() and np.isinf(high).all():
            return 0.0
        choices, links = self._space.choices, condition.network.links
        diameter_m = np.tile(links.diameter_m * links.is_open, (len(designs), 1))
        pipes = np.arange(len(choices.links))
        diameter_m[:, choices.links] = choices.diameter_m[pipes, designs[:, choices.decision]]
        area_m2 = np.where(diameter_m > 0, np.pi / 4 * diameter_m**2, np.nan)
        failure = _failure(np.abs(flow_m3s) / area_m2, low, high, 1e-3)
        twinned, twins = self._mains.twinned, self._mains.twins
        failure[:, twinned] = np.maximum(failure[:, twinned], failure[:, twins])
        return failure[:, self._own]


def _failure(value: np.ndarray, low: np.ndarray, high: np.ndarray, least: float) -> np.ndarray:
    """0 inside the limits, else 1 + the relative miss: the paper's (2 required − p) / required."""
    miss = np.maximum(low - value, value - high)
    limit = np.where(value < low, low, high)
    relative = np.maximum(miss, 0) / np.maximum(np.abs(limit), least)
    return np.where(miss > 0, 1 + relative, 0.0)
