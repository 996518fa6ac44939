"""The examples' sizing problems."""

from wdsopt.checking.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.examples.shelf import example_network, find_example
from wdsopt.network.units import FOOT_M, INCH_M
from wdsopt.sizing.catalogue import Catalogue, PipeSize, illustrative_catalogue
from wdsopt.sizing.problem import SizingProblem


def sizing_example(name: str) -> SizingProblem:
    """An example with its catalogue and limits."""
    table = find_example(name).tables.get("sizing", {})
    limits = Limits(
        min_pressure_m=float(table.get("min_pressure_m", USUAL_MIN_PRESSURE_M)),
        max_velocity_ms=table.get("max_velocity_ms"),
        node_min_pressure_m=table.get("node_min_pressure_m", {}),
        notes=(table["note"],) if "note" in table else (),
    )
    duplicated = table.get("duplicated", ())
    return SizingProblem(example_network(name), _catalogue(name), limits, duplicated=duplicated)


def published_cost(name: str) -> float | None:
    """The lowest published cost that we compare with. It is only ever shown."""
    return find_example(name).tables.get("sizing", {}).get("published_cost")


def _catalogue(name: str) -> Catalogue:
    example = find_example(name)
    table = example.tables.get("sizing", {})
    diameters_m = [inches * INCH_M for inches in table.get("diameters_in", ())]
    diameters_m += [millimetres / 1000 for millimetres in table.get("diameters_mm", ())]
    if not diameters_m:
        return illustrative_catalogue(example_network(name).units)
    costs = table.get("costs_per_m") or [cost / FOOT_M for cost in table["costs_per_ft"]]
    sizes = (PipeSize(d, float(cost)) for d, cost in zip(diameters_m, costs, strict=True))
    return Catalogue(tuple(sizes), f"{example.title} catalogue")
