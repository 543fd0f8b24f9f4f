"""A model's terms are data: they survive renaming, reach new rows, and go with the model."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import discgof
from discgof import Count, DiscgofWarning, diagnose, fit, gof_test, simulate

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
QUICK = {"n_boot": 39, "rng": 0, "workers": 1}
CONTAINERS = {
    "frame": pd.DataFrame,
    "dict": dict,
    "polars": pl.DataFrame,
    "array": lambda columns: np.column_stack(list(columns.values())),
    "sparse": lambda columns: sparse.csr_array(np.column_stack(list(columns.values()))),
}


def tangled(rng, n=160):
    """Two numbers with a product and a square, the dummies of a factor, and a pair of waves."""
    x, z, level = rng.normal(size=n), rng.uniform(1, 9, n), rng.integers(4, size=n)
    angle = 2 * np.pi * np.arange(n) / 12
    dummies = [1.0 * (level == k) for k in (1, 2, 3)]
    y = rng.poisson(np.exp(0.3 + 0.3 * x * (level == 2) + 0.1 * z))
    return y, [x, z, x * z, x**2, *dummies, np.sin(angle), np.cos(angle)]


def checks_of(result):
    """Each check's kind with its statistic, in an order that names do not decide."""
    names = result.table.index.get_level_values(0)
    kinds = [name.partition("[")[0] for name in names]
    pairs = sorted(zip(kinds, result.table["statistic"].abs().round(5), strict=True))
    return [kind for kind, _ in pairs], [value for _, value in pairs]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.integers(0, 999),
    st.permutations(range(9)),
    st.lists(st.text("abm_12[T.]", min_size=1, max_size=6), min_size=9, max_size=9, unique=True),
    st.sampled_from([*CONTAINERS, "formula"]),
)
def test_names_and_order_of_columns_change_no_check(seed, order, names, container):
    y, columns = tangled(np.random.default_rng(seed))
    plain = diagnose(y, np.column_stack(columns), "poisson", 0, **QUICK)
    moved = {name: columns[i] for name, i in zip(names, order, strict=True)}
    if container == "formula":
        call = {"y": "y ~ .", "data": pd.DataFrame(moved).assign(y=y)}
    else:
        call = {"y": y, "X": CONTAINERS[container](moved)}
    other = diagnose(**call, model="poisson", lags=0, **QUICK)
    assert checks_of(other)[0] == checks_of(plain)[0]
    assert checks_of(plain)[0].count("covariate") == 3
    assert_allclose(checks_of(other)[1], checks_of(plain)[1], rtol=1e-3, atol=1e-3)
    assert other.pvalue == plain.pvalue


@pytest.mark.parametrize("names", [["m_2", "m_3", "m_4"], ["feb", "mar", "apr"]])
def test_dummies_are_one_factor_that_can_interact(names):
    rng = np.random.default_rng(0)
    x, level = rng.normal(size=600), rng.integers(4, size=600)
    y = rng.poisson(np.exp(0.5 + x * np.array([0.5, 0, -0.4, 0.2])[level]))
    X = pd.get_dummies(level, drop_first=True).set_axis(names, axis=1).assign(x=x)
    repair = diagnose(y, X, "poisson", 0, **QUICK).repairs[0]
    assert repair.kind == "interaction" and len(repair.fit.params) == 8


