"""The benchmarks' judge, and how they find their inputs, with no shared folder or download."""

import re

import pytest

from benchmarks import inputs
from benchmarks.judge import judge_sizing, judge_tanks
from benchmarks.problems import published_cost, sizing_rules, storage_network
from wdsopt.errors import InputError

#: The published least-cost design of the two-loop network, in inches.
TWO_LOOP = {"1": 18, "2": 10, "3": 16, "4": 4, "5": 16, "6": 10, "7": 10, "8": 1}


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    def refuse(file_name, *_):
        raise InputError(f"{file_name} could not be downloaded.")

    monkeypatch.setattr(inputs, "SHARED", tmp_path)
    monkeypatch.setattr(inputs, "fetch", refuse)


def text_of(name):
    return inputs.network_path(name).read_text("latin-1")


def with_rows(text, rows):
    return text.replace("[END]", f"{rows}\n[END]")


def judge(name, text):
    return judge_sizing(text.encode("latin-1"), text_of(name).encode("latin-1"), sizing_rules(name))


def two_loop(inches):
    pipe = r"(?m)^( (\d) +\d +\d +1000 +)[\d.]+"
    return re.sub(pipe, lambda row: f"{row[1]}{inches[row[2]] * 25.4:g}", text_of("two-loop"))


def test_the_published_two_loop_design_passes_at_its_cost():
    assert judge("two-loop", two_loop(TWO_LOOP)) == (published_cost("two-loop"), [])


@pytest.mark.parametrize("name", ["fossolo", "balerma"])
def test_a_published_design_in_a_package_passes(name):
    cost, faults = judge(name, text_of(name))
    assert not faults
    assert cost == pytest.approx({"fossolo": 29_203, "balerma": 1_923_426}[name], abs=1)


@pytest.mark.parametrize(
    ("seventh_in", "cost", "feasible"), [(144, 38.644e6, True), (108, 37.140e6, False)]
)
def test_only_duplicates_are_priced(seventh_in, cost, feasible):
    text, rows = text_of("new-york"), ["[PIPES]"]
    pipes = {
        row[0]: row for row in map(str.split, text.split("[PIPES]")[1].splitlines()[1:23]) if row
    }
    for pipe, inches in {7: seventh_in, 16: 96, 17: 96, 18: 84, 19: 72, 21: 72}.items():
        rows.append(f"D{pipe} {' '.join(pipes[str(pipe)][1:4])} {inches} 100")
    judgement = judge("new-york", with_rows(text, "\n".join(rows)))
    assert judgement.cost == pytest.approx(cost, abs=500)
    assert (not judgement.faults) == feasible


@pytest.mark.parametrize(
    ("inches", "rows", "fault"),
    [
        ({"1": 16}, "", "junction 3 has"),
        ({"1": 19}, "", "pipe 1 is 482.6 mm, no catalogue size"),
        ({}, "[DEMANDS]\n5 200", "node 5 has changed"),
        ({}, "[STATUS]\n8 Closed", "link 8 has changed"),
        ({}, "[PIPES]\n9 1 2 1000 254 130", "link 9 is new"),
    ],
)
def test_a_wrong_design_is_rejected(inches, rows, fault):
    judgement = judge("two-loop", with_rows(two_loop(TWO_LOOP | inches), rows))
    assert any(found.startswith(fault) for found in judgement.faults)
    assert "infeasible" in str(judgement)


def test_a_velocity_over_the_limit_is_rejected():
    faults = judge("fossolo", re.sub(r"\b229\.2", "204.6", text_of("fossolo"))).faults
    assert any("m/s" in fault for fault in faults)


def judge_tank(floor_m, diameter_m, min_pressure_m=35):
    """A tank 5 m tall at junction 7 of the two-loop network, whose ground is at 160 m."""
    today = storage_network("two-loop").to_bytes()
    rows = f"[TANKS]\nT {floor_m} 4 0 5 {diameter_m} 0\n[PIPES]\nRiser 7 T 50 400 130"
    return judge_tanks(with_rows(today.decode(), rows).encode(), today, min_pressure_m)


def test_a_tank_that_meets_the_need_passes_at_its_price():
    cost, faults = judge_tank(199, 16)
    assert not faults
    # 1,005 m³ is 265,575 gallons, on a tower of 39 m.
    assert cost == pytest.approx((325_000 + 0.4 * 15_575) * (0.5 + 39 / 60), abs=1)


@pytest.mark.parametrize(
    ("tank", "fault"),
    [((192, 16), "6 falls to"), ((199, 2), "T empties"), ((225, 16), "tank T's tower is 65.0")],
)
def test_a_wrong_tank_is_rejected(tank, fault):
    assert any(found.startswith(fault) for found in judge_tank(*tank).faults)


def test_a_network_that_cannot_be_had_is_skipped_with_the_reason(capsys):
    names = ["hanoi", "goyang", "richmond", "ca1"]
    assert list(inputs.available(names)) == ["hanoi", "richmond"]
    errors = capsys.readouterr().err
    assert "Skipping goyang. goyang.inp could not be downloaded" in errors
    assert "Skipping ca1" in errors


def test_a_local_copy_takes_the_place_of_a_download(tmp_path):
    (copy := tmp_path / "real-models" / "c-town.inp").parent.mkdir()
    copy.touch()
    assert inputs.network_path("c-town") == copy


def test_a_downloaded_front_is_read_as_cost_and_resilience(tmp_path, monkeypatch):
    (download := tmp_path / "front").write_text("0.5 -0.25\n2.0 -0.75\n")
    monkeypatch.setattr(inputs, "fetch", lambda *_: download)
    assert inputs.best_known_front("hanoi").tolist() == [[5e5, 0.25], [2e6, 0.75]]
