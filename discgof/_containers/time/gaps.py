"""Gaps and repeats that come from how time was written down, and not from absent rows.

Rows go missing at haphazard times. Gaps that recur regularly are therefore suspect: they are
nights, or the jump from 202412 to 202501.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..._notes import Notes
from ..._types import Floats, Places
from .dates import Stamps

_IN_A_ROW = "pd.Series(time).rank(method='dense').to_numpy()"
_MOST_GAPS_IN_CYCLE = 14  # a week of nights and lunch breaks
_RECURRING = 0.75  # the share of gaps that must recur; holidays account for the rest
_CHANCE = 1e-3  # of a warning on gaps that fall at random
_NEARLY_EQUAL = 1.25  # months differ by a factor of 31 / 28
_YEARS = (1600, 2200)
_SERIAL_DAYS = (10_000, 80_000)  # in a spreadsheet, the years 1927 to 2119
_MOST_REPEATED = np.timedelta64(1, "h")  # what the clocks go back by


def warn_of_regular_gaps(periods: Floats, step: str, notes: Notes) -> None:
    """`step` is that of dates, and empty for whole numbers."""
    distinct = np.unique(periods[~np.isnan(periods)]).astype(np.int64)
    if not np.any(np.diff(distinct) > 1):
        return
    consequence = "Lags, holdout and seasons count each gap as absent periods."
    if not step and (coding := next(_calendar_codings(distinct), None)):
        meaning, conversion = coding
        notes.warn(
            f"time looks like {meaning}, but is read as a count of periods, with gaps. "
            f"{consequence} To read it as dates, pass time={conversion}"
        )
    elif (size := int(np.gcd.reduce(np.diff(distinct)))) > 1 and len(distinct) > 2:
        notes.warn(
            f"time rises in multiples of {size:,}, but is read as a count of periods. "
            f"{consequence} If {size:,} is one step, pass time=np.asarray(time) // {size}"
        )
    elif cycle := _cycle_of_gaps(distinct):
        length = f"{cycle:,} periods (step: {step})" if step else f"{cycle:,} periods"
        notes.warn(
            f"time has gaps that recur about every {length}. {consequence} If nothing is absent "
            f"there, as over a shop's closed hours, number the periods in a row: time={_IN_A_ROW}"
        )


def _calendar_codings(numbers: Places) -> Iterator[tuple[str, str]]:
    """The calendars that these numbers could be written in, each with its conversion."""
    text = "pd.Series(time).astype('Int64').astype('string')"

    def has_years(digits: int, first: int, last: int) -> bool:
        """Whether a year is followed by so many digits, which run from `first` to `last`."""
        years, rest = np.divmod(numbers, 10**digits)
        inside = (_YEARS[0] <= years) & (years <= _YEARS[1]) & (first <= rest) & (rest <= last)
        return bool(inside.all())

    def parsed(text_format: str, suffix: str = "") -> str:
        return f"pd.to_datetime({text}{suffix}, format={text_format!r}).array"

    spans_years = np.any(np.diff(numbers) > 40)  # from week 53 to week 1 is 48
    if has_years(1, 1, 4) and numbers[0] // 10 < numbers[-1] // 10:
        yield "a year and a quarter", f"{text}.str.replace(r'(.)$', r'Q\\1', regex=True).array"
    if has_years(2, 1, 12) and spans_years:
        yield "a year and a month", parsed("%Y%m")
    if has_years(2, 1, 53) and spans_years:
        yield "a year and a week", parsed("%G%V%u", " + '1'")
    if has_years(3, 1, 366) and numbers[0] // 1000 < numbers[-1] // 1000:
        yield "a year and its day", parsed("%Y%j")
    for digits, meaning, text_format in (
        (4, "a year, month and day", "%Y%m%d"),
        (6, "a year, month, day and hour", "%Y%m%d%H"),
    ):
        if has_years(digits, 0, 10**digits):
            dates = pd.to_datetime(numbers.astype(str), format=text_format, errors="coerce")
            if not dates.hasnans and np.any(np.diff(numbers) > 60):  # from the 31st to the 1st: 70
                yield meaning, parsed(text_format)
    if _SERIAL_DAYS[0] <= numbers[0] and numbers[-1] <= _SERIAL_DAYS[1] and len(numbers) > 2:
        days = pd.to_datetime(numbers, unit="D", origin="1899-12-30")
        if days.is_month_start.all() or days.is_month_end.all():
            conversion = "pd.to_datetime(np.asarray(time), unit='D', origin='1899-12-30')"
            yield "a spreadsheet's serial numbers of months", conversion


def _cycle_of_gaps(periods: Places) -> int | None:
    """The distance at which the gaps recur, if they do so beyond chance."""
    steps = np.diff(periods)
    if steps.min() > 1 and len(steps) > 1:
        shortest = steps[steps <= _NEARLY_EQUAL * steps.min()]
        if len(shortest) >= _RECURRING * len(steps):
            return int(np.median(shortest))
    ends = periods[1:][steps > 1]
    # If gaps fall at random, one ends at any given period with this chance.
    density = len(ends) / (periods[-1] - periods[0])
    for apart in range(1, min(_MOST_GAPS_IN_CYCLE, len(ends) // 2) + 1):
        distances, counts = np.unique(ends[apart:] - ends[:-apart], return_counts=True)
        cycle = int(distances[counts.argmax()])
        due = ends[ends + cycle <= periods[-1]] + cycle
        met = int(np.isin(due, ends).sum())
        # One recurrence is spent on choosing the cycle.
        chance = special.bdtrc(met - 2, len(due) - 1, density) if met > 1 else 1
        if met >= _RECURRING * len(due) and chance < _CHANCE / apart**2:
            return cycle
    return None


def hour_twice_remedy(repeated: Stamps, dates: Stamps, grouped: bool) -> str | None:
    """What to do, if the repeated dates are the hour that comes twice when clocks go back."""
    stamps = pd.DatetimeIndex(repeated)
    hourly = len(np.unique(dates.astype("M8[D]"))) < len(np.unique(dates))
    at_night = np.all((stamps.hour <= 3) | (stamps.hour == 23))
    spans = [np.ptp(repeated[stamps.year == year]) for year in np.unique(stamps.year)]
    if not (hourly and at_night and max(spans) <= _MOST_REPEATED):
        return None
    keys = "{'unit': groups, 'time': time}" if grouped else "{'time': time}"
    return (
        "if the clocks went back there, state their zone, as with time=pd.DatetimeIndex(time)"
        f".tz_localize('Europe/Paris', ambiguous=~pd.DataFrame({keys}).duplicated().to_numpy())"
    )
