"""The input of a solver's compiled loop: the runs to make, and the arrays that they fill."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import PipeChoices, Scenario, Solver, State
from wdsopt.network.model import Network

#: A run's progress. `due_s` is when it next keeps a step, and `settling_steps` is for how many more
#: rule steps an event may go unjudged.
RUN_FIELDS = [
    *((name, "i8") for name in "slot variant scenario time_s due_s settling_steps".split()),
    ("least_spare_m", "f8"),
]
#: A job's progress: its first unstarted run and, in EPANET, the run that is under way.
CURSOR = np.dtype([("run", "i8"), ("is_running", "i8"), ("work", "i8"), *RUN_FIELDS])
#: A scenario, with its rows of the closed links and of the changes to demands.
SCENARIO = np.dtype(
    [
        (name, np.int64)
        for name in (
            "start_s end_s includes_end is_event state_at_s most_steps most_unbalanced "
            "first_closed last_closed first_demand last_demand"
        ).split()
    ]
    + [("multiplier", np.float64), ("required_head", np.float64)]
)


class Job(NamedTuple):
    """A batch of runs, each of one variant in one scenario, with the output arrays."""

    cursor: np.ndarray  # [1]
    variant: np.ndarray  # [runs]
    scenario: np.ndarray
    slot: np.ndarray  # [runs]: the row of the outputs
    designs: np.ndarray
    throttled: np.ndarray
    added_loss: np.ndarray
    tanks: np.ndarray
    start: State  # without rows for the file's own
    wants_velocity: bool
    spacing_s: int  # between the steps that are kept
    #: If it is not empty, each run keeps one step: that with the least margin over these heads.
    needed_head_m: np.ndarray
    solved: np.ndarray  # [slots]
    judged_from_s: np.ndarray  # [slots]
    values: np.ndarray  # [slots, items]
    worst_at_s: np.ndarray  # [slots, items], or one scratch row if times are not wanted
    end: State  # [variants, ...]
    kept: np.ndarray  # [slots]: how many steps. Each slot has an equal share of the rows below.
    times_s: np.ndarray  # [steps]
    outcome: np.ndarray
    head_m: np.ndarray  # [steps, nodes]
    demand_m3s: np.ndarray
    flow_m3s: np.ndarray
    is_open: np.ndarray


class Family(NamedTuple):
    """Solver settings that a worker cannot undo. Scenarios that differ in them need their own."""

    solver: Solver
    required_pressure_m: float | None
    is_event: bool
    disabled: tuple[int, ...]  # in EPANET: closed links that could reopen by themselves


class Task(NamedTuple):
    """What an evaluator's workers share."""

    network: Network
    layout: MeasureLayout
    choices: PipeChoices
    scored: np.ndarray  # junctions
    unwanted: Collection[Measure]  # these may be skipped


def tabulate_scenarios(
    network: Network,
    scenarios: Sequence[Scenario | None],
    demand_changes: Callable[[Scenario, float], Iterable[Any]],
) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    """The `SCENARIO` rows, the closed links, and the changes to demands as the solver has them."""
    rows, closed, demands = np.zeros(len(scenarios), SCENARIO), list[int](), list[Any]()
    for number, scenario in enumerate(scenarios):
        if scenario is None:
            continue
        multiplier = network.options.demand_multiplier * scenario.demand_factor
        first_closed, first_demand = len(closed), len(demands)
        closed += scenario.closed_links.tolist()
        demands += demand_changes(scenario, multiplier)
        rows[number] = (
            *(scenario.start_s, scenario.end_s, scenario.includes_end, scenario.is_event),
            *(scenario.state_at_s, scenario.most_steps, scenario.most_unbalanced_steps),
            *(first_closed, len(closed), first_demand, len(demands), multiplier),
            (scenario.required_pressure_m or 0.0) / network.options.specific_gravity,
        )
    return rows, np.array(closed, np.int64), demands
