"""Pictures of the normal scores against what a check looks along."""

import numpy as np

from ..._core.kernels import normal_scores
from ..._input.labels import period_label
from ..._input.scales import bins_along
from ..._input.terms import term_of
from ..._results.test import Finding, GofResult
from ..._types import Floats
from .strokes import BLUE, Axes, label

_GROUPS, _MOST_LEVELS, MOST_POINTS = 10, 31, 5000


def in_groups(ax: Axes, x: Floats, scores: Floats, joined: bool = True) -> None:
    distinct, group = np.unique(x, return_inverse=True)
    if len(distinct) > (12 if joined else _MOST_LEVELS):
        group = bins_along(x, _GROUPS if joined else _MOST_LEVELS).astype(np.intp)
    sizes = np.bincount(group)
    centres, means = np.bincount(group, x) / sizes, np.bincount(group, scores) / sizes
    errors = 2 * (scores - means[group]).std() / np.sqrt(sizes)
    style, name = "o-" if joined else "o", "group mean ± 2 s.e."
    ax.errorbar(centres, means, errors, fmt=style, color=BLUE, capsize=3, label=name)


def along(
    result: GofResult, finding: Finding, ax: Axes, name: str, x: Floats, joined: bool = True
) -> None:
    """The mean or the variance of the normal scores, in groups. x is NaN in rows to leave out."""
    rows, spread = result._tested, int(finding.in_spread)
    scores = normal_scores(rows.lower, rows.upper)[spread] + spread
    in_groups(ax, x[~np.isnan(x)], scores[~np.isnan(x)], joined)
    ax.axhline(spread, color="black", lw=0.6)
    label(ax, finding, name, "variance of the normal scores" if spread else "normal score")


def along_term(result: GofResult, finding: Finding, ax: Axes) -> None:
    term = term_of(result._tested.sample, finding.check.partition("[")[2][:-1])
    name = f"level of {term.name}" if term.is_factor else term.name
    along(result, finding, ax, name, term.values, not term.is_factor)


def along_time(result: GofResult, finding: Finding, ax: Axes) -> None:
    sample = result._tested.sample
    along(result, finding, ax, "time", sample.timeline.periods.astype(float))
    periods = np.unique(sample.timeline.periods)
    ticks = np.unique(periods[np.linspace(0, len(periods) - 1, 4).astype(int)])
    ax.set_xticks(ticks, [period_label(sample, tick) for tick in ticks], parse_math=False)
