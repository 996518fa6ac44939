"""Simulate a network with EPANET and keep what happened, in SI."""

import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.device_warnings import (
    StateAt,
    TimedWarning,
    beyond_curve,
    pump_warnings,
    valve_warnings,
)
from wdsopt.hydraulics.evaluator import Evaluator, Solver, concatenate
from wdsopt.hydraulics.library import Outcome
from wdsopt.hydraulics.measures import Measure, Trace
from wdsopt.hydraulics.project import too_many_steps
from wdsopt.hydraulics.scenarios import Scenario, State, whole_period
from wdsopt.network.connectivity import components
from wdsopt.network.model import Network
from wdsopt.network.patterns import total_demand_m3s, undelivered_m3s
from wdsopt.units import Quantity, Units, format_clock
from wdsopt.wording import named

MAX_STORED_VALUES = 200_000_000  # times × (nodes + links); 3 GB at the most
ABSURD_PRESSURE_M = 1e5  # what placeholder diameters give, and junctions that are cut off

_FLOODED_M = 1000.0
_NOTABLE_SHARE = 1e-3  # of a junction's demand; less may be the solver's tolerance
FLOODED = "At times an inflow has nowhere to go, since its tanks are full or its links shut."
_WARNINGS = {
    Outcome.UNBALANCED: "EPANET could not balance the network",
    Outcome.UNSTABLE: "The solution may be unstable",
    Outcome.DISCONNECTED: "Part of the network is disconnected",
    Outcome.NEGATIVE_PRESSURE: "Some pressures are negative",
    Outcome.ILL_CONDITIONED: "EPANET could not solve the network's equations",
}


@dataclass(frozen=True, eq=False)
class Simulation:
    """The results of an EPANET run, in SI.

    Arrays have a row for each time, and a column for each node or link in the network's order.

    Attributes
    ----------
    network
        The network that was simulated.
    times_s
        The time of each row, from the start of the simulation.
    head_m
        Each node's head. It is NaN where it means nothing, as at a junction that has demand and
        is cut off.
    demand_m3s
        Each node's demand. For a tank or reservoir it is the net flow into it.
    flow_m3s
        Each link's flow, positive from its start node to its end node.
    is_open
        Whether each link is open.
    balanced
        Whether the run reached its end, with every step converged and stable.
    warnings
        EPANET's warnings and our own, a sentence each.
    """

    network: Network
    times_s: np.ndarray = field(repr=False)
    head_m: np.ndarray = field(repr=False)
    demand_m3s: np.ndarray = field(repr=False)
    flow_m3s: np.ndarray = field(repr=False)
    is_open: np.ndarray = field(repr=False)
    balanced: bool
    warnings: tuple[str, ...]

    @cached_property
    def pressure_m(self) -> np.ndarray:
        """Each junction's pressure at each time: head less elevation, times specific gravity."""
        return self.network.pressure_at(self.head_m)

    @cached_property
    def velocity_ms(self) -> np.ndarray:
        """Each link's velocity at each time, in m/s. It is unsigned, and zero in pumps."""
        area_m2 = np.pi / 4 * self.network.links.diameter_m**2
        return np.abs(self.flow_m3s) / np.where(area_m2 > 0, area_m2, np.inf)

    @property
    def peak_step(self) -> int:
        """The row at which total demand is highest."""
        drawn = np.maximum(self.demand_m3s[:, : self.network.nodes.junction_count], 0)
        return int(np.nan_to_num(drawn).sum(axis=1).round(9).argmax())


class Undelivered(NamedTuple):
    """The demand that a pressure-driven network fails to deliver, at its worst time."""

    time_s: int
    flow_m3s: float
    demand_m3s: float  # of the whole network
    junctions: tuple[str, ...]  # those that lack most come first

    def describe(self, network: Network, units: Units) -> str:
        flow = units[Quantity.FLOW].format
        clock = format_clock(network.times.start_clock_s + self.time_s)
        when = f" at {clock}" if network.times.duration_s else ""
        required = units[Quantity.PRESSURE].format(network.options.required_pressure_m)
        return (
            f"Of a demand of {flow(self.demand_m3s)}{when}, {flow(self.flow_m3s)} is not "
            f"delivered: {named('junction', self.junctions, ('lacks', 'lack'), most=3)} the "
            f"file's required pressure of {required}."
        )


