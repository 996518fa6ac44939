"""Choose the moves that save most within the forecast margins.

A linear programme chooses fractions of moves, with rows only for the limits that turn out to bind.
The moves with the smallest reduced costs are then rounded by annealing on the same forecast. For a
reinforcement, where few pipes change and each by several sizes, an integer programme rounds them.
"""

from collections.abc import Callable

import numpy as np

from wdsopt.sizing.methods.guided.forecast import Forecast
from wdsopt.sizing.methods.guided.integer import whole_moves
from wdsopt.sizing.methods.guided.rounding import round_by_annealing
from wdsopt.sizing.methods.highs import add_columns, quiet_highs

_ROUNDS = 8
_MOST_WITHDRAWALS = 20
_INITIAL_LIMITS = 40
_MOST_EFFECTS = 4_000_000  # active limits × moves
_NEGLIGIBLE_M = 1e-5
_HARMLESS_M = 1e-3
_LARGEST_EFFECT_M = 1e4
_LARGEST_REDUCED_COST = 0.9  # as a share of the move's price
_MOST_ANNEALED = 120  # decisions left to the annealing
_INTERRUPTIBLE_SIZE = 100_000  # matrix entries above which the LP checks for Stop

Usable = Callable[[np.ndarray], np.ndarray]


def choose_moves(
    forecasts: list[Forecast],
    prices: np.ndarray,
    usable_m: Usable,
    shortfall_weight: float,
    rng: np.random.Generator,
    is_over: Callable[[], bool],
    is_exact: bool = False,
) -> np.ndarray:
    """[moves, decisions]: whether to make each move. One with an infinite price is not on offer.

    `usable_m` says how much of each margin the moves may take. A metre of shortfall costs
    `shortfall_weight` times the prices of all the moves together.
    """
    none = np.zeros(prices.shape, dtype=bool)
    if not np.isfinite(prices).any():
        return none
    programme = (_IntegerProgramme if is_exact else _Programme)(prices, shortfall_weight)
    active = _ActiveSet(forecasts, programme, usable_m)
    active.extend(
        [forecast.margins for forecast in forecasts],
        np.inf,
        programme.initial_limits,
    )
    for left in reversed(range(_ROUNDS)):
        made = programme.solve(is_over)
        if is_over():
            return none
        if left and active.extend_after(made):
            continue
        made = programme.rounded(made, rng, is_over)
        if not left or not active.extend_after(made):
            break
    for _ in range(_MOST_WITHDRAWALS):
        if is_over() or not active.withdraw_harmful(made):
            break
    return made > 0


