"""What a `Learner` or a `CustomModel` expects of its own rows, at other covariates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._containers import Features, matrices
from ..._models.base import Model
from ..._models.learner import Learner
from ..._sample import Sample
from ..._terms import Factor, Home
from ..._types import Floats, Places
from ..estimate import means
from ..specification import Specification
from .expectation import Law, Measure
from .learned import FromEstimator


@dataclass(frozen=True)
class PythonExpectation:
    """As `Expectation`, but with no variances or derivatives, and given the observed past."""

    model: Model
    sample: Sample
    params: Any
    counts: int = 0

    @property
    def rows(self) -> Places:
        return np.arange(self.sample.n)

    def law(self, sample: Sample) -> Law:
        unknown = np.full((sample.n, 1), np.nan)
        if not isinstance(self.model, Learner):
            if self.counts:
                raise ValueError("a CustomModel has effects only on its mean; pass what='mean'")
            return Law(
                means(Specification(self.model, sample, self.params)), unknown[:, 0], unknown
            )
        sample = replace(sample, features=self._features(sample))
        source = FromEstimator(
            self.model, self.sample, self.params, sample, np.random.default_rng(0)
        )
        width = len(sample.labels) or self.counts
        table = source.probabilities(width)[:, :width] if self.counts else unknown
        return Law(source.means(), unknown[:, 0], table)

    def average(self, sample: Sample, measure: Measure) -> tuple[Floats, Floats]:
        figures = measure(self.law(sample)).mean(axis=0)
        return figures, np.zeros((len(figures), 0))

    def _features(self, moved: Sample) -> Features:
        """The estimator's own X, with the columns that differ in this sample."""
        features, old, new = self.sample.features, self.sample.equations[Home.MEAN], moved.X
        assert features is not None
        taken, places = (
            self.sample.origin.container(Home.MEAN).taken or old.sources,
            moved.positions,
        )
        for term in self.sample.terms_of():
            own = old.places_of(term)
            values = matrices.dense(new[own])
            if np.array_equal(values, matrices.dense(old.values[own])):
                continue
            if isinstance(factor := term.expression, Factor) and factor.of.home is Home.MEAN:
                variable = self.sample.terms.variables[factor.of]
                codes = np.unique(variable.values[variable.values >= 0])[
                    (np.arange(1, 1 + len(own)) @ values).astype(np.intp)
                ]
                cells = replace(variable, values=codes).cells()
                features = features.with_cells(taken.index(term.label), places, np.asarray(cells))
                continue
            for i, x in zip(own, values, strict=True):
                features = features.with_cells(taken.index(old.sources[i]), places, x)
        return features
