"""What a fit expects of its own rows, if their covariates were other than they are.

Each law is averaged over the random effects, and is reached once any lags have carried a change
through. Marginal effects, the curves of `Fit.plot` and the sizes in a repair's sentence all come
from here.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import roots_hermitenorm

from ..._core.kernels import Stop
from ..._models import covariance
from ..._models.counting import Counting
from ..._models.layout import Block
from ..._models.supply import Supply
from ..._sample import Rows, Sample, Timeline
from ..._terms import Terms
from ..._types import Floats, Mask, Places
from ..identification import rows_of
from ..likelihood import Likelihood
from .anchors import unit_effects
from .lasting import Feedback, settled
from .laws import AtIndex, averaged_codes, index_of, located, probabilities_of
from .parameters import Estimated

_ALL = Rows(slice(None), slice(None))
_STEP = 1e-5  # of an index
_STRIDE = 1e-4  # of the parameters, in standard errors
_MOST_NODES = 120


@dataclass(frozen=True)
class Law:
    """That of y in each of some rows."""

    mean: Floats
    variance: Floats
    probabilities: Floats  # one column for each category, or for each of the first counts

    @classmethod
    def of_categories(cls, probabilities: Floats, labels: tuple[str, ...]) -> "Law":
        codes = averaged_codes(labels)
        mean = probabilities @ codes
        return cls(mean, probabilities @ codes**2 - mean**2, probabilities)


Measure = Callable[[Law], Floats]  # one row for each of the law's, and one column for each figure


class Expectation:
    """Of a built-in model. `counts` is the number of probabilities that a law of counts has."""

    def __init__(self, estimated: Estimated, most_rows: int | None = None, counts: int = 1) -> None:
        self.estimated, self.sample, self._counts = estimated, estimated.sample, counts
        self._model = estimated.without_effects(estimated.values)[0]
        self._has_index = Supply.INDEX in self._model._supplies
        self._anchor = unit_effects(estimated)
        self.rows: Places = np.arange(self.sample.n)[rows_of(self._model, self.sample).used]
        if most_rows is not None and len(self.rows) > most_rows and not self._model._is_recursive:
            # Evenly along the index, so that their average is close to that of all.
            order = np.argsort(self._index(self.sample, estimated.values), kind="stable")
            middles = (np.arange(most_rows) + 0.5) * len(order) / most_rows
            self.rows = np.sort(self.rows[order[middles.astype(np.intp)]])
        spread = self._spread(self.sample, estimated.values).max()
        count = min(int(8 + 6 * spread + 4 * spread**2), _MOST_NODES) if spread else 1
        self._nodes, weights = roots_hermitenorm(count)
        self._weights = weights / weights.sum()

    def law(
        self,
        sample: Sample,
        params: Floats | None = None,
        shift: Floats | float = 0.0,
        averaged: bool = True,
    ) -> Law:
        """In its `rows`, with the covariates of this sample and with `shift` added to the index.

        Unless it is `averaged`, the random effects are 0.
        """
        params = self.estimated.values if params is None else params
        index, at_index = self._index(sample, params) + shift, self._laws(sample, params)
        if self._model._is_recursive:
            index = self._carried_through(sample, params, index)
        if not averaged or len(self._nodes) == 1:
            return at_index(index)
        spread = self._spread(sample, params)
        laws = [at_index(index + node * spread) for node in self._nodes]
        mean = np.dot(self._weights, [law.mean for law in laws])
        variance = np.dot(self._weights, [law.variance + (law.mean - mean) ** 2 for law in laws])
        table = np.tensordot(self._weights, [law.probabilities for law in laws], 1)
        return Law(mean, variance, table)

    def average(self, sample: Sample, measure: Measure) -> tuple[Floats, Floats]:
        """Over its rows, with the derivatives in each parameter that has a standard error."""
        params, variances = self.estimated.values, self.estimated.cov.diagonal()
        figures, free = measure(self.law(sample)), np.isfinite(variances) & (variances > 0)
        gradient = np.zeros((figures.shape[1], len(params)))
        if free.any() and self._has_index and not self._model._is_recursive:
            # One more law serves all the columns of X, however many they are.
            slopes = (measure(self.law(sample, shift=_STEP)) - figures) / (_STEP * len(figures))
            at = self.estimated.span(Block.COLUMNS)
            gradient[:, at], free[at] = self._anchor.moved(sample.X, self.rows, slopes).T, False
        if free.any():
            moves = _small_moves(self.estimated, free)
            rises = [(measure(self.law(sample, params + x)) - figures).mean(axis=0) for x in moves]
            gradient[:, free] = np.linalg.solve(moves[:, free], rises - moves @ gradient.T).T
        return figures.mean(axis=0), gradient

    def _index(self, sample: Sample, params: Floats) -> Floats:
        """What the columns of X and the offset add, with the units' own effects if it keeps any."""
        index = self._anchor.effects + (0 if sample.offset is None else sample.offset)
        if self._has_index:
            index = index + self.estimated.blocks(params)[Block.COLUMNS] @ sample.X
        return np.asarray(index[self.rows])

    def _spread(self, sample: Sample, params: Floats) -> Floats:
        """The standard deviation of the random part of each row's index."""
        own, variance = self.estimated.blocks(params)[Block.SIGMA], np.zeros(sample.n)
        if self._anchor.spreads is not None or len(own) == 0:
            return (variance if self._anchor.spreads is None else self._anchor.spreads)[self.rows]
        if sample.random is None:
            return np.full(len(self.rows), abs(own[0]))
        for term, at in zip(
            sample.random.terms, covariance.spans(sample.shape.random), strict=True
        ):
            z = term.design
            variance += np.sum(z * (covariance.as_matrix(own[at], len(z)) @ z), axis=0)
        return np.asarray(np.sqrt(variance[self.rows].clip(0)))

    def _laws(self, sample: Sample, params: Floats) -> Callable[[Floats], Law]:
        """The law of its rows as a function of `_index`."""
        model, own = self._model, self.estimated.without_effects(params)[1]
        blocks, n = self.estimated.blocks(params), len(self.rows)
        if self._has_index:
            own = np.delete(own, self.estimated.span(Block.COLUMNS))
            sample = replace(sample.keeping([]), terms=Terms(sample.terms.length))
        rows = replace(sample, random=None).take(self.rows, Timeline.unbroken(n))
        rows = replace(rows, y=np.full(n, float(model._least_count)), offset=None)
        if not isinstance(model, Counting):
            return lambda index: self._of_categories(replace(rows, offset=index), own)
        likelihood = Likelihood.of(model, rows, _ALL, None)
        theta, constant = likelihood.known_theta(own), blocks[Block.CONSTANT].sum()

        def law(index: Floats) -> Law:
            index = index if model._is_recursive else index + constant
            core = located(*AtIndex(likelihood).core(index.clip(-700, 200), theta))
            mean, below = (
                core.means(),
                [core.cdf(np.full(n, k, float)) for k in range(self._counts)],
            )
            variance = model._variance_in_rows(mean, index, blocks, rows)
            return Law(mean, variance, np.diff(below, axis=0, prepend=0).T)

        return law

    def _of_categories(self, rows: Sample, params: Floats) -> Law:
        """Under lags, the law at which each row settles if its covariates stay as they are."""
        n, count = rows.n, len(rows.labels)

        def tables() -> Iterator[Floats]:
            for past in product(range(count), repeat=len(self._model._needed_lags)):
                layout = _ALL
                if past:  # the series starts with each category once, and all rows look back there
                    order = np.r_[np.zeros(count, np.intp), np.arange(n)]
                    layout = Rows(slice(None), order, count, np.tile(np.c_[list(past)], n))
                likelihood = Likelihood.of(self._model, rows, layout, None)
                likelihood.series[: layout.lead] = np.arange(layout.lead)
                core = located(likelihood.load(Stop()), likelihood.known_theta(params))
                yield probabilities_of([(core, 1.0)], n, rows.labels)

        rows = rows if self._has_index else replace(rows, offset=None)
        return Law.of_categories(settled(tables(), count, self._model._needed_lags), rows.labels)

    def _carried_through(self, sample: Sample, params: Floats, index: Floats) -> Floats:
        """The index of a recursion along the observed series, with the change that lasts."""
        own, blocks = self.estimated.without_effects(params)[1], self.estimated.blocks(params)
        likelihood = Likelihood.of(self._model, self.sample, _ALL, None)
        observed = index_of(located(likelihood.load(Stop()), likelihood.known_theta(own)))
        feedback = Feedback.of(self._model, blocks[Block.LAGS], self.sample.timeline)
        new, old = (np.zeros(s.n) if s.offset is None else s.offset for s in (sample, self.sample))
        return feedback.index_after(
            observed + self._anchor.effects,
            index - self._index(self.sample, params),
            new - old,
            self._laws(self.sample, params),
            self._laws(sample, params),
        )


def _small_moves(estimated: Estimated, chosen: Mask) -> Floats:
    """One for each chosen parameter, along a root of their covariance. The others go along.

    Beside a covariate that is far from 0, the parameters' shares of a variance all but cancel, and
    the errors of differences in one parameter at a time would be most of what is left.
    """
    cov = np.nan_to_num(estimated.cov[chosen], posinf=0, neginf=0)
    errors = np.sqrt(cov[:, chosen].diagonal())
    sizes, axes = np.linalg.eigh(cov[:, chosen] / errors / errors[:, None])
    roots = np.sqrt(sizes.clip(np.finfo(float).eps))[:, None]
    moves = axes.T / errors @ cov / roots
    moves[:, chosen] = roots * axes.T * errors  # the same, but of full rank if `cov` is singular
    longest = np.abs(moves / (1 + np.abs(estimated.values))).max(axis=1, keepdims=True)
    return np.asarray(_STRIDE * moves / longest.clip(1))
