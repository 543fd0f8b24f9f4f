"""The size of the tests under mixed models, and how often a missing term is the first repair.

Samples are drawn outside the package, by `mixed_cases`.
"""

from dataclasses import replace

import numpy as np
import pytest
from bounds import assert_not_liberal, assert_size
from mixed_cases import Case, design

from discgof import diagnose

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES = 1000
REPLICATES = 39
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


def sizes(case, layout, changes=None, samples=SAMPLES):
    """In percent: S1, S2 and `diagnose` rejecting at 5%; failed replicates; and warnings."""
    rng, params, rows = np.random.default_rng(0), case.params | (changes or {}), []
    data = design(rng, **layout)
    loadings, arguments = case.loadings(params, data), as_arrays(case, data)
    for _ in range(samples):
        y = case.draw(rng, data, params, loadings)["y"]
        result = diagnose(y, **arguments, lags=1, n_boot=REPLICATES, rng=rng, workers=1)
        pvalues = [*result.table["pvalue"][[("S1", "CvM"), ("S2[1]", "CvM")]], result.pvalue]
        warned = any("Laplace" in note for note in result.notes)
        rows.append([*(p <= 0.05 for p in pvalues), result.n_failed / REPLICATES, warned])
    rates = 100 * np.mean(rows, axis=0)
    print(f"\n{case}, {layout}, {changes}: {rates.round(2)}")
    assert rates[3] < 1
    return rates[:3]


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
