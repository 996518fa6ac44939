from contextlib import closing

import numpy as np
import pytest

from tests.raw_epanet import LOOP, network_of
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.needs.limits import Limits
from wdsopt.search.discrete import Archive
from wdsopt.search.run import Run
from wdsopt.sizing.checking.confirm import confirm
from wdsopt.sizing.methods.engines import open_engine
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import checked_design

CATALOGUE = Catalogue(tuple(PipeSize(mm / 1000, mm) for mm in (80, 100, 150, 200, 300)))
DESIGN = np.array([2, 1, 0, 1])


def problem_with(limits):
    return SizingProblem(network_of(LOOP), CATALOGUE, limits)


def confirmed(limits, *designs):
    """The search's engine knows nothing of `limits`, so it passes designs that EPANET fails."""
    engine, _ = open_engine(problem_with(Limits()), "loop-flow", 1)
    with closing(engine):
        objective, archive = SizingObjective(problem_with(limits), engine), Archive()
        archive.offer(np.array(designs), objective.evaluate(np.array(designs)))
        return confirm(objective, archive, Run())


def missed_by(margin):
    run = checked_design(problem_with(Limits()), DESIGN).check.simulation
    pressure_m, velocity_ms = run.pressure_m[0, :3], run.velocity_ms[0]
    return [
        Limits(pressure_m.min() + margin),
        Limits(0, pressure_m.max() - margin),
        Limits(max_velocity_ms=velocity_ms.max() - margin),
        Limits(min_velocity_ms=velocity_ms.min() + margin),
    ]


@pytest.mark.parametrize("kind", range(4))
def test_a_miss_by_a_hair_is_mended_by_the_cheapest_change_of_one_size(kind):
    limits = missed_by(0.002)[kind]
    steps = np.vstack([np.eye(4, dtype=int), -np.eye(4, dtype=int)])
    neighbours = [checked_design(problem_with(limits), one) for one in (DESIGN + steps).clip(0)]
    result = confirmed(limits, DESIGN)
    assert result.feasible
    assert result.cost == min(one.cost for one in neighbours if one.feasible)


def test_a_wide_miss_falls_back_on_the_next_design_or_is_reported():
    limits = missed_by(0.2)[0]
    assert confirmed(limits, DESIGN, [4, 4, 4, 4]).design.tolist() == [4, 4, 4, 4]
    assert not confirmed(limits, DESIGN).feasible
