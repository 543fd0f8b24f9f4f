"""Units, periods and gaps; weights, trials and second equations; and sparse covariates."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
import twins
from cases import call_of, covariates
from numpy.testing import assert_allclose
from scipy import sparse, stats

from discgof import (
    Binomial,
    Count,
    CustomModel,
    DiscgofWarning,
    Glarma,
    Ingarch,
    Multinomial,
    Ordered,
    diagnose,
    fit,
    gof_test,
    pit_statistics,
    power_study,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
N, ROWS = 120, np.arange(120)
X = covariates(N)
Y = simulate("poisson", [0.5, 0.4, -0.3], X, rng=0)
UNITS, PERIODS = ROWS // 6, ROWS % 6


def run(y=Y, X=X, model="poisson", **keywords):
    return gof_test(y, X, model, n_boot=19, rng=0, **keywords)


def assert_same(result, expected):
    assert_allclose(result.table, expected.table, rtol=1e-6)


def test_pairs_stay_within_units_and_respect_gaps():
    time = PERIODS + (PERIODS > 3)
    result = run(groups=UNITS, time=time, lags=[2])
    now = np.flatnonzero(np.isin(time, [2, 3, 5]))
    before = now - np.where(time[now] == 5, 1, 2)
    ends = (np.r_[end[before], end[now]] for end in (result.fit.lower, result.fit.upper))
    expected = twins.grid_norms(*ends, [len(now)], 128)[2:]
    assert_allclose(result.table["statistic"][:2], expected)
    table = pit_statistics(result.fit.lower, result.fit.upper, [2], groups=UNITS, time=time)
    assert_allclose(table["statistic"], result.table["statistic"])
    assert "panel: 20 units, 6 periods, 20 gaps, 60 pairs at lag 2" in str(result)


@pytest.mark.parametrize("model", ["poisson", "dynamic-probit", "log-ingarch", "ingarch", "glarma"])
def test_one_unit_without_gaps_is_the_plain_series(model):
    plain, panel = run(model=model), run(model=model, groups=["a"] * N, time=ROWS + 1990)
    assert plain.table.equals(panel.table) and plain.fit.params.equals(panel.fit.params)


@pytest.mark.parametrize(
    ("dates", "step"),
    [
        (pd.date_range("2020", periods=N + 3), "day"),
        (pd.date_range("2020-03-01", periods=N + 3, tz="America/New_York"), "day"),
        (pd.bdate_range("2020", periods=N + 3), "business day"),
        (pd.date_range("2020", periods=N + 3, freq="7D"), "week"),
        (pd.date_range("2020", periods=N + 3, freq="14D"), "2 weeks"),
        (pd.date_range("2020", periods=N + 3, freq="MS"), "month"),
        (pd.date_range("2020", periods=N + 3, freq=pd.offsets.MonthEnd()), "month"),
        (pd.date_range("2020", periods=N + 3, freq=pd.offsets.BMonthEnd()), "month"),
        (pd.date_range("2020", periods=N + 3, freq=pd.offsets.QuarterEnd()), "quarter"),
        (pd.date_range("1900", periods=N + 3, freq="YS"), "year"),
        (pd.date_range("2020-10-23", periods=N + 3, freq="60min", tz="Europe/Rome"), "hour"),
        (pd.period_range("2020", periods=N + 3, freq="Q"), "quarter"),
        (pd.date_range("2020", periods=N + 3).date, "day"),
        (pd.date_range("2020", periods=N + 3, freq="MS").strftime("%Y-%m-%d"), "month"),
    ],
)
def test_dates_are_read_at_their_own_step(dates, step):
    kept = np.delete(np.arange(N + 3), [7, 50, 51])
    result = run(time=dates[kept])
    assert_same(result, run(time=kept))
    assert f"(step: {step}), 2 gaps" in str(result)


def test_a_two_level_index_is_offered_as_groups_and_time():
    y = pd.Series(Y, pd.MultiIndex.from_arrays([UNITS, PERIODS], names=["id", "date"]))
    with pytest.warns(DiscgofWarning, match="groups=.* and time="):
        run(y)
    expected = run(groups=UNITS, time=PERIODS)
    assert_same(run(y, groups="id", time="date"), expected)
    assert_same(run(y, groups=y.index.get_level_values(0)), expected)
    data = pd.DataFrame({"y": y, "a": X[:, 0], "b": X[:, 1]})
    assert_same(run("y ~ a + b", None, data=data, groups="id", time="date"), expected)
    assert run(y, groups="id").fit.residuals.index.equals(y.index)


def test_a_custom_model_gets_each_unit_s_rows_in_time_order():
    seen = []
    model = CustomModel(
        lambda y, X: seen.append(X[:, 0]) or [y.mean()],
        lambda p, k, y, X: stats.poisson.cdf(k, p[0]),
        lambda p, X, n, rng: rng.poisson(p[0], n),
    )
    order = np.lexsort((UNITS, -PERIODS))
    ours = run(Y[order], ROWS[order], model, groups=UNITS[order], time=PERIODS[order])
    assert np.array_equal(seen[0], ROWS)
    assert_allclose(
        ours.table["statistic"], run(X=None, groups=UNITS).table["statistic"], rtol=1e-6
    )
    assert_allclose(ours.fit.fitted, Y.mean())


def test_what_is_constant_within_units_goes_under_fixed_effects():
    result = fit(Y, np.c_[X, UNITS], Count(effects="fixed"), groups=UNITS)
    assert "'x3'. Each is constant within units" in result.notes[0]
    dummies = fit(Y, pd.DataFrame(X).assign(u=pd.Categorical(UNITS)), "poisson")
    assert_allclose(result.params, dummies.params[1:3], atol=1e-7)
    y = simulate(Count(effects="fixed"), result.params, X, groups=UNITS, start=Y, rng=1)
    assert np.array_equal(np.bincount(UNITS, y), np.bincount(UNITS, Y)) and np.any(y != Y)


@pytest.mark.parametrize(
    "name",
    [
        "poisson",
        "inflated-negbin",
        "hurdle-poisson",
        "truncated-poisson",
        "betabinomial",
        "probit",
        "multinomial",
        "panel-random-poisson",
        "panel-fixed-poisson",
    ],
)
def test_the_fitted_mean_is_that_of_the_distribution(name):
    call = call_of(name, 2000)
    result = fit(**call)
    errors = call["y"] - result.fitted
    for weight in (1, result.fitted):
        assert abs(np.sum(errors * weight)) < 4 * np.sqrt(np.sum((errors * weight) ** 2))
    assert np.corrcoef(call["y"], result.fitted)[0, 1] > 0
    assert_allclose(
        result.residuals,
        stats.truncnorm(*stats.norm.ppf([result.lower, result.upper])).mean(),
        atol=1e-6,
    )


def test_weights_are_the_rows_repeated():
    weights = ROWS % 4
    result = run(weights=weights, lags=0)
    assert_same(result, run(np.repeat(Y, weights), np.repeat(X, weights, 0), lags=0))
    assert result.fit.nobs == weights.sum() == len(simulate("poisson", [1], weights=weights))
    with pytest.raises(ValueError, match="pass lags=0"):
        gof_test(result.fit)


def test_a_study_gives_each_model_what_it_takes():
    truth = "zip", [1, 0.2, -0.2, -1, 1]
    assert power_study("poisson", truth, X, Z=X[:, 0], n_sim=60, rng=0).table.iloc[2, 0] > 0.9
    assert (
        power_study("zip", ("poisson", [1, 0.2, -0.2]), X, Z=X[:, 0], n_sim=60, rng=0).table.iloc[
            2, 0
        ]
        < 0.3
    )
    assert (
        power_study("poisson", ("binomial", [1]), trials=np.full(N, 8), n_sim=60, rng=0).table.iloc[
            2, 0
        ]
        > 0.9
    )


def test_estimates_on_a_boundary_are_noted():
    even = np.resize([1, 2, 3, 2], N)
    assert "structural zero is 0" in fit(even, None, "zip").notes[0]
    assert "With rho = 0" in fit(even, None, "betabinomial", trials=6).notes[0]
    result = fit(even, None, Count(effects="random"), groups=ROWS // 4)
    assert result.params["sigma"] == 0 and "units do not differ" in result.notes[0]
    z = np.linspace(-1, 1, N)
    y = np.where((z < 0) & (ROWS % 2 == 0), 2, np.where(ROWS % 3, 1, 3))
    result = fit(y, None, Ordered("logit", varying="cutpoints"), Z=z)
    assert "two cutpoints touch" in result.notes[0]
    slopes, cuts = result.params.to_numpy().reshape(2, 2)
    assert np.diff(cuts - np.outer(z, slopes)).min() == pytest.approx(0, abs=1e-8)


def holed(values, row, value):
    return np.where(row == ROWS, value, values)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"model": "binomial", "trials": holed(20, Y.argmax(), 1)},
            f"above trials in row {Y.argmax()};",
        ),
        ({"model": "binomial"}, "pass trials="),
        ({"model": "binomial", "y": Y / 20, "trials": 20}, "for proportions"),
        ({"model": "binomial", "trials": 20.5}, "trials must hold counts"),
        ({"model": "betabinomial", "y": Y > 1}, "needs trials="),
        ({"model": "binomial", "trials": 20, "exposure": Y + 1}, "take trials"),
        ({"trials": 20}, "takes no trials"),
        ({"model": Count(zeros="truncated")}, "y is 0 in rows .* zeros='hurdle'"),
        ({"weights": holed(1, 4, 0.5), "lags": 0}, "fractional in row 4.*frequencies"),
        ({"weights": holed(1, 4, -1), "lags": 0}, "negative in row 4"),
        ({"weights": Y}, "pass lags=0"),
        ({"weights": Y, "lags": 0, "groups": UNITS}, "no order and no units"),
        ({"weights": Y, "lags": 0, "model": "glarma"}, "no order and no units"),
        ({"Z": X}, "takes no Z"),
        ({"model": Ordered(varying="scale")}, "needs Z="),
        ({"model": "zip", "Z": X[1:]}, "y and Z differ in length"),
        ({"model": "zip", "Z": holed(X[:, 0], 3, np.inf)}, "'z1' of Z is infinite in row 3"),
        ({"model": "multinomial", "offset": Y}, "no offset"),
        ({"model": "multinomial", "tests": "Z", "y": Y % 3}, "one index"),
        ({"model": Count(effects="random")}, "needs groups="),
        ({"model": Ordered("logit", effects="fixed"), "groups": UNITS}, "static binary logit"),
        ({"model": Count(effects="fixed"), "groups": ROWS, "lags": 0}, "nothing to fit"),
        ({"groups": ROWS}, "no two rows of one unit are 1 period apart"),
        ({"time": ROWS * (ROWS + 4)}, "the nearest being 5 apart"),
        ({"model": "dynamic-probit", "time": ROWS * (ROWS + 2), "lags": 2}, "no row has its lags"),
        (
            {"groups": UNITS, "time": holed(PERIODS, 8, 1)},
            "unit 1 has the period 1 more than once, in rows 7, 8",
        ),
        ({"time": PERIODS}, "pass groups="),
        ({"time": ROWS / 2}, "whole numbers, dates or periods"),
        ({"time": ["early", "late"] * 60}, "time holds text"),
        ({"time": pd.Timestamp("2020") + pd.to_timedelta(ROWS**2, "D")}, "no regular step"),
        ({"groups": X[:, 0]}, "fractions"),
        ({"groups": "id"}, "needs a formula"),
        ({"groups": pd.Series(UNITS, ROWS[::-1]), "y": pd.Series(Y)}, "different pandas indexes"),
        ({"holdout": N}, "some must be left to fit"),
        ({"holdout": 0}, "at least 1"),
        (
            {"X": {"x": pd.Series(X[:, 0], ROWS[::-1])}, "y": pd.Series(Y)},
            "different pandas indexes",
        ),
        (
            {"X": pa.table(pd.DataFrame({"x": X[:, 0]}, ROWS * 7 % N)), "y": pd.Series(Y)},
            "different pandas indexes",
        ),
        (
            {"X": pa.table(pd.DataFrame({"x": X[:, 0]})), "y": pd.Series(Y, ROWS[::-1])},
            "different pandas indexes",
        ),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**keywords)


@pytest.mark.parametrize(
    ("make", "nearest"),
    [
        (lambda: Count("negbin", effects="fixed"), "effects='random'"),
        (lambda: Ordered("probit", effects="fixed"), "effects='random'"),
        (lambda: Binomial(effects="fixed"), "Ordered.'logit', effects='fixed'"),
        (lambda: Ingarch(zeros="inflated"), "link='log', zeros='inflated'"),
        (lambda: Glarma(zeros="hurdle"), "zeros='inflated'"),
        (lambda: Glarma(family="betabinomial"), "family='binomial'"),
    ],
)
def test_a_pairing_that_is_not_offered_names_the_nearest(make, nearest):
    with pytest.raises(ValueError, match=f"nearest.*{nearest}"):
        make()


def test_the_multinomial_takes_text_and_states_its_order():
    y = np.array(["walk", "bus", "car"])[Y % 3]
    result = run(y, model=Multinomial(1))
    assert "in the order bus, car, walk" in str(result)
    assert list(result.fit.params.index[2:6]) == [
        "x2[car]",
        "y.L1[T.car][car]",
        "y.L1[T.walk][car]",
        "const[walk]",
    ]
    assert gof_test(
        y, X, Multinomial(1), params=result.fit.params, n_boot=1
    ).fit.loglik == pytest.approx(result.fit.loglik)


def test_the_values_under_a_mask_are_missing():
    records = np.ma.array(
        np.rec.fromarrays(X.T, names="a,b").view(np.ndarray), mask=[(t == 5, False) for t in ROWS]
    )
    assert_same(run(X=records), run(X=np.c_[holed(X[:, 0], 5, np.nan), X[:, 1]]))


@pytest.mark.parametrize(
    "pair",
    [
        ("caf\N{LATIN SMALL LETTER E WITH ACUTE}", "cafe\N{COMBINING ACUTE ACCENT}"),
        ("A", "\N{FULLWIDTH LATIN CAPITAL LETTER A}"),
    ],
)
def test_labels_that_differ_only_in_unicode_form(pair):
    labels = np.resize([*pair, "other"], N)
    for keywords in ({"X": labels}, {"groups": labels}):
        with pytest.warns(DiscgofWarning, match="Unicode form"):
            run(**keywords)


def test_a_statsmodels_formula_with_a_lag_of_y_and_a_dropped_row():
    theirs = smf.poisson(
        "y ~ x + y.shift(1)", pd.DataFrame({"y": Y, "x": holed(X[:, 0], 50, np.nan)})
    ).fit(disp=0)
    with pytest.warns(DiscgofWarning, match="is lag 1 of y"):
        assert "dropped 2 rows" in fit(theirs).notes[0]


def test_a_moving_average_or_an_interaction_of_lagged_y_in_an_array():
    past = pd.Series(Y).shift()
    for column in (past.rolling(4).mean(), past * X[:, 0]):
        with pytest.warns(DiscgofWarning, match="'x3' is computed from y or a lag of y"):
            fit(Y, np.c_[X, column], "poisson")


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-10-23", periods=N, freq="60min", tz="Europe/Rome"),
        pd.Index([datetime.date(2020, 1, 1) - datetime.timedelta(t) for t in range(N)]),
        pd.period_range("2000", periods=N, freq="M", name="month"),
        pd.MultiIndex.from_arrays(
            [UNITS, pd.date_range("2020", periods=6)[PERIODS]], names=["a", None]
        ),
    ],
)
@pytest.mark.usefixtures("recwarn")
def test_pickling_keeps_the_notes_and_the_labels(index):
    result = fit(pd.Series(Y, index), X, "poisson")
    again = pickle.loads(pickle.dumps(result))
    assert gof_test(again, n_boot=1).notes == gof_test(result, n_boot=1).notes
    assert again.residuals.index.equals(index) and again.residuals.index.names == index.names


def test_the_start_of_a_log_ingarch():
    y = simulate(Ingarch(link="log"), [0.6, 0.5, 0.2], nobs=240, rng=0)
    years = 1990 + np.arange(240) / 12
    assert_allclose(
        diagnose(y, years, "log-ingarch", n_boot=19, rng=0).table["statistic"][1:5],
        diagnose(y, years - 2000, "log-ingarch", n_boot=19, rng=0).table["statistic"][1:5],
        atol=1e-5,
    )
    marginal = Ingarch(link="log", init="marginal")
    assert fit(y, None, marginal).params.equals(fit(y, None, "log-ingarch").params)
    with pytest.warns(DiscgofWarning, match="init='marginal' starts"):
        fit(y, years, marginal)


def test_few_rows_for_each_dummy_are_warned_of():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=100), "g": pd.Categorical(np.arange(100) // 4)})
    for model, y in (
        ("logit", ROWS[:100] % 3 == 0),
        ("probit", rng.permutation(100) % 4),
        ("poisson", 1 + Y[:100]),
    ):
        with pytest.warns(DiscgofWarning) as caught:
            run(y, X, model)
        assert any(
            "Too few rows" in str(w.message) and "effects='fixed'" in str(w.message) for w in caught
        )
    run(rng.random(200) < 0.5, rng.normal(size=(200, 9)), "logit")


@pytest.mark.parametrize(
    "model",
    [
        "poisson",
        "zinb",
        "dynamic-probit",
        Ordered("logit", varying="cutpoints"),
        "multinomial",
        "glarma",
        Count(intercept=False),
    ],
)
@pytest.mark.usefixtures("recwarn")
def test_sparse_dummies_give_what_dense_ones_do(model, monkeypatch):
    rng, n = np.random.default_rng(0), 1500
    first, second, x = rng.integers(20, size=n), rng.integers(30, size=n), rng.normal(size=n)
    dummies = np.c_[np.eye(20)[first], x, first % 2, 3 * np.eye(30)[second]]
    y = rng.poisson(np.exp(1 + 0.3 * x + 0.02 * first)) * (rng.random(n) > 0.2)
    call = {
        "y": y
        if "Count" in repr(model) or model in ("poisson", "zinb", "glarma")
        else y.clip(max=2),
        "model": model,
    }
    call |= {"Z": x**2} if "cutpoints" in repr(model) else {}
    frame = pd.DataFrame({"a": pd.Categorical(first), "x": x, "b": pd.Categorical(second)})
    forms = [dummies, sparse.csr_matrix(dummies), sparse.coo_array(dummies), frame.assign(one=1)]
    results = [run(X=form, **call) for form in [*forms, pd.get_dummies(frame)]]
    results.append(gof_test(pickle.loads(pickle.dumps(results[0].fit)), n_boot=19, rng=0))
    assert sparse.issparse(results[0].fit._sample.X)
    monkeypatch.setattr("discgof._containers.matrices.MANY_THIN", 10**9)
    expected = run(X=dummies, **call)
    assert not sparse.issparse(expected.fit._sample.X)
    for result in results:
        assert_allclose(result.table, expected.table, rtol=1e-5)
    assert list(results[0].fit.params.index) == list(expected.fit.params.index)
    assert_allclose(
        [results[0].fit.params, results[0].fit.bse],
        [expected.fit.params, expected.fit.bse],
        atol=1e-5,
    )
