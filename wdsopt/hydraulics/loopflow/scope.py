"""What the loop-flow solver does not model."""

from collections.abc import Sequence

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.loopflow.instant import fixed_heads_m
from wdsopt.hydraulics.measures import Condition
from wdsopt.network.connectivity import cut_off
from wdsopt.network.model import HeadLoss, LinkKind

_LEVEL_TOLERANCE_M = 0.001  # EPANET shuts a tank's pipes within 0.15 mm of full or empty


def unmodelled(conditions: Sequence[Condition]) -> str | None:
    """The unsupported features, as a phrase such as "valves or emitters"; None if there is none."""
    features = [feature for condition in conditions for feature in _features(condition)]
    if any(condition.whole_period for condition in conditions):
        features.insert(0, "a whole period")
    if not features:
        return None
    *others, last = dict.fromkeys(features)
    return f"{', '.join(others)} or {last}" if others else last


def refusal(missing: str) -> InputError:
    """The error for asking for this solver on a problem with `unmodelled` features."""
    return InputError(
        f"The loop-flow solver does not model {missing}, which this problem has. "
        "Choose the engine auto or epanet."
    )


def _features(condition: Condition) -> list[str]:
    network = condition.network
    links, options = network.links, network.options
    levels_m = fixed_heads_m(network, condition.scenario) - network.nodes.elevation_m
    present = {
        "valves": (links.kind > LinkKind.PUMP).any(),
        "check valves": (links.kind == LinkKind.CHECK_VALVE_PIPE).any(),
        "controls": links.is_controlled.any(),
        "an outage": len(condition.scenario.closed_links),
        "a greatest gradient": condition.gradient is not None,
        "emitters": network.nodes.has_emitter.any(),
        "pressure-driven demand": options.pressure_driven,
        "the Chezy-Manning formula": options.head_loss is HeadLoss.CHEZY_MANNING,
        "pump speed patterns": any(pump.speed_pattern for pump in network.pumps),
        "full or empty tanks": any(
            min(levels_m[tank.node] - tank.min_level_m, tank.max_level_m - levels_m[tank.node])
            < _LEVEL_TOLERANCE_M
            for tank in network.tanks
        ),
        "parts with no link to a source": cut_off(network, np.ones(len(links), dtype=bool)).any(),
    }
    return [feature for feature, is_present in present.items() if is_present]
