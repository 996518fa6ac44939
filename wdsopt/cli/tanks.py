"""`wdsopt tanks`."""

from typing import Annotated, Any

import typer

from wdsopt.changes.tank_prices import TankPrices
from wdsopt.cli import fire_flags, options, storage_flags
from wdsopt.cli.id_lists import read_any_ids, read_fire, read_junctions
from wdsopt.cli.options import SEARCH, flag
from wdsopt.cli.running import hand_over, watching
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget
from wdsopt.tanks.input_tables import read_plots, read_tank_prices
from wdsopt.tanks.problem import FireFlow, Score, TankProblem
from wdsopt.tanks.result import TankResult
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.study import plan_storage
from wdsopt.tanks.study import EverySite, place_tanks
from wdsopt.units import Quantity

_TANK, _FIRE = "Trial tank", "Fire flow"
_WIDE = "100m"

ScoreFlag = Annotated[
    Score, flag("mean|min", "Mean pressure at the peak, or the lowest at any consumer.", SEARCH)
]
Diameter = Annotated[
    str, flag("D", "Its diameter; a bare number is in the file's length unit.", _TANK)
]
Height = Annotated[
    str | None, flag("H", "Its height. Without it, the tank is sized for you.", _TANK)
]
Factor = Annotated[
    float, flag("F", "Height of its floor, as a multiple of the mean pressure head.", _TANK)
]
Sites = Annotated[list[str] | None, flag("IDS", "Try only these junctions, as 3,4,6.", SEARCH)]
Count = Annotated[int, flag("N", "Place up to this many tanks.", SEARCH)]
Refine = Annotated[int, flag("N", EverySite.param.refine.doc, SEARCH)]
Fire = Annotated[
    list[str] | None, flag("ID=FLOW", "For the trial tank: a fire, as J7=63L/s.", _FIRE)
]
FireStart = Annotated[float, flag("HOUR", "The hour of the day at which --fire starts.", _FIRE)]
FireHours = Annotated[float, flag("HOURS", "How long a fire lasts.", _FIRE)]


