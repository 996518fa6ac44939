import itertools
import json
import threading
from functools import partial

import pytest

import wdsopt
from tests.plain_check import plain_run
from tests.plain_fire import PSI_M
from tests.tanks import exhaustive
from wdsopt import FireRequirement, InputError, LandPlot, StorageProblem, TankBounds
from wdsopt.exports.dispatch import report_data_of
from wdsopt.hydraulics.demands import with_demand
from wdsopt.network.decoding import UserFile
from wdsopt.tanks.planned import adjusted
from wdsopt.tanks.storage.checked import check_tanks
from wdsopt.units import HOUR_S


@pytest.fixture(scope="module")
def village():
    return wdsopt.read_network(UserFile("village.inp", exhaustive.VILLAGE.encode()))


@pytest.fixture(scope="module")
def wider():
    return wdsopt.read_network(UserFile("wider.inp", exhaustive.WIDER_MAINS.encode()))


def plan(network, *pressure, **need):
    return wdsopt.plan_storage(StorageProblem(network, *pressure, **need), threads=1)


def headline(result):
    return report_data_of(result).headline


def assert_matches(result, choices, meets):
    """A search that is not held to a grid costs no more than its best, and not much less."""
    assert result.feasible, result.verdict()
    assert meets(result.network.source.text)
    own = sum(exhaustive.price(tank.volume_m3, tank.tower_height_m) for tank in result.tanks)
    assert result.cost == pytest.approx(own)
    best = exhaustive.cheapest(result.problem.network.source.text, choices, meets)
    assert 0.85 < result.cost / best < 1.005


def test_two_tanks_match_exhaustive_search(village):
    arms = (exhaustive.grid(sites, range(18, 40, 2), [185], (6, 10)) for sites in ("BC", "DE"))
    result = plan(village, 30, count=2)
    assert {tank.site.node for tank in result.tanks} <= set("BCDE")
    assert len(result.tanks) == 2
    meets = partial(exhaustive.keeps_pressure, least_m=30)
    assert_matches(result, itertools.product(*arms), meets)


def test_an_outage_matches_exhaustive_search(wider):
    result = plan(wider, 15, outage="main", outage_duration_s=3 * HOUR_S)
    tanks = exhaustive.grid("ABCDE", range(20, 46, 2), (400, 460, 530, 600), [6])
    meets = partial(exhaustive.rides_out, link="main", hours=3, least_m=15)
    assert_matches(result, zip(tanks), meets)
    worst = result.events["network_with_outage"]
    assert worst.times.duration_s == 3 * HOUR_S
    assert min(plain_run(worst.source.text.encode()).lowest.values()) == pytest.approx(15, abs=0.5)


def test_a_fire_matches_exhaustive_search(wider):
    result = plan(wider, fire_flow=FireRequirement(0.03, 14, hydrants=tuple("ABC")))
    tanks = exhaustive.grid("ABCDE", range(6, 40, 2), (230, 270, 320, 380), (3, 6, 10))
    meets = partial(exhaustive.fights_fires, hydrants="CBA", flow_ls=30, hours=2, residual_m=14)
    assert_matches(result, zip(tanks), meets)
    worst = result.events["network_with_fire"]
    assert min(plain_run(worst.source.text.encode()).lowest.values()) > 13.99


def test_a_minimum_turnover_lifts_a_fire_tank_until_its_water_moves(wider):
    fire = FireRequirement(0.03, 14, hydrants=tuple("ABC"))
    still, moving = (plan(wider, fire_flow=fire, min_turnover_per_day=least) for least in (0, 0.2))
    assert exhaustive.turnover(still.network.source.text) < 0.01
    assert "water stays over 5 days. To prevent it" in still.verdict()
    assert moving.feasible and moving.cost > still.cost
    assert 0.19 < exhaustive.turnover(moving.network.source.text) < 0.3
    (flaw,) = wdsopt.StorageExplorer(moving.problem).check(*still.tanks).flaws
    assert "releases 0" in flaw.describe(wider.units)


def test_a_small_tank_on_a_narrow_riser_is_found_where_few_junctions_are_short():
    """Through a wide riser a tank feeds much of ky4, and must be six times as large."""
    grown = with_demand(wdsopt.example_network("ky4"), demand_factor=1.8)
    sites = ("J-375", "J-454", "J-426", "J-682", "J-565")
    result = wdsopt.plan_storage(StorageProblem(grown, 40 * PSI_M, sites=sites))
    (tank,) = result.tanks
    assert result.feasible
    assert tank.volume_m3 < 400
    assert tank.design.pipe_diameter_m < 0.16
    assert all(quote.tank.cost < 1.5 * tank.cost for quote in result.quotes)


