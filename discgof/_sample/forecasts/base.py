"""What every form of forecast is read into, and what its reader must answer."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..._containers import Cells, as_array
from ..._notes import Notes
from ..._types import Bins, Data, Floats, Mask, Places
from ..sample import Sample

FORMS = "a scipy.stats discrete distribution, P(y = 1), or a table of probabilities"


@dataclass(frozen=True)
class Forecasts:
    """Each row's forecast distribution, and where y fell in it.

    `table`, `window` and `ranks` are as the core takes them; with ranks, the table holds the draws.
    """

    form: str  # for the report
    sample: Sample
    lower: Floats
    upper: Floats
    mean: Floats
    level: Floats  # the mean, on the scale of a link
    table: Floats
    zero: Floats | None = None  # F(-1) and F(0), for counts
    window: Floats | None = None
    ranks: Bins | None = None
    ruled_out: Mask | None = None  # the rows whose outcome had probability 0
    classes: Floats | None = None  # the chance of each, if they have no order


class ForecastReader(Protocol):
    """One form of forecast, checked, and still in the caller's order of rows."""

    index: "pd.Index[Any] | None"
    missing: Mask
    marks: Floats  # a number for each row that tells forecasts apart

    def response(self, y: Cells, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        """y as the forecast numbers it, and its labels if it has categories."""

    def read(self, sample: Sample, rows: Places | slice) -> Forecasts:
        """The forecasts of these rows, which are the sample's."""


def order_of_classes(chances: Floats) -> Places:
    """The likeliest on average first. The transform needs an order, and this ignores the labels."""
    ties = np.linspace(0, 1, len(chances)) @ chances
    return np.lexsort((ties.round(9), -chances.sum(axis=0).round(9)))


def on_link_scale(mean: Floats, low: float, high: float) -> Floats:
    """The logit within a range, the log above a bound, or else the mean itself."""
    if np.isfinite(high - low):
        share = ((mean - low) / max(high - low, 1)).clip(1e-6, 1 - 1e-6)
        return np.asarray(np.log(share / (1 - share)))
    return np.asarray(np.log(np.maximum(mean - low, 1e-6))) if np.isfinite(low) else mean


def as_floats(values: Data, what: str) -> Floats:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            return np.asarray(values.to_numpy(float, na_value=np.nan))
        return np.asarray(as_array(values, what), float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} must hold numbers, not {type(values).__name__}: {error}") from None
