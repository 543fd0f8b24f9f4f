"""True models whose rows are selected or ordered by y, drawn by NumPy alone.

Each design is a function of a generator that returns the keywords of `gof_test`.
"""

from functools import partial

import numpy as np
from scipy import special

from discgof import Count, Ordered

SIGMA, SLOPES = 0.8, [0.6, -0.4]


def complete_panel(kind, effects, rng, units=80, periods=6, constant=0.0):
    """y, X and the model. The arrays have a row for each unit; X has two covariates."""
    X = rng.normal(size=(units, periods, 2))
    index = constant + X @ SLOPES
    if effects:
        index += SIGMA * rng.normal(size=(units, 1))
    return draw(kind, index, rng), X, model_of(kind, effects)


def draw(kind, index, rng):
    if kind == "count":
        return rng.poisson(np.exp(0.3 + 0.7 * index))
    latent = index + rng.logistic(size=index.shape)
    return np.digitize(latent, [0] if kind == "binary" else [-1, 0.2, 1.3])


def model_of(kind, effects):
    return Count(effects=effects) if kind == "count" else Ordered("logit", effects=effects)


def in_rows(y, X, model, kept=None, timed=True):
    kept = np.ones(y.shape, bool) if kept is None else kept
    units, periods = np.nonzero(kept)
    call = {"y": y[kept], "X": X[kept], "model": model, "groups": units}
    return call | {"time": periods} if timed else call


def stayed(leaves):
    """The rows up to and including the one after which each unit leaves."""
    return np.cumsum(leaves, axis=1) - leaves == 0


def dropout(kind, effects, rng, timed=True, units=80):
    """A unit leaves with chance 40% after a 1, a high category or a count of 0; else 5%."""
    y, X, model = complete_panel(kind, effects, rng, units)
    bad = {"binary": y == 1, "ordered": y >= 2, "count": y == 0}[kind]
    return in_rows(y, X, model, stayed(rng.random(y.shape) < np.where(bad, 0.4, 0.05)), timed)


def survival(effects, rng, timed=True, constant=-1.5):
    """Person-period rows that stop at the first event."""
    y, X, model = complete_panel("binary", effects, rng, 120, 8, constant)
    return in_rows(y, X, model, stayed(y == 1), timed)


def gaps(kind, rng):
    """One series, in which a row is absent with chance 50% after a high y, and 5% otherwise."""
    y, X, model = complete_panel(kind, None, rng, 1, 400)
    kept, high, chance = np.ones(400, bool), y[0] > np.median(np.unique(y)) // 2, rng.random(400)
    for t in range(1, 400):
        kept[t] = chance[t] > (0.5 if kept[t - 1] and high[t - 1] else 0.05)
    return {"y": y[0, kept], "X": X[0, kept], "model": model, "time": np.flatnonzero(kept)}


def sorted_within(kind, effects, strata, rng, unbalanced=False):
    """Units of 6 rows, or of 2 to 6, sorted by a stratum with this many levels and then by y."""
    y, X, model = complete_panel(kind, effects, rng, 60)
    sizes = rng.integers(2, 7, (60, 1)) if unbalanced else 6
    call = in_rows(y, X, model, np.broadcast_to(np.arange(6) < sizes, y.shape), timed=False)
    order = np.lexsort((call["y"], rng.integers(strata, size=len(call["y"])), call["groups"]))
    return call | {"y": call["y"][order], "X": call["X"][order], "lags": 0}


def matched_sets(rng, misplaced=0, timed=False):
    """60 sets of a case and three controls. The case comes first in all but `misplaced` sets."""
    X = rng.normal(size=(60, 4, 2))
    case = np.argmax(X @ SLOPES + rng.gumbel(size=(60, 4)), axis=1)
    y = 1 * (np.arange(4) == case[:, None])
    order = np.argsort(-y, axis=1, kind="stable")
    order[:misplaced] = order[:misplaced, ::-1]
    y, X = np.take_along_axis(y, order, 1), np.take_along_axis(X, order[..., None], 1)
    return in_rows(y, X, model_of("binary", "fixed"), timed=timed) | {"lags": 0}


def informative_sizes(kind, rng):
    """The number of a unit's rows rises with its effect."""
    X, effect = rng.normal(size=(80, 12, 2)), rng.normal(size=(80, 1))
    y = draw(kind, X @ SLOPES + SIGMA * effect, rng)
    sizes = 1 + rng.binomial(11, special.expit(1.2 * effect - 0.5))
    return in_rows(y, X, model_of(kind, "random"), np.arange(12) < sizes, timed=False)


def with_sizes(call):
    """With each unit's number of rows and its log in X."""
    sizes = np.bincount(call["groups"])[call["groups"]]
    return call | {"X": np.c_[call["X"], sizes, np.log(sizes)]}


def feedback(kind, rng, reaction=1.0):
    """Fixed effects, with a first covariate that reacts to the unit's last y."""
    X, effect = rng.normal(size=(80, 6, 2)), SIGMA * rng.normal(size=80)
    y = np.zeros((80, 6), int)
    for t in range(6):
        if t:
            X[:, t, 0] += reaction * np.minimum(y[:, t - 1], 3)
        y[:, t] = draw(kind, X[:, t] @ [0.4, -0.4] + effect - 0.3, rng)
    return in_rows(y, X, model_of(kind, "fixed"))


KINDS = ("binary", "ordered", "count")
DROPOUT = {
    **{f"{kind}, pooled": partial(dropout, kind, None) for kind in KINDS},
    **{f"{kind}, random intercepts": partial(dropout, kind, "random") for kind in KINDS},
    "survival": partial(survival, None),
    "survival, hazard of a half": partial(survival, None, constant=0),
    **{f"{kind}, one series with gaps": partial(gaps, kind) for kind in KINDS},
}
ORDERS = {
    **{
        f"{kind}, {effects} effects, sorted in 2 strata": partial(sorted_within, kind, effects, 2)
        for kind, effects in [*((kind, "random") for kind in KINDS), ("count", "fixed")]
    },
    "binary, fixed effects, uneven, sorted in 2 strata": partial(
        sorted_within, "binary", "fixed", 2, unbalanced=True
    ),
    "count, random effects, uneven, sorted in 4 strata": partial(
        sorted_within, "count", "random", 4, unbalanced=True
    ),
    "matched sets, the case first in 59 of 60": partial(matched_sets, misplaced=1),
    "matched sets, numbered as time": partial(matched_sets, timed=True),
    **{f"{kind}, pooled, sorted": partial(sorted_within, kind, None, 1) for kind in KINDS},
}
