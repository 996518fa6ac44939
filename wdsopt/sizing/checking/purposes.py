"""Find what each pipe of a reinforcement is for, by solving the design without it."""

from contextlib import closing

import numpy as np

from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import Solver, Variants
from wdsopt.needs.design_evaluator import DesignEvaluator
from wdsopt.needs.engines import NodalEngine
from wdsopt.needs.requirements import PRIMARY
from wdsopt.sizing.methods.objective import VELOCITY_PENALTY_WEIGHT, SizingObjective
from wdsopt.sizing.problem.mains import Mains

_LIKELY_HYDRANTS = 16
_MAX_LINK_STEPS = 2_000_000  # links × EPANET steps, which take a few seconds
_NOUNS = {
    Measure.LOWEST_VELOCITY: "pipe",
    Measure.HIGHEST_VELOCITY: "pipe",
    Measure.VALVE_LAW_MISS: "valve",
    Measure.VALVE_SETTING_MISS: "valve",
}

#: A noun, such as "hydrant" or "junction", and an id.
Purpose = tuple[str, str]


def purposes(objective: SizingObjective, design: np.ndarray) -> dict[str, Purpose]:
    """For each changed pipe, what fails worst without it. It is left out if nothing fails."""
    problem, space = objective.problem, objective.space
    changed = np.flatnonzero(design)  # option 0 keeps the pipe
    without = np.tile(design, (len(changed), 1))
    without[np.arange(len(changed)), changed] = 0
    solver = Solver.NODAL if isinstance(objective.engine, NodalEngine) else PRIMARY
    checker = DesignEvaluator(
        problem.loadings, space.network, space.choices, solver, objective.threads
    )
    with closing(checker):
        found = _hydrants(checker, Mains(space), design, without, changed) if len(changed) else {}
        work = (
            sum(map(checker.evaluator.work, range(len(checker.conditions))))
            / checker.evaluator.width
        )
        rest = [row for row in range(len(changed)) if row not in found][
            : int(_MAX_LINK_STEPS / work)
        ]
        found |= _other_limits(checker, without, rest) if rest else {}
    ids = space.base.links.ids
    return {ids[link]: found[row] for row in sorted(found) for link in space.members[changed[row]]}


def _hydrants(
    checker: DesignEvaluator,
    mains: Mains,
    design: np.ndarray,
    without: np.ndarray,
    changed: np.ndarray,
) -> dict[int, Purpose]:
    """The hydrant that fails worst without each change.

    Only the likeliest are tested: those whose margin would be lowest after the extra head loss in
    the old pipe.
    """
    if not (tester := checker.tester):
        return {}
    (run,), links, found = checker.traces(design[None]), mains.network.links, {}
    start = checker.fire_start(run.traces[0])
    helped = np.flatnonzero(
        ~(tester.margins(Variants(0 * design[None]), start=start).margin_m[0] >= 0)
    )
    if not len(helped):
        return {}
    head_m, _ = tester.solutions(design, helped, start)
    loss_m = np.abs(head_m[:, links.start[mains.link]] - head_m[:, links.end[mains.link]])
    growth = mains.moves(design, 0 * design[None]).narrowing[0] ** mains.flow_power - 1
    spare_m = run.fire_margins_m[helped, None] - mains.by_decision(loss_m * growth)
    for row, decision in enumerate(changed):
        likely = helped[spare_m[:, decision].argsort()[:_LIKELY_HYDRANTS]]
        margins_m = np.nan_to_num(
            tester.margins(Variants(without[[row]]), likely, start).margin_m[0]
        )
        if margins_m.min() < 0:
            hydrant = tester.fires.hydrants[likely[margins_m.argmin()]]
            found[row] = "hydrant", mains.network.nodes.ids[hydrant]
    return found


def _other_limits(
    checker: DesignEvaluator, without: np.ndarray, rows: list[int]
) -> dict[int, Purpose]:
    layout, nodes = checker.evaluator.layout, checker.evaluator.network.nodes
    items, found = np.concatenate([one.bounded for one in checker.conditions]), {}
    margins = np.nan_to_num(checker.margins(without[rows], VELOCITY_PENALTY_WEIGHT))
    for row, own in zip(rows, margins, strict=True):
        if own.min(initial=0) < 0:
            measure, position = layout.element(items[own.argmin()])
            name = layout.ids[measure][position]
            is_tank = measure not in _NOUNS and nodes.index[name] >= nodes.junction_count
            found[row] = _NOUNS.get(measure, "tank" if is_tank else "junction"), name
    return found
