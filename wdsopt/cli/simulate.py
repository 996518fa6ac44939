"""`wdsopt simulate`."""

import json
from typing import Annotated

import numpy as np
import typer

from wdsopt.cli.declared import with_flags
from wdsopt.cli.network_flags import NetworkFlags
from wdsopt.cli.running import simulating
from wdsopt.exports.folder import json_ready
from wdsopt.hydraulics import simulation
from wdsopt.units import HOUR_S, Quantity, format_clock


@with_flags
def simulate(
    net: NetworkFlags,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print all pressures as JSON, in metres.")
    ] = False,
) -> None:
    """Simulate a network with EPANET, and print its lowest and highest pressure.

    Ctrl-C stops early and keeps the time steps solved so far.
    """
    network = net.open()
    with simulating("Simulating") as stop:
        run = simulation.simulate(network, stop=stop)
    warnings = [*run.network.notes, *run.warnings]
    if as_json:
        pressures = dict(zip(network.nodes.junction_ids, run.pressure_m.T, strict=True))
        record = {"times_s": run.times_s, "pressure_m": pressures, "warnings": warnings}
        typer.echo(json.dumps(json_ready(record)))
        return
    period = f"{run.times_s[-1] / HOUR_S:g} h" if run.times_s[-1] else "steady state"
    typer.echo(
        f"{network.name}: {len(network.nodes):,} nodes, {len(network.links):,} links, {period}"
    )
    if np.isfinite(run.pressure_m).any():
        pressure_m = run.pressure_m.round(4)  # so that the first of equal hours is named
        for word, find in (("Lowest", np.nanargmin), ("Highest", np.nanargmax)):
            typer.echo(f"{word} pressure: {_describe(run, int(find(pressure_m)))}")
    for warning in warnings:
        typer.echo(f"Note: {warning}")


def _describe(run: simulation.Simulation, flat_position: int) -> str:
    network = run.network
    step, node = divmod(flat_position, run.pressure_m.shape[1])
    pressure = network.units[Quantity.PRESSURE].format(run.pressure_m[step, node], 2)
    clock = format_clock(network.times.start_clock_s + run.times_s[step])
    return f"{pressure} at node {network.nodes.ids[node]}" + f", {clock}" * (len(run.times_s) > 1)
