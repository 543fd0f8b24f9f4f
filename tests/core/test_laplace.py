"""Laplace's likelihood, its gradient, its maximum and its transform, against independent ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_cases import RESPONSES, STRUCTURES, Case, design
from scipy import integrate, stats

from discgof import Count, Ordered, fit
from discgof._core.kernels import Stop
from discgof._core.newton import Status
from discgof._fitting.estimate import estimate
from discgof._fitting.mixed import MixedDesign
from discgof._fitting.specification import read_specification
from discgof._models.layout import Block
from discgof._notes import Notes
from discgof._sample.model_frame import DataArguments
from discgof._terms.random_terms import Grouping, RandomPart, RandomTerm

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
KEY = np.arange(4, dtype=np.uint64)
CASES = [Case(response, "everything") for response in RESPONSES]
CASES += [Case("poisson", structure) for structure in STRUCTURES if structure != "everything"]


def sample_of(case, **sizes):
    rng = np.random.default_rng(0)
    return case.draw(rng, design(rng, **{"units": 6, "parts": 2, "rows": 6, "items": 5} | sizes))


def estimated(formula, data, model, params=None):
    """The estimate, in the caller's order of rows, and the engine."""
    notes = Notes(quiet=True)
    spec = read_specification(DataArguments(formula, data=data), model, notes, params)
    found, null_model = estimate(spec, notes)
    order = found.sample.callers_order(found.used)
    return found, np.array([found.lower, found.upper])[:, order], null_model.engine


def assert_gradient(engine, theta, step=1e-4):
    core = engine.likelihood.load(Stop())
    _, gradient, information = core.derivatives(theta)
    direction = np.random.default_rng(0).normal(size=len(theta))
    high, low = (core.derivatives(theta + side * step * direction) for side in (1, -1))
    size = np.abs(gradient).max() + 1
    assert (high[0] - low[0]) / (2 * step) == pytest.approx(gradient @ direction, abs=1e-5 * size)
    bend = (low[1] - high[1]) / (2 * step)
    np.testing.assert_allclose(information @ direction, bend, atol=1e-4 * np.abs(bend).max())


@pytest.mark.parametrize("case", CASES, ids=str)
def test_against_the_twin_and_differences(case):
    data = sample_of(case)
    found, ends, engine = estimated(case.formula, data, case.model, case.params)
    assert found.loglik == pytest.approx(case.laplace(case.params, data)[0], abs=1e-6)
    np.testing.assert_allclose(ends, case.intervals(case.params, data, nodes=41), atol=1e-5)
    assert_gradient(engine, engine.theta)


@pytest.mark.parametrize(
    ("model", "rest"),
    [
        (Count("negbin1"), ""),
        (Count("genpoisson"), " + dispersion(z)"),
        (Count("negbin", zeros="inflated"), " + dispersion(z) | x"),
        (Count(zeros="truncated"), ""),
        (Ordered("cloglog", varying="cutpoints"), " | z"),
        (Ordered("logit", past_obs=1, coding="dummies"), ""),
    ],
    ids=repr,
)
def test_the_gradient_of_further_forms(model, rest):
    data = sample_of(Case("negbin", "crossed"), rows=12)
    data["y"] = data["y"].clip(1, 3) if isinstance(model, Ordered) else data["y"]
    data["y"] += getattr(model, "zeros", None) == "truncated"
    engine = estimated(f"y ~ x + (1 | a) + (x | c){rest}", data, model)[2]
    theta = engine.theta.clip(-3, 3)
    theta[engine.likelihood.layout.at[Block.SIGMA]] += 0.2
    theta[engine.likelihood.layout.at[Block.DISPERSION]] += 0.1
    assert_gradient(engine, theta)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.lists(st.sampled_from([1, 2, 3, 5, 40]), min_size=1, max_size=4))
def test_the_factor_and_its_inverse_for_any_groupings(seed, levels):
    """Each is crossed with the one before or nested in it. The corner may be LAPACK's."""
    rng, n, terms = np.random.default_rng(seed), 150, []
    codes = np.zeros(n, int)
    for count in levels:
        codes = pd.factorize(rng.integers(2) * codes * count + rng.integers(count, size=n))[0]
        grouping = Grouping(str(len(terms)), codes, pd.RangeIndex(n))
        slopes = rng.normal(size=(rng.integers(3), n))
        terms.append(RandomTerm(grouping, True, ("u", "v")[: len(slopes)], slopes))
    design = MixedDesign.plain(RandomPart(tuple(terms)))
    roots = [np.tril(rng.normal(size=(len(term.design),) * 2)) for term in terms]
    A = np.hstack(
        [
            np.eye(term.grouping.n_levels)[term.grouping.codes] * column[:, None]
            for term, root in zip(terms, roots, strict=True)
            for column in root.T @ term.design
        ]
    )
    weights, by_row, loadings = rng.random(n), rng.normal(size=n), design.loadings()
    hat = np.linalg.solve(np.eye(n) + A @ A.T * weights, A @ A.T)
    entries = np.concatenate([root.T[np.triu_indices(len(root))] for root in roots])
    np.testing.assert_allclose(loadings.condition(entries, weights), hat.diagonal(), atol=1e-9)
    np.testing.assert_allclose(loadings.respond(by_row, 0.0), hat @ by_row, atol=1e-9)


