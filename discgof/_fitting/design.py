"""The covariates as the core sees them: independent, centred and orthonormal where allowed."""

from dataclasses import dataclass

import numpy as np

from .._core.kernels import matrix
from .._models import BuiltIn, Ordered, has_constant, is_additive, is_marginal
from .._types import Floats

# A column is redundant if the columns before it leave less than this share of its spread. The
# value clears the rounding of float32 data.
_REDUNDANT = 3e-7
_BLOCK = 8192


@dataclass(frozen=True)
class Design:
    """The users' coefficients are `transform @ theta`.

    The index of an ordered model leaves out `centre @ coefficients`, as do its cutpoints.
    """

    rows: Floats  # padded; the constant, if any, comes first
    transform: Floats
    centre: Floats
    kept: list[int]  # which of the given covariates are in it


def plain_design(model: BuiltIn, X: Floats) -> Design:
    """The covariates as they are, for parameters that are not estimated."""
    constant, (p, n) = has_constant(model), X.shape
    rows = matrix(constant + p, n)
    rows[:constant, :n] = 1
    rows[constant:, :n] = X
    return Design(rows, np.eye(len(rows)), np.zeros(len(rows)), list(range(p)))


def fitting_design(model: BuiltIn, X: Floats, typical_y: float = 1.0) -> Design:
    constant, (p, n) = int(has_constant(model)), X.shape
    centred = bool(constant) or isinstance(model, Ordered)
    rows = matrix(constant + p, n)
    columns = rows[constant:, :n]
    top, bottom = X.max(axis=1), X.min(axis=1)
    # Powers of two rescale without rounding, and before any square can overflow.
    unit = np.ldexp(1.0, np.frexp(np.maximum(top, -bottom))[1].clip(-1000, 1000))
    np.divide(X, unit[:, None], out=columns)
    mean = columns.mean(axis=1) if centred else np.zeros(p)
    columns -= mean[:, None]
    if centred:
        columns[top / unit - bottom / unit < 2e-15] = 0

    kept, triangle = _independent(_triangle(columns))
    for place, source in enumerate(kept):
        if place != source:
            columns[place] = columns[source]
    rows, columns = rows[: constant + len(kept)], columns[: len(kept)]
    unit, mean = unit[kept], mean[kept]

    level = 1.0
    if is_additive(model) or is_marginal(model):
        # A shift of x changes these models, and the identity link's bounds forbid mixing too.
        for place, source in enumerate(kept):
            columns[place] = X[source] / unit[place]
        mean = np.zeros(len(kept))
        triangle = _triangle(columns)
        if is_additive(model):
            triangle = np.diag(np.linalg.norm(triangle, axis=0)) / typical_y
            level = 1.0 if is_marginal(model) else typical_y
    mixing = np.linalg.inv(triangle) * np.sqrt(n)
    for first in range(0, n, _BLOCK):
        block = columns[:, first : first + _BLOCK]
        block[:] = mixing.T @ block

    rows[:constant, :n] = level
    transform = np.eye(len(rows)) * level
    transform[constant:, constant:] = mixing / unit[:, None]
    transform[:constant, constant:] = -mean @ mixing
    return Design(rows, transform, np.zeros(len(rows)) if constant else mean * unit, kept)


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