def test_another_site_is_offered_if_epanet_rejects_the_best(village, monkeypatch):
    (best,) = plan(village, 30).tanks

    def too_small_at_the_best(need, tanks, hydrants):
        shrunk = (
            adjusted(need.problem, tank, None, 1.0) if tank.site == best.site else tank
            for tank in tanks
        )
        return check_tanks(need, tuple(shrunk), hydrants)

    monkeypatch.setattr("wdsopt.tanks.storage.study.check_tanks", too_small_at_the_best)
    (other,) = plan(village, 30).tanks
    assert other.site != best.site


def test_no_tank_is_needed(wider):
    result = plan(wider, 20)
    assert (result.tanks, result.feasible, result.cost) == ((), True, 0)


def test_one_tank_too_few_says_what_is_left_and_what_would_cure_it(village):
    result = plan(village, 30)
    assert not result.feasible
    assert len(result.tanks) == len(result.short) == 1
    assert "One more tank" in result.advice
    site = result.tanks[0].site.name
    assert headline(result).startswith(f"Not met at 1 junction. A tank at {site} cures")
    assert f"{result.cost:,.0f}" not in headline(result)
    assert f"The price would be {result.cost:,.0f}." in result.verdict()
    assert "Pipes twice as wide would cure" in result.advice


def test_a_junction_above_the_source_is_named(village):
    result = plan(village, 47, count=2, sites=("A",))
    assert "E" in result.too_high
    assert not result.feasible
    assert "too high" in result.verdict()


def test_a_junction_that_is_too_high_is_not_met_though_the_tank_passes(edited):
    hill = edited(("[RESERVOIRS]", " HILL 190 1\n[PIPES]\n up 2 HILL 100 200 130\n[RESERVOIRS]"))
    not_met = "Not met: junction HILL stands too high for any tank"
    result = plan(hill, 35, sites=("6",))
    assert result.feasible
    assert (
        headline(result)
        == f"{not_met}. A tank at 6 meets the need elsewhere, for {result.cost:,.0f}"
    )
    assert "The need is met" not in result.verdict()
    assert headline(plan(hill, 25)) == not_met


def test_a_tank_that_cannot_be_built_has_no_price_in_its_headline(two_loop):
    explorer = wdsopt.StorageExplorer(StorageProblem(two_loop, 35, sites=("6",)))
    result = explorer.plan()
    too_wide = result.choose(explorer.check(explorer.adjust(result.tanks[0], volume_m3=5000)))
    assert headline(too_wide) == "A tank at 6 will not do"
    assert "It cannot be built within the bounds: its diameter" in too_wide.verdict()


def test_bounds_and_ruled_out_sites_are_kept(village):
    bounds = TankBounds(min_height_m=7, max_height_m=8)
    result = plan(village, 30, count=2, excluded=("C", "D"), bounds=bounds)
    assert result.tanks
    for tank in result.tanks:
        assert tank.site.node not in "CD"
        assert 7 - 1e-6 <= tank.design.height_m <= 8 + 1e-6


def test_a_tank_is_no_wider_than_allowed(wider):
    need = {"outage": "main", "outage_duration_s": 3 * HOUR_S}
    (free,) = plan(wider, 15, **need, bounds=TankBounds(max_height_m=6)).tanks
    bounds = TankBounds(max_diameter_m=0.8 * free.design.diameter_m)
    result = plan(wider, 15, **need, bounds=bounds)
    assert result.feasible
    assert result.tanks[0].design.diameter_m <= bounds.max_diameter_m
    sizes = free.tower_height_m, free.design.height_m, free.volume_m3
    assert "its diameter" in bounds.excess(*sizes, wider.units)


def test_plots_are_read_with_their_units_and_a_gap_is_named(wider):
    head = "Plot;Junction;Ground level (ft);Main length (m)\n"
    (plot,) = wdsopt.read_plots(UserFile("p.csv", f'{head}"Old\nmill";A;100;80,5'.encode()), wider)
    assert (plot.name, plot.ground_m, plot.main_m) == ("Old mill", pytest.approx(30.48), 80.5)
    with pytest.raises(InputError, match="line 2: the empty cell under 'Ground level"):
        wdsopt.read_plots(UserFile("p.csv", f"{head}Mill;A;;80".encode()), wider)


def test_a_hill_needs_no_tower_and_its_main_is_paid_for(wider):
    plots = LandPlot("Hill", "A", 47, 300), LandPlot("Far hill", "A", 47, 5000)
    result = plan(wider, 15, outage="R", outage_duration_s=HOUR_S, plots=plots)
    (tank,) = result.tanks
    assert (tank.site.name, result.feasible) == ("Hill", True)
    assert tank.tower_height_m < 15
    assert tank.design.pipe_length_m > 300
    assert tank.cost > exhaustive.price(tank.volume_m3, tank.tower_height_m) + 1000


