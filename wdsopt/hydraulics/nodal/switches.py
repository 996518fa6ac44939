"""Head-loss laws and EPANET 2.2's status checks for one lane's pumps, valves and other switches."""

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.library import LinkState
from wdsopt.hydraulics.nodal.newton import RELATIVE_TOLERANCE, TOLERANCE_M
from wdsopt.hydraulics.nodal.tables import (
    FLOW_TOLERANCE_M3S,
    HEAD_TOLERANCE_M,
    LEAST_GRADIENT,
    NO_SETTING,
    NodalModel,
    WorkArrays,
)
from wdsopt.hydraulics.pipe_laws import CLOSED_SLOPE, RESISTANCE
from wdsopt.hydraulics.stepping import gives_what_it_lacks
from wdsopt.network.model import LinkKind

CLOSED, OPEN, ACTIVE = LinkState.CLOSED.value, LinkState.OPEN.value, LinkState.ACTIVE.value
CHECK_VALVE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV = (kind.value for kind in LinkKind)

_HOLDING = 1e9  # m²/s: the conductance by which a pressure valve ties a junction to its setting
_OPEN_SLOPE = 1.076e-5  # EPANET's 1e-6 ft per cfs, for a valve without a minor loss
_LAG_SHARE, _LAG_M3S = 2e-4, 1e-7  # by which the flows at a pressure valve's two ends may differ
_TRICKLE_M3S, _CUT_OFF_M = 1e-10, 2e3


@inline_kernel
def set_status(state: np.void, kind: int, is_open: bool) -> None:
    """Open or close a link as a rule does. A valve that is fixed open or shut loses its setting."""
    state["status"] = OPEN if is_open else CLOSED
    if kind == PUMP:
        state["setting"] = 1.0 if is_open else 0.0
    elif PUMP < kind < GPV:
        state["setting"] = NO_SETTING


@inline_kernel
def set_setting(state: np.void, kind: int, setting: float) -> None:
    """Set a pump's speed or a valve's setting, and change its status as EPANET does."""
    is_closed = state["status"] <= CLOSED
    if kind == PUMP and is_closed == (setting > 0):
        state["status"] = OPEN if is_closed else CLOSED
    elif kind == FCV:
        state["status"] = ACTIVE
    elif kind != PUMP and is_closed and state["setting"] == NO_SETTING:
        state["status"] = OPEN
    state["setting"] = setting


@inline_kernel
def _is_holding(switch: np.void, state: np.void) -> bool:
    return switch["held"] >= 0 and state["status"] == ACTIVE and state["setting"] != NO_SETTING


@inline_kernel
def _on_curve(pieces: np.ndarray, switch: np.void, flow: float) -> tuple[float, float, float]:
    """At a positive flow: the head of the piece that applies, its drop, and the derivative."""
    piece = switch["first_piece"]
    while piece + 1 < switch["end_piece"] and flow > pieces[piece + 1, 0]:
        piece += 1
    power = pieces[piece, 3]
    slope = pieces[piece, 2]
    if power == -1:
        slope /= flow * flow
    elif power != 1:
        slope *= flow ** (power - 1)
    return pieces[piece, 1], slope * flow, power * slope


@inline_kernel
def _law(
    pieces: np.ndarray, switch: np.void, state: np.void, flow: float, across_m: float
) -> tuple[float, float]:
    """A pump's or valve's loss, and its derivative."""
    kind, setting, size = switch["kind"], state["setting"], abs(flow) + _TRICKLE_M3S
    if state["status"] <= CLOSED or (kind == PUMP and setting == 0):
        return CLOSED_SLOPE * flow, CLOSED_SLOPE
    if kind in (PUMP, GPV):
        speed, sign = setting if kind == PUMP else 1.0, -1.0 if flow < 0 else 1.0
        head_m, drop_m, gradient = _on_curve(pieces, switch, size / speed)
        if kind == GPV:
            return sign * (drop_m - head_m), gradient
        if switch["shutoff_m"] == np.inf and (gradient * speed > CLOSED_SLOPE or flow < 0):
            # At constant power with nowhere for the water to go, it stalls as in EPANET 2.2.
            return CLOSED_SLOPE * flow, CLOSED_SLOPE
        return speed * speed * (sign * drop_m - head_m), speed * gradient
    minor, target = switch["minor"], setting * switch["unit"]
    if _is_holding(switch, state):
        return across_m, CLOSED_SLOPE
    if setting != NO_SETTING:
        if kind == FCV and state["status"] == ACTIVE:
            return CLOSED_SLOPE * (flow - target), CLOSED_SLOPE
        if kind == PBV and 0 < target >= minor * size * size:
            return target, 0.0
        minor = target if kind == TCV else minor
    return (minor * size * flow, 2 * minor * size) if minor > 0 else (_OPEN_SLOPE * flow, 0.0)


