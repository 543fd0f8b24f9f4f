"""Covariates that only echo earlier values of y. A bootstrap would wrongly hold them fixed."""

import re

import numpy as np

from .._containers import matrices
from .._models.base import Model
from .._notes import Notes, quoted
from .._terms import Column
from .._types import Floats
from .sample import Sample

_ENOUGH_ROWS = 8
_LAGS_SEARCHED = 12
_ROWS_SCREENED = 32
_ROWS_SEARCHED = 100_000
_ROWS_REGRESSED = 96
_SHIFT = re.compile(r"\b(lag|shift|diff|rolling|ewm|cumsum)\(")


def warn_of_lags(model: Model, sample: Sample, notes: Notes) -> Sample:
    """Returns the sample without the columns that only repeat a lag which the model has itself."""
    names_of = [name for equation in sample.equations.values() for name in equation.names]
    if not names_of:
        return sample
    homes = [home for home, equation in sample.equations.items() for _ in equation.names]
    columns, y, X = _on_one_line(sample)
    found = {columns[i]: lag for i, lag in lags_of_response(y, X).items()}
    own = model._needed_lags
    lags = sorted({*model._lags.get("y", ()), *found.values()})
    for lag in sorted(set(found.values())):
        repeats = [i for i in found if found[i] == lag]
        names = quoted([names_of[i] for i in repeats])
        if lag in own and max(repeats) < len(sample.names):
            notes.warn(f"{names} was dropped from X: it is lag {lag} of y, as is past_obs.")
            continue
        notes.warn(
            f"{names} in {homes[repeats[0]]} is lag {lag} of y. The "
            "bootstrap holds X fixed, so the test would be wrong: drop it and "
            f"{model._lag_remedy(len(lags) if lags[-1] == len(lags) else lags)}."
        )
    built = {columns[i] for i in _averages(y, X) + _multiples(y, X)} - set(found)
    shifted = _shifts_of_response(sample)
    built |= {i for i, name in enumerate(names_of) if name in shifted and i not in found}
    if built:
        notes.warn(
            f"{quoted([names_of[i] for i in sorted(built)])} is computed from y or a lag of y. The "
            "bootstrap holds X fixed, so the test would be wrong: drop it and "
            f"{model._lag_remedy(1)}."
        )
    return sample.keeping([i for i in range(len(sample.names)) if found.get(i) not in own])


def _shifts_of_response(sample: Sample) -> set[str]:
    """The columns of the formula's terms that shift the response."""
    terms = [term for stated in sample.terms.stated.values() for term in stated]
    return {
        name
        for term in terms
        if Column(sample.response) in term.expression.reads and _SHIFT.search(term.label)
        for name in term.columns
    }


