"""Forecasts as P(y = 1), or as a table with a column for each category."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._containers import Cells, as_frame, coordinates, label, name_rows, pandas_index
from ..._notes import Notes, listing, quoted
from ..._types import Data, Floats, Mask, Places
from ..model_frame import pair_rows
from ..response import MAX_CATEGORIES
from ..sample import Sample
from .base import FORMS, Forecasts, as_floats, on_link_scale, order_of_classes
from .labels import labels_of_columns, labels_of_one_column

_SINGLE_ERROR = 1e-6  # of one probability in single precision
_SUM_ERROR = 1e-4  # and of a sum of many
_DECIMALS = (2, 3, 4, 5)
_HALF_ERROR = 4 * float(np.finfo(np.float16).eps)  # of a softmax in half precision
_MOST_ROUNDING = 0.05  # a sum that is further from 1 lacks a category


class ProbabilityReader:
    """Reads P(y = 1) or a table. `names` are the labels of the columns, in the caller's order."""

    def __init__(self, forecast: Data, n: int, index: "pd.Index[Any] | None", notes: Notes) -> None:
        frame = as_frame(forecast)
        values = as_floats(frame, "forecast")
        values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
        if values.ndim not in (1, 2):
            raise ValueError(f"forecast must be {FORMS}; its shape is {values.shape}")
        _, self.index = pair_rows(
            [("y", n, index), ("forecast", len(values), pandas_index(forecast))]
        )
        self.y_is_indexed, self.is_binary = index is not None, values.ndim == 1
        self.names = [] if self.is_binary else _column_labels(frame)
        rows = values.reshape(n, -1)
        self.missing = np.asarray(np.isnan(rows).any(axis=1))
        self._check(rows)
        self.values = rows.clip(0, 1)
        if not self.is_binary:
            self._allow_for_rounding(notes)
        self.marks = self.values[:, -1]

    def _rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def _check(self, rows: Floats) -> None:
        if rows.shape[1] > MAX_CATEGORIES:
            raise ValueError(
                f"forecast has {rows.shape[1]:,} columns, over the limit of {MAX_CATEGORIES:,} "
                "categories; if they are simulated values, pass them as draws="
            )
        if np.any(bad := np.any(np.abs(rows - 0.5) > 0.5 + _SINGLE_ERROR, axis=1)):
            raise ValueError(
                f"forecast must hold probabilities, but lies outside [0, 1] in {self._rows(bad)}. "
                "Turn logits into probabilities first; point forecasts cannot be tested, and "
                "simulated values go in draws="
            )
        if np.all((rows == 0) | (rows == 1) | np.isnan(rows)) and not self.missing.all():
            raise ValueError(
                f"forecast is 0 or 1 in all of {self._rows(~self.missing)}, so it holds point "
                "forecasts, not probabilities; use predict_proba, not predict"
            )

    def _allow_for_rounding(self, notes: Notes) -> None:
        """Refuse rows whose sum is further from 1 than their precision explains."""
        sums, complete = self.values.sum(axis=1), self.values[~self.missing]
        errors = np.abs(sums - 1)
        if not np.any(errors > _SINGLE_ERROR):
            return
        allowed, note = _SUM_ERROR, ""
        if decimals := _decimals_of(complete):
            half_unit = 0.5 * 10.0**-decimals
            allowed = min(complete.shape[1] * half_unit + _SINGLE_ERROR, _MOST_ROUNDING)
            note = f"are rounded to {decimals} decimals"
            # A probability that was rounded to 0 does not rule its outcome out.
            zeros = self.values == 0
            self.values += half_unit * zeros / zeros.sum(axis=1, keepdims=True).clip(min=1)
        elif np.array_equal(complete.astype(np.float16), complete):
            allowed, note = _HALF_ERROR, "have half precision"
        if np.any(bad := errors > max(allowed, _SUM_ERROR)):
            remedy = ""
            if np.nanmax(sums) <= 1 + _SINGLE_ERROR:
                remedy = (
                    "; if the table leaves out the larger counts, give them one more column, with "
                    "forecast=np.c_[forecast, 1 - np.sum(np.asarray(forecast), axis=1)]"
                )
            raise ValueError(
                f"the probabilities in forecast must sum to 1, but sum to {sums[bad][0]:g} "
                f"in {self._rows(bad)}{remedy}"
            )
        if note:
            notes.add(f"The probabilities {note}; each row was rescaled to sum to 1.")

    def response(self, y: Cells, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        """Codes, with the table's columns put in the order of the labels."""
        present = ~np.isnan(y.values)
        distinct, codes = np.unique(y.values[present], return_inverse=True)
        seen = [v if y.levels is None else y.levels[int(v)] for v in distinct.tolist()]
        if self.is_binary:
            self.names = labels_of_one_column(seen, y, self.y_is_indexed)
            if self.names != ["0", "1"]:
                notes.add(f"The forecast was taken as the probability of {self.names[1]!r}.")
        elif not self.names:
            self.names = labels_of_columns(self.values.shape[1], seen, y, self.y_is_indexed)
        names = self.names
        declared = [label(level) for level in y.levels or ()]
        if not self.is_binary and y.ordered and set(names) <= set(declared):
            ranked = np.argsort([declared.index(name) for name in names])
            self.values, names = self.values[:, ranked], [names[k] for k in ranked]
        self.is_unordered = len(names) > 2 and y.levels is not None and not y.ordered
        places = np.array([names.index(label(v)) if label(v) in names else -1 for v in seen], int)
        values = np.full(len(present), np.nan)
        values[present] = places[codes]
        if np.any(lacking := values < 0):
            raise self._unknown([label(v) for v in seen if label(v) not in names], lacking)
        return values, tuple(names)

    def with_classes_sorted(self, sample: Sample) -> Sample:
        """Mostly by the first periods: later forecasts may depend on y, and the order must not."""
        ranks = np.unique(sample.timeline.periods, return_inverse=True)[1]
        order = order_of_classes(self.values[sample.positions] / (1.0 + ranks[:, None]) ** 2)
        self.values, self.marks = self.values[:, order], self.values[:, order[-1]]
        y = np.argsort(order)[sample.y.astype(np.intp)].astype(float)
        return replace(sample, y=y, labels=tuple(sample.labels[k] for k in order))

    def _unknown(self, labels: list[str], rows: Mask) -> ValueError:
        hint = "a frame whose columns are the labels"
        if self.is_binary:
            hint = "a table or a distribution: one number a row must be P(y = 1), "
            hint += "not a point forecast"
        return ValueError(
            f"y holds {quoted(labels)} in {self._rows(rows)}, but the forecast has only the labels "
            f"{quoted(self.names)}; pass {hint}"
        )

    def read(self, sample: Sample, rows: Places | slice) -> Forecasts:
        values, count = self.values[rows], len(sample.labels)
        table = np.zeros((sample.n, count + 1))
        at = np.arange(sample.n), sample.y.astype(np.intp)
        if self.is_binary:
            table[:, 1], mean = 1 - values[:, 0], values[:, 0]
            chance, form = np.where(sample.y, mean, 1 - mean), "probabilities"
        else:
            values /= values.sum(axis=1, keepdims=True)
            table[:, 1:], mean = values.cumsum(axis=1).clip(max=1), values @ np.arange(count)
            chance = values[at]
            noun = "unordered classes" if self.is_unordered else "categories"
            form = f"probabilities of {count} {noun}, in the columns {listing(self.names)}"
        table[:, -1] = 1
        ends, level = (table[at], table[:, 1:][at]), on_link_scale(mean, 0, count - 1)
        given = Forecasts(form, sample, *ends, mean, level, table, ruled_out=chance == 0)
        return replace(given, classes=values) if self.is_unordered else given


def _column_labels(table: Data) -> list[str]:
    """Empty if the columns have none. The numbers that pandas gives them by default are none."""
    columns = table.columns if isinstance(table, pd.DataFrame) else coordinates(table, axis=1)
    if columns is None or (isinstance(columns, pd.RangeIndex) and columns[0] == 0):
        return []
    names = [label(name) for name in columns]
    if len(set(names)) < len(names):
        raise ValueError(f"the columns of forecast repeat a label: {quoted(names)}")
    return names


def _decimals_of(values: Floats) -> int | None:
    """The fewest decimals that write all these values, if those are few."""
    for decimals in _DECIMALS:
        if np.all(np.abs(values.round(decimals) - values) <= _SINGLE_ERROR * values):
            return decimals
    return None
