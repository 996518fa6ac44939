"""`wdsopt backup`."""

from pathlib import Path
from typing import Annotated

import typer

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import ValveLayout
from wdsopt.backup.study import METHODS, design_backup
from wdsopt.backup.valve_file import read_isolation_valves
from wdsopt.backup.valve_rules import VALVE_RULES, valves_by_rule
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.cli import options
from wdsopt.cli.id_lists import read_listed_pipes
from wdsopt.cli.running import hand_over, print_notes, watching
from wdsopt.errors import InputError
from wdsopt.examples.backup import example_catalogue, example_valves
from wdsopt.examples.sizing import sizing_example
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget
from wdsopt.search.settings import choose
from wdsopt.units import Quantity

ValveFile = Annotated[
    Path | None,
    options.flag(
        "FILE", "Table of the valves, with the columns link and node.", "Isolation valves"
    ),
]
ValveRule = Annotated[
    str | None,
    options.flag(
        "RULE", f"Place valves by a rule instead: {', '.join(VALVE_RULES)}.", "Isolation valves"
    ),
]
AtHour = Annotated[
    float | None,
    options.flag(
        "H", "Time of the shutdowns, in hours from the start. By default, peak demand.", "Shutdowns"
    ),
]
Weight = Annotated[
    float,
    options.flag(
        "B", "Weight of unserved demand against cost. Higher buys more backup.", "Shutdowns"
    ),
]
Formula = Annotated[
    bool,
    options.switch(
        "--cost-formula",
        "Price pipes at 13 + 29 D + 1200 D² per metre (D in m), not by the example's catalogue.",
        options.PIPES,
    ),
]
Method = Annotated[str, options.method_flag(METHODS)]


def backup(
    net: options.Net,
    out: options.Out,
    isolation_valves: ValveFile = None,
    valve_rule: ValveRule = None,
    min_pressure: options.MinPressure = None,
    at_hour: AtHour = None,
    shortfall_weight: Weight = BackupProblem.shortfall_weight,
    catalogue: options.Catalogue = None,
    cost_formula: Formula = False,
    fixed: options.Fixed = None,
    whole_period: options.WholePeriod = None,
    pattern: options.Pattern = None,
    demand_factor: options.DemandFactor = 1.0,
    hours: options.Hours = None,
    encoding: options.Encoding = None,
    method: Method = "auto",
    seconds: options.Seconds = None,
    evaluations: options.Evaluations = None,
    engine: options.Engine = "auto",
    threads: options.Threads = None,
    seed: options.Seed = None,
    settings: options.Set = None,
) -> None:
    """Size pipes so that consumers are still served while any one segment is shut.

    A segment is a part of the network that isolation valves can close off.
    """
    if catalogue and cost_formula:
        raise InputError("Give either --catalogue or --cost-formula, not both.")
    example = options.example_named(net)
    network = options.open_network(net, encoding)
    network = options.under_demand(network, pattern, demand_factor, hours)
    prices = example_catalogue(example) if example and not cost_formula else None
    problem = BackupProblem(
        network,
        _valves(network, example, isolation_valves, valve_rule),
        _required_pressure_m(network, example, min_pressure),
        read_catalogue(catalogue, network.units) if catalogue else prices,
        fixed=read_listed_pipes(fixed or [], network, "--fixed"),
        time_s=None if at_hour is None else options.read_hours(at_hour, "--at-hour"),
        shortfall_weight=shortfall_weight,
        whole_period=whole_period,
    )
    chosen, budget = choose(METHODS, method, settings or ()), Budget(seconds, evaluations)
    options.prepare_out(out, net, catalogue, pattern, isolation_valves)
    with watching("Backup design", "{:.4f}".format) as watch:
        result = design_backup(
            problem,
            method=chosen,
            budget=budget,
            seed=seed,
            engine=engine,
            threads=threads,
            **watch,
        )
    typer.echo(result.engine_note)
    hand_over(result, out, feasible=result.feasible)


def _valves(
    network: Network, example: str | None, table: Path | None, rule: str | None
) -> ValveLayout:
    if table and rule:
        raise InputError("Give either --isolation-valves or --valve-rule, not both.")
    if table:
        return read_isolation_valves(table, network)
    valves = example_valves(example) if example else ValveLayout()
    if rule:
        valves = valves_by_rule(network, rule)
    if not valves:
        raise InputError(
            f"{network.name} has no isolation valves{f' under the rule {rule}' if rule else ''}. "
            f"Give --isolation-valves FILE, or --valve-rule {'|'.join(VALVE_RULES)}."
        )
    return valves


def _required_pressure_m(network: Network, example: str | None, given: str | None) -> float:
    pressure_m = options.read_amount(given, Quantity.PRESSURE, network, "--min-pressure")
    if pressure_m is not None:
        return pressure_m
    if example:
        return sizing_example(example).limits.min_pressure_m
    usual = network.units[Quantity.PRESSURE].format(USUAL_MIN_PRESSURE_M)
    print_notes([f"No --min-pressure was given, so {usual} was assumed."])
    return USUAL_MIN_PRESSURE_M
