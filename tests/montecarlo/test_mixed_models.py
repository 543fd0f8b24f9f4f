"""The size of the tests under mixed models, and how often a missing term is the first repair.

Samples are drawn outside the package, by `mixed_cases`.
"""

from dataclasses import replace

import numpy as np
import pytest
from bounds import assert_not_liberal, assert_size
from mixed_cases import Case, design

from discgof import diagnose, fit, power_study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES = 1000
REPLICATES = 39  # with fewer, `diagnose` is conservative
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


def size_of_processes(draw, arguments):
    """S2 and S1, under the warp bootstrap."""
    study = power_study(truth=draw, **arguments, n_sim=SAMPLES, rng=0, workers=1)
    assert not [note for note in study.notes if "could not be" in note]
    return 100 * study.table["rejection_rate"].xs("CvM", level=1).to_numpy()


def size_of_diagnose(draw, arguments):
    rng, rows = np.random.default_rng(1), []
    for _ in range(SAMPLES):
        result = diagnose(draw(rng), **arguments, lags=1, n_boot=REPLICATES, rng=rng, workers=1)
        rows.append([result.pvalue <= 0.05, result.n_failed / REPLICATES])
    size, failed = 100 * np.mean(rows, axis=0)
    print(f"\n{failed:.3f}% of the replicates failed")
    assert failed < 1
    return size


DESIGNS = {
    f"{response}_{structure}": (Case(response, structure), USUAL)
    for response in ("poisson", "negbin", "binary", "ordered")
    for structure in ("nested", "crossed", "slope")
} | {
    "five_levels": (Case("poisson", "crossed"), {"units": 5, "parts": 2, "rows": 10, "items": 5}),
    "five_slopes": (Case("binary", "slope"), {"units": 5, "parts": 2, "rows": 15}),
    "three_rows": (Case("binary", "crossed"), {"units": 60, "parts": 1, "rows": 3, "items": 10}),
    "no_variance": (Case("poisson", "crossed"), USUAL, NO_VARIANCE),
}


@pytest.mark.parametrize("size_of", [size_of_processes, size_of_diagnose])
@pytest.mark.parametrize("name", DESIGNS)
def test_size(name, size_of):
    rates = size_of(*drawer(*DESIGNS[name]))
    print(f"\n{name}, {size_of.__name__}: {np.round(rates, 1)}")
    (assert_not_liberal if name == "no_variance" else assert_size)(rates, SAMPLES)


@pytest.mark.parametrize(
    ("case", "name", "value"),
    [
        (Case("poisson", "slope"), "sigma[x|a]", 0.31),
        (Case("poisson", "crossed"), "sigma[c]", 0.32),
        (Case("ordered", "slope"), "sigma[x|a]", 0.66),
        (Case("ordered", "crossed"), "sigma[c]", 0.53),
    ],
    ids=str,
)
def test_a_missing_term_is_the_first_repair(case, name, value, samples=100):
    """Each is sized so that its likelihood ratio has a power of about 95%."""
    rng, params, rows = np.random.default_rng(0), case.params | {name: value}, []
    data = design(rng, units=30, parts=1, rows=8, items=12)
    critical = 5.14 if case.structure == "slope" else 2.71  # of mixtures of chi-squares
    for _ in range(samples):
        arguments = {"data": case.draw(rng, data, params), "model": case.model}
        # Other groups make it Laplace's, like the model that it is compared with.
        small = fit("y ~ x + (1 | a)", groups="c", **arguments)
        ratio = 2 * (fit(case.formula, **arguments).loglik - small.loglik)
        options = {"candidates": ["c", "z"], "n_boot": 99, "rng": rng, "workers": 1}
        repairs = diagnose("y ~ x + (1 | a)", **arguments, **options).repairs
        found = bool(repairs) and repairs[0].fit is not None and name in repairs[0].fit.params
        rows.append([ratio > critical, found, bool(repairs)])
    power, first, repaired = 100 * np.mean(rows, axis=0)
    print(f"\n{case}: likelihood ratio {power:.0f}, first repair {first:.0f}, any {repaired:.0f}")
    assert first >= 60
