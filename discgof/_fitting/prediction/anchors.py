"""The units' own effects, where an average cannot do without them."""

from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Matrix, Places
from .effects import PredictedIntercepts
from .mixed import RowEffects
from .outlooks import ChoiceSets
from .parameters import Estimated


@dataclass(frozen=True)
class UnitEffects:
    """For each row. Without `spreads`, random effects keep the law that the model gives them."""

    effects: Floats
    spreads: Floats | None = None
    units: Places | None = None  # if the effects are fixed
    X: Matrix | None = None  # as it was fitted, beside them
    weights: Floats | None = None  # how fast each row's fitted mean moves with its index

    def moved(self, X: Matrix, rows: Places, slopes: Floats) -> Floats:
        """The derivatives in the coefficients of X, from those in the index of these rows.

        A fixed effect gives way to the coefficients, so that its unit's total stays as fitted.
        """
        everywhere = np.zeros((X.shape[1], slopes.shape[1]))
        everywhere[rows] = slopes
        if self.units is None or self.weights is None or self.X is None:
            return np.asarray(X @ everywhere)
        shares = self.weights / np.bincount(self.units, self.weights).clip(1e-300)[self.units]
        totals = np.column_stack([np.bincount(self.units, column) for column in everywhere.T])
        return np.asarray(X @ everywhere - self.X @ (shares[:, None] * totals[self.units]))


def unit_effects(estimated: Estimated) -> UnitEffects:
    """Fixed effects have no law. Nor is that of random ones known beside a recursion's own past."""
    model, sample = estimated.model, estimated.sample
    units = sample.timeline.units
    if model._effects.is_fixed:
        index = estimated.values @ sample.X + (0 if sample.offset is None else sample.offset)
        if ChoiceSets.suits(estimated):
            effects = ChoiceSets.logits(index, units) - index
        else:
            effects = PredictedIntercepts(estimated).modes[units]
        odds = np.exp((index + effects).clip(-200, 200))
        return UnitEffects(
            effects, None, units, sample.X, odds / (1 + odds) ** 2 if sample.labels else odds
        )
    if not (model._effects and model._is_recursive):
        return UnitEffects(np.zeros(sample.n))
    if sample.random is not None and sample.is_mixed:
        posterior = RowEffects(estimated, sample.random)
        return UnitEffects(posterior.modes, posterior.spreads)
    effects, spreads = PredictedIntercepts(estimated).summary()
    return UnitEffects(effects[units], spreads[units])
