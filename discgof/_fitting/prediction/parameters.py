"""A fit's estimate, and draws from its uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._models import covariance
from ..._models.builtin import BuiltIn
from ..._models.layout import Block
from ..._models.settings import with_slopes
from ..._notes import Notes, quoted
from ..._sample import Sample, in_blocks
from ..._types import Floats, Places

_INFINITE = 1e30  # stands for a parameter at a limit, such as the cutpoint of an absent category
_MOST_TRIES = 50
# The z value of a parameter on its way to infinity falls exponentially, and ends far below this.
_ADRIFT = 0.01


@dataclass(frozen=True)
class Estimated:
    """A built-in model with its sample and its estimate, as a `Fit` has them."""

    model: BuiltIn
    sample: Sample
    params: Floats
    cov: Floats  # NaN for the parameters that have no standard error
    converged: bool

    @property
    def values(self) -> Floats:
        return self.params.clip(-_INFINITE, _INFINITE)

    def blocks(self, params: Floats) -> dict[Block, Floats]:
        return in_blocks(self.model, self.sample.shape, params)

    def span(self, block: Block) -> slice:
        """Where a block lies among the parameters."""
        places = self.blocks(np.arange(len(self.params), dtype=float))[block]
        return slice(int(places[0]), int(places[-1]) + 1) if len(places) else slice(0)

    def without_effects(self, params: Floats) -> tuple[BuiltIn, Floats]:
        """The model of a row whose unit's effect is in its offset, with its parameters."""
        if self.model._effects.is_fixed:
            return self.model._without_effects(params)
        if not self.model._effects:
            return self.model, params
        plain = replace(with_slopes(self.model, ()), effects=None)  # type: ignore[type-var]
        return plain, params[: len(params) - len(self.blocks(params)[Block.SIGMA])]

    def draws(self, side: Floats, rng: np.random.Generator, notes: Notes) -> Iterator[Floats]:
        """Without end, from the estimate's normal law, within what the model allows on this Z."""
        free, root = self._root(notes)
        while True:
            for _ in range(_MOST_TRIES if len(free) else 0):
                params = self.values
                params[free] += root @ rng.standard_normal(len(free))
                if self._allows(params, side):
                    break
            else:
                params = self.values
            yield params

    def _root(self, notes: Notes) -> tuple[Places, Floats]:
        """The places of the parameters that vary, and a square root of their covariance."""
        variances = self.cov.diagonal()
        free = np.flatnonzero(np.isfinite(variances) & (variances > 0))
        if not self.converged:
            is_adrift = np.abs(self.params[free]) < _ADRIFT * np.sqrt(variances[free])
            if is_adrift.any():
                names = self.model._names(self.sample.shape)
                notes.warn(
                    f"The estimate of {quoted([names[i] for i in free[is_adrift]])} is a limit, so "
                    "the draws leave out its uncertainty."
                )
            free = free[~is_adrift]
        errors = np.sqrt(variances[free])
        sizes, axes = np.linalg.eigh(self.cov[np.ix_(free, free)] / errors / errors[:, None])
        return free, errors[:, None] * axes * np.sqrt(sizes.clip(0))

    def _allows(self, params: Floats, side: Floats) -> bool:
        try:
            self.model._check_params(self.blocks(params), side)
            if self.model._effects.is_random and self.sample.is_mixed:
                terms, own = self.sample.shape.random, self.blocks(params)[Block.SIGMA]
                for term, at in zip(terms, covariance.spans(terms), strict=True):
                    covariance.to_factor(own[at], term)
        except ValueError:
            return False
        return True
