"""The law of y in some rows, from the core; and the means and probabilities of a mixture."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from ..._containers import label
from ..._core.kernels import Stop, matrix, padded
from ..._core.model import CoreModel
from ..._core.predictors.linear import Predictor
from ..._jobs import memory
from ..._models.layout import Block
from ..._notes import FitFailure
from ..._sample import MAX_CATEGORIES, numeric_labels
from ..._types import Floats, Places
from ..likelihood import Likelihood

_TAIL = 1e-10  # the probability that a table of counts may leave beyond its last column
_TAIL_AT_LIMIT = 1e-6  # or this, once it is as wide as the widest that `forecast_test` takes
_LARGEST_COUNT = 100_000
_KNOTS, _DEGREE, _MISS = 24, 16, 1e-12  # of a polynomial that stands for a cdf
_FEWER = "predict fewer rows, or what='draws'"
_OVERFLOW = 1e300  # the core caps a mean just short of infinity

# A core whose intervals are set, and the weight of its law in each row.
Component = tuple[CoreModel, Floats | float]


def located(core: CoreModel, theta: Floats) -> CoreModel:
    if core.intervals(theta) is None:
        raise FitFailure("the fitted model's mean overflows in these rows; check their X")
    return core


def shifted(likelihood: Likelihood, effects: Floats) -> Likelihood:
    """With these added to the index."""
    offset = effects if likelihood.offset is None else likelihood.offset + effects
    return replace(likelihood, offset=offset)


def index_of(core: CoreModel) -> Floats:
    return np.asarray(core.family.arrays()[2])


@dataclass(frozen=True)
class AtIndex:
    """A model's family alone, on the rows of a likelihood, at any index."""

    likelihood: Likelihood

    def core(self, index: Floats, theta: Floats) -> tuple[CoreModel, Floats]:
        """With its own theta, whose first entry is a shift of the index."""
        likelihood, ones = self.likelihood, matrix(1, self.likelihood.n)
        ones[0, : likelihood.n] = 1
        family = likelihood.model._family(likelihood)
        core = CoreModel(Predictor(family, ones, padded(index)), Stop())
        core.load(likelihood.series[likelihood.rows.lead :], False)
        return core, np.r_[0.0, theta[likelihood.layout.at[Block.SPARSE].stop :]]

    def scores(self, index: Floats, theta: Floats) -> Floats:
        """The derivative of each row's log-likelihood in its index."""
        core, own = self.core(index, theta)
        scores = core.scores(own, np.arange(self.likelihood.n))
        if scores is None:
            raise FitFailure("the likelihood of the fit's own rows cannot be evaluated")
        return np.asarray(scores[:, 0])


def averaged_codes(labels: tuple[str, ...]) -> Floats:
    """What a mean of categories averages. Of two that are no numbers, it is the second's chance."""
    codes = numeric_labels(labels)
    if len(labels) == 2 and tuple(map(label, codes.tolist())) != labels:
        return np.arange(2.0)
    return codes


def mean_of(components: Iterable[Component], n: int, labels: tuple[str, ...]) -> Floats:
    if labels:
        return probabilities_of(components, n, labels) @ averaged_codes(labels)
    means = sum(weight * core.means() for core, weight in components)
    return np.where(means > _OVERFLOW, np.inf, means)


def probabilities_of(
    components: Iterable[Component], n: int, labels: tuple[str, ...], at_least: int = 0
) -> Floats:
    """One column for each category, or for each count until the tail is negligible."""
    if not labels:
        return _count_table(components, n, at_least)
    table, cuts = np.zeros((len(labels), n)), np.arange(len(labels) - 1)
    for core, weight in components:
        table += weight * np.diff(_cdf_at(core, n, cuts), axis=0, prepend=0, append=1).clip(0)
    return table.T


def _count_table(components: Iterable[Component], n: int, at_least: int) -> Floats:
    """Each law is followed, one run of counts after another, until its own tail is negligible."""
    runs: list[Floats] = []
    width = 0
    for core, weight in components:
        below = np.zeros((1, n))
        for number, counts in enumerate(_runs_of_counts()):
            if number == len(runs):
                size = 4.0 * n * (counts[-1] + 1)
                memory.require(size, "the table of probabilities", _FEWER)
                runs.append(np.zeros((len(counts), n)))
            through = _cdf_along(core, n, counts)
            runs[number] += weight * np.diff(through, axis=0, prepend=below).clip(0)
            below, tail = through[-1:], 1 - through
            is_last = np.max(weight * tail, axis=1) < _TAIL
            is_last |= (counts >= MAX_CATEGORIES) & (tail.max(axis=1) < _TAIL_AT_LIMIT / 10)
            if np.any(is_last := is_last & (counts + 1 >= at_least)):
                width = max(width, counts[is_last][0] + 1)
                break
        else:
            raise ValueError(
                f"the counts may pass {_LARGEST_COUNT:,}, which is too many columns for a table of "
                "probabilities; use what='draws'"
            )
    table = np.concatenate(runs)[:width]
    if width > MAX_CATEGORIES:
        needed = np.sum(table[::-1].cumsum(axis=0).max(axis=1) > 0.9 * _TAIL_AT_LIMIT)
        table = table[: MAX_CATEGORIES if needed <= MAX_CATEGORIES else max(needed, at_least)]
    return table.T


def _runs_of_counts() -> Iterator[Places]:
    """Small counts come singly. Then each run doubles the count."""
    yield from np.arange(2 * _KNOTS)[:, None]
    first = 2 * _KNOTS
    while first < _LARGEST_COUNT:
        yield np.arange(first, min(2 * first, _LARGEST_COUNT))
        first *= 2


def _cdf_at(core: CoreModel, n: int, counts: Places) -> Floats:
    return np.array([core.cdf(np.full(n, float(k))) for k in counts])


def _cdf_along(core: CoreModel, n: int, counts: Places) -> Floats:
    """Over a long run, a polynomial through Chebyshev's knots serves if it meets them all."""
    if len(counts) < 2 * _KNOTS:
        return _cdf_at(core, n, counts)
    knots = np.unique(np.round((chebpts2(_KNOTS) + 1) * (len(counts) - 1) / 2)).astype(np.intp)
    basis = chebvander(np.linspace(-1, 1, len(counts)), _DEGREE)
    values = _cdf_at(core, n, counts[knots])
    coefficients = np.linalg.pinv(basis[knots]) @ values
    if np.abs(basis[knots] @ coefficients - values).max() < _MISS:
        return np.asarray(basis @ coefficients)
    return np.concatenate([_cdf_along(core, n, half) for half in np.array_split(counts, 2)])
