"""A family's own way to a random intercept, against the general way that calls it at every node."""

import numpy as np
import pytest
from cases import plain_problem
from numpy.testing import assert_allclose

from discgof import Binomial, Count, Ordered, simulate
from discgof._core.families import binomial, counts, ordered
from discgof._core.kernels import matrix
from discgof._core.statistics.residuals import Cutpoints, Products, Residuals

NEGBIN = Count("negbin", effects="random")
# The model, its parameters but sigma, and where its family finds its integrand.
MODELS = {
    "poisson": (Count(effects="random"), [1, 0.5], counts, "PoissonIntegrand"),
    "large counts": (Count(effects="random"), [5, 0.5], counts, "PoissonIntegrand"),
    "binary": (Ordered("logit", effects="random"), [0.8, 0.3], ordered, "LogitIntegrand"),
    "ordered": (Ordered("logit", effects="random"), [0.8, -1, 0, 0.1], ordered, "LogitIntegrand"),
    "binomial": (Binomial(effects="random"), [-0.5, 0.7], binomial, "BinomialIntegrand"),
    "negbin": (NEGBIN, [1, 0.5, 0.4], counts, "NegbinIntegrand"),
    "large negbin": (NEGBIN, [5, 0.5, 0.002], counts, "NegbinIntegrand"),
    "nearly poisson": (NEGBIN, [1, 0.5, 1e-5], counts, "NegbinIntegrand"),
}
# One unit takes several products of odds, and several calls of the family.
SIZES = [1, 2, 300, 5, 1, 9, 3, 17, 4]


def both_cores(monkeypatch, name, sigma, last_offset=0.0):
    model, params, module, integrand = MODELS[name]
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(len(SIZES)), SIZES)
    X, offset = rng.normal(size=(len(groups), 1)), np.zeros(len(groups))
    rows = {"groups": groups}
    if name == "binomial":
        rows["trials"] = rng.choice([1, 3, 3, 3, 40], len(groups))
    y = simulate(model, [*params, sigma], X, **rows, rng=1)
    offset[-1], y[-1] = last_offset, y.min()
    own = plain_problem(model, y, X, offset, **rows)[1]
    asked = []
    monkeypatch.setattr(module, integrand, lambda *arguments: asked.append(arguments))
    general = plain_problem(model, y, X, offset, **rows)[1]
    assert asked
    return own, general, np.array([*params, sigma], float), y - (module is ordered)


def assert_alike(own, general, theta, y):
    # The logs of the weights are sums of about y times the index, and round accordingly. The
    # information is a difference of their means of terms about as large as y.
    rounding = 1e-15 * float(y.sum()) ** 2
    for ours, theirs in zip(own.derivatives(theta), general.derivatives(theta), strict=True):
        assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7 + rounding)
    assert_allclose(own.intervals(theta), general.intervals(theta), atol=1e-9)
    others = np.roll(y, 1).astype(float)
    assert_allclose(own.cdf(others), general.cdf(others), atol=1e-9)


@pytest.mark.parametrize("sigma", [0, 0.4, 3])
@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_the_general_one(monkeypatch, name, sigma, simd):
    own, general, theta, y = both_cores(monkeypatch, name, sigma)
    assert_alike(own, general, theta, y)
    theta[-1] *= -1  # the solver may cross 0
    assert_alike(own, general, theta, y)


@pytest.mark.parametrize("last_offset", [-590, -800])
@pytest.mark.parametrize("name", MODELS)
def test_an_index_too_far_out_to_factor(monkeypatch, name, last_offset):
    """At -590 it depends on the unit's nodes whether exp(index) can be used."""
    assert_alike(*both_cores(monkeypatch, name, 2, last_offset))


@pytest.mark.parametrize("absent", [0, 1, 3])
def test_a_logit_replicate_that_lacks_a_category(monkeypatch, absent):
    own, general, theta, y = both_cores(monkeypatch, "ordered", 1)
    y = np.where(y == absent, 2.0, y)
    for core in own, general:
        core.load(y, True)
    assert_alike(own, general, theta, y)
    assert_allclose(own.fit(theta)[1], general.fit(theta)[1], atol=1e-6)


def score_sums(core, theta, n, cuts):
    """Of the rows' scores in the index and in each cutpoint, against a wave."""
    wave, scores = matrix(1, n), Residuals(n, 3 if cuts else 1)
    wave[0, :n] = np.sin(np.arange(n))
    readers = [Products(scores, wave, False)]
    if cuts:
        readers.append(Cutpoints(scores, wave, cuts))
    core.intervals(theta)
    return np.concatenate([statistic(core.family) for statistic in (scores, *readers)])


@pytest.mark.parametrize(
    ("name", "cuts"), [("poisson", 0), ("negbin", 0), ("binomial", 0), ("ordered", 3)]
)
def test_the_scores_that_diagnose_reads(monkeypatch, name, cuts):
    own, general, theta, y = both_cores(monkeypatch, name, 0.7)
    sums = [score_sums(core, theta, len(y), cuts) for core in (own, general)]
    assert_allclose(*sums, atol=1e-8)
