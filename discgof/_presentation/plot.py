"""The pictures of a result."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise ImportError("plots need the matplotlib package: pip install matplotlib") from None

from .._core.kernels import Stop, normal_scores
from .._core.statistics.grid import GridNorms
from .._core.statistics.statistic import Supplied
from .._diagnosis.findings import CHANGING_SPREAD, HETEROSKEDASTICITY
from .._inference.battery import CURVE, midpoints
from .._notes import quoted
from .._results import Band, Finding, GofResult
from .._types import Floats
from .report import flagged

# From Okabe and Ito's palette, which the common kinds of colour blindness can tell apart.
_BLUE, _VERMILION, _SKY, _GREY = "#0072B2", "#D55E00", "#56B4E9", "#BBBBBB"
_MOST_BY_DEFAULT = 9
_U = midpoints(CURVE)


def plot(
    result: GofResult, which: str | Sequence[str] | None, ax: Axes | Sequence[Axes] | None
) -> Figure:
    pictures = _pictures(result)
    axes = None if ax is None else list(np.ravel(np.asarray(ax, dtype=object)))
    if axes is not None and not (axes and all(isinstance(one, Axes) for one in axes)):
        raise TypeError(f"ax must be a matplotlib Axes or a sequence of them, not {ax!r}")
    if which is None:
        further = [f.check for f in flagged(result)] if result._findings else list(pictures)[2:]
        repeats = [name for name in further if name.startswith("serial[")][1:]  # one shows all lags
        further = [name for name in further if name not in repeats]
        names = ["relative", "histogram", *further][: len(axes) if axes else _MOST_BY_DEFAULT]
    else:
        names = [which] if isinstance(which, str) else list(which)
        if not names or any(name not in pictures for name in names):
            raise ValueError(f"which is {which!r}, but this result has {quoted(list(pictures))}")
    if axes is None:
        axes = _new_axes(len(names))
    elif len(axes) < len(names):
        raise ValueError(f"{len(names)} pictures need as many axes, but ax has {len(axes)}")
    for name, one in zip(names, axes, strict=False):
        pictures[name](one)
    return axes[0].figure.figure  # the root, from a subfigure too


def _new_axes(count: int) -> list[Axes]:
    from matplotlib import pyplot

    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = pyplot.figure(figsize=(4.2 * columns, 3.6 * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _pictures(result: GofResult) -> dict[str, Callable[[Axes], None]]:
    pictures: dict[str, Callable[[Axes], None]] = {
        "relative": partial(_relative, result),
        "histogram": partial(_histogram, result),
    }
    for test, _ in result.table.index:
        if match := re.fullmatch(r"S2\[(\d+)\]", test):
            pictures[test] = partial(_surface, result, int(match[1]))
    drawers = {"dispersion": _quantiles, "zeros": _zeros, "serial": _serial, "shape": _shape}
    for finding in result._findings:
        drawer = drawers.get(finding.check.partition("[")[0], _against_factor)
        pictures[finding.check] = partial(drawer, result, finding)
    return pictures


def _label(ax: Axes, title: str | Finding, x: str, y: str) -> None:
    """Users' names are plain text, never mathtext or TeX."""
    plain: dict[str, Any] = {"parse_math": False, "usetex": False}
    heading = title if isinstance(title, str) else f"{title.check}: {title.effect}"
    ax.set_title(heading, fontsize="medium", **plain)
    ax.set_xlabel(x, **plain)
    ax.set_ylabel(y, **plain)
    if entries := len(ax.get_legend_handles_labels()[0]):
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom, top + 0.1 * entries * (top - bottom))  # room for the legend
        ax.legend(loc="upper right", fontsize="small", frameon=False)


def _curve(ax: Axes, x: Floats, band: Band, scale: Callable[[Floats], Floats]) -> None:
    if np.isfinite(band.low).all():
        low, high = scale(band.low), scale(band.high)
        ax.fill_between(x, low, high, color=_GREY, alpha=0.5, lw=0, label="95% simultaneous band")
    ax.plot(x, scale(band.observed), color=_BLUE, label="observed")
    if np.any(out := (band.observed < band.low) | (band.observed > band.high)):
        ax.plot(x[out], scale(band.observed)[out], ".", color=_VERMILION, label="outside the band")


def _relative(result: GofResult, ax: Axes) -> None:
    _curve(ax, _U, result._bands["curve"], lambda s: s / np.sqrt(result.fit.nobs))
    ax.axhline(0, color="black", lw=0.6)
    _label(ax, "Relative distribution", "u", "share of the PIT below u, less u")


def _shape(result: GofResult, finding: Finding, ax: Axes) -> None:
    _curve(ax, _U, result._bands["curve"], lambda s: s / np.sqrt(_U * (1 - _U)))
    ax.axhline(0, color="black", lw=0.6)
    _label(ax, finding, "u", "S1(u) / sqrt(u (1 - u))")


def _quantiles(result: GofResult, finding: Finding, ax: Axes) -> None:
    """A normal quantile plot less its diagonal, to first order: it rises if y is too spread out."""
    x = np.array([NormalDist().inv_cdf(u) for u in _U])
    density = np.array([NormalDist().pdf(value) for value in x])
    _curve(ax, x, result._bands["curve"], lambda s: -s / density / np.sqrt(result.fit.nobs))
    ax.axhline(0, color="black", lw=0.6)
    _label(ax, finding, "normal quantile under the model", "excess of the observed quantile")


