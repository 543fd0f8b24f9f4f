"""The time of one bare, warm-started refit in R and in statsmodels."""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel

R_NAMES = {"poisson": "glm.fit", "negbin": "glm.nb"}


def in_r(kind, X, series):
    if shutil.which("Rscript") is None:
        raise SystemExit("the peers need R: apt-get install r-base-core r-cran-ordinal r-cran-mass")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("X.csv", "y.csv")]
        np.savetxt(files[0], X, delimiter=",")
        np.savetxt(files[1], np.transpose(series), delimiter=",", fmt="%d")
        command = ["Rscript", Path(__file__).with_suffix(".R"), kind, *files]
        return float(subprocess.run(command, check=True, capture_output=True).stdout)


def _statsmodels(kind, X, y, start):
    options = {"start_params": start, "disp": 0, "skip_hessian": True}
    if kind == "poisson":
        return sm.Poisson(y, X, check_rank=False).fit(**options)
    if kind == "negbin":
        return sm.NegativeBinomial(y, X, check_rank=False).fit(method="newton", **options)
    if kind == "dynamic-probit":
        X, y = np.column_stack([X[1:], y[:-1]]), y[1:]
    link = kind.removeprefix("dynamic-")
    return OrderedModel(y, X, distr=link).fit(method="bfgs", **options)


def in_statsmodels(kind, X, series, start):
    X = sm.add_constant(X) if kind in R_NAMES else X
    with warnings.catch_warnings(action="ignore"):
        start = _statsmodels(kind, X, series[0], start if kind in R_NAMES else None).params
        began = time.perf_counter()
        for y in series[1:]:
            _statsmodels(kind, X, y, start)
    return (time.perf_counter() - began) / (len(series) - 1)
