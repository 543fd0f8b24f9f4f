"""Robust and clustered errors, against statsmodels, pyfixest and scores found by differences."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from cases import CASES, call_of
from numpy.testing import assert_allclose
from scipy import stats

from discgof import Count, DiscgofWarning, Learner, Ordered, fit, gof_test
from discgof._core.kernels import Stop
from discgof._fitting.estimate import estimate
from discgof._fitting.scores import row_scores
from discgof._fitting.specification import Specification
from discgof._notes import Notes


def panel(units=48, periods=12):
    rng = np.random.default_rng(0)
    unit, year = np.repeat(np.arange(units), periods), np.tile(np.arange(periods), units)
    x, w = rng.normal(size=(2, len(unit))) + rng.normal(0, 0.6, (2, units))[:, unit]
    x += rng.normal(0, 0.5, periods)[year]
    slopes = 0.4 + rng.normal(0, 0.2, units)[unit] + rng.normal(0, 0.2, periods)[year]
    index = slopes * x - 0.2 * w + rng.normal(0, 0.6, units)[unit]
    index += rng.normal(0, 0.5, units)[unit // 4]
    data = pd.DataFrame({"unit": unit, "year": year, "state": unit // 4, "x": x, "w": w})
    data["y"] = rng.poisson(np.exp(0.5 + index)) * (unit != 5)
    data["b"] = (index + rng.logistic(size=len(x)) > 0).astype(int)
    return data.sample(frac=1, random_state=0).reset_index(drop=True)


D = panel()


def their_errors(clusters):
    if clusters is None:
        return {"cov_type": "HC0"}, np.sqrt(len(D) / (len(D) - 3))
    return {"cov_type": "cluster", "cov_kwds": {"groups": D[clusters].to_numpy()}}, 1


@pytest.mark.parametrize("clusters", [None, "unit", ["unit", "year"]], ids=str)
@pytest.mark.parametrize(
    ("left", "model", "theirs"),
    [("y", "poisson", smf.poisson), ("b", "binomial", smf.logit), ("b", "probit", smf.probit)],
)
def test_against_statsmodels(left, model, theirs, clusters):
    errors, factor = their_errors(clusters)
    expected = theirs(f"{left} ~ x + w", D).fit(disp=0, **errors).cov_params() * factor**2
    ours = fit(f"{left} ~ x + w", data=D, model=model, robust=True, clusters=clusters)
    assert_allclose(ours.cov.loc[["x", "w"], ["x", "w"]], expected.iloc[1:, 1:], rtol=1e-5)
    assert_allclose(ours.bse**2, np.diag(ours.cov))


def test_sparse_dummies_against_statsmodels():
    formula = "y ~ x + C(unit)"
    data = D[D.unit != 5]
    theirs = smf.poisson(formula, data).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": data.year}
    )
    ours = fit(formula, data=data, model="poisson", clusters="year")
    assert_allclose(ours.bse.iloc[1:], theirs.bse[ours.bse.index[1:]], rtol=1e-5)


@pytest.mark.parametrize("clusters", [["unit"], ["state"], ["unit", "year"]], ids=str)
def test_fixed_effects_against_dummies(clusters):
    """The unit whose counts are all 0 says nothing, and the effects do not count as parameters."""
    data = D[D.unit != 5]
    theirs = smf.poisson("y ~ x + w + C(unit)", data).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": data[clusters].to_numpy().squeeze()}
    )
    factor = (len(data) - len(theirs.params)) / (len(data) - 2)
    ours = fit("y ~ x + w", data=D, model=Count(effects="fixed"), groups="unit", clusters=clusters)
    assert_allclose(ours.cov, theirs.cov_params().iloc[-2:, -2:] * factor, rtol=1e-5)


@pytest.mark.parametrize("clusters", [["unit"], ["unit", "year"]], ids=str)
@pytest.mark.filterwarnings("ignore")
def test_two_way_effects_against_pyfixest(clusters):
    pf = pytest.importorskip("pyfixest")
    theirs = pf.fepois(
        "y ~ x + w | unit + year",
        D,
        vcov={"CRV1": "+".join(clusters)},
        ssc=pf.ssc(k_adj=False, G_df="conventional"),
    )
    model = Count(effects="fixed")
    ours = fit("y ~ x + w + C(year)", data=D, model=model, groups="unit", clusters=clusters)
    factor = np.sqrt((theirs._N - 1) / (theirs._N - len(ours.params)))
    assert_allclose(ours.bse[["x", "w"]], theirs.se() * factor, rtol=1e-4)


def by_differences(plain, clusters):
    """The sandwich, with each cluster's score from its own log-likelihood at known parameters."""
    sample, params = plain._sample, plain.params
    scores = np.zeros((clusters.max() + 1, len(params)))
    for g, j in np.ndindex(scores.shape):
        own = sample.take(np.flatnonzero(clusters[sample.positions] == g))
        step = 1e-4 * plain.bse.iloc[j] * (np.arange(len(params)) == j)
        up, down = (
            estimate(Specification(plain.model, own, params + way), Notes(quiet=True))[0].loglik
            for way in (step, -step)
        )
        scores[g, j] = (up - down) / (2 * step[j])
    count, n = len(scores), plain.nobs
    cov = plain.cov.to_numpy()
    return cov @ scores.T @ scores @ cov * count / (count - 1) * (n - 1) / (n - len(params))


