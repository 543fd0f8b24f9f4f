"""The transform of one observation, and its moments."""

import numpy as np
from numpy.typing import ArrayLike

from .._jobs import memory
from .._sample import SLACK, read_intervals
from .._types import Data, Floats


def read_points(u: ArrayLike, name: str) -> Floats:
    points = np.asarray(u, float)
    if not np.all((points >= 0) & (points <= 1)):
        raise ValueError(f"{name} must lie in [0, 1]")
    return points


def ramp(lower: Floats, upper: Floats, u: Floats) -> Floats:
    """I(u), by broadcasting."""
    inside = (lower < u) & (u < upper)
    part = np.where(inside, u - lower, 0) / np.where(inside, upper - lower, 1)
    return np.where(u >= upper, 1.0, part)


def transform(lower: Data, upper: Data, u: ArrayLike) -> Floats:
    """The nonrandomized transform I_t(u): the cdf of a uniform variable on each interval.

    The result has one row for each interval, and then the shape of u.
    """
    points = read_points(u, "u")
    low, high = (ends.reshape(-1, *[1] * points.ndim) for ends in read_intervals(lower, upper)[:2])
    memory.require(5.0 * len(low) * points.size, "the transforms", "use fewer points")
    return ramp(low, high, points)


def relative_distribution(lower: Data, upper: Data, u: ArrayLike) -> Floats:
    """The mean of I_t(u) over t. It is close to u if the model is right."""
    points, ends = read_points(u, "u"), read_intervals(lower, upper)[:2]
    return np.reshape([ramp(*ends, np.array(point)).mean() for point in points.flat], points.shape)


def _read_cdf(cdf: ArrayLike, name: str) -> Floats:
    """With 0 before it and 1 after it, so that whatever it leaves out is one last category."""
    values = np.asarray(cdf, float)
    if values.ndim == 0 or values.shape[-1] == 0:
        raise ValueError(f"{name} must hold a cdf along its last axis")
    edge = np.zeros((*values.shape[:-1], 1))
    values = np.concatenate([edge, values, edge + 1], axis=-1)
    if not np.all(np.diff(values) >= -SLACK):
        raise ValueError(f"{name} must be a cdf along its last axis: rising, and within [0, 1]")
    return np.maximum.accumulate(values.clip(0, 1), axis=-1)


def around(cdf: Floats, u: Floats, *others: Floats) -> list[Floats]:
    """Each table at the two sides of the jump of `cdf` that holds u.

    The tables have one row each, from 0 to 1, and u is a vector. So has each result.
    """
    after = np.stack([np.sum(cdf < point, axis=-1) for point in u], axis=-1)
    after = after.clip(1, cdf.shape[-1] - 1)
    return [np.take_along_axis(t, k, -1) for t in (cdf, *others) for k in (after - 1, after)]


def lost_variance(below: Floats, above: Floats, u: Floats, v: Floats) -> Floats:
    """gamma(u, v), given the jump that holds u."""
    product = (above - np.maximum(u, v)).clip(0) * (np.minimum(u, v) - below).clip(0)
    return np.asarray(product / np.where(product > 0, above - below, 1))


def gamma(cdf: ArrayLike, u: ArrayLike, v: ArrayLike) -> Floats:
    """What discreteness takes off the Brownian bridge's covariance.

    ``Cov(I(u), I(v)) = min(u, v) - u v - gamma(u, v)``. It is zero unless u and v lie in the same
    jump of the cdf, which runs along the last axis of `cdf`. The result has the shape of its other
    axes, and then that of u and v broadcast together.
    """
    table = _read_cdf(cdf, "cdf")
    first, second = np.broadcast_arrays(read_points(u, "u"), read_points(v, "v"))
    below, above = around(table, first.ravel())
    values = lost_variance(below, above, first.ravel(), second.ravel())
    return values.reshape(table.shape[:-1] + first.shape)


def expected_transform(G: Floats, F: Floats, u: Floats) -> Floats:
    """E_G[I_F(u)], for tables as in `around`."""
    below, above, true_below, true_above = around(F, u, G)
    return true_below + ramp(below, above, u) * (true_above - true_below)


def discrepancy(G: ArrayLike, F: ArrayLike, u: ArrayLike) -> Floats:
    """d(G, F, u): the mean of I(u) - u when Y follows G but is transformed by F.

    G and F are cdfs on the same categories, along their last axes. The result has the shape of
    their other axes, and then that of u.
    """
    true, model, points = _read_cdf(G, "G"), _read_cdf(F, "F"), read_points(u, "u")
    if true.shape[-1] != model.shape[-1]:
        raise ValueError("G and F must be given on the same categories")
    true, model = np.broadcast_arrays(true, model)
    values = expected_transform(true, model, points.ravel()) - points.ravel()
    return values.reshape(true.shape[:-1] + points.shape)
