"""Forecasts as simulated values of y: an array, or what a Bayesian sampler returns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._containers import (
    Cells,
    as_frame,
    label,
    level_codes,
    library_of,
    name_rows,
    numeric,
    pandas_index,
)
from ..._jobs import memory
from ..._notes import Notes, listing, quoted
from ..._types import Bins, Data, Floats, Places
from ..model_frame import pair_rows
from ..sample import Sample
from .base import Forecasts, as_floats, on_link_scale, order_of_classes

_PREDICTIVE_GROUPS = ("posterior_predictive", "predictions")
_SAMPLE_DIMENSIONS = ("chain", "draw", "sample")
_SORTED_BY_CHANCE = 1e-6
_CELLS_AT_ONCE = 2**18  # in ranking, which needs several copies


def rows_first(draws: Data, notes: Notes) -> Data:
    """The one variable of a sampler's output, with its rows as the first dimension."""
    if library_of(draws) == "arviz" or getattr(draws, "children", None):
        draws = _predictive_variable(draws, notes)
    elif hasattr(draws, "data_vars"):
        if len(names := list(draws.data_vars)) != 1:
            raise ValueError(f"draws has the variables {quoted(names)}; pass the one for y")
        draws = draws[names[0]]
    if not hasattr(draws, "dims"):
        return draws
    samples = [name for name in _SAMPLE_DIMENSIONS if name in draws.dims]
    if not samples or draws.ndim != len(samples) + 1:
        raise ValueError(
            f"draws has the dimensions {quoted(draws.dims)}; it needs chain, draw and one more, "
            "for the rows"
        )
    return draws.transpose(..., *samples)


def _predictive_variable(tree: Any, notes: Notes) -> Data:
    """Of an xarray DataTree or an ArviZ InferenceData."""
    groups = list(tree.children if hasattr(tree, "children") else tree.groups())
    found = {
        f"draws[{group!r}][{name!r}]": variable
        for group in _PREDICTIVE_GROUPS
        if group in groups
        for name, variable in tree[group].data_vars.items()
    }
    if not found:
        raise ValueError(
            f"draws has the groups {quoted(groups)}, and no draws of y in posterior_predictive or "
            "predictions; sample the posterior predictive first"
        )
    if len(found) > 1:
        raise ValueError(f"draws has several variables; pass the one for y: {listing(found)}")
    ((code, variable),) = found.items()
    notes.add(f"The draws are {code}.")
    return variable


def as_codes(y: Cells, draws: Data) -> tuple[Cells, Data, tuple[str, ...]]:
    """Draws may be y's labels. Both then become places, with the labels if those have no order."""
    if not isinstance(draws, np.ndarray) or draws.ndim != 2 or y.levels is None:
        return y, draws, ()
    if draws.dtype.kind not in "OU" and all(label(level).isdecimal() for level in y.levels):
        return y, draws, ()
    codes = level_codes(pd.Series(draws.ravel()), y.levels).reshape(draws.shape)
    if np.any(codes < 0):
        return y, draws, ()
    if y.ordered or len(y.levels) < 3 or len(codes) != len(y.values):
        return Cells(y.values), codes, ()
    order = order_of_classes(_shares(np.c_[y.values, codes], len(y.levels)))
    places = np.r_[np.argsort(order), np.nan]
    seen, drawn = (places[np.nan_to_num(v, nan=-1).astype(np.intp)] for v in (y.values, codes))
    return Cells(seen), drawn, tuple(label(y.levels[k]) for k in order)


def _shares(codes: Floats, count: int) -> Floats:
    return np.column_stack([np.mean(codes == k, axis=1) for k in range(count)])


