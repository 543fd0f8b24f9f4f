"""Which checks a sample gets, their weights, and their statistics."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from .._core.kernels import Stop, matrix
from .._core.statistics.checks import Checks
from .._core.statistics.grid import GridNorms
from .._core.statistics.statistic import Both, Statistic
from .._fitting.design import fitting_design
from .._inference.battery import CURVE
from .._inference.pvalues import TIE
from .._jobs import memory
from .._models import Ordered
from .._types import Floats

# Each check's share of the level, up to a common factor. They depend on the model and on the
# number of covariates and lags, never on y. Cutpoints absorb a change of scale, so in an ordered
# model `shape` sees much that `dispersion` does not; for counts it is the other way round.
_COUNT_WEIGHTS = {"dispersion": 2.5, "zeros": 0.7, "shape": 0.1}
_ORDERED_WEIGHTS = {"dispersion": 0.1, "shape": 2.5}
_COVARIATE_WEIGHT = 0.8
# The fit absorbs most of the autocorrelation at a lag that the model has. What is left depends so
# much on the estimate that its check seldom rejects, and a full share of the level would be lost.
_FITTED_LAG_WEIGHT = 0.2
# Past these numbers, covariates and lags split a fixed share, and the other checks keep theirs.
_FULL_COVARIATES, _FULL_LAGS = 4, 3

# The columns of the compiled output.
_DISPERSION, _ZEROS, _SHAPE, _VAR_FIRST, _VAR_SECOND, _TRACE, _ZEROS_SEEN, _SERIAL = range(8)


@dataclass(frozen=True)
class Check:
    name: str
    weight: float
    values: Floats  # the sample's statistic, then each replicate's
    two_sided: bool
    lag: int = 0
    factor: int = -1  # its place among the covariates; the place after them is time
    # For a factor, the standardised evidence that the mean, and that the spread, moves with it.
    mean_z: float = 0.0
    spread_z: float = 0.0
    floor: float = 0.0  # the least probability that its lower tail can have

    @property
    def kind(self) -> str:
        return self.name.partition("[")[0]

    @property
    def norm(self) -> str:
        return "two-sided" if self.two_sided else "weighted" if self.factor < 0 else "combined"

    @property
    def z(self) -> float:
        return float(_standardise(self.values)[0])


def _standardise(values: Floats) -> Floats:
    """Each column by its own mean and spread; zero if the fit leaves it no spread."""
    spread = values.std(axis=0)
    return np.asarray((values - values.mean(axis=0)) / np.where(spread > TIE, spread, np.inf))


@dataclass(frozen=True)
class Plan:
    """The factors are the covariates and then, if there are lags, time."""

    names: tuple[str, ...]
    lags: tuple[int, ...]
    grid: int
    ordered: bool
    zeros: bool
    factors: Floats  # two rows each: the intervals under its own empirical cdf
    basis: Floats  # one row each for the mean, then one row each for the spread

    @classmethod
    def of(
        cls,
        X: Floats,
        names: tuple[str, ...],
        lags: tuple[int, ...],
        grid: int,
        ordered: bool,
        zeros: bool,
    ) -> "Plan":
        n, count = X.shape[1], len(X) + bool(lags)
        memory.require(6.0 * count * n, "the checks", "use fewer rows or covariates")
        factors, basis = matrix(2 * count, n), matrix(2 * count, n)
        linear = fitting_design(Ordered(), X).rows[:, :n]
        time = np.arange(float(n))
        for i, x in enumerate([*X, time][:count]):
            ranked = np.sort(x)
            factors[2 * i, :n] = np.searchsorted(ranked, x, "left") / n
            factors[2 * i + 1, :n] = np.searchsorted(ranked, x, "right") / n
            if i < len(X):
                spread = _unit(x / (np.abs(x).max() or 1))
                mean = _unit(spread**2, 1e-6)
            else:  # the leading term of a CUSUM: it rises through any one break
                mean = spread = _unit(-np.cos(np.pi * (time + 0.5) / n))
            # The fit has already used up whatever is linear in X.
            basis[i, :n] = _unit(mean - (linear @ mean / n) @ linear, 1e-6)
            basis[count + i, :n] = spread
        return cls(names, lags, grid, ordered, zeros, factors, basis)

    def memory(self, n: int) -> float:
        return 17.0 * n + 48 * self.grid

    def work(self, n: int) -> float:
        return 30.0 * n * (len(self.factors) + len(self.lags) + 4)

    def build(self, n: int, stop: Stop) -> Statistic:
        checks = Checks(n, self.lags, self.grid, self.zeros, self.factors, self.basis)
        return Both(checks, GridNorms(n, (), CURVE, stop, True))

    def checks(self, output: Floats, fitted_lags: Container[int]) -> list[Check]:
        """From the compiled output of the sample and its replicates, one row each.

        The sample is treated as one more replicate throughout, so its rank stays uniform.
        """
        weights = _ORDERED_WEIGHTS if self.ordered else _COUNT_WEIGHTS
        checks = [Check("dispersion", weights["dispersion"], output[:, _DISPERSION], True)]
        if self.zeros:
            # No lack of zeros is rarer than having none. Among the replicates that have none, the
            # statistic differs only by the noise in the expected number.
            floor = float(np.mean(output[:, _ZEROS_SEEN] == 0))
            checks.append(Check("zeros", weights["zeros"], output[:, _ZEROS], True, floor=floor))
        for j, lag in enumerate(self.lags):
            weight = min(1, (_FULL_LAGS - 1) / (len(self.lags) - 1)) if j else 1
            weight *= _FITTED_LAG_WEIGHT if lag in fitted_lags else 1
            checks.append(Check(f"serial[{lag}]", weight, output[:, _SERIAL + j], True, lag))
        checks += self._factor_checks(output)
        shape = np.where(output[:, _SHAPE] > TIE**2, output[:, _SHAPE], 0)
        return [*checks, Check("shape", weights["shape"], shape, False)]

    def _factor_checks(self, output: Floats) -> list[Check]:
        """The CvM norm, and the squares of a term for the mean and of one for the spread.

        Each is divided by the residuals' own variation, so that overdispersion alone does not
        set it off, and then brought to a mean of 1 under the model.
        """
        count, start = len(self.factors) // 2, _SERIAL + len(self.lags)
        cvm, first, _, _, second = np.split(output[:, start : start + 5 * count], 5, axis=1)
        mean = _standardise(first / np.sqrt(output[:, [_VAR_FIRST]] + TIE))
        spread = _standardise(second / np.sqrt(output[:, [_VAR_SECOND]] + TIE))
        cvm = np.where(cvm > TIE**2, cvm, 0) / (output[:, [_TRACE]] + TIE)
        cvm /= cvm.mean(axis=0) + TIE**4
        checks = []
        for i in range(count):
            if i < len(self.names):
                name = f"covariate[{self.names[i]}]"
                weight = _COVARIATE_WEIGHT * min(1, _FULL_COVARIATES / len(self.names))
                values = cvm[:, i] + mean[:, i] ** 2 + spread[:, i] ** 2
            else:
                name, weight, values = "time", 1, 2 * cvm[:, i] + mean[:, i] ** 2
            checks.append(Check(name, weight, values, False, 0, i, mean[0, i], spread[0, i]))
        return checks


def _unit(values: Floats, least: float = 1e-14) -> Floats:
    """With mean 0 and variance 1, or all zero if there is only rounding to scale up."""
    spread = values.std()
    return np.asarray((values - values.mean()) / spread) if spread > least else 0 * values
