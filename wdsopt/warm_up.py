"""Compile every kernel into numba's cache, by running each study briefly.

The dashboard does this in a process of its own, since compiling holds the GIL.
"""

import os

from wdsopt.backup.study import design_backup
from wdsopt.examples.backup import backup_example
from wdsopt.examples.registry import example_network
from wdsopt.examples.sizing import sizing_example
from wdsopt.examples.valves import valve_example
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.sizing.front.study import trace_front
from wdsopt.sizing.study import size_pipes
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.study import place_tanks
from wdsopt.valves.study import regulate_pressure


def warm_up() -> None:
    """Run each study briefly, in the order that a newcomer is likely to need them."""
    problem, brief = sizing_example("two-loop"), Budget(evaluations=300)
    size_pipes(problem, method=GeneticAlgorithm(), budget=brief, threads=1)
    size_pipes(problem, budget=brief, threads=1)
    size_pipes(problem, engine="epanet", budget=brief, threads=1)
    size_pipes(problem, engine="nodal", budget=brief, threads=1)
    place_tanks(TankProblem(example_network("two-loop")), threads=1)
    regulate_pressure(valve_example(), budget=brief, threads=1)
    design_backup(backup_example("two-loop"), budget=brief, threads=1)
    trace_front(problem, budget=brief, threads=1)
    size_pipes(problem, engine="dq-a", budget=brief, threads=1)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(19)  # the dashboard has priority
    warm_up()
