"""Divide one run among several searches."""

from collections.abc import Iterator
from contextlib import contextmanager

from wdsopt.search.budget import Budget
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run

_MIN_SECONDS = 1e-6


def share_of(run: Run, fraction: float) -> Budget:
    """A budget of this fraction of the run's remaining time and evaluations."""
    seconds, evaluations = run.budget.seconds, run.budget.evaluations
    return Budget(
        seconds and max((seconds - run.seconds) * fraction, _MIN_SECONDS),
        evaluations and max(int(run.evaluations_left * fraction), 1),
    )


def draw_seed(run: Run) -> int:
    return int(run.rng.integers(2**62))


class SubRun(Run):
    """One search within a whole run. It spends from both budgets, and ends when either is spent."""

    def __init__(
        self,
        whole: Run,
        budget: Budget,
        on_progress: OnProgress | None = None,
        seed: int | None = None,
    ) -> None:
        """Without a `seed`, one is drawn from the whole run."""
        seed = draw_seed(whole) if seed is None else seed
        super().__init__(budget, seed, on_progress, whole.stop)
        self._whole = whole

    @property
    def is_over(self) -> bool:
        return super().is_over or self._whole.is_over

    def spend(self, evaluations: int) -> None:
        super().spend(evaluations)
        self._whole.spend(evaluations)

    @contextmanager
    def off_the_clock(self, status: str) -> Iterator[None]:
        with super().off_the_clock(status), self._whole.off_the_clock(status):
            yield
