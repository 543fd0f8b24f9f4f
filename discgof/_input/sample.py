"""The checked sample: rows that pair up, are complete, and suit the model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._models import CustomModel, Model, Ordered, is_additive, longest_lag, model_lags
from .._notes import FitFailure, Notes, counted, quoted
from .._stored import Stored
from .._types import Data, Floats, Mask
from .cells import name_rows, numeric, pandas_index, read_numbers, read_vector
from .covariates import Covariates, read_covariates
from .order import lags_of_response
from .response import check_whole, rank_categories


@dataclass(frozen=True, eq=False)
class Sample(Stored):
    """Every array includes the rows that a dynamic ordered model takes as starting values."""

    y: Floats  # counts, or category codes from 0
    X: Floats  # one row for each covariate
    names: tuple[str, ...]
    offset: Floats | None  # with the log of any exposure
    labels: tuple[str, ...]  # of the categories
    response: str = "y"
    index: "pd.Index[Any] | None" = None  # None if the rows are just 0, 1, 2, ...

    def keeping(self, columns: Sequence[int]) -> "Sample":
        if len(columns) == len(self.names):
            return self
        return replace(self, X=self.X[list(columns)], names=tuple(self.names[i] for i in columns))


@dataclass(frozen=True)
class Regressors:
    """X, offset and exposure, read and paired but not yet checked for missing values."""

    covariates: Covariates
    extras: dict[str, Floats]
    index: "pd.Index[Any] | None"

    @property
    def n(self) -> int:
        return int(self.covariates.values.shape[1])

    def rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def columns(self) -> list[tuple[str, Floats]]:
        names = [f"column {name!r} of X" for name in self.covariates.names]
        return [*zip(names, self.covariates.values, strict=True), *self.extras.items()]

    def offset(self, keep: Mask | slice) -> Floats | None:
        parts = [np.log(v[keep]) if k == "exposure" else v[keep] for k, v in self.extras.items()]
        return np.sum(parts, axis=0) if parts else None


def read_regressors(
    model: Model,
    X: Data,
    offset: Data,
    exposure: Data,
    notes: Notes,
    partner: tuple[str, int, "pd.Index[Any] | None"] | None,
) -> Regressors:
    """`partner` is the name, length and index of what the rows must pair with."""
    given = {"offset": offset, "exposure": exposure}
    extras = {k: read_numbers(v, k) for k, v in given.items() if v is not None}
    _check_extras(model, extras)
    covariates = None if X is None else read_covariates(X, notes)
    parts = [] if partner is None else [partner]
    if covariates is not None:
        parts.append(("X", covariates.values.shape[1], pandas_index(X)))
    parts += [(name, len(values), pandas_index(given[name])) for name, values in extras.items()]
    if not parts:
        raise TypeError("nobs is required when there is no X")
    n, index = pair_rows(parts)
    regressors = Regressors(covariates or Covariates(np.empty((0, n)), ()), extras, index)
    _check_values(model, regressors)
    return regressors


def check_against(model: Model, sample: Sample) -> None:
    """Refuse covariates or an offset that were read for another model, and do not suit this."""
    extras = {} if sample.offset is None else {"offset": sample.offset}
    _check_extras(model, extras)
    _check_values(model, Regressors(Covariates(sample.X, sample.names), extras, sample.index))


def _check_values(model: Model, regressors: Regressors) -> None:
    for what, values in regressors.columns():
        _refuse(np.isinf(values), regressors, f"{what} is infinite in {{}}; correct or drop them")
        if what == "exposure":
            _refuse(values < 0, regressors, "exposure is negative in {}")
        elif is_additive(model):
            _refuse(
                values < 0,
                regressors,
                f"{what} is negative in {{}}, which the identity link does not allow; "
                "shift it, or use Ingarch(link='log')",
            )


def _check_extras(model: Model, extras: dict[str, Floats]) -> None:
    for name in extras:
        if isinstance(model, CustomModel):
            raise ValueError(f"a CustomModel takes no {name}; pass it as a column of X")
        if is_additive(model):
            raise ValueError(f"{name} needs a log link; use Ingarch(link='log')")
    if "exposure" in extras and isinstance(model, Ordered):
        raise ValueError("exposure is for count models; an ordered model takes an offset")


def pair_rows(
    parts: list[tuple[str, int, "pd.Index[Any] | None"]],
) -> tuple[int, "pd.Index[Any] | None"]:
    first, n, _ = parts[0]
    owner, index = next(((name, i) for name, _, i in parts if i is not None), (None, None))
    for name, length, other in parts:
        if length != n:
            raise ValueError(f"{first} and {name} differ in length: {n:,} and {length:,} rows")
        if index is not None and other is not None and not index.equals(other):
            raise ValueError(
                f"{owner} and {name} have different pandas indexes; align them first, or pass "
                f"{name}.to_numpy() to pair the rows by position"
            )
    if n == 0:
        raise ValueError(f"{first} has no rows")
    return n, index


def _refuse(chosen: Mask, regressors: Regressors, message: str) -> None:
    if chosen.any():
        before, _, after = message.rpartition("{}")
        raise ValueError(before + regressors.rows(chosen) + after)


def complete_offset(regressors: Regressors) -> Floats | None:
    """The offset of rows that are to be simulated, none of which can be left out."""
    for what, values in regressors.columns():
        _refuse(np.isnan(values), regressors, f"{what} is missing in {{}}; drop or fill them")
        if what == "exposure":
            _refuse(values == 0, regressors, "exposure is 0 in {}; drop them")
    return regressors.offset(slice(None))


def check_sample(
    model: Model,
    y: Data,
    X: Data,
    offset: Data,
    exposure: Data,
    notes: Notes,
    categories: Callable[[Sequence[str]], Sequence[str] | int] | None = None,
) -> Sample:
    """From the names of the covariates, `categories` tells those that known parameters imply."""
    column, response = read_vector(y, "y")
    values = column.values if isinstance(model, Ordered) else numeric(column, "y")
    partner = ("y", len(values), pandas_index(y))
    regressors = read_regressors(model, X, offset, exposure, notes, partner)
    _refuse(np.isinf(values), regressors, "y is infinite in {}; correct or drop them")
    keep = _usable_rows(model, values, regressors, notes)
    covariates = regressors.covariates
    repeated = _warn_of_lags(model, values, covariates, notes)

    index, everything = regressors.index, bool(keep.all())
    if not everything:
        index = (pd.RangeIndex(len(keep)) if index is None else index)[keep]
    values = values[keep]
    labels: tuple[str, ...] = ()
    if isinstance(model, Ordered):
        expected = categories(covariates.names) if categories else None
        values, labels = rank_categories(replace(column, values=values), notes, expected)
    else:
        check_whole(values, isinstance(model, CustomModel), partial(name_rows, index))
    if values.min() == values.max():
        only = labels[int(values[0])] if labels else f"{values[0]:g}"
        raise FitFailure(f"y has only one value ({only}) in the usable rows; it must vary")
    X = covariates.values if everything else covariates.values.compress(keep, axis=1)
    offset = regressors.offset(keep)
    sample = Sample(values, X, covariates.names, offset, labels, response or "y", index)
    return sample.keeping([i for i in range(len(X)) if i not in repeated])


def _usable_rows(model: Model, y: Floats, regressors: Regressors, notes: Notes) -> Mask:
    gaps = {what: np.isnan(values) for what, values in [("y", y), *regressors.columns()]}
    gaps = {what: gap for what, gap in gaps.items() if gap.any()}
    keep = np.ones(len(y), bool)
    for what, gap in gaps.items():
        if gap.all():
            raise ValueError(f"{what} is missing in every row")
        keep &= ~gap
    if not keep.any():
        raise ValueError(f"no row is complete: values are missing in {', '.join(gaps)}")
    unexposed = np.zeros(len(y), bool)
    if "exposure" in regressors.extras:
        unexposed = keep & (regressors.extras["exposure"] == 0)
        _refuse(unexposed & (y != 0), regressors, "exposure is 0 but the count is not, in {}")
        keep &= ~unexposed
        if not keep.any():
            raise ValueError("exposure is 0 in every row")
    if keep.all():
        return keep

    inside = np.zeros(len(y), bool)
    inside[keep.argmax() : len(y) - keep[::-1].argmax()] = True
    ends, holes = ~inside & ~unexposed, inside & ~keep & ~unexposed
    where = ", ".join(what for what, gap in gaps.items() if gap[holes].any())
    if longest_lag(model):
        advice = "A dynamic model needs an unbroken series: fill them, or use a part without gaps"
        _refuse(holes, regressors, f"values are missing in {{}} of {where}. {advice}")
        _refuse(unexposed & inside, regressors, f"exposure is 0 in {{}}. {advice}")
    for chosen, what_happened in (
        (ends, "with missing values trimmed from the ends"),
        (holes, f"dropped for missing values in {where}"),
        (unexposed, "dropped for an exposure of 0"),
    ):
        if chosen.any():
            count = counted(int(chosen.sum()), "row")
            notes.add(f"{count} {what_happened}: {regressors.rows(chosen)}.")
    if isinstance(model, CustomModel) and holes.any():
        notes.warn("Rows inside the sample were dropped, which is wrong if the model is dynamic.")
    return keep


def _warn_of_lags(model: Model, y: Floats, covariates: Covariates, notes: Notes) -> set[int]:
    """Returns the columns that only repeat a lag which the model has itself."""
    found = lags_of_response(y, covariates.values)
    own = model_lags(model).get("y", ())
    for lag in sorted(set(found.values())):
        names = quoted([covariates.names[i] for i in found if found[i] == lag])
        lags = sorted({*own, *found.values()})
        wanted = len(lags) if lags[-1] == len(lags) else lags
        if isinstance(model, Ordered) and lag in own:
            notes.warn(f"{names} was dropped from X: it is lag {lag} of y, as is past_obs.")
            continue
        if isinstance(model, Ordered):
            remedy = f"use model=Ordered({model.link!r}, past_obs={wanted})"
        elif isinstance(model, CustomModel):
            remedy = "let the model's own functions take the lag from y"
        else:
            remedy = f"use model=Ingarch(past_obs={wanted}, past_mean=0, link='log')"
        notes.warn(
            f"{names} in X is lag {lag} of y. The bootstrap holds X fixed, so the test would be "
            f"wrong: drop it and {remedy}."
        )
    return {i for i, lag in found.items() if isinstance(model, Ordered) and lag in own}
