import json
import signal

import pytest

from tests.cli.typed import sizing_problem
from tests.raw_epanet import LOOP, loop_with, network_of
from tests.sizing.towns import DAY, PUMPED, TAGGED, lowest_pressure
from wdsopt.cli.id_lists import read_pipes
from wdsopt.errors import InputError
from wdsopt.needs.limits import LoadingCase
from wdsopt.search.run import Run

PRICES = "Diameter (mm),Unit cost (per m)\n80,20\n100,30\n150,50\n200,80\n"
QUICK = "--method", "ga", "--engine", "epanet", "--seed", 1, "--threads", 1


@pytest.fixture
def saved(tmp_path):
    def save(text, name="town.inp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.fixture
def size(run_wdsopt, saved, tmp_path):
    """Gives the exit code, all that was said, and result.json if it was written."""

    def run(text, *flags, evaluations=600):
        files = saved(text), "--catalogue", saved(PRICES, "prices.csv"), "--out", tmp_path / "out"
        code, *said = run_wdsopt("size", *files, *QUICK, "--evaluations", evaluations, *flags)
        record = tmp_path / "out" / "result.json"
        return code, "".join(said), json.loads(record.read_text()) if record.exists() else None

    return run


def test_it_exports_a_design_that_holds_in_epanet(size, tmp_path):
    code, said, record = size(LOOP, "--min-pressure", "4bar")
    network = network_of((tmp_path / "out" / "network.inp").read_text())
    assert (code, record["feasible"], record["engine"]) == (0, True, "epanet")
    assert lowest_pressure(network) >= 40.78 and "Meets all limits" in said
    prices = {80: 20, 100: 30, 150: 50, 200: 80}
    pipes = zip(network.links.diameter_m, network.links.length_m, strict=True)
    assert record["cost"] == pytest.approx(sum(prices[round(d * 1000)] * m for d, m in pipes))


def test_hopeless_limits_exit_with_1_at_once_and_say_why(size):
    code, said, record = size(LOOP, "--min-pressure", 49)
    assert (code, record["feasible"]) == (1, False) and record["evaluations"] < 10
    assert "Node B: the minimum pressure needs more head than comes from source R" in said
    assert "--no-worse-than-today" in said
    assert record["obstacles"][0]["ids"] == ["B"]


def test_no_worse_than_today_makes_them_feasible(size):
    code, said, _ = size(LOOP, "--min-pressure", 49, "--no-worse-at", "B")
    assert code == 0 and "eased to today's values at 1 place." in said


def test_ctrl_c_keeps_the_best_so_far(size, monkeypatch):
    report = Run.report

    def interrupted(run, *arguments, **keywords):
        report(run, *arguments, **keywords)
        if run.step == 2:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Run, "report", interrupted)
    code, said, record = size(LOOP, evaluations=10**6)
    assert code == 0 and "Stopped early" in said
    assert record["feasible"] and record["evaluations"] < 1000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fixed P1,P9", "--fixed: the network has no pipe called P9"),
        ("--fixed all", "Every pipe is fixed"),
        ("--size tag:iron", "no pipe tagged 'iron'"),
        ("--min-pressure high", "--min-pressure: 'high' is not a pressure"),
        ("--fire A", "--fire A gives no flow"),
        ("--fire R=20", "--fire: the network has no junction called R"),
        ("--fire-pressure 14", "needs a --fire"),
        ("--peak-factor 0", "must be a number above 0"),
        ("--engine steam", "There is no engine 'steam'"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(size, flags, message):
    code, said, record = size(LOOP, *flags.split())
    assert (code, record) == (2, None) and message in said


def test_pipes_are_chosen_by_id_or_tag(size):
    flags = "--size tag:old --group tag:old --replace P1 --duplicate P4 --min-pressure 30"
    assert size(TAGGED, *flags.split())[2]["diameters_m"] == {"P2": 0.08, "P3": 0.08}


def test_flags_state_loading_cases(saved):
    flags = "--peak-factor 1.5 --fire A,C=36m3/h --fire-pressure 14".split()
    peak, fire = sizing_problem(saved(loop_with(DAY)), *flags).loading_cases
    assert peak == LoadingCase("peak demand × 1.5", 1.5)
    assert (fire.fire_flows_m3s, fire.min_pressure_m) == (pytest.approx({"A": 0.01, "C": 0.01}), 14)


def test_the_switches_for_period_and_junctions_reach_the_problem(size):
    code, said, _ = size(PUMPED, "--peak-only", "--all-nodes", "--min-pressure", 20)
    assert code == 1 and "node S" in said and "(peak demand, 12:00)" in said


def test_a_flag_overrides_a_limits_file_which_overrides_the_example(saved):
    table = saved("Node,Min pressure (m),Max pressure (m)\n*,,80\n2,35,\n", "limits.csv")
    limits = sizing_problem("two-loop", "--limits", table, "--max-pressure", 70).limits
    assert (limits.min_pressure_m, limits.max_pressure_m) == (30, 70)
    assert limits.node_min_pressure_m == {"2": 35}


def test_a_file_of_velocities_is_kept_and_leaves_the_usual_pressure(saved):
    table = saved("Pipe,Max velocity (m/s)\n*,1.5\n", "limits.csv")
    limits = sizing_problem(saved(LOOP), "--limits", table).limits
    assert (limits.min_pressure_m, limits.max_velocity_ms) == (20, 1.5)


def test_twinning_some_tunnels_of_an_example_leaves_the_others_as_they_are():
    assert sizing_problem("new-york", "--duplicate", "7,16").space.members == [[6], [15]]


ODD_IDS = LOOP.replace("P3", "all").replace("P4", "P1,P2")


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        (LOOP, ["P1, P2", "P3 P1"], ("P1", "P2", "P3")),
        (LOOP, ["none"], ()),
        (LOOP.replace("P4", "4,5"), ["4,5", "P1"], ("4,5", "P1")),
        (ODD_IDS, ["id:all", "id:P1,P2"], ("all", "P1,P2")),
        (ODD_IDS, ["P2,all"], ("P2", "all")),
        (ODD_IDS, ["ALL"], "all"),
    ],
    ids=range(6),
)
def test_id_lists_are_read_as_meant(text, given, expected):
    assert read_pipes(given, network_of(text), "--size") == expected


@pytest.mark.parametrize("given", ["all", "P1,P2"])
def test_an_ambiguous_list_is_refused_with_the_way_out(given):
    with pytest.raises(InputError, match=f"ambiguous.*Write id:{given}"):
        read_pipes([given], network_of(ODD_IDS), "--size")
