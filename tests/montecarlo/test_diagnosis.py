"""The size of `diagnose`, and the coverage of the bands, at n = 200."""

import numpy as np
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
