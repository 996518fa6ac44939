"""The instant at which shutdowns are solved."""

from dataclasses import dataclass, replace

import numpy as np

from wdsopt.hydraulics.controls import passable_links
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.needs.today import state_at
from wdsopt.network.model import Network
from wdsopt.network.patterns import demands_m3s

_EMPTY_M = 0.001


@dataclass(frozen=True, eq=False)
class ShutdownInstant:
    """Tanks, pumps and valves are as in the network's own run. Pressure controls still act."""

    scenario: Scenario  # with nothing shut
    solver: Solver  # the tight one, unless the network does not converge so far
    demand_m3s: np.ndarray  # [junctions]; an inflow is negative
    may_carry: np.ndarray  # [links]: open, or able to open
    is_one_way: np.ndarray  # [links]
    is_source: np.ndarray  # [nodes]: reservoirs, and tanks that are not empty

    @property
    def time_s(self) -> int:
        return self.scenario.start_s

    @property
    def required_pressure_m(self) -> float | None:
        return self.scenario.required_pressure_m

    @property
    def total_demand_m3s(self) -> float:
        return float(np.maximum(self.demand_m3s, 0).sum())


def find_instant(network: Network, time_s: int, required_pressure_m: float) -> ShutdownInstant:
    """`network` must have real diameters, since it is run up to that time."""
    scenario = Scenario(time_s, time_s, state=state_at(network, time_s))
    with Evaluator(network, [replace(scenario, state_at_s=time_s)]) as evaluator:
        state = evaluator.evaluate().state
    by_pressure, nodes = replace(scenario, required_pressure_m=required_pressure_m), network.nodes
    with Evaluator(network, [by_pressure], solver=Solver.TIGHT) as evaluator:
        converges = evaluator.evaluate().solved.all()
    is_source = np.arange(len(nodes)) >= nodes.junction_count
    for tank, head_m in zip(network.tanks, state.tank_head_m[0], strict=True):
        is_source[tank.node] = head_m > nodes.elevation_m[tank.node] + tank.min_level_m + _EMPTY_M
    return ShutdownInstant(
        by_pressure,
        Solver.TIGHT if converges else Solver.CONTINUING,
        demands_m3s(network, time_s),
        *passable_links(network, state),
        is_source,
    )
