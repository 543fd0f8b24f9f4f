"""Smooths: a replicate against one fit by R's mgcv, and time and memory at scale.

python tests/benchmarks/smooths.py [against_mgcv] [at_scale]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
from timing import best, call, first_and_further, show

from discgof import fit

DATA = Path(__file__).resolve().parents[3] / "shared" / "data" / "analyses"
# The formula, our model, R's family, and the replicates that are timed.
PUBLISHED = {
    "Mroz": (
        "lfp ~ k5 + s(age, bs='cr') + s(inc, bs='cr') + s(lwg, bs='cr')",
        "logit",
        "binomial",
        400,
    ),
    "chicago": (
        "death ~ pm10 + dow + s(day, k=100, bs='cr') + s(temp, bs='cr')",
        "poisson",
        "poisson",
        60,
    ),
}
_MGCV = """
suppressMessages(library(mgcv))
data <- read.csv("{file}", stringsAsFactors = TRUE)
seconds <- function(rounds, fitter) min(replicate(rounds, sum(system.time(fitter())[1:2])))
cat(seconds(8, function() bam({formula}, {family}, data, discrete = TRUE)),
    seconds(2, function() gam({formula}, {family}, data, method = "ML")))
"""


def against_mgcv():
    rows = []
    for name, (formula, model, family, replicates) in PUBLISHED.items():
        file = DATA / f"{name}.csv"
        ours = fit(formula, data=pd.read_csv(file), model=model)
        code = _MGCV.format(file=file, formula=formula, family=family)
        bam, gam = map(float, subprocess.check_output(["Rscript", "-e", code]).split())
        short, long = best(*(call(ours, lags=1, n_boot=1 + more) for more in (0, replicates)))
        replicate = (long - short) / replicates
        rows.append([name, 1e3 * replicate, 1e3 * bam, 1e3 * gam, min(bam, gam) / replicate])
    header = ["", "Replicate, ms", "One fit by bam, ms", "By gam, ms", "Ratio to the faster"]
    show("Smooths, on one thread", header, rows)


_DATA = """
data = pd.DataFrame(rng.random(({n}, 3)), columns=["x", "east", "north"])
index = np.sin(6 * data["x"]) / 2 + np.sin(5 * data["east"]) * data["north"]
data["y"] = rng.poisson(np.exp(index))
formula, options = "y ~ s(x) + s(east, north)", dict(data=data, model="poisson", lags=0)
import formulaic, scipy.interpolate, scipy.linalg
"""


def at_scale():
    rows, replicates = [], 40
    for n in 10_000, 100_000:
        rows.append([n, *first_and_further(_DATA.format(n=n), replicates)])
    header = ["Rows", "A test with one replicate, s", "Each further one, s", "Peak MB"]
    show("A curve and a surface at scale, on one thread", header, rows)


SECTIONS = {section.__name__: section for section in (against_mgcv, at_scale)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
