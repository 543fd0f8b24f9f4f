"""Bootstrap intervals."""

import numpy as np
import pandas as pd
import pytest
from cases import CASES, call_of
from numpy.testing import assert_allclose
from scipy import stats

from discgof import CustomModel, fit, gof_test, simulate


def grouped(sigma, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"g": np.arange(60) // 6, "x": rng.normal(size=60)})
    data["y"] = rng.poisson(np.exp(5 + 0.3 * data.x + rng.normal(0, sigma, 10)[data.g]))
    return data


def test_large_counts_get_the_intervals_of_a_normal_sample():
    """Each group's effect is then as good as known, so Student's and chi-squared are exact."""
    result = fit("y ~ x + (1 | g)", data=grouped(0.5), model="poisson")
    ends = result.conf_int(0.9, method="bootstrap", n_boot=1999, rng=0)
    const, _, sigma = result.params
    # A 5% quantile of 1,999 replicates has a standard error of about 3.5% of its distance.
    assert_allclose(ends.loc["const"] - const, stats.t.interval(0.9, 9, 0, sigma / 3), rtol=0.14)
    expected = sigma * np.sqrt(10 / stats.chi2.ppf([0.95, 0.05], 9))
    assert_allclose(ends.iloc[2] - sigma, expected - sigma, rtol=0.14)


def test_a_sigma_of_zero_gets_the_end_at_which_that_estimate_is_rare():
    data = grouped(0).assign(y=np.tile([3, 5, 4, 7, 2, 5], 10))
    result = fit("y ~ 1 + (1 | g)", data=data, model="poisson")
    lower, upper = result.conf_int(0.8, method="bootstrap", rng=0).iloc[1]
    assert result.params.iloc[1] == lower == 0 < upper
    params, given = [result.params["const"], upper], {"groups": data.g}
    samples = (simulate(result.model, params, **given, rng=b) for b in range(300))
    zeros = [fit(y, None, result.model, **given).params.iloc[1] == 0 for y in samples]
    assert abs(np.mean(zeros) - 0.1) < 4 * np.sqrt(0.09 * (1 / 300 + 1 / 999))


@pytest.mark.parametrize("name", list(CASES)[1::6])
@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_each_model_comes_near_walds_interval(name):
    result = fit(**call_of(name, 400))
    ends, wald = result.conf_int(0.5, method="bootstrap", n_boot=79, rng=0), result.conf_int(0.5)
    slope = next(name for name in ends.index if name.startswith("x1"))
    # A quartile of 79 replicates has a standard error of 0.15 of the estimate's own.
    assert_allclose(ends.loc[slope], wald.loc[slope], atol=0.7 * result.bse[slope])
    assert (ends.lower <= ends.upper).all()


def test_a_custom_model_gets_percentiles():
    model = CustomModel(
        lambda y, X: y.mean(),
        lambda mean, k, y, X: stats.poisson.cdf(k, mean),
        lambda mean, X, nobs, rng: rng.poisson(mean, nobs),
    )
    y = np.arange(50) % 7
    ends = fit(y, None, model).conf_int(0.8, method="bootstrap", n_boot=399, rng=0)
    error = np.sqrt(y.mean() / 50)
    assert_allclose(ends.iloc[0], stats.norm.interval(0.8, y.mean(), error), atol=0.35 * error)


def test_threads_change_nothing_and_bad_input_is_refused():
    data = grouped(0.5)
    result = fit(data.y, data.x, "negbin")
    one, two = (result.conf_int(method="bootstrap", n_boot=99, rng=1, workers=k) for k in (1, 2))
    assert one.equals(two)
    known = gof_test(data.y, data.x, "poisson", 0, params=[5, 0], n_boot=9).fit
    for fitted, keywords, message in [
        (result, {"method": "boot"}, "method must be one of"),
        (result, {"n_boot": 19}, "n_boot must be at least 39"),
        (fit(result, clusters=data.g), {}, "robust errors does not claim"),
        (known, {}, "were given"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted.conf_int(**{"method": "bootstrap"} | keywords)
