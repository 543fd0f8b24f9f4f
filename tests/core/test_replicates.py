"""The compiled loops against the same steps taken one by one, and their checks of shapes."""

from dataclasses import replace

import models
import numpy as np
import pytest
import twins
from cases import CASES, call_of, keywords, plain_problem, sample_of
from numpy.testing import assert_allclose

from discgof import fit, gof_test
from discgof._core import kernels
from discgof._core.families.counts import Poisson
from discgof._core.families.fixed_effects import ConditionalLogit
from discgof._core.families.ordered import OrderedFamily
from discgof._core.families.zeros import Hurdle
from discgof._core.forecasts import Drawn, Tabulated
from discgof._core.kernels import Stop, matrix
from discgof._core.predictors import glarma, ingarch, lagged, linear
from discgof._core.replicates import Bootstrap
from discgof._core.statistics import binned, residuals
from discgof._core.statistics.exact import ExactNorms
from discgof._core.statistics.grid import GridNorms
from discgof._core.statistics.limit import Limit
from discgof._core.statistics.rivals import Randomized
from discgof._core.statistics.statistic import Joined, OnRows, Supplied
from discgof._fitting import engines
from discgof._fitting.estimate import estimate
from discgof._fitting.identification import rows_of
from discgof._fitting.likelihood import Likelihood
from discgof._fitting.shortcut import shortcut_for
from discgof._fitting.specification import Specification
from discgof._notes import Notes
from discgof._options import random_key

KEY, ROWS = np.arange(4, dtype=np.uint64), np.arange(20)


@pytest.mark.parametrize("name", CASES)
def test_each_replicate_is_a_full_refit(name):
    """Against a cold fit of the same series, with the rows in the same order."""
    first = fit(**call_of(name, 600))
    result, sample = gof_test(first, lags=0, n_boot=3, rng=3), first._sample
    likelihood = Likelihood.of(first.model, sample, rows_of(first.model, sample), None)
    core, theta = likelihood.load(Stop()), likelihood.known_theta(first.params.to_numpy())
    for b, value in enumerate(result.null_distribution, 1):
        y = np.empty(sample.n)
        y[likelihood.rows.order] = core.simulate(theta, random_key(3), b)
        refit = estimate(Specification(first.model, replace(sample, y=y)), Notes(quiet=True))[0]
        if getattr(first.model, "init", "") == "firstobs":  # replicates keep the observed start
            refit = replace(refit, **dict(zip(("lower", "upper"), refitted(core), strict=True)))
        assert value == pytest.approx(
            twins.grid_norms(refit.lower, refit.upper, (), 128)[0], rel=1e-4, abs=1e-10
        )


@pytest.mark.filterwarnings("ignore:Too few rows")
@pytest.mark.parametrize("n", [61, 300])
@pytest.mark.parametrize("level", [1, 40])  # counts this large are drawn by rejection
@pytest.mark.parametrize("model", ["probit", "logit", "multinomial", "poisson"])
def test_tables_do_not_change_a_replicate(monkeypatch, model, level, n):
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n, 3))
    y = rng.poisson(level * np.exp(X[:, 0] / 3))
    y = y if model == "poisson" else y % 3
    built = []

    def recorded(*arguments):
        built.append(shortcut_for(*arguments))
        return built[-1]

    nulls = []
    for choose in (recorded, lambda *_: None):
        monkeypatch.setattr(engines, "shortcut_for", choose)
        nulls.append(gof_test(y, X, model, n_boot=50, rng=1, workers=1).null_distribution)
    assert built[0] is not None
    assert_allclose(*nulls, rtol=1e-5)


def refitted(core):
    return core.intervals(core.fit()[1])


@pytest.mark.parametrize("name", ["probit", "dynamic-dummies", "negbin", "glarma-pearson-negbin"])
def test_replicates_against_the_twins(name, simd):
    model, _, y, X = sample_of(name, 400)
    result = gof_test(y, X, model, n_boot=6, rng=3)
    likelihood, core = plain_problem(model, y, X)
    theta = likelihood.known_theta(result.fit.params.to_numpy())
    for b, value in enumerate(result.null_distribution, 1):
        series = core.simulate(theta, random_key(3), b).astype(int) + (likelihood.categories > 0)
        ends = models.intervals(model, fit(series, X, model).params, series, X)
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
    return plain_problem(model, y, X, **keywords(name, n))[1]


