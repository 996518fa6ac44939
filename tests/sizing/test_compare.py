import csv
import json
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from wdsopt.errors import InputError
from wdsopt.examples.sizing import sizing_example
from wdsopt.exports.folder import write_results
from wdsopt.exports.project import SavedProject, open_project, save_project
from wdsopt.needs.limits import Limits
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.sizing.compare.contenders import Contender, method_grid
from wdsopt.sizing.compare.result import Standings
from wdsopt.sizing.compare.seed_runs import SeedJob, SeedRun
from wdsopt.sizing.compare.study import compare_methods
from wdsopt.sizing.study import size_pipes

BUDGET = Budget(evaluations=1500)


def compare(problem=None, methods=("ga", "fan"), **options):
    options = {"engines": ["epanet"], "seeds": 3, "budget": BUDGET, "threads": 1, **options}
    return compare_methods(problem or sizing_example("two-loop"), methods, **options)


def essence(comparison):
    return [
        (one.label, one.seed, one.cost, one.design.tolist(), one.improvements[:, ::2].tolist())
        for one in comparison.trials
    ]


@pytest.fixture(scope="module")
def reference():
    return compare()


def stop_after(runs):
    stop = threading.Event()

    def watch(progress):
        if progress.detail and len(progress.detail.trials) >= runs:
            stop.set()

    return {"on_progress": watch, "stop": stop}


def test_each_run_is_the_one_that_size_pipes_makes_with_that_seed(reference):
    alone = size_pipes(
        reference.problem, method=GeneticAlgorithm(), engine="epanet", budget=BUDGET, seed=2
    )
    # A comparison keeps what the method found, though today's sizes are cheaper.
    assert reference.trials_of("ga")[1].design.tolist() == alone.alternatives[0].design.tolist()
    assert {trial.evaluations for trial in reference.trials} == {1500}
    assert reference.best.cost == min(trial.cost for trial in reference.trials)


def test_the_statistics_count_a_rejected_run_as_a_failure():
    def trial(cost, feasible, rows):
        return SeedRun("x", 0, cost, feasible, 200, 1.0, np.zeros(1), np.reshape(rows, (-1, 3)), "")

    standings = Standings(
        contenders=(Contender("x", "ga", {}, "auto"),),
        seeds=(1, 2, 3),
        budget=Budget(evaluations=200),
        trials=(
            trial(101.0, True, [[10, 0, 150], [100, 0, 101]]),
            trial(120.0, True, [[50, 0, 120]]),
            trial(90.0, False, []),
        ),
        target_cost=100.0,
        tolerance=0.01,
    )
    assert standings.summaries == (("x", 3, 2, 1, 101, 120, 110.5, np.inf, 1.0),)
    band = standings.band("x")
    at = np.searchsorted(band.spent, [20, 50, 100])
    np.testing.assert_equal(band.lower[at], [150, 120, 101])
    np.testing.assert_equal(band.median[at], [np.nan, 150, 120])


