"""`forecast_test`, and holdouts."""

import json
import pickle

import models
import numpy as np
import pandas as pd
import pytest
import twins
import xarray
from cases import call_of, plain_problem
from numpy.testing import assert_allclose
from scipy import special, stats

from discgof import diagnose, fit, forecast_test, gof_test, pit_statistics, simulate
from discgof._options import random_key

N, ROWS = 400, np.arange(400)
RNG = np.random.default_rng(0)
x = RNG.normal(size=N)
CHANCE, MEAN = special.expit(1.5 * x), np.exp(1.5 + 0.5 * x)
YES, COUNTS = 1 * (RNG.random(N) < CHANCE), RNG.poisson(MEAN)
TABLE = special.softmax(np.c_[0 * x, x, -x], axis=1)
CLASS = RNG.multinomial(1, TABLE).argmax(axis=1)
DRAWS = RNG.poisson(MEAN[:, None], (N, 60))


def run(y, forecast=None, **keywords):
    return forecast_test(y, forecast, **{"n_boot": 99, "rng": 0} | keywords)


def statistics(result):
    return result.table["statistic"].iloc[-4:].tolist()


def of_intervals(lower, upper):
    table = pit_statistics(lower, upper)["statistic"]
    return [*table["S1"], *table["S2[1]"]]


def test_the_result():
    result = run(COUNTS, stats.poisson(MEAN), X=x)
    names = list(result.table.index.get_level_values("test"))
    assert names[:2] == ["overall", "bias"] and names[-4:] == ["S1", "S1", "S2[1]", "S2[1]"]
    assert {"dispersion", "zeros", "serial[1]", "covariate[x1]", "time", "fitted"} < set(names)
    assert result.fit is None and result.repairs == () and result.table.notna().all(axis=None)
    assert_allclose(
        statistics(result), of_intervals(*stats.poisson.cdf([COUNTS - 1, COUNTS], MEAN))
    )
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary() and json.dumps(again.to_dict(), allow_nan=False)
    assert result.table.equals(run(COUNTS, stats.poisson(MEAN), X=x, workers=3).table)


def test_the_forms_of_a_binary_forecast_agree():
    expected, words = run(YES, CHANCE).table, np.array(["no", "yes"])[YES]
    frame = pd.DataFrame({"no": 1 - CHANCE, "yes": CHANCE})
    for y, forecast in (
        (YES == 1, CHANCE[:, None]),
        (YES, np.c_[1 - CHANCE, CHANCE].astype(np.float32)),
        (words, frame),
        (words, frame.to_numpy()),
        (words, CHANCE),
        (YES + 1, frame.to_numpy()),
        (YES, stats.bernoulli(CHANCE)),
    ):
        assert_allclose(run(y, forecast).table, expected, atol=1e-5)


def test_the_columns_of_a_table_are_put_in_the_declared_order():
    names = ["low", "mid", "high"]
    y = pd.Categorical.from_codes(CLASS, names, ordered=True)
    expected = run(CLASS, TABLE).table
    assert_allclose(run(y, pd.DataFrame(TABLE, columns=names)[names[::-1]]).table, expected)
    assert run(CLASS.clip(max=1), TABLE).pvalue == 0.01


def test_draws_are_pooled_with_y_and_are_the_replicates():
    result, pooled = run(COUNTS, draws=DRAWS), np.c_[COUNTS, DRAWS]
    values = np.array(
        [
            of_intervals(
                np.mean(pooled < y[:, None], axis=1), np.mean(pooled <= y[:, None], axis=1)
            )
            for y in pooled.T
        ]
    )
    assert result.n_boot == 60
    assert_allclose(statistics(result), values[0])
    assert_allclose(result.table["pvalue"].iloc[-4:], np.mean(values >= values[0], axis=0))
    labelled = xarray.DataArray(DRAWS.T.reshape(3, 20, N), dims=["chain", "draw", "obs"])
    assert run(COUNTS, draws=labelled).table.equals(result.table)
    assert run(COUNTS, draws=labelled.to_dataset(name="y")).table.equals(result.table)


