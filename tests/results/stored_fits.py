"""Fits of every kind of term, each with new rows to predict. Run this file to store them."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from plain_estimator import Line

from discgof import Learner, diagnose, fit
from discgof._storage import FORMAT

STORED = Path(__file__).parents[1] / "stored"
N = 120
STEPS = np.arange(N)  # the rows are arithmetic, so that no generator's stream matters
DATA = pd.DataFrame(
    {
        "x": 0.2 + (STEPS * 37 % 101) / 20,
        "w": np.sin(STEPS * 1.7),
        "f": np.resize(list("abcbca"), N),
        "a": STEPS // 20,
        "b": STEPS // 5 % 4,
        "size": 1.0 + STEPS % 7,
    }
)
NEW = DATA[3:11].assign(x=DATA.x[3:11] + 0.5, trend=np.arange(N, N + 8))
NEW_ROWS = {
    "statsmodels": {"data": NEW},
    "statsmodels repaired": {"data": NEW},
    "learner": {"X": NEW[["x", "w"]].to_numpy()},
    "factor": {"X": NEW[["x", "f"]]},
    "nested": {"data": NEW},
    "exposure": {"data": NEW},
    "trend in a formula": {"data": NEW},
    "trend in a table": {"X": NEW[["w", "trend"]]},
    "square of an array": {"X": NEW[["x", "w"]].to_numpy()},
    "interaction": {"X": NEW[["w", "f"]]},
    "zeros": {"X": NEW[["w", "f"]]},
}


def fits():
    import statsmodels.formula.api as smf

    rng, x, w = np.random.default_rng(0), DATA.x, DATA.w

    def counts(index):
        return rng.poisson(np.exp(index))

    def repaired(kind, *arguments, **keywords):
        repairs = diagnose(*arguments, **keywords, n_boot=99, rng=0).repairs
        return next(repair.fit for repair in repairs if repair.kind == kind)

    data = DATA.assign(y=counts(1 + 1.2 * np.log(x)), rising=counts(1 + 0.3 * w + STEPS / 60))
    data["mixed"] = counts(1 + rng.normal(0, 0.6, 24)[STEPS // 5] + 0.3 * w)
    theirs = smf.poisson("y ~ x + C(f)", data).fit(disp=0)
    zeros = counts(2 + 0 * w) * (rng.random(N) < np.where(DATA.f == "a", 0.2, 0.95))
    return {
        "statsmodels": fit(theirs),
        "statsmodels repaired": repaired("nonlinear", theirs, lags=0),
        "learner": fit(data.y, data[["x", "w"]].to_numpy(), Learner(Line(), "poisson")),
        "factor": fit(data.y, data[["x", "f"]], "poisson"),
        "nested": fit("mixed ~ w + (1 + w || a/b)", data=data, model="poisson"),
        "exposure": fit("y ~ scale(x) * f", data=data, model="poisson", exposure="size"),
        "trend in a formula": repaired("trend", "rising ~ w", data=data, model="poisson"),
        "trend in a table": repaired("trend", data.rising, data[["w"]], "poisson"),
        "square of an array": repaired(
            "nonlinear", counts(3 - 0.3 * (x - 3) ** 2), data[["x", "w"]].to_numpy(), "poisson", 0
        ),
        "interaction": repaired(
            "interaction", counts(2 + w * (DATA.f == "b")), data[["w", "f"]], "poisson", 0
        ),
        "zeros": repaired("zeros", zeros, data[["w", "f"]], "poisson", 0),
    }


def predictions(fitted):
    return {name: one.predict(**NEW_ROWS[name]).tolist() for name, one in fitted.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    expected = predictions(made := fits())
    with (STORED / f"format{FORMAT}-terms.pickle").open("xb") as file:
        pickle.dump(made, file, protocol=4)
    with (STORED / f"format{FORMAT}-terms.json").open("x") as file:
        json.dump(expected, file)
