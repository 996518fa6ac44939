import json

import pytest

from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.project import SavedProject, open_project, save_project
from wdsopt.hydraulics.reading import read_network
from wdsopt.network.patterns import PRESETS
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.problem import FireFlow


def test_flags_are_in_the_files_units_and_results_in_si(run_wdsopt, tmp_path):
    flags = "--diameter 100 --height 30 --elevation-factor 0.95 --sites 22,21 --hours 48"
    code, out, _ = run_wdsopt("tanks", "net1", *flags.split(), "--out", tmp_path)
    record = json.loads((tmp_path / "result.json").read_text())
    assert code == 0
    assert "psi" in out
    assert {site["node"] for site in record["ranking"]} == {"21", "22"}
    assert record["tanks"][0]["diameter_m"] == pytest.approx(30.48)
    assert read_network(tmp_path / "network.inp").times.duration_s == 48 * 3600
    assert "Score (psi)" in (tmp_path / "ranking.csv").read_text()


def test_several_refined_tanks_under_a_fire(run_wdsopt, tmp_path):
    flags = "--count 2 --refine 2 --score min --fire 7=30L/s"
    code, _, notes = run_wdsopt("tanks", "two-loop", *flags.split(), "--out", tmp_path)
    assert code == 0
    assert "diurnal" in notes
    for name in ("network.inp", "network_with_fire.inp"):
        assert len(read_network(tmp_path / name).tanks) == 2
    assert {"refined.csv", "ranking_2.csv"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--fire 7", "Write it as 7=30L/s"),
        ("--fire 6,7=9", "one --fire, at one junction"),
        ("--sites 3,9", "--sites: the network has no junction called 9"),
        ("--diameter wide", "--diameter: 'wide' is not a length"),
        ("--diameter 0", "from 0.1 m to 1,000 m, not 0 m"),
        ("--fire 7=9 --fire-hours nan", "--fire-hours must be a number"),
        ("--count 0", "from 1 to 10"),
        ("--fire 7=9 --fire-start 9.1", "in steps of 5 min"),
    ],
)
def test_bad_flags_are_explained(run_wdsopt, tmp_path, flags, words):
    code, _, error = run_wdsopt("tanks", "two-loop", *flags.split(), "--out", tmp_path / "out")
    assert code == 2
    assert words in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("pattern", ["diurnal", PRESETS["residential"]])
def test_a_result_survives_a_project_file(place, two_loop, tmp_path, pattern):
    result = place(pattern=pattern, elevation_factor=1.02, refine=1, fire=FireFlow("7", 0.01))
    path = save_project(SavedProject(two_loop, results={"tanks": result}), tmp_path / "a.wdsopt")
    opened = open_project(path).results["tanks"]
    assert repr(report_data_of(opened).record) == repr(report_data_of(result).record)
    assert opened.network.source == result.network.source


def test_another_tank_can_be_chosen_unless_it_is_flagged(place):
    result = place(tanks=2)
    explorer = TankExplorer(result.problem)
    assert explorer.build(explorer.site("4", 1.1)) is None
    chosen = result.choose(explorer.build(explorer.site("4")))
    assert report_data_of(chosen).headline.startswith("A tank at junction 4 raises")
    assert len(chosen.network.tanks) == 1