class DrawsReader:
    """Reads n x m whole numbers."""

    def __init__(
        self,
        draws: Data,
        n: int,
        index: "pd.Index[Any] | None",
        notes: Notes,
        labels: tuple[str, ...],
    ) -> None:
        values, self.labels = as_floats(as_frame(draws), "draws"), labels
        labelled = hasattr(draws, "dims")
        if labelled:
            values = values.reshape(len(values), -1)
        elif values.ndim == 3 and values.shape[2] == n:  # chains, draws and rows
            values, labelled = values.reshape(-1, n).T, True
        if values.ndim != 2 or len(values) != n or values.shape[1] < 2:
            turned = values.ndim == 2 and values.shape[1] == n != len(values)
            raise ValueError(
                f"draws must have one row for each of the {n:,} values of y, and a column for each "
                f"draw, but its shape is {values.shape}{'; pass draws.T' if turned else ''}"
            )
        own = pandas_index(draws)
        _, self.index = pair_rows([("y", n, index), ("draws", n, own)])
        labelled |= index is not None and own is not None and not own.equals(pd.RangeIndex(n))
        if values.shape[1] == n and not labelled:
            notes.warn(
                "draws is square, so its shape does not show which way round it is. Each row was "
                "taken as the draws of one y. If each row is one draw of every y, as samplers "
                "return them, pass draws.T. With one draw fewer there is no doubt, and no warning."
            )
        memory.require(3.0 * values.size, "the draws", "use fewer of them")
        self.values, self.missing = values, np.asarray(np.isnan(values).all(axis=1))
        _refuse_sorted(values)
        whole = np.all((values == np.floor(values)) & (np.abs(values) < 1e15), axis=1)
        if np.any(bad := ~self.missing & ~whole):
            raise ValueError(
                f"draws must hold whole numbers, but does not in {name_rows(self.index, bad)}; "
                "pass draws of y itself (the posterior predictive), not of its mean"
            )
        self.marks = values.mean(axis=1)

    def response(self, y: Cells, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        return numeric(y, "y"), self.labels

    def read(self, sample: Sample, rows: Places | slice) -> Forecasts:
        """Everything comes from y and its draws pooled, so that they stay exchangeable."""
        pooled = np.ascontiguousarray(np.column_stack([sample.y, self.values[rows]]).T)
        count, ranks = len(pooled), np.empty((2, *pooled.shape), np.int32)
        for first in range(0, sample.n, step := max(1, _CELLS_AT_ONCE // count)):
            ranks[:, :, first : first + step] = _ranks(pooled[:, first : first + step].T)
        low, high, mean = pooled.min(), pooled.max(), pooled.mean(axis=0)
        binary = (low, high) == (0, 1) and not self.labels
        zero = None
        if low >= 0 and not binary:
            zero = np.array([np.zeros(sample.n), np.mean(pooled == 0, axis=0)])
        return Forecasts(
            form=f"{count - 1:,} draws for each row",
            sample=replace(sample, labels=("0", "1") if binary else self.labels),
            lower=ranks[0, 0] / count,
            upper=ranks[1, 0] / count,
            mean=mean,
            level=on_link_scale(mean, 0 if low >= 0 else -np.inf, 1 if binary else np.inf),
            table=pooled[1:],
            zero=zero,
            ranks=np.ascontiguousarray(ranks[:, 1:]),
            classes=_shares(pooled.T, len(self.labels)) if self.labels else None,
        )


def _refuse_sorted(values: Floats) -> None:
    """A column of sorted draws is no replicate: all its rows are low, or all are high."""
    rising = np.any(values[:, 1:] > values[:, :-1], axis=1)
    falling = np.any(values[:, 1:] < values[:, :-1], axis=1)
    if rising.any() and falling.any():
        return
    # m draws that are not all equal come in a given order with a chance of at most 1 / m.
    if float(values.shape[1]) ** -int(np.sum(rising | falling)) < _SORTED_BY_CHANCE:
        raise ValueError(
            "draws is sorted within every row, but each column must be one draw of all of y. For "
            "a table of quantiles, pass the distribution or its probabilities as forecast instead. "
            "For draws that were sorted, pass them as they were drawn or, if the rows are "
            "independent, draws=np.random.default_rng(0).permuted(draws, axis=1)"
        )


def _ranks(values: Floats) -> Bins:
    """For each value, how many in its row lie below it, and how many up to it; transposed."""
    places, count = np.argsort(values, axis=1), values.shape[1]
    rises = np.diff(np.take_along_axis(values, places, axis=1), axis=1) > 0
    ends = np.zeros((2, *values.shape), np.int32)
    ends[0, :, 1:] = np.maximum.accumulate(rises * np.arange(1, count), axis=1)
    later = np.where(rises, np.arange(1, count), count)[:, ::-1]
    ends[1, :, :-1], ends[1, :, -1] = np.minimum.accumulate(later, axis=1)[:, ::-1], count
    ranks = np.empty_like(ends)
    np.put_along_axis(ranks, np.broadcast_to(places, ends.shape), ends, axis=2)
    return ranks.transpose(0, 2, 1)
