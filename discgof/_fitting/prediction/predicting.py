"""From a fit and some rows to what `Fit.predict` returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._containers import label
from ..._jobs import memory
from ..._models.base import Model, Response
from ..._models.learner import Learner
from ..._notes import FitFailure, Notes
from ..._sample import DataArguments, Sample, Timeline
from ..._sample.new_rows import read_new_rows
from ..._types import Floats, Mask, Places
from ..learner import Trained
from .effects import PredictedIntercepts
from .laws import mean_of, probabilities_of
from .learned import FromEstimator, new_rows_for
from .outlooks import ChoiceSets, Outlook, OwnRows, outlook_for
from .parameters import Estimated

WHAT = ("mean", "probabilities", "draws")
_NOISY = 0.03  # of the variance of the fixed effects


def predict_own(estimated: Estimated, what: str, n_draws: int, rng: np.random.Generator) -> Any:
    outlook, sample = OwnRows(estimated, rng), estimated.sample
    refuse_nominal_mean(estimated.model, estimated.sample, what)
    if sample.weighted:  # each of the caller's rows once
        outlook.order = np.unique(sample.positions, return_index=True)[1]
    labels = sample.row_labels[outlook.used]
    rows = _Rows.all_of(labels[outlook.order], _top(estimated, sample))
    source = _FromCore(estimated, outlook, len(labels), sample.side.values, n_draws, rng)
    return _answer(source, sample, rows, what, n_draws)


def predict_new(
    estimated: Estimated,
    given: DataArguments,
    nobs: int | None,
    what: str,
    n_draws: int,
    rng: np.random.Generator,
) -> Any:
    refuse_nominal_mean(estimated.model, estimated.sample, what)
    new = read_new_rows(estimated.model, estimated.sample, given, nobs, Notes())
    if new.sample.labels and new.sample.side:
        new = replace(new, sample=_without_crossing(estimated, new.sample))
    outlook = outlook_for(estimated, new, rng)
    if what == "draws":
        _warn_of_noisy_effects(estimated)
    source = _FromCore(estimated, outlook, new.sample.n, new.sample.side.values, n_draws, rng)
    rows = _Rows(new.index, new.sample.positions, new.empty, _top(estimated, new.sample))
    return _answer(source, estimated.sample, rows, what, n_draws)


def predict_learned(
    model: Learner,
    fitted: Sample,
    trained: Trained,
    given: DataArguments,
    nobs: int | None,
    what: str,
    n_draws: int,
    rng: np.random.Generator,
) -> Any:
    """For the new rows or, if none are given, for the fit's own."""
    refuse_nominal_mean(model, fitted, what)
    if given.stated() or nobs is not None:
        new = new_rows_for(model, fitted, given, nobs)
        sample, rows = new.sample, _Rows(new.index, new.sample.positions, new.empty)
    else:
        sample = fitted.take(fitted.callers_order(), Timeline.unbroken(fitted.n))
        rows = _Rows.all_of(sample.row_labels)
    return _answer(FromEstimator(model, fitted, trained, sample, rng), fitted, rows, what, n_draws)


def has_mean(model: Model, fitted: Sample) -> bool:
    labels, is_nominal = fitted.labels, model._response is Response.NOMINAL
    return not (is_nominal and len(labels) > 2 and values_of(labels).dtype == object)


def refuse_nominal_mean(model: Model, fitted: Sample, what: str) -> None:
    if what == "mean" and not has_mean(model, fitted):
        raise ValueError("categories without an order have no mean; pass what='probabilities'")


def _warn_of_noisy_effects(estimated: Estimated) -> None:
    """Extreme units are partly lucky, and in new rows they fall back towards the others."""
    if not estimated.model._effects.is_fixed or ChoiceSets.suits(estimated):
        return
    if (share := PredictedIntercepts(estimated).share_of_noise) > _NOISY:
        Notes().warn(
            f"About {min(share, 1):.0%} of the spread of the fixed effects is noise, so the draws "
            "overstate how much the units differ, and forecast_test may reject a true model. To "
            "test it on held-out periods, use gof_test(..., holdout=); or use effects='random'."
        )


def _top(estimated: Estimated, sample: Sample) -> float | None:
    if estimated.model._response is not Response.SUCCESSES:
        return None
    return 1.0 if sample.trials is None else float(sample.trials.max())


