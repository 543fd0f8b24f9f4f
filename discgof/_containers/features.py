"""X for an estimator that reads it for itself, and what the checks can make of such an X."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Notes, quoted
from .._types import Data, Places
from . import matrices
from .cells import as_frame, library_of
from .container import Container
from .tables import Covariates, read_covariates


@dataclass(frozen=True, eq=False)
class Features:
    """A copy of X in the caller's own container, with all the caller's rows."""

    table: Any

    @classmethod
    def of(cls, X: Data) -> "Features":
        """Only forms that no estimator takes are changed: a dict, and a column of numbers."""
        if isinstance(X, Covariates):
            X = X.values.T
        elif isinstance(X, Mapping):
            X = pd.DataFrame(X)
        elif isinstance(X, pd.Series):
            X = X.to_frame() if pd.api.types.is_numeric_dtype(X) else X
        elif not hasattr(X, "columns") and not hasattr(X, "tocsr") and _is_numeric_column(X):
            X = np.asarray(X)[:, None]
        features = cls(X.tocsr() if hasattr(X, "tocsr") else X)
        return cls(features.take(np.arange(features.n)))

    @property
    def n(self) -> int:
        return int(self.table.shape[0]) if hasattr(self.table, "shape") else len(self.table)

    @property
    def names(self) -> list[Any] | None:
        """Of the columns, if it is a table."""
        if library_of(self.table) == "pyarrow":
            return list(self.table.column_names)
        return list(self.table.columns) if hasattr(self.table, "columns") else None

    def with_cells(self, column: int, rows: Places, cells: Any) -> "Features":
        """With other values in these rows of the column at this place."""
        table = self.table.toarray() if hasattr(self.table, "tocsr") else self.table
        if self.names is None:
            table = np.array(table, float if np.asarray(table).dtype.kind in "biuf" else object)
            table.reshape(len(table), -1)[rows, column] = cells
            return Features(type(self.table)(table) if hasattr(self.table, "tocsr") else table)
        name = self.names[column]
        values = np.array(table[name], cells.dtype)
        values[rows] = cells
        if library_of(table) == "pyarrow":
            return Features(table.set_column(column, name, [values]))
        if library_of(table) == "polars":
            return Features(
                table.clone().replace_column(column, type(table[name])(name, values.tolist()))
            )
        table = table.copy()
        table[name] = pd.Series(
            values, table.index, table[name].dtype if values.dtype == object else None
        )
        return Features(table)

    def take(self, rows: Places) -> Any:
        """A copy of these rows, which the estimator is free to change."""
        if library_of(self.table) in ("pandas", "pyarrow"):
            return self.table.take(rows)
        if isinstance(self.table, list | tuple):
            return [self.table[row] for row in rows]
        if isinstance(self.table, np.ndarray):
            return self.table.take(rows, axis=0)  # several times as fast as indexing
        return self.table[rows]


def _is_numeric_column(X: Data) -> bool:
    if isinstance(X, list | tuple):
        return len(X) > 0 and isinstance(X[0], int | float | np.number)
    return np.ndim(X) == 1 and np.asarray(X).dtype.kind in "biuf"


def covariates_to_check(X: Data, notes: Notes) -> Covariates:
    """The columns that can be read as numbers or levels, for `diagnose` to look along.

    What a missing value means is the estimator's affair, so it costs no row. Here it stands at
    its column's median.
    """
    if X is None:
        raise TypeError("a Learner needs X, the estimator's features")
    if isinstance(X, Covariates):  # from a formula, which drops incomplete rows
        return X
    read = _readable(X) or _readable_columns(X, notes)
    if not read.gaps:
        return read
    values = np.array(matrices.dense(read.values))
    for column in values:
        missing = np.isnan(column)
        column[missing] = 0 if missing.all() else np.median(column[~missing])
    return replace(read, values=matrices.settled(values), gaps={})


def _readable(X: Data) -> Covariates | None:
    try:
        return read_covariates(X, Notes(quiet=True))
    except (TypeError, ValueError):
        return None


def _readable_columns(X: Data, notes: Notes) -> Covariates:
    table, read = as_frame(X), None
    if isinstance(table, Mapping):
        table = pd.DataFrame(table)
    if isinstance(table, pd.DataFrame):
        kept = [name for name in table if _readable(table[[name]])]
        read = _readable(select_columns(X, kept)) if kept else None
    if read is None:
        notes.add("X reaches the estimator, but holds nothing that a check could look along.")
        return Covariates(np.empty((0, Features.of(X).n)), (), container=Container("array"))
    others = [name for name in table if name not in kept]
    notes.add(
        f"These columns reach the estimator, but no check looks along them: {quoted(others)}."
    )
    taken = tuple(map(str, table))
    return replace(read, container=replace(read.container, taken=taken))


def select_columns(X: Data, names: list[Any]) -> Data:
    """In the same kind of container."""
    if isinstance(X, Mapping):
        return {name: X[name] for name in names}
    return X.select(names) if library_of(X) == "pyarrow" else X[names]
