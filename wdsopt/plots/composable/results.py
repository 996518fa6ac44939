"""HoloViews charts for scripts and notebooks: add them with `+`, and overlay them with `*`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wdsopt.assessment.result import Assessment
from wdsopt.backup.result import BackupResult
from wdsopt.errors import InputError
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.plots.assessment import COLOURINGS
from wdsopt.plots.charts import Series
from wdsopt.plots.colouring import by_measure, by_site_cost, by_site_cure, by_tank_score
from wdsopt.plots.composable import sizing, tanks, valves
from wdsopt.plots.composable.bars import Bars, segment_bars
from wdsopt.plots.composable.network import network_chart, pressure_shares
from wdsopt.plots.composable.profile import profile, route_between
from wdsopt.plots.composable.style import curves, overlay
from wdsopt.plots.composable.time_series import NamedRuns, element_day
from wdsopt.plots.picking import Element
from wdsopt.plots.scales import AFTER, BEFORE
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.compare.result import Comparison
from wdsopt.sizing.front.result import FrontResult
from wdsopt.sizing.result import CheckedDesign
from wdsopt.tanks.added import TankDay
from wdsopt.tanks.ranking.result import TankResult
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.valves.result import ValveResult

_Charts = Iterator[tuple[str, Any]]


def result_charts(result: StudyResult | CheckedDesign) -> dict[str, Any]:
    """Draw the charts of any study's result, in the units of its network's file.

    Parameters
    ----------
    result
        The result of a study, or of `check_design`.

    Returns
    -------
    dict
        HoloViews charts by name. There is always a "map". A chart with nothing to show, such as the
        level of a tank that was not found, is left out.

    Raises
    ------
    InputError
        If `result` is not a study's result.
    """
    match result:
        case Assessment():
            charts = _assessment(result)
        case Comparison():
            charts = _comparison(result)
        case FrontResult():
            charts = _front(result)
        case CheckedDesign():
            charts = _design(result)
        case TankResult():
            charts = _ranking(result)
        case StorageResult():
            charts = _storage(result)
        case ValveResult():
            charts = _valves(result)
        case BackupResult():
            charts = _backup(result)
        case _:
            raise InputError(f"A {type(result).__name__} is not a study's result.")
    return {name: chart for name, chart in charts if chart is not None}


def profile_chart(
    first: str,
    last: str,
    before: Network | Simulation,
    after: Network | Simulation | None = None,
    *,
    min_pressure_m: float | None = None,
    time_s: int | None = None,
) -> Any:
    """Draw the ground and the hydraulic grade line along the shortest path between two nodes.

    Parameters
    ----------
    first
        Id of the node at which the profile starts.
    last
        Id of the node at which it ends.
    before
        A network, which is simulated, or a simulation.
    after
        A second one to compare. If given, the path is found in this one.
    min_pressure_m
        A minimum pressure (m), drawn as a line above the ground. None draws no line.
    time_s
        Seconds from the start of the simulation. None is the time of peak demand.

    Returns
    -------
    holoviews.Overlay
        The chart, in the units of the network's file.

    Raises
    ------
    InputError
        If either node does not exist.
    """
    runs = _named(before, after)
    run = runs[-1][1]
    for name in (name for name in (first, last) if name not in run.network.nodes.index):
        raise InputError(f"{run.network.name} has no node called {name}.")
    time_s = int(run.times_s[run.peak_step]) if time_s is None else time_s
    limits = None if min_pressure_m is None else Limits(min_pressure_m)
    return profile(runs, route_between(run.network, first, last), time_s, run.network.units, limits)


def day_chart(
    element: str,
    before: Network | Simulation,
    after: Network | Simulation | None = None,
    *,
    is_link: bool | None = None,
) -> Any:
    """Draw one node's or link's main value over the simulated period.

    That is a junction's pressure, a tank's level, a reservoir's outflow or a link's flow.

    Parameters
    ----------
    element
        Id of the node or link.
    before
        A network, which is simulated, or a simulation.
    after
        A second one to compare. If given, it must have the element.
    is_link
        Whether the id is a link's. None takes the node if there is one, and else the link.

    Returns
    -------
    holoviews.Overlay
        The chart, in the units of the network's file.

    Raises
    ------
    InputError
        If there is no such node or link.
    """
    runs = _named(before, after)
    network = runs[-1][1].network
    is_link = element not in network.nodes.index if is_link is None else is_link
    if not Element(element, is_link).is_in(network):
        raise InputError(f"{network.name} has no such node or link as {element}.")
    return element_day(runs, Element(element, is_link), network.units)


def _named(*networks: Network | Simulation | None) -> NamedRuns:
    return [
        (name, one if isinstance(one, Simulation) else simulate(one))
        for name, one in zip(("Before", "After"), networks, strict=True)
        if one is not None
    ]


def _pressures(runs: NamedRuns, limits: Limits | None) -> _Charts:
    run = runs[-1][1]
    step, units = run.peak_step, run.network.units
    colouring = by_measure("Pressure", [one for _, one in runs], step, units, limits)
    yield "map", network_chart(run.network, colouring)
    yield "pressures", pressure_shares(runs, int(run.times_s[step]), units, limits)


def _convergence(result: StudyResult, what: str) -> _Charts:
    _, evaluations, _, best, _ = np.array(result.history).reshape(-1, 5).T
    if np.isfinite(best).any():
        series = [Series(f"{result.method}, seed {result.seed}", evaluations, best, width=2.5)]
        layers = curves(series, "Evaluations", what, "steps-post")
        yield "convergence", overlay(layers, f"Best {what.lower()}, by evaluations", logx=True)


def _assessment(result: Assessment) -> _Charts:
    names = "map", "fire_flow", "water_age", "zones"
    for name, colouring in zip(names, COLOURINGS.values(), strict=True):
        yield name, network_chart(result.network, colouring(result, result.network.units))


def _design(design: CheckedDesign) -> _Charts:
    today = design.problem.network
    before = None if today.is_unsized else today
    yield from _pressures(_named(before, design.network), design.problem.limits)
    if isinstance(design, StudyResult):
        yield from _convergence(design, "Cost")


def _front(result: FrontResult) -> _Charts:
    yield "front", sizing.front_chart(result.front, result.point) if len(result.front) else None
    yield from _design(result.chosen)


def _comparison(result: Comparison) -> _Charts:
    yield "convergence", sizing.median_costs(result)
    yield "final_costs", sizing.final_costs(result)
    yield "success", sizing.success_rates(result)
    yield from _pressures(_named(None, result.network), result.problem.limits)


def _ranking(result: TankResult) -> _Charts:
    network = result.problem.network
    yield "map", network_chart(network, by_tank_score(result.placements[0], network.units))
    if result.tanks:
        yield from _tank_days(result, result.tanks[-1].simulation)


def _storage(result: StorageResult) -> _Charts:
    network = result.problem.network
    colouring = by_site_cost if result.feasible and result.tanks else by_site_cure
    yield "map", network_chart(network, colouring(network, result.quotes))
    chosen = result.tanks[0].site.name if result.tanks else None
    yield "sites", tanks.cost_against_shortfall(result.quotes, chosen)
    if result.tanks:
        yield from _tank_days(result, result.check.simulation)


def _tank_days(result: StorageResult | TankResult, run: Simulation) -> _Charts:
    shown = [
        tanks.ShownTank(f"At {tank.site.name}", TankDay(run, duty.tank))
        for tank, duty in zip(result.tanks, result.duties, strict=True)
    ]
    yield "level", tanks.tank_levels(shown, run.network.units)
    yield "flow", tanks.tank_flows(shown, run.network.units)


def _valves(result: ValveResult) -> _Charts:
    problem, runs = result.problem, (result.uncontrolled, result.check.simulation)
    shown = valves.ShownSchedule.of(problem, result.openings, *runs)
    target_m, units = problem.target_pressure_m, problem.network.units
    yield from _pressures(list(zip(valves.TITLES, shown.runs, strict=True)), problem.limits)
    yield "openings", valves.valve_openings(shown) if result.pipes else None
    yield "pressure_range", valves.pressure_ranges(shown.runs, problem.limits, target_m, units)
    yield "leakage", valves.leakage(shown)


def _backup(result: BackupResult) -> _Charts:
    designs = {"Traditional": result.traditional, "Backup": result.backup}
    runs = [(name, one.check.simulation) for name, one in designs.items()]
    yield from _pressures(runs, Limits(result.problem.required_pressure_m))
    series = [
        Bars(name, colour, tuple(100 * one.criticality.shortfall))
        for (name, one), colour in zip(designs.items(), (BEFORE, AFTER), strict=True)
    ]
    order = np.argsort(-np.max([one.percent for one in series], axis=0), kind="stable").tolist()
    yield "shortfalls", segment_bars("Shortfall by shut segment", order, series)
    yield from _convergence(result, "Score")
