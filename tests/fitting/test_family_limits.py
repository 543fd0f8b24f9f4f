"""A family's limits are valid fits: found, named in a note, and replicated without failures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import read
from scipy import optimize, special, stats

from discgof import Binomial, Count, DiscgofWarning, Ordered, fit, gof_test
from discgof._core.kernels import Stop
from discgof._fitting.estimate import estimate
from discgof._fitting.specification import read_specification
from discgof._notes import Notes
from discgof._options import random_key
from discgof._sample.model_frame import DataArguments


def test_a_dummy_for_one_passenger_leaves_the_other_standard_errors():
    data = read("analyses/TitanicSurvival").dropna()
    data["one"] = 1.0 * (data.index == 2)
    model, formula = Ordered("logit", varying="scale"), "survived ~ sex + age + passengerClass"
    with pytest.warns(DiscgofWarning, match="Separation: 'one' predicts"):
        result = fit(f"{formula} + one | passengerClass", model=model, data=data)
    without = fit(f"{formula} | passengerClass", model=model, data=data.drop(index=2))
    assert not result.converged
    assert_allclose(result.bse.drop("one"), without.bse, rtol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_a_dummy_for_the_worst_row_is_the_fit_without_that_row(seed):
    """Under a scale the solver can overshoot so far that it sees no slope left."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, 400))
    y = 1 * (2 * x + np.exp(0.5 * z) * rng.logistic(size=400) > 0)
    one = np.arange(400) == np.argmax(x * (1 - y) * np.exp(-0.5 * z))
    model = Ordered("logit", varying="scale")
    with pytest.warns(DiscgofWarning, match="Separation: 'x2' predicts"):
        result = fit(y, np.c_[x, one], model, Z=z)
    assert_allclose(result.bse.drop("x2"), fit(y[~one], x[~one], model, Z=z[~one]).bse, rtol=1e-5)


def logarithmic_sample(seed):
    rng = np.random.default_rng(seed)
    y = rng.logseries(0.5, 600)
    y[:300] = 0
    return rng.permutation(y)


def logarithmic_maximum(y):
    """The log-likelihood of the best logarithmic law, by SciPy alone."""
    found = optimize.minimize_scalar(
        lambda p: -stats.logser.logpmf(y, p).sum(), bounds=(0.01, 0.99), options={"xatol": 1e-9}
    )
    return -found.fun, found.x


@pytest.mark.parametrize("family", ["negbin", "negbin1"])
@pytest.mark.parametrize("zeros", ["hurdle", "truncated"])
@pytest.mark.parametrize("seed", range(4))
def test_a_truncated_negative_binomial_reaches_the_logarithmic_law(family, zeros, seed):
    y = logarithmic_sample(seed)
    positive = y[y > 0]
    best, p = logarithmic_maximum(positive)
    y, hurdle = (y, 600 * np.log(0.5)) if zeros == "hurdle" else (positive, 0)
    result = gof_test(y, None, Count(family, zeros=zeros), lags=0, n_boot=99, rng=0)
    assert result.n_failed == 0
    gain = result.fit.loglik - hurdle - best
    assert gain > -1e-6
    assert (gain < 1e-6) == any("logarithmic law" in note for note in result.fit.notes)
    if gain < 1e-6:
        assert_allclose(result.fit.fitted, y.mean(), rtol=1e-5)
        share = np.mean(y == 0)
        upper = share + (1 - share) * stats.logser.cdf(y, p)
        assert_allclose(result.fit.upper, upper, atol=1e-6)


def test_the_logarithmic_samples_lie_on_both_sides_of_the_limit():
    fits = [fit(logarithmic_sample(seed), None, "hurdle-negbin") for seed in range(4)]
    assert {bool(result.notes) for result in fits} == {True, False}


def test_a_truncated_generalized_poisson_reaches_borels_law():
    y = np.repeat([1, 2, 3, 4, 9, 20], [90, 5, 2, 1, 1, 1])
    rate = 1 - 1 / y.mean()  # Borel's estimate
    borel = (y - 1) * np.log(rate * y) - rate * y - special.gammaln(y + 1)
    result = gof_test(y, None, Count("genpoisson", zeros="truncated"), lags=0, n_boot=99, rng=0)
    assert result.fit.loglik == pytest.approx(borel.sum(), abs=1e-6)
    assert result.n_failed == 0 and "Borel's law" in result.fit.notes[0]


