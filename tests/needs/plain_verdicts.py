"""Hold a check's verdict, and every value that it states, against plain EPANET."""

import math
import re

from tests.plain_events import DAY_S, HOUR_S, by_the_clock, plain_town
from wdsopt.needs.findings import Limit

_CLOSE_M = 0.05
_CUT_OFF_M = -50  # below this, EPANET's heads mean only that there is no supply


def untruths(check, network, today, needs):
    """What a check of `network` says that plain EPANET contradicts, or leaves unsaid."""
    if not check.solved:
        return []
    with plain_town(by_the_clock(today.source.text)) as town:
        resting_m = town.fire({}, needs.fire_duration_s).pressure_m
    with plain_town(by_the_clock(network.source.text)) as town:
        found = _of_pressures(check, "", _daily_m(town, needs), needs.limits.min_pressure_m, needs)
        if needs.outage:
            lows_m = _outage_m(town, needs)
            found += _of_pressures(check, "outage", lows_m, needs.limits.min_pressure_m, needs)
        for case in needs.loading_cases:
            lows = town.fire(case.fire_flows_m3s, needs.fire_duration_s)
            lows_m = {name: lows.pressure_m[name] for name in town.consumers}
            found += _of_pressures(check, case.name, lows_m, case.min_pressure_m, needs)
        if needs.fire_flow:
            found += _of_fires(check, town, needs, resting_m)
    return found


def fire_margin_m(town, needs, resting_m, hydrant, flow_m3s):
    """The least pressure to spare in a fire: over the residual at consumers, else over zero."""
    requirement = needs.fire_flow
    residual_m = requirement.residual_pressure_m
    lows = town.fire({hydrant: flow_m3s}, needs.fire_duration_s)
    margins_m = [lows.pressure_m[hydrant] - residual_m]
    for name, before_m in resting_m.items():
        if name in requirement.left_out:
            continue
        if name in town.consumers and before_m >= residual_m and not requirement.hydrant_only:
            margins_m.append(lows.pressure_m[name] - residual_m)
        elif before_m > 0.1:
            margins_m.append(lows.pressure_m[name] - min(before_m - 1, 0))
    return min(margins_m) if lows.is_balanced else -math.inf


def _daily_m(town, needs):
    lows = town.days(14 * DAY_S if town.has_tanks and town.duration_s else town.duration_s)
    return {name: lows.pressure_m[name] for name in town.consumers}


def _outage_m(town, needs):
    starts_s = range(0, (7 if town.has_tanks else 1) * DAY_S, HOUR_S) if town.duration_s else [0]
    runs = [town.outage(needs.outage, needs.outage_duration_s, start_s) for start_s in starts_s]
    return {
        name: min(lows.pressure_m[name] for lows in runs if lows.is_balanced)
        for name in town.consumers
    }


def _event_of(finding, needs):
    names = ["outage", *(case.name for case in needs.loading_cases)]
    return next((name for name in names if name in finding.when), "")


def _of_pressures(check, event, lows_m, least_m, needs):
    def is_own(finding):
        return finding.limit is Limit.MIN_PRESSURE and _event_of(finding, needs) == event

    found = []
    stated = {one.element: one for one in check.violations if is_own(one)}
    is_excused = bool(check.violations)
    for name, low_m in lows_m.items():
        if name in stated and "2.3" not in stated[name].when:
            if not _agree(stated[name].value, low_m, stated[name].bound):
                found.append(f"{stated[name]} is really {low_m:.2f} m")
        elif name not in stated and low_m < least_m - _CLOSE_M:
            found.append(f"{name} is not named, and falls to {low_m:.2f} m: {event} {is_excused}")
    if check.feasible and check.tightest and check.tightest.bound == least_m:
        if check.tightest.margin > min(lows_m.values()) - least_m + _CLOSE_M:
            found.append(
                f"{check.tightest} is not the tightest: {event} {min(lows_m.values()):.2f}"
            )
    return found


def _of_fires(check, town, needs, resting_m):
    found = []
    stated = {one.element: one for one in check.violations if one.limit is Limit.FIRE_FLOW}
    requirement = needs.fire_flow
    for hydrant in requirement.hydrants or town.consumers:
        if resting_m[hydrant] < requirement.residual_pressure_m and hydrant not in stated:
            continue
        if hydrant in stated and not math.isnan(stated[hydrant].value):
            one = stated[hydrant]
            lows = town.fire({hydrant: requirement.flow_m3s}, needs.fire_duration_s)
            low_m = lows.pressure_m[one.when or hydrant]
            if not _agree(one.value, low_m, one.bound):
                found.append(f"{one} is really {low_m:.2f} m")
            continue
        margin_m = fire_margin_m(town, needs, resting_m, hydrant, requirement.flow_m3s)
        if hydrant in stated and margin_m > _CLOSE_M:
            found.append(f"{stated[hydrant]} really has {margin_m:.2f} m to spare")
        if hydrant not in stated and margin_m < -_CLOSE_M:
            found.append(f"A fire at {hydrant} is not named, and is {-margin_m:.2f} m short")
    return found


def _agree(stated_m, plain_m, bound_m):
    if math.isnan(stated_m) or stated_m < _CUT_OFF_M:
        return plain_m < min(bound_m, 5.1)
    return abs(stated_m - plain_m) <= _CLOSE_M + 0.02 * abs(bound_m - plain_m)
