"""Fires, outages and later days on small networks, with the values of plain EPANET."""

import pytest

import wdsopt
from tests.needs.plain_verdicts import untruths
from tests.plain_events import DAY_S, HOUR_S, by_the_clock, plain_town
from tests.random_towns import with_map
from tests.raw_epanet import network_of, run_raw
from tests.sizing.towns import SIZES
from wdsopt import Budget, FireRequirement, Limits, LoadingCase
from wdsopt.needs.findings import Limit

FIRE = FireRequirement(0.03, 14)
DAY = """\
[PATTERNS]
day 0.5 1 1.5 1
[TIMES]
Duration 24
Pattern Timestep 6
[OPTIONS]
Units LPS
"""


def village(supply, more=""):
    """Two consumers in a row. The `supply` comes in at Inlet, and the peak is at 12:00."""
    return with_map(
        "[JUNCTIONS]\nInlet 5 0\nNear 8 4 day\nFar 11 2 day\n"
        f"{supply}\n[PIPES]\nstreet Inlet Near 250 200 130\nlane Near Far 350 200 130\n{DAY}{more}"
    )


def problem_of(text, limits=20, **needs):
    limits = Limits(limits, demand_nodes_only=True)
    return wdsopt.SizingProblem(network_of(text), SIZES, limits, sized=("lane",), **needs)


def checked(text, limits=20, **needs):
    """The check of the network as it is, which plain EPANET must bear out."""
    problem = problem_of(text, limits, **needs)
    design = wdsopt.check_design(problem, {})
    assert not untruths(design.check, design.network, problem.network, problem.needs)
    return design.check


def available_m3s(text, fire=FIRE):
    problem = wdsopt.AssessmentProblem(network_of(text), fire_flow=fire)
    hydrants = wdsopt.assess_network(problem, threads=1).hydrants
    return {hydrant.node: hydrant.available_m3s for hydrant in hydrants}


def plain_fire_m(text, hydrant, flow_m3s):
    with plain_town(by_the_clock(text)) as town:
        return town.fire({hydrant: flow_m3s}, 2 * HOUR_S).pressure_m


def assert_is_the_most(text, hydrant, flow_m3s, junction, least_m):
    assert plain_fire_m(text, hydrant, 0.99 * flow_m3s)[junction] > least_m
    assert plain_fire_m(text, hydrant, 1.01 * flow_m3s)[junction] < least_m


def plan_tanks(text, limits=20, **needs):
    problem = wdsopt.StorageProblem(network_of(text), limits, sites=("Far",), **needs)
    return wdsopt.plan_storage(problem, threads=1)


def raw_lowest_m(network, junction):
    run = run_raw(network.to_bytes())
    ground_m = network.nodes.elevation_m[network.nodes.index[junction]]
    return run.heads[:, run.ids.index(junction.encode())].min() - ground_m


BOOSTED = (
    "Suction 5 0\n[RESERVOIRS]\nR 30\n[PIPES]\nmain R Suction 700 150 130\n"
    "[PUMPS]\nbooster Suction Inlet HEAD lift\n[CURVES]\nlift 45 35"
)
TRIP = "[RULES]\nRULE 1\nIF NODE Suction PRESSURE BELOW 15\nTHEN PUMP booster STATUS IS CLOSED\n"
WITH_SPARE_PUMP = (
    "[RESERVOIRS]\nR 48\nWell 5\n[PIPES]\nmain R Inlet 2500 150 130\n"
    "[PUMPS]\nspare Well Inlet HEAD lift\n[CURVES]\nlift 35 40"
)


def starts_spare(premise):
    return (
        f"[STATUS]\nspare Closed\n[RULES]\nRULE 1\nIF {premise}\nTHEN PUMP spare STATUS IS OPEN\n"
    )


def test_a_booster_that_a_fire_trips_gives_no_fire_flow():
    assert checked(village(BOOSTED), fire_flow=FIRE).feasible
    text = village(BOOSTED, TRIP)
    assert {one.element for one in checked(text, fire_flow=FIRE).violations} == {"Near", "Far"}
    assert_is_the_most(text, "Far", available_m3s(text)["Far"], "Far", 14)


@pytest.mark.parametrize("premise", ["NODE Inlet PRESSURE BELOW 25", "SYSTEM DEMAND > 15"])
def test_a_pump_that_a_rule_starts_feeds_the_fire(premise):
    assert not checked(village(WITH_SPARE_PUMP, "[STATUS]\nspare 0\n"), fire_flow=FIRE).feasible
    text = village(WITH_SPARE_PUMP, starts_spare(premise))
    assert checked(text, fire_flow=FIRE).feasible
    assert_is_the_most(text, "Far", available_m3s(text)["Far"], "Far", 14)


