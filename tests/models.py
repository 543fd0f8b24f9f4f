"""Plain NumPy and SciPy versions of the models, straight from the formulas.

Rows must be sorted by unit and time. Categories are coded 1 .. K, but 0 and 1 under fixed effects.
"""

from dataclasses import dataclass
from itertools import combinations
from math import prod

import numpy as np
from scipy import special, stats

from discgof import Binomial, Count, Ingarch, Multinomial, Ordered

LATENT = {
    "probit": stats.norm,
    "logit": stats.logistic,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
}


def lag_list(lags):
    return list(range(1, lags + 1)) if isinstance(lags, int) else list(lags)


class Law:
    """A SciPy distribution with its parameters. SciPy's own freezing takes a millisecond."""

    def __init__(self, family, *parameters):
        self.family, self.parameters = family, parameters

    def pmf(self, k):
        return self.family.pmf(k, *self.parameters)

    def cdf(self, k):
        return self.family.cdf(k, *self.parameters)


class BetaBinomial(Law):
    def __init__(self, trials, a, b):
        super().__init__(stats.betabinom, trials, a, b)

    def cdf(self, k):
        """By the ratios of the terms: SciPy would take one entry at a time."""
        n, a, b = self.parameters
        term, total = self.pmf(0), 0
        for j in range(int(np.max(k)) + 1):
            total = total + term * (j <= k)
            term = term * (n - j) * (a + j) / ((j + 1) * (b + np.maximum(n - j - 1, 0)))
        return total


class GeneralizedPoisson:
    def __init__(self, mean, alpha):
        self.mean, self.alpha = mean, alpha

    def pmf(self, k):
        rate = np.maximum(self.mean + self.alpha * k, 1e-300)
        logs = np.log(self.mean) + (k - 1) * np.log(rate) - k * np.log1p(self.alpha)
        return np.exp(logs - rate / (1 + self.alpha) - special.gammaln(k + 1))

    def cdf(self, k):
        total = sum(self.pmf(j) for j in range(200)) if np.any(self.alpha < 0) else 1
        total = np.where(self.alpha < 0, total, 1)
        return sum(self.pmf(j) * (j <= k) for j in range(int(np.max(k)) + 1)) / total


def count_law(family, mean, alpha):
    if family == "genpoisson":
        return GeneralizedPoisson(mean, alpha)
    if not np.any(alpha):
        return Law(stats.poisson, mean)
    if family == "negbin1":
        return Law(stats.nbinom, mean / alpha, 1 / (1 + alpha))
    return Law(stats.nbinom, 1 / alpha, 1 / (1 + alpha * mean))


