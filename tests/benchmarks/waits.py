"""The calls that people wait for: the seconds that each takes, and its cost beside a yardstick."""

import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from timing import B, best, call, data, in_child, show

from discgof import Count, Ordered, diagnose, fit, simulate

sys.path.insert(0, str(Path(__file__).parents[1]))
import reference

HEALTH = "lncoins + idp + lpi + fmde + physlm + disea + hlthg + hlthf + hlthp"
ROUNDS = 3


def _owls():
    table = reference.read("analyses/Owls")
    X = pd.get_dummies(table[["FoodTreatment", "SexParent", "ArrivalTime"]], drop_first=True)
    rows = {"y": table.SiblingNegotiation, "X": X, "offset": np.log(table.BroodSize)}
    return rows | {"groups": table.Nest, "model": Count(effects="random")}


def _verbal_aggression():
    table = reference.read("analyses/VerbAgg")
    X = pd.get_dummies(table[["Anger", "Gender", "btype", "situ"]], drop_first=True)
    rows = {"y": (table.r2 == "Y").astype(int), "X": X, "groups": table.id}
    return rows | {"model": Ordered("logit", effects="random")}


def mixed_peer(family, given):
    """A timer of `glmm` on the sample, or of `clmm` on draws from its fit."""
    X, y = given["X"].to_numpy(float), given["y"].to_numpy()
    units = np.unique(given["groups"], return_inverse=True)[1]
    if family == "ordered":
        params, rows = fit(**given).params, {"X": given["X"], "groups": units}
        series = [y, *(simulate(given["model"], params, **rows, rng=b) for b in range(20))]
        return partial(peers.in_r, "random-logit", X, np.array(series, int), units)
    extras = {key: given[key].to_numpy(float) for key in ("offset", "trials") if key in given}
    series = np.tile(y, (20 if len(y) < 1000 else 3, 1))
    return partial(peers.in_glmm, family, X, units, series, **extras)


def _random_intercepts():
    published = reference.further_arguments
    cases = [
        ("Poisson", "epil", "poisson", published("epil_poisson_ri"), 12),
        ("Poisson", "Owls", "poisson", _owls(), 12),
        ("Negative binomial", "epil", "negativebinomial", published("epil_nb2_ri"), 15),
        ("Binomial", "cbpp", "binomial", published("cbpp_binomial_ri"), 12),
        ("Logit", "toenail", "binomial", published("toenail_logit_ri"), 10),
        ("Logit", "VerbAgg", "binomial", _verbal_aggression(), None),
        ("Ordered logit", "wine", "ordered", published("wine_ri"), 150),
    ]
    for model, name, family, given, target in cases:
        ours, theirs = best(call(**given), mixed_peer(family, given), rounds=ROUNDS)
        peer = "clmm" if family == "ordered" else "glmm"
        yield [
            f"{model}, random intercept",
            name,
            ours,
            peer,
            1e3 * theirs,
            B * theirs / ours,
            target,
        ]


def long_poisson():
    y, X = data("poisson", 10_000)
    start = fit(y, X, "poisson").params.to_numpy()
    series = [y, *(simulate("poisson", start, X, rng=b) for b in range(20))]
    ours, theirs = best(
        call(y, X, "poisson"), partial(peers.in_statsmodels, "poisson", X, series, start)
    )
    return ["Poisson", "n = 10,000", ours, "statsmodels", 1e3 * theirs, B * theirs / ours, 12]


def _health():
    given = {"y": f"mdvis ~ {HEALTH}", "data": reference.read("analyses/randhie"), "lags": 0}
    with_zeros = given | {"y": f"mdvis ~ {HEALTH} | {HEALTH}"}
    timers = {
        "gof_test, poisson": call(**given, model="poisson"),
        "gof_test, negbin": call(**given, model="negbin"),
        "gof_test, zinb": call(**with_zeros, model="zinb"),
        "gof_test, hurdle-negbin": call(**with_zeros, model="hurdle-negbin"),
        "diagnose, poisson": call(**given, model="poisson", function=diagnose),
        "diagnose, negbin": call(**given, model="negbin", function=diagnose),
    }
    seconds = dict(zip(timers, best(*timers.values(), rounds=ROUNDS), strict=True))
    for name, yardstick, target in [
        ("gof_test, zinb", "gof_test, negbin", 2.5),
        ("gof_test, hurdle-negbin", "gof_test, negbin", 2.5),
        ("diagnose, poisson", "gof_test, poisson", 2),
        ("diagnose, negbin", "gof_test, negbin", 2),
    ]:
        ours, theirs = seconds[name], seconds[yardstick]
        yield [name, "randhie", ours, yardstick, theirs, ours / theirs, target]


def _mixed_diagnosis():
    given = _verbal_aggression() | {"lags": 0}
    ours, theirs = best(call(**given, function=diagnose), call(**given), rounds=1)
    return ["diagnose, random intercept", "VerbAgg", ours, "gof_test", theirs, ours / theirs, None]


_GLARMA = """
import time
import numpy as np
from discgof import Glarma, gof_test, simulate
for family, alpha in ("poisson", []), ("negbin", [0.3]):
    for columns in 0, 7:
        X = np.abs(np.random.default_rng(500).normal(size=(500, columns))) if columns else None
        model, times = Glarma(family=family), []
        y = simulate(model, [1, *[0.1] * columns, 0.3, *alpha], X, nobs=500, rng=1)
        for _ in range(2):
            began = time.process_time()
            gof_test(y, X, model, rng=1, workers=1)
            times.append(time.process_time() - began)
        print(min(times))
"""


def _glarma():
    """Beside the build of commit 5590847 that DISCGOF_EARLIER names, which had no gaps or units."""
    earlier = os.environ.get("DISCGOF_EARLIER")
    if earlier is None:
        print("\nGLARMA is skipped: DISCGOF_EARLIER must name a built checkout of commit 5590847")
        return
    if not Path(earlier, "discgof").is_dir():
        raise SystemExit(f"DISCGOF_EARLIER names {earlier}, which has no folder discgof")
    timers = [partial(in_child, _GLARMA, folder=folder) for folder in (None, earlier)]
    cases = [(family, columns) for family in ("poisson", "negbin") for columns in (0, 7)]
    for (family, columns), ours, theirs in zip(cases, *best(*timers, rounds=ROUNDS), strict=True):
        rows = f"n = 500, {columns} covariates"
        yield [f"Glarma, {family}", rows, ours, "commit 5590847", theirs, ours / theirs, 1]


def waits():
    if not reference.DATA.is_dir():
        return print("\nThe long waits are skipped: they need ../shared/data")
    show(
        f"A default call on one thread, and how many times faster it is than {B} fits by a peer",
        ["model", "data", "call, s", "peer", "its fit, ms", "times faster", "at least"],
        [*_random_intercepts(), long_poisson()],
    )
    show(
        "A default call on one thread, in calls of our own",
        ["call", "data", "call, s", "beside", "its call, s", "ratio", "at most"],
        [*_health(), _mixed_diagnosis(), *_glarma()],
    )
