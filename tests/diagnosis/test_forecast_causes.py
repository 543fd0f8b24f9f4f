"""The causes that `forecast_test` names for forecasts with a known fault."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from reports import causes, text_of
from scipy import special, stats

from discgof import forecast_test

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, QUICK = 400, {"n_boot": 59, "rng": 0}
x, w = np.random.default_rng(0).normal(size=(2, N))
X = pd.DataFrame({"x": x, "w": w})


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_forecasts_that_are_only_too_narrow(rng):
    mean = np.exp(1 + 0.6 * x)
    y = rng.poisson(mean * rng.gamma(2, 0.5, N))
    assert causes(forecast_test(y, stats.poisson(mean), 0, X=X, **QUICK)) == ["too narrow"]


def test_forecasts_that_lack_extra_zeros_are_not_too_high(rng):
    mean = np.exp(0.8 + 0.6 * x)
    y = rng.poisson(mean) * (rng.random(N) > 0.4)
    found = causes(forecast_test(y, stats.poisson(0.6 * mean), 0, **QUICK))
    assert sorted(found) == ["extra zeros", "too narrow"]


def test_rare_events_with_a_shifted_logit(rng):
    index = rng.normal(size=3000) - 4.4
    result = forecast_test(
        rng.random(3000) < special.expit(index), special.expit(index + 4.4), 0, **QUICK
    )
    assert causes(result) == ["too high"]
    assert "add -4." in text_of(result) and "on the logit scale; the slope" in text_of(result)


def test_an_impossible_outcome_comes_first(rng):
    chance = special.expit(2 * x)
    y = np.where(np.arange(N) == chance.argmin(), True, rng.random(N) < chance)
    forecast = np.where(chance < 0.1, 0, special.expit(4 * x))
    assert causes(forecast_test(y, forecast, 0, **QUICK))[0] == "an impossible outcome"


def test_a_slope_near_one_is_called_small(rng):
    index = 2.5 * rng.normal(size=50_000)
    y = rng.random(50_000) < special.expit(0.95 * index)
    first = forecast_test(y, special.expit(index), 0, **QUICK).to_dict()["causes"][0]
    assert first["cause"] == "too confident" and "small" in first["description"]


def test_a_shock_that_many_series_share():
    period, rng = np.tile(np.arange(3), 100), np.random.default_rng(1)
    y = rng.poisson(5 * np.array([1.35, 0.9, 1.1])[period])
    panel = {"groups": np.arange(300) // 3, "time": period}
    result = forecast_test(y, stats.nbinom(25, 25 / 30), **panel, **QUICK)
    assert causes(result) == ["errors shared within a period"] and "draws=" in text_of(result)


def test_draws_that_saw_their_rows(rng):
    units = np.arange(300) // 2
    y = rng.poisson(rng.gamma(2, 3, 150)[units])
    rates = rng.gamma((2 + np.bincount(units, y))[:, None], 1 / (2 + 1 / 3), (150, 99))
    first = forecast_test(y, draws=rng.poisson(rates[units]), lags=0).to_dict()["causes"][0]
    assert first["cause"] == "too wide" and "fitted to these same rows" in first["description"]


def test_forecasts_of_the_other_label(rng):
    chance = special.expit(2 * x)
    result = forecast_test(rng.random(N) < chance, 1 - chance, 0, **QUICK)
    assert causes(result)[0] == "the wrong way round" and "Shrink" not in str(result)


@pytest.mark.parametrize(
    ("power", "forecast", "cause"),
    [
        (1, lambda rate, years: rate * years.mean(), "exposure is ignored"),
        (1, lambda rate, years: rate, "exposure is ignored"),
        (0.6, lambda rate, years: rate * years, "too much weight on exposure"),
        (1, lambda rate, years: 1.8 * rate**1.6 * years, "too confident"),
        (1, lambda rate, years: 1.3 * rate * years, "too high"),
    ],
)
def test_claims_with_an_exposure(power, forecast, cause, rng):
    risk, noise = rng.normal(size=(2, 4000))
    rate, years = 0.3 * np.exp(risk / 2), np.exp(0.7 * noise - 0.2 * risk - 0.5)
    y, mean = rng.poisson(rate * years**power), forecast(rate, years)
    result = forecast_test(y, stats.poisson(mean), 0, exposure=years, **QUICK)
    assert causes(result) == [cause]
    if "exposure" in cause:
        design = np.c_[np.ones(4000), np.log(years)]
        seen, own = (sm.GLM(v, design, sm.families.Poisson()).fit().params[1] for v in (y, mean))
        assert f"slope {seen:.2f} on log exposure, and the forecasts {own:.2f}" in text_of(result)


def test_exposure_follows_its_rows_and_is_checked(rng):
    years, order = rng.uniform(0.1, 1, N), rng.permutation(N)
    y, years[0] = rng.poisson(3 * years) * (np.arange(N) > 0), 0
    results = [
        forecast_test(y[at], stats.poisson(1.6), exposure=years[at], time=at, **QUICK)
        for at in (np.arange(N), order)
    ]
    assert results[0].table.equals(results[1].table) and "exposure of 0" in results[0].notes[0]
    with pytest.raises(ValueError, match="exposure is negative"):
        forecast_test(y, stats.poisson(1.6), exposure=-years)
