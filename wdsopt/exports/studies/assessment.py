"""The report data of an assessment."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wdsopt.assessment.result import Assessment
from wdsopt.exports.report_data import Column, MapState, ReportData, Table
from wdsopt.hydraulics.repeating import recurrence_notes
from wdsopt.plots.assessment import COLOURINGS
from wdsopt.units import DAY_S, Quantity, Units, format_clock
from wdsopt.wording import counted

_PRESSURE, _FLOW = Quantity.PRESSURE, Quantity.FLOW


def assessment_report_data(result: Assessment, units: Units) -> ReportData:
    found, state = result.deficiencies(units), MapState("Today", result.simulation)
    concerns = ", ".join(dict.fromkeys(one.concern for one in found))
    return ReportData(
        study="assess",
        title="Assessment",
        result=result,
        units=units,
        headline=f"{counted(len(found), 'finding')}: {concerns}"
        if found
        else "Nothing found wrong",
        verdict=result.verdict(units),
        inputs=tuple(_inputs(result)),
        record=_record(result),
        network=result.network,
        tables=tuple(table for table in _tables(result) if len(table.columns[0].values)),
        maps=(),
        coloured_maps=tuple((state, colouring(result, units)) for colouring in COLOURINGS.values()),
        notes=tuple(_notes(result, units)),
    )


def _inputs(result: Assessment) -> Iterator[tuple[str, str]]:
    times = result.network.times
    if times.duration_s:
        yield "Fires start", format_clock(times.start_clock_s + result.fire_time_s)


def _notes(result: Assessment, units: Units) -> Iterator[str]:
    network, operation, fire = result.network, result.operation, result.problem.fire_flow
    yield from fire.not_judged_notes(result.not_judged, units)
    yield from result.warnings
    if result.is_lengthened:
        days = counted(result.judged_s // DAY_S, "day")
        yield (
            f"Pressures and tank levels were judged over {days}, in which the file's period "
            "repeats. Fires and pumping are of the file's own period."
        )
    yield from recurrence_notes(network, max(result.judged_s, operation.days * DAY_S))
    if operation.source_age_h:
        yield f"Water ages include the {operation.source_age_h:g} h that the file gives its source."
    if not network.times.duration_s:
        yield (
            "The file simulates one instant, so pressures, fires and pumping are of that instant. "
            "For water age, its own patterns and controls were run on."
        )
    if not operation.days:
        yield "Water age was not measured: the run did not get through a day."
    elif unsettled := int(operation.is_lower_bound[np.flatnonzero(network.has_demand)].sum()):
        yield (
            f"After {counted(operation.days, 'day')}, the water's age is still a lower bound at "
            f"{counted(unsettled, 'junction')} with demand."
        )


def _record(result: Assessment) -> dict[str, Any]:
    network, operation = result.network, result.operation
    ids, tanks = network.nodes.ids, [tank.node for tank in network.tanks]

    def age(node: int) -> dict[str, Any]:
        return {
            "water_age_h": operation.age_h[node],
            "age_is_lower_bound": operation.is_lower_bound[node],
        }

    return {
        "findings": [one._asdict() for one in result.deficiencies()],
        "hydrants": [hydrant._asdict() for hydrant in result.hydrants],
        "hydrants_not_judged": result.not_judged,
        "pump_kwh_per_day": result.pump_kwh_per_day,
        "pump_cost_per_day": result.pump_cost_per_day,
        "judged_s": result.judged_s,
        "water_age_days_run": operation.days,
        "junctions": [
            {
                "node": name,
                "lowest_pressure_m": result.lowest_pressure_m[node],
                "highest_pressure_m": result.highest_pressure_m[node],
                "hours_below_minimum": result.hours_below_minimum[node],
                "zone": result.zones[node],
                **age(node),
            }
            for node, name in enumerate(network.nodes.junction_ids)
        ],
        "tanks": [
            {"node": ids[node], "turnover_per_day": share, **age(node)}
            for node, share in zip(tanks, operation.turnover_per_day, strict=True)
        ],
    }


def _tables(result: Assessment) -> tuple[Table, ...]:
    return (
        _hydrants(result),
        _junctions(result),
        pump_table(result),
        tank_table(result),
        _zones(result),
    )


def _ages(result: Assessment, nodes: np.ndarray | list[int]) -> tuple[Column, Column]:
    operation = result.operation
    age_h = operation.age_h[nodes]
    is_bound = np.where(operation.is_lower_bound[nodes], "yes", "no")
    is_bound = np.where(np.isnan(age_h), "", is_bound).tolist()
    return Column("Water age (h)", age_h, decimals=1), Column("Age is a lower bound", is_bound)


def _hydrants(result: Assessment) -> Table:
    hydrants = sorted(result.hydrants, key=lambda one: one.available_m3s / one.required_m3s)
    blanks = [None] * len(result.not_judged)
    states = ["fails" if one.fails else "passes" for one in hydrants]
    columns = (
        Column("Junction", [*(one.node for one in hydrants), *result.not_judged]),
        Column("Available fire flow", [one.available_m3s for one in hydrants] + blanks, _FLOW),
        Column("Required fire flow", [one.required_m3s for one in hydrants] + blanks, _FLOW),
        Column("Limited by", [one.limited_by for one in hydrants] + [""] * len(blanks)),
        Column("Fire test", states + ["too low with no fire"] * len(blanks)),
    )
    return Table("hydrants", "Hydrants", columns, element="node")


def _junctions(result: Assessment) -> Table:
    nodes = result.network.nodes
    order = np.nan_to_num(result.lowest_pressure_m, nan=-np.inf).argsort()
    columns = (
        Column("Junction", [nodes.ids[node] for node in order]),
        Column("Lowest pressure", result.lowest_pressure_m[order], _PRESSURE),
        Column("Highest pressure", result.highest_pressure_m[order], _PRESSURE),
        Column("Hours below the minimum", result.hours_below_minimum[order], decimals=1),
        Column("Zone", result.zones[order], decimals=0),
        *_ages(result, order),
    )
    return Table("junctions", "Junctions", columns, element="node")


def pump_table(result: Assessment) -> Table:
    network, operation = result.network, result.operation
    costs = result.pump_costs_per_day
    columns = (
        Column("Pump", [network.links.ids[pump.link] for pump in network.pumps]),
        Column("Hours a day", operation.pump_hours_per_day, decimals=1),
        Column("kWh a day", operation.pump_kwh_per_day, decimals=1),
        *([Column("Cost a day", costs)] if costs.any() else ()),
    )
    return Table("pumps", "Pumps", columns, element="link")


def tank_table(result: Assessment) -> Table:
    network, tanks = result.network, [tank.node for tank in result.network.tanks]
    columns = (
        Column("Tank", [network.nodes.ids[node] for node in tanks]),
        Column("Turnover (% a day)", 100 * result.operation.turnover_per_day, decimals=0),
        *_ages(result, tanks),
    )
    return Table("tanks", "Tanks", columns, element="node")


def _zones(result: Assessment) -> Table:
    network, numbers = result.network, range(1, result.zones.max() + 1)
    of_consumers = result.zones[: network.nodes.junction_count] * network.has_demand
    members = [of_consumers == zone for zone in numbers]
    columns = (
        Column("Zone", numbers, decimals=0),
        Column("Junctions with demand", [one.sum() for one in members], decimals=0),
        Column(
            "Lowest pressure", [result.lowest_pressure_m[one].min() for one in members], _PRESSURE
        ),
        Column(
            "Highest pressure", [result.highest_pressure_m[one].max() for one in members], _PRESSURE
        ),
    )
    return Table("zones", "Pressure zones", columns)
