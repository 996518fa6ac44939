"""Each rule of the check, on a small case where the cheapest design by pressure alone breaks it."""

import threading

import numpy as np
import pytest

import wdsopt
from tests.plain_check import faults, plain_run
from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from tests.sizing.towns import PUMPED, problem_of, raw_heads
from wdsopt import Budget, Limits, LoadingCase
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.hydraulics.evaluator import Solver
from wdsopt.monitoring import reporting
from wdsopt.needs import check
from wdsopt.needs.findings import Limit

METRIC = "[OPTIONS]\nUnits LPS\n"
DAY = "[TIMES]\nDuration 24\nPattern Timestep 6\n"


def line(demand="0 15", pipe="1500 200 120", head=50, more=""):
    """One reservoir, one pipe and one junction."""
    return (
        f"[JUNCTIONS]\nJ {demand}\n[RESERVOIRS]\nR {head}\n[PIPES]\nP R J {pipe}\n{more}\n{METRIC}"
    )


def with_size(problem, millimetres):
    """The check of the design that gives every sized pipe this size."""
    sized = [problem.network.links.ids[members[0]] for members in problem.space.members]
    return wdsopt.check_design(problem, dict.fromkeys(sized, millimetres / 1000)).check


def broken(checked):
    return {(finding.limit, finding.element) for finding in checked.violations}


def sized(problem):
    return wdsopt.size_pipes(problem, budget=Budget(evaluations=600), seed=1, threads=1)


STANDPIPE = line(
    "0 12 day",
    "4000 200 120",
    more="[TANKS]\nT 38 2 0 2 4 0\n[PIPES]\nstub T J 0.5 800 140\n[PATTERNS]\nday .2 2 .2 .2\n"
    + DAY,
)


def test_an_empty_tank_gives_no_water():
    problem = problem_of(STANDPIPE, Limits(20, tank_allowance_m=2), fixed=("stub",))
    narrow = with_size(problem, 150)
    assert broken(narrow) == {(Limit.TANK_EMPTY, "T")} and narrow.tightest.margin > 10
    two_weeks = wdsopt.with_demand(narrow.simulation.network, duration_s=14 * 86_400)
    made_m3 = plain_run(two_weeks.to_bytes()).made_water["T"]
    assert narrow.violations[0].value == pytest.approx(made_m3, rel=0.01)
    assert "that it never held" in narrow.verdict()
    assert sized(problem).diameters_m == {"P": 0.2}


def test_what_todays_tank_does_is_allowed_and_said_but_no_more():
    problem = problem_of(STANDPIPE.replace("4000 200", "4000 150"), fixed=("stub",), limits=20)
    assert with_size(problem, 150).feasible
    assert "Tank T gives water while empty (at " in with_size(problem, 150).verdict()
    assert (Limit.TANK_EMPTY, "T") in broken(with_size(problem, 100))


def test_a_fire_is_not_fed_from_an_empty_tank():
    text = line("0 2", head=45, more="[TANKS]\nT 38 0 0 2 4 0\n[PIPES]\nstub T J 0.5 800 140")
    problem = problem_of(
        text, 20, fixed=("stub",), loading_cases=[LoadingCase("fire", 1, {"J": 0.02})]
    )
    (finding,) = with_size(problem, 100).violations
    without_tank = run_raw(line("0 22", "1500 100 120", head=45).encode()).heads[0, 0]
    assert (finding.element, finding.value) == ("J", pytest.approx(without_tank, abs=0.01))


BY_PRESSURE = "[OPTIONS]\nDemand Model PDA\nRequired Pressure 41"


def test_pressure_driven_demand_is_delivered_in_full():
    result = sized(problem_of(line(more=BY_PRESSURE), 10))
    assert result.diameters_m == {"P": 0.2}
    assert run_raw(result.network.to_bytes()).demands[0, 0] == pytest.approx(15, abs=1e-3)
    assert any("41.0 m" in note for note in result.problem.notes)


