"""The engine of a `Learner`: fits copies of the user's estimator, and reads their predictions."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.statistics.statistic import Conditional
from .._frames import labelled
from .._models.learner import Learner
from .._notes import Notes, quoted
from .._sample import Sample, numeric_labels
from .._types import Floats, Key, Places
from . import estimators
from .engines import Estimate, NullModel
from .predictions import LEAST_MEAN, CategoryPrediction, CountPrediction, Prediction
from .python_engine import PythonEngine, as_failed_fit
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
    classes: NDArray[Any]  # what stands for each category in its y
    keywords: dict[str, NDArray[Any]]  # of its `fit`: the weights and the groups of those rows
    routed: bool  # whether they go by scikit-learn's metadata routing

    @classmethod
    def of(cls, model: Learner, sample: Sample, early: Places | None) -> "Trainer":
        rows = np.arange(sample.n) if early is None else early
        rows = rows[np.argsort(sample.positions[rows], kind="stable")]
        if model.family == "binomial" and len(sample.labels) > 2:
            raise ValueError(
                f"family='binomial' is for two categories, but y has {quoted(sample.labels)}; use "
                "a classifier, or a family of counts"
            )
        if estimators.is_frozen(model.estimator):
            raise ValueError(
                f"this {model._name} cannot be fitted again, which the test needs; pass the "
                "estimator inside it, or judge its predictions with forecast_test on held-out rows"
            )
        template, classes = estimators.unfitted_copy(model.estimator), _classes(model, sample)
        estimators.rename_classes(template, dict(zip(sample.labels, classes.tolist(), strict=True)))
        keywords, routed = {}, estimators.splits_by_groups(template)
        if routed:
            keywords["groups"] = _groups(model, sample)[rows]
        if sample.offset is not None:
            if (keyword := estimators.weights_keyword(template)) is None:
                raise ValueError(
                    f"an exposure is passed as sample_weight, which this {model._name} does not "
                    "take; make it a column of X instead"
                )
            if routed := routed or estimators.needs_routing(template):
                with estimators.routing(True):
                    estimators.request_weights(template)
            keywords["sample_weight" if routed else keyword] = np.exp(sample.offset[rows])
        return cls(model, sample, rows, template, classes, keywords, routed)

    def train(self, y: Floats) -> tuple[Trained, Prediction]:
        """The fit to this y, and its prediction for all rows."""
        sample, rows = self.sample, self.fitted
        assert sample.features is not None
        estimator, keywords = copy.deepcopy((self.template, self.keywords))
        target = y[rows]
        if sample.labels:
            target = self.classes[target.astype(np.intp)]
        elif sample.offset is not None:
            target = target / np.exp(sample.offset[rows])
        with estimators.routing(self.routed):
            estimator.fit(sample.features.take(sample.positions[rows]), target, **keywords)
        trained = Trained(estimator, self.classes, np.empty(0))
        prediction = trained.predict(self.model, sample)
        if isinstance(prediction, CountPrediction):
            alpha = CountPrediction.estimated(prediction.model, prediction.log_means[rows], y[rows])
            trained = replace(trained, dispersion=alpha.dispersion)
            prediction = replace(prediction, dispersion=alpha.dispersion)
        return trained, prediction


def _classes(model: Learner, sample: Sample) -> NDArray[Any]:
    """The caller's own labels, which settings such as `class_weight` may name.

    An estimator that does not build on scikit-learn's classes may know only 0, 1, ...
    """
    labels = sample.labels
    if not (model._classifies and hasattr(model.estimator, "__sklearn_clone__")):
        return np.arange(len(labels))
    try:
        numbers = np.array([int(label) for label in labels])
    except ValueError:
        return np.array(labels)
    return numbers if list(map(str, numbers)) == list(labels) else np.array(labels)


def _groups(model: Learner, sample: Sample) -> NDArray[Any]:
    """Numbered in the order of the caller's labels, which decides the folds."""
    if sample.random is None:
        raise ValueError(f"this {model._name} splits the rows by groups; pass groups=")
    units = sample.random.units
    return pd.factorize(units.labels, sort=True)[0][units.codes]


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
        if sample.terms.formula is not None:
            error.add_note(
                "A formula gives the estimator an array of numbers. If it picks columns by name, "
                "drop the formula, and pass y and the DataFrame X."
            )
        raise


def _log_likelihood(
    prediction: Prediction, sample: Sample, fitted: Places | slice, notes: Notes
) -> float:
    """From the probabilities themselves: far in a tail, the ends of an interval are equal."""
    y = sample.y
    if isinstance(prediction, CountPrediction):
        core, theta = replace(prediction, log_means=prediction.log_means[fitted]).core(y[fitted])
        derivatives = core.derivatives(theta)
        total = -np.inf if derivatives is None else derivatives[0]
        log_rates = prediction.log_means - (0 if sample.offset is None else sample.offset)
        ruled_out = (y > 0) & (log_rates < np.log(2 * LEAST_MEAN))
    else:
        chances = prediction.means[y.astype(np.intp), np.arange(sample.n)]
        ruled_out = chances == 0
        total = np.log(np.where(ruled_out, 1, chances)[fitted]).sum()
    if ruled_out.any():
        notes.add(f"The model gives probability 0, to rounding, to {sample.rows(ruled_out)}.")
    return -np.inf if ruled_out[fitted].any() else float(total)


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
        loglik=_log_likelihood(prediction, sample, rows, notes),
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
