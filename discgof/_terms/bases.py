"""The bases of penalised smooths: a line, and columns on which the penalty is the identity.

Both parts have mean 0 in the rows that the basis was made for. The split is mgcv's, so the two
likelihoods agree. The penalised columns are turned to be orthogonal in those rows, the largest
first, and scaled so that sigma is the prior's root mean square of the curve about its line.

Values come with one row for each variable, and columns with one row for each column.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._storage import Stored
from .._types import Floats, Places

# A surface is made from no more places than this, which takes a fifth of a second.
MOST_PLACES = 1000
_BLOCK = 256


class Local(NamedTuple):
    """The raw columns that each row meets: the `first`, and those after it, with these values."""

    first: Places
    values: Floats


@dataclass(frozen=True, eq=False)
class Basis(Stored, ABC):
    """The penalised columns are the raw ones times `mixing`."""

    mixing: Floats
    centre: Floats  # of each variable that has a line

    @property
    def size(self) -> int:
        return int(self.mixing.shape[1])

    def lines(self, values: Floats) -> Floats:
        """The columns that bear no penalty."""
        return values[: len(self.centre)] - self.centre[:, None]

    @abstractmethod
    def local(self, values: Floats) -> Local:
        """The raw columns, at finite values."""

    def columns(self, local: Local) -> Floats:
        """The penalised columns."""
        if len(local.values) == len(self.mixing):
            return self.mixing.T @ local.values
        terms = (self.mixing[local.first + i].T * row for i, row in enumerate(local.values))
        return np.asarray(sum(terms))


@dataclass(frozen=True, eq=False)
class Spline(Basis):
    """A cubic spline, with the penalty ``integral f''(x)^2 dx``. Its raw columns are B-splines.

    A natural one goes on as a line beyond its ends. A cyclic one repeats.
    """

    knots: Floats  # those of the B-splines, on a scale on which the ends are 0 and 1
    start: float
    span: float
    cyclic: bool

    @classmethod
    def of(cls, x: Floats, k: int, cyclic: bool = False, period: float | None = None) -> "Spline":
        """With k knots at quantiles of the distinct values. A cycle's last knot is its first."""
        from scipy.interpolate import make_interp_spline

        start = float(x.min())
        span = period or float(np.ptp(x))
        distinct, counts = np.unique(_scaled(x, start, span, cyclic), return_counts=True)
        knots = np.quantile(np.union1d(distinct, 1.0), np.linspace(0, 1, k))
        # Each column is the spline that is 1 at one knot, and 0 at the others.
        heights = np.eye(k - 1)[np.arange(k) % (k - 1)] if cyclic else np.eye(k)
        cardinal = make_interp_spline(knots, heights, bc_type="periodic" if cyclic else "natural")
        steps = np.diff(knots)
        overlap = np.diag(np.r_[steps, 0] + np.r_[0, steps]) / 3 + np.diag(steps, -1) / 6
        roughness = np.linalg.cholesky(overlap + np.tril(overlap, -1).T).T @ cardinal(knots, 2)

        at, shares = cardinal(distinct), counts / len(x)
        fixed = [shares @ at] if cyclic else [shares @ at, knots - shares @ distinct]
        free = _complement(np.transpose(fixed))
        mixing = free @ _unit_penalty(roughness @ free)
        mixing = mixing @ _orthogonal(at @ mixing, shares)
        centre = np.zeros(0) if cyclic else np.array([x.mean()])
        return cls(cardinal.c @ mixing, centre, cardinal.t, start, span, cyclic)

    def local(self, values: Floats) -> Local:
        from scipy.interpolate import BSpline

        x = _scaled(values[0], self.start, self.span, self.cyclic)
        design = BSpline.design_matrix(x.clip(0, 1), self.knots, 3)
        raw = np.array(design.data.reshape(-1, 4).T)
        # At a natural end the slope is three times that between the last two coefficients.
        below, above = 3 * x.clip(max=0) / self.knots[4], 3 * (x - 1).clip(0) / (1 - self.knots[-5])
        raw += [-below, below, -above, above]
        return Local(design.indices[::4].astype(np.intp), raw)


