"""The backup design page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.result import BackupResult
from wdsopt.backup.segments import IsolationValve
from wdsopt.backup.study import BackupState, design_backup
from wdsopt.backup.valve_rules import valves_by_rule
from wdsopt.dashboard.backup.controls import BackupControls
from wdsopt.dashboard.backup.drawing import SEGMENTS, SHUTDOWN, BackupDrawing, ShownShutdown
from wdsopt.dashboard.backup.inputs import (
    BACKUP,
    TODAY,
    TRADITIONAL,
    BackupInputs,
    BackupSelection,
    problem_arguments,
)
from wdsopt.dashboard.backup.preview import SegmentPreview, ShownDesign
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.search_controls import OpenEndedSearch
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.table_view import TableView
from wdsopt.examples.backup import example_valves
from wdsopt.examples.sizing import example_catalogue
from wdsopt.network.model import Network
from wdsopt.plots.convergence import ConvergenceChart
from wdsopt.search.progress import Progress

_FindDesigns = Callable[[BackupProblem], dict[str, ShownDesign]]


class BackupPage(StudyPage):
    """Shows segment shutdowns, and sizes pipes to keep up supply during any one of them."""

    key, title, example = "backup", "Backup", "net1"
    Inputs, Search = BackupInputs, OpenEndedSearch

    def default_inputs(self) -> dict[str, Any]:
        valves = valves_by_rule(self.workspace.network, "crossings")
        if not (example := self.workspace.network_state.example):
            return {"valves": valves, "method": "auto"}
        return {
            "valves": example_valves(example) or valves,
            "catalogue": example_catalogue(example),
            "method": "auto",
        }

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace, views = self.workspace, self.views
        self._selection = BackupSelection()
        self._shown: ShownShutdown | None = None
        self._shown_result: BackupResult | None = None
        self._controls = BackupControls(self, self._selection)
        self._drawing = drawing = BackupDrawing(self, self._clicked, self._pick)
        self._convergence = ConvergenceChart("Cost factor plus shortfall penalty")
        self._tables = TableView(workspace, "Place isolation valves to fill this table.")
        self._shutdown_task = workspace.background_task(idle_ratio=1)
        self._ranking_task = workspace.background_task(idle_ratio=2)
        self._selection.param.watch(self._on_selection, ["number", "design", "is_placing"])
        self.inputs.param.watch(lambda _: self._selection.param.update(number=None), "valves")
        charts = drawing.losses, drawing.shortfalls, self._convergence.figure
        return self._controls.layout, {
            "Map": (views.map_view, *charts),
            "Side by side": (drawing.pair,),
            "Before and after": (views.contours,),
            "Difference": (views.difference, views.histogram_view, charts[1]),
            "Tables": (self._tables,),
        }

    def introduction(self) -> tuple[str, ...]:
        return (
            "Size the pipes so that consumers are still served while any one segment is shut",
            "Click a segment to shut it. Run compares the cheapest design with the backup design.",
        )

    def job(self) -> Job:
        network, inputs = self.workspace.network, problem_arguments(self.inputs, self.needs)
        options = {"method": self._controls.method_picker.method(), **self.search.arguments()}
        self._running = network, inputs
        return lambda **hooks: design_backup(BackupProblem(network, **inputs), **options, **hooks)

    def adoptable(self) -> tuple[Network, str] | None:
        is_usable = self.report_data and self.result.feasible
        return (self.result.backup.network, "the backup design") if is_usable else None

    def draw(self) -> None:
        result, designs = self.current_result, {}
        if result is not None:
            found = {TRADITIONAL: result.traditional, BACKUP: result.backup}
            designs = {name: ShownDesign(one.network, one.cost) for name, one in found.items()}
        if result is not self._shown_result:
            self._shown_result = result
            is_current = result is not None and result.problem.valves == self.inputs.valves
            number = result.telling_segment + 1 if is_current else None
            self._selection.param.update(number=number, design=BACKUP if result else TODAY)
        self._convergence.show(result.history if result else ())
        self._request(
            self.workspace.network, problem_arguments(self.inputs, self.needs), lambda _: designs
        )

    def draw_progress(self, progress: Progress) -> None:
        self._convergence.show(progress.history)
        if isinstance(progress.detail, BackupState):
            self._request(*self._running, partial(_designs_so_far, progress.detail))

    def announce_progress(self, progress: Progress) -> None:
        designs = self._shown.designs if self._shown and progress.evaluations else {}
        costs = [
            f"{name.lower()} {one.cost:,.0f}" for name, one in designs.items() if name != TODAY
        ]
        if costs:
            checked = "EPANET checks both designs when the run ends."
            self.banner.say(f"Best so far: {', '.join(costs)}", checked)
        else:
            self.banner.say(
                f"{progress.status or 'Starting'}…", "Only the first run has to compile."
            )

    def _request(
        self, network: Network, inputs: dict[str, Any], find_designs: _FindDesigns
    ) -> None:
        """Solve the selected shutdown in the background, and then the slower rankings."""
        known, number = self._shown and self._shown.preview, self._selection.number

        def work() -> ShownShutdown:
            preview = (
                known if known and known.is_of(network, inputs) else SegmentPreview(network, inputs)
            )
            problem, designs = preview.problem, {}
            if problem:
                today = (
                    {}
                    if network.is_unsized
                    else {TODAY: ShownDesign(network, problem.original_cost)}
                )
                designs = today | find_designs(problem)
            segment = number - 1 if number and number <= len(preview.segments) else None
            return ShownShutdown(preview, segment, designs, preview.shut(segment, designs))

        self._shutdown_task.request(work, self._show_shutdown)

    def _show_shutdown(self, shown: ShownShutdown) -> None:
        def ranked(rankings: dict) -> None:
            if self._shown and self._shown.preview is shown.preview:
                self._show(replace(self._shown, rankings=rankings))

        if shown.preview.network is not self.workspace.network:
            return
        earlier = (
            self._shown.rankings if self._shown and self._shown.preview is shown.preview else {}
        )
        self._show(
            replace(shown, rankings={k: v for k, v in earlier.items() if k in shown.designs})
        )
        self._ranking_task.request(partial(shown.preview.rank, shown.designs), ranked)
        if (self._selection.number or 0) > (count := len(shown.preview.segments)):
            self.workspace.tell_error(
                f"There is no segment {self._selection.number}: the last is {count}."
            )
            self._selection.number = None

    def _show(self, shown: ShownShutdown) -> None:
        is_first, self._shown = self._shown is None, shown
        preview, controls, names = shown.preview, self._controls, list(shown.designs) or [TODAY]
        is_chosen = self._selection.design in names and not self.runner.is_active
        design = self._selection.design if is_chosen else names[-1]
        self._drawing.maps(shown, design, self.view_choice.shows(self._drawing.pair))
        self._drawing.charts(shown, design)
        if is_first:
            self._recolour()
        controls.design_choice.visible = len(names) > 1 and not self.runner.is_active
        controls.shutdown_note.say(*shown.describe())
        placing = "Click near the end of a pipe to add a valve there, or to remove one."
        controls.valve_note.say(
            preview.problem_error
            or f"{len(preview.valves):,} valves make {len(preview.segments):,} segments.",
            *((placing,) if self._selection.is_placing else preview.valves.notes),
        )
        is_described = self.report_data and self.current_result and not self.is_outdated
        tables = self.report_data.tables if self.report_data and is_described else preview.tables
        self._tables.show(tables, self.workspace.units)

    def _clicked(self, junction: int | None, place: IsolationValve | None) -> None:
        if self._selection.is_placing:
            if place:
                self.inputs.valves = self.inputs.valves.toggled(place)
        elif self._shown and junction is not None:
            self._pick(int(self._shown.preview.segments.of_node[junction]))
        elif self._shown and place:
            segments = self._shown.preview.segments
            self._pick(int(segments.of_link[segments.network.links.index[place.link]]))
        else:
            self._selection.number = None

    def _pick(self, segment: int) -> None:
        """Shut a segment, or open it again."""
        self._selection.number = None if self._selection.number == segment + 1 else segment + 1

    def _on_selection(self, *events: Any) -> None:
        if any(event.name != "design" for event in events):
            self._recolour()
        self.refresh()

    def _recolour(self) -> None:
        if self._shown:
            is_shut = self._selection.number and not self._selection.is_placing
            self.views.colour_by(SHUTDOWN if is_shut else SEGMENTS)


def _designs_so_far(state: BackupState, problem: BackupProblem) -> dict[str, ShownDesign]:
    space = problem.sizing.space
    return {
        name: ShownDesign(space.apply(design), float(space.cost(design)))
        for name, design in ((TRADITIONAL, state.traditional), (BACKUP, state.backup))
        if design is not None
    }
