"""The state of one search: its clock, its use of the budget and its progress reports."""

import math
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import param

from wdsopt.errors import InputError
from wdsopt.monitoring import interruptible, reporting
from wdsopt.search.budget import Budget
from wdsopt.search.progress import Ending, Milestone, OnProgress, Progress
from wdsopt.search.settings import settings_of

_MAX_MILESTONES = 600  # about one per pixel
# A whole run ends within its budget, plus the greater of these seconds and this share of it.
_GRACE_S, _GRACE_SHARE = 10.0, 0.2
_START_AND_EXPORT_S = 6.0
_MIN_SEARCH_S = 2.0
_HEARTBEAT_S = 0.5


class Run:
    """The budget, random numbers and progress of one search.

    A method loops ``while not run.is_over`` and calls `report` after each step. A step should take
    well under 0.2 s, since Stop and Pause take effect between steps.
    """

    def __init__(
        self,
        budget: Budget | None = None,
        seed: int | None = None,
        on_progress: OnProgress | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        if seed is not None and seed < 0:
            raise InputError(f"The seed must be 0 or more, not {seed}.")
        self.budget = budget or Budget()
        self.seed = secrets.randbelow(1_000_000) if seed is None else seed
        self.rng = np.random.default_rng(self.seed)
        self.step = self.evaluations = 0
        self._on_progress, self.stop = on_progress, stop or threading.Event()
        self._started = time.perf_counter()
        self._paused_at: float | None = None
        self._milestones: list[Milestone] = []
        self._spacing = 1.0  # the minimum ratio between the steps of two milestones
        self._notified_at = self._created = self._started
        self._deadline_s, self._asked_s = math.inf, self.budget.seconds
        self._latest = Progress(0.0, 0, 0, 0.0, None)

    @property
    def seconds(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._started

    @property
    def fraction(self) -> float:
        """The share of the budget that is spent."""
        by_time = self.seconds / (self.budget.seconds or math.inf)
        return min(1.0, max(by_time, self.evaluations / (self.budget.evaluations or math.inf)))

    @property
    def evaluations_left(self) -> float:
        return (self.budget.evaluations or math.inf) - self.evaluations

    @property
    def is_stopped(self) -> bool:
        return self.stop.is_set()

    @property
    def is_over(self) -> bool:
        return self.is_stopped or self.fraction >= 1

    def spend(self, evaluations: int) -> None:
        self.evaluations += evaluations

    def report(
        self,
        best: float | None = None,
        mean: float | None = None,
        *,
        detail: Any = None,
        status: str = "",
        fraction: float = 0.0,
    ) -> None:
        """End a step and report progress.

        `fraction` is the share done of a method that has its own end, such as a generation limit.
        """
        self.step += 1
        seconds = self.seconds
        values = (math.nan if value is None else float(value) for value in (best, mean))
        self._record(Milestone(self.step, self.evaluations, seconds, *values))
        if self._on_progress:
            fraction = max(fraction, self.fraction)
            history = tuple(self._milestones)
            self._notify(
                Progress(
                    fraction, self.step, self.evaluations, seconds, best, status, history, detail
                )
            )

    def leave_time(self, seconds: float) -> None:
        """Shorten the search if this much work outside it would not fit in the grace period."""
        if asked_s := self._asked_s:
            self._deadline_s = asked_s + max(_GRACE_S, _GRACE_SHARE * asked_s) - _START_AND_EXPORT_S
            fitting_s = max(self._deadline_s - seconds, _MIN_SEARCH_S)
            self.budget = replace(self.budget, seconds=min(asked_s, fitting_s))

    def has_time_for(self, seconds: float) -> bool:
        """Whether more checking still fits in the grace period."""
        return time.perf_counter() - self._created + seconds < self._deadline_s

    @contextmanager
    def until_over(self) -> Iterator[None]:
        """Raise `Interrupted` from slow solves in the block once the run is over."""
        with reporting(self._heartbeat, self.stop), interruptible(lambda: self.is_over):
            yield

    @contextmanager
    def off_the_clock(self, status: str) -> Iterator[None]:
        """Stop the search clock for other work, such as compiling, and show `status`."""

        def show(done: float) -> None:
            self._heartbeat(done, f"{status}: {done:.0%}")

        with self._clock_stopped(), reporting(show, self.stop):
            self._notify(replace(self._latest, status=status))
            yield

    def outcome(self, method: param.Parameterized, feasible: bool) -> dict[str, Any]:
        """The fields of `StudyResult`. Call it in `off_the_clock`, or right after the search."""
        ending = Ending.FINISHED if feasible else Ending.INFEASIBLE
        return {
            "ending": Ending.STOPPED if self.is_stopped else ending,
            "method": method.key,
            "settings": settings_of(method),
            "seed": self.seed,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "history": tuple(self._milestones),
        }

    def _heartbeat(self, _: float, status: str = "") -> None:
        """Repeat the latest report, to show that a slow step is still running."""
        if time.perf_counter() > self._notified_at + _HEARTBEAT_S:
            latest = self._latest
            fraction, status = max(latest.fraction, self.fraction), status or latest.status
            self._notify(replace(latest, fraction=fraction, seconds=self.seconds, status=status))

    def _notify(self, progress: Progress) -> None:
        if self._on_progress:
            self._latest, called_at = progress, time.perf_counter()
            with self._clock_stopped():
                self._on_progress(progress)
            self._notified_at = time.perf_counter()
            self._created += (
                self._notified_at - called_at
            )  # a pause does not count towards the deadline

    @contextmanager
    def _clock_stopped(self) -> Iterator[None]:
        if self._paused_at is not None:
            yield
            return
        self._paused_at = paused_at = time.perf_counter()
        try:
            yield
        finally:
            self._started += time.perf_counter() - paused_at
            self._paused_at = None

    def _record(self, milestone: Milestone) -> None:
        """Keep the first steps, later ones evenly on a log scale, and always the latest."""
        milestones = self._milestones
        if len(milestones) > 1 and milestones[-1].step < self._spacing * milestones[-2].step:
            milestones.pop()
        while len(milestones) >= _MAX_MILESTONES:
            self._spacing = 1 + max(1.3 * (self._spacing - 1), 1 / _MAX_MILESTONES)
            kept = milestones[:1]
            for one in milestones[1:]:
                kept += [one] * (one.step >= self._spacing * kept[-1].step)
            milestones[:] = kept
        milestones.append(milestone)
