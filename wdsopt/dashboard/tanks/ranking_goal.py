"""The Tanks page with the goal of ranking the junctions by a trial tank."""

from functools import lru_cache, partial
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.search_controls import MethodPicker
from wdsopt.dashboard.study_page import Fingerprints
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.tanks.inputs import RankingInputs, RankingSearch, ranking_problem
from wdsopt.dashboard.tanks.page import CHOSEN, PINNED, GoalParts, TanksPage
from wdsopt.dashboard.tanks.site_words import describe_trial, score_line
from wdsopt.dashboard.tanks.trial_site import SiteChoice, SiteDetails, site_details
from wdsopt.exports.report_data import Table
from wdsopt.exports.studies.tank_ranking import site_table
from wdsopt.plots.colouring import by_tank_score
from wdsopt.plots.composable.tanks import ShownTank, elevation_sweep, tank_flows, tank_levels
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import AFTER, BEFORE, SERIES, WARNING
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.tanks.ranking.building import BuiltTank
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.result import TankPlacement
from wdsopt.tanks.ranking.sites import Site
from wdsopt.tanks.ranking.study import EverySite, place_tanks
from wdsopt.units import Quantity

_SCORES = "Tank score"
_FIRE = Marker("Fire", "star", WARNING, filled=True)
_FLAGGED = Marker("Flagged", "x", WARNING)
_RECOMMENDED = Marker("Recommended", "star", SERIES[2])
_NO_SWEEP = "Click a junction on the map to see how its score depends on the height of the floor."
_CACHED_SITES = 8


