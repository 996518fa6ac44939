import gc
import threading
import weakref

import pytest

import wdsopt
from wdsopt.dashboard import tab_memory
from wdsopt.dashboard.projects import open_work, work_bytes
from wdsopt.network.decoding import UserFile
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.patterns import PRESETS

ENDLESS = {"ga": {"generations": 10**9}}


def test_a_broken_upload_is_placed_and_loses_nothing(tab):
    result, network = tab.run(), tab.workspace.network
    broken = network.to_bytes().replace(b" 4     4     5 ", b" 4     4     55 ")
    tab.workspace.open_upload(UserFile("mine.inp", broken))
    tab.wait_until_idle()
    assert "line 22: undefined node 55" in tab.workspace.message.text
    assert tab.workspace.network is network
    assert tab.page.current_result is result


def test_changing_the_network_ends_a_run_and_drops_its_result(tab):
    threads = set(threading.enumerate())
    tab.page.search.settings = ENDLESS
    tab.page.start()
    tab.workspace.open_example("hanoi")
    tab.wait_until_idle()
    tab.wait(lambda: set(threading.enumerate()) <= threads)
    assert tab.page.result is None
    assert len(tab.page.inputs.catalogue) == 6


def test_pressing_run_twice_starts_one_run(tab):
    tab.page.start(paused=True)
    tab.page.start()
    tab.wait(lambda: tab.page.runner.progress and tab.page.runner.progress.step)
    tab.page.runner.stop()
    tab.wait_until_idle()
    assert tab.page.result.evaluations == 100


def test_closing_a_tab_ends_even_a_paused_run(tab):
    tab.page.search.settings = ENDLESS
    tab.page.start(paused=True)
    tab.workspace.close()
    tab.wait_until_idle()
    assert tab.page.result.ending == "stopped"


def test_a_result_is_outdated_only_while_the_inputs_differ(tab):
    tab.run()
    tab.page.search.seconds = 5
    assert not tab.page.is_outdated
    tab.workspace.need_inputs.min_pressure_m = 31.0
    assert tab.page.is_outdated
    tab.workspace.need_inputs.min_pressure_m = 30.0
    assert not tab.page.is_outdated
    tab.workspace.set_demand(DemandCase(factor=1.2))
    tab.wait_until_idle()
    assert tab.page.is_outdated
    assert tab.page.current_result is None


def test_adopting_can_be_undone(tab):
    tab.workspace.need_inputs.min_pressure_m = 35  # which today's sizes miss
    before, result = tab.workspace.network, tab.run()
    tab.workspace.adopt(*tab.page.adoptable())
    tab.wait_until_idle()
    assert tab.workspace.network.to_bytes() == result.network.to_bytes() != before.to_bytes()
    tab.workspace.undo()
    assert tab.workspace.network is before
    assert tab.page.current_result is result


def test_a_saved_tab_reopens_with_its_demand_inputs_and_a_current_result(tab, open_tab):
    tab.workspace.set_demand(DemandCase(PRESETS["diurnal"], 0.9))
    tab.wait_until_idle()
    tab.workspace.need_inputs.fire_nodes = ("6",)
    tab.page.inputs.param.update(roles={"1": "fixed"}, groups=(("2", "3"),))
    result, other = tab.run(), open_tab("hanoi")
    file = UserFile("work.wdsopt", work_bytes(tab.workspace.work))
    other.workspace.open(file.name, lambda: open_work(file))
    other.wait_until_idle()
    assert other.workspace.network_state.demand == tab.workspace.network_state.demand
    assert other.page.inputs.groups == (("2", "3"),)
    assert other.page.current_result.cost == result.cost
    assert not other.page.is_outdated


def test_eight_tabs_at_once_get_their_own_answers(open_tab):
    tabs = [open_tab() for _ in range(8)]
    for number, tab in enumerate(tabs):
        tab.workspace.need_inputs.min_pressure_m = 23.0 + number
        tab.page.search.param.update(seed=number, engine=("epanet", "loop-flow")[number % 2])
        tab.page.start()
    example = wdsopt.sizing_example("two-loop")
    for number, tab in enumerate(tabs):
        tab.wait_until_idle()
        alone = wdsopt.size_pipes(
            wdsopt.SizingProblem(example.network, example.catalogue, wdsopt.Limits(23.0 + number)),
            method=wdsopt.GeneticAlgorithm(generations=30),
            engine=tab.page.search.engine,
            seed=number,
        )
        assert tab.page.result.diameters_m == alone.diameters_m


def test_a_closed_tab_leaves_memory_and_can_still_be_recalled(open_tab):
    tab = open_tab()
    cost, workspace = tab.run().cost, weakref.ref(tab.workspace)
    token = tab_memory.remember(lambda kept=tab.workspace: kept.work)
    threads = set(threading.enumerate())
    tab_memory.archive(token)
    for thread in set(threading.enumerate()) - threads:
        thread.join()
    del tab
    gc.collect()
    assert workspace() is None
    assert tab_memory.recall(token)().results["sizing"].cost == cost


@pytest.mark.parametrize("token", ["", "0" * 24, "../elsewhere"])
def test_an_unknown_tab_starts_afresh(token):
    assert tab_memory.recall(token) is None


@pytest.mark.parametrize(
    ("default", "roles", "laid"),
    [
        ("fixed", {"4": "sized"}, {"4"}),
        ("sized", dict.fromkeys("1234567", "fixed"), {"8"}),
        ("replaceable", {}, set()),
        ("duplicated", {"8": "sized", "7": "replaceable"}, {"8"}),
    ],
)
def test_picked_roles_override_the_default(tab, default, roles, laid):
    tab.page.inputs.param.update(default_role=default, roles=roles)
    tab.workspace.need_inputs.min_pressure_m = 20.0
    assert set(tab.run().diameters_m) == laid


def test_a_later_choice_of_network_wins_over_one_still_opening(tab):
    tab.workspace.open_upload(UserFile("mine.inp", wdsopt.example_network("net3").to_bytes()))
    tab.workspace.open_example("hanoi")
    tab.wait_until_idle()
    assert tab.workspace.network_state.example == "hanoi"
    tab.workspace.undo()
    assert tab.workspace.network_state.example == "two-loop"


def test_a_click_on_the_front_before_a_run_has_one_changes_nothing(tab):
    tab.page.search.param.update(goal="front", seconds=0.2)
    tab.page.start()
    tab.page._click_front(5e5, 0.5)
    tab.wait_until_idle()
    assert tab.workspace.message is None
    assert tab.page.result.point == tab.page.result.front.knee
