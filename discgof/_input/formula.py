"""Formulas, through formulaic. Rows with missing values are left for the common rules."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._models import Count, CustomModel, Model, Ordered
from .._notes import Notes, quoted
from .._types import Data
from .cells import as_frame, read_column
from .covariates import check_levels


def as_table(data: Data) -> pd.DataFrame:
    data = as_frame(data)
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"a formula needs data=, a DataFrame, not {type(data).__name__}")
    return data


def named_column(table: pd.DataFrame, name: str, what: str) -> "pd.Series[Any]":
    matches = int(np.sum(table.columns == name))
    if matches == 0:
        raise ValueError(f"{what} names {name!r}, but data has only {quoted(list(table.columns))}")
    if matches > 1:
        raise ValueError(f"{what} names {name!r}, but data has {matches} columns of that name")
    return table[name]


def read_formula(
    formula: str, table: pd.DataFrame, model: Model, notes: Notes
) -> tuple[Model, Data, pd.DataFrame]:
    """The model, which `- 1` may change, the response and the covariates."""
    try:
        import formulaic
    except ImportError:
        raise ImportError("formulas need the formulaic package: pip install formulaic") from None
    left, tilde, right = formula.partition("~")
    if not (tilde and left.strip()) or "~" in right:
        raise ValueError(f"y is text, so it must be a formula such as 'y ~ x', not {formula!r}")

    response = left.strip().strip("`")
    if right.strip() == ".":
        right = " + ".join(f"`{name}`" for name in table.columns if name != response) or "1"
    try:
        terms = formulaic.Formula(right)
        if not all(hasattr(term, "factors") for term in terms):
            raise ValueError(f"the formula {formula!r} has several parts; only one is supported")
        clean, missing = _clean(table, right, terms, notes)
        matrix = terms.get_model_matrix(clean[~missing], na_action="ignore", context={})
        if response in table.columns or response.isidentifier():
            y: Data = named_column(table, response, "the formula")
        else:
            outcome = formulaic.Formula(f"0 + {left}")
            y = outcome.get_model_matrix(
                _clean(table, left, outcome, notes)[0], na_action="ignore", context={}
            )
            y = pd.DataFrame(y).set_axis(table.index)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"the formula {formula!r} cannot be evaluated: {error}") from None
    X = pd.DataFrame(matrix).set_axis(np.flatnonzero(~missing)).reindex(range(len(table)))
    X = X.set_axis(table.index)

    if "Intercept" not in X.columns:
        if isinstance(model, Count):
            model = replace(model, intercept=False)
        elif not isinstance(model, Ordered | CustomModel):
            raise ValueError(f"{type(model).__name__} always has a constant; remove the '- 1'")
    elif isinstance(model, Count) and not model.intercept:
        raise ValueError("the formula has a constant but the model has none; add '- 1' to it")
    elif not isinstance(model, CustomModel):
        X = X.drop(columns="Intercept")
    return model, y, X


def _clean(
    table: pd.DataFrame, text: str, terms: Any, notes: Notes
) -> tuple[pd.DataFrame, np.ndarray[Any, Any]]:
    """The columns that the formula uses, in plain dtypes, and the rows where one is missing.

    formulaic would code a missing level as the baseline, and numbers left as text as levels.
    """
    bare = {str(factor) for term in terms for factor in term.factors}
    columns = {}
    missing = np.zeros(len(table), bool)
    for name in dict.fromkeys(n for n in table.columns if isinstance(n, str) and n in text):
        if not _is_used(name, bare):
            continue
        cells, what = named_column(table, name, "the formula"), f"column {name!r} of data"
        direct = name in bare or f"`{name}`" in bare
        if not direct and cells.dtype.kind not in "biufO":
            columns[name] = cells.array  # such as dates, for an expression to take apart
            missing |= cells.isna().to_numpy()
            continue
        column = read_column(cells, what)
        gaps = np.isnan(column.values)
        missing |= gaps
        if column.levels is None:
            whole = np.all((column.values % 1 == 0) | gaps) and any(
                f.startswith(f"C({name}") for f in bare
            )
            values: Any = np.where(gaps, 0, column.values).astype(int) if whole else column.values
        else:
            used = check_levels(
                what, replace(column, declared=column.declared or not direct), notes
            )
            codes = np.where(gaps, -1, column.values).astype(int)
            values = pd.Categorical.from_codes(codes, pd.Index(column.levels), column.ordered)
            values = values.set_categories([column.levels[k] for k in used])
        columns[name] = values
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table))), missing


def _is_used(name: str, factors: set[str]) -> bool:
    word = re.compile(rf"(?<![\w.]){re.escape(name)}(?![\w(])")
    return any(word.search(factor) for factor in factors)
