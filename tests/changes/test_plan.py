"""Plans written by hand: what they build, what they cost, and what they refuse."""

import re

import pytest

import wdsopt
from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.changes import change
from wdsopt.changes.pipes import DuplicatePipe, ResizePipe
from wdsopt.changes.plan import Plan
from wdsopt.changes.settings import SetDemands
from wdsopt.changes.tanks import AddTank, TankDesign
from wdsopt.changes.valves import AddThrottleValve
from wdsopt.exports.project import project_bytes
from wdsopt.network.decoding import UserFile
from wdsopt.tanks.planned import priced
from wdsopt.units import Units

MAINS = wdsopt.Catalogue((wdsopt.PipeSize(0.1, 30), wdsopt.PipeSize(0.3, 130)))
TANKS = wdsopt.TankPrices((100, 500), (10_000, 30_000))
TANK = TankDesign("B", 42, 10, 4, 2, 150, 0.2)  # 314 m³, on a tower of 30 m
TANK_COST = 10_000 + 50 * (100 * 3.14159265 - 100)
WORKS = (
    ResizePipe("P2", 0.2),
    DuplicatePipe("P4", 0.1, price_factor=2),
    AddThrottleValve("P1", (50, 100), (0, 3600)),
    AddTank(TANK, main_m=100),
)


@pytest.fixture(scope="module")
def loop():
    return network_of(LOOP)


def test_each_kind_is_priced_from_one_set_of_prices(loop):
    plan = Plan(WORKS, prices=wdsopt.Prices(MAINS, TANKS, valve=7000))
    expected = [80 * 400, 2 * 30 * 600, 7000, TANK_COST + 80 * 100]
    assert [item.cost for item in plan.items(loop)] == pytest.approx(expected)
    assert Plan(WORKS).cost(loop, plan.prices) == pytest.approx(sum(expected))
    assert plan.price_notes == ()


def test_each_kind_describes_itself_in_the_given_units_and_knows_its_place(loop):
    assert [item.description for item in Plan(WORKS).items(loop, Units("GPM"))] == [
        "Lay 1,312 ft of 7.9 in main as pipe P2, in place of 5.9 in.",
        "Lay 1,969 ft of 3.9 in main beside pipe P4.",
        "Fit a throttle valve to pipe P1, 50.0% to 100.0% open, with 1 move.",
        "Build a tank at junction B, with 328 ft of 7.9 in main: 32.8 ft wide and 13.1 ft tall "
        "(82,992 gal), its floor 98.4 ft above the ground.",
    ]
    assert [one.place for one in WORKS[2:]] == [((), ("P1",)), (("B",), ())]


def test_a_default_price_is_named_and_more_so_beside_the_users_own():
    plan = Plan(WORKS, prices=wdsopt.Prices(tanks=TANKS))
    assert [note.partition(", and")[0] for note in plan.price_notes] == [
        f"The {noun}' prices are illustrative: they are added to your own prices of tanks"
        for noun in ("mains", "valves")
    ]
    too_wide = Plan((ResizePipe("P2", 0.3), ResizePipe("P3", 300)), prices=wdsopt.Prices(MAINS))
    assert too_wide.price_notes == (
        "Change 2 lays a main wider than the catalogue's widest, and priced as that.",
    )


def test_a_plots_main_takes_the_catalogues_price_or_a_default_that_is_named(loop):
    plot = wdsopt.LandPlot("Hill", "B", 12, main_m=100)
    own, mixed = (
        wdsopt.StorageProblem(loop, 30, plots=(plot,), prices=TANKS, catalogue=catalogue)
        for catalogue in (MAINS, None)
    )
    assert priced(own, plot, TANK).cost == pytest.approx(TANK_COST + 80 * 100)
    assert priced(mixed, plot, TANK).cost == pytest.approx(TANK_COST + 66.8 * 100)
    assert ["illustrative" in " ".join(one.notes) for one in (own, mixed)] == [False, True]


