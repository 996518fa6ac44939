"""Add a result's side effects to its report data."""

from dataclasses import replace
from typing import Any

from wdsopt.assessment.side_effects import SideEffects
from wdsopt.exports.report_data import Column, ReportData, Table
from wdsopt.units import Quantity, Units


def with_side_effects(report_data: ReportData, effects: SideEffects | None) -> ReportData:
    record = {**report_data.record, "side_effects": effects and _record(effects)}
    tables = (
        (*report_data.tables, _table(effects, report_data.units)) if effects else report_data.tables
    )
    return replace(report_data, record=record, tables=tables, side_effects=effects)


def _record(effects: SideEffects) -> dict[str, Any]:
    today, after = effects.today, effects.after
    return {
        "worse": effects.worse,
        "fire_flow": {
            "flow_m3s": effects.fire_flow.flow_m3s,
            "hydrants": effects.hydrants,
            "hydrants_tested": effects.hydrants_tested,
            "failing_today": len(today.failing_hydrants),
            "failing_after": len(after.failing_hydrants),
            "lost": effects.lost_hydrants,
        },
        "pump_kwh_per_day": {"today": today.pump_kwh_per_day, "after": after.pump_kwh_per_day},
        "water_age_h": {
            "today": today.water_age_h,
            "after": after.water_age_h,
            "days_run": effects.age_days,
            "is_lower_bound": effects.age_is_lower_bound,
        },
        "highest_pressure_m": {
            "today": today.highest_pressure_m,
            "after": after.highest_pressure_m,
        },
    }


def _table(effects: SideEffects, units: Units) -> Table:
    pressure, fire = units[Quantity.PRESSURE], effects.fire_flow
    flow = "their flow" if fire.hydrant_flows_m3s else units[Quantity.FLOW].format(fire.flow_m3s)
    measures = {
        "fire_flow": f"Hydrants short of {flow}, of {effects.hydrants_tested:,}",
        "energy": "Pumping (kWh a day)",
        "water_age": f"Mean water age, days {effects.age_days // 2 + 1} to {effects.age_days} (h)",
        "pressure": f"Highest pressure at a consumer ({pressure.label})",
    }
    sides = (
        Column(title, [len(failing), kwh, age_h, highest_m / pressure.si], decimals=1)
        for title, (failing, kwh, age_h, highest_m) in (
            ("Today", effects.today),
            ("After", effects.after),
        )
    )
    flags = ["worse" * (name in effects.worse) for name in measures]
    columns = Column("Measure", list(measures.values())), *sides, Column("Warning", flags)
    return Table("side_effects", "Side effects", columns)
