"""What a mixed model knows of its effects: Laplace's normal law, given the fit's rows.

Whatever is asked about joins those rows as a further row with no weight. Its index then has the
right mean and variance, with the covariances between groupings, and at the cost of one more row.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.kernels import Stop
from ..._core.mixed.laplace import MixedEffects
from ..._models.layout import Block
from ..._terms import RandomPart
from ..._types import Floats, Places
from ..identification import rows_of
from ..likelihood import Likelihood
from ..mixed import MixedDesign
from .laws import located
from .parameters import Estimated

_REACH = 7.0  # of the nodes, in standard deviations
_NODES, _MOST_NODES = 29, 1025


class _Posterior:
    """Of the random part of the index, in the rows that a design has after those of the fit."""

    def __init__(self, estimated: Estimated, fitted: Likelihood, design: MixedDesign) -> None:
        self._fitted, self._core, self._loadings = fitted, fitted.load(Stop()), design.loadings()
        self._further, self._size = len(design.z) - fitted.n, int(design.effects.max()) + 1
        self._estimate = estimated.values
        self.spreads = np.sqrt(self._condition(estimated.values).clip(0))
        self.modes = self._loadings.respond(self._working, 0.0)[fitted.n :]

    def _condition(self, params: Floats) -> Floats:
        theta = self._fitted.known_theta(params)
        family = located(self._core, theta).family
        assert isinstance(family, MixedEffects)
        self._weights, self._working = (
            np.pad(values, (0, self._further)) for values in family.working_data()
        )
        entries = theta[self._fitted.layout.at[Block.SIGMA]]
        return self._loadings.condition(entries, self._weights)[self._fitted.n :]

    def draw(self, params: Floats | None, rng: np.random.Generator) -> Floats:
        """For all the rows together, at these parameters or else at the estimate.

        Noise with the covariance H = I + A'WA becomes, through H^-1, noise with covariance H^-1.
        """
        self._condition(self._estimate if params is None else params)
        noise = np.sqrt(self._weights.clip(0)) * rng.standard_normal(len(self._weights))
        drawn = self._loadings.respond(self._working + noise, rng.standard_normal(self._size))
        return drawn[self._fitted.n :]


def _likelihood(estimated: Estimated) -> Likelihood:
    model, sample = estimated.model, estimated.sample
    return Likelihood.of(model, sample, rows_of(model, sample), None)


class RowEffects(_Posterior):
    """As `PredictedIntercepts`, for a mixed model, in which each new row is its own unit."""

    def __init__(self, estimated: Estimated, new: RandomPart) -> None:
        """The labels of `new` start with the fit's own."""
        fitted, random = _likelihood(estimated), estimated.sample.random
        assert random is not None
        terms = []
        for old, term in zip(random.take(fitted.rows.used).terms, new.terms, strict=True):
            grouping = replace(term.grouping, codes=np.r_[old.grouping.codes, term.grouping.codes])
            values = None if term.values is None else np.c_[old.values, term.values]
            terms.append(replace(term, grouping=grouping, values=values))
        super().__init__(estimated, fitted, MixedDesign.plain(RandomPart(tuple(terms))))

    def nodes(self, units: Places, sharpness: Floats) -> Iterator[tuple[Floats, Floats | float]]:
        modes, spreads = self.modes[units], self.spreads[units]
        high = _REACH + spreads.max()  # a mean draws on an index that is higher by the variance
        steps = 1.5 * (_REACH + high) * np.max(spreads * sharpness)
        nodes = np.linspace(-_REACH, high, int(np.clip(steps, _NODES, _MOST_NODES)))
        weights = np.exp(-(nodes**2) / 2)
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            yield modes + node * spreads, float(weight)


def mixed_effects_table(estimated: Estimated) -> pd.DataFrame:
    """An effect is the index of a row of its level that has 1 in its column, and 0 elsewhere."""
    fitted = _likelihood(estimated)
    design, random = fitted.mixed, estimated.sample.random
    assert design is not None and random is not None
    like, slots, labels = [], [], []
    for term, stated in zip(design.terms, random.take(fitted.rows.used).terms, strict=True):
        levels, firsts = np.unique(stated.grouping.codes, return_index=True)
        names, columns = stated.grouping.level_names(), term.shape.columns
        like.append(np.repeat(firsts, len(columns)))
        slots.append(np.tile(term.slots, len(levels)))
        labels += [(term.shape.grouping, names[k], column) for k in levels for column in columns]
    z = np.eye(design.z.shape[1])[np.concatenate(slots)]
    posterior = _Posterior(estimated, fitted, design.with_rows(np.concatenate(like), z))
    index = pd.MultiIndex.from_tuples(labels, names=["grouping", "level", "term"])
    return pd.DataFrame({"effect": posterior.modes, "sd": posterior.spreads}, index)
