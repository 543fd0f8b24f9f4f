"""Forecasts in any of their forms, as one table of probabilities or of draws."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._jobs import memory
from .._notes import Notes, quoted
from .._types import Bins, Data, Floats, Mask
from . import order, periods
from .cells import Column, as_array, as_frame, name_rows, numeric, pandas_index, read_vector
from .checking import usable_rows
from .model_frame import DataArguments, pair_rows, read_model_frame
from .response import MAX_CATEGORIES, check_whole, label
from .sample import Sample

_SUM_ERROR = 1e-4
# A distribution's window has at most this many values, and all of them together this many cells.
_WIDEST, _CELLS = 512, 10_000_000
_FORMS = "a frozen scipy.stats discrete distribution, P(y = 1), or a table of probabilities"


@dataclass(frozen=True)
class Forecasts:
    """`table`, `window` and `ranks` are as the core takes them; with ranks, it holds the draws."""

    form: str
    sample: Sample
    lower: Floats
    upper: Floats
    mean: Floats
    level: Floats  # the mean, on the scale of a link
    table: Floats
    zero: Floats | None = None  # F(-1) and F(0), for counts
    window: Floats | None = None
    ranks: Bins | None = None
    ruled_out: Mask | None = None  # the rows whose outcome had probability 0


def read_forecasts(given: DataArguments, forecast: Data, draws: Data, notes: Notes) -> Forecasts:
    if (forecast is None) == (draws is None):
        raise TypeError(f"pass either forecast ({_FORMS}) or draws=, and not both")
    column, response = read_vector(given.y, "y")
    n, index = len(column.values), pandas_index(given.y)
    reader: _Distribution | _Probabilities | _Draws
    if draws is not None:
        reader = _Draws(draws, n, index)
    elif hasattr(forecast, "cdf"):
        reader = _Distribution(forecast, n, index)
    else:
        reader = _Probabilities(forecast, n, index)
    table = read_model_frame(None, given, notes, ("y", n, reader.index))
    table = replace(table, numbers={"forecast": np.where(reader.missing, np.nan, 0)})
    y, labels = reader.response(column, notes)
    table.refuse(np.isinf(y), "y is infinite in {}; correct or drop them")
    sample = table.sample(y, usable_rows(y, table, notes))
    sample = replace(sample, labels=labels, response=response or "y", origin=None)
    check_whole(sample.y, True, sample.rows)
    sample = replace(sample, disorder=order.disorder(sample))
    if sample.timeline.n_units > 1:
        marks = [sample.X, reader.marks[sample.positions][None]]
        sample = sample.take(*periods.by_content(sample.timeline, sample.y, marks))
    return reader.read(sample, slice(None) if sample.places is None else sample.places)


def _link(mean: Floats, low: float, high: float) -> Floats:
    """The logit within a range, the log above a bound, or else the mean itself."""
    if np.isfinite(high - low):
        share = ((mean - low) / max(high - low, 1)).clip(1e-6, 1 - 1e-6)
        return np.asarray(np.log(share / (1 - share)))
    return np.asarray(np.log(np.maximum(mean - low, 1e-6))) if np.isfinite(low) else mean


class _Probabilities:
    def __init__(self, forecast: Data, n: int, index: Any) -> None:
        frame = as_frame(forecast)
        named = isinstance(frame, pd.DataFrame) and frame.shape[1] > 1
        self.names = [label(name) for name in frame.columns] if named else None
        values = _numbers(frame, "forecast")
        values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
        if values.ndim not in (1, 2):
            raise ValueError(f"forecast must be {_FORMS}; its shape is {values.shape}")
        _, self.index = pair_rows(
            [("y", n, index), ("forecast", len(values), pandas_index(forecast))]
        )
        self.is_binary, rows = values.ndim == 1, values.reshape(n, -1)
        if rows.shape[1] > MAX_CATEGORIES:
            raise ValueError(
                f"forecast has {rows.shape[1]:,} columns, over the limit of {MAX_CATEGORIES:,} "
                "categories; if they are simulated values, pass them as draws="
            )
        self.missing = np.asarray(np.isnan(rows).any(axis=1))
        if np.any(bad := np.any(np.abs(rows - 0.5) > 0.5 + 1e-6, axis=1)):
            raise ValueError(
                f"forecast must hold probabilities, but lies outside [0, 1] in {self._rows(bad)}. "
                "Turn logits into probabilities first; point forecasts cannot be tested, and "
                "simulated values go in draws="
            )
        if not self.is_binary and np.any(bad := np.abs(rows.sum(axis=1) - 1) > _SUM_ERROR):
            raise ValueError(
                f"the probabilities in forecast must sum to 1, but sum to {rows[bad][0].sum():g} "
                f"in {self._rows(bad)}"
            )
        if np.all((rows == 0) | (rows == 1) | np.isnan(rows)) and not self.missing.all():
            raise ValueError(
                f"forecast is 0 or 1 in all of {self._rows(~self.missing)}, so it holds point "
                "forecasts, not probabilities; use predict_proba, not predict"
            )
        self.values = rows.clip(0, 1)
        self.marks = self.values[:, -1]

    def _rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def response(self, y: Column, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        """Codes, with the table's columns put in the order of the labels."""
        present = ~np.isnan(y.values)
        distinct, codes = np.unique(y.values[present], return_inverse=True)
        seen = [v if y.levels is None else y.levels[int(v)] for v in distinct.tolist()]
        names = self._names(seen, y, notes)
        places = np.array([names.index(label(v)) if label(v) in names else -1 for v in seen], int)
        values = np.full(len(present), np.nan)
        values[present] = places[codes]
        if np.any(lacking := values < 0):
            unknown = quoted([label(v) for v in seen if label(v) not in names])
            hint = "a frame whose columns are the labels"
            if self.is_binary:
                hint = "a table or a distribution: one number a row must be P(y = 1), "
                hint += "not a point forecast"
            raise ValueError(
                f"y holds {unknown} in {self._rows(lacking)}, but the forecast has only the labels "
                f"{quoted(names)}; pass {hint}"
            )
        declared = [label(level) for level in y.levels or ()]
        if not self.is_binary and y.ordered and set(names) <= set(declared):
            ranked = np.argsort([declared.index(name) for name in names])
            self.values, names = self.values[:, ranked], [names[k] for k in ranked]
            values[present] = np.argsort(ranked)[places[codes]]
        return values, tuple(names)

    def _names(self, seen: list[Any], y: Column, notes: Notes) -> list[str]:
        if self.names is not None:
            if len(set(self.names)) < len(self.names):
                raise ValueError(f"the columns of forecast repeat a label: {quoted(self.names)}")
            return self.names
        count, text = max(2, self.values.shape[1]), any(isinstance(v, str) for v in seen)
        if len(seen) == count and not self.is_binary:
            return [label(value) for value in sorted(seen)]
        if len(seen) == 2 and self.is_binary and (text or sorted(seen) == [-1, 1]):
            names = [label(value) for value in (seen if y.ordered else sorted(seen))]
            notes.add(f"The forecast was taken as the probability of {names[1]!r}.")
            return names
        return [str(k) for k in range(count)]

    def read(self, sample: Sample, rows: Any) -> Forecasts:
        values, count = self.values[rows], len(sample.labels)
        table = np.zeros((sample.n, count + 1))
        if self.is_binary:
            table[:, 1], mean = 1 - values[:, 0], values[:, 0]
        else:
            values /= values.sum(axis=1, keepdims=True)
            table[:, 1:], mean = values.cumsum(axis=1).clip(max=1), values @ np.arange(count)
        table[:, -1] = 1
        at = np.arange(sample.n), sample.y.astype(np.intp)
        ends = table[at], table[:, 1:][at]
        chance = np.where(sample.y, mean, 1 - mean) if self.is_binary else values[at]
        form = "probabilities" + f" of {count} categories" * (count > 2)
        level = _link(mean, 0, count - 1)
        return Forecasts(form, sample, *ends, mean, level, table, ruled_out=chance == 0)


