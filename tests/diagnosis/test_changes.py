"""A change to whole terms gives the sample that its code gives, for every container."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from edits import copy_to, cross, made, reform, remove
from numpy.testing import assert_allclose
from scipy import interpolate, sparse

from discgof import fit
from discgof._containers import matrices
from discgof._diagnosis.faults.trend import trend
from discgof._fitting.specification import read_specification
from discgof._models import Count
from discgof._notes import Notes
from discgof._sample.changes import DoesNotApply
from discgof._sample.covariates import covariates_of
from discgof._sample.model_frame import DataArguments
from discgof._terms.expressions import Home
from discgof._terms.forms import Form, knots_of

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
    "sparse": {"X": sparse.csr_array(NUMBERS)},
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
    changed, code = made(Anything(), sample, edit)
    scope = copy.deepcopy(scope)
    exec(code, {"np": np, "pd": pd}, scope)
    scope.pop("scipy", None)
    again = read(scope)
    for home, ours in changed.equations.items():
        theirs = again.equations[home]
        assert ours.names == theirs.names or sparse.issparse(scope.get("X")), code
        values = matrices.dense(ours.values), matrices.dense(theirs.values)
        assert_allclose(*values, 1e-9, 1e-9, err_msg=code)
    return scope, pickle.loads(pickle.dumps(changed)), code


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
        copy_to(Home.SIDE, slice(-1, None)),
        copy_to(Home.DISPERSION, slice(1)),
        cross(0, -1),
        reform(0, Form.LINEAR, Form.SQUARE),
        reform(0, Form.SPLINE),
        copy_to(Home.DISPERSION, slice(1, None)),
        reform(1, Form.LOG1P, Form.ZERO),
        reform(0, Form.LOG),
    ]:
        scope, sample, _ = change(scope, read(scope) if fresh else sample, edit)
        places = [i for term in sample.terms_of() for i in sample.equations["X"].places_of(term)]
        assert sorted(places) == list(range(len(sample.names)))
    assert not any("^2" in name or "** 2" in name or "spline" in name for name in sample.names)


def formula_after(text, edit, data=DATA):
    scope = {"formula": text, "data": data.rename(columns={"class {0}": "cls"}), "y": None}
    return change(scope, read(scope), edit)[0]["formula"]


def test_formulas_are_written_as_a_user_would():
    assert formula_after("y ~ sex + age + cls", cross(0, 2)) == "y ~ sex * cls + age"
    assert formula_after("y ~ sex * age + cls", cross(0, 2)) == "y ~ sex * age + cls + sex:cls"
    spline = reform(0, Form.SPLINE)
    assert formula_after("y ~ age + sex + I(age^2)", spline) == "y ~ cr(age, df=4) + sex"
    assert formula_after("y ~ log(age + 1) - 1", spline) == "y ~ cr(age, df=4) - 1"
    assert formula_after("y ~ poly(lag(age), 2)", spline) == "y ~ cr(lag(age), df=4)"
    squared = DATA.assign(agesq=(DATA.age**2 / 100).astype("float32"))
    assert formula_after("y ~ age + agesq", spline, squared) == "y ~ cr(age, df=4)"
    for home, text in [(Home.SIDE, " | cls"), (Home.DISPERSION, " + dispersion(cls)")]:
        assert formula_after("y ~ cls", copy_to(home, slice(1))) == "y ~ cls" + text


def test_the_terms_of_a_formula_and_of_a_table():
    text = "y ~ sex * cr(age, df=4) + C(unit) + I(age > 40)"
    sample = fit(text, data=DATA, model="poisson")._sample
    found = {one.name: len(one.columns) for one in covariates_of(sample)}
    assert found == {"sex": 1, "age": 3, "unit": 6, "I(age > 40)": 1}
    assert_allclose(covariates_of(sample)[1].values, DATA.age.drop([5, 9]))
    a, b = NUMBERS.T
    sample = fit(Y, np.c_[a * b, a**2, a, b, a**3, np.log1p(b)], "poisson")._sample
    found = {one.name: one.columns for one in covariates_of(sample)}
    assert found == {"x3": ("x2", "x3", "x5"), "x4": ("x4", "x6")}


def test_the_spline_of_an_array_is_the_natural_one():
    x = NUMBERS[:, 0]
    knots = knots_of(x, 4)
    inside = x[(x > knots[0]) & (x < knots[-1])]
    theirs = interpolate.CubicSpline(knots, np.eye(4), bc_type="natural")(inside)
    ours = np.vstack([np.ones(len(inside)), inside, Form.SPLINE.of(inside, knots)]).T
    assert_allclose(ours @ np.linalg.lstsq(ours, theirs, rcond=None)[0], theirs, atol=1e-9)


def test_a_column_that_a_repair_added_can_be_curved():
    scope = {"formula": "y ~ age", "data": DATA, "y": None}
    code = change(scope, read(scope), lambda sample: trend(sample, Form.SPLINE))[2]
    assert "cr(trend, knots=" in code


@pytest.mark.parametrize(
    ("scope", "edit"),
    [
        (ROUTES["formula"], reform(0, Form.LINEAR)),
        (ROUTES["frame"], reform(0, Form.LINEAR)),
        (ROUTES["formula"], reform(1, Form.LOG)),
        (ROUTES["formula"], remove(0)),  # a row would return
        (ROUTES["brackets"], cross(0, 2)),
    ],
)
def test_what_changes_nothing_or_changes_the_rows(scope, edit):
    scope = {"y": Y} | scope
    with pytest.raises(DoesNotApply):
        change(scope, read(scope), edit)
