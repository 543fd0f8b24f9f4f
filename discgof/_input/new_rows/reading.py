"""From the arguments of `Fit.predict` to checked rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._models.base import Model
from ..._notes import Notes
from ..._types import Data, Mask
from ..cells import one_column, pandas_index
from ..model_frame import DataArguments, RowSource, check_keywords, pair_rows, read_model_frame
from ..row_order import looks_back
from ..sample import Sample
from .formulas import from_data, is_foreign_data
from .groupings import NewGroups
from .tables import from_tables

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
    if given.X is not None and given.data is not None:
        raise TypeError("pass the new rows as X or as data, not both")
    has_formula = fitted.origin is not None and bool(fitted.origin.formula)
    is_data = given.X is not None and (has_formula or is_foreign_data(fitted, given.X))
    if given.data is not None or is_data:
        given, sources = from_data(fitted, given, notes)
    elif has_formula and fitted.names:
        raise TypeError("the fit has a formula; pass the new rows as data=, a DataFrame")
    else:
        given, sources = from_tables(fitted, given, notes)
    mixed, groups = fitted.random if fitted.is_mixed and model._effects else None, None
    if mixed is not None:
        groups = given.groups
        if not isinstance(groups, NewGroups):
            groups = NewGroups.from_keyword(mixed, groups, given.X)
        given, sources = replace(given, groups=groups.units), sources + groups.sources
    given = _with_defaults(model, fitted, given)

    stated, index = given.stated(), next((i for _, _, i in sources if i is not None), None)
    places = {name: _column(stated[name], name, index) for name in _PLACES if name in stated}
    sources += [(name, len(cells), pandas_index(stated[name])) for name, cells in places.items()]
    sources += [] if nobs is None else [("nobs", nobs, None)]
    partner: RowSource | None = (sources[0][0], *pair_rows(sources)) if sources else None
    for name in ("offset", "exposure"):  # one number serves all rows
        if partner is not None and isinstance(stated.get(name), Real):
            given = replace(given, **{name: np.full(partner[1], stated[name])})
    table = read_model_frame(None, replace(given, groups=None, time=None), notes, partner)

    missing = [*table.gaps().values(), *(cells.isna().to_numpy() for cells in places.values())]
    missing += [] if groups is None else [groups.missing]
    sizes = [table.numbers[name] == 0 for name in ("exposure", "trials") if name in table.numbers]
    complete = ~np.any([np.zeros(table.n, bool), *missing], axis=0)
    empty = complete & np.any([np.zeros(table.n, bool), *sizes], axis=0)
    if not (keep := complete & ~empty).any():
        message = "every new row has a missing value, or an exposure or trials of 0"
        if has_formula and fitted.origin and looks_back(str(fitted.origin.formula)):
            message += ". The formula's lags look back within the new rows: add the rows before"
        raise ValueError(message)
    sample = table.sample(np.full(table.n, float(model._least_count)), keep)
    if mixed is not None and groups is not None:
        sample = replace(sample, random=groups.terms(mixed).take(sample.positions))
    labels = pd.RangeIndex(table.n) if table.index is None else table.index
    return NewRows(labels, replace(sample, labels=fitted.labels, times=None), empty, places)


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
    if fitted.origin is not None and not fitted.origin.formula.get("offsets"):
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