@pytest.mark.parametrize("family", ["negbin", "negbin1", "genpoisson"])
def test_replicates_leave_the_limit_that_they_were_drawn_from(family):
    """Each replicate's statistic is that of a fit from scratch."""
    y = np.repeat([1, 2, 3, 4, 9, 20], [90, 5, 2, 1, 1, 1])
    model = Count(family, zeros="truncated")
    result = gof_test(y, None, model, lags=0, n_boot=12, rng=0)
    engine = estimate(read_specification(DataArguments(y), model, Notes()), Notes())[1].engine
    core, expected = engine.likelihood.load(Stop()), []
    for replicate in range(1, 13):
        drawn = core.simulate(engine.theta, random_key(0), replicate)
        expected.append(gof_test(drawn, None, model, lags=0, n_boot=1).statistic)
    assert_allclose(result.null_distribution, expected, rtol=1e-4, atol=1e-9)


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
@pytest.mark.parametrize("family", ["poisson", "negbin", "negbin1", "genpoisson"])
def test_a_skewed_covariate_can_send_the_index_far_below_any_clamp(family):
    """Every row with x > 0 has y = 1, so the limit is the fit of the other rows."""
    rng = np.random.default_rng(0)
    x = np.r_[np.zeros(150), np.logspace(-3, 1, 50)]
    y = np.r_[1 + rng.poisson(3, 150), np.ones(50)]
    result = gof_test(y, x, Count(family, zeros="truncated"), lags=0, n_boot=19, rng=0)
    assert result.n_failed == 0 and not result.fit.converged
    if family == "poisson":
        rest = fit(y[:150], None, Count(zeros="truncated"))
        assert result.fit.loglik == pytest.approx(rest.loglik, abs=1e-6)


def test_trials_that_all_agree_make_rho_one():
    y = 6 * (np.arange(40) % 4 == 0)
    result = gof_test(y, None, "betabinomial", lags=0, trials=6, n_boot=99, rng=0)
    assert result.fit.params["rho"] == pytest.approx(1)
    assert result.fit.loglik == pytest.approx(10 * np.log(0.25) + 30 * np.log(0.75), abs=1e-6)
    assert result.n_failed == 0 and "all succeed or all fail" in result.fit.notes[0]


def test_a_binomial_without_extra_zeros_is_the_limit_of_the_inflated_one():
    y = np.repeat([0, 1, 2, 3, 4], [1, 20, 30, 20, 5])
    result = gof_test(y, None, Binomial(zeros="inflated"), lags=0, trials=4, n_boot=99, rng=0)
    assert result.fit.loglik == pytest.approx(fit(y, None, "binomial", trials=4).loglik, abs=1e-6)
    assert result.n_failed == 0 and "structural zero is 0 in every row" in result.fit.notes[0]


def test_the_textbook_hurdle_model_of_doctor_visits():
    data = read("analyses/DoctorVisits")
    terms = "gender + age + income + illness + reduced + health + private + freepoor + freerepat"
    terms += " + nchronic + lchronic"
    formula = f"visits ~ {terms} | {terms}"
    assert gof_test(formula, None, "hurdle-negbin", 0, data=data, n_boot=99, rng=0).n_failed == 0


def test_a_truncated_generalized_poisson_says_that_a_negative_alpha_is_rough():
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    y = 1 + rng.binomial(2, 1 / (1 + 3 * np.exp(-x)))
    result = fit(y, x, Count("genpoisson", zeros="truncated"))
    assert result.params["alpha"] < 0 and "can exceed 1" in " ".join(result.notes)
    table = np.asarray(result.predict(np.linspace(-12, 3, 16), what="probabilities"))
    assert table.max() <= 1 and np.allclose(table.sum(axis=1), 1)
    assert "can exceed 1" not in " ".join(fit(y, x, "genpoisson").notes)
