"""How often `diagnose` rejects, and how often its first repair is of the right kind.

There are 240 months and three covariates, the last of them positive. Each fault is sized so that
its own test has about 95% power: the likelihood ratio against the true model or, where that is no
regular test, the matching check alone.
"""

import argparse
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from discgof import Binomial, Count, DiscgofWarning, Ordered, diagnose, fit

N, ROWS = 240, np.arange(240)
_rng = np.random.default_rng(2026)
MONTHS = pd.period_range("2000-01", periods=N, freq="M")
X = pd.DataFrame({"x1": _rng.normal(size=N), "x2": _rng.normal(size=N)}, MONTHS)
X["x3"] = _rng.lognormal(0, 0.8, N)
W, EXPOSURE, TRIALS = _rng.normal(size=N), _rng.lognormal(0, 0.5, N), _rng.integers(5, 15, N)
UNITS, CUTS = ROWS // 6, np.array([-1.0, 0.0, 1.0])
x1, x2, x3 = X.to_numpy().T

BASES = {
    "poisson": Count(),
    "probit": Ordered("probit"),
    "negbin": Count("negbin"),
    "binomial": Binomial(),
    "panel": Count(effects="random"),
}
# The columns that a fault adds to the index; the first has the fault's size as its slope.
COLUMNS = {
    "square": [x1**2 - 1],
    "log": [np.log(x3)],
    "interaction": [x1 * x2],
    "omitted": [W],
    "exposure": [np.log(EXPOSURE)],
    "trend": [ROWS / N - 0.5],
    "break": [(ROWS >= 150) - 0.4],
    "season": [np.sin(2 * np.pi * ROWS / 12), np.cos(2 * np.pi * ROWS / 12)],
}
KINDS = {"square": "nonlinear", "log": "nonlinear"}
KINDS |= dict.fromkeys(["overdispersion", "underdispersion", "ceiling"], "family")
OWN_CHECKS = {"break": "break", "outlier": "outlier", "link": "shape", "ceiling": "ceiling"}
SIZES = {
    "poisson": {
        **{"square": 0.072, "log": 0.229, "interaction": 0.122, "omitted": 0.134},
        **{"exposure": 0.265, "trend": 0.431, "break": 0.29, "season": 0.202, "lag": 0.23},
        **{"overdispersion": 0.11, "underdispersion": 0.268, "zeros": 0.051, "outlier": 0.58},
        **{"groups": 0.248, "ceiling": 10},
    },
    "probit": {
        **{"square": 0.176, "log": 0.859, "interaction": 0.276, "omitted": 0.251},
        **{"exposure": 0.604, "trend": 0.898, "break": 0.65, "season": 0.407, "lag": 0.256},
        **{"link": 0.5, "outlier": -0.6, "scale": 0.268, "cutpoints": 0.326, "groups": 0.526},
    },
    "negbin": {
        **{"square": 0.114, "interaction": 0.184, "trend": 0.603},
        **{"zeros": 0.13, "outlier": 0.83, "groups": 0.363},
    },
    "binomial": {
        **{"square": 0.089, "interaction": 0.163, "trend": 0.535},
        **{"season": 0.224, "overdispersion": 0.042, "groups": 0.286},
    },
    "panel": {"square": 0.078, "interaction": 0.136, "overdispersion": 0.103, "zeros": 0.055},
}


def _index(fault: str, size: float, rng: np.random.Generator, slopes: list[float]) -> np.ndarray:
    index = X.to_numpy() @ slopes + size * COLUMNS.get(fault, [0])[0]
    index += np.log(EXPOSURE) * (fault == "exposure")
    return index + size * rng.normal(size=N)[UNITS] * (fault == "groups")


def _ordered(fault: str, size: float, rng: np.random.Generator) -> np.ndarray:
    strong = fault in ("link", "outlier")  # neither shows without extreme rows
    index = _index(fault, size, rng, [1.3, -1.0, 0.2] if strong else [0.6, -0.4, 0.2]) - 0.25
    error = rng.normal(size=N) * np.exp(size * x1 * (fault == "scale"))
    if fault == "link":  # the errors move towards those of the complementary log-log link
        error = (np.expm1(size * error) / size - size / 2) / (1 + size**2 / 2)
    cuts = CUTS + size * np.outer(x2.clip(-2, 2), [-0.5, 0.5, -0.5]) * (fault == "cutpoints")
    y = np.sum((index + error)[:, None] > cuts, axis=1)
    for t in range(1, N if fault == "lag" else 0):
        y[t] = np.searchsorted(CUTS, index[t] + error[t] + size * (y[t - 1] - 1.5))
    if fault == "outlier":  # the lowest category, where the index is about 3 + size
        y[np.argmin(np.abs(index - 3 - size))] = 0
    return y


