"""The models: frozen descriptions, with no data in them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._options import choice, flag, lag_set
from ._types import Floats, Lags

LINKS = ("probit", "logit", "cloglog", "loglog")
FAMILIES = {"poisson": "Poisson", "negbin": "negative binomial"}


def _tidy_lags(model: object, *fields: str) -> None:
    """Store lags in one form, so that equal models compare equal: L for 1..L, else a tuple."""
    count = 0
    for field in fields:
        lags = lag_set(getattr(model, field), field)
        object.__setattr__(model, field, len(lags) if max(lags, default=0) == len(lags) else lags)
        count += len(lags)
    if len(fields) > 1 and count == 0:
        raise ValueError(f"{' and '.join(fields)} are both empty; the static model is Count()")


@dataclass(frozen=True)
class Ordered:
    """Ordered choice; binary choice has two categories.

    ``P(Y_t <= k) = F(tau_k - x_t'b - offset_t - sum_j rho_j Y_{t-j})``, with Y coded 1..K in its
    order. The cutpoints take the place of a constant.

    Parameters
    ----------
    link : "probit", "logit", "cloglog" or "loglog"
    past_obs : int or sequence of int
        The lags of y in the model; L means 1..L. The first ``max(past_obs)`` rows are starting
        values: outside the likelihood and the statistics, and fixed in the bootstrap.
    coding : "linear" or "dummies"
        Whether a lag enters as its code 1..K, or as K - 1 indicators.
    """

    link: str = "probit"
    past_obs: Lags = 0
    coding: str = "linear"

    def __post_init__(self) -> None:
        choice(self.link, "link", LINKS)
        choice(self.coding, "coding", ("linear", "dummies"))
        _tidy_lags(self, "past_obs")


@dataclass(frozen=True)
class Count:
    """Count regression: ``log mu_t = x_t'b + offset_t``.

    Parameters
    ----------
    family : "poisson" or "negbin"
        The negative binomial has variance ``mu + alpha mu^2``, with alpha >= 0 fitted by ML.
    intercept : bool
    """

    family: str = "poisson"
    intercept: bool = True

    def __post_init__(self) -> None:
        choice(self.family, "family", FAMILIES)
        object.__setattr__(self, "intercept", flag(self.intercept, "intercept"))


@dataclass(frozen=True)
class Ingarch:
    """Count autoregression: ``m_t = b0 + sum_i b_i h(y_{t-i}) + sum_j a_j m_{t-j} + x_t'c``.

    Parameters
    ----------
    past_obs, past_mean : int or sequence of int
        The lags i and j; L means 1..L.
    link : "identity" or "log"
        Identity: ``h(y) = y`` and ``mu = m``, with b0 > 0, the other coefficients and x not
        negative, and ``sum b + sum a < 1``. Log: ``h(y) = log(y + 1)`` and
        ``mu = exp(m + offset)``, with each b, each a and their sum inside (-1, 1).
    family : "poisson" or "negbin"
    init : "marginal", "zero" or "firstobs"
        The value of h(y) and m before the sample: ``b0 / (1 - sum b - sum a)``, 0, or h of the
        first observed count.
    """

    past_obs: Lags = 1
    past_mean: Lags = 1
    link: str = "identity"
    family: str = "poisson"
    init: str = "marginal"

    def __post_init__(self) -> None:
        choice(self.link, "link", ("identity", "log"))
        choice(self.family, "family", FAMILIES)
        choice(self.init, "init", ("marginal", "zero", "firstobs"))
        _tidy_lags(self, "past_obs", "past_mean")


@dataclass(frozen=True)
class Glarma:
    """Count regression with ARMA errors: ``log mu_t = x_t'b + offset_t + Z_t``.

    ``Z_t = sum_i ar_i (Z_{t-i} + e_{t-i}) + sum_j ma_j e_{t-j}``, and zero before the sample.

    Parameters
    ----------
    ar, ma : int or sequence of int
        The lags i and j; L means 1..L.
    residuals : "score" or "pearson"
        ``e = (y - mu) / mu``, or ``(y - mu) / sd``.
    family : "poisson" or "negbin"
    """

    ar: Lags = 0
    ma: Lags = 1
    residuals: str = "score"
    family: str = "poisson"

    def __post_init__(self) -> None:
        choice(self.residuals, "residuals", ("score", "pearson"))
        choice(self.family, "family", FAMILIES)
        _tidy_lags(self, "ar", "ma")


@dataclass(frozen=True)
class CustomModel:
    """Any model of whole numbers, given by three functions.

    y and k are int64 arrays. X is a float64 array with one row for each observation and every
    column that was passed, or None. None of them may be changed.

    Parameters
    ----------
    fit : callable
        ``fit(y, X) -> params``, a 1-D array, a Series or a dict of numbers. The other two
        functions get the same kind back. In a replicate, an ArithmeticError, ValueError or
        RuntimeError, or a parameter that is NaN, counts as a failed fit.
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
        for name in ("fit", "cdf", "simulate"):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be a function, not {getattr(self, name)!r}")


BuiltIn: TypeAlias = Ordered | Count | Ingarch | Glarma
Model: TypeAlias = BuiltIn | CustomModel

SHORT_NAMES: dict[str, BuiltIn] = {
    **{link: Ordered(link) for link in LINKS},
    "dynamic-probit": Ordered("probit", 1),
    "dynamic-logit": Ordered("logit", 1),
    "poisson": Count("poisson"),
    "negbin": Count("negbin"),
    "ingarch": Ingarch(),
    "log-ingarch": Ingarch(link="log"),
    "glarma": Glarma(),
}


def as_model(model: object) -> Model:
    if isinstance(model, Model):
        return model
    if model is None:
        raise TypeError(
            "model is required, and is never guessed from the data: pass a model object or one "
            f"of {', '.join(map(repr, SHORT_NAMES))}"
        )
    if isinstance(model, type) and issubclass(model, Model):
        raise TypeError(f"model must be an object, not a class: write {model.__name__}(...)")
    return SHORT_NAMES[choice(model, "model", SHORT_NAMES)]


def model_lags(model: Model) -> dict[str, tuple[int, ...]]:
    """The lags of each dynamic term, under the prefix of its parameters' names."""
    return {} if isinstance(model, CustomModel) else _lags_of(model)


@lru_cache(64)
def _lags_of(model: BuiltIn) -> dict[str, tuple[int, ...]]:
    fields = {"past_obs": "y", "past_mean": "mean", "ar": "ar", "ma": "ma"}
    return {
        prefix: lag_set(getattr(model, field), field)
        for field, prefix in fields.items()
        if hasattr(model, field)
    }


def longest_lag(model: Model) -> int:
    return max((lag for lags in model_lags(model).values() for lag in lags), default=0)


def starting_rows(model: Model) -> int:
    return longest_lag(model) if isinstance(model, Ordered) else 0


def has_constant(model: Model) -> bool:
    return isinstance(model, Ingarch | Glarma) or (isinstance(model, Count) and model.intercept)


def is_negbin(model: Model) -> bool:
    return getattr(model, "family", None) == "negbin"


def is_additive(model: Model) -> bool:
    """Whether the model adds up its mean, so that everything in it must be non-negative."""
    return isinstance(model, Ingarch) and model.link == "identity"


def starts_from_first(model: Model) -> bool:
    return isinstance(model, Ingarch) and model.init == "firstobs"


def is_marginal(model: Model) -> bool:
    return isinstance(model, Ingarch) and model.init == "marginal"
