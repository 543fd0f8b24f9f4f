"""`compare` of models."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cases import CASES, call_of
from numpy.testing import assert_allclose
from scipy import stats

from discgof import (
    Count,
    CustomModel,
    DiscgofWarning,
    Ingarch,
    Learner,
    Ordered,
    compare,
    datasets,
    fit,
    forecast_test,
    gof_test,
)
from discgof._core.kernels import Stop
from discgof._inference.likelihood_ratio import RatioJob, on_common_rows
from discgof._notes import Notes

RNG = np.random.default_rng(0)
D = pd.DataFrame({"unit": np.arange(240) // 8, "t": np.arange(240) % 8})
D[["x", "w"]] = RNG.normal(size=(240, 2))
D["y"] = RNG.poisson(np.exp(0.7 + 0.4 * D.x + RNG.normal(0, 0.4, 30)[D.unit]))
D["b"] = 1 * (D.y > 1)
D["grade"] = D.y.clip(upper=3)


def poisson(formula, data=D, **keywords):
    return fit(formula, data=data, model="poisson", **keywords)


def test_the_table_against_statsmodels():
    formulas = {"small": "y ~ x", "large": "y ~ x + w"}
    theirs = {name: smf.poisson(formula, D).fit(disp=0) for name, formula in formulas.items()}
    result = compare({name: poisson(f) for name, f in formulas.items()}, n_boot=3999, rng=1)
    expected = [[r.nobs, len(r.params), r.llf, r.aic, r.bic] for r in theirs.values()]
    assert_allclose(result.table[["nobs", "n_params", "loglik", "aic", "bic"]], expected)
    lr, p = result.table.loc["large", ["lr", "pvalue"]]
    assert_allclose(lr, 2 * (theirs["large"].llf - theirs["small"].llf))
    assert abs(p - stats.chi2.sf(lr, 1)) < 4 * np.sqrt(0.25 / 4000)
    assert stats.kstest(result._ratios[0], stats.chi2(1).cdf).pvalue > 1e-3
    assert_allclose(compare(theirs, n_boot=3999, rng=1).table, result.table)


def test_a_variance_of_zero_gives_half_a_chi_square():
    result = compare(poisson("y ~ x"), fit("y ~ x", data=D, model="negbin"), rng=1)
    ratios = result._ratios[0]
    assert ratios.min() == 0 and 0.5 < np.mean(ratios == 0) < 0.65  # a half in the limit
    assert stats.kstest(ratios[ratios > 0], stats.chi2(1).cdf).pvalue > 1e-3


PAIRS = {
    "random": (("y ~ x", "poisson", {}), ("y ~ x + (1 | unit)", "poisson", {})),
    "laplace": (("y ~ x + (1 | unit)", "poisson", {}), ("y ~ x + (x | unit)", "poisson", {})),
    "links": (("b ~ x", "binomial", {}), ("b ~ x", "probit", {})),
    "lags": (("grade ~ x", Ordered("logit", 1), {}), ("grade ~ x", Ordered("logit", 2), {})),
    "panel": (("grade ~ x", "logit", {}), ("grade ~ x", Ordered("logit", 1), {"groups": "unit"})),
    "families": (("grade ~ x", "logit", {}), ("grade ~ x", "negbin", {})),
    "recursion": (("y ~ x", Ingarch(1, 0, "log"), {}), ("y ~ x", "zip", {})),
    "fixed": tuple((f"y ~ {x}", Count(effects="fixed"), {"groups": "unit"}) for x in "xw"),
}


@pytest.mark.parametrize("name", PAIRS)
def test_compiled_replicates_against_fits_from_the_start(name):
    data = D.sample(frac=1, random_state=0) if name == "random" else D
    fits = [fit(formula, data=data, model=model, **more) for formula, model, more in PAIRS[name]]
    specs = {str(i): one._specification for i, one in enumerate(fits)}
    job = RatioJob.of(*on_common_rows(specs, Notes()), np.arange(1, 5, dtype=np.uint64))
    (compiled,), (plain,) = job.worker(Stop())(0, 8), job._in_python(Stop())(0, 8)
    assert_allclose(
        np.diff(compiled[:, 2:]),
        np.diff(plain[:, 2:]),
        rtol=0,
        atol=1e-5 if name == "laplace" else 1e-7,
    )


@pytest.mark.parametrize("name", list(CASES)[::3])
@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_each_model_against_itself_with_a_covariate_fewer(name):
    call = call_of(name, 150)
    fits = fit(**call | {"X": call["X"][:, :1]}), fit(**call)
    result = compare(*fits, n_boot=9, rng=0)
    assert_allclose(result.table.loglik, [one.loglik for one in fits])
    assert np.median(result._ratios[0]) < 4 and np.sort(result._ratios[0])[1] >= 0


def test_models_are_refitted_on_their_common_rows():
    holed = D.assign(w=D.w.mask(D.index % 10 == 3))
    result = compare(poisson("y ~ x", holed), poisson("y ~ x + w", holed[::-1]), n_boot=9)
    assert_allclose(result.table.loglik[1], poisson("y ~ x", holed.dropna()).loglik)
    assert result.table.nobs.tolist() == [216, 216] and "216 common rows" in result.notes[0]


def test_lags_leave_the_same_rows_to_all():
    rates = datasets.load_rates()
    fits = [fit("move ~ inflation", data=rates, model=Ordered("probit", k)) for k in (0, 1, 2)]
    shorter = [fit("move ~ inflation", data=rates[2 - k :], model=fits[k].model) for k in range(3)]
    assert_allclose(compare(*fits, n_boot=9).table.loglik, [one.loglik for one in shorter])


def test_an_exact_likelihood_gives_way_to_laplace():
    exact, slope = poisson("y ~ x + (1 | unit)"), poisson("y ~ x + (x || unit)")
    result = compare(exact, slope, n_boot=9)
    assert "Laplace" in result.notes[0] and 0 < abs(result.table.loglik[1] - exact.loglik) < 0.2
    assert result.table.lr[2] >= 0


def test_replicates_depend_only_on_the_seed():
    fits = poisson("y ~ x"), poisson("y ~ x + w + (1 | unit)")
    expected = compare(*fits, n_boot=40, rng=1, workers=1)._ratios[0]
    with ThreadPoolExecutor(2) as pool:
        for workers in (2, pool):
            found = compare(*fits, n_boot=30, rng=1, workers=workers)._ratios[0]
            assert np.array_equal(found, expected[:30])


CONSTANT = CustomModel(
    lambda y, X: y.mean(),
    lambda mean, k, y, X: stats.poisson.cdf(k, mean),
    lambda mean, X, nobs, rng: rng.poisson(mean, nobs),
)


def test_models_that_run_in_python():
    linear_model = pytest.importorskip("sklearn.linear_model")
    learner = Learner(linear_model.PoissonRegressor(alpha=0, tol=1e-9), "poisson")
    fits = fit(D.y, None, CONSTANT), fit(D.y, D[["x"]], "poisson"), fit(D.y, D[["x"]], learner)
    result = compare(*fits, n_boot=19, rng=0)
    assert_allclose(result.table.loglik[1], poisson("y ~ 1").loglik)
    assert result.table.pvalue[2] == 0.05 and 0 < np.median(result._ratios[0]) < 2
    assert_allclose(result._ratios[1], 0, atol=1e-4)
    assert np.isnan(result.table.aic[3]) and "NA" in repr(result)


def test_the_report():
    first = gof_test("y ~ x", data=D, model="poisson", lags=0, n_boot=99, rng=0)
    result = compare({"pooled": first, "mixed": poisson("y ~ x + (1 | unit)")}, n_boot=99, rng=0)
    assert result.table.gof_pvalue["pooled"] == first.pvalue
    assert result.table.pvalue["mixed"] == 0.01
    text = repr(pickle.loads(pickle.dumps(result)))
    assert text == repr(result) and "240 observations" in text and "99 replicates" in text
    assert "<table" in result._repr_html_()


def test_notes_on_what_a_pvalue_cannot_say():
    assert "put it first" in compare(poisson("y ~ x + w"), poisson("y ~ x"), n_boot=9).notes[0]
    with pytest.warns(DiscgofWarning, match="claims only its mean"):
        compare(poisson("y ~ x", clusters="unit"), poisson("y ~ x + w"), n_boot=9)
    counts, ordered = poisson("grade ~ x"), fit("grade ~ x", data=D, model="logit")
    with pytest.warns(DiscgofWarning, match="can draw values of y"):
        assert np.isnan(compare(counts, ordered, n_boot=9).table.pvalue[2])
    assert compare(ordered, counts, n_boot=9).table.pvalue[2] > 0


def test_bad_input():
    base, fixed = poisson("y ~ x"), {"data": D, "model": Count(effects="fixed")}
    within = fit("y ~ x", groups="unit", **fixed)
    forecast = forecast_test(D.y, stats.poisson(2), lags=0, n_boot=9)
    for fits, message in [
        ([base], "at least two"),
        ([base, "y ~ w"], "item 2 is of the type str"),
        ([base, poisson("grade ~ x")], "y differs between model 1 and model 2"),
        ([base, within], "conditional on the units' totals"),
        ([within, fit("y ~ x", groups="t", **fixed)], "different units"),
        ([base, poisson("y ~ x", weights=1 + D.t)], "different weights"),
        ([base, forecast], "forecasts cannot be compared with a model"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            compare(*fits)
