"""A discrete Weibull regression as a CustomModel: three functions, and the same tests.

P(Y > k) = exp(-exp(x'b) (k + 1)^shape). No built-in family has its thin upper tail.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from discgof import CustomModel, diagnose, gof_test, simulate

Floats, Counts = NDArray[np.float64], NDArray[np.int64]


def rate_and_shape(params: Floats, X: Floats) -> tuple[Floats, float]:
    return np.exp(params[0] + X @ params[1:-1]), np.exp(params[-1])


def cdf(params: Floats, k: Counts, y: Counts, X: Floats) -> Floats:
    rate, shape = rate_and_shape(params, X)
    return -np.expm1(-rate * np.maximum(k + 1, 0) ** shape)


def maximise(y: Counts, X: Floats) -> Floats:
    def loss(params: Floats) -> float:
        return -np.mean(np.log(cdf(params, y, y, X) - cdf(params, y - 1, y, X) + 1e-300))

    found = optimize.minimize(loss, np.r_[-np.log(y.mean()), np.zeros(X.shape[1] + 1)])
    if not found.success:
        raise RuntimeError(found.message)  # in a replicate, this counts as one failure
    return found.x


def draw(params: Floats, X: Floats, nobs: int, rng: np.random.Generator) -> Counts:
    rate, shape = rate_and_shape(params, X)
    return np.floor((rng.exponential(size=nobs) / rate) ** (1 / shape)).astype(np.int64)


weibull = CustomModel(maximise, cdf, draw)

X = np.random.default_rng(1).normal(size=(300, 1))
y = simulate(weibull, np.array([-7, 0.8, 1.4]), X, rng=1)

print(gof_test(y, X, model="poisson", lags=0, rng=1))
print(diagnose(y, X, model=weibull, lags=0, n_boot=199, rng=1))
