"""The code that numbers the rows by the dates of their index.

It gives what the rows' own numbers would. But it goes on in new rows, where those start again at 0.
"""

import numpy as np
import pandas as pd

from .._containers.time import read_dates
from .._sample import Sample

_IN_A_YEAR = {"month": 12, "quarter": 4}


def periods_from_index(sample: Sample, index: str) -> str | None:
    """`index` is the code for it. None unless it runs in months, quarters, years or whole days."""
    dates, periods = sample.index, sample.timeline.periods
    if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) or dates.hasnans or sample.n < 2:
        return None
    year = int(dates.year[0])
    years = np.asarray(dates.year) - year
    readings = [(years, f"{index}.year - {year}")]
    for field, count in _IN_A_YEAR.items():
        numbers = count * years + np.asarray(getattr(dates, field))
        readings.append((numbers, f"{count} * ({index}.year - {year}) + {index}.{field}"))
    if isinstance(dates, pd.DatetimeIndex) and dates.tz is None:
        days, since = np.asarray((dates - dates[0]).days), f"{index} - pd.Timestamp('{dates[0]}')"
        since = since.replace(" 00:00:00", "")
        readings += [(days, f"({since}).days"), (days // 7, f"({since}).days // 7")]
    for numbers, code in readings:
        if np.ptp(shifts := periods - numbers) == 0:
            shift = f" {'-' if shifts[0] < 0 else '+'} {abs(shifts[0])}" if shifts[0] else ""
            return f"np.asarray({code}{shift})"
    return None


def dates_from_index(sample: Sample, index: str) -> str:
    clock = read_dates(sample.row_labels)
    assert clock is not None
    # A period's own fields are those of its end, which matters only for the day of the year.
    is_direct = isinstance(sample.index, pd.DatetimeIndex) or clock.step in ("month", "quarter")
    is_dated = isinstance(sample.index, pd.DatetimeIndex | pd.PeriodIndex)
    return index if is_direct and is_dated else clock.code.format(index)