class _ActiveSet:
    """Constraint generation: adds to the programme the limits that its answers would break."""

    def __init__(
        self, forecasts: list[Forecast], programme: "_Programme", usable_m: Usable
    ) -> None:
        self._forecasts, self._programme, self._usable_m = forecasts, programme, usable_m
        self._inactive = [np.isfinite(forecast.margins) for forecast in forecasts]
        self._room = max(2 * programme.initial_limits, _MOST_EFFECTS // programme.prices.size)

    def extend_after(self, made: np.ndarray) -> bool:
        if not self._room or not any(inactive.any() for inactive in self._inactive):
            return False
        margins = [forecast.after(made) for forecast in self._forecasts]
        return self.extend(margins, 0.0, max(_INITIAL_LIMITS, len(self._programme.slack_m)))

    def withdraw_harmful(self, made: np.ndarray) -> bool:
        """Withdraw moves from `made` that break limits for which the programme had no room.

        Those with most harm per saving go first. Return whether there were any.
        """
        harm_m, short_m = np.zeros(made.shape), 0.0
        for forecast, inactive in zip(self._forecasts, self._inactive, strict=True):
            if inactive.any():
                worsening = forecast.after(made) - np.where(inactive, forecast.margins, 0).clip(
                    max=0
                )
                if len(limits := np.flatnonzero(inactive & (worsening < -_HARMLESS_M))):
                    harm_m -= forecast.effects(limits, summed=True)[0] * made
                    short_m -= worsening[limits].sum()
        harmful = np.flatnonzero(harm_m > 0)
        saving = np.abs(self._programme.prices.flat[harmful]) + 1e-9
        harmful = harmful[np.argsort(saving / harm_m.flat[harmful])]
        made.flat[harmful[: 1 + np.searchsorted(harm_m.flat[harmful].cumsum(), short_m)]] = 0
        return len(harmful) > 0

    def extend(self, margins: list[np.ndarray], below_m: float, most: int) -> bool:
        few = sum(map(len, margins)) <= _INITIAL_LIMITS
        candidates = []
        for forecast, margin, inactive in zip(
            self._forecasts, margins, self._inactive, strict=True
        ):
            margin = np.where(inactive & (margin < below_m), margin, np.inf)
            candidates.append(
                margin if few else np.where(forecast.locally_worst(margin), margin, np.inf)
            )
        ranked = np.concatenate(candidates)
        chosen = np.zeros(len(ranked), dtype=bool)
        chosen[ranked.argsort()[: min(most, self._room, np.isfinite(ranked).sum())]] = True
        self._room -= int(chosen.sum())
        parts = np.split(chosen, np.cumsum([len(part) for part in candidates[:-1]], dtype=int))
        for forecast, part, inactive in zip(self._forecasts, parts, self._inactive, strict=True):
            if len(limits := np.flatnonzero(part)):
                inactive[limits] = False
                slack_m = self._usable_m(forecast.margins[limits])
                self._programme.add(forecast.effects(limits), slack_m)
        return bool(chosen.any())


class _Programme:
    """A column for each move on offer, and then one for each limit's shortfall."""

    initial_limits = _INITIAL_LIMITS

    def __init__(self, prices: np.ndarray, shortfall_weight: float) -> None:
        self._offered = np.isfinite(prices)
        scale = np.abs(prices[self._offered]).mean() or 1.0
        self.prices = prices / scale
        self.slack_m = np.zeros(0)
        self._effects: list[np.ndarray] = []
        self._count = int(self._offered.sum())
        self._shortfall_price = shortfall_weight * self._count
        self._highs = quiet_highs(presolve="off")
        add_columns(self._highs, self.prices[self._offered], 1.0)
        self._duals, self._reduced = np.zeros(0), np.zeros(prices.shape)

    def add(self, effects: np.ndarray, slack_m: np.ndarray) -> None:
        count, first = len(slack_m), self._count + len(self.slack_m)
        effects = np.nan_to_num(effects, copy=False).clip(-_LARGEST_EFFECT_M, _LARGEST_EFFECT_M)
        self._effects.append(effects)
        self.slack_m = np.append(self.slack_m, slack_m)
        add_columns(self._highs, np.full(count, self._shortfall_price, float), np.inf)
        entries = np.hstack([effects[:, self._offered], np.ones((count, 1))])
        rows, columns = np.nonzero(np.abs(entries) > _NEGLIGIBLE_M)
        values = entries[rows, columns]
        columns = np.where(columns == self._count, first + rows, columns).astype(np.int32)
        starts = np.searchsorted(rows, np.arange(count)).astype(np.int32)
        unbounded = np.full(count, np.inf)
        self._highs.addRows(count, -slack_m, unbounded, len(values), starts, columns, values)

    def solve(self, is_over: Callable[[], bool]) -> np.ndarray:
        if self._count * len(self.slack_m) > _INTERRUPTIBLE_SIZE:
            self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(is_over()))
        self._highs.run()
        self._highs.cbSimplexInterrupt.clear()
        solution, made = self._highs.getSolution(), np.zeros(self.prices.shape)
        self._duals = np.zeros(len(self.slack_m))
        if solution.value_valid and solution.dual_valid:
            made[self._offered] = np.clip(solution.col_value[: self._count], 0, 1)
            self._reduced[self._offered] = solution.col_dual[: self._count]
            self._duals = np.abs(solution.row_dual)
        return made

    def rounded(
        self, shares: np.ndarray, rng: np.random.Generator, is_over: Callable[[], bool]
    ) -> np.ndarray:
        """Whole moves, at most one per decision. States are 0 for none, then 1 and 2."""
        state = np.where(shares.max(axis=0) > 0.5, 1 + shares.argmax(axis=0), 0)
        if self._effects:
            effects = np.concatenate(self._effects)
            relative_reduced_cost = np.full(self.prices.shape, np.inf)
            reduced, prices = self._reduced[self._offered], self.prices[self._offered]
            relative_reduced_cost[self._offered] = np.abs(reduced) / (np.abs(prices) + 1e-9)
            open_count = self._offered.any(axis=0).sum()
            annealed = relative_reduced_cost.min(axis=0).argsort(kind="stable")[
                : min(_MOST_ANNEALED, open_count)
            ]
            slack_m = self.slack_m + np.tensordot(effects, _as_moves(state), 2)
            state[annealed] = round_by_annealing(
                state[annealed],
                self.prices[:, annealed],
                effects[:, :, annealed],
                slack_m,
                self._duals,
                self._shortfall_price,
                rng,
            )
        return _as_moves(state)


class _IntegerProgramme(_Programme):
    initial_limits = 600  # it is too slow to add limits a few at a time

    def rounded(
        self, shares: np.ndarray, rng: np.random.Generator, is_over: Callable[[], bool]
    ) -> np.ndarray:
        """The relaxation rules out the moves that cost far more than they could gain."""
        eligible = self._offered & (
            (self.prices < 0) | (self._reduced < _LARGEST_REDUCED_COST * self.prices)
        )
        made, prices, decisions = (
            np.zeros(self.prices.shape),
            self.prices[eligible],
            np.nonzero(eligible)[1],
        )
        effects = np.concatenate([np.zeros((0, *made.shape)), *self._effects])[:, eligible]
        made[eligible] = whole_moves(
            prices,
            decisions,
            shares[eligible],
            effects,
            self.slack_m,
            self._shortfall_price,
            is_over,
        )
        return made


def _as_moves(state: np.ndarray) -> np.ndarray:
    return np.array([state == 1, state == 2], dtype=float)
