"""`gof_test`: its table, its p-values, its seeds and its arguments."""

import dataclasses

import models
import numpy as np
import pandas as pd
import pytest
import twins
from cases import sample_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from discgof import (
    Count,
    DiscgofWarning,
    Glarma,
    Ingarch,
    Ordered,
    datasets,
    fit,
    gof_test,
    pit_statistics,
    simulate,
)

MODEL, PARAMS, Y, X = sample_of("probit", 150)


def run(**keywords):
    return gof_test(**{"y": Y, "X": X, "model": MODEL, "n_boot": 99, "rng": 0, **keywords})


def test_the_table_follows_the_order_asked_for():
    table = run(lags=[3, 1], tests=("Z", "R2:50", "S1", "R1", "S2")).table
    tests = ["Z", "R2:50[1,3]", "R2:50[1]", "R2:50[3]", "S1", "R1", "S2[1,3]", "S2[1]", "S2[3]"]
    assert list(table.index) == [(test, norm) for test in tests for norm in ("CvM", "KS")]
    assert list(table.columns) == ["statistic", "pvalue", "critical_5"]
    assert table.index.names == ["test", "norm"]
    values = table["statistic"]
    assert values["S2[1,3]", "CvM"] == values["S2[1]", "CvM"] + values["S2[3]", "CvM"]
    assert values["S2[1,3]", "KS"] == max(values["S2[1]", "KS"], values["S2[3]", "KS"])
    assert list(run(lags=0).table.index) == [("S1", "CvM"), ("S1", "KS")]


def test_a_test_does_not_depend_on_its_company():
    together = run(lags=2, tests=("R2:5", "Z", "S2", "R1:5", "R1", "S1")).table
    for test in ("S1", "S2", "R1", "R1:5", "R2:5", "Z"):
        alone = run(lags=2, tests=test).table
        pd.testing.assert_frame_equal(alone, together.loc[list(alone.index)], check_exact=True)


def test_the_pvalue_and_the_critical_value_come_from_the_null_distribution():
    result = run(n_boot=199)
    null = result.null_distribution
    assert result.pvalue == (1 + np.sum(null >= result.statistic)) / 200
    assert result.table.iloc[0].tolist() == [result.statistic, result.pvalue, np.sort(null)[-10]]
    assert np.isinf(run(n_boot=18).table["critical_5"]).all()


def test_ties_count_as_extreme():
    """Without covariates a binary S2 takes few values, which refits reproduce only nearly."""
    y = np.array([0, 1, 1, 0, 0, 0, 1, 0])
    result = gof_test(y, None, "logit", n_boot=1999, rng=0)
    gap = result.null_distribution - result.statistic
    assert np.sum(np.abs(gap) < 1e-8) > 10
    assert result.pvalue == (1 + np.sum(gap > -1e-8)) / 2000
    assert result.n_empty > 0
    assert result.n_failed == 0


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_a_replicate_depends_on_the_seed_and_its_number_alone(method):
    long = run(n_boot=300, workers=1, method=method).null_distribution
    for workers in (None, 2, 5, -1):
        assert_array_equal(run(n_boot=300, workers=workers, method=method).null_distribution, long)
    assert_array_equal(run(n_boot=40, method=method).null_distribution, long[:40])
    assert len(set(long) | set(run(n_boot=300, rng=1, method=method).null_distribution)) == 600


def test_every_kind_of_seed():
    expected = run(rng=5).null_distribution
    for rng in (np.random.default_rng(5), np.random.SeedSequence(5), np.random.PCG64(5)):
        assert_array_equal(run(rng=rng).null_distribution, expected)
    generator = np.random.default_rng(5)
    assert run(rng=generator).null_distribution[0] != run(rng=generator).null_distribution[0]


@pytest.mark.parametrize(
    "name", ["probit", "dynamic-dummies", "negbin", "log-ingarch-marginal-poisson"]
)
def test_known_parameters_are_not_estimated(name):
    model, params, y, covariates = sample_of(name, 150)
    names = fit(y, covariates, model).params.index
    result = gof_test(y, covariates, model, params=params, n_boot=99, rng=0)
    expected = twins.grid_norms(*models.intervals(model, params, y, covariates), (1,), 128)
    assert_allclose(result.table["statistic"], expected[[2, 3, 0, 1]], rtol=1e-9)
    assert_allclose(result.fit.params, params)
    assert result.fit.bse.isna().all()
    by_name = dict(reversed(list(zip(names, params, strict=True))))
    for again in (
        gof_test(y, covariates, model, params=by_name, n_boot=99, rng=0),
        gof_test(result.fit, n_boot=99, rng=0),
    ):
        assert_allclose(again.table, result.table, rtol=1e-12)
    estimated = gof_test(y, covariates, model, n_boot=99, rng=0)
    assert result.null_distribution.mean() > 2 * estimated.null_distribution.mean()


def test_known_cutpoints_keep_a_category_that_does_not_occur():
    y = np.where(Y == 2, 1, Y)
    named = dict(zip(["x1", "x2", "1|2", "2|3", "3|4"], PARAMS, strict=True))
    expected = models.intervals(MODEL, PARAMS, y, X)
    declared = pd.Categorical(y, [1, 2, 3, 4], ordered=True)
    for result in (run(y=y, params=named), run(y=declared, params=PARAMS)):
        assert_allclose([result.fit.lower, result.fit.upper], expected, atol=1e-12)
    with pytest.raises(ValueError, match="ordered Categorical that declares it"):
        run(y=y, params=PARAMS)


