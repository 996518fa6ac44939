"""The needs that all pages share, as saved inputs, and their conversion to `Needs`."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.dashboard.declared import Declared, adapted, arguments_for, page_option, with_options
from wdsopt.examples.sizing import sizing_example
from wdsopt.examples.valves import has_valve_example, valve_example
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import USUAL_FIRE_FLOW_M3S, FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.needs.loadings import PeakLoading, chosen_fire
from wdsopt.options import SWITCH, Ids, Number, options_of
from wdsopt.search.settings import settings_of
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted

NEEDS_KEY = "needs"  # their key among the pages' inputs
#: The options that a page's problem takes from the needs, and not from the page.
SHARED_OPTIONS = tuple(options_of(KeywordNeeds))
LIMITS_BY_ID = (
    "node_min_pressure_m",
    "node_max_pressure_m",
    "pipe_min_velocity_ms",
    "pipe_max_velocity_ms",
    "pipe_max_gradient",
)


@with_options(Limits, FireRequirement, KeywordNeeds, PeakLoading)
class NeedInputs(param.Parameterized):
    """The limits, fires, peak, outage and turnover, in SI."""

    min_pressure_m = adapted(Limits, "min_pressure_m", default=USUAL_MIN_PRESSURE_M)
    tank_allowance_m = adapted(Limits, "tank_allowance_m", default=None)
    node_min_pressure_m = param.Dict({}, label="Min pressure by junction")
    node_max_pressure_m = param.Dict({}, label="Max pressure by junction")
    pipe_min_velocity_ms = param.Dict({}, label="Min velocity by pipe")
    pipe_max_velocity_ms = param.Dict({}, label="Max velocity by pipe")
    pipe_max_gradient = param.Dict({}, label="Max gradient by pipe")
    notes = param.Parameter(())

    every_hydrant = page_option(
        SWITCH,
        "Fire flow at every hydrant",
        "Ask every study for this fire flow, at one hydrant at a time. Assess tests it anyway.",
        default=False,
    )
    hydrant_flows_m3s = param.Dict({}, label="Fire flow by hydrant")

    fire_nodes = page_option(
        Ids("junction"),
        "Fire at junctions",
        "Each fire is a loading of its own, at peak demand.",
        default=(),
        empty="none",
    )
    fire_flow_m3s = page_option(
        Number(Quantity.FLOW, above=0),
        "Chosen fire's flow",
        "The flow that each chosen fire draws, on top of the peak demand.",
        default=USUAL_FIRE_FLOW_M3S,
    )
    fire_pressure_m = page_option(
        Number(Quantity.PRESSURE),
        "Chosen fire's residual",
        "The pressure that junctions must keep during a chosen fire.",
        empty="the residual pressure",
    )


_DEFAULTS = settings_of(NeedInputs())
_HYDRANT_INPUTS = {*options_of(FireRequirement), "hydrant_flows_m3s"}
_MAIN = ("min_pressure_m", "every_hydrant", "flow_m3s", "fire_nodes", "outage")  # described first


def example_needs(name: str) -> dict[str, Any]:
    """Return an example's own limits, as values of `NeedInputs`."""
    limits = (valve_example if has_valve_example(name) else sizing_example)(name).limits
    return {
        **vars(limits),
        "tank_allowance_m": limits.tank_allowance_m if limits.has_tank_allowance else None,
    }


def needs_of(given: Mapping[str, Any], units: Units) -> Needs:
    """Build the needs from values of `NeedInputs`. Chosen fires are named in `units`."""
    values: dict[str, Any] = {**_DEFAULTS, **given}
    by_id = {name: values[name] for name in LIMITS_BY_ID}
    limits = Limits(**arguments_for(Limits, values), **by_id, notes=values["notes"])

    flows_m3s = values["hydrant_flows_m3s"]
    hydrants = FireRequirement(
        **arguments_for(FireRequirement, values),
        hydrant_flows_m3s={
            node: flows_m3s[node] for node in values["hydrants"] if node in flows_m3s
        },
    )
    residual_m = values["fire_pressure_m"]
    if residual_m is None:
        residual_m = hydrants.residual_pressure_m
    fires = (
        chosen_fire([node], values["fire_flow_m3s"], units, residual_m)
        for node in values["fire_nodes"]
    )
    peaks = PeakLoading(**arguments_for(PeakLoading, values)).cases if values["peak_factor"] else ()
    return Needs(
        limits,
        fire_flow=hydrants if values["every_hydrant"] else None,
        loading_cases=(*peaks, *fires),
        **arguments_for(KeywordNeeds, values),
    )


def in_force(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that a study reads. Two sets of needs are the same if these are equal."""
    values: dict[str, Any] = {name: given.get(name, value) for name, value in _DEFAULTS.items()}
    unread = {"notes"}
    if not values["every_hydrant"]:
        unread |= _HYDRANT_INPUTS
    if values["fire_nodes"]:
        unread.discard("residual_pressure_m")
    return values | {name: _DEFAULTS[name] for name in unread}


def differences(these: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values to set in the `others`, so that they become `these` needs."""
    values = in_force(these)
    switches = {name: values[name] for name in ("every_hydrant", "fire_nodes")}
    # Hydrants that `these` do not test are no difference.
    other_values = in_force({**others, **switches}) | {
        name: others.get(name, _DEFAULTS[name]) for name in switches
    }
    return {name: value for name, value in values.items() if value != other_values[name]}


def describe_needs(values: Mapping[str, Any], units: Units, most: int | None = None) -> str:
    """Put some values of `NeedInputs` in words. Those that are set come before the defaults."""
    names = sorted(values, key=lambda name: (values[name] == _DEFAULTS[name], name not in _MAIN))
    words = [_describe(name, values[name], units) for name in names[:most]]
    if len(words) < len(names):
        words.append(f"and {len(names) - len(words)} more")
    return "; ".join(words)


def _describe(name: str, value: Any, units: Units) -> str:
    parameter = NeedInputs.param[name]
    if not isinstance(parameter, Declared):
        shown = counted(len(value), "value") if value else "none"
    elif value is None:
        shown = parameter.option.empty or "none"
    else:
        shown = parameter.option.show(value, units)
    return f"{parameter.label}: {shown}"
