"""As `diagnose_repairs.py`, for faults in a covariate's form, a second equation or a frequency.

There are 240 rows. Each fault is sized so that its own test has about 95% power: the likelihood
ratio against the true model or, for heaps, the check of frequencies alone.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from diagnose_repairs import CUTS, ROWS, TRIALS, N, X, x1, x2
from scipy import special, stats

from discgof import Binomial, DiscgofWarning, Ordered, diagnose, fit

Call = dict[str, Any]
_rng = np.random.default_rng(2027)
LEVELS, AMOUNT = _rng.choice(list("abc"), N), _rng.lognormal(0.5, 0.9, N) * (_rng.random(N) > 0.3)
FACTOR = X[["x1", "x2"]].assign(g=LEVELS)
ZEROED = X[["x1", "x2"]].assign(x3=AMOUNT)
DUMMIES = np.column_stack([LEVELS == "b", LEVELS == "c"]).astype(float)
CONTRAST, INDEX = DUMMIES @ [1, -1], 0.3 * x1 - 0.2 * x2
DAYS, TIME = pd.date_range("2024-01-01", periods=N), 2 * ROWS / N - 1


@dataclass(frozen=True)
class Design:
    """A fault: how to draw a sample with it, and what the true model adds to the call."""

    kind: str  # of the right repair
    size: float
    draw: Callable[[float, np.random.Generator], Call]
    truth: Callable[[Call], Call] | None
    has_formula: bool = False  # only such a call can be offered a smooth


def call_of(y: np.ndarray, covariates: pd.DataFrame, model: str, **further: Any) -> Call:
    return {"y": pd.Series(y, covariates.index), "X": covariates.copy(), "model": model, **further}


def in_the_mean(kind: str, size: float, covariates: pd.DataFrame, *columns: np.ndarray) -> Design:
    """Poisson counts whose index lacks the first of these columns. The true model adds them all."""

    def draw(size: float, rng: np.random.Generator) -> Call:
        y = rng.poisson(np.exp(1 + INDEX + size * (columns[0] - columns[0].mean())))
        return call_of(y, covariates, "poisson")

    def truth(call: Call) -> Call:
        return {"X": call["X"].assign(**{f"true{i}": x for i, x in enumerate(columns)})}

    return Design(kind, size, draw, truth)


def as_formula(call: Call) -> Call:
    formula = f"y ~ {' + '.join(call['X'])}"
    return {"y": formula, "data": call["X"].assign(y=call["y"]), "model": call["model"]}


def dispersed(size: float, rng: np.random.Generator) -> Call:
    alpha = 0.4 * np.exp(size * x2)
    return call_of(rng.poisson(np.exp(1.5 + INDEX) * rng.gamma(1 / alpha, alpha)), X, "negbin")


def zeros_along(size: float, rng: np.random.Generator) -> Call:
    y = rng.poisson(np.exp(1.3 + INDEX)) * (rng.random(N) > special.expit(size * x2 - 1))
    return call_of(y, X, "zip")


def binomial_zeros(size: float, rng: np.random.Generator) -> Call:
    y = rng.binomial(TRIALS, special.expit(INDEX - 0.3)) * (rng.random(N) > size)
    return call_of(y, X, "binomial", trials=TRIALS)


def scale_by_level(size: float, rng: np.random.Generator) -> Call:
    latent = 2 * INDEX + rng.normal(size=N) * np.exp(size * CONTRAST)
    return call_of(np.digitize(latent, CUTS), FACTOR, "probit")


def cutpoints_by_level(size: float, rng: np.random.Generator) -> Call:
    cuts = CUTS + size * np.outer(CONTRAST, [-0.5, 0.5, -0.5])
    y = np.sum((2 * INDEX + rng.normal(size=N))[:, None] > cuts, axis=1)
    return call_of(y, FACTOR, "probit")


def heaped(size: float, rng: np.random.Generator) -> Call:
    """A share of the answers is rounded to an even number, up or down, and none is over 8."""
    y = rng.poisson(np.exp(1 + INDEX))
    odd = (y % 2 == 1) & (rng.random(N) < size)
    return call_of((y + odd * rng.choice([-1, 1], N)).clip(max=8), X, "poisson")


def top_coded(size: float, rng: np.random.Generator) -> Call:
    return call_of(rng.poisson(np.exp(1 + INDEX)).clip(max=size), X, "poisson")


def varying(form: str) -> Callable[[Call], Call]:
    return lambda call: {"model": Ordered("probit", varying=form), "Z": call["X"][["g"]]}


WAVES = np.sin(2.5 * x1), np.cos(2.5 * x1), x1**2
PRODUCTS = CONTRAST * x1, DUMMIES[:, 0] * x1
DESIGNS = {
    "log1p omitted": in_the_mean("nonlinear", 0.41, ZEROED, np.log1p(AMOUNT)),
    "indicator of zero": in_the_mean("nonlinear", 0.34, ZEROED, 1.0 * (AMOUNT == 0)),
    "waves in x": in_the_mean("nonlinear", 0.215, X, *WAVES),
    "S-curve in x": in_the_mean("nonlinear", 0.375, X, np.tanh(2 * x1), x1**2),
    "curved trend": in_the_mean("trend", 0.475, X, TIME**2, TIME),
    "factor by number": in_the_mean("interaction", 0.174, FACTOR, *PRODUCTS),
    "one weekday": in_the_mean("season", 0.345, X.set_axis(DAYS), 1.0 * (DAYS.day_of_week == 0)),
    "dispersion equation": Design("scale", 0.555, dispersed, lambda _: {"dispersion": x2}),
    "covariate for zeros": Design("zeros", 0.566, zeros_along, lambda _: {"Z": x2}),
    "binomial zeros": Design(
        "zeros", 0.028, binomial_zeros, lambda _: {"model": Binomial(zeros="inflated")}
    ),
    "scale by level": Design("scale", 0.32, scale_by_level, varying("scale")),
    "cutpoints by level": Design("cutpoints", 0.41, cutpoints_by_level, varying("cutpoints")),
    "heaping": Design("family", 0.3, heaped, None),
    "top-coding": Design("family", 5, top_coded, None),
}
for _name in "waves in x", "S-curve in x":
    DESIGNS[f"{_name}, formula"] = replace(DESIGNS[_name], has_formula=True)


def ratio_pvalue(design: Design, call: Call) -> float:
    assert design.truth is not None
    small, large = fit(**call), fit(**call | design.truth(call))
    p = stats.chi2.sf(2 * (large.loglik - small.loglik), len(large.params) - len(small.params))
    return p / 2 if design.draw is binomial_zeros else p  # on a boundary


def measure(design: Design, n_sim: int, n_boot: int) -> list[object]:
    """Percent of all samples; and the commonest wrong first repairs."""
    rng, own, overall, first = np.random.default_rng(1), [], [], []
    for _ in range(n_sim):
        call = design.draw(design.size, rng)
        stated = as_formula(call) if design.has_formula else call
        result = diagnose(**stated, n_boot=n_boot, rng=rng, workers=1)
        checks = result.table["pvalue"].droplevel("norm")
        own.append(ratio_pvalue(design, call) if design.truth else checks["frequencies"])
        overall.append(result.pvalue)
        first.append(result.repairs[0].kind if result.repairs else "none")
    shares = 100 * pd.Series(first).value_counts() / n_sim
    wrong = shares.drop([design.kind, "none"], errors="ignore")[:2]
    confused = ", ".join(f"{kind} {share:.0f}" for kind, share in wrong.items() if share >= 1)
    rates = 100 * np.less_equal([own, overall], 0.05).mean(axis=1)
    return [*rates, shares.get(design.kind, 0), confused]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    parser.add_argument("--n-sim", type=int, default=500)
    parser.add_argument("--n-boot", type=int, default=399)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DiscgofWarning)
    rows = {name: measure(DESIGNS[name], options.n_sim, options.n_boot) for name in options.faults}
    columns = ["own test", "diagnose", "right first", "instead"]
    print(pd.DataFrame.from_dict(rows, "index", columns=columns).round(1).to_string())
