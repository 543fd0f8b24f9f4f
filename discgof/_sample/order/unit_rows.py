"""Rough evidence on what y goes with in a panel, beyond the covariates, before any model is fitted.

Each measure is the z value of one more term in a linear regression of y on the covariates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._containers import matrices
from ..._types import Floats, Mask, Places
from ..sample import Sample

# These bound the work. Units are in an order like a random one, so the first are a fair part.
_MOST_ROWS, _MOST_COLUMNS = 20_000, 200
_LEAST_CLUSTERS = 30  # with fewer units, the variance of a sum is taken row by row
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Association:
    """Of y with one term: its z value, and their partial correlation."""

    z: float = 0.0
    correlation: float = 0.0


@dataclass(frozen=True)
class UnitRows:
    """Rows that are sorted by unit, with y on a scale on which it is roughly linear in X."""

    units: Places
    y: Floats
    X: Floats  # one column for each covariate, those of the sample's X first
    leaves: Mask  # whether the next period is missing, though the sample goes on

    @classmethod
    def of(cls, sample: Sample) -> "UnitRows":
        timeline, y = sample.timeline, sample.y
        if sample.trials is not None:
            y = y / sample.trials
        elif not sample.labels:
            y = np.log1p(y - min(0, y.min()))
        rows = slice(_MOST_ROWS)
        columns = [matrices.dense(matrices.take(sample.X[:_MOST_COLUMNS], rows))]
        columns.append(sample.side.values[:_MOST_COLUMNS, rows])
        if sample.offset is not None:
            columns.append(sample.offset[None, rows])
        X = np.concatenate(columns).T
        X = X - X[0]  # so that neither a column's origin nor its units matter
        X /= np.abs(X).max(axis=0, initial=np.finfo(float).tiny)
        has_next = np.append(timeline.steps[1:] == 1, False)
        leaves = ~has_next & (timeline.periods < timeline.periods.max())
        return cls(timeline.units[rows], y[rows], X, leaves[rows])

    def take(self, rows: Mask) -> "UnitRows":
        return UnitRows(self.units[rows], self.y[rows], self.X[rows], self.leaves[rows])

    @cached_property
    def is_first(self) -> Mask:
        return np.asarray(np.diff(self.units, prepend=-1) != 0)

    @property
    def is_last(self) -> Mask:
        return np.roll(self.is_first, -1)

    @cached_property
    def _starts(self) -> Places:
        return np.flatnonzero(self.is_first)

    @cached_property
    def sizes(self) -> Places:
        return np.diff(self._starts, append=len(self.y))

    def _means(self, values: Floats) -> Floats:
        return np.asarray((np.add.reduceat(values, self._starts).T / self.sizes).T)

    def _deviations(self, values: Floats) -> Floats:
        return values - np.repeat(self._means(values), self.sizes, axis=0)

    @cached_property
    def _basis(self) -> Floats:
        return _orthonormal(self._deviations(self.X))

    def _unexplained(self, values: Floats) -> Floats:
        """By the unit and the covariates."""
        return _less(self._deviations(values), self._basis)

    def leaving(self) -> float:
        """The z value for y being higher in the rows after which a unit leaves."""
        return self.within(self.leaves.astype(float)).z

    def within(self, term: Floats) -> Association:
        """With a term that varies within units."""
        return _association(self._unexplained(self.y), self._unexplained(term), self.units)

    def size_effect(self) -> float:
        """The z value for the mean of y being higher in units with more rows."""
        count = len(self.sizes)
        basis = _orthonormal(np.c_[np.ones(count), self._means(self.X)])
        y, size = _less(self._means(self.y), basis), _less(np.log(self.sizes), basis)
        return _association(y, size, np.arange(count)).z

    def drift(self) -> Association:
        """Whether y rises from row to row more often than it falls."""
        later = ~self.is_first[1:]
        basis = _orthonormal(np.diff(self.X, axis=0)[later])
        signs = np.sign(np.diff(self.y)[later])
        ones = np.ones(len(signs))
        return _association(_less(signs, basis), _less(ones, basis), self.units[1:][later])

    def likeness(self) -> float:
        """The z value for neighbours being more alike than any two rows of their unit."""
        left = self._unexplained(self.y)
        neighbours = np.where(self.is_first, 0, left * np.roll(left, 1))
        # Deviations add up to 0, so in a random order their neighbours' products add up to this.
        expected = -(left**2) / np.repeat(self.sizes, self.sizes)
        return _z(neighbours - expected, self.units)


def _orthonormal(columns: Floats) -> Floats:
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > _ROUNDING * values.max(initial=1)
    return np.asarray(columns @ (vectors[:, kept] / np.sqrt(values[kept])))


def _less(values: Floats, basis: Floats) -> Floats:
    return np.asarray(values - basis @ (values @ basis))


def _association(y: Floats, term: Floats, units: Places) -> Association:
    if min(y @ y, term @ term) < _ROUNDING * (1 + len(y)):
        return Association()
    return Association(_z(y * term, units), float(y @ term / np.sqrt((y @ y) * (term @ term))))


def _z(terms: Floats, units: Places) -> float:
    sums = np.bincount(units, terms)
    parts = sums if np.count_nonzero(np.abs(sums) > _ROUNDING) >= _LEAST_CLUSTERS else terms
    return float(terms.sum() / np.sqrt(parts @ parts + _ROUNDING))
