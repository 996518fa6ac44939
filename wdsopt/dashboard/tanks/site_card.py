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
from wdsopt.network.units import Units
from wdsopt.tanks.result import TankPlacement


class SiteCard(pn.viewable.Viewer):
    def __init__(
        self,
        workspace: Workspace,
        pin: Callable[[], None],
        refine: Callable[[], None],
        take: Callable[[], None],
    ) -> None:
        super().__init__()
        self._workspace, self._words = workspace, Banner("site", margin=(2, 3))

        def button(label: str, action: Callable[[], None], **options: Any) -> Any:
            return fields.button(label, action, workspace, **fields.SNUG, **options)

        self._pin, self._take = button("Pin", pin), button("Adopt this tank", take)
        about = "The floor with the most gain that passes the audit."
        self._refine = button("Best floor", refine, description=about)
        buttons = pn.Row(self._pin, self._refine, self._take, **styled("bar", margin=0))
        buttons.styles = {"flex": "none"}
        words = pn.Column(
            self._words, **styled("scrolls shrinks", sizing_mode="stretch_both", margin=0)
        )
        self._layout = stacked(words, buttons)

    def show(
        self, seen: InspectedSites | None, placement: TankPlacement | None, activity: str
    ) -> None:
        """With a `placement`, the site can take the place of the one that it recommends."""
        chosen, rank = _as_ranked(seen.chosen, placement) if seen and seen.chosen else (None, "")
        self._pin.param.update(
            label="Unpin" if seen and seen.pinned else "Pin", disabled=not chosen
        )
        self._refine.disabled = not chosen or bool(activity)
        self._take.param.update(
            label="Choose this tank" if placement else "Adopt this tank",
            disabled=not (chosen and chosen.site.is_recommendable)
            or bool(activity or chosen.built),
        )
        if not seen or not chosen:
            self._words.say("No site chosen", "Click a junction on the map to see a tank there.")
            return
        units, baseline_m = self._workspace.units, seen.explorer.baseline.score_m
        lines = [activity or _audit(chosen, baseline_m, units)]
        if (pinned := seen.pinned) is seen.chosen:
            lines.append("Pinned. Click another junction to compare the two.")
        elif pinned:
            flags = "".join(f" Flagged: {found.flaw}." for found in pinned.site.findings)
            score, needs = _score(pinned, baseline_m, units), _needs(pinned, units)
            lines.append(f"Pinned: {score}. {needs}{flags}")
        headline = f"{_score(chosen, baseline_m, units)}{rank}."
        self._words.say(
            headline, f"{_needs(chosen, units)} {lines[0]}", *lines[1:], tone=_tone(chosen)
        )

    def __panel__(self) -> pn.Column:
        return self._layout


def _score(look: SiteDetails, baseline_m: float, units: Units) -> str:
    if look.day is None:
        return f"{look.label}: no score"
    score_m = (look.built or look.site).score_m
    gain = tank_words.change(score_m - baseline_m, units)
    return f"{look.label}: {tank_words.pressure(score_m, units)} ({gain})"


def _as_ranked(look: SiteDetails, placement: TankPlacement | None) -> tuple[SiteDetails, str]:
    """With what the search found, which may go further, and its rank in words."""
    for rank, site in enumerate(placement.ranking if placement else (), 1):
        if site.node == look.site.node and not (look.built or look.is_refined):
            return replace(look, site=site), f", rank {rank:,}"
    return look, ""


def _needs(look: SiteDetails, units: Units) -> str:
    tank = look.built or look.site
    return tank_words.site_needs(tank.tower_height_m, tank.working_volume_m3, units)


def _audit(look: SiteDetails, baseline_m: float, units: Units) -> str:
    if built := look.built:
        trial = tank_words.pressure(look.site.score_m, units)
        lasts = tank_words.what_lasts(built.score_m - baseline_m, built.audited_gain_m, units)
        return f"Passes the audit at its real size. The trial tank there scored {trial}. {lasts}"
    floor = f"Its best floor is at an elevation factor of {look.site.elevation_factor:.3f}. "
    return floor * look.is_refined + tank_words.site_audit(look.site, baseline_m, units)


def _tone(look: SiteDetails) -> Tone:
    if look.site.findings:
        return "bad"
    return "good" if look.site.is_recommendable else "plain"
