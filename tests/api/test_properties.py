"""Properties of the public functions, over seeded random input."""

import contextlib
import functools
import json
import traceback

import numpy as np
import pandas as pd
import pytest
from cases import CASES, keywords, sample_of
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from discgof import diagnose, fit, forecast_test, gof_test, pit_statistics, power_study, simulate

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")

names = st.sampled_from(list(CASES))
seeds = st.integers(0, 2**32)
wild = st.one_of(st.floats(), st.sampled_from([0.0, 1.0, 1e9, 1e-300]))
junk = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-2, 12),
    st.floats(),
    st.text(max_size=3),
    st.lists(st.one_of(st.integers(-2, 5), st.none(), st.text(max_size=2)), max_size=4),
    st.dictionaries(st.text(max_size=2), st.integers(0, 3), max_size=2),
)


@contextlib.contextmanager
def or_our_error():
    try:
        yield
    except (ValueError, TypeError) as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        ours = "discgof" in origin.filename and origin.line.startswith("raise")
        if not ours or "compiled core" in str(error):
            raise


@st.composite
def samples(draw):
    """Small, tied, separated and extreme."""
    n, p = draw(st.integers(0, 40)), draw(st.integers(0, 3))
    rng = np.random.default_rng(draw(seeds))
    y = rng.poisson(draw(st.sampled_from([0.1, 0.5, 2, 30, 1e6])), n).astype(float)
    X = rng.uniform(0, 2, (n, p)).round(draw(st.integers(0, 2)))
    if p and draw(st.booleans()):
        X[:, 0] = draw(st.sampled_from([y, y > 0, np.arange(n), X[:, -1] * 1e12]))
    offset = rng.normal(size=n) * draw(st.sampled_from([1, 50])) if draw(st.booleans()) else None
    for array in (y, X, offset):
        if array is not None and array.size and draw(st.integers(0, 4)) == 4:
            array.flat[draw(st.integers(0, array.size - 1))] = draw(wild)
    name = draw(names)
    return {"y": y, "X": X, "model": CASES[name][0], "offset": offset, **keywords(name, n)}


def check(result):
    assert np.isfinite(result.table["statistic"]).all()
    assert result.table["pvalue"].between(1 / (result.n_boot + 1), 1).all()
    assert not np.isnan(result.null_distribution).any()
    assert np.all((result.fit.lower >= 0) & (result.fit.lower <= result.fit.upper))
    assert np.all(result.fit.upper <= 1) and not result.fit.params.isna().any()
    assert result.summary() and json.dumps(result.to_dict(), allow_nan=False)


@given(samples(), st.integers(0, 3), st.sampled_from([2, 7, 128, "exact"]))
def test_any_sample_gives_a_test_or_our_error(sample, lags, grid):
    with or_our_error():
        tests = ["S2", "S1", "R2:2", "Z"]
        check(gof_test(**sample, lags=lags, grid=grid, tests=tests, n_boot=19, rng=0))


@settings(max_examples=settings().max_examples // 4)  # a short sample needs many simulated series
@given(samples())
def test_any_sample_gives_an_asymptotic_test_or_our_error(sample):
    with or_our_error():
        check(gof_test(**sample, method="asymptotic", grid=8, n_boot=5, rng=0))


@given(samples(), st.integers(0, 3))
def test_any_sample_gives_a_diagnosis_or_our_error(sample, lags):
    with or_our_error():
        check(diagnose(**sample, lags=lags, n_boot=39, rng=0))


@given(samples())
def test_any_fit_serves_as_a_truth(sample):
    with or_our_error():
        study = power_study(sample["model"], fit(**sample), n_sim=20, rng=0)
        assert study.table["rejection_rate"].between(0, 1).all()


@given(names, st.data())
def test_any_parameters_give_a_series_or_our_error(name, data):
    model, params, y, X = sample_of(name, 30)
    params[data.draw(st.integers(0, len(params) - 1))] = data.draw(wild | st.floats(-3, 3))
    with or_our_error():
        assert simulate(model, params, X, **keywords(name, 30), rng=0).min() >= 0
    with or_our_error():
        check(gof_test(y, X, model, **keywords(name, 30), params=params, n_boot=5, rng=0))


@given(st.data())
def test_any_argument_gives_a_result_or_our_error(data):
    model, params, y, X = sample_of("poisson", 30)
    sample = {"y": y, "X": X, "model": model, "data": None, "offset": None, "exposure": None}
    sample |= dict.fromkeys(["Z", "trials", "weights", "groups", "time"])
    common = {"lags": 1, "grid": 8, "n_boot": 3, "rng": 0, "workers": 1, "progress": False}
    study = {"model": model, "truth": (model, params), "X": X, "nobs": None, "n_sim": 3}
    series = {"model": model, "params": params, "X": X, "nobs": None, "offset": None, "start": None}
    calls = {
        fit: sample,
        gof_test: sample
        | common
        | {"params": None, "tests": "S1", "method": "bootstrap", "holdout": None},
        diagnose: sample | common | dict.fromkeys(["params", "candidates", "period"]),
        forecast_test: common | {"y": y > 2, "forecast": X[:, 0] / 2, "draws": None, "X": None},
        power_study: study | common | {"level": 0.5, "tests": "S2"},
        simulate: series | {"rng": 0},
        pit_statistics: {"lower": [0, 0.5], "upper": [0.5, 1], "lags": 1, "grid": 8},
    }
    function = data.draw(st.sampled_from(list(calls)))
    name = data.draw(st.sampled_from(list(calls[function])))
    with or_our_error():
        assert len(str(function(**calls[function] | {name: data.draw(junk)})))


@given(arrays(float, st.tuples(st.just(2), st.integers(2, 30)), elements=st.floats(0, 1)))
def test_the_norms_of_any_intervals(ends):
    grid, exact = (pit_statistics(*np.sort(ends, axis=0), grid=g).iloc[:, 0] for g in (64, "exact"))
    for test in ("S2[1]", "S1"):
        assert 0 <= exact[test, "CvM"] <= exact[test, "KS"] ** 2 + 1e-12
        assert grid[test, "KS"] <= exact[test, "KS"] + 1e-9


def statistics(y, X, model, lags=2):
    result = gof_test(y, X, model, lags, n_boot=1, rng=0)
    return pytest.approx(result.table["statistic"].tolist(), rel=1e-4)


@functools.cache
def with_plain_labels(name):
    model, _, y, X = sample_of(name, 100)
    return statistics(y, X, model)


@given(
    st.sampled_from(["probit", "loglog", "dynamic-probit", "dynamic-dummies"]),
    st.lists(st.integers(-(10**6), 10**6), min_size=4, max_size=4, unique=True),
    st.lists(st.text("abc é", min_size=1).map("<{}>".format), min_size=4, max_size=4, unique=True),
)
def test_the_labels_of_categories_do_not_matter(name, numbers, words):
    model, _, y, X = sample_of(name, 100)
    for relabelled in (np.sort(numbers)[y - 1] / 8, pd.Categorical.from_codes(y - 1, words, True)):
        assert statistics(relabelled, X, model).expected == with_plain_labels(name)


@given(st.sampled_from(["probit", "cloglog", "binary", "poisson", "negbin"]), seeds)
def test_s1_of_a_static_model_ignores_the_order_of_rows(name, seed):
    model, _, y, X = sample_of(name, 100, seed)
    order = np.random.default_rng(seed).permutation(100)
    assert statistics(y[order], X[order], model, 0).expected == statistics(y, X, model, 0)
