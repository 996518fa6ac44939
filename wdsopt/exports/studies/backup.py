"""The report data of a backup design."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wdsopt.backup.assessment import Criticality, simulate_shutdown
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.result import AssessedDesign, BackupResult
from wdsopt.backup.segments import ValveLayout
from wdsopt.exports.report_data import Column, MapState, ReportData, Table
from wdsopt.exports.studies.common import not_met
from wdsopt.exports.studies.sizing import catalogue_table, sizing_inputs
from wdsopt.units import Quantity, Units


def backup_report_data(result: BackupResult, units: Units) -> ReportData:
    problem = result.problem
    designs = {"Traditional": result.traditional, "Backup": result.backup}
    return ReportData(
        study="backup",
        title="Backup design",
        result=result,
        units=units,
        headline=backup_headline(result),
        verdict=result.verdict(units),
        inputs=(
            *sizing_inputs(problem.sizing),
            ("Isolation valves", f"{len(problem.valves):,}, in {len(problem.segments):,} segments"),
        ),
        record={
            "original_cost": result.original_cost,
            "segments": len(problem.segments),
            "isolation_valves": len(problem.valves),
            "required_pressure_m": problem.required_pressure_m,
            "time_s": problem.instant.time_s,
            "demand_m3s": problem.instant.total_demand_m3s,
            "shortfall_weight": problem.shortfall_weight,
            "mean_isolated": problem.isolated.mean(),
            "traditional": _design_record(result, result.traditional),
            "backup": _design_record(result, result.backup),
            "shutdowns": [_shutdown_record(result, one) for one in result.ranking.tolist()],
        },
        network=result.network,
        other_networks={"traditional": result.traditional.network},
        tables=(
            segment_table(
                problem, result.original, **{k: d.criticality for k, d in designs.items()}
            ),
            _pipes(result),
            _junctions(problem),
            valve_table(problem.valves),
            catalogue_table(problem.sizing.catalogue, units),
        ),
        maps=tuple(_worst_shutdown(result, designs)),
        objective="Cost factor plus weighted shortfall" if result.history else "",
        notes=result.warnings,
    )


def backup_headline(result: BackupResult) -> str:
    usual, backup, today = result.traditional.cost, result.backup.cost, result.original_cost
    if not result.feasible:
        failed = result.backup if result.traditional.feasible else result.traditional
        return f"{not_met(failed.check)}: no design was found that serves the intact network"
    premium = f" ({backup / usual - 1:+.0%})" if usual else ""
    headline = f"Traditional design {usual:,.0f}, backup design {backup:,.0f}{premium}"
    return headline if today is None else f"{headline}, today's sizes {today:,.0f}"


def segment_table(
    problem: BackupProblem, today: Criticality | None, **designs: Criticality
) -> Table:
    """Tabulate the segments, most critical first. Losses are percentages of all demand."""
    segments, ranked = problem.segments, today or next(iter(designs.values()), None)
    order = ranked.ranking if ranked else np.argsort(-problem.isolated.round(9), kind="stable")
    shortfalls = {"Today's": today, **designs} if today else designs
    columns = (
        Column("Segment", order + 1, decimals=0),
        Column("Valves to close", [len(segments.boundary(one)) for one in order], decimals=0),
        Column("Inside (%)", [100 * problem.shutdowns[one].inside for one in order]),
        Column("Cut off (%)", [100 * problem.shutdowns[one].cut_off for one in order]),
        *(Column(f"{k} shortfall (%)", 100 * c.shortfall[order]) for k, c in shortfalls.items()),
        *(Column(f"{k} curable (%)", 100 * c.curable[order]) for k, c in designs.items()),
        Column("Holds", [segments.describe(one) for one in order]),
    )
    return Table("segments", "Segments by criticality", columns)


def valve_table(valves: ValveLayout) -> Table:
    """Tabulate isolation valves as wntr's valve layer, which `read_isolation_valves` reads."""
    columns = (
        Column("link", [valve.link for valve in valves]),
        Column("node", [valve.node for valve in valves]),
    )
    return Table("isolation_valves", "Isolation valves", columns)


def _design_record(result: BackupResult, design: AssessedDesign) -> dict[str, Any]:
    criticality, links = design.criticality, design.network.links
    sized = np.flatnonzero(result.problem.sizing.space.roles).tolist()
    return {
        "cost": design.cost,
        "feasible": design.feasible,
        "mean_shortfall": criticality.mean_shortfall,
        "mean_curable_shortfall": criticality.mean_curable,
        "worst_shortfall": criticality.shortfall.max(),
        "unsolved_segments": [segment + 1 for segment in criticality.unsolved],
        "diameters_m": {links.ids[link]: round(links.diameter_m[link], 9) for link in sized},
    }


def _shutdown_record(result: BackupResult, segment: int) -> dict[str, Any]:
    segments, shutdown = result.problem.segments, result.problem.shutdowns[segment]
    return {
        "segment": segment + 1,
        "links": segments.link_ids(segment),
        "nodes": segments.node_ids(segment),
        "isolated": shutdown.inside + shutdown.cut_off,
        "original_shortfall": result.original and result.original.shortfall[segment],
        "traditional_shortfall": result.traditional.criticality.shortfall[segment],
        "backup_shortfall": result.backup.criticality.shortfall[segment],
    }


def _worst_shutdown(result: BackupResult, designs: dict[str, AssessedDesign]) -> Iterator[MapState]:
    segment, segments = result.telling_segment, result.problem.segments
    for name, design in designs.items():
        yield MapState(
            f"{name} design, segment {segment + 1} shut",
            simulate_shutdown(result.problem, segment, design.network),
            marked_nodes=tuple(segments.node_ids(segment)),
            marked_links=tuple(segments.link_ids(segment)),
            mark_label="Shut segment",
        )


def _pipes(result: BackupResult) -> Table:
    problem, links = result.problem, result.problem.network.links
    space, pipes = problem.sizing.space, np.flatnonzero(links.is_pipe)
    today_m = np.where(links.is_placeholder, np.nan, links.diameter_m)
    columns = [
        Column("Pipe", links.pipe_ids),
        Column("Segment", problem.segments.of_link[pipes] + 1, decimals=0),
        Column("Length", links.length_m[pipes], Quantity.LENGTH, 1),
        Column("Diameter today", today_m[pipes], Quantity.DIAMETER),
    ]
    for name, one in (("Traditional", result.traditional), ("Backup", result.backup)):
        cost = np.zeros(len(links))
        cost[space.roles > 0] = space.option_cost[np.arange(len(one.design)), one.design]
        diameter = Column(
            f"{name} diameter", one.network.links.diameter_m[pipes], Quantity.DIAMETER
        )
        columns += [diameter, Column(f"{name} cost", cost[pipes])]
    return Table("pipes", "Pipes", tuple(columns), element="link")


def _junctions(problem: BackupProblem) -> Table:
    nodes = problem.network.nodes
    columns = (
        Column("Junction", nodes.junction_ids),
        Column("Segment", problem.segments.of_node[: nodes.junction_count] + 1, decimals=0),
        Column("Demand", problem.instant.demand_m3s, Quantity.FLOW),
    )
    return Table("junctions", "Junctions", columns, element="node")
