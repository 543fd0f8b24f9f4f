"""Missing random slopes and intercepts: their checks, and repairs whose code gives their fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mixed_cases import Case, design
from reference import read

import discgof
from discgof import Count, diagnose, fit

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
OPTIONS = {"lags": 0, "n_boot": 199, "rng": 0, "workers": 1}
RANDOM = Count(effects="random")
KEYWORDS = ("X", "data", "groups", "model")


def drawn(structure, **params):
    rng, case = np.random.default_rng(0), Case("poisson", structure)
    data = case.draw(rng, design(rng, 16, 2, 5, 12), case.params | params)
    return data.assign(item=data["c"].map("item {}".format))


SLOPED = drawn("slope", **{"sigma[x|a]": 0.6})
CROSSED = drawn("crossed", **{"sigma[c]": 0.7})


def first_repair(**arguments):
    """It must be one of random terms, and its code must give its fit."""
    keywords = {name: value for name, value in arguments.items() if name not in ("formula", "y")}
    result = diagnose(arguments.get("formula", arguments.get("y")), **keywords, **OPTIONS)
    repair = result.repairs[0]
    scope = {**vars(discgof), "np": np, "pd": pd, **pickle.loads(pickle.dumps(arguments))}
    exec(repair.code, scope)
    again = fit(scope.get("formula", scope.get("y")), **{k: scope.get(k) for k in KEYWORDS})
    assert repair.kind == "groups"
    pd.testing.assert_series_equal(again.params, repair.fit.params, atol=1e-4)
    np.testing.assert_allclose(again.upper, repair.fit.upper, atol=1e-4)
    result.plot(repair._finding.check, ax=Figure().subplots())
    return repair


def test_without_a_formula_a_recursion_cannot_state_a_slope():
    model = discgof.Ingarch(1, 0, "log", effects="random")
    result = diagnose(SLOPED["y"], SLOPED[["x"]], model, groups=SLOPED["a"], **OPTIONS)
    assert result.table["pvalue"]["slope[x|a]"].item() < 0.05
    assert not any("slopes" in repair.code for repair in result.repairs)


@pytest.mark.parametrize(
    ("formula", "keywords", "repaired"),
    [
        ("y ~ x + (1 | a)", {}, "y ~ x + (1 + x | a)"),
        ("y ~ x", {"groups": "a", "model": RANDOM}, "y ~ x + (1 + x | a)"),
        ("y ~ x + (1 | a/b)", {}, "y ~ x + (1 | a:b) + (1 + x | a)"),
        ("y ~ x + (z || a)", {}, "y ~ x + (z + x || a)"),
    ],
)
def test_a_slope_in_a_formula(formula, keywords, repaired):
    repair = first_repair(formula=formula, data=SLOPED, **{"model": "poisson"} | keywords)
    assert repair.code == f"formula = {repaired!r}"
    assert "in a middle level of a." in repair.description


def test_a_slope_with_arrays_is_compared_by_laplace():
    repair = first_repair(y=SLOPED["y"], X=SLOPED[["x"]], groups=SLOPED["a"], model=RANDOM)
    assert repair.code == "model = Count(family='poisson', effects='random', slopes=('x',))"
    laplace = fit("y ~ x + (1 | a)", data=SLOPED, model="poisson", groups="c")
    assert repair.gain == pytest.approx(laplace.bic - repair.fit.bic, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"formula": "y ~ x + (1 | a)", "candidates": "item"}, "(1 | a) + (1 | item)'"),
        ({"formula": "y ~ x", "groups": "a", "model": RANDOM}, "(1 | a) + (1 | c)'"),
        ({"formula": "y ~ x + C(a)"}, "C(a) + (1 | c)'"),
        ({"formula": "y ~ x + (1 | a)", "candidates": {"w": CROSSED["c"]}}, "(1 | w)'"),
        ({"formula": "y ~ x", "groups": CROSSED["a"], "model": RANDOM}, "'c': data['c']}"),
    ],
)
def test_an_intercept_in_a_formula(arguments, code):
    repair = first_repair(**{"data": CROSSED, "model": "poisson", "candidates": "c"} | arguments)
    assert repair.code.endswith(code)


@pytest.mark.parametrize("groups", [None, CROSSED["a"], CROSSED[["a", "m"]].to_numpy()])
def test_an_intercept_with_arrays(groups):
    model, candidates = "poisson" if groups is None else RANDOM, CROSSED[["item", "z"]]
    repair = first_repair(
        y=CROSSED["y"], X=CROSSED[["x"]], groups=groups, model=model, candidates=candidates
    )
    assert "'item': candidates['item']}" in repair.code
    assert "intercept[item]" not in diagnose(repair.fit, n_boot=19).table.index.unique(0)


def test_units_get_their_intercept_back():
    repair = first_repair(formula="y ~ x + (1 | c)", data=CROSSED, groups="a", model="poisson")
    assert repair.code == "formula = 'y ~ x + (1 | c) + (1 | a)'"


def test_a_slope_alone_gets_its_intercept():
    repair = first_repair(formula="y ~ x + (0 + x | a)", data=SLOPED, model="poisson")
    assert repair.code == "formula = 'y ~ x + (1 + x | a)'"


def test_candidates_that_are_floats_or_have_gaps():
    data = CROSSED.assign(c=1.0 * CROSSED["c"], item=CROSSED["item"].mask(CROSSED.index == 3))
    options = {"model": "poisson", "candidates": ["item", "c"], "n_boot": 9}
    result = diagnose("y ~ x + (1 | a)", data=data, **options)
    assert "intercept[c]" in result.table.index.unique(0)
    assert any("'item' is missing in 1 row, so it was not checked" in n for n in result.notes)


def after_two_repairs(name, formula, model, **keywords):
    data, options = read(f"analyses/{name}"), OPTIONS | {"n_boot": 99}
    result = diagnose(formula, data=data, model=model, **keywords, **options)
    return diagnose(result.repairs[0].fit, **options).repairs[0].fit


@pytest.mark.slow
def test_verbagg_reaches_its_published_terms():
    formula = "r2 ~ Anger + Gender + btype + situ"
    found = after_two_repairs("VerbAgg", formula, "logit", groups="id", candidates=["item", "mode"])
    assert set(found.effects.index.unique("grouping")) == {"id", "item"}


@pytest.mark.slow
def test_grouseticks_reaches_the_published_terms_that_gain():
    """The published model also has LOCATION, whose likelihood ratio is not significant."""
    formula, offered = "TICKS ~ C(YEAR) + cHEIGHT", ["LOCATION", "INDEX"]
    found = after_two_repairs("grouseticks", formula, "poisson", groups="BROOD", candidates=offered)
    assert set(found.effects.index.unique("grouping")) == {"BROOD", "INDEX"}
    formula += " + (1 | LOCATION/BROOD) + (1 | INDEX)"
    published = fit(formula, data=read("analyses/grouseticks"), model="poisson")
    assert published.bic > found.bic and 2 * (published.loglik - found.loglik) < 2.71


def test_which_checks_are_made():
    n = len(CROSSED)
    data = CROSSED.assign(age=CROSSED["a"] % 4, row=np.arange(n), size=np.arange(n) ** 2)
    data = data.assign(name=data["row"].map("row {}".format), same=-data["a"])
    offered = ["c", "item", "b", "z", "size", "same", "name"]
    result = diagnose(
        "y ~ x + age + (1 | a)", data=data, model="poisson", candidates=offered, n_boot=9
    )
    checks = [name for name, _ in result.table.index if name.startswith(("intercept", "slope"))]
    assert checks == ["intercept[c]", "intercept[name]", "slope[x|a]"]
