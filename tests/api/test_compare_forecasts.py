"""`compare` of forecasts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from discgof import DiscgofWarning, compare, forecast_test

RNG = np.random.default_rng(0)
MEANS = np.exp(RNG.normal(1, 0.5, 120))
Y = RNG.poisson(MEANS)


def judged(y, forecast=None, **keywords):
    return forecast_test(y, forecast, **{"lags": 0, "n_boot": 9, "rng": 0} | keywords)


def by_definition(law, y, low, high):
    k = np.arange(low, high)[:, None]
    return -law.logpmf(y).mean(), np.sum((law.cdf(k) - (y <= k)) ** 2, axis=0).mean()


@pytest.mark.parametrize(
    ("law", "low", "high", "tolerance"),
    [
        (stats.poisson(MEANS), 0, 100, 1e-9),
        (stats.skellam(MEANS, 2), -50, 100, 1e-6),
        (stats.nbinom(0.7, 0.7 / (0.7 + 60 * MEANS)), 0, 8000, 3e-3),
    ],
)
def test_the_scores_of_distributions(law, low, high, tolerance):
    y = law.rvs(random_state=0)
    y[7] = high - 1
    shuffled = {"time": RNG.permutation(120)}
    table = compare(judged(y, law), judged(y, law, **shuffled)).table
    expected = by_definition(law, y, low, high)
    assert_allclose(table[["log_score", "rps"]], [expected] * 2, rtol=tolerance)
    assert table.pvalue[2] == 1


def test_the_scores_of_tables_and_draws():
    law = stats.binom(3, MEANS / (2 + MEANS))
    y, table = law.rvs(random_state=0), law.pmf(np.arange(4)[:, None]).T
    result = compare(judged(y, table), judged(y, draws=law.rvs((2000, 120), 1).T))
    scores, expected = result.table[["log_score", "rps"]], by_definition(law, y, 0, 4)
    assert_allclose(scores.loc[1], expected)
    assert_allclose(scores.loc[2], expected, atol=4 * np.sqrt(4 / (2000 * 120)))


def test_independent_rows_get_the_paired_t_test():
    laws = stats.poisson(MEANS.mean()), stats.poisson(MEANS * 1.4)
    result = compare({str(i): judged(Y, law) for i, law in enumerate(laws)})
    expected = stats.ttest_rel(*(law.logpmf(Y) for law in laws)).pvalue
    assert_allclose(result.table.pvalue["1"], expected)
    assert "rows as independent" in repr(result) and "log score" in repr(result)


def test_units_get_the_t_test_of_their_totals():
    laws, units = (stats.poisson(MEANS.mean()), stats.poisson(MEANS * 1.4)), np.arange(120) % 12
    result = compare(judged(Y, laws[0]), judged(Y, laws[1], groups=units))
    expected = stats.ttest_rel(*(np.bincount(units, law.logpmf(Y)) for law in laws)).pvalue
    assert_allclose(result.table.pvalue[2], expected)


def test_a_series_gets_the_variance_of_its_slowest_cosines():
    laws = stats.poisson(MEANS.mean()), stats.poisson(MEANS * 1.4)
    gaps, count = laws[0].logpmf(Y) - laws[1].logpmf(Y), 7
    waves = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(120) + 0.5) / 120) @ gaps
    expected = 2 * stats.t.sf(abs(gaps.sum()) / np.sqrt(2 * np.mean(waves**2)), count)
    assert_allclose(compare([judged(Y, law, lags=1) for law in laws]).table.pvalue[2], expected)


def test_common_rows_and_outcomes_that_were_ruled_out():
    y = pd.Series(Y)
    result = compare(judged(y, stats.poisson(MEANS)), judged(y[20:], stats.poisson(3)))
    assert_allclose(result.table.log_score[1], -stats.poisson.logpmf(Y, MEANS)[20:].mean())
    with pytest.warns(DiscgofWarning, match="ruled out what happened"):
        result = compare(judged(y, stats.poisson(3)), judged(y, stats.binom(5, 0.5)))
    assert result.table.log_score[2] == np.inf and np.isnan(result.table.pvalue[2])
    with pytest.raises(ValueError, match="y differs between forecast 1 and forecast 2"):
        compare(judged(y, stats.poisson(3)), judged(y + 1, stats.poisson(3)))
