"""Where few rows for each parameter cost the tests their size, they must have warned.

Each family gets a dummy for each of G groups that follow each other, which is the worst case, and
separately G dense covariates. The rows for each parameter start where the warning starts to lapse.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from bounds import assert_not_liberal
from outside import SAMPLES
from scipy import special

from discgof import diagnose, gof_test

pytestmark = pytest.mark.slow
DRAWS = {
    "logit": lambda index, rng: index + rng.logistic(size=len(index)) > 0,
    "rare logit": lambda index, rng: index + rng.logistic(size=len(index)) > 2,
    "probit": lambda index, rng: np.digitize(index + rng.normal(size=len(index)), [-0.8, 0, 0.8]),
    "poisson": lambda index, rng: rng.poisson(np.exp(0.5 + index)),
    "rare poisson": lambda index, rng: rng.poisson(np.exp(index - 1)),
    "negbin": lambda index, rng: rng.poisson(np.exp(1 + index) * rng.gamma(3, 1 / 3, len(index))),
    "multinomial": lambda index, rng: (
        np.outer(index, [0, 1, -1]) + rng.gumbel(size=(len(index), 3))
    ).argmax(1),
    "binomial": lambda index, rng: rng.binomial(5, special.expit(index)),
}


def run(family, groups, rows, dense, samples, rng):
    n = groups * rows
    X = pd.DataFrame(rng.normal(size=(n, groups if dense else 1))).add_prefix("x")
    index = 0.5 * X["x0"].to_numpy() + np.repeat(0.3 * rng.normal(size=groups), rows) * (not dense)
    X = X if dense else X.assign(g=pd.Categorical(np.arange(n) // rows))
    call = {"X": X, "model": family.split()[-1], "trials": 5 if family == "binomial" else None}
    outcomes = []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(samples):
            options = {"n_boot": 39, "rng": rng, "workers": 1}
            test = gof_test(DRAWS[family](index, rng), **call, **options)
            warned = any(note.startswith("Too few rows") for note in test.notes)
            pvalues = [*test.table["pvalue"][::2], diagnose(test.fit, **options).pvalue]
            outcomes.append([warned, *np.less_equal(pvalues, 0.05)])
    return np.array(outcomes)


@pytest.mark.parametrize("family", DRAWS)
@pytest.mark.parametrize(("groups", "dense"), [(5, False), (25, False), (10, True)])
def test_no_design_loses_its_size_without_the_warning(family, groups, dense):
    rng = np.random.default_rng(0)
    rows = next(r for r in range(7, 60) if run(family, groups, r, dense, 4, rng)[:, 0].mean() < 0.5)
    outcomes = run(family, groups, rows, dense, SAMPLES, rng)
    rates = 100 * outcomes[~outcomes[:, 0], 1:].mean(axis=0)
    design = f"{family}, {groups} x {rows}, dense {dense}"
    print(f"\n{design}: warned {outcomes[:, 0].mean():.2f}; S2, S1, diagnose {rates.round(1)}")
    assert_not_liberal(rates, np.sum(~outcomes[:, 0]))
