"""Take each `Measure` from an EPANET project as it steps through time."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.compiled_calls import Toolkit, link_value, node_value
from wdsopt.hydraulics.library import LinkState, LinkValue, NodeValue, Option, Outcome
from wdsopt.hydraulics.measures import Layout, Measure
from wdsopt.hydraulics.model_reader import pressure_unit_m
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import switching_links
from wdsopt.network.model import LinkKind, Network
from wdsopt.network.units import DAY_S, HOUR_S, Quantity

_TRICKLE_M3S = 1e-5
_NO_PRESSURE_M = 0.05  # where demand depends on pressure, a junction that is cut off has about 0
_EMPTY = 1e-4  # ft or m above the minimum level
# Levels are in the file's units. The last three are as they were when the step began.
_TANK = np.dtype(
    [("node", "i8"), ("overflows", "i8")]
    + [(name, "f8") for name in "floor min_level max_level head_m volume_m3 inflow_m3s".split()]
)
_VALVE = np.dtype([("link", "i8"), ("start", "i8"), ("end", "i8"), ("open_loss_s2m5", "f8")])


class Model(NamedTuple):
    """What the kernels know of a project's network, with room to work in."""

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
    head_m: np.ndarray
    metre: float  # the SI sizes of the file's units
    flow_unit: float
    pressure_unit: float
    trials: int
    step_s: int
    report_step_s: int
    duration_s: int


def describe_model(project: Project, network: Network, layout: Layout) -> Model:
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
    valves["start"], valves["end"] = links.start[layout.valves], links.end[layout.valves]
    valves["open_loss_s2m5"] = layout.open_loss_s2m5
    return Model(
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
        head_m=np.zeros(len(nodes)),
        metre=network.units[Quantity.LENGTH].si,
        flow_unit=network.units[Quantity.FLOW].si,
        pressure_unit=pressure_unit_m(network.source, network.units),
        trials=int(project.get_float("EN_getoption", Option.TRIALS)),
        step_s=times.hydraulic_step_s,
        report_step_s=times.report_step_s,
        duration_s=times.duration_s,
    )


@inline_kernel
def _lower(values: np.ndarray, at_s: np.ndarray, item: int, value: float, time_s: int) -> None:
    if value < values[item]:
        values[item], at_s[item] = value, time_s


@inline_kernel
def _raise(values: np.ndarray, at_s: np.ndarray, item: int, value: float, time_s: int) -> None:
    if value > values[item]:
        values[item], at_s[item] = value, time_s


@inline_kernel
def _add(values: np.ndarray, at_s: np.ndarray, item: int, value: float, time_s: int) -> None:
    if value > 1e-3:  # a litre: anything less is rounding
        at_s[item] = at_s[item] if values[item] else time_s
        values[item] += value


@inner_kernel
def _valve_misses(api: Toolkit, model: Model, valve: np.void) -> tuple[float, float]:
    """Of its law and of its setting. EPANET 2.2 lets an active FCV lose less than an open one."""
    link, start, end = valve["link"], valve["start"], valve["end"]
    kind, setting = model.link_kind[link], link_value(api, link, LinkValue.SETTING.value)
    if setting == 0:  # fixed open or shut
        return 0.0, 0.0
    flow = link_value(api, link, LinkValue.FLOW.value)
    flow_m3s, law_m = flow * model.flow_unit, 0.0
    if link_value(api, link, LinkValue.STATE.value) == LinkState.OPEN.value + 1:  # active
        loss_m = model.head_m[start] - model.head_m[end]
        law_m = (valve["open_loss_s2m5"] * flow_m3s**2 - loss_m) * (flow_m3s > _TRICKLE_M3S)
    if kind == LinkKind.FCV.value:
        return law_m, 100 * (1 - flow / setting)
    held = end if kind == LinkKind.PRV.value else start
    short_m = (setting - node_value(api, held, NodeValue.PRESSURE.value)) * model.pressure_unit
    if flow_m3s > _TRICKLE_M3S:  # it should have shut before letting this happen
        law_m = max(law_m, -short_m if kind == LinkKind.PRV.value else short_m)
    return law_m, short_m


