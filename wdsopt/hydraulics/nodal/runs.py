"""Start a run in a lane, measure its instants and steps, and write out its results."""

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics import stepping
from wdsopt.hydraulics.jobs import Job
from wdsopt.hydraulics.library import Outcome
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.measuring import (
    Accumulators,
    forget_extremes,
    measure_tank_instant,
    measure_tank_step,
    measure_valve,
    note_high,
    note_low,
)
from wdsopt.hydraulics.nodal.operation import interpolate, take_step, volume_at
from wdsopt.hydraulics.nodal.switches import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    FCV,
    OPEN,
    PUMP,
    read_tanks,
    set_setting,
    set_status,
)
from wdsopt.hydraulics.nodal.tables import (
    GUESS,
    MINOR,
    NO_SETTING,
    ControlTables,
    Inputs,
    LaneRow,
    NodalModel,
    Phase,
    WorkArrays,
)
from wdsopt.hydraulics.pipe_laws import (
    AREA,
    CLOSED_SLOPE,
    RESISTANCE,
    REYNOLDS_PER_FLOW,
    ROUGHNESS_TERM,
    minor_loss_factor,
)

_AMPLE_M = 500.0  # heads start this far above the ground, so that at first every demand is met
_UNIT_MINOR = float(minor_loss_factor(np.array(1.0)))


@inline_kernel
def _load_pipes(model: NodalModel, inputs: Inputs, job: Job, work: WorkArrays, lane: int) -> None:
    """Load a run's pipes at zero flow, so that results depend on neither run order nor threads."""
    variant, slots, pipe = work.lanes[lane].variant, len(model.ends), work.pipe
    riser = model.slot_of[job.tanks[variant].riser] if len(job.tanks) else -1
    for slot in range(slots):
        row = slot
        if inputs.decision[slot] >= 0:
            row = inputs.first_option[slot] + job.designs[variant, inputs.decision[slot]]
        fields = inputs.risers[variant] if slot == riser else inputs.fields[row]
        pipe[RESISTANCE * slots + slot, lane] = fields[RESISTANCE]
        work.flow[slot, lane] = work.loss[slot, lane] = 0.0
        work.conductance[slot, lane] = fields[GUESS]
        if job.wants_velocity or len(job.throttled):
            pipe[AREA * slots + slot, lane] = fields[AREA]
        if model.constants.has_minor:
            pipe[MINOR * slots + slot, lane] = fields[MINOR]
        if model.constants.is_darcy:
            pipe[ROUGHNESS_TERM * slots + slot, lane] = fields[ROUGHNESS_TERM]
            pipe[REYNOLDS_PER_FLOW * slots + slot, lane] = fields[REYNOLDS_PER_FLOW]
    for column in range(len(job.throttled)):
        slot = model.slot_of[job.throttled[column]]
        added = _UNIT_MINOR * job.added_loss[variant, column] / pipe[AREA * slots + slot, lane] ** 2
        pipe[MINOR * slots + slot, lane] += added


@inline_kernel
def _load_switches(
    model: NodalModel, inputs: Inputs, job: Job, work: WorkArrays, lane: int
) -> None:
    own, slots = work.lanes[lane], len(model.ends)
    scenario = inputs.scenarios[own.scenario]
    row = stepping.start_row(own, job)
    for number in range(len(model.switches)):
        switch, state = model.switches[number], work.states[lane, number]
        state.status, state.setting, state.action = switch.status, switch.setting, -1
        state.was_open = -1
        state.drains = 0
        state.guess = work.conductance[switch.slot, lane]
        state.is_locked = work.pipe[RESISTANCE * slots + switch.slot, lane] < 0  # it is left out
        if inputs.is_optional[switch.slot]:
            state.status = CLOSED if state.is_locked else OPEN
        if row >= 0 and switch.column >= 0 and not state.is_locked:
            status = int(job.start.status[row, switch.column])
            setting = job.start.setting[row, switch.column]
            if stepping.is_restored_by_setting(switch.kind, status, setting):
                set_setting(state, switch.kind, setting)
            elif switch.kind != CHECK_VALVE:
                set_status(state, switch.kind, status != CLOSED)
        if scenario.is_event and switch.kind == PUMP and state.status == CLOSED:
            state.setting = 0.0  # or no pressure control would start it
    for link in inputs.closed[scenario.first_closed : scenario.last_closed]:
        number, slot = model.switch_of[link], model.slot_of[link]
        if number >= 0:
            work.states[lane, number].is_locked = True
            set_status(work.states[lane, number], model.switches[number].kind, False)
        work.pipe[RESISTANCE * slots + slot, lane] = -1.0
        work.conductance[slot, lane] = 1 / CLOSED_SLOPE


