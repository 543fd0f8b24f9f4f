"""One example of every family and predictor, and ways to reach their cores."""

import numpy as np

from discgof import Count, Glarma, Ingarch, Ordered, simulate
from discgof._core.kernels import Stop
from discgof._fitting.design import plain_design
from discgof._fitting.problem import Problem
from discgof._models import starting_rows

SLOPES = [0.4, -0.3]
CUTS = [-0.8, 0.1, 1.0]


def _count_cases():
    positive = [0.4, 0.3]
    for family, alpha in (("poisson", []), ("negbin", [0.3])):
        yield family, Count(family), [1, *SLOPES, *alpha]
        for init in ("marginal", "zero", "firstobs"):
            model = Ingarch(family=family, init=init)
            yield f"ingarch-{init}-{family}", model, [1.5, *positive, 0.35, 0.3, *alpha]
            model = Ingarch(link="log", family=family, init=init)
            yield f"log-ingarch-{init}-{family}", model, [0.5, *SLOPES, 0.35, 0.3, *alpha]
        model = Ingarch([1, 3], [1, 2], family=family)
        yield f"ingarch-long-{family}", model, [1, *positive, 0.3, 0.15, 0.2, 0.15, *alpha]
        model = Ingarch(2, 0, "log", family)
        yield f"log-inarch-{family}", model, [0.8, *SLOPES, 0.4, -0.2, *alpha]
        for residuals in ("score", "pearson"):
            model = Glarma(residuals=residuals, family=family)
            yield f"glarma-{residuals}-{family}", model, [1.3, *SLOPES, 0.2, *alpha]
            model = Glarma([1], [2, 3], residuals, family)
            params = [1.3, *SLOPES, 0.15, 0.1, -0.05, *alpha]
            yield f"glarma-long-{residuals}-{family}", model, params


CASES = {
    **{link: (Ordered(link), SLOPES + CUTS) for link in ("probit", "logit", "cloglog", "loglog")},
    "binary": (Ordered("probit"), [*SLOPES, 0.2]),
    "many-categories": (Ordered("logit"), [*SLOPES, *np.linspace(-2, 2, 14)]),
    "dynamic-probit": (Ordered("probit", 1), [*SLOPES, 0.4, 0.2, 1.1, 2.0]),
    "dynamic-gaps": (Ordered("loglog", [1, 3]), [*SLOPES, 0.4, -0.3, *CUTS]),
    "dynamic-dummies": (Ordered("logit", 1, "dummies"), [*SLOPES, 0.3, 0.8, 1.0, *CUTS]),
    "no-constant": (Count(intercept=False), [1.0, 0.5]),
    **{name: (model, params) for name, model, params in _count_cases()},
}


def covariates(n, seed=0):
    """Two columns, which are not negative, so that every model takes them."""
    return np.random.default_rng(seed).uniform(0, 2, (n, 2))


def sample_of(name, n, seed=0):
    model, params = CASES[name]
    X = covariates(n, seed)
    return model, np.array(params, float), simulate(model, params, X, rng=seed), X


def plain_problem(model, y, X, offset=None, estimating=False):
    """The problem and its core on the covariates as they are. Ordered y is coded from 1."""
    lead, ordered = starting_rows(model), isinstance(model, Ordered)
    problem = Problem(
        model,
        plain_design(model, X[lead:].T),
        None if offset is None else offset[lead:],
        int(max(y)) if ordered else 0,
        np.array(y, float) - ordered,
        estimating,
    )
    return problem, problem.load(Stop())
