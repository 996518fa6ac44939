"""The compiled loop over EPANET's time steps. It can pause between steps and resume."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inner_kernel, lean_kernel
from wdsopt.hydraulics.compiled_calls import (
    Toolkit,
    call,
    link_value,
    node_value,
    read_links,
    read_nodes,
    set_link,
)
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
from wdsopt.hydraulics.measuring import Accumulators, count_step
from wdsopt.hydraulics.scenarios import State
from wdsopt.network.model import LinkKind

_WORK_PER_CALL = 300_000  # links × iterations: about 50 ms
_INSIDE = 1e-9  # EPANET refuses a starting level that rounding puts outside the tank
_AGREEMENT = 1e-5  # of all demand
_NUDGE = 1.001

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
def _restart(api: Toolkit, model: MeasuredModel, start: State, variant: int) -> None:
    """Reset the state and flows, so that results depend on neither run order nor threads."""
    row = min(variant, len(start.status) - 1)
    for tank in model.tanks:
        tank.rise_m = tank.earlier_rise_m = 0.0
    for number in range(len(model.tanks) if row >= 0 else 0):
        tank = model.tanks[number]
        level = start.tank_head_m[row, number] / model.metre - tank.floor
        level = min(max(level, tank.min_level + _INSIDE), tank.max_level - _INSIDE)
        call(api.setnodevalue, (api.handle, tank.node + 1, NodeValue.TANK_LEVEL.value, level))
    call(api.initH, (api.handle, RESET_FLOWS))
    for number in range(len(model.switching) if row >= 0 else 0):
        link, status = model.switching[number], start.status[row, number]
        kind, setting = model.link_kind[link], start.setting[row, number]
        is_closed = status == LinkState.CLOSED.value
        # A closed pump keeps its speed, and a valve that is fixed open or shut has no setting.
        is_running = kind == LinkKind.PUMP.value and not is_closed
        is_valve = LinkKind.PUMP.value < kind < LinkKind.GPV.value
        if is_running or (is_valve and (setting != 0 or status > LinkState.OPEN.value)):
            set_link(api, link, LinkValue.SETTING.value, setting)
        else:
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
def _solve_scenario(
    api: Toolkit, model: MeasuredModel, job: Job, scenario: np.void, slot: int
) -> int:
    code = _solve(api, model, job)
    if scenario["required_head"] > 0:
        shortfall, agree = _shortfall(api, model, scenario["required_head"])
        if not agree:
            # EPANET 2.2 stops as soon as flows converge, which in a branched network can be before
            # it has cut any demand. Starting from slightly different flows takes it past that.
            for factor in (_NUDGE, 1.0):
                multiplier = factor * scenario["multiplier"]
                call(
                    api.setoption, (api.handle, AnalysisOption.DEMAND_MULTIPLIER.value, multiplier)
                )
                code = _solve(api, model, job)
            shortfall, _ = _shortfall(api, model, scenario["required_head"])
        job.values[slot, model.starts[Measure.SHORTFALL.value]] = shortfall
    return code


@inner_kernel
def _keep_step(api: Toolkit, model: MeasuredModel, job: Job, slot: int, is_last: bool) -> None:
    cursor, row = job.cursor[0], slot
    if len(job.needed_head_m):
        spare_m = np.inf
        for node in range(len(job.needed_head_m)):
            spare_m = min(spare_m, model.head_m[node] - job.needed_head_m[node])
        if spare_m >= cursor.least_spare_m:  # never at first, when that is NaN
            return
        cursor.least_spare_m = spare_m
    elif is_last or cursor.time_s >= cursor.due_s:
        row = slot * (len(job.times_s) // len(job.kept)) + job.kept[slot]
        cursor.due_s = cursor.time_s + job.spacing_s
        job.kept[slot] += 1
    else:
        return
    job.times_s[row], job.outcome[row] = cursor.time_s, cursor.outcome
    for node in range(len(model.head_m)):
        job.head_m[row, node] = model.head_m[node]
    read_nodes(api, NodeValue.DEMAND.value, model.flow_unit, job.demand_m3s[row])
    read_links(api, LinkValue.FLOW.value, model.flow_unit, job.flow_m3s[row])
    for link in range(job.is_open.shape[1]):
        job.is_open[row, link] = link_value(api, link, LinkValue.STATUS.value) > 0


@inner_kernel
def _next_step_s(api: Toolkit, model: MeasuredModel, scenario: np.void, time_s: int) -> int:
    if scenario["start_s"]:  # EPANET loses count of reporting times when its clock is set
        longest_s = min(model.step_s, model.report_step_s - time_s % model.report_step_s)
        call(api.settimeparam, (api.handle, TimeValue.HYDRAULIC_STEP.value, longest_s))
    code = call(api.nextH, (api.handle, api.seconds.ctypes.data))
    if scenario["start_s"]:
        call(api.settimeparam, (api.handle, TimeValue.HYDRAULIC_STEP.value, model.step_s))
    return api.seconds[0] if code < FIRST_ERROR_CODE else 0


@inner_kernel
def _continue_run(
    api: Toolkit, model: MeasuredModel, job: Job, scenario: np.void, variant: int
) -> bool:
    """Take the steps of one run. Return False if it pauses before its end."""
    cursor = job.cursor[0]
    slot, start_s, end_s = job.slot[cursor.run], scenario["start_s"], scenario["end_s"]
    values, state_at_s = job.values[slot], scenario["state_at_s"]
    tally = Accumulators(model.starts, values, job.worst_at_s[min(slot, len(job.worst_at_s) - 1)])
    while True:
        if cursor.work > _WORK_PER_CALL or 0 < job.kept[slot] == len(job.times_s):
            return False
        outcome = cursor.outcome = _solve_scenario(api, model, job, scenario, slot)
        time_s = cursor.time_s
        measure_instant(api, model, tally, time_s, job.wants_velocity)
        is_balanced = outcome != Outcome.UNBALANCED.value and outcome != Outcome.UNSTABLE.value
        has_failed = count_step(tally, scenario, is_balanced, time_s)
        has_failed |= outcome == Outcome.ILL_CONDITIONED.value
        if len(job.times_s):
            _keep_step(api, model, job, slot, has_failed or time_s >= end_s)
        if state_at_s - model.step_s < time_s <= state_at_s:
            _keep_state(api, model, job.end, variant)
        if has_failed or time_s >= end_s:
            if start_s == end_s:
                read_tanks(api, model)
                measure_step(api, model, tally, time_s, end_s - start_s, 1.0)
            job.solved[slot] = not has_failed
            return True
        power_kw = read_tanks(api, model)
        step_s = _next_step_s(api, model, scenario, time_s)
        if step_s <= 0:
            return True
        share = min(step_s, end_s - time_s) / (end_s - start_s)
        measure_step(api, model, tally, time_s, step_s, share)
        values[model.starts[Measure.PUMP_ENERGY_KWH.value]] += power_kw * step_s / 3600
        cursor.time_s = time_s + step_s
        if cursor.time_s >= end_s and not scenario["includes_end"]:
            if state_at_s >= end_s:
                _keep_state(api, model, job.end, variant)
            job.solved[slot] = True
            return True


@lean_kernel
def run_job(api: Toolkit, model: MeasuredModel, setup: Setup, job: Job) -> bool:
    """Work on a job for about 50 ms, and return whether it is finished."""
    cursor = job.cursor[0]
    cursor.work = 0
    while cursor.run < len(job.slot):
        variant, number = job.variant[cursor.run], job.scenario[cursor.run]
        scenario = setup.scenarios[number]
        if not cursor.is_running:
            _apply_variant(api, model, setup, job, variant)
            _apply_demands(api, setup, number)
            _restart(api, model, job.start, variant)
            for link in setup.closed[scenario.first_closed : scenario.last_closed]:
                set_link(api, link, LinkValue.STATUS.value, 0.0)
            call(api.settimeparam, (api.handle, CURRENT_TIME, scenario.start_s))
            cursor.is_running, cursor.time_s, cursor.least_spare_m = 1, scenario.start_s, np.nan
            cursor.due_s = 0
        if not _continue_run(api, model, job, scenario, variant):
            return False
        cursor.run, cursor.is_running = cursor.run + 1, 0
    return True
