"""Choose whole moves by an integer programme, solving independent parts separately."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from wdsopt.sizing.methods.highs import add_columns, quiet_highs

# A gain is ignored below this many metres, or below this share of the limit's shortfall.
_NEGLIGIBLE_M, _NEGLIGIBLE_SHARE = 0.01, 0.01
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 20,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 200,
}
_GAP = 0.01  # of the prices of the moves that the relaxation makes


def whole_moves(
    prices: np.ndarray,
    decisions: np.ndarray,
    shares: np.ndarray,
    effects: np.ndarray,
    slack_m: np.ndarray,
    shortfall_price: float,
    is_over: Callable[[], bool],
) -> np.ndarray:
    """Whether to make each move, at most one for a decision. `effects` is [limits, moves]."""
    negligible_m = np.maximum(_NEGLIGIBLE_M, -_NEGLIGIBLE_SHARE * slack_m)[:, None]
    effects = np.where((effects > -_NEGLIGIBLE_M) & (effects < negligible_m), 0.0, effects)
    # Tighten the coefficients: no move need gain more than the shortfall plus all the others' harm.
    most_m = -(slack_m + effects.clip(max=0).sum(axis=1))
    at_risk = most_m > 0
    effects, slack_m = np.minimum(effects, most_m[:, None])[at_risk], slack_m[at_risk]
    useful = np.flatnonzero((prices < 0) | (effects > 0).any(axis=0))
    made = np.zeros(len(prices), bool)
    if not len(useful):
        return made
    one_each = csr_array((np.ones(len(useful)), (decisions[useful], np.arange(len(useful)))))
    rows = block_array([[csr_array(effects[:, useful])], [one_each]], format="csr")
    _, parts = connected_components(block_array([[None, rows], [rows.T, None]]), directed=False)
    of_rows, of_moves = np.split(parts, [rows.shape[0]])
    for part in np.unique(of_moves):
        moves, limits = useful[of_moves == part], np.flatnonzero(of_rows[: len(slack_m)] == part)
        if not len(limits):
            made[moves[prices[moves].argmin()]] = prices[moves].min() < 0
        elif not is_over():
            own = effects[np.ix_(limits, moves)], slack_m[limits]
            made[moves] = _solve(
                prices[moves], decisions[moves], shares[moves], *own, shortfall_price, is_over
            )
    return made


def _solve(
    prices: np.ndarray,
    decisions: np.ndarray,
    shares: np.ndarray,
    effects: np.ndarray,
    slack_m: np.ndarray,
    shortfall_price: float,
    is_over: Callable[[], bool],
) -> np.ndarray:
    highs = quiet_highs(**_OPTIONS, mip_abs_gap=_GAP * np.abs(prices) @ shares)
    whole = np.arange(len(prices), dtype=np.int32)
    add_columns(highs, prices, 1.0)
    add_columns(highs, np.full(len(slack_m), float(shortfall_price)), np.inf)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    one_each = csr_array(
        (np.ones(len(whole)), (np.unique(decisions, return_inverse=True)[1], whole))
    )
    rows = block_array(
        [[csr_array(effects), eye_array(len(slack_m))], [one_each, None]], format="csr"
    )
    lower = np.append(-slack_m, np.zeros(one_each.shape[0]))
    upper = np.append(np.full(len(slack_m), np.inf), np.ones(one_each.shape[0]))
    starts, columns = (one.astype(np.int32) for one in (rows.indptr[:-1], rows.indices))
    highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
    unmoved = np.append(np.zeros(len(whole)), (-slack_m).clip(min=0))
    highs.setSolution(len(unmoved), np.arange(len(unmoved), dtype=np.int32), unmoved)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(is_over()))
    highs.run()
    solution = highs.getSolution()
    return np.array(solution.col_value if solution.value_valid else unmoved)[: len(whole)] > 0.5
