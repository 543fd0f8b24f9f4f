"""The predicted random effects of a fit, against the normal distribution that it assumes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._diagnosis.pictures.levels import normal_quantiles
from .._diagnosis.pictures.residuals import MOST_POINTS
from .._diagnosis.pictures.strokes import BLUE, GREY, Axes, label
from .._models.covariance import CONSTANT
from .._results import Fit

_NAMED = 2  # levels at each end
_MOST_BARS = 200


def effect_pictures(fit: Fit | None) -> dict[str, Callable[[Axes], None]]:
    """``effects[g]`` for each intercept, and ``effects[x|g]`` for each slope."""
    if fit is None or fit.model._effects != "random" or fit._sample.random is None:
        return {}
    pictures: dict[str, Callable[[Axes], None]] = {}
    for term in fit._sample.random.shapes:
        for column in term.columns:
            subject = term.grouping if column == CONSTANT else f"{column}|{term.grouping}"
            pictures[f"effects[{subject}]"] = partial(_normal_plot, fit, term.grouping, column)
    return pictures


def _normal_plot(fit: Fit, grouping: str, column: str, ax: Axes) -> None:
    """The line has the effects' own spread: shrinkage makes that less than the fitted sigma."""
    index = fit.effects.index
    chosen = index.get_level_values("grouping") == grouping
    table = fit.effects[chosen & (index.get_level_values("term") == column)].sort_values("effect")
    effects, errors, count = table["effect"].to_numpy(), table["sd"].to_numpy(), len(table)
    quantiles = normal_quantiles(count)
    if count <= _MOST_BARS:
        low, high = effects - errors, effects + errors
        ax.vlines(quantiles, low, high, color=GREY, lw=0.8, label="one standard deviation")
    named = np.unique(np.r_[: min(_NAMED, count), max(0, count - _NAMED) : count])
    shown = np.union1d(np.arange(0, count, 1 + count // MOST_POINTS), named)
    ax.plot(quantiles[shown], effects[shown], ".", color=BLUE)
    ax.axline((0, effects.mean()), slope=effects.std(), color="black", lw=0.6)
    for i in named if np.ptp(effects) else ():
        outward = 1 if quantiles[i] > 0 else -1
        ax.annotate(
            str(table.index.get_level_values("level")[i]),
            (quantiles[i], effects[i]),
            xytext=(-4 * outward, 0),
            textcoords="offset points",
            ha="right" if outward > 0 else "left",
            va="bottom" if outward > 0 else "top",
            fontsize="x-small",
            parse_math=False,
            usetex=False,
        )
    what = "intercepts" if column == CONSTANT else f"slopes of {column}"
    label(ax, f"Random {what}, by {grouping}", "normal quantile", "predicted effect")
