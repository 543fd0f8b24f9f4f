"""A zero-inflated Poisson regression as a CustomModel: three functions, and the same test."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from discgof import CustomModel, diagnose, gof_test, simulate

Floats, Counts = NDArray[np.float64], NDArray[np.int64]


def share_and_mean(params: Floats, X: Floats) -> tuple[float, Floats]:
    """The share of extra zeros, and the mean of the other counts."""
    return params[0], np.exp(params[1] + X @ params[2:])


def fit_by_em(y: Counts, X: Floats) -> Floats:
    design = np.column_stack([np.ones(len(y)), X])
    params = np.r_[0.2, np.log(y.mean()), np.zeros(X.shape[1])]
    for _ in range(1000):
        share, mean = share_and_mean(params, X)
        extra = np.where(y == 0, share / (share + (1 - share) * np.exp(-mean)), 0)
        weighted = design.T * (1 - extra)
        step = np.linalg.solve(weighted * mean @ design, weighted @ (y - mean))
        params, last = np.r_[extra.mean(), params[1:] + step], params
        if np.abs(params - last).max() < 1e-8:
            return params
    raise RuntimeError("EM did not converge")  # in a replicate, this counts as one failure


def cdf(params: Floats, k: Counts, y: Counts, X: Floats) -> Floats:
    share, mean = share_and_mean(params, X)
    return np.where(k < 0, 0, share + (1 - share) * special.pdtr(k, mean))


def draw(params: Floats, X: Floats, nobs: int, rng: np.random.Generator) -> Counts:
    share, mean = share_and_mean(params, X)
    return rng.poisson(mean) * (rng.random(nobs) >= share)


zero_inflated = CustomModel(fit_by_em, cdf, draw)

X = np.random.default_rng(1).normal(size=(300, 1))
y = simulate(zero_inflated, np.array([0.15, 1.2, 0.4]), X, rng=1)

print(diagnose(y, X, model="poisson", lags=0, rng=1))
print(gof_test(y, X, model=zero_inflated, lags=0, n_boot=499, rng=1).summary())
