"""The Tanks page with the goal of the cheapest tanks for the needs."""

import threading
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, ClassVar

import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import page_option, toggled
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.tanks.inputs import NeedGoalInputs, NeedGoalSearch, storage_problem
from wdsopt.dashboard.tanks.page import CHOSEN, PINNED, GoalParts, TanksPage
from wdsopt.dashboard.tanks.site_words import describe_checked
from wdsopt.dashboard.text import SvgPane, Tone
from wdsopt.errors import InputError
from wdsopt.exports.report_data import Table
from wdsopt.exports.studies.storage import comparison_table
from wdsopt.options import Number
from wdsopt.plots.colouring import by_site_cost, by_site_cure
from wdsopt.plots.composable.tanks import ShownTank, cost_against_shortfall, nearest_quote
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import NEUTRAL, SERIES, WARNING
from wdsopt.plots.tank_drawing import tank_drawing
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.tanks.base_problem import LandPlot
from wdsopt.tanks.planned import PlannedTank
from wdsopt.tanks.storage.checked import CheckedTanks
from wdsopt.tanks.storage.explorer import StorageExplorer
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.tanks.storage.study import plan_storage
from wdsopt.units import HOUR_S, Quantity
from wdsopt.wording import counted, named

_SHORT = Marker("Short", "inverted_triangle", WARNING)
_CURED = Marker("Cured", "triangle", SERIES[2])
_TOO_HIGH = Marker("Too high", "x", NEUTRAL)
_FEWEST_PRICED = 2  # sites that meet the need: with fewer, a map of their costs is all grey
_CACHED_CHECKS = 16


class _ByHand(param.Parameterized):
    tower_m = page_option(
        Number(Quantity.LENGTH, least=0, most=1000),
        "Tower",
        "The floor over the ground.",
        default=0,
    )
    volume_m3 = page_option(
        Number(Quantity.VOLUME, least=1, most=1e7), "Volume", "It keeps its height.", default=1
    )