def _counts(base: str, fault: str, size: float, rng: np.random.Generator) -> np.ndarray:
    index = _index(fault, size, rng, [0.3, -0.2, 0.1])
    if base == "binomial":
        p = special.expit(index - 0.3)
        if fault == "overdispersion":
            p = rng.beta(p / size, (1 - p) / size)
        return rng.binomial(TRIALS, p)
    mean = np.exp(1 + index + 0.5 * rng.normal(size=N)[UNITS] * (base == "panel"))
    if fault == "underdispersion":
        trials = np.ceil(mean / size).astype(int)
        return rng.binomial(trials, mean / trials)
    alpha = 0.3 if base == "negbin" else size * (fault == "overdispersion")
    y = rng.poisson(mean * (rng.gamma(1 / alpha, alpha, N) if alpha else 1))
    for t in range(1, N if fault == "lag" else 0):
        y[t] = rng.poisson(mean[t] * np.exp(size * (np.log1p(y[t - 1]) - 1.3)))
    if fault == "outlier":
        row = rng.integers(N)
        y[row] = mean[row] + size * 10 * np.sqrt(mean[row] * (1 + alpha * mean[row]))
    if fault == "ceiling":
        return rng.binomial(int(size), special.expit(1.4 * index + np.log(3 / (size - 3))))
    return y * (rng.random(N) >= size) if fault == "zeros" else y


def draw(base: str, fault: str, size: float, rng: np.random.Generator) -> dict[str, Any]:
    """The keywords of `fit` for the base model, on a sample with the fault."""
    y = _ordered(fault, size, rng) if base == "probit" else _counts(base, fault, size, rng)
    call = {"y": pd.Series(y, MONTHS), "X": X.copy(), "model": BASES[base]}
    if fault == "exposure":
        call |= {"offset": np.log(EXPOSURE)} if base == "probit" else {"exposure": EXPOSURE}
    call |= {"trials": TRIALS} if base == "binomial" else {}
    return call | ({"groups": UNITS} if fault == "groups" or base == "panel" else {})


def ratio_pvalue(fault: str, call: dict[str, Any]) -> float:
    model, added = call["model"], COLUMNS.get(fault, [])
    if fault == "lag":  # the lag's own column gives the likelihood that both models share
        past = call["y"].shift().fillna(1)
        added = [past if isinstance(model, Ordered) else np.log1p(past)]
    wider = "betabinomial" if isinstance(model, Binomial) else "negbin"
    changes = {
        "overdispersion": {"family": wider},
        "underdispersion": {"family": "genpoisson"},
        "zeros": {"zeros": "inflated"},
        "groups": {"effects": "random"},
        "scale": {"varying": "scale"},
        "cutpoints": {"varying": "cutpoints"},
    }
    side = {"scale": {"Z": x1}, "cutpoints": {"Z": x2}}.get(fault, {})
    true = {"X": np.column_stack([X, *added]), "model": replace(model, **changes.get(fault, {}))}
    small, large = fit(**call), fit(**call | true | side)
    p = stats.chi2.sf(2 * (large.loglik - small.loglik), len(large.params) - len(small.params))
    return p / 2 if fault in ("overdispersion", "zeros", "groups") else p  # on a boundary


def one_sample(
    base: str, fault: str, size: float, n_boot: int, rng: np.random.Generator
) -> tuple[bool, bool, str]:
    call = draw(base, fault, size, rng)
    candidates = {"w": W} if fault == "omitted" else None
    result = diagnose(**call, candidates=candidates, n_boot=n_boot, rng=rng, workers=1)
    if fault in OWN_CHECKS:
        own = result.table["pvalue"].droplevel("norm")[OWN_CHECKS[fault]]
    else:
        own = ratio_pvalue(fault, call)
    return own <= 0.05, result.pvalue <= 0.05, result.repairs[0].kind if result.repairs else "none"


def measure(base: str, n_sim: int, n_boot: int) -> pd.DataFrame:
    """Percent of all samples; and the commonest wrong first repairs."""
    rows = {}
    for fault, size in SIZES[base].items():
        rng = np.random.default_rng(1)
        own, overall, first = zip(
            *(one_sample(base, fault, size, n_boot, rng) for _ in range(n_sim)), strict=True
        )
        shares = 100 * pd.Series(first).value_counts() / n_sim
        right = KINDS.get(fault, fault)
        wrong = shares.drop([right, "none"], errors="ignore")[:2]
        confused = ", ".join(f"{kind} {share:.0f}" for kind, share in wrong.items() if share >= 1)
        rows[fault] = [100 * np.mean(own), 100 * np.mean(overall), shares.get(right, 0), confused]
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["own test", "diagnose", "right first", "instead"]
    )
    table.loc["average"] = [*table.iloc[:, :3].mean(), ""]
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bases", nargs="*", default=list(BASES), help=", ".join(BASES))
    parser.add_argument("--n-sim", type=int, default=500)
    parser.add_argument("--n-boot", type=int, default=399)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DiscgofWarning)
    for base in options.bases:
        table = measure(base, options.n_sim, options.n_boot)
        print(f"\n{base}\n{table.round(1).to_string()}", flush=True)
