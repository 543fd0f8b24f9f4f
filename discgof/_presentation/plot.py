"""Which pictures a result has, and where they go."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise ImportError("plots need the matplotlib package: pip install matplotlib") from None

from .._notes import quoted
from .._results import Finding, GofResult
from .effect_plots import effect_pictures
from .pictures import distribution
from .pictures.space import residual_map

__all__ = ["MOST_BY_DEFAULT", "Axes", "Figure", "drawn", "given_axes", "plot"]

MOST_BY_DEFAULT = 9
Drawer = Callable[[GofResult, Finding, Axes], None]


def plot(
    result: GofResult,
    which: str | Sequence[str] | None,
    ax: Axes | Sequence[Axes] | None,
    draw: Drawer,
) -> Figure:
    """`draw` makes the picture of one finding."""
    pictures, axes = _pictures(result, draw), given_axes(ax)
    if which is None:
        names = _by_default(result, list(pictures))[: len(axes) if axes else MOST_BY_DEFAULT]
    else:
        names = [which] if isinstance(which, str) else list(which)
        if not names or any(name not in pictures for name in names):
            raise ValueError(f"which is {which!r}, but this result has {quoted(list(pictures))}")
    return drawn([pictures[name] for name in names], axes)


def given_axes(ax: Axes | Sequence[Axes] | None) -> list[Axes] | None:
    axes = None if ax is None else list(np.ravel(np.asarray(ax, dtype=object)))
    if axes is not None and not (axes and all(isinstance(one, Axes) for one in axes)):
        raise TypeError(f"ax must be a matplotlib Axes or a sequence of them, not {ax!r}")
    return axes


def drawn(pictures: list[Callable[[Axes], None]], axes: list[Axes] | None) -> Figure:
    if axes is None:
        axes = _new_axes(len(pictures))
    elif len(axes) < len(pictures):
        raise ValueError(f"{len(pictures)} pictures need as many axes, but ax has {len(axes)}")
    for draw, one in zip(pictures, axes, strict=False):
        draw(one)
    return axes[0].figure.figure  # the root, from a subfigure too


def _by_default(result: GofResult, offered: list[str]) -> list[str]:
    """The overviews, and then S2 or the check behind each cause; a mixed model's effects."""
    overviews = ["relative", "histogram", "reliability", "map"]
    if not result._tested.sample.labels:
        overviews.append("rootogram")
    further = [f.check for f in result._causes] if result._findings else offered
    if result._method == "flips":
        further = further or [finding.check for finding in result._findings[:3]]
    if "classes" in result._tested.along:  # the transform's pictures would show their order
        overviews = ["temperature", "shares"]
    effects = list(effect_pictures(result.fit))
    further = [name for name in further if name not in effects]
    if result.fit is not None and result.fit._sample.is_mixed:
        further += effects
    names = [name for name in dict.fromkeys(overviews + further) if name in offered]
    # One picture shows all lags, and the rootogram is that of two checks.
    lags = [name for name in names if name.startswith("serial[")]
    return [name for name in names if name not in (*lags[1:], "ceiling", "frequencies")]


def _new_axes(count: int) -> list[Axes]:
    from matplotlib import pyplot

    rows = -(-count // 3)
    columns = -(-count // rows)
    figure = pyplot.figure(figsize=(4.2 * columns, 3.6 * rows), layout="constrained")
    # Rows of two and of three both fill six cells, so none is left empty.
    grid = figure.add_gridspec(rows, 6)
    return [
        figure.add_subplot(grid[row, 6 // len(part) * k : 6 // len(part) * (k + 1)])
        for row, part in enumerate(np.array_split(np.arange(count), rows))
        for k in range(len(part))
    ]


def _pictures(result: GofResult, draw: Drawer) -> dict[str, Callable[[Axes], None]]:
    pictures: dict[str, Callable[[Axes], None]] = {
        "relative": partial(distribution.relative_distribution, result),
        "histogram": partial(distribution.histogram, result),
    }
    if result._method == "flips":  # nothing was claimed of the distribution
        pictures.clear()
    for test, _ in result.table.index:
        if match := re.fullmatch(r"S2\[(\d+)\]", test):
            pictures[test] = partial(distribution.surface, result, int(match[1]))
    for name, overview in (
        ("rootogram", distribution.rootogram),
        ("reliability", distribution.reliability),
    ):
        if name in result._bands:
            pictures[name] = partial(overview, result)
    if "correlogram" in result._bands and "classes" not in result._tested.along:
        pictures["map"] = partial(residual_map, result)
    pictures |= effect_pictures(result.fit)
    # A cause's own finding comes last, so that it decides what its check's picture shows.
    for finding in [*result._findings, *reversed(result._causes)]:
        pictures[finding.check] = partial(draw, result, finding)
    return pictures
