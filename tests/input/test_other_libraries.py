"""Other libraries' results: how each is read, or else the nearest call that is offered."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special
from statsmodels.discrete import conditional_models as conditional
from statsmodels.discrete.truncated_model import HurdleCountModel

import discgof
from discgof import Binomial, Count, Ordered, diagnose, fit

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:Dropped")
r, FAMILIES = np.random.default_rng(0), sm.families
D = pd.DataFrame({"x": r.normal(size=200), "e": r.uniform(1, 3, 200), "n": r.integers(1, 9, 200)})
D["unit"], D["year"] = np.arange(200) // 5, np.arange(200) % 5
INDEX = 0.5 * D.x + 0.5 * r.normal(size=40)[D.unit]
D["y"], D["s"] = r.poisson(D.e * np.exp(INDEX)), r.binomial(D.n, special.expit(INDEX))
D["b"], X = 1 * (D.y > 1), sm.add_constant(D[["x"]])


def nearest(result):
    """The fit of the call that the error gives."""
    with pytest.raises(ValueError, match="nearest model here") as error:
        discgof.gof_test(result)
    call = str(error.value).rpartition("is: gof_test")[2]
    return eval(f"fit{call}", {"np": np, "result": result, "data": D, **vars(discgof)})


def of_the_mean(result, data=D):
    """The fit of the call that the error gives for the mean alone."""
    with pytest.raises(ValueError, match="only its mean") as error:
        discgof.gof_test(result)
    call = str(error.value).partition("use: diagnose")[2].partition(". To judge")[0]
    return eval(f"fit{call}", {"np": np, "result": result, "data": data, **vars(discgof)})


def same(result, expected):
    assert (result.model, result.nobs) == (expected.model, expected.nobs)
    assert result.loglik == pytest.approx(expected.loglik, abs=1e-6)


def tampered(result):
    inner = getattr(result, "_results", result)
    (vars(inner) if "llf" in vars(inner) else inner._cache)["llf"] = result.llf - 0.5
    return result


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda **k: conditional.ConditionalPoisson(D.y, D.x, groups=D.unit, **k), "exposure"),
        (lambda **k: sm.Logit(D.b, X, **k), "exposure"),
        (lambda **k: sm.Poisson(D.y, X, **k), "freq_weights"),
        (lambda **k: sm.MNLogit(D.b, X, **k), "offset"),
    ],
)
@pytest.mark.filterwarnings("ignore:unknown kwargs")
def test_a_keyword_that_statsmodels_ignores_is_refused_by_name(make, name):
    with pytest.raises(ValueError, match=f"ignores {name}="):
        fit(make(**{name: D.n}).fit(disp=0))
    if name == "exposure":
        theirs = make(offset=np.log(D.n)).fit(disp=0)
        assert_allclose(fit(theirs)._sample.offset.sum(), np.log(D.n).sum())


def test_a_conditional_poisson_s_likelihood_is_compared():
    y = D.y.mask(D.unit == 3, 2)  # which statsmodels leaves out
    theirs = conditional.ConditionalPoisson(y, D.x, groups=D.unit, offset=np.log(D.e)).fit(disp=0)
    result = fit(theirs)
    same(result, fit(y, D.x, Count(effects="fixed"), groups=D.unit, exposure=D.e))
    assert "counts are all equal" in result.notes[0]
    with pytest.raises(ValueError, match="a feature that we do not know"):
        fit(tampered(theirs))


def test_a_negative_binomial_glm_has_its_alpha_estimated():
    theirs = sm.GLM(D.y, X, FAMILIES.NegativeBinomial(alpha=1), exposure=D.e).fit()
    result = fit(theirs)
    same(result, fit(D.y, D.x, "negbin", exposure=D.e))
    assert len(result.notes) == 1 and "holds alpha at 1" in result.notes[0]
    with pytest.raises(ValueError, match="a feature that we do not know"):
        fit(tampered(theirs))


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_the_weights_of_proportions_are_their_trials():
    theirs = sm.GLM(D.s / D.n, X, FAMILIES.Binomial(), var_weights=D.n).fit()
    result = fit(theirs)
    same(result, fit(D.s, D.x, "binomial", trials=D.n))
    assert_allclose([result.params, result.bse], [theirs.params, theirs.bse], rtol=1e-5)
    scope = {"y": theirs, "np": np, "pd": pd, **vars(discgof)}
    exec("\n".join(result._sample.origin.prelude), scope)  # what a repair's code starts with
    same(fit(**{name: scope[name] for name in ("y", "X", "model", "trials")}), result)
    with pytest.raises(ValueError, match="a feature that we do not know"):
        fit(tampered(theirs))
    for y, weights, remedy in [(D.b, D.n, "freq_weights"), (D.s / D.n, D.e, "whole numbers")]:
        with pytest.raises(ValueError, match=remedy):
            fit(sm.GLM(y, X, FAMILIES.Binomial(), var_weights=weights).fit())


@pytest.mark.parametrize(
    "errors", [{"cov_type": "HC1"}, {"cov_type": "cluster", "cov_kwds": {"groups": D.unit}}]
)
def test_robust_errors_get_a_note(errors):
    model = smf.poisson("y ~ x", D)
    (note,) = fit(model.fit(disp=0, **errors)).notes
    assert "whole distribution" in note and "concern the mean" in note
    assert note in diagnose(model.fit(disp=0, **errors), lags=0, n_boot=9).notes
    assert fit(model.fit(disp=0)).notes == ()
    result = model.fit(disp=0, **errors)
    ours = eval("fit" + note.rpartition("use diagnose")[2][:-1])
    assert_allclose(ours.bse, result.bse, rtol=0.006)  # its HC1 has no small-sample factor
    assert ours.notes == ()


@pytest.mark.parametrize(
    "labels", [["cost [low]", "price [low]"], ["price [high]", "price [low]"], ["1", "1.0"]]
)
def test_the_labels_of_a_multinomial_are_kept(labels):
    data = D.assign(c=np.array(labels)[D.b])
    assert fit(sm.MNLogit(data.c, X).fit(disp=0))._sample.labels == tuple(labels)
    coded = pd.get_dummies(data.c, dtype=float).rename(columns="C(c, levels=[0])[{}]".format)
    assert fit(sm.MNLogit(coded, X).fit(disp=0))._sample.labels == tuple(labels)


@pytest.mark.parametrize(
    ("dist", "p", "family"), [("poisson", 2, "poisson"), ("negbin", 1, "negbin1")]
)
@pytest.mark.filterwarnings("ignore")
def test_the_remedy_for_a_hurdle_keeps_the_model(dist, p, family):
    theirs = HurdleCountModel(D.y, X, dist=dist, p=p).fit(disp=0, maxiter=1)
    result = nearest(theirs)
    same(result, fit(D.y, D.x, Count(family, zeros="hurdle"), Z=D.x))
    counts = result.params.drop(["zero.const", "zero.x"]).to_numpy()
    hurdle = fit(D.y > 0, D.x, "logit").loglik
    assert theirs.model.model2.loglike(counts) + hurdle == pytest.approx(result.loglik)


def test_the_nearest_calls_for_estimating_equations():
    plain = smf.gee("y ~ x", "unit", D, family=FAMILIES.Poisson(), exposure=D.e).fit()
    assert_allclose(nearest(plain).params, plain.params, atol=1e-5)
    assert_allclose(of_the_mean(plain).bse, plain.bse * np.sqrt(40 / 39 * 199 / 198), rtol=1e-5)
    family, tied = FAMILIES.Binomial(FAMILIES.links.Probit()), sm.cov_struct.Exchangeable()
    result = nearest(sm.GEE(D.b, X, D.unit, family=family, cov_struct=tied).fit())
    same(result, fit(D.b, D.x, Binomial("probit", effects="random"), groups=D.unit))
    marginal = of_the_mean(sm.GEE(D.b, X, D.unit, family=family, cov_struct=tied).fit())
    assert_allclose(marginal.bse, fit(D.b, D.x, Binomial("probit"), clusters=D.unit).bse)
    ranks = D.y.clip(upper=2)
    result = nearest(sm.OrdinalGEE(ranks, D[["x"]], D.unit).fit(maxiter=1))
    same(result, fit(ranks, D.x, Ordered("logit", effects="random"), groups=D.unit))
    with pytest.raises(ValueError, match="family Gaussian"):
        fit(smf.gee("y ~ x", "unit", D).fit())


@pytest.mark.parametrize("units", [["unit"], ["unit", "year"]])
@pytest.mark.filterwarnings("ignore")
def test_the_nearest_call_for_a_bayesian_mixed_model(units):
    terms = {name: f"0 + C({name})" for name in units}
    theirs = sm.BinomialBayesMixedGLM.from_formula("b ~ x", terms, D).fit_vb(
        minim_opts={"maxiter": 1}
    )
    random = "".join(f" + (1 | {name})" for name in units)
    same(nearest(theirs), fit(f"b ~ x{random}", data=D, model="binomial"))


def stand_in(library, **attributes):
    """Has the attributes of that library's object, which is too heavy to install for a test."""
    return type("Model", (), {"__module__": f"{library}.models", "data": D, **attributes})()


