"""The figures of Fan (2020)."""

import json

import numpy as np
import pytest

from wdsopt.hydraulics.reading import read_network
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.problem import TankProblem

TWO_LOOP = [
    ("6", 46.472, 205.27),
    ("4", 46.260, 206.26),
    ("7", 45.561, 203.67),
    ("5", 45.426, 203.67),
    ("2", 44.323, 207.77),
    ("3", 42.406, 206.18),
]
MODENA = [
    ("101", 27.904, 67.86),
    ("221", 27.898, 67.88),
    ("139", 27.879, 67.95),
    ("92", 27.841, 67.89),
    ("219", 27.752, 68.12),
]


def near(value):
    return pytest.approx(value, abs=0.06)


@pytest.fixture
def run_tanks(run_wdsopt, tmp_path):
    def run(net, *flags):
        code, *_ = run_wdsopt("tanks", net, "--pattern", "diurnal", *flags, "--out", tmp_path)
        return code, json.loads((tmp_path / "result.json").read_text())

    return run


def assert_ranking_begins(record, published):
    best = record["ranking"][: len(published)]
    assert [(s["node"], s["score_m"], s["elevation_m"], s["warnings"]) for s in best] == [
        (node, near(score), near(floor), []) for node, score, floor in published
    ]
    assert [tank["node"] for tank in record["tanks"]] == [published[0][0]]


def test_two_loop_ranking(run_tanks):
    code, record = run_tanks("two-loop")
    assert (code, record["baseline_score_m"]) == (0, near(39.592))
    assert_ranking_begins(record, TWO_LOOP)


def test_modena_ranking(run_tanks, shared):
    code, record = run_tanks(shared / "benchmarks/modena/network.inp")
    assert (code, record["baseline_score_m"]) == (0, near(25.13))
    assert_ranking_begins(record, MODENA)
    nodes = [site["node"] for site in record["ranking"]]
    assert len(nodes) == 268
    assert nodes.index("201") + 1 == pytest.approx(61, abs=2)
    assert record["ranking"][nodes.index("201")]["score_m"] == near(26.71)


def test_modena_pressure_bands_at_the_peak(shared):
    explorer = TankExplorer(TankProblem(read_network(shared / "benchmarks/modena/network.inp")))
    for run, published in (
        (explorer.baseline.simulation, [42.5, 32, 13, 7.5, 5]),
        (explorer.day(explorer.site("101")).simulation, [4, 50, 21, 19, 6]),
    ):
        counts, _ = np.histogram(run.pressure_m[run.peak_step], [20, 23, 27, 31, 35, 39.5])
        assert 100 * counts / 268 == pytest.approx(published, abs=3)  # read off plots


@pytest.mark.parametrize(
    ("factor", "best"), [(0, 30.03), (0.25, 32.93), (0.5, 36.52), (0.75, 40.43), (1, 46.47)]
)
def test_elevation_factor_series(run_tanks, factor, best):
    _, record = run_tanks("two-loop", "--elevation-factor", factor)
    assert record["ranking"][0]["score_m"] == near(best)
    assert bool(record["tanks"]) == (best > 39.592)


@pytest.mark.parametrize(
    ("flags", "best", "flaw"),
    [(("--elevation-factor", 1.1), 50.4, "never fills"), (("--diameter", 1), 46.35, "overshoots")],
)
def test_impossible_tanks_keep_their_score_but_are_flagged_and_not_exported(
    run_tanks, tmp_path, flags, best, flaw
):
    code, record = run_tanks("two-loop", *flags)
    assert record["ranking"][0]["score_m"] == near(best)
    assert flaw in record["ranking"][0]["flaws"]
    assert all(site["warnings"] for site in record["ranking"])
    assert (code, record["tanks"]) == (1, [])
    assert read_network(tmp_path / "network.inp").tanks == ()
