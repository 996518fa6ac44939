"""The chosen site's tank in words, each with the tone to show them in."""

import math

from wdsopt.dashboard.tanks.trial_site import SiteDetails
from wdsopt.dashboard.text import Tone
from wdsopt.tanks.planned import PlannedTank
from wdsopt.tanks.ranking.result import NOTABLE_FADING_M
from wdsopt.tanks.storage.checked import CheckedTanks
from wdsopt.tanks.storage.explorer import StorageExplorer
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted


def describe_checked(
    tank: PlannedTank, checked: CheckedTanks, explorer: StorageExplorer, units: Units
) -> tuple[str, Tone]:
    """What EPANET found of a tank for the needs."""
    if excess := tank.excess(checked.problem.bounds, units):
        return f"It cannot be built: {excess}.", "bad"
    if checked.flaws or not checked.check.solved:
        flaw = checked.flaws[0].describe(units) if checked.flaws else "it does not settle"
        return f"It will not do: {flaw}.", "bad"
    cured = len({*explorer.short_today} - {*checked.short})
    duty = checked.duties[checked.tanks.index(tank)]
    if checked.short:
        left = counted(len(checked.short), "junction")
        return f"It cures {cured:,}, and leaves {left} short. {duty.describe()}", "caution"
    where = " wherever a tank can" if explorer.too_high else ""
    words = f"It meets the need{where}, and cures {counted(cured, 'junction')}. {duty.describe()}"
    return words, "caution" if duty.is_stale or explorer.too_high else "good"


def score_line(details: SiteDetails, baseline_m: float, units: Units) -> str:
    """A trial tank's score, gain, rank and size."""
    tank = details.choice.built or details.site
    line = f"{details.label}: no score"
    if details.day:
        score = units[Quantity.PRESSURE].format(tank.score_m, 2)
        line = f"{details.label}: {score} ({_change(tank.score_m - baseline_m, units)})"
    if details.rank:
        line += f", rank {details.rank:,}"
    if math.isnan(tank.working_volume_m3):
        return f"{line}."
    tower = units[Quantity.LENGTH].format(tank.tower_height_m)
    volume = units[Quantity.VOLUME].format(tank.working_volume_m3)
    return f"{line}. Tower {tower}, working volume {volume}."


def describe_trial(details: SiteDetails, baseline_m: float, units: Units) -> tuple[str, Tone]:
    """What the audit says of a trial tank."""
    site, built = details.site, details.choice.built
    if site.findings:
        return " ".join(finding.explain(units) for finding in site.findings), "bad"
    if not site.is_recommendable:
        return "It could exist, but gains nothing.", "plain"
    if built:
        score = units[Quantity.PRESSURE].format(site.score_m, 2)
        sentences = [f"Passes the audit at its real size. The trial tank there scored {score}."]
    else:
        sentences = ["Passes the audit."]
        if details.choice.is_refined:
            sentences.append(f"Its elevation factor is {site.elevation_factor:.3f}.")
        if site.step_s:
            sentences.append(f"It needs a time step of {site.step_s} s, being so narrow.")
        if site.starts_dry:
            sentences.append("It runs dry only while first filling, which later days put right.")
    tank = built or site
    if tank.score_m - baseline_m - tank.audited_gain_m > NOTABLE_FADING_M:
        lasting = _change(tank.audited_gain_m, units)
        sentences.append(f"The gain that lasts when the days repeat is {lasting}.")
    return " ".join(sentences), "good"


def _change(value_m: float, units: Units) -> str:
    sign = "+" if value_m >= 0 else ""
    return sign + units[Quantity.PRESSURE].format(value_m, 2)
