"""Choose the engine that a sizing problem is searched on."""

import numpy as np

from wdsopt.checking.epanet_engine import EpanetEngine, switches
from wdsopt.errors import InputError
from wdsopt.hydraulics.engine import Engine
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.hydraulics.loopflow.scope import refusal, unmodelled
from wdsopt.sizing.problem import SizingProblem

#: What the page calls each engine, by its name on the command line.
ENGINES = {"auto": "Automatic", "loop-flow": "Loop-flow solver", "epanet": "EPANET"}

_PUMPS_OFF_CURVE = "pumps that shut off or run below their curve"


def open_engine(problem: SizingProblem, wanted: str, threads: int) -> tuple[Engine, str]:
    """The engine, and a sentence that says why it is this one."""
    if wanted not in ENGINES:
        raise InputError(f"There is no engine '{wanted}'. Choose {', '.join(ENGINES)}.")
    if wanted == "epanet":
        return _on_epanet(problem, threads), "Solved with EPANET, as asked."
    missing = unmodelled(problem.conditions)
    if not missing:
        engine = LoopFlowEngine(problem.space.choices, problem.conditions, threads)
        if _keeps_pumping(engine, problem) or not problem.network.pumps:  # this compiles it
            return engine, "Searched with the loop-flow solver, which models the whole problem."
        engine.close()
        missing = _PUMPS_OFF_CURVE
    if wanted == "loop-flow":
        raise refusal(missing)
    note = f"Solved with EPANET, since the faster loop-flow solver does not model {missing}."
    return _on_epanet(problem, threads), note


def _on_epanet(problem: SizingProblem, threads: int) -> EpanetEngine:
    others = None
    if switches(problem.conditions):
        others = problem.loadings.confirming_conditions(problem.space.network)
    return EpanetEngine(problem.space.choices, problem.conditions, threads, others)


def _keeps_pumping(engine: Engine, problem: SizingProblem) -> bool:
    """If a pump stops with the widest or with middling pipes, good designs may well stop it too."""
    largest = problem.space.largest_design
    return bool(np.isfinite(engine.violations(np.array([largest, largest // 2]))).all())
