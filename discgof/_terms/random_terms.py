"""The groupings of the rows, and the random terms on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._containers import level_codes
from .._models.covariance import CONSTANT, TermShape
from .._storage import Stored
from .._types import Bins, Floats, Places


def label_parts(parts: Iterable[object]) -> tuple[str, ...]:
    """Those of a level of ``a:b``. A missing value may have made floats of whole numbers."""
    return tuple(str(int(p) if isinstance(p, float) and p.is_integer() else p) for p in parts)


@dataclass(frozen=True, eq=False)
class Grouping(Stored):
    """Each row's level. The labels of an interaction such as ``a:b`` are a MultiIndex."""

    name: str
    codes: Bins  # places among the labels, some of which may not occur; -1 where missing
    labels: "pd.Index[Any]"

    @classmethod
    def crossing(cls, parts: "Sequence[Grouping]") -> "Grouping":
        """The combinations of levels that occur."""
        if len(parts) == 1:
            return parts[0]
        complete = np.all([part.codes >= 0 for part in parts], axis=0)
        joint = np.zeros(np.count_nonzero(complete), np.int64)
        for part in parts:
            joint = pd.factorize(joint * len(part.labels) + part.codes[complete])[0]
        codes = np.full(len(complete), -1, np.int32)
        codes[complete] = joint
        firsts = np.flatnonzero(complete)[np.unique(joint, return_index=True)[1]]
        labels = pd.MultiIndex.from_arrays([part.labels[part.codes[firsts]] for part in parts])
        return cls(":".join(part.name for part in parts), codes, labels)

    @property
    def n_levels(self) -> int:
        return int(np.count_nonzero(np.bincount(self.codes)))

    def take(self, rows: Places | slice) -> "Grouping":
        return replace(self, codes=self.codes[rows])

    def compact(self) -> "Grouping":
        """With only the levels that occur, in the order in which they first do."""
        codes, kept = pd.factorize(self.codes)
        return Grouping(self.name, codes.astype(np.int32), self.labels[kept])

    def is_within(self, other: "Grouping") -> bool:
        """Whether each of its levels meets only one of the other's."""
        known = (self.codes >= 0) & (other.codes >= 0)
        outer, inner = np.zeros(len(self.labels), np.int32), self.codes[known]
        outer[inner] = other.codes[known]
        return bool(np.array_equal(outer[inner], other.codes[known]))

    def is_same(self, other: "Grouping") -> bool:
        """Whether it divides the rows in the same way."""
        return self.is_within(other) and other.is_within(self)

    def places_of(self, cells: "pd.Series[Any]") -> Floats:
        """As `level_codes`. Those of an interaction are tuples."""
        if not isinstance(self.labels, pd.MultiIndex):
            return level_codes(cells, list(self.labels))
        places: dict[object, int] = {name: k for k, name in enumerate(self.level_names())}
        places |= {label_parts(level): k for k, level in enumerate(self.labels)}
        codes, distinct = pd.factorize(cells)
        keys = (label_parts(cell) if isinstance(cell, tuple) else cell for cell in distinct)
        return np.array([*(places.get(key, -1) for key in keys), np.nan])[codes]

    def level_names(self) -> list[Any]:
        if isinstance(self.labels, pd.MultiIndex):
            return [":".join(label_parts(level)) for level in self.labels]
        return list(self.labels)


@dataclass(frozen=True, eq=False)
class RandomTerm(Stored):
    """Correlated effects for each level of a grouping: perhaps an intercept, and any slopes."""

    grouping: Grouping
    intercept: bool = True
    slopes: tuple[str, ...] = ()
    values: Floats | None = None  # one row for each slope

    def __post_init__(self) -> None:
        if CONSTANT in self.slopes:
            raise ValueError(
                f"a random slope is on the column {CONSTANT!r}, which is the name of the "
                "intercept; rename that column"
            )

    @property
    def shape(self) -> TermShape:
        columns = (CONSTANT, *self.slopes) if self.intercept else self.slopes
        return TermShape(self.grouping.name, columns)

    @property
    def design(self) -> Floats:
        """One row for each of its columns."""
        rows = [np.ones((1, len(self.grouping.codes)))] if self.intercept else []
        return np.vstack(rows if self.values is None else [*rows, self.values])

    def take(self, rows: Places | slice) -> "RandomTerm":
        values = None if self.values is None else self.values[:, rows]
        return replace(self, grouping=self.grouping.take(rows), values=values)

    def with_slopes(self, names: Sequence[str], values: Floats) -> "RandomTerm":
        """With these besides its own."""
        if self.values is not None:
            values = np.vstack([self.values, values])
        return replace(self, slopes=(*self.slopes, *names), values=values)


@dataclass(frozen=True, eq=False)
class RandomPart(Stored):
    """The terms that a model with random effects has on these rows. Other models ignore them."""

    terms: tuple[RandomTerm, ...]
    # Whether it is one intercept on the units of the timeline, and is integrated out exactly.
    exact: bool = False
    other_units: Grouping | None = None  # unless they are the levels of the first term

    @classmethod
    def on(cls, terms: Sequence[RandomTerm], units: Grouping) -> "RandomPart":
        first = terms[0]
        one_intercept = len(terms) == 1 and not first.slopes
        exact = one_intercept and first.grouping.is_same(units)
        return cls(tuple(terms), exact, None if first.grouping is units else units)

    @property
    def units(self) -> Grouping:
        """Those of the timeline, with their labels."""
        return self.other_units or self.terms[0].grouping

    @property
    def shapes(self) -> tuple[TermShape, ...]:
        return tuple(term.shape for term in self.terms)

    @property
    def groupings(self) -> list[Grouping]:
        """Each once, though it may have several terms."""
        return list({term.grouping.name: term.grouping for term in self.terms}.values())

    def take(self, rows: Places | slice) -> "RandomPart":
        units = self.other_units and self.other_units.take(rows)
        return RandomPart(tuple(term.take(rows) for term in self.terms), self.exact, units)
