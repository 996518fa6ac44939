import pytest

from wdsopt.errors import InputError
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.run import Run
from wdsopt.search.settings import choose


def test_the_clock_stands_still_while_a_viewer_blocks(monkeypatch):
    now = [1.0]
    monkeypatch.setattr("wdsopt.search.run.time.perf_counter", lambda: now[0])

    def block_for_a_minute(_):
        now[0] += 60

    run = Run(Budget(seconds=10), 1, block_for_a_minute)
    now[0] += 2
    run.report(5.0)
    assert run.seconds == 2
    assert not run.is_over


def test_a_long_history_is_thinned_and_keeps_both_ends():
    run = Run()
    for step in range(5000):
        run.report(-step)
    history = run.outcome(GeneticAlgorithm(), True)["history"]
    assert 300 <= len(history) <= 601
    assert (history[0].step, history[-1].step) == (1, 5000)


def test_settings_are_read_from_text():
    method = choose({"ga": GeneticAlgorithm}, "ga", ["population = 20", "stop-after=none"])
    assert (method.population, method.stop_after) == (20, None)


@pytest.mark.parametrize(
    "assignment",
    ["populaton=20", "population=many", "population=1", "crossover_rate=nan", "penalty=inf"],
)
def test_a_bad_setting_is_named(assignment):
    with pytest.raises(InputError, match=assignment.partition("=")[0]):
        choose({"ga": GeneticAlgorithm}, "ga", [assignment])


@pytest.mark.parametrize(
    ("asked_s", "outside_s", "search_s"), [(30, 3, 30), (30, 14, 20), (120, 30, 108), (5, 60, 2)]
)
def test_slow_checks_shorten_the_search_so_that_the_run_ends_in_time(asked_s, outside_s, search_s):
    run = Run(Budget(seconds=asked_s))
    run.leave_time(outside_s)
    assert run.budget.seconds == search_s
    assert run.has_time_for(asked_s) and not run.has_time_for(asked_s + 25)
