"""The report data of a tank placement."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wdsopt.exports.report_data import Chart, Column, MapState, ReportData, Table
from wdsopt.exports.studies import tank_words
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.plots.colouring import pressure_scale
from wdsopt.tanks.building import BuiltTank
from wdsopt.tanks.explorer import TankDay
from wdsopt.tanks.result import TankPlacement, TankResult
from wdsopt.tanks.sites import Site
from wdsopt.units import HOUR_S, Quantity, Units

_LENGTH, _PRESSURE, _VOLUME = Quantity.LENGTH, Quantity.PRESSURE, Quantity.VOLUME


def tanks_report_data(result: TankResult, units: Units | None = None) -> ReportData:
    problem, tanks = result.problem, result.tanks
    units = units or problem.network.units
    before = simulate(problem.loaded)
    maps = [MapState("No tank", before, before.peak_step)]
    tables, charts = _rankings(result), []
    if tanks:
        after, new = tanks[-1].simulation, tuple(tank.tank for tank in tanks)
        title = "With the tanks" if tanks[1:] else "With the tank"
        maps.append(MapState(title, after, after.peak_step, new, mark_label="New tank"))
        days = {f"At {tank.site.node}": TankDay(after, tank.tank) for tank in tanks}
        charts = day_charts(after, days)
        tables += [_tanks(tanks), junction_table(before, after), _bands(before, after, units)]
    fire_network = tanks[-1].fire_network if tanks else None
    return ReportData(
        study="tanks",
        title="Tank placement",
        result=result,
        units=units,
        headline=tank_words.headline(result, units),
        verdict=result.verdict(units),
        inputs=(*tank_words.problem_inputs(problem, units), ("Engine", result.engine_note)),
        record={
            "engine_note": result.engine_note,
            "feasible": result.feasible,
            "cost": result.cost,
            "score": problem.score,
            "tanks": [_tank_record(tank) for tank in tanks],
            **_placement_record(result.placements[0]),
            "later_searches": [_placement_record(later) for later in result.placements[1:]],
        },
        network=result.network,
        tables=tuple(tables),
        maps=tuple(maps),
        notes=(
            *problem.network.notes,
            *result.notes,
            *tank_words.why_best_is_rejected(result, units),
        ),
        other_networks={"network_with_fire": fire_network} if fire_network else {},
        charts=tuple(charts),
    )


def _placement_record(placement: TankPlacement) -> dict[str, Any]:
    return {
        "baseline_score_m": placement.baseline_score_m,
        "ranking": [_site_record(site) for site in placement.ranking],
        "refined": [_site_record(site) for site in placement.refined],
    }


def _site_record(site: Site) -> dict[str, Any]:
    fields = {name: value for name, value in vars(site).items() if name != "findings"}
    flaws = [finding.flaw for finding in site.findings]
    return {**fields, "flaws": flaws, "warnings": site.warnings}


def _tank_record(tank: BuiltTank) -> dict[str, Any]:
    return {
        "id": tank.tank,
        **vars(tank.design),
        "tower_height_m": tank.tower_height_m,
        "volume_m3": tank.design.volume_m3,
        "working_volume_m3": tank.working_volume_m3,
        "score_m": tank.score_m,
        "audited_gain_m": tank.audited_gain_m,
        "checked_s": tank.checked_s,
        "cost": tank.cost,
    }


def _rankings(result: TankResult) -> list[Table]:
    tables = []
    for number, placement in enumerate(result.placements, 1):
        suffix, which = (f"_{number}", f", tank {number}") if number > 1 else ("", "")
        tables.append(site_table(f"ranking{suffix}", f"Ranking{which}", placement.ranking))
        if placement.refined:
            title = f"Refined floors{which}"
            tables.append(site_table(f"refined{suffix}", title, placement.refined))
    return tables


def site_table(name: str, title: str, sites: Sequence[Site]) -> Table:
    def of(field: str) -> list[Any]:
        return [getattr(site, field) for site in sites]

    audits = [", ".join(found.flaw for found in site.findings) or "passes" for site in sites]
    columns = (
        Column("Junction", of("node")),
        Column("Rank", range(1, len(sites) + 1), decimals=0),
        Column("Score", of("score_m"), _PRESSURE, 3),
        Column("Audited gain", of("audited_gain_m"), _PRESSURE, 3),
        Column("Floor", of("elevation_m"), _LENGTH),
        Column("Tower", of("tower_height_m"), _LENGTH, 1),
        Column("Working volume", of("working_volume_m3"), _VOLUME, 0),
        Column("Audit", audits),
    )
    return Table(name, title, columns, element="node" if name == "ranking" else None)


def _tanks(tanks: Sequence[BuiltTank]) -> Table:
    designs = [tank.design for tank in tanks]
    columns = (
        Column("Tank", [tank.tank for tank in tanks]),
        Column("Junction", [design.node for design in designs]),
        Column("Cost", [tank.cost for tank in tanks], decimals=0),
        Column("Floor", [design.elevation_m for design in designs], _LENGTH),
        Column("Tower", [tank.tower_height_m for tank in tanks], _LENGTH, 1),
        Column("Diameter", [design.diameter_m for design in designs], _LENGTH, 1),
        Column("Height", [design.height_m for design in designs], _LENGTH, 1),
        Column("Starting level", [design.initial_level_m for design in designs], _LENGTH),
        Column("Volume", [design.volume_m3 for design in designs], _VOLUME, 0),
        Column("Working volume", [tank.working_volume_m3 for tank in tanks], _VOLUME, 0),
        Column("Riser", [design.pipe_diameter_m for design in designs], Quantity.DIAMETER, 0),
        Column("Score", [tank.score_m for tank in tanks], _PRESSURE, 3),
    )
    return Table("tanks", "Tanks to build", columns)


def junction_table(before: Simulation, after: Simulation) -> Table:
    columns = (
        Column("Junction", before.network.nodes.junction_ids),
        Column("Lowest pressure before", before.pressure_m.min(axis=0), _PRESSURE),
        Column("Lowest pressure after", after.pressure_m.min(axis=0), _PRESSURE),
        Column("Highest pressure before", before.pressure_m.max(axis=0), _PRESSURE),
        Column("Highest pressure after", after.pressure_m.max(axis=0), _PRESSURE),
    )
    return Table("junctions", "Junctions", columns, element="node")


def _bands(before: Simulation, after: Simulation, units: Units) -> Table:
    """Tabulate the share of junctions in each pressure band. The outer bands are open-ended."""
    scale, unit = pressure_scale([before, after], units), units[_PRESSURE].si
    edges_m = [None, *(edge * unit for edge in scale.edges[1:-1]), None]

    def shares(run: Simulation) -> np.ndarray:
        pressure_m = run.pressure_m[run.peak_step]
        bands = scale.band_of(pressure_m[np.isfinite(pressure_m)] / unit)
        return 100 * np.bincount(bands, minlength=len(edges_m) - 1) / max(len(bands), 1)

    columns = (
        Column("From", edges_m[:-1], _PRESSURE, 1),
        Column("To", edges_m[1:], _PRESSURE, 1),
        Column("Junctions before (%)", shares(before), decimals=1),
        Column("Junctions after (%)", shares(after), decimals=1),
    )
    return Table("pressure_bands", "Pressure bands at the peak", columns)


def day_charts(run: Simulation, days: dict[str, TankDay]) -> list[Chart]:
    """Chart the new tanks' levels and inflows over time."""
    hours = Column("Hours from the start", run.times_s / HOUR_S)
    levels = tuple(Column(name, day.level_m, _LENGTH) for name, day in days.items())
    flows = tuple(Column(name, day.inflow_m3s, Quantity.FLOW) for name, day in days.items())
    return [Chart("Water level", hours, levels), Chart("Flow into the tank", hours, flows, "steps")]
