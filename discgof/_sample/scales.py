"""A column of numbers on a standard scale, or in bins."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import Bins, Floats

_ROUNDING = 1e-14


def standardised(x: Floats) -> Floats:
    """With mean 0 and variance 1, or all zero if there is only rounding to scale up."""
    x = x / (np.abs(x).max() or 1)
    x -= x.mean()
    spread = np.sqrt(x @ x / len(x))
    return np.asarray(x / spread) if spread > _ROUNDING else 0 * x


def bins_along(x: ArrayLike, count: int) -> Bins:
    """Of about equal size, by the middle rank of each value."""
    _, back, sizes = np.unique(x, return_inverse=True, return_counts=True)
    middle = (np.cumsum(sizes) - sizes / 2) * (count / len(back))
    bins = np.unique(middle.astype(np.int32), return_inverse=True)[1]
    return np.asarray(bins.astype(np.int32)[back])


def rows_along(x: Floats, count: int) -> list[int]:
    """At most so many rows with distinct values, in order: spread over its ranks and its range."""
    values, rows, sizes = np.unique(x, return_index=True, return_counts=True)
    if len(values) > count:
        places = (np.cumsum(sizes) - sizes[0]) / (len(x) - sizes[0]) + (
            values - values[0]
        ) / np.ptp(x)
        rows = rows[np.unique(np.searchsorted(places, np.linspace(0, places[-1], count)))]
    return [int(row) for row in rows]


def ends_of(x: Floats) -> list[int]:
    """A row with a low value and one with a high value: the quartiles, unless those are equal."""
    order = np.argsort(x, kind="stable")
    rows = order[[len(x) // 4, -1 - len(x) // 4]]
    return [int(row) for row in (rows if np.ptp(x[rows]) else order[[0, -1]])]
