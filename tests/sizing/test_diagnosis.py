from dataclasses import replace

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with
from tests.sizing.towns import DAY, PUMPED, VALVED, all_designs, lowest_pressure, problem_of
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.needs.check import check_network
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.sizing.diagnosis.obstacles import Reason, diagnose, is_hopeless
from wdsopt.sizing.problem.no_worse import no_worse_than_today
from wdsopt.sizing.result import checked_design

NARROW_FEED = LOOP.replace("500  200", "500  90")
SHUT_AT_NOON = loop_with(
    f"{DAY}\n[CONTROLS]\n LINK P3 CLOSED AT TIME 12\n LINK P4 CLOSED AT TIME 12"
)
HIGH_B = Limits(node_min_pressure_m={"B": 49})
FIRE = LoadingCase("fire", fire_flows_m3s={"A": 0.2})


def summary(obstacles):
    return [(one.reason, set(one.elements), one.culprits, one.certain) for one in obstacles]


@pytest.mark.parametrize(
    ("text", "limits", "choices", "expected"),
    [
        (LOOP, HIGH_B, {}, (Reason.ABOVE_SOURCE, {"B"}, ("R",), True)),
        (LOOP, 47.5, {}, (Reason.LARGEST_TOO_SMALL, {"B"}, (), True)),
        (LOOP, 30, {"loading_cases": [FIRE]}, (Reason.LARGEST_TOO_SMALL, set("ABC"), (), True)),
        (NARROW_FEED, 30, {"fixed": ["P1"]}, (Reason.FIXED_PIPES, set("ABC"), ("P1",), True)),
        (VALVED, 34, {}, (Reason.VALVE, {"B"}, ("V",), False)),
        (SHUT_AT_NOON, 30, {}, (Reason.CUT_OFF, {"C"}, ("P3", "P4"), False)),
        (PUMPED, HIGH_B, {}, (Reason.ABOVE_SOURCE, {"B"}, ("R (through pump Pump)",), False)),
        (LOOP, Limits(max_velocity_ms=0.4), {}, (Reason.LARGEST_TOO_SMALL, {"P1"}, (), True)),
        (
            LOOP,
            Limits(max_velocity_ms=0.4),
            {"fixed": ["P1"]},
            (Reason.FIXED_PIPES, {"P1"}, (), True),
        ),
        (LOOP, Limits(min_velocity_ms=3.3), {}, (Reason.TOO_LITTLE_FLOW, {"P1"}, (), True)),
    ],
    ids=["high", "narrow", "fire", "fixed", "valve", "cut off", "pumped", "fast", "stuck", "slow"],
)
def test_the_places_and_the_reason_are_named(text, limits, choices, expected):
    problem = problem_of(text, limits, **choices)
    assert summary(diagnose(problem)) == [expected]
    assert is_hopeless(problem) is expected[-1]


def test_no_problem_that_a_design_solves_is_called_hopeless():
    problem = problem_of(fixed=("P1",))
    best_m = max(lowest_pressure(problem.space.apply(one)) for one in all_designs(problem)[::3])
    reachable = replace(problem, limits=Limits(best_m - 1e-3))
    assert not is_hopeless(reachable) and not diagnose(reachable)


def test_a_wider_but_rougher_size_is_no_proof():
    mixed = Catalogue((PipeSize(0.19, 70, roughness=150), PipeSize(0.2, 80, roughness=40)))
    problem = problem_of(limits=45, catalogue=mixed)
    assert lowest_pressure(problem.space.apply(np.zeros(4, int))) > 45
    assert diagnose(problem) and not is_hopeless(problem)


def test_a_branch_that_is_fast_enough_at_its_smallest_is_no_proof():
    assert not is_hopeless(problem_of(limits=Limits(pipe_min_velocity_ms={"P1": 3.1})))


def test_a_fast_pipe_in_a_loop_is_no_proof_since_its_flow_can_go_round():
    problem = problem_of(limits=Limits(pipe_max_velocity_ms={"P3": 0.02}))
    assert diagnose(problem) and not is_hopeless(problem)


def test_a_search_that_ended_too_soon_is_told_apart():
    design = checked_design(problem_of(), np.zeros(4, int))
    assert [one.reason for one in design.obstacles] == [Reason.NOT_FOUND]


def test_larger_sizes_are_not_advised_where_smaller_ones_did_better():
    problem = problem_of(limits=Limits(pipe_max_velocity_ms={"P4": 0.01}))
    design = checked_design(problem, np.array([3, 3, 3, 0]))
    assert [one.reason for one in design.obstacles] == [Reason.OUT_OF_REACH]


def test_a_stagnant_pipe_is_named_in_the_verdict():
    problem = problem_of(limits=Limits(pipe_min_velocity_ms={"P3": 3}))
    verdict = checked_design(problem, np.array([3, 2, 0, 1])).verdict(problem.network.units)
    assert "Pipe P3: too little flow for the minimum velocity" in verdict


def test_no_worse_than_today_excuses_a_junction_that_is_cut_off_today():
    eased = no_worse_than_today(problem_of(SHUT_AT_NOON))
    assert check_network(eased.loadings, eased.network).feasible
