"""The chosen site in words, and what can be done with it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.tanks.inspection import InspectedSites, SiteDetails
from wdsopt.dashboard.text import Banner, Tone
from wdsopt.dashboard.view_grid import stacked
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.studies import tank_words
from wdsopt.tanks.result import TankPlacement
from wdsopt.units import Units


class SiteCard(pn.viewable.Viewer):
    """Describes the chosen site, with buttons to pin it, find its best floor or use its tank."""

    def __init__(
        self,
        workspace: Workspace,
        pin: Callable[[], None],
        refine: Callable[[], None],
        use: Callable[[], None],
    ) -> None:
        super().__init__()
        self._workspace, self._banner = workspace, Banner("site", margin=(2, 3))

        def button(label: str, action: Callable[[], None], **options: Any) -> Any:
            return fields.button(label, action, workspace, **fields.SNUG, **options)

        self._pin, self._use = button("Pin", pin), button("Adopt this tank", use)
        about = "The floor with the most gain that passes the audit."
        self._refine = button("Best floor", refine, description=about)
        buttons = pn.Row(self._pin, self._refine, self._use, **styled("bar", margin=0))
        buttons.styles = {"flex": "none"}
        words = pn.Column(
            self._banner, **styled("scrolls shrinks", sizing_mode="stretch_both", margin=0)
        )
        self._layout = stacked(words, buttons)

    def show(
        self, inspected: InspectedSites | None, placement: TankPlacement | None, activity: str
    ) -> None:
        """Describe the chosen site. With a `placement`, it can replace the recommended one."""
        chosen, rank = (
            _as_ranked(inspected.chosen, placement)
            if inspected and inspected.chosen
            else (None, "")
        )
        self._pin.param.update(
            label="Unpin" if inspected and inspected.pinned else "Pin", disabled=not chosen
        )
        self._refine.disabled = not chosen or bool(activity)
        self._use.param.update(
            label="Choose this tank" if placement else "Adopt this tank",
            disabled=not (chosen and chosen.site.is_recommendable)
            or bool(activity or chosen.built),
        )
        if not inspected or not chosen:
            self._banner.say("No site chosen", "Click a junction on the map to see a tank there.")
            return
        units, baseline_m = self._workspace.units, inspected.explorer.baseline.score_m
        lines = [activity or _audit(chosen, baseline_m, units)]
        if (pinned := inspected.pinned) is inspected.chosen:
            lines.append("Pinned. Click another junction to compare the two.")
        elif pinned:
            flags = "".join(f" Flagged: {found.flaw}." for found in pinned.site.findings)
            score, needs = _score(pinned, baseline_m, units), _needs(pinned, units)
            lines.append(f"Pinned: {score}. {needs}{flags}")
        headline = f"{_score(chosen, baseline_m, units)}{rank}."
        self._banner.say(
            headline, f"{_needs(chosen, units)} {lines[0]}", *lines[1:], tone=_tone(chosen)
        )

    def __panel__(self) -> pn.Column:
        return self._layout


def _score(details: SiteDetails, baseline_m: float, units: Units) -> str:
    if details.day is None:
        return f"{details.label}: no score"
    score_m = (details.built or details.site).score_m
    gain = tank_words.change(score_m - baseline_m, units)
    return f"{details.label}: {tank_words.pressure(score_m, units)} ({gain})"


def _as_ranked(details: SiteDetails, placement: TankPlacement | None) -> tuple[SiteDetails, str]:
    """Swap in the search's record of the site, which may hold more, and word its rank."""
    for rank, site in enumerate(placement.ranking if placement else (), 1):
        if site.node == details.site.node and not (details.built or details.is_refined):
            return replace(details, site=site), f", rank {rank:,}"
    return details, ""


def _needs(details: SiteDetails, units: Units) -> str:
    tank = details.built or details.site
    return tank_words.site_needs(tank.tower_height_m, tank.working_volume_m3, units)


def _audit(details: SiteDetails, baseline_m: float, units: Units) -> str:
    if built := details.built:
        trial = tank_words.pressure(details.site.score_m, units)
        lasts = tank_words.what_lasts(built.score_m - baseline_m, built.audited_gain_m, units)
        return f"Passes the audit at its real size. The trial tank there scored {trial}. {lasts}"
    floor = f"Its best floor is at an elevation factor of {details.site.elevation_factor:.3f}. "
    return floor * details.is_refined + tank_words.site_audit(details.site, baseline_m, units)


def _tone(details: SiteDetails) -> Tone:
    if details.site.findings:
        return "bad"
    return "good" if details.site.is_recommendable else "plain"
