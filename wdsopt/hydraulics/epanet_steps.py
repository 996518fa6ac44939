"""The compiled loop over EPANET's time steps. It can pause between steps and resume."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inner_kernel, lean_kernel
from wdsopt.hydraulics import stepping
from wdsopt.hydraulics.compiled_calls import (
    Toolkit,
    call,
    link_value,
    node_value,
    read_links,
    read_nodes,
    set_link,
)
from wdsopt.hydraulics.epanet_empty_tanks import release_outlets, throttle_outlets
from wdsopt.hydraulics.epanet_measuring import (
    MeasuredModel,
    measure_instant,
    measure_step,
    read_tanks,
)
from wdsopt.hydraulics.jobs import Job
from wdsopt.hydraulics.library import (
    CURRENT_TIME,
    FIRST_ERROR_CODE,
    ITERATIONS,
    RESET_FLOWS,
    AnalysisOption,
    LinkState,
    LinkValue,
    NodeValue,
    Outcome,
    TimeValue,
)
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.measuring import Accumulators, forget_extremes, note_high
from wdsopt.hydraulics.scenarios import State

_WORK_PER_CALL = 300_000  # links × iterations: about 50 ms
_INSIDE = 1e-9  # EPANET refuses a starting level that rounding puts outside the tank
_AGREEMENT = 1e-5  # of all demand
_NUDGE = 1.001
_MOST_THROTTLINGS = 8  # in an instant: shutting one empty tank can make another drain

DEMAND = np.dtype([("node", "i8"), ("category", "i8"), ("base", "f8"), ("usual", "f8")])


class Setup(NamedTuple):
    """The pipe choices and scenarios in the file's units, and which are applied to the project."""

    pipes: np.ndarray
    decision: np.ndarray
    diameter: np.ndarray  # [pipes, options]
    roughness: np.ndarray
    is_optional: np.ndarray
    scenarios: np.ndarray
    closed: np.ndarray
    demands: np.ndarray
    applied_option: np.ndarray  # [pipes]
    applied_scenario: np.ndarray  # [1]
    outlets: np.ndarray  # of tanks, in events
    commands: np.ndarray  # [switching links]: as last seen


@inner_kernel
def _apply_variant(
    api: Toolkit, model: MeasuredModel, setup: Setup, job: Job, variant: int
) -> None:
    for pipe in range(len(setup.pipes)):
        option, link = job.designs[variant, setup.decision[pipe]], setup.pipes[pipe]
        if option == setup.applied_option[pipe]:
            continue
        setup.applied_option[pipe], diameter = option, setup.diameter[pipe, option]
        if setup.is_optional[pipe]:
            set_link(api, link, LinkValue.INITIAL_STATUS.value, 1.0 if diameter > 0 else 0.0)
        # A closed pipe's diameter seeds no flow, but keep it independent of earlier designs.
        set_link(api, link, LinkValue.DIAMETER.value, diameter if diameter > 0 else 100.0)
        set_link(api, link, LinkValue.ROUGHNESS.value, setup.roughness[pipe, option])
        if model.minor_loss[link] > 0:  # EPANET rescales it with the diameter, and it drifts
            set_link(api, link, LinkValue.MINOR_LOSS.value, model.minor_loss[link])
    for column in range(len(job.throttled)):
        link = job.throttled[column]
        loss = model.minor_loss[link] + job.added_loss[variant, column]
        set_link(api, link, LinkValue.MINOR_LOSS.value, loss)


@inner_kernel
def _apply_demands(api: Toolkit, setup: Setup, number: int) -> None:
    before, scenario = setup.scenarios[setup.applied_scenario[0]], setup.scenarios[number]
    for row in setup.demands[before.first_demand : before.last_demand]:
        call(api.setbasedemand, (api.handle, row.node + 1, row.category, row.usual))
    for row in setup.demands[scenario.first_demand : scenario.last_demand]:
        call(api.setbasedemand, (api.handle, row.node + 1, row.category, row.base))
    call(api.setoption, (api.handle, AnalysisOption.DEMAND_MULTIPLIER.value, scenario.multiplier))
    setup.applied_scenario[0] = number


