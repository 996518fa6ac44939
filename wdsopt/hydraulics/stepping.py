"""Kernels for the course of a run, which both solvers follow: its start, what it keeps, its end.

`run` is a record with the `jobs.RUN_FIELDS`, and `scenario` is a row of `jobs.SCENARIO`.
"""

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.jobs import Job
from wdsopt.hydraulics.library import LinkState, Outcome
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.measuring import NO_FLOW_M3S, Accumulators, note_more
from wdsopt.network.model import LinkKind
from wdsopt.units import HOUR_S

#: Rules that still switch after so many rule steps of an event are chattering, not staging pumps.
MOST_SETTLING_STEPS = 5
_NO_WATER_M3 = 1e-9  # rounding


@inline_kernel
def begin_run(run: np.void, job: Job, scenarios: np.ndarray) -> None:
    """Take the job's next run."""
    number = job.cursor[0].run
    job.cursor[0].run += 1
    scenario = scenarios[job.scenario[number]]
    run["slot"] = job.slot[number]
    run["variant"] = job.variant[number]
    run["scenario"] = job.scenario[number]
    run["time_s"] = job.judged_from_s[run["slot"]] = scenario.start_s
    run["due_s"] = 0
    run["least_spare_m"] = np.nan
    run["settling_steps"] = MOST_SETTLING_STEPS if scenario.is_event else 0


@inline_kernel
def start_row(run: np.void, job: Job) -> int:
    """The row of `job.start` that the run starts from, or -1 for the file's own state."""
    return min(run["variant"], len(job.start.status) - 1)


@inline_kernel
def is_restored_by_setting(kind: int, status: int, setting: float) -> bool:
    """Whether a link of a `State` is given its setting, or else is just opened or closed.

    A closed pump keeps its speed, and a valve that is fixed open or shut has no setting.
    """
    if kind == LinkKind.PUMP.value:
        return status != LinkState.CLOSED.value
    is_valve = LinkKind.PUMP.value < kind < LinkKind.GPV.value
    return is_valve and (setting != 0 or status > LinkState.OPEN.value)


@inline_kernel
def tally_of(run: np.void, job: Job, starts: np.ndarray) -> Accumulators:
    """The run's measures so far."""
    slot = run["slot"]
    return Accumulators(
        starts, job.values[slot], job.worst_at_s[min(slot, len(job.worst_at_s) - 1)]
    )


@inline_kernel
def count_instant(
    run: np.void, job: Job, scenario: np.void, tally: Accumulators, outcome: int
) -> bool:
    """Count a solved instant, and return whether it is the last: the run has ended or failed."""
    steps = tally.starts[Measure.STEPS.value]
    unbalanced = tally.starts[Measure.UNBALANCED_STEPS.value]
    tally.values[steps] += 1
    if outcome == Outcome.UNBALANCED.value or outcome == Outcome.UNSTABLE.value:
        note_more(tally, Measure.UNBALANCED_STEPS.value, 0, 1.0, run["time_s"])
    if (
        outcome == Outcome.ILL_CONDITIONED.value
        or tally.values[steps] > scenario["most_steps"]
        or tally.values[unbalanced] > scenario["most_unbalanced"]
    ):
        return True
    has_ended = job.solved[run["slot"]] = run["time_s"] >= scenario["end_s"]
    return has_ended


@inline_kernel
def row_to_keep(run: np.void, job: Job, outcome: int, spare_m: float, is_last: bool) -> int:
    """The row of the job's series that this instant is to fill, or -1 if it is not kept."""
    row = slot = run["slot"]
    if len(job.needed_head_m):
        if spare_m >= run["least_spare_m"]:  # never at first, when that is NaN
            return -1
        run["least_spare_m"] = spare_m
    elif is_last or run["time_s"] >= run["due_s"]:
        row = slot * (len(job.times_s) // len(job.kept)) + job.kept[slot]
        run["due_s"] = run["time_s"] + job.spacing_s
        job.kept[slot] += 1
    else:
        return -1
    job.times_s[row] = run["time_s"]
    job.outcome[row] = outcome
    return row


@inline_kernel
def is_state_due(run: np.void, scenario: np.void, step_s: int) -> bool:
    """Whether to keep the state now. The last instant up to `state_at_s` has the last word."""
    if run["time_s"] >= scenario["end_s"] > scenario["start_s"] and not scenario["includes_end"]:
        return scenario["state_at_s"] >= scenario["end_s"]
    return scenario["state_at_s"] - step_s < run["time_s"] <= scenario["state_at_s"]


@inline_kernel
def share_of_step(run: np.void, scenario: np.void, step_s: int) -> float:
    """The part of a period that the step from the run's time covers."""
    end_s = scenario["end_s"]
    return min(step_s, end_s - run["time_s"]) / (end_s - scenario["start_s"])


@inline_kernel
def advance_clock(
    run: np.void, job: Job, scenario: np.void, tally: Accumulators, step_s: int, power_kw: float
) -> bool:
    """Add a step's time and energy, and return whether the run has another instant to solve."""
    tally.values[tally.starts[Measure.PUMP_ENERGY_KWH.value]] += power_kw * step_s / HOUR_S
    run["time_s"] += step_s
    if run["time_s"] < scenario["end_s"] or scenario["includes_end"]:
        return True
    job.solved[run["slot"]] = True
    return False


@inline_kernel
def gives_what_it_lacks(tank: np.void) -> bool:
    """Whether an empty tank has an outflow, which EPANET 2.2 allows behind a wide pipe."""
    is_empty = tank["volume_m3"] - tank["least_m3"] <= _NO_WATER_M3
    return is_empty and tank["inflow_m3s"] < -NO_FLOW_M3S


@inner_kernel
def longest_event_step_s(run: np.void, scenario: np.void, tanks: np.ndarray) -> int:
    """An event ends on time, and sees each tank run dry.

    EPANET rounds the time to empty to whole seconds, and overlooks a tank where that gives zero.
    """
    for tank in tanks:
        if _NO_WATER_M3 < tank.volume_m3 - tank.least_m3 < -tank.inflow_m3s:
            return 1
    return scenario["end_s"] - run["time_s"]


@inline_kernel
def command_of(status: int, setting: float) -> float:
    """What a link has been told to do, as one number, whatever the heads then let it do."""
    return -1.0 if status == LinkState.CLOSED.value else setting


@inner_kernel
def is_still_settling(
    run: np.void, job: Job, scenario: np.void, step_s: int, rule_step_s: int, has_switched: bool
) -> bool:
    """Whether rules have ended this step of an event at their first look, so it is not judged.

    After the first reaction, two instants must be left to judge, or a pump that chatters could
    be seen only while it runs.
    """
    time_s = run["time_s"]
    is_prompt = step_s <= rule_step_s - time_s % rule_step_s
    left_s = scenario["end_s"] - time_s - step_s
    needed_s = 0 if time_s == scenario["start_s"] else rule_step_s
    is_end_judged = left_s > needed_s or (left_s == needed_s and scenario["includes_end"] != 0)
    if not (has_switched and is_prompt and is_end_judged):
        run["settling_steps"] = 0
        return False
    run["settling_steps"] -= 1
    run["least_spare_m"] = np.nan
    job.judged_from_s[run["slot"]] = time_s + step_s
    return True
