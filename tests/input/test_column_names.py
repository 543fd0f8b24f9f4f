"""Whatever a name or a level holds, it is never run, and never changes what is fitted."""

import copy
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import discgof
from discgof import diagnose, fit

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
PIECES = [
    *"`'\"\\()[]{}\n\r\t#|~:.+^%$,=<&a1 \N{LATIN SMALL LIGATURE FI}\N{EURO SIGN}",
    *("{0}", "{}", "np", "I", "C(", "lambda", "None", "Intercept", "lag(", "[T.", "Q('y')", "1/0"),
    *("` + I(1/0) + `", "'); 1/0; ('", "\n1/0\n", "<script>", "</table>", "_masked_t79_"),
]
NAMES = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join).filter(str.strip)
N, r = 200, np.random.default_rng(0)
x, w, other = r.normal(size=(3, N))
CODES = r.integers(3, size=N)
INDEX = 0.3 * x**2 + 0.4 * x * w + 0.6 * other + 0.7 * w * (CODES == 1)
Y = r.poisson(np.exp(INDEX.clip(max=3)))
Y[77] += 90


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def several(count):
    return st.lists(NAMES, min_size=count, max_size=count, unique=True)


def table(names, levels):
    factor = pd.Categorical.from_codes(CODES, levels)
    return pd.DataFrame(dict(zip(names, (x, w, factor), strict=True)))


PLAIN = fit(Y, table(["x", "w", "g"], list("abc")), "poisson")


@settings(max_examples=25)
@given(several(3), several(3))
@example(["x` + I(print(1) or z) + `z", "driver`s age", "z"], ["a", "b", "c"])
def test_through_the_dot(names, levels):
    result = fit("y ~ .", data=table(names, levels).assign(y=Y), model="poisson")
    assert_allclose(result.params, PLAIN.params, rtol=1e-9)
    dummies = [f"{names[2]}[T.{level}]" for level in levels[1:]]
    assert list(result.params.index) == ["const", *names[:2], *dummies]


@settings(max_examples=10)
@given(NAMES, NAMES)
def test_in_an_expression(name, level):
    data = pd.DataFrame({name: np.where(CODES == 1, level, "other"), "y": Y})
    result = fit(f"y ~ I(Q({name!r}) == {level!r})", data=data, model="poisson")
    assert result.loglik == pytest.approx(fit(Y, CODES == 1, "poisson").loglik)


class Tags(HTMLParser):
    """The tags and the text of a page."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def call_of(route, X, y):
    if route == "formula":
        return {"formula": "y ~ .", "data": X.assign(y=y)}
    columns = {name: X[name].to_numpy() for name in X}
    if route == "polars":
        return {"y": y.to_numpy(), "X": pl.DataFrame(X.to_dict("list"))}
    return {"y": y, "X": X if route == "frame" else columns}


def follow_every_repair(scope, candidates):
    """Runs each repair's code, and compares its outcome with the repair's own fit."""
    keywords = ("X", "model", "data", "Z", "dispersion")

    def run(function, scope, **options):
        given = {name: scope[name] for name in keywords if name in scope}
        return function(scope.get("formula", scope.get("y")), **given, **options)

    result = run(diagnose, scope, lags=0, candidates=candidates, n_boot=39, rng=0)
    assert sum(repair.fit is not None for repair in result.repairs) >= 3
    for repair in (repair for repair in result.repairs if repair.fit is not None):
        changed = copy.deepcopy(scope)
        exec(repair.code, {"np": np, "pd": pd, "candidates": candidates, **vars(discgof)}, changed)
        assert run(fit, changed).loglik == pytest.approx(repair.fit.loglik, abs=1e-5), repair.code
    return result


@pytest.mark.parametrize("route", ["formula", "frame", *slow("dict", "polars")])
@settings(max_examples=2)
@given(several(4), several(3), NAMES)
@example(["a`b", "{0}", "g'\n", "\n1/0\n"], ["<script>", "b`", 'c")'], "\n1/0\n")
def test_through_the_code_of_repairs_and_the_html(route, names, levels, label):
    index = pd.Index([f"{label}{i}" for i in range(N)])
    call = call_of(route, table(names[:3], levels).set_axis(index), pd.Series(Y, index))
    result = follow_every_repair(call | {"model": "poisson"}, {names[3]: other})
    page = Tags(result._repr_html_() + result.fit._repr_html_())
    assert "script" not in page.tags and all(name in page.text for name in names[:3])


@pytest.mark.parametrize("kind", [pd.DataFrame, *slow(dict)])
@pytest.mark.parametrize(
    "labels",
    [pd.date_range("2020", periods=3), [("a", 1), ("a", 2), ("b", 1)], [0.5, np.inf, -1.0]],
)
def test_labels_and_levels_that_have_no_literal(kind, labels):
    X = table(labels, pd.interval_range(0, 3))
    follow_every_repair({"y": Y, "X": kind(X), "model": "poisson"}, {"other": other})


@pytest.mark.parametrize("term", ["{x / 2}", "big", *slow("{x + 1}", "I(-x)")])
def test_the_square_of_a_computed_or_huge_column(term):
    data = pd.DataFrame({"y": Y, "x": x, "w": w, "big": (x * 4e9).astype(np.int64)})
    call = {"formula": f"y ~ {term} + w", "data": data, "model": "poisson"}
    result = follow_every_repair(call, {"other": other})
    assert "nonlinear" in [repair.kind for repair in result.repairs]
