"""Every study's command reads the same needs."""

import importlib

import pytest

from tests.cli.typed import read_flags, sizing_problem
from tests.raw_epanet import LOOP
from wdsopt.cli.tanks import TankFlags
from wdsopt.tanks.ranking.problem import FireFlow

PSI_M = 0.70307
#: Each command's function that starts the work, and the flags that the command cannot do without.
STUDIES = {
    "assess": ("assess_network", ""),
    "size": ("size_pipes", ""),
    "check": ("check_design", ""),
    "front": ("trace_front", ""),
    "compare": ("compare_methods", ""),
    "tanks": ("plan_storage", ""),
    "valves": ("regulate_pressure", "--valves P2"),
    "backup": ("design_backup", "--valve-rule n-1"),
}


class Started(Exception):
    """Carries the problem out of a command, in place of its study."""


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.inp").write_text(LOOP)
    return tmp_path / "town.inp"


@pytest.fixture
def problem_of(run_wdsopt, monkeypatch, tmp_path, town):
    def start(problem, *_, **__):
        raise Started(problem)

    def read(command, *flags):
        function, required = STUDIES[command]
        monkeypatch.setattr(importlib.import_module(f"wdsopt.cli.{command}"), function, start)
        out = [] if command == "check" else ["--out", tmp_path / "out"]
        with pytest.raises(Started) as started:
            pytest.fail(str(run_wdsopt(command, town, *required.split(), *out, *flags)))
        return started.value.args[0]

    return read


@pytest.mark.parametrize("command", STUDIES)
def test_every_study_gets_the_same_needs(problem_of, tmp_path, command):
    (tmp_path / "limits.csv").write_text("Node,Min pressure (m)\nA,12\n")
    flags = (
        "--min-pressure 1.5bar --max-pressure 90 --fire-flow 36m3/h --hydrants A,B --fire-hours 3 "
        "--fire C=5L/s --peak-factor 1.2 --outage P3 --outage-hours 4.5 --hours 6"
    )
    needs = problem_of(command, *flags.split(), "--limits", tmp_path / "limits.csv").needs
    assert needs.limits.min_pressure_m == pytest.approx(15.3, abs=0.01)
    assert (needs.limits.max_pressure_m, needs.limits.node_min_pressure_m) == (90, {"A": 12})
    assert (needs.fire_flow.flow_m3s, needs.fire_flow.hydrants) == (pytest.approx(0.01), ("A", "B"))
    assert (needs.fire_duration_s, needs.outage, needs.outage_duration_s) == (10800, ("P3",), 16200)
    peak, fire = needs.loading_cases
    assert peak.demand_factor == 1.2
    assert fire.fire_flows_m3s == {"C": 0.005}
    assert fire.min_pressure_m == pytest.approx(20 * PSI_M, abs=0.01)


@pytest.mark.parametrize("command", sorted(STUDIES.keys() - {"backup"}))
def test_a_minimum_of_zero_in_a_table_is_kept(problem_of, tmp_path, command):
    (tmp_path / "limits.csv").write_text("Node,Min pressure (m),Max pressure (m)\n*,0,80\n")
    limits = problem_of(command, "--limits", tmp_path / "limits.csv").needs.limits
    assert (limits.min_pressure_m, limits.max_pressure_m) == (0, 80)
    assert not any("--min-pressure" in note for note in limits.notes)


def test_a_minimum_of_zero_in_a_table_overrides_an_examples(tmp_path):
    (tmp_path / "limits.csv").write_text("Node,Min pressure (m)\n*,0\n")
    assert sizing_problem("hanoi", "--limits", tmp_path / "limits.csv").limits.min_pressure_m == 0


@pytest.mark.parametrize("need", ["--fire-flow 10", "--outage P3", "--outage P3 --max-pressure 70"])
def test_tanks_for_an_event_alone_ask_for_no_minimum(problem_of, need):
    assert problem_of("tanks", *need.split()).min_pressure_m is None


def test_without_a_need_the_fire_is_the_trial_tanks(town):
    flags = "--fire A=5L/s --fire-start 7.5 --fire-hours 0.0833".split()
    assert read_flags(TankFlags, town, *flags).problem().fire == FireFlow("A", 0.005, 27000, 300)


def test_the_times_of_a_fire_that_was_not_given_are_said_to_be_unused(town, capsys):
    assert read_flags(TankFlags, town, "--fire-start", 7).problem().fire is None
    assert "--fire-start is for a --fire, and was not used" in "".join(capsys.readouterr())


def test_the_valves_demand_factor_is_one_level_and_is_applied_once(problem_of):
    problem = problem_of("valves", "--demand-factor", 1.3)
    assert problem.demand_factor == 1.3
    assert problem.loaded_network.options.demand_multiplier == pytest.approx(1.3)


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("size", "--outage-hours 3", "--outage-hours needs an --outage."),
        ("size", "--peak-pressure 3", "--peak-pressure needs a --peak-factor."),
        ("size", "--years 3", "--years needs an --energy-price."),
        ("size", "--evaluations 2.5", "--evaluations must be a whole number of at least 1"),
        ("valves", "--low-tanks --valves P2", "--low-tanks needs a --fire-flow."),
        ("backup", "--min-pressure 0", "--min-pressure must be a number of at least 0.2 m"),
        ("assess", "--outage P9", "no link, reservoir or tank called P9"),
        ("tanks", "--max-velocity 2", "--max-velocity needs a need, such as --min-pressure."),
        ("tanks", "--min-pressure 20 --height 9", "--height is for ranking the trial tank"),
    ],
)
def test_a_flag_that_cannot_be_used_is_named(run_wdsopt, town, tmp_path, command, flags, message):
    code, _, error = run_wdsopt(command, town, *flags.split(), "--out", tmp_path / "out")
    assert code == 2
    assert message in error


@pytest.mark.parametrize("command", sorted(STUDIES.keys() - {"check"}))
def test_results_never_go_beside_a_table_of_limits(run_wdsopt, town, tmp_path, command):
    folder = tmp_path / "tables"
    folder.mkdir()
    (folder / "limits.csv").write_text("Node,Min pressure (m)\n*,10\n")
    flags = *STUDIES[command][1].split(), "--limits", folder / "limits.csv", "--out", folder
    code, _, error = run_wdsopt(command, town, *flags)
    assert code == 2
    assert "holds your input limits.csv" in error


def test_tanks_take_the_prices_of_mains(problem_of, tmp_path):
    (tmp_path / "mains.csv").write_text("Diameter (mm),Unit cost (per m)\n100,7\n200,11\n")
    problem = problem_of("tanks", "--min-pressure", 20, "--catalogue", tmp_path / "mains.csv")
    assert problem.catalogue.costs_per_m.tolist() == [7, 11]
