"""A schedule of openings as changes to the user's network, and runs of that network."""

from dataclasses import replace

import numpy as np

from wdsopt.changes.plan import Plan
from wdsopt.changes.valves import AddThrottleValve, usual_valve_id
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network
from wdsopt.valves.problem import ValveProblem


def valve_changes(
    problem: ValveProblem, openings: np.ndarray, *, as_minor_loss: bool = False
) -> tuple[AddThrottleValve, ...]:
    """A valve for each column of `openings`, which has a row for each of the problem's spans."""
    times_s = np.array([span.start_s for span in problem.spans])
    names, changes = InpEditor(problem.loaded_network), []
    for pipe, schedule in zip(problem.pipes, openings.T, strict=False):
        moves = np.append(True, schedule[1:] != schedule[:-1])
        change = AddThrottleValve(
            pipe,
            tuple(schedule[moves].tolist()),
            tuple(times_s[moves].tolist()),
            new_id=None if as_minor_loss else names.new_id(usual_valve_id(pipe)),
            as_minor_loss=as_minor_loss,
        )
        changes.append(change)
    return tuple(changes)


def install(problem: ValveProblem, openings: np.ndarray, *, as_minor_loss: bool = False) -> Network:
    """The network that is studied, with the valves of `valve_changes`."""
    changes = valve_changes(problem, openings, as_minor_loss=as_minor_loss)
    return Plan(changes).apply(problem.loaded_network)


def restricted_to(network: Network, run: Simulation) -> Simulation:
    """Restrict a run with valves fitted to the nodes and links of the `network` without them."""
    nodes = [run.network.nodes.index[node] for node in network.nodes.ids]
    links = [run.network.links.index[link] for link in network.links.ids]
    return replace(
        run,
        network=network,
        head_m=run.head_m[:, nodes],
        demand_m3s=run.demand_m3s[:, nodes],
        flow_m3s=run.flow_m3s[:, links],
        is_open=run.is_open[:, links],
    )