N, OLD = 288, 240
DAYS = pd.date_range("2001-01-01", periods=N, freq="MS")
RNG = np.random.default_rng(1)
DATA = pd.DataFrame({"x": RNG.normal(size=N), "e": RNG.uniform(1, 9, N), "w": RNG.normal(size=N)})
T = np.arange(N)
FAULTS = {
    "trend": T / 150,
    "curved trend": (T / 120 - 1) ** 2,
    "break": 0.8 * (T >= 100),
    "season": 0.6 * np.sin(2 * np.pi * T / 12),
    "exposure": -0.6 * np.log(DATA.e),
    "outlier": 3.0 * (T == 17),
    "nonlinear": 0.3 * DATA.x**2,
    "omitted": 0.5 * DATA.w,
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("form", ["formula", "frame", "array"])
@pytest.mark.parametrize("clock", ["rows", "index", "time"])
def test_a_repair_predicts_new_rows_from_the_original_columns(fault, form, clock):
    """As the printed code would, if it were run on the old and the new rows together."""
    y = np.random.default_rng(2).poisson(DATA.e * np.exp(0.2 * DATA.x + FAULTS[fault]))
    data = DATA.assign(y=y).set_axis(DAYS) if clock == "index" else DATA.assign(y=y)

    def call(rows):
        part = data.iloc[rows].copy()
        given = {"data": part} if form == "formula" else {"X": part[["x"]].copy()}
        if form == "array":
            given["X"] = part[["x"]].to_numpy()
        time = {"time": DAYS[rows]} if clock == "time" else {}
        return {"y": "y ~ x" if form == "formula" else part.y, **given, "exposure": part.e, **time}

    offered = {"candidates": data[["w"]].iloc[:OLD]} if fault == "omitted" else {}
    period = {"period": 12} if clock == "rows" else {}
    result = diagnose(**call(slice(OLD)), model="poisson", **offered, **period, **QUICK)
    repair = next(repair for repair in result.repairs if repair.kind == fault.split()[-1])
    scope = call(slice(None)) | {"candidates": data[["w"]], "formula": "y ~ x"}
    exec(repair.code, {"np": np, "pd": pd, **vars(discgof)}, scope)
    whole = {key: scope[key] for key in call(slice(1))}
    whole["y"] = scope["formula"] if form == "formula" else whole["y"]
    new = {key: value for key, value in call(slice(OLD, None)).items() if key != "y"}
    if fault == "omitted":
        new["X" if form != "formula" else "data"] = data.iloc[OLD:]
        if form == "array":
            new["X"] = data[["x", "w"]].iloc[OLD:].to_numpy()
    if "cr(" in repair.code:  # its knots would move with the rows
        stated = pickle.loads(pickle.dumps(repair.fit))
        expected = stated.predict(**new | {"data": scope["data"].iloc[OLD:]})
    else:
        known = gof_test(**whole, model="poisson", params=repair.fit.params, n_boot=1).fit
        expected = known.fitted.iloc[OLD:]
    assert_allclose(pickle.loads(pickle.dumps(repair.fit)).predict(**new), expected, rtol=1e-6)


def test_new_rows_that_nothing_dates_follow_the_fit_with_a_warning():
    y = np.random.default_rng(2).poisson(np.exp(0.2 * DATA.x + T / 100))
    repair = diagnose(y, DATA[["x"]], "poisson", **QUICK).repairs[0]
    const, slope, trend = repair.fit.params
    with pytest.warns(DiscgofWarning, match="taken to follow the fit's last period"):
        means = repair.fit.predict({"x": [1.0, 1.0]})
    assert_allclose(means, np.exp(const + slope + trend * np.array([N, N + 1])))
    assert_allclose(
        repair.fit.predict({"x": [1.0], "trend": [3]}), np.exp(const + slope + 3 * trend)
    )


def mixed_data(seed):
    rng = np.random.default_rng(seed)
    a, b, x = np.arange(360) // 12, np.arange(360) % 8, rng.normal(size=360)
    effects = rng.normal(0, 0.5, (3, 30))
    index = 1 + effects[0, a] + (0.3 + effects[1, a]) * x + effects[2, b]
    return pd.DataFrame({"y": rng.poisson(np.exp(index)), "x": x, "a": a, "b": b})


@pytest.mark.parametrize("terms", ["(1 + x | a) + (1 | b)", "(x || a)", "(1 | b/a)", "(0 + x | a)"])
def test_a_mixed_fit_s_model_has_its_random_terms(terms):
    model = copy.deepcopy(fit(f"y ~ x + {terms}", data=mixed_data(0), model="poisson").model)
    new = mixed_data(1)
    stated = fit(f"y ~ x + {terms}", data=new, model="poisson")
    groups = new[[name for name in "ab" if name in terms]]
    for again in fit("y ~ x", data=new, model=model), fit(new.y, new[["x"]], model, groups=groups):
        assert list(again.params.index) == list(stated.params.index)
        assert again.loglik == pytest.approx(stated.loglik, abs=1e-6)
    assert model == Count(effects="random")


def test_a_mixed_fit_is_simulated_with_its_random_terms():
    data = mixed_data(0)
    model = fit("y ~ x + (0 + x | a) + (1 | b)", data=data, model="poisson").model
    a, b = np.arange(6000) // 30, np.arange(6000) % 150
    X, groups = pd.DataFrame({"x": np.random.default_rng(0).normal(size=6000)}), {"a": a, "b": b}
    params = {"const": 2, "x": 0.2, "sigma[x|a]": 0.6, "sigma[b]": 0.3}
    found = fit(simulate(model, params, X, groups=groups, rng=0), X, model, groups=groups)
    assert np.all(np.abs(found.params - pd.Series(params)) < 3.5 * found.bse)


def test_a_row_without_its_group_changes_nothing():
    data = mixed_data(0)
    longer = pd.concat([data, data[:1].assign(a=np.nan)], ignore_index=True)
    first, second = (fit("y ~ x + (1 | a)", data=d, model="poisson") for d in (data, longer))
    assert first.loglik == pytest.approx(second.loglik, abs=1e-9)
    with pytest.raises(ValueError, match="groups is missing in every row"):
        fit("y ~ x + (1 | a)", data=data.assign(a=np.nan), model="poisson")


def test_labels_are_never_joined_and_split():
    data = mixed_data(0)
    data["a"], data["b"] = (
        np.array(["u:v", "u", "p"])[data.a % 3],
        np.array(["w", "v:w"])[data.b % 2],
    )
    data["y"] += 30 * ((data.a == "u") & (data.b == "v:w"))
    fitted = fit("y ~ 1 + (1 | a:b)", data=data, model="poisson")
    low, high = fitted.predict(data={"a": ["u:v", "u"], "b": ["w", "v:w"]})
    assert high > low + 20
    labels = ["a|b", "c", "d|"]
    y = pd.Categorical.from_codes(data.y % 3, labels, ordered=True)
    ordered = fit(y, data[["x"]], "logit")
    assert set(simulate("logit", ordered.params, data[["x"]], rng=0)) == {1, 2, 3}


def test_a_fit_is_told_to_take_its_candidates_as_columns():
    data = mixed_data(0).rename(columns={"x": "z"})
    fitted = fit("y ~ 1", data=data, model="poisson")
    with pytest.raises(TypeError, match=r"in the place of a fit .* candidates=data\[\['z'\]\]"):
        diagnose(fitted, candidates=["I(z)"])
    result = diagnose(fitted, candidates=data[["z"]], lags=0, n_boot=19, rng=0)
    assert "candidate[z]" in result.table.index


@pytest.mark.parametrize("is_factor", [False, True])
@pytest.mark.parametrize("has_formula", [False, True])
def test_a_candidate_is_filled_in_new_rows_as_it_was_in_the_fit(is_factor, has_formula):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=200), "z": rng.normal(size=200)})
    data["y"] = rng.poisson(np.exp(1 + 0.3 * data.x + 0.5 * data.z))
    if is_factor:
        data["z"] = np.array(["a", "b", "c"])[np.digitize(data.z, [-0.5, 0.5])]
    data["z"] = data.z.mask(data.index.isin([3, 9]))
    call = {"model": "poisson", "lags": 0, **QUICK}
    if has_formula:
        result = diagnose("y ~ x", data=data, candidates=["z"], **call)
    else:
        result = diagnose(data.y, data[["x"]], candidates=data[["z"]], **call)
    fitted = copy.deepcopy(next(r.fit for r in result.repairs if r.kind == "omitted"))
    for rows in slice(5), slice(3, 4):
        assert_allclose(fitted.predict(data[["x", "z"]][rows]), fitted.fitted[rows])
    assert fitted.predict(data[["x", "z"]][:2].assign(x=[np.nan, 0])).isna().tolist() == [1, 0]