def test_the_parameters_of_a_fit_that_dropped_a_column():
    wide = np.c_[X, np.ones(len(X))]
    fitted = fit(Y, wide, MODEL)
    assert_allclose(run(X=wide, params=fitted.params).fit.lower, fitted.lower, atol=1e-12)
    assert_array_equal(
        simulate(MODEL, fitted.params, wide, rng=0), simulate(MODEL, fitted.params, X, rng=0)
    )


def test_failed_replicates_count_as_extreme_until_there_are_too_many():
    y = simulate("poisson", [1], nobs=100, rng=0)
    with pytest.warns(DiscgofWarning, match="exploded") as caught:
        result = gof_test(y, None, Glarma(), params=[1, 2.5], n_boot=199, rng=0)
    assert len(caught) == 1
    assert 0 < result.n_failed == np.isinf(result.null_distribution).sum()
    assert result.pvalue >= (1 + result.n_failed) / 200
    with pytest.raises(ValueError, match="over the limit of one in five"):
        gof_test(np.r_[y[:3], np.zeros(97)], None, Glarma(), params=[1, 3.0], n_boot=99, rng=0)


def test_the_bundled_rates():
    rates = datasets.load_rates()
    X = rates[["inflation", "d_unemployment"]]
    p = gof_test(rates["move"], X, "probit", rng=0).table["pvalue"]
    assert p["S2[1]", "CvM"] < 0.01
    assert p["S1", "CvM"] > 0.2
    assert (len(rates), len(datasets.load_van_deaths())) == (202, 192)
    assert rates.notna().all(axis=None)


def test_results_and_models_are_frozen():
    result = run()
    for value, name in ((result, "pvalue"), (result.fit, "loglik"), (MODEL, "link")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(value, name, 0)
    assert Ordered(past_obs=[2, 1]) == Ordered(past_obs=2) != Ordered(past_obs=[2])
    assert len({Ingarch([1], (1,)), Ingarch()}) == 1
    result.table.index.names = ["a", "b"]
    assert run().table.index.names == ["test", "norm"]


def test_information_criteria():
    result = fit(Y, X, MODEL)
    assert result.aic == pytest.approx(10 - 2 * result.loglik)
    assert result.bic == pytest.approx(5 * np.log(150) - 2 * result.loglik)


def test_pit_statistics_of_points_are_the_classical_ones():
    u = np.random.default_rng(0).random(40)
    values = pit_statistics(u, u, 0, grid="exact")["statistic"]
    assert values["S1", "CvM"] == pytest.approx(stats.cramervonmises(u, "uniform").statistic)
    assert values["S1", "KS"] == pytest.approx(np.sqrt(40) * stats.kstest(u, "uniform").statistic)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([0, 0.5], [0.4, 0.3], "lower exceeds upper in row 1"),
        ([0, np.nan], [0.4, 1], r"lower must lie in \[0, 1\], but is nan in row 1"),
        ([0, 0], [1.1, 1], "upper must lie in"),
        ([0, 0], [1], "differ in length"),
        ([0], [1], "only 1 are usable"),
    ],
)
def test_bad_intervals(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        pit_statistics(lower, upper)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": None}, "never guessed"),
        ({"model": "probbit"}, "Did you mean 'probit'"),
        ({"model": Ordered}, "not a class"),
        ({"model": None, "X": "probit"}, "model='probit'"),
        ({"lags": -1}, "lags must be at least 0"),
        ({"lags": 1.5}, "lags must be a whole number"),
        ({"lags": [0, 1]}, "at least 1"),
        ({"lags": [1, 1]}, "repeats"),
        ({"lags": 150}, "only 150 are usable"),
        ({"lags": 0, "tests": "S2"}, "nothing to test"),
        ({"tests": ("S3",)}, "'S3'"),
        ({"tests": "R2:0"}, "'R2:0'"),
        ({"tests": ()}, "tests is empty"),
        ({"method": "exact"}, "method must be one of"),
        ({"method": "asymptotic", "tests": "Z"}, "covers S1 and S2"),
        ({"method": "asymptotic", "grid": "exact"}, "on a grid"),
        ({"n_boot": 0}, "n_boot must be at least 1"),
        ({"n_boot": True}, "whole number"),
        ({"grid": 1}, "at least 2"),
        ({"grid": "fine"}, "'exact'"),
        ({"rng": "seed"}, "rng must be"),
        ({"workers": 0}, "workers must be"),
        ({"progress": "yes"}, "True or False"),
        ({"data": pd.DataFrame(X)}, "goes with a formula"),
        ({"params": PARAMS[1:]}, "params has 4 values, but the model has 5"),
        ({"params": {"x1": 1, "z": 2}}, "lacks 'x2'.*unknown 'z'"),
        ({"params": [0, 0, 1, 0, 2]}, "must increase"),
        ({"params": [0, np.nan, 0, 1, 2]}, "'x2' is not"),
        ({"model": "negbin", "params": [0, 0, 0, -1]}, "alpha"),
        ({"model": "ingarch", "params": [1, 0, 0, 0.6, 0.4]}, r"inside \(-1, 1\)"),
        ({"model": "ingarch", "params": [0, 0, 0, 0.1, 0.1]}, "const > 0"),
        ({"y": fit(Y, X, MODEL)}, "leave out X, model"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**keywords)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Ordered("cauchit"), "link must be one of"),
        (lambda: Ordered(past_obs=-1), "past_obs"),
        (lambda: Count("negbinom"), "Did you mean 'negbin'"),
        (lambda: Count(intercept="no"), "True or False"),
        (lambda: Ingarch(0, 0), r"Count\(\)"),
        (lambda: Glarma(residuals="deviance"), "residuals"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
