"""Divide one run among several searches."""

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


def part_of(run: Run, budget: Budget, on_progress: OnProgress | None = None) -> Run:
    """Create a sub-run that is seeded by `run` and stops with it.

    The caller must add the sub-run's evaluations to `run`.
    """
    return Run(budget, int(run.rng.integers(2**62)), on_progress, run.stop)
