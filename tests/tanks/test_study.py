import threading

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with, network_of
from tests.tanks.exhaustive import turnover
from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network
from wdsopt.exports.dispatch import report_data_of
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.simulation import simulate
from wdsopt.search.progress import Ending
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.problem import FireFlow, TankProblem
from wdsopt.tanks.ranking.study import place_tanks
from wdsopt.units import DAY_S, HOUR_S


def scores(result):
    return {site.node: site.score_m for site in result.ranking}


@pytest.mark.parametrize(("name", "node"), [("net1", "22"), ("net3", "147"), ("ky4", "J-1")])
@pytest.mark.parametrize("score", ["mean", "min"])
def test_the_moved_tank_scores_as_one_written_into_the_file(name, node, score):
    network = example_network(name)
    explorer = TankExplorer(TankProblem(network, duration_s=DAY_S, score=score))
    site = explorer.site(node)
    pressure_m = explorer.day(site).simulation.pressure_m
    expected = pressure_m.mean(axis=1) if score == "mean" else pressure_m[:, network.has_demand]
    assert site.score_m == pytest.approx(expected.min(), abs=0.01)


def test_darcy_weisbach_networks_get_a_tank(place):
    result = place(example_network("balerma"), sites=("55", "64", "114"))
    assert result.tanks[0].score_m > result.baseline_score_m + 1
    assert result.tanks[0].network.links.roughness[-1] < 1e-3


def test_us_units_give_the_same_answer(place, two_loop, tmp_path):
    import wntr

    from wdsopt.hydraulics.reading import read_network

    (tmp_path / "si.inp").write_bytes(two_loop.to_bytes())
    model = wntr.network.WaterNetworkModel(str(tmp_path / "si.inp"))
    wntr.network.write_inpfile(model, str(tmp_path / "us.inp"), units="GPM")
    in_us, in_si = place(read_network(tmp_path / "us.inp")), place()
    assert scores(in_us) == pytest.approx(scores(in_si), abs=0.005)
    (tmp_path / "tank.inp").write_bytes(in_us.network.to_bytes())
    model = wntr.network.WaterNetworkModel(str(tmp_path / "tank.inp"))
    solved = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
    mean_m = solved.node["pressure"][model.junction_name_list].mean(axis=1).min()
    assert mean_m == pytest.approx(in_us.tanks[0].score_m, abs=0.02)


def test_steps_that_epanet_inserts_bias_nothing(edited, place):
    # Each closes a pipe of one inch for a minute: thirty more steps, all at night.
    rows = "".join(
        f" LINK 8 CLOSED AT TIME 2:{minute:02}\n LINK 8 OPEN AT TIME 2:{minute + 1:02}\n"
        for minute in range(1, 31, 2)
    )
    stepped = place(edited(("[TIMES]", f"[CONTROLS]\n{rows}[TIMES]")))
    assert len(simulate(stepped.problem.loaded, every_step=True).times_s) >= 55
    assert scores(stepped) == pytest.approx(scores(place()), abs=0.002)


def test_a_coarse_reporting_step_does_not_skip_the_peak(edited, place):
    coarse = edited((" Duration  0", " Duration  0\n Report Timestep 6:00"))
    assert place(coarse).baseline_score_m == pytest.approx(place().baseline_score_m)


def test_threads_and_order_do_not_change_the_result():
    network = example_network("net1")
    backwards = TankProblem(network, sites=network.nodes.junction_ids[::-1])
    one, many = place_tanks(TankProblem(network), threads=1), place_tanks(backwards, threads=3)
    assert repr(one.ranking) == repr(many.ranking)
    assert one.network.source == many.network.source


def test_a_fire_draws_the_tank_towards_it_and_is_not_exported(place):
    result = place(score="min", fire=FireFlow("7", 0.05, 10 * HOUR_S + 1800, HOUR_S))
    tank = result.tanks[0]
    assert (place(score="min").tanks[0].site.node, tank.site.node) == ("6", "7")
    burning, usual = simulate(tank.fire_network), simulate(tank.network)
    extra_m3s = burning.demand_m3s[:, 5] - np.repeat(usual.demand_m3s[:, 5], 2)[:-1]
    assert burning.times_s[extra_m3s > 1e-6].tolist() == [37800, 39600]
    assert extra_m3s.max() == pytest.approx(0.05)


def test_refining_finds_the_highest_floor_that_passes(place):
    result = place(elevation_factor=1.1, refine=3)
    best, explorer = result.refined[0], TankExplorer(result.problem)
    scanned = explorer.sweep(best.node, np.arange(0.9, 1.1, 0.002).tolist())
    most_m = max(site.audited_gain_m for site in scanned if site.is_recommendable)
    assert best.audited_gain_m == pytest.approx(most_m, abs=0.05)
    assert all(site.warnings for site in result.ranking)
    assert result.tanks[0].site == best
    assert not best.warnings


def test_each_further_tank_is_placed_with_the_earlier_ones_in_service(place):
    result = place(tanks=2)
    first, second = result.tanks
    assert result.placements[1].baseline_score_m == pytest.approx(first.score_m, abs=0.001)
    assert second.site.node != first.site.node
    assert len(result.network.tanks) == 2
    assert simulate(result.network).pressure_m.mean(axis=1).min() > first.score_m + 0.5


def test_no_tank_is_recommended_that_cannot_be_built(place):
    result = place(example_network("net1"), duration_s=DAY_S)
    assert result.ranking[0].audited_gain_m > 0.5
    assert not result.tanks
    assert "No tank that can be built" in result.verdict()


