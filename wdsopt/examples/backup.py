"""The examples' backup problems."""

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import ValveLayout
from wdsopt.backup.valve_file import read_isolation_valves
from wdsopt.backup.valve_rules import valves_by_rule
from wdsopt.examples.registry import example_network, find_example
from wdsopt.examples.sizing import example_catalogue, sizing_example


def backup_example(name: str) -> BackupProblem:
    """Return an example's backup design problem.

    Parameters
    ----------
    name
        The example's name, such as "two-loop". `wdsopt examples` lists them.

    Returns
    -------
    BackupProblem
        With the example's isolation valves, or else one at both ends of every pipe. Pipes are
        priced by the example's catalogue, or else by the cost formula.

    Raises
    ------
    InputError
        If there is no such example, or its network cannot be downloaded.
    """
    network = example_network(name)
    return BackupProblem(
        network,
        example_valves(name) or valves_by_rule(network, "both-ends"),
        sizing_example(name).limits.min_pressure_m,
        example_catalogue(name),
    )


def example_valves(name: str) -> ValveLayout:
    """Return an example's isolation valves: an empty layout if it has none."""
    path = find_example(name).folder / "isolation_valves.csv"
    return read_isolation_valves(path, example_network(name)) if path.is_file() else ValveLayout()
