"""Run any study in a background thread, with Pause, Step and Stop."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Any

import param

from wdsopt.dashboard.background import error_message
from wdsopt.monitoring import interruptible, reporting
from wdsopt.search.progress import OnProgress, Progress

#: A study with all but its `on_progress` and `stop` keywords filled in.
Job = Callable[..., Any]
#: A pace that begins at five steps per second and speeds up, so that a log axis fills evenly.
SLOW_START = -1
_SLOW_STEPS, _FIRST_STEP_S, _STEPS_TO_DOUBLE = 1000, 0.2, 6  # about six seconds in all


def _min_step_s(pace: float, step: int) -> float:
    if pace == SLOW_START:
        return _FIRST_STEP_S / (1 + step / _STEPS_TO_DOUBLE) if step < _SLOW_STEPS else 0.0
    return 1 / pace if pace else 0.0


@contextmanager
def preparing(on_progress: OnProgress, stop: threading.Event) -> Iterator[None]:
    """Report the progress of simulations that a job runs before its study, and allow Stop."""

    def show(done: float) -> None:
        on_progress(Progress(0.0, 0, 0, 0.0, None, f"Simulating today's network: {done:.0%}"))

    with reporting(show, stop), interruptible(stop.is_set):
        yield


class RunState(StrEnum):
    """Whether a run is under way, paused or being stopped."""

    IDLE = "idle"
    RUNNING = "running"
    PAUSED = "paused"
    STOPPING = "stopping"


class _Worker:
    """Runs a job in a thread. It reports by overwriting `latest`, and never touches the page."""

    def __init__(self, job: Job, steps_allowed: float, pace: float) -> None:
        self.stop, self.gate = threading.Event(), threading.Condition()
        self.steps_allowed, self.pace = steps_allowed, pace
        self.latest: Progress | None = None
        self._stepped_at = time.monotonic()
        self.result: Any = None
        self.error: str | None = None
        self.thread = threading.Thread(target=self._work, args=(job,), daemon=True)
        self.thread.start()

    def allow(self, steps: float) -> None:
        """Let the job run until it has done this many steps in all."""
        with self.gate:
            self.steps_allowed = steps
            self.gate.notify_all()

    def _work(self, job: Job) -> None:
        try:
            self.result = job(on_progress=self._on_progress, stop=self.stop)
        except Exception as error:
            self.error = error_message(error)

    def _on_progress(self, progress: Progress) -> None:
        is_new_step = progress.step != (self.latest.step if self.latest else 0)
        self.latest = progress
        if not is_new_step:
            return
        with self.gate:
            wait_s = self._stepped_at + _min_step_s(self.pace, progress.step) - time.monotonic()
            if wait_s > 0 and self.steps_allowed > progress.step and not self.stop.is_set():
                self.gate.wait(wait_s)
            self.gate.wait_for(lambda: self.stop.is_set() or self.steps_allowed > progress.step)
        self._stepped_at = time.monotonic()


class Runner(param.Parameterized):
    """Starts, pauses, steps and stops one job, from the page's thread."""

    state = param.Parameter(RunState.IDLE)
    progress = param.Parameter(None)
    pace = param.Number(0, doc="The most steps per second, or SLOW_START; 0 is full speed.")

    def __init__(self, on_result: Callable[[Any], None], on_error: Callable[[str], None]) -> None:
        super().__init__()
        self._on_result, self._on_error = on_result, on_error
        self._worker: _Worker | None = None

    @property
    def is_active(self) -> bool:
        return self.state is not RunState.IDLE

    @property
    def is_paced(self) -> bool:
        """Whether `pace` is slowing the run at present."""
        step = self.progress.step if self.progress else 0
        return self.state is RunState.RUNNING and _min_step_s(self.pace, step) > 0

    def start(self, job: Job, *, paused: bool = False) -> None:
        """Start, unless a job is under way. A `paused` one takes a single step."""
        if not self.is_active:
            self._worker = _Worker(job, 1 if paused else float("inf"), self.pace)
            self.param.update(progress=None, state=RunState.PAUSED if paused else RunState.RUNNING)

    def pause(self) -> None:
        self._set_step_limit(0, RunState.PAUSED)

    def resume(self) -> None:
        self._set_step_limit(float("inf"), RunState.RUNNING)

    def step(self) -> None:
        """Let the job take one more step, and then pause."""
        if worker := self._worker:
            done = worker.latest.step if worker.latest else 0
            queued = worker.steps_allowed if self.state is RunState.PAUSED else 0
            self._set_step_limit(max(done, queued) + 1, RunState.PAUSED)

    def stop(self) -> None:
        """End the job, keeping its best so far."""
        if self._worker:
            self._worker.stop.set()
            self._set_step_limit(float("inf"), RunState.STOPPING)

    def abandon(self) -> None:
        """End the job and discard its result."""
        self.stop()
        self._worker = None
        self.param.update(progress=None, state=RunState.IDLE)

    def release(self) -> None:
        """End the job from any thread, touching nothing on the page."""
        if worker := self._worker:
            worker.stop.set()
            worker.allow(float("inf"))

    def tick(self) -> None:
        """Copy the worker's latest progress, or deliver its result or error once it ends."""
        if not (worker := self._worker):
            return
        worker.pace = self.pace
        if worker.thread.is_alive():
            if worker.latest is not self.progress:
                self.progress = worker.latest
            return
        self._worker = None
        self.param.update(progress=None, state=RunState.IDLE)
        if worker.error is None:
            self._on_result(worker.result)
        else:
            self._on_error(worker.error)

    def _set_step_limit(self, steps_allowed: float, state: RunState) -> None:
        if self._worker and self.state is not RunState.STOPPING:
            self._worker.allow(steps_allowed)
            self.state = state
