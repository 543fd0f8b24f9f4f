"""Smooths as repairs. `chain` runs each one's code, and checks that it gives the repair's fit."""

import numpy as np
import pandas as pd
import pytest
from analyses import chain

from discgof import Count, diagnose

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, OPTIONS = 730, {"n_boot": 59, "workers": 1}
x = np.random.default_rng(0).random(N)
DATA = pd.DataFrame({"x": x, "g": np.arange(N) // 10, "day": pd.date_range("2021", periods=N)})


def counts(index):
    return DATA.assign(y=np.random.default_rng(1).poisson(np.exp(2 + index)))


def first(index, formula, **keywords):
    call = {"formula": formula, "data": counts(index), "model": "poisson", "lags": 0} | keywords
    return chain(call, 1, **OPTIONS)[0][0], call["formula"]


def test_a_curve_gets_a_smooth_and_a_parabola_a_square():
    assert first(0.3 * np.sin(9 * x), "y ~ x")[1] == "y ~ s(x)"
    assert first(2 * (x - 0.5) ** 2, "y ~ x")[1] == "y ~ x + I(x ** 2)"


def test_too_stiff_a_smooth_gets_a_larger_k():
    repair, formula = first(0.3 * np.sin(25 * x), "y ~ s(x, k=6)")
    assert formula in ("y ~ s(x, k=12)", "y ~ s(x, k=48)")
    assert repair.description.startswith("Too stiff a smooth of x")


def test_under_a_random_intercept_the_gain_is_by_laplace():
    effects = np.random.default_rng(2).normal(0, 0.4, 73)[DATA["g"]]
    index, model = 0.3 * np.sin(9 * x) + effects, Count(effects="random")
    repair, formula = first(index, "y ~ x", groups="g", model=model)
    assert formula == "y ~ s(x)" and "Laplace" in str(repair.fit)


def test_a_winding_trend_is_not_a_lag():
    repair, formula = first(0.4 * np.sin(np.arange(N) ** 1.5 / 1000), "y ~ x", time="day", lags=1)
    assert repair.kind == "trend" and formula.startswith("y ~ x + s(trend")


def test_a_sharp_season_gets_a_cyclic_smooth():
    peak = np.exp(-(((DATA["day"].dt.day_of_year - 200) / 20) ** 2))
    repair, formula = first(0.8 * peak, "y ~ x", time="day", lags=1)
    assert repair.kind == "season" and "bs='cc', period=365.25)" in formula
    later = repair.fit.predict(data=DATA.assign(day=DATA["day"] + pd.Timedelta(days=730)))
    np.testing.assert_allclose(later, repair.fit.fitted)


@pytest.mark.parametrize("keywords", [{"robust": True}, {"model": "log-ingarch"}])
def test_what_takes_no_smooth_gets_a_spline(keywords):
    call = {"data": counts(0.3 * np.sin(9 * x)), "model": "poisson"} | keywords
    assert "cr(x" in diagnose("y ~ x", **call, rng=0, **OPTIONS).repairs[0].code


def test_other_repairs_keep_a_smooth():
    w = np.random.default_rng(2).normal(size=N)
    data = counts(0.3 * np.sin(9 * x) + (x - 0.5) * w).assign(w=w)
    assert first(0, "y ~ s(x) + w", data=data)[1] == "y ~ s(x) + w + x:w"
