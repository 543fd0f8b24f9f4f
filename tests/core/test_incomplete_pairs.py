"""The statistics of pairs, where only some rows have a successor, against brute force."""

import numpy as np
import pytest
import twins
from numpy.testing import assert_allclose
from scipy import stats

from discgof import pit_statistics
from discgof._core import kernels
from discgof._core.kernels import Stop
from discgof._core.statistics import residuals
from discgof._core.statistics.grid import Anchor, GridNorms, Selection
from discgof._core.statistics.rivals import Randomized
from discgof._core.statistics.statistic import Joined, Supplied
from discgof._sample.timeline import Timeline

CLOSE = {"rtol": 1e-9, "atol": 1e-9}
SIDES = [(a, b) for a in (False, True) for b in (False, True)]


def timeline_of(kept):
    return Timeline(np.r_[0, np.cumsum(kept.sum(axis=1))], np.nonzero(kept)[1], True, True)


def ragged(seed):
    """Units, periods and their timeline, and intervals of which some are points."""
    rng = np.random.default_rng(seed)
    kept = rng.random((7, 6)) < 0.7
    kept[:, 2] = True
    lower, upper = np.sort(rng.random((2, kept.sum())), axis=0)
    upper[::5] = lower[::5]
    return *np.nonzero(kept), timeline_of(kept), lower, upper


def expected_norms(lower, upper, pairs, size):
    if size:
        return twins.norms(twins.s2_of_pairs(lower, upper, pairs, twins.midpoints(size)))
    knots, u, weight = twins.quadrature(np.r_[lower, upper])
    corners = [twins.s2_of_pairs(lower, upper, pairs, knots, left) for left in SIDES]
    return [weight @ twins.s2_of_pairs(lower, upper, pairs, u) ** 2 @ weight, np.abs(corners).max()]


@pytest.mark.parametrize("size", [13, 128, 0])
@pytest.mark.parametrize("seed", range(3))
def test_s2(seed, size, simd):
    units, periods, _, lower, upper = ragged(seed)
    table = pit_statistics(lower, upper, 2, grid=size or "exact", groups=units, time=periods)
    for lag in (1, 2):
        expected = expected_norms(lower, upper, twins.pairs_of(units, periods, lag), size)
        assert_allclose(table["statistic"][f"S2[{lag}]"], expected, **CLOSE)


@pytest.mark.parametrize("size", [13, 0])
@pytest.mark.parametrize("draws", [1, 3])
def test_r2_of_points_is_their_s2(draws, size):
    units, periods, timeline, points, _ = ragged(0)
    statistic = Randomized(len(units), [timeline.pairs(1), timeline.pairs(2)], size, draws, Stop())
    expected = [
        expected_norms(points, points, twins.pairs_of(units, periods, j), size) for j in (1, 2)
    ]
    for _ in range(2):  # nothing is left over from the call before
        assert_allclose(statistic(Supplied(points, points))[2:], np.ravel(expected), **CLOSE)


def test_the_surface_with_an_anchor():
    units, periods, timeline, *seen = ragged(0)
    drawn = np.sort(np.random.default_rng(1).random((2, len(units))), axis=0)
    pairs, u = [timeline.pairs(1)], twins.midpoints(16)
    norms = GridNorms(len(units), pairs, 16, Stop(), Anchor(Supplied(*seen), pairs, 16))
    expected = twins.s2_of_pairs(*drawn, twins.pairs_of(units, periods, 1), u, anchor=seen)
    assert_allclose(norms(Supplied(*drawn))[2:], twins.norms(expected), **CLOSE)
    assert_allclose(norms.surface(0), expected, **CLOSE)


def test_a_replicate_matches_the_samples_earlier_rows(simd):
    units, periods, timeline, *seen = ragged(0)
    drawn = np.sort(np.random.default_rng(1).random((2, len(units))), axis=0)
    pairs, u, n = [timeline.pairs(1)], twins.midpoints(16), len(units)
    norms = GridNorms(n, pairs, 16, Stop(), selection=Selection(Supplied(*seen), pairs, 16))
    now, before, could = twins.pairs_of(units, periods, 1)
    ramps, stretch = twins.transform(*drawn, u), sum(seen)[before].std() / sum(drawn)[before].std()
    earlier = stretch * (ramps[before] - ramps[before].mean(axis=0))
    earlier += twins.transform(*seen, u)[before].mean(axis=0)
    surface = (ramps[now] - u).T @ earlier + len(now) * np.outer(u, ramps[could].mean(axis=0) - u)
    assert_allclose(norms(Supplied(*drawn))[2:], twins.norms(surface / len(now) ** 0.5), **CLOSE)
    plain = GridNorms(n, pairs, 16, Stop())
    assert np.array_equal(norms(Supplied(*seen)), plain(Supplied(*seen)))


def test_the_earlier_factor_is_standardised_over_the_pairs():
    units, periods, timeline, lower, upper = ragged(0)
    n, (now, before, _) = len(units), twins.pairs_of(units, periods, 1)
    y, z = np.floor(4 * lower), kernels.normal_scores(lower, upper)[0]
    scores, pairs = residuals.Residuals(n, 0), [timeline.pairs(1)]
    parts = [scores, residuals.Serial(scores, pairs), residuals.LagScores(scores, pairs, False)]
    expected = [
        np.mean(z[now] * stats.zscore(z[before])) / z.std(),
        z[now] @ stats.zscore(y[before]) / np.sqrt(n),
    ]
    assert_allclose(Joined(parts)(Supplied(lower, upper, y))[5:], expected, **CLOSE)
    y[before] = 0  # as in rows that stop at the first event
    assert Joined(parts)(Supplied(lower, upper, y))[6] == 0


@pytest.mark.parametrize("periods", [[1, 1, 1, 1], [1, 1, 0, 1, 1]])
def test_a_balanced_panel_keeps_the_papers_form(periods):
    assert isinstance(timeline_of(np.tile(periods, (3, 1))).pairs(1), np.ndarray)
