"""The SIMD part of a Newton iteration (Todini and Pilati 1988), and of taking measures.

It solves for the *change* of heads, so rounding does not build up where closed links all but cut
a part off. Flows meet continuity after every iteration, so a run has converged when each link's
loss agrees with the heads at its ends.
"""

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.lanes import Lanes, exp2, larger, load, log2, magnitude, spread, store, where
from wdsopt.hydraulics.ldl import Pattern, factorise, substitute
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.measuring import NO_PRESSURE_M
from wdsopt.hydraulics.nodal.tables import (
    LEAST_GRADIENT,
    MINOR,
    Constants,
    LaneRow,
    NodalModel,
    WorkArrays,
)
from wdsopt.hydraulics.pipe_laws import (
    AREA,
    CLOSED_SLOPE,
    RESISTANCE,
    REYNOLDS_PER_FLOW,
    ROUGHNESS_TERM,
    TRICKLE_M3S,
    darcy_weisbach,
    power_law,
)

#: The tolerance on a link's head loss: absolute in metres, and relative.
TOLERANCE_M, RELATIVE_TOLERANCE = 1e-4, 1e-7
_FLOW_TOLERANCE = 1e-3  # of the total flow: for loops of pipes so wide that losses are negligible
_GROUNDING = 1e-13  # keeps a part without any source solvable
_LEAST_SHARE = 1e-3  # of a demand; below it, the pressure that it needs is a straight line


