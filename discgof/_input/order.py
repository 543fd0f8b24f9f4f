"""Signs that the rows are not in time order, or that X holds a lag of y."""

from typing import Any

import numpy as np
import pandas as pd

from .._types import Floats

_ENOUGH_ROWS = 8  # fewer are often in order by chance
_LAGS_SEARCHED = 12
_ROWS_SCREENED = 32


def disorder(y: Floats, index: "pd.Index[Any] | None") -> str | None:
    """Why row order may not be time, if there is a sign of it."""
    if index is not None and _holds_dates(index):
        if not index.is_monotonic_increasing:
            return "The date index is not increasing"
        if not index.is_unique:
            return "The date index repeats dates"
    steps = np.diff(y)
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(ups, downs) == 0 and len(y) >= _ENOUGH_ROWS:
        return "The rows are sorted by y"
    return None


def _holds_dates(index: "pd.Index[Any]") -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "period")


def lags_of_response(y: Floats, X: Floats) -> dict[int, int]:
    """For each row of X that is a function of an earlier y, that lag. NaN is passed over.

    A function of y_{t-j} repeats its value whenever y_{t-j} does. Large counts hardly ever
    repeat, so there it must be a straight line in y or in log(y + 1).
    """
    longest = min(_LAGS_SEARCHED, len(y) // 4)
    seen = np.flatnonzero(~np.isnan(y[: len(y) - longest]))
    if len(seen) < _ENOUGH_ROWS or len(X) == 0:
        return {}
    # A first look at a few rows, for all columns and lags at once.
    few = seen[:_ROWS_SCREENED]
    few = few[np.argsort(y[few], kind="stable")]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(X[:, few + np.arange(1, longest + 1)[:, None]])
    tied = np.diff(y[few]) == 0
    suspect = ~np.any(np.abs(steps[:, :, tied]) > 0, axis=2)
    if tied.sum() < 8:
        suspect &= ~(np.any(steps > 0, axis=2) & np.any(steps < 0, axis=2))

    found: dict[int, int] = {}
    for column, lag in zip(*np.nonzero(suspect), strict=True):
        x = X[column]
        if column not in found and _follows(x[lag + 1 :], y[: -lag - 1]) and not _follows(x, y):
            found[int(column)] = int(lag) + 1
    return found


def _follows(x: Floats, y: Floats) -> bool:
    # A few thousand rows around the first change in x are proof enough.
    changes = np.flatnonzero(np.nan_to_num(x[1:]) != np.nan_to_num(x[:-1]))
    if len(changes) == 0:
        return False
    start = max(0, int(changes[0]) - 1000)
    x, y = x[start : start + 5000], y[start : start + 5000]
    both = np.isfinite(x) & np.isfinite(y)
    x, y = x[both], y[both]
    values, first, group, sizes = np.unique(y, True, True, True)
    if len(values) < 2 or np.any(x != x[first][group]):
        return False
    levels = x[first] / (np.abs(x).max() or 1)
    if len(set(levels[sizes >= 3])) > 1:
        return True
    shapes = [values, np.log1p(values)] if values[0] >= 0 else [values]
    return len(set(levels)) > 3 and any(
        abs(np.corrcoef(levels, shape)[0, 1]) > 1 - 1e-9 for shape in shapes
    )
