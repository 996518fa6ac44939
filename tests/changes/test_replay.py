"""Replaying a study's changes.json on the user's file gives the study's network and price."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import wdsopt
from tests.exports.studies import FIXTURES
from tests.raw_epanet import LOOP, loop_with, network_of
from wdsopt.changes.plan_file import plan_bytes
from wdsopt.network.decoding import UserFile

US_LOOP = LOOP.replace("LPS", "GPM").replace("R  60", "R  200").replace("\n", "\r\n")
for millimetres, inches in ((200, 8), (150, 6), (100, 4)):
    US_LOOP = US_LOOP.replace(f"  {millimetres}  120", f"  {inches}  120")
TIMED = loop_with(
    "[CONTROLS]\n LINK P3 CLOSED AT TIME 2\n LINK P3 OPEN AT TIME 5\n"
    "[TIMES]\n Duration 24\n Report Timestep 2:00"
)
FILES = {
    "si.inp": LOOP,
    "us.inp": US_LOOP,
    "timed.inp": TIMED,
    "prices.csv": "Diameter (mm),Cost (per m),Hazen-Williams C\n"
    "100,30,130\n150,45,130\n150,52,150\n250,90,130\n",
    "pattern.csv": "Hour,Factor\n" + "".join(f"{h},{0.4 + h % 12 / 20}\n" for h in range(24)),
    "plots.csv": "Plot,Junction,Ground level (m),Main length (m)\nHill,B,30,120\n",
}
SEARCH = "--evaluations 60 --seed 1 --threads 1"
GA = f"--method ga --engine epanet {SEARCH}"


@pytest.fixture
def user_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_bytes(text.encode())


@pytest.mark.parametrize(
    ("command", "kinds"),
    [
        (f"size us.inp --demand-factor 1.3 {GA}", "resize_pipe set_demands"),
        (
            f"size si.inp --catalogue prices.csv --omega 10.5 --pattern pattern.csv --hours 6 {GA}",
            "resize_pipe set_demands scale_roughness",
        ),
        (f"size si.inp --duplicate all --min-pressure 47 {GA}", "duplicate_pipe"),
        (f"front si.inp --catalogue prices.csv --engine epanet {SEARCH}", "resize_pipe"),
        (f"backup si.inp --valve-rule both-ends --engine epanet {SEARCH}", "resize_pipe"),
        ("assess us.inp --pattern commercial --demand-factor 0.9", "set_demands"),
        (
            f"valves us.inp --valves P1,P4 --pattern diurnal --hours 3 --engine epanet {SEARCH}",
            "add_throttle_valve set_demands",
        ),
        (
            f"valves si.inp --valves P1 --demand-factor 0.5 --engine epanet {SEARCH}",
            "add_throttle_valve set_demands",
        ),
        (
            "tanks timed.inp --demand-factor 1.2 --pattern diurnal --sites B --refine 1 "
            "--engine epanet",
            "add_tank set_demands set_times repeat_schedule",
        ),
        (
            "tanks si.inp --demand-factor 2 --min-pressure 43 --plots plots.csv --engine epanet",
            "add_tank set_demands set_times",
        ),
    ],
    ids=lambda value: value.split(" --")[0],
)
def test_apply_gives_the_studys_network_and_price(run_wdsopt, user_folder, command, kinds):
    arguments = command.split()
    code, _, errors = run_wdsopt(*arguments, "--out", "study")
    assert code in (0, 1), errors
    code, _, errors = run_wdsopt("apply", arguments[1], "study/changes.json", "--out", "again")
    assert code == 0, errors
    for name in ("network.inp", "changes.json"):
        assert Path("again", name).read_bytes() == Path("study", name).read_bytes()
    plan, result = (
        json.loads(Path("study", name).read_bytes()) for name in ("changes.json", "result.json")
    )
    assert {one["kind"] for one in plan["changes"] + plan["study_settings"]} == set(kinds.split())
    if arguments[0] in ("size", "tanks"):
        assert plan["cost"] == pytest.approx(result["cost"], abs=0.01)


def cost_of_works(result):
    """The result's own figure. None where it has none."""
    for part in ("chosen", "best", "backup"):
        result = getattr(result, part, result)
    return getattr(result, "pipe_cost", getattr(result, "cost", None))


def test_the_plans_of_a_releases_results_give_the_networks_that_it_exported():
    results = wdsopt.open_project(FIXTURES / "release-0.2.0.wdsopt").results
    assert sum(bool(result.plan.changes) for result in results.values()) >= 7
    for study, result in results.items():
        network = result.problem.network
        plan = wdsopt.read_plan(UserFile("changes.json", plan_bytes(result.plan, network)))
        assert plan.apply(network).to_bytes() == result.network.to_bytes(), study
        if (cost := cost_of_works(result)) is not None:
            assert plan.cost(network) == pytest.approx(cost), study


def test_a_plan_prices_kept_sizes_factors_and_two_materials_as_the_design_space_does():
    sizes = [(0.1, 30, 130), (0.15, 45, 130), (0.15, 52, 150), (0.25, 90, 130)]
    catalogue = wdsopt.Catalogue(tuple(wdsopt.PipeSize(*size) for size in sizes))
    problem = wdsopt.SizingProblem(
        network_of(LOOP), catalogue, wdsopt.Limits(), may_keep_sizes=True, price_factors={"P2": 2}
    )
    # P1 keeps its 200 mm, between 52 and 90 a metre. P2 and P3 take the two sizes of 150 mm.
    design = wdsopt.check_design(problem, {}).design.copy()
    for decision, size in ((1, 1), (2, 2), (3, 0)):
        design[decision] = [one.size for one in problem.space.options[decision]].index(size)
    plan = replace(wdsopt.check_design(problem, {}), design=design).plan
    costs = [item.cost for item in plan.items(problem.network)]
    assert costs == pytest.approx([71 * 500, 2 * 45 * 400, 52 * 300, 30 * 600])
    assert sum(costs) == pytest.approx(problem.space.cost(design))


def test_a_network_that_has_the_plans_demands_does_not_get_them_twice():
    original = network_of(LOOP)
    grown = wdsopt.with_demand(original, demand_factor=1.5)
    plan = wdsopt.assess_network(wdsopt.AssessmentProblem(grown)).plan
    assert plan.apply(original).to_bytes() == plan.apply(grown).to_bytes() == grown.to_bytes()
