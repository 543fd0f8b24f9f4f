"""Speed and memory, each as a ratio within this one run.

    python tests/benchmarks/run.py [section ...]

The sections are the functions in SECTIONS. Every time is the best of a few rounds, in which the
things that are compared take turns.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(RAYON_NUM_THREADS="1")  # for glmm

import sys
import warnings
from functools import partial
from pathlib import Path

import conclusions
import estimators
import large
import numpy as np
import peers
import published
import targets
import waits
from timing import B, best, call, data, in_child, show, timed

from discgof import DiscgofWarning, Glarma, Ingarch, diagnose, fit, simulate
from discgof._core import kernels


def peer_timers(kind, y, X):
    start = fit(y, X, kind).params.to_numpy()
    count = 60 if len(y) < 1000 else 6
    series = [y, *(simulate(kind, start, X, rng=b) for b in range(count))]
    return (
        partial(peers.in_r, kind, X, series),
        partial(peers.in_statsmodels, kind, X, series[: 1 + count // 3], start),
    )


def on_path(path, timer):
    kernels.use(path)
    try:
        return min(timer(), timer())
    finally:
        kernels.use(None)


def against_peers():
    cases = [("probit", 204), ("logit", 204), ("probit", 10_000), ("dynamic-probit", 204)]
    cases += [("poisson", 204), ("poisson", 10_000), ("negbin", 204)]
    rows, paths = [], kernels.paths()
    for kind, n in cases:
        y, X = data(kind, n)
        ours = [partial(on_path, path, call(y, X, kind)) for path in paths]
        r, statsmodels, *times = best(*peer_timers(kind, y, X), *ours, rounds=5 if n < 1000 else 2)
        row = [kind, n, 1e3 * times[0], peers.R_NAMES.get(kind, "clm.fit"), 1e3 * r]
        row += [1e3 * statsmodels, B * r / times[0]]
        rows.append(row + [B * min(r, statsmodels) / seconds for seconds in times])
    header = ["model", "n", "call, ms", "R peer", "its ms", "statsmodels, ms", "over R"]
    show(
        f"The whole call, B = {B}, and how many times faster it is than {B} refits",
        header + [f"over the fastest, {path}" for path in paths],
        rows,
    )


def recursions():
    X = np.abs(data("poisson", 500)[1])
    rows = []
    for covariates, slopes in ((None, []), (X, [0.1] * X.shape[1])):
        y = simulate("poisson", [1, *slopes], covariates, nobs=500, rng=1)
        static = call(y, covariates, "poisson")
        for kind, dynamic in ((Ingarch, [0.3, 0.4]), (Glarma, [0.3])):
            timers = []
            for family, alpha in (("poisson", []), ("negbin", [0.3])):
                model = kind(family=family)
                y = simulate(model, [1, *slopes, *dynamic, *alpha], covariates, nobs=500, rng=1)
                timers.append(call(y, covariates, model))
            base, poisson, negbin = best(static, *timers)
            rows.append(
                [kind.__name__, len(slopes), 1e3 * poisson, poisson / base, negbin / poisson]
            )
    header = ["model", "covariates", "call, ms", "in static Poissons", "negbin in Poissons"]
    show("The recursive models at n = 500", header, rows)


def diagnosis():
    rows, rng = [], np.random.default_rng(0)
    for kind in ("probit", "poisson"):
        for columns in (3, 7, 15, 30):
            X = rng.normal(size=(240, columns))
            times = []
            for fault in (0, 1):  # with the fault, the test rejects and the repairs are fitted
                seen = X[:, :3] + fault * np.outer(X[:, 0] ** 2 - 1, [1.5, 0, 0])
                slopes = [0.3, -0.3, 0.2]
                params = [*slopes, -1, 0, 1] if kind == "probit" else [1, *slopes]
                y = simulate(kind, params, seen, rng=1)
                assert not fault or diagnose(y, X, kind, rng=1).repairs
                times += [*best(call(y, X, kind), call(y, X, kind, function=diagnose))]
            rows.append([kind, columns, 1e3 * times[3], times[1] / times[0], times[3] / times[2]])
    header = ["model", "covariates", "with repairs, ms", "true model", "with repairs"]
    show("diagnose over gof_test at n = 240", header, rows)


def other_calls():
    y, X = data("probit", 204)
    single = best(call(y, X, "probit", n_boot=1), rounds=200)[0]
    rows = [["a call with B = 1 at n = 204, ms", 1e3 * single]]
    y, X = data("probit", 10_000)
    one, two = best(call(y, X, "probit"), call(y, X, "probit", workers=2))
    rows.append(["one thread over two, n = 10,000", one / two])
    for kind in ("probit", "poisson"):
        y, X = data(kind, 100_000)
        slow, quick = best(call(y, X, kind), call(y, X, kind, method="asymptotic"), rounds=2)
        rows.append([f"bootstrap over asymptotic, {kind}, n = 100,000", slow / quick])
    show("Other calls", ["", "value"], rows)


def monte_carlo():
    sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
    import paper_data
    import paper_monte_carlo

    fed = Path(__file__).parents[3] / "shared" / "data" / "fed.csv"
    if not fed.exists():
        return print("\nThe paper's Monte Carlo is skipped: it needs ../shared/data/fed.csv")
    study = timed(paper_monte_carlo.run, paper_data.load(fed), n_sim=1000, workers=1)
    r = peer_timers("probit", *data("probit", 204))[0]
    seconds, refit = best(study, r, rounds=2)
    show(
        "The paper's whole Monte Carlo on one thread",
        ["seconds", "in clm.fit fits"],
        [[seconds, seconds / refit]],
    )


MANY_CALLS = """
import resource
from discgof import gof_test, simulate
y = simulate("ingarch", [1, 0.3, 0.3], nobs=100, rng=0)
for calls in (500, 10_000):
    for _ in range(calls):
        gof_test(y, None, "ingarch", n_boot=4, workers=2)
    print(int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize() / 1e6)
"""
CTRL_C = """
import signal, sys, time
from discgof import *
y = simulate("poisson", [1], nobs=100_000, rng=0)
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 1)
began = time.perf_counter()
try:
    eval(f"lambda: {sys.argv[1]}")()  # an interrupt inside eval itself ends Python with SIGINT
except KeyboardInterrupt:
    print(time.perf_counter() - began - 1)
"""


def limits():
    sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("", "jobs")]
    from test_limits import refuse
    from test_workers import LONG_CALLS

    before, after = in_child(MANY_CALLS)
    rows = [
        ["the slowest refusal at a limit, s", max(seconds for *_, seconds in refuse())],
        ["the longest wait after Ctrl-C, s", max(in_child(CTRL_C, c)[0] for c in LONG_CALLS)],
        ["memory after 10,000 more calls, over that after 500", after / before],
    ]
    show("Limits (Linux)", ["", "value"], rows)


SECTIONS = [against_peers, published.further_models, waits.waits, large.fixed_effects]
SECTIONS += [large.factors, recursions, diagnosis, other_calls, estimators.learners, monte_carlo]
SECTIONS += [conclusions.comparisons, conclusions.mean_alone, large.scaling, limits]
SECTIONS += [targets.targets]

if __name__ == "__main__":
    warnings.simplefilter("ignore", DiscgofWarning)
    for section in SECTIONS:
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            section()