def test_a_fire_is_not_cut_short_though_todays_pipes_do():
    fire = LoadingCase("fire", 1, {"J": 0.013}, 5)
    problem = problem_of(line("0 2", "1500 100 120", more=BY_PRESSURE), 5, loading_cases=[fire])
    assert sized(problem).diameters_m == {"P": 0.2}


def test_valves_do_not_cut_pressure_driven_demand_short():
    network = network_of(line(more=BY_PRESSURE))
    result = wdsopt.regulate_pressure(wdsopt.ValveProblem(network, "P", 15, Limits(10)), seed=1)
    assert result.feasible and not faults(result.network, network)
    assert raw_heads(result.network)["J"][0] == pytest.approx(41, abs=0.02)


def behind(valve, more=""):
    return (
        "[JUNCTIONS]\nU 0 0\nD 0 0\nJ 0 18\n[RESERVOIRS]\nR 60\nLow 35\n"
        "[PIPES]\nP R U 900 200 120\n"
        f"Q D J 10 200 120\nback Low J 3000 100 120\n[VALVES]\nV U D 80 {valve}\n{more}\n{METRIC}"
    )


def test_an_active_flow_valve_loses_at_least_what_it_would_wide_open():
    problem = problem_of(behind("FCV 17 35"), 20, sized=("P",))
    narrow = with_size(problem, 150)
    heads = raw_heads(narrow.simulation.network)
    open_loss_m = 35 * (0.017 / (np.pi * 0.04**2)) ** 2 / (2 * 9.81)
    assert broken(narrow) == {(Limit.VALVE_LAW, "V")}
    assert narrow.violations[0].value == pytest.approx(
        open_loss_m - heads["U"] + heads["D"], abs=0.03
    )
    assert sized(problem).diameters_m == {"P": 0.2}


@pytest.mark.parametrize(("setting", "holds_today"), [(54, True), (59, False)])
def test_a_valve_holds_its_setting_if_it_does_today(setting, holds_today):
    problem = problem_of(behind(f"PRV {setting} 0"), 20, sized=("P",))
    assert broken(with_size(problem, 150)) == (
        {(Limit.VALVE_SETTING, "V")} if holds_today else set()
    )


SUSTAINED = line(
    more="[JUNCTIONS]\nD 0 0\nE 0 5\n[PIPES]\nQ D E 10 200 120\n[VALVES]\nV J D 200 PSV 42 0"
)


def test_a_sustaining_valve_passes_no_water_below_its_setting():
    result = sized(problem_of(SUSTAINED, 10, sized=("P",)))
    assert result.feasible and raw_heads(result.network)["J"][0] >= 42 and result.cost == 1500 * 80


def test_a_pipe_before_a_sustaining_valve_can_be_throttled():
    network = network_of(SUSTAINED)
    result = wdsopt.regulate_pressure(wdsopt.ValveProblem(network, "P", 20, Limits(10)), seed=1)
    assert result.feasible and raw_heads(result.network)["J"][0] == pytest.approx(42, abs=0.1)


def test_a_fixed_inflow_is_not_forced_through_narrow_pipes():
    text = line(
        "0 5", "200 200 120", more="[JUNCTIONS]\nWell 0 -20\n[PIPES]\nrising Well J 900 150 120"
    )
    problem = problem_of(text, 20, sized=("rising",))
    assert broken(with_size(problem, 100)) == {(Limit.MAX_PRESSURE, "Well")}
    assert sized(problem).diameters_m == {"rising": 0.15}
    allowed = problem_of(text, Limits(20, 150), sized=("rising",))
    assert sized(allowed).diameters_m == {"rising": 0.1}


def test_widening_pipes_behind_a_pump_is_not_taken_for_wild_pressure():
    text = line("0 15", "1500 80 120", 2).replace("P R J", "P S J")
    text = f"[JUNCTIONS]\nS 0 0\n{text}[PUMPS]\nU R S HEAD c\n[CURVES]\nc 15 70\n"
    assert with_size(problem_of(text, 20), 200).feasible


