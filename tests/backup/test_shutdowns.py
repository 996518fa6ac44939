from dataclasses import replace

import numpy as np
import pytest

from tests.backup.small_networks import TWIN_VALVES, network_of, shortfall_through_a, twin_mains
from wdsopt.backup.assessment import rank_segments, simulate_shutdown
from wdsopt.backup.problem import BackupProblem
from wdsopt.examples.backup import backup_example

B = 1  # the segment that holds link B alone
PIPE = "[PIPES]\nB R J 1000 300 100"
PUMP = "[PUMPS]\nB R J HEAD C {}\n[CURVES]\nC 50 30"
DAY = "[TIMES]\nDuration 24\n"


def shortfalls(network, **options):
    return rank_segments(BackupProblem(network, TWIN_VALVES, **options)).shortfall


@pytest.mark.parametrize(
    ("link", "extra"),
    [
        (PIPE, ""),
        (PIPE + " 0 CV", ""),
        (PIPE, "[CONTROLS]\nLINK B OPEN IF NODE J BELOW 30"),
        (PIPE, "[CONTROLS]\nLINK B OPEN AT TIME 0"),
        (PIPE, DAY + "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0\nTHEN PIPE B STATUS IS OPEN"),
        (PUMP.format(""), "[CONTROLS]\nLINK B OPEN IF NODE J BELOW 30"),
        (PUMP.format("PATTERN S"), "[PATTERNS]\nS 1 1"),
        ("[VALVES]\nB R J 300 TCV 5", "[CONTROLS]\nLINK B 2 IF NODE J BELOW 30"),
    ],
)
def test_nothing_reopens_a_shut_link(link, extra):
    found = shortfalls(twin_mains(link, extra))
    assert found[B] == pytest.approx(shortfall_through_a(), abs=2e-4)
    assert found[0] == 0


@pytest.mark.parametrize(
    "change",
    [
        {"extra": "[OPTIONS]\nPressure KPA"},
        {"extra": "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 5\nRequired Pressure 9"},
        {"extra": "[OPTIONS]\nDemand Multiplier 2", "junction": "J 0 25"},
        {"extra": "[DEMANDS]\nJ 10 P\nJ 20 Q\n[PATTERNS]\nP 1 3 1\nQ 1\n" + DAY},
        {"extra": "[PATTERNS]\n1 0.5", "junction": "J 0 100"},
        {"units": "CMH", "junction": "J 0 180"},
    ],
)
def test_the_shortfall_does_not_depend_on_how_the_file_states_things(change):
    assert shortfalls(twin_mains(**change))[B] == pytest.approx(shortfall_through_a(), abs=2e-4)


def test_the_required_pressure_is_as_epanet_shows_it_for_a_heavier_liquid():
    heavy = twin_mains(extra="[OPTIONS]\nSpecific Gravity 1.2")
    found = shortfalls(heavy, required_pressure_m=1.2 * 20)
    assert found[B] == pytest.approx(shortfall_through_a(), abs=2e-4)


@pytest.mark.parametrize("demand_ls", range(26, 40, 2))
def test_a_branched_backup_is_solved_past_epanets_early_stop(demand_ls):
    problem = BackupProblem(twin_mains(junction=f"J 0 {demand_ls}"), TWIN_VALVES)
    expected = shortfall_through_a(demand_ls / 1000)
    assert rank_segments(problem).shortfall[B] == pytest.approx(expected, abs=2e-4)
    delivered = simulate_shutdown(problem, B).demand_m3s[0, 0]
    assert delivered == pytest.approx((1 - expected) * demand_ls / 1000, rel=1e-3)


@pytest.mark.parametrize(
    "schedule",
    [
        "[CONTROLS]\nLINK B CLOSED AT TIME 5",
        "[CONTROLS]\nLINK B CLOSED AT CLOCKTIME 5 AM",
        "[RULES]\nRULE 1\nIF SYSTEM TIME >= 5\nTHEN PIPE B STATUS IS CLOSED",
    ],
)
def test_a_link_is_as_its_schedule_has_it_at_the_time(schedule):
    network = twin_mains(extra=DAY + schedule)
    early, late = (BackupProblem(network, TWIN_VALVES, time_s=hour * 3600) for hour in (4, 8))
    assert (early.isolated[0], late.isolated[0]) == (0, 1)


