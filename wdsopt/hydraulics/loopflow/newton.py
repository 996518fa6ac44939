"""Newton's method on all loop corrections at once, for a design in each lane."""

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel, lean_kernel
from wdsopt.hydraulics.lanes import (
    WIDTH,
    Lanes,
    in_all,
    larger,
    load,
    magnitude,
    spread,
    store,
    where,
)
from wdsopt.hydraulics.ldl import factorise, substitute
from wdsopt.hydraulics.loopflow.losses import head_losses
from wdsopt.hydraulics.loopflow.tables import (
    HEAD_EXCESS,
    VELOCITY_EXCESS,
    WORST_HEAD,
    WORST_VELOCITY,
    Bounds,
    Laws,
    LoopArrays,
    Loops,
    OptionTables,
    Signed,
)
from wdsopt.hydraulics.pipe_laws import AREA

#: A lane has converged when no loop's imbalance exceeds the tolerance in metres, and no correction
#: moves by more than that fraction of `Loops.flow_scale`. It then takes one more step.
TIGHT = 1e-3
_MOST_ITERATIONS = 60
# Newton overshoots where a guessed flow is near zero. So in the two iterations after the guess,
# no gradient may fall below these shares of the guess's.
_FLOORS = (0.0, 0.17, 0.04)
_SETTLED = len(_FLOORS)


@inline_kernel
def _gather(signed: Signed, row: int, values: np.ndarray, offset: int) -> Lanes:
    total = spread(0.0)
    for term in range(signed.start[row], signed.start[row + 1]):
        total += signed.sign[term] * load(values, offset + signed.position[term])
    return total


@inline_kernel
def _scatter(signed: Signed, row: int, values: np.ndarray, amount: Lanes) -> None:
    for term in range(signed.start[row], signed.start[row + 1]):
        position = signed.position[term]
        store(values, position, load(values, position) + signed.sign[term] * amount)


@inline_kernel
def _add_corrections(loops: Loops, work: LoopArrays, condition: int) -> None:
    first_loop, first_slot = condition * len(work.step), condition * len(work.gradient)
    for series in range(len(loops.series_start) - 1):
        correction = _gather(loops.series_loops, series, work.correction, first_loop)
        for slot in range(loops.series_start[series], loops.series_start[series + 1]):
            store(work.flow, first_slot + slot, correction + loops.tree_flow[condition, slot])


@inline_kernel
def _linearise(laws: Laws, loops: Loops, work: LoopArrays, condition: int, stage: int) -> None:
    """Fill in the Jacobian, and `work.step` with the head that each loop has yet to lose."""
    first_slot = condition * len(work.gradient)
    looped = slice(first_slot, first_slot + loops.series_start[-1])
    _add_corrections(loops, work, condition)
    head_losses(laws, work.pipe, work.flow[looped], work.loss[looped], work.gradient, stage == 0)
    for entry in range(len(work.jacobian)):
        store(work.jacobian, entry, 0.0)
    for loop in range(len(work.step)):
        store(work.step, loop, loops.head[condition, loop])
    for series in range(len(loops.series_start) - 1):
        gain, gradient = spread(0.0), spread(0.0)
        for slot in range(loops.series_start[series], loops.series_start[series + 1]):
            gain -= load(work.loss, first_slot + slot)
            gradient += load(work.gradient, slot)
        if stage == 0:
            store(work.guessed_gradient, series, gradient)
        elif stage < _SETTLED:
            gradient = larger(_FLOORS[stage] * load(work.guessed_gradient, series), gradient)
        _scatter(loops.series_loops, series, work.step, gain)
        _scatter(loops.series_entries, series, work.jacobian, gradient)


@inline_kernel
def _largest(values: np.ndarray) -> Lanes:
    largest = spread(0.0)
    for row in range(len(values)):
        largest = larger(largest, magnitude(load(values, row)))
    return largest


@inline_kernel
def _balance(
    laws: Laws,
    loops: Loops,
    work: LoopArrays,
    condition: int,
    cold: bool | np.bool_,
    tolerance: float,
) -> Lanes:
    """Find one condition's flows and losses. Return 0 in each lane that converged, else ∞."""
    loop_count = len(work.step)
    first_loop, first_slot = condition * loop_count, condition * len(work.gradient)
    if cold:
        for loop in range(loop_count):
            store(work.correction, first_loop + loop, 0.0)
    error = spread(np.inf)
    for iteration in range(_MOST_ITERATIONS):
        stage = iteration if cold else _SETTLED
        _linearise(laws, loops, work, condition, stage)
        imbalance = _largest(work.step)
        factorise(loops.pattern, work.jacobian, work.scratch)
        substitute(loops.pattern, work.jacobian, work.step)
        if stage >= _SETTLED:
            error = larger(imbalance, _largest(work.step) / loops.flow_scale)
        if in_all(error < tolerance):
            break
        # A converged lane waits where it is, so that its answer does not depend on the others.
        for loop in range(loop_count):
            step = where(error < tolerance, 0.0, load(work.step, loop))
            store(
                work.correction, first_loop + loop, load(work.correction, first_loop + loop) + step
            )
    # The last step moves the losses along their tangents, which closes every loop exactly.
    for loop in range(loop_count):
        row = first_loop + loop
        store(work.correction, row, load(work.correction, row) + load(work.step, loop))
    for series in range(len(loops.series_start) - 1):
        step = _gather(loops.series_loops, series, work.step, 0)
        for slot in range(loops.series_start[series], loops.series_start[series + 1]):
            row = first_slot + slot
            store(work.loss, row, load(work.loss, row) + load(work.gradient, slot) * step)
            store(work.flow, row, load(work.flow, row) + step)
    return where(error < tolerance, 0.0, np.inf)


