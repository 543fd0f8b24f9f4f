"""Every family with every predictor, against its NumPy twin and finite differences."""

import models
import numpy as np
import pytest
from cases import CASES, covariates, keywords, plain_problem, sample_of
from numpy.testing import assert_allclose
from scipy import special, stats

from discgof import Binomial, Count, Ordered, fit, simulate
from discgof._options import random_key

N = 301  # more than one block, and not a whole number of vectors


def setting(name):
    model, params, y, X = sample_of(name, N)
    offset = None if model._objection("offset", True) else 0.2 * np.cos(np.arange(N))
    twin = {"y": y, "X": X, "offset": offset, **keywords(name, N)}
    return model, params, twin, *plain_problem(model, **twin)


def differences(function, theta, step=1e-5):
    steps = step * np.eye(len(theta))
    return np.array([(function(theta + h) - function(theta - h)) / (2 * step) for h in steps])


@pytest.mark.parametrize("name", CASES)
def test_likelihood_and_intervals(name, simd):
    model, params, twin, problem, core = setting(name)
    theta = problem.known_theta(params)
    expected = models.row_logliks(model, params, **twin).sum()
    error = 1e-8 if model._effects.is_random else 1e-12  # the quadrature aims at exp(-19)
    assert core.derivatives(theta)[0] == pytest.approx(expected, abs=1e3 * error)
    lower, upper = core.intervals(theta)
    assert_allclose([lower, upper], models.intervals(model, params, **twin), atol=error)
    if name != "underdispersed":  # its terms do not quite add up to 1
        assert np.log(upper - lower).sum() == pytest.approx(expected, abs=1e3 * error + 1e-8)
    assert_allclose(problem.to_params(theta)[0], params, atol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_scores_and_information(name):
    model, params, twin, problem, core = setting(name)
    theta = problem.known_theta(params)
    _, gradient, information = core.derivatives(theta)
    rows = differences(
        lambda at: models.row_logliks(model, problem.to_params(at)[0], **twin), theta
    )
    if not model._effects:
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
    mean = models.count_mean(Count(), params, y, X)
    assert negbin[0] == pytest.approx(poisson[0], abs=1e-10)
    assert_allclose(negbin[1], [*poisson[1], np.sum((y - mean) ** 2 - y) / 2])


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_a_maximum_with_the_right_covariance(name):
    model, _, y, X = sample_of(name, 1500, seed=3)
    data = keywords(name, 1500)
    result = fit(y, X, model, **data)
    params = result.params.to_numpy()
    assert result.converged
    twin = models.Twin(model, params, y, X, **data).rows()
    assert result.loglik == pytest.approx(
        np.log(twin[2]).sum(), abs=1e-6 if model._effects else 1e-8
    )
    assert_allclose([result.lower, result.upper], twin[:2], atol=1e-7)
    problem, core = plain_problem(model, y, X, **data)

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
    """A recursion cannot know what was drawn in a gap, so these series have none."""
    (model, params), n = CASES[name], 3000 if "panel" in name else 10_000
    X, data = covariates(n, 7), keywords(name, n)
    data.pop("time", None)
    # These hold something of an observed series fixed.
    held = model._effects.is_fixed or (model._takes_start and "panel" in name)
    start = simulate(model, params, X, **data, rng=6) if held else None
    y = simulate(model, params, X, **data, start=start, rng=7)
    if held and model._is_recursive:
        problem, core = plain_problem(model, start, X, **data)
        theta = problem.known_theta(np.array(params))
        assert np.array_equal(core.simulate(theta, random_key(7), 0), y)
        assert_uniform(*core.intervals(theta), 1)
    else:
        assert_uniform(*models.intervals(model, params, y, X, **data), 1)


@pytest.mark.parametrize("alpha", [0, 0.02, 3])
@pytest.mark.parametrize("mean", [0.05, 20, 27, 5000, 1e9])
def test_draws_of_counts_of_every_size(mean, alpha, simd):
    model, params = Count("negbin"), [np.log(mean), alpha]
    y = simulate(model, params, nobs=50_000, rng=2)
    assert_uniform(*models.intervals(model, params, y, np.empty((len(y), 0))), 1)


@pytest.mark.parametrize(
    ("family", "alpha"),
    [("negbin1", 0.01), ("negbin1", 30), ("genpoisson", 2), ("genpoisson", -0.5)],
)
@pytest.mark.parametrize("mean", [0.3, 20, 300, 5000])
def test_the_further_families_at_every_size(mean, family, alpha, simd):
    params = [np.log(mean + 3 * (alpha < 0)), alpha]
    y = simulate(Count(family), params, nobs=20_000, rng=2)
    pmf = models.count_law(family, np.exp(params[0]), alpha).pmf(np.arange(3 * y.max() + 2000.0))
    cdf = np.r_[0, pmf.cumsum() / pmf.sum()]
    assert_uniform(cdf[y], cdf[y + 1], 1)
    ours = plain_problem(Count(family), y[:500], np.empty((500, 0)))[1].intervals(params)
    assert_allclose(ours, [cdf[y[:500]], cdf[y[:500] + 1]], atol=1e-8)


@pytest.mark.parametrize("rho", [0, 1e-4, 0.1, 0.9])
@pytest.mark.parametrize("trials", [1, 30, 700, 100_000])
@pytest.mark.parametrize("p", [0.002, 0.4, 0.97])
def test_the_binomial_families_at_every_size(p, trials, rho, simd):
    model, params = Binomial(family="betabinomial"), np.array([special.logit(p), rho])
    y = simulate(model, params, nobs=20_000, trials=trials, rng=2)
    size = 1 / (rho or 1) - 1
    law = stats.betabinom(trials, p * size, (1 - p) * size) if rho else stats.binom(trials, p)
    cdf = np.r_[0, law.pmf(np.arange(trials + 1)).cumsum()].clip(max=1)
    assert_uniform(cdf[y], cdf[y + 1], 1)
    problem, core = plain_problem(model, y[:300], np.empty((300, 0)), trials=trials)
    theta = problem.known_theta(params)
    assert_allclose(core.intervals(theta), [cdf[y[:300]], cdf[y[:300] + 1]], atol=1e-8)
    assert core.derivatives(theta)[0] == pytest.approx(law.logpmf(y[:300]).sum(), abs=1e-5)


@pytest.mark.parametrize(
    ("model", "params", "rows", "nodes"),
    [
        (Ordered("logit", effects="random"), [0.5, 0.2, 4], 8, 2001),
        (Ordered("probit", effects="random"), [0.5, -1, 4], 500, 8001),
        (Count(effects="random"), [8, 0.3, 1], 4, 40_001),
        (Count(effects="random"), [-1, 0.3, 4], 3, 160_001),
        (Count("negbin", effects="random"), [2, 0.3, 0.1, 0.8], 500, 4001),
    ],
)
def test_the_sequential_intervals_against_dense_quadrature(model, params, rows, nodes):
    n = 2 * rows if rows > 100 else max(4 * rows, 24)
    X, groups = covariates(n)[:, :1], np.arange(n) // rows
    y = simulate(model, params, X, groups=groups, rng=1)
    ours = plain_problem(model, y, X, groups=groups)[1].intervals(params)
    assert_allclose(
        ours, models.intervals(model, params, y, X, groups=groups, nodes=nodes), atol=1e-6
    )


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