@inline_kernel
def _load_tanks(model: NodalModel, job: Job, work: WorkArrays, lane: int) -> None:
    own = work.lanes[lane]
    row = stepping.start_row(own, job)
    own.step_s, own.site = model.constants.step_s, -1
    for number in range(len(model.tanks)):
        work.tanks[lane, number] = model.tanks[number]
        tank = work.tanks[lane, number]
        if len(job.tanks) and job.tanks[own.variant].tank == tank.node:
            added = job.tanks[own.variant]
            own.step_s, own.site = added.step_s, model.row_of[added.junction]
            tank.empty_m, tank.full_m = added.floor_m, added.floor_m + added.height_m
            tank.start_m = added.floor_m + added.level_m
            tank.area_m2 = np.pi / 4 * added.diameter_m**2 * model.constants.volume_scale
            tank.least_m3, tank.most_m3 = 0.0, tank.area_m2 * added.height_m
        head_m = job.start.tank_head_m[row, number] if row >= 0 else tank.start_m
        work.head[tank.row, lane] = head_m = min(max(head_m, tank.empty_m), tank.full_m)
        tank.held_m3 = volume_at(model.points, tank, head_m)


@inline_kernel
def _exchange_measures(
    model: NodalModel, job: Job, work: WorkArrays, lane: int, is_start: bool
) -> None:
    """Copy the measures that SIMD code updates: into the lane at the start, and out at the end."""
    constants, values = model.constants, job.values[work.lanes[lane].slot]
    for measure in range(Measure.SECONDS_WITHOUT_PRESSURE.value + 1):
        first, count = model.starts[measure], model.starts[measure + 1] - model.starts[measure]
        is_of_nodes = measure <= Measure.MEAN_SQUARED_HEAD.value
        if is_of_nodes:
            is_wanted = measure <= Measure.HIGHEST_HEAD.value or constants.wants_means
            count = constants.junctions * is_wanted
        elif measure <= Measure.HIGHEST_VELOCITY.value:
            count *= job.wants_velocity
        else:
            count *= measure >= Measure.LOWEST_SUPPLIED_HEAD.value and constants.wants_supply
        for number in range(count):
            item = first + (model.row_of[number] if is_of_nodes else number)
            if is_start:
                work.values[item, lane] = values[first + number]
            else:
                values[first + number] = work.values[item, lane]


@inner_kernel
def change_run(model: NodalModel, inputs: Inputs, job: Job, work: WorkArrays, lane: int) -> None:
    """Write out the lane's finished run, if any, and start the job's next, if any."""
    own, cursor = work.lanes[lane], job.cursor[0]
    for is_start in (False, True):
        if is_start and cursor.run < len(job.slot):
            stepping.begin_run(own, job, inputs.scenarios)
            own.phase = Phase.SOLVING.value
        if own.phase != Phase.IDLE.value:
            _exchange_measures(model, job, work, lane, is_start)
        own.phase = own.phase if is_start else Phase.IDLE.value
    if own.phase == Phase.IDLE.value:
        return
    own.period = own.restart_s = -1
    own.is_stale = True
    for row in range(model.constants.junctions):
        work.head[row, lane] = model.ground_m[row] + _AMPLE_M
    for row in range(len(work.share)):
        work.share[row, lane] = 1.0
    work.head[len(work.head) - 1, lane] = 0.0
    _load_pipes(model, inputs, job, work, lane)
    _load_switches(model, inputs, job, work, lane)
    _load_tanks(model, job, work, lane)


@inline_kernel
def _measure_devices(model: NodalModel, work: WorkArrays, lane: int, tally: Accumulators) -> float:
    """Measure the valves, and return the pumps' kW."""
    power_kw, time_s = 0.0, work.lanes[lane].time_s
    for number in range(model.constants.devices):
        switch, state = model.switches[number], work.states[lane, number]
        flow = work.flow[switch.slot, lane] * (state.status > CLOSED)
        across_m = work.head[switch.start, lane] - work.head[switch.end, lane]
        if switch.kind == PUMP and flow != 0 and state.setting > 0:
            first, end, speed = switch.first_point, switch.end_point, state.setting
            percent = interpolate(model.points, first, end, 0, abs(flow) / speed)
            if speed != 1 and model.points[first, 0] > -np.inf:  # Sarbu and Borza (1998)
                percent = 100 - (100 - percent) * speed**-0.1
            power_kw += abs(flow * across_m) * 100 / min(max(percent, 1.0), 100.0)
        elif switch.valve >= 0 and state.setting != NO_SETTING and state.setting != 0:
            target = state.setting * switch.unit
            gain_m = (switch.minor * flow * flow - across_m) * (state.status == ACTIVE)
            short = 100 * (1 - flow / target)
            if switch.kind != FCV:
                short = switch.ground_m + target - work.head[switch.held, lane]
                short *= model.constants.gravity
            measure_valve(tally, switch.valve, switch.kind, flow, gain_m, short, time_s)
    return power_kw * model.constants.kw_per_m4s


