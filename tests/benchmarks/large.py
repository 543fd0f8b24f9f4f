"""Many rows, many units and many levels."""

from functools import partial

import numpy as np
import pandas as pd
import peers
from timing import PARAMS, B, best, call, data, measured, show, timed

from discgof import Count, gof_test, simulate


def fixed_effects():
    rng, groups = np.random.default_rng(0), np.arange(10_000) // 10
    X = rng.normal(size=(len(groups), 3))
    mean = np.exp(0.5 + X @ [0.3, -0.3, 0.2] + 0.5 * rng.normal(size=1000)[groups])
    series = rng.poisson(mean, (7, len(mean)))
    ours, theirs = best(
        call(series[0], X, Count(effects="fixed"), groups=groups),
        partial(peers.in_pyfixest, X, groups, series),
        rounds=3,
    )
    header = ["whole replicate, ms", "fepois, ms", "times faster"]
    row = [1e3 * ours / B, 1e3 * theirs, B * theirs / ours]
    show("Poisson with fixed effects, 1,000 units of 10 rows", header, [row])


def _with_factor(X, levels):
    return pd.DataFrame(X).add_prefix("x").assign(g=pd.Categorical(np.arange(len(X)) % levels))


def _logit(rows, ones):
    rng = np.random.default_rng(0)
    y = rng.permuted(np.tile(np.arange(rows) < ones, (50, 1)), axis=1).T.ravel()
    X = _with_factor(rng.normal(size=(len(y), 1)), 50)
    return partial(gof_test, y, X, "logit", rng=1, workers=1)


def factors():
    X = data("poisson", 10_000)[1]
    y = simulate("poisson", PARAMS["poisson"], X, rng=1)
    table = _with_factor(X, 300)
    routes = {
        "a Categorical": call(y, table, "poisson"),
        "0/1 columns": call(y, pd.get_dummies(table, drop_first=True, dtype=float), "poisson"),
        "a formula": call(f"y ~ {' + '.join(table)}", model="poisson", data=table.assign(y=y)),
    }
    plain, *times = best(call(y, X, "poisson"), *routes.values(), rounds=3)
    rows = [
        [f"Poisson, n = 10,000: with 300 levels as {route}, over without", seconds / plain]
        for route, seconds in zip(routes, times, strict=True)
    ]

    # With 6 rows a level, separation is the rule. With 20, it depends on how rare the event is.
    small, rare, even = (_logit(rows, ones) for rows, ones in ((6, 2), (20, 2), (20, 10)))
    assert min(small().n_separated, rare().n_separated) > 0.95 * B > 20 * even().n_separated
    small, rare, even = best(timed(small), timed(rare), timed(even))
    rows.append(["logit, 50 levels, 300 rows: a separated replicate, ms", 1e3 * small / B])
    rows.append(["logit, 50 levels, 1,000 rows: separated over ordinary", rare / even])
    show("Factors", ["", "value"], rows)


_PROBIT = (
    "X = rng.normal(size=({}, 10)); y = np.digitize(X[:, 0] + rng.normal(size=len(X)), [-1, 0, 1])"
)
_PANEL = """
g = np.arange({}) // 10; X = rng.normal(size=(len(g), 3))
y = rng.poisson(np.exp(0.3 * X[:, 0] + 0.5 * rng.normal(size=len(g))[g]))
"""
_LEVELS = """
X = pd.DataFrame(rng.normal(size=(10**6, 3))).add_prefix("x"); y = rng.poisson(np.exp(X.x0 / 3))
X["g"] = pd.Categorical(rng.integers(1000, size=len(X)))
"""
_BINARY = """
X = rng.normal(size=(10**6, 7)); p = 1 / (1 + np.exp(-X @ np.full(7, 0.4)))
y = 1 * (rng.random(len(p)) < p)
"""
_WEIGHTED = "y = np.arange(20) % 4; X = np.arange(20) // 4; w = rng.multinomial(10**7, [0.05] * 20)"
_RANDOM, _FIXED = (f"Count(effects={kind!r}), groups=g" for kind in ("random", "fixed"))


def scaling():
    cases = [
        *(
            (f"ordered probit, n = {n:,}", _PROBIT.format(n), "'probit'", 99)
            for n in (10**4, 10**5)
        ),
        *(
            ("ordered probit, n = 1,000,000", _PROBIT.format(10**6), "'probit'", b)
            for b in (99, 19)
        ),
        *(
            (f"Poisson, {kind} effects, {n // 10:,} units of 10", _PANEL.format(n), model, 19)
            for kind, model in (("random", _RANDOM), ("fixed", _FIXED))
            for n in (10**5, 10**6)
        ),
        ("Poisson, n = 1,000,000, 1,000 levels", _LEVELS, "'poisson'", 19),
        ("logit, weights that sum to 10,000,000", _WEIGHTED, "'logit', 0, weights=w", 19),
        ("binary logit, n = 1,000,000", _BINARY, "'logit'", B),
    ]
    options = "workers=2, rng=1, progress=False"
    rows = [
        [name, n_boot, *measured(made, f"gof_test(y, X, {model}, n_boot={n_boot}, {options})")]
        for name, made, model, n_boot in cases
    ]
    forecasts = measured(_BINARY + "del X", f"forecast_test(y, p, {options})")
    rows.append(["1,000,000 binary forecasts", B, *forecasts])
    header = ["", "B", "seconds", "peak MB above the data", "in all"]
    show("Long samples, two threads (Linux)", header, rows)
