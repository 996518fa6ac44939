"""The bar with Run, Pause, Step, Stop, the progress, Adopt and Download."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.browser import Browser
from wdsopt.dashboard.runner import Runner, RunState
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.text import ProgressNote
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.folder import result_files
from wdsopt.exports.report_data import ReportData
from wdsopt.wording import counted

_DOWNLOAD_LABELS = {
    "network.inp": "Network (.inp)",
    "report.html": "Report (.html)",
    "results.xlsx": "Workbook (.xlsx)",
    "network.geojson": "Map layer (.geojson)",
    "changes.json": "Changes (.json)",
    "result.json": "Summary (.json)",
}


class RunBar(pn.viewable.Viewer):
    """The run controls. All pages share one, which acts on the page in view."""

    def __init__(self, workspace: Workspace, browser: Browser) -> None:
        super().__init__()
        self._browser, self._export_task = browser, workspace.background_task()
        self._report_data: ReportData | None = None
        self._files: dict[str, str] = {}  # by label
        self._can_adopt = False

        def button(label: str, action: Callable[[], object], **options: Any) -> Any:
            return fields.button(label, action, workspace, **fields.SNUG, **options)

        self._run = button("Run", self._run_or_resume, icon="play", look="primary")
        self._pause = button("Pause", lambda: self._runner.pause(), icon="pause")
        self._step = button("Step", self._step_once, icon="step")
        self._stop = button("Stop", lambda: self._runner.stop(), icon="stop")
        self._full_speed = button("Full speed", self._stop_pacing, icon="fast", visible=False)
        about = "Make this the working network of every page."
        self._adopt = button("Adopt", lambda: self._on_adopt(), icon="tick", description=about)
        self._download = fields.menu("Download", self._save, workspace, icon="down", **fields.SNUG)
        self._status = ProgressNote("note run-status", margin=(4, 10, 0, 10))
        self._layout = pn.Row(
            *(self._run, self._pause, self._step, self._stop, self._full_speed),
            *(self._status, self._adopt, self._download),
            **styled("bar", sizing_mode="stretch_width", margin=(5, 7, 0, 7)),
        )

    def set_page(
        self, runner: Runner, start: Callable[[bool], None], adopt: Callable[[], None]
    ) -> None:
        """Connect the buttons to a page. `start` is told whether to begin paused."""
        self._runner, self._start, self._on_adopt = runner, start, adopt

    def offer(self, report_data: ReportData | None, *, can_adopt: bool) -> None:
        """List a result's files under Download, and enable or disable Adopt."""
        self._report_data, self._can_adopt = report_data, can_adopt
        if report_data:
            labels = {f"{table.name}.csv": f"{table.title} (.csv)" for table in report_data.tables}
            labels |= {
                f"{s}.inp": f"Network: {s.replace('_', ' ')} (.inp)"
                for s in report_data.other_networks
            }
            labels |= _DOWNLOAD_LABELS
            names = sorted(
                result_files(report_data), key=lambda name: name.endswith((".csv", "json"))
            )
            self._files = {labels.get(name, name): name for name in names}
            self._download.items = list(self._files)
        self.show_run()

    def __panel__(self) -> pn.Row:
        return self._layout

    def show_run(self) -> None:
        """Update the buttons and the status line from the runner's state."""
        state, progress = self._runner.state, self._runner.progress
        self._run.param.update(
            label="Resume" if state is RunState.PAUSED else "Run",
            disabled=state in (RunState.RUNNING, RunState.STOPPING),
        )
        self._pause.disabled = state is not RunState.RUNNING
        self._step.disabled = state is RunState.STOPPING
        self._stop.disabled = state in (RunState.IDLE, RunState.STOPPING)
        self._full_speed.visible = self._runner.is_paced
        self._adopt.disabled = self._runner.is_active or not self._can_adopt
        self._download.disabled = self._report_data is None
        words, fraction = [], 0.0
        if self._runner.is_active:
            words = [state.capitalize()] if state is not RunState.RUNNING else []
            words += [progress.status if progress else "Starting"]
            if progress and progress.evaluations:
                fraction = progress.fraction
                words.append(_evaluations_text(progress.evaluations, progress.seconds))
        elif self._report_data:
            result, fraction = self._report_data.result, 1.0
            words = ["Stopped" if result.ending == "stopped" else "Finished"]
            words += [
                f"{result.seconds:,.1f} s",
                _evaluations_text(result.evaluations, result.seconds),
            ]
            words += [] if result.seed is None else [f"seed {result.seed}"]
        self._status.say(" · ".join(filter(None, words)) or "Ready", fraction)

    def _run_or_resume(self) -> None:
        self._runner.resume() if self._runner.is_active else self._start(False)

    def _step_once(self) -> None:
        self._runner.step() if self._runner.is_active else self._start(True)

    def _stop_pacing(self) -> None:
        self._runner.pace = 0
        self.show_run()

    def _save(self, label: str) -> None:
        if self._report_data:
            stem, file = (
                PurePath(self._report_data.network.name).name.split(".")[0],
                self._files[label],
            )
            save = partial(self._browser.save_as, f"{stem}-{self._report_data.study}-{file}")
            self._export_task.request(result_files(self._report_data)[file], save)


def _evaluations_text(evaluations: int, seconds: float) -> str:
    return f"{counted(evaluations, 'evaluation')} ({evaluations / max(seconds, 1e-6):,.0f}/s)"
