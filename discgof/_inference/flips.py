"""Score tests of the mean alone, whose null distribution comes from flipping signs by cluster.

This is the score bootstrap of Kline and Santos. A row has the score r_t and the information w_t in
its index. A direction d is freed of x, the index's gradient, and of any fixed effects by weighted
least squares. With sums over the rows of a cluster g,

    s_g = sum r_t d_t,    u_g = sum r_t z_t,    C_g = sum w_t d_t z_t',    z = (x, d),
    T = sum_g e_g s_g / sqrt(sum_g (e_g s_g - C_g (Z'WZ)^-1 sum_h e_h u_h)^2).

The signs e_g are 1 in the sample, and random in a replicate. So T is the clustered t value of d
after one Newton step, as in the wild cluster bootstrap. With x in the place of z, a true effect
would swell the denominator too, which with 15 clusters costs up to half of the power. Where a model
has further parameters, such as cutpoints, s_g also loses what their estimation takes from it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from .._core.kernels import Stop
from .._core.scores import index_terms
from .._fitting.engines import CompiledEngine
from .._fitting.scores import membership, row_scores, summed, within_units
from .._fitting.uncertainty import Curvature
from .._jobs import memory
from .._models.layout import Block
from .._models.supply import Supply
from .._notes import FitFailure
from .._options import generator_for
from .._types import Bins, Floats, Key

# More clusters are merged at random into so many. Their unions are independent too, and the
# denominator of T then gains about 2% of noise.
_MOST_CLUSTERS = 2048
_IN_SPAN = 1e-6  # a direction that keeps less of its length is already in the model
_USED_UP = 1e-3  # and so is one whose s_g keep less of theirs; differences limit the precision
_STEP = 1e-5  # in theta


class Flips:
    """The scores of one fit, and the signs that all its checks share."""

    def __init__(self, engine: CompiledEngine, clusters: Bins, n_boot: int, key: Key) -> None:
        """`clusters` has a code from 0 for each row in the likelihood."""
        self._likelihood = likelihood = engine.likelihood
        self._core, self._theta = likelihood.load(Stop()), engine.theta
        self._codes = _merged(clusters)
        count = int(self._codes.max()) + 1
        memory.require(2.0 * n_boot * count, f"{n_boot:,} replicates", "lower n_boot")
        self._signs = np.ones((1 + n_boot, count))
        self._signs[1:][generator_for(key, 0).random((n_boot, count)) < 0.5] = -1

        self._scores, weights, gradient = self._terms()
        self._weights = weights.clip(1e-9 * np.abs(weights).mean())
        self._absorb, self._shrinkage = self._absorber()
        self._x = self._orthonormal(self._absorb(self._spanned(gradient)))
        # (X'WX)^-1 sum_h e_h u_h, where X'WX is now the identity.
        self._shifts = self._signs @ summed(self._x, self._codes, self._scores)
        # Freeing d of x allows for all the estimation of a regression, and of a Poisson's effects.
        is_regression = likelihood.size == len(gradient) + len(likelihood.design.thin)
        del weights, gradient
        self._estimation = None
        if not is_regression or likelihood.categories:
            self._estimation = self._effect_of_estimation(engine.is_limit)
        del self._core

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """r, w and x. A model without one index offers the midpoint of each row's interval."""
        n = self._likelihood.n
        if Supply.SCORES not in self._likelihood.model._supplies:
            return self._scores_at(self._theta), np.full(n, 1 / 3), np.empty((0, n))
        if (terms := index_terms(self._core, self._theta)) is None:
            raise FitFailure("the scores overflow at this estimate, so its mean cannot be checked")
        return terms[0].copy(), terms[1], terms[2]

    def _scores_at(self, theta: Floats) -> Floats:
        """NaN where the model does not allow theta."""
        if Supply.SCORES in self._likelihood.model._supplies:
            if (terms := index_terms(self._core, theta, False)) is not None:
                return terms[0]
        elif (ends := self._core.intervals(theta)) is not None:
            return ends[0] + ends[1] - 1
        return np.full(self._likelihood.n, np.nan)

    def _spanned(self, gradient: Floats) -> Floats:
        """With the covariates themselves where a recursion filters them, and cutpoints' shift."""
        likelihood, parts = self._likelihood, [gradient]
        if likelihood.model._is_recursive or not len(gradient):
            parts.append(likelihood.design.rows[:, : likelihood.n])
        if likelihood.categories:
            parts.append(np.ones((1, likelihood.n)))
        return np.vstack(parts) if len(parts) > 1 else gradient

    def _absorber(self) -> tuple[Callable[[Floats], Floats], float]:
        """What frees rows of fixed effects or sparse dummies; and the share of variance it leaves.

        A dummy that spans clusters shrinks their scores, as each row's leverage does in a
        regression. The flips would not see that.
        """
        likelihood, weights = self._likelihood, self._weights
        if likelihood.model._effects.is_fixed:
            units = likelihood.timeline.units
            columns = membership(units).T

            def absorb(rows: Floats) -> Floats:
                return within_units(rows, weights, units)

        elif (columns := likelihood.design.sparse) is not None:
            weighted = columns.multiply(weights[:, None]).T.tocsr()
            inverse = np.linalg.inv((weighted @ columns).toarray())

            def absorb(rows: Floats) -> Floats:
                return np.asarray(rows - (columns @ (inverse @ (weighted @ rows.T))).T)

        else:
            return lambda rows: rows, 1.0
        spanning = np.sum((summed(abs(columns), self._codes) > 0).sum(axis=0) > 1)
        return absorb, 1 - spanning / likelihood.n

    def _orthonormal(self, rows: Floats) -> Floats:
        """Columns that span these rows, and are orthonormal under the weights."""
        sizes, axes = np.linalg.eigh((rows * self._weights) @ rows.T)
        kept = sizes > _IN_SPAN**2 * sizes.max(initial=0)
        return np.asarray(rows.T @ (axes[:, kept] / np.sqrt(sizes[kept])))

    def _effect_of_estimation(self, is_limit: bool) -> tuple[Floats, Floats]:
        """The slopes of r in each dense parameter, and each cluster's influence on those."""
        likelihood, core, theta = self._likelihood, self._core, self._theta
        derivatives = core.derivatives(theta)
        assert derivatives is not None
        curvature = Curvature.of(derivatives[2], likelihood.on_boundary(core, theta), is_limit)
        moving = curvature.free.copy()
        moving[likelihood.layout.at[Block.SPARSE]] = False  # a direction is free of those already
        inverse = np.nan_to_num(curvature.inverse()[:, moving])
        influences = summed(row_scores(likelihood, core, theta), self._codes) @ inverse
        slopes = np.empty((moving.sum(), likelihood.n))
        for slope, place in zip(slopes, np.flatnonzero(moving), strict=True):
            moved = theta + _STEP * (np.arange(len(theta)) == place)
            slope[:] = np.nan_to_num(self._scores_at(moved) - self._scores) / _STEP
        return slopes, influences

    def of(self, directions: Iterable[Floats]) -> list[Floats | None]:
        """T in the sample and then in each replicate; None for a direction that the model spans.

        Each is also freed of those before it.
        """
        weights, earlier, found = self._weights, list[Floats](), list[Floats | None]()
        for direction in directions:
            d = self._absorb(direction[None])[0]
            d = d - self._x @ ((weights * d) @ self._x)
            for row in earlier:
                d -= row * ((weights * d) @ row)
            length = np.sqrt((weights * d) @ d)
            if length > _IN_SPAN * np.sqrt((weights * direction) @ direction):
                earlier.append(d / length)
                found.append(self._flipped(earlier[-1]))
            else:
                found.append(None)
        return found

    def _flipped(self, d: Floats) -> Floats | None:
        terms = self._scores * d
        sums = np.asarray(np.bincount(self._codes, terms), float)
        if self._estimation is not None:
            slopes, influences = self._estimation
            sums += influences @ (slopes @ d)
        if not sums @ sums > _USED_UP**2 * (terms @ terms):
            return None
        weighted, totals = self._weights * d, self._signs @ sums
        cross = np.c_[
            summed(self._x, self._codes, weighted), np.bincount(self._codes, weighted * d)
        ]
        shifts = np.c_[self._shifts, totals]
        moves = shifts @ (cross.T @ cross) - 2 * (self._signs @ (sums[:, None] * cross))
        squares = sums @ sums + np.einsum("bi,bi->b", shifts, moves)
        values = totals / np.sqrt(squares.clip(1e-12 * (sums @ sums)))
        values[0] *= np.sqrt(self._shrinkage)
        return np.asarray(values)


def _merged(codes: Bins) -> Bins:
    if codes.max() < _MOST_CLUSTERS:
        return codes
    merged = np.random.default_rng(0).permutation(int(codes.max()) + 1) % _MOST_CLUSTERS
    return merged.astype(np.int32)[codes]