def test_a_model_s_random_terms_are_shown_noted_and_kept_by_replace():
    data = mixed_data(0)
    first = fit("y ~ x + (1 + x | a)", data=data, model="poisson")
    model = first.model
    assert "'1 + x | a'" in repr(model) and repr(eval(repr(model))) == repr(model)
    exported = gof_test(first, lags=0, n_boot=1).to_dict()["fit"]["model"]
    assert exported.keys() == {"name", "family", "intercept", "effects"}
    assert not any("from the model" in note for note in first.notes)
    again = fit("y ~ x", data=data, model=replace(model, family="negbin"))
    assert "takes (1 + x | a) from the model" in " ".join(again.notes)
    assert set(again.params.index) == {*first.params.index, "alpha"}
    plain = replace(model, effects=None)
    assert repr(plain) == repr(Count())
    assert list(fit("y ~ x", data=data, model=plain).params.index) == ["const", "x"]


def test_a_repair_s_code_states_the_random_terms_that_came_from_the_model():
    data = mixed_data(0)
    data["y"] = np.random.default_rng(0).negative_binomial(2, 2 / (3 + data["y"]))
    model = fit("y ~ x + (1 + x | a)", data=data, model="poisson").model
    repairs = diagnose("y ~ x", data=data, model=model, lags=0, n_boot=39, rng=0).repairs
    family = next(repair for repair in repairs if repair.kind == "family")
    call = {"formula": "y ~ x", "model": model}
    exec(family.code, {"Count": Count}, call)
    again = fit(call["formula"], data=data, model=call["model"])
    assert again.loglik == pytest.approx(family.fit.loglik, abs=1e-4)
