"""The report data of a front of cost against resilience, with its chosen design."""

import numpy as np

from wdsopt.exports.report_data import Chart, Column, ReportData, Table
from wdsopt.exports.studies.common import not_met
from wdsopt.exports.studies.sizing import design_maps, design_tables, sizing_inputs
from wdsopt.sizing.front.result import FrontResult
from wdsopt.units import Quantity, Units


def front_report_data(result: FrontResult, units: Units) -> ReportData:
    problem, front, chosen, point = result.problem, result.front, result.chosen, result.point
    numbers = Column("Point", np.arange(1, len(front) + 1), decimals=0)
    cost, resilience = Column("Cost", front.costs), Column("Resilience", front.resilience, None, 6)
    return ReportData(
        study="front",
        title="Cost against resilience",
        result=result,
        units=units,
        headline=_headline(result),
        verdict=result.verdict(units),
        inputs=tuple(sizing_inputs(problem)),
        record={
            "engine": result.engine,
            "front": [
                {"cost": c, "resilience": r}
                for c, r in zip(front.costs, front.resilience, strict=True)
            ],
            "chosen": {
                "index": point,
                "cost": chosen.cost,
                "resilience": None if point is None else front.resilience[point],
                "diameters_m": chosen.diameters_m,
            },
        },
        network=result.network,
        tables=(
            Table("front", "Front", (numbers, cost, resilience)),
            *design_tables(chosen, units),
            Table("designs", "Designs", (numbers, cost, *_diameters(result)), csv_only=True),
        ),
        maps=design_maps(chosen),
        charts=(Chart("The front, and the chosen design", cost, (resilience,), "points", point),),
        objective="Lowest cost",
    )


def _headline(result: FrontResult) -> str:
    costs, resilience, point = result.front.costs, result.front.resilience, result.point
    if point is None or not result.feasible:
        return not_met(result.chosen.check)

    def describe(index: int) -> str:
        return f"{costs[index]:,.0f} at resilience {resilience[index]:.3f}"

    if len(costs) == 1:
        return f"One design: cost {describe(0)}"
    return (
        f"{len(costs):,} designs, from cost {describe(0)} to {describe(-1)}. "
        f"Chosen: point {point + 1:,}, {describe(point)}"
    )


def _diameters(result: FrontResult) -> list[Column]:
    """A column for each pipe that designs change, with 0 where no duplicate is laid."""
    space, designs = result.problem.space, result.front.designs
    choices, ids = space.choices, space.network.links.ids
    return [
        Column(f"Pipe {ids[link]}", by_option[designs[:, decision]], Quantity.DIAMETER)
        for link, decision, by_option in zip(
            choices.links, choices.decision, choices.diameter_m, strict=True
        )
    ]
