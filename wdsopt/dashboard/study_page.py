"""The base class of the study pages: inputs, one run at a time, and outdated results."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.chart_view import ChartView
from wdsopt.dashboard.declared import restore, toggled, update_inputs
from wdsopt.dashboard.form import Form
from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.need_inputs import describe_needs, differences, in_force, needs_of
from wdsopt.dashboard.page_views import PageViews
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.text import Tone, heading
from wdsopt.dashboard.view_grid import ViewChoice
from wdsopt.dashboard.workspace import Workspace
from wdsopt.examples.registry import find_example
from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.report_data import ReportData
from wdsopt.needs.definition import Needs
from wdsopt.network.model import Network
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import WARNING
from wdsopt.search.progress import Ending, Progress, StudyResult
from wdsopt.search.settings import settings_of

_LIVE_DRAWING_S = 0.18  # every other tick
_FIRE = Marker("Chosen fire", "star", WARNING)


class Fingerprints(NamedTuple):
    """What a result answers. It is outdated once any of these differs."""

    network: str
    inputs: object
    needs: Mapping[str, Any]


class StudyPage:
    """The base of each study's page, which overrides `default_inputs` to `adoptable`.

    `inputs` and the workspace's needs state the problem, in SI and in values that a project file
    can hold; editing one makes the result outdated. `search` says how to solve it. This class saves
    and restores both, and gives a fold to each option of `inputs` that `build` leaves off `form`.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    #: The header's tab, where it shares one with another page.
    tab: ClassVar[str] = ""
    #: An example that shows the study well, and needs no download.
    example: ClassVar[str]
    #: Needs that the example takes in place of its own, when it is opened from this page.
    example_needs: ClassVar[Mapping[str, Any]] = {}
    #: Needs that this page reads in place of the workspace's.
    fixed_needs: ClassVar[Mapping[str, Any]] = {}
    #: The large view's relative width; that of the small ones is 5.
    large_share: ClassVar[float] = 7
    Inputs: ClassVar[type[param.Parameterized]]
    Search: ClassVar[type[SearchInputs]] = SearchInputs
    #: What to call the result's network when it is adopted.
    adopted_name: ClassVar[str] = "the result"
    #: How the best value so far is written while the search runs.
    best_format: ClassVar[str] = "{:,.0f}"

    def default_inputs(self) -> dict[str, Any]:
        """Values of `inputs` and `search` for a newly opened network, beyond the declared ones."""
        return {}

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        """Make the sidebar's controls and the named views, and fill `above` and `below`."""
        raise NotImplementedError

    def job(self) -> Job:
        """The study to run. It runs in another thread, so read the inputs now and not in it."""
        raise NotImplementedError

    def draw(self) -> None:
        """Show `current_result`, or the working network if that is None."""
        raise NotImplementedError

    def draw_progress(self, progress: Progress) -> None:
        """Update the views while the study runs."""
        raise NotImplementedError

    def introduction(self) -> tuple[str, ...]:
        """The banner before any run: a headline, and what Run will do."""
        raise NotImplementedError

    def adoptable(self) -> tuple[Network, str] | None:
        """The network that Adopt takes, and what to call it."""
        return (self.report_data.network, self.adopted_name) if self.report_data else None

    def __init__(self, workspace: Workspace, area: MainArea) -> None:
        self.workspace, self.inputs, self.search = workspace, self.Inputs(), self.Search()
        self.runner = workspace.runner(self._finish, self._fail)
        self._area, self.banner = area, area.banner
        self.views = PageViews(area.views)
        self.view_choice = ViewChoice(area.grid, self.large_share)
        self.above: list[Any] = []  # the page's own controls, by the views
        self.below: list[Any] = []
        self.result: Any = None
        self.report_data: ReportData | None = None
        self._report_task = workspace.background_task()
        self._result_fingerprints = Fingerprints("", None, {})
        self._next_drawing, self._drawn = 0.0, None
        self._is_loading = False
        self._load()
        self.form = Form(self.inputs, workspace)
        self.views.map.on_click(self._toggle_fire, when=lambda: workspace.is_picking_fires)
        controls, views = self.build()
        self.view_choice.offer(views)
        self._example_button = fields.button(
            f"Open the example: {find_example(self.example).title}",
            partial(workspace.open_example, self.example, **self.example_needs),
            workspace,
            look="example",
            margin=(2, 12),
        )
        self._restore_button = fields.button(
            "Restore this result's needs",
            self.restore_needs,
            workspace,
            **{**fields.SNUG, "look": "small", "margin": (2, 10), "visible": False},
        )
        self.sidebar = fields.column(
            heading(self.tab or self.title),
            self._example_button,
            *controls,
            *self.form.rest("Other options"),
        )
        self.sidebar.css_classes = [f"{name.lower()}-page" for name in (self.key, self.tab) if name]
        self.runner.param.watch(self._show_run, "state")
        self.inputs.param.watch(self._edited, list(settings_of(self.inputs)))
        self.search.param.watch(self._keep_inputs, list(settings_of(self.search)))
        workspace.param.watch(
            self._on_workspace_change, ["loaded", "network_state", "needs", "unit_system"]
        )
        workspace.every_tick(self._draw_live)
        self.view_choice.listeners.append(self.refresh)

    def chart(
        self, name: str, hint: str, on_click: Callable[[float, float], None] | None = None
    ) -> ChartView:
        """Make a chart view, which shows `hint` while it is empty."""
        return ChartView(self._area.charts, name, hint, on_click)

    @cached_property
    def tables(self) -> TableView:
        """The view of the result's tables."""
        return TableView(self.workspace)

    def draw_tables(self, *, without: str = "") -> None:
        """Fill `tables` if it is in view, leaving out the table called `without`."""
        if self.view_choice.shows(self.tables):
            tables = self.report_data.tables if self.report_data else ()
            self.tables.show([one for one in tables if one.name != without], self.workspace.units)

    @property
    def needs(self) -> Needs:
        """The needs that this page's problem must meet."""
        workspace = self.workspace
        if not self.fixed_needs:
            return workspace.needs
        return needs_of(self._need_values(), workspace.network.units)

    @property
    def current_result(self) -> Any:
        """The result, unless it is for other demands or another network than the working one."""
        is_for_this = self._result_fingerprints.network == self.workspace.network_state.fingerprint
        return self.result if is_for_this or self.is_adopted else None

    @property
    def is_outdated(self) -> bool:
        """Whether the network, inputs or needs have changed since the run, other than by Adopt."""
        if not self.result or self._result_fingerprints == self.fingerprints():
            return False
        return bool(self._other_needs()) or not self.is_adopted

    def start(self, paused: bool = False) -> None:
        if not self.runner.is_active:
            self.workspace.message = None
            job, units = self.job(), self.workspace.units
            self._run_fingerprints = self.fingerprints()

            def work(**hooks: Any) -> ReportData:
                return report_data_of(job(**hooks), units)

            self.runner.start(work, paused=paused)
            self.banner.say("Starting…")

    def fill_in(self, values: Mapping[str, Any]) -> None:
        """Set inputs passed from another page, ignoring those that this one lacks."""
        update_inputs(values, self.search, self.inputs)

    def restore_needs(self) -> None:
        """Give all pages the needs that this page's result was run for."""
        self.workspace.need_inputs.param.update(self._other_needs())

    def set_result(self, result: StudyResult) -> None:
        """Replace the result by one derived from it, such as another choice among its options."""
        self.result = result
        self.workspace.keep_result(self.key, result)
        self._request_report_data()
        self.refresh()

    def set_active(self, active: bool) -> None:
        """Show or hide the page. A hidden one goes on running, and draws nothing."""
        self.sidebar.visible = active
        self.views.set_active(active)
        if active:
            self._area.run_bar.set_page(self.runner, self.start, self._adopt)
            self._area.grid.show(self.view_choice)
            # Last, when drawn: a text that changes between being rendered and joining the
            # document is given stylesheets from Panel's CDN.
            self._area.show_page_controls([self._restore_button, *self.above], self.below)

    def refresh(self) -> None:
        """Redraw the views, the banner and the run bar, if the page is in view."""
        if self._is_loading or not self.views.is_active:
            return
        self._example_button.visible = self.workspace.network_state.example != self.example
        self._restore_button.visible = bool(self._other_needs()) and not self.runner.is_active
        self.views.map.mark(_FIRE, nodes=self.workspace.need_inputs.fire_nodes)
        if self.runner.is_active:
            self._drawn = None
            self._area.run_bar.offer(self.report_data, can_adopt=False)
            return
        with self.workspace.reporting_errors():
            self.draw()
            self.announce()
        can_adopt = self.current_result is not None and not self.is_adopted
        self._area.run_bar.offer(
            self.report_data, can_adopt=can_adopt and self.adoptable() is not None
        )

    def announce(self) -> None:
        """Fill the banner while nothing runs."""
        if self.report_data is None:
            self.banner.say(*self.introduction())
        elif self.is_outdated:
            changed = "The inputs have changed since. Press Run again."
            if other_needs := self._other_needs():
                earlier = describe_needs(other_needs, self.workspace.units, most=3)
                changed = f"It was run for other needs ({earlier}). Press Run again."
            self.banner.say(f"Outdated: {self.report_data.headline}", changed, tone="caution")
        else:
            headline = f"{'Adopted: ' if self.is_adopted else ''}{self.report_data.headline}"
            lines, notes = self.findings(self.report_data), self.report_data.notes
            self.banner.say(headline, *lines, tone=self.tone(), notes=notes)

    def findings(self, report_data: ReportData) -> tuple[str, ...]:
        """The banner's lines under the result's headline."""
        return (report_data.verdict,)

    def tone(self) -> Tone:
        """The banner's colour and sign for the result."""
        is_feasible = getattr(self.result, "feasible", self.result.ending is not Ending.INFEASIBLE)
        effects = self.report_data and self.report_data.side_effects
        return ("caution" if effects and effects.worse else "good") if is_feasible else "bad"

    def announce_progress(self, progress: Progress) -> None:
        """Fill the banner while the study runs."""
        if progress.best is not None:
            best = self.best_format.format(progress.best)
            self.banner.say(f"Best so far: {best}", "EPANET checks the result when the run ends.")
        elif progress.evaluations:
            self.banner.say("Searching", "Nothing has met the limits yet.")
        else:
            hint = "Only the first run has to compile." * progress.status.startswith("Compiling")
            self.banner.say(f"{progress.status or 'Starting'}…", hint)

    @property
    def is_adopted(self) -> bool:
        """Whether the result has become the working network."""
        adoptable = self.adoptable() if self.report_data else None
        network_changed = (
            self._result_fingerprints.network != self.workspace.network_state.fingerprint
        )
        return bool(
            network_changed and adoptable and adoptable[0].source == self.workspace.network.source
        )

    def fingerprints(self) -> Fingerprints:
        """Identify the working network, the inputs and the needs as they are now."""
        network = self.workspace.network_state.fingerprint
        return Fingerprints(network, self.problem_inputs(), in_force(self._need_values()))

    def problem_inputs(self) -> object:
        """The values, beside the network and the needs, that a result depends on."""
        return settings_of(self.inputs)

    def provenance(self) -> dict[str, Any]:
        """Return what a project saves to tell whether its result is outdated.

        The result's inputs are not saved, since a later release may have more inputs.
        """
        network, inputs, needs = self._result_fingerprints
        is_unchanged = inputs == self.problem_inputs()
        return {"network_sha256": network, "inputs_unchanged": is_unchanged, "needs": needs}

    def has_same_inputs(self, provenance: Mapping[str, Any]) -> bool:
        """Whether a saved result was run on the inputs that the page has just loaded."""
        return bool(provenance.get("inputs_unchanged"))

    def _need_values(self) -> dict[str, Any]:
        return {**settings_of(self.workspace.need_inputs), **self.fixed_needs}

    def _other_needs(self) -> dict[str, Any]:
        """Those of the needs that the result was run for which differ from the present ones."""
        earlier = self._result_fingerprints.needs
        return differences(earlier, self._need_values()) if self.result and earlier else {}

    def _toggle_fire(self, junction: str) -> None:
        needs = self.workspace.need_inputs
        needs.fire_nodes = toggled(needs.fire_nodes, junction)

    def _load(self) -> None:
        work, self._is_loading = self.workspace.work, True
        values = {**self.default_inputs(), **work.inputs.get(self.key, {})}
        try:
            restore(self.inputs, values)
            restore(self.search, values)
        finally:
            self._is_loading = False
        saved, self.result = values.get("result", {}), work.results.get(self.key)
        self._result_fingerprints = Fingerprints(
            saved.get("network_sha256", ""),
            self.problem_inputs() if self.has_same_inputs(saved) else None,
            in_force(saved["needs"]) if saved.get("needs") else {},
        )
        self.report_data = None
        self._keep_inputs()
        self._request_report_data()

    def _request_report_data(self) -> None:
        def show_report(report_data: ReportData) -> None:
            if report_data.result is self.result:
                self.report_data = report_data
                self.refresh()

        if result := self.result:
            units = self.workspace.units
            self._report_task.request(lambda: report_data_of(result, units), show_report)

    def _on_workspace_change(self, *events: param.parameterized.Event) -> None:
        changed = {event.name for event in events}
        if changed & {"loaded", "network_state"} and self.runner.is_active:
            self.runner.abandon()
            self.workspace.tell(
                f"The network changed, so the run on the {self.title} page was ended."
            )
        with self.workspace.reporting_errors():
            if "loaded" in changed:
                self._load()
            elif "unit_system" in changed:
                self._request_report_data()
        self.refresh()

    def _edited(self, *_: object) -> None:
        if not self._is_loading:
            self._keep_inputs()
            self.refresh()

    def _keep_inputs(self, *_: object) -> None:
        if not self._is_loading:
            values = {**settings_of(self.inputs), **settings_of(self.search)}
            self.workspace.keep_inputs(self.key, {**values, "result": self.provenance()})

    def _show_run(self, *_: object) -> None:
        if self.views.is_active:
            self._area.run_bar.show_run()

    def _draw_live(self) -> None:
        progress = self.runner.progress
        is_due = time.monotonic() >= self._next_drawing and self._area.browser.has_drawn
        if progress and progress is not self._drawn and is_due and self.views.is_active:
            self._drawn, self._next_drawing = progress, time.monotonic() + _LIVE_DRAWING_S
            self._show_run()
            self.announce_progress(progress)
            self.draw_progress(progress)
            self._area.browser.request_render_ack()

    def _finish(self, report_data: ReportData) -> None:
        self.result, self.report_data = report_data.result, report_data
        self._result_fingerprints = self._run_fingerprints
        self._keep_inputs()
        self.workspace.keep_result(self.key, report_data.result)
        if report_data.units != self.workspace.units:
            self._request_report_data()
        self.refresh()

    def _fail(self, message: str) -> None:
        self.workspace.tell_error(message)
        self.refresh()

    def _adopt(self) -> None:
        if adoptable := self.adoptable():
            self.workspace.adopt(*adoptable)
