"""Pictures of the normal scores against what a check looks along."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.kernels import normal_scores
from ..._results.test import Finding, GofResult
from ..._sample import Sample, bins_along, covariate_named, period_name
from ..._types import Floats
from .strokes import BLUE, Axes, label

_GROUPS, _MOST_LEVELS, MOST_POINTS = 10, 31, 5000
_OBSERVED = BLUE, "group mean ± 2 s.e."
_ROOM = 45  # characters of tick labels that fit side by side


def in_groups(
    ax: Axes,
    x: Floats,
    scores: Floats,
    *,
    joined: bool = True,
    groups: int = _GROUPS,
    style: tuple[str, str] = _OBSERVED,
    errors: bool = True,
    least: float = -np.inf,
) -> None:
    """The mean score at each value of x, or in groups of values. No bar goes below `least`."""
    distinct, group = np.unique(x, return_inverse=True)
    if len(distinct) > (groups + 2 if joined else _MOST_LEVELS):
        group = bins_along(x, groups if joined else _MOST_LEVELS).astype(np.intp)
    sizes = np.bincount(group)
    centres, means = np.bincount(group, x) / sizes, np.bincount(group, scores) / sizes
    reach = 2 * (scores - means[group]).std() / np.sqrt(sizes)
    bars = [np.minimum(reach, means - least).clip(0), reach] if errors else None
    form = "o-" if joined else "o"
    ax.errorbar(centres, means, bars, fmt=form, color=style[0], capsize=3, ms=4, label=style[1])


def name_levels(ax: Axes, names: Sequence[str], x: Floats) -> None:
    """Ticks in the user's names, or at the values of a number that has only a few."""
    distinct = np.unique(x)
    if not names and len(distinct) <= 3:
        ax.set_xticks(distinct)
    elif names and len(distinct) <= _MOST_LEVELS:
        shown = [names[int(code)][:20] for code in distinct]
        crowded = max(map(len, shown)) * len(shown) > _ROOM
        slant: dict[str, Any] = (
            {"rotation": 45 if len(shown) < 13 else 90, "ha": "right"} if crowded else {}
        )
        ax.set_xticks(distinct, shown, parse_math=False, fontsize="small", **slant)
        ax.set_xlim(distinct[0] - 0.5, distinct[-1] + 0.5)


def along(
    result: GofResult, finding: Finding, ax: Axes, name: str, x: Floats, joined: bool = True
) -> None:
    """The mean or the variance of the normal scores, in groups. x is NaN in rows to leave out."""
    rows, spread, kept = result._tested, int(finding.in_spread), ~np.isnan(x)
    scores = normal_scores(rows.lower, rows.upper)[spread] + spread
    if result._method == "flips":  # the bars would take the rows as independent
        in_groups(
            ax, x[kept], scores[kept], joined=joined, style=(BLUE, "group mean"), errors=False
        )
    else:
        in_groups(ax, x[kept], scores[kept], joined=joined, least=0 if spread else -np.inf)
    ax.axhline(spread, color="black", lw=0.6)
    label(ax, finding, name, "variance of the normal scores" if spread else "normal score")


def along_term(result: GofResult, finding: Finding, ax: Axes) -> None:
    sample = result._tested.sample
    term = covariate_named(sample, finding.check.partition("[")[2][:-1])
    names = term.level_names(sample)
    along(result, finding, ax, term.name, term.values, not names)
    name_levels(ax, names, term.values)


def time_ticks(ax: Axes, sample: Sample) -> None:
    """For an axis of periods: their dates or labels."""
    periods = np.unique(sample.timeline.periods)
    ticks = np.unique(periods[np.linspace(0, len(periods) - 1, 4).astype(int)])
    ax.set_xticks(ticks, [period_name(sample, tick) for tick in ticks], parse_math=False)


def along_time(result: GofResult, finding: Finding, ax: Axes) -> None:
    sample = result._tested.sample
    along(result, finding, ax, "time", sample.timeline.periods.astype(float))
    time_ticks(ax, sample)