@inline_kernel
def _sweep_heads(bounds: Bounds, work: LoopArrays, condition: int) -> tuple[Lanes, Lanes]:
    """Compute heads down the tree. Return their total and worst violation of the limits."""
    first_node = condition * (len(work.head) // len(bounds.head))
    first_slot = condition * len(work.gradient)
    total, worst = spread(0.0), spread(0.0)
    for position in range(len(bounds.tree)):
        node, parent = bounds.tree[position, 0], bounds.tree[position, 1]
        loss = load(work.loss, first_slot + bounds.tree[position, 2])
        head = load(work.head, first_node + parent) - bounds.tree_sign[position] * loss
        store(work.head, first_node + node, head)
        low, high = bounds.head[condition, node, 0], bounds.head[condition, node, 1]
        outside = larger(0.0, larger(low - head, head - high))
        total += outside
        worst = larger(worst, outside)
    return total, worst


@inline_kernel
def _velocity_violations(bounds: Bounds, work: LoopArrays, condition: int) -> tuple[Lanes, Lanes]:
    total, worst = spread(0.0), spread(0.0)
    for position in range(len(bounds.limited_slots)):
        slot = bounds.limited_slots[position]
        area = load(work.pipe, AREA * len(work.gradient) + slot)
        velocity = magnitude(load(work.flow, condition * len(work.gradient) + slot)) / area
        low, high = bounds.velocity[condition, slot, 0], bounds.velocity[condition, slot, 1]
        outside = where(area > 0.0, larger(0.0, larger(low - velocity, velocity - high)), 0.0)
        total += outside
        worst = larger(worst, outside)
    return total, worst


@inner_kernel
def solve_lanes(
    laws: Laws,
    loops: Loops,
    bounds: Bounds,
    work: LoopArrays,
    cold: bool | np.bool_,
    tolerance: float,
) -> None:
    """Solve every condition and fill in `work.outcome`. Unless `cold`, from `work.correction`.

    Pass `cold` as a numpy bool: numba would compile this anew for each literal.
    """
    failure = heads = velocities = worst_head = worst_velocity = spread(0.0)
    for condition in range(len(bounds.head)):
        failure += _balance(laws, loops, work, condition, cold, tolerance)
        total, worst = _sweep_heads(bounds, work, condition)
        heads, worst_head = heads + total, larger(worst_head, worst)
        total, worst = _velocity_violations(bounds, work, condition)
        velocities, worst_velocity = velocities + total, larger(worst_velocity, worst)
        for position in range(len(bounds.pump_slots)):
            slot = bounds.pump_slots[position]
            flow = laws.direction[slot] * load(work.flow, condition * len(work.gradient) + slot)
            failure += where(flow >= laws.pieces[laws.piece_start[slot], 0], 0.0, np.inf)
    solved = failure + heads + velocities < np.inf  # which NaN is not
    store(work.outcome, HEAD_EXCESS, where(solved, heads, np.inf))
    store(work.outcome, VELOCITY_EXCESS, where(solved, velocities, np.inf))
    store(work.outcome, WORST_HEAD, where(solved, worst_head, np.inf))
    store(work.outcome, WORST_VELOCITY, where(solved, worst_velocity, np.inf))


@inline_kernel
def choose(options: OptionTables, work: LoopArrays, lane: int, decision: int, option: int) -> None:
    """Set one decision to an option in one lane."""
    for change in range(options.start[decision], options.start[decision + 1]):
        work.pipe[options.row[change], np.uintp(lane)] = options.value[change, np.uintp(option)]


@lean_kernel
def solve_designs(
    laws: Laws,
    loops: Loops,
    bounds: Bounds,
    options: OptionTables,
    work: LoopArrays,
    designs: np.ndarray,
    violations: np.ndarray,
    heads: np.ndarray,
    flows: np.ndarray,
) -> None:
    """Fill a row of `violations` for each design, and of `heads` and `flows` if they have rows."""
    for first in range(0, len(designs), WIDTH):
        last = min(WIDTH, len(designs) - first) - 1
        for decision in range(designs.shape[1]):
            for change in range(options.start[decision], options.start[decision + 1]):
                row = options.row[change]
                for lane in range(WIDTH):
                    option = designs[np.uintp(first + min(lane, last)), decision]
                    work.pipe[row, lane] = options.value[change, np.uintp(option)]
        solve_lanes(laws, loops, bounds, work, np.bool_(True), TIGHT)
        for lane in range(last + 1):
            violations[first + lane, 0] = work.outcome[HEAD_EXCESS, lane]
            violations[first + lane, 1] = work.outcome[VELOCITY_EXCESS, lane]
            if len(heads):
                for row in range(len(work.head)):
                    heads[first + lane, row] = work.head[row, lane]
                for row in range(len(work.flow)):
                    flows[first + lane, row] = work.flow[row, lane]