def test_a_script_without_a_main_guard_gets_the_same_from_processes(reference, tmp_path):
    script = tmp_path / "lesson.py"
    script.write_text(
        "from wdsopt.examples.sizing import sizing_example\n"
        "from wdsopt.search.budget import Budget\n"
        "from wdsopt.search.genetic import GeneticAlgorithm\n"
        "from wdsopt.sizing.compare.study import compare_methods\n"
        "class Mine(GeneticAlgorithm):\n"
        "    key = 'mine'\n"
        "print('once')\n"
        "result = compare_methods(sizing_example('two-loop'), [Mine(), 'fan'], seeds=3,\n"
        "    engines=['epanet'], budget=Budget(evaluations=1500), threads=2)\n"
        "print([trial.cost for trial in result.trials])\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert ran.stderr == ""
    assert ran.stdout.splitlines() == ["once", str([trial.cost for trial in reference.trials])]


def test_a_stopped_comparison_resumes_without_repeating_a_run(reference, tmp_path, monkeypatch):
    stopped = compare(keep=tmp_path, **stop_after(2))
    assert stopped.ending == "stopped"
    assert [(trial.label, trial.seed) for trial in stopped.trials] == [("ga", 1), ("fan", 1)]
    done, run = [], SeedJob.run
    monkeypatch.setattr(SeedJob, "run", lambda job, *more: done.append(job) or run(job, *more))
    resumed = compare(keep=tmp_path)
    assert (resumed.resumed_runs, len(done)) == (2, 4)
    assert essence(resumed) == essence(reference)


def test_a_damaged_run_is_done_again(tmp_path):
    first = compare(seeds=1, keep=tmp_path)
    next(tmp_path.iterdir()).write_text('{"cost": 4')
    again = compare(seeds=1, keep=tmp_path)
    assert again.resumed_runs == 1
    assert essence(again) == essence(first)


def test_runs_are_reused_only_for_the_same_problem_settings_and_budget(reference):
    def reused(**changes):
        return compare(
            **{"methods": ["ga"], **changes}, seeds=1, earlier=reference.trials
        ).resumed_runs

    assert reused() == 1
    assert reused(problem=replace(reference.problem, limits=Limits(31.0))) == 0
    assert reused(methods=[GeneticAlgorithm(elites=7)]) == 0
    assert reused(budget=Budget(evaluations=200)) == 0


def test_a_dask_cluster_that_loses_a_worker_gives_the_same(reference):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    slow = {"budget": Budget(evaluations=8000), "methods": ["ga"], "seeds": 8}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        lost = []

        def kill_a_busy_worker(progress):
            if progress.detail and progress.detail.trials and not lost:
                busy = max(client.processing().items(), key=lambda pair: len(pair[1]))
                nanny = next(n for n in cluster.workers.values() if n.worker_address == busy[0])
                psutil.Process(nanny.pid).kill()
                lost.extend(busy[1])

        address = cluster.scheduler_address
        on_cluster = compare(**slow, scheduler=address, on_progress=kill_a_busy_worker)
        assert lost

        stop = threading.Event()
        threading.Timer(1.0, stop.set).start()
        compare(budget=Budget(seconds=3600), seeds=1, scheduler=address, stop=stop)
        deadline = time.monotonic() + 60
        while any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()):
            assert time.monotonic() < deadline, "the stopped runs still hold the workers"
            time.sleep(0.1)
    assert essence(on_cluster) == essence(compare(**slow))


def test_a_setting_is_varied_in_the_methods_that_have_it():
    grid = method_grid(["ga", "fan"], ["population=20"], ["elites=1, 3"])
    assert [(one.key, one.population, getattr(one, "elites", None)) for one in grid] == [
        ("ga", 20, 1),
        ("ga", 20, 3),
        ("fan", 20, None),
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": []}, "at least one method"),
        ({"methods": ["ga", "ga"]}, "List it once"),
        ({"methods": ["gaa"]}, "no method 'gaa'"),
        ({"engines": ["fast"]}, "no engine 'fast'"),
        ({"seeds": 0}, "seeds must be 1 or more"),
        ({"methods": [GeneticAlgorithm(elites=500)]}, "ga, elites=500: There must be fewer"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        compare(**options)


def test_a_comparison_stopped_before_any_run_can_still_be_written(tmp_path):
    stop = threading.Event()
    stop.set()
    write_results(compare(stop=stop), tmp_path)
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["ending"], record["runs"], record["cost"]) == ("stopped", [], None)


def test_a_comparison_survives_a_project_file(reference, tmp_path):
    project = SavedProject(reference.problem.network, results={"compare": reference})
    opened = open_project(save_project(project, tmp_path / "lesson.wdsopt")).results["compare"]
    assert essence(opened) == essence(reference)
    assert opened.summaries == reference.summaries


def test_the_command_writes_its_tables_and_resumes(run_wdsopt, reference, tmp_path):
    flags = "--methods ga,fan --engine epanet --evaluations 1500 --threads 1 --target-cost 419000"
    run_wdsopt("compare", "two-loop", *flags.split(), "--seeds", 2, "--out", tmp_path)
    code, out, _ = run_wdsopt(
        "compare", "two-loop", *flags.split(), "--seeds", 3, "--out", tmp_path
    )
    assert code == 0
    assert "4 of the runs were already there" in out
    record = json.loads((tmp_path / "result.json").read_text())
    assert [run["cost"] for run in record["runs"]] == [trial.cost for trial in reference.trials]
    with (tmp_path / "summary.csv").open() as table:
        medians = {row["Method"]: float(row["Median"]) for row in csv.DictReader(table)}
    assert medians == {row.label: row.median for row in reference.summaries}
