"""Pictures of the transform's distribution, and of that of y, with bands from the replicates."""

import numpy as np

from ..._core.kernels import Stop
from ..._core.statistics.grid import GridNorms
from ..._core.statistics.statistic import Supplied
from ..._inference.battery import CURVE, midpoints
from ..._results import Finding, GofResult
from .strokes import BLUE, GREY, SKY, VERMILION, Axes, bars, curve, label

_U = midpoints(CURVE)
_TALLEST = 15  # times its largest departure; a taller rootogram loses its top


def relative_distribution(result: GofResult, ax: Axes) -> None:
    curve(ax, _U, result._bands["curve"], lambda s: s / np.sqrt(result._tested.sample.n))
    label(ax, "Relative distribution", "u", "share of the PIT below u, less u")


def histogram(result: GofResult, ax: Axes) -> None:
    band = result._bands["histogram"]
    bins = len(band.observed)
    heights, low, high = (
        (1 + bins * part / np.sqrt(result._tested.sample.n)).clip(0)
        for part in (band.observed, band.low, band.high)
    )
    bars(
        ax, midpoints(bins), heights, np.array([low, high]), 0.92 / bins, "95% simultaneous band", 1
    )
    label(ax, "PIT histogram", "u", "density")


def surface(result: GofResult, lag: int, ax: Axes) -> None:
    """Its band is the critical value of the KS norm, which holds everywhere at once."""
    size = min(result._grid or 512, 512)
    statistic = GridNorms(
        result._tested.sample.n, [result._tested.sample.timeline.pairs(lag)], size, Stop()
    )
    statistic(Supplied(result._tested.lower, result._tested.upper))
    surface, u = statistic.surface(0), midpoints(size)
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
    label(ax, title, f"u at t - {lag}", "u at t")


def rootogram(result: GofResult, ax: Axes, title: str | Finding = "Rootogram") -> None:
    """Each bar hangs from the expected frequency, and should end within the band about zero."""
    band, (values, expected) = result._bands["rootogram"], result._tested.along["rootogram"]
    top, labels = np.sqrt(expected), result._tested.sample.labels
    width = values[1] - values[0] if len(values) > 1 else 1
    x, out = values + (width - 1) / 2, (band.observed < band.low) | (band.observed > band.high)
    if np.isfinite(band.low).all():
        edges = np.r_[x - width / 2, x[-1] + width / 2]
        low, high = top - np.sqrt(band.high), top - np.sqrt(band.low)
        ax.stairs(high, edges, baseline=low, fill=True, color=GREY, alpha=0.5, label="95% range")
        ax.stairs(high, edges, baseline=low, color="dimgrey", lw=0.6, zorder=2)  # over the bars
    for chosen, colour, name in ((~out, SKY, "observed"), (out, VERMILION, "outside the range")):
        if chosen.any():
            height = np.sqrt(band.observed[chosen])
            ax.bar(x[chosen], -height, 0.7 * width, top[chosen], color=colour, label=name)
            ax.plot(x[chosen], top[chosen] - height, "_", color=colour, ms=12, mew=2)
    ax.plot(x, top, "o-", color="black", lw=0.8, ms=3, label="expected")
    ax.axhline(0, color="black", lw=0.6)
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", integer=True)
    ends = top - np.sqrt([band.observed, band.low, band.high])
    if 0 < (reach := np.nanmax(np.abs(ends))) < top.max() / _TALLEST:
        ax.set_ylim(-1.2 * reach, 2 * reach)  # the evidence is in where the bars end
    if x[0] < 0 <= result._tested.sample.y.min():  # the zeros' own bar
        ticks = [tick for tick in ax.get_xticks() if 2 * width < tick <= x[-1]]
        ax.set_xticks([x[0], *ticks], ["0", *(f"{tick:g}" for tick in ticks)])
    if len(labels) == len(x):
        ax.set_xticks(x, labels, parse_math=False)
    name = result._tested.sample.response
    name = name if labels else f"{name} (the last bar holds all above it)"
    label(ax, title, name, "square root of the frequency")


def reliability(result: GofResult, ax: Axes, title: str | Finding = "Reliability") -> None:
    """The mean of y against that of its forecasts, in groups of similar forecasts."""
    band, (forecast, sizes) = result._bands["reliability"], result._tested.along["reliability"]
    seen, low, high = (part / sizes for part in (band.observed, band.low, band.high))
    if np.isfinite(low).all():
        ax.fill_between(forecast, low, high, color=GREY, alpha=0.5, lw=0, label="95% range")
        ax.vlines(forecast, low, high, color=GREY)
    ax.axline((forecast[0], forecast[0]), slope=1, color="black", lw=0.6)
    ax.plot(forecast, seen, "o-", color=BLUE, label="observed")
    if np.any(out := (seen < low) | (seen > high)):
        ax.plot(forecast[out], seen[out], "o", color=VERMILION, label="outside the range")
    binary = len(result._tested.sample.labels) == 2 or "classes" in result._tested.along
    label(
        ax,
        title,
        *(("forecast probability", "observed share") if binary else ("mean forecast", "mean of y")),
    )
