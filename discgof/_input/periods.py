"""`groups` and `time` as numbers, and the order of rows that they imply."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._notes import Notes
from .._types import Data, Floats, Matrix, Places
from . import matrices
from .cells import name_rows, one_column, read_numbers
from .covariates import warn_of_spellings
from .timeline import Timeline

_MONTHS = {1: "month", 3: "quarter", 12: "year"}
_CLOCK = {"hour": 3600 * 10**6, "minute": 60 * 10**6, "second": 10**6}
_PERIODS = {"Y": "year", "A": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}
_PERIODS |= {"B": "business day", "h": "hour", "H": "hour", "min": "minute", "T": "minute"}
# A step is the dates' own if at least this share of neighbouring dates lie one step apart.
_ADJACENT = 0.25


@dataclass(frozen=True)
class Clock:
    periods: Floats  # NaN where missing
    step: str = ""
    dates: NDArray[Any] | None = None
    code: str = "np.asarray({}, float)"  # the periods or, if there are any, the dates


def read_groups(groups: Data, notes: Notes) -> tuple[Floats, Any]:
    """Codes in order of appearance, with NaN for missing, and their labels."""
    try:
        codes, labels = pd.factorize(pd.Series(one_column(groups, "groups")))
    except TypeError:
        raise TypeError("groups holds lists or other containers, not single labels") from None
    if labels.dtype.kind == "f" and np.any(np.asarray(labels, float) % 1 != 0):
        raise ValueError("groups holds fractions; it takes one label for each row's unit")
    if labels.dtype.kind in "OU":
        listed = labels.tolist()
        blank = [
            i for i, label in enumerate(listed) if isinstance(label, str) and not label.strip()
        ]
        codes = np.where(np.isin(codes, blank), -1, codes)
        warn_of_spellings("groups", listed, notes, "units")
    return np.where(codes < 0, np.nan, codes), labels


def read_time(time: Data) -> Clock:
    values = pd.Series(one_column(time, "time")).reset_index(drop=True)
    if isinstance(values.dtype, pd.CategoricalDtype):
        if values.cat.ordered and values.cat.categories.inferred_type == "string":
            codes = values.cat.codes.to_numpy(float)
            code = "np.asarray(pd.Categorical({}).codes, float)"
            return Clock(np.where(codes < 0, np.nan, codes), code=code)
        values = pd.Series(values.tolist())
    if (clock := read_dates(values)) is not None:
        return clock
    numbers = read_numbers(values, "time")
    if np.any(bad := (np.floor(numbers) < numbers) | (np.abs(numbers) > 2.0**53)):
        raise ValueError(
            f"time must hold whole numbers, dates or periods, but is {numbers[bad][0]:g} in "
            f"{name_rows(None, bad)}; number the periods 1, 2, 3, ..."
        )
    return Clock(numbers)


def read_dates(values: Any) -> Clock | None:
    """None if these are not dates or periods."""
    kind = pd.api.types.infer_dtype(values)
    if kind == "period":
        periods = pd.PeriodIndex(values)
        ordinals = np.where(periods.isna(), np.nan, periods.asi8)
        step = _PERIODS.get(periods.freqstr.partition("-")[0], periods.freqstr)
        code = "pd.PeriodIndex({}).to_timestamp()"
        return Clock(ordinals, step, periods.to_timestamp().to_numpy(), code)
    code = "pd.DatetimeIndex(list({}))" if values.dtype.kind == "O" else "pd.DatetimeIndex({})"
    if kind == "string":
        if not values.dropna().astype(str).str.match(r"\d{4}-\d\d").all():
            raise ValueError(
                f"time holds text such as {values.dropna().iloc[0]!r}; convert it with "
                "pandas.to_datetime or pandas.to_numeric, or make it an ordered Categorical"
            )
        values = pd.to_datetime(values, format="ISO8601")
    elif kind not in ("datetime64", "datetime", "date") and values.dtype.kind != "M":
        return None
    stamps = pd.DatetimeIndex(values.tolist() if values.dtype.kind == "O" else values)
    local = stamps.tz_localize(None).to_numpy().astype("M8[us]")
    present = ~np.isnat(local)
    instants = local if stamps.tz is None else stamps.tz_convert(None).to_numpy().astype("M8[us]")
    numbers, step = np.full(len(local), np.nan), "day"
    if present.any():
        numbers[present], step = _count_steps(local[present], instants[present])
    return Clock(numbers, step, local, code + ".tz_localize(None)" * (stamps.tz is not None))


def _count_steps(local: NDArray[Any], instants: NDArray[Any]) -> tuple[Places, str]:
    distinct, first, back = np.unique(instants, return_index=True, return_inverse=True)
    days = local[first].astype("M8[D]")
    if len(np.unique(days)) < len(days):
        ticks = distinct.astype(np.int64)
        name = next((n for n, size in _CLOCK.items() if not np.any(np.diff(ticks) % size)), "")
        options = [(ticks // _CLOCK[name], name)] if name else []
    else:
        options = _calendar_steps(days)
    for numbers, name in options:
        gaps = np.diff(numbers)
        size = int(np.gcd.reduce(gaps)) or 1
        if len(gaps) == 0 or np.mean(gaps == size) >= _ADJACENT:
            if name == "day" and size % 7 == 0:
                numbers, name, size = numbers // 7, "week", size // 7
            text = name if size == 1 else f"{size} {name}s"
            return (numbers // size)[back], _MONTHS.get(size, text) if name == "month" else text
    raise ValueError(
        "the dates in time have no regular step (day, business day, week, month, quarter or "
        "year); pass whole numbers for the periods, or round the dates with .dt.to_period"
    )


def _calendar_steps(days: NDArray[Any]) -> list[tuple[Places, str]]:
    """Ways to number dates that differ and are in order, the coarsest first."""
    months = days.astype("M8[M]")
    following = months + np.timedelta64(1, "M")
    since, until = (days - months).astype(int), (following - days).astype(int)
    options = []
    # A business calendar moves the first or last day of a month by a few days.
    if np.all(np.diff(months.astype(int)) > 0) and min(np.ptp(since), np.ptp(until)) <= 4:
        options.append((months.astype(np.intp), "month"))
    numbers = days.astype(np.intp)
    weekly = not np.any(np.diff(numbers) % 7)
    if not weekly and np.is_busday(days).all():
        options.append((np.busday_count(np.datetime64("1970-01-01"), days), "business day"))
    return [*options, (numbers, "day")]


def places_in_units(units: Floats) -> Places:
    """0, 1, 2, ... along each unit's rows."""
    codes = np.nan_to_num(units, nan=-1).astype(np.intp)
    order = np.argsort(codes, kind="stable")
    places = np.empty(len(codes), np.intp)
    places[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return places


def arrange(
    rows: Places, units: Floats | None, clock: Clock | None, positions: Places
) -> tuple[Places, Timeline]:
    """Sort these rows by unit and period. Without a clock, their `positions` are the periods."""
    periods = (positions if clock is None else clock.periods)[rows].astype(np.intp)
    starts = np.array([0, len(rows)])
    if units is not None or clock is not None:
        codes = np.zeros(len(rows)) if units is None else units[rows]
        order = np.lexsort((periods, codes))
        rows, periods = rows[order], periods[order]
        starts = np.r_[0, 1 + np.flatnonzero(np.diff(codes[order])), len(rows)]
    step, dates = (clock.step, clock.dates) if clock else ("", None)
    dates = None if dates is None else dates[rows]
    return rows, Timeline(starts, periods, units is not None, clock is not None, step, dates)


def repeated(timeline: Timeline) -> Places:
    """The rows that have the unit and period of the row before."""
    same = timeline.steps == 0
    same[timeline.starts[:-1]] = False
    return np.flatnonzero(same)


def _mixed(values: Any) -> NDArray[np.uint64]:
    bits = np.asarray(values).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def by_content(timeline: Timeline, y: Floats, covariates: list[Matrix]) -> tuple[Places, Timeline]:
    """An order of the rows that depends on what the units hold, not on their labels or order.

    Random numbers go to rows in this order. Ranks stand for covariates, so that their units and
    their order do not matter either.
    """
    base = _mixed(_mixed(timeline.periods - timeline.periods.min()) + y.astype(np.int64).view("u8"))
    starts = timeline.starts[:-1]
    keys = [np.add.reduceat(base, starts)]
    if len(np.unique(keys[0])) < len(starts):
        marks = np.zeros(len(y), np.uint64)
        for X in covariates:
            thin = matrices.thin_rows(X) & matrices.is_sparse(X)
            for i in np.flatnonzero(~thin).tolist():
                marks += _mixed(np.unique(matrices.row(X, i), return_inverse=True)[1])
            if thin.any():
                entries = (X[np.flatnonzero(thin)] != 0).astype(float)
                totals = entries @ (base >> np.uint64(44)).astype(float)
                marks += (entries.T @ totals).astype(np.uint64)
        keys.insert(0, np.add.reduceat(_mixed(base + marks), starts))
    units, sizes = np.lexsort(keys), np.diff(timeline.starts)
    new = np.r_[0, np.cumsum(sizes[units])]
    order = np.arange(len(y)) + np.repeat(starts[units] - new[:-1], sizes[units])
    dates = None if timeline.dates is None else timeline.dates[order]
    return order, Timeline(new, timeline.periods[order], True, timeline.timed, timeline.step, dates)
