"""Mixed models: a replicate against one fit by the package glmm, and time and memory at scale.

python tests/benchmarks/mixed.py [against_glmm] [at_scale]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")

import sys
import warnings
from pathlib import Path

import pandas as pd
from timing import best, call, first_and_further, show, timed

from discgof import fit

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
REPLICATES = 200
# The file, the response, the covariates, the random terms, our model and glmm's family.
PUBLISHED = {
    "grouseticks": (
        "analyses/grouseticks.csv",
        "TICKS",
        ["YEAR", "cHEIGHT"],
        "(1 | LOCATION) + (1 | BROOD) + (1 | INDEX)",
        "poisson",
        "poisson",
    ),
    "VerbAgg": (
        "analyses/VerbAgg.csv",
        "r2",
        ["Anger", "Gender", "btype", "situ"],
        "(1 | id) + (1 | item)",
        "logit",
        "binomial",
    ),
    "epil": (
        "models/epil.csv",
        "y",
        ["lbase", "trt", "lage", "period"],
        "(1 + period | subject)",
        "poisson",
        "poisson",
    ),
    "ohio": ("analyses/ohio.csv", "resp", ["age", "smoke"], "(1 + age | id)", "logit", "binomial"),
}


def plain_columns(file, response, covariates):
    """Arrays of numbers, which glmm reads fastest, and the names of the covariates among them."""
    table = pd.read_csv(DATA / file)
    X = pd.get_dummies(
        table[covariates].astype({"YEAR": str} if "YEAR" in table else {}), drop_first=True
    )
    y = table[response] == "Y" if response == "r2" else table[response]
    labels = {name: pd.factorize(table[name])[0] for name in table.columns.difference(X.columns)}
    numbers = {name: cells.to_numpy(float) for name, cells in X.assign(y=y).items()}
    return labels | numbers, list(X)


def replicate_and_peer(name, rounds=5):
    """The seconds of a replicate and of a fit by glmm, and our log-likelihood less its."""
    import glmm

    file, response, covariates, random, model, family = PUBLISHED[name]
    columns, names = plain_columns(file, response, covariates)
    formula = f"y ~ {' + '.join(names)} + {random}"
    options, tests = {"wald_se": "rx", "anova_test": "Wald"}, {"tests": ("S2", "S1"), "lags": 1}
    ours = fit(formula, data=columns, model=model)
    theirs = glmm.fit(columns, formula, family, **options)
    peer, short, long = best(
        timed(glmm.fit, columns, formula, family, **options),
        call(ours, n_boot=1, **tests),
        call(ours, n_boot=1 + REPLICATES, **tests),
        rounds=rounds,
    )
    return (long - short) / REPLICATES, peer, ours.loglik - theirs.loglik


def against_glmm():
    rows = []
    for name in PUBLISHED:
        replicate, peer, gap = replicate_and_peer(name)
        rows.append([name, 1e3 * replicate, 1e3 * peer, peer / replicate, gap])
    header = ["", "Replicate, ms", "One fit by glmm, ms", "Ratio", "Our log-likelihood less its"]
    show("Mixed models, on one thread", header, rows)


_DATA = """
n = {n}
data = pd.DataFrame({{"a": {a}, "b": {b}, "x": rng.normal(size=n)}})
index = 0.3 * data["x"] + sum(rng.normal(0, 0.5, n)[data[g]] for g in "ab")
data["y"] = rng.poisson(np.exp(index))
formula, options = "y ~ x + (1 | a) + (1 | b)", dict(data=data, model="poisson")
import formulaic, scipy.linalg
"""
_NESTED = {"a": "np.arange(n) // 50", "b": "np.arange(n) // 5"}
_CROSSED = {"a": "rng.integers(3000, size=n)", "b": "rng.integers(1000, size=n)"}


def at_scale():
    rows, replicates = [], 8
    for name, n, design in (
        ("Nested, 5 rows in 10 parts", 100_000, _NESTED),
        ("Nested, 5 rows in 10 parts", 1_000_000, _NESTED),
        ("Crossed, 3,000 by 1,000", 70_000, _CROSSED),
    ):
        data = _DATA.format(n=n, **design)
        rows.append([name, n, *first_and_further(data, replicates)])
    header = ["Poisson", "Rows", "A test with one replicate, s", "Each further one, s", "Peak MB"]
    show("Mixed models at scale, on one thread", header, rows)


SECTIONS = {section.__name__: section for section in (against_glmm, at_scale)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
