"""Plain NumPy and SciPy versions of the compiled statistics, straight from the formulas."""

import numpy as np


def midpoints(size):
    return (np.arange(size) + 0.5) / size


def transform(lower, upper, u, left=False):
    """I_t(u), with one row for each t; or its limit from the left."""
    lower, upper = np.asarray(lower)[:, None], np.asarray(upper)[:, None]
    with np.errstate(all="ignore"):
        ramp = np.clip((u - lower) / (upper - lower), 0, 1)
    return np.where(upper > lower, ramp, u > lower if left else u >= lower)


def s1(lower, upper, u, left=False):
    return (transform(lower, upper, u, left) - u).sum(axis=0) / np.sqrt(len(lower))


def s2(lower, upper, lag, u, left=(False, False)):
    now = transform(lower, upper, u, left[0])[lag:]
    before = transform(lower, upper, u, left[1])[:-lag]
    return (now.T @ before - len(now) * np.outer(u, u)) / np.sqrt(len(now))


def pairs_of(units, periods, lag):
    """The later and the earlier row of each pair, and the rows that could have been the earlier."""
    now, before = np.nonzero((units[:, None] == units) & (periods[:, None] == periods + lag))
    return now, before, np.flatnonzero(periods + lag <= periods.max())


def s2_of_pairs(lower, upper, pairs, u, left=(False, False), anchor=None):
    """S2 where rows are missing. An anchor's intervals stand for the earlier factor."""
    now, before, could = pairs
    later = transform(lower, upper, u, left[0])[now] - u
    earlier = transform(*(anchor or (lower, upper)), u, left[1])[before]
    alone = transform(lower, upper, u, left[1])[could] - u
    return (later.T @ earlier + len(now) * np.outer(u, alone.mean(axis=0))) / np.sqrt(len(now))


def norms(process):
    return [np.mean(process**2), np.abs(process).max()]


def grid_norms(lower, upper, lags, size):
    u = midpoints(size)
    return np.ravel([norms(s1(lower, upper, u)), *(norms(s2(lower, upper, j, u)) for j in lags)])


def quadrature(ends):
    """The knots, and two Gauss points between each pair, which integrate a cubic exactly."""
    knots = np.unique(np.r_[0, ends, 1])
    half = np.diff(knots) / 2
    u = np.ravel([knots[:-1] + half * (1 + side / np.sqrt(3)) for side in (-1, 1)])
    return knots, u, np.tile(half, 2)


def exact_norms(lower, upper, lags):
    knots, u, weight = quadrature(np.r_[lower, upper])
    sides = (False, True)
    out = [weight @ s1(lower, upper, u) ** 2]
    out.append(max(np.abs(s1(lower, upper, knots, left)).max() for left in sides))
    for lag in lags:
        out.append(weight @ s2(lower, upper, lag, u) ** 2 @ weight)
        corners = [s2(lower, upper, lag, knots, (a, b)) for a in sides for b in sides]
        out.append(np.abs(corners).max())
    return np.array(out)


def randomized(points, lags, u, left=(False, False)):
    """R1:M, and R2:M at each lag. `points` has one row for each draw."""
    first = np.mean([s1(p, p, u, left[0]) for p in points], axis=0)
    return [first, *(np.mean([s2(p, p, j, u, left) for p in points], axis=0) for j in lags)]


def stute_zhu(index, indicators, probabilities):
    process = (index[None, :] <= index[:, None]) @ (indicators - probabilities)
    squares = np.mean(process**2, axis=0) / len(index)
    return [squares.sum(), squares.max()]
