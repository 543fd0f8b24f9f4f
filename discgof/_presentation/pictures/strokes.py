"""The strokes that all the pictures share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._results import Band, Finding
from ..._types import Floats

if TYPE_CHECKING:
    import matplotlib.axes

Axes: TypeAlias = "matplotlib.axes.Axes"

# From Okabe and Ito's palette, which the common kinds of colour blindness can tell apart.
BLUE, VERMILION, SKY, GREY = "#0072B2", "#D55E00", "#56B4E9", "#BBBBBB"
_ONE_LINE = 38  # characters of a title
PALETTE = BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", SKY, "black", GREY, "#F0E442"


def label(ax: Axes, title: str | Finding, x: str, y: str) -> None:
    """Users' names are plain text, never mathtext or TeX."""
    plain: dict[str, Any] = {"parse_math": False, "usetex": False}
    heading = title
    if not isinstance(heading, str):
        space = "\n" if len(heading.check + heading.effect) > _ONE_LINE else ""
        heading = f"{heading.check}: {space}{heading.effect}"
    ax.set_title(heading, fontsize="medium", **plain)
    ax.set_xlabel(x, **plain)
    ax.set_ylabel(y, **plain)
    if entries := len(ax.get_legend_handles_labels()[0]):
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom, top + 0.12 * entries * (top - bottom))  # room for the legend
        legend = ax.legend(loc="upper right", fontsize="small", edgecolor="none")
        for text in legend.get_texts():
            text.set(**plain)


def curve(ax: Axes, x: Floats, band: Band, scale: Callable[[Floats], Floats]) -> None:
    if np.isfinite(band.low).all():
        low, high = scale(band.low), scale(band.high)
        ax.fill_between(x, low, high, color=GREY, alpha=0.5, lw=0, label="95% simultaneous band")
    ax.plot(x, scale(band.observed), color=BLUE, label="observed")
    if np.any(out := (band.observed < band.low) | (band.observed > band.high)):
        ax.plot(x[out], scale(band.observed)[out], ".", color=VERMILION, label="outside the band")
    ax.axhline(0, color="black", lw=0.6)


def bars(
    ax: Axes, x: Any, heights: Floats, limits: Floats, width: float, band: str, base: float = 0
) -> None:
    """They start at `base`, which the model expects, so that a small departure can be seen."""
    low, high = limits
    ax.axhline(base, color="black", lw=0.6)
    ax.use_sticky_edges = False
    out = (heights < low) | (heights > high)
    for chosen, colour, name in ((~out, SKY, "observed"), (out, VERMILION, "outside the band")):
        if chosen.any():
            ax.bar(
                np.asarray(x)[chosen], heights[chosen] - base, width, base, color=colour, label=name
            )
    if np.isfinite([low, high]).all():
        middle, reach = (low + high) / 2, (high - low) / 2
        ax.errorbar(x, middle, reach, fmt="none", color="black", lw=0.8, capsize=3, label=band)
