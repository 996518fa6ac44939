import math

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from tests.sizing.towns import DAY, PUMPED, SIZES, TAGGED, all_designs, problem_of, raw_heads
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.errors import InputError
from wdsopt.needs.check import check_network
from wdsopt.needs.findings import Limit
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.sizing.problem.no_worse import no_worse_than_today
from wdsopt.sizing.problem.roles import pipes_by_tag, pipes_tagged
from wdsopt.sizing.result import checked_design

UNSIZED_P4 = LOOP.replace("600  100", "600  0.0001")


def today(problem):
    return check_network(problem.loadings, problem.network)


def broken(check):
    return {(finding.limit, finding.element) for finding in check.violations}


def test_cost_is_length_times_unit_cost():
    space = problem_of().space
    assert space.cost(np.array([3, 2, 0, 1])) == 500 * 80 + 400 * 50 + 300 * 20 + 600 * 30


def test_naming_the_sized_pipes_fixes_the_rest():
    design = checked_design(problem_of(sized=("P3",)), np.array([3]))
    assert design.network.links.diameter_m == pytest.approx([0.2, 0.15, 0.2, 0.1])
    assert design.cost == 300 * 80


def test_a_group_shares_one_size():
    design = checked_design(problem_of(groups=[("P2", "P4")]), np.array([3, 0, 1]))
    assert design.diameters_m == {"P1": 0.2, "P2": 0.08, "P3": 0.1, "P4": 0.08}


def test_rehabilitation_keeps_for_free_and_charges_for_new_pipe():
    problem = problem_of(sized=(), replaceable=("P2",), duplicated=("P2",))
    designs = [checked_design(problem, design) for design in all_designs(problem)]
    assert (designs[0].cost, designs[0].network.to_bytes()) == (0, LOOP.encode())
    assert {(*design.diameters_m.items(), design.cost) for design in designs[1:]} == {
        (("P2", 0.15), 20_000),
        (("P2", 0.2), 32_000),
        *((("P2_dup", size.diameter_m), 400 * size.cost_per_m) for size in SIZES.sizes),
    }


def test_a_new_pipe_takes_the_roughness_of_the_catalogue():
    smooth = Catalogue((PipeSize(0.15, 50, roughness=145),))
    problem = problem_of(catalogue=smooth, sized=(), replaceable=("P2",))
    assert list(problem.space.apply(np.array([1])).links.roughness) == pytest.approx(
        [120, 145, 120, 120]
    )


def test_replacing_all_sizes_the_pipes_that_are_not_built_yet():
    space = problem_of(UNSIZED_P4, replaceable="all").space
    assert [options[0].action for options in space.options] == ["keep"] * 3 + ["size"]


def test_a_pipe_called_all_is_one_pipe_in_a_list():
    problem = problem_of(LOOP.replace("P3", "all"), sized=["all"], groups=["all"])
    assert problem.space.members == [[2]]