@pytest.mark.parametrize("engine", ["nodal", "epanet"])
def test_a_search_sees_a_rule_on_the_fires_demand(engine):
    text = village(WITH_SPARE_PUMP, starts_spare("SYSTEM DEMAND > 15"))
    search = {"budget": Budget(evaluations=20), "seed": 1, "threads": 1, "engine": engine}
    result = wdsopt.size_pipes(problem_of(text, fire_flow=FIRE), **search)
    assert result.feasible and result.cost == 350 * 50
    assert plain_fire_m(text.replace("350 200", "350 100"), "Far", 0.03)["Far"] < 14


@pytest.mark.parametrize(
    ("times", "whole_period"), [("", None), ("", False), ("[TIMES]\nDuration 0\n", None)]
)
def test_a_standby_pump_covers_an_outage(times, whole_period):
    text = village(WITH_SPARE_PUMP, starts_spare("LINK main STATUS IS CLOSED") + times)
    assert checked(text, outage=("main",), whole_period=whole_period).feasible


RIDGE = (
    "Ridge 70 0\n[RESERVOIRS]\nR 90\n[PIPES]\nup R Ridge 1500 150 130\ndown Ridge Inlet 200 200 130"
)


def test_no_main_siphons_in_a_fire():
    text = village(RIDGE)
    lowest_m = plain_fire_m(text, "Far", 0.03)
    assert lowest_m["Far"] > 14 and lowest_m["Ridge"] < -20
    worst = checked(text, fire_flow=FIRE).violations[0]
    assert worst.when == "Ridge" and worst.value == pytest.approx(lowest_m["Ridge"], abs=0.01)
    assert_is_the_most(text, "Far", available_m3s(text)["Far"], "Ridge", 0)


def test_no_main_siphons_in_a_chosen_fire():
    text = village(RIDGE)
    blaze = LoadingCase("blaze", 1, {"Far": 0.03}, 14)
    (worst,) = checked(text, loading_cases=(blaze,)).violations
    assert worst.element == "Ridge"
    assert worst.value == pytest.approx(plain_fire_m(text, "Far", 0.03)["Ridge"], abs=0.01)


def test_a_leak_feeds_no_fire():
    text = village(RIDGE, "[EMITTERS]\nRidge 2\n")
    assert plain_fire_m(text, "Far", 0.04)["Far"] > 14
    assert plain_fire_m(village(RIDGE), "Far", 0.04)["Far"] < 14
    assert not checked(text, fire_flow=FireRequirement(0.04, 14)).feasible
    assert_is_the_most(text, "Far", available_m3s(text)["Far"], "Ridge", 0)


def test_a_leak_feeds_no_consumer_in_an_outage():
    text = village(RIDGE, "[EMITTERS]\nRidge 2\n")
    with plain_town(text) as town:
        lowest_m = town.outage(["up"], HOUR_S, 12 * HOUR_S).pressure_m
    assert lowest_m["Far"] > 20 and lowest_m["Ridge"] < -15  # all of the water comes in there
    assert not wdsopt.check_design(problem_of(text, outage=("up",)), {}).check.feasible


@pytest.mark.parametrize("more", ["", "[CONTROLS]\nLINK lane OPEN AT TIME 1\n"])
def test_no_main_siphons_in_an_outage_but_a_dead_end_may_drain(more):
    supply = RIDGE.replace("1500 150", "1200 80") + "\nmain R Inlet 500 200 130"
    with plain_town(village(supply)) as town:
        lowest_m = town.outage(["main"], HOUR_S, 12 * HOUR_S).pressure_m
    assert lowest_m["Far"] > 20 and lowest_m["Ridge"] < -20
    (worst,) = checked(village(supply, more), outage=("main",)).violations
    assert (worst.element, worst.value) == ("Ridge", pytest.approx(lowest_m["Ridge"], abs=0.01))
    dead_end = "Ridge 70 0\n[RESERVOIRS]\nR 90\nLow 45\n[PIPES]\nup R Ridge 200 200 130\n"
    dead_end += "down Ridge Inlet 200 200 130\nmain Low Inlet 500 150 130 0 CV"
    assert checked(village(dead_end, more), outage=("up",)).feasible


def test_a_pump_beyond_its_curve_is_named():
    curve = "[CURVES]\nlift 0 60\nlift 10 57\nlift 18 53\nlift 24 49"
    text = village(f"[RESERVOIRS]\nR 5\n[PUMPS]\nduty R Inlet HEAD lift\n{curve}")
    verdict = checked(text, fire_flow=FIRE).verdict()
    assert "Pump duty runs beyond its curve" in verdict and "39" in verdict
    blaze = LoadingCase("blaze", 1, {"Far": 0.03}, 14)
    assert "Pump duty" in checked(text, loading_cases=(blaze,)).verdict()
    assert "beyond" not in checked(text, fire_flow=FireRequirement(0.01, 14)).verdict()


