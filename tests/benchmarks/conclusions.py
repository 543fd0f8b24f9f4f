"""A replicate of `compare` beside those of `gof_test` and lme4; the mean's checks at scale."""

import subprocess
from pathlib import Path

import pandas as pd
from timing import best, call, data, measured, show

from discgof import Ordered, compare, fit

CBPP = Path(__file__).resolve().parents[3] / "shared" / "data" / "analyses" / "cbpp.csv"
REPLICATES = 1000
LME4 = """
suppressMessages(library(lme4))
small <- glmer(cbind(incidence, size - incidence) ~ (1 | herd), cbpp, binomial)
large <- update(small, . ~ . + period)
began <- proc.time()
for (y in simulate(small, 20, seed = 1)) suppressMessages({refit(small, y); refit(large, y)})
cat(sum((proc.time() - began)[1:2]) / 20)
"""


def pairs():
    y, X = data("poisson", 204)
    yield "Poisson, 3 and 7 covariates", fit(y, X[:, :3], "poisson"), fit(y, X, "poisson")
    yield "Poisson and negative binomial", fit(y, X, "poisson"), fit(y, X, "negbin")
    y, X = data("dynamic-probit", 204)
    yield "Ordered logit and probit", fit(y, X, "logit"), fit(y, X, "probit")
    yield "One lag and two", *(fit(y, X, Ordered("probit", lags)) for lags in (1, 2))
    if CBPP.exists():
        left, table = "cbind(incidence, size - incidence) ~ ", pd.read_csv(CBPP)
        pooled, herd, both = (
            fit(left + right, data=table, model="binomial")
            for right in ("C(period)", "1 + (1 | herd)", "C(period) + (1 | herd)")
        )
        yield "cbpp, a variance of 0", pooled, both
        yield "cbpp, the periods", herd, both


def timers(*arguments, **keywords):
    return [call(*arguments, n_boot=count, **keywords) for count in (1, 1 + REPLICATES)]


def comparisons():
    rows = []
    for name, *fits in pairs():
        times = best(*timers(*fits, function=compare), *timers(fits[0]), *timers(fits[1]), rounds=9)
        ours, *tests = (times[1::2] - times[::2]) / REPLICATES
        rows.append([name, 1e3 * ours, ours / sum(tests)])
        if name == "cbpp, the periods":
            rows[-1].append(float(subprocess.check_output(["Rscript", "-e", LME4])) / ours)
    header = ["models", "replicate, ms", "over gof_test's on both", "times faster than lme4"]
    show("compare", header, [(*row, None)[:4] for row in rows])


MILLION = """
X, g = rng.normal(size=(1_000_000, 7)), np.arange(1_000_000) // 500
index = 0.1 * X.sum(axis=1) + rng.normal(0, 0.5, 2000)[g] + {square} * X[:, 0] ** 2
y, t = rng.poisson(np.exp(index)), np.arange(1_000_000) % 500
grades = np.digitize(index + rng.logistic(size=1_000_000), [-1, 0, 1])
"""
MEAN_ALONE = {
    "Poisson, robust": (0, "y, X, 'poisson', 0, robust=True"),
    "Poisson, 2,000 clusters": (0, "y, X, 'poisson', 0, clusters=g"),
    "The same, with repairs": (0.05, "y, X, 'poisson', 0, clusters=g"),
    "Fixed effects, with time": (0, "y, X, Count(effects='fixed'), groups=g, time=t, clusters=g"),
    "Ordered logit": (0, "grades, X, 'logit', 0, clusters=g"),
}


def mean_alone():
    rows = []
    for name, (square, arguments) in MEAN_ALONE.items():
        made, code = MILLION.format(square=square), f"diagnose({arguments}, rng=1)"
        rows.append([name, *measured(made, code, "process_time")])
    header = ["model", "CPU seconds", "MB above the data", "MB in all"]
    show("The checks of the mean alone, on a million rows with 7 covariates", header, rows)
