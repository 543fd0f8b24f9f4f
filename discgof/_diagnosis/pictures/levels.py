"""The residuals of each level of a grouping, together."""

import numpy as np

from ..._core.kernels import normal_scores
from ..._input.scales import standardised
from ..._results.test import Finding, GofResult
from ..._types import Floats, Places
from .residuals import MOST_POINTS
from .strokes import BLUE, Axes, label


def normal_quantiles(count: int) -> Floats:
    """Where so many sorted normal values are expected."""
    edges = np.arange(count + 1) / count
    return np.asarray(normal_scores(edges[:-1], edges[1:])[0])


def level_sums(
    result: GofResult,
    finding: Finding,
    ax: Axes,
    levels: Places,
    *,
    one: str,
    what: str,
    along: Floats | None = None,
) -> None:
    """A normal quantile plot of the levels' sums, or of their slopes `along` a covariate.

    It is steeper than the line if levels differ. `one` names a point, and `what` its value.
    """
    rows = result._tested
    x = np.ones(len(levels)) if along is None else along
    scores = standardised(normal_scores(rows.lower, rows.upper)[0])
    sums, squares = np.bincount(levels, scores * x), np.bincount(levels, x * x)
    sums = np.sort(sums[squares > 0] / np.sqrt(squares[squares > 0]))
    shown = slice(None, None, 1 + len(sums) // MOST_POINTS)
    ax.plot(normal_quantiles(len(sums))[shown], sums[shown], ".", color=BLUE, label=one)
    ax.axline((0, 0), slope=1, color="black", lw=0.6)
    label(ax, finding, "normal quantile", f"standardised {what}")
