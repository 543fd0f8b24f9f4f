"""Units and periods: which rows follow which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jobs import memory
from .._storage import Stored
from .._types import IncompletePairs, Mask, Pairs, Places

# A recursion forgets the past long before it has crossed a gap of this many periods.
_LONGEST_GAP = 1000


@dataclass(frozen=True, eq=False)
class Timeline(Stored):
    """Of rows that are sorted by unit, and by period within each."""

    starts: Places  # the first row of each unit, and then the number of rows
    periods: Places
    grouped: bool = False  # whether the caller gave groups
    timed: bool = False  # and time
    step: str = ""  # of dates, such as "month"
    dates: NDArray[Any] | None = None  # as datetime64, on the local clock

    @classmethod
    def unbroken(cls, n: int) -> "Timeline":
        return cls(np.array([0, n]), np.arange(n))

    @property
    def n(self) -> int:
        return len(self.periods)

    @property
    def n_units(self) -> int:
        return len(self.starts) - 1

    @property
    def is_unbroken(self) -> bool:
        return self.n_units == 1 and bool(self.periods[-1] - self.periods[0] == self.n - 1)

    @property
    def is_balanced(self) -> bool:
        """Whether there are several units, all with the same periods."""
        if self.n_units == 1 or np.ptp(np.diff(self.starts)) > 0:
            return False
        table = self.periods.reshape(self.n_units, -1)
        return bool(np.all(table == table[0]))

    @property
    def units(self) -> Places:
        return np.repeat(np.arange(self.n_units), np.diff(self.starts))

    @cached_property
    def steps(self) -> Places:
        """The periods since the row before; 0 in a unit's first row."""
        steps = np.diff(self.periods, prepend=0)
        steps[self.starts[:-1]] = 0
        return steps

    def slots(self, longest: int) -> Places:
        """Places on one line, on which lags up to `longest` pair the rows that they should."""
        return np.cumsum(np.where(self.steps == 0, longest + 1, self.steps.clip(max=longest + 1)))

    def calendar(self, longest: int) -> tuple[Places, Places]:
        """The periods and starts that a recursion with lags up to `longest` runs on."""
        return np.cumsum(self.steps.clip(max=_LONGEST_GAP + longest)), self.starts

    def earlier(self, lag: int) -> Places:
        """Each row's partner this many periods before, or -1."""
        slots = self.slots(lag)
        found = np.searchsorted(slots, slots - lag)
        return np.where(slots[found] == slots - lag, found, -1)

    def pairs(self, lag: int) -> Pairs:
        if self.is_unbroken:
            return lag
        before = self.earlier(lag)
        now = np.flatnonzero(before >= 0)
        rows = np.array([now, before[now]], np.int32)
        could = self.periods <= self.periods.max() - lag
        if len(now) in (0, could.sum()) or self.is_balanced:
            return rows
        surplus = np.where(could, -len(now) / could.sum(), 0.0)
        surplus[before[now]] += 1
        return IncompletePairs(rows, surplus)

    def count_pairs(self, lag: int) -> int:
        return max(0, self.n - lag) if self.is_unbroken else int(np.sum(self.earlier(lag) >= 0))

    def take(self, rows: Places | slice) -> "Timeline":
        """These rows, which are in order. A unit with none of them is gone."""
        periods = self.periods[rows]
        edges = 1 + np.flatnonzero(np.diff(self.units[rows]) if self.n_units > 1 else [])
        starts = np.concatenate([[0], edges, [len(periods)]]).astype(np.intp)
        dates = None if self.dates is None else self.dates[rows]
        return replace(self, starts=starts, periods=periods, dates=dates)


@dataclass(frozen=True)
class Rows:
    """The rows in the likelihood, and the series that the core sees.

    That series has `lead` starting values first, and then the response.
    """

    used: Places | slice
    order: Places | slice  # the row at each place of the series
    lead: int = 0
    table: Places | None = None

    @property
    def sources(self) -> Places:
        """For each lag and each used row, its place in the series."""
        assert self.table is not None
        return self.table

    @classmethod
    def of(cls, timeline: Timeline, lags: Sequence[int], also: Sequence[int] = ()) -> "Rows":
        """A row that lacks one of the lags, or of those in `also`, is a starting value."""
        if not (lags or also):
            return cls(slice(None), slice(None))
        _require_room(timeline, len(lags) + len(also))
        if timeline.is_unbroken:
            lead = min(max((*lags, *also)), timeline.n)
            table = np.arange(lead, timeline.n) - np.array(lags, np.intp)[:, None]
            used = slice(lead, None)
            return cls(used, slice(None), lead, table) if lags else cls(used, used)
        earlier = np.array([timeline.earlier(lag) for lag in (*lags, *also)])
        complete: Mask = np.asarray(np.all(earlier >= 0, axis=0))
        rows = np.flatnonzero(complete)
        if not lags:
            return cls(rows, rows)
        order = np.concatenate([np.flatnonzero(~complete), rows])
        table = np.argsort(order)[earlier[: len(lags), rows]]
        return cls(rows, order, timeline.n - len(rows), table)

    @classmethod
    def all_drawn(cls, timeline: Timeline, lags: Sequence[int]) -> "Rows":
        """Every row is used, and one made-up starting value stands for any absent lag."""
        _require_room(timeline, len(lags))
        table = 1 + np.array([timeline.earlier(lag) for lag in lags])
        return cls(slice(None), np.arange(-1, timeline.n), 1, table)


def _require_room(timeline: Timeline, lags: int) -> None:
    memory.require(3.0 * lags * timeline.n, f"{lags:,} lags of y", "use fewer rows or lags")
