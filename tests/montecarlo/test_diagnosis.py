"""The size of `diagnose`, and the coverage of the bands, at n = 200."""

import numpy as np
import pandas as pd
import pytest
from bounds import assert_not_liberal, assert_size

from discgof import diagnose, simulate

pytestmark = pytest.mark.slow
SAMPLES = 4000
MODELS = {
    "probit": ([], [-1, 0, 1]),
    "logit": ([], [0.5]),  # binary
    "poisson": ([1], []),
    "dynamic-probit": ([], [0.4, 0, 1, 2]),
    "ingarch": ([1], [0.35, 0.3]),
}


@pytest.mark.parametrize(
    ("model", "columns"), [*((model, 3) for model in MODELS), ("probit", 20), ("poisson", 20)]
)
def test_size_and_coverage(model, columns):
    """A band may be too wide: noise overstates the slopes of weak and idle covariates."""
    rng, (before, after), rows = np.random.default_rng(0), MODELS[model], []
    X, slopes = rng.normal(size=(200, columns)), np.r_[0.4, 0.3, 0.2, np.zeros(columns - 3)]
    X = np.abs(X) if model == "ingarch" else X
    for _ in range(SAMPLES):
        y = simulate(model, [*before, *slopes, *after], X, rng=rng)
        result = diagnose(y, X, model, n_boot=199, rng=rng, workers=1)
        bands = [result._bands[name] for name in ("curve", "histogram")]
        inside = [
            np.all((band.low <= band.observed) & (band.observed <= band.high)) for band in bands
        ]
        rows.append([result.pvalue <= 0.05, *inside])
    size, *coverage = 100 * np.mean(rows, axis=0)
    print(f"\n{model}, {columns} covariates: size {size:.2f}, coverage {np.round(coverage, 2)}")
    assert_size(size, SAMPLES)
    assert_not_liberal(100 - np.array(coverage), SAMPLES)


def _rich_designs():
    """True models on covariates that call up every check: a factor, zeros in x, days, a panel."""
    rng, n = np.random.default_rng(1), 210
    amount = rng.lognormal(size=n) * (rng.random(n) > 0.3)
    X = pd.DataFrame({"x": rng.normal(size=n), "amount": amount, "g": rng.choice(list("abc"), n)})
    index = (0.4 * X["x"] + 0.1 * amount + 0.3 * (X["g"] == "b")).to_numpy()
    mean, days = np.exp(1 + index), {"time": pd.date_range("2024", periods=n)}
    panel = {"groups": np.arange(n) // 7, "time": np.arange(n) % 7}
    draws = {
        "poisson": lambda rng: rng.poisson(mean),
        "negbin": lambda rng: rng.poisson(mean * rng.gamma(2, 0.5, n)),
        "zip": lambda rng: rng.poisson(mean) * (rng.random(n) > 0.25),
        "logit": lambda rng: np.digitize(2 * index + rng.logistic(size=n), [-1, 0.5, 2]),
    }
    return {name: (draw, X, panel if name == "poisson" else days) for name, draw in draws.items()}


@pytest.mark.parametrize("model", _rich_designs())
def test_size_with_every_kind_of_covariate(model):
    (draw, X, keywords), rng, samples = _rich_designs()[model], np.random.default_rng(0), 1000
    pvalues = [
        diagnose(draw(rng), X, model, **keywords, n_boot=199, rng=rng, workers=1).pvalue
        for _ in range(samples)
    ]
    size = 100 * np.mean(np.less_equal(pvalues, 0.05))
    print(f"\n{model}, with a factor: size {size:.2f}")
    assert_size(size, samples)
