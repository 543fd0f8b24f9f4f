"""The statistics against brute force."""

import models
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
from discgof._core.statistics import binned, residuals, values
from discgof._core.statistics.exact import ExactNorms
from discgof._core.statistics.grid import Anchor, Curve, GridNorms, TailWeightedNorm
from discgof._core.statistics.rivals import Randomized, StuteZhu
from discgof._core.statistics.statistic import Joined, OnRows, Supplied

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
        statistic, u = GridNorms(n, (1, 3), size, Stop()), twins.midpoints(size)
        for _ in range(2):  # the first use must leave nothing behind
            output = Joined([statistic, Curve(statistic)])(Supplied(*ends))
        assert_allclose(output[:6], twins.grid_norms(*ends, (1, 3), size), **CLOSE)
        assert_allclose(output[6:], twins.s1(*ends, u), **CLOSE)
        assert_allclose(statistic.surface(1), twins.s2(*ends, 3, u), **CLOSE)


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
        index = models.Twin(model, params, y, X).index
        cdf, y = stats.norm.cdf(params[-3:] - index[:, None]), y[-len(index) :] - 1
    else:
        twin = models.Twin(model, params, y, X)
        law = models.count_law(model.family, np.exp(twin.index)[:, None], twin.alpha)
        index, cdf = twin.index, law.cdf(edges)
    indicators = np.diff(y[:, None] <= edges, prepend=0, append=1)
    expected = twins.stute_zhu(index.round(10), indicators, np.diff(cdf, prepend=0, append=1))
    ours = StuteZhu(len(y), np.array(edges, float), Stop())(core.family)
    assert_allclose(ours, expected, **CLOSE)


