"""The size of `compare`, and the coverage of bootstrap intervals."""

import numpy as np
import pandas as pd
import pytest
from bounds import assert_size
from scipy import signal, special, stats

from discgof import Binomial, Count, Ordered, compare, fit, simulate
from discgof._inference.paired import paired_pvalue
from discgof._sample.timeline import Timeline

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]

UNITS = np.arange(100) // 10


def factor_between_ten_clusters(rng):
    x, factor = rng.normal(size=(100, 1)), np.eye(3)[UNITS % 3, 1:]
    y = rng.poisson(np.exp(1 + 0.3 * x[:, 0] + rng.normal(0, 0.5, 10)[UNITS]))
    return [fit(y, X, Count(effects="random"), groups=UNITS) for X in (x, np.c_[x, factor])]


def variance_of_zero(rng):
    x = rng.normal(size=100)
    y = rng.poisson(np.exp(1 + 0.3 * x))
    return fit(y, x, "poisson"), fit(y, x, Count(effects="random"), groups=UNITS)


def poisson_against_negbin(rng):
    x = rng.normal(size=100)
    y = rng.poisson(np.exp(1 + 0.3 * x))
    return fit(y, x, "poisson"), fit(y, x, "negbin")


def logit_against_probit(rng):
    x = rng.normal(size=300)
    y = rng.binomial(1, special.expit(0.5 + 1.5 * x))
    return fit(y, x, "logit"), fit(y, x, "probit")


def one_lag_against_two(rng):
    x = rng.normal(size=(100, 1))
    y = simulate(Ordered("probit", 1), [0.5, 0.5, 0.2, 1.1, 2], x, rng=rng)
    return [fit(y, x, Ordered("probit", lags)) for lags in (1, 2)]


@pytest.mark.parametrize(
    "design",
    [
        factor_between_ten_clusters,
        variance_of_zero,
        poisson_against_negbin,
        logit_against_probit,
        one_lag_against_two,
    ],
)
def test_the_size_of_compare(design, samples=1500):
    rng = np.random.default_rng(0)
    rows = [
        compare(*design(rng), n_boot=19, rng=rng, workers=1).table.loc[2] for _ in range(samples)
    ]
    table = pd.DataFrame(rows)
    rate = 100 * np.mean(table.pvalue <= 0.05)
    df = 2 if design is factor_between_ten_clusters else 1
    usual = np.mean(table.lr > stats.chi2.isf(0.05, df))
    print(f"\n{design.__name__}: {rate:.1f}%; by chi-squared {usual:.1%}")
    assert_size(rate, samples)


def persistent(rng, memory, *shape):
    """Stationary AR(1) series of variance 1, along the last axis."""
    noise = rng.normal(size=(*shape[:-1], shape[-1] + 50))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[..., 50:]


@pytest.mark.parametrize(
    ("units", "periods", "memory", "shared"),
    [
        (1, 50, 0.5, 0),
        (1, 200, 0, 0),
        (1, 200, 0.5, 0),
        (1, 200, 0.8, 0),
        (1, 1000, 0.9, 0),
        (30, 8, 0.8, 0),
        (20, 50, 0.5, 0),
        (20, 50, 0.5, 0.5),
        (100, 20, 0.5, 0.3),
        (10, 100, 0.5, 1),
    ],
)
def test_the_size_of_the_paired_test(units, periods, memory, shared, samples=2000):
    """Two forecasts of Poisson counts each miss the log of the mean by a persistent error."""
    rng, rejected = np.random.default_rng(0), 0
    starts, times = periods * np.arange(units + 1), np.tile(np.arange(periods), units)
    timeline = Timeline(starts, times, units > 1, True)
    for _ in range(samples):
        level, *errors = persistent(rng, memory, 3, units, periods)
        errors += shared * persistent(rng, memory, 2, 1, periods)
        y = rng.poisson(np.exp(1.5 + 0.3 * level))
        first, second = stats.poisson.logpmf(y, np.exp(1.5 + 0.3 * level + 0.3 * errors))
        rejected += paired_pvalue((first - second).ravel(), timeline, True) <= 0.05
    print(f"\n{units} x {periods}, memory {memory}, shared {shared}: {rejected / samples:.1%}")
    assert 0.03 <= rejected / samples <= 0.08


@pytest.mark.parametrize(("model", "sigma"), [("poisson", 0.5), ("poisson", 0.2), ("binomial", 1)])
def test_the_coverage_with_ten_clusters(model, sigma, samples=500):
    rng, covered = np.random.default_rng(0), []
    x, truth = np.linspace(-1.5, 1.5, 10)[UNITS], np.array([0.3, sigma])
    chosen = (Count if model == "poisson" else Binomial)(effects="random")
    for _ in range(samples):
        y = simulate(chosen, [0.5, *truth], x, groups=UNITS, rng=rng)
        result = fit(y, x, chosen, groups=UNITS)
        both = result.conf_int(method="bootstrap", n_boot=79, rng=rng, workers=1), result.conf_int()
        covered.append([(e.lower[1:] <= truth) & (truth <= e.upper[1:]) for e in both])
    bootstrap, wald = 100 * np.mean(covered, axis=0)
    print(f"\n{model}, sigma {sigma}: slope and sigma {bootstrap}; Wald's {wald}")
    assert np.all(bootstrap >= 92)
