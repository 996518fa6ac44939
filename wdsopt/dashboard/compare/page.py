"""The page that compares sizing methods on the problem that the sizing page states."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from wdsopt.dashboard.compare.inputs import CompareInputs, CompareSearch
from wdsopt.dashboard.compare.sidebar import compare_controls
from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.runner import Job, preparing
from wdsopt.dashboard.sizing.inputs import SizingInputs, problem_of
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.workspace import Workspace
from wdsopt.examples.sizing import published_cost_of
from wdsopt.exports.studies.compare import standings_headline
from wdsopt.network.model import Network
from wdsopt.plots.composable.sizing import final_costs, median_costs, success_rates
from wdsopt.search.progress import Progress
from wdsopt.search.settings import setting_names
from wdsopt.sizing.compare.result import Standings
from wdsopt.sizing.compare.seed_runs import SeedRun
from wdsopt.sizing.compare.study import compare_methods

_MAX_OVERLAID = 3


class ComparePage(StudyPage):
    """Runs several sizing methods with the same seeds and budget, and charts the results."""

    key, title, example = "compare", "Compare", "hanoi"
    Inputs, Search = CompareInputs, CompareSearch

    def __init__(self, workspace: Workspace, area: MainArea) -> None:
        # Both are for one problem: its finished runs, and its earlier comparisons.
        self._seed_runs: dict[str, SeedRun] = {}
        self._earlier: list[Standings] = []
        self._problem_key: object = None
        super().__init__(workspace, area)
        self.search.param.watch(lambda _: self.refresh(), "overlay")

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        self._charts = charts = (
            self.chart("median", "Press Run to see how each method's best cost falls, over seeds."),
            self.chart("runs", "Each run's final cost will be a dot here."),
            self.chart(
                "success", "How often each method comes near the target will be shown here."
            ),
        )
        views = self.views
        return compare_controls(self.form, self.inputs, self.search, self.workspace), {
            "Charts": charts,
            "Tables": (self.tables,),
            "Cheapest design": (views.map_view, views.histogram_view, views.contours),
        }

    def problem_inputs(self) -> object:
        return super().problem_inputs(), self._borrowed_inputs()

    def provenance(self) -> dict[str, Any]:
        """The sizing page's inputs are saved too, since they can change while this one is away."""
        return {**super().provenance(), "sizing": self._borrowed_inputs()}

    def has_same_inputs(self, provenance: Mapping[str, Any]) -> bool:
        now, saved = self._borrowed_inputs(), provenance.get("sizing", {})
        is_same = all(now.get(name) == value for name, value in saved.items())
        return is_same and super().has_same_inputs(provenance)

    def introduction(self) -> tuple[str, ...]:
        return (
            "Which method finds the cheapest design, and how reliably?",
            "Each gets the same seeds and the same budget, and EPANET checks every answer. "
            "Press Run.",
        )

    def job(self) -> Job:
        problem = partial(problem_of, self._problem_values(), self.workspace.network, self.needs)
        options = self.inputs.options(self._sizing_inputs().get("settings", {}))
        target = self.inputs.target_cost
        options["threads"] = self.search.processes
        self._remember_result()
        seed_runs = self._seed_runs

        def compare(on_progress: Any, stop: Any) -> Any:
            def keep_and_show(progress: Progress) -> None:
                if progress.detail:  # keep finished runs now, in case the comparison fails
                    seed_runs.update({one.fingerprint: one for one in progress.detail.trials})
                on_progress(progress)

            with preparing(on_progress, stop):
                built, earlier = problem(), list(seed_runs.values())
            options["target_cost"] = published_cost_of(built) if target is None else target
            return compare_methods(
                built, **options, earlier=earlier, on_progress=keep_and_show, stop=stop
            )

        return compare

    def draw(self) -> None:
        result, network_state = self.current_result, self.workspace.network_state
        self._draw_charts(result)
        best = result.best.check.simulation if result and result.best else None
        self.views.show(network_state.simulation, best, limits=self.needs.limits)
        self.draw_tables(without="convergence")

    def draw_progress(self, progress: Progress) -> None:
        self._draw_charts(progress.detail)

    def announce(self) -> None:
        super().announce()
        result = self.result
        if self.report_data and not self.is_outdated and len(result.trials) < result.planned_runs:
            done = f"{len(result.trials):,} of {result.planned_runs:,} runs finished."
            self.banner.say(
                self.report_data.headline, f"{done} Run carries on from there.", tone="caution"
            )

    def announce_progress(self, progress: Progress) -> None:
        if progress.detail:
            so_far = "These are the standings so far. Stop keeps the runs that have finished."
            self.banner.say(standings_headline(progress.detail), so_far)
        else:
            self.banner.say(f"{progress.status}…", "Each run appears here as it finishes.")

    def adoptable(self) -> tuple[Network, str] | None:
        return (self.result.best.network, "the cheapest design") if self.result.best else None

    def _sizing_inputs(self) -> dict[str, Any]:
        return dict(self.workspace.work.inputs.get("sizing", {}))

    def _problem_values(self) -> dict[str, Any]:
        values, declared = self._sizing_inputs(), SizingInputs.param
        return {
            name: values.get(name, declared[name].default) for name in setting_names(SizingInputs)
        }

    def _borrowed_inputs(self) -> dict[str, Any]:
        return {**self._problem_values(), "settings": self._sizing_inputs().get("settings", {})}

    def _current_problem_key(self) -> object:
        now = self.fingerprints()
        return now.network, now.needs, self._problem_values()

    def _remember_result(self) -> None:
        """Before a run, keep the last result's runs for reuse and its curves to overlay.

        A result from a project file counts too, unless it is outdated.
        """
        is_same_problem = self._problem_key == self._current_problem_key()
        if not is_same_problem:
            self._seed_runs, self._earlier, self._problem_key = {}, [], self._current_problem_key()
        if result := self.current_result:
            self._seed_runs |= {run.fingerprint: run for run in result.trials}
            if is_same_problem and result not in self._earlier:
                self._earlier = [result, *self._earlier[:_MAX_OVERLAID]]

    def _draw_charts(self, standings: Standings | None) -> None:
        overlaid: dict[str, Standings] = {}
        if standings and self.search.overlay and self._problem_key == self._current_problem_key():
            shown = {one.label for one in standings.contenders}
            for earlier in self._earlier:
                for label in (row.label for row in earlier.summaries if row.label not in shown):
                    if len(overlaid) < _MAX_OVERLAID and earlier.is_by_time == standings.is_by_time:
                        overlaid.setdefault(label, earlier)
        medians, runs, success = self._charts
        if standings:
            medians.show(median_costs, standings, overlaid)
            runs.show(final_costs, standings)
            success.show(success_rates, standings)
        else:
            for chart in self._charts:
                chart.clear()
