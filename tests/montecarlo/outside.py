"""True models drawn by NumPy and SciPy alone, so that a fault in our own draws cannot hide.

Each design is a function of a generator that returns the keywords of `fit`.
"""

from functools import partial

import models
import numpy as np
from scipy import special

from discgof import Binomial, Count, Glarma, Ingarch, Multinomial, Ordered

SAMPLES, N = 2000, 200
_fixed = np.random.default_rng(2026)
X, Z, TRIALS = _fixed.normal(size=(400, 2)), _fixed.uniform(-1, 1, 400), _fixed.integers(3, 15, 400)
INDEX = X @ [0.4, -0.3]


def counts(rng, family, mean, alpha, positive=False):
    pmf = models.count_law(family, np.atleast_1d(mean)[:, None], alpha).pmf(np.arange(120.0))
    pmf[:, 0] *= not positive
    return np.sum(pmf.cumsum(axis=1) < (rng.random(len(pmf)) * pmf.sum(axis=1))[:, None], axis=1)


def static_counts(family, alpha, zeros, rng, logit=-1.0):
    y = counts(rng, family, np.exp(1 + INDEX[:N]), alpha, zeros in ("hurdle", "truncated"))
    call = {"X": X[:N], "model": Count(family, zeros=zeros)}
    if zeros in ("inflated", "hurdle"):
        y = y * (rng.random(N) > special.expit(logit + 0.6 * Z[:N]))
        call |= {"Z": Z[:N]} if np.isfinite(logit) else {}
    return {"y": y, **call}


def successes(model, rho, rng):
    p = models.LATENT[model.link].cdf(INDEX[:N] - 0.3)
    p = rng.beta(p * (1 / rho - 1), (1 - p) * (1 / rho - 1)) if rho else p
    return {"y": rng.binomial(TRIALS[:N], p), "X": X[:N], "model": model, "trials": TRIALS[:N]}


def dispersed(model, alpha, slope, rng, sigma=0.0):
    """alpha, or 1 + alpha in the generalized Poisson, is multiplied by exp(slope * d)."""
    d, groups = Z[N:], np.arange(N) // 5
    index = INDEX[:N] + sigma * rng.normal(size=N)[groups]
    call = {"X": X[:N], "model": model} | ({"groups": groups} if sigma else {})
    alphas = alpha * np.exp(slope * d)
    if model.family == "genpoisson":
        alphas = (1 + alpha) * np.exp(slope * d) - 1
    if isinstance(model, Binomial):
        p = special.expit(index)
        p = rng.beta(p / alphas, (1 - p) / alphas) if alpha else p
        y, call["trials"] = rng.binomial(TRIALS[:N], p), TRIALS[:N]
    else:
        y = counts(rng, model.family, np.exp(1 + index), alphas[:, None], model.zeros == "hurdle")
    if model.zeros:
        y, call["Z"] = y * (rng.random(N) > special.expit(-1 + 0.6 * Z[:N])), Z[:N]
    return call | {"y": y} | ({} if model.family == "binomial" else {"dispersion": d})


def logarithmic(family, rng):
    """In the limit of NB1, all rows have one law."""
    index = INDEX[:N] if family == "negbin" else np.zeros(N)
    y = rng.logseries(special.expit(0.5 + index)) * (rng.random(N) > 0.3)
    return {"y": y, "X": X[:N], "model": Count(family, zeros="hurdle")}


def varying(kind, slopes, rng):
    z = 1.0 * (Z[:N] > 0) if slopes == [-0.5, 0.5, 0] else Z[:N]
    error = rng.logistic(size=N) * (np.exp(slopes * z) if kind == "scale" else 1)
    cuts = np.array([-1.0, 0.0, 1.2]) - (0 if kind == "scale" else np.outer(z, slopes))
    y = np.sum((2.5 * INDEX[:N] + error)[:, None] > cuts, axis=1)
    return {"y": y, "X": X[:N], "Z": z, "model": Ordered("logit", varying=kind)}


def choices(persistence, rng):
    utility = np.c_[np.zeros(N), X[:N] @ [[0.9, -0.6], [0.4, 0.9]]] + rng.gumbel(size=(N, 3))
    y = utility.argmax(axis=1)
    for t in range(1, N):
        y[t] = np.argmax(utility[t] + persistence * (np.arange(3) == y[t - 1]))
    return {"y": y, "X": X[:N], "model": Multinomial(int(persistence > 0))}


