"""The Gaussian limits of S1 and S2: their covariances, their drifts, and local power.

With C_t(u) = I_t(u) - u, S1 sums C_t(u) and S2[j] sums C_t(u1) I_{t-j}(u2) + u1 C_t(u2). Both are
linear in C_t, with weights known a period before. `_Process.average` applies those weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._api.simulate import read_truth
from .._fitting.truth import Truth
from .._frames import row_index
from .._inference.battery import midpoints
from .._inference.pvalues import critical_values
from .._models import as_model
from .._models.base import Model
from .._options import flag, generator_for, lags_fit, probability, random_key, whole
from .._sample import DataArguments
from .._types import Data, Floats, Rng
from .paths import Path, long_path, nearest, shared_values
from .transforms import around, expected_transform, lost_variance, ramp, read_points

_MOST_POINTS = {False: 1024, True: 48}  # for S1, and for S2, whose covariance has points^4 entries
_POWER_POINTS = {False: 64, True: 24}
_POWER_DRAWS = 10_000
_BLOCK_CELLS = 2**21


@dataclass(frozen=True)
class _Tables:
    """The model's distribution in each row of a series."""

    path: Path
    values: Floats

    @cached_property
    def cdf(self) -> Floats:
        return self.path.table(self.values)

    @cached_property
    def slopes(self) -> list[Floats]:
        return self.path.slopes(self.values)

    def mean_score(self, cdf: Floats) -> Floats:
        """The mean score when y follows this table. It is linear in the table."""
        mass = np.diff(self.cdf)
        ratio = np.diff(cdf) / np.where(mass > 1e-11, mass, np.inf)
        return np.array([np.vdot(np.diff(slope), ratio) for slope in self.slopes]) / len(mass)

    @cached_property
    def inverse_information(self) -> Floats:
        """The paper's Psi."""
        size = len(self.slopes)
        information = np.reshape([self.mean_score(slope) for slope in self.slopes], (size, size))
        scale = np.outer(*[information.diagonal().clip(1e-300) ** -0.5] * 2)
        return np.asarray(scale * np.linalg.pinv(information * scale, 1e-9, hermitian=True))


