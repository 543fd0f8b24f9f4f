"""The figures of a law that a repair's sentence may speak of."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._fitting.prediction.expectation import Law
from .._models.base import Model, Response
from .._sample import Sample
from .._types import Floats


@dataclass(frozen=True)
class Quantity:
    """The average of one figure over some rows, perhaps as a multiple of another's average."""

    noun: str
    top: Callable[[Law], Floats]
    bottom: Callable[[Law, Floats], Floats] = lambda law, trials: np.ones(len(trials))
    is_averaged: bool = True  # over the random effects, or else taken where they are 0

    def of(self, law: Law, trials: Floats) -> float:
        return float(self.top(law).sum() / max(self.bottom(law, trials).sum(), 1e-300))

    def observed(self, sample: Sample) -> Floats:
        """In each row, what it would be if y were certain."""
        law = Law(
            sample.y, 0 * sample.y, 1.0 * (sample.y[:, None] == np.arange(len(sample.labels)))
        )
        trials = np.ones(sample.n) if sample.trials is None else sample.trials
        return self.top(law) / self.bottom(law, trials)


def chance_of(sample: Sample, codes: list[int], words: str) -> Quantity:
    noun = f"the probability that {sample.response} is {words}"
    return Quantity(noun, lambda law: law.probabilities[:, codes].sum(axis=1))


def headline(model: Model, sample: Sample) -> list[Quantity]:
    """What y is best told by. Categories with no order have one each, of which a caller picks."""
    labels = sample.labels
    if model._response is Response.NOMINAL and len(labels) > 2:
        return each_category(sample)
    if labels:
        above = (
            1 - np.cumsum(np.bincount(sample.y.astype(np.intp), minlength=len(labels))) / sample.n
        )
        first = 1 + int(np.abs(above[:-1] - 0.5).argmin())
        words = labels[first] + (" or higher" if first + 1 < len(labels) else "")
        return [chance_of(sample, list(range(first, len(labels))), words)]
    if model._response is Response.SUCCESSES:
        noun = f"the probability that {sample.response} is 1"
        is_single = sample.trials is None or sample.trials.max() == 1
        return [Quantity(noun if is_single else "the share of successes", _mean, lambda _, n: n)]
    return [Quantity(f"the mean of {sample.response}", _mean)]


def each_category(sample: Sample) -> list[Quantity]:
    return [chance_of(sample, [k], label) for k, label in enumerate(sample.labels)]


def spread(model: Model, sample: Sample) -> list[Quantity]:
    """A binary y has none of its own."""
    labels, name = sample.labels, sample.response
    if len(labels) > 2:
        return [chance_of(sample, [0, len(labels) - 1], f"{labels[0]} or {labels[-1]}")]
    if labels:
        return headline(model, sample)
    if model._response is Response.SUCCESSES:
        noun = f"the variance of {name}, as a multiple of the binomial's,"
        return [Quantity(noun, _variance, lambda law, n: law.mean * (1 - law.mean / n), False)]
    noun = f"the variance of {name}, as a multiple of its mean,"
    return [Quantity(noun, _variance, lambda law, _: law.mean, False)]


def _mean(law: Law) -> Floats:
    return law.mean


def _variance(law: Law) -> Floats:
    return law.variance
