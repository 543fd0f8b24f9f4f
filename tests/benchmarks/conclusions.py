"""A replicate of `compare` beside those of `gof_test` and lme4; the mean's checks at scale."""

import subprocess
from pathlib import Path

import pandas as pd
from timing import best, call, data, show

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


def replicate(*arguments, **keywords):
    short, long = (call(*arguments, n_boot=count, **keywords) for count in (1, 1 + REPLICATES))
    once, often = best(short, long)
    return (often - once) / REPLICATES


def comparisons():
    rows = []
    for name, *fits in pairs():
        ours, tests = replicate(*fits, function=compare), sum(map(replicate, fits))
        rows.append([name, 1e3 * ours, ours / tests])
        if name == "cbpp, the periods":
            rows[-1].append(float(subprocess.check_output(["Rscript", "-e", LME4])) / ours)
    header = ["models", "replicate, ms", "over gof_test's on both", "times faster than lme4"]
    show("compare", header, [(*row, None)[:4] for row in rows])
