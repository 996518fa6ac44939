"""The head loss of each slot, in loops short enough to stay in the processor's registers."""

import numpy as np

from wdsopt.compiled import lean_kernel
from wdsopt.hydraulics.lanes import load, magnitude, store, where
from wdsopt.hydraulics.loopflow.tables import Laws
from wdsopt.hydraulics.pipe_laws import (
    AREA,
    CLOSED_SLOPE,
    RESISTANCE,
    REYNOLDS_PER_FLOW,
    ROUGHNESS_TERM,
    TRICKLE_M3S,
    darcy_weisbach,
    hazen_williams,
)
from wdsopt.hydraulics.pump_laws import pump_loss


@lean_kernel
def head_losses(
    laws: Laws,
    pipe: np.ndarray,
    flows: np.ndarray,
    losses: np.ndarray,
    gradients: np.ndarray,
    guessing: bool,
) -> None:
    """The loss and its derivative in the first ``len(flows)`` of the ``len(gradients)`` slots.

    When `guessing`, a pipe's law is the straight line through its loss at 1 m/s.
    """
    slots = len(gradients)
    if laws.is_darcy:
        for slot in range(len(flows)):
            flow = load(flows, slot)
            slope, gradient = darcy_weisbach(
                (load(pipe, AREA * slots + slot) if guessing else magnitude(flow)) + TRICKLE_M3S,
                load(pipe, RESISTANCE * slots + slot),
                load(pipe, ROUGHNESS_TERM * slots + slot),
                load(pipe, REYNOLDS_PER_FLOW * slots + slot),
            )
            store(losses, slot, slope * flow)
            store(gradients, slot, slope if guessing else gradient)
    else:
        for slot in range(len(flows)):
            flow = load(flows, slot)
            size = (load(pipe, AREA * slots + slot) if guessing else magnitude(flow)) + TRICKLE_M3S
            slope, gradient = hazen_williams(size, load(pipe, RESISTANCE * slots + slot))
            store(losses, slot, slope * flow)
            store(gradients, slot, slope if guessing else gradient)
    for position in range(len(laws.special_slots)):
        slot = laws.special_slots[position]
        if slot >= len(flows):
            break
        flow, area = load(flows, slot), load(pipe, AREA * slots + slot)
        first, end = laws.piece_start[slot], laws.piece_start[slot + 1]
        if first < end:
            direction = laws.direction[slot]
            around = area if guessing else direction * flow
            loss, gradient = pump_loss(laws.pieces, first, end, around)
            store(losses, slot, direction * loss + gradient * (flow - direction * around))
            store(gradients, slot, gradient)
        else:
            minor = (
                laws.minor_factor[slot] * (area if guessing else magnitude(flow)) / (area * area)
            )
            loss = load(losses, slot) + minor * flow
            gradient = load(gradients, slot) + (1.0 if guessing else 2.0) * minor
            store(losses, slot, where(area > 0.0, loss, CLOSED_SLOPE * flow))
            store(gradients, slot, where(area > 0.0, gradient, CLOSED_SLOPE))
