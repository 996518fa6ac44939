"""The needs that all pages share, and the controls that come from declared options."""

from dataclasses import dataclass

import panel as pn
import param
import pytest

from tests.dashboard.conftest import tick_until
from wdsopt.assessment.deficiencies import Concern
from wdsopt.dashboard.assess.cures import cure_prices
from wdsopt.dashboard.declared import arguments_for, with_options
from wdsopt.dashboard.form import Form
from wdsopt.dashboard.needs_panel import NeedsPanel
from wdsopt.dashboard.projects import open_work, work_bytes
from wdsopt.dashboard.shell import PAGES, Shell
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace, example_work
from wdsopt.exports.project import SavedProject, project_bytes
from wdsopt.exports.shared_needs_migration import share_needs
from wdsopt.network.decoding import UserFile
from wdsopt.network.demand_case import DemandCase
from wdsopt.options import Number, option
from wdsopt.search.settings import settings_of
from wdsopt.units import PSI, Quantity


def show(shell, key):
    shell.workspace.show_page(key, {})
    return next(page for page in shell.pages.values() if page.key == key)


def run(page):
    page.start()
    tick_until(page.workspace, lambda: not page.runner.is_active)
    return page.result


def reopened(workspace):
    return Workspace(open_work(UserFile("work.wdsopt", work_bytes(workspace.work))))


def test_a_new_option_gets_a_control_in_the_units_on_show_without_being_placed():
    @dataclass(frozen=True)
    class Problem:
        margin_m: float = option(Number(Quantity.PRESSURE, least=0), "", "Margin", "", default=0.0)

    @with_options(Problem)
    class Inputs(param.Parameterized):
        pass

    inputs, workspace = Inputs(), Workspace(example_work("net1"))
    (fold,) = Form(inputs, workspace).rest("Other options")
    assert not fold.body.objects
    fold.header.clicks += 1
    workspace.tick()
    (box,) = fold.select(pn.widgets.TextInput)
    assert box.label == "Margin (psi)"

    box.value = "5"
    workspace.tick()
    assert Problem(**arguments_for(Problem, settings_of(inputs))).margin_m == 5 * PSI.si
    box.value = "-2"
    workspace.tick()
    assert workspace.message.text == "Margin must be a number of at least 0 psi, not -2 psi."
    assert box.value == "5"


def test_visiting_pages_leaves_an_uploads_needs_alone():
    workspace = Workspace(example_work("two-loop"))
    shell = Shell(workspace)
    workspace.open_upload(UserFile("mine.inp", workspace.network.to_bytes()))
    tick_until(workspace, lambda: not workspace.activity)
    needs = workspace.needs
    for kind in PAGES:
        shell.show_page(kind.title)
    workspace.close()
    assert workspace.needs is needs
    assert (needs.limits.min_pressure_m, needs.fire_flow) == (20, None)


def test_an_example_brings_its_limits_and_undo_restores_the_needs(tab):
    workspace = tab.workspace
    workspace.need_inputs.param.update(min_pressure_m=33.0, outage=("4",))
    workspace.open_example("four-node")
    tab.wait_until_idle()
    limits = workspace.needs.limits
    assert (limits.min_pressure_m, limits.max_pressure_m, workspace.needs.outage) == (21, 32, ())
    workspace.undo()
    assert (workspace.needs.limits.min_pressure_m, workspace.needs.outage) == (33, ("4",))


def test_a_need_that_changes_during_a_run_outdates_its_result_until_it_is_restored(tab):
    tab.page.start(paused=True)
    tab.workspace.need_inputs.max_velocity_ms = 1.0
    tab.wait(lambda: tab.page.runner.progress and tab.page.runner.progress.step)
    tab.page.runner.stop()
    tab.wait_until_idle()
    assert tab.page.is_outdated
    assert "Max velocity: none" in tab.page.banner.pane.object
    needs = tab.workspace.need_inputs
    needs.param.update(every_hydrant=True, flow_m3s=0.05)
    tab.page.restore_needs()
    assert not tab.page.is_outdated
    assert (needs.every_hydrant, needs.flow_m3s) == (False, 0.05)  # which Assess still reads


def test_an_adopted_result_is_the_new_base_and_is_outdated_by_other_needs(tab):
    tab.workspace.set_demand(DemandCase(factor=0.8))
    tab.wait_until_idle()
    before = tab.workspace.network.to_bytes()
    tab.run()
    tab.workspace.adopt(*tab.page.adoptable())
    tab.wait_until_idle()
    assert tab.workspace.network.to_bytes() == tab.page.result.network.to_bytes() != before
    assert tab.workspace.network.demand_case == DemandCase()
    assert not tab.page.is_outdated
    tab.workspace.need_inputs.min_pressure_m = 31.0
    assert tab.page.is_outdated


def test_a_chosen_fire_keeps_the_residual_pressure(tab):
    tab.workspace.need_inputs.param.update(fire_nodes=("6",), residual_pressure_m=11.0)
    (fire,) = tab.page.problem().loading_cases
    assert (list(fire.fire_flows_m3s), fire.min_pressure_m) == (["6"], 11)


def test_an_unknown_id_among_the_needs_is_named_at_once(tab):
    tab.workspace.need_inputs.outage = ("nowhere",)
    assert "no link, reservoir or tank called nowhere" in tab.workspace.message.text


def test_a_table_may_set_a_minimum_of_zero(tab):
    NeedsPanel(tab.workspace)._read_limits(UserFile("l.csv", b"Node,Min pressure (m)\n*,0\n6,25\n"))
    limits = tab.workspace.needs.limits
    assert (limits.min_pressure_m, limits.node_min_pressure_m) == (0, {"6": 25})


