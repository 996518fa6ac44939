"""Convert the dashboard's inputs from format version 1, in which each page had its own needs.

The names and defaults here are those of the two formats, so they must not follow later changes.
"""

from typing import Any

from wdsopt.units import HOUR_S

Values = dict[str, Any]

#: The pages that had needs, the one with the most kinds of need first.
_TITLES = {
    "sizing": "Pipe sizing",
    "storage": "Tanks",
    "assess": "Assess",
    "valves": "Valves",
    "backup": "Backup",
}
_HYDRANTS = ("flow_m3s", "residual_pressure_m", "hydrants", "hydrant_flows_m3s", "low_tanks")
_NEEDS = {
    *("min_pressure_m", "max_pressure_m", "min_velocity_ms", "max_velocity_ms", "max_gradient"),
    *("node_min_pressure_m", "node_max_pressure_m", "notes"),
    *("pipe_min_velocity_ms", "pipe_max_velocity_ms", "pipe_max_gradient"),
    *("demand_nodes_only", "whole_period", "tank_allowance_m", "peak_factor", "peak_pressure_m"),
    *("fire_nodes", "fire_flow_m3s", "fire_pressure_m", "every_hydrant", *_HYDRANTS),
    *("fire_duration_s", "outage", "outage_duration_s", "min_turnover_per_day"),
}
_CHOSEN_FIRE_DEFAULTS = {"fire_flow_m3s": 0.0315, "fire_pressure_m": 14.0}
#: The pages took 0 for these, which is no value for them.
_NEVER_ZERO = ("min_diameter_m", "price_per_kwh", "max_velocity_ms", "max_gradient")


def _seconds(hours: float | None) -> int | None:
    return None if hours is None else round(hours * HOUR_S)


def _whole_minutes_s(hours: float) -> int:
    return 60 * round(60 * hours)


def _share(percent: float | None) -> float:
    return (percent or 0) / 100


#: Each input's new name, and the conversion of its value to SI.
_RENAMED: dict[str, tuple[str, Any]] = {
    "multiplier": ("factor", float),
    "hours": ("duration_s", _seconds),
    "hydrant_flow_m3s": ("flow_m3s", float),
    "required_pressure_m": ("min_pressure_m", float),
    "fire_hours": ("fire_duration_s", _whole_minutes_s),
    "fire_start_h": ("fire_start_s", _whole_minutes_s),
    "outage_hours": ("outage_duration_s", _whole_minutes_s),
    "min_turnover": ("min_turnover_per_day", _share),
    "interest_percent": ("interest_rate", _share),
    "interval_min": ("interval_s", lambda minutes: 60 * minutes),
    "hour": ("time_s", _seconds),
}


def share_needs(inputs: Values) -> Values:
    """Move the needs off the pages, and give all pages those of one of them.

    Each result records the needs that its page had. `needs_by_page` lets the dashboard say how the
    pages differed.
    """
    scene = inputs.get("scene")
    if not (isinstance(scene, dict) and {"example", "pattern", "multiplier"} <= scene.keys()):
        return inputs
    inputs = dict(inputs)
    by_page: dict[str, Values] = {}
    for page in (page for page in _TITLES if page in inputs):
        values = _renamed(inputs[page])
        by_page[page] = _needs_among(values, page)
        inputs[page] = {name: value for name, value in values.items() if name not in _NEEDS}
    if "tanks" in inputs:  # its fire is part of the trial tank's day, and no need
        inputs["tanks"] = _renamed(inputs["tanks"])
    needs = _shared_needs(by_page, inputs)
    for page in (*_TITLES, "compare"):
        result = inputs.get(page, {}).get("result", {})
        if result.get("network_sha256"):
            own = by_page.get("sizing" if page == "compare" else page, needs)
            inputs[page] = {**inputs[page], "result": _result_for(own, result, needs)}
    named = {_TITLES[page]: own for page, own in by_page.items()}
    return {**inputs, "needs": needs, "scene": {**_renamed(scene), "needs_by_page": named}}


def _renamed(values: Values) -> Values:
    renamed = {}
    for name, value in values.items():
        if name in _RENAMED:
            new_name, convert = _RENAMED[name]
            renamed[new_name] = convert(value)
        elif name in _NEVER_ZERO:
            renamed[name] = value or None
        else:
            renamed[name] = value
    return renamed


def _needs_among(values: Values, page: str) -> Values:
    needs = {name: value for name, value in values.items() if name in _NEEDS}
    if page == "assess":
        needs["every_hydrant"] = True
    if not needs.get("fire_nodes"):
        for name, default in _CHOSEN_FIRE_DEFAULTS.items():
            if needs.get(name) == default:
                del needs[name]
    return needs


def _shared_needs(by_page: dict[str, Values], inputs: Values) -> Values:
    """Take the needs of the first page with a current result, or else with any, or else of all."""

    def claim(page: str) -> tuple[bool, bool]:
        result = inputs[page].get("result", {})
        return bool(result.get("inputs_unchanged")), bool(result.get("network_sha256"))

    pages = sorted(by_page, key=claim, reverse=True)
    if not pages:
        return {}
    needs = dict(by_page[pages[0]])
    if pages[0] == "assess":  # it tested the hydrants, but asked no study for their flow
        needs["every_hydrant"] = False
    elif "assess" in by_page and not (needs.get("every_hydrant") or needs.get("fire_nodes")):
        needs |= {name: by_page["assess"][name] for name in _HYDRANTS}
    minimums = (by_page[page].get("min_pressure_m") for page in pages)
    needs["min_pressure_m"] = next((least for least in minimums if least is not None), 20.0)
    return needs


def _result_for(own: Values, result: Values, shared: Values) -> Values:
    if own.get("min_pressure_m") is not None:
        return {**result, "needs": own}
    # Tanks could be planned without a minimum pressure, which the shared needs always have.
    needs = {**own, "min_pressure_m": shared.get("min_pressure_m", 20.0)}
    return {**result, "needs": needs, "inputs_unchanged": False}
