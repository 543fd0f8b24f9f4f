"""A row with a missing value in any one argument changes no estimate, in any static model.

The added row is as unlike the others as it can be: its y, its levels and its unit occur nowhere
else, and its numbers are extreme.
"""

import re

import numpy as np
import pandas as pd
import pytest
from cases import CASES, call_of
from mixed_cases import RESPONSES, STRUCTURES, Case, design
from numpy.testing import assert_allclose

from discgof import fit

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N = 90
STATIC = [name for name, (model, _) in CASES.items() if not model._longest_lag]


def assert_same(found, expected, what):
    assert found.nobs == expected.nobs, what
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-8), what
    assert_allclose(found.params, expected.params, rtol=1e-6, atol=1e-7, err_msg=what)


def further_arguments(call, rng):
    """An offset, and weights or time, wherever the model takes them."""
    further = {"offset": rng.uniform(-0.2, 0.2, N)}
    if call["model"]._objection("exposure", True) is None:
        further["exposure"] = rng.uniform(0.8, 1.2, N)
    if "groups" not in call:
        further |= {"weights": rng.integers(1, 3, N)} if rng.random() < 0.5 else {"time": range(N)}
    return {k: v for k, v in further.items() if call["model"]._objection(k, True) is None}


@pytest.mark.parametrize("name", STATIC)
def test_in_arrays(name):
    rng, call = np.random.default_rng(STATIC.index(name)), call_of(name, N)
    call |= further_arguments(call, rng)
    model = call.pop("model")
    expected = fit(**call, model=model)
    for missing in call:
        at = rng.choice([0, rng.integers(N), N])
        longer = {k: np.insert(np.array(v, float), at, 99, axis=0) for k, v in call.items()}
        longer[missing].reshape(N + 1, -1)[at, -1] = np.nan
        assert_same(fit(**longer, model=model), expected, missing)


def with_a_stranger(data, missing, at):
    """Its text sorts first, so it would be the level that the others are compared with."""
    row = {name: 99 if data[name].dtype.kind in "iuf" else "another" for name in data}
    parts = [data[:at], pd.DataFrame([row | {missing: np.nan}]), data[at:]]
    return pd.concat(parts, ignore_index=True)


def assert_no_column_matters(formula, data, model, rng):
    expected = fit(formula, data=data, model=model)
    for missing in (name for name in data if re.search(rf"\b{name}\b", formula)):
        longer = with_a_stranger(data, missing, rng.integers(len(data) + 1))
        assert_same(fit(formula, data=longer, model=model), expected, missing)


@pytest.mark.parametrize(("k", "response"), list(enumerate(RESPONSES)))
def test_in_a_formula_with_random_terms(k, response):
    rng, case = np.random.default_rng(k), Case(response, list(STRUCTURES)[k % 3])
    data = case.draw(rng, design(rng, units=10, parts=2, rows=4, items=5))
    assert_no_column_matters(case.formula, data, case.model, rng)


@pytest.mark.parametrize(
    ("formula", "model"),
    [
        ("y ~ x + (1 | unit)", "poisson"),
        ("y ~ x + (1 | unit:kind)", "poisson"),
        ("y ~ x * kind + offset(z) + (1 + x | unit)", "poisson"),
        ("y ~ x + C(code) + dispersion(z) | kind", "zinb"),
        ("label ~ kind + np.exp(x / 9)", "multinomial"),
        ("y ~ C(code):x + kind", "logit"),
    ],
)
def test_in_a_formula_with_factors(formula, model):
    rng = np.random.default_rng(0)
    assert_no_column_matters(formula, with_factors(rng), model, rng)


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("missing", ["y", "x", "kind", "label", "z"])
def test_in_tables_with_factors(missing, declared):
    def fitted(data):
        data = data.astype({"kind": "category"} if declared else {})
        return fit(data["y"], data[["x", "kind"]], "zip", Z=data[["label"]], offset=data["z"])

    data = with_factors(np.random.default_rng(0))
    assert_same(fitted(with_a_stranger(data, missing, 7)), fitted(data), missing)


def with_factors(rng):
    data = pd.DataFrame({"x": rng.normal(size=N), "z": rng.normal(0, 0.2, N)})
    data = data.assign(unit=np.arange(N) // 9, code=rng.integers(3, size=N))
    data = data.assign(kind=rng.choice(["b", "c"], N), label=rng.choice(["p", "q", "r"], N))
    mean = np.exp(1 + rng.normal(0, 0.6, N)[data["unit"]])
    return data.assign(y=rng.poisson(mean).clip(0, 9) * (rng.random(N) < 0.7))


def test_the_level_of_a_dropped_row_cannot_be_predicted():
    data = with_a_stranger(with_factors(np.random.default_rng(0)), "y", 0)
    found = fit(data["y"], data[["label"]], "poisson")
    assert_allclose(found.predict(data[["label"]][1:]), found.fitted)
    with pytest.raises(ValueError, match="holds 'another' in row 0"):
        found.predict(data[["label"]])
