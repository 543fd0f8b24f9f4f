"""The residuals of each level of a grouping, together."""

from collections.abc import Sequence

import numpy as np

from ..._core.kernels import normal_scores
from ..._results.test import Finding, GofResult
from ..._sample import standardised
from ..._types import Floats, Places
from .residuals import MOST_POINTS
from .strokes import BLUE, Axes, label

_NAMED = 2  # levels at each end


def normal_quantiles(count: int) -> Floats:
    """Where so many sorted normal values are expected."""
    edges = np.arange(count + 1) / count
    return np.asarray(normal_scores(edges[:-1], edges[1:])[0])


def normal_plot(ax: Axes, values: Floats, names: Sequence[object] | None, one: str | None) -> None:
    """Sorted values against their quantiles, with the extreme ones named. `one` names a point."""
    count = len(values)
    quantiles, ranks = normal_quantiles(count), range(min(_NAMED, count // 2))
    ends = [*ranks, *(count - 1 - rank for rank in ranks)]
    shown = np.union1d(np.arange(0, count, 1 + count // MOST_POINTS), np.array(ends, int))
    ax.plot(quantiles[shown], values[shown], ".", color=BLUE, label=one)
    if names is None or np.ptp(values) == 0:
        return
    for i in ends:
        inward, rank = (1, i) if i < count / 2 else (-1, count - 1 - i)
        ax.annotate(
            str(names[i]),
            (quantiles[i], values[i]),
            xytext=(inward * (8 + 10 * rank), -inward * (14 - 10 * rank)),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "lw": 0.4},
            ha="left" if inward > 0 else "right",
            fontsize="x-small",
            parse_math=False,
            usetex=False,
        )
    ax.margins(y=0.12)


def level_sums(
    result: GofResult,
    finding: Finding,
    ax: Axes,
    levels: Places,
    *,
    one: str,
    what: str,
    along: Floats | None = None,
    names: Sequence[object] | None = None,
) -> None:
    """A normal quantile plot of the levels' sums, or of their slopes `along` a covariate.

    It is steeper than the line if levels differ. `one` names a point, and `what` its value.
    """
    rows = result._tested
    x = np.ones(len(levels)) if along is None else along
    scores = standardised(normal_scores(rows.lower, rows.upper)[0])
    sums, squares = np.bincount(levels, scores * x), np.bincount(levels, x * x)
    present = np.flatnonzero(squares > 0)
    values = sums[present] / np.sqrt(squares[present])
    order = np.argsort(values)
    normal_plot(ax, values[order], names and [names[k] for k in present[order]], one)
    ax.axline((0, 0), slope=1, color="black", lw=0.6)
    label(ax, finding, "normal quantile", f"standardised {what}")
