"""`wdsopt backup`."""

from pathlib import Path
from typing import Annotated

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import ValveLayout
from wdsopt.backup.study import METHODS, design_backup
from wdsopt.backup.valve_file import read_isolation_valves
from wdsopt.backup.valve_rules import VALVE_RULES, valves_by_rule
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.cli import options
from wdsopt.cli.declared import Given, with_flags
from wdsopt.cli.need_flags import NeedFlags, assuming_minimum, own_options
from wdsopt.cli.network_flags import NetworkFlags
from wdsopt.cli.running import hand_over, watching
from wdsopt.errors import InputError
from wdsopt.examples.backup import example_valves
from wdsopt.examples.sizing import example_catalogue, sizing_example
from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.search.settings import choose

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
Formula = Annotated[
    bool,
    options.switch(
        "--cost-formula",
        "Price pipes at 13 + 29 D + 1200 D² per metre (D in m), not by the example's catalogue.",
        options.PIPES,
    ),
]
Method = Annotated[str, options.method_flag(METHODS)]


@with_flags
def backup(
    *,
    net: NetworkFlags,
    out: options.Out,
    isolation_valves: ValveFile = None,
    valve_rule: ValveRule = None,
    own: Annotated[Given, own_options(BackupProblem, "Shutdowns")],
    catalogue: options.Catalogue = None,
    cost_formula: Formula = False,
    needs: NeedFlags,
    method: Method = "auto",
    search_flags: options.SearchFlags,
    engine: options.Engine = "auto",
    settings: options.Set = None,
) -> None:
    """Size pipes so that consumers are still served while any one segment is shut.

    A segment is a part of the network that isolation valves can close off.
    """
    if catalogue and cost_formula:
        raise InputError("Give either --catalogue or --cost-formula, not both.")
    example = net.example
    network = net.open()
    prices = example_catalogue(example) if example and not cost_formula else None
    limits = _limits(network, example, needs)
    arguments = own.read(network)
    arguments["required_pressure_m"] = limits.min_pressure_m
    problem = BackupProblem(
        network,
        _valves(network, example, isolation_valves, valve_rule),
        catalogue=read_catalogue(catalogue, network.units) if catalogue else prices,
        **needs.read(network, limits).arguments(),
        **arguments,
    )
    chosen = choose(METHODS, method, settings or ())
    search = search_flags.arguments()
    options.prepare_out(out, *net.inputs, *needs.inputs, catalogue, isolation_valves)
    with watching("Backup design", "{:.4f}".format) as watch:
        result = design_backup(problem, method=chosen, engine=engine, **search, **watch)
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


def _limits(network: Network, example: str | None, needs: NeedFlags) -> Limits:
    """The limits of the intact network. Shutdowns are judged by their general minimum."""
    stated = needs.stated_limits(network)
    if "min_pressure_m" in stated:
        return Limits(**stated)
    if example:
        return Limits(sizing_example(example).limits.min_pressure_m, **stated)
    return assuming_minimum(Limits(**stated), network)
