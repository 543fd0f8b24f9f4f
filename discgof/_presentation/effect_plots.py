"""The predicted random effects of a fit, against the normal distribution that it assumes."""

from collections.abc import Callable
from functools import partial

from .._models.covariance import CONSTANT
from .._results import Fit
from .pictures.levels import normal_plot, normal_quantiles
from .pictures.strokes import GREY, Axes, label

_MOST_BARS = 200


def effect_pictures(fit: Fit | None) -> dict[str, Callable[[Axes], None]]:
    """``effects[g]`` for each intercept, and ``effects[x|g]`` for each slope."""
    if fit is None or not fit.model._effects.is_random or fit._sample.random is None:
        return {}
    pictures: dict[str, Callable[[Axes], None]] = {}
    for term in fit._sample.random.shapes:
        for column in term.columns:
            subject = term.grouping if column == CONSTANT else f"{column}|{term.grouping}"
            pictures[f"effects[{subject}]"] = partial(_normal_plot, fit, term.grouping, column)
    return pictures


def _normal_plot(fit: Fit, grouping: str, column: str, ax: Axes) -> None:
    """The line has the effects' own spread: shrinkage makes that less than the fitted sigma."""
    table = fit.effects
    index = table.index
    chosen = index.get_level_values("grouping") == grouping
    table = table[chosen & (index.get_level_values("term") == column)].sort_values("effect")
    effects, errors, count = table["effect"].to_numpy(), table["sd"].to_numpy(), len(table)
    quantiles = normal_quantiles(count)
    if count <= _MOST_BARS:
        low, high = effects - errors, effects + errors
        ax.vlines(quantiles, low, high, color=GREY, lw=0.8, label="one standard deviation")
    normal_plot(ax, effects, table.index.get_level_values("level").tolist(), None)
    ax.axline((0, effects.mean()), slope=effects.std(), color="black", lw=0.6)
    what = "intercepts" if column == CONSTANT else f"slopes of {column}"
    label(ax, f"Random {what}, by {grouping}", "normal quantile", "predicted effect")
