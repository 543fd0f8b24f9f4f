"""The speed targets in one table. Run it with DISCGOF_SIMD=avx2, for which they are stated.

The rows beside commit 09bc566 need DISCGOF_RELEASE to name a built checkout of it.
"""

import os
from functools import partial
from pathlib import Path

import mixed
import peers
import waits
from timing import B, best, call, data, in_child, show

from discgof import diagnose, fit, simulate
from discgof._core import kernels

ROUNDS = 3
# Prints the least seconds of several calls, for each of three cases.
_CALLS = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
import numpy as np
from timing import best, call, data
from discgof import Binomial, simulate
rng, model = np.random.default_rng(0), Binomial(family="betabinomial", effects="random")
X = rng.normal(size=(180, 2))
rows = dict(groups=np.repeat(np.arange(45), 4), trials=rng.integers(80, 121, 180))
y = simulate(model, [-0.5, 0.3, -0.3, 0.05, 0.6], X, **rows, rng=1)
print(*best(call(y, X, model, **rows, n_boot=199), rounds=1))
print(*best(call(*data("probit", 204), "probit"), rounds=20))
print(*best(call(*data("probit", 10_000), "probit"), rounds=2))
"""


def _beside_peers():
    replicate, peer, _ = mixed.replicate_and_peer("ohio", ROUNDS)
    yield ["Binary logit with a slope, ohio", replicate, "glmm", peer, 8]
    for name, family, case, target in [
        ("Negative binomial intercept, epil", "negativebinomial", "epil_nb2_ri", 15),
        ("Binomial intercept, cbpp", "binomial", "cbpp_binomial_ri", 12),
    ]:
        given = waits.reference.further_arguments(case)
        ours, theirs = best(call(**given), waits.mixed_peer(family, given), rounds=ROUNDS)
        yield [name, ours / B, "glmm", theirs, target]
    for n, fits in (204, 60), (10_000, 6):
        y, X = data("probit", n)
        params = fit(y, X, "probit").params
        series = [y, *(simulate("probit", params, X, rng=b) for b in range(fits))]
        peer = partial(peers.in_r, "probit", X, series)
        ours, theirs = best(call(y, X, "probit"), peer, rounds=ROUNDS)
        yield [f"Ordered probit, n = {n:,}", ours / B, "clm.fit", theirs, None]
    _, _, ours, peer, milliseconds, _, target = waits.long_poisson()
    yield ["Poisson, n = 10,000", ours / B, peer, milliseconds / 1e3, target]


def _beside_ourselves():
    if release := os.environ.get("DISCGOF_RELEASE"):
        if not Path(release, "discgof").is_dir():
            raise SystemExit(f"DISCGOF_RELEASE names {release}, which has no folder discgof")
        timers = [partial(in_child, _CALLS, folder=folder) for folder in (None, release)]
        names = [
            "Beta-binomial intercept, B = 199",
            "Ordered probit, n = 204",
            "The same, n = 10,000",
        ]
        times = zip(names, *best(*timers, rounds=ROUNDS), (0.25, 0.8, 0.8), strict=True)
        yield from ([name, ours, "09bc566", theirs, most] for name, ours, theirs, most in times)
    else:
        print("\nThree rows are skipped: DISCGOF_RELEASE must name a built checkout of 09bc566")
    table = waits.reference.read("analyses/randhie")
    given = {"y": f"mdvis ~ {waits.HEALTH}", "data": table, "model": "poisson", "lags": 0}
    ours, theirs = best(call(**given, function=diagnose), call(**given), rounds=ROUNDS)
    yield ["diagnose with repairs, Poisson, randhie", ours, "gof_test", theirs, 3.5]


def targets():
    if not waits.reference.DATA.is_dir():
        return print("\nThe targets are skipped: they need ../shared/data")
    show(
        f"A replicate on one thread with {kernels.path()}, beside one fit by a peer",
        ["case", "replicate, ms", "peer", "its fit, ms", "times faster", "at least"],
        [
            [case, 1e3 * ours, peer, 1e3 * theirs, theirs / ours, least]
            for case, ours, peer, theirs, least in _beside_peers()
        ],
    )
    show(
        "A call beside one of our own",
        ["case", "call, s", "beside", "its call, s", "ratio", "at most"],
        [
            [case, ours, other, theirs, ours / theirs, most]
            for case, ours, other, theirs, most in _beside_ourselves()
        ],
    )