def test_scipy_is_asked_the_same_whatever_the_number_of_replicates():
    calls = []

    class Counted(type(stats.poisson)):
        def _pmf(self, k, mu):
            calls.append(1)
            return super()._pmf(k, mu)

    law = Counted(name="counted")(MEAN)
    run(COUNTS, law, n_boot=5)
    first = len(calls)
    run(COUNTS, law, n_boot=500)
    assert len(calls) == 2 * first <= 10


@pytest.mark.parametrize(
    "law",
    [
        stats.poisson(1e9 * MEAN),
        stats.yulesimon(0.5 + CHANCE),
        stats.skellam(MEAN, 3),
        stats.binom(ROWS + 1, CHANCE),
        stats.poisson(3),
    ],
    ids=["huge", "heavy", "signed", "bounded", "constant"],
)
def test_the_replicates_follow_the_distribution(law):
    """Against the null distribution of S1 from SciPy's own draws."""
    rng = np.random.default_rng(1)
    draws = law.rvs((400, N), random_state=rng).clip(max=1e13)
    intervals = zip(law.cdf(draws - 1), law.cdf(draws), strict=True)
    direct = [twins.grid_norms(*ends, (), 128)[0] for ends in intervals]
    critical = run(draws[0], law, n_boot=399).table["critical_5"]["S1", "CvM"]
    assert np.mean(np.array(direct) > critical) < 0.05 + 4 * np.sqrt(
        0.05 * 0.95 * (1 / 400 + 1 / 400)
    )
    assert critical < 2 * np.quantile(direct, 0.95)


def slow_series():
    return simulate("ingarch", [1, 0.6, 0.1], nobs=N, rng=0)