def test_pipes_are_found_by_tag_in_any_case():
    network = network_of(TAGGED)
    assert pipes_by_tag(network) == {"Old": ("P2", "P3"), "new": ("P4",)}
    assert pipes_tagged(network, "old") == ("P2", "P3")
    with pytest.raises(InputError, match=r"no pipe tagged 'iron'\. Its tags are Old, new"):
        pipes_tagged(network, "iron")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: problem_of(fixed=("P9",)), "Fixed pipes: the network has no pipe called P9"),
        (lambda: problem_of(fixed="all"), "Every pipe is fixed"),
        (lambda: problem_of(fixed=("P1",), duplicated=("P1",)), "P1 is fixed"),
        (lambda: problem_of(groups=[("P1", "P2"), ("P2",)]), "P2 is in another group"),
        (lambda: problem_of(groups=[("P1", "P2")], replaceable=("P2",)), "as the others are"),
        (lambda: problem_of(UNSIZED_P4, duplicated=("P4",)), "P4 is unsized"),
        (lambda: problem_of(limits=Limits(30, 20)), "pressure is above its maximum"),
        (lambda: Limits(math.nan), "Min pressure must be a number"),
        (lambda: Limits(max_velocity_ms=0), "above 0"),
        (lambda: LoadingCase("peak", 0), "peak: the demand factor"),
        (lambda: problem_of(loading_cases=[LoadingCase("f", 1, {"R": 1})]), "no junction called R"),
        (lambda: problem_of(loading_cases=[LoadingCase("a")] * 2), "Two loading cases"),
        (lambda: no_worse_than_today(problem_of(UNSIZED_P4)), "is unsized"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_todays_cost_is_interpolated_between_sizes():
    space = problem_of(LOOP.replace("400  150", "400  125")).space
    assert space.present_cost == pytest.approx(500 * 80 + 400 * 40 + 900 * 30)
    assert list(space.present_design) == [3, 2, 1, 1]


def test_todays_cost_is_not_overstated_by_a_pipe_below_the_catalogue():
    problem = problem_of(LOOP.replace("300  100", "100  40"))
    assert problem.space.present_cost == pytest.approx(500 * 80 + 400 * 50 + 100 * 5 + 600 * 30)
    assert "a low estimate" in " ".join(problem.notes)


def test_todays_cost_is_unknown_where_the_catalogue_cannot_price_much_of_it():
    assert problem_of(LOOP.replace("500  200", "500  600")).space.present_cost is None


@pytest.mark.parametrize("whole_period", [True, False])
def test_the_peak_is_found_in_either_way_of_looking(whole_period):
    problem = problem_of(loop_with(DAY), whole_period=whole_period)
    tightest = today(problem).tightest
    assert tightest.value == pytest.approx(raw_heads(problem.network)["B"].min() - 12, abs=1e-3)
    assert "12:00" in tightest.when


def test_maximum_pressure_is_judged_at_the_lowest_demand():
    problem = problem_of(loop_with(DAY), Limits(30, 51))
    (finding,) = today(problem).violations
    assert finding.value == pytest.approx(raw_heads(problem.network)["C"].max() - 8, abs=1e-3)


def test_a_steady_file_that_is_off_its_peak_says_so():
    assert "demand is 25% of its peak" in problem_of(loop_with("[PATTERNS]\n 1 0.5 2")).notes[-1]


def test_a_fire_adds_its_flow_to_the_peak_and_has_its_own_minimum():
    fire = LoadingCase("fire", fire_flows_m3s={"C": 0.02}, min_pressure_m=45)
    by_hand = LOOP.replace("10  5", "10  8").replace("12  8", "12  12.8").replace("8  3", "8  24.8")
    (finding,) = today(problem_of(loop_with(DAY), 20, loading_cases=[fire])).violations
    assert (finding.element, finding.bound, finding.when) == ("C", 45, "fire")
    assert finding.value == pytest.approx(run_raw(by_hand.encode()).heads[0, 2] - 8, abs=1e-3)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (LoadingCase("peak", 2), [30, 30, 5]),
        (LoadingCase("peak", 2, min_pressure_m=35), [35, 35, 5]),
        (LoadingCase("fire", 1, {"A": 1}, 14), [14, 14, 5]),
        (LoadingCase("fire", 1, {"A": 1}, 35), [35, 30, 5]),
    ],
)
def test_a_case_has_its_own_minimum_or_the_usual(case, expected):
    limits = Limits(30, node_min_pressure_m={"C": 5})
    assert list(case.pressures_m(network_of(LOOP), limits)) == expected


def test_with_pumps_a_junction_without_demand_is_spared_unless_asked():
    check = today(problem_of(PUMPED))
    assert check.feasible and check.tightest.element == "B"
    everywhere = Limits(30, demand_nodes_only=False)
    assert broken(today(problem_of(PUMPED, everywhere))) == {(Limit.MIN_PRESSURE, "S")}


