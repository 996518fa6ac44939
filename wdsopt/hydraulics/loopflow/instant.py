"""The demands and fixed heads at the start of a scenario."""

import numpy as np

from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.network import patterns
from wdsopt.network.model import Network


def demands_m3s(network: Network, scenario: Scenario) -> np.ndarray:
    """Each junction's demand, with the scenario's factor and extra demands."""
    demands = patterns.demands_m3s(network, scenario.start_s) * scenario.demand_factor
    demands[list(scenario.extra_demand_m3s)] += list(scenario.extra_demand_m3s.values())
    return demands


def fixed_heads_m(network: Network, scenario: Scenario) -> np.ndarray:
    """Each tank's and reservoir's head, in an array over all nodes that is zero at junctions."""
    heads_m = network.nodes.elevation_m.copy()
    heads_m[: network.nodes.junction_count] = 0.0
    for tank in network.tanks:
        heads_m[tank.node] += tank.initial_level_m
    if scenario.state:
        heads_m[[tank.node for tank in network.tanks]] = scenario.state.tank_head_m[0]
    # EPANET takes a row of two or three words for a reservoir in either section.
    for row in (*network.source.rows("RESERVOIRS"), *network.source.rows("TANKS")):
        if len(row.tokens) == 3:
            factor = patterns.pattern_factor(network, row.tokens[2], scenario.start_s)
            heads_m[network.nodes.index[row.tokens[0]]] *= factor
    return heads_m
