"""The report data that both goals of the tank study share."""

from collections.abc import Sequence
from typing import Any

from wdsopt.exports.report_data import Chart, Column, MapState, ReportData, Table
from wdsopt.exports.studies.common import pressure_columns
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.plots.tank_drawing import tank_drawing
from wdsopt.tanks.added import TankDay
from wdsopt.tanks.duty import TankDuty
from wdsopt.tanks.planned import PlannedTank
from wdsopt.tanks.ranking.result import TankResult
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.units import HOUR_S, Quantity, Units

_LENGTH, _VOLUME = Quantity.LENGTH, Quantity.VOLUME


def tank_report_data(
    result: StorageResult | TankResult,
    units: Units,
    today: MapState,
    after: Simulation | None,
    headline: str,
) -> ReportData:
    """Report the new tanks, which are in the run `after`, to which each goal adds its sites."""
    problem = result.problem
    pairs = list(zip(result.tanks, result.duties, strict=True))
    before = today.simulation
    maps, tables, charts = [today], [], []
    if after:
        label = "With the tanks" if len(pairs) > 1 else "With the tank"
        step = min(today.step, len(after.times_s) - 1)
        ids = tuple(duty.tank for duty in result.duties)
        maps.append(MapState(label, after, step, ids, mark_label="New tank", limits=today.limits))
        tables = [_tank_table(result.tanks, result.duties), _junction_table(before, after)]
        days = {f"At {tank.site.name}": TankDay(after, duty.tank) for tank, duty in pairs}
        charts = _day_charts(after, days)
    drawings = []
    for tank, duty in pairs:
        drawing = tank_drawing(tank, (duty.lowest_level_m, duty.highest_level_m), before, units)
        drawings.append((f"The tank at {tank.site.name}", drawing))
    return ReportData(
        study="tanks",
        title="Tanks",
        result=result,
        units=units,
        headline=headline,
        verdict=result.verdict(units),
        inputs=(("Sites", f"{len(problem.candidates):,}"), ("Prices", problem.prices.name)),
        record={
            "cost": result.cost,
            "feasible": result.feasible,
            "tanks": [_duty_record(duty) | tank_record(tank) for tank, duty in pairs],
        },
        network=result.network,
        tables=tuple(tables),
        maps=tuple(maps),
        notes=(*problem.network.notes, *result.notes),
        charts=tuple(charts),
        drawings=tuple(drawings),
    )


def tank_record(tank: PlannedTank) -> dict[str, Any]:
    """A tank's site, sizes and price, for result.json."""
    sizes = {"tower_height_m": tank.tower_height_m, "volume_m3": tank.volume_m3}
    return {"site": tank.site.name, **vars(tank.design), **sizes, "cost": tank.cost}


def _duty_record(duty: TankDuty) -> dict[str, Any]:
    return {("id" if name == "tank" else name): value for name, value in vars(duty).items()}


def tank_columns(tanks: Sequence[PlannedTank]) -> tuple[Column, ...]:
    """The columns that every table of tanks has."""
    return (
        Column("Site", [tank.site.name for tank in tanks]),
        Column("Cost", [tank.cost for tank in tanks], decimals=0),
        Column("Tower", [tank.tower_height_m for tank in tanks], _LENGTH, 1),
        Column("Volume", [tank.volume_m3 for tank in tanks], _VOLUME, 0),
    )


def turnover_column(duties: Sequence[TankDuty]) -> Column:
    percents = [100 * duty.turnover_per_day for duty in duties]
    return Column("Turnover (% a day)", percents, decimals=0)


def _tank_table(tanks: Sequence[PlannedTank], duties: Sequence[TankDuty]) -> Table:
    designs = [tank.design for tank in tanks]
    columns = (
        Column("Tank", [duty.tank for duty in duties]),
        *tank_columns(tanks),
        Column("Floor", [design.elevation_m for design in designs], _LENGTH),
        Column("Diameter", [design.diameter_m for design in designs], _LENGTH, 1),
        Column("Height", [design.height_m for design in designs], _LENGTH, 1),
        Column("Riser", [design.pipe_diameter_m for design in designs], Quantity.DIAMETER, 0),
        Column("Starting level", [design.initial_level_m for design in designs], _LENGTH),
        Column("Lowest level", [duty.lowest_level_m for duty in duties], _LENGTH),
        turnover_column(duties),
    )
    return Table("tanks", "Tanks to build", columns, element="node")


def _junction_table(before: Simulation, after: Simulation) -> Table:
    columns = (
        Column("Junction", before.network.nodes.junction_ids),
        *pressure_columns(before, before.network, "{} pressure before"),
        *pressure_columns(after, before.network, "{} pressure after"),
    )
    return Table("junctions", "Junctions", columns, element="node")


def _day_charts(run: Simulation, days: dict[str, TankDay]) -> list[Chart]:
    hours = Column("Hours from the start", run.times_s / HOUR_S)
    levels = tuple(Column(name, day.level_m, _LENGTH) for name, day in days.items())
    flows = tuple(Column(name, day.inflow_m3s, Quantity.FLOW) for name, day in days.items())
    return [Chart("Water level", hours, levels), Chart("Flow into the tank", hours, flows, "steps")]