@inline_kernel
def _keep_step(
    model: NodalModel, job: Job, work: WorkArrays, lane: int, outcome: int, is_last: bool
) -> None:
    spare_m = work.per_lane[LaneRow.SPARE.value, lane]
    row = stepping.row_to_keep(work.lanes[lane], job, outcome, spare_m, is_last)
    if row < 0:
        return
    for node in range(len(model.row_of)):
        job.head_m[row, node] = work.head[model.row_of[node], lane]
    for link in range(len(model.slot_of)):
        slot = model.slot_of[link]
        is_open = work.conductance[slot, lane] > 1 / CLOSED_SLOPE
        if model.switch_of[link] >= 0:
            is_open = work.states[lane, model.switch_of[link]].status > CLOSED
        job.flow_m3s[row, link] = work.flow[slot, lane] * is_open


@inline_kernel
def _keep_state(model: NodalModel, job: Job, work: WorkArrays, lane: int) -> None:
    row = work.lanes[lane].variant
    for number in range(len(model.tanks)):
        job.end.tank_head_m[row, number] = work.head[model.tanks[number].row, lane]
    for number in range(len(model.switches)):
        column, state = model.switches[number].column, work.states[lane, number]
        if column >= 0:
            job.end.status[row, column] = state.status
            job.end.setting[row, column] = 0.0 if state.setting == NO_SETTING else state.setting


@inline_kernel
def _measure_step(
    model: NodalModel, work: WorkArrays, lane: int, tally: Accumulators, step_s: int, share: float
) -> None:
    """Measure the tanks over a step, and leave its length for `newton.measure_steps`."""
    time_s, duration_s = work.lanes[lane].time_s, model.constants.duration_s
    work.per_lane[LaneRow.SHARE.value, lane], work.per_lane[LaneRow.SECONDS.value, lane] = (
        share,
        step_s,
    )
    for number in range(len(model.tanks)):
        tank = work.tanks[lane, number]
        if step_s:
            head_m = work.head[tank.row, lane]
            measure_tank_step(tally, number, tank, head_m, tank.held_m3, time_s, step_s, duration_s)
        else:
            measure_tank_instant(tally, number, tank, time_s)


@inner_kernel
def _note_commands(states: np.ndarray) -> bool:
    """Record what each switch has been told to do, and return whether that has changed."""
    has_switched = False
    for state in states:
        command = stepping.command_of(state.status, state.setting)
        has_switched |= command != state.command
        state.command = command
    return has_switched


@inline_kernel
def end_instant(
    model: NodalModel, logic: ControlTables, inputs: Inputs, job: Job, work: WorkArrays, lane: int
) -> bool:
    """Measure the solved instant and advance the clock. Return False if that ends the run."""
    own, constants = work.lanes[lane], model.constants
    scenario, time_s = inputs.scenarios[own.scenario], own.time_s
    tally = stepping.tally_of(own, job, model.starts)
    outcome = Outcome.SOLVED.value if own.is_balanced else Outcome.UNBALANCED.value
    if own.has_failed:
        outcome = Outcome.ILL_CONDITIONED.value
    is_last = stepping.count_instant(own, job, scenario, tally, outcome)
    read_tanks(model, work, lane)
    power_kw = _measure_devices(model, work, lane, tally)
    for node in range(constants.junctions, len(model.row_of)):  # a fixed head's row is its node
        note_low(tally, Measure.LOWEST_HEAD.value, node, work.head[node, lane], time_s)
        note_high(tally, Measure.HIGHEST_HEAD.value, node, work.head[node, lane], time_s)
    if len(model.scored) and time_s % constants.report_step_s == 0:
        lowest_m, mean_m = work.per_lane[LaneRow.LOWEST_SCORED.value :, lane]
        note_low(tally, Measure.LOWEST_SCORED_HEIGHT.value, 0, lowest_m, time_s)
        note_low(tally, Measure.LOWEST_MEAN_SCORED_HEIGHT.value, 0, mean_m, time_s)
    if scenario.required_head > 0:
        shortfall = work.per_lane[LaneRow.SHORTFALL.value, lane]
        note_high(tally, Measure.SHORTFALL.value, 0, shortfall, time_s)
    if len(job.times_s):
        _keep_step(model, job, work, lane, outcome, is_last)
    if stepping.is_state_due(own, scenario, own.step_s):
        _keep_state(model, job, work, lane)
    if scenario.start_s == scenario.end_s:
        _measure_step(model, work, lane, tally, scenario.end_s - scenario.start_s, 1.0)
    if is_last:
        return False
    if own.settling_steps:
        _note_commands(work.states[lane])
    step_s = take_step(model, logic, inputs, work, lane)
    if own.settling_steps:
        has_switched = _note_commands(work.states[lane])
        rule_step_s = constants.rule_step_s
        if stepping.is_still_settling(own, job, scenario, step_s, rule_step_s, has_switched):
            forget_extremes(model.starts, tally.values, constants.junctions)
            forget_extremes(model.starts, work.values[:, lane], constants.junctions)
    _measure_step(model, work, lane, tally, step_s, stepping.share_of_step(own, scenario, step_s))
    goes_on = stepping.advance_clock(own, job, scenario, tally, step_s, power_kw)
    if not goes_on and stepping.is_state_due(own, scenario, own.step_s):
        _keep_state(model, job, work, lane)
    return goes_on
