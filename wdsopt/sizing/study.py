"""Size a network's pipes."""

import threading
from contextlib import closing
from typing import Any

import numpy as np

from wdsopt.errors import InputError
from wdsopt.needs.check import CHECKS_PER_RUN
from wdsopt.needs.days import judged_days
from wdsopt.needs.solver_choice import require_known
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
from wdsopt.sizing.diagnosis.unfixable import ease_unfixable
from wdsopt.sizing.methods.engines import ENGINES, open_engine
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.registry import DEFAULT_METHOD, METHODS
from wdsopt.sizing.methods.variants.kinds import VARIANTS, refusal
from wdsopt.sizing.methods.variants.objective import VariantObjective, without_loop_genes
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, SizingResult, checked_design
from wdsopt.units import DAY_S

DEFAULT_BUDGET = Budget(seconds=10)
_LINK_SOLVES_PER_SECOND, _FIRES_PER_STEP, _MAX_DEFAULT_SECONDS = 50_000, 6, 120
#: The label of each engine and ΔQ variant, by its name on the command line.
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
    """Search for the cheapest design that meets the limits, and check it with EPANET.

    If leaving the network unchanged is an option and meets the limits, the result is never
    infeasible and never costs more. Hydrants that no pipe can help, and in a reinforcement such
    junctions too, are kept no worse than today while the limits are met elsewhere.

    Parameters
    ----------
    problem
        The network, the catalogue, the limits and the pipes that may change.
    method
        `Auto`, `GeneticAlgorithm`, `Fan`, `Ganeo` or `Ivetic`. None takes `Auto`, or
        `GeneticAlgorithm` on a ΔQ variant.
    engine
        The solver for the search. It is "loop-flow", "nodal", "epanet", or "auto", which takes the
        first of these that models the problem correctly. "dq-a" to "dq-d" are the ΔQ variants for
        teaching, whose best design is returned even if EPANET rejects it.
    budget
        The time and evaluations. None allows 10 s, or up to 120 s with a fire flow or tanks on a
        large network. With a number of `generations`, None sets no limit.
    seed
        Seed of the random numbers. None draws one, which the result records.
    threads
        The number of threads. None uses one per core.
    on_progress
        Called with a `Progress` after each step of the search.
    stop
        Setting this event ends the search with the best design found so far.

    Returns
    -------
    SizingResult
        The best design found, feasible or not.

    Raises
    ------
    InputError
        If the network has no demand, `seed` or `threads` is out of range, the engine is unknown, or
        the engine or method does not suit the problem.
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
    fall_back_on_today: bool = True,
) -> SizingResult:
    """Run the search of `size_pipes`.

    With `fall_back_on_today` false, the limits are not eased and today's network never replaces the
    method's own best design. A comparison of methods needs that.
    """
    require_engine(problem, engine, method)
    if (budget is None or budget.is_unlimited) and not getattr(method, "generations", None):
        budget = default_budget(problem)
    if on_progress and engine in VARIANTS:
        on_progress = _hiding_loop_genes(on_progress, problem)
    run, threads = Run(budget, seed, on_progress, stop), thread_count(threads)
    begin(problem, run)
    asked = problem
    if fall_back_on_today and engine not in VARIANTS:
        with run.off_the_clock("Looking for what no pipe can cure"):
            problem = ease_unfixable(asked)
    with run.off_the_clock("Compiling the solver"):
        objective, engine_note = _open_objective(problem, engine, threads)
        is_infeasible = is_hopeless(problem)
    with closing(objective.engine):
        archive = objective.largest_alone(run) if is_infeasible else method.search(objective, run)
        with run.off_the_clock("Checking the design with EPANET"):
            if isinstance(objective, VariantObjective):
                answer = _variant_fields(objective, archive)
            else:
                checked = confirm(objective, archive, run)
                checked = no_worse_than_unchanged(checked) if fall_back_on_today else checked
                answer = _confirmed_fields(checked, archive, engine_note)
                if problem.is_reinforcement and checked.feasible and fall_back_on_today:
                    answer["purposes"] = purposes(objective, checked.design)
                if problem is not asked:
                    answer |= vars(checked_design(asked, checked.design))
                    answer["meets_the_rest"] = checked.feasible and not answer["check"].feasible
            outcome = run.outcome(method, answer["check"].feasible)
            return SizingResult(**answer, **outcome, engine=objective.engine.name)


def default_budget(problem: SizingProblem) -> Budget:
    fire_flow = problem.fire_flow
    if not (fire_flow or judged_days(problem.network)):
        return DEFAULT_BUDGET
    hydrants = len(fire_flow.flows_m3s(problem.network)) if fire_flow else 0
    return Budget(seconds=search_seconds(hydrants, problem.network))


def search_seconds(hydrants: int, network: Network) -> int:
    """The default search time on a town. It grows with hydrants, time steps and links."""
    assert DEFAULT_BUDGET.seconds
    judged_s = max(network.times.duration_s, judged_days(network) * DAY_S)
    solves = hydrants + _FIRES_PER_STEP * judged_s // network.times.hydraulic_step_s
    more = solves * len(network.links) // _LINK_SOLVES_PER_SECOND
    return int(min(DEFAULT_BUDGET.seconds + more, _MAX_DEFAULT_SECONDS))


def begin(problem: SizingProblem, run: Run) -> None:
    """Simulate today's network, and reserve time in the run for the final checks."""
    require_demand(problem.network, has_fire=problem.has_fire)
    with run.off_the_clock("Simulating today's network"):
        run.leave_time(CHECKS_PER_RUN * problem.loadings.check_seconds)


def default_method(engine: str) -> str:
    """The default method's key. The ΔQ variants are meant to be studied with a GA."""
    return GeneticAlgorithm.key if engine in VARIANTS else DEFAULT_METHOD


def require_engine(problem: SizingProblem, engine: str, method: DiscreteMethod) -> None:
    """Reject an unknown engine, or a ΔQ variant that does not suit the problem or the method."""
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


def _hiding_loop_genes(on_progress: OnProgress, problem: SizingProblem) -> OnProgress:
    decisions = len(problem.space.option_counts)
    return lambda progress: on_progress(without_loop_genes(progress, decisions))


def _open_objective(
    problem: SizingProblem, engine: str, threads: int
) -> tuple[SizingObjective, str]:
    if engine in VARIANTS:
        return VariantObjective(problem, VARIANTS[engine]), ""
    solver, note = open_engine(problem, engine, threads)
    return SizingObjective(problem, solver, threads), note


def _confirmed_fields(checked: CheckedDesign, archive: Archive, note: str) -> dict[str, Any]:
    others = (c for c in archive.candidates if not np.array_equal(c.design, checked.design))
    return {**vars(checked), "engine_note": note, "alternatives": tuple(others)}


def _variant_fields(objective: VariantObjective, archive: Archive) -> dict[str, Any]:
    """The result fields for the variant's best design, even if EPANET rejects it.

    The variants exist to show that error.
    """
    best, *others = objective.pipe_candidates(archive)
    checked = checked_design(objective.problem, best.design)
    gap_m = objective.pressure_gap_m(archive.best.design, checked)
    return {
        **vars(checked),
        "engine_note": objective.note(best, checked, gap_m),
        "alternatives": tuple(others),
        "pressure_gap_m": gap_m,
    }
