"""The covariates as the core sees them: independent, centred and orthonormal where allowed."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._containers import matrices
from .._core.kernels import matrix
from .._models.base import Scaling
from .._models.layout import Block, Conversion
from .._types import Floats, Matrix, Places

# A column is redundant if the columns before it leave less than this share of its spread. The
# value clears the rounding of float32 data. Sparse columns are judged by their squares.
_REDUNDANT, _REDUNDANT_SQUARE = 3e-7, 1e-10
_BLOCK = 8192


@dataclass(frozen=True)
class Style:
    """What a model allows to be done to its covariates."""

    scaling: Scaling
    constant: bool
    sparse: bool = False
    starts: Places | None = None  # of the units
    typical_y: float = 1.0
    levelled: bool = False


@dataclass(frozen=True)
class Design:
    """The users' coefficients on the dense columns are `transform @ theta`.

    Without a constant, the index leaves out `centre @ coefficients`.
    """

    rows: Floats  # padded; the constant, if any, comes first
    transform: Floats
    centre: Floats
    kept: list[int]  # which of the given covariates are in it
    distance: float = 0.0  # of the farthest unshifted covariate from 0, in standard deviations
    thin: list[int] = field(default_factory=list)  # the sparse ones' places among the kept
    sparse: Matrix = None  # with one column for each of those, divided by its unit
    units: Floats | None = None
    apart: int = 0  # the first few share no observation

    def undo(self, change: Conversion) -> None:
        change.mix(change.layout.span(Block.CONSTANT, Block.COLUMNS), self.transform)
        if self.units is not None:
            change.scale(change.layout.at[Block.SPARSE], 1 / self.units)

    def take(self, chosen: Places) -> "Design":
        rows = matrix(len(self.rows), len(chosen))
        rows[:, : len(chosen)] = self.rows[:, chosen]
        return replace(self, rows=rows, sparse=None if self.sparse is None else self.sparse[chosen])


class Designs(NamedTuple):
    """Those of a model's three equations: for X, for Z and for the dispersion."""

    main: Design
    side: Design
    dispersion: Design

    def sharing(self) -> "Designs":
        """With one array for X and Z if they are equal, which halves what a pass has to read."""
        if not np.array_equal(self.side.rows, self.main.rows):
            return self
        return self._replace(side=replace(self.side, rows=self.main.rows))


def plain_design(X: Matrix, style: Style) -> Design:
    """The covariates as they are, for parameters that are not estimated."""
    thin = _thin(X, style)
    values = matrices.dense(X[np.delete(np.arange(X.shape[0]), thin)] if thin else X)
    constant, (p, n) = style.constant, values.shape
    rows, transform = matrix(constant + p, n), np.eye(constant + p)
    rows[:constant, :n] = 1
    rows[constant:, :n] = values
    if style.scaling is Scaling.FROM_FIRST:
        rows[1:, :n] -= values[:, :1]
        transform[0, 1:] = -values[:, 0]
    design = Design(rows, transform, np.zeros(len(rows)), list(range(X.shape[0])))
    return _with_sparse(design, X[thin], thin, np.ones(len(thin))) if thin else design


def fitting_design(X: Matrix, style: Style) -> Design:
    if X.shape[0] == 0 and style.scaling is not Scaling.POSITIVE:
        return plain_design(X, style)
    if not (thin := _thin(X, style)):
        return _dense_design(matrices.dense(X), style)
    thick = np.delete(np.arange(X.shape[0]), thin)
    design = _dense_design(matrices.dense(X[thick]), style)
    thick, sparse = thick[design.kept], X[thin]
    units = matrices.largest(sparse).clip(1e-300)
    sparse.data /= np.repeat(units, np.diff(sparse.indptr))

    n, dense = X.shape[1], design.rows[style.constant :, : X.shape[1]]
    across = sparse @ dense.T
    gram = np.block([[n * np.eye(len(thick)), across.T], [across, (sparse @ sparse.T).toarray()]])
    if style.scaling is Scaling.CENTRED:
        sums = np.r_[np.zeros(len(thick)), np.ravel(sparse.sum(axis=1))]
        gram -= np.outer(sums, sums / n)
    given = np.r_[thick, thin]
    order = np.argsort(given)
    kept = given[order][_independent_by_gram(gram[order][:, order])].tolist()
    if not np.isin(thick, kept).all():
        design = _dense_design(matrices.dense(X[thick[np.isin(thick, kept)]]), style)
    stays = np.flatnonzero(np.isin(thin, kept))
    places = np.searchsorted(kept, np.array(thin)[stays]).tolist()
    design = replace(design, kept=kept)
    return _with_sparse(design, sparse[stays], places, units[stays]) if places else design


def _thin(X: Matrix, style: Style) -> list[int]:
    if not (style.sparse and matrices.is_sparse(X)):
        return []
    return [int(i) for i in np.flatnonzero(matrices.thin_rows(X))]