def test_cures_are_priced_only_for_the_present_needs_even_on_unvisited_pages():
    shell = Shell(workspace := Workspace(example_work("two-loop", min_pressure_m=33.0)))
    sizing = show(shell, "sizing")
    sizing.fill_in({"default_role": "duplicated", "method": "auto", "seconds": 0.2})
    storage = show(shell, "storage")
    storage.fill_in({"sites": ("6",), "engine": "epanet"})
    mains, tanks = run(sizing), run(storage)
    prices = [f"{mains.cost:,.0f}", f"{tanks.cost:,.0f}"]
    assert mains.cost > 0 < tanks.cost
    assert [price for _, price in cure_prices(workspace)] == prices
    assert "without the hydrants" in show(shell, "assess")._card._prices.pane.object

    other = reopened(workspace)
    assert [price for _, price in cure_prices(other)] == prices
    other.need_inputs.min_pressure_m = 34.0
    assert cure_prices(other) == []
    assert show(Shell(other), "storage").is_outdated


def test_a_comparison_is_outdated_by_sizing_inputs_that_changed_while_it_was_away():
    shell = Shell(workspace := Workspace(example_work("two-loop")))
    compare = show(shell, "compare")
    compare.fill_in({"seeds": 1, "run_evaluations": 100, "processes": 1})
    run(compare)
    assert not show(Shell(reopened(workspace)), "compare").is_outdated
    show(shell, "sizing").inputs.omega = 10.9
    assert show(Shell(reopened(workspace)), "compare").is_outdated


SCENE = {"example": None, "pattern": None, "multiplier": 1.0, "hours": None}
CURRENT = {"network_sha256": "ab", "inputs_unchanged": True}
NOT_RUN = {"network_sha256": "", "inputs_unchanged": False}


def test_an_old_project_takes_the_needs_of_the_page_with_a_current_result():
    sizing = {"min_pressure_m": 20.0, "max_velocity_ms": 0.0, "result": NOT_RUN}
    backup = {"required_pressure_m": 27.0, "result": CURRENT}
    inputs = share_needs({"scene": SCENE, "sizing": sizing, "backup": backup})
    assert inputs["needs"] == inputs["backup"]["result"]["needs"] == {"min_pressure_m": 27}
    had = inputs["scene"]["needs_by_page"]["Pipe sizing"]
    assert had == {"min_pressure_m": 20, "max_velocity_ms": None}


def test_old_tanks_without_a_minimum_pressure_do_not_pass_for_tanks_with_one():
    sizing = {"min_pressure_m": 25.0, "result": NOT_RUN}
    storage = {"min_pressure_m": None, "every_hydrant": True, "result": CURRENT}
    inputs = share_needs({"scene": SCENE, "sizing": sizing, "storage": storage})
    assert inputs["needs"] == {"min_pressure_m": 25, "every_hydrant": True}
    assert not inputs["storage"]["result"]["inputs_unchanged"]


@pytest.mark.parametrize("scene", [{}, {"scene": "act one"}, {"scene": {"hours": 3}}])
def test_a_scripts_inputs_are_not_migrated(scene):
    inputs = {**scene, "sizing": {"min_pressure_m": 5, "interest_percent": 3}}
    assert share_needs(inputs) == {**scene, "sizing": {"min_pressure_m": 5, "interest_percent": 3}}


def test_a_scripts_own_needs_and_scene_do_not_upset_the_page(tab):
    inputs = {"needs": {"min_pressure_m": "high"}, "scene": {"act": 1}}
    file = UserFile("mine.wdsopt", project_bytes(SavedProject(tab.workspace.network, inputs)))
    assert Workspace(open_work(file)).needs.limits.min_pressure_m == 20


def test_an_outage_is_mapped_and_carried_to_its_cure():
    shell = Shell(workspace := Workspace(example_work("net1", outage=("9", "110"))))
    assess = show(shell, "assess")
    (finding,) = (one for one in run(assess).deficiencies() if one.concern is Concern.EVENT)
    assert finding.nodes in [nodes for nodes, _ in assess.views.map._marks.values()]
    (bar,) = (
        row for row in assess._card.__panel__().select(pn.Row) if "outage" in str(row.css_classes)
    )
    next(button for button in bar if button.label == "Cure it with pipes").clicks += 1
    workspace.tick()
    problem = shell.pages["Pipe sizing"].problem()
    assert "The run tests the other needs too" in assess.banner.pane.object
    assert (problem.outage, problem.fire_flow, problem.is_reinforcement) == (
        ("9", "110"),
        None,
        True,
    )


def test_the_needs_do_not_outdate_a_ranking_which_reads_none():
    shell = Shell(workspace := Workspace(example_work("two-loop")))
    ranking = show(shell, "tanks")
    ranking.fill_in({"sites": ("6",), "engine": "epanet"})
    run(ranking)
    workspace.need_inputs.min_pressure_m = 31.0
    assert not ranking.is_outdated
    assert not show(Shell(reopened(workspace)), "tanks").is_outdated


@pytest.mark.parametrize(
    ("advice", "on_the_page"),
    [
        ("Set a maximum (--max-pressure).", "Set a maximum (“Max pressure”)."),
        ("Shrink it (--diameter, --height) now.", "Shrink it (“Diameter”, “Height”) now."),
        ("Reinforce it (size --replace all --fire-flow).", "Reinforce it."),
        ("Pipe --fire-flow is closed (day 2).", "Pipe --fire-flow is closed (day 2)."),
    ],
)
def test_advice_names_controls_and_not_flags(advice, on_the_page):
    assert f">{on_the_page}<" in Note(advice).pane.object
