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
from wdsopt.dashboard.backup.drawing import SEGMENTS, SHUTDOWN, BackupDrawing, Shown
from wdsopt.dashboard.backup.inputs import (
    BACKUP,
    TODAY,
    TRADITIONAL,
    BackupInputs,
    BackupSearch,
    Focus,
    make_problem,
)
from wdsopt.dashboard.backup.preview import SegmentPreview, ShownDesign
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.table_view import TableView
from wdsopt.examples.backup import example_catalogue, example_valves
from wdsopt.examples.sizing import sizing_example
from wdsopt.network.model import Network
from wdsopt.plots.convergence import ConvergenceChart
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of

_FindDesigns = Callable[[BackupProblem], dict[str, ShownDesign]]


class BackupPage(StudyPage):
    key, title, example = "backup", "Backup", "net1"
    Inputs, Search = BackupInputs, BackupSearch

    def default_inputs(self) -> dict[str, Any]:
        valves = valves_by_rule(self.workspace.network, "crossings")
        if not (example := self.workspace.network_state.example):
            return {"valves": valves}
        return {
            "valves": example_valves(example) or valves,
            "catalogue": example_catalogue(example),
            "required_pressure_m": sizing_example(example).limits.min_pressure_m,
        }

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace, views = self.workspace, self.views
        self._focus = Focus()
        self._shown: Shown | None = None
        self._introduced: BackupResult | None = None
        self._controls = BackupControls(workspace, self.inputs, self.search, self._focus)
        self._drawing = drawing = BackupDrawing(self, self._clicked, self._pick)
        self._convergence = ConvergenceChart("Cost factor plus shortfall penalty")
        self._tables = TableView(workspace, "Place isolation valves to fill this table.")
        self._shutting, self._ranking = (
            workspace.background_task(rest=1),
            workspace.background_task(rest=2),
        )
        self._focus.param.watch(self._refocus, ["number", "design", "is_placing"])
        self.inputs.param.watch(lambda _: self._focus.param.update(number=None), "valves")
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
        network, inputs = self.workspace.network, settings_of(self.inputs)
        method, search = self._controls.method_picker.method(), self.search
        options = {
            "method": method,
            "budget": search.budget,
            "seed": search.seed,
            "engine": search.engine,
        }
        self._running = network, inputs
        return lambda **watch: design_backup(make_problem(network, inputs), **options, **watch)

    def adoptable(self) -> tuple[Network, str] | None:
        is_usable = self.report_data and self.result.feasible
        return (self.result.backup.network, "the backup design") if is_usable else None

    def draw(self) -> None:
        result, designs = self.current_result, {}
        if result is not None:
            found = {TRADITIONAL: result.traditional, BACKUP: result.backup}
            designs = {name: ShownDesign(one.network, one.cost) for name, one in found.items()}
        if result is not self._introduced:
            self._introduced = result
            is_current = result is not None and result.problem.valves == self.inputs.valves
            number = result.telling_segment + 1 if is_current else None
            self._focus.param.update(number=number, design=BACKUP if result else TODAY)
        self._convergence.show(result.history if result else ())
        self._request(self.workspace.network, settings_of(self.inputs), lambda _: designs)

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
        """Work out the maps, and then the slower rankings."""
        known, number = self._shown and self._shown.survey, self._focus.number

        def work() -> Shown:
            survey = (
                known if known and known.is_of(network, inputs) else SegmentPreview(network, inputs)
            )
            problem, designs = survey.problem, {}
            if problem:
                today = (
                    {}
                    if network.is_unsized
                    else {TODAY: ShownDesign(network, problem.original_cost)}
                )
                designs = today | find_designs(problem)
            segment = number - 1 if number and number <= len(survey.segments) else None
            return Shown(survey, segment, designs, survey.shut(segment, designs))

        self._shutting.request(work, self._show_shutdown)

    def _show_shutdown(self, shown: Shown) -> None:
        def ranked(rankings: dict) -> None:
            if self._shown and self._shown.survey is shown.survey:
                self._show(replace(self._shown, rankings=rankings))

        if shown.survey.network is not self.workspace.network:
            return
        earlier = self._shown.rankings if self._shown and self._shown.survey is shown.survey else {}
        self._show(
            replace(shown, rankings={k: v for k, v in earlier.items() if k in shown.designs})
        )
        self._ranking.request(partial(shown.survey.rank, shown.designs), ranked)
        if (self._focus.number or 0) > (count := len(shown.survey.segments)):
            self.workspace.complain(
                f"There is no segment {self._focus.number}: the last is {count}."
            )
            self._focus.number = None

    def _show(self, shown: Shown) -> None:
        is_first, self._shown = self._shown is None, shown
        survey, controls, names = shown.survey, self._controls, list(shown.designs) or [TODAY]
        is_chosen = self._focus.design in names and not self.runner.is_active
        design = self._focus.design if is_chosen else names[-1]
        self._drawing.maps(shown, design, self.view_choice.shows(self._drawing.pair))
        self._drawing.charts(shown, design)
        if is_first:
            self._recolour()
        controls.design_choice.visible = len(names) > 1 and not self.runner.is_active
        controls.shutdown_note.say(*shown.describe())
        placing = "Click near the end of a pipe to add a valve there, or to remove one."
        controls.valve_note.say(
            survey.complaint
            or f"{len(survey.valves):,} valves make {len(survey.segments):,} segments.",
            *((placing,) if self._focus.is_placing else survey.valves.notes),
        )
        is_described = self.report_data and self.current_result and not self.is_outdated
        tables = self.report_data.tables if self.report_data and is_described else survey.tables
        self._tables.show(tables, self.workspace.units)

    def _clicked(self, junction: int | None, place: IsolationValve | None) -> None:
        if self._focus.is_placing:
            if place:
                self.inputs.valves = self.inputs.valves.toggled(place)
        elif self._shown and junction is not None:
            self._pick(int(self._shown.survey.segments.of_node[junction]))
        elif self._shown and place:
            segments = self._shown.survey.segments
            self._pick(int(segments.of_link[segments.network.links.index[place.link]]))
        else:
            self._focus.number = None

    def _pick(self, segment: int) -> None:
        """Shut a segment, or open it again."""
        self._focus.number = None if self._focus.number == segment + 1 else segment + 1

    def _refocus(self, *events: Any) -> None:
        if any(event.name != "design" for event in events):
            self._recolour()
        self.refresh()

    def _recolour(self) -> None:
        if self._shown:
            is_shut = self._focus.number and not self._focus.is_placing
            self.views.colour_by(SHUTDOWN if is_shut else SEGMENTS)


def _designs_so_far(state: BackupState, problem: BackupProblem) -> dict[str, ShownDesign]:
    space = problem.sizing.space
    return {
        name: ShownDesign(space.apply(design), float(space.cost(design)))
        for name, design in ((TRADITIONAL, state.traditional), (BACKUP, state.backup))
        if design is not None
    }
