"""A model that the user gives as three functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._types import Floats
from .base import Model, Response


@dataclass(frozen=True)
class CustomModel(Model):
    """Any model of whole numbers, given by three functions.

    y and k are int64 arrays. X is a float64 array with one row for each observation and every
    column that was passed, or None. None of them may be changed. With `groups` or `time`, units
    come in the order of their first rows, and each unit's rows in time order.

    Parameters
    ----------
    fit : callable
        ``fit(y, X) -> params``, any object, which the other two functions get back. A 1-D
        array, a Series or a dict of numbers also shows as `Fit.params`. In a replicate, an
        ArithmeticError, ValueError or RuntimeError, or such a parameter that is NaN, counts as a
        failed fit.
    cdf : callable
        ``cdf(params, k, y, X)`` gives ``P(Y_t <= k[t])`` for every t, given y before t.
        k may lie below the support.
    simulate : callable
        ``simulate(params, X, nobs, rng) -> y``, with all its randomness from the Generator.
    """

    fit: Callable[[NDArray[np.int64], Floats | None], Any]
    cdf: Callable[[Any, NDArray[np.int64], NDArray[np.int64], Floats | None], ArrayLike]
    simulate: Callable[[Any, Floats | None, int, np.random.Generator], ArrayLike]

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function):
                raise TypeError(f"{name} must be a function, not {function!r}")

    @property
    def _response(self) -> Response:
        return Response.WHOLE

    @property
    def _sees_rows_in_order(self) -> bool:
        return True

    @property
    def _brings_constant(self) -> bool:
        return False

    def _describe(self, labels: Sequence[str]) -> str:
        return "custom"

    def _objection(self, keyword: str, given: bool) -> str | None:
        if given and keyword in ("offset", "exposure", "Z", "trials"):
            return f"a CustomModel takes no {keyword}; pass it as a column of X"
        return None

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        return self

    def _lag_remedy(self, lags: int | list[int]) -> str:
        return "let the model's own functions take the lag from y"

    def _settings(self) -> dict[str, Any]:
        return {}
