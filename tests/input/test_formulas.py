"""A formula gives the rows and columns that formulaic gives, and R's extras."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from discgof import Binomial, Count, CustomModel, DiscgofWarning, Ordered, fit
from discgof._containers import matrices
from discgof._fitting.specification import read_specification
from discgof._notes import Notes
from discgof._sample.model_frame import DataArguments

r = np.random.default_rng(0)
D = pd.DataFrame(
    {"x": r.normal(size=300), "z": r.normal(size=300), "g": r.choice(list("abc"), 300)}
)
D["y"] = r.poisson(np.exp(0.5 + 0.4 * D.x + 0.2 * D.z))
D["b"] = 1 * (0.8 + 0.5 * D.x + r.normal(size=300) > 0)
D["e"], D["k"], D["u"] = r.uniform(1, 3, 300), r.integers(1, 4, 300), np.arange(300) // 10
TERMS = [
    *("x", "z", "g", "x:g", "x * z", "C(k)", "C(g, contr.sum)", "np.log(e)", "I(x ** 2)"),
    *("lag(z)", "lag(x, 2):g", "z.shift(1)", "x.diff()", "z.fillna(0)", "g.shift(12)"),
    *("g.map({'a': 1, 'b': 2, 'c': 4})", "I((x > 0) & (z > 0))", "poly(e, 2)", "bs(e, df=4)"),
    *("C(u)", "I(z.rolling(3).mean())", "{x + z}", "np.where(g == 'a', x, 0)"),
]
ANYTHING = CustomModel(print, print, print)  # it keeps every column, the constant too


@given(
    st.lists(st.sampled_from(TERMS), min_size=1, max_size=4, unique=True),
    st.sampled_from(["", " - 1"]),
    st.sets(st.sampled_from(["y", "x", "z", "g", "k"])),
    st.integers(0, 99),
    st.sampled_from([1, 2]),
)
def test_the_rows_and_columns_are_formulaic_s(terms, constant, holed, seed, copies):
    rng, data = np.random.default_rng(seed), pd.concat([D] * copies, ignore_index=True)
    for name in sorted(holed):
        data[name] = data[name].mask(rng.random(len(data)) < 0.1)
    formula = f"y ~ {' + '.join(terms)}{constant}"
    y, X = formulaic.model_matrix(formula, data, context={})
    assume(len(y) > 20)
    sample = read_specification(
        DataArguments(formula, data=data), ANYTHING, Notes(quiet=True)
    ).sample
    assert list(sample.row_labels) == list(y.index) and list(sample.names) == list(X.columns)
    assert_allclose(sample.y, np.ravel(y))
    assert_allclose(matrices.dense(sample.X).T, X.to_numpy(float), atol=1e-12)


def holes(name, every=10):
    return D.assign(**{name: D[name].mask(D.index % every == 3)})


def same(result, expected):
    assert result.model == expected.model and result.nobs == expected.nobs
    assert result.loglik == pytest.approx(expected.loglik, abs=1e-8)


def poisson(formula, data=D, **keywords):
    return fit(formula, data=data, **{"model": "poisson"} | keywords)


def test_lags_do_not_reach_over_a_dropped_row():
    data = holes("x")
    same(poisson("y ~ x + lag(z)", data), fit(D.y, np.c_[data.x, D.z.shift()], "poisson"))


@pytest.mark.parametrize("left", ["I(y > 0)", "np.where(y > 0, 1, 0)", "y.gt(0)", "{y >= 1}"])
def test_a_response_computed_from_a_missing_value_is_missing(left):
    data = holes("y", 5)
    result = fit(f"{left} ~ x", data=data, model="logit")
    same(result, fit(data.y.clip(upper=1), D.x, "logit"))
    assert result.notes[0].startswith("60 rows dropped for missing values in y")


def test_a_comparison_with_an_absent_lag_is_missing_but_a_filled_response_is_not():
    assert fit("I(z.diff() > 0) ~ x", data=D, model="logit").nobs == 299
    assert poisson("y.fillna(0) ~ x", holes("y")).nobs == 300


def test_the_dot_leaves_out_what_is_used_elsewhere():
    data = D[["y", "x", "z", "e"]]
    assert list(poisson("np.minimum(y, 3) ~ .", data).params.index) == ["const", "x", "z", "e"]
    assert list(poisson("y ~ . - z", data, exposure="e").params.index) == ["const", "x"]
    same(
        poisson("y ~ . + I(x * 2.5 ** 2) + offset(log(e))", data),
        poisson("y ~ x + z", exposure="e"),
    )


def test_columns_keep_their_types():
    data = D.assign(id=2**60 + D.k, t=D.x > 0, s=D.z > 0, small=(40 * D.x).astype("int8"))
    same(poisson("y ~ C(id)", data), poisson("y ~ C(k)"))
    same(poisson("y ~ I(t & s)", data), fit(D.y, data.t & data.s, "poisson"))
    same(poisson("y ~ I(small * small)", data), fit(D.y, data.small.astype(float) ** 2, "poisson"))
    nullable = holes("k").convert_dtypes()
    same(poisson("y ~ x + g + C(k)", nullable), poisson("y ~ x + g + C(k)", holes("k")))
    same(poisson("y ~ scale(x)", holes("x")), poisson("y ~ x", holes("x")))


def test_a_binary_model_without_a_constant_is_the_one_written():
    same(fit("b ~ x - 1", data=D, model="logit"), fit(D.b, D.x, Binomial(intercept=False)))
    assert fit("b ~ x - 1", data=D, model="cloglog").model == Binomial("loglog", intercept=False)
    same(fit("b ~ 0 + g", data=D, model="logit"), fit("b ~ g", data=D, model="logit"))
    assert "cutpoints take the place" in fit("k ~ x - 1", data=D, model="logit").notes[0]


def test_the_parts_from_r():
    same(poisson("y ~ x + offset(log(e))"), fit(D.y, D.x, "poisson", exposure=D.e))
    same(
        poisson("y ~ offset(z) + offset(np.log(e))", offset="x"),
        fit(D.y, None, "poisson", offset=D.z + D.x, exposure=D.e),
    )
    same(
        poisson("y ~ x | z + g", model="hurdle-poisson"),
        fit(D.y, D.x, "hurdle-poisson", Z=D[["z", "g"]]),
    )
    same(poisson("y ~ x | 1", model="zip"), fit(D.y, D.x, "zip"))
    same(poisson("y ~ x", model="zip", Z=["z", "e"]), poisson("y ~ x | z + e", model="zip"))
    same(poisson("cbind(y, k) ~ x", model="binomial"), fit(D.y, D.x, "binomial", trials=D.y + D.k))
    expected = fit(D.y, D.x, Count(zeros="inflated", effects="random"), Z=D.z, groups=D.u)
    same(poisson("y ~ x + (1|u) | z", model="zip"), expected)
    same(
        poisson("b ~ (1 | u)", model="logit"),
        fit(D.b, None, Ordered("logit", effects="random"), groups=D.u),
    )


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ("y ~ x + (1 | u)", {"model": "glarma"}, "does not take"),
        ("y ~ x + (1 | nobody)", {}, "names 'nobody'"),
        ("y ~ x | z | g", {"model": "zip"}, "two parts"),
        ("y ~ x | z - 1", {"model": "zip"}, "always has a constant"),
        ("y ~ x | z", {"model": "zip", "Z": "e"}, "already states Z"),
        ("cbind(y, k) ~ x", {}, "takes no trials"),
        ("cbind(y, k, b) ~ x", {"model": "binomial"}, "two columns"),
        ("y ~ x + offset(nothing)", {}, "'nothing' in the formula"),
        ("b ~ x - 1", {"model": "dynamic-logit"}, "always has a constant"),
    ],
)
def test_what_is_refused(formula, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        poisson(formula, **keywords)


def test_the_note_blames_only_what_is_missing():
    note = poisson("y ~ x + z + g", holes("x")).notes[0]
    assert "'x'" in note and "'z'" not in note and "'g'" not in note


@pytest.mark.parametrize(
    "term", ["y.shift(1)", "lag(y):x", "I(y.shift(1).rolling(3).mean())", "np.log1p(lag(y, 2))"]
)
def test_a_lag_of_y_is_warned_of(term):
    with pytest.warns(DiscgofWarning, match="lag.* of y"):
        poisson(f"y ~ x + {term}", holes("x", 299))
