"""The bases of smooths, and their likelihood, gradient and maximum, against independent ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, interpolate, stats

from discgof._core.families.counts import Poisson
from discgof._core.kernels import Stop, matrix
from discgof._core.mixed.model import MixedModel
from discgof._core.newton import Status
from discgof._core.predictors.linear import Predictor
from discgof._fitting.mixed import MixedDesign
from discgof._fitting.smooths import SmoothDesign
from discgof._terms.bases import SmoothRows, Spline, Surface
from discgof._terms.random_terms import Grouping, RandomPart, RandomTerm

KEY = np.arange(4, dtype=np.uint64)


def columns(basis, *values):
    return basis.columns(basis.local(np.array(values, float)))


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(4, 20), st.booleans())
def test_a_spline_has_the_identity_for_its_penalty(seed, k, cyclic):
    x = 5 + 100 * np.random.default_rng(seed).gamma(2, size=80)
    basis = Spline.of(x, k, cyclic)
    own = columns(basis, x)
    np.testing.assert_allclose(own.mean(axis=1), 0, atol=1e-9)
    squares = own @ own.T / len(x)
    np.testing.assert_allclose(squares, np.diag(squares.diagonal()), atol=1e-9)
    assert squares.trace() == pytest.approx(1)

    knots = x.min() + np.ptp(x) * basis.knots[3:-3]
    heights = columns(basis, knots).T
    heights[-1] = heights[0] if cyclic else heights[-1]
    twin = interpolate.CubicSpline(knots, heights, bc_type="periodic" if cyclic else "natural")
    np.testing.assert_allclose(twin(x).T, own, atol=1e-8)
    grid = np.unique(np.r_[knots, (knots[1:] + knots[:-1]) / 2])
    bends = twin(grid, 2)
    penalty = integrate.simpson(bends[:, :, None] * bends[:, None], x=grid, axis=0)
    np.testing.assert_allclose(penalty / penalty[0, 0], np.eye(k - 2), atol=1e-5)


def test_a_spline_goes_on_as_its_tangent_or_repeats():
    x = np.linspace(2, 5, 30)
    basis = Spline.of(x, 7)
    for end, way in (2, -1), (5, 1):
        inside, at, beyond = columns(basis, [end - way * 1e-5, end, end + way * 3]).T
        np.testing.assert_allclose(beyond, at + 3 * (at - inside) / 1e-5, atol=1e-6)
    cycle = Spline.of(x, 7, cyclic=True, period=4)
    np.testing.assert_allclose(columns(cycle, x - 8), columns(cycle, x), atol=1e-9)


def test_a_surface_does_not_depend_on_the_map():
    rng = np.random.default_rng(0)
    places, turn = rng.random((2, 150)), np.array([[0.6, -0.8], [0.8, 0.6]])
    moved = 1e6 + 1000 * turn @ places
    first, second = (columns(Surface.of(values, 20), *values) for values in (places, moved))
    np.testing.assert_allclose(first.T @ first, second.T @ second, atol=1e-7)


class Problem:
    """Poisson counts on a constant, smooths, and perhaps crossed random terms."""

    def __init__(self, kind, grouped, n=400):
        rng = np.random.default_rng(0)
        x, w = rng.random((2, 1, n))
        spline = SmoothRows.at(("w",), Spline.of(w[0], 5, cyclic=True), w)
        self.smooths = {
            "dense": [SmoothRows.at(("x",), Spline.of(x[0], 8), x), spline],
            "banded": [spline, SmoothRows.at(("x",), Spline.of(x[0], 20), x)],
            "by": [SmoothRows.at(tuple("abc"), Spline.of(x[0], 8), x, rng.integers(3, size=n))],
            "large": [SmoothRows.at(("xw",), Surface.of(np.r_[x, w], 70), np.r_[x, w])],
        }[kind]
        self.design, self.n = SmoothDesign.of(self.smooths), n
        self.Z = np.vstack([smooth.columns for smooth in self.smooths]).T
        codes = [rng.integers(count, size=n) for count in (12, 5)] if grouped else []
        self.groups = [np.eye(12)[own] for own in codes]
        terms = [RandomTerm(Grouping(str(own.max()), own, pd.RangeIndex(12))) for own in codes]
        random = MixedDesign.plain(RandomPart(tuple(terms))) if grouped else None
        index = 1 + np.sin(7 * x[0]) + sum(0.3 * rng.normal(size=12)[own] for own in codes)
        self.y, constant = rng.poisson(np.exp(index)).astype(float), matrix(1, n)
        constant[0, :n] = 1
        family = self.design.family(Poisson(n), random)
        self.core = MixedModel(Predictor(family, constant, None, None), Stop())
        self.core.load(self.y, True)
        self.moving = self.core.size - self.Z.shape[1]

    def laplace(self, theta):
        """The log-likelihood, and the curves' coefficients with their covariance."""
        first = 1 + len(self.groups)
        scales = np.repeat(theta[first : self.moving], np.diff(self.design.firsts))
        A = np.hstack([*map(np.multiply, self.groups, theta[1:]), self.Z * scales])
        v = np.linalg.solve(np.eye(A.shape[1]) + A.T @ A, A.T @ (np.log(self.y + 1) - theta[0]))
        for _ in range(12):
            mean = np.exp(theta[0] + A @ v)
            precision = np.eye(len(v)) + A.T * mean @ A
            v += np.linalg.solve(precision, A.T @ (self.y - mean) - v)
        loglik = stats.poisson.logpmf(self.y, mean).sum() - v @ v / 2
        own = slice(-len(scales), None)
        covariance = np.linalg.inv(precision)[own, own] * scales * scales[:, None]
        return loglik - np.linalg.slogdet(precision)[1] / 2, scales * v[own], covariance


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("kind", ["dense", "banded", "by", "large"])
def test_against_the_twin_and_differences(kind, grouped, simd):
    problem = Problem(kind, grouped)
    core, rng = problem.core, np.random.default_rng(1)
    assert (len(problem.design.values) < problem.Z.shape[1]) == (kind in ("banded", "by"))
    status, theta, _ = core.fit()
    assert status == Status.CONVERGED
    loglik, curves, covariance = problem.laplace(theta)
    assert core.derivatives(theta)[0] == pytest.approx(loglik, abs=1e-6)
    np.testing.assert_allclose(theta[problem.moving :], curves, atol=1e-6)
    np.testing.assert_allclose(core.gradient_at(theta), 0, atol=1e-3)
    np.testing.assert_allclose(core.family.curves()[1], covariance, atol=1e-4 * covariance.max())

    direction = rng.normal(size=len(theta))
    theta += 0.1 * rng.random(len(theta))
    high, low = (problem.laplace(theta + side * 1e-5 * direction)[0] for side in (1, -1))
    assert core.gradient_at(theta) @ direction == pytest.approx((high - low) / 2e-5, rel=1e-5)


