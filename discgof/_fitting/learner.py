"""The engine of a `Learner`: fits copies of the user's estimator, and reads their predictions."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.statistics.statistic import Conditional
from .._frames import labelled
from .._input.response import numeric_labels
from .._input.sample import Sample
from .._models.learner import Learner
from .._notes import Notes, quoted
from .._types import Floats, Key, Places
from . import estimators
from .engines import Estimate, NullModel
from .predictions import LEAST_MEAN, CategoryPrediction, CountPrediction, Prediction
from .python_engine import PythonEngine, as_failed_fit, log_likelihood
from .specification import Specification


@dataclass(frozen=True, eq=False)
class Trained:
    """A fitted copy of the estimator, and what else its predictions need."""

    estimator: Any
    classes: NDArray[Any]  # what stood for each category in its y; empty for counts
    dispersion: Floats  # alpha, if the family has one

    def predict(self, model: Learner, rows: Sample) -> Prediction:
        assert rows.features is not None
        X = rows.features.take(rows.positions)
        if (counts := model._count_model) is None:
            table = estimators.predicted_probabilities(self.estimator, X, rows.n, self.classes)
            return CategoryPrediction(table)
        log_means = np.log(estimators.predicted_means(self.estimator, X, rows.n).clip(LEAST_MEAN))
        if rows.offset is not None:
            log_means += rows.offset
        return CountPrediction(counts, log_means, self.dispersion)


@dataclass(frozen=True)
class Trainer:
    """Fits the estimator to any y on one sample's X."""

    model: Learner
    sample: Sample
    fitted: Places  # the rows to fit, in the caller's order
    template: Any  # the estimator, unfitted and seeded
    weights_keyword: str | None

    @classmethod
    def of(cls, model: Learner, sample: Sample, early: Places | None) -> "Trainer":
        rows = np.arange(sample.n) if early is None else early
        keyword = None if sample.offset is None else estimators.weights_keyword(model.estimator)
        if sample.offset is not None and keyword is None:
            raise ValueError(
                f"an exposure is passed as sample_weight, which this {model._name} does not take; "
                "make it a column of X instead"
            )
        if model.family == "binomial" and len(sample.labels) > 2:
            raise ValueError(
                f"family='binomial' is for two categories, but y has {quoted(sample.labels)}; use "
                "a classifier, or a family of counts"
            )
        template = estimators.unfitted_copy(model.estimator)
        if template is model.estimator:  # as with scikit-learn's FrozenEstimator
            raise ValueError(
                f"this {model._name} cannot be fitted again, which the test needs; pass the "
                "estimator inside it, or judge its predictions with forecast_test on held-out rows"
            )
        order = np.argsort(sample.positions[rows], kind="stable")
        return cls(model, sample, rows[order], template, keyword)

    @cached_property
    def classes(self) -> NDArray[Any]:
        """The caller's own labels, which settings such as `class_weight` may name.

        An estimator that does not build on scikit-learn's classes may know only 0, 1, ...
        """
        labels = self.sample.labels
        if not (self.model._classifies and hasattr(self.template, "__sklearn_clone__")):
            return np.arange(len(labels))
        try:
            numbers = np.array([int(label) for label in labels])
        except ValueError:
            return np.array(labels)
        return numbers if list(map(str, numbers)) == list(labels) else np.array(labels)

    def train(self, y: Floats) -> tuple[Trained, Prediction]:
        """The fit to this y, and its prediction for all rows."""
        sample, rows = self.sample, self.fitted
        assert sample.features is not None
        estimator, target, weights = copy.deepcopy(self.template), y[rows], {}
        if sample.labels:
            target = self.classes[target.astype(np.intp)]
        elif sample.offset is not None:
            exposure = np.exp(sample.offset[rows])
            target, weights = target / exposure, {str(self.weights_keyword): exposure}
        estimator.fit(sample.features.take(sample.positions[rows]), target, **weights)
        trained = Trained(estimator, self.classes, np.empty(0))
        prediction = trained.predict(self.model, sample)
        if isinstance(prediction, CountPrediction):
            alpha = CountPrediction.estimated(prediction.model, prediction.log_means[rows], y[rows])
            trained = replace(trained, dispersion=alpha.dispersion)
            prediction = replace(prediction, dispersion=alpha.dispersion)
        return trained, prediction


@dataclass(frozen=True)
class LearnerEngine(PythonEngine):
    """Draws from the sample's prediction, and trains the estimator again."""

    trainer: Trainer
    prediction: Prediction

    @classmethod
    def of(cls, model: Learner, sample: Sample, trained: Trained) -> "LearnerEngine":
        """From a fit to all of these rows."""
        return cls(Trainer.of(model, sample, None), trained.predict(model, sample))

    @property
    def memory(self) -> float:
        sample = self.trainer.sample
        return float(sample.n * (20 + 4 * len(sample.labels)) + 3 * sample.X.size)

    def retrain(self, key: Key, number: int) -> tuple[Floats, Trained, Prediction]:
        """A replicate's y, the fit to it, and that fit's prediction."""
        y = self.prediction.draw(key, number)
        with as_failed_fit("the estimator"):
            return y, *self.trainer.train(y)

    def replicate(self, key: Key, number: int) -> Conditional:
        y, _, prediction = self.retrain(key, number)
        return prediction.conditional(y)

    def means(self) -> Floats:
        labels, means = self.trainer.sample.labels, self.prediction.means
        return np.asarray(numeric_labels(labels) @ means if labels else means[0])


def as_trained(params: Any) -> Trained:
    """A Learner's only parameters are those that its own fit has stored."""
    if not isinstance(params, Trained):
        raise TypeError(
            "a Learner takes no params; to test fixed predictions use forecast_test, and to draw "
            "from it pass its Fit"
        )
    return params


@contextmanager
def _formula_as_likely_cause(sample: Sample) -> Iterator[None]:
    """The estimator's own error goes on, with a note if a formula has taken its frame away."""
    try:
        yield
    except Exception as error:
        if sample.origin is not None and sample.origin.formula:
            error.add_note(
                "A formula gives the estimator an array of numbers. If it picks columns by name, "
                "drop the formula, and pass y and the DataFrame X."
            )
        raise


def fit_learner(model: Learner, spec: Specification, notes: Notes) -> tuple[Estimate, NullModel]:
    sample, trainer = spec.sample, Trainer.of(model, spec.sample, spec.early)
    if spec.params is None:
        with _formula_as_likely_cause(sample):
            trained, prediction = trainer.train(sample.y)
    else:
        trained = as_trained(spec.params)
        prediction = trained.predict(model, sample)
    if estimators.is_fitted(model.estimator):
        notes.add(
            "The estimator was already fitted. Copies with its settings were fitted afresh, to "
            "this sample and to each replicate. To judge its own predictions as they stand, use "
            "forecast_test on rows that it has not seen."
        )
    seen = prediction.conditional(sample.y)
    lower, upper, _ = seen.arrays()
    rows = slice(None) if spec.early is None else spec.early
    names = ["alpha"] if len(trained.dispersion) else []
    found = Estimate(
        model=model,
        sample=sample.take(rows),
        used=slice(None),
        params=pd.Series(trained.dispersion, labelled(names)),
        root=None,
        loglik=log_likelihood(lower, upper, sample, rows, notes),
        converged=True,
        lower=lower[rows],
        upper=upper[rows],
        known=None,
        learned=trained,
        counts_params=False,
    )
    return found, NullModel(
        LearnerEngine(trainer, prediction), seen, sample, spec.tested, spec.late
    )
