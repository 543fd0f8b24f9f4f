"""Models with extra zeros or without an order, on published data, against their usual fitters."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import peers
from timing import B, best, call, show

from discgof import fit, simulate

sys.path.insert(0, str(Path(__file__).parents[1]))
import reference

# The reference fit, and the peers' name for its model, with their functions.
CASES = {
    "biochemists_zi_poisson": ("inflated-poisson", "zeroinfl", "ZeroInflatedPoisson"),
    "biochemists_zi_nb2": ("inflated-negbin", "zeroinfl", "ZeroInflatedNegativeBinomialP"),
    "anes96_multinomial": ("multinomial", None, "MNLogit"),
}


def _start(kind, params):
    """statsmodels puts the inflation first."""
    values, side = params.to_numpy(), params.index.str.startswith("zero")
    return np.r_[values[side], values[~side]] if kind.startswith("inflated") else None


def further_models():
    if not reference.DATA.is_dir():
        return print("\nThe further models are skipped: they need ../shared/data")
    rows = []
    for name, (kind, r_name, python_name) in CASES.items():
        given = reference.further_arguments(name)
        fitted, y, model = fit(**given), given.pop("y"), given.pop("model")
        series = [y, *(simulate(model, fitted.params, **given, rng=b) for b in range(20))]
        series, X = np.array(series, int), given["X"].to_numpy(float)
        timers = {
            r_name: partial(peers.in_r, kind, X, series),
            python_name: partial(
                peers.in_statsmodels, kind, X, series, _start(kind, fitted.params)
            ),
        }
        timers.pop(None, None)
        ours, *theirs = best(call(y, model=model, **given), *timers.values(), rounds=3)
        fastest = list(timers)[np.argmin(theirs)]
        rows.append([name, 1e3 * ours / B, fastest, 1e3 * min(theirs), B * min(theirs) / ours])
    header = ["fit", "whole replicate, ms", "fastest peer", "its refit, ms", "times faster"]
    show("The further models", header, rows)
