"""Estimators made of others. Each must give what scikit-learn gives when it is called directly."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

pytest.importorskip("sklearn", "1.6")
import sklearn
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import StackingClassifier, StackingRegressor, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor, ExtraTreeClassifier

from discgof import Learner, fit, gof_test

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N = 120
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, 2))
EXPOSURE = RNG.lognormal(size=N)
COUNTS = RNG.poisson(EXPOSURE * np.exp(1 + X[:, 0] / 2))
YES = 1 * (RNG.random(N) < special.expit(X[:, 0]))
GROUPS = RNG.permutation(np.array(list("fbdcea"))[np.arange(N) % 6])
PAIR = [("free", PoissonRegressor(alpha=0)), ("shrunken", PoissonRegressor())]
DEVIANCE = "neg_mean_poisson_deviance"


def piped(last):
    return Pipeline([("same", "passthrough"), ("last", last)])


def with_exposure(estimator, **keywords):
    return fit(COUNTS, X, Learner(estimator, "poisson"), exposure=EXPOSURE, **keywords)


def directly(estimator, **keywords):
    return clone(estimator).fit(X, COUNTS / EXPOSURE, sample_weight=EXPOSURE, **keywords)


@pytest.mark.parametrize(
    "make",
    [
        lambda wrap: VotingRegressor([(name, wrap(member)) for name, member in PAIR]),
        lambda wrap: StackingRegressor([(n, wrap(m)) for n, m in PAIR], PoissonRegressor(), cv=2),
        lambda wrap: TransformedTargetRegressor(
            wrap(PoissonRegressor()), func=abs, inverse_func=abs
        ),
    ],
    ids=["vote", "stack", "target"],
)
@pytest.mark.parametrize("wrap", [clone, piped])
@pytest.mark.parametrize("routed", [False, True])
def test_exposure_reaches_every_member(make, wrap, routed):
    expected = EXPOSURE * directly(make(clone)).predict(X)
    with sklearn.config_context(enable_metadata_routing=routed):
        assert_allclose(with_exposure(make(wrap)).fitted, expected)


def test_a_member_that_takes_no_weights_is_refused():
    with pytest.raises(ValueError, match="make it a column of X"):
        with_exposure(VotingRegressor([*PAIR, ("near", KNeighborsRegressor())]))


@pytest.mark.parametrize("scoring", [None, DEVIANCE, [DEVIANCE, "r2"]], ids=str)
def test_the_folds_of_a_pipeline_are_scored_with_weights(scoring):
    several = isinstance(scoring, list)
    options = {"cv": 2, "scoring": scoring, "refit": DEVIANCE if several else True}
    pipeline = make_pipeline(StandardScaler(with_std=False), PoissonRegressor(tol=1e-9))
    search = GridSearchCV(pipeline, {"poissonregressor__alpha": [0, 1]}, **options)
    bare = directly(GridSearchCV(pipeline[-1], {"alpha": [0, 1]}, **options))
    found = with_exposure(search)._learned.estimator
    assert found.best_score_ == pytest.approx(bare.best_score_, rel=1e-5)
    assert search.scoring == scoring and not sklearn.get_config()["enable_metadata_routing"]


def test_the_caller_s_own_requests_hold_in_every_thread():
    with sklearn.config_context(enable_metadata_routing=True):
        steps = StandardScaler(), PoissonRegressor()
        pipeline = make_pipeline(*(step.set_fit_request(sample_weight=True) for step in steps))
        options = {"exposure": EXPOSURE, "n_boot": 4, "rng": 0}
        one, two = (
            gof_test(COUNTS, X, Learner(pipeline, "poisson"), workers=k, **options) for k in (1, 2)
        )
        assert_allclose(one.fit.fitted, EXPOSURE * directly(pipeline).predict(X))
    assert_array_equal(one.null_distribution, two.null_distribution)


def test_groups_reach_the_folds():
    search = GridSearchCV(PoissonRegressor(), {"alpha": [0, 1]}, cv=GroupKFold(2))
    expected = pytest.approx(directly(search, groups=GROUPS).best_score_, rel=1e-12)
    assert with_exposure(search, groups=GROUPS)._learned.estimator.best_score_ == expected
    nested = with_exposure(piped(search), groups=GROUPS)._learned.estimator
    assert nested[-1].best_score_ == expected
    search = GridSearchCV(LogisticRegression(), {"C": [1]}, cv=GroupKFold(2))
    assert gof_test(YES, X, search, groups=GROUPS, n_boot=2, rng=0).n_failed == 0
    with pytest.raises(ValueError, match="pass groups="):
        fit(YES, X, search)


@pytest.mark.parametrize("wrap", [clone, piped, lambda stack: GridSearchCV(stack, {}, cv=2)])
def test_a_stack_with_its_default_last_step_is_a_classifier(wrap):
    stack = StackingClassifier([("logit", LogisticRegression())], cv=2)
    assert_allclose(fit(YES, X, wrap(stack)).fitted, stack.fit(X, YES).predict_proba(X)[:, 1])


def test_class_weights_may_name_digits_that_are_text():
    expected = LogisticRegression(class_weight={0: 1, 1: 3}).fit(X, YES).predict_proba(X)[:, 1]
    weights = {"0": 1, "1": 3}
    search = GridSearchCV(piped(LogisticRegression()), {"last__class_weight": [weights]}, cv=2)
    for estimator in (LogisticRegression(class_weight=weights), search):
        assert_allclose(fit(pd.Categorical(YES.astype(str)), X, estimator).fitted, expected)
    assert weights == {"0": 1, "1": 3}


def test_candidates_are_seeded_but_the_caller_s_objects_are_not():
    tree, frozen = ExtraTreeClassifier(max_depth=2), ExtraTreeClassifier().fit(X, YES)
    search = GridSearchCV(piped(LogisticRegression()), [{"last": [tree]}], cv=2)
    assert len({fit(YES, X, search).loglik for _ in range(3)}) == 1
    fit(YES, X, StackingClassifier([("kept", FrozenEstimator(frozen))], cv=2))
    assert tree.random_state is None and frozen.random_state is None


def test_the_log_likelihood_is_right_far_in_a_tail():
    counts = np.r_[150, COUNTS[1:]]
    found = fit(counts, X, Learner(PoissonRegressor(alpha=9), "poisson"))
    assert found.loglik == pytest.approx(stats.poisson.logpmf(counts, found.fitted).sum())
    x, yes = np.r_[-45, np.tile(X[:, 0], 40)][:, None], np.r_[1, np.tile(X[:, 0] > 0, 40)]
    logit = LogisticRegression().fit(x, yes)
    expected = logit.predict_log_proba(x)[np.arange(len(yes)), yes].sum()
    assert fit(yes, x, clone(logit)).loglik == pytest.approx(expected)


def test_a_mean_of_0_rules_out_a_count():
    x, counts = np.arange(40)[:, None] % 2, np.r_[np.tile([0, 2], 19), 1, 3]
    found = gof_test(counts, x, Learner(DecisionTreeRegressor(), "poisson"), holdout=4, n_boot=1)
    assert any("probability 0, to rounding, to row 38" in note for note in found.notes)
    assert found.fit.loglik == pytest.approx(18 * stats.poisson.logpmf(2, 2))
