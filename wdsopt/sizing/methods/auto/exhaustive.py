"""Exhaustive search, for problems with so few designs that it is the quickest method."""

import itertools
import math
from contextlib import suppress

import numpy as np

from wdsopt.search.discrete import GENE, Archive
from wdsopt.search.generations import BudgetedObjective, BudgetSpent
from wdsopt.search.run import Run
from wdsopt.sizing.methods.objective import SizingObjective

_LINK_SOLVES_PER_SECOND = 300_000  # a third of what EPANET manages
_MOST_DESIGNS = 100_000
_BATCH = 64


def is_enumerable(objective: SizingObjective, run: Run) -> bool:
    count = math.prod(objective.option_counts.tolist())
    if count > min(_MOST_DESIGNS, run.evaluations_left):
        return False
    network, conditions = objective.space.network, objective.problem.conditions
    spans_s = (one.scenario.end_s - one.scenario.start_s for one in conditions)
    steps = sum(1 + span_s // network.times.hydraulic_step_s for span_s in spans_s)
    steps += len(objective.problem.loadings.fires or ())
    affordable = _LINK_SOLVES_PER_SECOND * (run.budget.seconds or math.inf)
    return count * steps * len(network.links) <= affordable


def cheapest_first(objective: SizingObjective, run: Run) -> Archive:
    """Try designs in order of pipe cost, until that exceeds a feasible design's cost."""
    archive = Archive()
    designs = np.array(list(itertools.product(*map(range, objective.option_counts))), GENE)
    designs = designs[objective.space.cost(designs).argsort(kind="stable")]
    pipe_costs = objective.space.cost(designs)
    budgeted = BudgetedObjective(objective, run, archive)
    archive.offer(objective.starting_designs, objective.evaluate(objective.starting_designs))
    with suppress(BudgetSpent):
        for first in range(0, len(designs), _BATCH):
            budgeted.scores(designs[first : first + _BATCH])
            archive.report(run, status="Trying every design", fraction=first / len(designs))
            if not archive.best.violation and archive.best.cost <= pipe_costs[first:][:_BATCH][-1]:
                break
    archive.report(run, fraction=1.0)
    return archive
