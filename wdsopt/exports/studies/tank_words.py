"""A tank study in sentences, for the terminal, the report and the dashboard."""

import math
from collections.abc import Iterator

from wdsopt.exports.studies.common import network_input
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.result import NOTABLE_FADING_M, TankResult
from wdsopt.tanks.sites import Site
from wdsopt.units import HOUR_S, Quantity, Units, format_clock


def pressure(value_m: float, units: Units) -> str:
    return units[Quantity.PRESSURE].format(value_m, 2)


def change(value_m: float, units: Units) -> str:
    """Format a change of pressure, with its sign."""
    return "+" * (value_m >= 0) + pressure(value_m, units)


def headline(result: TankResult, units: Units) -> str:
    """State the recommended tanks, their gain and their cost in one line."""
    tanks, label = result.tanks, result.problem.score.label
    label = label if result.problem.network.has_demand.all() else f"consumers' {label}"
    before = pressure(result.lasting_baseline_m, units)
    if not tanks:
        return f"No tank is recommended: the {label} stays at {before}"
    *earlier, last = (tank.site.node for tank in tanks)
    nodes = f"{', '.join(earlier)} and {last}" if earlier else last
    subject = (
        f"Tanks at junctions {nodes} raise" if tanks[1:] else f"A tank at junction {nodes} raises"
    )
    after, cost = pressure(result.lasting_score_m, units), f", for {result.cost:,.0f}"
    return f"{subject} the {label} from {before} to {after}{cost * math.isfinite(result.cost)}"


def why_best_is_rejected(result: TankResult, units: Units) -> tuple[str, ...]:
    """Explain why the best-scoring site is not recommended, if the audit flagged it."""
    return tuple(
        f"Junction {site.node} scores best, but is flagged. {finding.explain(units)}"
        for site in result.ranking[:1]
        for finding in site.findings[:1]
    )


def site_audit(site: Site, baseline_score_m: float, units: Units) -> str:
    """What the audit says of a trial tank."""
    if site.findings:
        return " ".join(finding.explain(units) for finding in site.findings)
    sentences = [
        "Passes the audit." if site.is_recommendable else "It could exist, but gains nothing."
    ]
    if site.step_s:
        sentences.append(f"It needs a time step of {site.step_s} s, being so narrow.")
    if site.starts_dry:
        sentences.append("It runs dry only while first filling, which later days put right.")
    sentences.append(what_lasts(site.score_m - baseline_score_m, site.audited_gain_m, units))
    return " ".join(filter(None, sentences))


def site_needs(tower_height_m: float, working_volume_m3: float, units: Units) -> str:
    """State a site's tower height and working volume; empty if the volume is unknown."""
    if math.isnan(working_volume_m3):
        return ""
    return (
        f"Tower {units[Quantity.LENGTH].format(tower_height_m)}, working volume "
        f"{units[Quantity.VOLUME].format(working_volume_m3)}."
    )


def what_lasts(promised_m: float, lasting_m: float, units: Units) -> str:
    """State the gain on later days, if it is notably below that of the first period."""
    if promised_m - lasting_m <= NOTABLE_FADING_M:
        return ""
    return f"The gain that lasts when the days repeat is {change(lasting_m, units)}."


def problem_inputs(problem: TankProblem, units: Units) -> Iterator[tuple[str, str]]:
    """Yield the labels and texts that describe a tank problem in a report's inputs."""
    network, length = problem.network, units[Quantity.LENGTH].format
    yield network_input(network)
    yield "Period", f"{problem.period_s / HOUR_S:g} h"
    yield "Score", problem.score.label.capitalize()
    top = f"{length(problem.height_m)} tall" if problem.height_m else "with no top"
    yield "Trial tank", f"{length(problem.diameter_m)} wide, {top}, empty at the start"
    yield "Elevation factor", f"{problem.elevation_factor:g}"
    yield "Sites", f"{len(problem.candidates):,} of {network.nodes.junction_count:,} junctions"
    yield "Prices", problem.prices.name
    if fire := problem.fire:
        flow, start = units[Quantity.FLOW].format(fire.flow_m3s), format_clock(fire.start_s)
        yield "Fire", f"{flow} at {fire.node}, from {start} for {fire.duration_s / HOUR_S:g} h"
