"""The recursive models' fits are maxima, on 1,000 series for each model and setting."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from cases import plain_problem
from scipy.optimize import minimize

from discgof import Count, Glarma, Ingarch, fit, simulate
from discgof._core.kernels import Stop
from discgof._core.predictors.ingarch import SUM_LIMIT
from discgof._models.layout import Block
from discgof._notes import FitFailure

pytestmark = pytest.mark.slow
SERIES = 1000
# The mean, the persistence and its share that comes from past counts, and n.
SETTINGS = {
    "plain": (4, 0.7, 0.5, 200),
    "persistent": (4, 0.98, 0.2, 200),
    "no dynamics": (4, 0.0, 0.5, 200),
    "no feedback": (4, 0.5, 1.0, 200),
    "mean 0.2": (0.2, 0.6, 0.5, 200),
    "mean 5000": (5000, 0.7, 0.5, 200),
    "n = 50": (4, 0.7, 0.5, 50),
}
MODELS = [
    Count("negbin"),
    *(
        model
        for family in ("poisson", "negbin")
        for model in (
            Ingarch(family=family),
            Ingarch(family=family, init="firstobs"),
            Ingarch(link="log", family=family),
            Ingarch(link="log", family=family, init="zero"),
            Glarma(family=family),
            Glarma(residuals="pearson", family=family),
            Glarma(1, 1, "pearson", family),
        )
    ),
]


def parameters(model, mean, persistence, share):
    alpha = [0.2] * (model.family == "negbin")
    if isinstance(model, Count):
        return [np.log(mean), 0.2 * persistence]
    if isinstance(model, Ingarch):
        level = np.log(mean) if model.link == "log" else mean
        b, a = persistence * share, persistence * (1 - share)
        shift = b * (np.log1p(mean) - level) if model.link == "log" else 0
        return [level * (1 - persistence) - shift, b, a, *alpha]
    # A stable recursion needs a smaller weight on a residual whose slope or spread is larger.
    spread = np.sqrt(mean / (1 + sum(alpha) * mean))
    weight = 0.4 * persistence * min(1, 1 / spread if model.residuals == "pearson" else spread / 2)
    dynamic = [persistence, weight * share - persistence] if model.ar else [weight]
    return [np.log(mean), *dynamic, *alpha]


def scipy_maximum(problem, core, theta):
    """The best feasible value that SLSQP meets, on axes scaled by the information."""
    low, high = core.bounds()
    best, _, information = core.derivatives(theta)
    scale = np.abs(information.diagonal()).clip(1e-8) ** -0.5
    summed = np.zeros(len(theta))
    summed[problem.layout.at[Block.LAGS]] = isinstance(problem.model, Ingarch)
    base = best

    def loss(x):
        nonlocal best
        point = np.clip(theta + scale * x, low, high)
        value = core.derivatives(point)
        if value is None or not np.isfinite(value[1]).all():
            return 1e10, np.zeros(len(x))
        if abs(summed @ point) <= SUM_LIMIT + 1e-12:
            best = max(best, value[0])
        return base - value[0], -value[1] * scale

    def room(x):
        return SUM_LIMIT + np.array([-1, 1]) * (summed @ (theta + scale * x))

    bounds = list(zip((low - theta) / scale, (high - theta) / scale, strict=True))
    constraints = {"type": "ineq", "fun": room}
    with warnings.catch_warnings(action="ignore"):
        minimize(
            loss, 0 * theta, (), "SLSQP", True, bounds=bounds, constraints=constraints, tol=1e-12
        )
    return best


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_no_optimiser_does_better(model):
    gains, higher, failed, names = [], [], [], list(SETTINGS)
    for seed in range(SERIES):
        name = names[seed % len(names)]
        *shape, n = SETTINGS[name]
        truth = np.array(parameters(model, *shape))
        y = simulate(model, truth, nobs=n, rng=seed)
        try:
            result = fit(y, None, model)
        except FitFailure:
            failed.append(name)
            continue
        problem = replace(plain_problem(model, y, np.empty((n, 0)))[0], estimating=True)
        core = problem.load(Stop())
        theta = problem.known_theta(result.params.to_numpy())
        if scipy_maximum(problem, core, theta) - result.loglik >= 1e-6:
            gains.append(name)
        from_truth = core.derivatives(core.fit(problem.known_theta(truth))[1])
        if from_truth[0] - result.loglik > 1e-4:
            higher.append(name)
    print(f"\n{model}: SciPy gains {gains}; failed {failed}; the truth climbs higher {higher}")
    assert len(gains) + len(failed) <= 0.01 * SERIES
