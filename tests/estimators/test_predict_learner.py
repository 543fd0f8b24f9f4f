"""`Fit.predict` of a `Learner`, against the built-in model that its estimator fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from discgof import Learner, fit

linear_model = pytest.importorskip("sklearn.linear_model")

RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"x": RNG.normal(size=90), "z": RNG.normal(size=90)}, np.arange(90) + 7)
DATA["kind"], DATA["e"] = RNG.choice(list("abc"), 90), RNG.uniform(1, 3, 90)
DATA["count"] = RNG.poisson(DATA["e"] * np.exp(DATA["x"] / 2))
DATA["word"] = np.where(RNG.random(90) < special.expit(DATA["x"]), "yes", "no")
OLD, NEW = DATA[:60], DATA[60:]
LOGIT = linear_model.LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-10)
POISSON = Learner(
    linear_model.PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10), "poisson"
)


@pytest.mark.parametrize("what", ["mean", "probabilities"])
@pytest.mark.parametrize(
    ("y", "model", "twin"), [("word", LOGIT, "logit"), ("count", POISSON, "poisson")]
)
def test_predictions_are_those_of_the_built_in_model(y, model, twin, what):
    def exposure(rows):
        return {"exposure": rows["e"]} if y == "count" else {}

    def predictions(chosen):
        plain = fit(OLD[y], OLD[["x", "z"]], chosen, groups=OLD["kind"], **exposure(OLD))
        written = fit(f"{y} ~ x + kind", data=OLD, model=chosen, **exposure(OLD))
        holed = NEW.assign(x=NEW["x"].mask(NEW.index == 70))
        return (
            plain.predict(what=what),
            pickle.loads(pickle.dumps(plain)).predict(
                NEW[["z", "e", "x"]], what=what, **exposure(NEW)
            ),
            written.predict(data=holed, what=what, **exposure(NEW)),
        )

    for ours, theirs in zip(predictions(model), predictions(twin), strict=True):
        assert all(a.equals(b) for a, b in zip(ours.axes, theirs.axes, strict=True))
        assert_allclose(ours, theirs, atol=1e-7)


def test_draws_include_the_error_of_estimation():
    """The total of many equal rows varies mostly by their one estimated mean, whose CV is known."""
    y, x = OLD["count"].to_numpy(), OLD[["x"]].to_numpy()
    fitted = fit(y, x, POISSON)
    centre = np.average(x[:, 0], weights=y)  # where the log mean has the variance 1 / sum(y)
    totals = fitted.predict(np.full((4000, 1), centre), what="draws", n_draws=100, rng=0).sum(
        axis=0
    )
    expected = np.sqrt(1 / y.sum() + 1 / totals.mean())
    assert np.log(totals).std() == pytest.approx(expected, rel=4 / np.sqrt(2 * 100))


def test_new_rows_that_lack_something():
    fitted = fit(OLD["count"], OLD[["x", "z"]], POISSON, exposure=OLD["e"])
    with pytest.raises(ValueError, match="lacks the fit's columns 'z'"):
        fitted.predict(NEW[["x"]], exposure=NEW["e"])
    with pytest.raises(TypeError, match="pass exposure="):
        fitted.predict(NEW[["x", "z"]])
    with pytest.raises(ValueError, match="different pandas indexes"):
        fitted.predict(NEW[["x", "z"]], exposure=NEW["e"][::-1])


def test_categories_without_an_order_have_no_mean():
    fitted = fit(OLD["kind"], OLD[["x"]], LOGIT)
    with pytest.raises(ValueError, match="have no mean"):
        fitted.predict()
    assert_allclose(fitted.predict(what="probabilities").sum(axis=1), 1)
