"""The plan's statistics in the sample and in the replicates, on the scales that checks use.

The sample is treated as one more replicate throughout, so its rank stays uniform. Sums of
residuals are divided by the residuals' own spread, so that overdispersion alone does not set them
off, and then standardised by the replicates, which allows for the estimation.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from .._inference.pvalues import TIE
from .._types import Floats
from .check import z_scores
from .plan import Name, Plan


class Moment(IntEnum):
    """The columns of the statistic `Residuals`, which defines z1, z2 and r."""

    SUM_OF_Z1 = 0
    SUM_OF_Z2 = 1
    VARIANCE_OF_Z1 = 2
    VARIANCE_OF_Z2 = 3
    VARIANCE_OF_R = 4


class ByLevel(IntEnum):
    """The columns of `Requests.levels`: the evidence that levels differ in each way."""

    MEANS = 0
    SPREADS = 1
    RANDOM_INTERCEPT = 2


def relative(squares: Floats) -> Floats:
    """To a mean of 1."""
    squares = np.where(squares > 100 * TIE**2, squares, 0)
    return np.asarray(squares / (squares.mean(axis=0) + TIE**4))


@dataclass(frozen=True)
class Outputs:
    """Each has the sample's row first, and then those of the replicates that did not fail."""

    plan: Plan
    values: Floats

    def part(self, *name: str) -> Floats:
        return self.values[:, self.plan.slices[name]]

    def moment(self, which: Moment) -> Floats:
        return self.part("moments")[:, which]

    def scaled(self, sums: Floats, variance: Moment = Moment.VARIANCE_OF_R) -> Floats:
        """Sums of residuals, one in each column, as z values."""
        return z_scores(sums / np.sqrt(self.moment(variance)[:, None] + TIE))

    def _named(self, part: str, columns: Floats) -> dict[Name, Floats]:
        return dict(zip(self.plan.columns[part], columns.T, strict=True))

    @cached_property
    def mean(self) -> dict[Name, Floats]:
        """The z value of each term for the mean. One that X already spans is absent."""
        return self._named("mean", self.scaled(self.part("mean")))

    def together(self, kind: str) -> dict[Name, Floats]:
        """The z values of each set of terms of this kind, as columns, under what it concerns."""
        sets: dict[Name, list[Floats]] = {}
        for name, z in self.mean.items():
            if name[0] == kind:
                sets.setdefault(name[1:-1], []).append(z)
        return {about: np.column_stack(columns) for about, columns in sets.items()}

    @cached_property
    def spread(self) -> dict[Name, Floats]:
        return self._named("spread", self.scaled(self.part("spread"), Moment.VARIANCE_OF_Z2))

    @cached_property
    def dependence(self) -> dict[Name, Floats]:
        spread = np.sqrt(self.moment(Moment.VARIANCE_OF_Z1)[:, None] + TIE)
        return self._named("dependence", relative(self.part("dependence") / spread))

    @cached_property
    def zero(self) -> Floats:
        return np.zeros(len(self.values))
