"""How the lags of a model carry a lasting change through."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._jobs import memory
from ..._models.base import Model, Scaling
from ..._sample import Timeline
from ..._types import Floats, Matrix

if TYPE_CHECKING:
    from .expectation import Law

_MOST_STATES = 256
_LEAK = 1e-13  # from each state to all, so that a chain that separation has split still settles
_STEP, _SETTLED, _MOST_ROUNDS = 1e-5, 1e-13, 40
_LINEAR = 1e-3  # after a step this small, what is left is of the second order
# log(1 + y) is the integral over log t of (1 - exp(-t y)) exp(-t), here by the trapezoidal rule.
_SPACING = 0.7
_RATES = np.exp(np.arange(-28, 3.5, _SPACING))[:, None]


def settled(tables: Iterable[Floats], categories: int, lags: Sequence[int]) -> Floats:
    """Each row's stationary probabilities, from its table for each combination of lagged values.

    They are exact for one lag, and for the lags 1 to L. Others are taken as if they were those.
    """
    if (states := categories ** len(lags)) > _MOST_STATES:
        raise ValueError(
            f"the lags of y have {states:,} combinations, and a lasting effect is found for at "
            f"most {_MOST_STATES}; use fewer lags or categories"
        )
    given = np.stack(list(tables), axis=1)
    if not lags:
        return given[:, 0]
    n, old = len(given), np.arange(states)
    memory.require(3.0 * n * states**2, "the lasting effect", "use fewer lags or categories")
    system = np.tile(np.eye(states) * (1 + _LEAK), (n, 1, 1))
    for k in range(categories):  # the first lag is a state's leading digit
        system[:, k * (states // categories) + old // categories, old] -= given[:, :, k]
    system[:, -1] = 1
    shares = np.linalg.solve(system, np.tile(np.eye(states)[:, -1:], (n, 1, 1)))
    return np.asarray(shares.reshape(n, categories, -1).sum(axis=2))


@dataclass(frozen=True)
class Feedback:
    """How each row's index depends on earlier rows' y and index. A Glarma has neither."""

    on_y: Matrix
    on_index: Matrix
    is_additive: bool

    @classmethod
    def of(cls, model: Model, coefficients: Floats, timeline: Timeline) -> "Feedback":
        """Where an earlier row is absent, the change is taken to have been there already."""
        from scipy.sparse import csc_array

        rows, values = np.arange(timeline.n), iter(coefficients)
        parts = {name: csc_array((timeline.n, timeline.n)) for name in ("y", "mean", *model._lags)}
        for name, lags in model._lags.items():
            for lag in lags:
                earlier = timeline.earlier(lag)
                entries = (
                    np.full(timeline.n, next(values)),
                    (rows, np.where(earlier < 0, rows, earlier)),
                )
                parts[name] = parts[name] + csc_array(entries, (timeline.n, timeline.n))
        return cls(parts["y"], parts["mean"], model._scaling is Scaling.POSITIVE)

    def index_after(
        self,
        index: Floats,
        change: Floats,
        of_offset: Floats,
        before: "Callable[[Floats], Law]",
        after: "Callable[[Floats], Law]",
    ) -> Floats:
        """The index once a `change` in its regression part has been fed back.

        The part `of_offset` stays outside the recursion. The laws are functions of the index.
        """
        if self.is_additive:
            shift = self._solver(np.ones(len(index)))(change)
            return np.asarray(np.log((np.exp(index) + shift).clip(1e-300)))
        if not (self.on_y.nnz or self.on_index.nnz):
            return index + change
        old, shift = _mean_log(before, index), np.zeros(len(index))
        for _ in range(_MOST_ROUNDS):  # Newton's method
            new = _mean_log(after, index + shift)
            fed_back = self.on_y @ (new - old) + self.on_index @ (shift - of_offset)
            if np.abs(miss := change + fed_back - shift).max() < _SETTLED:
                break
            slopes = (_mean_log(after, index + shift + _STEP) - new) / _STEP
            shift = shift + self._solver(slopes.clip(0, 1))(miss)
            if np.abs(miss).max() < _LINEAR:
                break
        return index + shift

    def _solver(self, slopes: Floats) -> Callable[[Floats], Floats]:
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import splu

        system = identity(len(slopes)) - self.on_index - self.on_y * slopes
        return splu(csc_matrix(system), "NATURAL").solve  # type: ignore[no-any-return]


def _mean_log(law_at: "Callable[[Floats], Law]", index: Floats) -> Floats:
    """The mean of log(1 + y). Its counts are taken as negative binomial, which most of them are."""
    law, mu = law_at(index), np.exp(index.clip(-200, 200))
    share = law.mean / mu  # of the rows that are no structural zeros
    excess = ((law.variance + law.mean**2) / law.mean.clip(1e-300) - 1 - mu).clip(1e-10)
    transform = np.expm1(-mu / excess * np.log1p(-excess * np.expm1(-_RATES)))
    return np.asarray(-_SPACING * share * np.sum(transform * np.exp(-_RATES), axis=0))
