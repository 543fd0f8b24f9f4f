"""mgcv's smooths, such as ``s(x, k=20, by=f)``, as a formula states them.

formulaic sees each as one column that is missing where its variables are. The columns that take
its place are made once the rows are known.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Floats
from . import masking, syntax

MOST_KNOTS = 250
_CALL = re.compile(r"(?<![\w.])s\s*\(")
_USUAL = "write s(x), s(x, k=20), s(x, bs='cc'), s(x, by=f) or s(east, north)"


@dataclass(frozen=True)
class WrittenSmooth:
    """What stands in the brackets of one smooth. Its variables are Python."""

    variables: tuple[str, ...]
    k: int
    cyclic: bool = False
    period: float | None = None
    by: str | None = None

    @classmethod
    def parse(cls, text: str) -> "WrittenSmooth | None":
        """None if this factor of a formula is no smooth."""
        if (inside := syntax.inside(text, "s")) is None:
            return None
        variables, settings = [], {}
        for piece in filter(None, (p.lstrip(",").strip() for p in syntax.split(inside, ","))):
            if named := re.fullmatch(r"(?s)(\w+)\s*=(?!=)\s*(.*)", piece):
                settings[named[1]] = named[2]
            else:
                variables.append(piece)
        if unknown := sorted(settings.keys() - {"k", "bs", "by", "period"}):
            raise ValueError(f"in {text}, the setting {unknown[0]} is not offered; {_USUAL}")
        if len(variables) not in (1, 2) or any(re.fullmatch(r"[\d.]+", v) for v in variables):
            raise ValueError(f"{text} must have one variable, or two for a surface; {_USUAL}")
        by, is_surface = settings.pop("by", None), len(variables) == 2
        values = {name: _literal(value) for name, value in settings.items()}
        kinds = ("tp",) if is_surface else ("cr", "cc")
        if (kind := values.get("bs", kinds[0])) not in kinds:
            hint = "write (1 | g) for a random effect" if kind == "re" else "or leave it out"
            raise ValueError(f"in {text}, bs must be {' or '.join(map(repr, kinds))}; {hint}")
        k, least = values.get("k", 30 if is_surface else 10), 3 if kind == "cr" else 4
        if type(k) is not int or not least <= k <= MOST_KNOTS:
            raise ValueError(f"in {text}, k must be a whole number from {least} to {MOST_KNOTS}")
        period = values.get("period")
        is_length = type(period) in (int, float) and 0 < values["period"] < np.inf
        if "period" in values and not (is_length and kind == "cc"):
            raise ValueError(f"in {text}, period must be a positive number, and needs bs='cc'")
        return cls(tuple(variables), k, kind == "cc", period, by)


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return None


def smooths_in(parts: syntax.Parts) -> Iterator[WrittenSmooth]:
    """They must each be a term of the main equation by itself."""
    others = [parts.left, parts.side, parts.dispersion, *parts.offsets, *parts.random]
    for piece in syntax.split(parts.right, "+-"):
        if smooth := WrittenSmooth.parse(piece.removeprefix("+").strip()):
            yield smooth
            others += [*smooth.variables, smooth.by]
        else:
            others.append(piece.removeprefix("+"))
    for text in filter(None, others):
        if _CALL.search(re.sub(masking.STRING, "", masking.mask_formula(text, ()))):
            raise ValueError(
                f"a smooth must be a term of the main equation by itself, unlike in {text.strip()}"
                ". For a curve in each level of f write f + s(x, by=f), and elsewhere use a spline "
                "without a penalty, such as cr(x, df=4)"
            )


def placeholder(x: Any, other: Any = 0, by: Any = 0, **settings: Any) -> Floats:
    """What ``s`` is to formulaic: its first variable, if that is a number."""
    cells = pd.Series(np.asarray(x))
    missing = cells.isna().to_numpy() | pd.isna(np.asarray(other)) | pd.isna(np.asarray(by))
    return np.where(missing, np.nan, cells if cells.dtype.kind in "biuf" else 0.0)
