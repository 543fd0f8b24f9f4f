"""Covariates as a matrix with one row for each, whether that is dense or sparse."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._jobs import memory
from .._types import Floats, Mask, Matrix, Places

# A matrix is kept sparse once this many of its covariates have at most this share of entries.
MANY_THIN, THIN = 16, 1 / 8


def is_sparse(X: Matrix) -> bool:
    return not isinstance(X, np.ndarray)


def as_sparse(X: Matrix) -> Matrix:
    from scipy.sparse import csr_array

    X = csr_array(X, dtype=float)
    X.sum_duplicates()
    X.eliminate_zeros()
    return X


def thin_rows(X: Matrix) -> Mask:
    entries = np.diff(X.indptr) if is_sparse(X) else np.count_nonzero(X, axis=1)
    return np.asarray(entries <= THIN * X.shape[1])


def settled(X: Matrix) -> Matrix:
    """In the form that suits it. A dense one may be the caller's own array, in any dtype."""
    p, n = X.shape
    # A first look at some of the observations spares a pass over a huge dense matrix.
    glimpse = X if is_sparse(X) else X[:, :: 1 + n // 4096]
    if p < MANY_THIN or thin_rows(glimpse).sum() < MANY_THIN:
        return dense(X) if is_sparse(X) else _copied(X)
    if is_sparse(X):
        return as_sparse(X)
    memory.require(4.0 * n * np.count_nonzero(glimpse) / glimpse.shape[1], "X", "use fewer rows")
    return stack([as_sparse(X[first : first + 64]) for first in range(0, p, 64)])


def _copied(X: Matrix) -> Floats:
    _require_room(X)
    return np.array(X, float, order="C")


def _require_room(X: Matrix) -> None:
    p, n = X.shape
    memory.require(2.0 * n * p, f"X, with {n:,} rows and {p:,} columns,", "use a smaller sample")


def dense(X: Matrix) -> Floats:
    if not is_sparse(X):
        return np.asarray(X)
    _require_room(X)
    return np.asarray(X.toarray(order="C"), float)


def row(X: Matrix, i: int) -> Floats:
    if not is_sparse(X):
        return np.asarray(X[i])
    values, entries = np.zeros(X.shape[1]), slice(X.indptr[i], X.indptr[i + 1])
    values[X.indices[entries]] = X.data[entries]
    return values


def take(X: Matrix, chosen: Places | slice) -> Matrix:
    """These observations."""
    if isinstance(chosen, slice):
        return X if chosen == slice(None) else X[:, chosen]
    return X[:, chosen] if is_sparse(X) else X.take(chosen, axis=1)


def stack(parts: Sequence[Matrix]) -> Matrix:
    if not any(map(is_sparse, parts)):
        return np.concatenate(parts)
    from scipy.sparse import vstack

    return as_sparse(vstack([as_sparse(part) for part in parts], "csr"))


def replaced(X: Matrix, places: Places, rows: Floats) -> Matrix:
    """With other values for the covariates at these places."""
    kept = np.delete(np.arange(X.shape[0]), places)
    return stack([X[kept], rows])[np.argsort(np.r_[kept, places])]


def spoiled(X: Matrix) -> list[int]:
    """The covariates that hold a value which is not finite."""
    if not is_sparse(X):
        return [int(i) for i in np.flatnonzero(~np.isfinite(X).all(axis=1))]
    entries = np.flatnonzero(~np.isfinite(X.data))
    return [int(i) for i in np.unique(np.searchsorted(X.indptr, entries, "right") - 1)]


def negative(X: Matrix) -> list[int]:
    return [int(i) for i in np.flatnonzero(np.ravel((X < 0).sum(axis=1)))]


def spans_constant(X: Matrix) -> bool:
    gram = dense(X @ X.T)
    scale = gram.diagonal().clip(1e-300) ** -0.5
    sums = scale * np.ravel(X.sum(axis=1))
    weights = scale * np.linalg.lstsq(gram * scale * scale[:, None], sums, rcond=None)[0]
    return bool(np.abs(X.T @ weights - 1).max() < 1e-6)


def largest(X: Matrix) -> Floats:
    """The size of each covariate of a sparse matrix."""
    return np.ravel(abs(X).max(axis=1).toarray())


def exclusive_runs(X: Matrix) -> list[tuple[int, int]]:
    """Spans of a sparse matrix's covariates in which no observation has two entries."""
    last, starts = np.full(X.shape[1], -1), [0]
    for i in range(X.shape[0]):
        entries = X.indices[X.indptr[i] : X.indptr[i + 1]]
        if last[entries].max(initial=-1) >= starts[-1]:
            starts.append(i)
        last[entries] = i
    return list(pairwise([*starts, X.shape[0]]))
