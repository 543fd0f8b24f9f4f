"""What must not matter, for every model in `CASES`."""

import functools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import CASES, call_of, is_additive
from numpy.testing import assert_allclose

from discgof import diagnose, fit, gof_test, power_study

pytestmark = [
    pytest.mark.parametrize("name", CASES),
    pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning"),
]
N = 300
SIDES = ("Z", "dispersion")


def outcome(*arguments, **call):
    """The statistics of the sample and of a few seeded replicates."""
    result = gof_test(*arguments, **call, n_boot=3, rng=0)
    return np.r_[result.table["statistic"], result.null_distribution, result.fit.loglik]


@functools.cache
def plain_call(name):
    return call_of(name, N)


@functools.cache
def plain_outcome(name):
    return outcome(**plain_call(name))


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-4, atol=1e-9)


def assert_same(name, changed):
    assert_close(outcome(**plain_call(name) | changed), plain_outcome(name))


def test_the_units_and_the_order_of_covariates(name):
    call, rng = plain_call(name), np.random.default_rng(len(name))
    scales = 10.0 ** rng.integers(-100, 100, 3)
    changed = {"X": (call["X"] * scales[:2])[:, ::-1]}
    assert_same(name, changed | {k: call[k] * scales[2] for k in SIDES if k in call})


def test_shifts_of_covariates(name):
    call = plain_call(name)
    model = call["model"]
    absorbed = getattr(model, "intercept", True) and getattr(model, "init", "") != "marginal"
    shift = [1990, -1e5] if absorbed and not is_additive(model) else 0
    assert_same(name, {"X": call["X"] + shift} | {k: call[k] + 50 for k in SIDES if k in call})


def test_the_units_of_exposure(name):
    call, exposure = plain_call(name), 1 + 0.3 * np.sin(np.arange(N))
    if call["model"]._objection("exposure", True) or name == "no-constant":
        pytest.skip("it has no exposure, or no constant to take up its units")
    call = call | {"exposure": exposure}
    scaled, plain = fit(**call | {"exposure": 1e5 * exposure}), fit(**call)
    assert_close(outcome(scaled), outcome(plain))
    assert_allclose(scaled.params[1:], plain.params[1:], atol=1e-5)


def test_the_container_and_the_route(name):
    call = plain_call(name)
    columns = {k: np.ravel(v) for k, v in call.items() if k not in ("X", "model")}
    data = pd.DataFrame(columns | {"a": call["X"][:, 0], "b": call["X"][:, 1]})
    data = data.set_axis([f"r{i}" for i in range(N)])
    assert_same(name, {k: data[k] for k in columns} | {"X": data[["a", "b"]]})
    assert_same(name, {k: v.tolist() for k, v in call.items() if k != "model"})
    left = "cbind(y, trials - y)" if "trials" in call else "y"
    right = "a + b - 1" if name == "no-constant" else "a + b"
    if "dispersion" in call:
        right += " + dispersion(dispersion)"
    if "Z" in call:
        right += " | Z"
    named = {k: k if k in ("groups", "time") else None for k in columns}
    assert_same(name, named | {"y": f"{left} ~ {right}", "X": None, "data": data})
    assert_same(
        name, {k: pl.Series(v) for k, v in columns.items()} | {"X": pl.DataFrame(call["X"])}
    )


def test_the_order_of_rows_and_the_labels_of_units(name):
    call, order = plain_call(name), np.random.default_rng(0).permutation(N)
    timed = {"time": np.arange(N)} | call
    shuffled = {k: v if k == "model" else v[order] for k, v in timed.items()}
    if "groups" in call:
        shuffled["groups"] = [f"unit {-7 * g % 1009}" for g in shuffled["groups"]]
    assert np.array_equal(outcome(**shuffled), plain_outcome(name))
    first, second = fit(**call), fit(**shuffled)
    for part in ("fitted", "residuals"):
        again = getattr(second, part)
        assert again.index.is_monotonic_increasing and np.isfinite(again).all()
        assert_allclose(again.set_axis(order[again.index]).sort_index(), getattr(first, part))


def test_a_round_trip_through_pickle(name):
    call = plain_call(name)
    assert np.array_equal(outcome(pickle.loads(pickle.dumps(fit(**call)))), plain_outcome(name))
    result = diagnose(**call, n_boot=19, rng=0)
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary() and again.to_dict() == result.to_dict()


def test_every_other_call_takes_it(name):
    call, (model, params) = plain_call(name), CASES[name]
    held = gof_test(**call, holdout=8 if "panel" in name else 100, n_boot=9, rng=0)
    whole = fit(**call)
    assert held.fit.nobs < whole.nobs and "holdout: tested on" in str(held)
    known = gof_test(**call, params=params, tests=["S2", "R2:2"], grid="exact", n_boot=9, rng=0)
    assert_allclose(known.fit.params, params)
    data = {k: v for k, v in call.items() if k not in ("y", "model")}
    for study in (
        power_study(model, whole, n_sim=10, rng=0),
        power_study(model, (model, params), **data, n_sim=10, rng=0),
    ):
        assert study.n_failed == 0
    if "panel" in name or "gaps" in name:
        with pytest.raises(ValueError, match="asymptotic' needs"):
            gof_test(**call, method="asymptotic")
    else:
        assert gof_test(**call, method="asymptotic", grid=8, n_boot=9, rng=0).pvalue > 0
