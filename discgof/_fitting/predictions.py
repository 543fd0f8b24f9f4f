"""What a fitted estimator says of each row: the probabilities of categories, or a count's mean."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from .._core.kernels import Stop
from .._core.model import CoreModel
from .._core.newton import Status
from .._core.statistics.statistic import Conditional, Supplied
from .._models.base import Shape
from .._models.count import Count
from .._notes import FitFailure
from .._options import generator_for
from .._sample import Rows, Sample, in_blocks
from .._sample.forecasts import on_link_scale
from .._types import Floats, Key
from .likelihood import Likelihood

LEAST_MEAN = 1e-12  # stands for a predicted 0, where its log or its inverse is needed


class Prediction(Protocol):
    """A distribution for each row. Categories are coded from 0."""

    def draw(self, key: Key, number: int) -> Floats:
        """The y of a replicate."""

    def conditional(self, y: Floats) -> Conditional:
        """Where this y falls, as the statistics take it."""

    @property
    def means(self) -> Floats:
        """Of what `outcomes` gives."""

    def outcomes(self, y: Floats) -> Floats:
        """What is predicted: the count, or an indicator of each category. One row for each."""

    def variance_along(self, weights: Floats) -> Floats:
        """For each row, that of the sum of its outcomes times these weights."""

    def per_variance(self, errors: Floats) -> Floats:
        """Errors in the outcomes, times the inverse of each row's covariance."""


@dataclass(frozen=True)
class CategoryPrediction:
    """`means` has a row of probabilities for each category."""

    means: Floats

    @cached_property
    def _cdf(self) -> Floats:
        """From F(-1) to F(K - 1)."""
        table = np.zeros((len(self.means) + 1, self.means.shape[1]))
        for k, probabilities in enumerate(self.means[:-1]):  # cumsum is slow along so short an axis
            table[k + 1] = np.minimum(table[k] + probabilities, 1)
        table[-1] = 1
        return table

    def draw(self, key: Key, number: int) -> Floats:
        uniform = generator_for(key, number).random(self.means.shape[1])
        return np.asarray(np.sum(self._cdf[1:-1] <= uniform, axis=0, dtype=float))

    def conditional(self, y: Floats) -> Conditional:
        count, n = self.means.shape
        cells = y.astype(np.intp) * n + np.arange(n)
        index = on_link_scale(np.arange(count) @ self.means, 0, count - 1)
        return Supplied(self._cdf.take(cells), self._cdf.take(cells + n), y, index=index)

    def outcomes(self, y: Floats) -> Floats:
        return np.asarray(y == np.arange(len(self.means))[:, None], float)

    def variance_along(self, weights: Floats) -> Floats:
        centred = weights - np.sum(weights * self.means, axis=0)
        return np.asarray(np.sum(centred**2 * self.means, axis=0))

    def per_variance(self, errors: Floats) -> Floats:
        return np.asarray(errors / self.means.clip(LEAST_MEAN))


@dataclass(frozen=True)
class CountPrediction:
    """A built-in family, with the log of the predicted means as its offset."""

    model: Count
    log_means: Floats
    dispersion: Floats  # alpha, if the family has one

    @classmethod
    def estimated(cls, model: Count, log_means: Floats, y: Floats) -> "CountPrediction":
        """With the alpha that is most likely, given these means."""
        if model.family == "poisson":
            return cls(model, log_means, np.empty(0))
        likelihood = _likelihood(replace(model, intercept=False), log_means, y)
        code, theta, _ = replace(likelihood, estimating=True).load(Stop()).fit()
        if Status(code) == Status.FAILED:
            raise FitFailure("alpha cannot be estimated from the estimator's means; check them")
        return cls(model, log_means, likelihood.to_params(theta)[0])

    @property
    def means(self) -> Floats:
        return np.asarray(np.exp(self.log_means)[None])

    def core(self, y: Floats) -> tuple[CoreModel, Floats]:
        """The compiled model that holds this y, and its parameters. The constant is 0."""
        likelihood = _likelihood(self.model, self.log_means, y)
        return likelihood.load(Stop()), likelihood.known_theta(np.r_[0, self.dispersion])

    def draw(self, key: Key, number: int) -> Floats:
        core, theta = self.core(np.zeros(len(self.log_means)))
        if (y := core.simulate(theta, key, number)) is None:
            raise FitFailure("the estimator's means are too large to draw from")
        return y

    def conditional(self, y: Floats) -> Conditional:
        core, theta = self.core(y)
        if core.intervals(theta) is None:
            raise FitFailure("the estimator's means are too large")
        return core.family

    def outcomes(self, y: Floats) -> Floats:
        return y[None]

    @cached_property
    def _variances(self) -> Floats:
        params = in_blocks(self.model, Shape(), np.r_[0, self.dispersion])
        variances = self.model._variance(self.means[0], params)
        assert variances is not None
        return variances

    def variance_along(self, weights: Floats) -> Floats:
        return np.asarray(weights[0] ** 2 * self._variances)

    def per_variance(self, errors: Floats) -> Floats:
        return errors / self._variances


def _likelihood(model: Count, log_means: Floats, y: Floats) -> Likelihood:
    sample = Sample.bare(y, np.empty((0, len(y))), (), log_means)
    return Likelihood.of(model, sample, Rows(slice(None), slice(None)), None)
