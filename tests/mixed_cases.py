"""Mixed models in plain NumPy: designs, draws, and a dense twin of Laplace's likelihood."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special, stats

from discgof import Binomial, Count, Ordered

CUTS = np.array([-0.8, 0.2, 1.1])


def negbin(index, alpha):
    return stats.nbinom(1 / alpha, 1 / (1 + alpha * np.exp(index)))


def ordered_cdf(link, cuts, k, index, scale=1.0):
    edges = np.r_[-np.inf, cuts, np.inf]
    return link((edges[np.asarray(k, int) + 1] - index) / scale)


def inflated(law, k, logit):
    share = special.expit(logit)
    return np.where(k < 0, 0, share + (1 - share) * law.cdf(k))


def hurdle(law, k, logit):
    above = special.expit(logit) * law.sf(k) / law.sf(0)
    return np.where(k < 0, 0, 1 - above)


def beta_binomial(trials, p, rho):
    return stats.betabinom(trials, p * (1 / rho - 1), (1 - p) * (1 / rho - 1))


@dataclass(frozen=True)
class Response:
    """A model, the rest of its formula and parameters, and its cdf(k, index, params, data)."""

    model: object
    params: dict
    cdf: object
    left: str = "y"
    after: str = ""


def _cuts(params):
    return [value for name, value in params.items() if name[0].isdigit()]


_CUTS = {f"{k}|{k + 1}": cut for k, cut in enumerate(CUTS)}
_TRIALS = "cbind(y, m - y)"
RESPONSES = {
    "poisson": Response(
        Count(), {"const": 0.7}, lambda k, e, p, d: stats.poisson.cdf(k, np.exp(e))
    ),
    "negbin": Response(
        Count("negbin"),
        {"const": 1.0, "alpha": 0.5},
        lambda k, e, p, d: negbin(e, p["alpha"]).cdf(k),
    ),
    "binary": Response(
        Ordered("logit"),
        {"0|1": 0.2},
        lambda k, e, p, d: ordered_cdf(special.expit, _cuts(p), k, e),
    ),
    "ordered": Response(
        Ordered("probit"), _CUTS, lambda k, e, p, d: ordered_cdf(special.ndtr, _cuts(p), k, e)
    ),
    "scaled": Response(
        Ordered("logit", varying="scale"),
        _CUTS | {"scale.z": 0.3},
        lambda k, e, p, d: ordered_cdf(
            special.expit, _cuts(p), k, e, np.exp(p["scale.z"] * d["z"])
        ),
        after=" | z",
    ),
    "binomial": Response(
        Binomial("cloglog"),
        {"const": -0.5},
        lambda k, e, p, d: stats.binom.cdf(k, d["m"], -np.expm1(-np.exp(e))),
        _TRIALS,
    ),
    "betabinomial": Response(
        Binomial("logit", "betabinomial"),
        {"const": -0.2, "rho": 0.2},
        lambda k, e, p, d: beta_binomial(d["m"], special.expit(e), p["rho"]).cdf(k),
        _TRIALS,
    ),
    "inflated": Response(
        Count(zeros="inflated"),
        {"const": 1.2, "zero.const": -1.0, "zero.z": 0.5},
        lambda k, e, p, d: inflated(
            stats.poisson(np.exp(e)), k, p["zero.const"] + p["zero.z"] * d["z"]
        ),
        after=" | z",
    ),
    "hurdle": Response(
        Count("negbin", zeros="hurdle"),
        {"const": 1.2, "zero.const": 0.8, "alpha": 0.4},
        lambda k, e, p, d: hurdle(negbin(e, p["alpha"]), k, p["zero.const"]),
    ),
    "dispersion": Response(
        Count("negbin"),
        {"const": 1.3, "dispersion.z": 0.5, "alpha": 0.4},
        lambda k, e, p, d: negbin(e, p["alpha"] * np.exp(p["dispersion.z"] * d["z"])).cdf(k),
        after=" + dispersion(z)",
    ),
}

# The random part of a formula, its terms as (grouping, columns), and their true parameters.
STRUCTURES = {
    "nested": (
        "(1 | a/b)",
        [("a", ["const"]), ("a:b", ["const"])],
        {"sigma[a]": 0.5, "sigma[a:b]": 0.5},
    ),
    "crossed": (
        "(1 | a) + (1 | c)",
        [("a", ["const"]), ("c", ["const"])],
        {"sigma[a]": 0.6, "sigma[c]": 0.4},
    ),
    "slope": (
        "(1 + x | a)",
        [("a", ["const", "x"])],
        {"sigma[a]": 0.6, "sigma[x|a]": 0.4, "corr[const,x|a]": 0.3},
    ),
    "everything": (
        "(1 + x | c) + (1 | a) + (x || a:b)",
        [("c", ["const", "x"]), ("a", ["const"]), ("a:b", ["const"]), ("a:b", ["x"])],
        {"sigma[c]": 0.4, "sigma[x|c]": 0.3, "corr[const,x|c]": -0.4, "sigma[a]": 0.5}
        | {"sigma[a:b]": 0.4, "sigma[x|a:b]": 0.3},
    ),
}


def design(rng, units=20, parts=3, rows=4, items=10):
    """`a` has the units, `b` parts of each with this many rows, and `c` items crossed with them."""
    n = units * parts * rows
    return pd.DataFrame(
        {
            "a": np.repeat(np.arange(units), parts * rows),
            "b": np.tile(np.repeat(np.arange(parts), rows), units),
            "c": rng.permutation(n) % items,
            "x": rng.normal(size=n),
            "z": rng.normal(size=n),
            "m": rng.integers(4, 12, n),
        }
    )


@dataclass(frozen=True)
class Case:
    """A response and a random structure."""

    response: str
    structure: str

    @property
    def model(self):
        return RESPONSES[self.response].model

    @property
    def formula(self):
        response = RESPONSES[self.response]
        return f"{response.left} ~ x + {STRUCTURES[self.structure][0]}{response.after}"

    @property
    def params(self):
        return {"x": 0.4} | RESPONSES[self.response].params | STRUCTURES[self.structure][2]

    def cdf(self, k, index, params, data):
        columns = {name: data[name].to_numpy() for name in ("z", "m")}
        return RESPONSES[self.response].cdf(k, index, dict(params), columns)

    def loadings(self, params, data):
        """The dense A, with which the random part of the index is A v."""
        blocks = []
        for grouping, columns in STRUCTURES[self.structure][1]:
            levels = np.eye(len(data))[data.groupby(grouping.split(":")).ngroup()]
            levels = levels[:, levels.any(axis=0)]
            z = data.assign(const=1.0)[columns].to_numpy() @ root_of(params, grouping, columns)
            blocks += [levels * column[:, None] for column in z.T]
        return np.hstack(blocks)

    def fixed_index(self, params, data):
        return params.get("const", 0) + params["x"] * data["x"].to_numpy()

    def draw(self, rng, data, params=None, loadings=None):
        """The data with a new y, by inversion."""
        params = params or self.params
        A = self.loadings(params, data) if loadings is None else loadings
        index = self.fixed_index(params, data) + A @ rng.normal(size=A.shape[1])
        u, y = rng.random(len(data)), np.zeros(len(data), int)
        while (more := self.cdf(y, index, params, data) < u).any():
            y += more
        return data.assign(y=y)

    def terms(self, index, params, data, step=0.02):
        """Each row's log-likelihood, score and information, by differences of the fourth order."""
        y, at = data["y"].to_numpy(), index + step * np.arange(-2, 3)[:, None]
        logs = np.log(self.cdf(y, at, params, data) - self.cdf(y - 1, at, params, data))
        score = np.array([1, -8, 0, 8, -1]) @ logs / (12 * step)
        return logs[2], score, np.array([1, -16, 30, -16, 1]) @ logs / (12 * step**2)

    def laplace(self, params, data):
        """The log-likelihood, and the mean and variance of each row's index without that row."""
        A, fixed = self.loadings(params, data), self.fixed_index(params, data)
        v = np.zeros(A.shape[1])
        if isinstance(self.model, Count):  # far in its tail, a difference of cdfs is 0
            v = np.linalg.solve(np.eye(len(v)) + A.T @ A, A.T @ (np.log(data["y"] + 0.5) - fixed))
        for _ in range(100):
            logs, score, info = self.terms(fixed + A @ v, params, data)
            H = np.eye(len(v)) + A.T * info @ A
            step = np.linalg.solve(H, A.T @ score - v)
            if np.abs(step).max() < 1e-9:
                break
            v += step / max(1, 2 * np.abs(A @ step).max())
        variance = np.sum(A.T * np.linalg.solve(H, A.T), axis=0)
        variance /= 1 - info * variance
        loglik = logs.sum() - v @ v / 2 - np.linalg.slogdet(H)[1] / 2
        return loglik, fixed + A @ v - variance * score, variance

    def intervals(self, params, data, nodes=81):
        _, mean, variance = self.laplace(params, data)
        x, y = np.linspace(-6, 6, nodes), data["y"].to_numpy()
        weights, index = special.softmax(-(x**2) / 2), mean + x[:, None] * np.sqrt(variance)
        return [weights @ self.cdf(k, index, params, data) for k in (y - 1, y)]


def root_of(params, grouping, columns):
    """A square root of one term's covariance."""
    names = [f"sigma[{grouping}]" if c == "const" else f"sigma[{c}|{grouping}]" for c in columns]
    correlations = np.eye(len(columns))
    for i, j in combinations(range(len(columns)), 2):
        correlations[j, i] = params[f"corr[{columns[i]},{columns[j]}|{grouping}]"]
    values, vectors = np.linalg.eigh(correlations)
    return np.array([params[name] for name in names])[:, None] * vectors * np.sqrt(values.clip(0))