def tanks(
    net: options.Net,
    out: options.Out,
    pattern: options.Pattern = None,
    demand_factor: options.DemandFactor = 1.0,
    hours: options.Hours = None,
    score: ScoreFlag = Score.MEAN,
    diameter: Diameter = _WIDE,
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
    min_pressure: storage_flags.MinPressure = None,
    max_pressure: storage_flags.MaxPressure = None,
    fire_flow: fire_flags.FireFlow = None,
    fire_pressure: fire_flags.FirePressure = None,
    hydrants: fire_flags.Hydrants = None,
    low_tanks: fire_flags.LowTanks = False,
    outage: storage_flags.Outage = None,
    outage_hours: storage_flags.OutageHours = None,
    prices: storage_flags.Prices = None,
    plots: storage_flags.Plots = None,
    exclude: storage_flags.Exclude = None,
    min_tower: storage_flags.MinTower = None,
    max_tower: storage_flags.MaxTower = None,
    min_height: storage_flags.MinHeight = None,
    max_height: storage_flags.MaxHeight = None,
    max_volume: storage_flags.MaxVolume = None,
    max_diameter: storage_flags.MaxDiameter = None,
    seconds: options.Seconds = None,
    min_turnover: storage_flags.MinTurnover = None,
) -> None:
    """Find the cheapest tanks for a need; or with none, rank every junction as a tank's site."""
    network = options.under_demand(options.open_network(net, encoding), None, demand_factor)
    bounds = storage_flags.read_bounds(
        network,
        min_tower=min_tower,
        max_tower=max_tower,
        min_height=min_height,
        max_height=max_height,
        max_volume=max_volume,
        max_diameter=max_diameter,
    )
    shared: dict[str, Any] = {
        "pattern": options.open_pattern(pattern),
        "duration_s": None if hours is None else options.read_hours(hours, "--hours"),
        "sites": read_junctions(sites, network, "--sites") if sites else (),
        "bounds": bounds,
        "prices": read_tank_prices(prices, network.units) if prices else TankPrices(),
    }
    has_fire = fire_flow is not None or hydrants is not None
    _require("--outage", bool(outage), outage_hours=outage_hours)
    _require("--fire-flow", has_fire, fire_pressure=fire_pressure, low_tanks=low_tanks or None)
    has_need = min_pressure is not None or has_fire or bool(outage)
    _require(
        "need, such as --min-pressure",
        has_need,
        max_pressure=max_pressure,
        plots=plots,
        exclude=exclude,
        seconds=seconds,
        min_turnover=min_turnover,
    )
    result: StorageResult | TankResult
    if has_need:
        trial = {
            "fire": fire,
            "height": height,
            "refine": refine,
            "diameter": diameter != _WIDE,
            "elevation-factor": elevation_factor != 1,
            "score": score is not Score.MEAN,
        }
        for name in (name for name, is_given in trial.items() if is_given):
            raise InputError(f"--{name} is for ranking the trial tank, and cannot go with a need.")
        fires = fire_flow, fire_pressure, hydrants, low_tanks
        need = StorageProblem(
            network,
            options.read_amount(min_pressure, Quantity.PRESSURE, network, "--min-pressure"),
            max_pressure_m=options.read_amount(
                max_pressure, Quantity.PRESSURE, network, "--max-pressure"
            ),
            fire_flow=fire_flags.read_fire_requirement(network, *fires) if has_fire else None,
            fire_duration_s=_minutes_s(fire_hours, "--fire-hours"),
            outage=read_any_ids(outage or (), network, "--outage"),
            outage_duration_s=_minutes_s(
                6 if outage_hours is None else outage_hours, "--outage-hours"
            ),
            count=count,
            min_turnover_per_day=(min_turnover or 0) / 100,
            excluded=read_junctions(exclude, network, "--exclude") if exclude else (),
            plots=read_plots(plots, network) if plots else (),
            **shared,
        )
        options.prepare_out(out, net, pattern, prices, plots, hydrants)
        with watching("Placing tanks") as watch:
            result = plan_storage(
                need, engine=engine, budget=Budget(seconds), threads=threads, **watch
            )
    else:
        problem = TankProblem(
            network,
            score=score,
            diameter_m=options.read_amount(diameter, Quantity.LENGTH, network, "--diameter") or 0.0,
            height_m=options.read_amount(height, Quantity.LENGTH, network, "--height"),
            elevation_factor=elevation_factor,
            fire=_fire(network, fire, fire_start, fire_hours) if fire else None,
            **shared,
        )
        method = EverySite(tanks=count, refine=refine)
        options.prepare_out(out, net, pattern, prices)
        with watching("Placing tanks", network.units[Quantity.PRESSURE].format) as watch:
            result = place_tanks(problem, method=method, engine=engine, threads=threads, **watch)
    typer.echo(result.engine_note)
    hand_over(result, out, feasible=result.feasible)


def _require(needed: str, is_given: bool, **flags: object) -> None:
    for name in (name for name, value in flags.items() if value is not None and not is_given):
        raise InputError(f"--{name.replace('_', '-')} needs a {needed}.")


def _minutes_s(hours: float, flag: str) -> int:
    """To the minute, since five of them are no round number of hours."""
    return 60 * round(options.read_hours(hours, flag) / 60)


def _fire(network: Network, texts: list[str], start_h: float, hours: float) -> FireFlow:
    hydrants, flow_m3s = read_fire(texts[0], network)
    if len(texts) > 1 or len(hydrants) > 1:
        raise InputError("The tank study takes one --fire, at one junction.")
    times_s = _minutes_s(start_h, "--fire-start"), _minutes_s(hours, "--fire-hours")
    return FireFlow(hydrants[0], flow_m3s, *times_s)