def test_the_last_instant_counts():
    text = line(
        "0 10 week", more="[PATTERNS]\nweek 1 1 3\n[TIMES]\nDuration 48\nPattern Timestep 24"
    )
    result = sized(problem_of(text, 20))
    assert result.diameters_m == {"P": 0.2} and "day 3" in result.verdict()


def test_a_control_that_never_settles_is_no_balance():
    text = line(
        more=(
            "[RESERVOIRS]\nHigh 70\n[PIPES]\nhelp High J 50 200 120 0 Closed\n[CONTROLS]\n"
            "LINK help OPEN IF NODE J BELOW 10\nLINK help CLOSED IF NODE J ABOVE 55\n"
            "[OPTIONS]\nUnbalanced Continue 10"
        )
    )
    problem = problem_of(text, 5, sized=("P",))
    # Its control should have opened the pipe. EPANET warns only of the negative pressure.
    assert raw_heads(problem.space.apply(np.array([0])))["J"][0] < 0
    assert "does not settle" in with_size(problem, 80).verdict()
    assert sized(problem).diameters_m == {"P": 0.15}


def test_a_pump_that_shuts_at_night_is_named():
    text = line("0 20 day", head=2, more="[PATTERNS]\nday 0.1 1 1 1\n" + DAY).replace(
        "P R J", "P S J"
    )
    text = f"[JUNCTIONS]\nS 0 0\n{text}[PUMPS]\nU R S HEAD c\n"
    text += "[CURVES]\nc 10 60\nc 20 52\nc 30 40\nc 40 20\n"
    result = sized(problem_of(text, 20))
    assert not result.feasible and "Pump U is asked for less flow" in result.verdict()


def test_a_valve_that_faces_the_wrong_way_is_named():
    text = line(more="[JUNCTIONS]\nK 0 3\n[VALVES]\nV K J 200 PRV 30 0")
    assert "while valve V is shut" in sized(problem_of(text, 20)).verdict()


NIGHT_MAIN = line(
    "0 4 day",
    more=(
        "[RESERVOIRS]\nNear 50\n[PIPES]\nnight Near J 20 200 120\n[PATTERNS]\nday 0.5 0.5 1 0.5\n"
        "[CONTROLS]\nLINK night CLOSED AT CLOCKTIME 7 AM\n" + DAY
    ),
)


@pytest.mark.parametrize("whole_period", [True, False])
def test_a_fire_finds_links_as_they_are_at_that_hour(whole_period):
    fire = LoadingCase("fire", 1, {"J": 0.025}, 25)
    problem = problem_of(
        NIGHT_MAIN, 5, sized=("P",), loading_cases=[fire], whole_period=whole_period
    )
    (finding,) = with_size(problem, 150).violations
    by_hand = run_raw(line("0 29", "1500 150 120").encode()).heads[0, 0]
    assert (finding.when, finding.value) == ("fire, at 12:00", pytest.approx(by_hand, abs=0.01))


def test_a_fire_finds_the_tank_at_the_designs_own_level():
    problem = problem_of(PUMPED, 5, loading_cases=[LoadingCase("fire", 1, {"C": 1e-9}, 99)])
    checked = with_size(problem, 100)
    from_noon = min(raw_heads(checked.simulation.network)["C"][12:15]) - 8
    in_fire = next(f for f in checked.violations if f.element == "C" and "fire" in f.when)
    assert in_fire.value == pytest.approx(from_noon, abs=0.01)


def test_a_design_for_the_peak_alone_says_what_happens_at_other_times():
    checked = with_size(problem_of(STANDPIPE, 20, fixed=("stub",), whole_period=False), 100)
    assert checked.feasible and "Over the whole period it breaks" in checked.verdict()


def test_pressure_is_as_epanet_shows_it_for_a_lighter_liquid():
    problem = problem_of(line(more="[OPTIONS]\nSpecific Gravity 0.8"), 34)
    result = sized(problem)
    assert result.diameters_m == {"P": 0.2}
    assert result.check.tightest.value == pytest.approx(
        0.8 * raw_heads(result.network)["J"][0], abs=1e-3
    )


