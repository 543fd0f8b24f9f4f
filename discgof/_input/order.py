"""Signs that the rows are not in time order."""

from typing import Any

import numpy as np
import pandas as pd

from .._models.base import Model
from .._notes import Notes
from .sample import Sample

_ENOUGH_ROWS = 8  # fewer are often in order by chance
_ENOUGH_UNITS = 12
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
        return "The rows are sorted by y" + " within units" * (timeline.n_units > 1)
    return ""


def holds_dates(index: "pd.Index[Any]") -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "period")


def check_order(model: Model, sample: Sample, tests_order: bool, notes: Notes) -> None:
    reason = disorder(sample) if sample.disorder is None else sample.disorder
    dynamic = model._longest_lag > 0
    if not reason:
        return
    if reason == _PANEL and (tests_order or dynamic):
        notes.warn(
            f"{reason}, but are taken as one series. If the levels are unit and time, pass "
            "groups=y.index.get_level_values(0) and time=y.index.get_level_values(1), or the "
            "names of the levels."
        )
    elif tests_order or dynamic:
        notes.warn(
            f"{reason}, but row order is taken as time. Put the rows in time order, pass time=, "
            f"or, for a cross-section, use {'a static model and ' * dynamic}lags=0."
        )
    elif model._effects and reason.endswith("within units"):
        notes.warn(
            f"{reason}, but each row is judged given its unit's earlier rows, so their order must "
            "not depend on y. Shuffle them, or pass time=."
        )
