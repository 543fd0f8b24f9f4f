"""The step of dates or of durations, and their numbering in that step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Places
from .dates import CELLS, Dates, Stamps

# NumPy's units from the day down, with their names and their lengths in microseconds.
_UNITS = {
    "D": ("day", 86_400 * 10**6),
    "h": ("hour", 3600 * 10**6),
    "m": ("minute", 60 * 10**6),
    "s": ("second", 10**6),
    "ms": ("millisecond", 10**3),
    "us": ("microsecond", 1),
}
_LARGER_UNITS = {"day": [(7, "week")], "month": [(12, "year"), (3, "quarter")]}
# A step is the dates' own if at least this share of neighbouring dates lie one step apart.
_ADJACENT = 0.25
# How many days a monthly date moves within its month: the first or last business day, and a
# weekday such as the third Friday, or the day before it if that is a holiday.
_BUSINESS_DRIFT, _WEEKDAY_DRIFT = 4, 7
_HOLIDAY_DRIFT = 2  # and a weekly date within its week


@dataclass(frozen=True)
class Numbering:
    """Each date's number of steps since the first date, and the code that counts them."""

    numbers: Places
    step: str
    code: str

    @classmethod
    def of(cls, counts: Places, unit: str, code: str) -> "Numbering":
        """From counts of a unit, in the largest multiple of it that keeps them whole."""
        size = int(np.gcd.reduce(counts)) or 1
        return cls(
            counts // size, _step_name(size, unit), f"{code} // {size}" if size > 1 else code
        )

    @property
    def gaps(self) -> int:
        return int(np.sum(np.diff(np.unique(self.numbers)) > 1))

    @property
    def is_regular(self) -> bool:
        neighbours = len(np.unique(self.numbers)) - 1
        return self.gaps <= (1 - _ADJACENT) * neighbours


def _step_name(size: int, unit: str) -> str:
    for length, larger in _LARGER_UNITS.get(unit, ()):
        if size % length == 0:
            size, unit = size // length, larger
            break
    return unit if size == 1 else f"{size} {unit}s"


def number_dates(dates: Dates, frequency: Any = None) -> Numbering:
    """Of the dates that are present. `frequency` is the `freq` of a pandas index."""
    present = ~np.isnat(dates.local)
    local = dates.local[present]
    regular = [numbering for numbering in _numberings(dates, local) if numbering.is_regular]
    best = min(regular, key=lambda numbering: numbering.gaps, default=None)
    if frequency is not None and (best is None or best.gaps):
        return _by_frequency(dates, frequency)
    if best is not None:
        return best
    if dates.period_unit == "M":  # periods state their unit, however few of them are adjacent
        return _by_unit(local, "M", dates.code)
    if dates.period_unit:
        return _by_length(local, dates.code)
    raise ValueError(
        "the dates in time have no regular step (day, business day, week, month, quarter or "
        "year); pass whole numbers for the periods, or round the dates, as with "
        "time=pd.DatetimeIndex(time).to_period('D')"
    )


def number_durations(durations: pd.TimedeltaIndex) -> Numbering:
    """Of the durations that are present."""
    epoch = np.datetime64(0, "us")
    stamps = epoch + durations.dropna().to_numpy().astype("m8[us]")
    numbering = _by_length(stamps, f"(pd.Timestamp(0) + pd.to_timedelta({CELLS}))")
    if not numbering.is_regular:
        raise ValueError(
            "the durations in time have no regular step; pass whole numbers for the periods, as "
            "with time=pd.to_timedelta(time) // pd.Timedelta(days=1)"
        )
    return numbering


def _numberings(dates: Dates, local: Stamps) -> Iterator[Numbering]:
    """The ways to number the dates. Of two that leave as many gaps, the earlier is the better."""
    distinct = np.unique(local)
    days = distinct.astype("M8[D]")
    one_a_day = len(np.unique(days)) == len(days)
    if one_a_day:
        yield from _by_calendar(local, days, dates.code)
    if dates.utc is not None:
        utc = dates.utc[~np.isnat(dates.utc)]
        yield _by_length(utc, dates.utc_code)
        if len(np.unique(utc)) > len(distinct):  # an hour came twice on the wall clock
            return
    if not one_a_day:
        yield _by_length(local, dates.code)


def _by_calendar(local: Stamps, days: Stamps, code: str) -> Iterator[Numbering]:
    """`days` are the distinct days of the dates, in order."""
    months = days.astype("M8[M]")
    following = months + np.timedelta64(1, "M")
    drift = min(np.ptp((days - months).astype(int)), np.ptp((following - days).astype(int)))
    one_a_month = len(np.unique(months)) == len(days)
    if one_a_month and drift <= _BUSINESS_DRIFT:
        yield _by_unit(local, "M", code)
    weeks, weekdays = np.divmod((days - np.datetime64("1970-01-05")).astype(int), 7)  # a Monday
    if np.ptp(weekdays) > 0 and np.is_busday(days).all():
        yield _by_business_day(local, code)
    yield _by_unit(local, "D", code)
    if one_a_month and drift <= _WEEKDAY_DRIFT:
        yield _by_unit(local, "M", code)
    if len(np.unique(weeks)) == len(days) and np.ptp(weekdays) <= _HOLIDAY_DRIFT:
        counts, counter = _counted(local, days[0] - np.timedelta64(weekdays[0], "D"), "D", code)
        yield Numbering.of(counts // 7, "week", f"{counter} // 7")


def _counted(stamps: Stamps, first: np.datetime64, unit: str, code: str) -> tuple[Places, str]:
    """The whole units since `first`, and the code for them."""
    kind = f"M8[{unit}]"
    first = first.astype(kind)
    counts = (stamps.astype(kind) - first).astype(np.intp)
    since = f"np.datetime64({str(first)!r}, {unit!r})"
    return counts, f"({code}.to_numpy().astype({kind!r}) - {since}).astype(int)"


def _by_unit(stamps: Stamps, unit: str, code: str) -> Numbering:
    counts, counter = _counted(stamps, stamps.min(), unit, code)
    return Numbering.of(counts, "month" if unit == "M" else _UNITS[unit][0], counter)


def _by_length(stamps: Stamps, code: str) -> Numbering:
    """In steps of one fixed length."""
    length = np.gcd.reduce((stamps - stamps.min()).astype(np.int64))
    unit = next(unit for unit, (_, size) in _UNITS.items() if length % size == 0)
    return _by_unit(stamps, unit, code)


def _by_business_day(stamps: Stamps, code: str) -> Numbering:
    days = stamps.astype("M8[D]")
    first = str(days.min())
    filled = f"{code}.fillna(pd.Timestamp({first!r}))"  # NumPy refuses to count up to NaT
    counter = f"np.busday_count({first!r}, {filled}.to_numpy().astype('M8[D]'))"
    return Numbering.of(np.busday_count(days.min(), days), "business day", counter)


def _by_frequency(dates: Dates, frequency: Any) -> Numbering:
    """An index that has a `freq` lacks no period."""
    step = f"freq={frequency.freqstr!r}"
    if isinstance(frequency, pd.offsets.BusinessHour):
        step = _step_name(abs(frequency.n), "business hour")
    elif isinstance(frequency, pd.offsets.BusinessDay):
        step = _step_name(abs(frequency.n), "business day")
    stamps, code = (dates.local, dates.code) if dates.utc is None else (dates.utc, dates.utc_code)
    ranks = np.unique(stamps, return_inverse=True)[1]
    return Numbering(ranks, step, f"pd.factorize({code}, sort=True)[0]")