def _one_count(rng, family, mean, alpha):
    if family == "negbin1":
        return rng.negative_binomial(mean / alpha, 1 / (1 + alpha))
    total = born = rng.poisson(mean / (1 + alpha))  # the generalized Poisson is a branching total
    while born and alpha:
        total += (born := rng.poisson(born * alpha / (1 + alpha)))
    return total


def series(model, alpha, rng, deleted=0.0):
    y, state, past = np.zeros(N), 1.0 if isinstance(model, Ingarch) else 0.0, 1.0
    x = np.abs(X[:N]) if getattr(model, "link", "") == "identity" else X[:N]
    for t in range(-50, N):  # it runs in under the first row's covariates
        row = max(t, 0)
        if isinstance(model, Glarma):
            mean = np.exp(
                INDEX[row] + (0.25 * state if t > 0 else 0) + (model.family != "binomial")
            )
        elif model.link == "log":
            mean = np.exp(state := 0.4 + INDEX[row] / 2 + 0.35 * np.log1p(past) + 0.3 * state)
        else:
            mean = state = 1 + x[row] @ [0.4, 0.3] + 0.35 * past + 0.3 * state
        if model.family == "binomial":
            p = mean / (1 + mean)
            past, mean, variance = (
                rng.binomial(TRIALS[row], p),
                TRIALS[row] * p,
                TRIALS[row] * p * (1 - p),
            )
        else:
            past, variance = _one_count(rng, model.family, mean, alpha), mean * (1 + alpha) ** 2
        y[row] = past = past * (model.zeros is None or rng.random() > 0.2)
        if isinstance(model, Glarma):
            state = (past - mean) / np.sqrt(variance)
    y[rng.random(N) < deleted] = np.nan
    return {"y": y, "X": x, "model": model} | (
        {"trials": TRIALS[:N]} if model.family == "binomial" else {}
    )


FAMILIES = {
    "NB1": partial(static_counts, "negbin1", 0.8, None),
    "generalized Poisson": partial(static_counts, "genpoisson", 0.3, None),
    "generalized Poisson, alpha < 0": partial(static_counts, "genpoisson", -0.2, None),
    **{
        f"{zeros} {family}": partial(static_counts, family, alpha, zeros)
        for zeros in ("inflated", "hurdle", "truncated")
        for family, alpha in (
            ("poisson", 0),
            ("negbin", 0.3),
            ("negbin1", 0.8),
            ("genpoisson", 0.3),
        )
    },
    "binomial": partial(successes, Binomial(), 0),
    "binomial, cloglog": partial(successes, Binomial("cloglog"), 0),
    "beta-binomial": partial(successes, Binomial(family="betabinomial"), 0.15),
    "scale": partial(varying, "scale", 0.4),
    "cutpoints": partial(varying, "cutpoints", [0.3, 0.1, -0.2]),
    "multinomial": partial(choices, 0),
    "dynamic multinomial": partial(choices, 0.8),
    "NB1 INGARCH": partial(series, Ingarch(family="negbin1"), 0.8),
    "inflated log-INGARCH": partial(series, Ingarch(link="log", zeros="inflated"), 0),
    "generalized Poisson GLARMA": partial(series, Glarma(0, 1, "pearson", "genpoisson"), 0.3),
    "inflated GLARMA": partial(series, Glarma(0, 1, "pearson", zeros="inflated"), 0),
    "binomial GLARMA": partial(series, Glarma(0, 1, "pearson", "binomial"), 0),
    "boundary: NB1, alpha = 0": partial(static_counts, "negbin1", 0, None),
    "boundary: no inflation": partial(static_counts, "poisson", 0, "inflated", logit=-np.inf),
    "boundary: no inflation, alpha = 0": partial(
        static_counts, "negbin", 0, "inflated", logit=-np.inf
    ),
    "boundary: rho = 0": partial(successes, Binomial(family="betabinomial"), 0),
    "boundary: cutpoints touch": partial(varying, "cutpoints", [-0.5, 0.5, 0]),
}


