"""Helpers for passing linear and integer programmes to HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

Range = tuple[np.ndarray, np.ndarray]  # lowest and highest


def quiet_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def set_model(
    highs: highspy.Highs,
    costs: np.ndarray,
    matrix: csc_array,
    columns: Range,
    rows: Range,
    is_integer: bool = False,
) -> None:
    """Minimise ``costs @ x`` with x within `columns` and ``matrix @ x`` within `rows`."""
    sizes = len(costs), matrix.shape[0], matrix.nnz
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    kinds = np.full(len(costs), is_integer, np.int32)
    highs.passModel(*sizes, *form, costs, *columns, *rows, *entries, kinds)


def add_columns(highs: highspy.Highs, prices: np.ndarray, most: float) -> None:
    """Add variables between 0 and `most` that are in no row yet."""
    count, none = len(prices), np.zeros(0, np.int32)
    bounds = np.zeros(count), np.full(count, most)
    highs.addCols(count, prices, *bounds, 0, none, none, np.zeros(0))