def most_undelivered(run: Simulation) -> Undelivered | None:
    """When most of the file's own demand goes undelivered. None if all is delivered."""
    network = run.network
    if not network.options.pressure_driven:
        return None
    withheld_m3s = undelivered_m3s(network, run.times_s, run.pressure_m)
    withheld_m3s[withheld_m3s < _NOTABLE_SHARE * run.demand_m3s[:, : withheld_m3s.shape[1]]] = 0
    step = withheld_m3s.sum(axis=1).round(6).argmax()
    short = np.argsort(-withheld_m3s[step], kind="stable")[: np.count_nonzero(withheld_m3s[step])]
    if not len(short):
        return None
    return Undelivered(
        time_s=int(run.times_s[step]),
        flow_m3s=float(withheld_m3s[step].sum()),
        demand_m3s=float(total_demand_m3s(network, run.times_s)[step]),
        junctions=tuple(network.nodes.ids[node] for node in short),
    )


def simulate(
    network: Network,
    *,
    snapshot: bool = False,
    every_step: bool = False,
    tight: bool = False,
    stop: threading.Event | None = None,
) -> Simulation:
    """Simulate a network with EPANET 2.2, over the file's whole period.

    Results start at time 0 and are kept at each multiple of the file's Report Timestep. Its Report
    Start is ignored.

    Parameters
    ----------
    network
        The network to simulate.
    snapshot
        Whether to solve only the instant at time 0.
    every_step
        Whether to keep every hydraulic step, including those between reporting times.
    tight
        Whether to converge to an accuracy of 1e-6 in place of the file's own. Such a run also
        continues past unbalanced steps, even if the file says to stop.
    stop
        Setting it ends the run early. The result has the steps so far, and is not `balanced`.

    Returns
    -------
    Simulation
        Heads, demands and flows. A run that does not converge is reported in `balanced` and
        `warnings`, and raises no error.

    Raises
    ------
    InputError
        If EPANET cannot open its solver, or the run needs over 200,000 time steps or 200 million
        stored values.
    """
    scenario = replace(whole_period(network), end_s=0) if snapshot else whole_period(network)
    solver = Solver.TIGHT if tight else Solver.AS_SAVED
    with Evaluator(network, [scenario], solver=solver) as evaluator:
        run, trace = record(evaluator, every_step=every_step, stop=stop)
    if trace[Measure.STEPS] > scenario.most_steps:
        raise too_many_steps(network.name)
    if undelivered := most_undelivered(run):
        return replace(run, warnings=(*run.warnings, undelivered.describe(network, network.units)))
    return run


