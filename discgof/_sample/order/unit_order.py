"""Whether the order of the rows within units depends on y, and an order that does not.

A unit that leaves after certain outcomes has a last row unlike its others, and that order is the
right one. Two things tell such dropout from sorting: the other rows are still exchangeable, and
the number of rows goes with y.
"""

import zlib
from dataclasses import replace

import numpy as np

from ..._types import Mask, Places
from ..sample import Sample
from ..timeline import Timeline
from .sorting import rate_of, runs_one_way
from .unit_rows import UnitRows

# Rows are survival rows if this share of the events end their unit.
_ENDING = 0.9
# No second event in any unit is no chance if about this many units should have one.
_EXPECTED_REPEATS = 7
# The few signs of order together pass this z value in about one true model in 1,000.
_CLEAR = 3.5
# Units of uneven size are often short, and hide their sorting. A needless shuffle costs them
# little, unless they left because of their y.
_LIKELY, _LIKELY_BESIDE_DROPOUT = 2.0, 2.5
_SOME = 1.5  # a z value that is evidence only beside another
_LEAST_DRIFT = 0.1  # a correlation: below it, a slight trend explains the drift as well


def is_sorted(sample: Sample) -> bool:
    """Whether, within units, y or its rate all but never falls, or all but never rises."""
    within, rate = sample.timeline.steps[1:] > 0, rate_of(sample)
    by_rate = rate is not None and runs_one_way(np.diff(rate)[within])
    return by_rate or runs_one_way(np.diff(sample.y)[within])


def stops_at_event(sample: Sample) -> bool:
    """Whether these are survival rows: y keeps one value until the event that ends its unit."""
    if not sizes_differ(sample.timeline):
        return False
    events = _events(sample)
    ending = events[sample.timeline.starts[1:] - 1].sum()
    return bool(ending > 0 and ending >= _ENDING * events.sum())


def has_misplaced_events(sample: Sample) -> bool:
    """Whether these are survival rows out of order: no unit has two events, though many should."""
    if not sizes_differ(sample.timeline) or stops_at_event(sample):
        return False
    events, starts = _events(sample), sample.timeline.starts
    if np.add.reduceat(events.astype(np.intp), starts[:-1]).max() > 1:
        return False
    rate, sizes = events.mean(), np.diff(starts)
    at_most_one = (1 - rate) ** (sizes - 1) * (1 + (sizes - 1) * rate)
    return bool(np.sum(1 - at_most_one) >= _EXPECTED_REPEATS)


def are_matched_sets(sample: Sample) -> bool:
    """Whether y adds up to 1 in every unit: a case and its controls."""
    cases = np.add.reduceat(sample.y, sample.timeline.starts[:-1])
    return bool(np.all(cases == 1))


def sizes_differ(timeline: Timeline) -> bool:
    return bool(np.ptp(np.diff(timeline.starts)) > 0)


def _events(sample: Sample) -> Mask:
    """The rows whose y is not the usual value, which most rows of survival data have."""
    before_last = sample.y[:-1][sample.timeline.steps[1:] > 0]
    return np.asarray(sample.y != np.quantile(before_last, 0.5, method="lower"))


def _suggests_dropout(rows: UnitRows) -> bool:
    """Leaving after a high y makes the units with a high y short."""
    direction = -np.sign(rows.within(rows.is_last.astype(float)).z)
    return bool(direction * rows.size_effect() > _SOME)


def _exchangeable_rows(sample: Sample, allow_dropout: bool) -> UnitRows | None:
    """The rows whose order says nothing of y under the model, if any unit has two."""
    rows = UnitRows.of(sample)
    if allow_dropout and sizes_differ(sample.timeline) and _suggests_dropout(rows):
        rows = rows.take(~rows.is_last)
    return None if rows.is_first.all() else rows


def drifts(sample: Sample, allow_dropout: bool = True) -> bool:
    """Whether y moves one way along the rows, beyond X, as if sorted in blocks."""
    if (rows := _exchangeable_rows(sample, allow_dropout)) is None:
        return False
    drift = rows.drift()
    return abs(drift.z) > _CLEAR and abs(drift.correlation) > _LEAST_DRIFT


def depends_on_y(sample: Sample) -> bool:
    """Whether there is a clear sign that the order does.

    Sorting leaves a drift from row to row, though the slope along a unit may show it better. A
    case with a fixed place among its controls makes neighbours unlike. Like neighbours, or a slope
    with no drift, are rather faults of the model, such as clusters within the units.
    """
    if (rows := _exchangeable_rows(sample, allow_dropout=True)) is None:
        return False
    return max(_trend(rows), -rows.likeness()) > _CLEAR


def is_ordered_by_y(sample: Sample) -> bool:
    """Whether sorting, and not time, has put each unit's last row there."""
    if sample.timeline.timed or stops_at_event(sample):
        return False
    return is_sorted(sample) or depends_on_y(sample)


def may_depend_on_y(sample: Sample) -> bool:
    """Whether, in units of uneven size, there is enough of a sign to shuffle as a precaution."""
    if not sizes_differ(sample.timeline):
        return False
    if (rows := _exchangeable_rows(sample, allow_dropout=True)) is None:
        return False
    bar = _LIKELY_BESIDE_DROPOUT if _suggests_dropout(UnitRows.of(sample)) else _LIKELY
    return _trend(rows) > bar


def _trend(rows: UnitRows) -> float:
    """The larger z value of the drift and, if that agrees, of the slope."""
    drift, slope = rows.drift().z, rows.within(np.arange(float(len(rows.y)))).z
    return max(abs(drift), abs(slope) if np.sign(slope) * drift >= _SOME else 0)


def shuffled(sample: Sample) -> Sample:
    """In a random order, seeded by the data so that a fit does not depend on `rng`.

    One seed for all would put the cases of all sorted samples of one shape in the same places, and
    so give them much the same p-value.
    """
    rises = np.sum(np.diff(UnitRows.of(sample).X, axis=0) > 0, axis=1)
    seed = [zlib.crc32(values.astype("<i8").tobytes()) for values in (sample.y, rises)]
    return _ordered_by(sample, np.random.default_rng(seed).permutation(sample.n))


def with_events_last(sample: Sample) -> Sample:
    return _ordered_by(sample, _events(sample))


def _ordered_by(sample: Sample, keys: Places | Mask) -> Sample:
    starts, units = sample.timeline.starts, sample.timeline.units
    timeline = Timeline(starts, np.arange(sample.n) - starts[units], grouped=True)
    return replace(sample.take(np.lexsort((keys, units)), timeline), disorder="")
