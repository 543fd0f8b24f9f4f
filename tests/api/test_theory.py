"""`discgof.theory` and the asymptotic method. Monte Carlo tolerances are four standard errors."""

import numpy as np
import pytest
from cases import CASES, covariates, sample_of
from scipy import stats

from discgof import CustomModel, Ordered, fit, gof_test, simulate, theory
from discgof._core.kernels import Stop
from discgof._core.statistics.grid import GridNorms
from discgof._core.statistics.rivals import Randomized
from discgof._core.statistics.statistic import Supplied
from discgof._theory import paths

F, G = np.array([0.15, 0.6, 0.7, 1.0]), np.array([0.3, 0.5, 0.9, 1.0])
LOWER = np.r_[0, F[:-1]]
U = np.array([0, 0.1, 0.15, 0.3, 0.5, 0.65, 0.99, 1])
RAMPS = np.array([np.interp(U, ends, [0, 1]) for ends in zip(LOWER, F, strict=True)])


def test_the_transform():
    assert theory.transform(LOWER, F, U) == pytest.approx(RAMPS)
    assert theory.transform([0.5], [0.5], [0.4, 0.5, 0.6]).tolist() == [[0, 1, 1]]
    assert theory.relative_distribution(LOWER, F, U) == pytest.approx(RAMPS.mean(axis=0))


def test_gamma_and_the_discrepancy_are_moments_of_the_transform():
    covariance = (RAMPS.T * (F - LOWER)) @ RAMPS - np.outer(U, U)
    bridge = np.minimum.outer(U, U) - np.outer(U, U)
    assert bridge - theory.gamma(F, U[:, None], U) == pytest.approx(covariance)
    assert theory.discrepancy(G, F, U) == pytest.approx(np.diff(G, prepend=0) @ RAMPS - U)
    assert theory.discrepancy([F, G], F, U)[0] == pytest.approx(0 * U)


@pytest.mark.parametrize("draws", [1, 4, 25])
def test_the_variance_that_randomizing_adds(draws):
    """Lemma 2: Var R1:M(u) = Var S1(u) + gamma(u, u) / M, here in the mean over the grid."""
    u, rng, key = (
        (np.arange(16) + 0.5) / 16,
        np.random.default_rng(0),
        np.arange(4, dtype=np.uint64),
    )
    statistic, values = Randomized(30, (), 16, draws, Stop()), []
    for b, y in enumerate(np.searchsorted(F, rng.random((10_000, 30)))):
        values.append(statistic(Supplied(LOWER[y], F[y]), key, b)[0])
    expected = np.mean(u * (1 - u) - theory.gamma(F, u, u) * (1 - 1 / draws))
    assert abs(np.mean(values) - expected) < 4 * stats.sem(values)


def test_many_draws_bring_r_to_s():
    """In either norm, |R - S| is at most the norm of their difference, which falls as M^-1/2."""
    model, _, y, X = sample_of("probit", 200)
    result, key = fit(y, X, model), np.arange(4, dtype=np.uint64)
    data = Supplied(result.lower, result.upper)
    limit = GridNorms(200, (1,), 128, Stop())(data) ** [0.5, 1, 0.5, 1]
    for draws in (100, 10_000):
        values = Randomized(200, (1,), 128, draws, Stop())(data, key) ** [0.5, 1, 0.5, 1]
        assert np.abs(values - limit).max() < 4 * 0.5 / np.sqrt(draws)


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("logit", True),
        ("dynamic-probit", False),
        ("ingarch-zero-poisson", False),
        pytest.param("logit", False, marks=pytest.mark.slow),
        pytest.param("dynamic-probit", True, marks=pytest.mark.slow),
        pytest.param("ingarch-zero-poisson", True, marks=pytest.mark.slow),
        *(
            pytest.param(name, known, marks=pytest.mark.slow)
            for name in ("negbin", "glarma-score-poisson")
            for known in (False, True)
        ),
    ],
)
def test_three_routes_to_the_mean_of_cvm(name, known):
    """The trace of the covariance, the draws from the limit, and the bootstrap."""
    model, params, y, X = sample_of(name, 1000)
    u, options = (
        (np.arange(6) + 0.5) / 6,
        {"params": params if known else None, "grid": 6, "rng": 0},
    )
    for lag in (0, 2):
        for method, n_boot in (("asymptotic", 2000), ("bootstrap", 600)):
            result = gof_test(
                y, X, model, [lag] * (lag > 0), method=method, n_boot=n_boot, **options
            )
            if method == "asymptotic":
                covariance = theory.covariance(result.fit, u, lag=lag, estimated=not known)
                expected = covariance.reshape(-1, 36 if lag else 6).diagonal().mean()
            error = np.hypot(stats.sem(result.null_distribution), 0.01 * expected)
            assert abs(result.null_distribution.mean() - expected) < 4 * error


@pytest.mark.parametrize("lag", [0, 1])
def test_the_drift_is_the_mean_of_a_long_sample(lag):
    truth, X, u = (Ordered("cloglog", 1), [0.8, -0.6, 0.5, 0, 1, 2]), covariates(500), U[3:6]
    y = simulate(*truth, np.tile(X, (400, 1)), rng=0)
    result = fit(y, np.tile(X, (400, 1)), "probit")
    ramps = theory.transform(result.lower, result.upper, u)
    seen = ramps[1:].T @ ramps[:-1] / len(y) - np.outer(u, u) if lag else ramps.mean(axis=0) - u
    # The terms' standard deviation is under 1/4, and the drift itself rests on 20,000 rows.
    error = 0.25 * np.sqrt(1 / len(y) + lag / 20_000)
    assert theory.drift("probit", truth, u, X, lag=lag) == pytest.approx(seen, abs=4 * error)
    assert lag == 0 or np.abs(seen).max() > 10 * error


def test_local_power_is_the_level_under_the_model_and_grows_with_n(monkeypatch):
    monkeypatch.setattr(paths, "_ROWS", 2000)  # neither claim needs expectations to three digits
    power = theory.local_power("poisson", ("poisson", [1]), nobs=100, level=0.1)
    assert power.to_numpy() == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 10_000))
    power = theory.local_power("poisson", ("ingarch", [2, 0.1, 0.1]), nobs=[100, 1000, 10_000])
    low, middle, high = power.loc["S2[1]", "CvM"]
    assert low < middle < high and high > 0.99


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.transform([0], [1], 2), r"u must lie in \[0, 1\]"),
        (lambda: theory.gamma([0.5, 0.2], 0.1, 0.1), "must be a cdf"),
        (lambda: theory.discrepancy(G, F[1:], 0.5), "same categories"),
        (lambda: theory.covariance(("poisson", [1]), np.linspace(0, 1, 99), lag=1), "limit of 48"),
        (lambda: theory.covariance((CustomModel(len, len, len), [1]), U), "built-in"),
        (lambda: theory.drift("probit", ("poisson", [1]), U), "both be"),
        (lambda: theory.covariance(CASES["poisson"], U), "params"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
