"""`time`, as numbered periods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Notes, quoted
from ..._types import Data, Floats, Mask
from ..cells import name_rows, one_column, read_numbers
from .dates import CELLS, Dates, Stamps, as_dates
from .gaps import warn_of_regular_gaps
from .steps import Numbering, number_dates, number_durations


@dataclass(frozen=True)
class Clock:
    """Each row's period. Dates and durations are numbered from 0, in their own step."""

    periods: Floats  # NaN where missing
    step: str = ""  # such as "month"
    dates: Stamps | None = None  # on the wall clock
    code: str = f"{CELLS}.astype(float)"  # for the dates or, if there are none, the periods
    steps_code: str = ""  # for the periods, if there are dates

    @property
    def keywords(self) -> dict[str, str]:
        """The codes, as `Origin.keywords` keeps them."""
        if self.dates is None:
            return {"clock": self.code}
        return {"clock": self.code, "steps": self.steps_code}


def read_time(time: Data, notes: Notes) -> Clock:
    column = one_column(time, "time")
    values = pd.Series(column).reset_index(drop=True)
    if values.isna().all():
        return Clock(np.full(len(values), np.nan))
    if isinstance(values.dtype, pd.CategoricalDtype):
        if values.cat.ordered and values.cat.categories.inferred_type in ("string", "interval"):
            levels = quoted(values.cat.categories.tolist())
            notes.add(f"The periods are the categories of time, in the order {levels}.")
            return _from_levels(values)
        values = pd.Series(values.tolist())
    if (dates := as_dates(values)) is not None:
        if dates.text_format:
            notes.add(f"The text in time was read in the format {dates.text_format!r}.")
        clock = _from_dates(dates, column)
    elif values.dtype.kind == "m" or pd.api.types.infer_dtype(values) == "timedelta":
        durations = pd.TimedeltaIndex(values.tolist())
        numbering = number_durations(durations)
        clock = Clock(
            _spread(numbering, np.asarray(durations.notna())), numbering.step, code=numbering.code
        )
    else:
        clock = _from_numbers(values)
    warn_of_regular_gaps(clock.periods, clock.step, notes)
    return clock


def read_dates(index: "pd.Index[Any]") -> Clock | None:
    """The clock of an index, if it holds dates or periods that have a regular step."""
    try:
        dates = as_dates(pd.Series(index))
        return None if dates is None else _from_dates(dates, index)
    except ValueError:
        return None


def _from_dates(dates: Dates, column: Any) -> Clock:
    present = ~np.isnat(dates.local)
    if not present.any():
        return Clock(np.full(len(present), np.nan))
    numbering = number_dates(dates, column.freq if isinstance(column, pd.DatetimeIndex) else None)
    periods = _spread(numbering, present)
    return Clock(periods, numbering.step, dates.local, dates.code, numbering.code)


def _spread(numbering: Numbering, present: Mask) -> Floats:
    periods = np.full(len(present), np.nan)
    periods[present] = numbering.numbers
    return periods


def _from_levels(values: "pd.Series[Any]") -> Clock:
    """An ordered Categorical: each level is a period."""
    codes = values.cat.codes.to_numpy(float)
    code = "pd.Categorical({0}).codes.astype(float)"
    if values.cat.categories.inferred_type == "string":  # which may have come from polars or Arrow
        levels = repr(values.cat.categories.tolist()).replace("{", "{{").replace("}", "}}")
        code = f"pd.Index({levels}).get_indexer({CELLS}).astype(float)"
    return Clock(np.where(codes < 0, np.nan, codes), code=code)


def _from_numbers(values: "pd.Series[Any]") -> Clock:
    if pd.api.types.infer_dtype(values) == "time":
        raise TypeError(
            "time holds times of day with no date; pass dates with those times, or, within one "
            "day, time=pd.to_timedelta([str(t) for t in time])"
        )
    numbers = read_numbers(values, "time")
    if np.any(bad := (np.floor(numbers) < numbers) | (np.abs(numbers) > 2.0**53)):
        raise ValueError(
            f"time must hold whole numbers, dates or periods, but is {numbers[bad][0]:g} in "
            f"{name_rows(None, bad)}; number the periods 1, 2, 3, ..."
        )
    if np.isnan(numbers).any():  # which NumPy cannot convert if it is pandas' NA
        return Clock(numbers, code=f"pd.array({CELLS}, 'Float64').to_numpy(float, na_value=np.nan)")
    return Clock(numbers)
