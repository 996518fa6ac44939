import enum
import json
from typing import get_args, get_origin

import pytest

from tests.exports.studies import FIRST_STUDIES, FIXTURES, STUDIES, project_of_every_study
from wdsopt.exports.codec import field_hints
from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.folder import result_files
from wdsopt.exports.project import open_project, project_bytes
from wdsopt.exports.saved_types import SAVED_TYPES, class_named, name_of
from wdsopt.network.decoding import UserFile
from wdsopt.network.model import Network


@pytest.fixture(scope="module")
def before_and_after():
    project = project_of_every_study()
    return project, open_project(UserFile("all.wdsopt", project_bytes(project)))


def files_of(result):
    files = {name: make() for name, make in result_files(report_data_of(result)).items()}
    assert files.pop("results.xlsx").startswith(b"PK")  # it holds the time that it was made
    return files


def classes_in(hint):
    if get_origin(hint):
        for part in get_args(hint):
            yield from classes_in(part)
    elif isinstance(hint, type) and hint.__module__.startswith("wdsopt") and hint is not Network:
        yield hint


def test_whatever_a_saved_class_may_hold_can_be_saved_too():
    for name in SAVED_TYPES:
        kind = class_named(name)
        assert name_of(kind) == name
        for hint in () if issubclass(kind, enum.Enum) else field_hints(kind).values():
            assert all(name_of(held) for held in classes_in(hint))


@pytest.mark.xdist_group("every study")
@pytest.mark.parametrize("study", STUDIES)
def test_a_reopened_result_hands_on_the_same_files(before_and_after, study):
    before, after = (files_of(project.results[study]) for project in before_and_after)
    assert after == before


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("version-*.wdsopt")), ids=lambda p: p.stem)
def test_projects_of_every_format_version_still_open(path):
    project = open_project(path)
    assert project.inputs["problem"].limits.min_pressure_m == 30
    for study in FIRST_STUDIES:
        record = json.loads(files_of(project.results[study])["result.json"])
        assert (record["study"], record["ending"]) == (study, project.results[study].ending)


@pytest.mark.xdist_group("every study")
@pytest.mark.parametrize("study", STUDIES)
def test_every_result_has_the_network_and_verdict_that_it_hands_on(before_and_after, study):
    result = before_and_after[0].results[study]
    files = files_of(result)
    record = json.loads(files["result.json"])
    assert (record["feasible"], record["verdict"]) == (result.feasible, result.verdict())
    assert files["network.inp"] == result.network.to_bytes()
    assert record["network"] == result.problem.network.name
