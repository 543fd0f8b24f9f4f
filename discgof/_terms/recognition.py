"""Factors, products and curves among plain columns, which are found by their values alone.

The square that a repair's code adds to a table comes back as one more column, and so do the dummies
of `get_dummies`. What is found depends neither on the columns' names nor on their order.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from .._containers import Variable, matrices
from .._types import Floats, Mask, Matrix, Places
from .expressions import Column, Combination, Curve, Factor, Home, Product, Term, Wave
from .forms import Form, knots_of
from .terms import Terms

_MOST_COMPARED = 60  # columns, since every pair of them is compared
_ROWS_SCREENED = 200
_FEWEST_VALUES = 5  # with fewer, hardly any function of a covariate differs from a curve
_MOST_TURNS = 5
_SAME = 1e-6  # the share of a column's spread that rounding to float32 may leave
_CURVES = [(form, 0) for form in (Form.SQUARE, Form.CUBE, Form.LOG, Form.LOG1P, Form.ZERO)]
_CURVES += [(Form.SPLINE, knots) for knots in (3, 4, 5)]
_SURPRISE = 3.0  # rows that unrelated dummies would share; that they share none has the chance 5%
_MOST_SEEDS = 12


def with_waves(terms: Terms, keys: Sequence[Column], X: Matrix, positions: Places) -> Terms:
    """With each sine that has its cosine marked as a wave. X is as in `with_curves`."""
    head = matrices.dense(matrices.take(X, slice(_ROWS_SCREENED)))
    bounded = np.flatnonzero((head.min(axis=1) < 0) & (np.abs(head).max(axis=1) < 1 + _SAME))
    squares, waves = head[bounded] ** 2, []
    for i, key in enumerate(keys[place] for place in bounded.tolist()):
        others = np.delete(squares, i, axis=0)
        if key not in terms.defined and np.isclose(others + squares[i], 1).all(axis=1).any():
            waves.append(replace(Term.plain(key), expression=Wave(key)))
    return terms.defining(waves, {})


def with_curves(terms: Terms, keys: Sequence[Column], X: Matrix, positions: Places) -> Terms:
    """With a definition for each column that is a product or a curve of others.

    X has the values of these columns, in the rows at those positions.
    """
    if matrices.is_sparse(X) or len(keys) > _MOST_COMPARED:
        return terms
    free = [i for i, key in enumerate(keys) if key not in terms.defined]
    found: dict[int, Product | Combination] = {}
    for k, (i, j) in _products(X, free).items():
        found[k] = Product((Term.plain(keys[i]), Term.plain(keys[j])))
    for j, (i, form, knots) in _curves(X, [i for i in free if i not in found]).items():
        basis = np.vstack([np.ones(X.shape[1]), X[i], form.of(X[i], knots)])
        size = np.abs(basis).max(axis=1).clip(1e-300)
        weights = np.linalg.lstsq(basis.T / size, X[j], rcond=None)[0] / size
        found[j] = Combination(Curve(keys[i], form, knots), tuple(weights.tolist()))
    read = {key for expression in found.values() for key in expression.reads}
    read -= {*terms.variables, *terms.defined, *(keys[i] for i in found)}
    kept = {key: terms.kept(key.name, X[keys.index(key)], positions) for key in read}
    defined = (replace(Term.plain(keys[i]), expression=how) for i, how in found.items())
    return terms.defining(defined, kept)


def with_factors(terms: Terms, keys: Sequence[Column], X: Matrix, positions: Places) -> Terms:
    """With a factor for each set of dummies that belong together. X is as in `with_curves`."""
    for members in _factors(X, [i for i, key in enumerate(keys) if key not in terms.defined]):
        members.sort()
        terms = with_factor(terms, [keys[i] for i in members], X[members], positions)
    return terms


def fingerprint(x: Floats) -> bytes:
    """Puts columns in an order that depends on their ranks alone."""
    ranks = np.unique(x[: 50 * _ROWS_SCREENED], return_inverse=True)[1]
    return hashlib.blake2b(ranks.astype("<i8").tobytes(), digest_size=8).digest()


def _products(X: Floats, free: list[int]) -> dict[int, tuple[int, int]]:
    """The free rows that are the product of two others, unless that is a power."""
    weights = np.sin(np.arange(1.0, X.shape[1] + 1))  # any will do that share no pattern with X
    found = []
    with np.errstate(all="ignore"):
        sums, crossed, varies = X @ weights, (X * weights) @ X.T, np.ptp(X, axis=1) > 0
        for k in free:
            near = np.isclose(crossed, sums[k], rtol=_SAME, atol=0) & varies & varies[:, None]
            near[k] = near[:, k] = False
            for i, j in np.argwhere(np.triu(near, 1)).tolist():
                is_power = np.allclose(X[i] ** 2, X[j]) or np.allclose(X[j] ** 2, X[i])
                if varies[k] and not is_power and np.allclose(X[i] * X[j], X[k], _SAME, 0):
                    found.append((k, i, j))
    # With signs, each of three columns is the product of the other two, and none is taken for it.
    products = {k for k, _, _ in found}
    found.sort(key=lambda rows: sorted(fingerprint(X[i]) for i in rows[1:]))
    return {k: (i, j) for k, i, j in found if not products & {i, j}}


def _curves(X: Floats, free: list[int]) -> dict[int, tuple[int, Form, tuple[float, ...]]]:
    """The free rows that are a square, a log or a spline of another one, which is none itself."""
    found: dict[tuple[int, int], tuple[Form, tuple[float, ...]]] = {}
    rows = X[free]
    for i in range(len(free) if len(free) > 1 else 0):
        for j, form, knots in _curves_of(i, rows):
            found.setdefault((free[i], free[j]), (form, knots))
    curves = {j for _, j in found}
    pairs = sorted(
        (pair for pair in found if pair[0] not in curves), key=lambda p: fingerprint(X[p[0]])
    )
    return {j: (i, *found[i, j]) for i, j in pairs}


def _curves_of(i: int, X: Floats) -> Iterator[tuple[int, Form, tuple[float, ...]]]:
    x, few = X[i], slice(None, None, 1 + X.shape[1] // _ROWS_SCREENED)
    if len(np.unique(x[few])) < _FEWEST_VALUES:
        return
    # Along x, a curve travels its range only a few times. That rules out most columns at once.
    along = _standardised(X[:, few][:, np.argsort(x[few])])
    if np.sum(np.abs(np.diff(along)).sum(axis=1) <= _MOST_TURNS * np.ptp(along, axis=1)) < 2:
        return
    is_line = _is_spanned(X[:, few], x[few][None])
    for form, count in _CURVES:
        knots = knots_of(x, count) if count else ()
        if not form.allows(x) or count >= len(np.unique(x[few])):  # or it would span anything
            continue
        screened = _is_spanned(X[:, few], np.vstack([x[few], form.of(x[few], knots)]))
        for j in np.flatnonzero(screened & ~is_line).tolist():
            if _is_spanned(X[j : j + 1], np.vstack([x, form.of(x, knots)]))[0]:
                yield j, form, knots


def _is_spanned(targets: Floats, basis: Floats) -> Mask:
    """Whether each target is a constant plus a combination of these rows."""
    basis, targets = _standardised(basis), _standardised(targets)
    left = targets.T - basis.T @ np.linalg.lstsq(basis.T, targets.T, rcond=None)[0]
    return np.asarray((np.abs(left).max(axis=0) <= _SAME) & targets.any(axis=1))


def _standardised(rows: Floats) -> Floats:
    with np.errstate(all="ignore"):
        rows = rows - rows.mean(axis=1, keepdims=True)
        rows /= np.abs(rows).max(axis=1, keepdims=True)
    return np.where(np.isfinite(rows), rows, 0.0)


def _factors(X: Matrix, free: list[int]) -> Iterator[list[int]]:
    """Sets of dummies of which no row has two, where chance would hardly do that."""
    n, ones = X.shape[1], np.ravel((X == 1).sum(axis=1))
    is_dummy = (ones == np.ravel((X != 0).sum(axis=1))) & (ones > 0) & (ones < n)
    if len(rows := np.array([i for i in free if is_dummy[i]], np.intp)) < 2:
        return
    # The commonest come first. Between equals, the rows in which they are 1 decide.
    rows = rows[np.lexsort((X[rows] @ np.sin(np.arange(1.0, n + 1)), -ones[rows]))]
    shares, apart = ones[rows] / n, matrices.dense(X[rows] @ X[rows].T) == 0
    left = np.asarray(apart.any(axis=1))

    def grown(seed: int) -> tuple[float, list[int]]:
        members, open_ = [seed], left & apart[seed]
        while open_.any():
            members.append(int(open_.argmax()))
            open_ &= apart[members[-1]]
        # How many rows each would share with the others. The dummy of one outlier has under 1.
        shared = n * shares[members] * (shares[members].sum() - shares[members])
        members = [member for member, count in zip(members, shared, strict=True) if count >= 1]
        search = len(members) * np.log(len(rows) / max(len(members), 1))
        return (shared[shared >= 1].sum() / 2 - search if len(members) > 1 else 0.0), members

    while left.any():
        seeds = np.flatnonzero(left)[:_MOST_SEEDS].tolist()
        surprise, members = max(map(grown, seeds), key=lambda found: found[0])
        if surprise >= _SURPRISE:
            yield rows[members].tolist()
        left[members if surprise >= _SURPRISE else seeds] = False


def with_factor(terms: Terms, dummies: list[Column], X: Matrix, positions: Places) -> Terms:
    """The factor becomes a variable, whose levels are "other" and the dummies' names."""
    names, home = tuple(key.name for key in dummies), dummies[0].home
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    label = "".join(letters[0] for letters in shared).removesuffix("[T.").rstrip("_-.[ :=")
    if (
        len(label) < 1 + (names[0][len(label) :][:1].isalnum())
        or Column(label, Home.NONE) in terms.variables
    ):
        label = ", ".join(names) if len(names) <= 3 else f"{names[0]}..{names[-1]}"
    levels = ("the base level", *names)
    codes = np.full(terms.length, -1, np.int32)
    codes[positions] = np.ravel(X.T @ np.arange(1.0, len(names) + 1))
    key = Column(label, Home.NONE)
    variable = Variable(label, codes, pd.Index(levels), declared=True)
    return terms.defining([Term(label, Factor(key, levels), names, home)], {key: variable})
