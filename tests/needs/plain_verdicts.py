"""Hold a check's verdict, and every value that it states, against plain EPANET."""

import math

from tests.plain_events import DAY_S, HOUR_S, by_the_clock, plain_town
from wdsopt.needs.findings import Limit

_CLOSE_M = 0.05
_CUT_OFF_M = -50  # below this, EPANET's heads mean only that there is no supply
_DRAINED_M = 5.1  # where pressure-driven demand stops in the random towns


def untruths(check, network, today, needs, excused=()):
    """What a check of `network` says that plain EPANET contradicts, or leaves unsaid.

    The `excused` junctions have minimum pressures of their own.
    """
    if not check.solved:
        return []
    with plain_town(by_the_clock(network.source.text)) as town:
        daily = town.days(14 * DAY_S if town.has_tanks and town.duration_s else town.duration_s)
        least_m = needs.limits.min_pressure_m
        events = {"": ([daily], least_m)}
        if needs.outage:
            events["outage"] = _outages(town, needs), least_m
        for case in needs.loading_cases:
            fire = town.fire(case.fire_flows_m3s, needs.fire_duration_s)
            events[case.name] = [fire], case.min_pressure_m
        consumers = set(town.consumers) - set(excused)
        found = list(_of_tanks(check, daily))
        for event, (runs, least_m) in events.items():
            found += _of_pressures(check, event, runs, consumers, least_m)
        if needs.fire_flow:
            found += _of_fires(check, town, needs, resting_m(today, needs))
    return found


def resting_m(today, needs):
    """The lowest pressures at the time of the fires, with none burning."""
    with plain_town(by_the_clock(today.source.text)) as town:
        return town.fire({}, needs.fire_duration_s).pressure_m


def fire_margin_m(town, needs, before_m, hydrant, flow_m3s):
    """The least pressure to spare in a fire: over the residual at consumers, else over zero."""
    requirement = needs.fire_flow
    residual_m = requirement.residual_pressure_m
    lows = town.fire({hydrant: flow_m3s}, needs.fire_duration_s)
    margins_m = [lows.pressure_m[hydrant] - max(residual_m, town.required_m)]
    for name in set(before_m) - set(requirement.left_out):
        if name in town.consumers and before_m[name] >= residual_m and not requirement.hydrant_only:
            margins_m.append(lows.pressure_m[name] - residual_m)
        elif before_m[name] > 0.1:
            margins_m.append(lows.pressure_m[name] - min(before_m[name] - 1, 0))
    return min(margins_m) if lows.is_balanced else math.nan


def _outages(town, needs):
    starts_s = range(0, (7 if town.has_tanks else 1) * DAY_S, HOUR_S) if town.duration_s else [0]
    return [town.outage(needs.outage, needs.outage_duration_s, start_s) for start_s in starts_s]


def _of_tanks(check, daily):
    for one in check.violations:
        is_daily = one.limit is Limit.TANK_RESERVE and one.when.startswith("at ")
        if is_daily and daily.level_m[one.element] > _CLOSE_M:
            yield f"{one} keeps {daily.level_m[one.element]:.2f} m"


def _of_pressures(check, event, runs, consumers, least_m):
    """A run that plain EPANET cannot balance proves nothing."""
    balanced = [lows.pressure_m for lows in runs if lows.is_balanced]
    if not balanced:
        return
    lowest_m = {name: min(own[name] for own in balanced) for name in balanced[0]}
    stated = {
        one.element: one
        for one in check.violations
        if one.limit is Limit.MIN_PRESSURE and one.in_event == bool(event) and event in one.when
    }
    for name, one in stated.items():
        is_provable = len(balanced) == len(runs) and "2.3" not in one.when
        if is_provable and not _agrees(one, lowest_m[name]):
            yield f"{one} is really {lowest_m[name]:.2f} m"
    for name in consumers - set(stated):
        if lowest_m[name] < least_m - _CLOSE_M:
            yield f"{name} is not named, and falls to {lowest_m[name]:.2f} m ({event})"
    if check.feasible and check.tightest:
        margin_m = min((lowest_m[name] - least_m for name in consumers), default=math.inf)
        if check.tightest.margin > margin_m + _CLOSE_M:
            yield f"{check.tightest} is not the tightest: {margin_m:.2f} m ({event})"


def _of_fires(check, town, needs, before_m):
    stated = {one.element: one for one in check.violations if one.limit is Limit.FIRE_FLOW}
    requirement = needs.fire_flow
    for hydrant in requirement.hydrants or town.consumers:
        if one := stated.get(hydrant):
            lows = town.fire({hydrant: requirement.flow_m3s}, needs.fire_duration_s)
            low_m = lows.pressure_m[one.when or hydrant]
            if lows.is_balanced and not _agrees(one, low_m):
                yield f"{one} is really {low_m:.2f} m"
        elif before_m[hydrant] >= requirement.residual_pressure_m:
            margin_m = fire_margin_m(town, needs, before_m, hydrant, requirement.flow_m3s)
            if margin_m < -_CLOSE_M:
                yield f"A fire at {hydrant} is not named, and is {-margin_m:.2f} m short"


def _agrees(finding, plain_m):
    if math.isnan(finding.value) or finding.value < _CUT_OFF_M:
        return plain_m < min(finding.bound + _CLOSE_M, _DRAINED_M)
    return abs(finding.value - plain_m) <= _CLOSE_M + 0.02 * abs(finding.bound - plain_m)
