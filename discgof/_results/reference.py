"""The distribution against which an estimate over its standard error is judged."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._options import probability
from .._storage import Stored
from .._types import Floats


@dataclass(frozen=True)
class Reference(Stored):
    """Student's t, or with infinite degrees of freedom the normal."""

    df: float = math.inf

    @property
    def letter(self) -> str:
        return "z" if math.isinf(self.df) else "t"

    def pvalues(self, ratios: Iterable[float]) -> Floats:
        """Two-sided."""
        if math.isinf(self.df):
            return np.array([math.erfc(abs(ratio) / math.sqrt(2)) for ratio in ratios])
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.df, -np.abs(list(ratios))))

    def reach(self, level: float) -> float:
        """How many standard errors an interval spans on either side."""
        share = (1 + probability(level, "level")) / 2
        if math.isinf(self.df):
            return NormalDist().inv_cdf(share)
        from scipy.special import stdtrit

        return float(stdtrit(self.df, share))


NORMAL = Reference()
