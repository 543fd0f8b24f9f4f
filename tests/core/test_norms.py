"""The statistics against brute force."""

import numpy as np
import pytest
import twins
from cases import plain_problem, sample_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from discgof import Ordered
from discgof._core import kernels
from discgof._core.kernels import Stop
from discgof._core.statistics.checks import FACTOR_GRID, Checks
from discgof._core.statistics.exact import ExactNorms
from discgof._core.statistics.grid import GridNorms
from discgof._core.statistics.rivals import Randomized, StuteZhu
from discgof._core.statistics.statistic import Supplied
from discgof._diagnosis.plan import Plan

KEY = np.arange(4, dtype=np.uint64)
CLOSE = {"rtol": 1e-9, "atol": 1e-9}


def awkward(n, size, seed):
    """Wide and narrow intervals and points, with ends on 0, 1, grid points and each other."""
    rng = np.random.default_rng(seed)
    special = np.r_[0, 1, twins.midpoints(size), rng.random(3)]
    anchor = np.where(rng.random(n) < 0.5, rng.choice(special, n), rng.random(n))
    widths = [0, 1e-15, 1e-12, 1e-7, 0.5 / size, 1 / size, 1.5 / size, 2 / size, 0.3, 1]
    other = anchor + rng.choice(widths, n) * rng.choice([-1, 1], n)
    other = np.where(rng.random(n) < 0.2, rng.choice(special, n), other)
    return np.sort(np.clip([anchor, other], 0, 1), axis=0)


@pytest.mark.parametrize("size", [2, 7, 33, 128])
@pytest.mark.parametrize("n", [4, 8, 61, 300])
def test_grid(n, size, simd):
    for seed in range(5):
        ends = awkward(n, size, seed)
        statistic, u = GridNorms(n, (1, 3), size, Stop(), True), twins.midpoints(size)
        for _ in range(2):  # the first use must leave nothing behind
            output = statistic(Supplied(*ends))
        assert_allclose(output[:6], twins.grid_norms(*ends, (1, 3), size), **CLOSE)
        assert_allclose(output[6:], twins.s1(*ends, u), **CLOSE)
        assert_allclose(statistic.surface(3), twins.s2(*ends, 3, u), **CLOSE)


@pytest.mark.parametrize("n", [4, 7, 61, 150])
def test_exact(n, simd):
    statistic = ExactNorms(n, (1, 3), Stop())
    for seed in range(8):
        ends = (awkward(n, 10, seed) + 1) - 1  # the core's resolution
        assert_allclose(statistic(Supplied(*ends)), twins.exact_norms(*ends, (1, 3)), **CLOSE)


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2), st.integers(2, 40))
def test_any_intervals(pairs, size):
    ends, n = np.sort(pairs).T, len(pairs)
    ours = GridNorms(n, (1,), size, Stop())(Supplied(*ends))
    assert_allclose(ours, twins.grid_norms(*ends, (1,), size), **CLOSE)
    ours = ExactNorms(n, (1,), Stop())(Supplied(*ends))
    assert_allclose(ours, twins.exact_norms(*((ends + 1) - 1), (1,)), **CLOSE)


def test_a_fine_grid_keeps_its_digits():
    ends = awkward(300, 2048, 0)
    ours = GridNorms(300, (1,), 2048, Stop())(Supplied(*ends))
    assert_allclose(ours, twins.grid_norms(*ends, (1,), 2048), **CLOSE)


def points_of(ends, draws):
    return ends[0] + kernels.noise(KEY, 5, draws, len(ends[0])) * (ends[1] - ends[0])


@pytest.mark.parametrize("lags", [(), (1, 2)])
@pytest.mark.parametrize(("draws", "size"), [(1, 128), (7, 16), (25, 32)])
def test_randomized_on_a_grid(draws, size, lags, simd):
    ends = np.round(awkward(50, size, 1) * 2**20) / 2**20
    ours = Randomized(50, lags, size, draws, Stop())(Supplied(*ends), KEY, 5)
    processes = twins.randomized(points_of(ends, draws), lags, twins.midpoints(size))
    assert_allclose(ours, np.ravel([twins.norms(p) for p in processes]), **CLOSE)


