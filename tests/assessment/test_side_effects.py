"""What else an answer changes is measured, and said."""

import json

import pytest

import wdsopt
from tests.plain_check import plain_run
from tests.plain_fire import plain_hydrants
from tests.raw_epanet import LOOP, network_of
from tests.sizing.towns import PUMPED, problem_of
from wdsopt.assessment.side_effects import measure_side_effects
from wdsopt.needs.fire_requirement import USUAL_FIRE_FLOW_M3S


def test_the_hydrants_that_a_cheaper_design_loses_are_named(tmp_path):
    result = wdsopt.size_pipes(problem_of(LOOP, 20), seed=1)
    with plain_hydrants(LOOP.encode()) as today, plain_hydrants(result.network.to_bytes()) as after:
        before, now = (plain.failing(USUAL_FIRE_FLOW_M3S) for plain in (today, after))
    lost = [name for name in now if name not in before]
    assert lost and list(result.side_effects.lost_hydrants) == lost
    assert ", ".join(lost) in result.verdict() and "--fire-flow" in result.verdict()
    folder = wdsopt.write_results(result, tmp_path)
    record = json.loads((folder / "result.json").read_text())["side_effects"]
    assert record["worse"] == ["fire_flow"] and record["fire_flow"]["lost"] == lost
    assert "Side effects" in (folder / "report.html").read_text()


def test_energy_and_the_highest_pressure_are_epanets():
    today = network_of(PUMPED)
    after = network_of(PUMPED.replace("Curve  18  42", "Curve  20  60"))
    effects = measure_side_effects(today, after)
    for found, network in ((effects.today, today), (effects.after, after)):
        plain = plain_run(network.to_bytes())
        assert found.pump_kwh_per_day == pytest.approx(plain.kwh)
        assert found.highest_pressure_m == pytest.approx(plain.highest)
    assert {"energy", "pressure"} <= set(effects.worse)


def test_the_phase_of_a_long_pump_cycle_is_no_side_effect():
    # The tank lasts three days, so a day's water is all new or all from the tank.
    def town(level_m):
        return network_of(
            "[JUNCTIONS]\nA 0 0\nB 0 10\n[RESERVOIRS]\nR 0\n"
            f"[TANKS]\nT 40 {level_m} 0 8 24 0\n[PIPES]\nAB A B 100 200 120\nAT A T 100 200 120\n"
            "[PUMPS]\nP R A HEAD c\n[CURVES]\nc 20 46\n[CONTROLS]\n"
            "LINK P OPEN IF NODE T BELOW 1\nLINK P CLOSED IF NODE T ABOVE 7\n"
            "[TIMES]\nDuration 24\n[OPTIONS]\nUnits LPS\n"
        )

    ages_h = [measure_side_effects(town(m), town(m)).today.water_age_h for m in (1, 3, 5, 7)]
    assert max(ages_h) < 2 * min(ages_h)


def test_wide_pipes_age_the_water():
    wide = LOOP.replace("500  200", "5000  800")
    assert measure_side_effects(network_of(LOOP), network_of(wide)).worse == ("water_age",)


def test_no_change_has_none_and_an_unsized_network_has_no_today():
    assert measure_side_effects(network_of(PUMPED), network_of(PUMPED)).worse == ()
    unsized = problem_of(LOOP.replace("200  120", "0.0001  120"))
    assert wdsopt.size_pipes(unsized).side_effects is None


def test_sizing_ca1_names_the_hydrants_that_it_loses(shared, tmp_path, run_wdsopt):
    flags = "--no-worse-than-today", "--evaluations=300", "--seed=1", "--out", tmp_path
    code, output, _ = run_wdsopt("size", shared / "real-models/ca1.inp", *flags)
    lost = json.loads((tmp_path / "result.json").read_text())["side_effects"]["fire_flow"]["lost"]
    assert code == 0 and len(lost) > 10
    assert f"{len(lost)} hydrants can no longer give 500.0 gpm ({lost[0]}, " in output
