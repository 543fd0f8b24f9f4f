"""`simulate` and `power_study`. Monte Carlo tolerances are four standard errors."""

import numpy as np
import pandas as pd
import pytest
from cases import CASES, covariates, keywords, sample_of
from scipy import stats

from discgof import DiscgofWarning, Ingarch, Ordered, fit, power_study, simulate
from discgof._api.power import warp_rates

X = covariates(100)


# That start takes each short unit's own first count, which a simulation cannot have started from.
@pytest.mark.parametrize("name", [name for name in CASES if name != "panel-log-ingarch-firstobs"])
def test_a_fit_recovers_the_parameters(name):
    model, params, y, X = sample_of(name, 5000)
    result = fit(y, X, model, **keywords(name, 5000))
    error = result.params.to_numpy() - params
    assert error @ np.linalg.solve(result.cov, error) < stats.chi2.isf(1e-4, len(params))


def test_the_moments_of_ingarch():
    y = simulate("ingarch", [2, 0.3, 0.4], nobs=200_000, rng=0).reshape(200, -1)
    variance = 2 / 0.3 * (1 - 0.7**2 + 0.3**2) / (1 - 0.7**2)
    for values, expected in (
        (y.mean(axis=1), 2 / 0.3),
        (((y - 2 / 0.3) ** 2).mean(axis=1), variance),
    ):
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_parameters_by_name_in_any_order():
    named = {"x2": -0.3, "alpha": 0.2, "const": 1, "x1": 0.4}
    expected = simulate("negbin", [1, 0.4, -0.3, 0.2], X, rng=0)
    assert np.array_equal(simulate("negbin", named, X, rng=0), expected)
    assert np.array_equal(simulate("negbin", pd.Series(named), X, rng=0), expected)


def test_exposure_is_the_log_of_an_offset():
    y = simulate("poisson", [0], exposure=np.full(1000, 50), rng=0)
    assert np.array_equal(y, simulate("poisson", [0], offset=np.log([50] * 1000), rng=0))
    assert abs(y.mean() - 50) < 4 * np.sqrt(50 / 1000)


def test_categories_and_starting_values():
    assert set(simulate("probit", [-0.5, 0.5], nobs=200, rng=0)) == {1, 2, 3}
    assert set(simulate("probit", {"-1|0": -0.5, "0|1": 0.5}, nobs=200, rng=0)) == {-1, 0, 1}
    sticky = Ordered(past_obs=2), [20, 0, 30]
    assert simulate(*sticky, nobs=5, start=[1, 2], rng=0).tolist() == [1, 2, 2, 2, 2]
    assert simulate(*sticky, nobs=5, start=[2, 1], rng=0).tolist() == [2, 1, 1, 1, 1]
    first = simulate(Ingarch(init="firstobs"), [1, 0.5, 0.4], nobs=1, start=10**6, rng=0)[0]
    assert abs(first - 900_001) < 4 * np.sqrt(900_001)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("poisson", [1]), {}, "nobs"),
        (("poisson", [1, 2]), {"nobs": 5}, "params"),
        (("poisson", [1, 0, 0], X), {"nobs": 5}, "nobs"),
        (("poisson", [np.nan]), {"nobs": 5}, "finite"),
        (("poisson", [50]), {"nobs": 5}, "explodes"),
        (("probit", [1e308, -1e308, 0], X), {}, "index pass"),
        (("ingarch", [1e308, 0.4, 0.4]), {"nobs": 5}, "index pass"),
        (("poisson", [1]), {"nobs": 5, "start": 1}, "start is for"),
        (("probit", [1, 0]), {"nobs": 5}, "cutpoints"),
        (("negbin", [1, -1]), {"nobs": 5}, "alpha"),
        (("ingarch", [1, 0.6, 0.6]), {"nobs": 5}, "sum"),
        (("dynamic-probit", [1, 0]), {"nobs": 5, "start": 7}, "categories"),
    ],
)
def test_bad_simulations(arguments, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate(*arguments, **keywords)


def test_the_table_of_a_study():
    study = power_study(
        "probit", CASES["probit"], X, 2, tests=["Z", "S2"], n_sim=50, n_boot=19, rng=0
    )
    assert study.table.index.unique("test").tolist() == ["Z", "S2[1,2]", "S2[1]", "S2[2]"]
    rate, error = study.table[["rejection_rate", "mc_error"]].to_numpy().T
    assert error == pytest.approx(np.sqrt(rate * (1 - rate) / 50))


@pytest.mark.parametrize("n_boot", [None, 19])
@pytest.mark.parametrize("name", ["dynamic-probit", "poisson", "ingarch-marginal-poisson"])
def test_a_true_model_is_rejected_at_the_level(name, n_boot):
    study = power_study(CASES[name][0], CASES[name], X, n_sim=600, n_boot=n_boot, level=0.2, rng=0)
    assert ((study.table["rejection_rate"] - 0.2).abs() < 4 * study.table["mc_error"]).all()


def test_every_form_of_truth_gives_the_same_power():
    def overdispersed(rng):
        return rng.negative_binomial(10, 10 / 13, 100)

    compiled = power_study("poisson", ("negbin", [np.log(3), 0.1]), nobs=100, n_sim=4000, rng=0)
    plain = power_study("poisson", overdispersed, n_sim=500, rng=0)
    assert compiled.table["rejection_rate"]["S1", "CvM"] > 0.25
    gap = (compiled.table - plain.table)["rejection_rate"].abs()
    assert (gap < 4 * np.hypot(compiled.table["mc_error"], plain.table["mc_error"])).all()

    model, _, y, X = sample_of("negbin", 100)
    result = fit(y, X, model)
    pair = power_study("poisson", (model, result.params), X, n_sim=200, rng=0)
    assert power_study("poisson", result, n_sim=200, rng=0).table.equals(pair.table)


def test_a_truth_that_brings_its_covariates():
    def dynamic(rng):
        X = rng.normal(size=(150, 1))
        return simulate("dynamic-probit", [0.5, 1.0, 1.5, 2.5], X, rng=rng), X

    assert power_study("probit", dynamic, n_sim=60, rng=0).table["rejection_rate"].iloc[0] > 0.8


def test_the_warp_error_is_the_spread_of_the_rate():
    rng = np.random.default_rng(0)
    rates, errors = warp_rates(rng.normal(1.5, 1, (1000, 400)), rng.normal(0, 1, (1000, 400)), 0.05)
    assert abs(rates.mean() - stats.norm.sf(1.645 - 1.5)) < 4 * stats.sem(rates)
    assert errors.mean() / rates.std() == pytest.approx(1, abs=4 / np.sqrt(2 * 400))


def test_samples_that_cannot_be_fitted_are_counted():
    def sometimes_constant(rng):
        return rng.poisson(3, 50) * (rng.random() > 0.1)

    with pytest.warns(DiscgofWarning, match="left out"):
        study = power_study("poisson", sometimes_constant, n_sim=200, rng=0)
    assert abs(study.n_failed - 20) < 4 * np.sqrt(18)
    with pytest.raises(ValueError, match="no sample that can be fitted"):
        power_study("poisson", lambda rng: np.zeros(50))
