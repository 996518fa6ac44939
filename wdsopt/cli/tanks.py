"""`wdsopt tanks`."""

from typing import Annotated

import typer

from wdsopt.cli import options
from wdsopt.cli.id_lists import read_fire, read_junctions
from wdsopt.cli.options import SEARCH, flag
from wdsopt.cli.running import hand_over, watching
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.network.units import Quantity
from wdsopt.tanks.problem import FireFlow, Score, TankProblem
from wdsopt.tanks.study import EverySite, place_tanks

_TANK, _FIRE = "Trial tank", "Fire flow"

ScoreFlag = Annotated[
    Score, flag("mean|min", "Mean pressure at the peak, or the lowest at any consumer.", SEARCH)
]
Diameter = Annotated[str, flag("D", "A bare number is in the file's length unit.", _TANK)]
Height = Annotated[str | None, flag("H", "Without it, the tank is sized for you.", _TANK)]
Factor = Annotated[float, flag("F", "The floor's height over the average pressure.", _TANK)]
Sites = Annotated[list[str] | None, flag("IDS", "Try only these junctions, as 3,4,6.", SEARCH)]
Count = Annotated[int, flag("N", "Place this many, one after another.", SEARCH)]
Refine = Annotated[int, flag("N", EverySite.param.refine.doc, SEARCH)]
Fire = Annotated[list[str] | None, flag("ID=FLOW", "A fire, as J7=63L/s or J7=1000gpm.", _FIRE)]
FireStart = Annotated[float, flag("HOUR", "The hour of the day.", _FIRE)]
FireHours = Annotated[float, flag("HOURS", "How long it burns.", _FIRE)]


def tanks(
    net: options.Net,
    out: options.Out,
    pattern: options.Pattern = None,
    demand_factor: options.DemandFactor = 1.0,
    hours: options.Hours = None,
    score: ScoreFlag = Score.MEAN,
    diameter: Diameter = "100m",
    height: Height = None,
    elevation_factor: Factor = 1.0,
    sites: Sites = None,
    count: Count = 1,
    refine: Refine = 0,
    fire: Fire = None,
    fire_start: FireStart = 9.0,
    fire_hours: FireHours = 2.0,
    engine: options.Engine = "auto",
    threads: options.Threads = None,
    encoding: options.Encoding = None,
) -> None:
    """Rank every junction as the site of a buffer tank. Ctrl-C keeps the best so far."""
    network = options.under_demand(options.open_network(net, encoding), None, demand_factor)
    problem = TankProblem(
        network,
        pattern=options.open_pattern(pattern),
        duration_s=None if hours is None else options.read_hours(hours, "--hours"),
        score=score,
        diameter_m=options.read_amount(diameter, Quantity.LENGTH, network, "--diameter") or 0.0,
        height_m=options.read_amount(height, Quantity.LENGTH, network, "--height"),
        elevation_factor=elevation_factor,
        sites=read_junctions(sites, network, "--sites") if sites else (),
        fire=_fire(network, fire, fire_start, fire_hours) if fire else None,
    )
    method = EverySite(tanks=count, refine=refine)
    options.prepare_out(out, net, pattern)
    with watching("Placing tanks", network.units[Quantity.PRESSURE].format) as watch:
        result = place_tanks(problem, method=method, engine=engine, threads=threads, **watch)
    typer.echo(result.engine_note)
    hand_over(result, out, feasible=result.feasible)


def _fire(network: Network, texts: list[str], start_h: float, hours: float) -> FireFlow:
    hydrants, flow_m3s = read_fire(texts[0], network)
    if len(texts) > 1 or len(hydrants) > 1:
        raise InputError("The tank study takes one --fire, at one junction.")
    times_s = options.read_hours(start_h, "--fire-start"), options.read_hours(hours, "--fire-hours")
    # To the minute, since five of them are no round number of hours.
    return FireFlow(hydrants[0], flow_m3s, *(60 * round(time_s / 60) for time_s in times_s))
