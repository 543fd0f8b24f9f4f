"""Pictures of the normal scores against what a check looks along."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._core.kernels import normal_scores
from ..._results.test import Finding, GofResult
from ..._sample import Sample, bins_along, covariate_named, period_name
from ..._types import Floats
from .strokes import BLUE, VERMILION, Axes, label

_GROUPS, _MOST_LEVELS, MOST_POINTS = 10, 31, 5000
_NARROW_GROUPS, _LEAST_ROWS = 2000, 5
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


def _mark_bursts(ax: Axes, x: Floats, scores: Floats, name_of: Callable[[float], str]) -> None:
    """Narrow groups that stand out of the wide ones around them, as a heat wave does in a year.

    The limit is Chernoff's bound at 5% for all groups together, which holds for a discrete y too.
    """
    narrow = bins_along(x, min(_NARROW_GROUPS, 1 + len(x) // _LEAST_ROWS))
    sizes, wide = np.bincount(narrow), bins_along(x, _GROUPS)
    rest = scores - (np.bincount(wide, scores) / np.bincount(wide))[wide]
    z = np.abs(np.bincount(narrow, rest)) / np.sqrt(sizes) / max(1, rest.std())
    if np.any(far := z**2 > 2 * np.log(40 * len(sizes))):
        centres, means = (np.bincount(narrow, values) / sizes for values in (x, scores))
        name = f"bursts, up to {means[z.argmax()]:+.1f} at {name_of(centres[z.argmax()])}"
        # At the edge, and as large as they are strong, so that the wide groups keep their scale.
        edge, areas = np.where(means < 0, *ax.get_ylim()), 90 * (z / z.max()) ** 3
        ax.scatter(centres[far], edge[far], areas[far], VERMILION, marker="D", label=name)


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
    result: GofResult,
    finding: Finding,
    ax: Axes,
    name: str,
    x: Floats,
    joined: bool = True,
    name_of: Callable[[float], str] = "{:.3g}".format,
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
        if joined and not spread and len(np.unique(x[kept])) > _MOST_LEVELS:
            _mark_bursts(ax, x[kept], scores[kept], name_of)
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
    ax.set_xticks(
        ticks, [period_name(sample, tick) for tick in ticks], parse_math=False, fontsize="small"
    )


def along_time(result: GofResult, finding: Finding, ax: Axes) -> None:
    sample = result._tested.sample
    periods = sample.timeline.periods

    def name_of(time: float) -> str:
        return period_name(sample, periods[np.abs(periods - time).argmin()])

    name = "time" if result._lags or sample.timeline.timed else "order of the rows"
    along(result, finding, ax, name, periods.astype(float), name_of=name_of)
    time_ticks(ax, sample)