@dataclass(frozen=True)
class _Process:
    """S1 on u if the lag is 0, and otherwise S2 on u x u, flattened."""

    tables: _Tables
    u: Floats
    lag: int

    @cached_property
    def past(self) -> Floats:
        """I_{t-j}(u), for the rows from j on."""
        rows = len(self.tables.values)
        lower, upper = (end[-rows : -self.lag, None] for end in self.tables.path.intervals())
        return ramp(lower, upper, self.u)

    def average(self, effect: Floats) -> Floats:
        """The mean of the process's terms, with effect[t] in the place of C_t(u)."""
        if self.lag == 0:
            return np.asarray(effect.mean(axis=0))
        now = effect[self.lag :]
        return np.ravel(now.T @ self.past / len(now) + np.outer(self.u, now.mean(axis=0)))

    @cached_property
    def loadings(self) -> Floats:
        """The paper's L: one column for each parameter."""
        cdf, size = self.tables.cdf, len(self.u) ** (2 if self.lag else 1)
        rows = [self.average(expected_transform(s, cdf, self.u)) for s in self.tables.slopes]
        return np.reshape(rows, (-1, size)).T

    def covariance(self, estimated: bool) -> Floats:
        u, m = self.u, len(self.u)
        below, above = (side[self.lag :] for side in around(self.tables.cdf, u))
        bridge = np.minimum.outer(u, u) - np.outer(u, u)
        total: Any = 0
        for first in range(0, len(below), block := max(1, _BLOCK_CELLS // m**2)):
            rows = slice(first, first + block)
            c = bridge - lost_variance(below[rows, :, None], above[rows, :, None], u[:, None], u)
            total = total + (self._serial_terms(c, self.past[rows]) if self.lag else c.sum(axis=0))
        known = np.asarray(total / len(below))
        if not estimated:
            return known
        return np.asarray(known - self.loadings @ self.tables.inverse_information @ self.loadings.T)

    def _serial_terms(self, c: Floats, past: Floats) -> Floats:
        """The sum over these rows of V2's four terms; c[t] is the covariance of C_t."""
        u, m, flat = self.u, len(self.u), c.reshape(len(c), -1)
        pairs = (past[:, :, None] * past[:, None, :]).reshape(len(c), -1)
        both = (flat.T @ pairs).reshape(m, m, m, m).transpose(0, 2, 1, 3)
        mixed = np.einsum("adb,c->abcd", (flat.T @ past).reshape(m, m, m), u)
        neither = np.einsum("a,c,bd->abcd", u, u, c.sum(axis=0))
        return np.reshape(both + mixed + mixed.transpose(2, 3, 0, 1) + neither, (m * m, m * m))

    def drift(self, true_cdf: Floats) -> Floats:
        """D - L'xi: the mean of the terms, less what a refit would take out of it."""
        tables = self.tables
        mean = self.average(expected_transform(true_cdf, tables.cdf, self.u) - self.u)
        return mean - self.loadings @ tables.inverse_information @ tables.mean_score(true_cdf)


def _check_lag(lag: int) -> None:
    lags_fit((whole(lag, "lag", 0),), 1000, "lag")


def _read(u: ArrayLike, lag: int) -> Floats:
    points = np.atleast_1d(read_points(u, "u"))
    _check_lag(lag)
    if points.ndim != 1 or not 0 < len(points) <= _MOST_POINTS[lag > 0]:
        raise ValueError(
            f"u must be a sequence of points, up to the limit of {_MOST_POINTS[lag > 0]}"
        )
    return points


def _truth(truth: Any, X: Data, offset: Data, exposure: Data) -> Truth:
    # Without covariates, one row stands for all.
    bare = isinstance(truth, tuple | list) and all(v is None for v in (X, offset, exposure))
    return read_truth(
        truth, DataArguments(X=X, offset=offset, exposure=exposure), 1 if bare else None
    )


def covariance(
    truth: Any,
    u: ArrayLike,
    X: Data = None,
    *,
    lag: int = 0,
    estimated: bool = True,
    offset: Data = None,
    exposure: Data = None,
    rng: Rng = 0,
) -> Floats:
    """The covariance of the limit of S1, or of S2 at a lag, when the model is right.

    Parameters
    ----------
    truth : Fit or (model, params)
    u : sequence of float
        The points in [0, 1].
    X, offset, exposure : array_like, optional
        A Fit brings its own.
    lag : int
        0 for S1, and j for S2[j].
    estimated : bool
        Whether the parameters are estimated by ML, which takes ``L' Psi L`` off the covariance.
        One on a boundary counts as known.
    rng : seed or numpy Generator
        For the long simulated path over which expectations are taken.

    Returns
    -------
    ndarray
        For S1, entry [a, b] is ``Cov(S1(u[a]), S1(u[b]))``. For S2, entry [a, b, c, d] is
        ``Cov(S2(u[a], u[b]), S2(u[c], u[d]))``.
    """
    points, estimated = _read(u, lag), flag(estimated, "estimated")
    path = long_path(_truth(truth, X, offset, exposure), random_key(rng))[1]
    process = _Process(_Tables(path, shared_values(path)), points, lag)
    return process.covariance(estimated).reshape([len(points)] * (4 if lag else 2))


def _misfit(model: Model | str, truth: Truth, rng: Rng) -> tuple[_Tables, Floats]:
    """The nearest model's tables along a series from the truth, and the truth's own cdf."""
    long, path = long_path(truth, random_key(rng))
    fitted = nearest(as_model(model), long, path)
    values = shared_values(fitted, path)
    return _Tables(fitted, values), path.table(values)


def drift(
    model: Model | str,
    truth: Any,
    u: ArrayLike,
    X: Data = None,
    *,
    lag: int = 0,
    offset: Data = None,
    exposure: Data = None,
    rng: Rng = 0,
) -> Floats:
    """The mean of S1 or S2, divided by sqrt(n), when `model` is fitted to data from `truth`.

    It is the paper's D less the estimation effect. The other arguments are those of `covariance`.
    For S2, entry [a, b] belongs to ``S2(u[a], u[b])``.
    """
    points = _read(u, lag)
    tables, true_cdf = _misfit(model, _truth(truth, X, offset, exposure), rng)
    return _Process(tables, points, lag).drift(true_cdf).reshape([len(points)] * (2 if lag else 1))


def local_power(
    model: Model | str,
    truth: Any,
    X: Data = None,
    *,
    nobs: int | Sequence[int],
    lag: int = 1,
    level: float = 0.05,
    offset: Data = None,
    exposure: Data = None,
    rng: Rng = 0,
) -> pd.DataFrame:
    """The power of S2 and S1 against `truth`, from their limits, at any number of observations.

    The limit under the nearest model is shifted by ``sqrt(nobs) * drift``. That is accurate when
    the truth is close to the model, which is when a test needs many observations.

    Parameters
    ----------
    model : model object or str
        The model that is tested.
    truth : Fit or (model, params)
    X : optional
        Covariates typical of those that will be observed. Their number of rows does not matter.
    nobs : int or sequence of int
    lag : int
        The one lag of S2; 0 for S1 alone.

    Returns
    -------
    DataFrame
        Indexed by (test, norm), with one column of rejection rates for each of `nobs`.

    Examples
    --------
    >>> from discgof import theory
    >>> power = theory.local_power("poisson", ("negbin", [1, 0.05]), nobs=[200, 5000])
    >>> (power.loc[("S1", "CvM")] > 0.8).tolist()
    [False, True]
    """
    sizes = [whole(n, "nobs", 1) for n in np.ravel(np.asarray(nobs, dtype=object))]
    level, key = probability(level, "level"), random_key(rng)
    _check_lag(lag)
    tables, true_cdf = _misfit(model, _truth(truth, X, offset, exposure), key.tolist())
    null = tables.path.redrawn(key, 2)
    null_tables = _Tables(null, shared_values(null))

    power = {}
    for j in dict.fromkeys([lag, 0]):
        u = midpoints(_POWER_POINTS[j > 0])
        variances, axes = np.linalg.eigh(_Process(null_tables, u, j).covariance(True))
        # Where the fit makes the process zero, only the error of the differences is left.
        root = axes[:, variances > 1e-7] * np.sqrt(variances[variances > 1e-7])
        noise = generator_for(key, j).standard_normal((_POWER_DRAWS, root.shape[1])) @ root.T
        shift = _Process(tables, u, j).drift(true_cdf) * bool(root.size)
        critical = critical_values(_norms(noise), level)
        rates = [np.mean(_norms(noise + np.sqrt(n) * shift) > critical, axis=0) for n in sizes]
        for norm, row in zip(("CvM", "KS"), np.reshape(rates, (-1, 2)).T, strict=True):
            power[f"S2[{j}]" if j else "S1", norm] = row
    index = row_index(list(power))
    return pd.DataFrame(list(power.values()), index, pd.Index(sizes, name="nobs"))


def _norms(processes: Floats) -> Floats:
    return np.column_stack([np.mean(processes**2, axis=1), np.abs(processes).max(axis=1)])
