"""The Tanks page for a need."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.storage.inputs import StorageInputs, StorageSearch, problem_of
from wdsopt.dashboard.storage.inspection import TankInspection
from wdsopt.dashboard.storage.sidebar import StorageSidebar
from wdsopt.dashboard.storage.tank_bar import TankBar
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.text import SvgPane, Tone
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.studies.storage import shown_limits
from wdsopt.network.model import Network
from wdsopt.plots.colouring import by_site_cost, by_site_cure
from wdsopt.plots.composable.tanks import cost_against_shortfall, nearest_quote
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import BEFORE, NEUTRAL, SERIES, WARNING
from wdsopt.plots.tank_drawing import tank_drawing
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.tanks.storage.planned import PlannedTank
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.tanks.storage.study import plan_storage
from wdsopt.units import HOUR_S
from wdsopt.wording import counted, named

_COST, _CURE = "Tank cost", "Shortfall cured"
_SHORT = Marker("Short", "inverted_triangle", WARNING)
_CURED = Marker("Cured", "triangle", SERIES[2])
_TOO_HIGH = Marker("Too high", "x", NEUTRAL)
_CHOSEN, _PINNED = Marker("Chosen"), Marker("Pinned", "square", BEFORE)
_NO_DRAWING = "The chosen tank will be drawn here, to scale."
_FEWEST_PRICED = 2  # sites that meet the need: with fewer, a map of their costs is all grey


class StoragePage(StudyPage):
    """States a need, runs the search, and shows any site's tank on a click."""

    key, title, tab, example = "storage", "Tanks for a need", "Tanks", "two-loop"
    example_needs: ClassVar[Mapping[str, Any]] = {"min_pressure_m": 35.0}  # it meets its own 30 m
    large_share = 8
    Inputs, Search = StorageInputs, StorageSearch

    def __init__(self, workspace: Workspace, area: MainArea) -> None:
        self._inspection = TankInspection(workspace, self.refresh_now)
        self._live: Sequence[SiteQuote] = ()
        self._shown_answer: StorageResult | None = None
        self._offered = ""
        super().__init__(workspace, area)

    @property
    def answer(self) -> StorageResult | None:
        """The result, while it answers the question on the page."""
        return self.current_result if not (self.is_outdated or self.is_adopted) else None

    @property
    def quotes(self) -> Sequence[SiteQuote]:
        return self._live if self.runner.is_active else self.answer.quotes if self.answer else ()

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace, views = self.workspace, self.views
        self._sidebar, self._drawing = StorageSidebar(self), SvgPane(_NO_DRAWING)
        self._chart = self.chart(
            "sites", "Press Run to price a tank at every site.", self._click_chart
        )
        self._bar = TankBar(workspace, self._adjust, self._pin, self._choose)
        self._compared = TableView(workspace, "Pin some sites, and EPANET will compare them here.")
        self._tables, self.below = TableView(workspace), [self._bar]
        views.map.on_click(junction=self._click_junction)
        return self._sidebar.controls, {
            "Map": (views.map_view, self._drawing, self._chart),
            "Before and after": (views.contours,),
            "Pinned sites": (self._compared,),
            "Tables": (self._tables,),
        }

    def refresh_now(self) -> None:
        self.draw() if self.runner.is_active and self.views.is_active else self.refresh()

    def introduction(self) -> tuple[str, ...]:
        headline, explorer = "Find the cheapest tanks that meet a need", self._inspection.explorer
        if explorer is None:
            return headline, "Simulating 14 days without a tank…"
        high = named("Junction", explorer.too_high, ("is", "are"), most=3)
        high = f" {high} too high for any tank." * bool(explorer.too_high)
        if not explorer.short_today:
            return (
                "No tank is needed" if not high else "No tank can help",
                f"{high or 'The need is met today.'} Raise the need, or the demand.",
            )
        short = counted(len(explorer.short_today), "junction")
        if explorer.problem.fire_flow:  # the assessment tests only a fire's first instant
            short += f", with fires that burn for {self.needs.fire_duration_s / HOUR_S:g} h"
        return headline, f"Short today: {short}.{high} Press Run, or click a site."

    def announce(self) -> None:
        if self._inspection.refusal:
            self.banner.say("No tank can be placed yet", self._inspection.refusal, tone="caution")
        else:
            super().announce()

    def tone(self) -> Tone:
        is_partial = self.result.tanks and not self.result.flaws and self.result.short
        is_stale = self.result.feasible and any(duty.is_stale for duty in self.result.duties)
        return "caution" if is_partial or is_stale else super().tone()

    def job(self) -> Job:
        self._follow_problem()
        problem, engine, self._live = self._problem(), self.search.engine, ()
        self._inspection.show(None)
        if explorer := self._inspection.explorer:
            return partial(explorer.plan, engine=engine)
        return lambda **watch: plan_storage(problem(), engine=engine, **watch)

    def announce_progress(self, progress: Progress) -> None:
        best = (
            ""
            if progress.best is None
            else f"Cheapest that meets the need so far: {progress.best:,.0f}"
        )
        self.banner.say(f"{progress.status or 'Starting'}…", best)

    def draw_progress(self, progress: Progress) -> None:
        self._live = progress.detail or ()
        self.draw()

    def adoptable(self) -> tuple[Network, str] | None:
        tanks = self.result.tanks if self.report_data else ()
        return (self.result.network, "the tanks" if tanks[1:] else "the tank") if tanks else None

    def draw(self) -> None:
        inspection, units = self._inspection, self.workspace.units
        self._follow_problem()
        self._sidebar.draw()
        self._draw_map()
        is_result = bool(self.answer and inspection.tank in self.answer.tanks)
        can_choose = bool(self.answer) and not is_result and not self.runner.is_active
        self._bar.show(
            inspection, is_pinned=inspection.tank in self.search.pinned, can_choose=can_choose
        )
        if (tank := inspection.tank) and inspection.explorer:
            today_m = tank.head_range_m(inspection.explorer.before)
            self._drawing.show(tank_drawing(tank, inspection.levels_m, today_m, units))
        else:
            self._drawing.clear()
        if self.quotes:
            # Rendering holds the GIL, so the ring follows the tank's day and not the click.
            highlighted = inspection.preview.tank.site.name if inspection.preview else None
            self._chart.show(cost_against_shortfall, self.quotes, highlighted)
        else:
            self._chart.clear()
        if self.view_choice.shows(self._compared):
            inspection.compare(self.search.pinned)
            waiting = "EPANET is comparing the pinned sites…" if self.search.pinned else ""
            self._compared.show(
                [inspection.comparison] if inspection.comparison else (), units, waiting
            )
        if self.view_choice.shows(self._tables):
            self._tables.show(self.report_data.tables if self.report_data else (), units)

    def _problem(self) -> Callable[[], StorageProblem]:
        """Making it is slow, so it is left to a background thread."""
        return partial(
            problem_of, settings_of(self.inputs), self.workspace.network_state, self.needs
        )

    def _follow_problem(self) -> None:
        inspection, answer = self._inspection, self.answer
        if inspection.follow(self.fingerprints(), self._problem()):
            self._shown_answer, junctions = None, self.workspace.network.nodes.index
            self.search.pinned = tuple(
                tank for tank in self.search.pinned if tank.site.node in junctions
            )
        if (
            answer
            and answer is not self._shown_answer
            and inspection.explorer
            and not self.runner.is_active
        ):
            self._shown_answer = answer
            if answer.tanks:
                inspection.show(answer.tanks[-1], answer.tanks[:-1], answer)

    def _draw_map(self) -> None:
        inspection, views, explorer, quotes = (
            self._inspection,
            self.views,
            self._inspection.explorer,
            self.quotes,
        )
        short = explorer.short_today if explorer else ()
        left = (
            inspection.checked.short
            if inspection.checked
            else [n for n in short if not (inspection.preview and n in inspection.preview.cured)]
        )
        views.map.mark(_SHORT, nodes=left)
        views.map.mark(_CURED, nodes=sorted({*short} - {*left}))
        views.map.mark(_TOO_HIGH, nodes=explorer.too_high if explorer else ())
        views.map.mark(
            _CHOSEN,
            nodes=[tank.site.node for tank in (*inspection.others, inspection.tank) if tank],
        )
        views.map.mark(_PINNED, nodes=[tank.site.node for tank in self.search.pinned])
        for name, colouring in ((_COST, by_site_cost), (_CURE, by_site_cure)):
            if quotes:
                views.offer_colouring(name, partial(colouring, self.workspace.network, quotes))
            else:
                views.withdraw_colouring(name)
        sufficient = sum(not quote.share_left for quote in quotes)
        offered = (
            "" if not quotes else _COST if sufficient >= min(_FEWEST_PRICED, len(quotes)) else _CURE
        )
        if offered and offered != self._offered:
            views.state.colour_by = offered
        self._offered = offered
        before = explorer.before if explorer else self.workspace.network_state.simulation
        limits = shown_limits(explorer.problem) if explorer else self.needs.limits
        # A steady network's slider has had no day until now.
        if explorer and not self.workspace.time_s:
            self.workspace.time_s = int(before.times_s[before.peak_step])
        title = (
            f"Tank at {inspection.preview.tank.site.name}" if inspection.preview else "With a tank"
        )
        views.show(
            before,
            inspection.preview.day.simulation if inspection.preview else None,
            titles=("No tank", title),
            limits=limits,
        )

    def _inspect(self, tank: PlannedTank) -> None:
        answer = self.answer
        if answer and tank.site in (own.site for own in answer.tanks):
            tank = next(own for own in answer.tanks if own.site == tank.site)
            self._inspection.show(
                tank, [other for other in answer.tanks if other is not tank], answer
            )
        elif any(quote.is_estimate and quote.tank is tank for quote in self.quotes):
            self._inspection.size(tank.site, tank)
        else:
            self._inspection.show(tank)
        self.refresh_now()

    def _click_junction(self, junction: str) -> None:
        built = self.answer.tanks if self.answer else ()
        tanks = (*built, *self.search.pinned, *(quote.tank for quote in self.quotes))
        if tank := next((one for one in tanks if one.site.node == junction), None):
            self._inspect(tank)
        elif explorer := self._inspection.explorer:
            self._inspection.size(explorer.problem.plot_at(junction))
            self.refresh_now()

    def _click_chart(self, cost: float, percent_left: float) -> None:
        if self.quotes:
            self._inspect(nearest_quote(self.quotes, cost, percent_left).tank)

    def _adjust(self, tower_m: float, volume_m3: float) -> None:
        inspection = self._inspection
        if inspection.explorer and inspection.tank:
            inspection.show(
                inspection.explorer.adjust(inspection.tank, tower_m, volume_m3), inspection.others
            )
            self.refresh_now()

    def _pin(self) -> None:
        if tank := self._inspection.tank:
            others = tuple(one for one in self.search.pinned if one != tank)
            self.search.pinned = others if tank in self.search.pinned else (*others, tank)
            self.refresh_now()

    def _choose(self) -> None:
        if (answer := self.answer) and (checked := self._inspection.checked):
            self._shown_answer = chosen = answer.choose(checked)
            self.report_data = None  # so that the last one cannot be downloaded in its place
            self.set_result(chosen)