@inline_kernel
def linearise_devices(model: NodalModel, work: WorkArrays, lane: int) -> float:
    """Linearise the pumps and valves. Return the largest residual, divided by its tolerance."""
    worst_m = 0.0
    for number in range(model.constants.devices):
        switch, state = model.switches[number], work.states[lane, number]
        across_m = work.head[switch.start, lane] - work.head[switch.end, lane]
        loss_m, gradient = _law(model.pieces, switch, state, work.flow[switch.slot, lane], across_m)
        work.loss[switch.slot, lane] = loss_m
        work.conductance[switch.slot, lane] = 1 / max(gradient, LEAST_GRADIENT)
        worst_m = max(worst_m, abs(loss_m - across_m) - RELATIVE_TOLERANCE * abs(across_m))
    return worst_m / TOLERANCE_M


@inline_kernel
def apply_statuses(model: NodalModel, work: WorkArrays, lane: int) -> None:
    """Give each link that has opened or shut a flow to start from."""
    for number in range(len(model.switches)):
        switch, state = model.switches[number], work.states[lane, number]
        is_open, slot = state.status > CLOSED, switch.slot
        if is_open != state.was_open:
            state.was_open, row = is_open, RESISTANCE * len(model.ends) + slot
            work.pipe[row, lane] = abs(work.pipe[row, lane]) * (1 if is_open else -1)
            work.flow[slot, lane] = is_open * switch.typical_m3s * max(state.setting, 0.0)
            work.loss[slot, lane] = 0.0
            work.conductance[slot, lane] = state.guess if is_open else 1 / CLOSED_SLOPE


@inline_kernel
def hold_pressures(model: NodalModel, work: WorkArrays, lane: int) -> None:
    """Before a solve, pin the junction of each active PRV or PSV to its setting by a penalty."""
    for number in range(model.constants.devices):
        switch, state = model.switches[number], work.states[lane, number]
        if _is_holding(switch, state):
            row = switch.held
            state.gap_m = switch.ground_m + state.setting * switch.unit - work.head[row, lane]
            work.matrix[model.diagonal[row], lane] += _HOLDING
            work.change[row, lane] += _HOLDING * state.gap_m


@inline_kernel
def correct_flows(model: NodalModel, work: WorkArrays, lane: int) -> float:
    """After a solve, correct valve and pump flows. Return the continuity error in tolerances.

    The flow that held a junction at its setting passes through the valve. The valve's other end
    sees it in the next iteration.
    """
    error = 0.0
    for number in range(model.constants.devices):
        switch, state = model.switches[number], work.states[lane, number]
        flow = work.flow[switch.slot, lane]
        if _is_holding(switch, state):
            more = _HOLDING * (state.gap_m - work.change[switch.held, lane])
            work.flow[switch.slot, lane] = flow + (more if switch.kind == PRV else -more)
            error = max(error, abs(more) / (_LAG_SHARE * abs(flow) + _LAG_M3S))
        elif switch.shutoff_m == np.inf and state.status > CLOSED and flow < 0:
            # Constant power has a false root at reverse flow, so halve the last flow instead.
            power = model.pieces[switch.first_piece, 2] * state.setting**3
            if work.conductance[switch.slot, lane] > 1 / CLOSED_SLOPE:
                work.flow[switch.slot, lane] = 0.5 * power / work.loss[switch.slot, lane]
                error = np.inf
    return error


@inline_kernel
def check_pressure_valves(model: NodalModel, work: WorkArrays, lane: int) -> bool:
    """Update the status of PRVs and PSVs, and return whether any changed."""
    has_changed, slack_m = False, HEAD_TOLERANCE_M
    for number in range(model.constants.devices):
        switch, state = model.switches[number], work.states[lane, number]
        if switch.held < 0 or state.setting == NO_SETTING:
            continue
        set_m, flow = switch.ground_m + state.setting * switch.unit, work.flow[switch.slot, lane]
        # Heads above the setting. A PSV is a PRV with its ends swapped and signs reversed.
        free_m, held_m = work.head[switch.start, lane] - set_m, work.head[switch.end, lane] - set_m
        if switch.kind == PSV:
            free_m, held_m = -held_m, -free_m
        status = state.status
        if status == CLOSED:
            if free_m < -slack_m and free_m > held_m + slack_m:
                status = OPEN
            elif held_m < -slack_m and free_m > max(held_m + slack_m, -slack_m):
                status = ACTIVE
        elif status == ACTIVE and switch.kind == PSV and free_m > _CUT_OFF_M:
            status = LinkState.SHORT_OF_PRESSURE.value
        elif flow < -FLOW_TOLERANCE_M3S:
            status = CLOSED
        elif status == ACTIVE and free_m - switch.minor * flow * flow < -slack_m:
            status = OPEN
        elif status == OPEN and held_m >= slack_m:
            status = ACTIVE
        has_changed |= status != state.status
        state.status = status
    return has_changed