def test_a_change_builds_on_the_earlier_ones(loop):
    plan = Plan(
        (
            ResizePipe("P2", 0.25),
            AddThrottleValve("P2", (100,)),
            DuplicatePipe("P3", 0.1, new_id="new"),
            ResizePipe("new", 0.3),
            ResizePipe("P1", 0.4),
            ResizePipe("P1", 0.2),
            AddTank(TankDesign("J_P2", 50, 5, 5)),
        )
    )
    changed = plan.apply(loop)
    sizes_m = dict(zip(changed.links.ids, changed.links.diameter_m.round(6), strict=True))
    assert [sizes_m[link] for link in ("V_P2", "new", "P1")] == [0.25, 0.3, 0.2]
    assert not changed.has_demand[changed.nodes.index["J_P2"]]
    assert "Tank-J_P2" in changed.nodes.ids
    assert "; relined" in changed.source.text


def test_epanet_solves_the_works_as_it_does_the_same_ones_typed_in(loop):
    typed = LOOP.replace("400  150", "400  200").replace("[OPT", " X A C 600 100 120\n[OPT")
    ours, theirs = run_raw(Plan(WORKS[:2]).apply(loop).to_bytes()), run_raw(typed.encode())
    assert ours.heads == pytest.approx(theirs.heads)


def test_a_valve_as_a_minor_loss_gives_the_heads_of_the_valve_itself(loop):
    valve, loss = (
        Plan((AddThrottleValve("P1", (20,), as_minor_loss=as_loss),)).apply(loop)
        for as_loss in (False, True)
    )
    assert (len(valve.links), len(loss.links)) == (5, 4)
    with_valve, with_loss, today = (run_raw(one.to_bytes()).heads for one in (valve, loss, loop))
    assert with_loss[0, :3] == pytest.approx(with_valve[0, :3], abs=1e-3)
    assert with_loss[0, 0] < today[0, 0] - 1


def test_changes_to_different_pipes_share_one_reading_of_the_text(loop, monkeypatch):
    readings, read_edited = [], change.read_edited
    monkeypatch.setattr(change, "read_edited", lambda one: readings.append(1) or read_edited(one))
    Plan((*WORKS[:3], ResizePipe("P3", 0.3))).apply(loop)
    assert len(readings) == 1


@pytest.mark.parametrize(
    ("misfit", "message"),
    [
        (ResizePipe("P9", 0.2), "(resize_pipe): The network has no pipe called P9."),
        (DuplicatePipe("V", 0.2), "(duplicate_pipe): V is a valve, not a pipe."),
        (DuplicatePipe("CV", 0.2), "(duplicate_pipe): Pipe CV is closed, controlled or one-way"),
        (DuplicatePipe("P1", 0.2, new_id="P3"), "(duplicate_pipe): The id P3 is taken."),
        (DuplicatePipe("P1", 0.2, new_id="P2_dup"), "(duplicate_pipe): The id P2_dup is taken."),
        *(
            (AddThrottleValve("P1", (50,), new_id=name), "(add_throttle_valve): EPANET cannot read")
            for name in ("", "a b", "a;b", "a\n[END]", "[X]", "x" * 32, "管")
        ),
        (AddTank(TankDesign("R", 50, 5, 5)), "(add_tank): R is a reservoir, not a junction."),
        (AddTank(TankDesign("P1", 50, 5, 5)), "(add_tank): The network has no junction called P1."),
    ],
)
def test_a_change_that_does_not_fit_is_named_with_its_number(misfit, message):
    links = "[PIPES]\n CV A C 9 100 120 0 CV\n[VALVES]\n V B C 100 TCV 0 ; Süd"
    network = network_of(loop_with(links), "cp1252")
    plan = Plan((DuplicatePipe("P2", 0.1), misfit))
    for use in (plan.apply, plan.cost):
        with pytest.raises(wdsopt.InputError, match=re.escape(f"Change 2 {message}")):
            use(network)


def test_a_project_keeps_a_plan(loop):
    settings = (SetDemands(wdsopt.DemandPattern((1, 2)), 1.2),)
    plan = Plan(WORKS, settings, wdsopt.Prices(MAINS, TANKS, 7000, wdsopt.EnergyPrice(0.1)))
    saved = project_bytes(wdsopt.SavedProject(loop, {"plan": plan}))
    assert wdsopt.open_project(UserFile("plan.wdsopt", saved)).inputs["plan"] == plan