def _bars(
    ax: Axes, x: Any, heights: Floats, low: Floats, high: Floats, width: float, band: str
) -> None:
    out = (heights < low) | (heights > high)
    for chosen, colour, name in ((~out, _SKY, "observed"), (out, _VERMILION, "outside the band")):
        if chosen.any():
            ax.bar(np.asarray(x)[chosen], heights[chosen], width, color=colour, label=name)
    if np.isfinite(low).all():
        middle, reach = (low + high) / 2, (high - low) / 2
        ax.errorbar(x, middle, reach, fmt="none", color="black", lw=0.8, capsize=3, label=band)


def _histogram(result: GofResult, ax: Axes) -> None:
    band = result._bands["histogram"]
    bins = len(band.observed)
    heights, low, high = (
        (1 + bins * part / np.sqrt(result.fit.nobs)).clip(0)
        for part in (band.observed, band.low, band.high)
    )
    _bars(ax, midpoints(bins), heights, low, high, 0.92 / bins, "95% simultaneous band")
    ax.axhline(1, color="black", lw=0.6)
    _label(ax, "PIT histogram", "u", "density")


def _zeros(result: GofResult, finding: Finding, ax: Axes) -> None:
    band, seen = result._bands["zeros"], np.sum(result.fit._sample.y == 0)
    expected = seen - band.observed
    low, high = expected + band.low, expected + band.high
    _bars(ax, [0], expected + band.observed, low.clip(0), high, 0.6, "95% range")
    ax.bar([1], expected, 0.6, color=_GREY)
    ax.set_xticks([0, 1], ["observed", "expected"])
    _label(ax, finding, "zeros in y", "number")


def _serial(result: GofResult, finding: Finding, ax: Axes) -> None:
    lags = [lag for lag in result._lags if f"serial[{lag}]" in result._bands]
    bands = [result._bands[f"serial[{lag}]"] for lag in lags]
    heights, low, high = np.concatenate([[b.observed, b.low, b.high] for b in bands], axis=1)
    _bars(ax, lags, heights, low, high, 0.5, "95% range at each lag")
    ax.axhline(0, color="black", lw=0.6)
    ax.set_xticks(lags[:: 1 + len(lags) // 13])
    _label(ax, finding, "lag", "autocorrelation of the normal scores")


def _against_factor(result: GofResult, finding: Finding, ax: Axes) -> None:
    """The mean or the variance of the normal scores, in up to ten groups along x or time."""
    sample, n = result.fit._sample, result.fit.nobs
    name = finding.check.removeprefix("covariate[")[:-1]
    if finding.check == "time":
        name, x = "row", np.arange(len(sample.y) - n, len(sample.y), dtype=float)
    else:
        x = sample.X[sample.names.index(name), -n:]
    spread = finding.cause.startswith((HETEROSKEDASTICITY, CHANGING_SPREAD))
    scores = normal_scores(result.fit.lower, result.fit.upper)[int(spread)] + spread

    edges = np.unique(x)
    if len(edges) > 10:
        edges = np.unique(np.quantile(x, np.arange(10) / 10, method="lower"))
    group = np.searchsorted(edges, x, "right") - 1
    sizes = np.bincount(group)
    centres, means = np.bincount(group, x) / sizes, np.bincount(group, scores) / sizes
    errors = 2 * (scores - means[group]).std() / np.sqrt(sizes)
    ax.errorbar(
        centres, means, errors, fmt="o-", color=_BLUE, capsize=3, label="group mean ± 2 s.e."
    )
    ax.axhline(int(spread), color="black", lw=0.6)
    if finding.check == "time" and sample.index is not None:
        ticks = np.linspace(x[0], x[-1], 4).astype(int)
        labels = [str(label).removesuffix(" 00:00:00") for label in sample.index[ticks]]
        ax.set_xticks(ticks, labels, parse_math=False)
        name = "time"
    _label(ax, finding, name, "variance of the normal scores" if spread else "normal score")


def _surface(result: GofResult, lag: int, ax: Axes) -> None:
    """Its band is the critical value of the KS norm, which holds everywhere at once."""
    size = min(result._grid or 512, 512)
    statistic = GridNorms(result.fit.nobs, (lag,), size, Stop())
    statistic(Supplied(result.fit.lower, result.fit.upper))
    surface, u = statistic.surface(lag), midpoints(size)
    critical = result.table["critical_5"].to_dict()[f"S2[{lag}]", "KS"]
    largest = np.abs(surface).max()
    reach = max(largest, critical if np.isfinite(critical) else 0, 1e-6)
    image = ax.imshow(
        surface,
        "RdBu_r",
        vmin=-reach,
        vmax=reach,
        origin="lower",
        extent=(0, 1, 0, 1),
        aspect="auto",
    )
    ax.figure.colorbar(image, ax=ax, label=f"S2[{lag}]")
    title = f"S2[{lag}]: inside its 95% band" if np.isfinite(critical) else f"S2[{lag}]"
    if largest > critical > 0:
        levels = [critical, 2 * largest]
        ax.contourf(u, u, np.abs(surface), levels, colors="none", hatches=["///"])
        ax.contour(u, u, np.abs(surface), levels[:1], colors="black", linewidths=1)
        title = f"S2[{lag}]: hatched outside its 95% band"
    _label(ax, title, f"u at t - {lag}", "u at t")
