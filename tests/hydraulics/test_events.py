"""Fires and outages on every solver, against plain EPANET runs of the states that they reach."""

from dataclasses import replace

import numpy as np
import pytest

from tests.raw_epanet import network_of, run_raw
from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.evaluator import Evaluator, Solver, concatenate
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import ADDED_TANK, AS_IT_IS, Scenario, Variants, whole_period
from wdsopt.tanks.added import TankDesign, add_tank

HOUR, RULE_STEP = 3600, 360
CUT_OFF_M = -1000
on_each_solver = pytest.mark.parametrize("solver", [Solver.AS_SAVED, Solver.NEWER, Solver.NODAL])

STATION = """\
[JUNCTIONS]
A 5 0
B 10 {demand}
[RESERVOIRS]
R 10
[PIPES]
main A B 400 200 120
[PUMPS]
duty R A HEAD curve
second R A HEAD curve
third R A HEAD curve
[CURVES]
curve 20 45
[STATUS]
second Closed
third Closed
[TIMES]
Duration 6
[OPTIONS]
Units LPS
Accuracy 0.00001
{more}
"""
FIRE = {"extra_demand_m3s": {1: 0.03}}

STORE = """\
[JUNCTIONS]
A 0 0
B 0 {demand}
[RESERVOIRS]
R 30
[TANKS]
T 40 1 0 3 4 0
[PIPES]
street A B 100 200 130
main R B 1000 200 130 0 CV
{outlet}
[TIMES]
Duration 6
[OPTIONS]
Units LPS
Accuracy 0.00001
"""
WIDE = "outlet T A 1 900 140"


def rule(premise, action, name="one"):
    return f"[RULES]\nRULE {name}\nIF {premise}\nTHEN {action}\n"


def station(more=""):
    return network_of(STATION.format(demand=5, more=more))


def plain_head_m(demand, *running):
    """The head at B in plain EPANET, with these standby pumps running."""
    more = "[STATUS]\n" + "".join(f"{pump} Open\n" for pump in running)
    return run_raw(STATION.format(demand=demand, more=more).encode()).heads[0, 1]


def event(start_s=0, span_s=2 * HOUR, **changes):
    return Scenario(start_s, start_s + span_s, is_event=True, **changes)


def trace_of(network, scenario, solver):
    with Evaluator(network, [scenario], solver=solver) as evaluator:
        trace = evaluator.traces(AS_IT_IS, 0, 1, velocities=True)[0]
    assert trace.solved
    return trace


@on_each_solver
@pytest.mark.parametrize("start_s", [0, 2 * HOUR])
@pytest.mark.parametrize(
    "premise", ["JUNCTION B PRESSURE < 25", "SYSTEM DEMAND > 20", "JUNCTION B DEMAND > 20"]
)
def test_a_fire_is_judged_once_a_rule_has_started_its_pump(solver, start_s, premise):
    network = station(rule(premise, "PUMP second STATUS IS OPEN"))
    trace = trace_of(network, event(start_s, **FIRE), solver)
    assert trace.head_m[0, 1] == pytest.approx(plain_head_m(35), abs=0.01)
    assert trace.judged_from_s == start_s + RULE_STEP
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(plain_head_m(35, "second"), abs=0.01)


@on_each_solver
def test_the_kept_step_is_the_worst_of_those_that_are_judged(solver):
    network = station(rule("JUNCTION B PRESSURE < 25", "PUMP second STATUS IS OPEN"))
    with Evaluator(network, [event(**FIRE)], solver=solver) as evaluator:
        kept = evaluator.evaluate(needed_head_m=np.zeros(2))
    assert kept.head_m[0, 0, 1] == pytest.approx(plain_head_m(35, "second"), abs=0.01)


def test_following_an_event_gives_every_step_and_the_judged_extremes():
    network = station(rule("JUNCTION B PRESSURE < 25", "PUMP second STATUS IS OPEN"))
    with Evaluator(network, [event(**FIRE)]) as evaluator:
        trace = concatenate(list(evaluator.follow()))
    assert trace.times_s.tolist() == [0, RULE_STEP, HOUR, 2 * HOUR]
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(plain_head_m(35, "second"), abs=0.01)


@on_each_solver
def test_velocities_before_the_rules_react_are_left_out(solver):
    bypass = "[PIPES]\ntwin A B 400 200 120 0 Closed\n"
    network = station(bypass + rule("SYSTEM DEMAND > 20", "PIPE twin STATUS IS OPEN"))
    fastest_ms = trace_of(network, event(**FIRE), solver)[Measure.HIGHEST_VELOCITY]
    assert fastest_ms[0] == pytest.approx(0.0175 / (np.pi * 0.1**2), rel=1e-3)


