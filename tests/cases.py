"""One example of every family and predictor. A model that is listed here joins all common tests.

A name with "panel" in it gets units with gaps, and one with "gaps" a single series with gaps.
One with "equation" in it gets a covariate for the dispersion.
"""

from dataclasses import replace

import numpy as np

from discgof import Binomial, Count, Glarma, Ingarch, Multinomial, Ordered, simulate
from discgof._core.kernels import Stop
from discgof._fitting.identification import rows_of
from discgof._fitting.likelihood import Likelihood
from discgof._models.base import Scaling
from discgof._sample.checking import rows_to_simulate
from discgof._sample.model_frame import DataArguments

SLOPES = [0.4, -0.3]
CUTS = [-0.8, 0.1, 1.0]


def _count_cases():
    positive = [0.4, 0.3]
    for family, alpha in (("poisson", []), ("negbin", [0.3])):
        yield family, Count(family), [1, *SLOPES, *alpha]
        for init in ("level", "marginal", "zero", "firstobs"):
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


def _further_count_cases():
    zero = [-0.8, 0.6]
    for family, alpha in (
        ("poisson", []),
        ("negbin", [0.3]),
        ("negbin1", [0.8]),
        ("genpoisson", [0.3]),
    ):
        for zeros, side in (("inflated", zero), ("hurdle", [0.5, 0.6]), ("truncated", [])):
            yield f"{zeros}-{family}", Count(family, zeros=zeros), [1, *SLOPES, *side, *alpha]
    for family, alpha in (("negbin1", 0.8), ("genpoisson", 0.3)):
        yield family, Count(family), [1, *SLOPES, alpha]
        yield f"ingarch-{family}", Ingarch(family=family), [1.5, 0.4, 0.3, 0.35, 0.3, alpha]
        yield f"glarma-{family}", Glarma(1, 0, "pearson", family), [1.3, *SLOPES, 0.2, alpha]
    yield "underdispersed", Count("genpoisson"), [2.5, *SLOPES, -0.15]
    model = Ingarch(link="log", zeros="inflated")
    yield "log-ingarch-inflated", model, [0.7, *SLOPES, 0.3, 0.3, *zero]
    model = Glarma(0, 1, "pearson", "negbin", "inflated")
    yield "glarma-inflated", model, [1.5, *SLOPES, 0.2, *zero, 0.2]


def _equation_cases():
    slopes, zero = [0.6], [-0.8, 0.6]
    yield "equation-genpoisson", Count("genpoisson"), [1, *SLOPES, *slopes, 1.0]
    model = Count("negbin1", zeros="inflated")
    yield "equation-inflated", model, [1.5, *SLOPES, *zero, *slopes, 1.2]
    model = Count("negbin", zeros="hurdle")
    yield "equation-hurdle", model, [1.2, *SLOPES, 0.5, 0.6, *slopes, 0.5]
    model = Binomial("probit", "betabinomial", zeros="inflated")
    yield "equation-betabinomial", model, [0.3, *SLOPES, *zero, *slopes, 0.2]
    yield "equation-ingarch", Ingarch(family="negbin"), [1.5, 0.4, 0.3, 0.35, 0.3, *slopes, 0.3]
    model = Count("negbin", effects="random")
    yield "panel-random-equation", model, [1.5, *SLOPES, *slopes, 0.4, 0.7]


def _panel_cases():
    for init in ("level", "marginal", "zero", "firstobs"):
        model = Ingarch(1, [1, 2], "log", "negbin", init)
        yield f"panel-log-ingarch-{init}", model, [0.5, *SLOPES, 0.35, 0.2, 0.1, 0.2]
    yield "panel-ingarch", Ingarch(), [1.5, 0.4, 0.3, 0.35, 0.3]
    yield "gaps-log-ingarch", Ingarch(link="log"), [0.5, *SLOPES, 0.35, 0.3]
    yield "panel-glarma", Glarma(1, [2], "pearson", "negbin"), [1.3, *SLOPES, 0.2, 0.1, 0.2]
    yield "panel-dynamic-probit", Ordered("probit", 1), [*SLOPES, 0.4, 0.2, 1.1, 2.0]
    yield "panel-multinomial", Multinomial(1), [0, *SLOPES, 0.8, 0.2, 0.3, -0.3, 0.2, 0, 0.7]
    yield "panel-fixed-poisson", Count(effects="fixed"), SLOPES
    yield "panel-fixed-logit", Ordered("logit", effects="fixed"), [0.8, -0.6]
    random = {
        "probit": (Ordered("probit", effects="random"), SLOPES + CUTS),
        "dynamic": (Ordered("logit", 1, effects="random"), [*SLOPES, 0.5, 0.8]),
        "scale": (Ordered("logit", 0, "linear", "scale", "random"), [*SLOPES, 0.3, *CUTS]),
        "cutpoints": (
            Ordered("logit", 0, "linear", "cutpoints", "random"),
            [*SLOPES, 0.3, 0.1, -1, 1],
        ),
        "poisson": (Count(effects="random"), [1, *SLOPES]),
        "ingarch": (Ingarch(link="log", effects="random"), [0.5, *SLOPES, 0.3, 0.2]),
        "zinb": (
            Count("negbin", zeros="inflated", effects="random"),
            [1.5, *SLOPES, -0.8, 0.6, 0.3],
        ),
        "betabinomial": (Binomial(family="betabinomial", effects="random"), [0.2, *SLOPES, 0.15]),
    }
    for name, (model, params) in random.items():
        yield f"panel-random-{name}", model, [*params, 0.7]


