"""The engine of a `CustomModel`: calls the user's functions, and checks what they return."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import Column
from .._core.statistics.statistic import Conditional, Statistic, Supplied
from .._frames import read_only
from .._input import matrices
from .._input.cells import name_rows
from .._input.intervals import SLACK
from .._input.response import check_whole
from .._models.custom import CustomModel
from .._notes import FitFailure, Notes
from .._options import generator_for
from .._types import Floats, Key, Matrix, Places
from .engines import Estimate, NullModel, Replicator
from .specification import Specification

Integers = NDArray[np.int64]
_LONGEST_TAIL = 100_000
_rows = partial(name_rows, None)


def _frozen(array: Any) -> Any:
    return read_only(array.view())


def _returned(values: object, n: int, what: str) -> Floats:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise TypeError(f"{what} must return numbers, not {type(values).__name__}") from None
    if array.shape != (n,):
        raise ValueError(f"{what} must return {n:,} values, one a row, not shape {array.shape}")
    return array


def as_series(params: Any, what: str) -> "pd.Series[float]":
    try:
        if isinstance(params, Mapping | pd.Series):
            return pd.Series(params, dtype=float, copy=True)
        values = np.array(params, float, ndmin=1)
        if params is not None and values.ndim == 1:
            return pd.Series(values, [f"theta{i + 1}" for i in range(len(values))])
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{what} must be a 1-D array, a Series or a dict of numbers, not {params!r}")


def draw(
    model: CustomModel, params: Any, X: Floats | None, n: int, rng: np.random.Generator
) -> Integers:
    what = "CustomModel.simulate"
    y = _returned(model.simulate(params, X, n, rng), n, what)
    if not np.isfinite(y).all():
        raise FitFailure(f"{what} returned values that are not finite in {_rows(~np.isfinite(y))}")
    check_whole(y, True, _rows, f"what {what} returns")
    return y.astype(np.int64)


def covariates_of(X: Matrix) -> Floats | None:
    """As the user's functions get them."""
    return _frozen(matrices.dense(X).T) if X.shape[0] else None


@dataclass(frozen=True)
class CustomEngine:
    model: CustomModel
    y: Integers
    X: Floats  # one row for each covariate
    params: Any
    estimating: bool
    early: Places | None = None  # the rows that are fitted, under a holdout
    work = None

    @property
    def memory(self) -> float:
        return 12.0 * len(self.y)

    @property
    def has_zeros(self) -> bool:
        """Whether y looks like counts."""
        return bool(self.y.min() == 0 and self.y.max() > 1)

    def ends(self, params: Any, y: Integers) -> tuple[Floats, Floats]:
        lower, upper = self.cdf(params, y - 1, y), self.cdf(params, y, y)
        if np.any(lower > upper + SLACK):
            rows = _rows(lower > upper + SLACK)
            raise ValueError(f"CustomModel.cdf must not fall as k grows, but it does in {rows}")
        return lower, np.maximum(lower, upper)

    def cdf(self, params: Any, k: Integers, y: Integers) -> Floats:
        what = "CustomModel.cdf"
        values = self.model.cdf(params, _frozen(k), _frozen(y), covariates_of(self.X))
        values = _returned(values, len(y), what)
        if np.isnan(values).any():
            raise FitFailure(
                f"{what} returned NaN in {_rows(np.isnan(values))}; below the support it must be 0"
            )
        if np.any(outside := np.abs(values - 0.5) > 0.5 + SLACK):
            raise ValueError(
                f"{what} must lie in [0, 1], but is {values[outside][0]:g} in {_rows(outside)}"
            )
        return values.clip(0, 1)

    def conditional(self, params: Any, y: Integers) -> Conditional:
        zero = self.cdf(params, np.zeros_like(y), y) if self.has_zeros else 0.0
        return Supplied(*self.ends(params, y), y.astype(float), zero)

    def replicator(self, statistic: Statistic, key: Key, stop: Stop) -> Replicator:
        def run(first: int, count: int) -> Floats:
            rows = np.zeros((count, Column.HEADER + statistic.width))
            for b, row in enumerate(rows, first + 1):
                if stop.is_set():
                    break
                try:
                    row[Column.HEADER :] = statistic(self._replicate(generator_for(key, b)), key, b)
                except FitFailure:
                    row[Column.STATUS], row[Column.HEADER :] = Status.FAILED, np.inf
            return rows

        return run

    def _replicate(self, rng: np.random.Generator) -> Conditional:
        y = draw(self.model, self.params, covariates_of(self.X), len(self.y), rng)
        if not self.estimating:
            return self.conditional(self.params, y)
        try:
            params = _fit(self.model, y, self.X, self.early)
        except (ArithmeticError, ValueError, RuntimeError) as error:
            raise FitFailure from error
        return self.conditional(_checked(params), y)


def _checked(params: Any) -> Any:
    plain = isinstance(params, np.ndarray) and params.ndim == 1 and params.dtype.kind == "f"
    if np.isnan(params if plain else as_series(params, "what CustomModel.fit returns")).any():
        raise FitFailure(f"CustomModel.fit returned a parameter that is NaN: {params!r}")
    return params


def _fit(model: CustomModel, y: Integers, X: Floats, early: Places | None) -> Any:
    rows = slice(None) if early is None else early
    return model.fit(_frozen(y[rows]), covariates_of(X[:, rows]))


def fit_custom(model: CustomModel, spec: Specification, notes: Notes) -> tuple[Estimate, NullModel]:
    sample, known, early = spec.sample, spec.params, spec.early
    y, X = sample.y.astype(np.int64), matrices.dense(sample.X)
    params = _checked(_fit(model, y, X, early)) if known is None else known
    named = as_series(params, "params")
    engine = CustomEngine(model, y, X, params, known is None, early)
    lower, upper = engine.ends(params, y)
    if np.all(lower == upper):
        raise ValueError(
            "CustomModel.cdf is the same at y - 1 and at y in every row; it must use k"
        )
    if np.any(lower == upper):
        notes.add(f"The model gives probability 0, to rounding, to {sample.rows(lower == upper)}.")
    rows = slice(None) if early is None else early
    lower, upper, fitted = lower[rows], upper[rows], sample.take(rows)
    with np.errstate(divide="ignore"):
        loglik = float(np.log(upper - lower).sum())
    found = Estimate(model, fitted, slice(None), named, None, loglik, True, lower, upper, known)
    return found, NullModel(engine, engine.conditional(params, y), sample, spec.tested, spec.late)


def custom_means(engine: Any) -> Floats:
    """y, plus the upper tail's area, less the lower tail's."""
    y, means = engine.y, engine.y.astype(float)
    for step in range(_LONGEST_TAIL):
        above = 1 - engine.cdf(engine.params, y + step, y)
        below = engine.cdf(engine.params, y - step - 1, y)
        means += above - below
        if max(above.max(), below.max()) < 1e-11:
            return np.asarray(means)
    raise ValueError(f"the mean of this CustomModel needs over {_LONGEST_TAIL:,} terms of its cdf")