@dataclass(frozen=True, eq=False)
class Surface(Basis):
    """Wood's (2003) thin-plate regression spline: the leading eigenvectors of ``r^2 log r``.

    Its raw columns are the penalised ones.
    """

    places: Floats  # about the centre, and in units of the `scale`
    scale: float
    weights: Floats  # of each place's kernel in each column
    means: Floats

    @classmethod
    def of(cls, values: Floats, k: int) -> "Surface":
        centre = values.mean(axis=1)
        scale = float(np.abs(values - centre[:, None]).max())
        places, counts = np.unique((values - centre[:, None]) / scale, axis=1, return_counts=True)
        if len(counts) > MOST_PLACES:  # they are sorted, so the order of the rows does not matter
            chosen = np.random.RandomState(0).permutation(len(counts))[:MOST_PLACES]
            places, counts = places[:, chosen], counts[chosen]
        # The truncation depends a little on the unit of length. This one does not turn with a map.
        unit = float(np.sqrt(np.max(np.sum(places**2, axis=0))))
        places, kernel = places / unit, _kernel(places / unit, places / unit)
        sizes, vectors = np.linalg.eigh(kernel)
        kept = np.argsort(-np.abs(sizes))[:k]
        plane = np.vstack([np.ones(len(counts)), places])
        weights = vectors[:, kept] @ _complement((plane @ vectors[:, kept]).T)
        sizes, axes = np.linalg.eigh(weights.T @ kernel @ weights)
        weights = weights @ axes / np.sqrt(sizes.clip(1e-15 * sizes.max()))
        at, shares = kernel @ weights, counts / counts.sum()
        turn = _orthogonal(at - shares @ at, shares)
        return cls(np.eye(k - 3), centre, places, scale * unit, weights @ turn, shares @ at @ turn)

    def local(self, values: Floats) -> Local:
        points, columns = self.lines(values) / self.scale, np.empty((self.size, values.shape[1]))
        for first in range(0, points.shape[1], _BLOCK):
            kernel = _kernel(points[:, first : first + _BLOCK], self.places)
            columns[:, first : first + _BLOCK] = (kernel @ self.weights - self.means).T
        return Local(np.zeros(points.shape[1], np.intp), columns)


def _scaled(x: Floats, start: float, span: float, cyclic: bool) -> Floats:
    return (x - start) % span / span if cyclic else (x - start) / span


def _kernel(points: Floats, places: Floats) -> Floats:
    squares = (points[0, :, None] - places[0]) ** 2 + (points[1, :, None] - places[1]) ** 2
    return np.asarray(squares * np.log(squares + 1e-300))


def _complement(columns: Floats) -> Floats:
    """An orthonormal basis of what is orthogonal to these columns."""
    return np.asarray(np.linalg.qr(columns, "complete").Q[:, columns.shape[1] :])


def _unit_penalty(roughness: Floats) -> Floats:
    """The coefficients' change of basis, if the penalty is the square of `roughness` times them."""
    _, sizes, axes = np.linalg.svd(roughness, full_matrices=False)
    return np.asarray(axes.T / sizes.clip(1e-14 * sizes[0]))


def _orthogonal(columns: Floats, shares: Floats) -> Floats:
    """The scaled rotation that makes columns orthogonal, with mean squares that add up to 1."""
    sizes, axes = np.linalg.eigh(columns.T * shares @ columns)
    return np.asarray(axes[:, ::-1] / np.sqrt(sizes.sum()))


@dataclass(frozen=True, eq=False)
class SmoothRows(Stored):
    """A basis on some rows: one curve, or one for each level of a factor."""

    curves: tuple[str, ...]  # their labels
    basis: Basis
    first: Places  # and `raw`: as in `Local`
    raw: Floats
    straight: Floats  # the lines
    codes: Places  # each row's curve; -1 if it has none, for a missing value

    @classmethod
    def at(
        cls, curves: tuple[str, ...], basis: Basis, values: Floats, codes: Floats | None = None
    ) -> "SmoothRows":
        is_known = np.isfinite(values).all(axis=0)
        own = np.where(is_known, 0 if codes is None else np.nan_to_num(codes, nan=-1), -1)
        values = np.where(is_known, values, 0)
        return cls(curves, basis, *basis.local(values), basis.lines(values), own.astype(np.intp))

    @property
    def size(self) -> int:
        return len(self.curves) * self.basis.size

    @property
    def lines(self) -> Floats:
        return self._by_curve(self.straight)

    @property
    def columns(self) -> Floats:
        """The penalised ones."""
        return self._by_curve(self.basis.columns(Local(self.first, self.raw)))

    def _by_curve(self, columns: Floats) -> Floats:
        own = self.codes == np.arange(len(self.curves))[:, None, None]
        return np.reshape(own * columns, (len(self.curves) * len(columns), len(self.codes)))

    def take(self, rows: Places) -> "SmoothRows":
        parts = self.first[rows], self.raw[:, rows], self.straight[:, rows], self.codes[rows]
        return SmoothRows(self.curves, self.basis, *parts)