def test_a_tank_lowered_by_hand_fails_the_check(village):
    explorer = wdsopt.StorageExplorer(StorageProblem(village, 30))
    tank = explorer.quote("C").tank
    assert "C" in explorer.preview(tank).cured
    assert "C" not in explorer.check(tank).short
    lowered = explorer.adjust(tank, tank.tower_height_m - 8)
    assert lowered.cost < tank.cost
    assert "C" in explorer.check(lowered).short


def test_a_pump_that_runs_on_against_a_full_tank_is_named():
    pumped = exhaustive.VILLAGE.replace(
        "[PIPES]\nmain R A 800",
        "[TANKS]\nT 90 2 0 5 15 0\n[PUMPS]\nlift R A POWER 150\n[PIPES]\nriser A T 50",
    )
    with pytest.raises(InputError, match=r"nowhere to deliver\. Give pump lift a head curve"):
        plan(wdsopt.read_network(UserFile("pumped.inp", pumped.encode())), 30)
    controls = (
        "[CONTROLS]\nLINK lift CLOSED IF NODE T ABOVE 4.5\nLINK lift OPEN IF NODE T BELOW 2\n"
    )
    result = plan(wdsopt.read_network(UserFile("pumped.inp", (pumped + controls).encode())), 30)
    assert result.feasible
    assert not any("nowhere to deliver" in note for note in result.notes)


def test_a_stopped_search_claims_nothing(village):
    (stop := threading.Event()).set()
    result = wdsopt.plan_storage(StorageProblem(village, 30), stop=stop)
    assert not result.feasible
    assert result.short
    assert result.ending == "stopped"


@pytest.mark.parametrize(
    ("need", "words"),
    [
        ({}, "Name a need"),
        ({"outage": "A"}, "no link, reservoir or tank called A"),
        ({"outage": "main", "outage_duration_s": 0}, "from 0.25 h"),
        ({"min_pressure_m": 30, "excluded": tuple("ABCDE")}, "Every site is ruled out"),
    ],
)
def test_an_impossible_question_is_refused(village, need, words):
    with pytest.raises(InputError, match=words):
        StorageProblem(village, **need)


def test_the_command_reads_plots_and_prices(run_wdsopt, tmp_path):
    (tmp_path / "village.inp").write_text(exhaustive.WIDER_MAINS)
    (tmp_path / "plots.csv").write_text("Plot;Node;Ground level (ft);Main length\n=Hill;A;150;0\n")
    (tmp_path / "prices.csv").write_text("Volume (m3),Price\n1,1000\n10000,1000\n")
    flags = "--min-pressure 15 --outage main --outage-hours 1 --max-tower 20"
    code, out, _ = run_wdsopt(
        *("tanks", tmp_path / "village.inp", *flags.split(), "--out", tmp_path / "out"),
        *("--plots", tmp_path / "plots.csv", "--prices", tmp_path / "prices.csv"),
    )
    record = json.loads((tmp_path / "out/result.json").read_text())
    (tank,) = record["tanks"]
    assert (code, record["feasible"]) == (0, True)
    assert "A tank at =Hill meets the need" in out
    assert tank["elevation_m"] - tank["tower_height_m"] == pytest.approx(45.72)
    assert record["cost"] == pytest.approx(1000 * (0.5 + tank["tower_height_m"] / 60))
    assert "\n=Hill" not in (tmp_path / "out/tanks.csv").read_text()
    assert (tmp_path / "out/network_with_outage.inp").exists()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Hill,Z,40,10", "junction called Z"),
        ("Hill,A,,10", "Ground level"),
        ("Hill,A,40,-1", "0 or more"),
        ("Hill,A,40,1\nHill,B,40,1", "another plot is called Hill"),
    ],
)
def test_a_bad_plot_is_refused_with_its_place(village, rows, words):
    file = UserFile("plots.csv", f"Plot,Junction,Ground level,Main length\n{rows}\n".encode())
    with pytest.raises(InputError, match=rf"plots.csv, (line|row) \d.*{words}"):
        wdsopt.read_plots(file, village)


def test_a_schedule_at_times_gives_the_tank_that_the_same_schedule_by_the_clock_gives():
    def planned(keyword):
        schedule = f"LINK main CLOSED AT {keyword} 12\nLINK main OPEN AT {keyword} 15\n"
        text = f"{exhaustive.WIDER_MAINS}[CONTROLS]\n{schedule}"
        text += "[PIPES]\nbypass R A 800 100 120\n"
        return plan(wdsopt.read_network(UserFile("timed.inp", text.encode())), 25)

    timed, by_clock = planned("TIME"), planned("CLOCKTIME")
    assert timed.feasible and len(timed.tanks) == 1
    assert timed.cost == pytest.approx(by_clock.cost, rel=0.002)
    assert exhaustive.keeps_pressure(timed.network.source.text, 25)
    assert "LINK  main  OPEN  AT  TIME  327" in timed.network.source.text  # on the 14th day
    assert any("AT TIME" in note for note in timed.notes)
    assert not any("AT TIME" in note for note in by_clock.notes)
