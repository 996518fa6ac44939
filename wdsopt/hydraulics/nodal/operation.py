"""Time stepping in one lane: patterns, tanks, simple controls and rules, as in EPANET 2.2."""

import numpy as np

from wdsopt.compiled import inline_kernel
from wdsopt.hydraulics.controls import ControlKind, Relation, Variable
from wdsopt.hydraulics.nodal.switches import (
    ACTIVE,
    CLOSED,
    OPEN,
    PIPE,
    PUMP,
    set_setting,
    set_status,
)
from wdsopt.hydraulics.nodal.tables import (
    HEAD_TOLERANCE_M,
    NO_SETTING,
    ControlTables,
    Inputs,
    NodalModel,
    WorkArrays,
)
from wdsopt.hydraulics.stepping import longest_event_step_s
from wdsopt.units import DAY_S

_STILL_M3S = 2.832e-8  # EPANET's 1e-6 cfs
_RULE_TOLERANCE = 1e-3  # in the file's units


@inline_kernel
def interpolate(points: np.ndarray, first: int, end: int, known: int, value: float) -> float:
    """Interpolate linearly from column `known` to the other; constant beyond the curve's ends."""
    point = first
    while point < end and points[point, known] < value:
        point += 1
    if point in (first, end):
        return points[min(point, end - 1), 1 - known]
    part = (points[point, known] - value) / (points[point, known] - points[point - 1, known])
    return points[point, 1 - known] * (1 - part) + points[point - 1, 1 - known] * part


@inline_kernel
def volume_at(points: np.ndarray, tank: np.void, head_m: float) -> float:
    """A tank's volume at this head, from its volume curve or its area."""
    if tank["first_point"] < tank["end_point"]:
        return interpolate(points, tank["first_point"], tank["end_point"], 0, head_m)
    return tank["least_m3"] + (head_m - tank["empty_m"]) * tank["area_m2"]


@inline_kernel
def _factor(model: NodalModel, pattern: int, period: int) -> float:
    first = model.pattern_start[pattern]
    return model.factors[first + period % (model.pattern_start[pattern + 1] - first)]


@inline_kernel
def _apply_control(control: np.void, kind: int, state: np.void, status: int) -> bool:
    """Apply a control to a link that is taken to have `status`. Return whether it changed."""
    setting = control["setting"] if kind > PIPE else state["setting"]
    if state["is_locked"] or (status == control["status"] and setting == state["setting"]):
        return False
    state["status"], state["setting"] = control["status"], setting
    return True


@inline_kernel
def begin_instant(
    model: NodalModel, logic: ControlTables, work: WorkArrays, lane: int, multiplier: float
) -> None:
    """Apply the patterns, and the controls on times and levels."""
    constants, own = model.constants, work.lanes[lane]
    period = (own.time_s + constants.pattern_start_s) // constants.pattern_step_s
    if period != own.period:
        own.period = period
        for pattern in range(len(work.factor)):
            work.factor[pattern, lane] = multiplier * _factor(model, pattern, period)
        for reservoir in model.reservoirs:
            head_m = reservoir.head_m * _factor(model, reservoir.pattern, period)
            work.head[reservoir.row, lane] = head_m
    for number in range(constants.devices):
        pattern, state = model.switches[number].pattern, work.states[lane, number]
        if pattern and not state.is_locked:
            set_setting(state, PUMP, _factor(model, pattern, period))
            own.is_stale = True
    clock_s = (own.time_s + constants.start_clock_s) % DAY_S
    for control in logic.controls:
        if control.tank >= 0:  # within a second's flow of its level
            tank = work.tanks[lane, control.tank]
            over_m3 = tank.held_m3 - control.volume_m3
            over_m3 = over_m3 if control.kind == ControlKind.ABOVE.value else -over_m3
            is_due = over_m3 >= -abs(tank.inflow_m3s)
        else:
            now_s = own.time_s if control.kind == ControlKind.AT_TIME.value else clock_s
            is_due = control.row < 0 and now_s == control.time_s
        if is_due:
            state, kind = work.states[lane, control.switch], model.switches[control.switch].kind
            own.is_stale |= _apply_control(
                control, kind, state, CLOSED if state.status <= CLOSED else OPEN
            )
    own.trials, own.next_check = 0, 2


@inline_kernel
def check_pressure_controls(
    model: NodalModel, logic: ControlTables, work: WorkArrays, lane: int
) -> bool:
    """Apply the controls on junction pressures, and return whether any changed a link."""
    has_changed = False
    for control in logic.controls:
        if control.row < 0 or control.tank >= 0:
            continue
        over_m = work.head[control.row, lane] - control.head_m
        if (over_m if control.kind == ControlKind.ABOVE.value else -over_m) >= -HEAD_TOLERANCE_M:
            state, kind = work.states[lane, control.switch], model.switches[control.switch].kind
            # A link with a setting is left in whatever status the hydraulics have given it.
            has_setting = kind > PIPE and state.setting != NO_SETTING
            has_changed |= _apply_control(
                control, kind, state, control.status if has_setting else state.status
            )
    return has_changed


