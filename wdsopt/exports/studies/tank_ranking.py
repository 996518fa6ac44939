"""The report data of the sites' ranking by a trial tank."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdsopt.exports.report_data import Column, MapState, ReportData, Table
from wdsopt.exports.studies.tanks import tank_report_data
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.plots.colouring import pressure_scale
from wdsopt.tanks.ranking.result import TankPlacement, TankResult
from wdsopt.tanks.ranking.sites import Site
from wdsopt.units import Quantity, Units
from wdsopt.wording import named

_LENGTH, _PRESSURE, _VOLUME = Quantity.LENGTH, Quantity.PRESSURE, Quantity.VOLUME
_SCORED_TANK_KEYS = "working_volume_m3", "score_m", "audited_gain_m", "checked_s"


def ranking_report_data(result: TankResult, units: Units | None = None) -> ReportData:
    problem, tanks = result.problem, result.tanks
    units = units or problem.network.units
    before = simulate(problem.loaded)
    after = tanks[-1].simulation if tanks else None
    today = MapState("No tank", before, before.peak_step)
    data = tank_report_data(result, units, today, after, _headline(result, units))
    tank_records = [
        record | {key: getattr(tank, key) for key in _SCORED_TANK_KEYS}
        for tank, record in zip(tanks, data.record["tanks"], strict=True)
    ]
    inputs = data.inputs
    if fire := problem.fire:
        inputs += (("Fire", f"{units[Quantity.FLOW].format(fire.flow_m3s)} at {fire.node}"),)
    fire_network = tanks[-1].fire_network if tanks else None
    bands = [_bands(before, after, units)] if after else []
    return replace(
        data,
        inputs=inputs,
        record={
            **data.record,
            "tanks": tank_records,
            "score": problem.score,
            **_placement_record(result.placements[0]),
            "later_searches": [_placement_record(later) for later in result.placements[1:]],
        },
        tables=(*_rankings(result), *data.tables, *bands),
        notes=(*data.notes, *_why_best_is_rejected(result, units)),
        other_networks={"network_with_fire": fire_network} if fire_network else {},
    )


def _headline(result: TankResult, units: Units) -> str:
    problem, tanks = result.problem, result.tanks
    label = problem.score.label
    if not problem.network.has_demand.all():
        label = f"consumers' {label}"
    before = units[_PRESSURE].format(result.lasting_baseline_m, 2)
    if not tanks:
        return f"No tank is recommended: the {label} stays at {before}"
    where = named("junction", (tank.site.node for tank in tanks), ("raises", "raise"), most=10)
    subject = "Tanks" if len(tanks) > 1 else "A tank"
    after = units[_PRESSURE].format(result.lasting_score_m, 2)
    headline = f"{subject} at {where} the {label} from {before} to {after}"
    if any(tank.excess(problem.bounds, units) for tank in tanks):
        return f"{headline}, but cannot be built within the bounds"
    return f"{headline}, for {result.cost:,.0f}" if math.isfinite(result.cost) else headline


def _why_best_is_rejected(result: TankResult, units: Units) -> Iterator[str]:
    if result.ranking and (best := result.ranking[0]).findings:
        yield f"Junction {best.node} scores best, but is flagged. {best.findings[0].explain(units)}"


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
