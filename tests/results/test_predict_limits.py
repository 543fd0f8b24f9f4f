"""Predictions at the edges: long tables of counts, cutpoints that cross, and too many rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from discgof import Count, DiscgofWarning, Ordered, fit, simulate
from discgof._fitting.prediction import laws


def test_a_long_tail_under_a_random_intercept_takes_few_cdfs(monkeypatch):
    model, groups = Count("negbin", effects="random"), np.repeat(np.arange(30), 10)
    x = np.random.default_rng(0).normal(size=300)
    y = simulate(model, [2, 0.5, 0.5, 1], x, groups=groups, rng=0)
    found, asked, cdf_at = fit(y, x, model, groups=groups), [], laws._cdf_at
    monkeypatch.setattr(laws, "_cdf_at", lambda *given: asked.extend(given[2]) or cdf_at(*given))
    table = found.predict(what="probabilities").to_numpy()
    assert len(asked) < 400 and table.shape[1] > 1000
    assert 0.9e-6 < np.max(1 - table.sum(axis=1)) < 1e-6

    # A unit's first row has the prior of the intercept.
    const, slope, alpha, sigma = found.params
    u, counts = np.linspace(-8, 8, 161), np.arange(table.shape[1])[:, None]
    for row in (0, 10, 20):
        chance = 1 / (1 + alpha * np.exp(const + slope * x[row] + sigma * u))
        expected = stats.nbinom.pmf(counts, 1 / alpha, chance) @ stats.norm.pdf(u) * 0.1
        assert_allclose(table[row], expected, atol=1e-9, rtol=0)


def test_narrow_laws_of_large_counts_are_not_smoothed_over():
    x = np.linspace(0, 1, 20)
    found = fit(simulate("poisson", [3, 5], x, rng=0), x, "poisson")
    table = found.predict(what="probabilities")
    expected = stats.poisson.pmf(table.columns.to_numpy(), found.predict().to_numpy()[:, None])
    assert_allclose(table, expected, atol=1e-11, rtol=0)


@pytest.mark.parametrize("what", ["mean", "probabilities", "draws"])
def test_a_new_row_whose_cutpoints_cross_is_nan_and_is_named(what):
    model, z = Ordered("logit", varying="cutpoints"), np.linspace(-1, 1, 300)
    y = simulate(model, [-0.4, 0.4, -1, 1], Z=z, rng=0)
    found, new = fit(y, None, model, Z=z), pd.Series([0, 50, 0.5], list("abc"))
    with pytest.warns(DiscgofWarning, match="cutpoints cross in row b,"):
        predicted = np.asarray(found.predict(Z=new.to_frame("z1"), what=what, rng=1))
    others = found.predict(Z=new[["a", "c"]].to_frame("z1"), what=what, rng=1)
    assert np.isnan(predicted[1]).all()
    assert_allclose(predicted[[0, 2]], others)
    with pytest.raises(ValueError, match=r"cutpoints cross.*varying='scale'"):
        found.predict(Z=[50], what=what)


def test_too_many_new_rows_are_refused():
    with pytest.raises(ValueError, match=r"GB of memory.*lower nobs"):
        fit([0, 1, 2, 1], None, "poisson").predict(nobs=10**12)
