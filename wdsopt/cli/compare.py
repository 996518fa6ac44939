"""`wdsopt compare`."""

from functools import partial
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from wdsopt.cli import options
from wdsopt.cli.declared import with_flags
from wdsopt.cli.problem_flags import ProblemFlags
from wdsopt.cli.running import hand_over, watching
from wdsopt.exports.studies.compare import success_rule, summary_table
from wdsopt.search.budget import Budget
from wdsopt.sizing.compare.contenders import method_grid
from wdsopt.sizing.compare.result import Comparison
from wdsopt.sizing.compare.study import DEFAULT_SEEDS, DEFAULT_TOLERANCE, compare_methods
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.study import ALL_ENGINES

_flag = partial(options.flag, panel="Comparison")


@with_flags
def compare(
    *,
    flags: ProblemFlags,
    out: options.Out,
    methods: Annotated[str, _flag("A,B", "Search methods to compare.")] = ",".join(METHODS),
    engine: Annotated[
        str, _flag("A,B", f"Hydraulic solvers to compare: {', '.join(ALL_ENGINES)}.")
    ] = "auto",
    vary: Annotated[
        list[str] | None,
        _flag("NAME=A,B", "Compare values of a setting, such as population=20,50,100."),
    ] = None,
    seeds: Annotated[
        int, _flag("N", "Runs of each method, each with its own seed.")
    ] = DEFAULT_SEEDS,
    seed: Annotated[int, _flag("N", "Seed of the first run. The others count up from it.")] = 1,
    target_cost: Annotated[
        float | None,
        _flag("COST", "Cost that a run must reach to succeed. By default, the lowest found."),
    ] = None,
    tolerance: Annotated[
        float, _flag("PERCENT", "How far above the target cost a run still succeeds.")
    ] = 100 * DEFAULT_TOLERANCE,
    scheduler: Annotated[
        str | None, _flag("ADDRESS", "Run on the Dask cluster at this address.")
    ] = None,
    budget_flags: options.SearchBudget,
    threads: options.Threads = None,
    settings: options.Set = None,
) -> None:
    """Compare pipe sizing methods over several seeds.

    The limits on time and evaluations apply to each run. To resume, repeat the command.
    """
    problem = flags.problem()
    chosen = method_grid(_listed(methods), settings or (), vary or ())
    budget = Budget(**budget_flags.read())
    options.prepare_out(out, *flags.inputs)
    with watching("Comparing") as watch:
        result = compare_methods(
            problem,
            chosen,
            engines=_listed(engine),
            seeds=seeds,
            budget=budget,
            seed=seed,
            target_cost=target_cost,
            tolerance=tolerance / 100,
            threads=threads,
            scheduler=scheduler,
            keep=out / "runs",
            **watch,
        )
    _print_summary(result)
    hand_over(result, out, feasible=result.feasible)


def _listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _print_summary(result: Comparison) -> None:
    summary, units = summary_table(result), result.problem.network.units
    first, *others = summary.headings(units)
    columns = (Column(heading, justify="right") for heading in others)
    table = Table(first, *columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for label, *numbers in summary.rows(units):
        table.add_row(Text(str(label)), *("none" if n is None else f"{n:,}" for n in numbers))
    Console(width=1000).print(table)  # a narrow terminal may wrap, but must not cut, a figure
    typer.echo(f"Success: {success_rule(result)}.")
    if result.resumed_runs:
        typer.echo(f"{result.resumed_runs:,} of the runs were already there, and were kept.")
