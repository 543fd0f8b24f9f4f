"""Every family with every predictor, against its NumPy twin and finite differences."""

import numpy as np
import pytest
import twins
from cases import CASES, plain_problem, sample_of
from numpy.testing import assert_allclose
from scipy import stats

from discgof import Count, Ordered, fit, simulate
from discgof._models import is_additive, starting_rows

N = 301  # more than one block, and not a whole number of vectors


def setting(name):
    model, params, y, X = sample_of(name, N)
    offset = None if is_additive(model) else 0.2 * np.sin(np.arange(N))
    problem, core = plain_problem(model, y, X, offset)
    twin = (y, X, 0.0 if offset is None else offset)
    return model, params, twin, problem, core


def differences(function, theta, step=1e-5):
    steps = step * np.eye(len(theta))
    return np.array([(function(theta + h) - function(theta - h)) / (2 * step) for h in steps])


@pytest.mark.parametrize("name", CASES)
def test_likelihood_and_intervals(name, simd):
    model, params, twin, problem, core = setting(name)
    theta = problem.known_theta(params)
    expected = twins.row_logliks(model, params, *twin).sum()
    assert core.derivatives(theta)[0] == pytest.approx(expected, abs=1e-9)
    assert_allclose(core.intervals(theta), twins.intervals(model, params, *twin), atol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_scores_and_information(name):
    model, params, twin, problem, core = setting(name)
    theta = problem.known_theta(params)
    _, gradient, information = core.derivatives(theta)
    rows = differences(lambda at: twins.row_logliks(model, problem.to_params(at)[0], *twin), theta)
    assert_allclose(core.scores(theta, np.arange(problem.n)), rows.T, rtol=1e-6, atol=1e-6)
    assert_allclose(gradient, rows.sum(axis=1), rtol=1e-6, atol=1e-5)
    expected = -differences(lambda at: core.derivatives(at)[1], theta, 1e-6)
    assert_allclose(information, expected, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("mean", [3, 300, 3e5])
@pytest.mark.parametrize("alpha", [1e-3, 0.5])
def test_derivatives_in_alpha_at_every_size_of_count(mean, alpha, simd):
    theta = np.array([np.log(mean), alpha])
    y = simulate("negbin", theta, nobs=50, rng=0)
    core = plain_problem(Count("negbin"), y, np.empty((50, 0)))[1]
    _, gradient, information = core.derivatives(theta)
    step = 1e-4 * alpha
    assert_allclose(
        gradient, differences(lambda at: core.derivatives(at)[0], theta, step), 1e-5, 1e-4
    )
    assert_allclose(
        information, -differences(lambda at: core.derivatives(at)[1], theta, step), 1e-4
    )


def test_the_negative_binomial_at_zero_is_the_poisson(simd):
    _, params, y, X = sample_of("poisson", N)
    poisson = plain_problem(Count(), y, X)[1].derivatives(params)
    negbin = plain_problem(Count("negbin"), y, X)[1].derivatives([*params, 0])
    mean = twins.count_mean(Count(), params, y, X)
    assert negbin[0] == pytest.approx(poisson[0], abs=1e-10)
    assert_allclose(negbin[1], [*poisson[1], np.sum((y - mean) ** 2 - y) / 2])


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_a_maximum_with_the_right_covariance(name):
    model, _, y, X = sample_of(name, 1500, seed=3)
    result = fit(y, X, model)
    params = result.params.to_numpy()
    assert result.converged
    assert result.loglik == pytest.approx(twins.row_logliks(model, params, y, X).sum(), abs=1e-8)
    problem, core = plain_problem(model, y, X)

    def score(at):
        theta = problem.known_theta(at)
        return np.linalg.solve(problem.to_params(theta)[1].T, core.derivatives(theta)[1])

    assert np.abs(score(params) * result.bse).max() < 1e-5
    expected = np.linalg.inv(-differences(score, params, 1e-6))
    assert_allclose(result.cov, expected, rtol=1e-4, atol=1e-8)


def assert_uniform(lower, upper, seed):
    """Draws follow their model if the randomized transform is uniform and unpredictable."""
    u = lower + np.random.default_rng(seed).random(len(lower)) * (upper - lower)
    assert stats.kstest(u, "uniform").pvalue > 1e-4
    z = stats.norm.ppf(u)
    assert abs(z.var() - 1) < 4 * np.sqrt(2 / len(z))
    for lag in (1, 2, 3):
        assert abs(z[lag:] @ z[:-lag]) < 4 * np.sqrt(len(z))


@pytest.mark.parametrize("name", CASES)
def test_draws_follow_the_twin(name):
    model, params, y, X = sample_of(name, 10_000, seed=7)
    assert len(y) == len(X) > starting_rows(model)
    assert_uniform(*twins.intervals(model, params, y, X), 1)


@pytest.mark.parametrize("alpha", [0, 0.02, 3])
@pytest.mark.parametrize("mean", [0.05, 20, 27, 5000, 1e9])
def test_draws_of_counts_of_every_size(mean, alpha, simd):
    model, params = Count("negbin"), [np.log(mean), alpha]
    y = simulate(model, params, nobs=50_000, rng=2)
    assert_uniform(*twins.intervals(model, params, y, np.empty((len(y), 0))), 1)


@pytest.mark.parametrize("categories", [4, 15])
@pytest.mark.parametrize("absent", [[1], [2], [4], [2, 3]])
def test_an_empty_category_gets_probability_zero(absent, categories, simd):
    name = "logit" if categories == 4 else "many-categories"
    model, params, y, X = sample_of(name, 400)
    keep = ~np.isin(y, absent)
    core = plain_problem(model, np.r_[y[keep][:-1], categories], X[keep])[1]
    core.load(y[keep] - 1.0, True)
    expected = fit(y[keep], X[keep], Ordered("logit"))
    for start in (params, None):
        theta = core.fit(start)[1]
        assert_allclose(theta[:2], expected.params[:2], atol=1e-6)
        assert_allclose(core.intervals(theta), [expected.lower, expected.upper], atol=1e-7)
