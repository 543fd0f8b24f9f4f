"""The law of y in some rows, from the core; and the means and probabilities of a mixture."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..._containers import label
from ..._core.kernels import Stop, matrix, padded
from ..._core.model import CoreModel
from ..._core.predictors.linear import Predictor
from ..._jobs import memory
from ..._models.layout import Block
from ..._notes import FitFailure
from ..._sample import MAX_CATEGORIES, numeric_labels
from ..._types import Floats
from ..likelihood import Likelihood

_TAIL = 1e-10  # the probability that a table of counts may leave beyond its last column
_TAIL_AT_LIMIT = 1e-6  # or this, if it then fits into a table that `forecast_test` takes
_LARGEST_COUNT = 100_000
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
    columns = [np.zeros(n) for _ in range(len(labels) or min(at_least, MAX_CATEGORIES))]
    for core, weight in components:
        below = np.zeros(n)
        for k in range(len(labels) or _LARGEST_COUNT):
            if k == len(columns):
                _require_room(n, k)
                columns.append(np.zeros(n))
            through = np.ones(n) if k == len(labels) - 1 else core.cdf(np.full(n, float(k)))
            columns[k] += weight * (through - below).clip(0)
            below = through
            if not labels and k + 1 >= at_least and np.max(weight * (1 - through)) < _TAIL:
                break
        else:
            if not labels:
                raise _too_wide()
    if len(columns) > MAX_CATEGORIES and np.max(sum(columns[MAX_CATEGORIES:])) < _TAIL_AT_LIMIT:
        del columns[MAX_CATEGORIES:]
    return np.column_stack(columns)


def _require_room(n: int, columns: int) -> None:
    if columns % MAX_CATEGORIES == 0:
        size = 3.0 * n * (columns + MAX_CATEGORIES)
        memory.require(size, "the table of probabilities", "predict fewer rows, or what='draws'")


def _too_wide() -> ValueError:
    return ValueError(
        f"the counts may pass {_LARGEST_COUNT:,}, which is too many columns for a table of "
        "probabilities; use what='draws'"
    )