@inner_kernel
def _restart(api: Toolkit, model: MeasuredModel, start: State, row: int) -> None:
    """Reset the state and flows, so that results depend on neither run order nor threads."""
    for tank in model.tanks:
        tank.rise_m = tank.earlier_rise_m = 0.0
    for number in range(len(model.tanks) if row >= 0 else 0):
        tank = model.tanks[number]
        level = start.tank_head_m[row, number] / model.metre - tank.floor
        level = min(max(level, tank.min_level + _INSIDE), tank.max_level - _INSIDE)
        call(api.setnodevalue, (api.handle, tank.node + 1, NodeValue.TANK_LEVEL.value, level))
    call(api.initH, (api.handle, RESET_FLOWS))
    for number in range(len(model.switching) if row >= 0 else 0):
        link = model.switching[number]
        status, setting = int(start.status[row, number]), start.setting[row, number]
        if stepping.is_restored_by_setting(model.link_kind[link], status, setting):
            set_link(api, link, LinkValue.SETTING.value, setting)
        else:
            is_closed = status == LinkState.CLOSED.value
            set_link(api, link, LinkValue.STATUS.value, 0.0 if is_closed else 1.0)


@inner_kernel
def _keep_state(api: Toolkit, model: MeasuredModel, state: State, row: int) -> None:
    for number in range(len(model.tanks)):
        head = node_value(api, model.tanks[number].node, NodeValue.HEAD.value)
        state.tank_head_m[row, number] = head * model.metre
    for number in range(len(model.switching)):
        link = model.switching[number]
        state.status[row, number] = link_value(api, link, LinkValue.STATE.value)
        state.setting[row, number] = link_value(api, link, LinkValue.SETTING.value)


@inner_kernel
def _solve(api: Toolkit, model: MeasuredModel, job: Job) -> int:
    """Solve one instant. Return EPANET's code, or UNSTABLE where a lesser warning hides that."""
    code = call(api.runH, (api.handle, api.seconds.ctypes.data))
    call(api.getstatistic, (api.handle, ITERATIONS, api.value.ctypes.data))
    iterations, total = int(api.value[0]), 0.0
    job.cursor[0].work += (1 + iterations) * len(model.link_kind)
    read_nodes(api, NodeValue.HEAD.value, model.metre, model.head_m)
    for head_m in model.head_m:
        total += head_m
    if code >= FIRST_ERROR_CODE or np.isnan(total):
        return Outcome.ILL_CONDITIONED.value
    is_unstable = iterations > model.trials and code != Outcome.UNBALANCED.value
    return Outcome.UNSTABLE.value if is_unstable else code


@inner_kernel
def _shortfall(api: Toolkit, model: MeasuredModel, required_head: float) -> tuple[float, bool]:
    """The demand that is not met, and whether EPANET's flows and pressures agree on it."""
    by_flow = by_pressure = total = 0.0
    for node in range(model.junctions):
        deficit = max(node_value(api, node, NodeValue.DEMAND_DEFICIT.value), 0.0)
        asked = max(node_value(api, node, NodeValue.DEMAND.value) + deficit, 0.0)
        share = max(model.head_m[node] - model.elevation_m[node], 0.0) / required_head
        total += asked
        if share < 1:
            by_flow += min(deficit, asked)
            by_pressure += deficit if model.has_emitter[node] else asked * (1 - np.sqrt(share))
    agree = abs(by_flow - by_pressure) <= _AGREEMENT * total
    return max(by_flow, by_pressure) * model.flow_unit, agree


