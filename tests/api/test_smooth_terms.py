"""Smooths in formulas, through the entry points."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from discgof import (
    Count,
    DiscgofWarning,
    Ordered,
    compare,
    diagnose,
    fit,
    gof_test,
    power_study,
)

OPTIONS = {"n_boot": 19, "rng": 0, "workers": 1}


def drawn(n=300):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((n, 3)), columns=["x", "w", "v"])
    data = data.assign(f=np.resize(list("abc"), n), g=np.arange(n) // 10, month=np.arange(n) % 12)
    index = np.sin(7 * data.x) + 0.5 * data.w
    y = rng.poisson(np.exp(1 + index))
    return data.assign(y=y, rank=y.clip(1, 4), hits=y.clip(max=9), truth=np.exp(1 + index))


D = drawn()
CURVED = fit("y ~ w + s(x)", data=D, model="poisson")


def test_the_parameters_hold_the_line_and_the_sigma():
    assert list(CURVED.params.index) == ["const", "w", "s(x)", "sigma[s(x)]"]
    assert CURVED.bic == pytest.approx(4 * np.log(300) - 2 * CURVED.loglik)
    assert np.isnan(CURVED.table["pvalue"]["sigma[s(x)]"])
    assert re.search(r"\ns\(x\) +10 +\d\.\d\d", CURVED.summary())
    # About 8 parameters cost each row's log mean a variance of 8 over the total count.
    assert np.average(np.log(CURVED.fitted / D.truth) ** 2, weights=D.y) < 3 * 8 / D.y.sum()


def test_a_smooth_that_is_not_needed_is_a_line():
    exact = D.assign(y=np.round(np.exp(3 + D.w)))
    smooth, line = (fit(f"y ~ {w}", data=exact, model="poisson") for w in ("s(w)", "w"))
    assert smooth.params["sigma[s(w)]"] == 0 and not smooth.notes
    assert_allclose(smooth.fitted, line.fitted, rtol=1e-3)
    assert_allclose(smooth.bse["s(w)"], line.bse["w"], rtol=1e-3)


def test_the_joint_covariance_is_that_of_a_penalised_regression():
    estimated, sigma = CURVED._estimated, CURVED.params["sigma[s(x)]"]
    X = np.vstack([np.ones(300), estimated.sample.X])
    penalty = np.diag(np.r_[0, 0, 0, np.full(8, sigma**-2)])
    cov = np.linalg.inv(X * CURVED.fitted.to_numpy() @ X.T + penalty)
    errors = [np.sqrt(np.sum(X * (one @ X), axis=0)) for one in (estimated.cov, cov)]
    assert_allclose(*errors, rtol=0.02)
    assert CURVED._curves.bending[0] == pytest.approx(8 - np.trace(cov @ penalty), abs=0.02)


@pytest.mark.parametrize(
    ("formula", "keywords"),
    [
        ("y ~ s(scale(x), k=6) + s(month, bs='cc', period=12)", {"model": "negbin"}),
        ("y ~ s(x, bs='cc')", {"model": "poisson", "weights": 1 + D.month % 2}),
        ("y ~ f + s(x, by=f) | w", {"model": "zip"}),
        ("y ~ s(x, w, k=15) + offset(v / 9)", {"model": "poisson"}),
        ("cbind(hits, 9 - hits) ~ s(x) + C(g)", {"model": "binomial"}),
        ("rank ~ s(x)", {"model": "probit"}),
    ],
)
@pytest.mark.filterwarnings("ignore:Too few rows")
def test_new_rows_get_the_fitted_curves(formula, keywords):
    data = D.assign(x=D.x.mask(D.index == 5))
    result = pickle.loads(pickle.dumps(fit(formula, data=data, **keywords)))
    means = result.predict(data=data[::-3])
    assert np.isnan(means[5]) and means.count() == 99
    assert_allclose(means.dropna(), result.fitted.groupby(level=0).first()[means.dropna().index])
    assert result.predict(data=data[:4], what="draws", n_draws=3, rng=0).shape == (4, 3)
    assert gof_test(result, lags=0, **OPTIONS).n_failed == 0
    assert diagnose(result, lags=0, **OPTIONS).n_failed == 0


def test_the_order_of_the_rows_and_the_units_do_not_matter():
    other = fit("y ~ s(x) + w", data=D[::-1].assign(x=1e9 - 1e6 * D.x), model="poisson")
    assert other.loglik == pytest.approx(CURVED.loglik, abs=1e-6)
    assert_allclose(other.fitted[D.index], CURVED.fitted, rtol=1e-4)


def test_beyond_its_data_it_is_a_line():
    with pytest.warns(DiscgofWarning, match="extended beyond that for rows 0, 1.* as a line"):
        means = CURVED.predict(data={"x": [2, 3, 4], "w": [0, 0, 0]})
    assert np.diff(np.log(means), 2)[0] == pytest.approx(0, abs=1e-9)


def test_beside_a_random_intercept_and_lags():
    by_keyword = fit("y ~ s(x)", data=D, model=Count(effects="random"), groups="g")
    written = fit("y ~ s(x) + (1 | g)", data=D, model="poisson")
    assert by_keyword.loglik == pytest.approx(written.loglik) and len(written.effects) == 30
    assert_allclose(by_keyword.predict(data=D[:9]), written.predict(data=D[:9]))
    lagged = fit("rank ~ s(x)", data=D[:-1], model=Ordered("logit", 1))
    assert lagged.predict(data=D[-1:], what="probabilities").sum(axis=1).item() == pytest.approx(1)
    for result in written, lagged:
        assert gof_test(result, holdout=3, **OPTIONS).n_failed == 0


def test_comparisons_intervals_and_power():
    line = fit("y ~ w + x", data=D, model="poisson")
    table = compare(line, CURVED, **OPTIONS).table
    assert table["pvalue"].iloc[1] == 0.05 and table["n_params"].tolist() == [3, 4]
    dispersed = fit("y ~ w + s(x)", data=D, model="negbin")  # its alpha is near 0
    with pytest.warns(UserWarning, match=r"no interval for 'sigma\[s\(x\)\]'"):
        ends = dispersed.conf_int(0.8, method="bootstrap", **OPTIONS)
    assert ends["lower"]["w"] < dispersed.params["w"] < ends["upper"]["w"]
    assert ends["upper"]["alpha"] > 0 and ends.loc["sigma[s(x)]"].isna().all()
    for model in "poisson", "negbin":
        study = power_study(model, CURVED, lags=0, n_sim=40, rng=0, workers=1)
        assert study.table["rejection_rate"].max() < 0.3  # a line is always rejected


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("s(month, k=13)", "only 12 distinct values; write k=12"),
        ("s(f)", "f is a factor"),
        ("s(day)", "holds dates"),
        ("s(x, k=251)", "from 3 to 250"),
        ("s(x, k=n)", "k must be a whole number"),
        ("s(x, 5)", "one variable, or two"),
        ("s(x, bs='re')", r"write \(1 \| g\)"),
        ("s(x, fx=TRUE)", "fx is not offered"),
        ("s(x, period=3)", "needs bs='cc'"),
        ("s(x, by=g)", r"write by=C\(g\)"),
        ("s(x, k=40, by=C(g))", "over the limit"),
        ("s(one, two)", "the same place"),
        ("s(x, 2 * x)", "on one line"),
        ("s(x) + s(x, k=5)", "twice"),
        ("s(1 / (month > 0))", "infinite"),
        ("s(x):f", "by itself"),
        ("w + (s(x) | g)", "by itself"),
        ("s(lost)", "lost"),
    ],
)
def test_bad_terms(right, message):
    data = D.assign(day=pd.date_range("2000", periods=300), one=1, two=2)
    with pytest.raises(ValueError, match=message):
        fit(f"y ~ {right}", data=data, model="poisson")


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        (fit, {"model": "log-ingarch"}, "does not take"),
        (fit, {"model": "multinomial"}, "does not take"),
        (fit, {"model": Count(effects="fixed"), "groups": "g"}, "Use effects='random'"),
        (fit, {"robust": True}, "no robust errors"),
        (gof_test, {"params": [1, 0, 1]}, "cannot state the curve"),
        (gof_test, {"method": "asymptotic"}, "without smooths"),
    ],
)
def test_what_takes_no_smooth(function, keywords, message):
    with pytest.raises(ValueError, match=message):
        function("y ~ s(x)", data=D, **{"model": "poisson"} | keywords)


def test_a_short_cycle_needs_its_period_and_a_level_its_curve():
    with pytest.warns(DiscgofWarning, match="takes 0 and 11 as the same point.*period=12"):
        fit("y ~ s(month, bs='cc')", data=D, model="poisson")
    with pytest.raises(ValueError, match="the fit has seen only 'a', 'b', 'c'"):
        fit("y ~ s(x, by=f)", data=D, model="poisson").predict(data=D[:3].assign(f="d"))


def test_marginal_effects_follow_the_curves():
    result = fit("y ~ f + s(x, by=f) + s(w, bs='cc')", data=D, model="poisson")
    effects = result.marginal_effects()
    with warnings.catch_warnings(action="ignore"):  # the outermost rows move beyond the range
        for name in "x", "w":
            low, high = (
                result.predict(data=D.assign(**{name: D[name] + h})) for h in (-1e-5, 1e-5)
            )
            slope = np.mean(high - low) / 2e-5
            assert effects["estimate"][name] == pytest.approx(slope, rel=1e-3, abs=1e-4)
    first, second = (result.predict(data=D.assign(f=level)).mean() for level in "ab")
    assert effects["estimate"].filter(like="b").item() == pytest.approx(second - first)
    assert (effects["std_error"] > 0).all()
    result.plot("x", ax=(ax := Figure().subplots()))
    assert ax.has_data()


def test_a_curve_that_separates_y_is_named():
    data = D.assign(y=abs(D.x - 0.5) < 0.2)
    with pytest.raises(ValueError, match="a smooth may predict y perfectly"):
        fit("y ~ s(x)", data=data, model="logit")
    with pytest.warns(DiscgofWarning, match="Separation"):
        fit("y ~ cr(x, df=4)", data=data, model="logit")
