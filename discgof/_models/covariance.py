"""The parameters of random terms: their names, and the factor L that the core has in their place.

A term with k columns has k standard deviations, and then the correlations of its pairs of columns.
The core has the lower triangle of L, by columns, where L L' is the covariance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._notes import quoted
from .._types import Floats, Places

CONSTANT = "const"
# Correlations copied from a report may be this far from a possible matrix.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class TermShape:
    """A random term by its names: what it is grouped by, and its columns."""

    grouping: str
    columns: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        sigmas = [
            f"sigma[{self.grouping}]" if column == CONSTANT else f"sigma[{column}|{self.grouping}]"
            for column in self.columns
        ]
        return sigmas + [f"corr[{a},{b}|{self.grouping}]" for a, b in combinations(self.columns, 2)]

    def __str__(self) -> str:
        slopes = [column for column in self.columns if column != CONSTANT]
        constant = "1" if CONSTANT in self.columns else "0"
        return f"({' + '.join([constant, *slopes])} | {self.grouping})"


def parameter_names(terms: Sequence[TermShape]) -> list[str]:
    """One intercept is plain ``sigma``. It may go without a term."""
    if not terms or [term.columns for term in terms] == [(CONSTANT,)]:
        return ["sigma"]
    return [name for term in terms for name in term.names]


def spans(terms: Sequence[TermShape], start: int = 0) -> Iterator[slice]:
    """The places of each term's parameters."""
    for term in terms:
        yield slice(start, start := start + len(term.names))


def entries_of(size: int) -> Places:
    """The row and column of each entry of L."""
    columns, rows = np.triu_indices(size)
    return np.column_stack([rows, columns])


def as_factor(entries: Floats, size: int) -> Floats:
    factor = np.zeros((size, size))
    factor[tuple(entries_of(size).T)] = entries
    return factor


def from_factor(entries: Floats, transform: Floats) -> tuple[Floats, Floats]:
    """The parameters of the covariance T L L' T', and their derivatives in the entries of L.

    A correlation with an effect that does not vary is given as 0.
    """
    size = len(transform)
    root, pairs = transform @ as_factor(entries, size), np.triu_indices(size, 1)
    sigmas = np.hypot.reduce(root, axis=1, initial=0)
    lengths = np.where(sigmas > 0, sigmas, np.inf)[:, None]
    directions = root / lengths
    jacobian = np.zeros((len(entries), len(entries)))
    for e, unit in enumerate(np.eye(len(entries))):
        change = transform @ as_factor(unit, size)
        growth = np.sum(change * directions, axis=1)
        turn = (change - growth[:, None] * directions) / lengths @ directions.T
        jacobian[:, e] = np.r_[growth, (turn + turn.T)[pairs]]
    correlations = (directions @ directions.T)[pairs].clip(-1, 1)
    return np.r_[sigmas, correlations], jacobian


def as_matrix(params: Floats, size: int) -> Floats:
    """The covariance that a term's parameters stand for."""
    upper = np.zeros((size, size))
    upper[np.triu_indices(size, 1)] = params[size:]
    return np.asarray((np.eye(size) + upper + upper.T) * np.outer(params[:size], params[:size]))


def to_factor(params: Floats, term: TermShape) -> Floats:
    """The entries of L for a term's parameters, which may be on a boundary."""
    size = len(term.columns)
    sigmas, correlations = params[:size], np.eye(size)
    correlations[np.triu_indices(size, 1)] = params[size:]
    if np.any(sigmas < 0):
        raise ValueError(f"{quoted(term.names[:size])} in params must not be negative")
    values, vectors = np.linalg.eigh(correlations, "U")
    if values[0] < -_ROUNDING:
        raise ValueError(
            f"{quoted(term.names[size:])} in params must be between -1 and 1, and possible together"
        )
    upper = np.linalg.qr((vectors * np.sqrt(values.clip(0))).T).R
    factor = sigmas[:, None] * upper.T * np.where(upper.diagonal() < 0, -1, 1)
    return np.asarray(factor[tuple(entries_of(size).T)])


def ranges(terms: Sequence[TermShape]) -> list[tuple[float, float]]:
    """Of each of `parameter_names`: a term has its standard deviations, then its correlations."""
    if not terms:
        return [(0.0, np.inf)]
    return [
        (0.0, np.inf) if place < len(term.columns) else (-1.0, 1.0)
        for term in terms
        for place in range(len(term.names))
    ]