def _numbers(values: Data, what: str) -> Floats:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            return np.asarray(values.to_numpy(float, na_value=np.nan))
        return np.asarray(as_array(values, what), float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} must hold numbers, not {type(values).__name__}: {error}") from None


class _Distribution:
    def __init__(self, frozen: Any, n: int, index: Any) -> None:
        if not hasattr(frozen, "dist"):
            raise TypeError(
                "forecast must be a frozen distribution, with its parameters, such as "
                "scipy.stats.poisson(mu)"
            )
        if not hasattr(frozen.dist, "pmf"):
            raise ValueError(
                f"forecast is the continuous distribution {frozen.dist.name}; this test is for "
                "discrete ones. Pass draws= of the rounded values, or use pit_statistics"
            )
        parts = [*frozen.args, *frozen.kwds.values()]
        self.frozen, self.n = frozen, n
        low, high = frozen.support()
        with np.errstate(all="ignore"):
            median = np.asarray(frozen.ppf(0.5))
        if median.ndim > 1:
            raise ValueError(
                f"forecast must have one set of parameters for each row, not shape {median.shape}"
            )
        lengths = [("forecast", median.size, None)] * (median.size != 1)
        indexed = [("forecast", len(p), p.index) for p in parts if isinstance(p, pd.Series)]
        _, self.index = pair_rows([("y", n, index), *lengths, *indexed])
        self.low, self.high = self._each(low), self._each(high)
        self.missing = np.zeros(n, bool)
        for part in (part for part in parts if np.ndim(part) < 2 and np.size(part) in (1, n)):
            self.missing |= np.isnan(self._each(part))
        self.median = self._each(median)
        if np.any(bad := ~np.isfinite(self.median) & ~self.missing):
            raise ValueError(
                f"forecast has parameters that {frozen.dist.name} does not allow in "
                f"{name_rows(self.index, bad)}"
            )
        with np.errstate(all="ignore"):
            mean = self._each(frozen.mean())
        self.marks = np.where(np.isfinite(mean), mean, self.median)

    def _each(self, values: Any) -> Floats:
        return np.array(np.broadcast_to(np.asarray(values, float), self.n))

    def response(self, y: Column, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        return numeric(y, "y"), ()

    def read(self, sample: Sample, rows: Any) -> Forecasts:
        y, frozen = np.zeros(self.n), self.frozen
        y[rows] = sample.y
        with np.errstate(all="ignore"):
            spread = self._each(frozen.ppf(0.75) - frozen.ppf(0.25))
            span = np.max(np.minimum(self.high - self.low + 1, 8 * spread + 24)[rows])
            width = int(min(span, _WIDEST, max(8, _CELLS // self.n)))
            first = np.maximum(
                self.low, np.minimum(self.median - width // 2, self.high - width + 1)
            )
            # Where the mass piles up at the lower end, the window must hold that end.
            first = np.where(frozen.pmf(self.low) >= frozen.pmf(self.median), self.low, first)
            first = np.where(np.isfinite(first), first, self.median - width // 2)
            asked = np.array([first - 1, y - 1, y, 0 * y - 1, 0 * y])
            base, lower, upper, *zero = np.asarray(frozen.cdf(asked))[:, rows]
            table = np.empty((sample.n, width + 1))
            table[:, 0] = base
            table[:, 1:] = np.asarray(frozen.pmf(first + np.arange(width)[:, None])).T[rows]
            ruled_out = np.asarray(frozen.logpmf(y) == -np.inf)[rows]
        table = table.cumsum(axis=1, out=table).clip(max=1, out=table)
        window = np.ascontiguousarray(np.array([first, self.median, spread / 2.2])[:, rows])
        low, high, mean = self.low[rows].min(), self.high[rows].max(), self.marks[rows]
        if (low, high) == (0, 1) and np.isin(sample.y, (0, 1)).all():
            sample = replace(sample, labels=("0", "1"))
        zeros = np.array(zero) if low == 0 and high > 1 else None
        form, level = f"{frozen.dist.name} distributions", _link(mean, low, high)
        return Forecasts(
            form, sample, lower, upper, mean, level, table, zeros, window, None, ruled_out
        )


class _Draws:
    def __init__(self, draws: Data, n: int, index: Any) -> None:
        values = _numbers(as_frame(_stacked(draws)), "draws")
        if values.ndim != 2 or len(values) != n or values.shape[1] < 2:
            turn = "; pass draws.T" * (values.ndim == 2 and values.shape[1] == n != len(values))
            raise ValueError(
                f"draws must have one row for each of the {n:,} values of y, and a column for each "
                f"draw, but its shape is {values.shape}{turn}"
            )
        _, self.index = pair_rows([("y", n, index), ("draws", n, pandas_index(draws))])
        memory.require(3.0 * values.size, "the draws", "use fewer of them")
        self.values, self.missing = values, np.isnan(values).all(axis=1)
        bad = ~self.missing & ~np.all(
            (values == np.floor(values)) & (np.abs(values) < 1e15), axis=1
        )
        if bad.any():
            raise ValueError(
                f"draws must hold whole numbers, but does not in {name_rows(self.index, bad)}; "
                "pass draws of y itself (the posterior predictive), not of its mean"
            )
        self.marks = values.mean(axis=1)

    def response(self, y: Column, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        return numeric(y, "y"), ()

    def read(self, sample: Sample, rows: Any) -> Forecasts:
        """Everything comes from y and its draws pooled, so that they stay exchangeable."""
        pooled = np.ascontiguousarray(np.column_stack([sample.y, self.values[rows]]).T)
        count, ranks = len(pooled), np.empty((2, *pooled.shape), np.int32)
        for first in range(0, sample.n, step := max(1, 2**18 // count)):
            ranks[:, :, first : first + step] = _ranks(pooled[:, first : first + step].T)
        low, high, mean = pooled.min(), pooled.max(), pooled.mean(axis=0)
        binary = (low, high) == (0, 1)
        zero = None
        if low >= 0 and not binary:
            zero = np.array([np.zeros(sample.n), np.mean(pooled == 0, axis=0)])
        level = _link(mean, 0 if low >= 0 else -np.inf, 1 if binary else np.inf)
        sample = replace(sample, labels=("0", "1") * binary)
        ends, rest = ranks[:, 0] / count, np.ascontiguousarray(ranks[:, 1:])
        form = f"{count - 1:,} draws for each row"
        return Forecasts(form, sample, ends[0], ends[1], mean, level, pooled[1:], zero, None, rest)


def _stacked(draws: Data) -> Data:
    """An xarray's chains and draws as columns."""
    if hasattr(draws, "data_vars"):
        if len(names := list(draws.data_vars)) != 1:
            raise ValueError(f"draws has the variables {quoted(names)}; pass the one for y")
        draws = draws[names[0]]
    if not hasattr(draws, "dims"):
        return draws
    samples = [name for name in ("chain", "draw", "sample") if name in draws.dims]
    if not samples or draws.ndim != len(samples) + 1:
        raise ValueError(
            f"draws has the dimensions {quoted(draws.dims)}; it needs chain, draw and one more, "
            "for the rows"
        )
    values = np.asarray(draws.transpose(..., *samples))
    return values.reshape(len(values), -1)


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
