"""`Learner` with glum, pyGAM and LightGBM. Each test is skipped without its package."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from discgof import Learner, fit, gof_test

# Importing these packages takes longer than the tests.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]

N = 200
RNG = np.random.default_rng(0)
X = pd.DataFrame({"x": RNG.normal(size=N), "kind": pd.Categorical(RNG.choice(list("abc"), N))})
EXPOSURE = RNG.uniform(0.5, 3, N)
YES = 1 * (RNG.random(N) < special.expit(X["x"].to_numpy()))
WORDS = np.array(["no", "yes"])[YES]
COUNTS = RNG.poisson(EXPOSURE * np.exp(0.5 + X["x"] / 2))
QUICK = {"n_boot": 2, "rng": 0}


def test_glum():
    glum = pytest.importorskip("glum")
    for y, family, twin, data in (
        (COUNTS, "poisson", "poisson", {"exposure": EXPOSURE}),
        (WORDS, "binomial", "logit", {}),
    ):
        estimator = glum.GeneralizedLinearRegressor(
            family=family, alpha=0, drop_first=True, gradient_tol=1e-10
        )
        ours = gof_test(y, X, Learner(estimator, family), **data, **QUICK)
        theirs = gof_test(y, X, twin, **data, **QUICK)
        assert_allclose(ours.table["statistic"], theirs.table["statistic"], rtol=1e-6)


def test_pygam():
    pygam, x = pytest.importorskip("pygam"), X[["x"]].to_numpy()
    counts = pygam.PoissonGAM(pygam.s(0, n_splines=6), tol=1e-9)
    ours = gof_test(COUNTS, x, Learner(counts, "poisson"), exposure=EXPOSURE, **QUICK)
    theirs = counts.fit(x, COUNTS, exposure=EXPOSURE).predict(x, exposure=EXPOSURE)
    assert_allclose(ours.fit.fitted, theirs, rtol=1e-5)
    classifier = pygam.LogisticGAM(pygam.s(0, n_splines=6), tol=1e-9)
    fresh = gof_test(WORDS, x, classifier, **QUICK)
    assert_allclose(fresh.fit.fitted - 1, classifier.fit(x, YES).predict_proba(x))
    again = gof_test(WORDS, x, classifier, **QUICK)
    assert_allclose(again.null_distribution, fresh.null_distribution)
    assert any("already fitted" in note for note in again.notes)


def test_lightgbm():
    lightgbm = pytest.importorskip("lightgbm")
    settings = {
        "n_estimators": 5,
        "subsample": 0.5,
        "subsample_freq": 1,
        "n_jobs": 1,
        "verbose": -1,
    }
    holed = X.assign(x=X["x"].mask(np.arange(N) % 7 == 0))
    classifier = lightgbm.LGBMClassifier(**settings)
    first, second = (gof_test(WORDS, holed, classifier, workers=k, **QUICK) for k in (1, 2))
    assert_array_equal(first.null_distribution, second.null_distribution)
    classifier.set_params(random_state=0).fit(holed, WORDS)
    assert_allclose(first.fit.fitted - 1, classifier.predict_proba(holed)[:, 1])
    counts = lightgbm.LGBMRegressor(objective="poisson", random_state=3, **settings)
    ours = fit(COUNTS, holed, Learner(counts, "negbin"), exposure=EXPOSURE)
    counts.fit(holed, COUNTS / EXPOSURE, sample_weight=EXPOSURE)
    assert_allclose(ours.fitted, EXPOSURE * counts.predict(holed), rtol=1e-6)