@inline_kernel
def _is_stopped_by(
    tank: np.void, switch: np.void, head_m: float, across_m: float, flow: float
) -> bool:
    """Whether a full or empty tank closes the link. Head and flow are positive out of the tank."""
    is_pump, leaves = switch["kind"] == PUMP, switch["start"] == tank["row"]
    runs_in = across_m < -HEAD_TOLERANCE_M or flow < -FLOW_TOLERANCE_M3S
    runs_out = across_m > HEAD_TOLERANCE_M and not runs_in
    if is_pump:
        runs_in, runs_out = not leaves, leaves
    is_full = head_m >= tank["full_m"] - HEAD_TOLERANCE_M and not tank["overflows"]
    return (is_full and runs_in) or (head_m <= tank["empty_m"] + HEAD_TOLERANCE_M and runs_out)


@inline_kernel
def _restart_pumps(model: NodalModel, work: WorkArrays, lane: int) -> bool:
    """Restart stalled constant-power pumps, once per instant, if head drives flow through one.

    All restart together, since they may be in series.
    """
    own, is_pressed = work.lanes[lane], False
    for is_due in (False, True):
        for number in range(model.constants.devices if own.restart_s != own.time_s else 0):
            switch, state = model.switches[number], work.states[lane, number]
            is_on = switch.shutoff_m == np.inf and state.status > CLOSED
            if is_on and work.conductance[switch.slot, lane] <= 1 / CLOSED_SLOPE:
                across_m = work.head[switch.start, lane] - work.head[switch.end, lane]
                is_pressed |= across_m > HEAD_TOLERANCE_M
                state.was_open = -1 if is_due and is_pressed else state.was_open
    own.restart_s = own.time_s if is_pressed else own.restart_s
    return is_pressed


@inline_kernel
def check_links(model: NodalModel, work: WorkArrays, lane: int) -> bool:
    """Update check valves, pumps, FCVs and the links of tanks. Return whether any changed."""
    has_changed = _restart_pumps(model, work, lane)
    for number in range(len(model.switches)):
        switch, state = model.switches[number], work.states[lane, number]
        if state.is_locked:
            continue
        status, flow = OPEN if state.status < CLOSED else state.status, work.flow[switch.slot, lane]
        across_m = work.head[switch.start, lane] - work.head[switch.end, lane]
        runs_back = across_m < -HEAD_TOLERANCE_M or flow < -FLOW_TOLERANCE_M3S
        if switch.kind == CHECK_VALVE:
            status = CLOSED if runs_back else OPEN if across_m > HEAD_TOLERANCE_M else status
        elif switch.kind == PUMP and status >= OPEN and state.setting > 0:
            exceeds_shutoff = -across_m > state.setting**2 * switch.shutoff_m + HEAD_TOLERANCE_M
            status = LinkState.CLOSED_BY_HEAD.value if exceeds_shutoff else OPEN
        elif switch.kind == FCV and state.setting != NO_SETTING:
            if runs_back:
                status = LinkState.SHORT_OF_FLOW.value
            elif status > ACTIVE and flow >= state.setting * switch.unit:
                status = ACTIVE
        if switch.tank >= 0 and status > CLOSED:
            tank = work.tanks[lane, switch.tank]
            away = 1.0 if switch.start == tank.row else -1.0
            if _is_stopped_by(
                tank, switch, work.head[tank.row, lane], away * across_m, away * flow
            ):
                status = LinkState.CLOSED_BY_TANK.value
        if state.drains and status > CLOSED and state.drains * across_m >= -HEAD_TOLERANCE_M:
            status = LinkState.CLOSED_BY_TANK.value
        has_changed |= status != state.status
        state.status = status
    return has_changed


@inline_kernel
def read_tanks(model: NodalModel, work: WorkArrays, lane: int) -> None:
    """Record each tank's head, volume and inflow."""
    for number in range(len(model.tanks)):
        tank = work.tanks[lane, number]
        tank.head_m, tank.volume_m3, tank.inflow_m3s = work.head[tank.row, lane], tank.held_m3, 0.0
    for number in range(len(model.switches)):
        switch = model.switches[number]
        if switch.start_tank >= 0 or switch.end_tank >= 0:
            flow = work.flow[switch.slot, lane] * (work.states[lane, number].status > CLOSED)
            if switch.start_tank >= 0:
                work.tanks[lane, switch.start_tank].inflow_m3s -= flow
            if switch.end_tank >= 0:
                work.tanks[lane, switch.end_tank].inflow_m3s += flow


@inner_kernel
def shut_empty_tanks(model: NodalModel, work: WorkArrays, lane: int) -> bool:
    """Shut the links by which an empty tank still drains, and return whether there are any."""
    read_tanks(model, work, lane)
    has_changed = False
    for number in range(len(model.switches)):
        switch, state = model.switches[number], work.states[lane, number]
        is_forward = work.flow[switch.slot, lane] > 0
        source = switch.start_tank if is_forward else switch.end_tank
        if source >= 0 and state.status > CLOSED and gives_what_it_lacks(work.tanks[lane, source]):
            state.status = LinkState.CLOSED_BY_TANK.value
            state.drains = 1 if is_forward else -1
            has_changed = True
    return has_changed