@inner_kernel
def measure_instant(
    api: Toolkit,
    model: Model,
    values: np.ndarray,
    at_s: np.ndarray,
    time_s: int,
    outcome: int,
    wants_velocity: bool,
) -> None:
    """After a solve, whose heads are in the model."""
    starts = model.starts
    values[starts[Measure.STEPS.value]] += 1
    if outcome == Outcome.UNBALANCED.value or outcome == Outcome.UNSTABLE.value:
        _add(values, at_s, starts[Measure.UNBALANCED_STEPS.value], 1.0, time_s)
    for node in range(len(model.head_m)):
        _lower(values, at_s, starts[Measure.LOWEST_HEAD.value] + node, model.head_m[node], time_s)
        _raise(values, at_s, starts[Measure.HIGHEST_HEAD.value] + node, model.head_m[node], time_s)
    for number, node in enumerate(model.consumers):
        if model.head_m[node] > model.elevation_m[node] + _NO_PRESSURE_M:
            item = starts[Measure.LOWEST_SUPPLIED_HEAD.value] + number
            _lower(values, at_s, item, model.head_m[node], time_s)
    for link in range(len(model.link_kind) if wants_velocity else 0):
        speed = link_value(api, link, LinkValue.VELOCITY.value) * model.metre
        if speed > 0 or link_value(api, link, LinkValue.STATUS.value) > 0:
            _lower(values, at_s, starts[Measure.LOWEST_VELOCITY.value] + link, speed, time_s)
            _raise(values, at_s, starts[Measure.HIGHEST_VELOCITY.value] + link, speed, time_s)
    for number in range(len(model.valves)):
        law_m, miss = _valve_misses(api, model, model.valves[number])
        _raise(values, at_s, starts[Measure.VALVE_LAW_MISS.value] + number, law_m, time_s)
        _raise(values, at_s, starts[Measure.VALVE_SETTING_MISS.value] + number, miss, time_s)


@inner_kernel
def read_tanks(api: Toolkit, model: Model) -> float:
    """Before a step. Return the pumps' power in kW."""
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
    api: Toolkit,
    model: Model,
    values: np.ndarray,
    at_s: np.ndarray,
    time_s: int,
    step_s: int,
    share: float,
) -> None:
    """After the step from `time_s`, which is this `share` of the scenario."""
    starts, now_s = model.starts, time_s + step_s
    for node in range(len(model.head_m)):
        values[starts[Measure.MEAN_HEAD.value] + node] += share * model.head_m[node]
        values[starts[Measure.MEAN_SQUARED_HEAD.value] + node] += share * model.head_m[node] ** 2
    for number, node in enumerate(model.consumers):
        if model.head_m[node] <= model.elevation_m[node] + _NO_PRESSURE_M:
            _add(
                values,
                at_s,
                starts[Measure.SECONDS_WITHOUT_PRESSURE.value] + number,
                step_s,
                time_s,
            )
    for number in range(len(model.tanks)):
        tank = model.tanks[number]
        if not step_s:  # what an empty tank gives in an instant counts as an hour's worth
            is_empty = tank.head_m / model.metre < tank.floor + tank.min_level + _EMPTY
            given_m3 = -tank.inflow_m3s * HOUR_S * is_empty
            _add(values, at_s, starts[Measure.PHANTOM_VOLUME.value] + number, given_m3, time_s)
            continue
        head_m = node_value(api, tank.node, NodeValue.HEAD.value) * model.metre
        final = starts[Measure.FINAL_HEAD.value] + number
        values[final], at_s[final] = head_m, now_s
        is_late = now_s > model.duration_s - DAY_S
        if (is_late and head_m >= tank.head_m) or now_s >= model.duration_s:
            _raise(values, at_s, starts[Measure.REFILLED_HEAD.value] + number, head_m, now_s)
        flow_m3s = abs(tank.inflow_m3s)
        _raise(values, at_s, starts[Measure.PEAK_TANK_FLOW.value] + number, flow_m3s, time_s)
        volume_m3 = node_value(api, tank.node, NodeValue.TANK_VOLUME.value) * model.metre**3
        # EPANET rounds the moment of emptying or filling to a second.
        lost_m3 = flow_m3s * (step_s - 1) - abs(volume_m3 - tank.volume_m3)
        if tank.inflow_m3s < 0:
            values[starts[Measure.RELEASED_VOLUME.value] + number] += flow_m3s * step_s
            _add(values, at_s, starts[Measure.PHANTOM_VOLUME.value] + number, lost_m3, time_s)
        elif not tank.overflows:
            _add(values, at_s, starts[Measure.OVERFILL_VOLUME.value] + number, lost_m3, time_s)
