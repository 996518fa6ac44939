"""Forecast what moves would do to the pumps' energy."""

import numpy as np

from wdsopt.hydraulics.measures import Trace
from wdsopt.sizing.methods.guided.linear import LinearisedInstant, Topology
from wdsopt.sizing.problem.mains import Alternatives

_SAMPLES = 3


def energy_shares(
    topology: Topology,
    design: np.ndarray,
    trace: Trace,
    moves: Alternatives,
    rng: np.random.Generator,
) -> np.ndarray:
    """[moves, decisions]: the share by which each move raises the energy.

    The same water must be pumped whatever the pipes, so the energy goes as the pumps' lift. Times
    are drawn in proportion to the energy that is used then.
    """
    mains, links = topology.mains, topology.network.links
    pumps = [pump.link for pump in topology.network.pumps]
    inlets, outlets, flow_m3s = links.start[pumps], links.end[pumps], mains.merged(trace.flow_m3s)
    power = (flow_m3s[:, pumps] * (trace.head_m[:, outlets] - trace.head_m[:, inlets])).sum(axis=1)
    energy = np.cumsum(power[:-1].clip(min=0) * np.diff(trace.times_s))
    shares, per_flow = np.zeros(moves.narrowing.shape), mains.link_velocity_per_flow(design)
    if not energy[-1:].any():
        return mains.by_decision(shares)
    for step in energy.searchsorted(
        (np.arange(_SAMPLES) + rng.random()) / _SAMPLES * energy[-1], "right"
    ):
        instant = LinearisedInstant(
            topology, trace.head_m[step], flow_m3s[step], per_flow, np.zeros(0, int)
        )
        weights = np.zeros((len(topology.network.nodes), 1))
        np.add.at(weights[:, 0], outlets, flow_m3s[step, pumps] / power[step])
        np.subtract.at(weights[:, 0], inlets, flow_m3s[step, pumps] / power[step])
        by_held_flow, _ = instant.gradients(
            weights[: topology.junctions], np.zeros((len(links), 1))
        )
        shares += by_held_flow * instant.held_flows(moves, instant.bypass_share(rng))[0] / _SAMPLES
    return mains.by_decision(shares)