@inline_kernel
def _smaller(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


@inner_kernel
def draw_demands(demands: np.ndarray, factor: np.ndarray, inflow: np.ndarray) -> None:
    """Set each junction's `inflow` to minus its demand, at the patterns' current factors."""
    for row in range(len(inflow)):
        store(inflow, row, 0.0)
    for demand in demands:
        drawn = demand.base_m3s * load(factor, demand.pattern)
        store(inflow, demand.row, load(inflow, demand.row) - drawn)


@inline_kernel
def _needed_m(constants: Constants, share: Lanes) -> tuple[Lanes, Lanes]:
    """The head above the minimum that delivers this share of a demand, and its derivative."""
    floored, exponent = larger(share, _LEAST_SHARE), constants.share_exponent
    slope = floored if exponent == 2 else exp2((exponent - 1) * log2(floored))
    slope *= constants.span_m
    return slope * share, slope * where(share > _LEAST_SHARE, exponent, 1.0)


@inner_kernel
def assemble(model: NodalModel, work: WorkArrays) -> None:
    """Assemble the matrix and right-hand side. On entry `work.change` holds minus the demands.

    A pressure-driven demand that is at zero or in full stays there while its pressure agrees.
    """
    constants, matrix, inflow, head = model.constants, work.matrix, work.change, work.head
    for entry in range(len(matrix)):
        store(matrix, entry, 0.0)
    for row in range(constants.junctions if constants.span_m else 0):
        asked, share = 0.0 - load(inflow, row), load(work.share, row)
        height_m = load(head, row) - (model.ground_m[row] + constants.lowest_m)
        needed_m, gradient = _needed_m(constants, share)
        is_free = ((share < 1.0) | (height_m < constants.span_m)) & ((share > 0.0) | (height_m > 0))
        rate = where(is_free & (asked > 0.0), 1.0 / gradient, 0.0)
        share = where(asked > 0.0, share + rate * (height_m - needed_m), 1.0)
        store(work.asked, row, asked)
        store(work.share, row, share)
        store(work.rate, row, rate)
        store(inflow, row, 0.0 - asked * share)
        store(matrix, model.diagonal[row], asked * rate)
    for slot in range(len(model.ends)):
        ends, conductance = model.ends[slot], load(work.conductance, slot)
        excess_m = load(head, ends.start) - load(head, ends.end) - load(work.loss, slot)
        flow = load(work.flow, slot) + conductance * excess_m
        store(inflow, ends.start, load(inflow, ends.start) - flow)
        store(inflow, ends.end, load(inflow, ends.end) + flow)
        store(matrix, ends.between, load(matrix, ends.between) - conductance)
        conductance += _GROUNDING
        store(matrix, ends.at_start, load(matrix, ends.at_start) + conductance)
        store(matrix, ends.at_end, load(matrix, ends.at_end) + conductance)


@inner_kernel
def solve_heads(pattern: Pattern, work: WorkArrays) -> None:
    """Solve the linear system, and add the changes to the heads."""
    factorise(pattern, work.matrix, work.scratch)
    substitute(pattern, work.matrix, work.change)
    for row in range(len(work.scratch)):
        store(work.head, row, load(work.head, row) + load(work.change, row))


@inner_kernel
def update_flows(model: NodalModel, work: WorkArrays) -> None:
    """Update flows from the new heads, linearise the pipes again, and record each lane's error."""
    constants, head, pipe, slots = model.constants, work.head, work.pipe, len(model.ends)
    worst_m, moving, total = spread(0.0), spread(0.0), spread(1e-3)
    for slot in range(slots):
        ends = model.ends[slot]
        across_m = load(head, ends.start) - load(head, ends.end)
        excess_m = across_m - load(work.loss, slot)
        flow = load(work.flow, slot) + load(work.conductance, slot) * excess_m
        store(work.flow, slot, flow)
        if slot >= constants.emitters_end:
            continue
        size, resistance = magnitude(flow) + TRICKLE_M3S, load(pipe, RESISTANCE * slots + slot)
        if constants.is_darcy and slot < constants.pipes:
            roughness_term = load(pipe, ROUGHNESS_TERM * slots + slot)
            reynolds_per_flow = load(pipe, REYNOLDS_PER_FLOW * slots + slot)
            slope, gradient = darcy_weisbach(size, resistance, roughness_term, reynolds_per_flow)
        else:
            is_pipe = slot < constants.pipes
            exponent = constants.flow_exponent if is_pipe else constants.emitter_exponent
            slope, gradient = power_law(size, resistance, exponent)
        if constants.has_minor:
            minor = load(pipe, MINOR * slots + slot) * size
            slope, gradient = slope + minor, gradient + 2.0 * minor
        is_open = resistance > 0.0
        loss_m = where(is_open, slope, CLOSED_SLOPE) * flow
        conductance = 1.0 / where(is_open, larger(gradient, LEAST_GRADIENT), CLOSED_SLOPE)
        store(work.loss, slot, loss_m)
        store(work.conductance, slot, conductance)
        miss_m = magnitude(loss_m - across_m)
        worst_m = larger(miss_m - RELATIVE_TOLERANCE * magnitude(across_m), worst_m)
        moving, total = moving + conductance * miss_m, total + size
    shortfall = spread(0.0)
    for row in range(constants.junctions if constants.span_m else 0):
        asked = larger(load(work.asked, row), 0.0)
        wanted = load(work.share, row) + load(work.rate, row) * load(work.change, row)
        share = _smaller(larger(wanted, 0.0), spread(1.0))
        store(work.share, row, share)
        height_m = load(head, row) - (model.ground_m[row] + constants.lowest_m)
        height_m = _smaller(larger(height_m, 0.0), spread(constants.span_m))
        miss_m = magnitude(_needed_m(constants, share)[0] - height_m) + magnitude(wanted - share)
        worst_m = larger(where(asked > 0.0, miss_m, 0.0), worst_m)
        shortfall += asked * (1.0 - share)
    store(work.per_lane, LaneRow.SHORTFALL.value, shortfall)
    # In this order, since `larger` gives its second if that is NaN.
    error = larger(worst_m / TOLERANCE_M, moving / (_FLOW_TOLERANCE * total))
    store(work.per_lane, LaneRow.ERROR.value, error)


@inline_kernel
def _extend(values: np.ndarray, low: int, high: int, counts: Lanes, value: Lanes) -> None:
    lowest, highest = load(values, low), load(values, high)
    store(values, low, where(counts & (value < lowest), value, lowest))
    store(values, high, where(counts & (value > highest), value, highest))


@inner_kernel
def measure_instants(
    model: NodalModel, work: WorkArrays, wants_velocity: bool, needed_head_m: np.ndarray
) -> None:
    """Update the extremes in the lanes that have just solved an instant."""
    starts, values, head = model.starts, work.values, work.head
    is_solved = load(work.per_lane, LaneRow.IS_SOLVED.value) > 0.0
    low, high = starts[Measure.LOWEST_HEAD.value], starts[Measure.HIGHEST_HEAD.value]
    for row in range(model.constants.junctions):
        _extend(values, low + row, high + row, is_solved, load(head, row))
    low, high = starts[Measure.LOWEST_VELOCITY.value], starts[Measure.HIGHEST_VELOCITY.value]
    for link in range(len(model.slot_of) if wants_velocity else 0):
        slot, slots = model.slot_of[link], len(model.ends)
        speed = magnitude(load(work.flow, slot)) / load(work.pipe, AREA * slots + slot)
        is_open = load(work.pipe, RESISTANCE * slots + slot) > 0.0
        _extend(values, low + link, high + link, is_solved & is_open, speed)
    for number in range(len(model.consumers) if model.constants.wants_supply else 0):
        row, item = model.consumers[number], starts[Measure.LOWEST_SUPPLIED_HEAD.value] + number
        head_m, lowest_m = load(head, row), load(values, item)
        is_lower = is_solved & (head_m > model.ground_m[row] + NO_PRESSURE_M) & (head_m < lowest_m)
        store(values, item, where(is_lower, head_m, lowest_m))
    lowest_m, total_m, spare_m = spread(np.inf), spread(0.0), spread(np.inf)
    for row in model.scored:
        height_m = load(head, row) - model.ground_m[row]
        lowest_m, total_m = _smaller(height_m, lowest_m), total_m + height_m
    for node in range(len(needed_head_m)):
        spare_m = _smaller(load(head, model.row_of[node]) - needed_head_m[node], spare_m)
    store(work.per_lane, LaneRow.LOWEST_SCORED.value, lowest_m)
    store(work.per_lane, LaneRow.MEAN_SCORED.value, total_m / max(len(model.scored), 1))
    store(work.per_lane, LaneRow.SPARE.value, spare_m)


@inner_kernel
def measure_steps(model: NodalModel, work: WorkArrays) -> None:
    """Update the sums in the lanes that have just taken a step, from the heads at its start."""
    starts, values, constants = model.starts, work.values, model.constants
    share, seconds = (
        load(work.per_lane, LaneRow.SHARE.value),
        load(work.per_lane, LaneRow.SECONDS.value),
    )
    mean, square = starts[Measure.MEAN_HEAD.value], starts[Measure.MEAN_SQUARED_HEAD.value]
    for row in range(constants.junctions if constants.wants_means else 0):
        head_m = where(share > 0.0, load(work.head, row), 0.0)
        store(values, mean + row, load(values, mean + row) + share * head_m)
        store(values, square + row, load(values, square + row) + share * head_m * head_m)
    for number in range(len(model.consumers) if constants.wants_supply else 0):
        row, item = model.consumers[number], starts[Measure.SECONDS_WITHOUT_PRESSURE.value] + number
        is_dry = load(work.head, row) <= model.ground_m[row] + NO_PRESSURE_M
        store(values, item, load(values, item) + where(is_dry, seconds, 0.0))
