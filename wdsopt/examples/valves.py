"""The examples' valve problems."""

from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network, examples, find_example
from wdsopt.needs.limits import Limits
from wdsopt.valves.problem import ValveProblem


def has_valve_example(name: str) -> bool:
    return "valves" in find_example(name).tables


def valve_example(name: str = "four-node") -> ValveProblem:
    """Return an example's pressure regulation problem.

    Parameters
    ----------
    name
        The example's name. Only "four-node" has valves.

    Returns
    -------
    ValveProblem
        With the example's valves, target pressure and limits.

    Raises
    ------
    InputError
        If there is no such example, or it has no valves.
    """
    if not has_valve_example(name):
        others = ", ".join(filter(has_valve_example, examples()))
        raise InputError(f"The example {name} has no valves of its own. Choose {others}.")
    table = find_example(name).tables["valves"]
    limits = Limits(
        float(table["min_pressure_m"]), float(table["max_pressure_m"]), notes=(table["note"],)
    )
    target_m = float(table["target_pressure_m"])
    return ValveProblem(example_network(name), tuple(table["pipes"]), target_m, limits)
