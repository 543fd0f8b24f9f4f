"""The size and power of the check ``space``, at n = 200, on covariates that are smooth in space."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from bounds import assert_size
from scipy import stats
from scipy.spatial.distance import cdist

from discgof import diagnose, forecast_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
N, SAMPLES, NAMES = 200, 1000, ["east", "north"]


def field_root(places, reach):
    """Of the covariance of a field with variance 1, whose correlation is 1/e at this distance."""
    covariance = np.exp(-((cdist(places, places) / reach) ** 2))
    return np.linalg.cholesky(covariance + 1e-8 * np.eye(len(places)))


def design(sites=N):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"site": np.arange(N) % sites})
    data[NAMES] = rng.random((sites, 2))[data["site"]]
    data["x"] = field_root(data[NAMES], 0.4) @ rng.normal(size=N)
    data["z"] = field_root(data[NAMES], 0.15) @ rng.normal(size=N)
    return data, (0.4 * data["x"] + 0.3 * data["z"]).to_numpy()


DRAWS = {
    "poisson": lambda rng, index: rng.poisson(np.exp(1 + index)),
    "negbin": lambda rng, index: rng.poisson(np.exp(1 + index) * rng.gamma(3, 1 / 3, N)),
    "logit": lambda rng, index: 1 * (rng.logistic(2 * index) > 0),
    "probit": lambda rng, index: np.digitize(rng.normal(2 * index), [-1, 0, 1]),
}


def rejections(result):
    return result.table.loc["space", "pvalue"].iloc[0] <= 0.05, result.pvalue <= 0.05


@pytest.mark.parametrize("name", [*DRAWS, "random intercepts at 40 sites", "forecasts"])
def test_size(name):
    rng, sigma, rows = np.random.default_rng(1), 0.4 * name.startswith("random"), []
    (data, index), model = design(40 if sigma else N), name if name in DRAWS else "poisson"
    options = {"lags": 0, "n_boot": 99, "rng": rng, "workers": 1, "coords": data[NAMES]}
    for _ in range(SAMPLES):
        data["y"] = DRAWS[model](rng, index + sigma * rng.normal(size=N)[data["site"]])
        if name == "forecasts":
            result = forecast_test(data["y"], stats.poisson(np.exp(1 + index)), **options)
        else:
            formula = "y ~ x + z + (1 | site)" if sigma else "y ~ x + z"
            result = diagnose(formula, data=data, model=model, **options)
        rows.append(rejections(result))
    sizes = 100 * np.mean(rows, axis=0)
    print(f"\n{name}: the check alone {sizes[0]:.1f}, overall {sizes[1]:.1f}")
    assert_size(sizes, SAMPLES)


FINE = pytest.mark.xfail(strict=True, reason="the field is finer than a surface pays for in BIC")


@pytest.mark.parametrize(
    ("model", "reach", "sigma"),
    [
        ("poisson", 0.25, 0.38),
        ("probit", 0.25, 0.38),
        pytest.param("poisson", 0.08, 0.47, marks=FINE),
        pytest.param("probit", 0.08, 0.45, marks=FINE),
    ],
)
def test_a_field_is_named_first(model, reach, sigma, samples=200):
    """Each is sized so that the check alone has a power of about 95%."""
    rng, (data, index), rows, firsts = np.random.default_rng(1), design(), [], []
    root = sigma * field_root(data[NAMES], reach)
    for _ in range(samples):
        data["y"] = DRAWS[model](rng, index + root @ rng.normal(size=N))
        options = {"lags": 0, "n_boot": 199, "rng": rng, "workers": 1, "coords": NAMES}
        result = diagnose("y ~ x + z", data=data, model=model, **options)
        rows.append(rejections(result))
        firsts += [(repair.kind, repair.fit is not None) for repair in result.repairs[:1]]
    print(f"\n{model}, {reach}: {100 * np.mean(rows, axis=0)}, {Counter(firsts)}")
    assert sum(kind == "space" for kind, _ in firsts) >= 0.65 * samples


def test_size_with_a_true_surface(samples=400):
    rng, (data, index), rows = np.random.default_rng(1), design(), []
    index = index + np.sin(4 * data["east"]) * np.cos(3 * data["north"]) / 2
    for _ in range(samples):
        data["y"] = DRAWS["poisson"](rng, index)
        options = {"lags": 0, "n_boot": 39, "rng": rng, "workers": 1, "coords": NAMES}
        result = diagnose("y ~ x + z + s(east, north)", data=data, model="poisson", **options)
        rows.append(rejections(result))
    sizes = 100 * np.mean(rows, axis=0)
    print(f"\nthe check alone {sizes[0]:.1f}, overall {sizes[1]:.1f}")
    assert_size(sizes, samples)