def record(
    evaluator: Evaluator,
    scenario: int = 0,
    *,
    start: State | None = None,
    every_step: bool = True,
    stop: threading.Event | None = None,
) -> tuple[Simulation, Trace]:
    """Run one scenario of an evaluator's network, and return its full results and measures."""
    network, span = evaluator.network, evaluator.scenarios[scenario]
    report_step_s = network.times.report_step_s
    _require_room(network, (span.end_s - span.start_s) // report_step_s)
    parts, stopped = list[Trace](), list[str]()
    warned: list[Trace] = []
    following = evaluator.follow(scenario, start=start, velocities=every_step)
    with closing(following):
        for part in following:
            warned.append(_first_warnings(network, part))
            parts.append(part if every_step else part.at(part.times_s % report_step_s == 0))
            _require_room(network, sum(len(kept.times_s) for kept in parts))
            if stop and stop.is_set() and part.times_s.max(initial=0) < span.end_s:
                stopped.append("The simulation was stopped before its end.")
                break
    trace = concatenate(parts)
    shut_in = _shut_in(network, trace)
    dry = shut_in & ~is_flooded(network, trace.head_m)
    absurd = np.abs(trace.head_m - network.nodes.elevation_m) > ABSURD_PRESSURE_M
    failed = (trace.outcome == Outcome.ILL_CONDITIONED)[:, None]
    warnings = list(_supply_warnings(network, np.logical_or.reduce(dry)))
    state_at = partial(_state_at, network, span, start)
    for text, time_s in _epanet_warnings(network, concatenate(warned), state_at):
        clock = format_clock(network.times.start_clock_s + time_s)
        warnings.append(f"{text}, first at {clock}." if network.times.duration_s else f"{text}.")
    if (shut_in & ~dry).any():
        warnings.append(FLOODED)
    run = Simulation(
        network=network,
        times_s=trace.times_s,
        head_m=np.where(shut_in | absurd | failed, np.nan, trace.head_m),
        demand_m3s=trace.demand_m3s,
        flow_m3s=trace.flow_m3s,
        is_open=trace.is_open,
        balanced=trace.solved and not (stopped or trace[Measure.UNBALANCED_STEPS][0]),
        warnings=(*warnings, *stopped),
    )
    return run, trace


def _require_room(network: Network, time_count: int) -> None:
    if time_count * (len(network.nodes) + len(network.links)) > MAX_STORED_VALUES:
        raise InputError(
            f"{network.name} gives more than the limit of {MAX_STORED_VALUES:,} results. "
            "Shorten its duration or lengthen its reporting step."
        )


def is_flooded(network: Network, head_m: np.ndarray) -> np.ndarray:
    """Where EPANET's heads are far too high because an inflow is trapped, as behind a full tank.

    Such heads mean nothing, but no one lacks water.
    """
    return head_m > network.nodes.elevation_m + _FLOODED_M


def without_floods(run: Simulation, trace: Trace) -> Simulation:
    """The run with each node's last valid head in place of those that a trapped inflow gives it."""
    steps = np.arange(len(run.times_s))[:, None]
    last_valid = np.maximum.accumulate(np.where(is_flooded(run.network, trace.head_m), 0, steps))
    return replace(run, head_m=np.take_along_axis(run.head_m, last_valid, axis=0))


def _shut_in(network: Network, trace: Trace) -> np.ndarray:
    """[steps, nodes]: whether a node's component has demand and no open path to a source."""
    dry, known = np.zeros(trace.head_m.shape, dtype=bool), {}
    for step, is_open in enumerate(trace.is_open):
        if (key := is_open.tobytes()) not in known:
            parts = components(network, is_open)
            known[key] = parts, ~np.isin(parts, parts[network.nodes.junction_count :])
        parts, unsupplied = known[key]
        if unsupplied.any():
            dry[step] = np.isin(parts, parts[unsupplied & (trace.demand_m3s[step] != 0)])
    return dry


def _supply_warnings(network: Network, stranded: np.ndarray) -> Iterator[str]:
    if network.is_unsized:
        yield "The network is unsized: its diameters are placeholders."
    if stranded.any():
        names = named("junction", (network.nodes.ids[node] for node in np.flatnonzero(stranded)))
        yield f"Cut off from every source, so without a pressure: {names}."


def _first_warnings(network: Network, trace: Trace) -> Trace:
    """The first step with each of EPANET's codes, and each set of pumps beyond their curves."""
    cases = np.column_stack([trace.outcome, beyond_curve(network, trace.head_m, trace.flow_m3s)])
    return trace.at(np.sort(np.unique(cases, axis=0, return_index=True)[1]))


def _epanet_warnings(network: Network, trace: Trace, state_at: StateAt) -> Iterator[TimedWarning]:
    for code in dict.fromkeys(trace.outcome.tolist()):
        first_s = int(trace.times_s[trace.outcome == code][0])
        if code == Outcome.PUMP_CANNOT_DELIVER:
            yield from pump_warnings(network, trace, state_at)
        elif code == Outcome.VALVE_CANNOT_DELIVER:
            yield from valve_warnings(network, first_s, state_at(first_s))
        elif code != Outcome.SOLVED:
            yield _WARNINGS[code], first_s


def _state_at(network: Network, span: Scenario, start: State | None, time_s: int) -> State:
    so_far = replace(span, end_s=time_s, includes_end=True, state_at_s=time_s)
    with Evaluator(network, [so_far]) as evaluator:
        return evaluator.evaluate(start=start).state
