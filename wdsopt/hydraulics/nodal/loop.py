"""The nodal solver's main loop. Each lane has its own clock, and takes a new run when it ends."""

from wdsopt.compiled import inline_kernel, inner_kernel, lean_kernel
from wdsopt.hydraulics.jobs import Job
from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.ldl import Pattern
from wdsopt.hydraulics.nodal import newton
from wdsopt.hydraulics.nodal.operation import begin_instant, check_pressure_controls
from wdsopt.hydraulics.nodal.runs import change_run, end_instant
from wdsopt.hydraulics.nodal.switches import (
    apply_statuses,
    check_links,
    check_pressure_valves,
    correct_flows,
    hold_pressures,
    linearise_devices,
    shut_empty_tanks,
)
from wdsopt.hydraulics.nodal.tables import (
    ControlTables,
    Inputs,
    LaneRow,
    NodalModel,
    Phase,
    WorkArrays,
)

_WORK_PER_CALL = 400_000  # slots × iterations: about 50 ms
#: As in EPANET, links are checked at every second iteration up to this, and then on convergence.
_EARLY_TRIALS = 10
_VALVE_TRIALS = 20  # after this, so are pressure valves, since early changes can cycle
_MOST_TRIALS, _FROZEN_TRIALS = 80, 15  # the latter change no status, and count as unbalanced


@inner_kernel
def _prepare(model: NodalModel, logic: ControlTables, inputs: Inputs, work: WorkArrays) -> None:
    """Begin each lane's next instant if it is due, and load the demands."""
    for lane in range(WIDTH):
        own = work.lanes[lane]
        if own.phase == Phase.SOLVING.value:
            if own.trials < 0:
                begin_instant(model, logic, work, lane, inputs.scenarios[own.scenario].multiplier)
            if own.is_stale:
                apply_statuses(model, work, lane)
                linearise_devices(model, work, lane)
                own.is_stale = False
    newton.draw_demands(model.demands, work.factor, work.change)
    for lane in range(WIDTH if len(inputs.demand_changes) else 0):
        scenario = inputs.scenarios[work.lanes[lane].scenario]
        for change in inputs.demand_changes[scenario.first_demand : scenario.last_demand]:
            inflow = 0.0 if change.is_dry else work.change[change.row, lane]
            work.change[change.row, lane] = inflow - change.extra_m3s


@inline_kernel
def _iterate(model: NodalModel, pattern: Pattern, work: WorkArrays, riser: int) -> None:
    """One Newton iteration. An added tank's riser starts at the last row, which copies its site."""
    foot = len(work.head) - 1
    newton.assemble(model, work)
    for lane in range(WIDTH):
        own = work.lanes[lane]
        if own.phase == Phase.SOLVING.value:
            hold_pressures(model, work, lane)
        if riser >= 0:
            conductance, site = work.conductance[riser, lane], max(own.site, 0)
            behind = conductance * (work.head[site, lane] - work.head[foot, lane])
            work.change[site, lane] += work.change[foot, lane] - behind
            work.matrix[model.diagonal[site], lane] += conductance
    newton.solve_heads(pattern, work)
    for lane in range(WIDTH if riser >= 0 else 0):
        work.head[foot, lane] = work.head[max(work.lanes[lane].site, 0), lane]
    newton.update_flows(model, work)


@inner_kernel
def _update_statuses(
    model: NodalModel, logic: ControlTables, inputs: Inputs, work: WorkArrays
) -> bool:
    """Update statuses, and mark the lanes that have converged. Return whether any has."""
    has_any = False
    for lane in range(WIDTH):
        own = work.lanes[lane]
        work.per_lane[LaneRow.IS_SOLVED.value : LaneRow.SECONDS.value + 1, lane] = 0.0
        if own.phase != Phase.SOLVING.value:
            continue
        own.trials += 1
        error = work.per_lane[LaneRow.ERROR.value, lane]
        own.has_failed = not error < 1e100
        error = max(error, correct_flows(model, work, lane))
        has_converged = max(error, linearise_devices(model, work, lane)) <= 1
        own.is_balanced = own.trials <= _MOST_TRIALS
        if own.is_balanced:
            if has_converged or own.trials <= _VALVE_TRIALS:
                own.is_stale |= check_pressure_valves(model, work, lane)
            if has_converged or own.trials == own.next_check <= _EARLY_TRIALS:
                own.is_stale |= check_links(model, work, lane)
                own.next_check = own.trials + 2
            if has_converged:
                own.is_stale |= check_pressure_controls(model, logic, work, lane)
                if not own.is_stale and inputs.scenarios[own.scenario].is_event:
                    own.is_stale = shut_empty_tanks(model, work, lane)
        is_given_up = own.has_failed or own.trials >= _MOST_TRIALS + _FROZEN_TRIALS
        if is_given_up or (has_converged and not own.is_stale):
            own.phase, has_any = Phase.SOLVED.value, True
            work.per_lane[LaneRow.IS_SOLVED.value, lane] = 1.0
    return has_any


@inner_kernel
def _advance_lanes(
    model: NodalModel, logic: ControlTables, inputs: Inputs, job: Job, work: WorkArrays
) -> None:
    for lane in range(WIDTH):
        own = work.lanes[lane]
        if own.phase == Phase.SOLVED.value:
            goes_on = end_instant(model, logic, inputs, job, work, lane)
            own.phase, own.trials = Phase.SOLVING.value if goes_on else Phase.ENDED.value, -1


@lean_kernel
def run_job(
    model: NodalModel,
    logic: ControlTables,
    pattern: Pattern,
    inputs: Inputs,
    job: Job,
    work: WorkArrays,
) -> bool:
    """Work on a job for about 50 ms, and return whether it is finished."""
    cursor = job.cursor[0]
    riser = model.slot_of[job.tanks[0].riser] if len(job.tanks) else -1
    for _ in range(1 + _WORK_PER_CALL // len(model.ends)):
        is_busy = False
        for lane in range(WIDTH):
            own = work.lanes[lane]
            is_free = own.phase == Phase.IDLE.value and cursor.run < len(job.slot)
            if is_free or own.phase == Phase.ENDED.value:
                change_run(model, inputs, job, work, lane)
                own.trials = -1
            is_busy |= own.phase == Phase.SOLVING.value
        if not is_busy:
            return True
        cursor.work += 1
        _prepare(model, logic, inputs, work)
        _iterate(model, pattern, work, riser)
        if _update_statuses(model, logic, inputs, work):
            newton.measure_instants(model, work, job.wants_velocity, job.needed_head_m)
            _advance_lanes(model, logic, inputs, job, work)
            newton.measure_steps(model, work)
    return False
