"""A project that a script saved with wdsopt 0.2.0, with every study's problem and result."""

from dataclasses import replace

import pytest

from tests.exports.studies import FIXTURES
from tests.released import differences, missing_outputs, record_of
from wdsopt import open_project

PATH = FIXTURES / "release-0.2.0.wdsopt"
RECORD = record_of(PATH)

pytestmark = pytest.mark.xdist_group("released project")


@pytest.fixture(scope="module")
def project():
    return open_project(PATH)


def test_the_network_and_every_input_are_as_saved(project):
    assert differences(project.network, RECORD["network"]) == []
    assert differences(project.inputs, RECORD["inputs"]) == []
    assert project.results.keys() == RECORD["results"].keys()


@pytest.mark.parametrize("study", RECORD["results"])
def test_a_result_has_its_released_problem_and_figures(project, study):
    assert differences(project.results[study], RECORD["results"][study]["figures"]) == []


@pytest.mark.parametrize("study", RECORD["results"])
def test_a_result_gives_every_released_file_and_key(project, study, tmp_path):
    assert missing_outputs(project.results[study], RECORD["results"][study], tmp_path) == []


def test_a_changed_or_lost_value_would_be_noticed(project):
    problem, recorded = project.inputs["storage"], RECORD["inputs"]["storage"]
    fire_flow = replace(problem.fire_flow, flow_m3s=0.017, hydrant_flows_m3s={})
    found = differences(replace(problem, fire_flow=fire_flow, plots=problem.plots[:1]), recorded)
    places = [line.split()[0] for line in found]
    assert places == ["/fire_flow/flow_m3s", "/fire_flow/hydrant_flows_m3s", "/plots"]
