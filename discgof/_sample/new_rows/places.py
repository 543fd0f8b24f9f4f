"""Where new rows lie among the fit's units and periods."""

from typing import Any

import numpy as np
import pandas as pd

from ..._containers.time import as_dates, read_dates, read_time
from ..._notes import Notes
from ..._terms import Grouping
from ..._terms.formulas import places_in_units
from ..._types import Places
from ..order import holds_dates
from ..sample import Sample
from ..timeline import Timeline

_IN_ORDER = "leave out time, and give the rows in order, one for each period"


def unit_grouping(sample: Sample) -> Grouping:
    """With a level for each of the timeline's units, in their order."""
    if sample.random is None:
        raise ValueError(
            "this fit was stored by an earlier release, which did not keep the labels of its "
            "units; fit it again"
        )
    grouping = sample.random.terms[0].grouping if sample.random.exact else sample.random.units
    return grouping.compact()


def units_of(groups: "pd.Series[Any]", sample: Sample) -> Places:
    """Each row's unit: one of the sample's, or a further one. A missing label is in the first."""
    return continued(unit_grouping(sample), groups).codes.astype(np.intp)


def continued(old: Grouping, cells: "pd.Series[Any]") -> Grouping:
    """Each level has its number in the fit, and an unseen one a further number."""
    codes = np.nan_to_num(old.places_of(cells)).astype(np.int32)
    further, unseen = pd.factorize(cells[codes < 0])
    codes[codes < 0] = len(old.labels) + further
    return Grouping(old.name, codes, pd.RangeIndex(len(old.labels) + len(unseen)))


def last_periods(timeline: Timeline, units: Places) -> Places:
    """That of each row's unit. A further unit starts where the fit's first did."""
    last = np.full(max(timeline.n_units, units.max() + 1), timeline.periods.min() - 1)
    last[: timeline.n_units] = timeline.periods[timeline.starts[1:] - 1]
    return np.asarray(last[units])


def following_periods(timeline: Timeline, units: Places) -> Places:
    """Those of rows that continue their units, in order."""
    return last_periods(timeline, units) + 1 + places_in_units(units.astype(float))


def steps_in_index(fitted: Sample, index: "pd.Index[Any] | None") -> Places | None:
    """How far each new row lies after the fit's last, if the dates of both indexes tell."""
    timeline = fitted.timeline
    if timeline.timed or timeline.grouped or fitted.index is None or index is None:
        return None
    if not (holds_dates(fitted.index) and fitted.index.dtype == index.dtype):
        return None
    clock = read_dates(fitted.index.append(index))
    if clock is None or np.isnan(clock.periods).any():
        return None
    old, steps = clock.periods[: fitted.n], clock.periods[fitted.n :] - clock.periods[fitted.n - 1]
    is_even = np.array_equal(np.diff(old), np.diff(timeline.periods))
    return np.asarray(steps, np.intp) if is_even else None


def periods_in(timeline: Timeline, time: "pd.Series[Any]") -> Places:
    """In the fit's own numbering."""
    if not timeline.timed or (timeline.step and timeline.dates is None):
        raise ValueError(f"the fit has no dates or numbered periods to go on from; {_IN_ORDER}")
    dates = as_dates(time) if timeline.dates is not None else None
    if timeline.dates is None:
        clock = read_time(time, Notes(quiet=True))
        if clock.step:
            raise ValueError("time must hold numbers, as it did in the fit")
        return clock.periods.astype(np.intp)
    if dates is None:
        raise ValueError("time must hold dates, as it did in the fit")
    known, firsts = np.unique(timeline.dates, return_index=True)
    both = pd.Series(np.concatenate([known.astype(dates.local.dtype), dates.local]))
    try:
        numbers = read_time(both, Notes(quiet=True)).periods.astype(np.intp)
    except ValueError:
        numbers = np.zeros(len(both), np.intp)
    shifts = timeline.periods[firsts] - numbers[: len(known)]
    if np.ptp(shifts) > 0:
        raise ValueError(
            f"the dates in time do not keep the fit's step ({timeline.step}); {_IN_ORDER}"
        )
    return np.asarray(numbers[len(known) :] + shifts[0])
