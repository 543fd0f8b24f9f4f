"""Whether anything says that the rows are in time order, and the signs that they are not."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._models.base import Model
from ..._notes import Notes
from ..sample import Sample
from . import unit_assumptions, unit_order
from .sorting import sorted_by

_ENOUGH_ROWS = 8  # fewer are often in order by chance
_SORTED = "The rows are sorted by y"
_SORTED_IN_UNITS = "The rows are sorted by y within units"
_SHUFFLED = "The fit's rows were shuffled within units"
_MISPLACED = "No unit has two events, as in survival data, yet the event is not its last row"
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
    if timeline.n_units > 1:
        in_units = unit_order.is_sorted(sample) and not unit_order.stops_at_event(sample)
        return _SORTED_IN_UNITS if in_units else ""
    steps = np.diff(sample.y)
    one_way = np.all(steps >= 0) or np.all(steps <= 0)
    return _SORTED if one_way and sample.n >= _ENOUGH_ROWS else ""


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
    if sample.timeline.n_units == 1:
        key = sorted_by(sample)
        return f"The rows look sorted by {key}" if key else ""
    if unit_order.has_misplaced_events(sample):
        return _MISPLACED
    return "The rows look sorted by y within units" if unit_order.drifts(sample) else ""


def _known_disorder(sample: Sample) -> str:
    return disorder(sample) if sample.disorder is None else sample.disorder


def check_order(
    model: Model,
    sample: Sample,
    tests_order: bool,
    notes: Notes,
    lags_written: bool = True,
    holdout: int = 0,
) -> None:
    """Warn if the order of the rows is taken as time, and there is a sign that it is not."""
    reason, dynamic = _known_disorder(sample), model._longest_lag > 0
    if not (tests_order or dynamic or holdout):
        return
    remedy = "a static model and lags=0" if dynamic else "lags=0"
    if holdout:
        remedy += ", and shuffle the rows for a holdout"
    if reason == _PANEL:
        notes.warn(
            f"{reason}, but are taken as one series. If the levels are unit and time, pass "
            "groups=y.index.get_level_values(0) and time=y.index.get_level_values(1), or the "
            "names of the levels."
        )
    elif reason:
        notes.warn(
            f"{reason}, but row order is taken as time. Put the rows in time order, pass time=, "
            f"or, for a cross-section, use {remedy}."
        )
    elif not time_is_stated(model, sample, lags_written) and (reason := looks_sorted(sample)):
        notes.warn(
            f"{reason}, but row order is taken as time. For a cross-section, use {remedy}. If "
            "the rows are in time order, say so with time= or lags=1."
        )


def settle_units(
    model: Model, sample: Sample, tests_order: bool, notes: Notes, *, testing: bool
) -> Sample:
    """The sample in an order that suits the model, with a word on what its units seem to break.

    Under unit effects each row is judged given its unit's earlier rows, even with no lags. A fit
    that is not `testing` keeps its order unless that is plainly wrong: a test of lags may follow.
    """
    if sample.timeline.n_units == 1 or _known_disorder(sample) == _SHUFFLED:
        return sample
    if model._effects.is_random and sample.is_mixed:  # its transform takes no order
        if testing:
            unit_assumptions.check_sizes(sample, notes)
            unit_assumptions.check_dropout(sample, notes)
        return sample
    if model._effects and not (tests_order or model._longest_lag):
        sample = _freed_from_y(model, sample, notes, testing)
    if not testing:
        return sample
    if not model._longest_lag and _time_follows_y(model, sample):
        notes.warn(
            f"{_SORTED_IN_UNITS} when they are put in the order of time. If time only numbers "
            "the rows, leave it out and use lags=0."
        )
    elif model._effects.is_random:
        unit_assumptions.check_sizes(sample, notes)
    elif model._effects.is_fixed and not _known_disorder(sample):
        unit_assumptions.check_leaving(sample, notes)
        unit_assumptions.check_feedback(sample, notes)
    return sample


def _is_survival(model: Model, sample: Sample) -> bool:
    """Under fixed effects such rows are matched sets, with the case last."""
    return not model._effects.is_fixed and unit_order.stops_at_event(sample)


def _time_follows_y(model: Model, sample: Sample) -> bool:
    """Whether `time` sorts the rows by y, and no trend in X explains that."""
    if not (sample.timeline.timed and unit_order.is_sorted(sample)):
        return False
    return not _is_survival(model, sample) and unit_order.drifts(sample, allow_dropout=False)


def has_no_order(model: Model, sample: Sample) -> bool:
    """Whether the rows are matched sets, and no `time` says that they have an order."""
    return not sample.timeline.timed and _are_matched(model, sample)


def _are_matched(model: Model, sample: Sample) -> bool:
    return model._effects.is_fixed and unit_order.are_matched_sets(sample)


def _numbers_sets(model: Model, sample: Sample) -> bool:
    """Whether `time` numbers the members of matched sets, in an order that depends on y."""
    return _are_matched(model, sample) and unit_order.depends_on_y(sample)


def _freed_from_y(model: Model, sample: Sample, notes: Notes, testing: bool) -> Sample:
    """Rows that have no order in time, in one that does not depend on y."""
    why = "each row is judged given its unit's earlier rows"
    if sample.timeline.timed:
        if not (testing and (_time_follows_y(model, sample) or _numbers_sets(model, sample))):
            return sample
        notes.warn(
            f"Within units, time seems to number the rows by their y, and {why}. So it was "
            "set aside, and the rows were shuffled. If it is time, use lags=1."
        )
    elif _is_survival(model, sample):
        notes.add(
            "Each unit's rows stop at its first event, as in survival data, and keep their order."
        )
        return sample
    elif not model._effects.is_fixed and unit_order.has_misplaced_events(sample):
        notes.warn(f"{_MISPLACED}. It was moved there, since {why}. To set the order, pass time=.")
        return unit_order.with_events_last(sample)
    elif unit_order.is_sorted(sample) or (testing and unit_order.depends_on_y(sample)):
        notes.add(f"The rows were shuffled within units: their order depended on y, and {why}.")
    elif testing and unit_order.may_depend_on_y(sample):
        notes.add(f"The rows were shuffled within units: their order may depend on y, and {why}.")
    else:
        return sample
    return replace(unit_order.shuffled(sample), disorder=_SHUFFLED)