def test_the_exported_tank_is_realistic_and_never_empty_or_full(place, two_loop):
    (tank,) = place(duration_s=DAY_S).tanks
    design = tank.design
    week = TankProblem(tank.network, duration_s=7 * DAY_S).loaded
    run = simulate(week, every_step=True)
    level_m = run.head_m[:, week.nodes.index[tank.tank]] - design.elevation_m
    assert 0 < level_m.min() < level_m.max() < design.height_m < 10
    assert design.diameter_m < 70
    without = simulate(TankProblem(two_loop, duration_s=7 * DAY_S).loaded)
    after, before = (one.pressure_m.mean(axis=1) for one in (simulate(week), without))
    gains_m = [after[days].min() - before[days].min() for days in (slice(25), slice(24, None))]
    assert tank.audited_gain_m == pytest.approx(min(gains_m), abs=0.02)


def test_the_exported_tank_keeps_the_gain_and_ends_the_day_where_it_began(place):
    (tank,) = place().tanks
    assert tank.audited_gain_m > 0.9 * tank.site.audited_gain_m
    head_m = tank.simulation.head_m[:, tank.network.nodes.index[tank.tank]]
    assert head_m[-1] == pytest.approx(head_m[0], abs=0.02)


def test_a_tank_with_a_height_is_exported_as_it_was_given(place):
    result = place(diameter_m=25, height_m=5, elevation_factor=0.95)
    (written,) = result.network.tanks
    assert (written.diameter_m, written.max_level_m) == pytest.approx((25, 5))
    floor_m = result.network.nodes.elevation_m[written.node]
    assert floor_m == pytest.approx(result.ranking[0].elevation_m)


def test_a_given_tank_beyond_the_bounds_has_no_price_in_its_headline(place):
    result = place(diameter_m=45, height_m=5, elevation_factor=0.95, sites=("6",))
    assert result.feasible
    assert report_data_of(result).headline.endswith("m, but cannot be built within the bounds")
    assert "its diameter, 45.0 m, is over 40.0 m" in result.verdict()


def test_the_exported_tank_is_checked_for_14_days_and_turns_over_as_in_plain_epanet(place):
    (tank,) = place(duration_s=DAY_S, sites=("6",)).tanks
    assert tank.checked_s == 14 * DAY_S
    # The volume held is taken halfway between the extreme levels, and not as the mean in time.
    assert tank.turnover_per_day == pytest.approx(turnover(tank.network.source.text), rel=0.2)


def test_a_junction_that_is_ruled_out_is_not_ranked(place):
    assert [site.node for site in place(excluded=("6", "2")).ranking] == ["4", "7", "5", "3"]


def test_constant_demand_needs_no_tank(place):
    result = place(pattern="flat")
    assert (result.ending, result.tanks) == (Ending.INFEASIBLE, ())


def test_stopping_keeps_the_best_of_the_sites_tried():
    stop = threading.Event()
    result = place_tanks(
        TankProblem(example_network("balerma")),
        threads=1,
        stop=stop,
        on_progress=lambda progress: progress.evaluations and stop.set(),
    )
    assert result.ending is Ending.STOPPED
    assert 0 < len(result.ranking) < 443 / 4
    assert result.tanks[0].site == result.ranking[0]


def test_notes_say_which_pattern_is_used(two_loop):
    assert "given the diurnal one" in TankProblem(two_loop, duration_s=2 * DAY_S).notes[0]
    assert "replaces" in TankProblem(example_network("net1"), "diurnal").notes[0]
    (note,) = TankProblem(example_network("net1")).notes
    assert "prices are illustrative" in note


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"diameter_m": 0}, "Diameter must be a number from 0.1 m"),
        ({"height_m": float("nan")}, "Height must be"),
        ({"elevation_factor": -1}, "Elevation factor must be"),
        ({"score": "max"}, "Score must be mean or min, not 'max'"),
        ({"duration_s": 0}, "at least an hour"),
        ({"pattern": "weekly"}, "no pattern 'weekly'"),
        ({"sites": ("1",)}, "no junction called 1"),
        ({"sites": ("3",), "excluded": ("3",)}, "Every site is ruled out"),
        ({"fire": FireFlow("9", 0.1)}, "Fire flow: the network has no junction"),
        ({"fire": FireFlow("7", 0.1), "duration_s": HOUR_S}, "after the simulation has ended"),
    ],
)
def test_bad_input_names_its_cause(two_loop, problem, words):
    with pytest.raises(InputError, match=words):
        TankProblem(two_loop, **problem)


def test_an_unsized_network_is_refused_with_advice(edited):
    with pytest.raises(InputError, match="Size its pipes first"):
        TankProblem(edited(("457.2", "0.0001")))


def test_a_bare_id_is_one_site():
    assert TankProblem(example_network("net1"), sites="22").candidates == ("22",)


def test_a_junction_that_no_water_reaches_is_neither_scored_nor_a_site_nor_a_hydrant():
    network = network_of(loop_with("[JUNCTIONS]\nX 0 0\n[PIPES]\nPX C X 9 99 99 0 Closed"))
    explorer, plain = (TankExplorer(TankProblem(one)) for one in (network, network_of(LOOP)))
    assert explorer.baseline.score_m == pytest.approx(plain.baseline.score_m, abs=1e-3)
    assert [finding.flaw for finding in explorer.site("X").findings] == ["no pressure"]
    with pytest.raises(InputError, match="junction X has demand but no open path"):
        TankProblem(network, fire=FireFlow("X", 0.01))


@pytest.mark.parametrize(("name", "duration_s"), [("two-loop", None), ("net1", 12 * HOUR_S)])
def test_the_demand_case_has_hours_only_if_the_user_gave_them(name, duration_s):
    network = with_demand(example_network(name), demand_factor=1.1)
    case = TankProblem(network, duration_s=duration_s).everyday.demand_case
    assert (case.factor, case.duration_s) == (1.1, duration_s)
