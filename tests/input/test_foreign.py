"""Models that come from statsmodels, from a formula, or from the user's own functions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.discrete import conditional_models as conditional
from statsmodels.discrete import truncated_model as truncated
from statsmodels.miscmodels.ordinal_model import OrderedModel

import discgof
from discgof import (
    Binomial,
    Count,
    CustomModel,
    DiscgofWarning,
    Multinomial,
    Ordered,
    diagnose,
    fit,
    gof_test,
    power_study,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
N = 200
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {"x": RNG.normal(size=N), "g": RNG.choice(list("abc"), N), "e": RNG.uniform(1, 3, N)}
)
DATA["o"] = 0.3 * RNG.normal(size=N)
DATA["count"] = simulate("negbin", [0.5, 0.4, 0.5], DATA["x"], exposure=DATA["e"], rng=0)
DATA["rank"] = simulate("logit", [0.8, -1, 0, 1], DATA["x"], rng=0)
DATA["yes"] = (DATA["rank"] > 2) * 1
Y, X, XC = DATA["count"], DATA[["x"]], sm.add_constant(DATA[["x"]])
LINKS, FAMILIES = sm.families.links, sm.families
SPARSE, UNITS = (Y + RNG.poisson(2, N)) * (RNG.random(N) > 0.3), np.arange(N) // 10
TIGHT = {"method": "bfgs", "gtol": 1e-7, "maxiter": 500, "disp": 0}
BOTH = {"offset": DATA["o"], "exposure": DATA["e"]}


def ordered(distribution, **keywords):
    model = OrderedModel(DATA["rank"], X, distr=distribution, **keywords)
    return model.fit(method="bfgs", gtol=1e-8, disp=0)


def binary(link):
    return sm.GLM(DATA["yes"], XC, FAMILIES.Binomial(link), offset=DATA["o"]).fit(tol=1e-12)


@pytest.mark.parametrize(
    ("make", "model"),
    [
        (lambda: ordered("probit"), Ordered("probit")),
        (lambda: ordered("logit", offset=DATA["o"]), Ordered("logit")),
        (lambda: ordered(stats.gumbel_l), Ordered("cloglog")),
        (lambda: ordered(stats.gumbel_r), Ordered("loglog")),
        (lambda: sm.Logit(DATA["yes"], XC, offset=DATA["o"]).fit(disp=0), Ordered("logit")),
        (lambda: sm.Probit(DATA["yes"].to_numpy(), XC.to_numpy()).fit(disp=0), Ordered("probit")),
        (lambda: smf.logit("yes ~ 0 + g + x", DATA).fit(disp=0), Ordered("logit")),
        (lambda: binary(LINKS.Logit()), Ordered("logit")),
        (lambda: binary(LINKS.Probit()), Ordered("probit")),
        (lambda: binary(LINKS.CLogLog()), Ordered("loglog")),
        (lambda: binary(LINKS.LogLog()), Ordered("cloglog")),
        (lambda: sm.Poisson(Y, XC, **BOTH).fit(disp=0), Count()),
        (lambda: sm.Poisson(Y, X).fit(disp=0), Count(intercept=False)),
        (lambda: sm.Poisson(Y, X.assign(two=2.0)).fit(disp=0), Count()),
        (lambda: smf.poisson("count ~ x + g", DATA, **BOTH).fit(disp=0), Count()),
        (lambda: smf.glm("count ~ x * g", DATA, family=FAMILIES.Poisson(), **BOTH).fit(), Count()),
        (lambda: sm.NegativeBinomial(Y, XC, **BOTH).fit(disp=0), Count("negbin")),
        (lambda: sm.NegativeBinomialP(Y, XC).fit(disp=0), Count("negbin")),
        (lambda: smf.poisson("count ~ x", DATA.assign(x=X.x.shift())).fit(disp=0), Count()),
        (lambda: sm.GLM(Y, XC, FAMILIES.Poisson(), freq_weights=DATA["rank"]).fit(), Count()),
        (
            lambda: sm.GLM(DATA["yes"], XC, FAMILIES.Binomial(), freq_weights=Y).fit(),
            Ordered("logit"),
        ),
        (lambda: sm.GLM(np.c_[Y, DATA["rank"]], XC, FAMILIES.Binomial()).fit(), Binomial()),
        (
            lambda: smf.glm(
                "count + rank ~ x",
                DATA,
                family=FAMILIES.Binomial(LINKS.CLogLog()),
                freq_weights=DATA["rank"],
            ).fit(),
            Binomial("cloglog"),
        ),
        (lambda: sm.Probit(DATA["yes"], X).fit(disp=0), Binomial("probit", intercept=False)),
        (lambda: sm.NegativeBinomial(Y, XC, "nb1").fit(**TIGHT), Count("negbin1")),
        (lambda: sm.NegativeBinomialP(Y, XC, p=1).fit(**TIGHT), Count("negbin1")),
        (lambda: sm.GeneralizedPoisson(Y, XC, **BOTH).fit(**TIGHT), Count("genpoisson")),
        (lambda: sm.ZeroInflatedPoisson(Y, XC, **BOTH).fit(**TIGHT), Count(zeros="inflated")),
        (
            lambda: sm.ZeroInflatedNegativeBinomialP(SPARSE, XC, exog_infl=XC).fit(
                [-0.8, 0, 1.6, 0.4, 0.2], **TIGHT
            ),
            Count("negbin", zeros="inflated"),
        ),
        (
            lambda: sm.ZeroInflatedGeneralizedPoisson(SPARSE, XC, p=1).fit(
                [-1, 1.5, 0.3, 0.3], **TIGHT
            ),
            Count("genpoisson", zeros="inflated"),
        ),
        (
            lambda: truncated.TruncatedLFPoisson(Y, XC, offset=DATA["o"]).fit(**TIGHT),
            Count(zeros="truncated"),
        ),
        (
            lambda: truncated.TruncatedLFNegativeBinomialP(Y, XC).fit(**TIGHT),
            Count("negbin", zeros="truncated"),
        ),
        (lambda: sm.MNLogit(DATA["rank"], XC).fit(disp=0), Multinomial()),
        (lambda: smf.mnlogit("rank ~ x + g", DATA).fit(disp=0), Multinomial()),
        (
            lambda: conditional.ConditionalLogit(DATA["yes"], X, groups=UNITS).fit(**TIGHT),
            Ordered("logit", effects="fixed"),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Dropped")
def test_statsmodels_results(make, model):
    theirs = make()
    result = gof_test(theirs, lags=0, n_boot=19, rng=0)
    assert result.fit.model == model
    assert result.fit.loglik == pytest.approx(theirs.llf, abs=1e-6)
    assert result.fit.nobs == np.sum(
        getattr(theirs.model, "freq_weights", np.ones(len(theirs.model.endog)))
    )
    assert len(result.fit.params) == np.size(theirs.params)
    assert fit(theirs).loglik == result.fit.loglik
    scope = {"y": theirs, "np": np, "pd": pd, **vars(discgof)}
    exec("\n".join(result.fit._sample.origin.prelude), scope)  # what a repair's code starts with
    names = ("y", "X", "model", "offset", "exposure", "Z", "trials", "weights", "groups", "time")
    assert fit(**{name: scope.get(name) for name in names}).loglik == pytest.approx(theirs.llf)
    with pytest.raises(ValueError, match="a feature that we do not know"):
        fit(tampered(theirs))


@pytest.mark.filterwarnings("ignore:Maximum Likelihood")
def test_a_truncated_result_with_an_exposure_is_right_or_refused():
    theirs = truncated.TruncatedLFPoisson(Y, XC, exposure=DATA["e"] + 1).fit(**TIGHT)
    if np.allclose(theirs.model.model_main.exposure, theirs.model.exposure):
        assert fit(theirs).loglik == pytest.approx(theirs.llf)
    else:
        with pytest.raises(ValueError, match="exposure twice"):
            fit(theirs)


def test_a_conditional_poisson_result():
    theirs = conditional.ConditionalPoisson(Y + UNITS % 2 * np.arange(N) % 3, X, groups=UNITS).fit(
        **TIGHT
    )
    ours = fit(theirs)
    assert ours.model == Count(effects="fixed")
    assert_allclose([ours.params, ours.bse], [theirs.params, theirs.bse], atol=1e-5)


def test_an_ordered_formula_keeps_its_labels_and_standard_errors():
    rank = pd.Categorical.from_codes(DATA["rank"] - 1, ["low", "mid", "high", "top"], True)
    model = OrderedModel.from_formula("rank ~ x + g", DATA.assign(rank=rank), distr="logit")
    theirs = model.fit(method="bfgs", gtol=1e-8, disp=0)
    ours = fit(theirs)
    assert list(ours.params.index) == [*theirs.params.index[:3], "low|mid", "mid|high", "high|top"]
    assert_allclose(ours.params[:4], theirs.params[:4], atol=1e-5)
    assert_allclose(ours.bse[:4], theirs.bse[:4], rtol=1e-4)


@pytest.mark.filterwarnings("ignore:Maximum Likelihood")
def test_a_fit_that_had_not_converged():
    theirs = OrderedModel(DATA["rank"], X).fit(maxiter=5, disp=0)
    with pytest.warns(DiscgofWarning, match="had not converged"):
        assert fit(theirs).loglik == pytest.approx(ordered("probit").llf, abs=1e-6)


def tampered(result):
    inner = getattr(result, "_results", result)
    (vars(inner) if "llf" in vars(inner) else inner._cache)["llf"] = result.llf - 5
    return result


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sm.GLM(Y, XC, FAMILIES.Poisson(), var_weights=DATA["e"]).fit(), "var_weights"),
        (lambda: sm.GLM(Y, XC, FAMILIES.Poisson()).fit(scale="X2"), "quasi-likelihood"),
        (lambda: sm.GLM(Y, XC, FAMILIES.Poisson()).fit_regularized(alpha=0.1), "a penalty"),
        (lambda: sm.GLM(Y, XC, FAMILIES.Poisson()).fit_constrained("x = 0"), "constraints"),
        (lambda: sm.Poisson(Y, XC).fit_constrained("x = 0"), "constraints"),
        (lambda: sm.Logit(DATA["yes"], XC).fit_regularized(alpha=1, disp=0), "a penalty"),
        (lambda: sm.GLM(Y, XC, FAMILIES.Poisson(LINKS.Sqrt())).fit(), "link Sqrt"),
        (lambda: sm.GLM(Y, XC).fit(), "family Gaussian"),
        (lambda: sm.GLM(DATA["rank"] / 5, XC, FAMILIES.Binomial()).fit(), "proportions"),
        (lambda: binary(LINKS.Cauchy()), "the link Cauchy"),
        (
            lambda: sm.GLM(Y, XC, FAMILIES.Poisson()).fit_regularized(alpha=0.4, refit=True),
            "a penalty",
        ),
        (lambda: sm.Poisson(Y, XC).fit_regularized(alpha=1, disp=0), "a penalty"),
        (lambda: sm.NegativeBinomial(Y, XC, "geometric").fit(disp=0), "geometric"),
        (lambda: sm.GeneralizedPoisson(Y, XC, p=2).fit(disp=0), "p=2"),
        (lambda: sm.ZeroInflatedPoisson(Y, XC, inflation="probit").fit(disp=0), "probit"),
        (lambda: sm.ZeroInflatedPoisson(Y, XC, exog_infl=X).fit(disp=0), "no constant"),
        (lambda: truncated.TruncatedLFPoisson(Y, XC, truncation=1).fit(disp=0), "truncation=1"),
        (lambda: truncated.HurdleCountModel(Y, XC).fit(disp=0), "HurdleCountModel.*not a logit"),
        (lambda: sm.MNLogit(DATA["rank"], X).fit(disp=0), "no constant"),
        (lambda: sm.OLS(Y, XC).fit(), "OLS"),
        (lambda: ordered(stats.cauchy), "cauchy"),
        (lambda: sm.Poisson(Y, XC), "unfitted Poisson"),
    ],
)
def test_what_cannot_be_reproduced_is_refused_by_name(make, message):
    theirs = make()
    with pytest.raises((ValueError, TypeError), match=message):
        gof_test(theirs)


@pytest.mark.parametrize(
    "formula",
    [
        "count ~ x + g",
        "count ~ x * g + I(x ** 2)",
        "count ~ np.log(e) + C(rank)",
        "count ~ x - 1",
        "count ~ 0 + g",
        "count ~ 1",
        "I(count + 1) ~ x",
    ],
)
def test_formulas(formula):
    theirs = smf.poisson(formula, DATA, **BOTH).fit(disp=0)
    ours = fit(formula, model="poisson", data=DATA, offset="o", exposure="e")
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-8)
    assert_allclose(np.sort(ours.params), np.sort(theirs.params), atol=1e-7)
    assert ours.notes == ()


def test_a_formula_follows_the_common_rules():
    rank = pd.Categorical.from_codes(DATA["rank"] - 1, ["w", "x", "b", "a"], True)
    data = DATA.assign(rank=rank, unused=np.nan).set_axis(np.arange(N)[::-1] // 2)
    result = fit("rank ~ x.shift(1)", model="dynamic-logit", data=data)
    assert result.loglik == fit(DATA["rank"], X.shift(), "dynamic-logit").loglik
    assert list(result.params.index[-3:]) == ["w|x", "x|b", "b|a"]
    assert (
        fit("count ~ .", model="poisson", data=DATA[["x", "count"]]).loglik
        == fit(Y, X, "poisson").loglik
    )
    holed = DATA.assign(x=X["x"].mask(X.index == 7))
    assert fit("count ~ center(x)", model="poisson", data=holed).nobs == N - 1
    assert (
        fit("count ~ x", model="glarma", data=holed).loglik == fit(Y, holed["x"], "glarma").loglik
    )


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ("count ~ x", {"data": None}, "needs data="),
        ("count ~ x", {"X": X}, "leave out X"),
        ("count", {}, "must be a formula"),
        ("count ~ z", {}, "cannot be evaluated.*z"),
        ("total ~ x", {}, "names 'total'"),
        ("count ~ x +* (", {}, "cannot be evaluated"),
        ("count ~ x | g", {}, "formula"),
        ("count ~ x", {"exposure": "time"}, "exposure names 'time'"),
        ("count ~ x - 1", {"model": "glarma"}, "always has a constant"),
        ("count ~ x", {"model": Count(intercept=False)}, "add '- 1'"),
        ("count ~ x", {"data": DATA.assign(x=["1,5", "2,5"] * 100)}, "numbers as text"),
        ("count ~ x", {"data": DATA.assign(x=pd.date_range("2000", periods=N))}, "dates"),
    ],
)
def test_bad_formulas(formula, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(formula, **{"model": "poisson", "data": DATA, **keywords})


def poisson_fit(y, X):
    return {"mean": y.mean()}


def poisson_cdf(params, k, y, X):
    return np.where(k < 0, 0, special.pdtr(k, params["mean"]))


def poisson_draw(params, X, nobs, rng):
    return rng.poisson(params["mean"], nobs)


def custom(**changes):
    return CustomModel(
        **{"fit": poisson_fit, "cdf": poisson_cdf, "simulate": poisson_draw, **changes}
    )


COUNTS = simulate("poisson", [1], nobs=80, rng=3)


@pytest.mark.parametrize("known", [False, True])
def test_a_custom_poisson_is_the_built_in_one(known):
    options = {"tests": ("S2", "S1", "R1"), "n_boot": 999, "rng": 0}
    ours = gof_test(COUNTS, None, custom(), params={"mean": np.e} if known else None, **options)
    built_in = gof_test(COUNTS, None, "poisson", params=[1] if known else None, **options)
    assert_allclose(ours.table["statistic"], built_in.table["statistic"], rtol=1e-6)
    assert ours.fit.loglik == pytest.approx(built_in.fit.loglik)
    assert stats.ks_2samp(ours.null_distribution, built_in.null_distribution).pvalue > 1e-3
    assert "mean" in ours.summary()


def test_a_custom_model_in_the_other_calls():
    ours, built_in = (diagnose(COUNTS, None, m, n_boot=19, rng=0) for m in (custom(), "poisson"))
    assert_allclose(ours.table["statistic"][1:5], built_in.table["statistic"][1:5], atol=1e-6)
    threaded = diagnose(COUNTS, None, custom(), n_boot=19, rng=0, workers=3)
    pd.testing.assert_frame_equal(threaded.table, ours.table, check_exact=True)
    assert simulate(custom(), {"mean": 1000}, nobs=5, rng=0).min() > 800
    study = power_study(custom(), ("negbin", [1, 1]), nobs=100, n_sim=50, rng=0)
    assert study.table["rejection_rate"].iloc[2] > 0.9
    assert power_study("poisson", ours.fit, n_sim=50, rng=0).table["rejection_rate"].max() < 0.3


def test_a_failed_custom_refit_does_not_end_the_run():
    def fragile(y, X):
        if y[0] == 0:
            raise np.linalg.LinAlgError
        return {"mean": np.nan if y[1] == 0 else y.mean()}

    with pytest.warns(DiscgofWarning, match="could not be refitted"):
        result = gof_test(np.r_[3, 3, COUNTS], None, custom(fit=fragile), n_boot=199, rng=0)
    assert 5 < result.n_failed == np.isinf(result.null_distribution).sum()


@pytest.mark.parametrize("workers", [None, 2])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fit": lambda y, X: None}, "what CustomModel.fit returns must be"),
        ({"fit": lambda y, X: {"mean": np.nan}}, "NaN"),
        ({"fit": lambda y, X: y.sort()}, "read-only"),
        ({"cdf": lambda p, k, y, X: 0.5}, "must return 80 values"),
        ({"cdf": lambda p, k, y, X: special.pdtr(k, 2)}, "below the support it must be 0"),
        ({"cdf": lambda p, k, y, X: k + 1.0}, r"must lie in \[0, 1\]"),
        ({"cdf": lambda p, k, y, X: stats.poisson.sf(k, 2)}, "must not fall"),
        ({"cdf": lambda p, k, y, X: stats.poisson.cdf(y, 2)}, "must use k"),
        ({"simulate": lambda p, X, n, rng: rng.poisson(2, n - 1)}, "must return 80 values"),
        ({"simulate": lambda p, X, n, rng: rng.random(n)}, "fractional"),
    ],
)
def test_what_custom_functions_return_is_checked(changes, message, workers):
    with pytest.raises((ValueError, TypeError), match=message):
        gof_test(COUNTS, None, custom(**changes), n_boot=19, workers=workers)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tests": "Z"}, "index"),
        ({"method": "asymptotic"}, "built-in"),
        ({"offset": COUNTS}, "no offset"),
    ],
)
def test_what_a_custom_model_cannot_do(keywords, message):
    with pytest.raises(ValueError, match=message):
        gof_test(COUNTS, None, custom(), **keywords)


@pytest.mark.parametrize(("levels", "event"), [(["no", "yes"], "no"), ([False, True], "False")])
def test_the_report_names_the_event_of_a_yes_or_no_response(levels, event):
    data = DATA.assign(passed=np.array(levels)[1 * (DATA["count"] > 3)])
    ours = fit(smf.glm("passed ~ x", data, family=sm.families.Binomial()).fit())
    assert f"passed[{event}] on 1 covariate" in str(ours)
    assert f"the chance that passed is '{event}'" in ours.notes[0]
    assert ours.fitted.mean() == pytest.approx((DATA["count"] <= 3).mean())
