"""Run several methods with several seeds, each at the same budget."""

import math
import threading
from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import closing
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from wdsopt.errors import InputError
from wdsopt.network.connectivity import require_demand
from wdsopt.search.budget import Budget, thread_count
from wdsopt.search.discrete import DiscreteMethod
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings, choose
from wdsopt.sizing.compare.contenders import contender
from wdsopt.sizing.compare.result import Comparison, Standings
from wdsopt.sizing.compare.seed_runs import SeedJob, SeedRun, fingerprint, load_run, save_run
from wdsopt.sizing.compare.workers import open_workers
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import checked_design
from wdsopt.sizing.study import require_engine

DEFAULT_RUN_BUDGET = Budget(evaluations=50_000)
DEFAULT_SEEDS = 5
DEFAULT_TOLERANCE = 0.05
_MAX_RUNS = 100_000
_POLL_INTERVAL_S = 0.1


class _Compare(Settings):
    key = "compare"


def compare_methods(
    problem: SizingProblem,
    methods: Sequence[DiscreteMethod | str],
    *,
    engines: Sequence[str] = ("auto",),
    seeds: int = DEFAULT_SEEDS,
    budget: Budget | None = None,
    seed: int = 1,
    target_cost: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    threads: int | None = None,
    scheduler: str | None = None,
    keep: str | PathLike[str] | None = None,
    earlier: Iterable[SeedRun] = (),
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> Comparison:
    """Run each sizing method on each engine with several seeds, all at the same budget.

    Parameters
    ----------
    problem
        The problem that every run solves.
    methods
        The methods to compare. A name, such as "ga", means that method with its defaults.
    engines
        The solvers to run each method on, as in `size_pipes`.
    seeds
        The number of runs of each method on each engine.
    budget
        The budget of each run. None allows 50,000 evaluations.
    seed
        The first seed. The others count up from it.
    target_cost
        The cost that a successful run must reach. None takes the cheapest that any run finds.
    tolerance
        The share by which a successful run may exceed the target. 0.05 means 5 %.
    threads
        The number of runs at once, each on one core in a local process. None uses every core.
    scheduler
        The address of a Dask scheduler, whose cluster then does all the runs.
    keep
        A folder in which finished runs are saved. Those found there are not run again.
    earlier
        The `trials` of an earlier comparison. Those with the same inputs are not run again.
    on_progress
        Called with a `Progress` after each finished run.
    stop
        Setting this event ends the comparison with the runs that have finished.

    Returns
    -------
    Comparison
        The runs, their statistics and the cheapest feasible design.

    Raises
    ------
    InputError
        If a method or engine is unknown, unsuitable or listed twice, a number is out of range,
        there would be over 100,000 runs, `keep` cannot be written, or the workers cannot be reached
        or are lost.
    """
    run, folder = Run(None, seed, on_progress, stop), Path(keep) if keep else None
    budget = DEFAULT_RUN_BUDGET if budget is None or budget.is_unlimited else budget
    _require_in_range(seeds, target_cost, tolerance)
    jobs = _plan(problem, methods, engines, range(seed, seed + seeds), budget)
    standings = Standings(
        contenders=tuple(job.contender for job in jobs if job.seed == seed),
        seeds=tuple(range(seed, seed + seeds)),
        budget=budget,
        trials=(),
        target_cost=target_cost,
        tolerance=tolerance,
    )
    done = _finished_before(jobs, earlier, folder)
    resumed_runs = len(done)
    with run.off_the_clock("Starting the first runs"):
        waiting = [job for job in jobs if job.fingerprint not in done]
    if done:
        standings = _report(run, standings, jobs, done)
    with closing(_run_jobs(waiting, thread_count(threads), scheduler, run)) as finished:
        for trial in finished:
            done[trial.fingerprint] = trial
            run.spend(trial.evaluations)
            if folder:
                save_run(trial, folder)
            standings = _report(run, standings, jobs, done)
    with run.off_the_clock("Checking the best design with EPANET"):
        winner = _cheapest(standings)
        totals: dict[str, Any] = {
            "evaluations": sum(trial.evaluations for trial in standings.trials),
            "seconds": math.fsum(trial.seconds for trial in standings.trials),
        }
        return Comparison(
            **vars(replace(standings)),  # a copy, without what it has cached
            **run.outcome(_Compare(), winner is not None) | totals,
            problem=problem,
            best=checked_design(problem, winner.design) if winner else None,
            resumed_runs=resumed_runs,
        )


def _require_in_range(seeds: int, target_cost: float | None, tolerance: float) -> None:
    if seeds < 1:
        raise InputError(f"The number of seeds must be 1 or more, not {seeds}.")
    if target_cost is not None and not 0 <= target_cost < math.inf:
        raise InputError(f"The target cost must be 0 or more, not {target_cost}.")
    if not 0 <= tolerance < math.inf:
        raise InputError("The tolerance on the target cost must be 0 or more.")


def _plan(
    problem: SizingProblem,
    methods: Sequence[DiscreteMethod | str],
    engines: Sequence[str],
    seeds: range,
    budget: Budget,
) -> list[SeedJob]:
    """List the jobs seed by seed, so that a comparison that is stopped early is still fair."""
    methods = [methods] if isinstance(methods, str) else methods
    engines = [engines] if isinstance(engines, str) else engines
    chosen = [choose(METHODS, one) if isinstance(one, str) else one for one in methods]
    entries = [
        (method, contender(method, engine, name_engine=len(engines) > 1))
        for method in chosen
        for engine in engines
    ]
    if not entries:
        raise InputError("Choose at least one method and one engine to compare.")
    if len(entries) * len(seeds) > _MAX_RUNS:
        raise InputError(f"That is over the limit of {_MAX_RUNS:,} runs. Use fewer seeds.")
    label, times = Counter(one.label for _, one in entries).most_common(1)[0]
    if times > 1:
        raise InputError(f"'{label}' is in the comparison {times} times. List it once.")
    for method, one in entries:
        require_engine(problem, one.engine, method)
    require_demand(problem.network, has_fire=problem.has_fire)
    shared = fingerprint(problem, budget)
    return [
        SeedJob(problem, method, one, budget, seed, fingerprint(shared, identity, seed))
        for seed in seeds
        for method, one in entries
        for identity in [(type(method).__qualname__, one.method, one.settings, one.engine)]
    ]


def _finished_before(
    jobs: list[SeedJob], earlier: Iterable[SeedRun], folder: Path | None
) -> dict[str, SeedRun]:
    known, done = {trial.fingerprint: trial for trial in earlier}, {}
    for job in jobs:
        trial = known.get(job.fingerprint) or (load_run(job, folder) if folder else None)
        if trial:
            done[job.fingerprint] = replace(trial, label=job.contender.label)
    return done


def _run_jobs(
    jobs: list[SeedJob], threads: int, scheduler: str | None, run: Run
) -> Generator[SeedRun, None, None]:
    """Yield each run as it ends, until the user stops. No run starts while the caller pauses."""
    if not jobs or run.is_stopped:
        return
    waiting = iter(jobs)
    running: dict[Future[SeedRun | None], SeedJob] = {}
    try:
        with open_workers(min(threads, len(jobs)), scheduler) as workers:
            while not run.is_stopped:
                for job in islice(waiting, workers.capacity - len(running)):
                    running[workers.submit(job)] = job
                if not running:
                    return
                for future in wait(running, _POLL_INTERVAL_S, FIRST_COMPLETED).done:
                    if trial := _outcome(future, running.pop(future)):
                        yield trial
    except (BrokenExecutor, CancelledError) as error:
        if not run.is_stopped:  # Ctrl-C ends a worker that is still starting
            raise InputError(
                "The comparison lost its workers. Run it again to resume from the finished runs."
            ) from error


def _outcome(future: "Future[SeedRun | None]", job: SeedJob) -> SeedRun | None:
    try:
        return future.result()
    except InputError as error:
        raise InputError(f"{job.contender.label}: {error}") from None


def _report(
    run: Run, standings: Standings, jobs: list[SeedJob], done: dict[str, SeedRun]
) -> Standings:
    trials = tuple(done[job.fingerprint] for job in jobs if job.fingerprint in done)
    standings = replace(standings, trials=trials)
    winner = _cheapest(standings)
    run.report(
        winner.cost if winner else None,
        detail=standings,
        status=f"{len(trials):,} of {len(jobs):,} runs done",
        fraction=len(trials) / len(jobs),
    )
    return standings


def _cheapest(standings: Standings) -> SeedRun | None:
    feasible = (trial for trial in standings.trials if trial.feasible)
    return min(feasible, key=lambda trial: trial.cost, default=None)