def test_the_transform_and_the_draws_hold_the_curves():
    problem = Problem("banded", False)
    theta = problem.core.fit()[1]
    mean = np.exp(theta[0] + problem.Z @ theta[problem.moving :])
    np.testing.assert_allclose(problem.core.intervals(theta)[1], stats.poisson.cdf(problem.y, mean))
    totals = sum(problem.core.simulate(theta, KEY, number) for number in range(200))
    spread = np.sum((totals - 200 * mean) ** 2 / (200 * mean))
    assert 1e-4 < stats.chi2.cdf(spread, problem.n) < 1 - 1e-4


def test_replicates_reach_the_highest_maximum_quickly():
    """The second smooth is not needed, so its sigma is often 0."""
    problem = Problem("dense", False)
    core, evaluations, flat = problem.core, [], []
    drawn_from = core.fit()[1]
    for number in range(30):
        core.load(core.simulate(drawn_from, KEY, number), True)
        status, theta, _ = core.fit(drawn_from)
        assert status == Status.CONVERGED
        evaluations.append(core.evaluations)
        flat.append(theta[2] == 0)
        highest = core.derivatives(theta)[0]
        for sigma in 0, 0.02, 0.05, 0.1, 0.3, 1:
            theta[2] = sigma
            assert core.derivatives(theta)[0] < highest + 0.02
    assert 0 < np.mean(flat) < 1 and np.median(evaluations) < 8