def test_a_siphon_that_is_there_today_is_named():
    text = line("52 0", "100 200 120", more="[JUNCTIONS]\nK 0 3\n[PIPES]\nQ J K 100 200 120")
    result = sized(problem_of(text, Limits(20, demand_nodes_only=True)))
    assert "but for junction J: as low as -2.0 m today" in " ".join(result.problem.notes)
    assert "Pressure is negative at junction J" in result.verdict()


def test_a_consumer_that_is_cut_off_at_times_keeps_its_pressure_while_supplied():
    text = line(more="[CONTROLS]\nLINK P CLOSED AT TIME 18\n" + DAY)
    assert not sized(problem_of(text, 20)).feasible
    problem = wdsopt.no_worse_than_today(problem_of(text, 45))
    assert 20 < raw_heads(problem.space.apply(np.array([2])))["J"][0] < 45
    assert broken(with_size(problem, 150)) == {(Limit.MIN_PRESSURE, "J")}
    assert (
        "no supply against a minimum pressure of 0.00 m (for longer"
        in with_size(problem, 80).verdict()
    )
    result = sized(problem)
    assert result.feasible and result.diameters_m == {"P": 0.2}


CYCLING = PUMPED.replace("Duration 24", "Duration 96").replace("Curve  18  42", "Curve  30  45")
CYCLING = CYCLING.replace(
    "[END]", "[CONTROLS]\nLINK Pump CLOSED IF NODE T ABOVE 6\nLINK Pump OPEN IF NODE T BELOW 3\n"
)


def test_a_tank_on_level_controls_may_end_at_another_phase():
    problem = problem_of(CYCLING, 20, sized=("P5",))
    shifted = with_size(problem, 200)
    assert (
        raw_heads(shifted.simulation.network)["T"][-1] < raw_heads(problem.network)["T"][-1] - 0.1
    )
    assert shifted.feasible
    strict = problem_of(CYCLING, Limits(20, tank_allowance_m=0), sized=("P5",))
    assert broken(with_size(strict, 200)) == {(Limit.TANK_LEVEL, "T")}


def test_more_pumping_is_said():
    problem = problem_of(CYCLING, Limits(0, 200), sized=("P2", "P4"))
    checked, wider = (wdsopt.check_design(problem, {"P2": m, "P4": m}) for m in (0.1, 0.15))
    used, today = (plain_run(n.to_bytes()).kwh for n in (checked.network, problem.network))
    assert f"the pumps use {used / today - 1:.0%} more energy" in checked.verdict()
    assert "energy" not in wider.verdict()


def test_a_tank_on_level_controls_must_refill_and_never_empty():
    weak = CYCLING.replace("Curve  30  45", "Curve  26  41")
    problem = problem_of(weak, Limits(0), sized=("P0", "P2", "P4"))
    assert problem.loadings.has_today and with_size(problem, 150).feasible
    assert {(Limit.TANK_REFILL, "T"), (Limit.TANK_RESERVE, "T")} <= broken(with_size(problem, 80))


def test_a_tank_that_only_starts_high_has_not_refilled():
    text = CYCLING.replace("Duration 96", "Duration 24").replace("T  45  4", "T  45  6")
    assert (Limit.TANK_REFILL, "T") in broken(
        with_size(problem_of(text, Limits(0), sized=("P2", "P4")), 100)
    )


def test_leaving_the_network_alone_is_always_an_answer_to_no_worse_than_today():
    odd = Catalogue((PipeSize(0.09, 25), PipeSize(0.25, 110)))
    problem = wdsopt.no_worse_than_today(problem_of(CYCLING, 99, odd))
    method = wdsopt.GeneticAlgorithm()
    result = wdsopt.size_pipes(problem, method=method, budget=Budget(evaluations=1), seed=1)
    assert result.feasible and result.cost == pytest.approx(problem.space.present_cost)
    assert result.network.to_bytes() == problem.network.to_bytes()


