"""The coverage of the intervals of marginal effects. The true effects are in plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from bounds import assert_size
from scipy.special import expit, ndtr

from discgof import Count, Ordered, fit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]

CUTS = np.array([-0.3, 0.8])

# Each design gives y, the formula, the model, and the true mean as a function of x and d.


def logit_with_an_interaction(x, d, rng):
    def mean(x, d):
        return expit(-0.3 + 0.8 * x + 0.5 * d - 0.6 * x * d)

    return rng.binomial(1, mean(x, d)), "y ~ x * d", "logit", mean


def ordered_probit(x, d, rng):
    def mean(x, d):
        return ndtr((0.5 * x + 0.4 * d)[:, None] - CUTS).sum(axis=1)

    y = np.digitize(0.5 * x + 0.4 * d + rng.normal(size=len(x)), CUTS)
    return y, "y ~ x + d", Ordered("probit"), mean


def inflated_poisson(x, d, rng):
    def mean(x, d):
        return expit(1 - 0.5 * x) * np.exp(1 + 0.4 * x + 0.3 * d)

    y = rng.poisson(np.exp(1 + 0.4 * x + 0.3 * d)) * rng.binomial(1, expit(1 - 0.5 * x))
    return y, "y ~ x + d | x", "zip", mean


def negbin_with_a_square_far_from_zero(x, d, rng):
    def mean(x, d):
        return np.exp(1 + 0.4 * x - 0.15 * x**2 + 0.3 * d)

    y = rng.negative_binomial(2, 2 / (2 + mean(x, d)))
    return y, "y ~ I(x + 200) + I((x + 200)**2) + d", "negbin", mean


def lagged_ordered_probit(x, d, rng):
    def mean(x, d):
        index = (0.4 * x + 0.3 * d)[:, None] + 0.4 * np.arange(3)
        steps = np.diff(ndtr(CUTS + 0.4 - index[..., None]), prepend=0, append=1)
        return np.linalg.matrix_power(steps, 64)[:, 0] @ np.arange(3)

    y, last = np.zeros(len(x), int), 1
    for t, latent in enumerate(0.4 * x + 0.3 * d + rng.normal(size=len(x))):
        y[t] = last = np.sum(latent + 0.4 * last > CUTS + 0.4)
    return y, "y ~ x + d", Ordered("probit", 1), mean


def poisson_with_random_intercepts(x, d, rng):
    def mean(x, d):
        return np.exp(0.5 + 0.3 * x + 0.3 * d + 0.5**2 / 2)

    effects = rng.normal(0, 0.5, len(x) // 8).repeat(8)
    y = rng.poisson(np.exp(0.5 + 0.3 * x + 0.3 * d + effects))
    return y, "y ~ x + d + (1 | g)", Count(), mean


DESIGNS = [
    logit_with_an_interaction,
    ordered_probit,
    inflated_poisson,
    negbin_with_a_square_far_from_zero,
    lagged_ordered_probit,
    poisson_with_random_intercepts,
]


@pytest.mark.parametrize("design", DESIGNS)
def test_the_coverage_of_marginal_effects(design, samples=600, n=400):
    rng, misses = np.random.default_rng(0), []
    for _ in range(samples):
        x, d = rng.normal(size=n), rng.integers(2, size=n)
        y, formula, model, mean = design(x, d, rng)
        data = pd.DataFrame({"y": y, "x": x, "d": d, "g": np.arange(n) // 8})
        table = fit(formula, data=data, model=model).marginal_effects(["x", "d"])
        slope = (mean(x + 1e-5, d) - mean(x - 1e-5, d)) / 2e-5
        truth = np.mean([slope, mean(x, 1 + 0 * d) - mean(x, 0 * d)], axis=1)
        misses.append(~((table["lower"] <= truth) & (truth <= table["upper"])))
    rates = 100 * np.mean(misses, axis=0)
    print(design.__name__, (100 - rates).round(1))
    assert_size(rates, samples)
