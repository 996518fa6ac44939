"""Round fractional moves to whole ones, by annealing on their forecast effects."""

import numpy as np

from wdsopt.compiled import kernel

_SWEEPS = 60
_TRIES = 3  # per decision, in each sweep
_SHORTFALL_OFFSET_M = 0.1  # added to any shortfall, however small
_HOT, _COLD = 0.3, 0.01  # of the median price


def round_by_annealing(
    state: np.ndarray,
    prices: np.ndarray,
    effects: np.ndarray,
    slack_m: np.ndarray,
    duals: np.ndarray,
    shortfall_price: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the states of least price plus shortfall penalty: 0 for no move, or 1 or 2.

    `prices` is [2, decisions] and `effects` [limits, 2, decisions]. `slack_m` is each limit's at
    `state`, and `duals` what a metre of it is worth.
    """
    offered = np.isfinite(prices)
    sizes, reach_m = np.abs(prices[offered]), np.abs(effects[:, offered]).sum(axis=1)
    near = slack_m < reach_m
    price = np.zeros((len(state), 3))
    effect = np.zeros((len(state), 3, near.sum()))
    price[:, 1:], effect[:, 1:] = prices.T, effects[near].T
    typical = sizes.sum() / (reach_m[near] + 1e-9)
    weights = np.clip(1.5 * duals[near], 0.2 * typical, 100 * typical)
    heat = np.geomspace(_HOT, _COLD, _SWEEPS) * np.median(sizes)
    draws = rng.random((_SWEEPS, _TRIES * len(state), 4))
    return _anneal(
        state.astype(np.int64), price, effect, slack_m[near], weights, shortfall_price, heat, draws
    )


def compile_rounding() -> None:
    one, rng = np.ones(1), np.random.default_rng(0)
    round_by_annealing(np.zeros(1, int), np.ones((2, 1)), np.ones((1, 2, 1)), one, one, 1.0, rng)


@kernel(fastmath={"reassoc", "nsz"})
def _shortfall(slack: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Sum the shortfalls, unweighted and weighted."""
    plain = weighted = 0.0
    for limit in range(len(slack)):
        short = -slack[limit] if slack[limit] < 0 else 0.0
        plain += short
        weighted += short * weights[limit]
    return plain, weighted


@kernel()
def _shortfall_penalty(short_m: float, price: float) -> float:
    return price * (short_m + _SHORTFALL_OFFSET_M) if short_m > 0 else 0.0


@kernel()
def _anneal(
    state: np.ndarray,
    price: np.ndarray,
    effect: np.ndarray,
    slack: np.ndarray,
    weights: np.ndarray,
    shortfall_price: float,
    heat: np.ndarray,
    draws: np.ndarray,
) -> np.ndarray:
    """Change one or two decisions at a time. A limit's weight grows while it stays broken."""
    best, trial, count = state.copy(), slack.copy(), len(state)
    cost, least = 0.0, _shortfall_penalty(_shortfall(slack, weights)[0], shortfall_price)
    for sweep in range(len(heat)):
        _, penalty = _shortfall(slack, weights)
        for draw in draws[sweep]:
            one, shift = divmod(int(draw[0] * 2 * count), 2)
            other, other_shift = divmod(int(draw[1] * 2 * count), 2)
            new, other_new = (state[one] + 1 + shift) % 3, state[other]
            if other != one and draw[2] < 0.6:
                other_new = (other_new + 1 + other_shift) % 3
            extra = price[one, new] - price[one, state[one]]
            extra += price[other, other_new] - price[other, state[other]]
            allowed = penalty - heat[sweep] * np.log(1 - draw[3]) - extra
            if not allowed >= 0:
                continue
            to, away = effect[one, new], effect[one, state[one]]
            other_to, other_away = effect[other, other_new], effect[other, state[other]]
            for limit in range(len(slack)):
                change = to[limit] - away[limit] + other_to[limit] - other_away[limit]
                trial[limit] = slack[limit] + change
            short, weighted = _shortfall(trial, weights)
            if weighted > allowed:
                continue
            slack, trial, penalty, cost = trial, slack, weighted, cost + extra
            state[other] = other_new
            state[one] = new
            total = cost + _shortfall_penalty(short, shortfall_price)
            if total < least - 1e-9:
                least, best = total, state.copy()
        for limit in range(len(slack)):
            weights[limit] *= 1.25 if slack[limit] < 0 else 0.98
    return best
