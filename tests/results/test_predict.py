"""Using a fit: new rows on every route against statsmodels, and what is refused."""

import pickle
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from edits import copy_to, cross, made, reform
from numpy.testing import assert_allclose
from scipy import sparse
from statsmodels.miscmodels.ordinal_model import OrderedModel

from discgof import CustomModel, DiscgofWarning, Ordered, diagnose, fit, forecast_test
from discgof._fitting.estimate import estimate
from discgof._fitting.specification import Specification
from discgof._notes import Notes
from discgof._results import Fit
from discgof._terms.expressions import Home
from discgof._terms.forms import Form

r = np.random.default_rng(0)
ALL = pd.DataFrame({"x": r.normal(size=340), "age": r.uniform(20, 60, 340)}, 1000 + np.arange(340))
ALL["g"], ALL["k"], ALL["e"] = (
    r.choice(list("abc"), 340),
    r.integers(3, size=340),
    r.uniform(1, 3, 340),
)
MEAN = ALL.e * np.exp(0.4 * ALL.x + 0.3 * (ALL.g == "b") + np.sin(ALL.age / 9))
ALL["y"] = r.poisson(MEAN * r.gamma(3, 1 / 3, 340)) * (r.random(340) > 0.2)
ALL["yes"], ALL["rank"] = 1 * (ALL.y > 0), ALL.y.clip(upper=2)
ALL.iloc[[3, 305], 0], ALL.iloc[[8, 310], 2], ALL.iloc[:2, 1] = np.nan, None, [19, 61]
OLD, NEW = ALL[:300], ALL[300:]
TERMS = "g * x + C(k) + bs(age, df=4)"
TIGHT = {"disp": 0, "method": "newton", "tol": 1e-12}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def close(ours, theirs):
    assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def polished(model):
    start = model.fit(disp=0, maxiter=500, method="bfgs").params
    return model.fit(start_params=np.ravel(start, "F"), **TIGHT)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("model", "left", "make"),
    [
        ("poisson", "y", smf.poisson),
        slow("negbin", "y", smf.negativebinomial),
        slow("negbin1", "y", partial(smf.negativebinomial, loglike_method="nb1")),
        slow("genpoisson", "y", sm.GeneralizedPoisson.from_formula),
        ("logit", "yes", smf.logit),
        slow("probit", "yes", smf.probit),
        slow("multinomial", "rank", smf.mnlogit),
    ],
)
def test_formulas_and_results_agree_with_statsmodels(model, left, make):
    is_count, formula = left == "y", f"{left} ~ {TERMS}"
    theirs = polished(make(formula, OLD, **({"exposure": OLD.e} if is_count else {})))
    whole = NEW.dropna()
    # Its generalized Poisson cannot predict with more than one exposure.
    expected = theirs.predict(whole, exposure=1) * whole.e if is_count else theirs.predict(whole)
    what = "probabilities" if model == "multinomial" else "mean"
    ours = fit(formula, data=OLD, model=model, exposure="e" if is_count else None)
    further = {"exposure": NEW.e} if is_count else {}
    for found in (
        pickle.loads(pickle.dumps(ours)).predict(data=NEW[NEW.columns[::-1]], what=what),
        pickle.loads(pickle.dumps(fit(theirs))).predict(data=NEW, what=what, **further),
    ):
        assert found.index.equals(NEW.index)
        close(found.dropna(), expected)
    close(ours.predict(NEW[:1], what=what), expected[:1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_arrays_agree_with_statsmodels():
    old, new = OLD.dropna(), NEW.dropna()
    X, X_new = (sm.add_constant(part[["x", "age"]] / [1, 50]).to_numpy() for part in (old, new))
    theirs = polished(sm.ZeroInflatedPoisson(old.y.to_numpy(), X, X[:, :2], offset=X[:, 2] ** 2))
    expected = theirs.predict(X_new, exog_infl=X_new[:, :2], offset=X_new[:, 2] ** 2, which="prob")
    for ours in (fit(theirs), fit(old.y, X, "zip", Z=X[:, :2], offset=X[:, 2] ** 2)):
        table = ours.predict(X_new, Z=X_new[:, :2], offset=X_new[:, 2] ** 2, what="probabilities")
        close(table.iloc[:, : expected.shape[1]], expected)

    theirs = polished(OrderedModel(old["rank"], X[:, 1:], distr="logit"))
    table = fit(theirs).predict(sparse.csr_array(X_new[:, 1:]), what="probabilities")
    close(table, theirs.predict(X_new[:, 1:]))
    pair = np.c_[old.y, 1 + old.k]
    theirs = sm.GLM(pair, X, sm.families.Binomial(sm.families.links.CLogLog())).fit(tol=1e-13)
    close(fit(theirs).predict(X_new, trials=4), 4 * theirs.predict(X_new))


def test_the_table_and_the_intervals():
    theirs, ours = (
        smf.probit("yes ~ x + age", OLD).fit(**TIGHT),
        fit(OLD.yes, OLD[["x", "age"]], "probit"),
    )
    expected = np.c_[theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues]
    assert list(ours.table) == ["estimate", "std_error", "z", "pvalue"]
    close(ours.table[:2], expected[1:])
    assert np.isnan(ours.table.loc["0|1", "pvalue"])
    close(ours.conf_int(0.9)[:2], theirs.conf_int(0.1)[1:])
    assert ours.effects.empty and list(ours.effects) == ["effect", "sd"]
    with pytest.raises(ValueError, match="level"):
        ours.conf_int(95)


@pytest.mark.parametrize("lags", [0, 1])
def test_a_binary_summary_shows_the_usual_intercept(lags):
    X = np.c_[np.ones(300), OLD.age, OLD.yes.shift()][lags:, : 2 + lags]
    theirs = sm.Logit(OLD.yes[lags:], X).fit(disp=0)
    summary = fit(OLD.yes, OLD.age, Ordered("logit", lags)).summary()
    shown = re.search(r"Intercept, .*: (\S+) \(standard error (\S+)\)", summary)
    assert_allclose(
        np.array(shown.groups(), float), [theirs.params.iloc[0], theirs.bse.iloc[0]], 1e-3
    )
    assert "Intercept" not in fit(OLD["rank"], OLD.age, "logit").summary()


COLUMNS = ["x", "g", "age"]
FRAME = fit(OLD.y, OLD[COLUMNS], "poisson", exposure=OLD.e)
FORMULA = fit("y ~ x + g + age", data=OLD, model="poisson", exposure="e")


@pytest.mark.parametrize(
    "rows",
    [
        NEW,
        NEW[["age", "g", "x"]].astype({"g": pd.CategoricalDtype(["z", "c", "b", "a"])}),
        NEW.to_dict("list"),
        pl.DataFrame(NEW.astype(object).where(NEW.notna(), None).to_dict("list")),
    ],
)
def test_columns_and_levels_are_found_by_name(rows):
    X = np.c_[np.ones(40), NEW.x, NEW.g == "b", NEW.g == "c", NEW.age]
    expected = (NEW.e * np.exp(X @ FRAME.params)).mask(NEW.g.isna())
    close(FRAME.predict(rows, exposure=NEW.e.to_numpy()), expected)
    close(FORMULA.predict(data=rows, exposure=NEW.e.to_numpy()), expected)


@pytest.mark.parametrize(
    "terms",
    [
        "scale(x) + center(age):g + poly(age, 2)",
        "cr(age, df=4) * C(k, contr.sum) - 1",
        "I(g == 'a') + C(k > 0) + np.log(age) + offset(np.log(e))",
        "x + dispersion(g) | C(k) + standardize(age)",
    ],
)
def test_a_formula_keeps_its_levels_knots_and_centres(terms):
    result = fit(f"y ~ {terms}", data=OLD, model="hurdle-negbin" if "|" in terms else "poisson")
    for rows in (OLD[10:11], OLD[OLD.g == "c"].dropna().astype({"k": float})):
        close(result.predict(data=rows), result.fitted[rows.index])


def test_trials_and_exposures():
    result = fit("cbind(y, k + 1) ~ x", data=OLD, model="binomial")
    chances = result.predict(data=NEW[["x"]], trials=1)
    close(result.predict(data=NEW), chances * (NEW.y + NEW.k + 1))
    assert list(result.predict(data={"x": 0}, trials=1, what="probabilities")) == [0, 1]
    with pytest.raises(TypeError, match="pass trials="):
        result.predict(data=NEW[["x"]])
    rows = NEW[:6].assign(e=[0, 1, 1, 1, np.nan, 1])
    assert FORMULA.predict(data=rows).fillna(-1).clip(upper=0).tolist() == [0, 0, 0, 0, -1, -1]
    assert FORMULA.predict(data=rows, what="probabilities").iloc[0, 0] == 1
    draws = FORMULA.predict(data=rows, what="draws", n_draws=5)
    assert not draws[0].any() and np.isnan(draws[4:]).all()


@pytest.mark.parametrize(
    ("result", "arguments", "message"),
    [
        (FRAME, {"X": NEW[["x", "age"]], "exposure": NEW.e}, "lacks the column 'g'"),
        (FRAME, {"X": NEW.assign(g="d"), "exposure": NEW.e}, "holds 'd' in rows 1300"),
        (FRAME, {"X": NEW}, "pass exposure="),
        (FRAME, {"X": NEW, "exposure": NEW.e[::-1]}, "different pandas indexes"),
        (FRAME, {"X": np.ones((2, 5)), "exposure": [1, 1]}, "has 5 columns, but the fit had 3"),
        (FRAME, {"X": NEW, "exposure": NEW.e, "Z": NEW.x}, "has no Z"),
        (FRAME, {"data": NEW}, "pass the new rows as X"),
        (FRAME, {"exposure": NEW.e}, "pass X for the new rows"),
        (FORMULA, {"data": NEW.drop(columns="age")}, "data lacks the column 'age'"),
        (FORMULA, {"data": NEW.drop(columns="e")}, "exposure names 'e'"),
        (FORMULA, {"data": NEW.assign(g="d")}, "'g' holds 'd'.*has seen only"),
        (FORMULA, {"data": NEW.assign(age="old")}, "must hold numbers"),
        (FORMULA, {"data": NEW.assign(x=np.inf)}, "infinite"),
        (FORMULA, {"data": NEW.assign(x=np.nan)}, "every new row has a missing value"),
        (FORMULA, {"X": np.ones((2, 4))}, "pass the new rows as data="),
        (FORMULA, {"data": NEW, "what": "median"}, "what must be"),
        ("y ~ C(k)", {"data": NEW.assign(k=7)}, r"'C\(k\)' holds 7"),
        ("y ~ I(x - x.mean())", {"data": NEW}, "rests on the other rows"),
        ("y ~ offset(log(e / e.max()))", {"data": NEW[:2]}, "rests on the other rows"),
        ("y ~ bs(age, df=4)", {"data": NEW.assign(age=99.0)}, "beyond upper and/or lower bounds"),
    ],
)
def test_what_is_refused(result, arguments, message):
    result = fit(result, data=OLD, model="poisson") if isinstance(result, str) else result
    with pytest.raises((TypeError, ValueError), match=message):
        result.predict(**arguments)


def test_a_level_that_only_dropped_rows_had():
    old = OLD.assign(g=OLD.g.mask(OLD.index == 1020, "d"), e=OLD.e.mask(OLD.index == 1020))
    with pytest.raises(ValueError, match="holds 'd'"):
        fit("y ~ g", data=old, model="poisson", exposure="e").predict(data=NEW.assign(g="d"))
    with pytest.warns(DiscgofWarning, match="dropped the dummies of 'd'"):
        fit(old.y, old[["g"]], "poisson", offset=old.e).predict({"g": ["d"]}, offset=[1])


def test_a_frame_is_not_matched_to_an_array_by_position():
    result = fit(OLD.y, OLD[["x", "age"]].to_numpy(), "poisson")
    with pytest.raises(ValueError, match=r"pass X.to_numpy\(\)"):
        result.predict(NEW[["age", "x"]])
    with pytest.raises(TypeError, match="only a built-in model"):
        Fit(**vars(FRAME) | {"model": CustomModel(print, print, print)}).predict(NEW)


@pytest.mark.parametrize("route", ["formula", "frame", "array"])
def test_a_repair_s_fit_computes_its_own_columns(route):
    old = OLD.dropna()
    X = {"formula": old, "frame": old[COLUMNS], "array": old[["x", "age"]].to_numpy()}[route]
    call = {"y": "y ~ x + g + age", "data": X} if route == "formula" else {"y": old.y, "X": X}
    first = fit(**call, model="hurdle-poisson")
    sample = first._sample
    for edit in (
        cross(0, 1),
        copy_to(Home.SIDE, slice(2)),
        reform(0, Form.SPLINE),
    ):
        sample = made(first.model, sample, edit)[0]
    result = Fit._of(estimate(Specification(first.model, sample), Notes())[0], ())
    assert len(result.params) > len(first.params) + 4
    close(pickle.loads(pickle.dumps(result)).predict(X[:7]), result.fitted[:7])


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_every_repair_of_a_diagnosis_predicts():
    old = OLD.dropna()
    result = diagnose(
        "y ~ x + age", data=old, model="poisson", offset="e", lags=0, n_boot=39, rng=0
    )
    repairs = [repair for repair in result.repairs if repair.fit]
    assert len(repairs) >= 3
    for repair in repairs:
        close(repair.fit.predict(data=old[:9]), repair.fit.fitted[:9])


@pytest.mark.parametrize("what", ["probabilities", "draws"])
@pytest.mark.parametrize("labels", [None, [0.5, 1.5, 4.0], ["low", "mid", "high"]])
def test_forecast_test_takes_them(what, labels):
    y = ALL.y
    if labels:
        y = pd.Series(pd.Categorical.from_codes(ALL["rank"], labels, ordered=True), ALL.index)
    result = fit(y[:300], OLD[COLUMNS], "logit" if labels else "negbin")
    forecast = result.predict(NEW, what=what, n_draws=59, rng=0)
    given = {"draws" if what == "draws" else "forecast": forecast}
    tested = forecast_test(y[300:], **given, lags=0, n_boot=59, rng=0)
    assert tested._tested.sample.n == 38


@pytest.mark.parametrize("number", [1, 2])
def test_stored_fits_predict_or_say_what_they_lack(number):
    stored = pickle.loads(
        (Path(__file__).parents[1] / f"stored/format{number}.pickle").read_bytes()
    )
    result = stored["checks"].fit
    constant, slope = result.params
    close(result.predict({"petrol_price": [0.1]}, exposure=[9]), 9 * np.exp(constant + slope / 10))
    assert stored["fit"].predict({"petrol_price": [0.1, 0.1]}, n_draws=9).gt(0).all()
    close(stored["test"].fit.predict(), stored["test"].fit.fitted)
    assert stored["fit"].table.shape[1] == 4
    if number == 2:
        panel = stored["panel"].fit
        with pytest.raises(ValueError, match=r"earlier release.*labels of its units"):
            panel.predict(data={"fertility": [2.0]}, groups=["x"])


def test_what_users_expect_of_the_defaults():
    old, rows = OLD.assign(word=np.where(OLD.yes, "yes", "no"), u=OLD.age // 10), NEW[:3]
    chances = [fit(f"{y} ~ x", data=old, model="logit").predict(rows) for y in ("word", "yes")]
    close(*chances)
    with pytest.raises(ValueError, match="no mean; pass what='probabilities'"):
        fit("g ~ x", data=old, model="multinomial").predict(rows)
    close(FORMULA.predict(rows, exposure=1), FORMULA.predict(rows) / rows.e)
    weighted = fit("y ~ age", data=old.assign(w=1 + old.k), model="poisson", weights="w")
    assert weighted.predict().index.equals(old.index)
    close(weighted.predict(), weighted.predict(old))
    mixed = fit("y ~ x + (1 | u)", data=old, model="poisson")
    assert mixed.conf_int(1 - 1e-12).loc["sigma", "lower"] == 0
    with pytest.raises(ValueError, match="a label that the fit has not seen"):
        mixed.predict(rows)
    assert mixed.predict(rows.assign(u=-1)).notna().all()
