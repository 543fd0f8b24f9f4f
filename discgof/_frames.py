"""The arrays of results, and the indexes of their Series and DataFrames."""

from collections.abc import Iterable
from functools import lru_cache
from threading import get_ident

import pandas as pd

from ._types import Floats


def read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def row_index(rows: Iterable[tuple[str, ...]], names: Iterable[str] = ("test", "norm")) -> pd.Index:
    return _row_index(tuple(rows), tuple(names), get_ident()).view()


def labelled(names: Iterable[str]) -> pd.Index:
    index: pd.Index = _labelled(tuple(names), get_ident()).view()
    return index


# Making an index of text takes longer than a small fit. A view of a cached one does not.
# Views share a table that pandas fills at the first lookup, so each thread has its own.
@lru_cache(64)
def _labelled(names: tuple[str, ...], thread: int) -> pd.Index:
    return pd.Index(list(names))


@lru_cache(64)
def _row_index(
    rows: tuple[tuple[str, ...], ...], names: tuple[str, ...], thread: int
) -> pd.MultiIndex:
    """Levels in order of appearance, so that looking a row up needs no sorting."""
    levels = [
        {label: i for i, label in enumerate(dict.fromkeys(c))} for c in zip(*rows, strict=True)
    ]
    codes = [[level[row[i]] for row in rows] for i, level in enumerate(levels)]
    return pd.MultiIndex([list(level) for level in levels], codes, names=names)
