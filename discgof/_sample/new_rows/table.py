"""New rows as a table of the fit's variables. What they lack is computed, if the terms say how."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._containers import Variable, level_codes, name_rows
from ..._containers.time import as_dates
from ..._notes import Notes, quoted
from ..._terms import Column, Factor, Home, Labels, Table
from ..._terms.formulas import RowOrder
from ..._types import Floats, Places
from ..formula import named_column
from ..own_rows import OwnTable
from ..sample import Sample
from .places import following_periods, periods_in, steps_in_index, units_of


class NewTable(Table):
    """`tables` are the caller's, and `places` has `groups` and `time` if they were given."""

    def __init__(
        self,
        sample: Sample,
        tables: dict[Home, pd.DataFrame],
        index: "pd.Index[Any]",
        places: dict[str, "pd.Series[Any]"],
        notes: Notes,
    ) -> None:
        super().__init__(sample.terms)
        self._sample, self._tables, self._index, self._places = sample, tables, index, places
        self._notes, self.length, self._read = notes, len(index), dict[Column, Variable]()
        self.offsets: list[Floats] = []

    @cached_property
    def fitted(self) -> Table:
        return OwnTable(self._sample)

    @property
    def index(self) -> "pd.Index[Any]":
        return self._index

    def _home_of(self, column: Column) -> Home:
        """A candidate that a repair took is looked for beside the model's other covariates."""
        main = Home.DATA if Home.DATA in self._tables else Home.MEAN
        return main if column.home in (Home.CANDIDATES, Home.DATA) else column.home

    def given(self, column: Column) -> Variable | None:
        home = self._home_of(column)
        table = self._tables.get(home)
        if table is None or not (column.name in table or column.name in self._levels(home)):
            return None
        if column not in self._read:
            if home is not Home.DATA and list(table.columns).count(column.name) > 1:
                raise ValueError(f"{home} has several columns named {column.name!r}")
            cells = named_column(table, column.name, "the formula")
            old = self.terms.variables.get(column) or Variable(column.name, np.zeros(0))
            is_labels = isinstance(getattr(self.terms.defined.get(column), "expression", 0), Labels)
            new = Variable.read(column.name, cells) if is_labels else old.like(cells, home)
            self._read[column] = self._filled(column, new)
        return self._read[column]

    def _filled(self, column: Column, new: Variable) -> Variable:
        """A candidate's missing values count as they did in the fit, also in its copy in X."""
        key = Column(column.name, Home.CANDIDATES)
        old = self.terms.variables.get(key)
        if old is None or old.stand_in is None or self.terms.reads(column) != [key]:
            return new
        if old.levels is not None:
            new = old.like(pd.Series(new.cells(True)), column.home)
        return new.filled(old.stand_in)

    def _levels(self, home: Home) -> list[Any]:
        return list(self._index.names) if home is Home.DATA else []

    def lacking(self, column: Column) -> Exception:
        home, name = self._home_of(column), repr(column.name)
        if column.home is Home.NONE:
            term = next(t for t in self.terms.defined.values() if column in t.expression.reads)
            home, name = self._home_of(term.keys[0]), f"or columns {quoted(term.columns)}"
        if home not in self._tables:
            return TypeError(f"the fit has {home}; pass {home} for the new rows, with {name}")
        message = f"{home} lacks the column {name}; it has {quoted(list(self._tables[home]))}"
        if not self.terms.defined and column.name.partition("[T.")[0] in self._tables[home]:
            message += (
                ". This fit was stored by an earlier release, which did not keep the levels of a "
                "factor: fit it again, or pass the dummies under the names that params has"
            )
        return ValueError(message)

    @cached_property
    def order(self) -> RowOrder | None:
        """For the lags in the formula, which look back within the new rows."""
        timeline, places = self._sample.timeline, self._places
        if super().order is None:
            return None
        if timeline.grouped and "groups" not in places:
            raise TypeError("the formula has lags within units; pass groups= for the new rows")
        if timeline.timed and "time" not in places:
            raise TypeError("the formula has lags in time; pass time= for the new rows")
        units = None
        if "groups" in places:
            units = np.where(places["groups"].isna(), np.nan, pd.factorize(places["groups"])[0])
        return RowOrder.of(units, self.periods if timeline.timed else None, self.length)

    @cached_property
    def positions(self) -> Places:
        """The fit's own rows are known by their labels, if their values agree too."""
        sample, unknown = self._sample, np.full(self.length, -1)
        labels, first = sample.row_labels, ~sample.row_labels.duplicated()
        if not sample.weighted and not first.all():
            return unknown
        found = labels[first].get_indexer(self._index)
        places = np.where(found < 0, -1, sample.positions[first][found])
        keys = {
            key for term in sample.terms_of() for own in term.keys for key in self.terms.reads(own)
        }
        pairs = [(self.fitted.given(key), self.given(key)) for key in keys]
        same = [
            np.asarray(old.cells(), object)[places] == np.asarray(new.cells(), object)
            for old, new in pairs
            if old is not None and new is not None
        ]
        if self._index.equals(pd.RangeIndex(self.length)) and not same:
            return places if self.length == self.terms.length else unknown
        is_own = (places >= 0) & np.all([np.ones(self.length, bool), *same], axis=0)
        return places if np.array_equal(is_own, places >= 0) else unknown

    @cached_property
    def periods(self) -> Floats:
        sample, timeline = self._sample, self._sample.timeline
        if "time" in self._places and timeline.timed:
            time = self._places["time"]
            periods, present = np.full(self.length, np.nan), time.notna().to_numpy()
            periods[present] = periods_in(timeline, time[present])
            return periods
        if timeline.timed:
            raise TypeError("the fit has a term in time; pass time= for the new rows")
        if (steps := steps_in_index(sample, self._index)) is not None:
            return np.asarray(timeline.periods[-1] + steps, float)
        if (self.positions >= 0).any() and not timeline.grouped:
            shifts = np.unique(
                np.flatnonzero(self.positions >= 0) - self.positions[self.positions >= 0]
            )
            if len(shifts) == 1:  # they run on beyond the fit's, or through rows that it dropped
                return np.arange(self.length, dtype=float) - float(shifts[0])
        if (self.positions >= 0).any():
            return np.where(self.positions < 0, np.nan, self.fitted.periods[self.positions])
        if not self._index.equals(
            pd.RangeIndex(self.terms.length, self.terms.length + self.length)
        ):
            self._notes.warn(
                "The fit has a term in time, and nothing dates the new rows. They were taken to "
                "follow the fit's last period, in their order. For other periods, fit with time=."
            )
        return following_periods(timeline, self.units).astype(float)

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        if self._sample.timeline.dates is None:
            dates = as_dates(pd.Series(self._index))
            if dates is None:
                raise ValueError(
                    "the fit has a season by the dates of its index; give the new rows one"
                )
            return pd.DatetimeIndex(dates.local)
        if "time" not in self._places:
            raise TypeError("the fit has a term in time; pass time= for the new rows")
        if (dates := as_dates(self._places["time"])) is None:
            raise ValueError("time must hold dates, as it did in the fit")
        return pd.DatetimeIndex(dates.local)

    @cached_property
    def units(self) -> Places:
        if not self._sample.timeline.grouped:
            return np.zeros(self.length, np.intp)
        if "groups" not in self._places:
            raise TypeError("the fit has a term that rests on the units; pass groups=")
        return units_of(self._places["groups"], self._sample)

    @cached_property
    def offset(self) -> Floats:
        if not self.offsets:
            raise TypeError("the fit has an offset or an exposure; pass it for the new rows too")
        return np.asarray(np.sum(self.offsets, axis=0))

    def warn_of_lost_levels(self, home: Home) -> None:
        sources = set(self._sample.equations[home].sources)
        for term in self._sample.terms_of(home):
            factor = term.expression
            if not isinstance(factor, Factor) or self.given(factor.of) is None:
                continue
            lost = [
                k
                for k, name in zip(factor.levels[1:], term.columns, strict=True)
                if name not in sources
            ]
            codes = level_codes(factor.cells(self), lost) if lost else np.zeros(0)
            if used := [lost[int(k)] for k in np.unique(codes[codes >= 0])]:
                self._notes.warn(
                    f"The fit dropped the dummies of {quoted(used)} in {term.label!r} as "
                    "redundant, so they add nothing to a prediction."
                )

    def warn_beyond_smooths(self) -> None:
        for smooth in self.terms.smooths:
            if (beyond := smooth.beyond(self)).any():
                seen = " and ".join(f"{low:.6g} to {high:.6g}" for low, high in smooth.ranges)
                self._notes.warn(
                    f"{smooth.stated.name} was fitted from {seen}, and is extended beyond that for "
                    f"{name_rows(self._index, beyond)}. It goes on "
                    f"{'as a line' if len(smooth.ranges) == 1 else 'nearly as a plane'}, for "
                    "which the data give no evidence."
                )
