"""`wdsopt size`."""

from typing import Annotated

from wdsopt.cli import options
from wdsopt.cli.declared import with_flags
from wdsopt.cli.problem_flags import ProblemFlags
from wdsopt.cli.running import hand_over, print_notes, quitting_on_interrupt, watching
from wdsopt.search.settings import choose
from wdsopt.sizing.diagnosis.obstacles import easing_could_help
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.result import SizingResult
from wdsopt.sizing.study import ALL_ENGINES, default_method, require_engine, size_pipes

_NO_WORSE_HINT = (
    "Where today's network breaks a limit too, --no-worse-than-today asks only for no worse."
)

Method = Annotated[
    str | None,
    options.flag(
        "NAME",
        f"Search method: {', '.join(METHODS)}. By default auto, or ga on a dq engine.",
        options.SEARCH,
    ),
]
Engine = Annotated[str, options.engine_flag(ALL_ENGINES)]


@with_flags
def size(
    *,
    flags: ProblemFlags,
    out: options.Out,
    method: Method = None,
    engine: Engine = "auto",
    search_flags: options.SearchFlags,
    settings: options.Set = None,
) -> None:
    """Find the cheapest pipe sizes that meet the limits.

    Ctrl-C stops early and keeps the best design so far.
    """
    method = method or default_method(engine)
    problem, chosen = flags.problem(), choose(METHODS, method, settings or ())
    search = search_flags.arguments()
    require_engine(problem, engine, chosen)
    options.prepare_out(out, *flags.inputs)
    with watching("Sizing") as watch:
        result = size_pipes(problem, method=chosen, engine=engine, **search, **watch)
    with quitting_on_interrupt("Looking for the cause"):
        could_help = _no_worse_could_help(result)
    if could_help and not flags.no_worse_than_today:
        print_notes([_NO_WORSE_HINT])
    hand_over(result, out, feasible=result.feasible)


def _no_worse_could_help(result: SizingResult) -> bool:
    return easing_could_help(result.obstacles) and not (
        result.problem.network.is_unsized or result.meets_the_rest
    )
