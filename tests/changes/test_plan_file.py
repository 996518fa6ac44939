"""changes.json as people write it, and `wdsopt apply`."""

import json
import re
from pathlib import Path

import pytest

import wdsopt
from tests.raw_epanet import LOOP, network_of
from wdsopt.changes.plan_file import plan_bytes
from wdsopt.network.decoding import MAX_FILE_BYTES, UserFile

MANUAL = (Path(__file__).parents[2] / "docs" / "changes.md").read_text("utf-8")
EXAMPLE = re.search(r"(?s)```json\n(.*?)```", MANUAL)[1]
for theirs, ours in (("P40", "P4"), ("P12", "P3"), ("J7", "C")):
    EXAMPLE = EXAMPLE.replace(theirs, ours)
RESIZE = '"kind": "resize_pipe", "pipe": "P2"'
VALVE = '"kind": "add_throttle_valve", "pipe": "P2"'
TANK = '"kind": "add_tank", "design": {"node": "B", "elevation_m": 50, "diameter_m": 5'


def read(text, encoding="utf-8"):
    return wdsopt.read_plan(UserFile("mine.json", text.encode(encoding)))


@pytest.fixture
def user_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town.inp").write_text(LOOP)
    Path("mine.json").write_text(EXAMPLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_windows_files_read_as_clean_ones(encoding):
    text = EXAMPLE.replace("P2", "Süd")
    plan = read(text.replace("\n", "\r\n"), encoding)
    assert plan == read(text)
    assert plan.changes[0].pipe == "Süd"


def test_a_plan_that_is_written_reads_as_the_same():
    plan = read(EXAMPLE)
    assert read(plan_bytes(plan, network_of(LOOP)).decode()) == plan


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('"pipe": "P2"', "has no kind. Choose resize_pipe, duplicate_pipe, add_tank"),
        ('"kind": "add_pump"', 'has the unknown kind "add_pump".'),
        ('"kind": ["add_tank"]', "has the unknown kind"),
        ('"kind": "set_demands"', "has the unknown kind"),
        (RESIZE, "diameter_m is missing."),
        (f'{RESIZE}, "diameter_mm": 200', 'no key "diameter_mm". The keys are pipe, diameter_m,'),
        (f'{RESIZE}, "diameter_m": "0.2"', 'diameter_m must be a number, not "0.2".'),
        (f'{RESIZE}, "diameter_m": true', "diameter_m must be a number, not true."),
        (f'{RESIZE}, "diameter_m": null', "diameter_m must be a number, not null."),
        (f'{RESIZE}, "diameter_m": NaN', "diameter_m is nan, which is not a usable number."),
        (f'{RESIZE}, "diameter_m": 1e200', "not a usable number."),
        (f'{RESIZE}, "diameter_m": {"9" * 5000}', "not a usable number."),
        (f'{RESIZE}, "diameter_m": -0.2', "diameter_m is -0.2; it must be above 0."),
        (f'{RESIZE}, "diameter_m": 0.2, "cost_per_m": -1', "it must be 0 or more."),
        ('"kind": "resize_pipe", "pipe": 2', "pipe must be text in quotes, not 2."),
        (f'{VALVE}, "openings_percent": 50', "openings_percent must be a list"),
        (f'{VALVE}, "openings_percent": [101]', "must be from 0 to 100."),
        (f'{VALVE}, "openings_percent": [5, 6]', "for each of times_s."),
        (f'{VALVE}, "openings_percent": [5, 6], "times_s": [0, 0]', "start at 0, and rise."),
        (f'{VALVE}, "openings_percent": [5], "times_s": [0.5]', "item 1 must be a whole number"),
        (TANK + "}", "design: height_m is missing."),
        (TANK + ', "height_m": 0}', "height_m is 0; it must be above 0."),
        (TANK + ', "height_m": 4, "initial_level_m": 5}', "initial_level_m must be from 0"),
        ('"kind": "add_tank", "design": []', "design must be keys and values in { }"),
    ],
    ids=lambda value: value[:60],
)
def test_a_wrong_change_is_refused_with_its_number(entry, message):
    with pytest.raises(wdsopt.InputError, match=rf"mine\.json: Change 2 .*{re.escape(message)}"):
        read(f'{{"changes": [{{{RESIZE}, "diameter_m": 0.2}}, {{{entry}}}]}}')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1, column 1: this is not valid JSON"),
        ('{"changes": [\n{},]}', "line 2, column "),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "no list of changes"),
        ('{"format_version": 1, "study": "size"}', "no list of changes"),
        ('{"format_version": 2, "works": []}', "version 2, needs a newer wdsopt"),
        ('{"changes": [], "changes": []}', '"changes" is given twice'),
        ('{"changes": [], "price": {}}', 'no key "price"'),
        ('{"changes": [], "study_settings": {}}', "study_settings must be a list"),
        ('{"changes": [], "prices": {"valve": -1}}', "prices: The price of a valve must"),
        ('{"changes": [], "prices": {"mains": {"sizes": []}}}', "has no sizes"),
        (
            '{"changes": [], "study_settings": [{"kind": "set_demands", "factor": 0}]}',
            "Study setting 1 (set_demands): factor is 0",
        ),
    ],
    ids=lambda value: value[:40],
)
def test_a_wrong_file_is_refused(text, message):
    with pytest.raises(wdsopt.InputError, match=rf"mine\.json.*{re.escape(message)}"):
        read(text)


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(wdsopt.InputError, match="larger than the limit"):
        wdsopt.read_plan(tmp_path / "huge.json")


def test_apply_lists_the_changes_claims_nothing_and_may_use_its_folder_again(
    run_wdsopt, user_folder
):
    for _ in range(2):
        code, output, errors = run_wdsopt("apply", "town.inp", "mine.json", "--out", "out")
        assert code == 0, errors
    assert "1. Lay 400 m of 300 mm main as pipe P2, in place of 150 mm. Cost 52,000" in output
    assert "Demands: 1.2 times the file's, pattern residential." in output
    assert "has not been checked" in output
    assert "tanks' prices are illustrative" in errors
    record = json.loads(Path("out/result.json").read_bytes())
    assert (record["study"], record["feasible"]) == ("apply", None)
    assert f"4 changes, cost {record['cost']:,.0f}." in output
    assert len(wdsopt.read_network("out/network.inp").tanks) == 1


def test_apply_names_a_misfit_in_an_example_and_writes_nothing(run_wdsopt, user_folder):
    code, _, errors = run_wdsopt("apply", "two-loop", "mine.json", "--out", "out")
    assert code == 2
    assert "mine.json: Change 1 (resize_pipe): The network has no pipe called P2." in errors
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("net", "changes", "beside", "message"),
    [
        ("out/network.inp", "mine.json", "result.json", "holds your input network.inp"),
        ("town.inp", "out/changes.json", "result.json", "holds your input changes.json"),
        ("town.inp", "mine.json", "", "already holds changes.json"),
        ("town.inp", "mine.json", "result.json report.html", "holds a study's report"),
    ],
)
def test_apply_replaces_no_input_and_no_studys_network(
    run_wdsopt, user_folder, net, changes, beside, message
):
    files = {"network.inp": LOOP, "changes.json": EXAMPLE}
    files |= dict.fromkeys(beside.split(), '{"format_version": 1, "study": "size"}')
    Path("out").mkdir()
    for name, text in files.items():
        Path("out", name).write_text(text)
    code, _, errors = run_wdsopt("apply", net, changes, "--out", "out")
    assert (code, message in errors) == (2, True)
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == files
