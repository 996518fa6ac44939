"""The report data of the cheapest tanks for a need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdsopt.exports.report_data import Column, MapState, ReportData, Table
from wdsopt.exports.studies.common import check_record
from wdsopt.exports.studies.tanks import (
    tank_columns,
    tank_record,
    tank_report_data,
    turnover_column,
)
from wdsopt.hydraulics.simulation import simulate
from wdsopt.plots.colouring import by_site_cost
from wdsopt.tanks.storage.checked import CheckedTanks
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.units import Units
from wdsopt.wording import counted, name_some


def storage_report_data(result: StorageResult, units: Units | None = None) -> ReportData:
    problem, quotes = result.problem, result.quotes
    before = simulate(problem.everyday)
    worst = int(np.fmin.reduce(before.pressure_m[:, before.network.has_demand], axis=1).argmin())
    limits = problem.needs.limits
    today = MapState(
        "No tank", before, worst, result.short_today, mark_label="Short", limits=limits
    )
    after = result.check.simulation if result.tanks else None
    data = tank_report_data(result, units or problem.network.units, today, after, _headline(result))
    is_priced = any(not quote.share_left for quote in quotes)
    return replace(
        data,
        record={
            **data.record,
            "short_today": result.short_today,
            "short": result.short,
            "too_high": result.too_high,
            "advice": result.advice,
            "sites": [
                tank_record(one.tank)
                | {"share_left": one.share_left, "is_estimate": one.is_estimate}
                for one in quotes
            ],
            **check_record(result.check),
        },
        tables=(*data.tables[:1], _quote_table(quotes), *data.tables[1:]),
        other_networks=result.events,
        coloured_maps=((today, by_site_cost(problem.network, quotes)),) if is_priced else (),
    )


def _headline(result: StorageResult) -> str:
    """Only tanks that pass the check and can be built have their price in it."""
    if not result.tanks:
        if result.too_high and not result.short_today:
            return _too_high(result.too_high)
        if result.ending == "stopped" and not result.feasible:
            return "Stopped before any tank was found"
        return "No tank is needed" if result.feasible else "No tank can meet the need"
    where = name_some((tank.site.name for tank in result.tanks), 10)
    subject, meets, cures, makes = f"A tank at {where}", "meets", "cures", "makes"
    if len(result.tanks) > 1:
        subject, meets, cures, makes = f"Tanks at {where}", "meet", "cure", "make"
    if result.feasible and result.too_high:
        elsewhere = f"{subject} {meets} the need elsewhere, for {result.cost:,.0f}"
        return f"{_too_high(result.too_high)}. {elsewhere}"
    if result.feasible:
        return f"{subject} {meets} the need, for {result.cost:,.0f}"
    if result.flaws or not result.check.solved or not result.short:
        return f"{subject} will not do"
    unmet = counted(len({*result.short, *result.too_high}), "junction")
    cured = f"{len(result.cured):,} of {counted(len(result.short_today), 'junction')}"
    if result.made_short:
        cured += f", but {makes} {len(result.made_short):,} more short"
    return f"Not met at {unmet}. {subject} {cures} {cured}"


def _too_high(junctions: Sequence[str]) -> str:
    if len(junctions) == 1:
        return f"Not met: junction {junctions[0]} stands too high for any tank"
    return f"Not met at {len(junctions):,} junctions, which stand too high for any tank"


def _quote_table(quotes: Sequence[SiteQuote]) -> Table:
    cured = [100 * (1 - quote.share_left) for quote in quotes]
    columns = (
        *tank_columns([quote.tank for quote in quotes]),
        Column("Shortfall cured (%)", cured, decimals=0),
        Column("Basis", ["estimate" if quote.is_estimate else "simulation" for quote in quotes]),
    )
    return Table("sites", "Sites", columns)


def comparison_table(checked: Sequence[CheckedTanks], short_today: Sequence[str]) -> Table:
    """Compare single tanks. Measuring their side effects takes seconds."""
    effects = [one.side_effects and one.side_effects.after for one in checked]

    def verdict(one: CheckedTanks) -> str:
        flaw = one.flaws[0].describe(one.network.units) if one.flaws else ""
        return flaw or (
            "unsolved" if not one.check.solved else "partly" if one.short else "need met"
        )

    columns = (
        *tank_columns([one.tanks[0] for one in checked]),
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
        turnover_column([one.duties[0] for one in checked]),
        Column("EPANET", [verdict(one) for one in checked]),
    )
    return Table("pinned", "Pinned sites", columns)