@dataclass
class Twin:
    model: object
    params: np.ndarray
    y: np.ndarray
    X: np.ndarray
    offset: np.ndarray | float | None = None
    Z: np.ndarray | None = None
    trials: np.ndarray | None = None
    groups: np.ndarray | None = None
    time: np.ndarray | None = None
    nodes: int = 401
    dispersion: np.ndarray | None = None

    def __post_init__(self):
        n, model = len(self.y), self.model
        self.offset = np.broadcast_to(0.0 if self.offset is None else self.offset, n)
        self.Z = np.empty((n, 0)) if self.Z is None else self.Z
        self.groups = np.zeros(n, int) if self.groups is None else self.groups
        self.time = np.arange(n) if self.time is None else self.time
        self.effects, self.zeros = getattr(model, "effects", None), getattr(model, "zeros", None)
        self.rest = [float(value) for value in self.params]
        self.sigma = self.rest.pop() if self.effects == "random" else 0
        dispersed = getattr(model, "family", "poisson") not in ("poisson", "binomial")
        self.alpha = self.rest.pop() if dispersed else 0
        if self.dispersion is not None:
            slopes = [self.rest.pop() for _ in self.dispersion.T][::-1]
            self.alpha = self._alphas(np.exp(self.dispersion @ slopes))
        self.used = np.arange(n)
        self.index = (
            self._categorical() if isinstance(model, Ordered | Multinomial) else self._index()
        )

    def _alphas(self, factor):
        """Each row's alpha, or its rho."""
        if self.model.family == "genpoisson":
            return (1 + self.alpha) * factor - 1
        if self.model.family == "betabinomial":
            return self.alpha * factor / (1 - self.alpha + self.alpha * factor)
        return self.alpha * factor

    def take(self, count):
        taken, self.rest = np.array(self.rest[:count]), self.rest[count:]
        return taken

    def units(self):
        return [
            np.flatnonzero(self.groups[self.used] == g) for g in np.unique(self.groups[self.used])
        ]

    def _categorical(self):
        model, K, lags = self.model, int(max(self.y)), lag_list(self.model.past_obs)
        seen = {
            key: y
            for *key, y in zip(self.groups, self.time, self.y, strict=True)
            for key in [tuple(key)]
        }
        past = np.array([[seen.get((g, t - j), -1) for j in lags] for g, t in seen]).reshape(
            len(seen), -1
        )
        self.used = np.flatnonzero(np.all(past >= 0, axis=1))
        if getattr(model, "coding", "dummies") == "dummies":
            past = (past[:, :, None] == np.arange(2, K + 1)).reshape(len(past), -1)
        columns = np.hstack([self.X, past])[self.used]
        if isinstance(model, Multinomial):
            slopes = np.reshape(self.rest, (K - 1, -1))
            return np.c_[np.zeros(len(columns)), slopes[:, 0] + columns @ slopes[:, 1:].T]
        return columns @ self.take(columns.shape[1]) + self.offset[self.used]

    def _index(self):
        model = self.model
        constant = (
            self.take(1)[0] if getattr(model, "intercept", True) and self.effects != "fixed" else 0
        )
        regression = constant + self.X @ self.take(self.X.shape[1])
        if isinstance(model, Count | Binomial):
            return regression + self.offset
        fields = ("past_obs", "past_mean") if isinstance(model, Ingarch) else ("ar", "ma")
        lags = [lag_list(getattr(model, field)) for field in fields]
        first, second = (dict(zip(some, self.take(len(some)), strict=True)) for some in lags)
        recur = self._ingarch if isinstance(model, Ingarch) else self._glarma
        return np.concatenate(
            [recur(rows, constant, regression, first, second) for rows in self.units()]
        )

    def _ingarch(self, rows, constant, regression, b, a):
        log, time = self.model.link == "log", self.time[rows]
        h_of = np.log1p if log else np.asarray
        first, room = self.offset[rows[0]], 1 - sum(b.values()) - sum(a.values())
        level = regression[rows[0]] if self.model.init == "level" else constant
        starts = {"zero": 0, "firstobs": h_of(self.y[rows[0]])}
        start = starts.get(self.model.init, (level + first * sum(b.values())) / room + first)
        h, m, index, seen = {}, {}, [], dict(zip(time, self.y[rows], strict=True))
        periods = np.arange(time[0], time[-1] + 1)
        filled = [np.interp(periods, time, column[rows]) for column in (regression, self.offset)]
        for t, known, offset in zip(periods.tolist(), *filled, strict=True):
            m[t] = known + sum(c * h.get(t - i, start) for i, c in b.items())
            m[t] += sum(c * m.get(t - j, start - first) for j, c in a.items())
            mean = np.exp(m[t] + offset) if log else m[t]
            h[t] = h_of(seen.get(t, mean))
            index += [np.log(mean)] * (t in seen)
        return index

    def _glarma(self, rows, constant, regression, ar, ma):
        z, e, index, seen = {}, {}, [], dict(zip(self.time[rows], rows, strict=True))
        for t in range(min(seen), max(seen) + 1):
            z[t] = sum(c * (z.get(t - i, 0) + e.get(t - i, 0)) for i, c in ar.items())
            z[t] += sum(c * e.get(t - j, 0) for j, c in ma.items())
            if (row := seen.get(t)) is None:
                continue
            index.append(regression[row] + self.offset[row] + z[t])
            mean = scale = np.exp(index[-1])
            alpha = self.alpha if self.dispersion is None else self.alpha[row]
            wide = {"negbin": 1 + alpha * mean, "genpoisson": (1 + alpha) ** 2}
            variance = mean * wide.get(self.model.family, 1 + alpha)
            if self.model.family == "binomial":
                p = special.expit(index[-1])
                mean, scale = self.trials[row] * p, self.trials[row] * p * (1 - p)
                variance = scale
            e[t] = (self.y[row] - mean) / (
                np.sqrt(variance) if self.model.residuals == "pearson" else scale
            )
        return index

    def _law(self, index):
        """F(y - 1), F(y) and the likelihood, with any further axes of the index first."""
        model, y, Z = self.model, self.y[self.used], self.Z[self.used]
        if isinstance(model, Multinomial):
            cdf = np.c_[np.zeros(len(y)), special.softmax(index, axis=1).cumsum(axis=1)]
            lower, upper = (cdf[np.arange(len(y)), k] for k in (y - 1, y))
            return lower, upper, upper - lower
        if isinstance(model, Ordered):
            K = int(max(self.y))
            slopes, cuts = np.array(self.rest[: 1 - K]), np.tile(self.rest[1 - K :], (len(y), 1))
            scale = np.exp(Z @ slopes) if model.varying == "scale" else 1
            cuts = cuts - Z @ slopes.reshape(K - 1, -1).T if model.varying == "cutpoints" else cuts
            cuts = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
            ends = [(cuts[np.arange(len(y)), k] - index) / scale for k in (y - 1, y)]
            lower, upper = LATENT[model.link].cdf(ends)
            return lower, upper, upper - lower
        if "binomial" in model.family:
            p = LATENT[getattr(model, "link", "logit")].cdf(index)
            law = Law(stats.binom, self.trials, p)
            if np.any(self.alpha):
                size = 1 / self.alpha - 1
                law = BetaBinomial(self.trials, p * size, (1 - p) * size)
            lower, mass = law.cdf(y - 1), law.pmf(y)
            upper = lower + mass
        else:
            law = count_law(model.family, np.exp(index), self.alpha)
            lower, upper, mass = law.cdf(y - 1), law.cdf(y), law.pmf(y)
        if self.zeros is None:
            return lower, upper, mass
        share = special.expit(self.rest[0] + Z @ self.rest[1:]) if self.rest else 1
        if self.zeros == "inflated":
            return tuple(
                share * at + (1 - share) * part
                for at, part in ((y > 0, lower), (1, upper), (y == 0, mass))
            )
        zero = law.pmf(0)
        lower, upper = (1 - share + share * (end - zero) / (1 - zero) for end in (lower, upper))
        return lower * (y > 0), upper, np.where(y > 0, share * mass / (1 - zero), 1 - share)

    def _conditional(self):
        """Given what is left of its unit's total, each row is binomial."""
        trials, chance = np.ones((2, len(self.y)))
        for rows in self.units():
            for i, t in enumerate(rows):
                left, odds = int(self.y[rows[i:]].sum()), np.exp(self.index[rows[i:]]).tolist()
                if isinstance(self.model, Ordered):
                    ways = {
                        way: prod(odds[j] for j in way)
                        for way in combinations(range(len(odds)), left)
                    }
                    chance[t] = sum(w for way, w in ways.items() if 0 in way) / sum(ways.values())
                else:
                    trials[t], chance[t] = left, odds[0] / sum(odds)
        law = Law(stats.binom, trials, chance)
        return np.array([law.cdf(self.y - 1), law.cdf(self.y), law.pmf(self.y)])

    def rows(self):
        """F(y - 1), F(y) and the likelihood of each row, given its unit's past."""
        if self.effects != "random":
            return self._conditional() if self.effects else np.array(self._law(self.index))
        u = np.linspace(-8, 8, self.nodes)[:, None]
        with np.errstate(all="ignore"):
            parts = np.array(self._law(self.index + self.sigma * u))
            logs = np.log(np.nan_to_num(parts[2]).clip(1e-300))
        out = np.zeros((3, len(self.used)))
        for rows in self.units():
            weights = special.softmax(
                logs[:, rows].cumsum(axis=1) - logs[:, rows] - u**2 / 2, axis=0
            )
            out[:, rows] = np.nansum(parts[:, :, rows] * weights, axis=1)
        return out


def intervals(*arguments, **data):
    return Twin(*arguments, **data).rows()[:2]


def row_logliks(*arguments, **data):
    return np.log(Twin(*arguments, **data).rows()[2])


def count_mean(*arguments, **data):
    return np.exp(Twin(*arguments, **data).index)
