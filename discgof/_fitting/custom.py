"""The engine of a `CustomModel`: calls the user's functions, and checks what they return."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._containers import matrices, name_rows
from .._core.statistics.statistic import Conditional, Supplied
from .._frames import labelled, read_only
from .._models.custom import CustomModel
from .._models.supply import Supply
from .._notes import FitFailure, Notes
from .._options import generator_for
from .._sample import SLACK, check_whole
from .._types import Floats, Key, Matrix, Places
from .engines import Estimate, NullModel
from .python_engine import PythonEngine, as_failed_fit, log_likelihood
from .specification import Specification

Integers = NDArray[np.int64]
_LONGEST_TAIL, _NEGLIGIBLE = 100_000, 1e-11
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


def as_series(params: Any) -> "pd.Series[float] | None":
    """None for any object but a number, a vector of numbers or a mapping to numbers."""
    try:
        if isinstance(params, Mapping | pd.Series):
            return pd.Series(params, dtype=float, copy=True)
        if isinstance(params, np.ndarray | list | tuple | numbers.Real):
            values = np.array(params, float, ndmin=1)
            if values.ndim == 1:
                return pd.Series(values, [f"theta{i + 1}" for i in range(len(values))])
    except (TypeError, ValueError):
        pass
    return None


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
class CustomEngine(PythonEngine):
    """A CustomModel at the parameters that its replicates are drawn from."""

    model: CustomModel
    y: Integers
    X: Floats  # one row for each covariate
    params: Any
    estimating: bool
    early: Places | None = None  # the rows that are fitted, under a holdout
    has_zeros: bool = False  # whether the checks are told each row's chance of 0

    @property
    def memory(self) -> float:
        return 12.0 * len(self.y)

    def looks_like_counts(self) -> bool:
        """Whether the model allows 0 and nothing below it, even if y has no zeros."""
        y = self.y
        if y.min() < 0 or y.max() <= 1:
            return False
        below, through = (self.cdf(self.params, np.full_like(y, k), y) for k in (-1, 0))
        return bool(through.any() and not below.any())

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
        zero = self.cdf(params, np.zeros_like(y), y) if self.has_zeros else np.nan
        return Supplied(*self.ends(params, y), y.astype(float), zero)

    def replicate(self, key: Key, number: int) -> Conditional:
        rng = generator_for(key, number)
        y = draw(self.model, self.params, covariates_of(self.X), len(self.y), rng)
        if not self.estimating:
            return self.conditional(self.params, y)
        with as_failed_fit("CustomModel.fit"):
            params = _fit(self.model, y, self.X, self.early)
        return self.conditional(_checked(params), y)

    def means(self) -> Floats:
        """y, plus the upper tail's area, less the lower tail's."""
        y, means = self.y, self.y.astype(float)
        for step in range(_LONGEST_TAIL):
            above = 1 - self.cdf(self.params, y + step, y)
            below = self.cdf(self.params, y - step - 1, y)
            means += above - below
            if max(above.max(), below.max()) < _NEGLIGIBLE:
                return np.asarray(means)
        raise ValueError(
            f"the mean of this CustomModel needs over {_LONGEST_TAIL:,} terms of its cdf"
        )


def _checked(params: Any) -> Any:
    if params is None:
        raise TypeError("what CustomModel.fit returns must be what cdf and simulate need, not None")
    plain = isinstance(params, np.ndarray) and params.dtype.kind == "f"
    values = params if plain else as_series(params)
    if values is not None and np.isnan(values).any():
        raise FitFailure(f"CustomModel.fit returned a parameter that is NaN: {params!r}")
    return params


def _fit(model: CustomModel, y: Integers, X: Floats, early: Places | None) -> Any:
    rows = slice(None) if early is None else early
    return model.fit(_frozen(y[rows]), covariates_of(X[:, rows]))


def fit_custom(model: CustomModel, spec: Specification, notes: Notes) -> tuple[Estimate, NullModel]:
    sample, known, early = spec.sample, spec.params, spec.early
    y, X = sample.y.astype(np.int64), matrices.dense(sample.X)
    params = _checked(_fit(model, y, X, early)) if known is None else known
    named = as_series(params)
    engine = CustomEngine(model, y, X, params, known is None, early)
    lower, upper = engine.ends(params, y)
    if np.all(lower == upper):
        raise ValueError(
            "CustomModel.cdf is the same at y - 1 and at y in every row; it must use k"
        )
    engine = replace(engine, has_zeros=engine.looks_like_counts())
    rows = slice(None) if early is None else early
    found = Estimate(
        model=model,
        sample=sample.take(rows),
        used=slice(None),
        params=pd.Series(np.empty(0), labelled(())) if named is None else named,
        root=None,
        loglik=log_likelihood(lower, upper, sample, rows, notes),
        converged=True,
        lower=lower[rows],
        upper=upper[rows],
        known=known,
        learned=params,
        counts_params=named is not None,
    )
    seen = engine.conditional(params, y)
    more = Supply.CHANCE_OF_ZERO if engine.has_zeros else Supply.INTERVALS
    return found, NullModel(engine, seen, sample, spec.tested, spec.late, more)
