"""The compiled loops against the same steps taken one by one, and their checks of shapes."""

import numpy as np
import pytest
import twins
from cases import plain_problem, sample_of
from numpy.testing import assert_allclose

from discgof import fit, gof_test
from discgof._core import kernels
from discgof._core.families import family as families
from discgof._core.kernels import Stop, matrix
from discgof._core.predictors import glarma, ingarch
from discgof._core.predictors import linear as predictors
from discgof._core.replicates import Bootstrap
from discgof._core.statistics.checks import Checks
from discgof._core.statistics.exact import ExactNorms
from discgof._core.statistics.grid import GridNorms
from discgof._core.statistics.limit import Limit
from discgof._core.statistics.rivals import Randomized
from discgof._core.statistics.statistic import Both, Supplied
from discgof._options import random_key

KEY = np.arange(4, dtype=np.uint64)


@pytest.mark.parametrize(
    "name",
    [
        "probit",
        "dynamic-dummies",
        "poisson",
        "negbin",
        "ingarch-zero-poisson",
        "glarma-pearson-negbin",
    ],
)
def test_each_replicate_is_a_full_refit(name, simd):
    model, _, y, X = sample_of(name, 400)
    result = gof_test(y, X, model, n_boot=6, rng=3)
    problem, core = plain_problem(model, y, X)
    theta = problem.known_theta(result.fit.params.to_numpy())
    for b, value in enumerate(result.null_distribution, 1):
        series = core.simulate(theta, random_key(3), b) + (problem.categories > 0)
        ends = twins.intervals(model, fit(series, X, model).params, series, X)
        assert value == pytest.approx(twins.grid_norms(*ends, (1,), 128)[2], rel=1e-5)


def test_the_limit_draws_are_the_multiplier_sums(simd):
    """With scores that span all but one direction, the multipliers are known up to a factor."""
    n, size, rng = 21, 12, np.random.default_rng(0)
    now, before = np.sort(rng.random((2, 2, n)), axis=1)
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0].T
    ends, scores = matrix(4, n), matrix(n - 1, n)
    ends[:, :n], scores[:, :n] = [*now, *before], basis[1:]
    row = Limit(n, ends[None], scores[None], size, 10, Stop()).run(KEY, 0, 1)[0]

    u, xi = twins.midpoints(size), basis[0]
    C = twins.transform(*now, u) - u
    curve = xi @ (twins.transform(*now, twins.midpoints(10)) - twins.midpoints(10))
    xi = xi * (row[4:] @ curve) / (curve @ curve)
    surface = (xi * C.T) @ twins.transform(*before, u) + np.outer(u, xi @ C)
    assert_allclose(row[:4], [*twins.norms(xi @ C), *twins.norms(surface)], rtol=1e-9)


def core_of(name, n=20):
    model, _, y, X = sample_of(name, n)
    return plain_problem(model, y, X)[1]


def counts():
    return families.Counts(20, False)


def grid(n=20):
    return GridNorms(n, (1,), 8, Stop())


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: kernels.vector(-1),
        lambda: kernels.matrix(2, 2**60),
        lambda: kernels.noise(KEY[:3], 0, 1, 5),
        lambda: kernels.normal_scores(np.zeros(3), np.zeros(4)),
        lambda: families.Counts(0, False),
        lambda: families.Ordered(5, 4, 3),
        lambda: families.Ordered(5, 0, 1),
        lambda: predictors.Predictor(counts(), np.zeros((1, 20)), None),
        lambda: predictors.Predictor(counts(), matrix(1, 20), np.zeros(5)),
        lambda: predictors.Lagged(families.Ordered(20, 0, 3), matrix(1, 20), None, (0,), False),
        lambda: ingarch.Ingarch(counts(), matrix(0, 20), None, (1,), (), False, "zero"),
        lambda: glarma.Glarma(counts(), matrix(1, 20), None, (-1,), (), False),
        lambda: core_of("poisson").load(np.zeros(19), True),
        lambda: core_of("poisson").load(np.full(20, np.nan), True),
        lambda: core_of("probit", 200).load(np.full(200, 4.0), True),
        lambda: core_of("poisson").derivatives([1.0]),
        lambda: core_of("poisson").scores(np.zeros(3), np.array([20])),
        lambda: core_of("poisson").cdf(np.zeros(3)),
        lambda: Supplied(np.zeros(3), np.zeros(4)),
        lambda: grid()(Supplied(np.zeros(3), np.ones(3))),
        lambda: grid().surface(2),
        lambda: Both(grid(), grid(21)),
        lambda: GridNorms(20, (20,), 8, Stop()),
        lambda: GridNorms(20, (), 0, Stop()),
        lambda: ExactNorms(20, (0,), Stop()),
        lambda: Randomized(20, (), 8, 0, Stop()),
        lambda: Checks(20, (), 8, False, matrix(1, 20), matrix(1, 20)),
        lambda: Limit(20, matrix(2, 5)[None], matrix(1, 20)[None], 8, 8, Stop()),
        lambda: Bootstrap(core_of("poisson"), grid(21), True),
        lambda: Bootstrap(core_of("poisson"), grid(), True).study(
            core_of("poisson", 30), np.zeros(3), KEY, 0, 1, 1
        ),
    ],
)
def test_entry_points_check_their_shapes(misuse):
    with pytest.raises(ValueError, match="the compiled core needs"):
        misuse()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300, 1e300])
@pytest.mark.parametrize(
    "name",
    ["probit", "dynamic-probit", "negbin", "ingarch-marginal-negbin", "glarma-pearson-negbin"],
)
def test_wild_parameters_stay_inside_the_buffers(name, bad, simd):
    core = core_of(name, 100)
    loop = Bootstrap(
        core, Both(grid(core.family.n), Randomized(core.family.n, (1,), 8, 2, Stop())), True
    )
    for i in range(core.size):
        theta = np.linspace(0.1, 0.3, core.size)
        theta[i] = bad
        assert not np.isnan(loop.run(theta, KEY, 0, 2)).any()
