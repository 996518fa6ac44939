"""Draw the scores on the map, and the chosen tank's day."""

from collections.abc import Sequence

from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.tanks.inspection import InspectedSites, SiteDetails
from wdsopt.plots.colouring import Colouring, by_tank_score
from wdsopt.plots.composable.tanks import ShownTank, elevation_sweep, tank_flows, tank_levels
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import AFTER, BEFORE, SERIES, WARNING
from wdsopt.tanks.result import TankPlacement
from wdsopt.tanks.sites import Site

SCORES = "Tank score"
_NO_SWEEP = "Click a junction on the map to see how its score depends on the height of the floor."
_FLAGGED = Marker("Flagged", "x", WARNING)
_RECOMMENDED = Marker("Recommended", "star", SERIES[2])
_CHOSEN, _PINNED = Marker("Chosen"), Marker("Pinned", "square", BEFORE)


class SiteViews:
    """The tank page's map markers, and its charts of level, flow and elevation sweep."""

    def __init__(self, page: StudyPage) -> None:
        self._workspace, self._views = page.workspace, page.views
        self.level = page.chart("level", "The chosen tank's water level will be drawn here.")
        self.flow = page.chart("flow", "And here, the flow into it and out of it.")
        self.sweep = page.chart("sweep", _NO_SWEEP)
        self._placement: TankPlacement | None = None

    def show(self, inspected: InspectedSites | None, placement: TankPlacement | None) -> None:
        views, had_scores, self._placement = self._views, bool(self._placement), placement
        chosen, pinned = (inspected.chosen, inspected.pinned) if inspected else (None, None)
        ranking, tank = (placement.ranking, placement.tank) if placement else ((), None)
        views.map.mark(_FLAGGED, nodes=(site.node for site in ranking if site.findings))
        for marker, one in ((_RECOMMENDED, tank), (_CHOSEN, chosen), (_PINNED, pinned)):
            views.map.mark(marker, nodes=[one.site.node] if one else [])
        if placement and not had_scores:
            views.offer_colouring(SCORES, self._scores)
            views.state.colour_by = SCORES
        elif had_scores and not placement:
            views.withdraw_colouring(SCORES)
        title, before = (
            "No tank",
            inspected.before if inspected else self._workspace.network_state.simulation,
        )
        if pinned and pinned.day and pinned is not chosen:
            title, before = pinned.label, pinned.day.simulation
        if chosen and chosen.day:
            views.show(before, chosen.day.simulation, titles=(title, chosen.label))
        else:
            views.show(before, titles=(title, "With a tank"))
        self._draw_days(
            {site: colour for site, colour in ((pinned, BEFORE), (chosen, AFTER)) if site}
        )

    def show_sweep(self, inspected: InspectedSites | None, sites: Sequence[Site]) -> None:
        if inspected and sites:
            baseline_m = inspected.explorer.baseline.score_m
            self.sweep.show(elevation_sweep, sites, baseline_m, self._workspace.units)
        else:
            self.sweep.clear(
                "Trying other floors…" if inspected and inspected.chosen else _NO_SWEEP
            )

    def _scores(self) -> Colouring:
        assert self._placement
        return by_tank_score(self._placement, self._workspace.units)

    def _draw_days(self, colours: dict[SiteDetails, str]) -> None:
        tanks = [ShownTank(site.label, site.day, hue) for site, hue in colours.items() if site.day]
        for view, chart in ((self.level, tank_levels), (self.flow, tank_flows)):
            view.show(chart, tanks, self._workspace.units) if tanks else view.clear()
