"""From the arguments of `Fit.predict` to checked rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._containers import as_frame, matrices, one_column, pandas_index, read_numbers
from ..._jobs import memory
from ..._models.base import Model
from ..._notes import Notes, quoted
from ..._terms import EQUATIONS, Column, Formula, Home, build
from ..._terms.formulas import WrittenTerm, columns_in, inside, looks_back
from ..._types import Data, Floats, Mask
from ..formula import named_keywords, read_left
from ..model_frame import DataArguments, RowSource, check_keywords, pair_rows, read_model_frame
from ..sample import Sample
from .frames import as_columns, as_rows, foreign_columns, is_foreign_data
from .groupings import NewGroups, labels_in_data, labels_in_keyword, slopes_in
from .table import NewTable

_PLACES = ("groups", "time")


@dataclass(frozen=True)
class NewRows:
    """The rows that can be predicted, in the caller's order, and what became of the others."""

    index: "pd.Index[Any]"  # of all rows
    sample: Sample  # its y is a placeholder, and its positions are among all rows
    empty: Mask  # among all rows: the count must be 0, for want of exposure or of trials
    places: dict[str, "pd.Series[Any]"]  # `groups` and `time`, for all rows


def read_new_rows(
    model: Model, fitted: Sample, given: DataArguments, nobs: int | None, notes: Notes
) -> NewRows:
    if nobs is not None:
        memory.require(20.0 * nobs, f"predicting {nobs:,} rows", "lower nobs")
    formula = fitted.terms.formula
    given, data, sources = _with_data(fitted, given)
    stated = given.stated()
    tables = {home: as_columns(stated[home], home, fitted) for home in EQUATIONS if home in stated}
    sources += [(home.value, len(tables[home]), pandas_index(stated[home])) for home in tables]
    tables |= {Home.DATA: data} if formula is not None and data is not None else {}

    mixed = fitted.random if fitted.is_mixed and model._effects else None
    labels = {} if data is None or formula is None else _labels_by_formula(fitted, data, given)
    if mixed is not None and not labels:
        labels = labels_in_keyword(mixed, given.groups)
        sources += [("groups", len(cells), pandas_index(given.groups)) for cells in labels.values()]
        given = replace(given, groups=next(iter(labels.values())).to_numpy())
    elif labels and given.groups is None and fitted.random is not None:
        units = fitted.random.terms[0].grouping if fitted.random.exact else fitted.random.units
        given = replace(given, groups=labels.get(units.name))

    stated, index = given.stated(), next((i for _, _, i in sources if i is not None), None)
    places = {name: _column(stated[name], name, index) for name in _PLACES if name in stated}
    sources += [(name, len(cells), pandas_index(stated[name])) for name, cells in places.items()]
    sources += [] if nobs is None else [("nobs", nobs, None)]
    sources += _other_sources(stated)
    _require_rows(fitted, sources, data)
    n, index = pair_rows(sources)
    for name in ("offset", "exposure"):  # one number serves all rows
        if isinstance(stated.get(name), Real):
            given = replace(given, **{name: np.full(n, stated[name])})

    variables = NewTable(
        fitted, tables, pd.RangeIndex(n) if index is None else index, places, notes
    )
    given = _with_defaults(model, fitted, _with_columns(variables, fitted, given))
    groups = None
    if mixed is not None:
        unlabelled = {grouping.name for grouping in mixed.groupings} - set(labels)
        labels |= {name: Column(name).cells(variables) for name in unlabelled}
        groups = NewGroups(labels, slopes_in(variables, fitted))
    table = read_model_frame(
        None, replace(given, groups=None, time=None), notes, (sources[0][0], n, index)
    )

    missing = [*table.gaps().values(), *(cells.isna().to_numpy() for cells in places.values())]
    missing += [] if groups is None else [groups.missing]
    sizes = [table.numbers[name] == 0 for name in ("exposure", "trials") if name in table.numbers]
    complete = ~np.any([np.zeros(table.n, bool), *missing], axis=0)
    empty = complete & np.any([np.zeros(table.n, bool), *sizes], axis=0)
    if not (keep := complete & ~empty).any():
        message = "every new row has a missing value, or an exposure or trials of 0"
        if formula is not None and looks_back(str(formula.parts)):
            message += ". The formula's lags look back within the new rows: add the rows before"
        raise ValueError(message)
    sample = table.sample(np.full(table.n, float(model._least_count)), keep)
    if mixed is not None and groups is not None:
        sample = replace(sample, random=groups.terms(mixed).take(sample.positions))
    sample = replace(sample, labels=fitted.labels, times=None)
    return NewRows(variables.index, sample, empty, places)


def _with_data(
    fitted: Sample, given: DataArguments
) -> tuple[DataArguments, pd.DataFrame | None, list[RowSource]]:
    """The arguments with the columns that they name in `data`. X may stand in its place."""
    formula, foreign = fitted.terms.formula, fitted.origin.foreign
    if given.X is not None and given.data is not None:
        raise TypeError("pass the new rows as X or as data, not both")
    if given.data is None:
        if given.X is None or not (formula or is_foreign_data(fitted, given.X)):
            return given, None, []
        if not hasattr(as_frame(given.X), "keys"):
            raise TypeError("the fit has a formula; pass the new rows as data=, a DataFrame")
        given = replace(given, X=None, data=given.X)
    if formula is None and foreign is None:
        if fitted.origin.container(Home.MEAN).kind != "unknown":
            raise TypeError("data= is for a fit that has a formula; pass the new rows as X")
        raise TypeError(
            "this fit was stored by an earlier release, which did not keep a formula's levels, "
            f"knots and centres; fit it again, or pass X as a DataFrame of {quoted(fitted.names)}"
        )
    if isinstance(given.data, pd.Series):
        raise TypeError("data must be a DataFrame; for one row, pass data.iloc[[0]]")
    data, index = as_rows(given.data), pandas_index(given.data)
    stated = replace(given, data=None).stated()
    if formula is None:
        found = named_keywords(data, stated)[0] | {"X": foreign_columns(fitted, data)}
    else:
        found = _named_by(formula, data, stated)
    source = "data", len(data), None if index is None else data.index
    return replace(given, data=None, **found), data, [source]


