"""`wdsopt valves`."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wdsopt.cli import options
from wdsopt.cli.id_lists import read_pipes
from wdsopt.cli.running import hand_over, watching
from wdsopt.errors import InputError
from wdsopt.examples.valves import has_valve_example, valve_example
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget
from wdsopt.search.settings import choose
from wdsopt.units import Quantity
from wdsopt.valves.input_tables import PressureTable, read_pressures, read_valve_pipes
from wdsopt.valves.methods import DEFAULT_METHOD, METHODS
from wdsopt.valves.problem import USUAL_TARGET_PRESSURE_M, ValveProblem, open_pipes
from wdsopt.valves.study import regulate_pressure, suggest_valves

Pipes = Annotated[
    list[str] | None,
    options.flag(
        "IDS|FILE",
        "Pipes that get a valve: ids such as 1,2,7, tag:NAME, or a table with a Pipe column.",
        "Valves",
        "--valves",
    ),
]
Suggest = Annotated[
    int | None,
    options.flag("K", "Find the best K pipes for valves, among --valves if given.", "Valves"),
]
Interval = Annotated[
    int, options.flag("MINUTES", "Time between changes of the valve openings.", "Valves")
]
Target = Annotated[
    str | None, options.flag("P", "Pressure to aim for at the junctions.", options.LIMITS)
]
Table = Annotated[
    Path | None,
    options.flag(
        "FILE", "Table of target, minimum and maximum pressures by junction.", options.LIMITS
    ),
]
Level = Annotated[
    float | None,
    options.flag(
        "F",
        "Solve one steady state at this multiple of the base demand, not a day.",
        options.DEMAND,
    ),
]
Method = Annotated[str, options.method_flag(METHODS)]
Compare = Annotated[
    bool,
    options.switch(
        "--compare", "Also run the other method, to compare their convergence.", options.SEARCH
    ),
]


def valves(
    net: options.Net,
    out: options.Out,
    pipes: Pipes = None,
    suggest: Suggest = None,
    interval: Interval = ValveProblem.interval_s // 60,
    target_pressure: Target = None,
    min_pressure: options.MinPressure = None,
    max_pressure: options.MaxPressure = None,
    limits: Table = None,
    tank_allowance: options.TankAllowance = None,
    demand_factor: Level = None,
    pattern: options.Pattern = None,
    hours: options.Hours = None,
    method: Method = DEFAULT_METHOD,
    compare: Compare = False,
    seconds: options.Seconds = None,
    evaluations: options.Evaluations = None,
    engine: options.Engine = "auto",
    threads: options.Threads = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    encoding: options.Encoding = None,
) -> None:
    """Schedule valve openings that keep pressure near a target, to reduce leakage."""
    if pattern and demand_factor is not None:
        raise InputError("--demand-factor solves one level of demand, so it takes no --pattern.")
    name = options.example_named(net)
    example = valve_example(name) if name and has_valve_example(name) else None
    network = options.under_demand(options.open_network(net, encoding), pattern, hours=hours)
    table = read_pressures(limits, network) if limits else PressureTable()
    flags = {
        "--target-pressure": target_pressure,
        "--min-pressure": min_pressure,
        "--max-pressure": max_pressure,
    }
    target_m, held = _pressures(network, example, table, flags)
    allowance_m = options.read_amount(tank_allowance, Quantity.LENGTH, network, "--tank-allowance")
    problem = ValveProblem(
        network,
        _pipes(network, example, pipes or [], suggest is not None),
        target_m,
        held if allowance_m is None else replace(held, tank_allowance_m=allowance_m),
        node_target_pressure_m=table.node_target_pressure_m,
        demand_factor=demand_factor,
        duration_s=None if hours is None else network.times.duration_s,
        interval_s=interval * 60,
    )
    chosen, budget = choose(METHODS, method, settings or ()), Budget(seconds, evaluations)
    tables = (text for text in pipes or () if _is_table(text, network))
    options.prepare_out(out, net, *tables, limits, pattern)
    with watching(
        "Regulating", partial(network.units[Quantity.PRESSURE].format, decimals=3)
    ) as watch:
        search: dict[str, Any] = dict(
            method=chosen,
            compare=compare,
            budget=budget,
            seed=seed,
            engine=engine,
            threads=threads,
            **watch,
        )
        if suggest is None:
            result = regulate_pressure(problem, **search)
        else:
            result = suggest_valves(problem, suggest, **search)
    typer.echo(result.engine_note)
    hand_over(result, out, feasible=result.feasible)


def _pipes(
    network: Network, example: ValveProblem | None, texts: list[str], suggesting: bool
) -> tuple[str, ...]:
    if texts:
        tables = [text for text in texts if _is_table(text, network)]
        named = read_pipes([text for text in texts if text not in tables], network, "--valves")
        listed = (pipe for table in tables for pipe in read_valve_pipes(table, network))
        return open_pipes(network) if isinstance(named, str) else (*named, *listed)
    if suggesting:
        return open_pipes(network)
    if example is None:
        raise InputError(
            "There are no valves. Name their pipes, as in --valves 1,2, or have the best "
            "chosen, as in --suggest 2."
        )
    return example.pipes


def _is_table(text: str, network: Network) -> bool:
    is_id = text.split(",")[-1].strip() in network.links.index or text.startswith(("id:", "tag:"))
    return not is_id and Path(text).suffix[1:].isalpha()


def _pressures(
    network: Network,
    example: ValveProblem | None,
    table: PressureTable,
    flags: dict[str, str | None],
) -> tuple[float, Limits]:
    """Return the target (m) and limits: from the flags, the table, the example or defaults."""
    sources = [
        [
            options.read_amount(text, Quantity.PRESSURE, network, flag)
            for flag, text in flags.items()
        ],
        [table.target_pressure_m, table.min_pressure_m, table.max_pressure_m],
    ]
    notes: list[str] = []
    show = network.units[Quantity.PRESSURE].format
    if example:
        own = example.limits
        sources.append([example.target_pressure_m, own.min_pressure_m, own.max_pressure_m])
        notes += own.notes
    target_m, low_m, high_m = (
        next((value for value in values if value is not None), None)
        for values in zip(*sources, strict=True)
    )
    if target_m is None:
        target_m = min(max(USUAL_TARGET_PRESSURE_M, low_m or 0), high_m or math.inf)
        notes.append(f"No --target-pressure was given, so {show(target_m)} was assumed.")
    if low_m is None:
        low_m = min(USUAL_MIN_PRESSURE_M, target_m, *table.node_target_pressure_m.values())
        notes.append(f"No --min-pressure was given, so {show(low_m)} was assumed.")
    return target_m, table.limits(low_m, high_m, notes)