def test_a_large_corner():
    case = Case("poisson", "crossed")
    data = sample_of(case, units=70, rows=2, items=66)
    found, _, engine = estimated(case.formula, data, case.model, case.params)
    assert engine.likelihood.mixed.pattern.n_dense == 66
    assert found.loglik == pytest.approx(case.laplace(case.params, data)[0], abs=1e-6)
    assert_gradient(engine, engine.theta)


@pytest.mark.parametrize("level", [0.5, 3, 7, 12])
def test_the_transform_where_the_cdf_is_a_step(level):
    """With an effect for each row, and counts up to a million."""
    rng, n = np.random.default_rng(0), 12
    data = pd.DataFrame({"row": range(n), "g": np.arange(n) % 3})
    data["y"] = rng.poisson(np.exp(level + 1.5 * rng.normal(size=n)))
    params = {"const": level, "sigma[row]": 1.5, "sigma[g]": 0.0}
    _, ends, _ = estimated("y ~ (1 | row) + (1 | g)", data, Count(), params)

    def upper(y):
        """P(Y <= y) is the chance that a gamma variable passes the mean."""
        gamma = stats.loggamma(y + 1)
        index = np.linspace(gamma.ppf(1e-12), gamma.isf(1e-12), 400)
        return integrate.trapezoid(gamma.pdf(index) * stats.norm.cdf(index, level, 1.5), index)

    np.testing.assert_allclose(ends[1], [upper(y) for y in data["y"]], atol=2e-5)


@pytest.mark.parametrize("case", [Case("poisson", "slope"), Case("binary", "nested")], ids=str)
def test_replicates_reach_the_maximum_quickly(case):
    """Many of these small samples have it on a boundary, and others have a saddle there."""
    engine = estimated(case.formula, sample_of(case, units=10), case.model)[2]
    core, rng = engine.likelihood.load(Stop()), np.random.default_rng(0)
    at, evaluations, singular = engine.likelihood.layout.at[Block.SIGMA], [], []
    for replicate in range(40):
        core.load(core.simulate(engine.theta, KEY, replicate), True)
        status, theta, _ = core.fit(engine.theta)
        assert status == Status.CONVERGED
        evaluations.append(core.evaluations)
        singular.append(np.any(theta[at] == 0))
        elsewhere = theta.copy()
        elsewhere[at] = rng.normal(size=len(theta[at]))
        other = core.fit(elsewhere)[1]
        assert core.derivatives(theta)[0] > core.derivatives(other)[0] - 1e-5
    assert 0 < np.mean(singular) < 1 and np.median(evaluations) < 15


def test_standard_errors_against_the_twin():
    case = Case("poisson", "slope")
    data = sample_of(case, units=12)
    fitted = fit(case.formula, data=data, model=case.model)
    # Along a column of the covariance, the second difference is minus that entry of the diagonal.
    for name in ("x", "sigma[x|a]", "corr[const,x|a]"):
        step = 0.01 * fitted.cov[name] / fitted.bse[name]
        ends = [case.laplace(fitted.params + side * step, data)[0] for side in (1, -1)]
        assert (2 * fitted.loglik - sum(ends)) / 0.01**2 == pytest.approx(1, abs=0.01)


def zero_inflated_levels(seed):
    """A level whose three counts are all 0 may have extra zeros, or a very low effect."""
    rng, a = np.random.default_rng(seed), np.repeat(np.arange(60), 3)
    c, x = rng.integers(8, size=180), rng.normal(size=180)
    index = 1.8 + 0.3 * x + 0.7 * rng.normal(size=60)[a] + 0.3 * rng.normal(size=8)[c]
    y = rng.poisson(np.exp(index)) * (rng.random(180) > 0.3)
    return {"y": y, "X": x, "groups": {"a": a, "c": c}}


def test_a_replicate_that_climbs_a_ridge_ends_soon_and_is_kept():
    model = Count(zeros="inflated", effects="random")
    spec = fit(**zero_inflated_levels(0), model=model)._specification
    engine = estimate(spec, Notes(quiet=True))[1].engine
    core, ends = engine.likelihood.load(Stop()), []
    for replicate in range(100):
        core.load(core.simulate(engine.theta, KEY, replicate), True)
        ends.append((core.fit(engine.theta)[0], core.evaluations))
    statuses, evaluations = np.transpose(ends)
    # Without a limit such a fit takes over 1,000 evaluations, and fails.
    assert 60 < evaluations.max() < 300
    assert np.sum(statuses == Status.LIMIT) > np.sum(statuses == Status.FAILED)


def test_a_sample_with_no_maximum_is_told_what_to_fit():
    refused = 0
    for call in map(zero_inflated_levels, range(20)):
        try:
            fit(**call, model=Count(zeros="inflated", effects="random"))
        except ValueError as error:
            assert "try zeros='hurdle', or one random intercept alone" in str(error)
            assert fit(**call, model=Count(zeros="hurdle", effects="random")).converged
            alone = call | {"groups": call["groups"]["a"]}
            assert fit(**alone, model=Count(zeros="inflated", effects="random")).converged
            refused += 1
    assert refused
