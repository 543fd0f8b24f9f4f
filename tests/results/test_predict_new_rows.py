"""Reading the new rows of a prediction: formulas' variables, dates, lags and units."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from discgof import Count, DiscgofWarning, Ingarch, datasets, diagnose, fit

pytestmark = pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
QUICK = {"n_boot": 59, "rng": 0, "workers": 1}
VANS = datasets.load_van_deaths()
INDEXES = {"periods": VANS.index, "stamps": VANS.index.to_timestamp()}


@pytest.fixture
def curved():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.lognormal(0, 1, 400), "g": rng.choice(list("abc"), 400)})
    return data.assign(y=rng.poisson(np.exp(1 + 0.6 * np.log(data.x) + 0.3 * (data.g == "b"))))


def test_a_statsmodels_formula_takes_its_variables_as_x(curved):
    smf = pytest.importorskip("statsmodels.formula.api")
    theirs = smf.poisson("y ~ x + g", curved).fit(disp=0)
    assert_allclose(fit(theirs).predict(curved[:5]), theirs.predict(curved[:5]), 1e-6)
    with pytest.raises(ValueError, match="data lacks the column 'x'; it has 'g'"):
        fit(theirs).predict(curved[["g"]])


def test_the_repair_of_a_statsmodels_formula_predicts(curved):
    smf = pytest.importorskip("statsmodels.formula.api")
    repair = diagnose(smf.poisson("y ~ x + g", curved).fit(disp=0), lags=0, **QUICK).repairs[0]
    assert list(repair.fit.params.index) == ["const", "g[T.b]", "g[T.c]", "log(x)"]
    new = curved[:5].assign(x=[0.5, 1, np.nan, 3, 4])
    expected = smf.poisson("y ~ np.log(x) + g", curved).fit(disp=0).predict(new)
    assert_allclose(repair.fit.predict(data=new), expected, 1e-6)
    assert_allclose(repair.fit.predict(new), expected, 1e-6)


@pytest.mark.parametrize(
    "index",
    [
        *INDEXES.values(),
        *(pd.date_range("1801-05-09", periods=192, freq=step) for step in ("YS", "QS", "W", "D")),
    ],
)
@pytest.mark.parametrize("kind", ["trend", "break"])
def test_the_code_for_time_means_the_same_in_new_rows(kind, index):
    data = VANS.set_axis(index)
    data.iloc[[0, 50], data.columns.get_loc("petrol_price")] = np.nan
    repairs = diagnose("deaths ~ petrol_price", data=data[:168], model="poisson", **QUICK).repairs
    repair = next(repair for repair in repairs if repair.kind == kind)
    whole, late = {"data": data.copy()}, {"data": data[168:].copy()}
    for scope in whole, late:
        exec(repair.code, {"np": np, "pd": pd}, scope)
    predicted = repair.fit.predict(data=whole["data"])
    assert_allclose(predicted[:168].dropna(), repair.fit.predict())
    assert_allclose(repair.fit.predict(data=late["data"]), predicted[168:])


@pytest.mark.parametrize("index", INDEXES)
def test_a_dynamic_forecast_follows_the_dates_of_the_index(index):
    data, model = VANS.set_axis(INDEXES[index]), Ingarch(1, 0, "log")
    by_index = fit("deaths ~ petrol_price", data=data[:120], model=model)
    timed = data.assign(month=INDEXES["stamps"]).reset_index(drop=True)
    by_time = fit("deaths ~ petrol_price", data=timed[:120], model=model, time="month")
    for rows in slice(120, 123), slice(130, 132):
        expected = by_time.predict(data=timed[rows], rng=0)
        assert_allclose(by_index.predict(data=data[rows], rng=0), expected)
    with pytest.raises(ValueError, match="not after the fit's"):
        by_index.predict(data=data[:2])


def panel(rng, level):
    data = pd.DataFrame({"id": np.repeat(np.arange(40), 4), "t": np.tile(np.arange(4), 40)})
    x, effects = rng.normal(size=160), rng.normal(0, 0.5, 40)[data.id]
    return data.assign(x=x, y=rng.poisson(np.exp(level + 0.3 * x + effects)))


def test_draws_from_noisy_fixed_effects_warn():
    rng, model = np.random.default_rng(0), Count(effects="fixed")
    few, many = panel(rng, 1), panel(rng, 6)
    with pytest.warns(DiscgofWarning, match="of the spread of the fixed effects is noise"):
        fit("y ~ x", data=few, model=model, groups="id").predict(data=few, what="draws", n_draws=2)
    fit("y ~ x", data=many, model=model, groups="id").predict(data=many, what="draws", n_draws=2)


def test_a_formulas_lag_asks_for_the_rows_before():
    data = panel(np.random.default_rng(0), 1)
    found = fit("y ~ lag(x)", data=data[data.t < 3], model="poisson", groups="id", time="t")
    with pytest.raises(ValueError, match="add the rows before"):
        found.predict(data=data[data.t == 3])
    index = found.params @ np.array([np.ones(40), data.x[data.t == 2]])
    assert_allclose(found.predict(data=data[data.t >= 2]).dropna(), np.exp(index))


def test_a_date_is_one_level_however_it_is_written():
    data = panel(np.random.default_rng(0), 2)
    data["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(data.id, "D")
    found = fit("y ~ x + (1 | day)", data=data, model="poisson")
    for days in data.day.dt.date, data.day.dt.strftime("%Y-%m-%d"):
        assert_allclose(found.predict(data=data.assign(day=days)), found.predict(data=data))
