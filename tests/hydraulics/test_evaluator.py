import threading
from dataclasses import replace

import numpy as np
import pytest

import wdsopt
from tests.plain_check import plain_run
from tests.random_towns import CONTROLS, PUMPS, VALVES, random_town
from tests.raw_epanet import network_of, run_raw
from tests.sizing.towns import PUMPED
from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.evaluator import Evaluator, Solver, concatenate
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import Scenario, Variants, whole_period
from wdsopt.hydraulics.threads import as_completed, in_parallel
from wdsopt.monitoring import Interrupted, checkpoint, interruptible, reporting

HOUR = 3600


def trace_of(network, scenario, **options):
    with Evaluator(network, [scenario], **options) as evaluator:
        return concatenate(list(evaluator.follow()))


@pytest.mark.parametrize("seed", range(6))
def test_a_period_is_epanets_own_run(seed):
    text = random_town(seed, {"levels", PUMPS[seed % 5], VALVES[seed]})
    network, plain = network_of(text), plain_run(text.encode())
    trace = trace_of(network, whole_period(network))
    assert np.array_equal(trace.head_m, run_raw(text.encode()).heads)
    assert trace[Measure.PUMP_ENERGY_KWH][0] == pytest.approx(plain.kwh, rel=1e-6)
    lowest_m = network.pressure_at(trace[Measure.LOWEST_HEAD])[:8]
    assert lowest_m == pytest.approx(list(plain.lowest.values()))


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("other", ["PRV", "FCV", "speed pattern"])
def test_a_run_from_a_kept_state_goes_on_as_if_it_had_not_stopped(control, other):
    network = network_of(random_town(1, {control, other, "tank"}, accuracy=1e-5))
    whole = trace_of(network, whole_period(network, state_at_s=7 * HOUR))
    rest = trace_of(network, Scenario(7 * HOUR, 24 * HOUR, state=whole.state))
    assert rest.head_m[[0, -1]] == pytest.approx(
        whole.head_m[np.isin(whole.times_s, (7 * HOUR, 24 * HOUR))], abs=0.02
    )


def test_a_pump_keeps_its_speed_and_a_standby_pump_stays_off():
    text = PUMPED.replace("[END]", "[STATUS]\nPump Closed\n[CONTROLS]\nLINK Pump 1.2 AT TIME 5\n")
    network, raw = network_of(text), run_raw(text.encode())
    for hour in (3, 9):
        state = trace_of(network, whole_period(network, hour * HOUR)).state
        instant = trace_of(network, Scenario(hour * HOUR, hour * HOUR, state=state))
        assert instant.head_m[0] == pytest.approx(raw.heads[hour], abs=0.01)


@pytest.mark.parametrize("solver", [Solver.TIGHT, Solver.NEWER])
def test_a_fire_is_constant_whatever_the_default_pattern_and_leaves_nothing_behind(solver):
    network = network_of(PUMPED.replace("LPS", "LPS\n Demand Multiplier 2"))
    usual = Scenario(12 * HOUR, 12 * HOUR)
    fire = replace(usual, demand_factor=1.5, extra_demand_m3s={3: 0.01})
    with Evaluator(network, [usual, fire], solver=solver) as evaluator:
        drawn = [next(evaluator.follow(n)).demand_m3s[0, 3] for n in (0, 1, 0)]
    assert drawn == pytest.approx([0.0096, 0.0096 * 1.5 + 0.01, 0.0096])


def test_throttles_leave_nothing_behind():
    network = network_of(PUMPED)
    with Evaluator(network, [whole_period(network)]) as evaluator:
        before = evaluator.evaluate().values
        throttled = evaluator.evaluate(
            Variants(throttled=np.array([1]), added_loss=np.array([[900.0]]))
        )
        assert not np.allclose(throttled.values, before)
        assert np.array_equal(evaluator.evaluate().values, before)


@pytest.mark.parametrize("solver", [Solver.TIGHT, Solver.NODAL])
def test_days_that_start_from_each_others_states_make_one_run(solver):
    starts_s, state = (0, 24 * HOUR, 48 * HOUR), None
    days = [Scenario(start, start + 24 * HOUR, state_at_s=start + 24 * HOUR) for start in starts_s]
    raw = run_raw(PUMPED.replace("Duration 24", "Duration 72").encode())
    with Evaluator(network_of(PUMPED), days, solver=solver) as evaluator:
        for number, day in enumerate(days):
            outcomes = evaluator.evaluate(scenarios=(number,), start=state)
            state, during = (
                outcomes.state,
                (raw.times_s >= day.start_s) & (raw.times_s <= day.end_s),
            )
            lowest_m = outcomes.values[0, 0, evaluator.layout[Measure.LOWEST_HEAD]]
            assert lowest_m == pytest.approx(raw.heads[during].min(axis=0), abs=1e-3)


def test_a_long_run_reports_progress_and_can_be_interrupted():
    network, shares = network_of(PUMPED.replace("Duration 24", "Duration 100000")), []
    with (
        Evaluator(network, [whole_period(network)]) as evaluator,
        reporting(shares.append, threading.Event()),
        interruptible(lambda: len(shares) > 1),
        pytest.raises(Interrupted),
    ):
        evaluator.evaluate()
    assert len(shares) == 2


def test_a_failure_in_one_thread_ends_the_others():
    def work(item):
        while item:
            checkpoint(0)
        raise KeyError

    with pytest.raises(KeyError):
        in_parallel(work, [1, 0, 1], 3)
    with pytest.raises(KeyError):
        list(as_completed(work, [1, 0], 2, threading.Event()))


@pytest.mark.parametrize("solver", [Solver.NODAL, Solver.CONTINUING])
def test_an_empty_batch_on_several_threads_gives_no_outcomes(solver):
    space = wdsopt.sizing_example("two-loop").space
    none = Variants(space.largest_design[None][:0])
    with Evaluator(space.network, [Scenario()], space.choices, solver=solver, threads=2) as many:
        assert many.evaluate(none).solved.shape == (0, 1)


@pytest.mark.parametrize("solver", [Solver.TIGHT, Solver.NODAL])
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_batch_starts_time_zero_from_the_file_and_later_times_from_the_state(solver, order):
    network = network_of(PUMPED)
    raw, tank = run_raw(PUMPED.encode()), network.tanks[0].node
    state = trace_of(network, whole_period(network, 9 * HOUR)).state
    with Evaluator(network, [Scenario(), Scenario(9 * HOUR, 9 * HOUR)], solver=solver) as evaluator:
        values = evaluator.evaluate(scenarios=order, start=state).values[0]
    heads_m = values[:, evaluator.layout[Measure.LOWEST_HEAD]][:, tank]
    assert heads_m == pytest.approx(raw.heads[np.isin(raw.times_s, (0, 9 * HOUR)), tank][[*order]])


def test_two_parts_of_a_day_join_to_the_whole():
    network = example_network("net1")
    whole = trace_of(network, whole_period(network))
    first = trace_of(network, Scenario(0, 16 * HOUR, includes_end=False, state_at_s=16 * HOUR))
    second = trace_of(network, Scenario(16 * HOUR, 24 * HOUR, state=first.state))
    joined = whole.layout.joined(first.values, second.values)
    assert whole[Measure.DRAWDOWN] > 1 + max(first[Measure.DRAWDOWN], second[Measure.DRAWDOWN])
    for measure in set(Measure) - {Measure.MEAN_HEAD, Measure.MEAN_SQUARED_HEAD}:
        assert joined[whole.layout[measure]] == pytest.approx(whole[measure], rel=1e-3), measure
