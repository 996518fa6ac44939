"""A pump's gain as EPANET 2.2 computes it: pieces of the form ``head − factor × flow ** power``."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inner_kernel
from wdsopt.hydraulics.lanes import Lanes, exp2, larger, log2, spread, where
from wdsopt.hydraulics.pipe_laws import TRICKLE_M3S
from wdsopt.network.model import Network, Pump
from wdsopt.units import FOOT_M

_HIGHEST_LIFT_M = 1e4  # of a constant-power pump, whose lift has no limit as its flow falls
_TYPICAL_LIFT_M = 30.0
_BACKWARD_SLOPE = 1e6  # m per m³/s: it only has to turn Newton's method back to forward flow


class Piece(NamedTuple):
    """One segment of a pump curve, which applies from the flow `from_m3s` upwards."""

    from_m3s: float  # below a pump's first, EPANET would shut it
    head_m: float
    factor: float
    power: float


def pump_pieces(network: Network, pump: Pump) -> tuple[list[Piece], float]:
    """The curve at the pump's speed, and a typical flow."""
    speed, curve = pump.speed, pump.curve
    if not curve:
        work = 8.814 * pump.power_hp * FOOT_M / network.units.cfs_per_m3s * speed**3
        return [Piece(work / _HIGHEST_LIFT_M, 0.0, -work, -1.0)], work / _TYPICAL_LIFT_M
    if len(curve) == 1:
        ((flow, head),) = curve
        curve = ((0.0, 1.33334 * head), (flow, head), (2 * flow, 0.0))
    points = [(flow * speed, head * speed**2) for flow, head in curve]
    typical_m3s = points[len(points) // 2][0]
    if len(points) == 3 and points[0][0] == 0:
        (_, shutoff), (low_flow, high_head), (high_flow, low_head) = points
        power = math.log((shutoff - low_head) / (shutoff - high_head), high_flow / low_flow)
        return [Piece(0.0, shutoff, (shutoff - high_head) / low_flow**power, power)], typical_m3s
    pieces = []
    for (flow, head), (next_flow, next_head) in pairwise(points):
        fall = (head - next_head) / (next_flow - flow)
        pieces.append(Piece(flow, head + fall * flow, fall, 1.0))
    return pieces, typical_m3s


@inner_kernel
def pump_loss(pieces: np.ndarray, first: int, end: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """A pump's head loss (negative) and its derivative, from rows `first` to `end` of `pieces`."""
    forward = larger(flow, max(pieces[first, 0], TRICKLE_M3S))
    loss, gradient = spread(0.0), spread(0.0)
    for row in range(first, end):
        drop = pieces[row, 2] * exp2(pieces[row, 3] * log2(forward))
        applies = forward >= pieces[row, 0]
        loss = where(applies, drop - pieces[row, 1], loss)
        gradient = where(applies, pieces[row, 3] * drop / forward, gradient)
    gradient = where(flow < forward, larger(gradient, _BACKWARD_SLOPE), gradient)
    return loss + gradient * (flow - forward), gradient
