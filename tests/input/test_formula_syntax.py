"""What a formula's operators and functions mean: powers, the left side, bars, lags and R's."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import discgof
from discgof import fit, gof_test

r = np.random.default_rng(0)
D = pd.DataFrame({"age": r.integers(18, 70, 200), "x": r.normal(size=200)})
D["k"], D["firm"], D["year"] = r.integers(0, 2, 200), np.arange(200) // 5, np.arange(200) % 5
D["y"] = r.poisson(np.exp(0.5 + 0.4 * D.x))
D["s"], D["f"], D["o"] = r.integers(0, 5, 200), r.integers(1, 5, 200), r.integers(1, 4, 200)


def poisson(formula, data=D, **keywords):
    return fit(formula, data=data, **{"model": "poisson"} | keywords)


def same(result, expected):
    assert result.nobs == expected.nobs
    assert_allclose(result.params, expected.params, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I(age^2)", D.age**2),
        ("{age ^ 2 / 100 + k}", D.age**2 / 100 + D.k),
        ("I(age^-1)", 1 / D.age),
        ("I(age^(1/2))", D.age**0.5),
        ("I(-2^o)", -(2**D.o)),
        ("I((x > 0) ^ (k > 0))", (D.x > 0) != (D.k > 0)),
    ],
)
def test_a_caret_is_a_power_except_between_truth_values(term, values):
    same(poisson(f"y ~ {term}"), fit(D.y, values, "poisson"))


def test_a_caret_in_an_offset_and_between_terms():
    same(poisson("y ~ x + offset(k^2)"), fit(D.y, D.x, "poisson", offset=D.k**2))
    same(poisson("y ~ (x + k)^2"), poisson("y ~ x * k"))
    with pytest.raises(ValueError, match=r"write \*\*"):
        poisson("y ~ I(age^k)")


@pytest.mark.parametrize("term", ["I(big ** 2)", "I(big * big)", "np.square(big)", "big:twin"])
def test_large_integers_do_not_overflow(term):
    big = D.age * 10**8
    data = D.assign(big=big, twin=big)
    same(poisson(f"y ~ {term}", data), fit(D.y, big.astype(float) ** 2, "poisson"))


@pytest.mark.parametrize("left", ["s + f", "(s + f)", "s + I(f)"])
def test_two_columns_on_the_left_have_two_remedies(left):
    with pytest.raises(ValueError, match="two readings") as error:
        fit(f"{left} ~ x", data=D, model="binomial")
    pair, total = re.findall(r"write (\w+\(.*?\))(?: with|$)", str(error.value))
    expected = fit(D.s, D.x, "binomial", trials=D.s + D.f)
    same(fit(f"{pair} ~ x", data=D, model="binomial"), expected)
    same(poisson(f"{total} ~ x"), fit(D.s + D.f, D.x, "poisson"))


def test_arithmetic_with_one_reading_stays_on_the_left():
    same(poisson("s + 1 ~ x"), fit(D.s + 1, D.x, "poisson"))
    coded = D.assign(c=pd.Categorical(D.s))
    same(poisson("c.cat.codes ~ x", coded), fit(D.s, D.x, "poisson"))


@pytest.mark.parametrize("model", ["logit", "multinomial"])
def test_levels_on_the_left_state_the_order(model):
    result = fit("C(o, levels=[3, 1, 2]) ~ x", data=D, model=model)
    expected = fit(pd.Categorical(D.o, [3, 1, 2], ordered=True), D.x, model)
    same(result, expected)
    assert list(result.params.index) == list(expected.params.index)
    with pytest.raises(ValueError, match="also holds 2, which levels= does not list"):
        fit("C(o, levels=[3, 1]) ~ x", data=D, model=model)


@pytest.mark.parametrize(
    ("left", "model"), [("y", "poisson"), ("y", "negbin"), ("k", "logit"), ("o", "logit")]
)
@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_fixed_effects_after_the_bar_get_a_call_that_works(left, model):
    with pytest.raises(ValueError, match="fixed effects") as error:
        fit(f"{left} ~ x | firm + year", data=D, model=model)
    formula, _, keywords = str(error.value).rpartition("write ")[2].partition(" with ")
    keywords = {"model": model} | eval(f"dict({keywords})", vars(discgof).copy())
    result = fit(eval(formula), data=D, **keywords)
    assert "C(year)[T.1]" in result.params
    assert result.model.effects == "fixed" or "C(firm)[T.1]" in result.params
    assert (result.model.effects == "fixed") == (model == "poisson" or left == "k")


def test_whole_float_levels_may_be_named_as_release_one_named_them():
    data = D.assign(v=D.o.astype(float))
    estimated = poisson("y ~ C(v) * x", data)
    assert "C(v)[T.2.0]:x" in estimated.params
    older = {name.replace(".0]", "]"): value for name, value in estimated.params.items()}
    for params in (older, estimated.params):
        known = gof_test("y ~ C(v) * x", data=data, model="poisson", params=params, n_boot=9)
        same(known.fit, estimated)


@pytest.mark.parametrize("terms", ["cr(age, df=4)", "C(o) * cr(age, df=4)", "cc(age, df=3) * x"])
def test_a_natural_spline_beside_the_constant_needs_no_note(terms):
    import formulaic

    result = poisson(f"y ~ {terms}")
    whole = fit(D.y, pd.DataFrame(formulaic.model_matrix(terms, D)), "poisson")
    assert result.notes == () and list(result.params.index) == list(whole.params.index)
    same(result, whole)
    assert poisson("y ~ 0 + cr(age, df=4)").params.size == 4


def test_labels_that_are_not_text_go_through_the_dot():
    data = pd.DataFrame({"y": D.y, 2020: D.x, pd.Timestamp("2021"): D.age})
    result = poisson("y ~ .", data)
    assert list(result.params.index) == ["const", "2020", "2021-01-01 00:00:00"]
    same(result, poisson("y ~ x + age"))


def test_columns_may_have_the_names_of_functions():
    data = D.rename(columns={"x": "np", "age": "I", "k": "Intercept", "s": "lambda", "f": "a.b"})
    result = poisson("y ~ np + Intercept + lambda + np.log(I) + I(a.b * `lambda`)", data)
    same(result, poisson("y ~ x + k + s + np.log(age) + I(f * s)"))
    assert list(result.params.index)[1:4] == ["np", "Intercept", "lambda"]


PANEL = D.drop(index=[7, 30])
PANEL["month"] = pd.PeriodIndex([pd.Period(ordinal=year, freq="M") for year in PANEL["year"]])
EARLIER = D.drop(index=[7, 30]).x.reindex(D.index).groupby(D.firm).shift()


@pytest.mark.parametrize(
    ("rows", "random", "keywords"),
    [
        (PANEL.sample(frac=1, random_state=0), "", {"groups": "firm", "time": "month"}),
        (PANEL.sample(frac=1, random_state=0), " + (1 | firm)", {"time": "year"}),
        (D.sort_values("year", kind="stable"), "", {"groups": "firm"}),
    ],
)
def test_a_lag_follows_units_and_time(rows, random, keywords):
    earlier = EARLIER if "time" in keywords else D.groupby("firm").x.shift()
    result = poisson(f"y ~ lag(x){random}", rows, **keywords)
    expected = poisson(f"y ~ earlier{random}", rows.assign(earlier=earlier), **keywords)
    same(result, expected)
    assert result.nobs == earlier[rows.index].count() <= 160
    new = rows[rows.firm < 3]
    assert_allclose(result.predict(new), expected.predict(new.assign(earlier=earlier)))


def test_a_shift_that_leaves_the_unit_or_the_order_of_time_is_warned_of():
    with pytest.warns(discgof.DiscgofWarning, match="another unit's. Write it with lag"):
        poisson("y ~ x.diff()", groups="firm")
    with pytest.warns(discgof.DiscgofWarning, match="not in time order"):
        poisson("y ~ x.shift()", D.assign(t=-np.arange(200)), time="t")
    by_unit = poisson("y ~ I(x.groupby(firm).diff())", groups="firm", time="year")
    same(poisson("y ~ I(x - lag(x))", groups="firm", time="year"), by_unit)
    assert not any("rows above" in note for note in by_unit.notes)


@pytest.mark.parametrize(
    ("in_r", "here"),
    [
        ("factor(o) + as.factor(k)", "C(o) + C(k)"),
        ("sqrt(age) + log(age, 2) + abs(x)", "np.sqrt(age) + np.log2(age) + np.abs(x)"),
        ("poly(x, 2, raw=TRUE) + pmin(age, 40)", "x + I(x ** 2) + age.clip(upper=40)"),
        ("ifelse(x > 0, 'up', 'down') + ifelse(k == 1, age, 0)", "I(x > 0) + I(k * age)"),
    ],
)
def test_r_s_functions_with_one_reading(in_r, here):
    same(poisson(f"y ~ {in_r}"), poisson(f"y ~ {here}"))


@pytest.mark.parametrize(
    ("in_r", "hint", "followed"),
    [
        ("ns(x, 3)", "cr(x, df=k + 1)", "cr(x, df=3 + 1)"),
        ("relevel(factor(o), ref=2)", "C(g, Treatment('b'))", "C(o, Treatment(2))"),
        ("cut(age, 3)", "C(np.digitize(x, [10, 20]))", "C(np.digitize(age, [30, 50]))"),
        ("ordered(o)", "C(g, contr.poly)", "C(o, contr.poly)"),
        ("as.numeric(o)", "x.astype(float)", "o.astype(float)"),
        ("I(o %in% 2)", "x.isin([1, 2])", "o.isin([2])"),
    ],
)
def test_r_s_other_functions_get_a_hint(in_r, hint, followed):
    with pytest.raises(ValueError, match=re.escape(hint)):
        poisson(f"y ~ {in_r}")
    if followed.startswith("C(np."):
        pytest.importorskip("formulaic", "1.2", "older ones fail on C() of an array")
    assert poisson(f"y ~ {followed}").converged
