"""The vector special functions against mpmath, on every instruction path."""

import math
import os
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from cases import plain_problem
from numpy.testing import assert_allclose

from discgof import Binomial, Count, Ordered
from discgof._core import kernels
from discgof._models.base import LINKS

mp.mp.dps = 50
RNG = np.random.default_rng(0)
TINY = 10.0 ** RNG.uniform(-300, 0, 100)
CDF = {
    "probit": mp.ncdf,
    "logit": lambda x: 1 / (1 + mp.exp(-x)),
    "cloglog": lambda x: -mp.expm1(-mp.exp(x)),
    "loglog": lambda x: mp.exp(-mp.exp(-x)),
}
DENSITY = {
    "probit": mp.npdf,
    "logit": lambda x: 1 / (2 * mp.cosh(x / 2)) ** 2,
    "cloglog": lambda x: mp.exp(x - mp.exp(x)),
    "loglog": lambda x: mp.exp(-x - mp.exp(-x)),
}
MIRROR = {"probit": "probit", "logit": "logit", "cloglog": "loglog", "loglog": "cloglog"}
# Where the smaller tail reaches 1e-300.
RANGE = {"probit": (-37, 37), "logit": (-690, 690), "cloglog": (-690, 6.5), "loglog": (-6.5, 690)}


def exactly(function, x):
    return np.array([float(function(mp.mpf(float(value)))) for value in x])


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", np.r_[RNG.uniform(-690, 709, 300), RNG.normal(size=100), TINY, 0]),
        ("expm1", np.r_[RNG.uniform(-690, 709, 300), RNG.normal(size=100), TINY, -TINY, 0]),
        ("log", np.r_[TINY, 1 / TINY, RNG.uniform(0.5, 2, 200), 1 + RNG.normal(size=50) * 1e-9, 1]),
        ("log1p", np.r_[TINY, -TINY, 1 / TINY, RNG.uniform(-1, 2, 200), 0]),
    ],
)
def test_elementary(name, x, simd):
    assert_allclose(kernels.elementary(name, x), exactly(getattr(mp, name), x), rtol=1e-13)


@pytest.mark.parametrize("link", LINKS)
def test_links_far_into_both_tails(link, simd):
    low, high = RANGE[link]
    x = np.r_[np.linspace(low, high, 401), np.linspace(-6.5, 6.5, 400), 0]
    cdf, survival, density = kernels.link_cdf(LINKS.index(link), x)
    assert_allclose(cdf, exactly(CDF[link], x), rtol=1e-13)
    assert_allclose(survival, exactly(CDF[MIRROR[link]], -x), rtol=1e-13)
    assert_allclose(density, exactly(DENSITY[link], x), rtol=1e-13)


@pytest.mark.parametrize("link", LINKS)
def test_links_at_infinity(link, simd):
    values = kernels.link_cdf(LINKS.index(link), np.array([-np.inf, np.inf]))
    assert values.tolist() == [[0, 1], [1, 0], [0, 0]]


@pytest.mark.parametrize("link", LINKS)
def test_quantiles(link, simd):
    u = np.r_[TINY, np.linspace(0.01, 0.99, 50), 1 - 2.0 ** -np.arange(2, 54)]
    ours = kernels.link_quantile(LINKS.index(link), u)
    error = [
        (CDF[link](mp.mpf(x)) - p) / DENSITY[link](mp.mpf(x)) for x, p in zip(ours, u, strict=True)
    ]
    # The Gumbel quantiles cross zero where no double does, so there the error is absolute.
    assert np.all(np.abs(np.array(error, float)) <= 1e-13 * np.abs(ours) + 3e-16)


def test_normal_scores(simd):
    lower = np.r_[0, 0, 0.3, 0.5, 1e-9, 0.2, 1 - 1e-7, 0.7]
    upper = np.r_[1, 0.4, 1, 0.5 + 1e-7, 2e-9, 0.6, 1, 0.7]
    for low, high, *ours in zip(lower, upper, *kernels.normal_scores(lower, upper), strict=True):
        ends = np.clip([low, high], 1e-12, 1 - 1e-12)
        a, b = (mp.sqrt(2) * mp.erfinv(2 * mp.mpf(end) - 1) for end in ends)
        b += 1e-25
        mass = mp.ncdf(b) - mp.ncdf(a)
        first = mp.quad(lambda q: q * mp.npdf(q), [a, b]) / mass
        second = mp.quad(lambda q: (q * q - 1) * mp.npdf(q), [a, b]) / mass
        assert_allclose(ours, [float(first), float(second)], atol=1e-8)


def count_pmf(k, mu, alpha):
    if alpha == 0:
        return mp.exp(k * mp.log(mu) - mu - mp.loggamma(k + 1))
    r = 1 / mp.mpf(alpha)
    log_choose = mp.loggamma(k + r) - mp.loggamma(r) - mp.loggamma(k + 1)
    return mp.exp(log_choose + k * mp.log(mu / (mu + r)) + r * mp.log(r / (mu + r)))