FIRST_CASES = {
    **{link: (Ordered(link), SLOPES + CUTS) for link in ("probit", "logit", "cloglog", "loglog")},
    "binary": (Ordered("probit"), [*SLOPES, 0.2]),
    "many-categories": (Ordered("logit"), [*SLOPES, *np.linspace(-2, 2, 14)]),
    "dynamic-probit": (Ordered("probit", 1), [*SLOPES, 0.4, 0.2, 1.1, 2.0]),
    "dynamic-skips": (Ordered("loglog", [1, 3]), [*SLOPES, 0.4, -0.3, *CUTS]),
    "dynamic-dummies": (Ordered("logit", 1, "dummies"), [*SLOPES, 0.3, 0.8, 1.0, *CUTS]),
    "no-constant": (Count(intercept=False), [1.0, 0.5]),
    **{name: (model, params) for name, model, params in _count_cases()},
}
CASES = {
    **FIRST_CASES,
    **{name: (model, params) for name, model, params in _further_count_cases()},
    **{
        f"binomial-{link}": (Binomial(link), [-0.2, *SLOPES])
        for link in ("logit", "probit", "cloglog", "loglog")
    },
    "betabinomial": (Binomial("cloglog", "betabinomial"), [-0.4, *SLOPES, 0.2]),
    "inflated-binomial": (Binomial(zeros="inflated"), [0.2, *SLOPES, -0.8, 0.6]),
    "glarma-binomial": (Glarma(1, [2], "pearson", "binomial"), [-0.2, *SLOPES, 0.15, 0.1]),
    "glarma-binomial-score": (Glarma(family="binomial"), [-0.2, *SLOPES, 0.1]),
    "scale": (Ordered("probit", 1, varying="scale"), [*SLOPES, 0.2, 0.3, -0.3, 0.6, 1.5]),
    "cutpoints": (Ordered("logit", varying="cutpoints"), [*SLOPES, 0.3, 0.1, -0.1, -1, 0.1, 1.2]),
    "multinomial": (Multinomial(), [0.2, *SLOPES, -0.3, 0.1, 0.5]),
    "dynamic-multinomial": (Multinomial(1), [0, *SLOPES, 0.8, 0.2, 0.3, -0.3, 0.2, 0, 0.7]),
    **{name: (model, params) for name, model, params in _panel_cases()},
    **{name: (model, params) for name, model, params in _equation_cases()},
}


def covariates(n, seed=0):
    """Two columns, which are not negative, so that every model takes them."""
    return np.random.default_rng(seed).uniform(0, 2, (n, 2))


def keywords(name, n):
    """The further data that a case needs. Rows are in order, and the same for every seed."""
    model, rng, data = CASES[name][0], np.random.default_rng(n), {}
    if model._objection("Z", True) is None:
        data["Z"] = rng.uniform(-1, 1, (n, 1))
    if model._objection("trials", True) is None:
        data["trials"] = rng.integers(3, 12, n)
    if "equation" in name:
        data["dispersion"] = rng.uniform(-1, 1, (n, 1))
    if "panel" in name:
        data["groups"] = np.repeat(np.arange(n), np.resize([7, 5, 1, 8, 6], n))[:n]
    if "panel" in name or "gaps" in name:
        data["time"] = np.cumsum(rng.choice([1, 2, 3], n, p=[0.88, 0.08, 0.04]))
    if "panel" in name:
        first = np.searchsorted(data["groups"], data["groups"])
        data["time"] += data["groups"] % 3 - data["time"][first]
    return data


def sample_of(name, n, seed=0):
    model, params = CASES[name]
    X = covariates(n, seed)
    return (
        model,
        np.array(params, float),
        simulate(model, params, X, **keywords(name, n), rng=seed),
        X,
    )


def call_of(name, n, seed=0):
    """The keywords of `fit` for a sample."""
    model, _, y, X = sample_of(name, n, seed)
    return {"y": y, "X": X, "model": model, **keywords(name, n)}


def is_additive(model):
    return model._scaling is Scaling.POSITIVE


def plain_problem(model, y, X, offset=None, **data):
    """The likelihood and its core, on the covariates as they are and the rows as given."""
    sample = rows_to_simulate(model, DataArguments(X=X, offset=offset, **data), len(y))
    least = 0 if model._effects.is_fixed else 1  # the code of the first category
    if model._response.has_categories:
        labels = tuple(str(k) for k in range(least, int(max(y)) + 1))
        sample = replace(sample, y=np.array(y, float) - least, labels=labels)
    else:
        sample = replace(sample, y=np.array(y, float))
    likelihood = Likelihood.of(model, sample, rows_of(model, sample), None)
    return likelihood, likelihood.load(Stop())
