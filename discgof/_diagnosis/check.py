"""One row of the table of `diagnose`, and its share of the level."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._inference.pvalues import TIE
from .._types import Floats
from .setting import Setting

# Past this many covariates, checks of one kind split a fixed share, and the others keep theirs.
_FULL_COVARIATES = 4
_DETECTABLE = 13  # the squared z value at which a test has 95% power


@dataclass(frozen=True, eq=False)
class Check:
    """A statistic that is aimed at one fault. Unless it is two-sided, only large values reject."""

    name: str
    weight: float
    values: Floats  # the sample's statistic, then each replicate's
    _: KW_ONLY
    two_sided: bool = False
    about: tuple[str, ...] = ()  # the covariates that it concerns
    lag: int = 0
    # The standardised evidence that the mean, and that the spread, moves with what it looks along.
    mean_z: float = 0.0
    spread_z: float = 0.0
    floor: float = 0.0  # the least probability that its lower tail can have
    label: str = "combined"  # of its norm, if it is not two-sided

    @property
    def subject(self) -> str:
        """What stands in the brackets of its name."""
        return self.name.partition("[")[2][:-1]

    @property
    def norm(self) -> str:
        return "two-sided" if self.two_sided else self.label

    @property
    def z(self) -> float:
        return float(z_scores(self.values)[0])


@dataclass(frozen=True)
class Weight:
    """A check's share of the level, up to a common factor. Weights move power, and never size.

    The last one that is given and that suits the setting holds.
    """

    usual: float
    categories: float | None = None
    binary: float | None = None  # and estimated
    unfitted: float | None = None  # for forecasts, holdouts and known parameters
    unfitted_categories: float | None = None

    def of(self, setting: Setting, covariates: int = 1) -> float:
        """For one check, if each of so many covariates has its own."""
        cases = [
            (self.unfitted_categories, setting.categories and not setting.estimated),
            (self.unfitted, not setting.estimated),
            (self.binary, setting.categories == 2 and setting.estimated),
            (self.categories, setting.categories),
        ]
        weight = next((weight for weight, suits in cases if weight and suits), self.usual)
        return weight * min(1, _FULL_COVARIATES / max(covariates, 1))


def z_scores(values: Floats) -> Floats:
    """Each column by its own mean and spread; zero if the fit leaves it no spread."""
    values = values - values.mean(axis=0)
    spread = np.sqrt(np.einsum("i...,i...->...", values, values) / len(values))
    return np.asarray(values / np.where(spread > 10 * TIE, spread, np.inf))


def chi_square(values: Floats) -> Floats:
    """The squared length of each row, once the columns are uncorrelated."""
    values = z_scores(values)
    if values.shape[1] == 1:
        return values[:, 0] ** 2
    variances, axes = np.linalg.eigh(values.T @ values / len(values))
    # The fit sets some combinations to zero. With few replicates, most look as if it did.
    kept = variances > (1e-4 if len(values) > 10 * values.shape[1] else np.inf)
    parts = values @ (axes[:, kept] / np.sqrt(variances[kept])) if kept.any() else values
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


def normal_deviate(chi_square: Floats, df: int) -> Floats:
    """Wilson and Hilferty's, which puts chi-squares of any degrees of freedom on one scale."""
    variance = 2 / (9 * df)
    return np.asarray((np.cbrt(chi_square / df) - 1 + variance) / np.sqrt(variance))


def log_odds(chi_square: Floats, df: int) -> Floats:
    """The log Bayes factor for effects whose squared z values add up to about `_DETECTABLE`.

    To average these over shapes gives a statistic that is nearly the best for each.
    """
    variance = _DETECTABLE / df
    return chi_square * variance / (1 + variance) / 2 - df * math.log1p(variance) / 2
