"""The report data of the cheapest tanks for a need."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wdsopt.exports.report_data import Column, MapState, ReportData, Table
from wdsopt.exports.studies.common import check_record, fire_inputs, network_input
from wdsopt.exports.studies.tanks import day_charts, junction_table
from wdsopt.hydraulics.simulation import simulate
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.plots.colouring import by_site_cost
from wdsopt.plots.tank_drawing import tank_drawing
from wdsopt.tanks.explorer import TankDay
from wdsopt.tanks.storage.checked import CheckedTanks, TankDuty
from wdsopt.tanks.storage.planned import PlannedTank
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.units import HOUR_S, Quantity, Units
from wdsopt.wording import counted, name_some

_LENGTH, _VOLUME = Quantity.LENGTH, Quantity.VOLUME


def storage_report_data(result: StorageResult, units: Units | None = None) -> ReportData:
    problem, after = result.problem, result.check.simulation
    units, limits = units or problem.network.units, shown_limits(problem)
    before = simulate(problem.everyday)
    worst = int(np.fmin.reduce(before.pressure_m[:, before.network.has_demand], axis=1).argmin())
    maps = [
        MapState(
            "No tank", before, worst, result.short_today, mark_label="Short today", limits=limits
        )
    ]
    tables, charts, drawings = [quote_table(result.quotes)], [], []
    if result.tanks:
        new, step = tuple(duty.tank for duty in result.duties), min(worst, len(after.times_s) - 1)
        maps.append(
            MapState(
                f"With the tank{'s' * (len(new) > 1)}",
                after,
                step,
                new,
                mark_label="New tank",
                limits=limits,
            )
        )
        tables = [_tanks(result), *tables, junction_table(before, after)]
        pairs = list(zip(result.tanks, result.duties, strict=True))
        charts = day_charts(
            after, {f"At {tank.site.name}": TankDay(after, duty.tank) for tank, duty in pairs}
        )
        for tank, duty in pairs:
            levels_m = duty.lowest_level_m, duty.highest_level_m
            drawing = tank_drawing(tank, levels_m, tank.head_range_m(before), units)
            drawings.append((f"The tank at {tank.site.name}", drawing))
    is_priced = any(not quote.share_left for quote in result.quotes)
    return ReportData(
        study="tanks",
        title="Tanks for a need",
        result=result,
        units=units,
        headline=_headline(result),
        verdict=result.verdict(units),
        inputs=(*_inputs(problem, units), ("Engine", result.engine_note)),
        record=_record(result),
        network=result.network,
        tables=tuple(tables),
        maps=tuple(maps),
        notes=(*problem.network.notes, *result.notes),
        other_networks=result.events,
        charts=tuple(charts),
        coloured_maps=((maps[0], by_site_cost(problem.network, result.quotes)),)
        if is_priced
        else (),
        drawings=tuple(drawings),
    )


def shown_limits(problem: StorageProblem) -> Limits:
    least_m = USUAL_MIN_PRESSURE_M if problem.min_pressure_m is None else problem.min_pressure_m
    return Limits(least_m, demand_nodes_only=True)


def _headline(result: StorageResult) -> str:
    if not result.tanks:
        if result.ending == "stopped" and not result.feasible:
            return "Stopped before any tank was found"
        return "No tank is needed" if result.feasible else "No tank can meet the need"
    where = name_some((tank.site.name for tank in result.tanks), 10)
    several = len(result.tanks) > 1
    subject, cost = f"{'Tanks' if several else 'A tank'} at {where}", f"for {result.cost:,.0f}"
    if result.feasible:
        but = f", but for {counted(len(result.too_high), 'junction')} too high" * bool(
            result.too_high
        )
        return f"{subject} meet{'s' * (not several)} the need{but}, {cost}"
    if result.flaws or not result.check.solved or not result.short:
        return f"{subject}, {cost}, will not do"
    cured = f"{len(result.cured):,} of {counted(len(result.short_today), 'junction')}"
    if result.made_short:
        cured += f", but make{'s' * (not several)} {len(result.made_short):,} more short"
    verb = "cure" if several else "cures"
    return f"The need is not met: {subject[0].lower()}{subject[1:]}, {cost}, {verb} {cured}"


def _inputs(problem: StorageProblem, units: Units) -> Iterator[tuple[str, str]]:
    length, pressure = units[_LENGTH].format, units[Quantity.PRESSURE].format
    bounds = problem.bounds
    yield network_input(problem.network)
    for label, value_m in (
        ("Minimum", problem.min_pressure_m),
        ("Maximum", problem.max_pressure_m),
    ):
        if value_m is not None:
            yield f"{label} pressure", pressure(value_m)
    if problem.fire_flow:
        yield from fire_inputs(problem.fire_flow, units)
        yield "A fire lasts", f"{problem.fire_duration_s / HOUR_S:g} h"
    if problem.outage:
        yield "Outage", f"{name_some(problem.outage)}, for {problem.outage_duration_s / HOUR_S:g} h"
    yield "Tanks", f"at most {problem.count}, at {counted(len(problem.candidates), 'site')}"
    yield "Tower", f"{length(bounds.min_tower_m)} to {length(bounds.max_tower_m)}"
    heights = f"{length(bounds.min_height_m)} to {length(bounds.max_height_m)}"
    volume = units[_VOLUME].format(bounds.max_volume_m3)
    yield "Tank", f"{heights} tall, at most {length(bounds.max_diameter_m)} wide and {volume}"
    if problem.min_turnover_per_day:
        yield "Turnover", f"at least {100 * problem.min_turnover_per_day:g}% a day"
    yield "Prices", problem.prices.name


def _record(result: StorageResult) -> dict[str, Any]:
    def of_tank(tank: PlannedTank) -> dict[str, Any]:
        sizes = {"tower_height_m": tank.tower_height_m, "volume_m3": tank.volume_m3}
        return {"site": tank.site.name, **vars(tank.design), **sizes, "cost": tank.cost}

    def of_duty(duty: TankDuty) -> dict[str, Any]:
        return {("id" if name == "tank" else name): value for name, value in vars(duty).items()}

    return {
        "cost": result.cost,
        "feasible": result.feasible,
        "engine_note": result.engine_note,
        "tanks": [
            of_duty(duty) | of_tank(tank)
            for tank, duty in zip(result.tanks, result.duties, strict=True)
        ],
        "short_today": result.short_today,
        "short": result.short,
        "too_high": result.too_high,
        "advice": result.advice,
        "sites": [
            of_tank(one.tank) | {"share_left": one.share_left, "is_estimate": one.is_estimate}
            for one in result.quotes
        ],
        **check_record(result.check),
    }


def _sizes(tanks: Sequence[PlannedTank]) -> tuple[Column, ...]:
    return (
        Column("Cost", [tank.cost for tank in tanks], decimals=0),
        Column("Tower", [tank.tower_height_m for tank in tanks], _LENGTH, 1),
        Column("Volume", [tank.volume_m3 for tank in tanks], _VOLUME, 0),
    )


def _tanks(result: StorageResult) -> Table:
    designs, duties = [tank.design for tank in result.tanks], result.duties
    columns = (
        Column("Tank", [duty.tank for duty in duties]),
        Column("Site", [tank.site.name for tank in result.tanks]),
        *_sizes(result.tanks),
        Column("Floor", [design.elevation_m for design in designs], _LENGTH),
        Column("Diameter", [design.diameter_m for design in designs], _LENGTH, 1),
        Column("Height", [design.height_m for design in designs], _LENGTH, 1),
        Column("Riser", [design.pipe_diameter_m for design in designs], Quantity.DIAMETER, 0),
        Column("Lowest level", [duty.lowest_level_m for duty in duties], _LENGTH),
        Column("Turnover (% a day)", [100 * duty.turnover_per_day for duty in duties], decimals=0),
    )
    return Table("tanks", "Tanks to build", columns, element="node")


def quote_table(quotes: Sequence[SiteQuote]) -> Table:
    columns = (
        Column("Site", [quote.tank.site.name for quote in quotes]),
        *_sizes([quote.tank for quote in quotes]),
        Column(
            "Shortfall cured (%)", [100 * (1 - quote.share_left) for quote in quotes], decimals=0
        ),
        Column("From", ["an estimate" if quote.is_estimate else "trial runs" for quote in quotes]),
    )
    return Table("sites", "Sites", columns)


def comparison_table(checked: Sequence[CheckedTanks], short_today: Sequence[str]) -> Table:
    """Compare single tanks. Measuring their side effects takes seconds."""
    effects = [one.side_effects and one.side_effects.after for one in checked]
    tanks = [one.tanks[0] for one in checked]

    def verdict(one: CheckedTanks) -> str:
        flaw = one.flaws[0].describe(one.network.units) if one.flaws else ""
        return flaw or (
            "unsolved" if not one.check.solved else "partly" if one.short else "need met"
        )

    columns = (
        Column("Site", [tank.site.name for tank in tanks]),
        *_sizes(tanks),
        Column(
            "Junctions cured",
            [len(set(short_today) - set(one.short)) for one in checked],
            decimals=0,
        ),
        Column(
            "Hydrants that fail", [one and len(one.failing_hydrants) for one in effects], decimals=0
        ),
        Column(
            "Pumping (kWh a day)", [one and one.pump_kwh_per_day for one in effects], decimals=0
        ),
        Column("Mean water age (h)", [one and one.water_age_h for one in effects], decimals=1),
        Column(
            "Turnover (% a day)",
            [100 * one.duties[0].turnover_per_day for one in checked],
            decimals=0,
        ),
        Column("EPANET", [verdict(one) for one in checked]),
    )
    return Table("pinned", "Pinned sites", columns)
