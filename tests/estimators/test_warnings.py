"""Where a `Learner` is warned that its test may lose its size."""

import numpy as np
import pytest
from scipy import special

pytest.importorskip("sklearn")
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeClassifier

from discgof import DiscgofWarning, Learner, fit, gof_test
from discgof._fitting.learner import LearnerEngine
from discgof._inference.flexibility import effective_parameters

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 4))
YES, COUNTS = RNG.binomial(1, special.expit(X[:, 0])), RNG.poisson(np.exp(1 + X[:, 0] / 2))


@pytest.mark.parametrize(
    ("y", "model", "words"),
    [
        (COUNTS, Learner(PoissonRegressor(), "poisson"), "shrunken, as by a penalty"),
        (YES, LogisticRegression(C=0.01), "shrunken, as by a penalty"),
        (YES, LogisticRegression(class_weight={0: 1, 1: 3}), "miss the level of y"),
        (YES, DecisionTreeClassifier(min_impurity_decrease=1), "the same for every row"),
        (YES, DecisionTreeClassifier(), "too flexible.*reproduces y"),
        (COUNTS, Learner(KNeighborsRegressor(3), "poisson"), "too flexible.*effective parameters"),
    ],
)
def test_the_warning_names_the_cause(y, model, words):
    with pytest.warns(DiscgofWarning, match=f"{words}.*held-out rows with forecast_test"):
        gof_test(y, X, model, lags=0, n_boot=1)


def test_a_plain_regression_gets_none():
    for y, model in (
        (YES, LogisticRegression()),
        (COUNTS, Learner(PoissonRegressor(alpha=0), "poisson")),
    ):
        assert gof_test(y, X, model, lags=0, n_boot=1).notes == ()


@pytest.mark.parametrize(
    ("y", "model", "expected"),
    [
        (YES, LogisticRegression(C=1e6), 5),
        (COUNTS, Learner(KNeighborsRegressor(5), "poisson"), 200 / 5),
    ],
)
def test_the_effective_number_of_parameters(y, model, expected):
    """Ten replicates give about a chi-square with nine times as many degrees of freedom."""
    fitted = fit(y, X, model)
    found = effective_parameters(LearnerEngine.of(fitted.model, fitted._sample, fitted._learned))
    assert found == pytest.approx(expected, abs=4 * np.sqrt(2 * expected / 9))
