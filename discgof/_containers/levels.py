"""Labels and levels: how a value is written, and how a cell finds its level again."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._notes import quoted
from .._types import Floats, Mask
from .cells import name_rows


def label(value: object) -> str:
    """1 and 1.0 and True get one label, and float32 the same as float64."""
    if isinstance(value, bool | int | float | np.number):
        number = float(value)
        if number.is_integer() and abs(number) < 1e16:
            return str(int(number))
        return str(np.float32(number)) if abs(number) < 1e7 and _is_single(number) else str(number)
    return str(value)


def _is_single(number: float) -> bool:
    return float(np.float32(number)) == number


def is_literal(value: object) -> bool:
    """Whether its repr is code that gives it back."""
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in (str, int, bool)


def level_codes(cells: "pd.Series[Any]", levels: Sequence[object]) -> Floats:
    """Each cell's place among the levels: NaN if it is missing, and -1 if it is none of them.

    Levels are compared as text, since that is how a stored fit has them, but 1 is 1.0, and a
    date is its midnight.
    """
    places = {label(level): k for k, level in enumerate(levels)}
    places |= {_as_day(str(level)): k for k, level in enumerate(levels)}
    places |= {str(level): k for k, level in enumerate(levels)}
    codes, distinct = pd.factorize(np.asarray(cells, object))
    table = []
    for value in distinct.tolist():
        value = value.decode(errors="replace") if isinstance(value, bytes) else value
        spellings = [str(value), _as_day(str(value))]
        if isinstance(value, int | float | np.number):
            spellings += [label(value), str(float(value))]
        known = [places[text] for text in spellings if text in places]
        table.append(known[0] if known else -1 if str(value).strip() else np.nan)
    return np.array([*table, np.nan])[codes]


def _as_day(text: str) -> str:
    return text.removesuffix(" 00:00:00")


def refuse_unseen(
    cells: "pd.Series[Any]", unseen: Mask, what: str, levels: Sequence[object]
) -> None:
    if unseen.any():
        raise ValueError(
            f"{what} holds {quoted(cells[unseen].unique().tolist())} in "
            f"{name_rows(cells.index, unseen)}, but the fit has seen only {quoted(list(levels))}; "
            "drop those rows, or recode them"
        )
