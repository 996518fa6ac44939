"""Available fire flow: the most that each hydrant can draw at the residual pressure.

Heads fall as a power of the fire flow, so the secant method on logarithms needs about four solves
per hydrant. Bisection takes over where a valve or a pump switches.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.pipe_laws import FLOW_EXPONENT
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.needs.fire_flow import Fires, resting_heads_m
from wdsopt.needs.fire_tests import FIRE_TOLERANCE_M, FireTester, quicker_solver
from wdsopt.network.model import Network

_LEAST_M3S, _MOST_M3S = 1e-6, 1e3
_LAST_STEP, _LAST_BRACKET = 0.005, 0.001  # convergence tolerances, as fractions of the flow
_SECANT_ROUNDS, _MOST_ROUNDS = 7, 40
_POWERS = 0.2, 8.0  # the range of flow exponents that the secant method may assume
_LONGEST_STEP = 3.0  # in natural logarithms
_SPOT_CHECKS, _AGREEMENT, _AGREEMENT_M = 6, 0.01, 0.2
_EASING = 0.995


class AvailableFlows(NamedTuple):
    """Each hydrant's available flow and limiting junction, and the total number of solves."""

    flow_m3s: np.ndarray
    limited_by: np.ndarray  # the junction that reaches the residual first
    solves: int


def available_flows(network: Network, fires: Fires, threads: int = 1) -> AvailableFlows:
    """Find each hydrant's available flow.

    EPANET spot-checks the nodal solver's answers, and redoes them all if one is 1 % off.
    """
    solver = quicker_solver(network, fires)
    found = _search(network, fires, solver, threads)
    if solver is Solver.NODAL and not _agrees(network, fires, found.flow_m3s):
        return _search(network, fires, Solver.CONTINUING, threads)
    return found


def failing_hydrants(network: Network, fires: Fires, threads: int = 1) -> np.ndarray:
    """The hydrants that cannot give their flow. EPANET spot-checks the nodal solver."""
    solver = quicker_solver(network, fires)
    with FireTester(network, fires, solver, threads=threads) as tester:
        margin_m, spots = (
            tester.margins().margin_m[0],
            tester.all_hydrants[:: 1 + len(fires) // _SPOT_CHECKS],
        )
    if solver is Solver.NODAL:
        again_m = _margins_m(network, fires.only(spots))
        if not np.allclose(again_m, margin_m[spots], _AGREEMENT, _AGREEMENT_M, equal_nan=True):
            margin_m = _margins_m(network, fires, threads)
    return fires.hydrants[~(margin_m >= -FIRE_TOLERANCE_M)]


def flows_met(network: Network, fires: Fires, threads: int = 1) -> np.ndarray:
    """Each hydrant's required flow, or else just under its available flow, as EPANET confirms."""
    flow_m3s, left = fires.flow_m3s.copy(), np.arange(len(fires))
    for attempt in range(_MOST_ROUNDS):
        trying = replace(fires, flow_m3s=flow_m3s).only(left)
        margin_m = _margins_m(network, trying, threads)
        if not len(left := left[~(margin_m >= 0) & (flow_m3s[left] > 0)]):
            break
        if not attempt:
            flow_m3s[left] = available_flows(network, fires.only(left), threads).flow_m3s
        flow_m3s[left] *= _EASING ** (2**attempt) * (flow_m3s[left] > _LEAST_M3S)
    return flow_m3s


def _margins_m(network: Network, fires: Fires, threads: int = 1) -> np.ndarray:
    with FireTester(network, fires, threads=threads) as tester:
        return tester.margins().margin_m[0]


def _agrees(network: Network, fires: Fires, flow_m3s: np.ndarray) -> bool:
    """Whether, at sampled hydrants, EPANET passes 1 % less flow and fails 1 % more."""
    usual = np.flatnonzero((flow_m3s > 100 * _LEAST_M3S) & (flow_m3s < _MOST_M3S))
    spots = np.tile(usual[:: 1 + len(usual) // _SPOT_CHECKS], 2)
    sides = np.repeat([-1, 1], len(spots) // 2)
    near = replace(fires.only(spots), flow_m3s=flow_m3s[spots] * (1 + _AGREEMENT * sides))
    return not (sides * _margins_m(network, near) > 10 * FIRE_TOLERANCE_M).any()


def _search(network: Network, fires: Fires, solver: Solver, threads: int) -> AvailableFlows:
    count, resting_m = len(fires), resting_heads_m(network, fires.without_fire)
    passed, failed = np.zeros(count), np.full(count, np.inf)
    flow, limited_by = fires.flow_m3s.copy(), fires.hydrants.copy()
    earlier = np.full((2, count), np.nan)  # logarithms of the last flow and spare head used
    left, solves = np.arange(count), 0
    for attempt in range(_MOST_ROUNDS):
        if not len(left):
            break
        tried = flow[left]
        use, junction = _spare_head_used(
            network, replace(fires, flow_m3s=flow).only(left), resting_m, solver, threads
        )
        solves += len(left)
        passes = use <= 1
        passed[left[passes]], failed[left[~passes]] = tried[passes], tried[~passes]
        limited_by[left] = np.where(np.isnan(use), limited_by[left], junction)
        low, high = passed[left], failed[left]
        with np.errstate(divide="ignore", invalid="ignore"):
            point = np.log([tried, np.maximum(use, 1e-12)])
            run, rise = point - earlier[:, left]
            power = np.nan_to_num(rise / run, nan=FLOW_EXPONENT).clip(*_POWERS)
            step = (-point[1] / power).clip(-_LONGEST_STEP, _LONGEST_STEP)
            halfway = np.where(
                np.isinf(high), 4 * low, np.where(low > 0, np.sqrt(low * high), high / 4)
            )
        guess = tried * np.exp(step)
        is_secant = (low <= guess) & (guess < high) & (attempt < _SECANT_ROUNDS)
        earlier[:, left], flow[left] = point, np.where(is_secant, guess, halfway)
        is_close = is_secant & (np.abs(step) < _LAST_STEP) & (attempt > 0)
        is_close |= (low >= (1 - _LAST_BRACKET) * high) | (high < _LEAST_M3S) | (low > _MOST_M3S)
        left = left[~is_close]
    flow = np.where(failed < _LEAST_M3S, 0.0, np.minimum(flow, _MOST_M3S))
    return AvailableFlows(flow, limited_by, solves)


def _spare_head_used(
    network: Network, fires: Fires, resting_m: np.ndarray, solver: Solver, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each fire, the largest fraction of its spare head that a junction loses, and where."""
    with FireTester(network, fires, solver, threads=threads) as tester:

        def share_left(head_m: np.ndarray, which: np.ndarray) -> np.ndarray:
            resting = np.broadcast_to(resting_m, (len(which), len(resting_m)))
            room_m = tester.spare_m(resting, which).clip(1e-9, 1e9)
            return tester.spare_m(head_m, which) / room_m

        (left,), (junction,) = tester.least(share_left)
    return 1 - left, junction
