"""`wdsopt valves`."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from wdsopt.cli import options
from wdsopt.cli.declared import Given, with_flags
from wdsopt.cli.id_lists import read_pipes
from wdsopt.cli.need_flags import NeedFlags, assuming_minimum, assumption, own_options
from wdsopt.cli.network_flags import NetworkFlags
from wdsopt.cli.running import hand_over, watching
from wdsopt.errors import InputError
from wdsopt.examples.valves import has_valve_example, valve_example
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network
from wdsopt.search.settings import choose
from wdsopt.units import Quantity
from wdsopt.valves.input_tables import read_valve_pipes
from wdsopt.valves.methods import DEFAULT_METHOD, METHODS
from wdsopt.valves.problem import USUAL_TARGET_PRESSURE_M, ValveProblem, open_pipes
from wdsopt.valves.study import regulate_pressure, suggest_valves

_TARGETS = "target_pressure_m", "node_target_pressure_m"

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
Method = Annotated[str, options.method_flag(METHODS)]
Compare = Annotated[
    bool,
    options.switch(
        "--compare", "Also run the other method, to compare their convergence.", options.SEARCH
    ),
]


@with_flags
def valves(
    *,
    net: NetworkFlags,
    out: options.Out,
    pipes: Pipes = None,
    suggest: Suggest = None,
    own: Annotated[Given, own_options(ValveProblem, "Valves")],
    needs: NeedFlags,
    method: Method = DEFAULT_METHOD,
    compare: Compare = False,
    search_flags: options.SearchFlags,
    engine: options.Engine = "auto",
    settings: options.Set = None,
) -> None:
    """Schedule valve openings that keep pressure near a target, to reduce leakage.

    The table of --limits may also have a column of target pressures.
    """
    if net.pattern and "demand_factor" in own:
        raise InputError("--demand-factor solves one level of demand, so it takes no --pattern.")
    name = net.example
    example = valve_example(name) if name and has_valve_example(name) else None
    case = replace(net.demand_case(), factor=1.0)  # the problem applies its demand level itself
    network = net.open(case)
    stated = needs.stated_limits(network, with_targets=True)
    arguments = {name: stated.pop(name) for name in _TARGETS if name in stated}
    arguments |= own.read(network)
    arguments["target_pressure_m"], limits = _target_and_limits(network, example, arguments, stated)
    problem = ValveProblem(
        network,
        _pipes(network, example, pipes or [], suggest is not None),
        duration_s=case.duration_s,
        **needs.read(network, limits).arguments(),
        **arguments,
    )
    chosen = choose(METHODS, method, settings or ())
    search = search_flags.arguments()
    tables = (text for text in pipes or () if _is_table(text, network))
    options.prepare_out(out, *net.inputs, *needs.inputs, *tables)
    with watching(
        "Regulating", partial(network.units[Quantity.PRESSURE].format, decimals=3)
    ) as watch:
        search.update(method=chosen, compare=compare, engine=engine, **watch)
        if suggest is None:
            result = regulate_pressure(problem, **search)
        else:
            result = suggest_valves(problem, suggest, **search)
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


def _target_and_limits(
    network: Network, example: ValveProblem | None, targets: dict[str, Any], stated: dict[str, Any]
) -> tuple[float, Limits]:
    """Complete what was stated from the example, or else with usual pressures that fit it."""
    limits = Limits(**stated)
    target_m = targets.get("target_pressure_m")
    if example:
        notes = (*limits.notes, *example.limits.notes)
        limits = replace(replace(example.limits, **stated), notes=notes)
        return example.target_pressure_m if target_m is None else target_m, limits
    if target_m is None:
        target_m = max(USUAL_TARGET_PRESSURE_M, limits.min_pressure_m)
        target_m = min(target_m, limits.max_pressure_m or math.inf)
        note = assumption("--target-pressure", target_m, network)
        limits = replace(limits, notes=(*limits.notes, note))
    if "min_pressure_m" not in stated:
        by_node = targets.get("node_target_pressure_m", {})
        least_m = min(USUAL_MIN_PRESSURE_M, target_m, *by_node.values())
        limits = assuming_minimum(limits, network, least_m)
    return target_m, limits
