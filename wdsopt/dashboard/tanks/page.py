"""The tank placement page."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from wdsopt.dashboard import fields
from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.tanks.inputs import TankInputs, TankSearch, problem_of
from wdsopt.dashboard.tanks.inspection import SiteChoice, SiteInspection
from wdsopt.dashboard.tanks.sidebar import TankSidebar
from wdsopt.dashboard.tanks.site_card import SiteCard
from wdsopt.dashboard.tanks.site_views import SiteViews
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.report_data import Table
from wdsopt.exports.studies import tank_words
from wdsopt.exports.studies.tanks import site_table
from wdsopt.network.model import Network
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.tanks.building import BuiltTank
from wdsopt.tanks.explorer import TankExplorer
from wdsopt.tanks.result import TankPlacement
from wdsopt.tanks.sites import Site
from wdsopt.tanks.study import place_tanks

Found = TypeVar("Found")


class TanksPage(StudyPage):
    """Ranks junctions by the pressure that a trial tank there gives."""

    key, title, example = "tanks", "Tanks", "two-loop"
    large_share = 9  # the time slider takes some of the map's height
    Inputs, Search = TankInputs, TankSearch

    def __init__(self, workspace: Workspace, area: MainArea) -> None:
        self._inspection = SiteInspection(workspace, self._on_inspected)
        self._site_task, self._activity = workspace.background_task(on_error=self._failed), ""
        self._live: TankPlacement | None = None  # while the search runs
        self._shown_placement: TankPlacement | None = None  # whose recommendation has been shown
        self._listed: tuple[Site, ...] = ()
        self._table: list[Table] = []
        self._base = workspace.network_state.base
        self._timed_explorer: TankExplorer | None = None
        super().__init__(workspace, area)

    @property
    def placements(self) -> tuple[TankPlacement, ...]:
        """The result's placements, or none if it is outdated or adopted."""
        is_current = self.current_result and not (self.is_outdated or self.is_adopted)
        return self.result.placements if is_current else ()

    @property
    def placement(self) -> TankPlacement | None:
        """The placement in view: the running search's, or that of the selected tank."""
        if self.runner.is_active:
            return self._live
        return next(iter(self.placements[self._tank_index :]), None)

    @property
    def _tank_index(self) -> int:
        """Which of several tanks is being looked at."""
        return min(self._tank_picker.value or 0, max(len(self.placements) - 1, 0))

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace, views, inspection = self.workspace, self.views, self._inspection
        self._sites = sites = SiteViews(self)
        self._sidebar = TankSidebar(self, lambda: inspection.chosen and inspection.chosen.node)
        self._card = SiteCard(workspace, self._pin, self._refine, self._use_site)
        self._ranking = TableView(workspace, "Press Run to rank the junctions.", self._choose_row)
        self._tables = TableView(workspace)
        self._tank_picker = fields.select(
            "Show the search for", lambda _: self.refresh(), workspace, options={"Tank 1": 0},
            visible=False, margin=(10, 12, 3, 12),
        )  # fmt: skip
        views.map.on_click(junction=lambda node: self._choose(SiteChoice(node)))
        card, level, flow, histogram = self._card, sites.level, sites.flow, views.histogram_view
        return [self._tank_picker, *self._sidebar.controls], {
            "Map": (views.map_view, card, level, flow),
            "Ranking": (self._ranking, card, level, histogram),
            "Before and after": (views.contours,),
            "Difference": (views.difference, card, level, histogram),
            "Elevation sweep": (sites.sweep, card, level, flow),
            "Tables": (self._tables,),
        }

    def introduction(self) -> tuple[str, ...]:
        headline, inspected = (
            "Find where a tank raises pressure the most",
            self._inspection.inspected,
        )
        if inspected is None:
            return headline, "Simulating the day without a tank…"
        baseline = inspected.explorer.baseline
        score = tank_words.pressure(baseline.score_m, self.workspace.units)
        return headline, (
            f"Without a tank the {baseline.problem.score.label} is {score}. "
            "Press Run to try a tank at every junction."
        )

    def announce(self) -> None:
        if self._inspection.problem_error:
            self.banner.say(
                "No tank can be placed yet", self._inspection.problem_error, tone="caution"
            )
        else:
            super().announce()

    def announce_progress(self, progress: Progress) -> None:
        if progress.best is None:
            status = "No site has passed the audit yet." if progress.evaluations else ""
            self.banner.say(f"{progress.status or 'Starting'}…", status)
        else:
            best = tank_words.pressure(progress.best, self.workspace.units)
            self.banner.say(f"Best score that passes the audit so far: {best}", progress.status)

    def job(self) -> Job:
        problem = partial(problem_of, settings_of(self.inputs), self.workspace.network_state)
        method, self._live = self._sidebar.picker.method(), None
        self._tank_picker.value = 0
        engine = self.search.engine
        return lambda **hooks: place_tanks(problem(), method=method, engine=engine, **hooks)

    def draw(self) -> None:
        inspection, placement, units = self._inspection, self.placement, self.workspace.units
        self._follow_problem()
        inspected = inspection.inspected
        self._sidebar.draw(has_scores=bool(placement))
        baseline = inspected and inspected.explorer.baseline
        self._sidebar.notes.say(*((*baseline.problem.notes, *baseline.notes) if baseline else ()))
        self._sites.show(inspected, placement)
        self._card.show(inspected, placement, self._activity)
        if self.view_choice.shows(self._sites.sweep):
            inspection.follow_sweep()
            self._sites.show_sweep(inspected, inspection.sweep)
        if self.view_choice.shows(self._ranking) or not self.runner.is_active:
            self._show_ranking(placement.ranking if placement else ())
        if self.view_choice.shows(self._tables):
            self._tables.show(self.report_data.tables if self.report_data else (), units)

    def draw_progress(self, progress: Progress) -> None:
        self._live = progress.detail
        self.draw()

    def adoptable(self) -> tuple[Network, str] | None:
        tanks = self.result.tanks if self.report_data else ()
        return (self.result.network, "the tanks" if tanks[1:] else "the tank") if tanks else None

    def _follow_problem(self) -> None:
        """Explore the problem on the page, or the one that a later tank was sought for."""
        inspection, count = self._inspection, len(self.placements)
        if self.workspace.network_state.base is not self._base:  # opened or adopted
            self._base = self.workspace.network_state.base
            inspection.chosen = inspection.pinned = None
        if max(count, 1) != len(self._tank_picker.options):
            options = {f"Tank {number + 1}": number for number in range(max(count, 1))}
            self._tank_picker.param.update(
                options=options, value=self._tank_index, visible=count > 1
            )
        placement = None if self.runner.is_active else self.placement
        if placement and self._tank_index:
            follow = partial(inspection.follow, placement.problem, lambda: placement.problem)
        else:
            problem = partial(problem_of, settings_of(self.inputs), self.workspace.network_state)
            follow = partial(inspection.follow, self.fingerprints(), problem)
        follow()
        if placement and placement is not self._shown_placement and placement.ranking:
            self._shown_placement, tank = placement, placement.tank
            inspection.chosen = SiteChoice(
                (tank.site if tank else placement.ranking[0]).node, built=tank
            )
            follow()

    def _on_inspected(self) -> None:
        inspected = self._inspection.inspected
        if inspected and inspected.explorer is not self._timed_explorer:
            self._timed_explorer, run = inspected.explorer, inspected.before
            if not self.workspace.time_s:  # a steady network's slider has had no day until now
                self.workspace.time_s = int(run.times_s[run.peak_step])
        self.refresh()

    def _show_ranking(self, sites: tuple[Site, ...]) -> None:
        if sites is not self._listed:
            self._listed = sites
            self._table = [site_table("ranking", "Ranking", sites)] if sites else []
        self._ranking.show(self._table, self.workspace.units)

    def _choose(self, pick: SiteChoice) -> None:
        self._inspection.chosen = pick
        self._follow_problem()

    def _choose_row(self, row: int) -> None:
        self._choose(SiteChoice(self._listed[row].node))

    def _pin(self) -> None:
        inspection = self._inspection
        inspection.pinned = None if inspection.pinned else inspection.chosen
        self._follow_problem()

    def _work_on_site(
        self,
        activity: str,
        work: Callable[[TankExplorer, Site], Found | None],
        then: Callable[[Found], None],
        failure: str,
    ) -> None:
        """Work on the chosen site in the background. The outcome is dropped if it is outdated."""
        inspected = self._inspection.inspected
        if not inspected or not inspected.chosen:
            return

        def done(found: Found | None) -> None:
            self._activity, now = "", self._inspection.inspected
            if found is None:
                self.workspace.tell_error(failure)
            elif now and now.explorer is inspected.explorer:
                then(found)
            self.refresh()

        self._activity, self.workspace.message = activity, None
        self._site_task.request(partial(work, inspected.explorer, inspected.chosen.site), done)
        self.refresh()

    def _failed(self, message: str) -> None:
        self._activity = ""
        self._fail(message)

    def _refine(self) -> None:
        self._work_on_site(
            "Looking for the best floor…",
            lambda explorer, site: explorer.refine(site.node),
            lambda site: self._choose(SiteChoice(site.node, site.elevation_factor)),
            "At this junction no floor both passes the audit and raises the score.",
        )

    def _use_site(self) -> None:
        def take(tank: BuiltTank) -> None:
            if self.runner.is_active:
                self.workspace.tell("Stop the search, or let it finish, before choosing a tank.")
            elif self.placement:
                self.set_result(self.result.choose(tank, self._tank_index))
            else:
                self.workspace.adopt(tank.network, "the tank")

        failure = (
            "At a realistic size this tank cannot be built, fails the audit or gains too little."
        )
        self._work_on_site("Sizing the tank and checking it…", TankExplorer.build, take, failure)
