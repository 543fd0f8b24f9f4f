"""A change to whole terms gives the sample that its code gives, for every container."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, sparse

from discgof import fit
from discgof._diagnosis.editing import Equation, editor_of
from discgof._diagnosis.script import Script, Unwritable
from discgof._fitting.specification import read_specification
from discgof._input import matrices
from discgof._input.forms import Form, knots_of
from discgof._input.model_frame import DataArguments
from discgof._input.whole_terms import covariate_values, whole_terms
from discgof._models import Count
from discgof._notes import Notes

N, r = 120, np.random.default_rng(0)
FRAME = pd.DataFrame({"age": r.uniform(1, 70, N), "driver`s": r.poisson(3, N)})
FRAME["sex"], FRAME["class {0}"] = r.choice(["f", "m"], N), r.choice(["1st", "2nd", "3'rd"], N)
NUMBERS = FRAME.iloc[:, :2].to_numpy()
Y = pd.Series(r.poisson(2, N)).mask(np.arange(N) == 5)
DATA = FRAME.assign(y=Y, age=FRAME.age.mask(np.arange(N) == 9), unit=np.arange(N) % 7)
ROUTES = {
    "formula": {"formula": "y ~ age + Q('driver`s') + sex + `class {0}`", "data": DATA},
    "dot": {"formula": "y ~ . - 1", "data": DATA, "groups": "unit"},
    "brackets": {"formula": "y ~ (age + Q('driver`s')) * sex + `class {0}`", "data": DATA},
    "frame": {"X": FRAME.assign(const=1.0)},
    "integer labels": {"X": FRAME.set_axis(range(4), axis=1)},
    "dict": {"X": FRAME.to_dict("list")},
    "polars": {"X": pl.DataFrame(FRAME.to_dict("list"))},
    "arrow": {"X": pa.table(FRAME.to_dict("list"))},
    "array": {"X": NUMBERS},
    "lists": {"X": NUMBERS.tolist(), "y": Y.tolist()},
    "masked": {"X": np.ma.array(NUMBERS, mask=np.outer(np.arange(N) == 3, [1, 0]))},
}
QUICK = [("formula", False), ("frame", True), ("array", False)]


def read(scope):
    keywords = {name: scope.get(name) for name in ("X", "data", "Z", "dispersion", "groups")}
    given = DataArguments(scope.get("formula", scope["y"]), **keywords)
    return read_specification(given, Anything(), Notes(quiet=True)).sample


class Anything(Count):
    """Takes every keyword."""

    def _objection(self, keyword, given):
        return None


def change(scope, sample, edit):
    """Makes the change, runs its code, and returns the variables, the sample and the code."""
    script = Script(sample)
    changed = edit(editor_of(script, sample), whole_terms(sample))
    code, _ = script.finish()
    scope = copy.deepcopy(scope)
    exec(code, {"np": np, "pd": pd}, scope)
    again = read(scope)
    assert (changed.names, changed.side) == (again.names, again.side), code
    assert changed.dispersion_names == again.dispersion_names, code
    assert_allclose(matrices.dense(changed.X), matrices.dense(again.X), 1e-9, 1e-9, err_msg=code)
    assert_allclose(changed.side_rows, again.side_rows, 1e-9, 1e-9, err_msg=code)
    assert_allclose(changed.dispersion_rows, again.dispersion_rows, 1e-9, 1e-9, err_msg=code)
    return scope, pickle.loads(pickle.dumps(changed)), code


def reform(place, *forms):
    def edit(editor, terms):
        covariates = list(dict.fromkeys(term.covariate for term in terms if term.covariate))
        return editor.reform(covariates[place], forms)

    return edit


def mains(terms):
    return [term for term in terms if not term.is_interaction]


@pytest.mark.parametrize(
    ("route", "fresh"),
    [
        pytest.param(route, fresh, marks=() if (route, fresh) in QUICK else pytest.mark.slow)
        for route in ROUTES
        for fresh in (False, True)
    ],
)
def test_a_chain_of_changes(route, fresh):
    """`fresh` reads the variables anew at each step, as a user who runs the code does."""
    scope = {"y": Y} | ROUTES[route]
    sample = read(scope)
    for edit in [
        lambda editor, terms: editor.copy_to(Equation.SIDE, mains(terms)[-1:]),
        lambda editor, terms: editor.copy_to(Equation.DISPERSION, mains(terms)[:1]),
        lambda editor, terms: editor.interact(terms[0], mains(terms)[-1]),
        reform(0, Form.LINEAR, Form.SQUARE),
        reform(0, Form.SPLINE),
        lambda editor, terms: editor.copy_to(Equation.DISPERSION, mains(terms)[1:]),
        reform(1, Form.LOG1P, Form.ZERO),
        reform(0, Form.LOG),
        lambda editor, terms: editor.remove(terms[-1:]),
    ]:
        scope, sample, _ = change(scope, read(scope) if fresh else sample, edit)
        assert sorted(name for term in whole_terms(sample) for name in term.columns) == sorted(
            sample.names
        )
    assert not any("^2" in name or "** 2" in name or "spline" in name for name in sample.names)


def formula_after(text, edit, data=DATA):
    scope = {"formula": text, "data": data.rename(columns={"class {0}": "cls"}), "y": None}
    return change(scope, read(scope), edit)[0]["formula"]


def test_formulas_are_written_as_a_user_would():
    def cross(editor, terms):
        return editor.interact(terms[0], terms[2])

    assert formula_after("y ~ sex + age + cls", cross) == "y ~ sex * cls + age"
    assert formula_after("y ~ sex * age + cls", cross) == "y ~ sex * age + cls + sex:cls"
    spline = reform(0, Form.SPLINE)
    assert formula_after("y ~ age + sex + I(age^2)", spline) == "y ~ cr(age, df=4) + sex"
    assert formula_after("y ~ log(age + 1) - 1", spline) == "y ~ cr(age, df=4) - 1"
    assert formula_after("y ~ poly(lag(age), 2)", spline) == "y ~ cr(lag(age), df=4)"
    squared = DATA.assign(agesq=(DATA.age**2 / 100).astype("float32"))
    assert formula_after("y ~ age + agesq", spline, squared) == "y ~ cr(age, df=4)"
    for equation, text in [(Equation.SIDE, " | cls"), (Equation.DISPERSION, " + dispersion(cls)")]:
        changed = formula_after(
            "y ~ cls", lambda editor, terms, e=equation: editor.copy_to(e, terms)
        )
        assert changed == "y ~ cls" + text


def test_the_terms_of_a_formula_and_of_a_table():
    text = "y ~ sex * cr(age, df=4) + C(unit) + I(age > 40)"
    sample = fit(text, data=DATA, model="poisson")._sample
    found = {term.label: (len(term.columns), term.covariate) for term in whole_terms(sample)}
    assert found == {
        "sex": (1, None),
        "cr(age, df=4)": (3, "age"),
        "C(unit)": (6, None),
        "I(age > 40)": (1, "age > 40"),
        "sex:cr(age, df=4)": (3, None),
    }
    assert_allclose(covariate_values(sample, "age"), DATA.age.drop([5, 9]))
    a, b = NUMBERS.T
    sample = fit(Y, np.c_[a, b, a * b, a**2, a**3, np.log1p(b)], "poisson")._sample
    found = {term.label: term.covariate for term in whole_terms(sample)}
    assert found == {"x1": "x1", "x2": "x2", "x1:x2": None, "x4": "x1", "x5": "x1", "x6": "x2"}


def test_the_spline_of_an_array_is_the_natural_one():
    x = NUMBERS[:, 0]
    knots = knots_of(x, 4)
    inside = x[(x > knots[0]) & (x < knots[-1])]
    theirs = interpolate.CubicSpline(knots, np.eye(4), bc_type="natural")(inside)
    ours = np.vstack([np.ones(len(inside)), inside, Form.SPLINE.of(inside, knots)]).T
    assert_allclose(ours @ np.linalg.lstsq(ours, theirs, rcond=None)[0], theirs, atol=1e-9)


def test_a_column_that_a_repair_added_can_be_curved():
    scope = {"formula": "y ~ age", "data": DATA, "y": None}
    sample = read(scope)

    def curved_trend(editor, terms):
        script = editor._script
        name = script.add("trend", script.positions)
        X = np.vstack([sample.X, sample.positions])
        longer = replace(sample, X=X, names=(*sample.names, name))
        return editor_of(script, longer).reform(name, [Form.SPLINE])

    assert "cr(trend, knots=" in change(scope, sample, curved_trend)[2]


@pytest.mark.parametrize(
    ("scope", "edit"),
    [
        (ROUTES["formula"], reform(0, Form.LINEAR)),
        (ROUTES["frame"], reform(0, Form.LINEAR)),
        (ROUTES["formula"], reform(1, Form.LOG)),
        (ROUTES["formula"], lambda editor, terms: editor.remove(terms[:1])),  # a row would return
        (ROUTES["brackets"], lambda editor, terms: editor.interact(terms[0], terms[2])),
        ({"X": sparse.csr_array(NUMBERS)}, reform(0, Form.LOG)),
    ],
)
def test_what_changes_nothing_or_cannot_be_written(scope, edit):
    scope = {"y": Y} | scope
    with pytest.raises(Unwritable):
        change(scope, read(scope), edit)
