"""Pictures of the normal scores against what a check looks along."""

import numpy as np
from matplotlib.axes import Axes

from .._core.kernels import normal_scores
from .._diagnosis.findings import CHANGING_SPREAD, HETEROSKEDASTICITY, period_label, row_label
from .._diagnosis.plan import bins_along, unit
from .._diagnosis.terms import terms_of
from .._inference.battery import midpoints
from .._results import Finding, GofResult
from .._results.test import TestedRows
from .._types import Floats
from .drawing import BLUE, GREY, SKY, VERMILION, label

_GROUPS, _MOST_LEVELS, _MOST_POINTS = 10, 31, 5000


def _in_groups(ax: Axes, x: Floats, scores: Floats, joined: bool = True) -> None:
    distinct, group = np.unique(x, return_inverse=True)
    if len(distinct) > (12 if joined else _MOST_LEVELS):
        group = bins_along(x, _GROUPS if joined else _MOST_LEVELS).astype(np.intp)
    sizes = np.bincount(group)
    centres, means = np.bincount(group, x) / sizes, np.bincount(group, scores) / sizes
    errors = 2 * (scores - means[group]).std() / np.sqrt(sizes)
    style, name = "o-" if joined else "o", "group mean ± 2 s.e."
    ax.errorbar(centres, means, errors, fmt=style, color=BLUE, capsize=3, label=name)


def _axis(scene: TestedRows, finding: Finding) -> tuple[str, Floats, bool]:
    """Its name, each row's place on it or NaN, and whether it has an order."""
    sample, (kind, _, name) = scene.sample, finding.check.partition("[")
    name = name[:-1]
    if kind in ("time", "trend", "break", "bias"):
        return "time", sample.timeline.periods.astype(float), True
    if kind == "lag":
        before = sample.timeline.earlier(int(name))
        return f"y at lag {name}", np.where(before < 0, np.nan, sample.y[before]), True
    if kind == "interaction":
        a, b = (unit(sample.column(name)) for name in finding.about)
        return f"product of {' and '.join(finding.about)}, standardised", a * b, True
    if kind == "exposure" and sample.offset is not None:
        return "offset or log exposure", sample.offset, True
    if finding.check in scene.along:
        axis = {"season": "phase of the cycle", "fitted": "fitted index"}.get(kind, name)
        return axis, scene.along[finding.check], True
    if name in sample.names:
        return name, sample.column(name), True
    term = next(term for term in terms_of(sample.X, sample.names) if term.name == name)
    return f"level of {name}" if term.is_factor else name, term.values, not term.is_factor


def along(result: GofResult, finding: Finding, ax: Axes) -> None:
    """The mean or the variance of the normal scores, in groups."""
    scene = result._tested
    spread = finding.kind == "scale" or finding.cause.startswith(
        (HETEROSKEDASTICITY, CHANGING_SPREAD, "a wrong variance")
    )
    name, x, joined = _axis(scene, finding)
    scores = normal_scores(scene.lower, scene.upper)[int(spread)] + spread
    _in_groups(ax, x[~np.isnan(x)], scores[~np.isnan(x)], joined)
    ax.axhline(int(spread), color="black", lw=0.6)
    if name == "time":
        periods = np.unique(x).astype(int)
        ticks = np.unique(periods[np.linspace(0, len(periods) - 1, 4).astype(int)])
        labels = [
            period_label(scene.sample, tick).removeprefix("row ").removeprefix("period ")
            for tick in ticks
        ]
        ax.set_xticks(ticks, labels, parse_math=False)
    label(ax, finding, name, "variance of the normal scores" if spread else "normal score")


def zeros(result: GofResult, finding: Finding, ax: Axes) -> None:
    """Extra zeros keep the share from falling to 0 as the index rises."""
    scene = result._tested
    _in_groups(ax, scene.along["fitted"], 1.0 * (scene.sample.y == 0))
    rows = np.flatnonzero(scene.sample.y == 0)[:_MOST_POINTS]
    ax.plot(
        scene.along["fitted"][rows], scene.upper[rows], ".", color=GREY, label="chance of each zero"
    )
    label(ax, finding, "fitted index", "share of zeros")


def cutpoints(result: GofResult, finding: Finding, ax: Axes) -> None:
    """Slopes that differ bend the transform one way for high x, and the other way for low."""
    scene, u = result._tested, midpoints(32)
    name, x, _ = _axis(scene, finding)
    high = x > np.median(x) if np.any(x > np.median(x)) else x > x.min()
    for rows, colour, side in ((high, VERMILION, "high"), (~high, BLUE, "low")):
        lower, width = scene.lower[rows], (scene.upper - scene.lower)[rows] + 1e-300
        below = [np.mean(((point - lower) / width).clip(0, 1)) for point in u]
        ax.plot(u, below - u, color=colour, label=f"{side} values")
    ax.axhline(0, color="black", lw=0.6)
    label(ax, finding, f"u, for each half of {name}", "share of the PIT below u, less u")


def groups(result: GofResult, finding: Finding, ax: Axes) -> None:
    """A normal quantile plot of the units' sums: steeper than the line if units differ."""
    scene, starts = result._tested, result._tested.sample.timeline.starts
    scores = unit(normal_scores(scene.lower, scene.upper)[0])
    sums = np.sort(np.add.reduceat(scores, starts[:-1]) / np.sqrt(np.diff(starts)))
    edges = np.arange(len(sums) + 1) / len(sums)
    shown = slice(None, None, 1 + len(sums) // _MOST_POINTS)
    quantiles = normal_scores(edges[:-1], edges[1:])[0]
    ax.plot(quantiles[shown], sums[shown], ".", color=BLUE, label="one unit")
    ax.axline((0, 0), slope=1, color="black", lw=0.6)
    label(ax, finding, "normal quantile", "unit's standardised mean residual")


def outlier(result: GofResult, finding: Finding, ax: Axes) -> None:
    scene = result._tested
    tails = np.minimum(scene.upper, 1 - scene.lower).clip(1e-12)
    depth, limit = -np.log10(tails), np.log10(40 * len(tails))
    shown, x = np.argsort(-depth)[:_MOST_POINTS], scene.sample.positions
    ax.plot(x[shown], depth[shown], ".", color=SKY)
    ax.axhline(limit, color=GREY, label="chance 0.05 / (2 n)")
    for row in (row for row in shown[:3] if depth[row] > limit):
        ax.plot(x[row], depth[row], "o", color=VERMILION)
        side = "right" if x[row] > x.mean() else "left"
        name = f"  {row_label(scene.sample, row)}  "
        ax.annotate(name, (x[row], depth[row]), ha=side, va="center", parse_math=False)
    label(ax, finding, "position of the row", "-log10 of the chance of so far out a y")
