"""What models with unit effects assume of the units, and the signs that the data break it."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..._notes import Notes, quoted
from ..sample import Sample
from .unit_order import is_ordered_by_y, sizes_differ
from .unit_rows import UnitRows

_FALSE_ALARMS = 0.002  # of each sign, where the assumption holds
_SOME_DROPOUT = 1.5  # a z value
_MOST_COVARIATES, _MOST_SPANS = 20, 30
# An omitted lag of y or of X leaves a smaller correlation than this with the next row's X.
_LEAST_FEEDBACK = 0.1


def _clear(looks: int = 1) -> float:
    """The z value that the largest of so many passes only by a false alarm."""
    return float(-ndtri(_FALSE_ALARMS / (2 * looks)))


def check_sizes(sample: Sample, notes: Notes) -> None:
    """Random effects must be independent of the units' numbers of rows.

    Dropout links the two harmlessly, and shows in the last rows, as this does not.
    """
    if not sizes_differ(sample.timeline):
        return
    rows = UnitRows.of(sample)
    z = rows.size_effect()
    if abs(z) > _clear() and -np.sign(z) * rows.leaving() < _SOME_DROPOUT:
        notes.warn(
            f"Units with more rows have {'higher' if z > 0 else 'lower'} y than X explains, but "
            "random effects must not go with a unit's size, or a true model may be rejected. "
            "Add each unit's number of rows and its log to X, unless units left because of their y."
        )


def check_leaving(sample: Sample, notes: Notes) -> None:
    """Fixed effects condition on each unit's total, and so on rows that y may have ruled out."""
    if sample.timeline.is_balanced:
        return
    rows = UnitRows.of(sample)
    z = rows.leaving()
    # Leaving after a high y also makes the units with a high y short. Sizes may go with the effects
    # harmlessly, so that counts only beside some evidence from within the units.
    both = (abs(z) - np.sign(z) * rows.size_effect()) / np.sqrt(2)
    if abs(z) > _clear() or (abs(z) > _SOME_DROPOUT and both > _clear()):
        notes.warn(
            f"Units leave or skip periods after a {'high' if z > 0 else 'low'} y. That biases "
            "fixed effects, and a true model may be rejected. Use effects='random', which allows "
            "it. If the rows have no order in time, shuffle them, and use lags=0 and no time."
        )


def check_dropout(sample: Sample, notes: Notes) -> None:
    """A mixed model judges a row given all the others, though y may have ruled out later ones."""
    if sample.timeline.is_balanced:
        return
    if abs(z := UnitRows.of(sample).leaving()) > _clear() and not is_ordered_by_y(sample):
        notes.warn(
            f"Units leave or skip periods after a {'high' if z > 0 else 'low'} y. With several "
            "random effects each row is judged given the later ones too, so a true model may be "
            "rejected. One random intercept allows it. If the rows have no order in time, and were "
            "sorted by y, shuffle them."
        )


def check_feedback(sample: Sample, notes: Notes) -> None:
    """Under fixed effects, a row's y must say nothing of the next row's X (Wooldridge's test).

    Periods get effects of their own: the next X could otherwise stand in for a curved trend.
    """
    rows = UnitRows.of(sample)
    periods = sample.timeline.periods[: len(rows.y)]
    spans = (periods - periods.min()) * _MOST_SPANS // (np.ptp(periods) + 1)
    rows = replace(rows, X=np.c_[rows.X, spans[:, None] == np.unique(spans)])
    followed = ~rows.is_last
    earlier, names = rows.take(followed), sample.names[:_MOST_COVARIATES]
    if earlier.is_first.all():
        return
    following = rows.X[1:][followed[:-1]]
    reacting = []
    for i, name in enumerate(names):
        found = earlier.within(following[:, i])
        if abs(found.z) > _clear(len(names)) and abs(found.correlation) > _LEAST_FEEDBACK:
            reacting.append(name)
    if reacting:
        notes.warn(
            f"{quoted(reacting)} in X seems to react to the unit's earlier y. That biases fixed "
            "effects, and a true model may be rejected, often as if it lacked a lag. Use "
            "effects='random', which allows it."
        )