@on_each_solver
def test_staged_pumps_are_waited_for(solver):
    rules = rule("JUNCTION B PRESSURE < 50", "PUMP second STATUS IS OPEN")
    rules += rule("PUMP second STATUS IS OPEN", "PUMP third STATUS IS OPEN", "two")
    trace = trace_of(station(rules), event(**FIRE), solver)
    assert trace.judged_from_s == 2 * RULE_STEP
    settled_m = plain_head_m(35, "second", "third")
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(settled_m, abs=0.01)


@on_each_solver
@pytest.mark.parametrize("rule_steps", [2, 3, 4, 5, 6, 20])
def test_a_pump_that_chatters_is_judged_while_it_is_off(solver, rule_steps):
    rules = rule("JUNCTION B PRESSURE < 25", "PUMP second STATUS IS OPEN")
    network = station(rules + "ELSE PUMP second STATUS IS CLOSED")
    trace = trace_of(network, event(span_s=rule_steps * RULE_STEP, **FIRE), solver)
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(plain_head_m(35), abs=0.01)


@on_each_solver
def test_a_state_that_stands_for_longer_than_a_rule_step_is_judged(solver):
    network = station(rule("SYSTEM TIME > 0.15", "PUMP second STATUS IS OPEN"))
    trace = trace_of(network, event(**FIRE), solver)
    assert trace.judged_from_s == 0
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(plain_head_m(35), abs=0.01)


@on_each_solver
def test_a_rule_that_trips_the_only_pump_cuts_everyone_off(solver):
    network = station(rule("PUMP duty FLOW > 30", "PUMP duty STATUS IS CLOSED"))
    assert trace_of(network, event(**FIRE), solver)[Measure.LOWEST_HEAD][1] < CUT_OFF_M


@on_each_solver
def test_a_pressure_control_starts_a_pump_that_the_file_closes(solver):
    network = station("[CONTROLS]\nLINK second OPEN IF NODE B BELOW 25")
    lowest_m = trace_of(network, event(**FIRE), solver)[Measure.LOWEST_HEAD]
    assert lowest_m[1] == pytest.approx(plain_head_m(35, "second"), abs=0.01)


@on_each_solver
@pytest.mark.parametrize("action", ["STATUS IS OPEN", "SETTING IS 1.2"])
def test_no_rule_reopens_a_link_that_is_out_but_a_standby_takes_over(solver, action):
    rules = rule("JUNCTION B PRESSURE < 25", f"PUMP duty {action}\nAND PUMP second STATUS IS OPEN")
    network = station(rules + f"ELSE PUMP duty {action}")
    outage = event(closed_links=np.array([network.links.index["duty"]]))
    trace = trace_of(network, outage, solver)
    assert not trace.flow_m3s[:, outage.closed_links].any()
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(plain_head_m(5), abs=0.01)


@on_each_solver
def test_a_check_valve_that_a_rule_watches_can_be_out(solver):
    twin = "[PIPES]\ntwin A B 400 200 120 0 CV\n"
    network = station(twin + rule("PIPE twin FLOW > 90", "PUMP second STATUS IS OPEN"))
    trace = trace_of(network, event(closed_links=np.array([network.links.index["twin"]])), solver)
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(plain_head_m(5), abs=0.01)


@on_each_solver
def test_an_event_ends_on_time_between_two_steps(solver):
    assert trace_of(station(), event(HOUR, 5000, **FIRE), solver).times_s[-1] == HOUR + 5000


@on_each_solver
@pytest.mark.parametrize("demand", [10, 10.001, 23])  # the time to empty is rounded up or down
@pytest.mark.parametrize(
    "outlet",
    [
        WIDE,
        "outlet A T 1 900 140",
        "outlet T A 1 900 140 0 CV",
        "outlet T A 100 150 140",
        "[VALVES]\noutlet T A 300 TCV 0",
        "[VALVES]\noutlet T A 300 TCV 5\n[STATUS]\noutlet Open",
        WIDE + "\n[CONTROLS]\nLINK outlet OPEN IF NODE T BELOW 2",
    ],
)
def test_an_empty_tank_gives_nothing_and_the_main_takes_over(solver, demand, outlet):
    trace = trace_of(network_of(STORE.format(demand=demand, outlet=outlet)), event(), solver)
    without_tank = run_raw(STORE.format(demand=demand, outlet=WIDE + " 0 Closed").encode())
    assert trace[Measure.LOWEST_HEAD][1] == pytest.approx(without_tank.heads[0, 1], abs=0.01)
    assert trace[Measure.RELEASED_VOLUME] == pytest.approx(np.pi * 2**2, abs=0.05)


