"""A sample's own variables as a table, and what can be recognised in them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._containers import Variable, matrices
from .._containers.time import read_dates
from .._terms import Column, Home, Table, Terms, with_curves, with_factors, with_waves
from .._types import Floats, Places
from .sample import Sample


class OwnTable(Table):
    """All the caller's rows. What only the sample knows is missing in the others."""

    def __init__(
        self,
        sample: Sample,
        terms: Terms | None = None,
        moved: Mapping[Column, Variable] | None = None,
    ) -> None:
        """`terms` may define further columns. `moved` has other values for some variables."""
        super().__init__(terms or sample.terms)
        self.sample, self._moved = sample, moved or {}

    @cached_property
    def fitted(self) -> Table:
        return OwnTable(self.sample, self.terms) if self._moved else self

    @property
    def used(self) -> Places:
        return self.sample.positions

    def given(self, column: Column) -> Variable | None:
        if column in self._moved:
            return self._moved[column]
        if self._moved and self._moved.keys() & self.terms.reads(column):
            return None
        equation = self.sample.equations.get(column.home)
        if column in self.terms.variables or not equation or column.name not in equation.sources:
            return super().given(column)
        values = matrices.row(equation.values, equation.sources.index(column.name))
        return self.terms.kept(column.name, values, self.sample.positions)

    def _everywhere(self, values: Any) -> Any:
        result = np.full(self.length, "NaT" if values.dtype.kind == "M" else np.nan, values.dtype)
        result[self.sample.positions] = values
        return result

    @cached_property
    def periods(self) -> Floats:
        return np.asarray(self._everywhere(self.sample.timeline.periods.astype(float)))

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        dates = self.sample.timeline.dates
        if dates is None:
            clock = read_dates(self.sample.row_labels)
            assert clock is not None
            dates = clock.dates
        return pd.DatetimeIndex(self._everywhere(dates))

    @cached_property
    def units(self) -> Places:
        units = self._everywhere(self.sample.timeline.units.astype(float))
        return np.asarray(np.nan_to_num(units, nan=-1), np.intp)

    @cached_property
    def offset(self) -> Floats:
        return np.asarray(self._everywhere(self.sample.offset))


def recognised(sample: Sample) -> Sample:
    """With the products, curves and factors that its plain columns hold."""
    terms = sample.terms
    if terms.is_recognised:
        return sample
    for home, equation in sample.equations.items():
        keys = {name: Column(name, home) for name in equation.sources}
        if home in terms.stated:
            plain = (term for term in terms.stated[home] if term.home is Home.DATA)
            keys = {term.label: term.keys[0] for term in plain if term.label in keys}
        if len(keys) > 1:
            X = equation.keeping([i for i, name in enumerate(equation.sources) if name in keys])
            found = [keys[name] for name in X.sources], X.values, sample.positions
            terms = with_factors(with_curves(with_waves(terms, *found), *found), *found)
    return replace(sample, terms=replace(terms, is_recognised=True))
