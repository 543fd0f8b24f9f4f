"""Which row a formula's ``lag`` looks back to, where the call states units or time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Notes
from ..._storage import Stored
from ..._types import Floats, Places

_LAG = re.compile(r"(?<![\w.])lag\(")
# Methods of pandas that look at the rows above, whatever their unit and period.
_BY_ROW = re.compile(r"\.(shift|diff|pct_change|rolling|expanding|ewm|cum\w+|[fb]fill)\(")


def places_in_units(units: Floats) -> Places:
    """0, 1, 2, ... along each unit's rows."""
    codes = np.nan_to_num(units, nan=-1).astype(np.intp)
    order = np.argsort(codes, kind="stable")
    places = np.empty(len(codes), np.intp)
    places[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return places


def looks_back(masked: str) -> bool:
    return bool(_LAG.search(masked) or _BY_ROW.search(masked))


@dataclass(frozen=True, eq=False)
class RowOrder(Stored):
    """The unit and period of each of the caller's rows, with NaN for missing."""

    units: Floats
    periods: Floats

    @classmethod
    def of(cls, units: Floats | None, periods: Floats | None, length: int) -> "RowOrder":
        if any(values is not None and len(values) != length for values in (units, periods)):
            raise ValueError("groups and time must have one value for each row of data")
        units = np.zeros(length) if units is None else units
        return cls(units, places_in_units(units).astype(float) if periods is None else periods)

    def followed_by(self, other: "RowOrder") -> "RowOrder":
        """With the other's rows as further units."""
        units = np.r_[self.units, other.units + len(self.units)]
        return RowOrder(units, np.r_[self.periods, other.periods])

    def lag(self, values: Any, offset: int = 1) -> "pd.Series[Any]":
        """The value of the row's own unit this many periods before; missing if it has none."""
        cells = pd.MultiIndex.from_arrays([self.units, self.periods])
        known = np.flatnonzero(~cells.duplicated() & ~np.isnan(self.units + self.periods))
        wanted = pd.MultiIndex.from_arrays([self.units, self.periods - offset])
        found = cells[known].get_indexer(wanted)
        earlier = pd.Series(values).iloc[known[found]].reset_index(drop=True)
        return earlier.where(found >= 0)

    def warn_of_methods(self, masked: str, notes: Notes) -> None:
        if (method := _BY_ROW.search(masked)) is None:
            return
        is_placed = ~np.isnan(self.units + self.periods)
        units, periods = self.units[is_placed], self.periods[is_placed]
        if np.any(pd.Series(periods).groupby(units).diff() < 0):
            fault = "the rows are not in time order"
        elif len(np.unique(units)) > 1 and ".groupby(" not in masked:
            fault = "those may be another unit's"
        else:
            return
        notes.warn(
            f"In the formula, .{method[1]}(...) looks at the rows above, but {fault}. Write it "
            "with lag(x, k), which follows groups and time; a difference is I(x - lag(x))."
        )
