"""R's functions in a formula: those with one reading are taken, and the others get a hint."""

import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .operators import OPERATORS, as_number, as_truth
from .smooth_formula import placeholder


def _log(x: Any, base: float | None = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    """A Series, since formulaic takes text for a factor only in one."""
    truth = as_truth(test)
    values = pd.Series(np.where(truth == 1, yes, no))
    return as_number(values).mask(np.isnan(truth)) if np.isnan(truth).any() else values


FROM_R: dict[str, Any] = {
    "TRUE": True,
    "FALSE": False,
    "pi": np.pi,
    "log": _log,
    "ifelse": _ifelse,
    "pmin": lambda *values: reduce(np.minimum, map(as_number, values)),
    "pmax": lambda *values: reduce(np.maximum, map(as_number, values)),
    **OPERATORS,
    "s": placeholder,
    **{f.__name__: f for f in (np.sqrt, np.log1p, np.sin, np.cos, np.floor)},
}
_HINTS = {
    "ns": "cr(x, df=k + 1) for ns(x, k): it counts the constant, and places its knots a little "
    "differently",
    "te": "s(a, b), a surface that takes both variables in the same units",
    "relevel": "C(g, Treatment('b')) to make 'b' the first level",
    "ordered": "C(g, contr.poly) for polynomial contrasts, or C(g) for dummies",
    "interaction": "C(a):C(b)",
    "cut": "C(np.digitize(x, [10, 20])) for classes that begin at 10 and at 20",
    "c": "[1, 2, 3] for c(1, 2, 3)",
    "as.numeric": "x.astype(float), or g.cat.codes for the codes of a Categorical",
    "as.integer": "x.astype(int), or g.cat.codes for the codes of a Categorical",
    "is.na": "x.isna()",
    "mean": "center(x) for x - mean(x)",
    "sd": "scale(x) for (x - mean(x)) / sd(x)",
}


def hint_for(masked: str) -> str:
    """For a formula that could not be evaluated."""
    for name in re.findall(r"(?<![\w.])([\w.]+)\(", masked):
        if name in _HINTS:
            return f". {name} is a function of R; write {_HINTS[name]}"
    return ". For R's x %in% c(1, 2), write x.isin([1, 2])" if "%in%" in masked else ""
