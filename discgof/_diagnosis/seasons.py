"""The cycles that a sample may have: from its dates, or from a period that the caller gave."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.order import holds_dates
from .._input.sample import Sample
from .._input.time import read_dates
from .._types import Floats

# For each step of the dates: the cycle in steps, the field of a date that tells its phase, and
# how far that field runs.
_YEAR_BY_DAY = ("day_of_year", 365.25)
_CYCLES: dict[str, list[tuple[float, str, float]]] = {
    "quarter": [(4, "quarter", 4)],
    "month": [(12, "month", 12)],
    "week": [(52, *_YEAR_BY_DAY)],
    "2 weeks": [(26, *_YEAR_BY_DAY)],
    "day": [(7, "day_of_week", 7), (365, *_YEAR_BY_DAY)],
    "business day": [(5, "day_of_week", 7), (261, *_YEAR_BY_DAY)],
    "business hour": [(8, "hour", 24), (40, "day_of_week", 7)],
    "hour": [(24, "hour", 24), (168, "day_of_week", 7)],
}
_MONTHS = pd.date_range("2001-01", periods=12, freq="MS").month_name().tolist()
_WEEKDAYS = pd.date_range("2001-01-01", periods=7).day_name().tolist()
_MOST_PHASES = 7  # up to here each phase gets a level, and beyond it the cycle gets a harmonic


@dataclass(frozen=True)
class Season:
    """A cycle of `period` periods, and where each row lies in it."""

    period: float
    cycle: float  # the run of `phases`
    phases: Floats  # of the sample's rows
    field: str  # of the dates; "" for a count of periods
    dates: str = ""  # the code for the dates of the index, if `time` has none

    @property
    def name(self) -> str:
        return f"season[{self.period:g}]"

    @property
    def has_levels(self) -> bool:
        return self.cycle <= _MOST_PHASES and self.cycle % 1 == 0

    def phase_name(self, phase: float) -> str:
        """With its preposition, as in "on Monday"."""
        if self.field == "month":
            return f"in {_MONTHS[int(phase) - 1]}"
        if self.field == "day_of_week":
            return f"on {_WEEKDAYS[int(phase)]}"
        if self.field == "day_of_year":
            return f"around day {phase:g} of the year"
        return f"in {self.field or 'phase'} {phase:g}"

    def harmonic(self, order: int = 1) -> Floats:
        angle = 2 * order * np.pi * self.phases / self.cycle
        return np.array([np.sin(angle), np.cos(angle)])


def check_period(period: object) -> None:
    if period is None:
        return
    if isinstance(period, bool) or not isinstance(period, numbers.Real):
        raise TypeError(f"period must be the number of periods in a cycle, not {period!r}")
    if not 2 <= float(period) < np.inf:
        raise ValueError(f"period must be at least 2, not {period}")


def seasons_of(sample: Sample, period: float | None, in_time: bool) -> list[Season]:
    timeline = sample.timeline
    span = int(np.ptp(timeline.periods)) + 1
    if period is not None:
        if period >= span:
            raise ValueError(f"period is {period:g}, but the sample spans only {span:,} periods")
        start = timeline.periods.min() if timeline.dates is not None else 0
        return [Season(period, period, np.mod(timeline.periods - start, float(period)), "")]
    if not (in_time or timeline.timed):
        return []
    dates, step, code = timeline.dates, timeline.step, ""
    if dates is None and sample.index is not None and holds_dates(sample.index):
        dates, step, code = _index_dates(sample)
    if dates is None:
        return []
    stamps = pd.DatetimeIndex(dates)
    return [
        Season(length, cycle, np.asarray(getattr(stamps, field), float), field, code)
        for length, field, cycle in _CYCLES.get(step, ())
        if span > 1.4 * length
    ]


def _index_dates(sample: Sample) -> tuple[Any, str, str]:
    assert sample.index is not None
    clock = read_dates(sample.index)
    if clock is None or np.isnan(clock.periods).any():
        return None, "", ""
    index = sample.origin.keywords.get("index", "y.index") if sample.origin else "y.index"
    # A period's own fields are those of its end, which matters only for the day of the year.
    direct = isinstance(sample.index, pd.DatetimeIndex) or clock.step in ("month", "quarter")
    is_dated = isinstance(sample.index, pd.DatetimeIndex | pd.PeriodIndex)
    return clock.dates, clock.step, index if direct and is_dated else clock.code.format(index)
