"""The coordinates of xarray objects, as labels of rows."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from .._types import Data
from .cells import library_of, pandas_index


def coordinates(data: Data, axis: int = 0) -> "pd.Index[Any] | None":
    """Those of a DataArray along this axis, if it has any."""
    if library_of(data) != "xarray" or not hasattr(data, "ndim") or data.ndim <= axis:
        return None
    index: pd.Index[Any] | None = data.indexes.get(data.dims[axis])
    return index


def different_indexes(first: str, second: str) -> ValueError:
    return ValueError(
        f"{first} and {second} have different pandas indexes; align them first, or pass "
        f"{second}.to_numpy() to pair the rows by position"
    )


def check_coordinates(arguments: Mapping[str, Data]) -> None:
    """Refuse coordinates that put the labels of another argument in other rows."""
    labels = {name: coordinates(data) for name, data in arguments.items()}
    if all(index is None for index in labels.values()):
        return
    labels |= {name: pandas_index(arguments[name]) for name in labels if labels[name] is None}
    for (first, one), (second, other) in combinations(labels.items(), 2):
        if one is not None and other is not None and _disagree(one, other):
            raise different_indexes(first, second)


def _disagree(one: "pd.Index[Any]", other: "pd.Index[Any]") -> bool:
    if len(one) != len(other) or one.equals(other):
        return False
    shared = set(one).intersection(other)
    if _only_counts(one) or _only_counts(other):  # as samplers number rows that have no labels
        return len(shared) == len(one)
    return bool(shared)


def _only_counts(index: "pd.Index[Any]") -> bool:
    return any(index.equals(pd.RangeIndex(first, first + len(index))) for first in (0, 1))
