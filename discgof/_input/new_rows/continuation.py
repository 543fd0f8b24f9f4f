"""New rows as the continuation of the series that a dynamic model was fitted on."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._notes import Notes
from ..._types import Floats, Mask, Places
from .. import matrices, periods
from ..order import holds_dates
from ..sample import Sample
from ..time import read_dates, read_time
from ..time.dates import as_dates
from ..timeline import Timeline

if TYPE_CHECKING:
    from .reading import NewRows

_IN_ORDER = "leave out time, and give the rows in order, one for each period"


@dataclass(frozen=True)
class Continuation:
    """The fit's rows and the new ones as one sample, in time order."""

    sample: Sample
    is_new: Mask
    order: Places  # for each new row as the caller gave it, its place among the new rows here


def continuation_of(fitted: Sample, new: "NewRows", units: Places) -> Continuation:
    """`units` has the unit of each of all the new rows. The fit's own come first."""
    timeline, rows = fitted.timeline, new.sample.positions
    last = np.full(max(timeline.n_units, units.max() + 1), timeline.periods.min() - 1)
    last[: timeline.n_units] = timeline.periods[timeline.starts[1:] - 1]
    if "time" in new.places:
        when = periods_in(timeline, new.places["time"].iloc[rows])
    elif (steps := _steps_in_index(fitted, new.sample)) is not None:
        when = last[0] + steps
    else:
        when = (last[units] + 1 + periods.places_in_units(units.astype(float)))[rows]
    units = units[rows]
    is_early = (when <= last[units]) & (units < timeline.n_units)
    is_twice = pd.MultiIndex.from_arrays([units, when]).duplicated()
    for wrong, fault in ((is_early, "is not after the fit's"), (is_twice, "repeats a period")):
        if wrong.any():
            raise ValueError(
                f"time {fault} in {new.sample.rows(wrong)}, but the new rows of a dynamic model "
                "continue each series; for the fit's own rows, call predict with no rows"
            )

    all_units, all_periods = np.r_[timeline.units, units], np.r_[timeline.periods, when]
    order = np.lexsort((all_periods, all_units))
    starts = np.r_[0, 1 + np.flatnonzero(np.diff(all_units[order])), len(order)]
    joint = Timeline(starts, all_periods[order], timeline.grouped, timeline.timed)
    is_new = order >= fitted.n
    sample = _stacked(fitted, new.sample).take(order, joint)
    return Continuation(sample, is_new, np.argsort(order[is_new]))


def _steps_in_index(fitted: Sample, new: Sample) -> Places | None:
    """How far each new row lies after the fit's last, if the dates of both indexes tell."""
    timeline = fitted.timeline
    if timeline.timed or timeline.grouped or fitted.index is None or new.index is None:
        return None
    if not (holds_dates(fitted.index) and fitted.index.dtype == new.index.dtype):
        return None
    clock = read_dates(fitted.index.append(new.index))
    if clock is None or np.isnan(clock.periods).any():
        return None
    old, steps = clock.periods[: fitted.n], clock.periods[fitted.n :] - clock.periods[fitted.n - 1]
    if np.array_equal(np.diff(old), np.diff(timeline.periods)):
        return np.asarray(steps, np.intp)
    # The fit took uneven dates as one period apart. Only new rows that come too early are known.
    is_rising = np.all(np.diff(old) > 0)
    return np.asarray(steps, np.intp) if is_rising and steps.min() <= 0 else None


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


def _stacked(first: Sample, second: Sample) -> Sample:
    def joined(a: Floats | None, b: Floats | None, otherwise: float) -> Floats | None:
        if a is None and b is None:
            return None
        a = np.full(first.n, otherwise) if a is None else a
        return np.hstack([a, np.full(second.n, otherwise) if b is None else b])

    return replace(
        second,
        y=np.r_[first.y, second.y],
        X=np.hstack([matrices.dense(first.X), matrices.dense(second.X)]),
        offset=joined(first.offset, second.offset, 0.0),
        trials=joined(first.trials, second.trials, 1.0),
        Z=joined(first.Z, second.Z, np.nan) if second.side else None,
        dispersion=joined(first.dispersion, second.dispersion, np.nan),
        index=None,
        times=None,
        places=None,
        random=None,  # the effects reach these rows as an offset
    )