def _named_by(formula: Formula, data: pd.DataFrame, stated: dict[str, Data]) -> dict[str, Data]:
    for home in (home for home in EQUATIONS if home in stated and formula.text(home)):
        raise TypeError(f"the formula already states {home}; leave out {home}=")
    # Units and periods matter only to some models, which ask for them later.
    idle = {"weights"} | {k for k in _PLACES if not _has(data, formula.named.get(k))}
    named = {keyword: name for keyword, name in formula.named.items() if keyword not in idle}
    found, left = named_keywords(data, named | stated)[0], formula.parts.left
    counts = set(columns_in(left, formula.columns))
    if inside(left, "cbind") and "trials" not in stated and counts <= set(data):
        found["trials"] = read_left(left, data, Notes(quiet=True))["trials"]
    return found


def _has(table: pd.DataFrame, name: object) -> bool:
    if isinstance(name, list | tuple):
        return all(_has(table, one) for one in name)
    return isinstance(name, str) and (name in table or name in table.index.names)


def _labels_by_formula(
    fitted: Sample, data: pd.DataFrame, given: DataArguments
) -> dict[str, "pd.Series[Any]"]:
    """Those of a grouping that a repair has defined are left to be computed."""
    formula, random = fitted.terms.formula, fitted.random
    if formula is None or random is None or (random.exact and given.groups is not None):
        return {}
    return {
        ":".join(names): labels_in_data(names, data)
        for term in map(WrittenTerm.parse, formula.parts.random)
        for names in term.groupings
        if names[0] in data or Column(names[0]) not in fitted.terms.defined or random.exact
    }


def _other_sources(stated: dict[str, Data]) -> list[RowSource]:
    names = (name for name in ("offset", "exposure", "trials") if np.ndim(stated.get(name, 0)) > 0)
    return [(name, len(stated[name]), pandas_index(stated[name])) for name in names]


def _require_rows(fitted: Sample, sources: list[RowSource], data: pd.DataFrame | None) -> None:
    terms = fitted.terms
    if data is None and terms.formula is not None and terms.variables and fitted.names:
        raise TypeError("the fit has a formula; pass the new rows as data=, a DataFrame")
    if not sources and fitted.names:
        raise TypeError(f"the fit has X; pass X for the new rows: {quoted(fitted.names)}")
    if not sources:
        raise TypeError("nobs is required when there is no X")


def _with_columns(table: NewTable, fitted: Sample, given: DataArguments) -> DataArguments:
    """With the fit's own columns of each equation, and with the formula's offsets."""
    formula = table.terms.formula
    offsets = [_evaluated(text, table) for text in (formula.parts.offsets if formula else ())]
    offsets += [] if given.offset is None else [read_numbers(given.offset, "offset")]
    found: dict[str, Data] = {"offset": np.sum(offsets, axis=0)} if offsets else {}
    if given.exposure is not None:
        exposure = read_numbers(given.exposure, "exposure")
        offsets.append(np.log(np.where(exposure <= 0, 1, exposure)))  # such rows are not predicted
    table.offsets = offsets
    for home, equation in fitted.equations.items():
        found[home] = None
        if equation:
            found[home] = replace(build(home, equation.sources, table), names=equation.names)
            table.warn_of_lost_levels(home)
    table.warn_beyond_smooths()
    return replace(given, **found)


def _evaluated(expression: str, table: NewTable) -> Floats:
    found = table.evaluate(f"0 + I({expression})").covariates(False)
    return np.where(found.complete, matrices.row(found.values, 0), np.nan)


def _column(value: Data, what: str, index: "pd.Index[Any] | None") -> "pd.Series[Any]":
    if isinstance(value, Mapping) and len(value) == 1:
        (value,) = value.values()
    if not isinstance(value, str):
        return pd.Series(one_column(value, what)).reset_index(drop=True)
    if index is None or value not in index.names:
        raise TypeError(f"{what} is the name {value!r}, which needs data=; pass the column itself")
    return pd.Series(index.get_level_values(value))


def _with_defaults(model: Model, fitted: Sample, given: DataArguments) -> DataArguments:
    """Refuse to predict without a keyword that the fit had, unless it has only one value."""
    if fitted.trials is not None and given.trials is None:
        if np.ptp(fitted.trials) > 0:
            raise TypeError("the fit has trials; pass trials= for the new rows, or trials=1")
        given = replace(given, trials=fitted.trials[0])
    stated = set(given.stated())
    if not (fitted.terms.formula and fitted.terms.formula.parts.offsets):
        for name in ("offset", "exposure"):
            if name in fitted.origin.keywords and name not in stated:
                raise TypeError(f"the fit has an {name}; pass {name}= for the new rows")
    if fitted.offset is not None and not stated & {"offset", "exposure"}:
        raise TypeError("the fit has an offset or an exposure; pass it for the new rows too")
    is_dynamic = model._longest_lag > 0
    if (model._effects or is_dynamic) and fitted.timeline.grouped and "groups" not in stated:
        raise TypeError("the fit has groups; pass groups= for the new rows")
    if is_dynamic and "groups" in stated and not fitted.timeline.grouped:
        raise TypeError("the fit has one series, which the new rows continue; leave out groups")
    check_keywords(model, stated)
    return given
