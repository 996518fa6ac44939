"""Find pumps that a fire drives beyond the end of their curves, where EPANET extrapolates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.scenarios import AS_IT_IS, State
from wdsopt.needs.fire_flow import Fires
from wdsopt.needs.fire_tests import FireTester, quicker_solver
from wdsopt.network.model import Network, Pump
from wdsopt.units import Quantity, Units

_NOTABLY_BEYOND = 1.02
_FLOWS_PER_BATCH = 1_000_000


class PumpRunOut(NamedTuple):
    """A pump that runs beyond the end of its curve in a fire, and the fire that asks most of it."""

    pump: str
    hydrant: str
    flow_m3s: float
    curve_end_m3s: float

    def describe(self, units: Units) -> str:
        show = units[Quantity.FLOW].format
        return (
            f"Pump {self.pump} runs beyond its curve in a fire at {self.hydrant}: "
            f"{show(self.flow_m3s)}, where the curve ends at {show(self.curve_end_m3s)}. "
            "EPANET extrapolates its head there, so confirm that flow with the maker's curve."
        )


def pump_run_outs(network: Network, fires: Fires, start: State | None) -> Iterator[PumpRunOut]:
    """Each pump that is beyond its curve in any of these fires."""
    pumps = [pump for pump in network.pumps if pump.curve]
    if not (pumps and fires):
        return
    links = [pump.link for pump in pumps]
    batches = 1 + len(fires) * len(network.links) // _FLOWS_PER_BATCH
    with FireTester(network, fires, quicker_solver(network, fires)) as tester:
        solutions = (
            tester.solutions(AS_IT_IS.designs[0], which, start)
            for which in np.array_split(tester.all_hydrants, batches)
        )
        flow_m3s = np.vstack(
            [np.where(np.isnan(heads[:, :1]), 0.0, flows[:, links]) for heads, flows in solutions]
        )
    for pump, own_m3s in zip(pumps, flow_m3s.T, strict=True):
        end_m3s = _curve_end_m3s(network, pump)
        if own_m3s.max() > _NOTABLY_BEYOND * end_m3s:
            hydrant = network.nodes.ids[fires.hydrants[own_m3s.argmax()]]
            yield PumpRunOut(network.links.ids[pump.link], hydrant, float(own_m3s.max()), end_m3s)


def _curve_end_m3s(network: Network, pump: Pump) -> float:
    """The last flow of the curve at the pump's top speed. One point stands for twice its flow."""
    speeds = network.patterns[pump.speed_pattern] if pump.speed_pattern else (pump.speed or 1.0,)
    last_m3s = pump.curve[-1][0] * (2 if len(pump.curve) == 1 else 1)
    return last_m3s * (max(speeds) or 1.0)
