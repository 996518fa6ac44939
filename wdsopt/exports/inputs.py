"""The inputs of any study, for its report and result.json.

They are read from the problem's declared options, so that a report cannot leave one out.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.network.model import Network
from wdsopt.options import Option, options_of, values_of
from wdsopt.units import HOUR_S, Quantity, Units
from wdsopt.wording import counted, name_some

Line = tuple[str, str]  # a label and its text


def input_lines(problem: Any, network: Network, units: Units) -> Iterator[Line]:
    """Describe the demands of `network`, which is the one solved, and the problem's options."""
    nodes = counted(len(problem.network.nodes), "node")
    links = counted(len(problem.network.links), "link")
    yield "Network", f"{problem.network.name}: {nodes}, {links}"
    yield from _demand_lines(network, units)
    needs = getattr(problem, "needs", None)
    unused = _unused_options(problem, needs) if needs else set()
    shown: set[str] = set()  # a problem may declare one of its needs again, under the same flag
    for owner in (*_parts_of_needs(needs), problem, *_nested(problem).values()):
        for declared, value in values_of(owner):
            if declared.flag in shown or (declared.name in unused and declared.is_default(value)):
                continue
            shown.add(declared.flag)
            yield declared.label, declared.show(value, units) + _exceptions(owner, declared)
    for case in needs.loading_cases if needs else ():
        yield "Loading case", _describe_case(case, units)


def input_record(problem: Any, network: Network) -> dict[str, Any]:
    """The same inputs in SI, by the names of the library's arguments."""
    needs = getattr(problem, "needs", None)
    own = _plain_options(problem)
    for name in options_of(KeywordNeeds) if needs else ():
        own.pop(name, None)
    return {
        "demands": {
            **_plain(network.demand_case),
            "file_multiplier": _file_multiplier(network),
            "duration_s": network.times.duration_s,
        },
        "needs": _plain(needs),
        "options": own | {name: _plain(part) for name, part in _nested(problem).items()},
    }


def _parts_of_needs(needs: Needs | None) -> list[Any]:
    return [needs.limits, *filter(None, [needs.fire_flow]), needs] if needs else []


def _nested(problem: Any) -> dict[str, Any]:
    """The problem's fields that declare options of their own, apart from its needs."""
    values = {one.name: getattr(problem, one.name) for one in fields(problem)}
    return {
        name: value
        for name, value in values.items()
        if is_dataclass(value)
        and options_of(value.__class__)
        and not isinstance(value, Limits | FireRequirement)
    }


def _unused_options(problem: Any, needs: Needs) -> set[str]:
    """The names of the options that mean nothing without a fire, an outage or a tank."""
    unused = {"min_turnover_per_day"}
    if not (needs.fire_flow or any(case.fire_flows_m3s for case in needs.loading_cases)):
        unused.add("fire_duration_s")
    if not needs.outage:
        unused |= {"outage", "outage_duration_s"}
    if not problem.network.tanks:
        unused.add("tank_allowance_m")
    return unused


def _exceptions(owner: Any, declared: Option) -> str:
    """Say how many elements have a value of their own, as in `node_min_pressure_m`."""
    for noun, prefix in (("junction", "node"), ("pipe", "pipe")):
        if by_id := getattr(owner, f"{prefix}_{declared.name}", None):
            return f"; set apart for {counted(len(by_id), noun)}"
    if declared.name == "flow_m3s" and (by_id := getattr(owner, "hydrant_flows_m3s", None)):
        return f"; set apart for {counted(len(by_id), 'hydrant')}"
    return ""


def _demand_lines(network: Network, units: Units) -> Iterator[Line]:
    case = network.demand_case
    yield "Demand pattern", case.pattern.name if case.pattern else "the file's own"
    for declared, value in values_of(case):
        text = declared.show(value, units)
        if declared.name == "factor" and _file_multiplier(network) != 1:
            text += f", on top of the file's own {_file_multiplier(network):g}"
        elif declared.name == "duration_s":
            hours = network.times.duration_s / HOUR_S
            text = f"{hours:g} h" if hours else "one instant"
        yield declared.label, text


def _file_multiplier(network: Network) -> float:
    """The Demand Multiplier of the file as it was opened, without the division's rounding."""
    return float(f"{network.options.demand_multiplier / network.demand_case.factor:.6g}")


def _describe_case(case: LoadingCase, units: Units) -> str:
    parts = []
    if case.demand_factor != 1:
        parts.append(f"{case.demand_factor:g} times the peak demand")
    if case.fire_flows_m3s:
        show_flow = units[Quantity.FLOW].format
        fires = (f"{show_flow(flow)} at {node}" for node, flow in case.fire_flows_m3s.items())
        parts.append(name_some(fires))
    if case.min_pressure_m is not None:
        parts.append(f"min pressure {units[Quantity.PRESSURE].format(case.min_pressure_m)}")
    if case.node_min_pressure_m:
        parts.append(f"minimum set apart for {counted(len(case.node_min_pressure_m), 'junction')}")
    return f"{case.name} ({'; '.join(parts)})" if parts else case.name


def _plain_options(owner: Any) -> dict[str, Any]:
    return {
        declared.name: None if declared.is_unset(value) else value
        for declared, value in values_of(owner)
    }


def _plain(value: Any) -> Any:
    """Turn dataclasses into dictionaries. Their notes are among the result's own."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if not is_dataclass(value):
        return value
    names = [one.name for one in fields(value) if one.name != "notes"]
    return {name: _plain(getattr(value, name)) for name in names} | _plain_options(value)
