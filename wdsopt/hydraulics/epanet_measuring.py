"""Take each `Measure` from an EPANET project as it steps through time."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.compiled_calls import Toolkit, link_value, node_value
from wdsopt.hydraulics.library import RULE_STEP, AnalysisOption, LinkState, LinkValue, NodeValue
from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.hydraulics.measuring import (
    NO_PRESSURE_M,
    TANK_FIELDS,
    Accumulators,
    measure_tank_instant,
    measure_tank_step,
    measure_valve,
    note_high,
    note_low,
    note_more,
)
from wdsopt.hydraulics.model_reader import pressure_unit_m
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import switching_links
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import Quantity

# These are in the file's units.
_TANK = np.dtype(TANK_FIELDS + [(name, "f8") for name in ("floor", "min_level", "max_level")])
_VALVE = np.dtype([("link", "i8"), ("start", "i8"), ("end", "i8"), ("open_loss_s2m5", "f8")])


class MeasuredModel(NamedTuple):
    """The network data and work arrays that the measuring kernels need."""

    starts: np.ndarray  # of each measure
    junctions: int
    elevation_m: np.ndarray
    has_emitter: np.ndarray
    link_kind: np.ndarray
    minor_loss: np.ndarray
    switching: np.ndarray
    pumps: np.ndarray
    tanks: np.ndarray
    valves: np.ndarray
    consumers: np.ndarray
    scored: np.ndarray
    head_m: np.ndarray
    metre: float  # the SI sizes of the file's units
    flow_unit: float
    pressure_unit: float
    trials: int
    step_s: int
    report_step_s: int
    rule_step_s: int
    duration_s: int


def describe_model(
    project: Project, network: Network, layout: MeasureLayout, scored: np.ndarray
) -> MeasuredModel:
    """Gather what the measuring kernels need from a project and its network."""
    nodes, links, times = network.nodes, network.links, network.times
    tanks, valves = np.zeros(len(layout.tanks), _TANK), np.zeros(len(layout.valves), _VALVE)
    tanks["node"], valves["link"] = layout.tanks, layout.valves
    for name, value in (
        ("overflows", NodeValue.CAN_OVERFLOW),
        ("floor", NodeValue.ELEVATION),
        ("min_level", NodeValue.MIN_LEVEL),
        ("max_level", NodeValue.MAX_LEVEL),
    ):
        tanks[name] = project.node_values(value)[layout.tanks]
    metre = network.units[Quantity.LENGTH].si
    tanks["empty_m"] = (tanks["floor"] + tanks["min_level"]) * metre
    tanks["least_m3"] = project.node_values(NodeValue.MIN_VOLUME)[layout.tanks] * metre**3
    valves["start"], valves["end"] = links.start[layout.valves], links.end[layout.valves]
    valves["open_loss_s2m5"] = layout.open_loss_s2m5
    return MeasuredModel(
        starts=layout.starts,
        junctions=nodes.junction_count,
        elevation_m=nodes.elevation_m,
        has_emitter=nodes.has_emitter,
        link_kind=links.kind,
        minor_loss=links.minor_loss,
        switching=switching_links(network),
        pumps=np.flatnonzero(links.kind == LinkKind.PUMP),
        tanks=tanks,
        valves=valves,
        consumers=layout.consumers,
        scored=scored,
        head_m=np.zeros(len(nodes)),
        metre=metre,
        flow_unit=network.units[Quantity.FLOW].si,
        pressure_unit=pressure_unit_m(network.source, network.units),
        trials=int(project.get_float("EN_getoption", AnalysisOption.TRIALS)),
        step_s=times.hydraulic_step_s,
        report_step_s=times.report_step_s,
        rule_step_s=max(project.get_int("EN_gettimeparam", RULE_STEP), 1),
        duration_s=times.duration_s,
    )


@inline_kernel
def _measure_valve(
    api: Toolkit, model: MeasuredModel, tally: Accumulators, number: int, time_s: int
) -> None:
    valve = model.valves[number]
    link, start, end = valve["link"], valve["start"], valve["end"]
    kind, setting = model.link_kind[link], link_value(api, link, LinkValue.SETTING.value)
    if setting == 0:  # fixed open or shut
        return
    flow = link_value(api, link, LinkValue.FLOW.value)
    flow_m3s, gain_m, short = flow * model.flow_unit, 0.0, 100 * (1 - flow / setting)
    if link_value(api, link, LinkValue.STATE.value) == LinkState.ACTIVE.value:
        gain_m = valve["open_loss_s2m5"] * flow_m3s**2 - model.head_m[start] + model.head_m[end]
    if kind != LinkKind.FCV.value:
        held = end if kind == LinkKind.PRV.value else start
        short = (setting - node_value(api, held, NodeValue.PRESSURE.value)) * model.pressure_unit
    measure_valve(tally, number, kind, flow_m3s, gain_m, short, time_s)


@inner_kernel
def measure_instant(
    api: Toolkit, model: MeasuredModel, tally: Accumulators, time_s: int, wants_velocity: bool
) -> None:
    """Update the extremes after a solve, whose heads are in `model.head_m`."""
    for node in range(len(model.head_m)):
        note_low(tally, Measure.LOWEST_HEAD.value, node, model.head_m[node], time_s)
        note_high(tally, Measure.HIGHEST_HEAD.value, node, model.head_m[node], time_s)
    for number, node in enumerate(model.consumers):
        if model.head_m[node] > model.elevation_m[node] + NO_PRESSURE_M:
            note_low(tally, Measure.LOWEST_SUPPLIED_HEAD.value, number, model.head_m[node], time_s)
    if len(model.scored) and time_s % model.report_step_s == 0:
        lowest_m, total_m = np.inf, 0.0
        for node in model.scored:
            height_m = model.head_m[node] - model.elevation_m[node]
            lowest_m, total_m = min(lowest_m, height_m), total_m + height_m
        mean_m = total_m / len(model.scored)
        note_low(tally, Measure.LOWEST_SCORED_HEIGHT.value, 0, lowest_m, time_s)
        note_low(tally, Measure.LOWEST_MEAN_SCORED_HEIGHT.value, 0, mean_m, time_s)
    for link in range(len(model.link_kind) if wants_velocity else 0):
        speed = link_value(api, link, LinkValue.VELOCITY.value) * model.metre
        if speed > 0 or link_value(api, link, LinkValue.STATUS.value) > 0:
            note_low(tally, Measure.LOWEST_VELOCITY.value, link, speed, time_s)
            note_high(tally, Measure.HIGHEST_VELOCITY.value, link, speed, time_s)
    for number in range(len(model.valves)):
        _measure_valve(api, model, tally, number, time_s)


@inner_kernel
def read_tanks(api: Toolkit, model: MeasuredModel) -> float:
    """Record the tanks' state before a time step, and return the pumps' power in kW."""
    for tank in model.tanks:
        tank.head_m = model.head_m[tank.node]
        tank.volume_m3 = node_value(api, tank.node, NodeValue.TANK_VOLUME.value) * model.metre**3
        tank.inflow_m3s = node_value(api, tank.node, NodeValue.DEMAND.value) * model.flow_unit
    power_kw = 0.0
    for pump in model.pumps:
        power_kw += link_value(api, pump, LinkValue.POWER.value)
    return power_kw


@inner_kernel
def measure_step(
    api: Toolkit, model: MeasuredModel, tally: Accumulators, time_s: int, step_s: int, share: float
) -> None:
    """Update the sums after the step from `time_s`, which is this `share` of the scenario."""
    starts, values = model.starts, tally.values
    for node in range(len(model.head_m)):
        values[starts[Measure.MEAN_HEAD.value] + node] += share * model.head_m[node]
        values[starts[Measure.MEAN_SQUARED_HEAD.value] + node] += share * model.head_m[node] ** 2
    for number, node in enumerate(model.consumers):
        if model.head_m[node] <= model.elevation_m[node] + NO_PRESSURE_M:
            note_more(tally, Measure.SECONDS_WITHOUT_PRESSURE.value, number, step_s, time_s)
    for number in range(len(model.tanks)):
        tank = model.tanks[number]
        if not step_s:
            measure_tank_instant(tally, number, tank, time_s)
            continue
        head_m = node_value(api, tank.node, NodeValue.HEAD.value) * model.metre
        volume_m3 = node_value(api, tank.node, NodeValue.TANK_VOLUME.value) * model.metre**3
        measure_tank_step(tally, number, tank, head_m, volume_m3, time_s, step_s, model.duration_s)
