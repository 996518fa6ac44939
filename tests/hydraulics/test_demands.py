"""Demand edits, judged by what raw EPANET draws from the exported file."""

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand, with_extra_demand
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.hydraulics.simulation import record
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.patterns import (
    PRESETS,
    demands_m3s,
    own_daily_pattern,
    peak_time_s,
    total_demand_m3s,
)

HOUR = 3600
DAY = "[PATTERNS]\n1 0.5 1 1.5 2\nshop 1 3 2\n[TIMES]\nDuration 24\n"
FILES = {
    "default pattern": loop_with(DAY),
    "categories": loop_with(f"{DAY}[DEMANDS]\nB 6 shop ;shops\nB 2"),
    "two-hour steps": loop_with(f"{DAY}Pattern Timestep 2:00"),
    "start clock": loop_with(f"{DAY}Start ClockTime 7 PM\nPattern Timestep 2:00"),
    "half past": loop_with(f"{DAY}Start ClockTime 6:30 AM"),
    "pattern start": loop_with(f"{DAY}Pattern Start 3:00\nStart ClockTime 1 AM"),
    "patterns first, CRLF": (DAY + LOOP.removesuffix("\n[END]\n")).replace("\n", "\r\n"),
    "demand_factor": loop_with(f"{DAY}[OPTIONS]\nDemand Multiplier 1.5"),
    "old multiplier": loop_with(f"{DAY}[DEMANDS]\nMULTIPLY 1.5"),
}
each_file = pytest.mark.parametrize("text", FILES.values(), ids=FILES)


def hourly_lps(network):
    run = run_raw(network.to_bytes())
    return run.demands[run.times_s % HOUR == 0, :3]


@each_file
def test_new_pattern_follows_the_clock(text):
    network = network_of(text)
    hours = (np.arange(25) + network.times.start_clock_s // HOUR) % 24
    base_lps = np.array([5, 8, 3]) * network.options.demand_multiplier
    expected = np.outer(np.array(PRESETS["residential"].factors)[hours], base_lps)
    np.testing.assert_allclose(hourly_lps(with_demand(network, "residential")), expected)


@each_file
def test_multiplier_scales_what_was_drawn(text):
    network = network_of(text)
    scaled = with_demand(network, demand_factor=1.2)
    np.testing.assert_allclose(hourly_lps(scaled), 1.2 * hourly_lps(network))


@each_file
def test_extra_demand_adds_to_the_rest_from_the_start(text):
    network = network_of(text)
    fire = DemandPattern((0, 1, 1, *[0] * 22), "fire")
    added = hourly_lps(with_extra_demand(network, {"B": 0.02}, fire)) - hourly_lps(network)
    np.testing.assert_allclose(added, np.outer(fire.factors, [0, 20, 0]), atol=1e-6)


@each_file
def test_instant_draws_what_the_period_drew_then(text):
    network = network_of(text)
    with Evaluator(network, [Scenario(7 * HOUR, 7 * HOUR)]) as evaluator:
        drawn_m3s = record(evaluator)[0].demand_m3s[0, :3]
    np.testing.assert_allclose(1000 * drawn_m3s, hourly_lps(network)[7], rtol=1e-6)
    np.testing.assert_allclose(demands_m3s(network, 7 * HOUR), drawn_m3s, rtol=1e-6)


@each_file
def test_total_and_peak_agree_with_epanet(text):
    network = network_of(text)
    drawn_lps = hourly_lps(network).sum(axis=1)
    np.testing.assert_allclose(total_demand_m3s(network, np.arange(25) * HOUR), drawn_lps / 1000)
    assert drawn_lps[peak_time_s(network) // HOUR] == pytest.approx(drawn_lps.max())


def test_shorter_step_leaves_other_patterns_as_they_were():
    text = loop_with("[PATTERNS]\ntide 1 1.1 0.9\n[TIMES]\nDuration 12\nPattern Timestep 2")
    network = network_of(text.replace("R  60", "R  60 tide"))
    run = run_raw(with_demand(network, "diurnal").to_bytes())
    np.testing.assert_allclose(run.heads[:, 3], 60 * np.resize(np.repeat([1, 1.1, 0.9], 2), 13))


def test_inflow_keeps_its_rate_under_a_pattern_named_like_the_default():
    network = network_of(LOOP.replace("8  3", "8  -3"))
    drawn_lps = hourly_lps(with_demand(network, DemandPattern((0.5,), "1")))
    np.testing.assert_allclose(drawn_lps, [[2.5, 4, -3]] * 25)


def test_patterns_assumptions_reach_the_network():
    pattern = DemandPattern((1, 2), notes=("Taken as hourly.",))
    assert with_demand(network_of(LOOP), pattern).notes == pattern.notes


def test_own_pattern_starts_at_midnight():
    network = network_of(loop_with(f"{DAY}Start ClockTime 1 AM"))
    assert own_daily_pattern(network).factors[:4] == (2, 0.5, 1, 1.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pattern": "weekly"}, "diurnal"),
        ({"demand_factor": float("nan")}, "above 0"),
        ({"duration_s": -1}, "from 0 h"),
        ({"duration_s": 10**9}, "to 100,000 h"),
    ],
)
def test_bad_change_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        with_demand(network_of(LOOP), **change)


@pytest.mark.parametrize("well", ["", "[DEMANDS]\nC -4\nC 1"], ids=["junction", "category"])
def test_growth_leaves_a_well_as_it_is(well):
    grown = with_demand(network_of(loop_with(well).replace("8  3", "8  -4")), demand_factor=1.5)
    np.testing.assert_allclose(hourly_lps(grown)[0], [7.5, 12, -2.5 if well else -4])
    assert "inflow at junction C was kept" in grown.notes[-1]


def test_an_inflow_that_is_the_only_supply_grows_with_a_note():
    text = LOOP.replace("8  3", "8  -13").replace("[RESERVOIRS]\n R  60", "[TANKS]\nR 55 5 0 9 9 0")
    grown = with_demand(network_of(text), demand_factor=1.5)
    np.testing.assert_allclose(hourly_lps(grown)[0], [7.5, 12, -19.5])
    assert "junction C is the only supply" in grown.notes[-1]
