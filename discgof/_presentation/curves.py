"""`Fit.plot`: the average prediction along each variable, over the observed means."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._fitting.prediction.laws import averaged_codes
from .._fitting.prediction.marginal import Averages
from .._fitting.prediction.predicting import has_mean
from .._results import Fit
from .._results.effects import averages_of
from .._sample import Regressor, regressors_named
from .pictures.residuals import in_groups, name_levels
from .pictures.strokes import BLUE, GREY, PALETTE, label
from .plot import MOST_BY_DEFAULT, Axes, Figure, drawn, given_axes

_POINTS, _FEW_VALUES, _MOST_LEVELS, _MOST_ROWS = 40, 5, 31, 5000


def plot_fit(fit: Fit, variables: object, ax: Axes | Sequence[Axes] | None) -> Figure:
    axes, what = given_axes(ax), "mean" if has_mean(fit.model, fit._sample) else "probabilities"
    averages, values = averages_of(fit, what, _MOST_ROWS)
    regressors = regressors_named(averages.expectation.sample, variables, "variables")
    if variables is None:
        regressors = [one for one in regressors if len(one.levels) <= _MOST_LEVELS]
        regressors = regressors[: len(axes) if axes else MOST_BY_DEFAULT]
    if not regressors:
        raise ValueError("there is no variable to draw the predictions along")
    return drawn([partial(_along, fit, averages, values, one) for one in regressors], axes)


def _along(fit: Fit, averages: Averages, values: list[Any] | None, x: Regressor, ax: Axes) -> None:
    sample = averages.expectation.sample
    is_discrete = x.is_categorical(sample) or len(np.unique(x.values)) <= _FEW_VALUES
    rows = x.grid(len(x.values) if is_discrete else _POINTS)
    figures, errors = averages.curve(x, rows)
    at, reach = x.values[rows], fit._reference.reach(0.95) * errors
    seen = [averaged_codes(sample.labels)[sample.y.astype(np.intp)] if sample.labels else sample.y]
    if values is not None:
        seen = [1.0 * (sample.y == k) for k in range(len(values))]
    for k, (y, middle, half) in enumerate(zip(seen, figures.T, reach.T, strict=True)):
        colour = BLUE if values is None else PALETTE[k % len(PALETTE)]
        band = ", 95%" if np.isfinite(half).any() else ""
        name = f"average prediction{band}" if values is None else str(values[k])
        if is_discrete:
            ax.errorbar(at, middle, half, fmt="s", color=colour, capsize=4, label=name)
        else:
            ax.plot(at, middle, color=colour, label=name)
            ax.fill_between(at, middle - half, middle + half, color=colour, alpha=0.2, lw=0)
        style = (GREY, "observed mean") if values is None else (colour, "")
        in_groups(ax, x.values, y, joined=not is_discrete, style=style, errors=False)
        ax.lines[-1].set(linestyle="none", fillstyle="none", markersize=7)
    if is_discrete:
        name_levels(ax, x.levels, x.values)
    what = f"mean of {sample.response}" if values is None else "probability"
    label(ax, f"{sample.response} along {x.name}", x.name, what)