class NeedGoal(TanksPage[StorageExplorer]):
    """A clicked site's tank is drawn at once, then simulated for a day, and then checked."""

    key, title = "storage", "Tanks for a need"
    aim = "Find the cheapest tanks that meet the needs"
    example_needs: ClassVar[Mapping[str, Any]] = {"min_pressure_m": 35.0}  # it meets its own 30 m
    Inputs, Search = NeedGoalInputs, NeedGoalSearch

    @property
    def quotes(self) -> Sequence[SiteQuote]:
        if self.runner.is_active:
            return self.live or ()
        return self.answer.quotes if self.answer else ()

    def build_goal(self) -> GoalParts:
        workspace, views = self.workspace, self.views
        self._preview = self.on_demand(waits=True)  # for the tank's drawing and price
        self._sizing = self.on_demand()
        self._checking = self.on_demand()
        self._comparing = self.on_demand()
        self._stop_sizing = threading.Event()
        self.forget_sites()
        self._drawing = SvgPane("The chosen tank will be drawn here, to scale.")
        self._chart = self.chart(
            "sites", "Press Run to price a tank at every site.", self._click_chart
        )
        self._compared = TableView(workspace, "Pin some sites, and EPANET will compare them here.")
        self._by_hand = _ByHand()
        self._by_hand.param.watch(self._adjust, ["tower_m", "volume_m3"])
        boxes = [fields.field(self._by_hand, name, workspace) for name in ("tower_m", "volume_m3")]
        for box in boxes:
            box.param.update({**fields.SNUG, "styles": {"flex": "none", "width": "8.6em"}})
        own_views = {
            "Map": (views.map_view, self._drawing, self._chart),
            "Before and after": (views.contours,),
            "Pinned sites": (self._compared,),
        }
        return GoalParts(self.form.rows("count"), own_views, boxes)

    def explorer_call(self) -> tuple[Any, ...]:
        return _open_explorer, settings_of(self.inputs), self.workspace.network_state, self.needs

    def forget_sites(self) -> None:
        self._shown_answer: StorageResult | None = None
        self._comparing.clear()
        self._inspect(None)
        if self.explorer:
            self._check = lru_cache(_CACHED_CHECKS)(self.explorer.check)
            nodes = self.workspace.network.nodes.index
            self.search.pinned = tuple(one for one in self.search.pinned if one.site.node in nodes)

    def describe_today(self, explorer: StorageExplorer) -> tuple[str, str]:
        too_high = ""
        if explorer.too_high:
            subject = named("Junction", explorer.too_high, ("is", "are"), most=3)
            too_high = f" {subject} too high for any tank."
        if not explorer.short_today and too_high:
            return "No tank can help", too_high
        if not explorer.short_today:
            return "No tank is needed", "The needs are met today. Raise them, or the demand."
        short = counted(len(explorer.short_today), "junction")
        if explorer.problem.fire_flow:
            short += f", with fires that burn for {self.needs.fire_duration_s / HOUR_S:g} h"
        return self.aim, f"Short today: {short}.{too_high} Press Run, or click a site."

    def tone(self) -> Tone:
        result = self.result
        is_partial = result.tanks and not result.flaws and result.short
        has_drawback = result.too_high or any(duty.is_stale for duty in result.duties)
        return "caution" if is_partial or (result.feasible and has_drawback) else super().tone()

    def job(self) -> Job:
        self.follow_problem()
        self.live = None
        self._inspect(None)
        engine = self.search.engine
        if self.explorer:
            return partial(self.explorer.plan, engine=engine)
        problem = partial(
            storage_problem, settings_of(self.inputs), self.workspace.network_state, self.needs
        )
        return lambda **hooks: plan_storage(problem(), engine=engine, **hooks)

    def announce_progress(self, progress: Progress) -> None:
        best = progress.best and f"Cheapest that meets the needs so far: {progress.best:,.0f}"
        self.banner.say(f"{progress.status or 'Starting'}…", best or "")

    def click_junction(self, junction: str) -> None:
        built = self.answer.tanks if self.answer else ()
        tanks = (*built, *self.search.pinned, *(quote.tank for quote in self.quotes))
        if tank := next((one for one in tanks if one.site.node == junction), None):
            self._click_tank(tank)
        elif self.explorer:
            self._inspect(None, to_size=self.explorer.problem.plot_at(junction))
            self.refresh_now()

    def pin(self) -> None:
        if self._tank:
            self.search.pinned = toggled(self.search.pinned, self._tank)
            self.refresh_now()

    def use_tank(self) -> None:
        if (checked := self._checked) and self.answer:
            self._shown_answer = chosen = self.answer.choose(checked)
            self.report_data = None  # so that the last one cannot be downloaded in its place
            self.set_result(chosen)
        elif checked:
            self.workspace.adopt(checked.network, "the tank")

    def draw_goal(self) -> None:
        answer = self.answer
        if answer is not self._shown_answer and self.explorer and not self.runner.is_active:
            self._shown_answer = answer
            if answer and answer.tanks:
                self._inspect(answer.tanks[-1], answer.tanks[:-1])
        if self.explorer:
            self._work_on_tank(self.explorer)
        self._draw_map()
        self._draw_tank()
        if self.quotes:
            # Rendering holds the GIL, so the ring follows the tank's day and not the click.
            ringed = self._preview.latest and self._preview.latest.tank.site.name
            self._chart.show(cost_against_shortfall, self.quotes, ringed)
        else:
            self._chart.clear()
        if self.view_choice.shows(self._compared):
            pinned = self.search.pinned
            table = self._comparing.get(self._compare, pinned) if pinned and self.explorer else None
            waiting = "EPANET is comparing the pinned sites…" if pinned else ""
            hint = self._comparing.error or waiting
            self._compared.show([table] if table else (), self.workspace.units, hint)

    @property
    def _is_in_answer(self) -> bool:
        return bool(self.answer) and self._tank in self.answer.tanks

    @property
    def _checked(self) -> CheckedTanks | None:
        return self.answer if self._is_in_answer else self._checking.value

    def _inspect(
        self,
        tank: PlannedTank | None,
        others: Sequence[PlannedTank] = (),
        to_size: LandPlot | None = None,
    ) -> None:
        """Look at a tank that stands with `others`. It is an estimate if its site is `to_size`."""
        self._tank = tank
        self._others = tuple(others)
        self._to_size = to_size
        self._stop_sizing.set()
        self._stop_sizing = threading.Event()
        self._sizing.clear()
        self._checking.clear()
        if tank is None:
            self._preview.clear()

    def _work_on_tank(self, explorer: StorageExplorer) -> None:
        """Start the next of its steps: its day, sizing it if it is an estimate, and the check."""
        if self._sizing.value:
            self._inspect(self._sizing.value)
        elif self._sizing.error:
            self._tank = None
            self._preview.clear()
        if self._tank and not self._preview.get(explorer.preview, self._tank, self._others):
            return
        if self._to_size:
            self._sizing.get(_cheapest_tank, explorer, self._to_size, self._stop_sizing)
        elif self._tank and not self._is_in_answer:
            self._checking.get(self._check, *self._others, self._tank)

    def _compare(self, tanks: Sequence[PlannedTank]) -> Table:
        assert self.explorer
        return comparison_table([self._check(tank) for tank in tanks], self.explorer.short_today)

    def _draw_map(self) -> None:
        explorer, preview, quotes = self.explorer, self._preview.latest, self.quotes
        mark = self.views.map.mark
        short = explorer.short_today if explorer else ()
        cured = preview.cured if preview else ()
        left = self._checked.short if self._checked else [one for one in short if one not in cured]
        mark(_SHORT, nodes=left)
        mark(_CURED, nodes=sorted({*short} - {*left}))
        mark(_TOO_HIGH, nodes=explorer.too_high if explorer else ())
        mark(CHOSEN, nodes=[tank.site.node for tank in (*self._others, self._tank) if tank])
        mark(PINNED, nodes=[tank.site.node for tank in self.search.pinned])
        network = self.workspace.network
        colourings = {
            "Tank cost": partial(by_site_cost, network, quotes),
            "Shortfall cured": partial(by_site_cure, network, quotes),
        }
        if sum(not quote.share_left for quote in quotes) < min(_FEWEST_PRICED, len(quotes)):
            colourings = dict(reversed(colourings.items()))
        self.colour_sites(colourings if quotes else {})
        shown = preview and ShownTank(f"Tank at {preview.tank.site.name}", preview.day)
        self.show_days(shown, limits=(explorer.problem if explorer else self).needs.limits)

    def _draw_tank(self) -> None:
        explorer, tank, units = self.explorer, self._tank, self.workspace.units
        can_use = bool(self._checked) and not self._is_in_answer
        self.show_buttons(
            has_site=bool(tank), is_pinned=tank in self.search.pinned, can_use=can_use
        )
        sizing = f"Sizing a tank at {self._to_size.name}…" if self._to_size else ""
        if not (tank and explorer):
            headline = self._sizing.error or sizing or "No site chosen"
            self.site_words.say(headline, "Click a junction to see the cheapest tank there.")
            self._drawing.clear()
            return
        self._by_hand.param.update(tower_m=max(tank.tower_height_m, 0), volume_m3=tank.volume_m3)
        preview = self._preview.value
        levels_m = (preview.day.level_m.min(), preview.day.level_m.max()) if preview else None
        self._drawing.show(tank_drawing(tank, levels_m, explorer.before, units))
        tone: Tone = "plain"
        if error := self._preview.error or self._checking.error:
            words, tone = error, "bad"
        elif sizing:
            words = f"An estimate. {sizing}"
        elif self._checked:
            words, tone = describe_checked(tank, self._checked, explorer, units)
        else:
            words = "EPANET is checking it…"
            if preview:
                words = (
                    f"At first sight it cures {counted(len(preview.cured), 'junction')}. {words}"
                )
        self.site_words.say(f"Tank at {tank.site.name}: {tank.cost:,.0f}", words, tone=tone)

    def _click_tank(self, tank: PlannedTank) -> None:
        built = self.answer.tanks if self.answer else ()
        if own := next((one for one in built if one.site == tank.site), None):
            self._inspect(own, [other for other in built if other is not own])
        else:
            is_estimate = any(quote.is_estimate and quote.tank is tank for quote in self.quotes)
            self._inspect(tank, to_size=tank.site if is_estimate else None)
        self.refresh_now()

    def _click_chart(self, cost: float, percent_left: float) -> None:
        if self.quotes:
            self._click_tank(nearest_quote(self.quotes, cost, percent_left).tank)

    def _adjust(self, *_: object) -> None:
        tank, sizes = self._tank, (self._by_hand.tower_m, self._by_hand.volume_m3)
        if tank and self.explorer and sizes != (max(tank.tower_height_m, 0), tank.volume_m3):
            self._inspect(self.explorer.adjust(tank, *sizes), self._others)
            self.refresh_now()


def _open_explorer(*inputs: Any) -> StorageExplorer:
    explorer = StorageExplorer(storage_problem(*inputs))
    explorer.short_today  # noqa: B018 (it is slow, so it is computed in the background)
    return explorer


def _cheapest_tank(explorer: StorageExplorer, site: LandPlot, stop: threading.Event) -> PlannedTank:
    if quote := explorer.quote(site, stop):
        return quote.tank
    raise InputError(f"No sound tank at {site.name} helps")
