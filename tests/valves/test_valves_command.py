import json

import pytest


@pytest.fixture
def valves(run_wdsopt, tmp_path):
    def run(*arguments):
        code, out, error = run_wdsopt("valves", *arguments, "--seed", 1, "--out", tmp_path / "out")
        path = tmp_path / "out" / "result.json"
        return code, out + error, json.loads(path.read_text()) if path.exists() else None

    return run


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_demand_factor_solves_that_one_level(valves):
    code, _, result = valves("four-node", "--demand-factor", 0.81, "--method", "sce")
    (period,) = result["periods"]
    assert code == 0 and period["rms_error_m"] == pytest.approx(0.400, abs=0.002)
    assert len(period["openings"]) == 5 and period["evaluations"] == result["evaluations"]
    assert result["leakage_reduction"] == pytest.approx(0.094, abs=0.001)


def test_tables_give_the_valves_and_each_nodes_target_and_limits(valves, file, town_text, tmp_path):
    pipes = file("valves.csv", "Pipe\nfeed\nback\n")
    limits = file("limits.csv", "Node;Target (psi);Min pressure (psi)\nC;60;55\n*;50;0\n")
    code, said, result = valves(
        file("town.inp", town_text), "--valves", pipes, "--limits", limits, "--evaluations", 600
    )
    assert code == 0 and result["pipes"] == ["feed", "back"] and len(result["periods"]) == 6
    assert "assumed" not in said
    rows = (tmp_path / "out" / "junctions.csv").read_text().splitlines()
    assert rows[3].startswith("C,60.0,55.0,") and rows[4].startswith("D,50.0,0.0,")


def test_pipes_are_suggested(valves):
    code, said, result = valves("four-node", "--suggest", 2, "--demand-factor", 0.81)
    assert code == 0 and sorted(result["pipes"]) == ["1-3", "1-4"] and "Valves on pipe" in said


def test_limits_that_nothing_meets_exit_with_1(valves):
    code, said, result = valves("four-node", "--demand-factor", 3, "--evaluations", 200)
    assert code == 1 and not result["feasible"] and "even with all valves open" in said


@pytest.mark.parametrize(
    ("flag", "table", "message"),
    [
        ("--valves", "Pipe\n1-2\n8-9\n", "line 3: the network has no pipe called 8-9"),
        ("--limits", "Node,Target (m)\n9,30\n", "line 2: the network has no junction called 9"),
        ("--limits", "Node,Target (m)\n1,30\n", "line 2: the target names no junction"),
        ("--limits", "Node,Target (m)\n2,30\n2,31\n", "line 3: 2 already has another target"),
        ("--limits", "Node,Colour\n2,red\n", "gives no limits"),
    ],
)
def test_a_wrong_table_names_its_place(valves, file, flag, table, message):
    code, said, _ = valves("four-node", flag, file("table.csv", table))
    assert code == 2 and message in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["two-loop"], "There are no valves"),
        (["four-node", "--suggest", 6], "use 1 to 5"),
        (["four-node", "--valves", "missing.csv"], "missing.csv"),
        (["four-node", "--target-pressure", "high"], "--target-pressure: 'high'"),
    ],
)
def test_wrong_flags_exit_with_2(valves, arguments, message):
    code, said, _ = valves(*arguments)
    assert code == 2 and message in said
