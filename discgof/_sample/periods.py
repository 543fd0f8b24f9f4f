"""The order of rows that units and periods imply."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._containers import matrices
from .._containers.time import Clock
from .._types import Floats, Matrix, Places
from .timeline import Timeline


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
