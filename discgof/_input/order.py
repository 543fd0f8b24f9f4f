"""Whether anything says that the rows are in time order, and the signs that they are not."""

from typing import Any

import numpy as np
import pandas as pd

from .._models.base import Model
from .._notes import Notes
from .sample import Sample
from .sorting import sorted_by

_ENOUGH_ROWS = 8  # fewer are often in order by chance
_ENOUGH_UNITS = 12
_SORTED = "The rows are sorted by y"
_SORTED_IN_UNITS = "The rows are sorted by y within units"
_PANEL = "The rows have a two-level index, as in a panel"


def disorder(sample: Sample) -> str:
    """Why row order may not be time, if there is a sign of it."""
    timeline, index = sample.timeline, sample.index
    if timeline.timed:
        return ""
    if isinstance(index, pd.MultiIndex):
        if not timeline.grouped and all(len(index.unique(i)) < len(index) for i in (0, 1)):
            return _PANEL
        dated = [i for i, level in enumerate(index.levels) if holds_dates(level)]
        index = index.get_level_values(dated[-1]) if dated else None
    within = timeline.steps[1:] > 0 if timeline.n_units > 1 else slice(None)
    if index is not None and holds_dates(index):
        codes = pd.factorize(index, sort=True)[0]
        steps = np.diff(codes)[within]
        if np.any(steps < 0) or np.any(codes < 0):
            return "The date index is not increasing"
        if np.any(steps == 0):
            return "The date index repeats dates"
    steps = np.diff(sample.y)[within]
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    enough = sample.n >= _ENOUGH_ROWS if timeline.n_units == 1 else ups + downs >= _ENOUGH_UNITS
    if min(ups, downs) == 0 and enough:
        return _SORTED if timeline.n_units == 1 else _SORTED_IN_UNITS
    return ""


def holds_dates(index: "pd.Index[Any]") -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "period")


def time_is_stated(model: Model, sample: Sample, lags_written: bool) -> bool:
    """By `time`, a date index, a model with lags, or a `lags` that the caller wrote.

    Otherwise the order of the rows is only assumed to be time.
    """
    if sample.timeline.timed or model._longest_lag > 0 or lags_written:
        return True
    if sample.index is None:
        return False
    levels = sample.index.levels if isinstance(sample.index, pd.MultiIndex) else [sample.index]
    return any(map(holds_dates, levels)) and not _known_disorder(sample)


def looks_sorted(sample: Sample) -> str:
    """The sign that the rows were sorted, or are otherwise out of time order; or "".

    It is a clause to start a sentence with. Heed it only where time is not stated.
    """
    if sample.timeline.timed or sample.weighted:
        return ""
    if reason := _known_disorder(sample):
        return reason
    if sample.timeline.n_units == 1 and (key := sorted_by(sample)):
        return f"The rows look sorted by {key}"
    return ""


def _known_disorder(sample: Sample) -> str:
    return disorder(sample) if sample.disorder is None else sample.disorder


def check_order(
    model: Model, sample: Sample, tests_order: bool, notes: Notes, lags_written: bool = True
) -> None:
    """Warn if the order of the rows is taken as time, and there is a sign that it is not."""
    reason, dynamic = _known_disorder(sample), model._longest_lag > 0
    if not (tests_order or dynamic):
        if model._effects and reason == _SORTED_IN_UNITS:
            notes.warn(
                f"{reason}, but each row is judged given its unit's earlier rows, so their order "
                "must not depend on y. Shuffle them, or pass time=."
            )
    elif reason == _PANEL:
        notes.warn(
            f"{reason}, but are taken as one series. If the levels are unit and time, pass "
            "groups=y.index.get_level_values(0) and time=y.index.get_level_values(1), or the "
            "names of the levels."
        )
    elif reason:
        remedy = "a static model and lags=0" if dynamic else "lags=0"
        notes.warn(
            f"{reason}, but row order is taken as time. Put the rows in time order, pass time=, "
            f"or, for a cross-section, use {remedy}."
        )
    elif not time_is_stated(model, sample, lags_written) and (reason := looks_sorted(sample)):
        notes.warn(
            f"{reason}, but row order is taken as time. For a cross-section, use lags=0. If the "
            "rows are in time order, say so with time= or lags=1."
        )