def test_a_junction_without_demand_may_not_be_sucked_dry():
    design = checked_design(problem_of(PUMPED, sized=("P0",)), np.array([0]))
    assert raw_heads(design.network)["S"].min() < 9
    assert (Limit.MIN_PRESSURE, "S") in broken(design.check)


def test_a_tank_must_end_no_lower_than_today_unless_allowed():
    problem = problem_of(PUMPED, Limits(30, tank_allowance_m=0), sized=("P2",))
    design = checked_design(problem, np.array([1]))
    drop_m = raw_heads(problem.network)["T"][-1] - raw_heads(design.network)["T"][-1]
    (finding,) = design.check.violations
    assert (finding.limit, finding.margin) == (Limit.TANK_LEVEL, pytest.approx(-drop_m, abs=1e-3))
    (usual,) = checked_design(problem_of(PUMPED, sized=("P2",)), np.array([1])).check.violations
    assert usual.margin == pytest.approx(0.01 - drop_m, abs=1e-3)
    lenient = problem_of(PUMPED, Limits(30, tank_allowance_m=drop_m + 0.01), sized=("P2",))
    assert checked_design(lenient, np.array([1])).feasible


def test_a_design_must_also_hold_at_the_accuracy_of_the_file():
    loose = (
        LOOP.replace("LPS", "LPS\n Accuracy 0.9")
        .replace("  120", "  40")
        .replace("600  100", "600  200")
    )
    tight = loose.replace("0.9", "0.00001")
    seen_m, true_m = (run_raw(text.encode()).heads[0, 1] - 12 for text in (loose, tight))
    assert abs(seen_m - true_m) > 0.004
    between = (seen_m + true_m) / 2
    for limits in (
        Limits(node_min_pressure_m={"B": between}),
        Limits(node_max_pressure_m={"B": between}),
    ):
        assert not today(problem_of(loose, limits)).feasible


def test_a_file_that_epanet_does_not_balance_as_it_stands_is_not_feasible():
    check = today(problem_of(LOOP.replace("LPS", "LPS\n Trials 1")))
    assert not check.solved and not check.feasible


def test_no_worse_than_today_eases_only_what_is_broken_today():
    problem = problem_of(limits=Limits(47, max_velocity_ms=0.5))
    eased = no_worse_than_today(problem)
    today_m = raw_heads(problem.network)["B"][0] - 12
    assert eased.limits.node_min_pressure_m == {"B": pytest.approx(today_m - 1e-3, abs=2e-4)}
    assert set(eased.limits.pipe_max_velocity_ms) == {"P1"}
    assert today(eased).feasible
    assert not checked_design(eased, np.array([3, 1, 1, 1])).feasible


def test_no_worse_than_today_eases_each_case_by_itself():
    eased = no_worse_than_today(problem_of(limits=40, loading_cases=[LoadingCase("peak", 4)]))
    assert not eased.limits.node_min_pressure_m and today(eased).feasible


def test_no_worse_than_today_can_be_kept_to_named_junctions():
    eased = no_worse_than_today(problem_of(limits=55), ["A", "C"])
    assert broken(today(eased)) == {(Limit.MIN_PRESSURE, "B")}


@pytest.mark.parametrize("limits", [Limits(30), Limits(30, node_min_pressure_m={"Y": 30})])
def test_a_junction_without_demand_is_not_judged_if_no_water_can_ever_reach_it(limits):
    hill = "[JUNCTIONS]\nX 90 0\nY 90 0\n[PIPES]\nPX C X 9 99 99 0 Closed\nPY X Y 9 99 99\n"
    fire = [LoadingCase("fire", 1, {"A": 0.001}, 20)]
    shut = problem_of(loop_with(hill), limits, loading_cases=fire)
    assert today(shut).feasible
    assert "Junctions X, Y are always shut off from every source, and so not judged." in shut.notes
    opened = problem_of(loop_with(f"{hill}[CONTROLS]\nLINK PX OPEN AT TIME 0"), limits)
    assert broken(today(opened)) == {(Limit.MIN_PRESSURE, "X"), (Limit.MIN_PRESSURE, "Y")}
