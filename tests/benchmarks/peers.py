"""The CPU time of one bare refit in R, statsmodels, pyfixest and glmm."""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel

R_NAMES = {"poisson": "glm.fit", "negbin": "glm.nb"}


def in_r(kind, X, series, groups=0):
    if shutil.which("Rscript") is None:
        raise SystemExit("the peers need R: see docs/performance.md")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("X.csv", "y.csv", "units.csv")]
        np.savetxt(files[0], X, delimiter=",")
        np.savetxt(files[1], np.transpose(series), delimiter=",", fmt="%d")
        np.savetxt(files[2], np.broadcast_to(groups, len(X)), fmt="%d")
        command = ["Rscript", Path(__file__).with_suffix(".R"), kind, *files]
        return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def _statsmodels(kind, X, y, start):
    options = {"start_params": start, "disp": 0, "skip_hessian": True}
    if kind == "poisson":
        return sm.Poisson(y, X, check_rank=False).fit(**options)
    if kind == "negbin":
        return sm.NegativeBinomial(y, X, check_rank=False).fit(method="newton", **options)
    if kind == "multinomial":
        return sm.MNLogit(y, X, check_rank=False).fit(**options)
    if kind == "inflated-poisson":
        return sm.ZeroInflatedPoisson(y, X, exog_infl=X).fit(maxiter=200, **options)
    if kind == "inflated-negbin":
        return sm.ZeroInflatedNegativeBinomialP(y, X, exog_infl=X).fit(maxiter=200, **options)
    if kind == "dynamic-probit":
        X, y = np.column_stack([X[1:], y[:-1]]), y[1:]
    link = kind.removeprefix("dynamic-")
    return OrderedModel(y, X, distr=link).fit(method="bfgs", **options)


def in_statsmodels(kind, X, series, start):
    ordered = kind.endswith(("probit", "logit"))
    X = X if ordered else sm.add_constant(X)
    with warnings.catch_warnings(action="ignore"):
        start = np.ravel(_statsmodels(kind, X, series[0], None if ordered else start).params, "F")
        began = time.process_time()
        for y in series[1:]:
            _statsmodels(kind, X, y, start)
    return (time.process_time() - began) / (len(series) - 1)


def in_glmm(family, X, groups, series, offset=None, trials=None):
    """By Laplace's approximation for counts, and with its most nodes for binary rows.

    It gets plain arrays, which it reads fastest. A warm start saves it no time.
    """
    import glmm

    columns = {f"x{i}": np.ascontiguousarray(x) for i, x in enumerate(X.T)}
    formula = f"y ~ {' + '.join(columns)} + (1 | unit)"
    nodes = 25 if family == "binomial" and trials is None else 1
    options = {"offset": offset, "weights": trials, "wald_se": "rx", "anova_test": "Wald"}
    responses = series / (1 if trials is None else trials)
    with warnings.catch_warnings(action="ignore"):
        began = time.process_time()
        for y in responses:
            glmm.fit(columns | {"y": y, "unit": groups}, formula, family, nagq=nodes, **options)
    return (time.process_time() - began) / len(series)


def in_pyfixest(X, groups, series):
    """It takes no starting values."""
    import pyfixest

    table = pd.DataFrame(X).add_prefix("x")
    formula, times = f"y ~ {' + '.join(table)} | unit", []
    with warnings.catch_warnings(action="ignore"):
        for y in series:  # the first call compiles
            began = time.process_time()
            pyfixest.fepois(formula, table.assign(y=y, unit=groups), vcov="iid")
            times.append(time.process_time() - began)
    return np.mean(times[1:])
