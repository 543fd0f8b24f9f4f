"""The size of the tests under mixed models, and how often a missing term is the first repair.

Samples are drawn outside the package, by `mixed_cases`.
"""

from dataclasses import replace

import numpy as np
import pytest
from bounds import assert_not_liberal, assert_size
from mixed_cases import Case, design

from discgof import diagnose, power_study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES = 1000
REPLICATES = 19  # the fewest with which a p-value can reach 5%
USUAL = {"units": 15, "parts": 2, "rows": 5, "items": 10}
NO_VARIANCE = {"sigma[a]": 0.0, "sigma[c]": 0.0}


def as_arrays(case, data):
    """The model and groups that state the case's formula. Arrays are read faster."""
    model = replace(case.model, effects="random", slopes="x" if case.structure == "slope" else ())
    groups = {"a": data["a"]}
    if case.structure == "nested":
        groups = {"a:b": data.groupby(["a", "b"]).ngroup()} | groups
    if case.structure == "crossed":
        groups["c"] = data["c"]
    return {"X": data[["x"]], "model": model, "groups": groups}


def drawer(case, layout, changes=None):
    """A function that draws y on one fixed design, and the keywords that go with it."""
    params, data = case.params | (changes or {}), design(np.random.default_rng(0), **layout)
    loadings = case.loadings(params, data)
    return lambda rng: case.draw(rng, data, params, loadings)["y"], as_arrays(case, data)


def sizes(case, layout, changes=None, samples=SAMPLES):
    """In percent: S2 and S1 rejecting at 5% under the warp bootstrap, and then `diagnose`."""
    (draw, arguments), rng, rows = drawer(case, layout, changes), np.random.default_rng(1), []
    study = power_study(truth=draw, **arguments, n_sim=samples, rng=0, workers=1)
    for _ in range(samples):
        result = diagnose(draw(rng), **arguments, lags=1, n_boot=REPLICATES, rng=rng, workers=1)
        rows.append([result.pvalue <= 0.05, result.n_failed / REPLICATES])
    size, failed = 100 * np.mean(rows, axis=0)
    rates = np.r_[100 * study.table["rejection_rate"].xs("CvM", level=1), size]
    print(f"\n{case}, {layout}, {changes}: {rates.round(1)}, {failed:.3f}% failed")
    assert failed < 1 and study.n_failed < samples / 100
    return rates


@pytest.mark.parametrize("structure", ["nested", "crossed", "slope"])
@pytest.mark.parametrize("response", ["poisson", "negbin", "binary", "ordered"])
def test_size(response, structure):
    assert_size(sizes(Case(response, structure), USUAL), SAMPLES)


@pytest.mark.parametrize(
    ("case", "layout"),
    [
        (Case("poisson", "crossed"), {"units": 5, "parts": 2, "rows": 10, "items": 5}),
        (Case("binary", "slope"), {"units": 5, "parts": 2, "rows": 15}),
        (Case("binary", "crossed"), {"units": 60, "parts": 1, "rows": 3, "items": 10}),
    ],
    ids=["five levels", "five levels with slopes", "three binary rows"],
)
def test_size_in_hard_designs(case, layout):
    assert_size(sizes(case, layout), SAMPLES)


@pytest.mark.parametrize("response", ["poisson", "binary"])
def test_size_with_no_variance(response):
    assert_not_liberal(sizes(Case(response, "crossed"), USUAL, NO_VARIANCE), SAMPLES)
