"""The size and the power of the checks of the mean alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from discgof import Count, diagnose, fit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]


def sample(rng, kind, count, size, term=None, effect=0.0):
    """The keywords of a call. Half the variance of each covariate lies between clusters."""
    g = np.repeat(np.arange(count), size)
    x, w, v = (rng.normal(size=(3, len(g))) + rng.normal(size=(3, count))[:, g]) / np.sqrt(2)
    X = pd.DataFrame({"x": x, "w": w, "v": v})
    index = 0.3 * x - 0.2 * w + (effect * X.eval(term).to_numpy() if term else 0)
    shared, own = rng.normal(size=count)[g], rng.normal(size=len(g))
    call = {"X": X, "model": "poisson", "clusters": g}
    if kind in ("logit", "ordered"):
        latent = index + special.logit(special.ndtr(0.6 * shared + 0.8 * own))
        cuts = [0.3] if kind == "logit" else [-1, 0.3, 1.2]
        return call | {"y": np.digitize(latent, cuts), "model": "logit"}
    spread = 0.5 * np.exp(0.4 * np.tanh(2 * x)) if kind == "heteroskedastic" else 0.5
    noise = spread * (own if size == 1 else 0.8 * shared + 0.6 * own) - spread**2 / 2
    call["y"] = rng.poisson(np.exp(1 + index + noise))
    if kind in ("fixed", "random", "panel"):
        effects = None if kind == "panel" else kind
        call |= {"model": Count(effects=effects), "groups": g, "time": np.arange(len(g)) % size}
    return call | {"model": "negbin"} if kind == "negbin" else call


def rejects(call, rng):
    return diagnose(**call, lags=0, n_boot=199, rng=rng).pvalue <= 0.05


@pytest.mark.parametrize(
    ("kind", "count", "size"),
    [
        ("overdispersed", 300, 1),
        ("heteroskedastic", 2000, 1),
        ("overdispersed", 15, 40),
        ("heteroskedastic", 15, 40),
        ("heteroskedastic", 50, 10),
        ("overdispersed", 2000, 3),
        ("negbin", 50, 10),
        ("logit", 15, 40),
        ("ordered", 50, 10),
        ("panel", 30, 12),
        ("fixed", 30, 12),
        ("random", 30, 12),
    ],
)
def test_the_size(kind, count, size, samples=1000):
    rng = np.random.default_rng(0)
    rate = np.mean([rejects(sample(rng, kind, count, size), rng) for _ in range(samples)])
    print(f"\n{kind}, {count} clusters of {size}: {rate:.1%}")
    assert 0.03 <= rate <= 0.085


@pytest.mark.parametrize(
    ("count", "size", "term", "effect"),
    [
        (15, 40, "x * x", 0.16),
        (15, 40, "x * w", 0.21),
        (50, 10, "x * x", 0.12),
        (50, 10, "x * w", 0.165),
        (500, 1, "x * x", 0.105),
        (500, 1, "x * w", 0.14),
    ],
)
def test_the_power(count, size, term, effect, samples=300):
    """The effects are those that the robust test of the term itself finds in about 95%."""
    rng, found = np.random.default_rng(0), []
    for _ in range(samples):
        call = sample(rng, "overdispersed", count, size, term, -effect)
        larger = fit(**call | {"X": call["X"].assign(term=call["X"].eval(term))})
        found.append([rejects(call, rng), larger.table.pvalue["term"] <= 0.05])
    ours, own = np.mean(found, axis=0)
    print(f"\n{term}, {count} clusters of {size}: {ours:.1%}; its own test {own:.1%}")
    assert ours >= 0.6