DISPERSED = {
    "negbin": partial(dispersed, Count("negbin"), 0.4, 0.8),
    "NB1": partial(dispersed, Count("negbin1"), 1.2, 0.8),
    "generalized Poisson": partial(dispersed, Count("genpoisson"), 0.3, 0.3),
    "beta-binomial": partial(dispersed, Binomial(family="betabinomial"), 0.2, 0.8),
    "inflated negbin": partial(dispersed, Count("negbin", zeros="inflated"), 0.3, 0.8),
    "hurdle NB1": partial(dispersed, Count("negbin1", zeros="hurdle"), 1.2, 0.8),
    "random negbin": partial(dispersed, Count("negbin", effects="random"), 0.3, 0.8, sigma=0.4),
    "inflated binomial, no equation": partial(dispersed, Binomial(zeros="inflated"), 0, 0),
    "boundary: alpha = 0": partial(dispersed, Count("negbin"), 0, 0),
    "boundary: logarithmic, negbin, no equation": partial(logarithmic, "negbin"),
    "boundary: logarithmic, NB1, no equation": partial(logarithmic, "negbin1"),
}


def panel(model, sizes, rng, sigma=0.8, lag=None):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    n, effects = len(groups), sigma * rng.normal(size=len(sizes))[groups]
    if model._effects.is_fixed:  # they may go with X
        effects += np.bincount(groups, X[:n, 0])[groups] / np.asarray(sizes)[groups]
    call, index = {"X": X[:n], "model": model, "groups": groups}, INDEX[:n] + effects
    if isinstance(model, Count):
        return call | {"y": rng.poisson(np.exp(0.5 + index))}
    if isinstance(model, Binomial):
        return call | {"y": rng.binomial(TRIALS[:n], special.expit(index)), "trials": TRIALS[:n]}
    latent = index + INDEX[:n] + (rng.logistic if model.link == "logit" else rng.normal)(size=n)
    lag = 0.6 * bool(model.past_obs) if lag is None else lag
    if model.link == "probit" and not (lag or model.past_obs):
        return call | {"y": np.digitize(latent, [-1, 0, 1])}
    y = 1 * (latent > 0)
    for t in range(n if lag else 0):
        if t and groups[t] == groups[t - 1]:
            y[t] = latent[t] + lag * (y[t - 1] - 0.5) > 0
        elif model.past_obs:  # a starting value that does not depend on the unit's effect
            y[t] = rng.random() < 0.5
    return call | {"y": y}


def panel_with_memory(units, rows, rng):
    """Each unit starts at rest under its first row, as if it had no effect."""
    index, effects = 0.6 + INDEX[: units * rows].reshape(units, rows), 0.6 * rng.normal(size=units)
    past, y = index[:, 0] / (1 - 0.3), np.zeros((units, rows))
    for t in range(rows):
        y[:, t] = rng.poisson(np.exp(index[:, t] + 0.3 * past + effects))
        past = np.log1p(y[:, t])
    model, groups = Ingarch(1, 0, "log", effects="random"), np.repeat(np.arange(units), rows)
    return {"y": y.ravel(), "X": X[: y.size], "model": model, "groups": groups}


_EFFECTS = {
    "random ordered probit": Ordered("probit", effects="random"),
    "random Poisson": Count(effects="random"),
    "random binomial": Binomial(effects="random"),
    "fixed Poisson": Count(effects="fixed"),
    "fixed logit": Ordered("logit", effects="fixed"),
}
_UNBALANCED = np.resize([1, 3, 8, 2, 12, 5], 42)
PANELS = {
    **{
        f"{name}, {units} x {rows}": partial(panel, model, [rows] * units)
        for name, model in _EFFECTS.items()
        for units, rows in ((50, 4), (20, 20))
    },
    "random Poisson, unbalanced": partial(panel, _EFFECTS["random Poisson"], _UNBALANCED),
    "fixed logit, unbalanced": partial(panel, _EFFECTS["fixed logit"], _UNBALANCED),
    "random dynamic probit, 50 x 5": partial(
        panel, Ordered("probit", 1, effects="random"), [5] * 50
    ),
    "random log-INGARCH, 40 x 5": partial(panel_with_memory, 40, 5),
    "boundary: sigma = 0": partial(panel, _EFFECTS["random Poisson"], [4] * 50, sigma=0),
    "INGARCH, 10% deleted": partial(series, Ingarch(), 0, deleted=0.1),
    "log-INGARCH, 10% deleted": partial(series, Ingarch(link="log"), 0, deleted=0.1),
    "GLARMA, 10% deleted": partial(series, Glarma(residuals="pearson"), 0, deleted=0.1),
}
