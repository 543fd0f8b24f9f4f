"""The cycles that a sample may have: from its dates, or from a period that the caller gave."""

import numbers
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._containers.time import read_dates
from .._sample import OwnTable, Sample
from .._sample.order import holds_dates
from .._terms import Phase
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
    phase: Phase
    phases: Floats  # of the sample's rows

    @property
    def cycle(self) -> float:
        return self.phase.cycle

    @property
    def field(self) -> str:
        return self.phase.field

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
        phases = [(period, Phase(period, start=_start(sample)))]
    elif in_time or timeline.timed:
        cycles = _CYCLES.get(timeline.step if timeline.dates is not None else _step(sample), ())
        phases = [(size, Phase(run, field)) for size, field, run in cycles if span > 1.4 * size]
    else:
        return []
    table = OwnTable(sample)
    return [Season(size, at, at.values(table)[0, sample.positions]) for size, at in phases]


def _start(sample: Sample) -> int:
    """Dates have no period 0 of their own, so the first that is fitted serves."""
    return 0 if sample.timeline.dates is None else int(sample.timeline.periods.min())


def _step(sample: Sample) -> str:
    """That of the dates in the index, if it has any."""
    clock = read_dates(sample.row_labels) if holds_dates(sample.row_labels) else None
    return "" if clock is None or np.isnan(clock.periods).any() else clock.step