@inner_kernel
def _solve_demands(
    api: Toolkit, model: MeasuredModel, job: Job, scenario: np.void
) -> tuple[int, float]:
    """Solve one instant, and return the code and the shortfall."""
    code = _solve(api, model, job)
    if scenario["required_head"] <= 0:
        return code, 0.0
    shortfall, agree = _shortfall(api, model, scenario["required_head"])
    if not agree:
        # EPANET 2.2 stops as soon as flows converge, which in a branched network can be before
        # it has cut any demand. Starting from slightly different flows takes it past that.
        for factor in (_NUDGE, 1.0):
            multiplier = factor * scenario["multiplier"]
            call(api.setoption, (api.handle, AnalysisOption.DEMAND_MULTIPLIER.value, multiplier))
            code = _solve(api, model, job)
        shortfall, _ = _shortfall(api, model, scenario["required_head"])
    return code, shortfall


@inner_kernel
def _solve_event(
    api: Toolkit, model: MeasuredModel, setup: Setup, job: Job, scenario: np.void
) -> tuple[int, float]:
    """Solve one instant until no empty tank gives water. If one still does, it is unstable."""
    code, shortfall = Outcome.UNSTABLE.value, 0.0
    for _ in range(_MOST_THROTTLINGS):
        outcome, shortfall = _solve_demands(api, model, job, scenario)
        has_failed = outcome == Outcome.ILL_CONDITIONED.value
        if has_failed or not throttle_outlets(api, model, job, setup.outlets):
            code = outcome
            break
    release_outlets(api, model, setup.outlets)
    return code, shortfall


@inner_kernel
def _keep_step(api: Toolkit, model: MeasuredModel, job: Job, outcome: int, is_last: bool) -> None:
    spare_m = np.inf
    for node in range(len(job.needed_head_m)):
        spare_m = min(spare_m, model.head_m[node] - job.needed_head_m[node])
    row = stepping.row_to_keep(job.cursor[0], job, outcome, spare_m, is_last)
    if row < 0:
        return
    for node in range(len(model.head_m)):
        job.head_m[row, node] = model.head_m[node]
    read_nodes(api, NodeValue.DEMAND.value, model.flow_unit, job.demand_m3s[row])
    read_links(api, LinkValue.FLOW.value, model.flow_unit, job.flow_m3s[row])
    for link in range(job.is_open.shape[1]):
        job.is_open[row, link] = link_value(api, link, LinkValue.STATUS.value) > 0


@inner_kernel
def _next_step_s(api: Toolkit, model: MeasuredModel, run: np.void, scenario: np.void) -> int:
    """Move the tanks on and let the rules act. Return the seconds taken, or 0 if EPANET halts."""
    is_limited = scenario["start_s"] or scenario["is_event"]
    if is_limited:  # EPANET loses count of reporting times when its clock is set
        longest_s = min(model.step_s, model.report_step_s - run["time_s"] % model.report_step_s)
        if scenario["is_event"]:
            longest_s = min(longest_s, stepping.longest_event_step_s(run, scenario, model.tanks))
        call(api.settimeparam, (api.handle, TimeValue.HYDRAULIC_STEP.value, longest_s))
    code = call(api.nextH, (api.handle, api.seconds.ctypes.data))
    if is_limited:
        call(api.settimeparam, (api.handle, TimeValue.HYDRAULIC_STEP.value, model.step_s))
    return api.seconds[0] if code < FIRST_ERROR_CODE else 0


@inner_kernel
def _note_commands(api: Toolkit, model: MeasuredModel, commands: np.ndarray) -> bool:
    """Record what each link has been told to do, and return whether that has changed."""
    has_switched = False
    for number, link in enumerate(model.switching):
        status = int(link_value(api, link, LinkValue.STATE.value))
        command = stepping.command_of(status, link_value(api, link, LinkValue.SETTING.value))
        has_switched |= command != commands[number]
        commands[number] = command
    return has_switched


