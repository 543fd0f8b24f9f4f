"""The scores of forecasts, row by row. Both are better when lower.

The log score is minus the log of the probability of y. The ranked probability score is the sum
over whole numbers k of (F(k) - [y <= k])^2.
"""

from typing import Any

import numpy as np

from ..._types import Data, Floats
from .base import Forecasts
from .distributions import ScipyLaw

# Their names among what a result stores of its rows.
LOG_SCORE, RANKED_SCORE = "log score", "ranked probability score"
# In logistic scales from the median: dense there, and far out into a long tail.
_KNOTS = np.sinh(np.linspace(-5, 5, 81))
_LEFT_OUT = 0.005  # the probability that may lie on either side of a row's window


def scores_of(given: Forecasts, forecast: Data, length: int) -> dict[str, Floats]:
    """`forecast` is as the caller gave it, for `length` rows."""
    y, table = given.sample.y, given.table
    # An interval's width is no more precise than this. For draws it counts y as one of them.
    logs = -np.log((given.upper - given.lower).clip(np.finfo(float).eps))
    if given.classes is not None:  # ranks need an order
        ranked = np.full(len(y), np.nan)
    elif given.ranks is not None:
        ranked = _of_draws(table, y)
    elif given.window is None:
        ranked = _of_table(table[:, 1:], y)
    else:
        law = ScipyLaw.of(forecast).frozen
        logs = -_asked(law.logpmf, y, given, length)
        if max(table[:, 0].max(), 1 - table[:, -1].min()) < _LEFT_OUT:
            ranked = _of_table(table[:, 1:], y - given.window[0])
        else:
            ranked = _on_knots(law.cdf, given, length)
    if given.ruled_out is not None:
        logs[given.ruled_out] = np.inf
    return {LOG_SCORE: logs, RANKED_SCORE: ranked}


def _asked(function: Any, k: Floats, given: Forecasts, length: int) -> Floats:
    """A distribution has its parameters in the caller's order of rows."""
    values, rows = np.zeros(length), given.sample.positions
    values[rows] = k
    with np.errstate(all="ignore"):
        return np.asarray(function(values)[rows])


def _of_table(cdf: Floats, y: Floats) -> Floats:
    """From rows of F(0), F(1), ..., before which F is 0 and after which it is 1."""
    beyond = np.maximum(-y, y - cdf.shape[1]).clip(0)
    return np.asarray(sum(((column - (y <= k)) ** 2 for k, column in enumerate(cdf.T)), beyond))


def _of_draws(draws: Floats, y: Floats) -> Floats:
    """E|X - y| - E|X - X'| / 2, without bias. There is a column of draws for each y."""
    m = len(draws)
    half_gap = (2 * np.arange(m) - m + 1.0) / (m * (m - 1)) @ np.sort(draws, axis=0)
    return np.asarray(sum(np.abs(row - y) for row in draws) / m - half_gap)


def _on_knots(cdf: Any, given: Forecasts, length: int) -> Floats:
    """For distributions that are too wide to list: by trapezoids, on either side of y."""
    assert given.window is not None
    (_, median, scale), y = given.window, given.sample.y
    at_edges = np.array([given.lower, 1 - given.upper])
    first, last = (np.round(median + knot * (scale + 1)) for knot in _KNOTS[[0, -1]])
    total = np.sum(at_edges**2, axis=0) / 2 + np.maximum(first - y, y - 1 - last).clip(0)
    earlier = None
    for knot in _KNOTS:
        k = np.round(median + knot * (scale + 1))
        chance = _asked(cdf, k, given, length)
        places = np.array([np.minimum(k, y - 1), np.maximum(k, y)])
        terms = np.minimum([chance, 1 - chance], at_edges) ** 2
        if earlier is not None:
            total += np.sum((places - earlier[0]) * (terms + earlier[1]), axis=0) / 2
        earlier = places, terms
    return np.asarray(total)