def test_the_bill_adds_up_where_pipes_keep_their_size(tmp_path):
    from wdsopt.exports.dispatch import report_data_of

    odd = Catalogue((PipeSize(0.09, 25), PipeSize(0.25, 110)))
    result = sized(wdsopt.no_worse_than_today(problem_of(LOOP, 44, odd)))
    pipes, _, bill, *_ = report_data_of(result).tables
    assert {"keep", "size"} == set(pipes.columns[1].values)
    assert sum(pipes.columns[5].values) == pytest.approx(result.cost) == bill.total_row()[-1]


def test_epanet_2_3_can_overrule(monkeypatch):
    solve = check.solve_conditions

    def lower_in_the_newer(conditions, solver=check.PRIMARY):
        runs = solve(conditions, solver)
        runs[0].trace.values[:1] -= drop_m * (solver is Solver.NEWER)
        return runs

    monkeypatch.setattr(check, "solve_conditions", lower_in_the_newer)
    problem = problem_of(line(), raw_heads(network_of(line()))["J"][0] - 0.01)
    drop_m = 0.4
    assert with_size(problem, 200).feasible
    drop_m = 0.6
    assert "in EPANET 2.3" in with_size(problem, 200).violations[0].when


def test_epanet_2_3_is_passed_over_for_constant_power_in_si():
    text = PUMPED.replace("HEAD  Curve", "POWER 8")
    checked = with_size(problem_of(text, 5, sized=("P2",)), 150)
    assert checked.feasible and "no second opinion: it misreads constant-power" in checked.verdict()


def test_stop_cuts_a_slow_check_down_to_the_file_as_it_stands(monkeypatch):
    monkeypatch.setattr(check, "_WAIT_AFTER_STOP_S", 0)
    problem, stop = (
        problem_of(PUMPED.replace("Duration 24", "Duration 900"), sized=("P2",)),
        threading.Event(),
    )
    stop.set()
    with reporting(lambda _: None, stop):
        checked = with_size(problem, 150)
    assert checked.feasible and "the run was stopped" in checked.verdict()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (line("0 0"), "no junction has a base demand"),
        (line("0 5 off", more="[PATTERNS]\noff 0"), "patterns are zero"),
    ],
)
def test_a_network_without_demand_is_refused_with_the_cause(text, cause):
    problem = problem_of(text)
    for study in (wdsopt.size_pipes, wdsopt.trace_front):
        with pytest.raises(wdsopt.InputError, match=cause):
            study(problem)
    with pytest.raises(wdsopt.InputError, match=cause):
        wdsopt.regulate_pressure(wdsopt.ValveProblem(problem.network, "P", 30))


def test_a_fire_alone_is_a_demand():
    problem = problem_of(line("0 0"), 20, loading_cases=[LoadingCase("fire", 1, {"J": 0.015})])
    assert sized(problem).diameters_m == {"P": 0.15}


def test_valves_that_save_nothing_are_not_recommended(run_wdsopt, tmp_path):
    (path := tmp_path / "town.inp").write_text(loop_with(""))
    flags = "--suggest 2 --target-pressure 60 --seed 1 --evaluations 2000".split()
    code, said, _ = run_wdsopt("valves", path, *flags, "--out", tmp_path / "out")
    assert code == 0 and "No valve is worth fitting" in said
    assert wdsopt.read_network(tmp_path / "out/network.inp").links.ids == ("P1", "P2", "P3", "P4")
    assert '"pipes": []' in (tmp_path / "out/result.json").read_text()


def test_an_unset_allowance_reads_as_zero_and_survives_a_project(tmp_path):
    assert f"{Limits().tank_allowance_m + 1:.1f} {Limits().tank_allowance_m:.1f}" == "1.0 0.0"
    saved = wdsopt.SavedProject(
        network_of(LOOP), {"unset": Limits(), "zero": Limits(tank_allowance_m=0)}
    )
    inputs = wdsopt.open_project(wdsopt.save_project(saved, tmp_path / "a.wdsopt")).inputs
    assert [limits.has_tank_allowance for limits in inputs.values()] == [False, True]
