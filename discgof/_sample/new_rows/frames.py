"""The caller's new rows as DataFrames, whose columns have the names that the fit knows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._containers import as_array, as_frame, column_name, default_names, distinct, matrices
from ..._notes import Notes, counted, quoted
from ..._terms import Home, Table
from ..._types import Data, Floats
from ..formula import as_table
from ..sample import Sample
from .table import NewTable

_SAME = 1e-9  # the relative difference that rounding may leave between two evaluations


def as_rows(data: Data) -> pd.DataFrame:
    """A dict of single values is one row."""
    if isinstance(data, Mapping) and all(np.ndim(value) == 0 for value in data.values()):
        data = {name: [value] for name, value in data.items()}
    return as_table(data)


def as_columns(value: Data, home: Home, fitted: Sample) -> pd.DataFrame:
    """A table's columns are found by name, and an array's by position."""
    container, names = fitted.origin.container(home), fitted.equations[home].sources
    taken, table = container.positional or container.taken or names, as_frame(value)
    if home is not Home.MEAN and not names and container.kind == "none":
        raise TypeError(f"the fit has no {home}; leave it out")
    if isinstance(table, pd.Series) and column_name(table.name) in (*taken, *container.original):
        table = table.to_frame()
    if isinstance(table, pd.DataFrame | Mapping):
        table, is_numbered = as_rows(table), taken == default_names(len(taken), home)
        if table.shape[1] and names and is_numbered and not set(table.columns) & set(taken):
            raise ValueError(
                f"the fit had {home} as an array, so it cannot tell these columns by their names; "
                f"pass {home}.to_numpy(), with the columns in the fit's order"
            )
        own = distinct(tuple(table.columns))
        return table.set_axis(list(own), axis=1) if set(own) <= set(taken) else table
    if hasattr(table, "tocsr"):
        table = pd.DataFrame(table.toarray())
    else:
        cells = table.to_frame() if isinstance(table, pd.Series) else as_array(table, home)
        if cells.ndim not in (1, 2):
            raise ValueError(
                f"{home} must have one row for each prediction; its shape is {cells.shape}"
            )
        table = pd.DataFrame(cells)
    options = {taken, container.taken, container.original or taken}
    if len(suited := [option for option in options if len(option) == table.shape[1]]) > 1:
        raise ValueError(
            f"a repair replaced columns of {home}, so an array has two readings; pass a DataFrame "
            f"with the names {quoted(taken)}, or with those that {home} had before"
        )
    if not suited:
        raise ValueError(
            f"{home} has {counted(table.shape[1], 'column')}, but the fit had {len(taken)}: "
            f"{quoted(taken)}. A single row has the shape (1, {len(taken)})"
        )
    return table.set_axis(list(suited[0]), axis=1)


def is_foreign_data(fitted: Sample, X: Data) -> bool:
    """Whether X holds the variables of a statsmodels formula, rather than the columns it makes."""
    foreign, table = fitted.origin.foreign, as_frame(X)
    if foreign is None or not hasattr(table, "keys"):
        return False
    variables, given = {key.name for key in foreign.variables}, set(table.keys())
    theirs = set(fitted.origin.container(Home.MEAN).positional) & set(fitted.names)
    return bool(theirs - given - variables and variables & given - set(fitted.names))


def foreign_columns(fitted: Sample, data: pd.DataFrame) -> pd.DataFrame:
    """statsmodels names and codes its columns in its own way, so ours are mapped onto them."""
    foreign, X = fitted.origin.foreign, fitted.equations[Home.MEAN]
    assert foreign is not None and foreign.formula is not None
    text, old = foreign.formula.parts.right, Table(foreign)
    remedy = f"pass X with the columns that statsmodels makes of it: {quoted(fitted.names)}"
    rows = np.delete(np.arange(foreign.length), foreign.formula.unanswered)[fitted.positions]
    try:
        ours = _all_columns(old, text)[:, rows]
    except ValueError as error:
        raise ValueError(f"{error}; {remedy}") from None
    own = fitted.origin.container(Home.MEAN).positional
    known = {key.name: v.values[fitted.positions] for key, v in fitted.terms.variables.items()}
    known |= dict(zip(X.sources, matrices.dense(X.values), strict=True))
    names = [name for name in own if name in known]
    theirs = np.reshape([known[name] for name in names], (len(names), len(rows)))
    size = np.abs(ours).max(axis=1, keepdims=True).clip(1e-300)
    mapping = np.linalg.lstsq((ours / size).T, theirs.T, rcond=None)[0].T / size.T
    if np.any(np.abs(mapping @ ours - theirs).max(axis=1) > _SAME * np.abs(theirs).max(axis=1)):
        raise ValueError(f"statsmodels read the formula {text!r} in another way; {remedy}")
    new = NewTable(replace(fitted, terms=foreign), {Home.DATA: data}, data.index, {}, Notes())
    columns = pd.DataFrame((mapping @ _all_columns(new, text)).T, data.index, names)
    return pd.concat([columns, data.loc[:, ~data.columns.isin(names)]], axis=1)


def _all_columns(table: Table, text: str) -> Floats:
    found = table.evaluate(text).covariates(False)
    return np.where(found.complete, matrices.dense(found.values), np.nan)
