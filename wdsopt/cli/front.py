"""`wdsopt front`."""

from typing import Annotated

import typer

from wdsopt.cli import options
from wdsopt.cli.declared import with_flags
from wdsopt.cli.problem_flags import ProblemFlags
from wdsopt.cli.running import hand_over, watching
from wdsopt.errors import InputError
from wdsopt.sizing.front.study import trace_front
from wdsopt.sizing.methods.engines import ENGINES

MaxCost = Annotated[
    float | None,
    options.flag("COST", "Export the most resilient design within this cost.", options.PIPES),
]
Engine = Annotated[str, options.engine_flag(ENGINES)]


@with_flags
def front(
    *,
    flags: ProblemFlags,
    out: options.Out,
    max_cost: MaxCost = None,
    engine: Engine = "auto",
    search_flags: options.SearchFlags,
) -> None:
    """Trace the trade-off between pipe cost and resilience (the Pareto front).

    Ctrl-C stops early and keeps the designs found so far.
    """
    if max_cost is not None and not max_cost >= 0:
        raise InputError(f"--max-cost must be 0 or more, not {max_cost:g}.")
    problem = flags.problem()
    search = search_flags.arguments()
    options.prepare_out(out, *flags.inputs)
    with watching("Tracing the front") as watch:
        result = trace_front(problem, engine=engine, **search, **watch)
    affordable = len(result.front)
    if affordable and max_cost is not None:
        affordable = int((result.front.costs <= max_cost).sum())
        result = result.choose(max(affordable - 1, 0))
        if not affordable:
            typer.echo(f"No design was found within {max_cost:,.0f}; the cheapest is exported.")
    hand_over(result, out, feasible=result.feasible and affordable > 0)