def _without_crossing(estimated: Estimated, rows: Sample) -> Sample:
    """The rows in which the fitted cutpoints are in order. The others have no probabilities."""
    crossed = estimated.model._crossed_rows(estimated.blocks(estimated.values), rows.side.values)
    if not (np.isfinite(estimated.params).all() and crossed.any()):
        return rows
    cause = f"cutpoints cross in {rows.rows(crossed)}, whose Z lies beyond that of the fit"
    remedy = "fit again with fewer columns in Z, or with varying='scale'"
    if crossed.all():
        raise ValueError(f"the fitted {cause}; {remedy}")
    Notes().warn(f"The fitted {cause}, so the prediction there is NaN. To have one, {remedy}.")
    return replace(rows.take(np.flatnonzero(~crossed)), times=None)


@dataclass(frozen=True)
class _Rows:
    """All the rows that the caller asked about, and those among them that the model predicts."""

    index: "pd.Index[Any]"
    places: Places
    empty: Mask  # their count must be 0
    top: float | None = None  # the most successes that any of them can have

    @classmethod
    def all_of(cls, index: "pd.Index[Any]", top: float | None = None) -> "_Rows":
        return cls(index, np.arange(len(index)), np.zeros(len(index), bool), top)

    def spread(self, values: Floats, if_empty: Floats | float) -> Floats:
        """With NaN in the rows that have a missing value."""
        everything = np.full((len(self.index), *values.shape[1:]), np.nan)
        everything[self.places], everything[self.empty] = values, if_empty
        return everything


@dataclass(frozen=True)
class _FromCore:
    """What a built-in model says of n rows, in the caller's order."""

    estimated: Estimated
    outlook: Outlook
    n: int
    side: Floats
    paths: int
    rng: np.random.Generator

    def means(self) -> Floats:
        components, labels = self.outlook.components(self.paths), self.estimated.sample.labels
        return mean_of(components, self.n, labels)[self.outlook.order]

    def probabilities(self, at_least: int) -> Floats:
        components, labels = self.outlook.components(self.paths), self.estimated.sample.labels
        return probabilities_of(components, self.n, labels, at_least)[self.outlook.order]

    def draws(self, count: int) -> Floats:
        """A series that explodes is drawn again, as the bootstrap leaves such a replicate out."""
        draws: list[Floats] = []
        for number, params in enumerate(self.estimated.draws(self.side, self.rng, Notes())):
            if (draw := self.outlook.draw(params, number)) is not None:
                draws.append(draw)
            if len(draws) == count:
                break
            if number > 2 * count + 10:
                raise FitFailure(
                    "most draws explode: their mean passes 1e15; check the new rows' X"
                )
        return np.column_stack(draws)[self.outlook.order]


def _answer(
    source: _FromCore | FromEstimator, fitted: Sample, rows: _Rows, what: str, n_draws: int
) -> Any:
    labels = fitted.labels
    if what == "mean":
        return pd.Series(rows.spread(source.means(), 0.0), rows.index, name="mean")
    if what == "probabilities":
        # `forecast_test` needs a column for whatever happens, however unlikely the model makes it.
        at_least = 1 + int(2 * fitted.y.max() if rows.top is None else rows.top)
        table = source.probabilities(at_least)
        columns = values_of(labels) if labels else np.arange(table.shape[1])
        certain = np.arange(table.shape[1]) == 0
        return pd.DataFrame(
            rows.spread(table, certain.astype(float)), rows.index, pd.Index(columns)
        )
    memory.require(3.0 * len(rows.index) * n_draws, "the draws", "lower n_draws")
    return _as_values(rows.spread(source.draws(n_draws), 0.0), labels)


def values_of(labels: tuple[str, ...]) -> NDArray[Any]:
    """The categories as y had them: numbers, or else text."""
    try:
        numbers = np.array(labels, float)
    except ValueError:
        return np.array(labels, object)
    if tuple(map(label, numbers.tolist())) != labels:
        return np.array(labels, object)
    return numbers if np.any(numbers % 1) else numbers.astype(np.int64)


def _as_values(codes: Floats, labels: tuple[str, ...]) -> NDArray[Any]:
    missing = np.isnan(codes)
    values = np.nan_to_num(codes).astype(np.int64)
    if labels:
        values = values_of(labels)[values]
    return np.where(missing, np.nan, values) if missing.any() else values
