"""The results: frozen data. Printing and plotting live elsewhere."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._input.sample import Sample
from ._models import Model
from ._presentation import export, html, report
from ._stored import Stored
from ._types import Floats

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Stored):
    """A fitted model. It keeps a copy of its data, so it can be passed alone to `gof_test`.

    Attributes
    ----------
    model : the model object
    params, bse : Series
        The estimates, and their standard errors from the observed information. A standard error
        is NaN on a boundary, for known parameters, and for a `CustomModel`.
    cov : DataFrame
    loglik, aic, bic : float
    nobs : int
        The rows in the likelihood.
    converged : bool
        False if the likelihood has a limit but no finite, unique maximum, as under separation.
    lower, upper : ndarray
        The intervals ``[F_t(y_t - 1), F_t(y_t)]``.
    notes : tuple of str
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

    @classmethod
    def _of(
        cls,
        model: Model,
        params: "pd.Series[float]",
        root: Floats | None,
        loglik: float,
        converged: bool,
        lower: Floats,
        upper: Floats,
        notes: tuple[str, ...],
        sample: Sample,
        known: Any,
    ) -> "Fit":
        """`root` is R with R'R the covariance. In extreme units only that square overflows."""
        names, nobs, size = params.index, len(lower), len(params) if known is None else 0
        root = np.full((1, len(names)), np.nan) if root is None else root
        with np.errstate(over="ignore", invalid="ignore"):
            bse, cov = np.hypot.reduce(root, initial=0), root.T @ root
        return cls(
            model=model,
            params=params,
            bse=pd.Series(bse, names, dtype=float, copy=False),
            cov=pd.DataFrame(cov, names, names, copy=False),
            loglik=loglik,
            aic=2 * size - 2 * loglik,
            bic=math.log(nobs) * size - 2 * loglik,
            nobs=nobs,
            converged=converged,
            lower=read_only(lower),
            upper=read_only(upper),
            notes=notes,
            _sample=sample,
            _known=known,
        )

    def summary(self) -> str:
        """The coefficients with their standard errors, as text that prints itself."""
        return html.Summary(report.fit_page(self, detailed=True))

    def __repr__(self) -> str:
        return report.fit_page(self, detailed=False).text()

    def _repr_html_(self) -> str:
        return html.render(report.fit_page(self, detailed=True))


@dataclass(frozen=True, eq=False)
class Band(Stored):
    """A curve, and limits that hold all of it in 95% of samples from the model."""

    observed: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Finding(Stored):
    """What one check of `diagnose` saw."""

    check: str
    cause: str
    effect: str  # a few words, beside the p-value
    description: str
    suggestion: str


@dataclass(frozen=True, eq=False, repr=False)
class GofResult(Stored):
    """The result of `gof_test` or `diagnose`.

    Attributes
    ----------
    statistic, pvalue : float
        Those of the table's first row.
    table : DataFrame
        Indexed by (test, norm), with columns statistic, pvalue and critical_5. `diagnose` adds
        the column adjusted.
    null_distribution : ndarray
        The first row's statistic in each replicate; infinite in one that failed.
    fit : Fit
    n_boot, n_failed, n_empty, n_separated : int
        The replicates; and those that failed, lacked a category, or had no finite estimate.
    notes : tuple of str
    """

    statistic: float
    pvalue: float
    table: pd.DataFrame
    null_distribution: Floats
    fit: Fit
    n_boot: int
    n_failed: int
    n_empty: int
    n_separated: int
    notes: tuple[str, ...]
    _bands: dict[str, Band]
    _method: str = "bootstrap"
    _lags: tuple[int, ...] = ()
    _grid: int = 0  # 0 for exact norms
    _findings: tuple[Finding, ...] = ()  # one for each check, the likeliest cause first

    def summary(self) -> str:
        """The report with the coefficients, as text that prints itself."""
        return html.Summary(report.test_page(self, detailed=True))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for `json.dumps`. A number that is not finite becomes None."""
        return export.result_as_dict(self)

    def plot(
        self,
        which: "str | Sequence[str] | None" = None,
        *,
        ax: "Axes | Sequence[Axes] | None" = None,
    ) -> "Figure":
        """Draw the pictures, and return their figure. Needs matplotlib.

        Parameters
        ----------
        which : str or sequence of str, optional
            "relative" (the relative distribution less the uniform), "histogram" (of the PIT), a
            single-lag S2 such as "S2[1]", or the name of a check of `diagnose`. By default the
            first two, and then S2 or each flagged check.
        ax : Axes or sequence of Axes, optional
            One for each picture. Without `which`, they get the first of the default pictures.
        """
        from ._presentation.plot import plot

        return plot(self, which, ax)

    def __repr__(self) -> str:
        return report.test_page(self, detailed=False).text()

    def _repr_html_(self) -> str:
        return html.render(report.test_page(self, detailed=False))


@dataclass(frozen=True, eq=False, repr=False)
class PowerResult(Stored):
    """The result of `power_study`.

    Attributes
    ----------
    table : DataFrame
        Indexed by (test, norm), with columns rejection_rate (0 to 1) and mc_error.
    model : the model that was tested
    nobs, n_sim : int
    n_boot : int or None
        None for the warp bootstrap.
    level : float
    n_failed : int
        The samples that could not be drawn or fitted. They are left out of the rates.
    notes : tuple of str
    """

    table: pd.DataFrame
    model: Model
    nobs: int
    n_sim: int
    n_boot: int | None
    level: float
    n_failed: int
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return report.power_page(self).text()

    def _repr_html_(self) -> str:
        return html.render(report.power_page(self))