@pytest.mark.parametrize(
    ("y", "forecast", "keywords", "cause"),
    [
        (COUNTS, stats.poisson(1.2 * MEAN), {}, "too high"),
        (YES, special.expit(1.5 * x - 1), {}, "too low"),
        (YES, special.expit(3.5 * x), {}, "too confident"),
        (YES, special.expit(0.6 * x), {}, "too timid"),
        (COUNTS, stats.nbinom(3, 3 / (3 + MEAN)), {}, "too wide"),
        (slow_series(), stats.nbinom(3, 0.47), {}, "slow to react at lag 1"),
        (
            COUNTS,
            stats.poisson(MEAN * (1 + 0.25 * (ROWS % 3 - 1))),
            {"X": {"segment": np.resize(list("abc"), N)}},
            "worse for some values of segment",
        ),
        (
            COUNTS,
            stats.poisson(MEAN * (1 + 0.3 * (-1) ** (ROWS // 5))),
            {"groups": ROWS // 5, "lags": 0},
            "worse for some series",
        ),
    ],
)
def test_findings_speak_a_forecaster_s_language(y, forecast, keywords, cause):
    result = run(y, forecast, **keywords)
    assert cause in [found["cause"] for found in result.to_dict()["causes"][:3]]
    assert cause.capitalize() in str(result)


@pytest.mark.parametrize(
    ("y", "forecast"),
    [
        (np.where(ROWS == 7, 1, YES), np.where(ROWS == 7, 0, CHANCE)),
        (np.where(ROWS == 7, 1, CLASS), np.where((ROWS == 7)[:, None], [0.5, 0, 0.5], TABLE)),
        (np.where(ROWS == 7, -1, COUNTS), stats.poisson(MEAN)),
    ],
)
def test_an_impossible_outcome_is_a_finding(y, forecast):
    result = run(y, forecast)
    assert result.pvalue <= 0.05 and np.isfinite(result.table["statistic"]).all()
    first = result.to_dict()["causes"][0]
    assert first["cause"] == "an impossible outcome" and "row 7" in first["description"]


def test_many_series_in_any_order_and_missing_rows():
    order, y = RNG.permutation(N), np.where(ROWS == 9, np.nan, COUNTS)
    mean = np.where(ROWS == 0, np.nan, MEAN)
    result = run(y, stats.poisson(mean), groups=ROWS // 8, time=ROWS % 8)
    shuffled = run(y[order], stats.poisson(mean[order]), groups=-(order // 8), time=order % 8)
    assert result.table.equals(shuffled.table)
    assert "2 rows dropped" in result.notes[0] and "50 units, 8 periods, 1 gap" in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"y": CLASS, "forecast": TABLE * (1 + 0.01 * (ROWS == 5))[:, None]},
            "sum to 1.01 in row 5",
        ),
        ({"y": COUNTS, "forecast": stats.norm(MEAN)}, "continuous distribution norm"),
        ({"y": COUNTS, "forecast": stats.poisson}, "frozen"),
        ({"y": COUNTS, "forecast": stats.poisson(MEAN[1:])}, "differ in length"),
        (
            {"y": COUNTS, "forecast": stats.poisson(np.where(ROWS == 4, -1, MEAN))},
            "does not allow in row 4",
        ),
        ({"y": COUNTS, "forecast": MEAN}, "point forecasts"),
        ({"y": COUNTS, "forecast": CHANCE}, "y holds .* not a point forecast"),
        ({"y": YES, "forecast": x}, "logits"),
        ({"y": YES, "forecast": CHANCE > 0.5}, "predict_proba"),
        ({"y": CLASS, "forecast": pd.DataFrame(TABLE, columns=[0, 1, 5])}, "y holds '2' in rows"),
        (
            {"y": pd.Series(YES), "forecast": pd.Series(CHANCE, ROWS[::-1])},
            "different pandas indexes",
        ),
        (
            {"y": pd.Series(COUNTS), "forecast": stats.poisson(pd.Series(MEAN, ROWS[::-1]))},
            "different pandas indexes",
        ),
        ({"y": COUNTS, "draws": DRAWS.T}, "pass draws.T"),
        (
            {"y": COUNTS, "draws": DRAWS + 0.5 * (ROWS == 3)[:, None]},
            "whole numbers, but does not in row 3",
        ),
        ({"y": COUNTS, "draws": xarray.DataArray(DRAWS)}, "needs chain, draw"),
        ({"y": MEAN, "draws": DRAWS}, "fractional"),
        ({"y": YES}, "either forecast"),
        ({"y": YES, "forecast": CHANCE, "draws": DRAWS}, "not both"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**arguments)


@pytest.mark.parametrize(
    "name", ["negbin", "dynamic-probit", "log-ingarch-level-poisson", "glarma-score-poisson"]
)
def test_a_holdout_fits_the_early_rows_and_tests_the_late_in_every_replicate(name):
    call = call_of(name, 300)
    model, X = call["model"], call["X"]

    def statistic(y):
        params = fit(y[:180], X[:180], model).params.to_numpy()
        return twins.grid_norms(*models.intervals(model, params, y, X)[:, -120:], (1,), 128)[2]

    result = gof_test(**call, holdout=120, n_boot=3, rng=1)
    assert result.statistic == pytest.approx(statistic(call["y"]), rel=1e-5)
    problem, core = plain_problem(model, call["y"], X)
    theta = problem.known_theta(fit(**call).params.to_numpy())  # drawn from the fit to all rows
    for b, value in enumerate(result.null_distribution, 1):
        y = core.simulate(theta, random_key(1), b).astype(int) + (problem.categories > 0)
        assert value == pytest.approx(statistic(y), rel=1e-4)


def test_a_holdout_sees_a_process_that_did_not_go_on():
    y = RNG.poisson(MEAN * np.where(ROWS >= 300, 1.4, 1))
    result = diagnose(y, x, "poisson", holdout=100, n_boot=99, rng=0)
    assert result.table["adjusted"]["bias"].item() == 0.01 and result.fit.nobs == 300
    assert result.repairs[0].kind == "break" and ">= 300" in result.repairs[0].code
    assert result.to_dict()["holdout"] == 100
