"""Samples of 200 rows on three covariates, each with one fault of a given size."""

import numpy as np

N = 200
X = np.random.default_rng(2026).normal(size=(N, 3))
CUTS = np.array([-1.0, 0.0, 1.0])
LATE = np.arange(N) >= N // 2


def _mean_fault(fault, size):
    return size * {"square": X[:, 0] ** 2 - 1, "break": LATE - 0.5}.get(fault, 0)


def probit(fault, size, rng):
    index = X @ [0.8, -0.6, 0.4] + _mean_fault(fault, size)
    error = rng.normal(size=N)
    if fault == "heteroskedasticity":
        error *= np.exp(size * X[:, 0])
    if fault == "overdispersion":  # a share of the errors is ten times as wide
        error *= np.where(rng.random(N) < size, 10, 1)
    if fault == "underdispersion":  # the errors move from a bell towards two points
        error = size * np.sign(rng.normal(size=N)) + np.sqrt(1 - size**2) * error
    y = np.digitize(index + error, CUTS)
    if fault.startswith("lag"):
        lag = int(fault[-1])
        for t in range(lag, N):
            y[t] = np.searchsorted(CUTS, index[t] + error[t] + size * (y[t - lag] - 1.5))
    return 1 + (y * (rng.random(N) >= size) if fault == "zeros" else y)


def _with_variance_ratio(mean, ratio, rng):
    """Negative binomial above 1, and binomial below."""
    ratio = np.broadcast_to(ratio, N)
    excess = np.maximum(ratio - 1, 1e-9)
    wide = rng.poisson(rng.gamma(mean / excess, excess))
    trials = np.ceil(mean / np.maximum(1 - ratio, 1e-9)).astype(np.int64)
    return np.where(ratio >= 1, wide, rng.binomial(trials, mean / trials))


def poisson(fault, size, rng):
    index = 1 + X @ [0.3, -0.2, 0.1] + _mean_fault(fault, size)
    ratios = {
        "overdispersion": 1 + size,
        "underdispersion": 1 - size,
        "heteroskedasticity": np.exp(size * X[:, 0]),
    }
    if fault in ratios:
        return _with_variance_ratio(np.exp(index), ratios[fault], rng)
    y = rng.poisson(np.exp(index))
    if fault.startswith("lag"):
        lag = int(fault[-1])
        for t in range(lag, N):
            y[t] = rng.poisson(np.exp(index[t] + size * (np.log1p(y[t - lag]) - 1.2)))
    return y * (rng.random(N) >= size) if fault == "zeros" else y