def test_the_statistics_of_the_checks(simd):
    n, size = 83, 40
    model, params, y, X = sample_of("poisson", n)
    core, mean = plain_problem(model, y, X)[1], models.count_mean(model, params, y, X)
    lower, upper = core.intervals(params)
    truncated = stats.truncnorm(*stats.norm.ppf(np.clip([lower, upper], 1e-12, 1)))
    z1, z2, r = truncated.mean(), truncated.var() + truncated.mean() ** 2 - 1, y - mean
    c1, c2, s, h = (
        z1 - z1.mean(),
        z2 - z2.mean(),
        stats.zscore(np.log(mean)),
        stats.zscore(np.log1p(y)),
    )
    bins, basis, root = (np.arange(n) % 5).astype(np.int32), kernels.matrix(2, n), np.sqrt(n)
    basis[:, :n] = X.T
    pairs, u = np.array([[5, 9, 70], [2, 8, 1]], np.int32), twins.midpoints(size)
    ramps = twins.transform(lower, upper, twins.midpoints(7))
    cells, sizes = (bins == np.arange(5)[:, None]) @ (ramps - ramps.mean(axis=0)), np.bincount(bins)
    running = np.r_[0, np.mean(cells.cumsum(axis=0) ** 2, axis=1)]
    R, Q = np.bincount(bins, r), np.bincount(bins, r**2)

    zero = np.exp(-mean)
    scores, norms = residuals.Residuals(n, 1), GridNorms(n, (), size, Stop())
    expected = {
        scores: [z1.sum() / root, z2.sum() / root, z1.var(), z2.var(), r.var()],
        residuals.Products(scores, basis, False): r @ X / root,
        residuals.Products(scores, basis, True): c2 @ X / root,
        residuals.Serial(scores, [4, pairs]): [
            c1[4:] @ c1[:-4] / (c1 @ c1),
            np.mean(c1[pairs[0]] * c1[pairs[1]]) / z1.var(),
        ],
        residuals.LagScores(scores, [2], True): [r[2:] @ h[:-2] / root],
        residuals.Level(scores): np.array([r @ s, r @ s**2, r @ s**3, c2 @ s]) / root,
        binned.Sums(scores, bins, 5): R,
        binned.Sums(scores, bins, 5, True): np.bincount(bins, y),
        binned.Labels(scores, bins, 5): [
            np.sum(R**2 / (Q + 1e-6)),
            np.sum(np.bincount(bins, c2) ** 2 / sizes),
            np.sum(R**2 - Q) / root,
        ],
        binned.Dependence(np.c_[bins, bins + 5], [0, 5, 10], [True, False]): [
            sizes @ (running[1:] + running[:-1]) / 2 / n**2,
            np.mean(cells**2, axis=1) @ (1 / sizes),
        ],
        norms: twins.grid_norms(lower, upper, (), size),
        TailWeightedNorm(norms): [np.mean(twins.s1(lower, upper, u) ** 2 / (u * (1 - u)))],
        values.ZeroExcess(n): [
            np.sum((y == 0) - zero),
            np.sum(y == 0),
            np.sum(((y == 0) - zero) / (zero + 0.02)),
        ],
        values.Ceiling(n): [-stats.poisson.logcdf(y.max(), mean).sum()],
        values.Extreme(n): [-np.log(min(upper.min(), 1 - lower.max()))],
        values.Frequencies(n, 0, 2, 3): np.bincount((y // 2).clip(max=2)),
        OnRows(GridNorms(30, [1], size, Stop()), n, np.arange(50, 80)): twins.grid_norms(
            lower[50:80], upper[50:80], [1], size
        ),
    }
    assert_allclose(Joined(expected)(core.family), np.concatenate(list(expected.values())), **CLOSE)


def test_the_rows_expected_as_far_out():
    model, params, y, X = sample_of("logit", 83)
    core = plain_problem(model, y, X)[1]
    lower, upper = core.intervals(params)
    cdf = stats.logistic.cdf(params[2:] - (X @ params[:2])[:, None])
    least = min(upper.min(), 1 - lower.max()) * (1 + 1e-9)
    expected = sum(np.max(tails * (tails <= least), axis=1).sum() for tails in (cdf, 1 - cdf))
    assert_allclose(values.Extreme(83, 4)(core.family), -np.log(expected))


def test_the_scores_of_cutpoints_are_the_gradient():
    model, params, y, X = sample_of("logit", 83)
    core, ones = plain_problem(model, y, X)[1], kernels.matrix(1, 83) + 1
    gradient, scores = core.derivatives(params)[1], residuals.Residuals(83, 3)
    core.intervals(params)
    ours = Joined([scores, residuals.Cutpoints(scores, ones, 3)])(core.family)
    assert_allclose(ours[5:] * np.sqrt(83), gradient[2:], **CLOSE)


@pytest.mark.parametrize("grid", [16, 0])
def test_any_pairs_of_rows(grid, simd):
    lower, upper = awkward(40, 16, 0)
    pairs = np.array([[3, 4, 9, 30, 31], [1, 3, 8, 2, 30]], np.int32)
    statistic = GridNorms(40, [pairs], grid, Stop()) if grid else ExactNorms(40, [pairs], Stop())
    # In this order, the pairs are those at lag 5 of one series.
    ends = lower[pairs[::-1].ravel()], upper[pairs[::-1].ravel()]
    expected = twins.grid_norms(*ends, [5], grid) if grid else twins.exact_norms(*ends, [5])
    assert_allclose(statistic(Supplied(lower, upper))[2:], expected[2:], **CLOSE)


def test_an_anchor_stands_for_the_earlier_factor(simd):
    seen, drawn, u = awkward(40, 16, 0), awkward(40, 16, 1), twins.midpoints(16)
    norms = GridNorms(40, [2], 16, Stop(), Anchor(Supplied(*seen), [2], 16))
    C, J = twins.transform(*drawn, u) - u, twins.transform(*seen, u)
    surface = (C[2:].T @ J[:-2] + np.outer(u, C[:-2].sum(axis=0))) / np.sqrt(38)
    ours = Joined([norms, Curve(norms)])(Supplied(*drawn))
    assert_allclose(ours[2:], [*twins.norms(surface), *twins.s1(*drawn, u)], **CLOSE)
    assert_allclose(norms(Supplied(*seen)), twins.grid_norms(*seen, [2], 16), **CLOSE)
