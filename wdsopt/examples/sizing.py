"""The examples' sizing problems."""

from functools import cache

import numpy as np

from wdsopt.changes.catalogue import Catalogue, PipeSize, illustrative_catalogue
from wdsopt.examples.registry import example_network, example_of, examples, find_example
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network
from wdsopt.options import values_of
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.units import FOOT_M, INCH_M


def sizing_example(name: str) -> SizingProblem:
    """Return an example's pipe sizing problem.

    Parameters
    ----------
    name
        The example's name, such as "two-loop" or "hanoi". `wdsopt examples` lists them.

    Returns
    -------
    SizingProblem
        With the example's catalogue and limits. One without its own gets an illustrative catalogue
        and the default minimum pressure.

    Raises
    ------
    InputError
        If there is no such example, or its network cannot be downloaded.
    """
    table = find_example(name).sizing
    limits = Limits(
        min_pressure_m=float(table.get("min_pressure_m", USUAL_MIN_PRESSURE_M)),
        max_velocity_ms=table.get("max_velocity_ms"),
        node_min_pressure_m=table.get("node_min_pressure_m", {}),
        notes=(table["note"],) if "note" in table else (),
    )
    network = example_network(name)
    catalogue = example_catalogue(name) or illustrative_catalogue(network.units)
    return SizingProblem(network, catalogue, limits, duplicated=table.get("duplicated", ()))


def published_cost(name: str) -> float | None:
    """Return an example's lowest published cost. It is only displayed; no search uses it."""
    return find_example(name).sizing.get("published_cost")


def published_cost_of(problem: SizingProblem) -> float | None:
    """Return the lowest published cost if `problem` is an unchanged example, or else None."""
    example = example_of(problem.network)  # other demands change the network's text
    if not example or problem.fire_flow or problem.loading_cases or problem.energy:
        return None
    original = _original(example.name)
    is_same = (
        list(values_of(problem)) == list(values_of(original))
        and problem.catalogue.sizes == original.catalogue.sizes
        and problem.space.members == original.space.members
        and problem.space.options == original.space.options
        and problem.limits.gradient_limit(problem.network) is None
        and all(map(np.array_equal, _arrays_of(problem), _arrays_of(original)))
    )
    return published_cost(example.name) if is_same else None


def _arrays_of(problem: SizingProblem) -> tuple[np.ndarray, ...]:
    """The roles, prices and limits that result, however they were written."""
    space = problem.space
    pressures_m = problem.limits.pressures_m(problem.network)
    velocities_ms = problem.limits.velocities_ms(problem.network)
    return space.roles, space.price_factor, *pressures_m, *velocities_ms


def has_made_up_sizes(network: Network) -> bool:
    """Whether it is an example, under any demands, whose sizes are only there to be solved."""
    example = examples().get(network.name.removesuffix(".inp"))
    if not (example and example.sizing.get("made_up_sizes")):
        return False
    return np.array_equal(network.links.diameter_m, example_network(example.name).links.diameter_m)


_original = cache(sizing_example)


def example_catalogue(name: str) -> Catalogue | None:
    """Return an example's own catalogue, or None if it has none."""
    example = find_example(name)
    table = example.sizing
    diameters_m = [inches * INCH_M for inches in table.get("diameters_in", ())]
    diameters_m += [millimetres / 1000 for millimetres in table.get("diameters_mm", ())]
    if not diameters_m:
        return None
    costs = table.get("costs_per_m") or [cost / FOOT_M for cost in table["costs_per_ft"]]
    sizes = (PipeSize(d, float(cost)) for d, cost in zip(diameters_m, costs, strict=True))
    return Catalogue(tuple(sizes), f"{example.title} catalogue")
