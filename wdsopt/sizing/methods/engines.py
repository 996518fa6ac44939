"""Choose the engine that a sizing problem is searched on."""

import numpy as np

from wdsopt.hydraulics.engine import Engine
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.hydraulics.loopflow.scope import refusal, unmodelled
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.needs import solver_choice
from wdsopt.needs.engines import EpanetEngine, NodalEngine
from wdsopt.sizing.problem.definition import SizingProblem

#: What the page calls each engine, by its name on the command line.
ENGINES = {"auto": "Automatic", "loop-flow": "Loop-flow solver"} | solver_choice.ENGINES

_PUMPS_OFF_CURVE = "pumps that shut off or run below their curve"


def open_engine(problem: SizingProblem, wanted: str, threads: int) -> tuple[Engine, str]:
    """Open the engine, and return it with a sentence that says why it was chosen."""
    solver_choice.require_known(wanted, ENGINES)
    if wanted in ("auto", "loop-flow"):
        if not (missing := beyond_loop_flow(problem)):
            engine = LoopFlowEngine(problem.space.choices, problem.conditions, threads)
            if _keeps_pumping(engine, problem) or not problem.network.pumps:  # this compiles it
                return engine, "Searched with the loop-flow solver, which models the whole problem."
            engine.close()
        if wanted == "loop-flow":
            raise refusal(missing or _PUMPS_OFF_CURVE)
    solver, note = problem.loadings.choose_solver(wanted)
    kind = NodalEngine if solver is Solver.NODAL else EpanetEngine
    return kind(problem.loadings, problem.space.network, problem.space.choices, threads), note


def beyond_loop_flow(problem: SizingProblem) -> str | None:
    """Name what the loop-flow solver cannot model in this problem, or return None."""
    return "a fire at every hydrant" if problem.fire_flow else unmodelled(problem.conditions)


def _keeps_pumping(engine: Engine, problem: SizingProblem) -> bool:
    """Whether all pumps run with the largest and with mid-sized pipes.

    If not, good designs may well stop a pump too.
    """
    largest = problem.space.largest_design
    return bool(np.isfinite(engine.violations(np.array([largest, largest // 2]))).all())
