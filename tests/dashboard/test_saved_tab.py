"""A project as the dashboard saved it keeps opening. Run this module to write a new version's."""

from pathlib import Path

import pytest

from tests.dashboard.conftest import tick_until
from tests.dashboard.test_released_tabs import released_input
from wdsopt.dashboard.projects import open_work, work_bytes
from wdsopt.dashboard.shell import PAGES, Shell
from wdsopt.dashboard.workspace import Workspace, example_work
from wdsopt.exports.migrations import FORMAT_VERSION
from wdsopt.exports.project import open_project
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.patterns import PRESETS

FOLDER = Path(__file__).with_name("projects")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("version-*.wdsopt")), ids=lambda p: p.stem)
def test_every_page_gets_back_all_its_inputs_and_its_result(path):
    saved, workspace = open_project(path), Workspace(open_work(path))
    assert workspace.network_state.demand == DemandCase(PRESETS["residential"], 0.9)
    shell = Shell(workspace)
    assert saved.results.keys() <= {kind.key for kind in PAGES}
    for kind in (kind for kind in PAGES if kind.key in saved.results):
        shell.show_page(kind.title)
        page = shell.pages[kind.title]
        tick_until(workspace, lambda page=page: page.report_data)
        page.restore_needs()
        kept = {name: value for name, value in saved.inputs[page.key].items() if name != "result"}
        assert {name: released_input(page, name) for name in kept} == kept
        assert page.result.evaluations == saved.results[page.key].evaluations
        assert not page.is_outdated
    assert workspace.message is None


def save_a_tab():
    path = FOLDER / f"version-{FORMAT_VERSION}.wdsopt"
    if path.exists():
        raise SystemExit(f"{path} stands for files that users have saved, so it must not change.")
    workspace = Workspace(example_work("two-loop"))
    workspace.set_demand(DemandCase(PRESETS["residential"], 0.9))
    tick_until(workspace, lambda: not workspace.activity)
    workspace.need_inputs.fire_nodes = ("7",)
    shell = Shell(workspace)
    for kind in PAGES:
        shell.show_page(kind.title)
        page = shell.pages[kind.title]
        brief = {"seconds": 0.3, "run_evaluations": 500, "seeds": 2}
        for owner in (page.inputs, page.search):
            owner.param.update({k: v for k, v in brief.items() if k in owner.param})
        page.start()
        tick_until(workspace, lambda page=page: not page.runner.is_active)
    path.write_bytes(work_bytes(workspace.work))


if __name__ == "__main__":
    save_a_tab()
