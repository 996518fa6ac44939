"""SCE-UA: Duan, Sorooshian and Gupta (1992), Water Resources Research 28(4)."""

from collections.abc import Iterator

import numpy as np
import param

from wdsopt.search.continuous import ContinuousMethod, Evaluate, is_better, ranking
from wdsopt.search.discrete import Scores
from wdsopt.search.run import Run

_DEFAULT_COMPLEXES = 10
_MIN_SHUFFLES = 20
_EVALUATIONS_PER_OFFSPRING = 1.5
_MIN_BATCHED_POPULATIONS = 5  # the budget, in populations, from which full batches pay off
_TRIAL_POINTS = 3  # a reflection, a contraction and a random point


class ShuffledComplexEvolution(ContinuousMethod):
    """Shuffled complex evolution (SCE-UA), the default method for valve openings.

    For n variables, complexes of 2n + 1 points evolve by simplex steps. They are then merged,
    sorted and divided into new complexes. Give the settings as keywords.

    Raises
    ------
    InputError
        If a setting is unknown or out of range.

    References
    ----------
    Duan, Sorooshian and Gupta (1992), Water Resources Research 28(4).
    """

    key = "sce"
    title = "SCE-UA"
    summary = "Evolves several complexes of points by simplex steps, then shuffles them together."
    citation = "Duan, Sorooshian and Gupta (1992)"

    complexes = param.Integer(
        None,
        bounds=(1, 200),
        label="Complexes",
        doc="More explore more. Empty: 10, or fewer on a small budget of evaluations.",
    )
    shuffles = param.Integer(50, bounds=(1, 100_000), label="Shuffles", doc="End after this many.")
    tolerance = param.Number(
        1e-5,
        bounds=(0, None),
        step=1e-5,
        label="Tolerance",
        doc="End early once all points score within this of each other.",
        precedence=1,
    )

    def evolve(
        self, evaluate: Evaluate, size: int, starts: np.ndarray, run: Run
    ) -> Iterator[tuple[float, Scores]]:
        return self._evolve_in_batches(evaluate, size, starts, run, 1)

    def _evolve_in_batches(
        self, evaluate: Evaluate, size: int, starts: np.ndarray, run: Run, width: int
    ) -> Iterator[tuple[float, Scores]]:
        members = 2 * size + 1
        affordable = run.evaluations_left / (_MIN_SHUFFLES * _EVALUATIONS_PER_OFFSPRING * members)
        complexes = self.complexes or int(np.clip(affordable, 2, _DEFAULT_COMPLEXES))
        has_budget = run.evaluations_left >= _MIN_BATCHED_POPULATIONS * members * (
            width // _TRIAL_POINTS
        )
        at_once = width > 1 and has_budget and not self.complexes and complexes < _DEFAULT_COMPLEXES
        complexes = width // _TRIAL_POINTS if at_once else complexes
        points = np.concatenate([starts, run.rng.random((complexes * members, size))])
        points = points[: complexes * members]
        # A point's row holds its coordinates, then its cost and violation, so they sort together.
        pool = np.column_stack([points, *evaluate(points)])
        yield 0.0, _scores(pool)
        for shuffle in range(1, self.shuffles + 1):
            ranked = pool[ranking(_scores(pool))]
            by_complex = ranked.reshape(members, complexes, -1).swapaxes(0, 1).copy()
            for _ in range(members):
                by_complex = _draw_offspring(by_complex, evaluate, run.rng, at_once)
            pool = by_complex.reshape(complexes * members, -1)
            yield shuffle / self.shuffles, _scores(pool)
            if np.isfinite(pool).all() and np.ptp(pool[:, -2:], axis=0).max() < self.tolerance:
                return


def _scores(rows: np.ndarray) -> Scores:
    return Scores(rows[..., -2], rows[..., -1])


def triangular_draw(rng: np.random.Generator, rows: int, members: int, count: int) -> np.ndarray:
    """[rows, count]: distinct ranks in order, with chances that fall linearly from the best."""
    # The smallest of weighted exponential variates are a weighted draw without replacement.
    keys = rng.standard_exponential((rows, members)) / np.arange(members, 0, -1)
    return np.sort(keys.argsort(axis=1)[:, :count], axis=1)


def _draw_offspring(
    by_complex: np.ndarray, evaluate: Evaluate, rng: np.random.Generator, at_once: bool
) -> np.ndarray:
    """Replace the worst point of a sub-complex in all complexes, with one batch per trial point.

    `by_complex` is [complexes, members, n + 2], and each complex is and stays sorted. Evaluating
    all three trial points `at_once` gives the same outcome, with more evaluations in fewer batches.
    """
    complexes, members, size = len(by_complex), by_complex.shape[1], by_complex.shape[2] - 2
    each, points = np.arange(complexes), by_complex[..., :size]
    parents = triangular_draw(rng, complexes, members, size + 1)
    worst = by_complex[each, parents[:, -1]]
    centre = points[each[:, None], parents[:, :-1]].mean(axis=1)
    low, high = points.min(axis=1), points.max(axis=1)
    mutants = low + (high - low) * rng.random((2, complexes, size))

    reflected = 2 * centre - worst[:, :size]
    outside = ((reflected < 0) | (reflected > 1)).any(axis=1)
    reflected[outside] = mutants[0, outside]
    offspring, failed = np.empty_like(worst), each
    tries = np.array([reflected, (centre + worst[:, :size]) / 2, mutants[1]])
    known = (
        np.reshape(evaluate(np.vstack(list(tries))), (2, _TRIAL_POINTS, -1)) if at_once else None
    )
    for number, trial in enumerate(tries):
        scores = evaluate(trial[failed]) if known is None else Scores(*known[:, number, failed])
        offspring[failed, :size] = trial[failed]
        offspring[failed, -2], offspring[failed, -1] = scores
        failed = failed[~is_better(scores, _scores(worst[failed]))]
        if not len(failed):
            break
    by_complex[each, parents[:, -1]] = offspring
    return by_complex[each[:, None], ranking(_scores(by_complex))]
