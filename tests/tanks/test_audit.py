import re
from dataclasses import replace

import numpy as np
import pytest

from tests.plain_check import plain_run
from tests.raw_epanet import network_of
from tests.sizing.towns import PUMPED
from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.simulation import simulate
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.patterns import PRESETS
from wdsopt.tanks.added import add_tank
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.findings import AuditFinding, Flaw
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.sites import trial_design
from wdsopt.tanks.ranking.study import place_tanks
from wdsopt.units import DAY_S, Units


def flaws(site):
    return [finding.flaw for finding in site.findings]


def site_of(network, node, **problem):
    return TankExplorer(TankProblem(network, **problem)).site(node)


def test_a_tank_that_gives_more_than_it_took_in_runs_dry(two_loop):
    explorer = TankExplorer(TankProblem(two_loop, duration_s=2 * DAY_S))
    site = explorer.site("6", 1.05)
    model = add_tank(explorer.problem.loaded, trial_design(explorer.problem, "6", site.elevation_m))
    run = simulate(model.network, every_step=True)
    net_inflow_m3 = run.demand_m3s[:-1, run.network.nodes.index[model.tank]] @ np.diff(run.times_s)
    assert net_inflow_m3 < -1000
    assert flaws(site) == [Flaw.RUNS_DRY]
    assert site.findings[0].value == pytest.approx(-net_inflow_m3, rel=0.1)


def test_repeated_days_carry_on_as_one_long_run_does():
    network = example_network("net1")  # its pump is off at midnight, between its two levels
    repeated = TankExplorer(TankProblem(network)).baseline.periods
    run = simulate(TankProblem(network, duration_s=7 * DAY_S).loaded)
    mean_m = run.pressure_m.mean(axis=1)
    by_day = [mean_m[24 * day : 24 * day + 25].min() for day in range(7)]
    assert [period.score_m for period in repeated] == pytest.approx(by_day, abs=0.01)


def test_a_dry_start_alone_is_no_flaw(two_loop):
    peak_at_midnight = DemandPattern(tuple(np.roll(PRESETS["diurnal"].factors, -9)))
    site = site_of(two_loop, "6", pattern=peak_at_midnight)
    assert site.starts_dry
    assert site.is_recommendable


def test_the_narrow_tanks_overshoot_comes_from_the_time_step(two_loop):
    explorer = TankExplorer(TankProblem(two_loop, diameter_m=1))
    design = trial_design(explorer.problem, "6", explorer.baseline.floor_m("6", 1))
    highest_m = {}
    for step_s in (3600, 60, 2):
        (periods,) = explorer.baseline.simulator.runs([replace(design, step_s=step_s)], 1)
        highest_m[step_s] = periods[0].highest_head_m
    assert highest_m[3600] > 700
    assert highest_m[2] < 210 < highest_m[60] < highest_m[3600]  # the reservoir's head


def test_a_shorter_step_cures_a_fairly_narrow_tank_and_is_exported(place):
    result = place(diameter_m=10, elevation_factor=0.8, sites=("6",))
    (site,), (tank,) = result.ranking, result.tanks
    assert site.step_s < 3600
    assert not site.findings
    assert tank.network.times.hydraulic_step_s < 3600
    assert simulate(tank.network, every_step=True).head_m.max() <= 210.05


def test_a_gain_that_only_the_long_step_gives_is_flagged(two_loop):
    site = site_of(two_loop, "2", diameter_m=1, elevation_factor=0.9)
    assert flaws(site) == [Flaw.OVERSHOOTS, Flaw.STEP_TOO_LONG]


def test_a_gain_that_later_days_do_not_keep_is_flagged():
    explorer = TankExplorer(TankProblem(example_network("net3"), duration_s=DAY_S))
    site = explorer.site("15")
    assert site.score_m > explorer.baseline.score_m + 0.1
    assert site.audited_gain_m < 0
    assert flaws(site) == [Flaw.STARTS_DRY]


def test_a_tank_that_sloshes_with_its_neighbour_is_flagged():
    explorer = TankExplorer(TankProblem(example_network("net3"), duration_s=DAY_S))
    site = explorer.site("50")
    assert flaws(site) == [Flaw.CHATTERS]
    assert explorer.day(site) is None


def test_a_low_tank_that_empties_the_networks_own_is_flagged():
    site = site_of(example_network("net3"), "189", duration_s=DAY_S, elevation_factor=0.2)
    assert Flaw.DRAINS_OTHERS in flaws(site)


def test_negative_pressure_puts_the_floor_underground(edited):
    assert Flaw.UNDERGROUND in flaws(site_of(edited((" 7     160", " 7     230")), "7"))


def test_a_junction_that_is_cut_off_at_times_is_neither_scored_nor_a_site(edited, place):
    controls = "[CONTROLS]\n LINK 6 CLOSED AT TIME 3\n LINK 8 CLOSED AT TIME 3\n"
    controls += " LINK 6 OPEN AT TIME 4\n[TIMES]"
    result = place(edited(("[TIMES]", controls)))
    assert (result.ranking[-1].node, flaws(result.ranking[-1])) == ("7", [Flaw.NO_PRESSURE])
    assert 30 < result.baseline_score_m < 50
    assert any("Junction 7" in note for note in result.notes)


@pytest.mark.parametrize("flaw", Flaw)
def test_every_flaw_is_explained_in_the_users_units(flaw):
    words = AuditFinding(flaw, 3.0, 4.0).explain(Units("GPM"))
    assert words.endswith(".")
    assert not re.search(r"\d m", words)


def test_the_claimed_score_is_that_of_one_continuous_week():
    controls = "[STATUS]\nPump Closed\n[CONTROLS]\nLINK Pump 0.97 IF NODE T BELOW 4.5\n"
    network = network_of(
        PUMPED.replace("[END]", controls)
        .replace("600  150", "2600  80")
        .replace("300  150  120\n P4", "2300  80  120\n P4")
    )
    result = place_tanks(TankProblem(network, score="min"), threads=1)
    lowest_m = min(plain_run(result.network.to_bytes(), days=7).lowest.values())
    assert result.tanks and result.lasting_score_m == pytest.approx(lowest_m, abs=0.01)