@on_each_solver
def test_an_empty_tank_that_was_the_only_supply_cuts_everyone_off(solver):
    network = network_of(STORE.format(demand=10, outlet=WIDE))
    outage = event(closed_links=np.array([network.links.index["main"]]))
    assert trace_of(network, outage, solver)[Measure.LOWEST_HEAD][1] < CUT_OFF_M


@on_each_solver
def test_an_empty_tank_gives_nothing_to_another_tank(solver):
    text = STORE.format(demand=10, outlet="outlet L A 100 150 140\nbetween L T 50 150 140")
    network = network_of(text.replace("[PIPES]", "L 33 1 0 3 20 0\n[PIPES]"))
    trace = trace_of(network, event(), solver)
    assert trace[Measure.RELEASED_VOLUME][0] == pytest.approx(np.pi * 2**2, abs=0.1)


@on_each_solver
def test_a_trial_tank_behind_a_wide_riser_gives_what_it_holds(solver):
    text = STORE.format(demand=10, outlet=WIDE + " 0 Closed")
    network, tank, riser = add_tank(network_of(text), TankDesign("A", 40, 5, 9))
    places = network.nodes.index[tank], network.links.index[riser]
    diameters_m = np.array([2, 3, 4, 5])
    tanks = [(*places, 1, HOUR, 45, 1, 3, diameter_m, 1, 0.9) for diameter_m in diameters_m]
    with Evaluator(network, [event()], solver=solver) as evaluator:
        values = evaluator.evaluate(Variants(tanks=np.array(tanks, ADDED_TANK))).values[:, 0]
    released_m3 = values[:, evaluator.layout[Measure.RELEASED_VOLUME]][:, -1]
    assert released_m3 == pytest.approx(np.pi / 4 * diameters_m**2, abs=0.05)
    lowest_m = values[:, evaluator.layout[Measure.LOWEST_HEAD]][:, 1]
    assert lowest_m == pytest.approx(run_raw(text.encode()).heads[0, 1], abs=0.01)


@on_each_solver
def test_a_tank_with_a_volume_curve_gives_what_it_holds(solver):
    text = STORE.format(
        demand=10.001, outlet=WIDE + "\n[CURVES]\nshape 0 5\nshape 1 17\nshape 3 90"
    )
    trace = trace_of(network_of(text.replace("3 4 0", "3 4 0 shape")), event(), solver)
    assert trace[Measure.RELEASED_VOLUME] == pytest.approx(12, abs=0.05)
    assert len(trace.times_s) < 7


@on_each_solver
def test_a_tank_that_was_shut_fills_again(solver):
    rising = "\n[RESERVOIRS]\nS 1 rise\n[PATTERNS]\nrise 1 1 60\n[PIPES]\nfeed S B 900 150 130 0 CV"
    network = network_of(STORE.format(demand=10, outlet=WIDE + rising))
    trace = trace_of(network, event(span_s=3 * HOUR), solver)
    tank = network.tanks[0].node
    assert trace[Measure.LOWEST_HEAD][tank] == pytest.approx(40, abs=0.01)
    assert trace[Measure.FINAL_HEAD] == pytest.approx(43)


@on_each_solver
def test_shutting_a_tank_leaves_nothing_behind_for_the_next_run(solver):
    network = network_of(STORE.format(demand=10, outlet=WIDE + " 0.1"))
    variants = Variants(throttled=np.array([2]), added_loss=np.full((20, 1), 0.2))
    with Evaluator(network, [event()], solver=solver) as evaluator:
        for batch in (AS_IT_IS, variants):
            values = [*evaluator.evaluate(batch).values, *evaluator.evaluate(batch).values]
            assert all(np.array_equal(one, values[0]) for one in values)


@on_each_solver
def test_an_event_at_time_zero_may_start_with_a_low_tank(solver):
    network = network_of(STORE.format(demand=1, outlet=WIDE))
    state = trace_of(network, whole_period(network, 0), solver).state
    low = event(state=state._replace(tank_head_m=np.array([[40.5]])))
    assert trace_of(network, low, solver).head_m[0, network.tanks[0].node] == pytest.approx(40.5)


def test_the_solvers_agree_on_an_outage_that_empties_a_tank_of_net3():
    network = example_network("net3")
    state = trace_of(network, whole_period(network, 21 * HOUR), Solver.TIGHT).state
    outage = event(21 * HOUR, 6 * HOUR, closed_links=np.array([network.links.index["335"]]))
    outage = replace(outage, state=state)
    newer = trace_of(network, replace(outage, is_event=False), Solver.NEWER)
    for solver in Solver:
        trace = trace_of(network, outage, solver)
        assert not trace[Measure.PHANTOM_VOLUME].any()
        assert trace[Measure.LOWEST_HEAD] == pytest.approx(newer[Measure.LOWEST_HEAD], abs=0.02)