def _on_one_line(sample: Sample) -> tuple[list[int], Floats, Floats]:
    """The columns that could be echoes, and y and those with NaN in gaps and between units."""
    X, rows = sample.X, slice(_ROWS_SEARCHED)
    columns = list(range(len(sample.names)))
    if matrices.is_sparse(X):
        columns = [int(i) for i in np.flatnonzero(~matrices.thin_rows(X))]
        X = matrices.dense(X[columns][:, rows])
    y, X = sample.y[rows], X[:, rows]
    if further := len(sample.side.names) + len(sample.dispersion.names):
        columns += range(len(sample.names), len(sample.names) + further)
        X = np.concatenate([X, sample.side.values[:, rows], sample.dispersion.values[:, rows]])
    if sample.timeline.is_unbroken or not columns:
        return columns, y, X
    # What is constant within units is no lag, even if it is the unit's first y.
    varies = np.any(np.diff(X, axis=1)[:, sample.timeline.steps[1 : len(y)] > 0] != 0, axis=1)
    columns, X = [column for column, keep in zip(columns, varies, strict=True) if keep], X[varies]
    slots = sample.timeline.slots(_LAGS_SEARCHED)[: _ROWS_SEARCHED // 20]
    line = np.full((1 + len(X), slots[-1] - slots[0] + 1), np.nan)
    line[:, slots - slots[0]] = np.concatenate([y[None, : len(slots)], X[:, : len(slots)]])
    return columns, line[0], line[1:]


def _averages(y: Floats, X: Floats) -> list[int]:
    """The rows of X that are a linear function of the last few y, as a moving average is."""
    for depth in (_LAGS_SEARCHED, 3):
        gaps = np.r_[0, np.isnan(y[:5000]).cumsum()]
        rows = np.flatnonzero(gaps[depth + 1 :] == gaps[: -depth - 1])[:_ROWS_REGRESSED]
        if len(rows) < 4 * depth + 5:
            continue
        past, now = y[rows[:, None] + np.arange(depth)], X[:, rows + depth].T
        past, now = past - past.mean(axis=0), now / np.abs(now).max(axis=0).clip(1e-300)
        now -= now.mean(axis=0)
        gram = past.T @ past
        ridge = (1e-12 * gram.trace() + 1e-300) * np.eye(depth)
        left = now - past @ np.linalg.solve(gram + ridge, past.T @ now)
        exact = np.abs(left).max(axis=0) < 1e-6 * np.abs(now).max(axis=0)
        if not exact.any() or np.linalg.matrix_rank(np.c_[past, y[rows + depth]]) <= depth:
            return []
        # A few spikes could be matched by chance.
        varies = np.count_nonzero(np.diff(now, axis=0), axis=0) > depth
        return [int(i) for i in np.flatnonzero(exact & varies)]
    return []


def _multiples(y: Floats, X: Floats) -> list[int]:
    """The rows of X that are 0 just where the last y is, as its interaction with anything is."""
    before, later = y[:-1][:5000], X[:, 1:5001]
    present = ~np.isnan(before + y[1:5001])
    low, high = present & (before == 0), present & (before != 0)
    if min(low.sum(), high.sum()) < 20:
        return []
    off = np.flatnonzero(~later[:, low].any(axis=1))
    return [int(i) for i in off if np.mean(later[i, high] != 0) > 0.9]


def lags_of_response(y: Floats, X: Floats) -> dict[int, int]:
    """For each row of X that is a function of an earlier y, that lag. NaN is passed over.

    A function of y_{t-j} repeats its value whenever y_{t-j} does. Large counts hardly ever
    repeat, so there it must be a straight line in y or in log(y + 1).
    """
    longest = min(_LAGS_SEARCHED, len(y) // 4)
    seen = np.flatnonzero(~np.isnan(y[: len(y) - longest]))
    if len(seen) < _ENOUGH_ROWS or len(X) == 0:
        return {}
    # A first look at a few rows, for all columns and lags at once.
    few = seen[:_ROWS_SCREENED]
    few = few[np.argsort(y[few], kind="stable")]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(X[:, few + np.arange(1, longest + 1)[:, None]])
    tied = np.diff(y[few]) == 0
    suspect = ~np.any(np.abs(steps[:, :, tied]) > 0, axis=2)
    if tied.sum() < 8:
        suspect &= ~(np.any(steps > 0, axis=2) & np.any(steps < 0, axis=2))

    found: dict[int, int] = {}
    for column, lag in zip(*np.nonzero(suspect), strict=True):
        x = X[column]
        if column not in found and _follows(x[lag + 1 :], y[: -lag - 1]) and not _follows(x, y):
            found[int(column)] = int(lag) + 1
    return found


def _follows(x: Floats, y: Floats) -> bool:
    # A few thousand rows around the first change in x are proof enough.
    changes = np.flatnonzero(np.nan_to_num(x[1:]) != np.nan_to_num(x[:-1]))
    if len(changes) == 0:
        return False
    start = max(0, int(changes[0]) - 1000)
    x, y = x[start : start + 5000], y[start : start + 5000]
    both = np.isfinite(x) & np.isfinite(y)
    x, y = x[both], y[both]
    values, first, group, sizes = np.unique(y, True, True, True)
    if len(values) < 2 or np.any(x != x[first][group]):
        return False
    levels = x[first] / (np.abs(x).max() or 1)
    if len(set(levels[sizes >= 3])) > 1:
        return True
    shapes = [values, np.log1p(values)] if values[0] >= 0 else [values]
    return len(set(levels)) > 3 and any(
        abs(np.corrcoef(levels, shape)[0, 1]) > 1 - 1e-9 for shape in shapes
    )
