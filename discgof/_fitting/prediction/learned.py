"""Predictions of a `Learner`, from the copy of its estimator that the fit has kept."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._containers import Container, Features, pandas_index, select_columns
from ..._models.learner import Learner
from ..._notes import FitFailure, Notes, quoted
from ..._options import random_key
from ..._sample import DataArguments, Sample, pair_rows
from ..._sample.new_rows import NewRows, read_new_rows
from ..._terms import Home
from ..._types import Floats
from ..learner import LearnerEngine, Trained
from ..predictions import CountPrediction
from .laws import averaged_codes, located, probabilities_of


@dataclass(frozen=True)
class FromEstimator:
    """What a trained estimator says of some rows, which are in the caller's order."""

    model: Learner
    fitted: Sample
    trained: Trained
    rows: Sample
    rng: np.random.Generator

    def means(self) -> Floats:
        labels, means = self.fitted.labels, self.trained.predict(self.model, self.rows).means
        return np.asarray(averaged_codes(labels) @ means if labels else means[0])

    def probabilities(self, at_least: int) -> Floats:
        prediction, n = self.trained.predict(self.model, self.rows), self.rows.n
        if not isinstance(prediction, CountPrediction):
            return prediction.means.T
        return probabilities_of([(located(*prediction.core(np.zeros(n))), 1.0)], n, (), at_least)

    def draws(self, count: int) -> Floats:
        """Each comes from a refit to its own replicate, and so has the error of estimation."""
        engine = LearnerEngine.of(self.model, self.fitted, self.trained)
        refitting, drawing = random_key(self.rng), random_key(self.rng)
        draws: list[Floats] = []
        for number in range(2 * count + 10):
            try:
                trained = engine.retrain(refitting, number)[1]
                draws.append(trained.predict(self.model, self.rows).draw(drawing, number))
            except FitFailure as error:
                failure = error
            if len(draws) == count:
                return np.column_stack(draws)
        raise FitFailure(f"most of the refits for the draws fail: {failure}") from failure.__cause__


def new_rows_for(model: Learner, fitted: Sample, given: DataArguments, nobs: int | None) -> NewRows:
    """With the new X as their features."""
    if given.data is not None or fitted.terms.formula is not None:
        new = read_new_rows(model, fitted, given, nobs, Notes())
        # The features have a row for each of the caller's, also those that are not predicted.
        places = np.searchsorted(new.sample.positions, np.arange(len(new.index)))
        features = Features(new.sample.X.T[places.clip(max=new.sample.n - 1)])
        return replace(new, sample=replace(new.sample, features=features))
    if given.X is None:
        raise TypeError("the fit has X; pass X for the new rows")
    assert fitted.features is not None
    features = _in_the_fit_s_order(Features.of(given.X), fitted.features)
    sources = [("X", features.n, pandas_index(given.X))]
    pair_rows(sources if nobs is None else [*sources, ("nobs", nobs, None)])
    # The estimator reads X, so here only its rows are paired with those of the other keywords.
    rows: Any = np.empty((features.n, 0))
    if (index := pandas_index(given.X)) is not None:
        rows = pd.DataFrame(index=index)
    bare = replace(fitted.keeping([]), origin=fitted.origin.holding(Home.MEAN, Container()))
    new = read_new_rows(model, bare, replace(given, X=rows), None, Notes())
    return replace(new, sample=replace(new.sample, features=features))


def _in_the_fit_s_order(new: Features, fitted: Features) -> Features:
    """Columns are found by name, since some estimators would take them by position."""
    wanted, present = fitted.names, new.names
    if wanted is None or present is None or wanted == present:
        return new
    if lacking := [name for name in wanted if name not in present]:
        raise ValueError(f"X lacks the fit's columns {quoted(lacking)}; it has {quoted(present)}")
    return Features(select_columns(new.table, wanted))
