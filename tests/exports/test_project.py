import io
import json
import os
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wdsopt.errors import InputError
from wdsopt.exports import migrations
from wdsopt.exports import project as project_module
from wdsopt.exports.migrations import FORMAT_VERSION, Migration
from wdsopt.exports.project import SavedProject, open_project, project_bytes, save_project
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import UserFile
from wdsopt.network.patterns import PRESETS

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
plain_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.sampled_from(["type", "value", "é", ""]), inner)
    ),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def project(two_loop_result):
    problem = two_loop_result.problem
    return SavedProject(problem.network, {"problem": problem}, {"size": two_loop_result})


@pytest.fixture(scope="module")
def saved(project):
    return project_bytes(project)


def opened(data):
    return open_project(UserFile("town.wdsopt", data))


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def edited(data, old, new):
    return zipped({name: text.replace(old, new) for name, text in members(data).items()})


def version_mark(version):
    return f'"format_version": {version}'.encode()


@seeded
@given(plain_values)
def test_plain_values_come_back_as_they_were(project, value):
    back = opened(project_bytes(SavedProject(project.network, {"value": value})))
    assert repr(back.inputs["value"]) == repr(value)


def test_tables_and_arrays_come_back_equal(project):
    inputs = {
        "catalogue": project.inputs["problem"].catalogue,
        "limits": Limits(np.float64(30), node_min_pressure_m={"007": 25}),
        "pattern": PRESETS["diurnal"],
    }
    arrays = {"by column": np.arange(6, dtype=np.int16).reshape(2, 3).T, "none": np.zeros((0, 4))}
    back = opened(project_bytes(SavedProject(project.network, inputs | arrays))).inputs
    assert {name: back[name] for name in inputs} == inputs
    for name, array in arrays.items():
        np.testing.assert_array_equal(back[name], array, strict=True)


def test_a_network_keeps_its_bytes_encoding_and_notes(awkward_result):
    network = awkward_result.network
    back = opened(project_bytes(SavedProject(network))).network
    assert (back.name, back.source, back.notes) == (network.name, network.source, network.notes)


def test_what_was_one_object_is_stored_once_and_stays_one(saved):
    back = opened(saved)
    assert back.inputs["problem"] is back.results["size"].problem
    assert back.network is back.inputs["problem"].network
    assert sum(name.endswith(".inp") for name in members(saved)) == 2  # before and after


def test_a_value_that_could_not_be_opened_is_not_saved(project):
    for value in (object(), np.array([None]), {1: "one"}):
        with pytest.raises(TypeError, match="saved"):
            project_bytes(SavedProject(project.network, {"value": value}))


def test_a_failed_save_leaves_the_earlier_file(project, saved, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = save_project(project, tmp_path / "town.wdsopt")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_project(SavedProject(project.network), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [saved]


def test_saving_does_not_replace_another_kind_of_file(project, tmp_path):
    (tmp_path / "town.inp").write_text("mine")
    with pytest.raises(InputError, match="not a project"):
        save_project(project, tmp_path / "town.inp")
    assert (tmp_path / "town.inp").read_text() == "mine"


@pytest.mark.parametrize("data", [b"", b"[JUNCTIONS]", zipped({"sheet.xml": ""})])
def test_another_kind_of_file_is_named_as_such(data):
    with pytest.raises(InputError, match=r"town\.wdsopt.* not a wdsopt project"):
        opened(data)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (version_mark(FORMAT_VERSION), version_mark(FORMAT_VERSION + 1), "newer wdsopt.*Upgrade"),
        (version_mark(FORMAT_VERSION), version_mark(0), "damaged.*no format version 0"),
        (b'"type": "limits"', b'"type": "pathlib.Path"', "damaged.*unknown type 'pathlib.Path'"),
        (b'"seed": 7', b'"seed": "seven"', "damaged.*SizingResult.*seed"),
        (b'"seed": 7,', b"", "damaged.*seed"),
        (b'"cost_per_m": 550.0', b'"cost_per_m": -1', "unit cost must be"),
        (b"'<i2'", b"'|O8'", "damaged.*neither numbers nor text"),
        (b"'shape': (8,), }          ", b"'shape': (88888888888,), }", "damaged"),
        (b"[RESERVOIRS]", b"[RESERVOIRS]\nR high", r"two-loop\.inp\W+line \d+"),
    ],
)
def test_a_file_that_was_changed_is_refused_with_the_cause(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        opened(edited(saved, old, new))


@pytest.mark.parametrize(("version", "steps"), [(1, "abAB"), (2, "bB"), (3, "")])
def test_a_project_takes_the_steps_from_its_version_on(project, monkeypatch, version, steps):
    def step(letter):
        def index(index):
            index["project"]["inputs"]["value"]["steps"] += letter
            return index

        return Migration(index, lambda inputs: {"steps": inputs["steps"] + letter.upper()})

    data = project_bytes(SavedProject(project.network, {"steps": ""}))
    data = edited(data, version_mark(FORMAT_VERSION), version_mark(version))
    monkeypatch.setattr(migrations, "MIGRATIONS", (step("a"), step("b")))
    monkeypatch.setattr(project_module, "FORMAT_VERSION", 3)
    assert opened(data).inputs == {"steps": steps}


def test_a_step_can_rename_a_field_and_move_a_decoded_input(project, monkeypatch):
    def rename_field(index):
        return json.loads(json.dumps(index).replace('"least_m"', '"min_pressure_m"'))

    def move_limits(inputs):
        return {"shared": {"min_pressure_m": inputs["page"]["limits"].min_pressure_m}}

    data = project_bytes(SavedProject(project.network, {"page": {"limits": Limits(27)}}))
    data = edited(data, b'"min_pressure_m"', b'"least_m"')
    monkeypatch.setattr(migrations, "MIGRATIONS", (Migration(rename_field, move_limits),))
    with pytest.raises(InputError, match="cannot have that least_m"):
        opened(data)
    older = edited(data, version_mark(FORMAT_VERSION), version_mark(1))
    assert opened(older).inputs == {"shared": {"min_pressure_m": 27}}


@seeded
@given(st.data())
def test_a_cut_or_flipped_byte_never_gives_other_contents(saved, data):
    at = data.draw(st.integers(0, len(saved) - 1))
    with pytest.raises(InputError):
        opened(saved[:at])
    with suppress(InputError):
        back = opened(saved[:at] + bytes([saved[at] ^ 0x55]) + saved[at + 1 :])
        assert project_bytes(back) == saved


def test_the_limit_on_unpacked_size_holds_for_opening_and_saving(project, saved, monkeypatch):
    files = members(saved)
    assert json.loads(files["project.json"])["format"] == "wdsopt project"
    monkeypatch.setattr(project_module, "MAX_UNPACKED_BYTES", sum(map(len, files.values())) - 1)
    with pytest.raises(InputError, match="past the limit"):
        opened(saved)
    with pytest.raises(InputError, match="past the limit"):
        project_bytes(project)