HILL = (
    "Hill 40 1 day\n[RESERVOIRS]\nR 62\n[PIPES]\nmain R Inlet 700 150 130\nup Near Hill 90 100 130"
)


@pytest.mark.parametrize("waiver", [{"left_out": ("Hill",)}, {"hydrant_only": True}])
def test_one_high_junction_need_not_fail_every_hydrant(waiver):
    text = village(HILL)
    fire = {"flow_m3s": 0.02, "residual_pressure_m": 14, "hydrants": ("Near", "Far")}
    assert 0 < plain_fire_m(text, "Far", 0.02)["Hill"] < 14
    violations = checked(text, 15, fire_flow=FireRequirement(**fire)).violations
    assert [one.when for one in violations] == ["Hill", "Hill"]
    waived = FireRequirement(**fire, **waiver)
    assert checked(text, 15, fire_flow=waived).feasible
    limiting = ("Far", 14) if "left_out" in waiver else ("Hill", 0)
    assert_is_the_most(text, "Far", available_m3s(text, waived)["Far"], *limiting)


def with_tanks(*tanks):
    """A supply by gravity. Each tank is its floor, its diameter and its junction."""
    text = "[RESERVOIRS]\nR 50\n[TANKS]\n"
    text += "".join(f"T{at} {floor} 3 0 4 {width} 0\n" for floor, width, at in tanks)
    text += "[PIPES]\nmain R Inlet 900 200 130\n"
    return text + "".join(f"to{at} {at} T{at} 1 500 130\n" for _, _, at in tanks)


def test_other_tanks_go_on_supplying_when_one_runs_empty():
    text = village(with_tanks((45, 3, "Near"), (38, 12, "Far")))
    with plain_town(text) as town:
        lows = town.outage(["main"], 6 * HOUR_S, 12 * HOUR_S)
    assert lows.level_m["TNear"] < 1e-3 < lows.level_m["TFar"]
    check = checked(text, outage=("main",))
    assert check.feasible and "outage" in check.tightest.when
    assert check.tightest.value == pytest.approx(lows.pressure_m["Far"], abs=0.01)
    assert plan_tanks(text, outage=("main",)).tanks == ()


@pytest.mark.parametrize("duration", [0, 24])
def test_an_outage_outlasts_a_small_tank(duration):
    text = village(with_tanks((45, 3, "Near")), f"[TIMES]\nDuration {duration}\n")
    assert not checked(text, outage=("main",)).feasible


@pytest.mark.parametrize("more", ["", "[CONTROLS]\nLINK lane OPEN AT TIME 1\n"])
def test_a_source_that_is_out_of_service_feeds_no_new_pipe(more):
    network = network_of(village("[RESERVOIRS]\nR 50\n[PIPES]\nmain R Inlet 900 200 130", more))
    for outage, is_met in (("main", True), ("R", False)):
        problem = wdsopt.SizingProblem(
            network, SIZES, Limits(20), sized=(), duplicated=("main",), outage=(outage,)
        )
        assert wdsopt.check_design(problem, {"main": 0.15}).check.feasible == is_met
        result = wdsopt.size_pipes(problem, budget=Budget(evaluations=10), seed=1, threads=1)
        assert result.feasible == is_met


def test_an_outage_finds_the_tank_at_its_level_between_the_files_steps():
    supply = with_tanks((44, 14, "Far")).replace("900 200", "1500 150").replace("3 0 4", "3 0 6")
    text = village(supply, "[TIMES]\nHydraulic Timestep 6\nReport Timestep 6\n")
    assert checked(text, outage=("main",), outage_duration_s=2 * HOUR_S).feasible


def test_size_and_tanks_agree_on_a_fire_and_an_outage():
    text = village(with_tanks((40, 14, "Far")), "[TIMES]\nHydraulic Timestep 0:15\n")
    needs = {"fire_flow": FIRE, "outage": ("main",)}
    by_size = wdsopt.check_design(problem_of(text, **needs), {}).check
    by_tanks = plan_tanks(text, **needs).check
    assert by_size.feasible and by_tanks.feasible
    assert by_tanks.tightest.value == pytest.approx(by_size.tightest.value, abs=0.01)
    assert by_tanks.tightest_fire.value == pytest.approx(by_size.tightest_fire.value, abs=0.01)


LATE_PEAK = (
    "[PATTERNS]\nlate" + " 1" * 23 + " 9\n[DEMANDS]\nNear 1 late\n[TIMES]\nPattern Timestep 1\n"
)


def test_a_fire_that_burns_past_midnight_meets_the_next_days_schedule():
    schedule = "[CONTROLS]\nLINK spare CLOSED AT TIME 0:30\nLINK spare OPEN AT TIME 5\n"
    text = village(WITH_SPARE_PUMP, LATE_PEAK + schedule)
    assert not checked(text, fire_flow=FIRE).feasible
    assert not checked(text, loading_cases=(LoadingCase("blaze", 1, {"Far": 0.03}, 14),)).feasible
    assert_is_the_most(text, "Far", available_m3s(text)["Far"], "Far", 14)