@inline_kernel
def _seconds_to(volume_m3: float, inflow_m3s: float, most_s: int) -> int:
    """The seconds until the inflow has brought this volume, but at most `most_s`."""
    seconds = volume_m3 / inflow_m3s + 0.5 if abs(inflow_m3s) > _STILL_M3S else 0.0
    return int(seconds) if 1 <= seconds < most_s else most_s


@inline_kernel
def _longest_step_s(model: NodalModel, logic: ControlTables, work: WorkArrays, lane: int) -> int:
    constants, own = model.constants, work.lanes[lane]
    step_s = min(own.step_s, constants.report_step_s - own.time_s % constants.report_step_s)
    step_s = min(step_s, (own.period + 1) * constants.pattern_step_s - own.time_s)
    for number in range(len(model.tanks)):
        tank = work.tanks[lane, number]
        bound_m3 = tank.most_m3 if tank.inflow_m3s > 0 else tank.least_m3
        step_s = _seconds_to(bound_m3 - tank.held_m3, tank.inflow_m3s, step_s)
    for control in logic.controls:
        state, wait_s = work.states[lane, control.switch], 0
        has_setting = model.switches[control.switch].kind > PIPE
        if state.status == control.status and not (
            has_setting and state.setting != control.setting
        ):
            continue
        if control.tank >= 0:
            tank = work.tanks[lane, control.tank]
            if (tank.inflow_m3s > 0) == (control.kind == ControlKind.ABOVE.value):
                wait_s = _seconds_to(control.volume_m3 - tank.held_m3, tank.inflow_m3s, step_s)
        elif control.kind == ControlKind.AT_TIME.value:
            wait_s = control.time_s - own.time_s
        elif control.kind == ControlKind.AT_CLOCK.value:
            wait_s = (control.time_s - own.time_s - constants.start_clock_s) % DAY_S
        step_s = wait_s if 0 < wait_s < step_s else step_s
    return step_s


@inline_kernel
def _fill_tanks(model: NodalModel, work: WorkArrays, lane: int, seconds: int) -> None:
    for number in range(len(model.tanks)):
        tank = work.tanks[lane, number]
        held_m3 = tank.held_m3 + tank.inflow_m3s * seconds
        if held_m3 + tank.inflow_m3s >= tank.most_m3:
            held_m3 = tank.most_m3
        elif held_m3 - tank.inflow_m3s <= tank.least_m3:
            held_m3 = tank.least_m3
        tank.held_m3, head_m = held_m3, tank.empty_m + (held_m3 - tank.least_m3) / tank.area_m2
        if tank.first_point < tank.end_point:
            head_m = interpolate(model.points, tank.first_point, tank.end_point, 1, held_m3)
        work.head[tank.row, lane] = head_m


@inline_kernel
def _is_on_time(premise: np.void, since_s: int, now_s: int) -> bool:
    """Test a premise on time. An equality holds if its time has passed since the last check."""
    relation, time_s = premise["relation"], int(premise["value"])
    if relation <= Relation.NOT_EQUAL.value:
        is_after, is_before = time_s >= since_s, time_s <= now_s
        has_passed = is_after or is_before if now_s < since_s else is_after and is_before
        return has_passed == (relation == Relation.EQUAL.value)
    if now_s == time_s:
        return relation == Relation.AT_MOST.value or relation == Relation.AT_LEAST.value
    return (now_s < time_s) == (
        relation == Relation.AT_MOST.value or relation == Relation.BELOW.value
    )


@inline_kernel
def _demand_m3s(
    model: NodalModel, changes: np.ndarray, work: WorkArrays, lane: int, row: int
) -> float:
    """A junction's demand with the scenario's changes or, for row -1, all that is drawn."""
    total = 0.0
    for demand in model.demands:
        drawn = demand.base_m3s * work.factor[demand.pattern, lane]
        for change in changes:
            if change.is_dry and change.row == demand.row:
                drawn = 0.0
        total += max(drawn, 0.0) if row < 0 else drawn * (demand.row == row)
    for change in changes:
        total += max(change.extra_m3s, 0.0) if row < 0 else change.extra_m3s * (change.row == row)
    return total


