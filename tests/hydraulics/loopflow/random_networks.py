"""Seeded random networks with the awkward features that real ones have."""

import numpy as np

from tests.raw_epanet import network_of
from wdsopt.units import Quantity, Units


def random_network(seed, *, loops=5, sources=1, formula="H-W", flow_m3s=0.004, units="LPS"):
    """Some junctions draw nothing, some loops are parallel pipes, and one pipe may be closed."""
    rng, unit, count = np.random.default_rng(seed), Units(units), 12
    metre, flow, bore = (unit[q].si for q in (Quantity.LENGTH, Quantity.FLOW, Quantity.DIAMETER))
    lines = ["[JUNCTIONS]"]
    for node in range(count):
        demand = rng.choice([0, 0, 1, 1, 1, -0.2]) * rng.random() * flow_m3s / flow
        lines.append(f"J{node} {rng.uniform(0, 20) / metre} {demand} {'day' * (node % 2)}")
    lines += ["[RESERVOIRS]", f"S0 {60 / metre} tide", "[TANKS]"]
    for source in range(1, sources):
        level = (2 + rng.random() * flow_m3s * 1000) / metre
        lines.append(f"S{source} {55 / metre} {level} 0 100 10 0")
    ends = [(f"J{rng.integers(node)}", f"J{node}") for node in range(1, count)]
    ends += [(f"S{source}", f"J{rng.integers(count)}") for source in range(sources)]
    for loop in range(loops):
        across = tuple(f"J{node}" for node in rng.choice(count, 2, replace=False))
        ends.append(ends[rng.integers(len(ends))] if loop % 3 == 1 else across)
    lines.append("[PIPES]")
    for number, pair in enumerate(ends):
        roughness = rng.uniform(80, 150) if formula == "H-W" else rng.uniform(0.01, 1)
        status = "Closed" if loops > 3 and number == len(ends) - 1 else "Open"
        sizes = f"{rng.uniform(20, 900) / metre} {0.15 / bore} {roughness} {rng.choice([0, 0, 8])}"
        lines.append(f"P{number} {' '.join(rng.permutation(pair))} {sizes} {status}")
    nodes = sorted(
        {node for pair in ends for node in pair}
    )  # a layout would take longer than a test
    lines += ["[COORDINATES]", *(f"{node} {x} {x % 4}" for x, node in enumerate(nodes))]
    lines += ["[PATTERNS]", "day 0.5 1.5 1", "tide 1 1.0005", "[TIMES]", "Pattern Start 1:00"]
    lines += ["[OPTIONS]", f"Units {units}", f"Headloss {formula}", "Demand Multiplier 1.2"]
    return network_of("\n".join([*lines, "Viscosity 1.1", "[END]", ""]))
