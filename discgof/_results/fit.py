"""A fitted model."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.kernels import normal_scores
from .._fitting.engines import Estimate
from .._fitting.estimate import means
from .._fitting.specification import Specification
from .._frames import read_only
from .._input.candidates import Candidates
from .._input.sample import Sample
from .._models.base import Model
from .._stored import Stored
from .._types import Floats

if TYPE_CHECKING:
    from .._presentation.page import Page


@dataclass(frozen=True, eq=False)
class Remembered(Stored):
    """What the caller gave to the diagnosis that led to a fit. Its own tests default to it."""

    lags: tuple[int, ...] | None = None
    period: float | None = None
    candidates: Candidates | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Stored):
    """A fitted model. It keeps a copy of its data, so it can be passed alone to `gof_test`.

    Attributes
    ----------
    model : model object
        The model that was fitted.
    params, bse : Series
        The estimates, and their standard errors from the observed information. A standard error
        is NaN on a boundary, for known parameters, and for a `CustomModel`.
    cov : DataFrame
        The covariance of the estimates.
    loglik, aic, bic : float
        The log-likelihood and the information criteria.
    nobs : int
        The rows in the likelihood. Under `weights`, each counts as often as it is repeated.
    converged : bool
        False if the likelihood has a limit but no finite, unique maximum, as under separation.
    lower, upper : ndarray
        The intervals ``[F_t(y_t - 1), F_t(y_t)]``, in the caller's order of rows.
    notes : tuple of str
        What the report says below its table.
    history : tuple of str
        The descriptions of the repairs of `diagnose` that led to this fit, in order.
    """

    model: Model
    params: "pd.Series[float]"
    bse: "pd.Series[float]"
    cov: pd.DataFrame
    loglik: float
    aic: float
    bic: float
    nobs: int
    converged: bool
    lower: Floats
    upper: Floats
    notes: tuple[str, ...]
    _sample: Sample
    _known: Any  # the parameters, if they were given
    history: tuple[str, ...] = ()
    _remembered: Remembered = Remembered()

    @classmethod
    def _of(cls, found: Estimate, notes: tuple[str, ...]) -> "Fit":
        names, nobs = found.params.index, len(found.lower)
        size = len(names) if found.known is None else 0
        root = np.full((1, len(names)), np.nan) if found.root is None else found.root
        with np.errstate(over="ignore", invalid="ignore"):  # in extreme units only cov overflows
            bse, cov = np.hypot.reduce(root, initial=0), root.T @ root
        order = found.sample.callers_order(found.used)
        return cls(
            model=found.model,
            params=found.params,
            bse=pd.Series(bse, names, dtype=float, copy=False),
            cov=pd.DataFrame(cov, names, names, copy=False),
            loglik=found.loglik,
            aic=2 * size - 2 * found.loglik,
            bic=math.log(nobs) * size - 2 * found.loglik,
            nobs=nobs,
            converged=found.converged,
            lower=read_only(found.lower[order]),
            upper=read_only(found.upper[order]),
            notes=notes,
            _sample=found.sample,
            _known=found.known,
        )

    @cached_property
    def _specification(self) -> Specification:
        return Specification(self.model, self._sample, self._known)

    def _by_row(self, values: Floats, name: str) -> "pd.Series[float]":
        used = self._specification.used
        labels = self._sample.row_labels[used][self._sample.callers_order(used)]
        return pd.Series(values, labels, name=name)

    @cached_property
    def _means(self) -> Floats:
        return means(self._specification)[self._sample.callers_order(self._specification.used)]

    @property
    def fitted(self) -> "pd.Series[float]":
        """The mean of y given the past, under the caller's row labels.

        For categories it is the mean of their codes: the labels if those are numbers, or else 1..K.
        """
        return self._by_row(self._means.copy(), "fitted")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The normal scores: the mean of the normal quantile over each row's interval."""
        return self._by_row(normal_scores(self.lower, self.upper)[0], "residuals")

    def _page(self, detailed: bool) -> "Page":
        from .._presentation.report import fit_page

        return fit_page(self, detailed)

    def summary(self) -> str:
        """The coefficients with their standard errors, as text that prints itself."""
        return self._page(True).summary()

    def __repr__(self) -> str:
        return self._page(False).text()

    def _repr_html_(self) -> str:
        return self._page(True).html()
