"""`Learner` with scikit-learn's estimators."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, special, stats

pytest.importorskip("sklearn")
from sklearn.base import BaseEstimator, clone
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import ExtraTreeClassifier

from discgof import DiscgofWarning, Learner, diagnose, fit, gof_test, power_study, simulate
from discgof._api.simulate import read_truth
from discgof._options import random_key
from discgof._sample.model_frame import DataArguments

N, ROWS = 240, np.arange(240)
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, 2))
INDEX = 0.8 * X[:, 0] - 0.4 * X[:, 1]
EXPOSURE = RNG.uniform(0.5, 3, N)
YES = 1 * (RNG.random(N) < special.expit(INDEX))
CLASS = RNG.multinomial(1, special.softmax(np.c_[0 * INDEX, X], axis=1)).argmax(axis=1)
COUNTS = RNG.poisson(EXPOSURE * np.exp(0.5 + INDEX / 2))
WIDE = RNG.poisson(np.exp(1 + INDEX / 2) * RNG.gamma(2, 1 / 2, N))
QUICK = {"n_boot": 3, "rng": 0}


def logit(**settings):
    return LogisticRegression(**{"C": 1e12, "solver": "newton-cholesky", "tol": 1e-10} | settings)


def poisson():
    return PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10)


@pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"holdout": 60},
        {"groups": ROWS % 40, "time": 9 - ROWS // 40},
        {"lags": 0, "weights": 1 + ROWS % 3},
    ],
    ids=["plain", "holdout", "panel", "weights"],
)
@pytest.mark.parametrize(
    ("y", "model", "twin", "data"),
    [
        (np.array(["no", "yes"])[YES], logit(), "logit", {}),
        (10 * CLASS, logit(solver="newton-cg"), "multinomial", {}),
        (COUNTS, Learner(poisson(), "poisson"), "poisson", {"exposure": EXPOSURE}),
    ],
    ids=["logit", "multinomial", "poisson"],
)
def test_an_unpenalised_estimator_gives_the_built_in_model_s_statistics(
    y, model, twin, data, keywords
):
    ours, theirs = (gof_test(y, X, m, **data, **keywords, **QUICK) for m in (model, twin))
    assert_allclose(ours.table["statistic"], theirs.table["statistic"], rtol=1e-6)
    assert_allclose(ours.fit.fitted, theirs.fit.fitted, rtol=1e-6)
    assert_allclose(ours.fit.upper, theirs.fit.upper, atol=1e-7)
    assert ours.fit.loglik == pytest.approx(theirs.fit.loglik)


def test_a_count_s_replicates_are_refitted():
    ours = gof_test(COUNTS, X, Learner(poisson(), "poisson"), n_boot=5, rng=0)
    truth = read_truth(ours.fit, DataArguments(), None)
    drawn = [truth.draw(random_key(0), b) for b in range(1, 6)]
    expected = [gof_test(y, X, "poisson", n_boot=1).statistic for y in drawn]
    assert_allclose(ours.null_distribution, expected, rtol=1e-6)


def test_the_draws_of_categories_follow_the_predicted_probabilities():
    fitted = fit(CLASS, X, logit(solver="newton-cg"))
    truth = read_truth(fitted, DataArguments(), None)
    table = logit(solver="newton-cg").fit(X, CLASS).predict_proba(X)
    drawn = np.array([truth.draw(random_key(0), b) for b in range(100)])
    counts = np.sum(drawn[..., None] == np.arange(3), axis=0)
    pearson = np.sum((counts - 100 * table) ** 2 / (100 * table))
    assert 0.001 < stats.chi2.sf(pearson, 2 * N) < 0.999


@pytest.mark.parametrize("family", ["negbin", "negbin1", "genpoisson"])
def test_alpha_is_the_most_likely_given_the_means(family):
    mean = poisson().fit(X, WIDE).predict(X)

    def loglik(alpha):
        if family == "genpoisson":
            rate = (mean + alpha * WIDE) / (1 + alpha)
            logs = np.log(mean / (1 + alpha)) + (WIDE - 1) * np.log(rate) - rate
            return np.sum(logs - special.gammaln(WIDE + 1))
        size = 1 / alpha if family == "negbin" else mean / alpha
        return stats.nbinom.logpmf(WIDE, size, size / (size + mean)).sum()

    best = optimize.minimize_scalar(lambda a: -loglik(a), bounds=(0.01, 9), options={"xatol": 1e-9})
    result = gof_test(WIDE, X, Learner(poisson(), family), **QUICK)
    assert result.fit.params.to_dict() == {"alpha": pytest.approx(best.x, rel=1e-5)}
    assert result.fit.loglik == pytest.approx(-best.fun) and np.isnan(result.fit.aic)


def test_a_pipeline_gets_the_caller_s_own_frame():
    frame = pd.DataFrame(
        {
            "size": np.where(ROWS % 9 == 0, np.nan, X[:, 0]),
            "kind": np.array(list("abc"))[ROWS % 3],
            "review": [f"{'good' if v > 0 else 'bad'} item{t}" for t, v in enumerate(X[:, 1])],
            "sold": pd.date_range("2020", periods=N),
        },
        ROWS[::-1],
    )
    steps = make_column_transformer(
        (SimpleImputer(), ["size"]),
        (OneHotEncoder(), ["kind"]),
        (CountVectorizer(min_df=2), "review"),
    )
    pipeline, y = make_pipeline(steps, LogisticRegression()), pd.Series(YES, frame.index)
    result = diagnose(y, frame, pipeline, groups=ROWS % 8, lags=0, **QUICK)
    assert_allclose(result.fit.fitted, clone(pipeline).fit(frame, y).predict_proba(frame)[:, 1])
    assert result.fit.fitted.index.equals(frame.index)
    assert "no check looks along them: 'review', 'sold'" in result.notes[0]
    assert {"covariate[size]", "fitted"} < set(result.table.index.get_level_values(0))


class Recorder(BaseEstimator):
    """Predicts the mean rate, and spoils the X that it is given."""

    def __init__(self, expected=None):
        self.expected = expected

    def fit(self, X, y, sample_weight=None):
        assert type(X).__name__ == self.expected and X.shape == (N, 2)
        if isinstance(X, np.ndarray):
            assert X[0, 0] != 0
            X[:] = 0
        self.rate_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(X.shape[0], self.rate_)


@pytest.mark.parametrize(
    "table",
    [X, sparse.csr_array(X), pl.DataFrame(X), pa.table({"a": X[:, 0], "b": X[:, 1]})],
    ids=lambda table: type(table).__name__,
)
def test_x_keeps_its_container_and_is_never_changed(table):
    model = Learner(Recorder(type(table).__name__), "poisson")
    with pytest.warns(DiscgofWarning, match="the same for every row"):
        result = gof_test(COUNTS, table, model, exposure=EXPOSURE, **QUICK)
    assert_allclose(result.fit.fitted, EXPOSURE * COUNTS.sum() / EXPOSURE.sum())


def test_a_formula_and_the_other_forms_of_x():
    expected = fit(YES, X[:, :1], logit()).loglik
    data = pd.DataFrame({"y": YES, "x": X[:, 0]})
    assert fit("y ~ x", model=logit(), data=data).loglik == pytest.approx(expected)
    for column in (X[:, 0], list(X[:, 0]), X[:, :1].tolist(), data["x"], {"x": X[:, 0]}):
        assert fit(YES, column, logit()).loglik == pytest.approx(expected)
    holed = np.where(ROWS == 7, np.nan, YES)
    assert fit(holed, X, logit()).loglik == pytest.approx(fit(holed, X, "logit").loglik)


def test_exposure_reaches_a_pipeline_and_a_search():
    pipeline = make_pipeline(StandardScaler(), poisson())
    search = GridSearchCV(pipeline, {"poissonregressor__alpha": [0]}, cv=2)
    expected = fit(COUNTS, X, "poisson", exposure=EXPOSURE).fitted
    for estimator in (pipeline, search):
        fitted = fit(COUNTS, X, Learner(estimator, "poisson"), offset=np.log(EXPOSURE))
        assert_allclose(fitted.fitted, expected, rtol=1e-6)


def test_settings_may_name_the_caller_s_labels():
    words = np.array(["no", "yes"])[YES]
    weighted = logit(class_weight={"no": 1, "yes": 3})
    assert_allclose(
        fit(words, X, weighted).fitted - 1, weighted.fit(X, words).predict_proba(X)[:, 1]
    )


class PicklingPool(ThreadPoolExecutor):
    """Sends its tasks as a pool of processes would, without the time that those take to start."""

    def submit(self, function, *arguments):
        name, first, end, job = pickle.loads(pickle.dumps(arguments))
        # Under a new name the job is not found in this process, and the copy is used.
        return super().submit(function, f"copy of {name}", first, end, job)


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_a_seed_fixes_the_result_of_a_random_estimator_for_any_workers(capsys):
    tree = make_pipeline(StandardScaler(), ExtraTreeClassifier(max_depth=2))
    first = gof_test(YES, X, tree, n_boot=8, rng=1)
    with PicklingPool(2) as pool:
        for workers in (2, pool):
            again = gof_test(YES, X, tree, n_boot=8, rng=1, workers=workers, progress=True)
            assert_array_equal(again.null_distribution, first.null_distribution)
    assert "/8" in capsys.readouterr().err
    assert len(set(first.null_distribution)) == 8
    assert tree[-1].random_state is None and not hasattr(tree[-1], "tree_")
    search = GridSearchCV(
        LogisticRegression(), {"C": np.geomspace(0.01, 1, 5)}, cv=KFold(2, shuffle=True)
    )
    assert len({fit(YES[:40], X[:40], search).loglik for _ in range(3)}) == 1


def test_a_result_prints_exports_and_pickles():
    result = diagnose(WIDE, X, Learner(poisson(), "poisson"), n_boot=39, rng=0)
    assert "model: Poisson counts with means from PoissonRegressor" in str(result)
    assert result.to_dict()["causes"][0]["cause"] == "overdispersion"
    assert result.repairs[0].code == "model = Learner(model.estimator, 'negbin')"
    assert "No built-in model" not in str(result) and "search has ended" not in str(result)
    assert {"zeros", "fitted", "serial[1]"} < set(result.table.index.get_level_values(0))
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary() and json.dumps(again.to_dict(), allow_nan=False)
    assert gof_test(again.fit, **QUICK).table.equals(gof_test(result.fit, **QUICK).table)


def test_power_studies_take_a_learner_and_its_fit():
    frame = pd.DataFrame(X, columns=["a", "b"])
    named = make_pipeline(make_column_transformer(("passthrough", ["b", "a"])), logit())
    ours = power_study(named, ("logit", [1, 0, 0]), X=frame, n_sim=20, rng=0)
    assert ours.n_failed == 0 and ours.nobs == N
    wide = fit(WIDE, X, Learner(poisson(), "negbin"))
    assert (
        power_study("poisson", wide, n_sim=20, rng=0).table.loc["S1", "rejection_rate"].min() == 1
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(COUNTS, X, poisson()), r"Learner\(estimator, 'poisson'\)"),
        (lambda: fit(YES, X, LinearSVC()), "CalibratedClassifierCV"),
        (lambda: fit(YES, X, LogisticRegression), r"write LogisticRegression\(\)"),
        (lambda: Learner(StandardScaler()), "predict_proba or predict"),
        (lambda: Learner(logit(), "poisson"), "leave out family"),
        (lambda: Learner(poisson(), "gaussian"), "family must be"),
        (lambda: gof_test(logit(), X, YES), r"gof_test\(y, X, estimator\)"),
        (
            lambda: fit(
                "y ~ x",
                model=make_pipeline(make_column_transformer(("passthrough", ["x"])), logit()),
                data={"y": YES, "x": INDEX},
            ),
            "drop the formula",
        ),
        (lambda: fit(YES, model=logit()), "needs X"),
        (lambda: fit(YES, X[1:], logit()), "differ in length"),
        (lambda: fit(YES, X, logit(), exposure=EXPOSURE), "takes no exposure"),
        (lambda: fit(CLASS, X, Learner(poisson(), "binomial")), "for two categories"),
        (lambda: fit(COUNTS, 9 * X, Learner(LinearRegression(), "poisson")), "Poisson loss"),
        (
            lambda: fit(COUNTS, X, Learner(KNeighborsRegressor(), "poisson"), exposure=EXPOSURE),
            "make it a column of X",
        ),
        (lambda: gof_test(YES, X, logit(), params=[1, 2, 3]), "forecast_test"),
        (lambda: simulate(logit(), [1, 2, 3], X), "pass its Fit"),
        (lambda: gof_test(YES, X, logit(), method="asymptotic"), "built-in model"),
        (lambda: gof_test(YES, X, logit(), tests="Z"), "Z needs"),
        (lambda: fit("y ~ x - 1", model=logit(), data={"y": YES, "x": INDEX}), "fit_intercept"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_the_estimator_s_own_error_is_the_cause_when_replicates_fail():
    class Picky(LogisticRegression):
        def fit(self, X, y):
            if not np.array_equal(y, YES):
                raise RuntimeError("no licence for this y")
            return super().fit(X, y)

    with pytest.raises(ValueError, match="estimator raised RuntimeError: no licence") as caught:
        gof_test(YES, X, Picky(), **QUICK)
    assert isinstance(caught.value.__cause__, RuntimeError)


def test_an_estimator_that_was_fitted_is_refitted_with_a_note():
    trained = logit(warm_start=True).fit(X, 1 - YES)
    before, result = trained.coef_.copy(), fit(YES, X, trained)
    assert result.loglik == pytest.approx(fit(YES, X, "logit").loglik)
    assert "already fitted" in result.notes[0] and "forecast_test" in result.notes[0]
    assert_array_equal(trained.coef_, before)
    assert fit(YES, X, make_pipeline(StandardScaler(), logit())).notes == ()


def test_a_frozen_estimator_is_refused():
    frozen = pytest.importorskip("sklearn.frozen").FrozenEstimator(logit().fit(X, YES))
    with pytest.raises(ValueError, match="cannot be fitted again"):
        gof_test(YES, X, frozen, **QUICK)