@pytest.mark.parametrize(
    "name",
    [
        "logit",
        "panel-random-scale",
        "cutpoints",
        "multinomial",
        "negbin",
        "hurdle-genpoisson",
        "betabinomial",
        "equation-inflated",
        "panel-glarma",
        "panel-dynamic-probit",
        "panel-fixed-logit",
        "panel-log-ingarch-marginal",
        "panel-random-zinb",
        "panel-random-dynamic",
    ],
)
def test_each_kind_of_model_against_differences(name):
    call = call_of(name, 405)
    clusters = call.get("groups", np.arange(405)) % 3
    result = fit(**call, clusters=clusters)
    expected = by_differences(fit(**call), clusters)
    if "fixed" in name:  # only some of its rows count in the small-sample factor
        y = pd.Series(call["y"]).groupby(call["groups"])
        n = np.sum(y.transform("nunique") == 2)
        expected *= (n - 1) / (n - 2) * 403 / 404
    assert_allclose(result.cov, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("formula", "model"),
    [
        ("y ~ x + (1 + x | unit)", "poisson"),
        ("y ~ x + (1 | unit) + (1 | state)", "negbin"),
        ("b ~ x + (x || unit)", "probit"),
    ],
)
def test_laplace_against_differences(formula, model):
    clusters = (D.state % 3).to_numpy()
    result = fit(formula, data=D, model=model, clusters=clusters)
    expected = by_differences(fit(formula, data=D, model=model), clusters)
    assert_allclose(result.cov, expected, atol=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_the_scores_of_every_model_add_up_to_its_gradient(name):
    engine = estimate(fit(**call_of(name, 200))._specification, Notes(quiet=True))[1].engine
    core, theta = engine.likelihood.load(Stop()), engine.theta * 0.97
    gradient = core.derivatives(theta)[1]
    assert_allclose(row_scores(engine.likelihood, core, theta).sum(axis=0), gradient, atol=1e-6)


def test_few_clusters_take_students_reference():
    ours = fit("y ~ x + w", data=D, model="poisson", clusters="state")
    assert_allclose(ours.table.pvalue, 2 * stats.t.sf(np.abs(ours.table.z), 11))
    assert_allclose(ours.conf_int(0.9).upper, ours.params + stats.t.ppf(0.95, 11) * ours.bse)
    text = str(ours.summary())
    assert "clustered by state (12 clusters)" in text and "Pr(>|t|)" in text
    assert "Student's t with 11 degrees" in ours.notes[0]
    again = fit(pickle.loads(pickle.dumps(ours)))
    assert again.table.equals(ours.table) and again.notes == ours.notes
    many = fit(again, clusters=D.unit)
    assert many.notes == () and "Pr(>|z|)" in str(many.summary())
    assert_allclose(many.table.pvalue, 2 * stats.norm.sf(np.abs(many.table.z)))


def test_the_ways_to_state_clusters_agree():
    expected = fit("y ~ x", data=D, model="poisson", clusters=["unit", "year"]).bse
    both = D[["unit", "year"]]
    for clusters in (both, both.to_numpy(), [D.unit, D.year], dict(both.items())):
        assert_allclose(fit(D.y, D.x, "poisson", clusters=clusters).bse, expected)
    dotted = fit("y ~ .", data=D[["y", "x", *both]], model="poisson", clusters=list(both))
    assert_allclose(dotted.bse, expected)
    indexed = D.set_index(["unit", "year"])
    assert_allclose(fit(indexed.y, indexed.x, "poisson", clusters=["unit", "year"]).bse, expected)
    theirs = sm.Poisson(D.y, sm.add_constant(D.x)).fit(disp=0)
    assert_allclose(fit(theirs, clusters=both).bse, expected)
    nested = fit(D.y, D.x, "poisson", clusters=D[["unit", "state"]])
    assert_allclose(nested.bse, fit(D.y, D.x, "poisson", clusters=list(D.state.astype(str))).bse)


def test_clusters_follow_rows_that_are_dropped_sorted_or_repeated():
    holed = D.assign(x=D.x.mask(D.index % 7 == 0), state=D.state.mask(D.index % 14 == 0))
    keywords = {"model": "poisson", "clusters": "state"}
    expected = fit("y ~ x", data=holed.dropna(), **keywords).bse
    assert_allclose(fit("y ~ x", data=holed, groups="unit", time="year", **keywords).bse, expected)
    weights = 1 + D.index % 3
    for errors in ({"clusters": "unit"}, {"robust": True}):
        repeated = fit("y ~ x", data=D.loc[D.index.repeat(weights)], model="poisson", **errors)
        weighted = fit("y ~ x", data=D, model="poisson", weights=weights.to_numpy(), **errors)
        assert_allclose(weighted.bse, repeated.bse)


def test_the_units_are_the_least_cluster():
    for formula, outer in (("y ~ x + (1 | unit)", "unit"), ("y ~ x + (1 | state/unit)", "state")):
        robust = fit(formula, data=D, model="poisson", robust=True)
        assert_allclose(robust.bse, fit(formula, data=D, model="poisson", clusters=outer).bse)
    with pytest.warns(DiscgofWarning, match="pass the column of groups as clusters"):
        fit("y ~ x", data=D, model="poisson", groups="unit", robust=True)


def test_a_term_that_only_tells_clusters_apart_has_no_error():
    with pytest.warns(DiscgofWarning, match="no robust standard error for 'const'"):
        result = fit("y ~ C(state)", data=D, model="poisson", clusters="state")
    assert result.bse.isna().all()


def test_gof_test_says_that_it_judges_more_than_the_mean():
    robust = fit("y ~ x", data=D, model="poisson", clusters="unit")
    result = gof_test(robust, lags=0, n_boot=9, rng=0)
    assert "whole distribution" in result.notes[-1] and result.fit.bse.equals(robust.bse)


class Mean:
    def fit(self, X, y):
        self.mean = y.mean()
        return self

    def predict(self, X):
        return np.full(len(X), self.mean)


FIXED = {"model": Ordered("logit", effects="fixed"), "groups": "unit"}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"clusters": np.zeros(len(D))}, "only one cluster"),
        ({"clusters": ["unit", "year", "state"]}, "one or two columns"),
        ({"clusters": D.unit[1:]}, "differ in length"),
        ({"clusters": D.unit[::-1]}, "different pandas indexes"),
        ({"clusters": D.unit.mask(D.index == 3)}, "missing in row 3"),
        ({"clusters": D.x}, "clusters holds fractions"),
        ({"clusters": "county"}, "clusters names 'county'"),
        ({"clusters": True}, "a column of labels"),
        ({"robust": "unit"}, "True or False"),
        ({"clusters": "year", **FIXED}, "split levels of 'unit'"),
        ({"y": "b ~ x + (1 | unit)", "clusters": ["unit", "year"]}, "'year' split levels"),
        ({"y": "b ~ x + (1 | unit) + (1 | year)", "robust": True}, "are crossed"),
        ({"model": Learner(Mean(), "poisson"), "robust": True}, "has no scores"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(**({"y": "b ~ x", "data": D, "model": "logit"} | keywords))