PRESSURE_SWITCH = (
    "[CONTROLS]\nLINK spare CLOSED AT TIME 1\nLINK spare OPEN IF NODE Inlet BELOW 25\n"
)
UNTIL_NOON = (
    "[RULES]\nRULE 1\nIF SYSTEM TIME < 11\nTHEN PUMP spare STATUS IS CLOSED\n"
    "ELSE PUMP spare STATUS IS OPEN\n"
)


@pytest.mark.parametrize("controls", [PRESSURE_SWITCH, UNTIL_NOON], ids=["pressure", "time"])
def test_an_exported_fire_shows_what_the_verdict_says(controls):
    text = village(WITH_SPARE_PUMP, controls)
    result = plan_tanks(text, fire_flow=FIRE)
    assert result.feasible and not result.tanks
    stated = result.check.tightest_fire
    assert plain_fire_m(text, stated.element, 0.03)["Far"] == pytest.approx(stated.value, abs=0.01)
    exported_m = raw_lowest_m(result.events["network_with_fire"], "Far")
    assert exported_m == pytest.approx(stated.value, abs=0.01)


def test_a_fire_at_time_zero_is_exported_with_the_files_own_steps():
    text = village(WITH_SPARE_PUMP, starts_spare("SYSTEM DEMAND > 15"))
    result = plan_tanks(text.replace("0.5 1 1.5 1", "1.5 1 0.5 1"), fire_flow=FIRE)
    assert result.feasible
    assert result.events["network_with_fire"].times.hydraulic_step_s == 900


def test_wider_pipes_are_said_to_cure_what_they_would():
    text = village("[RESERVOIRS]\nR 38\n[PIPES]\nmain R Inlet 2000 100 130")
    wider = (
        text.replace("2000 100", "2000 200")
        .replace("0 200 130\n", "0 400 130\n")
        .replace("2000 400", "2000 200")
    )
    with plain_town(wider) as town:
        assert town.days(DAY_S).pressure_m["Far"] > 24
    result = plan_tanks(text, 24)
    assert not result.feasible
    assert "Pipes twice as wide would cure all" in result.advice


#: The main brings less than a day's demand, and the tank makes up for that for several days.
DRAINING = village(
    "[RESERVOIRS]\nR 50\n[TANKS]\nT 27 8 0 9 16 0\n[PIPES]\nmain R Inlet 3000 100 130\n"
    "riser Far T 50 150 130"
)


def test_a_design_that_holds_for_a_day_fails_on_a_later_one():
    with plain_town(DRAINING) as town:
        assert town.days(DAY_S).pressure_m["Far"] > 22 > town.days(14 * DAY_S).pressure_m["Far"]
    (worst,) = checked(DRAINING, 22).violations
    assert worst.element == "Far" and "on day" in worst.when
    one_day = wdsopt.with_demand(network_of(DRAINING), duration_s=DAY_S)
    problem = wdsopt.SizingProblem(one_day, SIZES, Limits(22), sized=("lane",))
    assert wdsopt.check_design(problem, {}).check.feasible


def test_no_worse_than_today_holds_on_the_later_days_too():
    limits = Limits(22, demand_nodes_only=True, tank_allowance_m=5)
    problem = wdsopt.SizingProblem(network_of(DRAINING), SIZES, limits, sized=("main",))
    eased = wdsopt.no_worse_than_today(problem)
    assert wdsopt.check_design(eased, {}).check.feasible
    narrower = wdsopt.check_design(eased, {"main": 0.08})
    with plain_town(narrower.network.source.text) as town:
        assert town.days(DAY_S).pressure_m["Far"] > 22
    assert Limit.MIN_PRESSURE in {one.limit for one in narrower.check.violations}


def test_valves_keep_to_a_maximum_gradient():
    """Throttling one of two mains sends the water through the other."""
    mains = "[RESERVOIRS]\nR 70\n[PIPES]\nmain R Inlet 900 200 130\nold R Inlet 900 80 130"
    losses_m = []
    for max_gradient in (None, 0.01):
        limits = Limits(20, max_gradient=max_gradient)
        problem = wdsopt.ValveProblem(
            network_of(village(mains)), ("main",), 25, limits, demand_factor=1.5
        )
        result = wdsopt.regulate_pressure(
            problem, budget=Budget(evaluations=300), seed=1, threads=1
        )
        assert result.feasible
        losses_m.append(70 - 5 - raw_lowest_m(result.network, "Inlet"))
    assert losses_m[0] > 20
    assert losses_m[1] == pytest.approx(0.01 * 900, abs=0.1)