def count_below(k, mu, alpha):
    """By summing for small k. Otherwise dP(Y < k) / dlog(mu) = -k P(k) is integrated."""
    if k < 300:
        return mp.fsum(count_pmf(j, mu, alpha) for j in range(int(k)))
    width, centre = mp.sqrt(1 / k + alpha), mp.log(k)
    knots = [
        s for z in (-8, -4, -2, 0, 2, 4, 8, 16, 64, 256) if (s := centre + z * width) > mp.log(mu)
    ]
    return mp.quad(lambda s: k * count_pmf(k, mp.exp(s), alpha), [mp.log(mu), *knots])


@pytest.mark.parametrize("alpha", [0, 1e-9, 0.01, 0.3, 4])
def test_count_intervals_up_to_a_billion(alpha):
    means = np.repeat([0.2, 30, 140, 5000, 1e9], 3)
    y = np.round(means + np.tile([-3, 0, 4], 5) * np.sqrt(means + alpha * means**2)).clip(0)
    index = np.log(means)
    with mp.workdps(35):
        pairs = [(mp.mpf(k), mp.exp(eta)) for k, eta in zip(y, index, strict=True)]
        below = np.array([count_below(k, mu, alpha) for k, mu in pairs], float)
        mass = np.array([count_pmf(k, mu, alpha) for k, mu in pairs], float)
    for path in kernels.paths():
        kernels.use(path)
        core = plain_problem(Count("negbin", intercept=False), y, index[:, None])[1]
        kernels.use(None)
        lower, upper = core.intervals([1, alpha])
        # One rounding of a mean of 1e9 is 4e-12 of its standard deviation.
        assert_allclose(lower, below, atol=1e-11)
        assert_allclose(upper, below + mass, atol=1e-11)
        assert core.derivatives([1, alpha])[0] == pytest.approx(np.log(mass).sum(), abs=1e-9)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("x", [-60.0, 60.0])
def test_ordered_likelihood_beyond_the_range_of_a_double(link, x, simd):
    x *= {"probit": 1, "logit": 20}.get(link, 0.15)
    y, theta = np.array([1, 2, 3]), [1.0, -0.5, 0.5]

    def loglik(slope, first, second):
        ends = [first - slope * x, second - slope * x]
        lows, highs = [CDF[link](e) for e in ends], [CDF[MIRROR[link]](-e) for e in ends]
        return mp.log(lows[0] * (lows[1] - lows[0] if x > 0 else highs[0] - highs[1]) * highs[1])

    value, gradient, information = plain_problem(Ordered(link), y, np.full((3, 1), x))[
        1
    ].derivatives(theta)
    units = np.eye(3, dtype=int)
    assert value == pytest.approx(float(loglik(*map(mp.mpf, theta))), rel=1e-12)
    assert_allclose(
        gradient, [float(mp.diff(loglik, theta, u)) for u in units.tolist()], 1e-9, 1e-9
    )
    hessian = [[float(mp.diff(loglik, theta, (u + v).tolist())) for u in units] for v in units]
    assert_allclose(-information, hessian, 1e-7, 1e-7)


@pytest.mark.parametrize("name", [*kernels.paths(), "sse9"])
def test_the_environment_forces_a_path(name, tmp_path):
    code = "from discgof._core import kernels; print(kernels.path())"
    environment = os.environ | {"DISCGOF_SIMD": name}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert "DISCGOF_SIMD is 'sse9'" in run.stderr if name == "sse9" else run.stdout.strip() == name


@pytest.mark.parametrize("alpha", [0, 1e-7, 0.004, 0.06, 0.07, 0.9, 300])
@pytest.mark.parametrize("trials", [9, 24, 25, 60, 2000])
def test_rising_sums_term_by_term(alpha, trials, simd):
    """A beta-binomial at p = 1/2 is three of them, with two derivatives in alpha."""
    y, model = np.array([0, 1, 2, 8, trials // 2, trials]), Binomial(family="betabinomial")
    core = plain_problem(model, y, np.zeros((6, 0)), np.zeros(6), trials=np.full(6, trials))[1]
    loglik, gradient, information = core.derivatives(np.array([0, alpha]))
    each, all_trials = (
        np.concatenate([np.arange(k) for k in (*y, *(trials - y))]),
        np.arange(trials),
    )

    def sums(start, j):
        factors = start + alpha * j
        return np.array([np.log(factors).sum(), np.sum(j / factors), np.sum((j / factors) ** 2)])

    gained, lost = sums(0.5, each), 6 * sums(1, all_trials)
    choices = sum(math.log(math.comb(trials, int(k))) for k in y)
    found = np.array([loglik - choices, gradient[1], information[1, 1]])
    assert np.all(np.abs(found - (gained - lost)) < 1e-12 * (np.abs(gained) + np.abs(lost)))
