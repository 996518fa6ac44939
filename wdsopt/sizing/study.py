"""Size a network's pipes."""

import threading
from contextlib import closing
from typing import Any

import numpy as np

from wdsopt.checking.check import CHECKS_PER_RUN
from wdsopt.checking.solver_choice import require_known
from wdsopt.errors import InputError
from wdsopt.network.connectivity import require_demand
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget, thread_count
from wdsopt.search.discrete import Archive, DiscreteMethod
from wdsopt.search.generations import Generational
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run
from wdsopt.sizing.checking.confirm import confirm, no_worse_than_unchanged
from wdsopt.sizing.checking.purposes import purposes
from wdsopt.sizing.diagnosis.obstacles import is_hopeless
from wdsopt.sizing.diagnosis.unfixable import within_reach
from wdsopt.sizing.methods.engines import ENGINES, open_engine
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.registry import DEFAULT_METHOD, METHODS
from wdsopt.sizing.methods.variants.kinds import VARIANTS, refusal
from wdsopt.sizing.methods.variants.objective import VariantObjective, without_loop_genes
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, SizingResult, checked_design

DEFAULT_BUDGET = Budget(seconds=10)
_FIRE_WORK_A_SECOND, _FIRES_A_STEP, _MOST_DEFAULT_SECONDS = 50_000, 6, 120
#: What the page calls each engine and each ΔQ variant, by its name on the command line.
ALL_ENGINES = {**ENGINES, **{key: variant.title for key, variant in VARIANTS.items()}}


def size_pipes(
    problem: SizingProblem,
    *,
    method: DiscreteMethod | None = None,
    engine: str = "auto",
    budget: Budget | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> SizingResult:
    """Search for the cheapest design that meets the limits, and confirm it with EPANET.

    The budget is ten seconds, or more for a town's hydrants, unless it is given or the method has a
    number of generations.
    Setting `stop` ends the search with the best so far. If leaving the network alone is an option
    and meets the limits, the result is never infeasible and never dearer. Hydrants that no pipe can
    help, and in a reinforcement such junctions too, are kept no worse than today while the rest are
    cured.
    """
    method = method or METHODS[default_method(engine)]()
    return search_sizes(problem, method, engine, budget, seed, threads, on_progress, stop)


def search_sizes(
    problem: SizingProblem,
    method: DiscreteMethod,
    engine: str,
    budget: Budget | None,
    seed: int | None,
    threads: int | None,
    on_progress: OnProgress | None,
    stop: threading.Event | None,
    or_unchanged: bool = True,
) -> SizingResult:
    """A comparison wants what the method found, even where today's network is better."""
    require_engine(problem, engine, method)
    if (budget is None or budget.is_unlimited) and not getattr(method, "generations", None):
        budget = default_budget(problem)
    if on_progress and engine in VARIANTS:
        on_progress = _showing_pipes_alone(on_progress, problem)
    run, threads = Run(budget, seed, on_progress, stop), thread_count(threads)
    begin(problem, run)
    asked = problem
    if or_unchanged and engine not in VARIANTS:
        with run.off_the_clock("Looking for what no pipe can cure"):
            problem = within_reach(asked)
    with run.off_the_clock("Compiling the solver"):
        objective, engine_note = _open_objective(problem, engine, threads)
        has_no_answer = is_hopeless(problem)
    with closing(objective.engine):
        archive = objective.largest_alone(run) if has_no_answer else method.search(objective, run)
        with run.off_the_clock("Checking the design with EPANET"):
            if isinstance(objective, VariantObjective):
                answer = _variant_answer(objective, archive)
            else:
                checked = confirm(objective, archive, run)
                checked = no_worse_than_unchanged(checked) if or_unchanged else checked
                answer = _confirmed_answer(checked, archive, engine_note)
                if problem.is_reinforcement and checked.feasible and or_unchanged:
                    answer["purposes"] = purposes(objective, checked.design)
                if problem is not asked:
                    answer |= vars(checked_design(asked, checked.design))
                    answer["meets_the_rest"] = checked.feasible and not answer["check"].feasible
            outcome = run.outcome(method, answer["check"].feasible)
            return SizingResult(**answer, **outcome, engine=objective.engine.name)


def default_budget(problem: SizingProblem) -> Budget:
    if not problem.fire_flow:
        return DEFAULT_BUDGET
    hydrants = len(problem.fire_flow.flows_m3s(problem.network))
    return Budget(seconds=fire_search_seconds(hydrants, problem.network))


def fire_search_seconds(hydrants: int, network: Network) -> int:
    """Longer where each design is tried at hundreds of hydrants, after days of simulation."""
    assert DEFAULT_BUDGET.seconds
    solves = hydrants + _FIRES_A_STEP * network.times.duration_s // network.times.hydraulic_step_s
    more = solves * len(network.links) // _FIRE_WORK_A_SECOND
    return int(min(DEFAULT_BUDGET.seconds + more, _MOST_DEFAULT_SECONDS))


def begin(problem: SizingProblem, run: Run) -> None:
    """Simulate today's network, and so learn how much time the checks need."""
    require_demand(problem.network, has_fire=problem.has_fire)
    with run.off_the_clock("Simulating today's network"):
        run.leave_time(CHECKS_PER_RUN * problem.loadings.check_seconds)


def default_method(engine: str) -> str:
    """The variants are there to be watched under a GA."""
    return GeneticAlgorithm.key if engine in VARIANTS else DEFAULT_METHOD


def require_engine(problem: SizingProblem, engine: str, method: DiscreteMethod) -> None:
    """Refuse an unknown engine, or a variant that suits neither the problem nor the method."""
    require_known(engine, ALL_ENGINES)
    variant = VARIANTS.get(engine)
    if variant and (reason := refusal(problem, variant)):
        raise InputError(reason)
    if variant and variant.has_loop_genes and not isinstance(method, Generational):
        genetic = ", ".join(key for key, one in METHODS.items() if issubclass(one, Generational))
        raise InputError(
            f"Variant {variant.letter} adds a gene for each loop, so it needs a genetic "
            f"algorithm. Choose the method {genetic}."
        )


def _showing_pipes_alone(on_progress: OnProgress, problem: SizingProblem) -> OnProgress:
    decisions = len(problem.space.option_counts)
    return lambda progress: on_progress(without_loop_genes(progress, decisions))


def _open_objective(
    problem: SizingProblem, engine: str, threads: int
) -> tuple[SizingObjective, str]:
    if engine in VARIANTS:
        return VariantObjective(problem, VARIANTS[engine]), ""
    solver, note = open_engine(problem, engine, threads)
    return SizingObjective(problem, solver, threads), note


def _confirmed_answer(checked: CheckedDesign, archive: Archive, note: str) -> dict[str, Any]:
    others = (c for c in archive.candidates if not np.array_equal(c.design, checked.design))
    return {**vars(checked), "engine_note": note, "alternatives": tuple(others)}


def _variant_answer(objective: VariantObjective, archive: Archive) -> dict[str, Any]:
    """The variant's own best, even if EPANET rejects it: that is the lesson."""
    best, *others = objective.pipe_candidates(archive)
    checked = checked_design(objective.problem, best.design)
    gap_m = objective.pressure_gap_m(archive.best.design, checked)
    return {
        **vars(checked),
        "engine_note": objective.note(best, checked, gap_m),
        "alternatives": tuple(others),
        "pressure_gap_m": gap_m,
    }