def bambi(main, *additionals, family, link="log"):
    return stand_in(
        "bambi",
        formula=SimpleNamespace(main=main, additionals=additionals),
        family=SimpleNamespace(name=family, link={"p": SimpleNamespace(name=link)}),
    )


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
@pytest.mark.parametrize(
    ("result", "formula", "keywords"),
    [
        (
            stand_in("pyfixest", _method="fepois", _fml="y ~ x | unit + year", _offset_name="e"),
            "y ~ x + C(year)",
            {"model": Count(effects="fixed"), "groups": "unit", "offset": "e"},
        ),
        (
            stand_in("pyfixest", _method="feglm-probit", _fml="b ~ x + i(n) | year"),
            "b ~ x + C(n) + C(year)",
            {"model": "probit"},
        ),
        (
            stand_in(
                "pymer4", formula="b~x+factor(year)+(1|unit)", family="binomial", link="default"
            ),
            "b ~ x + C(year) + (1 | unit)",
            {"model": "binomial"},
        ),
        (
            bambi("p(s, n) ~ x + (1|unit)", family="binomial", link="probit"),
            "s ~ x + (1 | unit)",
            {"model": Binomial("probit"), "trials": "n"},
        ),
        (
            bambi("y ~ x", "psi ~ e", "alpha ~ x", family="hurdle_negativebinomial"),
            "y ~ x + dispersion(x) | e",
            {"model": "hurdle-negbin"},
        ),
    ],
)
def test_the_nearest_calls_for_other_libraries(result, formula, keywords):
    same(nearest(result), fit(formula, data=D, **keywords))


@pytest.mark.parametrize("clusters", [["unit"], ["region"], ["n"], ["year", "unit"], []], ids=str)
def test_the_call_for_the_mean_of_a_pyfixest_fit(clusters):
    data = D.assign(region=D.unit // 4)
    known = {"_method": "fepois", "_fml": "y ~ x | year + unit", "_data": data}
    with warnings.catch_warnings(action="ignore"):  # some dummies pick out only zeros
        ours = of_the_mean(stand_in("pyfixest", _clustervar=clusters, **known), data)
        dummies = fit("y ~ x + C(year) + C(unit)", data=data, model="poisson")
    assert_allclose(ours.params["x"], dummies.params["x"], rtol=1e-6)
    assert [way.name for way in ours._clusters.groupings] == (clusters or ["year"])
