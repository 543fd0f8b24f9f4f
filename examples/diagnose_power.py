"""The power of `diagnose` against one fault at a time, at n = 200 with three covariates.

Each fault is sized so that the check which matches it has about 80% power on its own.
"""

import argparse

import numpy as np
import pandas as pd

from discgof import diagnose, gof_test

N = 200
X = np.random.default_rng(2026).normal(size=(N, 3))
CUTS = np.array([-1.5, 0.0, 1.5])
LATE = np.arange(N) >= N // 2

# Each fault's size, its matching check, and the start of the cause that should be named first.
# An ordered model's cutpoints absorb a change of scale or of one frequency. What is left of the
# first three faults there is the shape of the latent errors.
FAULTS = {
    "probit": {
        "overdispersion": (0.138, "shape", "a wrong link"),
        "underdispersion": (0.905, "shape", "a wrong link"),
        "zeros": (0.062, "shape", "a wrong link"),
        "lag 1": (0.398, "serial[1]", "missing dynamics at lag 1"),
        "lag 2": (0.375, "serial[2]", "missing dynamics at lag 2"),
        "square": (0.226, "covariate[x1]", "a nonlinear effect of x1"),
        "heteroskedasticity": (0.285, "covariate[x1]", "heteroskedasticity in x1"),
        "break": (0.526, "time", "a break"),
    },
    "poisson": {
        "overdispersion": (0.335, "dispersion", "overdispersion"),
        "underdispersion": (0.276, "dispersion", "underdispersion"),
        "zeros": (0.072, "zeros", "extra zeros"),
        "lag 1": (0.263, "serial[1]", "missing dynamics at lag 1"),
        "lag 2": (0.264, "serial[2]", "missing dynamics at lag 2"),
        "square": (0.077, "covariate[x1]", "a nonlinear effect of x1"),
        "heteroskedasticity": (0.356, "covariate[x1]", "heteroskedasticity in x1"),
        "break": (0.262, "time", "a break"),
    },
}


def _mean_fault(fault: str, size: float) -> np.ndarray:
    return size * {"square": X[:, 0] ** 2 - 1, "break": LATE - 0.5}.get(fault, 0)


def probit(fault: str, size: float, rng: np.random.Generator) -> np.ndarray:
    index = X @ [1.2, -0.9, 0.6] + _mean_fault(fault, size)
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


def _with_variance_ratio(
    mean: np.ndarray, ratio: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Negative binomial above 1, and binomial below."""
    ratio = np.broadcast_to(ratio, N)
    excess = np.maximum(ratio - 1, 1e-9)
    wide = rng.poisson(rng.gamma(mean / excess, excess))
    trials = np.ceil(mean / np.maximum(1 - ratio, 1e-9)).astype(np.int64)
    return np.where(ratio >= 1, wide, rng.binomial(trials, mean / trials))


def poisson(fault: str, size: float, rng: np.random.Generator) -> np.ndarray:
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


def measure(model: str, fault: str, n_sim: int, n_boot: int) -> pd.Series:
    """Percent rejected at 5%, and percent of the rejections that name the true cause first."""
    size, check, cause = FAULTS[model][fault]
    rng, rows = np.random.default_rng(1), []
    for _ in range(n_sim):
        y = {"probit": probit, "poisson": poisson}[model](fault, size, rng)
        result = diagnose(y, X, model, n_boot=n_boot, rng=rng, workers=1)
        paper = gof_test(result.fit, n_boot=99, rng=rng, workers=1)
        named = [found["cause"].startswith(cause) for found in result.to_dict()["causes"]]
        pvalues = [paper.pvalue, result.table["pvalue"].droplevel("norm")[check], result.pvalue]
        rows.append([*np.less_equal(pvalues, 0.05), named[0] if named else np.nan])
    columns = ["S2[1] CvM", "matching check", "overall", "named first"]
    return 100 * pd.DataFrame(rows, columns=columns, dtype=float).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(FAULTS), help="probit, poisson or both")
    parser.add_argument("--n-sim", type=int, default=2000)
    parser.add_argument("--n-boot", type=int, default=999)
    options = parser.parse_args()
    for model in options.models:
        rows = {f: measure(model, f, options.n_sim, options.n_boot) for f in FAULTS[model]}
        table = pd.DataFrame(rows).T
        table.loc["average"] = table.mean()
        print(f"\n{model}\n{table.round(1).to_string()}")