@inner_kernel
def _take_step(
    api: Toolkit, model: MeasuredModel, setup: Setup, job: Job, tally: Accumulators
) -> bool:
    """Go on from a solved instant, and return whether the run has another."""
    run = job.cursor[0]
    scenario = setup.scenarios[run.scenario]
    power_kw = read_tanks(api, model)
    if run.settling_steps:
        _note_commands(api, model, setup.commands)
    step_s = _next_step_s(api, model, run, scenario)
    if step_s <= 0:
        return False
    if run.settling_steps:
        has_switched = _note_commands(api, model, setup.commands)
        if stepping.is_still_settling(run, job, scenario, step_s, model.rule_step_s, has_switched):
            forget_extremes(model.starts, tally.values, model.junctions)
    share = stepping.share_of_step(run, scenario, step_s)
    measure_step(api, model, tally, run.time_s, step_s, share)
    goes_on = stepping.advance_clock(run, job, scenario, tally, step_s, power_kw)
    if not goes_on and stepping.is_state_due(run, scenario, model.step_s):
        _keep_state(api, model, job.end, run.variant)
    return goes_on


@inner_kernel
def _continue_run(api: Toolkit, model: MeasuredModel, setup: Setup, job: Job) -> bool:
    """Take the steps of one run. Return False if it pauses before its end."""
    run = job.cursor[0]
    scenario = setup.scenarios[run.scenario]
    tally = stepping.tally_of(run, job, model.starts)
    while True:
        if run.work > _WORK_PER_CALL or 0 < job.kept[run.slot] == len(job.times_s):
            return False
        if scenario.is_event:
            outcome, shortfall = _solve_event(api, model, setup, job, scenario)
        else:
            outcome, shortfall = _solve_demands(api, model, job, scenario)
        note_high(tally, Measure.SHORTFALL.value, 0, shortfall, run.time_s)
        measure_instant(api, model, tally, run.time_s, job.wants_velocity)
        is_last = stepping.count_instant(run, job, scenario, tally, outcome)
        if len(job.times_s):
            _keep_step(api, model, job, outcome, is_last)
        if stepping.is_state_due(run, scenario, model.step_s):
            _keep_state(api, model, job.end, run.variant)
        if scenario.start_s == scenario.end_s:
            read_tanks(api, model)
            measure_step(api, model, tally, run.time_s, scenario.end_s - scenario.start_s, 1.0)
        if is_last or not _take_step(api, model, setup, job, tally):
            return True


@inner_kernel
def _begin_run(api: Toolkit, model: MeasuredModel, setup: Setup, job: Job) -> None:
    run = job.cursor[0]
    stepping.begin_run(run, job, setup.scenarios)
    scenario = setup.scenarios[run.scenario]
    _apply_variant(api, model, setup, job, run.variant)
    _apply_demands(api, setup, run.scenario)
    _restart(api, model, job.start, stepping.start_row(run, job))
    if scenario.is_event:  # a pressure control starts a closed pump only if its speed is zero
        for pump in model.pumps:
            if link_value(api, pump, LinkValue.STATE.value) == LinkState.CLOSED.value:
                set_link(api, pump, LinkValue.STATUS.value, 0.0)
    for link in setup.closed[scenario.first_closed : scenario.last_closed]:
        set_link(api, link, LinkValue.STATUS.value, 0.0)
    call(api.settimeparam, (api.handle, CURRENT_TIME, scenario.start_s))


@lean_kernel
def run_job(api: Toolkit, model: MeasuredModel, setup: Setup, job: Job) -> bool:
    """Work on a job for about 50 ms, and return whether it is finished."""
    cursor = job.cursor[0]
    cursor.work = 0
    while cursor.is_running or cursor.run < len(job.slot):
        if not cursor.is_running:
            _begin_run(api, model, setup, job)
        cursor.is_running = not _continue_run(api, model, setup, job)
        if cursor.is_running:
            return False
    return True