@pytest.mark.parametrize("draws", [1, 3])
def test_randomized_exactly(draws, simd):
    ends = np.sort(np.random.default_rng(0).random((2, 20)), axis=0)
    points = points_of(ends, draws)
    ours = Randomized(20, (2,), 0, draws, Stop())(Supplied(*ends), KEY, 5)
    knots, u, weight = twins.quadrature(points.ravel())
    first, second = twins.randomized(points, (2,), u)
    sides = [(a, b) for a in (False, True) for b in (False, True)]
    corners = [[np.abs(p).max() for p in twins.randomized(points, (2,), knots, s)] for s in sides]
    largest = np.max(corners, axis=0)
    expected = [weight @ first**2, largest[0], weight @ second**2 @ weight, largest[1]]
    assert_allclose(ours, expected, **CLOSE)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("probit", [0, 1, 2]),
        ("dynamic-probit", [0, 1, 2]),
        ("poisson", [0, 1, 2, 3, 4, 5]),
        ("negbin", [0, 1, 2, 5, 6, 70, 71]),
    ],
)
def test_stute_zhu(name, edges, tied, simd):
    model, params, y, X = sample_of(name, 90)
    X = np.round(X) if tied else X
    core = plain_problem(model, y, X)[1]
    core.intervals(params)
    if isinstance(model, Ordered):
        index, cdf = twins.ordered_cdf(model, params, y, X)
        cdf, y = cdf[:, 1:-1], y[-len(index) :] - 1
    else:
        mean = twins.count_mean(model, params, y, X)
        index, cdf = np.log(mean), twins.count_distribution(model, params, mean[:, None]).cdf(edges)
    indicators = np.diff(y[:, None] <= edges, prepend=0, append=1)
    expected = twins.stute_zhu(index.round(10), indicators, np.diff(cdf, prepend=0, append=1))
    ours = StuteZhu(len(y), np.array(edges, float), Stop())(core.family)
    assert_allclose(ours, expected, **CLOSE)


def test_checks(simd):
    n, size = 83, 40
    model, params, y, X = sample_of("poisson", n)
    X[:, 1] = X[:, 1].round()
    core = plain_problem(model, y, X)[1]
    lower, upper = core.intervals(params)
    plan = Plan.of(X.T, ("a", "b"), (1, 4), size, False, True)
    ours = Checks(n, (1, 4), size, True, plan.factors, plan.basis)(core.family)

    truncated = stats.truncnorm(*stats.norm.ppf(np.clip([lower, upper], 1e-12, 1)))
    z1, z2 = truncated.mean(), truncated.var() + truncated.mean() ** 2 - 1
    u, v = twins.midpoints(size), twins.midpoints(FACTOR_GRID)
    C, centred = twins.transform(lower, upper, u) - u, z1 - z1.mean()
    expected = [
        z2.sum() / np.sqrt(n),
        np.sum((y == 0) - np.exp(-twins.count_mean(model, params, y, X))),
        np.mean(twins.s1(lower, upper, u) ** 2 / (u * (1 - u))),
        z1.var(),
        z2.var(),
        np.mean([twins.exact_norms(lower[[t]], upper[[t]], ())[0] for t in range(n)]),
        np.sum(y == 0),
        *(centred[j:] @ centred[:-j] / (centred @ centred) for j in (1, 4)),
    ]
    for x in (*X.T, np.arange(n)):
        J = twins.transform((stats.rankdata(x, "min") - 1) / n, stats.rankdata(x, "max") / n, v)
        expected.append(np.mean((C.T @ (J - v)) ** 2) / n)
    expected += [b @ (z - z.mean()) / np.sqrt(n) for z in (z1, z2) for b in plan.basis[:, :n]]
    assert_allclose(ours, expected, **CLOSE)
