"""X as named columns of numbers."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._jobs import memory
from .._notes import Notes, quoted
from .._types import Data, Floats
from .cells import Column, as_array, as_frame, read_column, refuse_numbers_as_text

# What pandas and polars call a column that had no header.
_UNNAMED = re.compile(r"(Unnamed: \d+)?")


@dataclass(frozen=True)
class Covariates:
    """`values` has one row for each covariate. It is a copy, and NaN marks what is missing."""

    values: Floats
    names: tuple[str, ...]


def read_covariates(X: Data, notes: Notes) -> Covariates:
    X = as_frame(X)
    if isinstance(X, Mapping):
        X = _from_mapping(X)
    elif isinstance(X, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        name = getattr(X, "name", None)
        X = pd.DataFrame({"x1" if name in (None, "") else name: pd.Series(X).array})
    elif not isinstance(X, pd.DataFrame):
        X = _from_array(X)
    n, p = X.shape
    memory.require(2.0 * n * p, f"X, with {n:,} rows and {p:,} columns,", "use a smaller sample")
    if isinstance(X, np.ndarray):
        return Covariates(np.array(X.T, float, order="C"), default_names(p))

    names = tuple(_name(label) for label in X.columns)
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in X.dtypes)
    if plain and not any(_UNNAMED.fullmatch(name) for name in names):
        return Covariates(np.array(X.to_numpy(float).T, order="C"), names)
    parts: list[tuple[str, Floats]] = []
    for name, (_, cells) in zip(names, X.items(), strict=True):
        if not (_UNNAMED.fullmatch(name) and _is_left_over(name, cells, notes)):
            parts += expand(name, read_column(cells, f"column {name!r} of X"), notes)
    values = np.array([part for _, part in parts], float).reshape(len(parts), n)
    return Covariates(values, tuple(name for name, _ in parts))


def default_names(count: int) -> tuple[str, ...]:
    return tuple(f"x{i + 1}" for i in range(count))


def _name(label: object) -> str:
    return ":".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _from_mapping(X: Mapping[Any, Any]) -> pd.DataFrame:
    indexes = [column.index for column in X.values() if isinstance(column, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError("the columns of X have different indexes; join them in one DataFrame")
    try:
        return pd.DataFrame(X)
    except ValueError as error:
        raise ValueError(f"X is a dict that does not make a table: {error}") from None


def _from_array(X: Data) -> Any:
    array = as_array(X, "X")
    if array.dtype.names is not None and array.ndim == 1:
        return pd.DataFrame(array)
    if array.ndim not in (1, 2):
        raise ValueError(f"X must have one row for each observation; its shape is {array.shape}")
    array = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind in "biuf":
        return array
    return pd.DataFrame(array, columns=default_names(array.shape[1]))


def _is_left_over(name: str, cells: "pd.Series[Any]", notes: Notes) -> bool:
    """A column without a header is a saved index or a trailing separator, never a covariate."""
    present = cells.dropna()
    counts_rows = present.dtype.kind in "iuf" and bool(
        np.all(np.diff(present.to_numpy(float)) >= 1) and (present % 1 == 0).all()
    )
    if len(present) and not counts_rows:
        raise ValueError(
            f"column {name!r} of X had no header; if it labels the rows, read the file with "
            "index_col=0, and otherwise give it a name"
        )
    reason = "only numbers the rows" if len(present) else "is empty"
    notes.add(f"Column {name!r} of X was dropped: it has no header and {reason}.")
    return True


def expand(name: str, column: Column, notes: Notes) -> list[tuple[str, Floats]]:
    """A numeric column as it is; levels as treatment dummies against the first."""
    if column.levels is None:
        return [(name, column.values)]
    used = check_levels(f"column {name!r} of X", column, notes)
    missing = np.where(np.isnan(column.values), np.nan, 0.0)
    if len(used) < 2:
        return [(name, missing + 1)]
    return [(f"{name}[T.{column.levels[k]}]", missing + (column.values == k)) for k in used[1:]]


def check_levels(what: str, column: Column, notes: Notes) -> list[int]:
    """The levels that occur, if they can stand as dummies."""
    levels = column.levels or ()
    refuse_numbers_as_text(column, what)
    present = column.values[~np.isnan(column.values)].astype(np.intp)
    tally = np.bincount(present, minlength=len(levels))
    used: list[int] = np.flatnonzero(tally).tolist()
    if len(used) > max(2, len(present) * (0.5 if len(used) > 20 else 0.8)):
        raise ValueError(
            f"{what} has {len(used):,} distinct values in {len(present):,} rows, such as "
            f"{levels[used[0]]!r}; it looks like a label, so drop it or make it the index"
        )
    memory.require(3.0 * len(used) * len(column.values), f"the dummies of {what}", "merge levels")
    if len(used) < len(levels):
        unused = [level for level, count in zip(levels, tally, strict=True) if count == 0]
        notes.add(f"Categories of {what} that never occur were dropped: {quoted(unused)}.")
    if not column.declared and (single := [levels[k] for k in used if tally[k] == 1]):
        notes.add(f"In {what}, these occur only once and may be typing errors: {quoted(single)}.")
    spelled: dict[str, object] = {}
    for k in used:
        first = spelled.setdefault(str(levels[k]).strip().casefold(), levels[k])
        if first is not levels[k]:
            notes.warn(
                f"In {what}, {first!r} and {levels[k]!r} differ only in case or spaces, and "
                "are taken as different categories."
            )
    return used


def distinct_names(names: Collection[str], reserved: Collection[str], notes: Notes) -> list[str]:
    """Names that repeat, or that the model uses, get a suffix."""
    taken, given, result = set(reserved), set(names), []
    for name in names:
        new, suffix = name, 0
        while new in taken or (suffix and new in given):
            suffix += 1
            new = f"{name}.{suffix}"
        if suffix:
            notes.add(f"The name {name!r} was already in use, so that column is called {new!r}.")
        taken.add(new)
        result.append(new)
    return result