class RankingGoal(TanksPage[TankExplorer]):
    """A clicked junction's trial tank is scored and audited, beside any that is pinned."""

    key, title = "tanks", "Tanks"
    aim = "Find where a tank raises pressure the most"
    Inputs, Search = RankingInputs, RankingSearch

    @property
    def placement(self) -> TankPlacement | None:
        """The placement in view: the running search's, or that of the selected tank."""
        if self.runner.is_active:
            return self.live
        return self.answer.placements[self._tank_index] if self.answer else None

    @property
    def _tank_index(self) -> int:
        """Which of several tanks is being looked at."""
        count = len(self.answer.placements) if self.answer else 1
        return min(self._tank_picker.value or 0, count - 1)

    def fingerprints(self) -> Fingerprints:
        return super().fingerprints()._replace(needs={})  # the score does not read them

    def build_goal(self) -> GoalParts:
        workspace, views, form = self.workspace, self.views, self.form
        self._choice: SiteChoice | None = None
        self._pinned_choice: SiteChoice | None = None
        self._chosen = self.on_demand()
        self._pinned = self.on_demand()
        self._sweeping = self.on_demand()
        self._building = workspace.background_task(on_error=self._fail)
        self._base = workspace.network_state.base
        self._shown_placement: TankPlacement | None = None  # whose recommendation has been shown
        self._listed: tuple[Site, ...] = ()
        self._table: list[Table] = []
        self._method = MethodPicker(self.search, {EverySite.key: EverySite}, workspace)
        self._tank_picker = fields.select(
            "Show the search for", lambda _: self.refresh(), workspace, margin=(10, 12, 3, 12)
        )
        self._ranking = TableView(workspace, "Press Run to rank the junctions.", self._click_row)
        self._level = self.chart("level", "The chosen tank's water level will be drawn here.")
        self._flow = self.chart("flow", "And here, the flow into it and out of it.")
        self._sweep = self.chart("sweep", _NO_SWEEP)
        fire = "fire_nodes", "fire_flow_m3s", "fire_start_s", "fire_duration_s", self._fire_button
        controls = [
            self._tank_picker,
            *form.rows("diameter_m", "height_m", "elevation_factor"),
            form.buttons("score"),
            self._method,
            form.fold("Fire flow", *fire),
        ]
        own_views = {
            "Map": (views.map_view, self._level, self._flow),
            "Ranking": (self._ranking, self._level, views.histogram_view),
            "Before and after": (views.contours,),
            "Difference": (views.difference, self._level, views.histogram_view),
            "Elevation sweep": (self._sweep, self._level, self._flow),
        }
        about = "The floor with the most gain that passes the audit."
        refine = fields.button(
            "Best floor", self._refine, workspace, description=about, **fields.SNUG
        )
        return GoalParts(controls, own_views, [refine])

    def explorer_call(self) -> tuple[Any, ...]:
        if self._tank_index and not self.runner.is_active:
            return TankExplorer, self.answer.placements[self._tank_index].problem
        return _open_explorer, settings_of(self.inputs), self.workspace.network_state

    def forget_sites(self) -> None:
        """Keep the junctions, unless the network is another. Their floors and sizes are dropped."""
        for found in (self._chosen, self._pinned, self._sweeping):
            found.clear()
        self._building.cancel()
        if self.workspace.network_state.base is not self._base:
            self._base = self.workspace.network_state.base
            self._choice = self._pinned_choice = None
        self._choice = self._choice and SiteChoice(self._choice.node)
        self._pinned_choice = self._pinned_choice and SiteChoice(self._pinned_choice.node)
        self._shown_placement = None
        if explorer := self.explorer:
            self._details = lru_cache(_CACHED_SITES)(partial(site_details, explorer))
            self.notes.say(*explorer.problem.notes, *explorer.baseline.notes)

    def describe_today(self, explorer: TankExplorer) -> tuple[str, str]:
        score = self.workspace.units[Quantity.PRESSURE].format(explorer.baseline.score_m, 2)
        today = f"Without a tank the {explorer.problem.score.label} is {score}."
        return self.aim, f"{today} Press Run to try a tank at every junction."

    def job(self) -> Job:
        problem = partial(ranking_problem, settings_of(self.inputs), self.workspace.network_state)
        search = partial(place_tanks, method=self._method.method(), engine=self.search.engine)
        self.live = None
        self._tank_picker.value = 0
        return lambda **hooks: search(problem(), **hooks)

    def announce_progress(self, progress: Progress) -> None:
        if progress.best is None:
            status = "No site has passed the audit yet." if progress.evaluations else ""
            self.banner.say(f"{progress.status or 'Starting'}…", status)
        else:
            best = self.workspace.units[Quantity.PRESSURE].format(progress.best, 2)
            self.banner.say(f"Best score that passes the audit so far: {best}", progress.status)

    def click_junction(self, junction: str) -> None:
        self._choice = SiteChoice(junction)
        self.refresh_now()

    def pin(self) -> None:
        self._pinned_choice = None if self._pinned_choice else self._choice
        self._pinned.clear()
        self.refresh_now()

    def use_tank(self) -> None:
        def take(tank: BuiltTank | None) -> None:
            if tank is None:
                self.workspace.tell_error(
                    "At a real size this tank cannot be built, fails the audit or gains too little."
                )
            elif self.runner.is_active:
                self.workspace.tell("Stop the search, or let it finish, before choosing a tank.")
            elif self.answer:
                self.set_result(self.answer.choose(tank, self._tank_index))
            else:
                self.workspace.adopt(tank.network, "the tank")
            self.refresh()

        if self.explorer and self._chosen.value:
            self.workspace.message = None
            self._building.request(partial(self.explorer.build, self._chosen.value.site), take)
            self.refresh()

    def draw_goal(self) -> None:
        placement = self.placement
        count = len(self.answer.placements) if self.answer else 1
        options = {f"Tank {number + 1}": number for number in range(count)}
        self._tank_picker.param.update(options=options, value=self._tank_index, visible=count > 1)
        is_new = placement is not self._shown_placement and not self.runner.is_active
        if is_new and placement and placement.ranking:
            self._shown_placement = placement
            best = placement.tank.site if placement.tank else placement.ranking[0]
            self._choice = SiteChoice(best.node, built=placement.tank)
        for choice, found in ((self._choice, self._chosen), (self._pinned_choice, self._pinned)):
            if choice and self.explorer:
                found.get(self._details, choice)
        self._draw_sites(placement)
        self._draw_days(self._chosen.latest, self._pinned.latest)
        self._draw_words(self._chosen.latest, self._pinned.latest)
        if self.view_choice.shows(self._sweep):
            self._draw_sweep()

    def _draw_sites(self, placement: TankPlacement | None) -> None:
        mark, units = self.views.map.mark, self.workspace.units
        ranking = placement.ranking if placement else ()
        mark(_FIRE, nodes=self.inputs.fire_nodes)
        mark(_FLAGGED, nodes=(site.node for site in ranking if site.findings))
        mark(_RECOMMENDED, nodes=[placement.tank.site.node] if placement and placement.tank else [])
        for marker, choice in ((CHOSEN, self._choice), (PINNED, self._pinned_choice)):
            mark(marker, nodes=[choice.node] if choice else [])
        self.colour_sites({_SCORES: partial(by_tank_score, placement, units)} if placement else {})
        if self.view_choice.shows(self._ranking) or not self.runner.is_active:
            if ranking is not self._listed:
                self._listed = ranking
                self._table = [site_table("ranking", "Ranking", ranking)] if ranking else []
            self._ranking.show(self._table, units)

    def _draw_days(self, chosen: SiteDetails | None, pinned: SiteDetails | None) -> None:
        tank = ShownTank(chosen.label, chosen.day, AFTER) if chosen and chosen.day else None
        other = None
        if pinned and pinned.day and not (chosen and chosen.choice == pinned.choice):
            other = ShownTank(pinned.label, pinned.day, BEFORE)
        self.show_days(tank, other)
        shown = [one for one in (other, tank) if one]
        for view, chart in ((self._level, tank_levels), (self._flow, tank_flows)):
            if shown:
                view.show(chart, shown, self.workspace.units)
            else:
                view.clear()

    def _draw_words(self, chosen: SiteDetails | None, pinned: SiteDetails | None) -> None:
        is_busy = self._building.is_busy or not self._chosen.value
        if not (chosen and self.explorer):
            self.show_buttons(has_site=False, is_pinned=False, can_use=False)
            hint = "Click a junction on the map to see a tank there."
            self.site_words.say(self._chosen.error or "No site chosen", hint)
            return
        units, baseline_m = self.workspace.units, self.explorer.baseline.score_m
        chosen = chosen.as_ranked(self._listed if self.answer else ())
        can_use = chosen.site.is_recommendable and not (is_busy or chosen.choice.built)
        self.show_buttons(has_site=True, is_pinned=bool(self._pinned_choice), can_use=can_use)
        words, tone = describe_trial(chosen, baseline_m, units)
        if self._building.is_busy:
            words = "Sizing the tank and checking it…"
        elif is_busy and self._choice and self._choice.is_refined:
            words = "Looking for the best floor…"
        comparison = ""
        if pinned and pinned.choice == chosen.choice:
            comparison = "Pinned. Click another junction to compare the two."
        elif pinned:
            flags = "".join(f" Flagged: {found.flaw}." for found in pinned.site.findings)
            comparison = f"Pinned: {score_line(pinned, baseline_m, units)}{flags}"
        self.site_words.say(score_line(chosen, baseline_m, units), words, comparison, tone=tone)

    def _draw_sweep(self) -> None:
        explorer, choice = self.explorer, self._choice
        if not (explorer and choice):
            self._sweep.clear(_NO_SWEEP)
        elif sites := self._sweeping.get(explorer.sweep, choice.node):
            self._sweep.show(
                elevation_sweep, sites, explorer.baseline.score_m, self.workspace.units
            )
        else:
            self._sweep.clear(self._sweeping.error or "Trying other floors…")

    def _click_row(self, row: int) -> None:
        self.click_junction(self._listed[row].node)

    def _refine(self) -> None:
        self._choice = self._choice and SiteChoice(self._choice.node, is_refined=True)
        self.refresh_now()

    def _fire_button(self) -> list[Any]:
        def set_fire() -> None:
            if self._choice:
                self.inputs.fire_nodes = (self._choice.node,)
            else:
                self.workspace.tell("Click a junction on the map first.")

        return [fields.row(fields.button("Fire at the chosen junction", set_fire, self.workspace))]


def _open_explorer(*inputs: Any) -> TankExplorer:
    return TankExplorer(ranking_problem(*inputs))