def _with_sparse(design: Design, sparse: Matrix, places: list[int], units: Floats) -> Design:
    """The largest factor goes first, since its block of the information is diagonal."""
    first, end = max(matrices.exclusive_runs(sparse), key=lambda run: run[1] - run[0])
    order = np.r_[first:end, :first, end : len(places)]
    columns = matrices.as_sparse(sparse[order].T)
    thin = [places[i] for i in order]
    return replace(design, thin=thin, sparse=columns, units=units[order], apart=end - first)


def _dense_design(X: Floats, style: Style) -> Design:
    constant, (p, n), scaling = int(style.constant), X.shape, style.scaling
    rows = matrix(constant + p, n)
    columns = rows[constant:, :n]
    top, bottom = X.max(axis=1), X.min(axis=1)
    # Powers of two rescale without rounding, and before any square can overflow.
    unit = np.ldexp(1.0, np.frexp(np.maximum(top, -bottom))[1].clip(-1000, 1000))
    np.divide(X, unit[:, None], out=columns)
    mean = np.zeros(p) if scaling is Scaling.RAW else columns.mean(axis=1)
    columns -= mean[:, None]
    if scaling is not Scaling.RAW:
        columns[top / unit - bottom / unit < 2e-15] = 0
    if scaling is Scaling.WITHIN:
        _centre_within(columns, style.starts)

    kept, triangle = _independent(_triangle(columns))
    for place, source in enumerate(kept):
        if place != source:
            columns[place] = columns[source]
    rows, columns = rows[: constant + len(kept)], columns[: len(kept)]
    unit, mean = unit[kept], mean[kept]

    level, distance = 1.0, 0.0
    if scaling in (Scaling.FROM_FIRST, Scaling.UNSHIFTED, Scaling.POSITIVE):
        distance = np.max(np.abs(mean) * np.sqrt(n) / np.linalg.norm(triangle, axis=0), initial=0)
        mean = X[kept, 0] / unit * (scaling is Scaling.FROM_FIRST)
        for place, source in enumerate(kept):
            columns[place] = X[source] / unit[place] - mean[place]
        triangle = _triangle(columns)
        if scaling is Scaling.POSITIVE:
            triangle = np.diag(np.linalg.norm(triangle, axis=0)) / style.typical_y
            level = 1.0 if style.levelled else style.typical_y
    mixing = np.linalg.inv(triangle) * np.sqrt(n)
    for first in range(0, n, _BLOCK):
        block = columns[:, first : first + _BLOCK]
        block[:] = mixing.T @ block

    rows[:constant, :n] = level
    transform = np.eye(len(rows)) * level
    transform[constant:, constant:] = mixing / unit[:, None]
    transform[:constant, constant:] = -mean @ mixing
    return Design(rows, transform, np.zeros(len(rows)) if constant else mean * unit, kept, distance)


def _centre_within(columns: Floats, starts: Any) -> None:
    sizes = np.diff(starts)
    for column in columns:
        spread = np.abs(column).max()
        column -= np.repeat(np.add.reduceat(column, starts[:-1]) / sizes, sizes)
        if np.abs(column).max() <= _REDUNDANT * spread:
            column[:] = 0


def _independent_by_gram(gram: Floats) -> list[int]:
    """Cholesky's method, which passes over each column that depends on those before it."""
    factor, kept = np.zeros_like(gram), list[int]()
    for j in range(len(gram)):
        rest = gram[j, j:] - factor[: len(kept), j] @ factor[: len(kept), j:]
        if rest[0] > _REDUNDANT_SQUARE * gram[j, j] > 0:
            factor[len(kept), j:] = rest / np.sqrt(rest[0])
            kept.append(j)
    return kept


def _upper(tall: Floats) -> Floats:
    return np.asarray(np.linalg.qr(tall, "r"))


def _triangle(columns: Floats) -> Floats:
    """R of the QR decomposition, a block of observations at a time to spare a copy."""
    triangle = np.zeros((len(columns), len(columns)))
    for first in range(0, columns.shape[1] if len(columns) else 0, _BLOCK):
        triangle = _upper(np.vstack([triangle, columns[:, first : first + _BLOCK].T]))
    return triangle


def _independent(triangle: Floats) -> tuple[list[int], Floats]:
    """Of columns that depend on each other, the later ones go."""
    kept = list(range(len(triangle)))
    while True:
        weak = np.abs(triangle.diagonal()) <= _REDUNDANT * np.linalg.norm(triangle, axis=0)
        if not weak.any():
            return kept, triangle
        del kept[weak.argmax()]
        rest = np.delete(triangle, weak.argmax(), axis=1)
        triangle = _upper(rest) if kept else np.zeros((0, 0))
