"""Name the pumps and valves that EPANET warns of. Its toolkit gives only a code for each step."""

from collections.abc import Callable, Iterator

import numpy as np

from wdsopt.hydraulics.library import LinkState, Outcome
from wdsopt.hydraulics.measures import Trace
from wdsopt.hydraulics.scenarios import State, switching_links
from wdsopt.network.model import LinkKind, Network
from wdsopt.wording import named

#: Runs the scenario again as far as a time, and returns the state there.
StateAt = Callable[[int], State]
#: What is wrong, without a full stop, and when it first happens.
TimedWarning = tuple[str, int]

#: A rise in a consumer's pressure, since the first instant, that only a fault of the model gives.
ABSURD_RISE_M = 200.0
_UNNAMED_PUMP = "A pump cannot deliver enough flow or head"


def is_pump_warning(warning: str) -> bool:
    """Whether one of a simulation's warnings is about a pump."""
    return warning.startswith(("Pump", _UNNAMED_PUMP))


def runaway_advice(network: Network) -> str:
    """Why pressures rise absurdly, if the network has pumps whose head has no limit; else empty."""
    pumps = [network.links.ids[pump.link] for pump in network.pumps if pump.power_hp]
    if not pumps:
        return ""
    return (
        f"a pump of constant power runs on with nowhere to deliver. Give {named('pump', pumps)} a "
        "head curve, or a control that stops at a full tank."
    )


def beyond_curve(network: Network, head_m: np.ndarray, flow_m3s: np.ndarray) -> np.ndarray:
    """[steps, pumps]: whether a pump gives more than the flow at which EPANET's curve ends.

    By the affinity laws, lift over flow squared at the curve's end is the same at any speed.
    """
    links = network.links
    is_beyond = np.zeros((len(flow_m3s), len(network.pumps)), dtype=bool)
    for number, pump in enumerate(network.pumps):
        if not pump.curve:
            continue
        last_m3s, last_m = pump.curve[-1]
        if len(pump.curve) == 1 or (len(pump.curve) == 3 and pump.curve[0][0] == 0):
            last_m = 0.0  # EPANET fits a formula, which goes on to zero head
        lift_m = head_m[:, links.end[pump.link]] - head_m[:, links.start[pump.link]]
        pumped_m3s = flow_m3s[:, pump.link]
        is_beyond[:, number] = (pumped_m3s > 0) & (lift_m * last_m3s**2 < last_m * pumped_m3s**2)
    return is_beyond


def pump_warnings(network: Network, trace: Trace, state_at: StateAt) -> list[TimedWarning]:
    """Which pumps run beyond their curves, and which cannot deliver the head."""
    warned = trace.at(trace.outcome == Outcome.PUMP_CANNOT_DELIVER)
    found = list(_named_pumps(network, warned, state_at))
    return found or [(_UNNAMED_PUMP, int(warned.times_s[0]))]


def _named_pumps(network: Network, warned: Trace, state_at: StateAt) -> Iterator[TimedWarning]:
    pumps = np.array([pump.link for pump in network.pumps])
    is_beyond = beyond_curve(network, warned.head_m, warned.flow_m3s)
    is_explained = is_beyond.any(axis=1)
    if is_explained.any():
        verbs = "runs beyond the end of its curve", "run beyond the ends of their curves"
        text = _sentence(network, "Pump", pumps[is_beyond.any(axis=0)], verbs)
        yield text, int(warned.times_s[is_explained.argmax()])
    # Only its status tells a pump that cannot lift the water from one that is switched off.
    step = is_explained.argmin()
    if (warned.flow_m3s[step, pumps] > 0).all():
        return
    time_s = int(warned.times_s[step])
    stalled = _links_in(network, state_at(time_s), LinkState.CLOSED_BY_HEAD)
    if len(stalled := np.intersect1d(stalled, pumps)):
        yield _sentence(network, "Pump", stalled, ("cannot deliver the head",) * 2), time_s


def valve_warnings(network: Network, time_s: int, state: State) -> list[TimedWarning]:
    """Which valves are wide open and still short of their settings in this state."""
    short = _links_in(network, state, LinkState.SHORT_OF_FLOW, LinkState.SHORT_OF_PRESSURE)
    is_flow_valve = network.links.kind[short] == LinkKind.FCV
    found = [
        (_sentence(network, "Valve", valves, verbs), time_s)
        for valves, verbs in (
            (short[is_flow_valve], ("cannot deliver its flow", "cannot deliver their flows")),
            (short[~is_flow_valve], ("cannot hold its pressure", "cannot hold their pressures")),
        )
        if len(valves)
    ]
    return found or [("A valve cannot deliver its flow or pressure", time_s)]


def _links_in(network: Network, state: State, *statuses: LinkState) -> np.ndarray:
    return switching_links(network)[np.isin(state.status[0], statuses)]


def _sentence(network: Network, noun: str, links: np.ndarray, verbs: tuple[str, str]) -> str:
    return named(noun, (network.links.ids[link] for link in links), verbs)