def test_a_check_valve_that_faces_the_source_cuts_the_consumer_off():
    problem = BackupProblem(twin_mains("[PIPES]\nB J R 1000 300 100 0 CV"), TWIN_VALVES)
    assert (problem.shutdowns[0].inside, problem.shutdowns[0].cut_off) == (0, 1)


@pytest.mark.parametrize(("level", "lost"), [(3, 0), (1, 1)])
def test_a_tank_supplies_unless_it_is_empty(level, lost):
    network = twin_mains(f"[TANKS]\nT 30 {level} 1 5 20 0\n[PIPES]\nB T J 100 300 100")
    assert rank_segments(BackupProblem(network, [("A", "J")])).lost[0] == lost


def test_an_inflow_that_is_shut_in_does_not_leak_out():
    network = network_of(
        "[JUNCTIONS]\nJ 0 50\nW 0 -20\n[RESERVOIRS]\nR 40\n"
        "[PIPES]\nA R J 1000 150 100\nB W J 10 300 100\n[OPTIONS]\nUnits LPS\n"
    )
    found = rank_segments(BackupProblem(network, [("B", "J")])).shortfall
    assert found[B] == pytest.approx(shortfall_through_a(), abs=2e-4)


def test_shortfall_that_the_largest_pipes_leave_is_not_called_curable():
    found = rank_segments(BackupProblem(twin_mains(), TWIN_VALVES, fixed=("A",)))
    assert found.shortfall[B] > 0.3
    assert found.curable[B] == 0


def test_net1_is_ranked_by_the_demand_in_its_segments():
    found = rank_segments(backup_example("net1"))
    assert found.ranking[:3].tolist() == [2, 1, 3]
    assert found.lost * 1100 == pytest.approx([0, 400, 600, 100, 0])


def test_shutdowns_agree_with_wntrs_own_pressure_driven_solver(tmp_path):
    import wntr

    problem = replace(backup_example("net1"), time_s=0)
    network = problem.sizing.space.apply(np.full(12, 3))  # 6 in throughout
    ours = rank_segments(problem, network)
    assert np.count_nonzero(ours.shortfall) >= 2
    (tmp_path / "network.inp").write_bytes(network.to_bytes())
    for segment in range(5):
        model = wntr.network.WaterNetworkModel(str(tmp_path / "network.inp"))
        for control in model.control_name_list:
            model.remove_control(control)
        for link, _ in problem.segments.boundary(segment):
            model.get_link(link).initial_status = wntr.network.LinkStatus.Closed
        model.reset_initial_values()
        model.options.time.duration = 0
        model.options.hydraulic.demand_model = "PDD"
        model.options.hydraulic.required_pressure = problem.required_pressure_m
        demands = wntr.sim.WNTRSimulator(model).run_sim().node["demand"]
        delivered = demands[model.junction_name_list].to_numpy().sum()
        lost = 1 - delivered / problem.instant.total_demand_m3s
        assert ours.lost[segment] == pytest.approx(lost, abs=5e-4)


def test_a_standby_pump_does_not_run_before_its_time():
    extra = DAY + "[STATUS]\nB Closed\n[CONTROLS]\nLINK B OPEN AT TIME 20"
    network = twin_mains(PUMP.format(""), extra)
    early, late = (BackupProblem(network, TWIN_VALVES, time_s=hour * 3600) for hour in (8, 21))
    assert (rank_segments(early).lost[0], rank_segments(late).lost[0]) == (1, 0)


def test_a_tank_that_has_run_empty_by_then_supplies_nothing():
    tank = "[TANKS]\nT 38 1 0 5 3 0\n[PIPES]\nB T J 1 900 100"
    problem = BackupProblem(twin_mains(tank, DAY), [("A", "J")], time_s=3600)
    assert rank_segments(problem).lost[0] == 1
