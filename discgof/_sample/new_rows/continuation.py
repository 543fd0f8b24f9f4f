"""New rows as the continuation of the series that a dynamic model was fitted on."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._containers import matrices
from ..._types import Floats, Mask, Places
from ..order import holds_dates
from ..sample import Equation, Sample
from ..timeline import Timeline
from .places import following_periods, last_periods, periods_in, steps_in_index

if TYPE_CHECKING:
    from .reading import NewRows


@dataclass(frozen=True)
class Continuation:
    """The fit's rows and the new ones as one sample, in time order."""

    sample: Sample
    is_new: Mask
    order: Places  # for each new row as the caller gave it, its place among the new rows here


def continuation_of(fitted: Sample, new: "NewRows", units: Places) -> Continuation:
    """`units` has the unit of each of all the new rows. The fit's own come first."""
    timeline, rows = fitted.timeline, new.sample.positions
    last = last_periods(timeline, units)[rows]
    if "time" in new.places:
        when = periods_in(timeline, new.places["time"].iloc[rows])
    elif (steps := steps_in_index(fitted, new.sample.index)) is not None:
        when = last + steps
    else:
        when = following_periods(timeline, units)[rows]
    units = units[rows]
    is_early = ((when <= last) | _dated_too_early(fitted, new.sample)) & (units < timeline.n_units)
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


def _dated_too_early(fitted: Sample, new: Sample) -> Mask | bool:
    """If the fit took uneven dates as one period apart, this is all that they tell."""
    old, index, timeline = fitted.row_labels, new.row_labels, fitted.timeline
    is_dated = holds_dates(old) and old.dtype == index.dtype and old.is_monotonic_increasing
    return is_dated and not (timeline.timed or timeline.grouped) and np.asarray(index <= old[-1])


def _stacked(first: Sample, second: Sample) -> Sample:
    def joined(a: Floats | None, b: Floats | None, otherwise: float) -> Floats | None:
        if a is None and b is None:
            return None
        a = np.full(first.n, otherwise) if a is None else a
        return np.hstack([a, np.full(second.n, otherwise) if b is None else b])

    def stacked(a: Equation, b: Equation) -> Equation:
        return replace(b, values=np.hstack([matrices.dense(a.values), matrices.dense(b.values)]))

    return replace(
        second,
        y=np.r_[first.y, second.y],
        equations={k: stacked(first.equations[k], b) for k, b in second.equations.items()},
        offset=joined(first.offset, second.offset, 0.0),
        trials=joined(first.trials, second.trials, 1.0),
        index=None,
        times=None,
        places=None,
        random=None,  # the effects reach these rows as an offset
    )
