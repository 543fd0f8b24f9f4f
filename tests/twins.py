"""Plain NumPy and SciPy versions of the compiled code, straight from the formulas."""

import numpy as np
from scipy import stats

from discgof import Glarma, Ingarch, Ordered

LATENT = {
    "probit": stats.norm,
    "logit": stats.logistic,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
}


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


def lag_list(lags):
    return list(range(1, lags + 1)) if isinstance(lags, int) else list(lags)


def ordered_cdf(model, params, y, X, offset=0.0):
    """The index, and P(Y <= k) for k = 0 .. K. y is coded 1 .. K, and holds the starting rows."""
    lags, K = lag_list(model.past_obs), int(max(y))
    lead = max(lags, default=0)
    columns = [X[lead:]]
    for lag in lags:
        past = y[lead - lag : len(y) - lag, None]
        columns.append(past == np.arange(2, K + 1) if model.coding == "dummies" else past)
    regressors = np.hstack(columns)
    p = regressors.shape[1]
    index = regressors @ params[:p] + np.broadcast_to(offset, len(y))[lead:]
    return index, LATENT[model.link].cdf(np.r_[-np.inf, params[p:], np.inf] - index[:, None])


def count_mean(model, params, y, X, offset=0.0):
    n, p = X.shape
    offset = np.broadcast_to(offset, n)
    if not getattr(model, "intercept", True):
        return np.exp(X @ params[:p] + offset)
    regression, rest = params[0] + X @ params[1 : 1 + p], list(params[1 + p :])
    if isinstance(model, Ingarch):
        b = {lag: rest.pop(0) for lag in lag_list(model.past_obs)}
        a = {lag: rest.pop(0) for lag in lag_list(model.past_mean)}
        h = np.log1p(y) if model.link == "log" else y
        marginal = params[0] / (1 - sum(b.values()) - sum(a.values()))
        start = {"marginal": marginal, "zero": 0, "firstobs": h[0]}[model.init]
        m = np.zeros(n)
        for t in range(n):
            m[t] = regression[t] + sum(c * (h[t - i] if t >= i else start) for i, c in b.items())
            m[t] += sum(c * (m[t - j] if t >= j else start) for j, c in a.items())
        return np.exp(m + offset) if model.link == "log" else m
    if isinstance(model, Glarma):
        ar = {lag: rest.pop(0) for lag in lag_list(model.ar)}
        ma = {lag: rest.pop(0) for lag in lag_list(model.ma)}
        alpha = rest[0] if rest else 0
        z, e, mu = np.zeros((3, n))
        for t in range(n):
            z[t] = sum(c * (z[t - i] + e[t - i]) for i, c in ar.items() if t >= i)
            z[t] += sum(c * e[t - j] for j, c in ma.items() if t >= j)
            mu[t] = np.exp(regression[t] + offset[t] + z[t])
            sd = np.sqrt(mu[t] + alpha * mu[t] ** 2)
            e[t] = (y[t] - mu[t]) / (sd if model.residuals == "pearson" else mu[t])
        return mu
    return np.exp(regression + offset)


def count_distribution(model, params, mean):
    alpha = params[-1] if model.family == "negbin" else 0
    return stats.nbinom(1 / alpha, 1 / (1 + alpha * mean)) if alpha else stats.poisson(mean)


def intervals(model, params, y, X, offset=0.0):
    params = np.asarray(params, float)
    if isinstance(model, Ordered):
        cdf = ordered_cdf(model, params, y, X, offset)[1]
        rows, codes = np.arange(len(cdf)), y[len(y) - len(cdf) :].astype(int)
        return cdf[rows, codes - 1], cdf[rows, codes]
    distribution = count_distribution(model, params, count_mean(model, params, y, X, offset))
    return distribution.cdf(y - 1), distribution.cdf(y)


def row_logliks(model, params, y, X, offset=0.0):
    params = np.asarray(params, float)
    if isinstance(model, Ordered):
        lower, upper = intervals(model, params, y, X, offset)
        return np.log(upper - lower)
    return count_distribution(model, params, count_mean(model, params, y, X, offset)).logpmf(y)
