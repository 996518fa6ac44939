"""Projects that the dashboard of wdsopt 0.2.0 saved open whole.

In "town" every page has run, each with a minimum pressure and a fire of its own, and nearly every
input is off its default. "example" has the other inputs, an outdated result and unvisited pages.
"""

from pathlib import Path

import pytest

from tests.dashboard.conftest import tick_until
from tests.released import differences, missing_outputs, record_of
from wdsopt.dashboard.projects import open_work, work_bytes
from wdsopt.dashboard.shell import PAGES, Shell
from wdsopt.dashboard.workspace import Workspace
from wdsopt.network.decoding import UserFile
from wdsopt.search.settings import settings_of

PATHS = sorted(Path(__file__).with_name("projects").glob("release-*.wdsopt"))

#: Inputs that are no longer on their page under their released name. Each maps "page key.name" to
#: a function that reads the value from the open page, such as `lambda page: page.inputs.new_name`.
MOVED = {
    "sizing.interest_percent": lambda page: 100 * page.inputs.interest_rate,
    "tanks.fire_start_h": lambda page: page.inputs.fire_start_s / 3600,
    "tanks.fire_hours": lambda page: page.inputs.fire_duration_s / 3600,
    "valves.interval_min": lambda page: page.inputs.interval_s / 60,
    "backup.hour": lambda page: page.inputs.time_s and page.inputs.time_s / 3600,
}
#: Needs that a page had under another name, each read from the values of the shared needs.
MOVED_NEEDS = {
    "hydrant_flow_m3s": lambda needs: needs["flow_m3s"],
    "required_pressure_m": lambda needs: needs["min_pressure_m"],
    "fire_hours": lambda needs: needs["fire_duration_s"] / 3600,
    "outage_hours": lambda needs: needs["outage_duration_s"] / 3600,
    "min_turnover": lambda needs: 100 * needs["min_turnover_per_day"],
}
#: A chosen fire's flow and residual, which take today's defaults if they were never used or set.
UNUSED_FIRE = {"fire_flow_m3s": 0.0315, "fire_pressure_m": 14.0}

pytestmark = pytest.mark.xdist_group("released tabs")


def released_input(page, name):
    """Return the value of the input that a release had on this page under this name."""
    if read := MOVED.get(f"{page.key}.{name}"):
        return read(page)
    needs = settings_of(page.workspace.need_inputs)
    values = settings_of(page.inputs) | settings_of(page.search)
    if name in values:
        return values[name]
    if name in UNUSED_FIRE and not needs["fire_nodes"]:
        return UNUSED_FIRE[name]
    if name in MOVED_NEEDS:
        return MOVED_NEEDS[name](needs)
    return needs.get(name, "lost")


class OpenedTab:
    """A project in a tab that has shown each page with a result, and the release's record of it."""

    def __init__(self, source, record):
        self.record = record
        work = open_work(source)
        self.workspace, self.notice = Workspace(work), work.notice
        self.pages = {}
        shell = Shell(self.workspace)
        for kind in PAGES:
            if kind.key in record["results"]:
                shell.show_page(kind.title)
                page = self.pages[kind.key] = shell.pages[kind.title]
                tick_until(self.workspace, lambda page=page: page.report_data)

    def each_page_with_its_own_needs(self):
        """Yield each page after "Restore this result's needs", and then put the needs back."""
        needs = self.workspace.need_inputs
        shared = settings_of(needs)
        for key, page in self.pages.items():
            page.restore_needs()
            yield key, page
            needs.param.update(shared)

    def changed_inputs(self):
        return [
            line
            for key, page in self.each_page_with_its_own_needs()
            for name, recorded in self.record["inputs"][key].items()
            if name not in ("result", "notes")  # they say what is outdated, and what was assumed
            for line in differences(released_input(page, name), recorded, f"{key}.{name}")
        ]

    def outdated_pages(self):
        return {key for key, page in self.pages.items() if page.is_outdated}


@pytest.fixture(scope="module", params=PATHS, ids=lambda path: path.stem)
def opened(request):
    tab = OpenedTab(request.param, record_of(request.param))
    yield tab
    tab.workspace.close()


def test_the_network_and_its_demands_come_back(opened):
    state, record = opened.workspace.network_state, opened.record
    pattern, factor, duration_s = vars(state.demand).values()
    hours = duration_s and duration_s / 3600
    scene = {"example": state.example, "pattern": pattern, "multiplier": factor, "hours": hours}
    assert differences(state.base, record["network"]) == []
    assert differences(scene, record["inputs"]["scene"]) == []
    assert opened.workspace.message is None


def test_every_input_comes_back(opened):
    assert opened.changed_inputs() == []


def test_every_result_comes_back_and_is_outdated_only_if_it_was(opened):
    for key, recorded in opened.record["results"].items():
        assert differences(opened.pages[key].current_result, recorded["figures"], key) == []
    outdated = {key for key, page in opened.each_page_with_its_own_needs() if page.is_outdated}
    assert outdated == set(opened.record["outdated"])


def test_pages_that_had_other_needs_are_named_and_their_results_outdated(opened):
    recorded = opened.record["inputs"]
    assert opened.workspace.needs.limits.min_pressure_m == recorded["sizing"]["min_pressure_m"]
    assert opened.outdated_pages() == opened.pages.keys() - {"sizing", "compare", "tanks"}
    assert "Pipe sizing had" not in opened.notice
    assert f"Valves had Min pressure: {recorded['valves']['min_pressure_m']:g} m" in opened.notice


def test_every_result_gives_every_released_file_and_key(opened, tmp_path):
    for key, recorded in opened.record["results"].items():
        assert missing_outputs(opened.pages[key].result, recorded, tmp_path / key) == []


def test_saving_it_again_loses_nothing(opened):
    again = OpenedTab(UserFile("again.wdsopt", work_bytes(opened.workspace.work)), opened.record)
    again.workspace.close()
    assert again.notice == ""
    assert again.changed_inputs() == []
    assert again.outdated_pages() == opened.outdated_pages()


def test_a_project_opens_in_a_tab_that_is_in_use(tab):
    path = PATHS[0].with_name("release-0.2.0-town.wdsopt")
    tab.workspace.open(path.name, lambda: open_work(path))
    tab.wait_until_idle()
    assert tab.workspace.message.text.startswith("All pages now share one set of needs")
    assert differences(tab.page.result, record_of(path)["results"]["sizing"]["figures"]) == []
