import re

import pytest
import typer

from tests.raw_epanet import LOOP
from tests.sizing.towns import TAGGED
from wdsopt.cli.main import app

COMMANDS = typer.main.get_command(app).commands


def flags_of(command):
    return {flag for one in COMMANDS[command].params for flag in one.opts}


@pytest.mark.parametrize("command", [name for name in COMMANDS if "--hours" in flags_of(name)])
@pytest.mark.parametrize("hours", ["nan", "-1"])
def test_hours_that_are_no_duration_are_refused_alike(run_wdsopt, tmp_path, command, hours):
    out = ["--out", tmp_path] if "--out" in flags_of(command) else []
    code, _, error = run_wdsopt(command, "two-loop", f"--hours={hours}", *out)
    assert code == 2
    assert f"--hours must be a number from 0 h to 100,000 h, not {hours}" in error


def test_a_path_that_the_system_refuses_is_bad_input(run_wdsopt):
    code, _, error = run_wdsopt("simulate", "n" * 300)
    assert code == 2
    assert error.startswith("Error: nnn")


def test_check_says_what_it_assumed(run_wdsopt, tmp_path):
    (tmp_path / "town.inp").write_text(LOOP)
    notes = run_wdsopt("check", tmp_path / "town.inp")[2]
    assert "The catalogue is illustrative" in notes
    assert "No --min-pressure was given" in notes


def test_valves_are_listed_like_any_other_pipes(run_wdsopt, tmp_path):
    (tmp_path / "town.inp").write_text(TAGGED)
    flags = "--valves", "tag:Old", "--valves", "P1", "--evaluations", 50, "--out", tmp_path / "out"
    run_wdsopt("valves", tmp_path / "town.inp", *flags)
    rows = (tmp_path / "out" / "valves.csv").read_text().splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == ["P2", "P3", "P1"]


def test_methods_are_listed_only_for_commands_that_can_choose_and_set_them(run_wdsopt):
    listed = set(re.findall(r"(?m)^(\w+) --method", run_wdsopt("methods")[1]))
    assert listed == {name for name in COMMANDS if {"--method", "--set"} <= flags_of(name)}