def counts():
    return Poisson(20)


def grid(n=20):
    return GridNorms(n, (1,), 8, Stop())


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: kernels.vector(-1),
        lambda: kernels.matrix(2, 2**60),
        lambda: kernels.noise(KEY[:3], 0, 1, 5),
        lambda: kernels.normal_scores(np.zeros(3), np.zeros(4)),
        lambda: Poisson(0),
        lambda: OrderedFamily(5, 4, 3),
        lambda: OrderedFamily(5, 0, 1),
        lambda: linear.Predictor(counts(), np.zeros((1, 20)), None),
        lambda: linear.Predictor(counts(), matrix(1, 20), np.zeros(5)),
        lambda: lagged.Lagged(
            OrderedFamily(20, 0, 3), matrix(1, 20), None, None, [ROWS + 1], 1, False
        ),
        lambda: ingarch.IngarchPredictor(
            counts(), matrix(0, 20), None, (1,), (), False, "zero", ROWS, [0, 20]
        ),
        lambda: glarma.GlarmaPredictor(
            counts(), matrix(1, 20), None, (-1,), (), False, ROWS, [0, 20]
        ),
        lambda: glarma.GlarmaPredictor(
            counts(), matrix(1, 20), None, (1,), (), False, -ROWS, [0, 20]
        ),
        lambda: ConditionalLogit(20, [0, 21]),
        lambda: Hurdle(counts(), matrix(1, 5)),
        lambda: core_of("poisson").load(np.zeros(19), True),
        lambda: core_of("poisson").load(np.full(20, np.nan), True),
        lambda: core_of("probit", 200).load(np.full(200, 4.0), True),
        lambda: core_of("poisson").derivatives([1.0]),
        lambda: core_of("poisson").scores(np.zeros(3), np.array([20])),
        lambda: core_of("poisson").cdf(np.zeros(3)),
        lambda: Supplied(np.zeros(3), np.zeros(4)),
        lambda: grid()(Supplied(np.zeros(3), np.ones(3))),
        lambda: grid().surface(2),
        lambda: Joined([grid(), grid(21)]),
        lambda: OnRows(grid(), 20, ROWS + 1),
        lambda: GridNorms(20, [np.array([[20], [0]], np.int32)], 8, Stop()),
        lambda: GridNorms(20, (20,), 8, Stop()),
        lambda: GridNorms(20, (), 0, Stop()),
        lambda: ExactNorms(20, (0,), Stop()),
        lambda: Randomized(20, (), 8, 0, Stop()),
        lambda: residuals.Products(residuals.Residuals(20, 1), matrix(1, 5), False),
        lambda: binned.Labels(residuals.Residuals(20, 1), ROWS.astype(np.int32), 19),
        lambda: binned.Dependence(ROWS.astype(np.int32)[:, None], [0, 19], [True]),
        lambda: Tabulated(np.zeros(20), None, np.zeros((19, 3)), None),
        lambda: Drawn(np.zeros(20), None, np.zeros((4, 20)), np.zeros((2, 3, 20), np.int32)),
        lambda: Limit(20, matrix(2, 5)[None], matrix(1, 20)[None], 8, 8, Stop()),
        lambda: Bootstrap(core_of("poisson"), grid(21), None),
        lambda: Bootstrap(core_of("poisson"), grid(), core_of("poisson", 10), ROWS[:10] + 11),
        lambda: Bootstrap(core := core_of("poisson"), grid(), core).study(
            core_of("poisson", 30), np.zeros(3), np.arange(30), KEY, 0, 1, 1
        ),
    ],
)
def test_entry_points_check_their_shapes(misuse):
    with pytest.raises(ValueError, match="the compiled core needs"):
        misuse()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300, 1e300])
@pytest.mark.parametrize(
    "name", [n for n in CASES if not n.endswith(("zero", "poisson", "loglog"))]
)
def test_wild_parameters_stay_inside_the_buffers(name, bad, simd):
    core = core_of(name, 60)
    n = core.family.n
    loop = Bootstrap(core, Joined([grid(n), Randomized(n, (1,), 8, 2, Stop())]), core)
    for i in range(core.size):
        theta = np.linspace(0.1, 0.3, core.size)
        theta[i] = bad
        assert not np.isnan(loop.run(theta, False, KEY, 0, 1)).any()
