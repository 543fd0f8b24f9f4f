"""The limit theory against simulation."""

import numpy as np
import pytest
from cases import CASES, covariates, sample_of

from discgof import Ordered, fit, gof_test, power_study, simulate, theory

pytestmark = pytest.mark.slow
U = np.array([0.2, 0.55, 0.8])


def processes(lower, upper):
    """S1 on U, and S2[1] on U x U, by their definitions."""
    ramps, n = theory.transform(lower, upper, U), len(lower)
    surface = ramps[1:].T @ ramps[:-1] - (n - 1) * np.outer(U, U)
    return (ramps - U).sum(axis=0) / np.sqrt(n), surface.ravel() / np.sqrt(n - 1)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("name", ["probit", "dynamic-probit", "negbin", "ingarch-marginal-poisson"])
def test_covariances(name, estimated):
    (model, params), X, draws = CASES[name], covariates(2000), []
    for seed in range(3000):
        y = simulate(model, params, X, rng=seed)
        if estimated:
            result = fit(y, X, model)
        else:
            result = gof_test(y, X, model, 0, params=params, n_boot=1, rng=0).fit
        draws.append(processes(result.lower, result.upper))
    for lag, values in enumerate(map(np.array, zip(*draws, strict=True))):
        limit = theory.covariance((model, params), U, X, lag=lag, estimated=estimated)
        products = values[:, :, None] * values[:, None, :]
        # The limit is an average over 20,000 rows, good to 1%.
        errors = np.hypot(products.std(axis=0) / np.sqrt(len(values)), 0.01 * products.mean(axis=0))
        z = (products.mean(axis=0) - limit.reshape(errors.shape)) / errors
        print(f"\n{name}, estimated {estimated}, S{lag + 1}: largest |z| {np.abs(z).max():.2f}")
        assert np.abs(z).max() < 4


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("probit", (Ordered("probit", 1), [0.4, -0.3, 0.08, -0.6, 0.3, 1.2])),
        ("probit", ("cloglog", [1.2, -1.0, -1.2, 0.0, 0.9])),
        ("poisson", ("negbin", [1, 0.4, -0.3, 0.04])),
        ("poisson", ("log-ingarch", [0.9, 0.4, -0.3, 0.08, 0.1])),
    ],
)
def test_local_power(model, truth):
    X = covariates(1000)
    predicted = theory.local_power(model, truth, X, nobs=1000)[1000]
    simulated = power_study(model, truth, X, n_sim=20_000, rng=0).table["rejection_rate"]
    print(f"\n{truth[0]}: {predicted.round(3).tolist()} against {simulated.round(3).tolist()}")
    assert (predicted - simulated).abs().max() < 0.05


@pytest.mark.parametrize(
    "name",
    [
        *("probit", "cloglog", "binary", "dynamic-dummies", "poisson", "negbin"),
        *("ingarch-marginal-poisson", "log-ingarch-zero-negbin", "glarma-score-poisson"),
    ],
)
def test_asymptotic_pvalues_are_the_bootstraps(name):
    """The standard error of each difference is at most 0.007."""
    model, _, y, X = sample_of(name, 2000)
    slow, quick = (
        gof_test(y, X, model, 2, method=method, n_boot=9999, rng=0).table["pvalue"]
        for method in ("bootstrap", "asymptotic")
    )
    print(f"\n{name}: largest difference {(slow - quick).abs().max():.4f}")
    assert (slow - quick).abs().max() < 0.03