@inline_kernel
def _premise_value(
    model: NodalModel, changes: np.ndarray, work: WorkArrays, lane: int, premise: np.void
) -> float:
    """The value that a premise is about, in the file's units, or NaN if there is none."""
    variable, index, value = premise["variable"], premise["index"], 0.0
    if variable == Variable.SETTING.value:
        value = work.states[lane, index].setting
        return np.nan if value == NO_SETTING else value
    if variable == Variable.FLOW.value:
        value = abs(work.flow[model.switches[index].slot, lane])
    elif Variable.DEMAND.value < variable <= Variable.PRESSURE.value:
        value = work.head[index, lane] - premise["ground_m"]
    elif premise["tank"] >= 0:
        tank = work.tanks[lane, premise["tank"]]
        value, fills = tank.inflow_m3s, variable == Variable.FILL_TIME.value
        if variable != Variable.DEMAND.value:
            is_moving = (value if fills else -value) > _STILL_M3S
            room_m3 = (tank.most_m3 if fills else tank.least_m3) - tank.held_m3
            return room_m3 / value if is_moving else np.nan
    elif variable == Variable.DEMAND.value:
        value = _demand_m3s(model, changes, work, lane, index)
    else:
        return np.nan
    return value * premise["scale"]


@inline_kernel
def _holds(
    model: NodalModel,
    changes: np.ndarray,
    work: WorkArrays,
    lane: int,
    premise: np.void,
    since_s: int,
    now_s: int,
) -> bool:
    variable, relation = premise["variable"], premise["relation"]
    if variable == Variable.CLOCK_TIME.value:
        clock_s = model.constants.start_clock_s
        since_s, now_s = (since_s + clock_s) % DAY_S, (now_s + clock_s) % DAY_S
    if variable == Variable.TIME.value or variable == Variable.CLOCK_TIME.value:
        return _is_on_time(premise, since_s, now_s)
    if premise["status"]:
        status = work.states[lane, premise["index"]].status
        status = CLOSED if status <= CLOSED else ACTIVE if status == ACTIVE else OPEN
        return relation == (
            Relation.EQUAL.value if status == premise["status"] else Relation.NOT_EQUAL.value
        )
    over = _premise_value(model, changes, work, lane, premise) - premise["value"]
    if relation <= Relation.NOT_EQUAL.value:
        is_equal = relation == Relation.EQUAL.value
        return abs(over) <= _RULE_TOLERANCE if is_equal else abs(over) >= _RULE_TOLERANCE
    # EPANET's tolerance loosens the strict relations and tightens the others.
    over = -over if relation == Relation.AT_MOST.value or relation == Relation.BELOW.value else over
    return over >= (_RULE_TOLERANCE if relation < Relation.BELOW.value else -_RULE_TOLERANCE)


@inline_kernel
def _apply_rules(
    model: NodalModel,
    logic: ControlTables,
    changes: np.ndarray,
    work: WorkArrays,
    lane: int,
    since_s: int,
    now_s: int,
) -> bool:
    """Of the actions on a link, the first of top priority is taken. Return whether any acted."""
    for rule in logic.rules:
        holds = True
        for premise in logic.premises[rule.first_premise : rule.end_premise]:
            if not (holds or premise.is_or):
                break
            if not (holds and premise.is_or):
                holds = _holds(model, changes, work, lane, premise, since_s, now_s)
        first, end = (
            (rule.first_then, rule.first_else) if holds else (rule.first_else, rule.end_else)
        )
        for number in range(first, end):
            action = logic.actions[number]
            state = work.states[lane, action.switch]
            if state.action < 0 or action.priority > logic.actions[state.action].priority:
                state.action = number
    has_acted = False
    for number in range(len(logic.actions)):
        action = logic.actions[number]
        state, kind = work.states[lane, action.switch], model.switches[action.switch].kind
        if state.action != number:
            continue
        state.action = -1
        if state.is_locked:
            continue
        if action.status == (OPEN if state.status <= CLOSED else CLOSED):
            set_status(state, kind, action.status == OPEN)
            has_acted = True
        elif action.setting != NO_SETTING and abs(action.setting - state.setting) > _RULE_TOLERANCE:
            set_setting(state, kind, action.setting)
            has_acted = True
    return has_acted


@inline_kernel
def take_step(
    model: NodalModel, logic: ControlTables, inputs: Inputs, work: WorkArrays, lane: int
) -> int:
    """Move the tanks on until something changes, and return the seconds to that."""
    own, rule_step_s = work.lanes[lane], model.constants.rule_step_s
    scenario = inputs.scenarios[own.scenario]
    step_s = _longest_step_s(model, logic, work, lane)
    if scenario.is_event:
        step_s = min(step_s, longest_event_step_s(own, scenario, work.tanks[lane]))
        for state in work.states[lane]:
            state.drains = 0
    now_s, until_s = own.time_s, own.time_s + step_s
    while now_s < until_s:
        seconds = until_s - now_s
        if len(logic.rules):
            seconds = min(seconds, rule_step_s - now_s % rule_step_s)
        _fill_tanks(model, work, lane, seconds)
        now_s += seconds
        if len(logic.rules):
            changes = inputs.demand_changes[scenario.first_demand : scenario.last_demand]
            if _apply_rules(model, logic, changes, work, lane, now_s - seconds + 1, now_s):
                own.is_stale = True
                break
    return now_s - own.time_s
