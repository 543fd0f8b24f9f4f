"""The dispersion equation. The cases with "equation" in their names join all common tests too."""

import json
from pathlib import Path

import models
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import CLASSES, read

from discgof import Binomial, Count, DiscgofWarning, Glarma, fit, gof_test, power_study, simulate

REFERENCE = json.loads((Path(__file__).parents[1] / "reference_dispersion.json").read_text())
N = 400
X, D = np.random.default_rng(0).normal(size=(2, N))
GROUP = np.arange(N) % 2
PARAMS = {"const": 1.5, "x1": 0.3, "dispersion.d1": 0.7, "alpha": 0.4}
Y = simulate("negbin", PARAMS, X, dispersion=D, rng=0)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_fits_of_glmmtmb_on_real_data(name):
    entry = REFERENCE[name]
    data = read(entry["file"].removesuffix(".csv"))
    result = fit(entry["formula"], model=eval(entry["model"], CLASSES), data=data)
    assert len(result.params) == entry["n_params"]
    assert result.loglik == pytest.approx(entry["loglik"], abs=1e-4)
    assert result.params[list(entry["params"])].to_dict() == pytest.approx(
        entry["params"], abs=1e-3
    )


@pytest.mark.parametrize("family", ["negbin", "negbin1", "genpoisson"])
def test_a_dummy_in_both_equations_fits_two_samples_apart(family):
    both = fit(Y, GROUP, family, dispersion=GROUP)
    first, second = (fit(Y[g == GROUP], None, family) for g in (0, 1))
    assert both.loglik == pytest.approx(first.loglik + second.loglik, abs=1e-8)
    assert both.params["alpha"] == pytest.approx(first.params["alpha"], rel=1e-6)
    assert both.bse["alpha"] == pytest.approx(first.bse["alpha"], rel=1e-5)


def test_the_slopes_come_in_order_between_the_zeros_and_alpha():
    data = pd.DataFrame({"y": Y, "x": X, "d": D, "g": GROUP})
    result = fit("y ~ x + dispersion(g + d) | g", model="hurdle-negbin", data=data)
    names = ["const", "x", "zero.const", "zero.g", "dispersion.g", "dispersion.d", "alpha"]
    assert list(result.params.index) == names
    twin = models.Twin(
        result.model, result.params, Y, X[:, None], Z=GROUP[:, None], dispersion=np.c_[GROUP, D]
    )
    assert_allclose([result.lower, result.upper], twin.rows()[:2], atol=1e-12)
    assert "2 for the dispersion" in result.summary()


def test_one_level_may_have_no_overdispersion():
    y = np.where(GROUP, Y, 3 + np.arange(N) % 3)
    result = gof_test(y, GROUP, "negbin", lags=0, dispersion=GROUP, n_boot=49, rng=0)
    apart = fit(y[GROUP == 0], None, "poisson"), fit(y[GROUP == 1], None, "negbin")
    assert result.fit.loglik == pytest.approx(sum(part.loglik for part in apart), abs=1e-7)
    assert result.fit.bse["const"] == pytest.approx(apart[0].bse["const"], rel=1e-6)
    assert result.n_failed == 0 and "its equation has no finite estimate" in result.fit.notes[0]


def test_the_note_on_a_reference_level_without_overdispersion_has_a_remedy():
    y = np.where(GROUP, Y, 3 + np.arange(N) % 3)
    note = fit(y, GROUP, "negbin", dispersion=GROUP).notes[1]
    assert "0 in 200 of the 400 rows" in note and "put another level first" in note
    followed = fit(y, GROUP, "negbin", dispersion=1 - GROUP)
    alone = fit(y[GROUP == 1], None, "negbin")
    assert followed.params["alpha"] == pytest.approx(alone.params["alpha"], rel=1e-6)
    assert "another level" not in followed.notes[1]


@pytest.mark.parametrize("term", ["1 | g", "x + (1 | g)"])
def test_a_random_term_is_refused_with_a_remedy(term):
    data = pd.DataFrame({"y": Y, "x": X, "g": GROUP})
    with pytest.raises(ValueError, match=r"no random term.*write dispersion\(C\(g\)\)"):
        fit(f"y ~ x + dispersion({term})", model="negbin", data=data)
    assert len(fit("y ~ x + dispersion(C(g))", model="negbin", data=data).params) == 4


def test_without_its_constant_the_slopes_are_said_to_be_contrasts():
    data = pd.DataFrame({"y": Y, "g": np.array(["a", "b"])[GROUP]})
    result = fit("y ~ g + dispersion(0 + g)", model="negbin", data=data)
    assert "'g[b]'" in result.notes[0] and "slopes are contrasts" in result.notes[0]
    alone = fit(Y[GROUP == 1], None, "negbin")
    assert result.params["alpha"] == pytest.approx(alone.params["alpha"], rel=1e-6)


def test_with_alpha_at_zero_the_slopes_do_not_matter():
    known = gof_test(Y, X, "negbin", dispersion=D, params=PARAMS | {"alpha": 0}, n_boot=9, rng=0)
    poisson = gof_test(Y, X, "poisson", params=[1.5, 0.3], n_boot=9, rng=0)
    assert_allclose(known.null_distribution, poisson.null_distribution)
    assert known.fit.loglik == pytest.approx(poisson.fit.loglik)


def test_a_generalized_poisson_stops_at_its_least_alpha():
    y = np.where(GROUP, Y, 1)
    result = fit(y, GROUP, "genpoisson", dispersion=GROUP)
    assert "alpha is -0.9, its least value, in some rows" in result.notes[0]
    assert result.params["alpha"] == pytest.approx(-0.9)
    assert simulate("genpoisson", result.params, GROUP, dispersion=GROUP, rng=0).shape == (N,)
    with pytest.raises(ValueError, match=r"makes alpha -0\.95 in some rows"):
        simulate("genpoisson", [1, np.log(0.05), 0], dispersion=GROUP)


def test_weights_repeat_the_rows():
    weights = 1 + np.arange(N) % 3
    rows = np.repeat(np.arange(N), weights)
    weighted = fit(Y, X, "negbin1", dispersion=D, weights=weights)
    assert_allclose(weighted.params, fit(Y[rows], X[rows], "negbin1", dispersion=D[rows]).params)


def test_missing_and_redundant_covariates_are_dropped():
    frame = pd.DataFrame({"d": np.r_[np.nan, D[1:]], "twice": 2 * D, "one": 1.0})
    result = fit(Y, X, "negbin", dispersion=frame)
    assert result.loglik == pytest.approx(fit(Y[1:], X[1:], "negbin", dispersion=D[1:]).loglik)
    assert "Redundant columns of dispersion were dropped: 'twice', 'one'" in result.notes[1]
    constant = fit(Y, X, "negbin", dispersion=np.ones(N))
    assert constant.params.to_dict() == pytest.approx(fit(Y, X, "negbin").params.to_dict())


def test_a_study_gives_the_covariates_to_the_model_that_takes_them():
    study = {"X": X, "dispersion": D, "lags": 0, "n_sim": 40, "rng": 0}
    against_poisson = power_study("poisson", ("negbin", PARAMS), **study)
    assert against_poisson.table["rejection_rate"].min() == 1
    assert power_study("negbin", ("poisson", [1.5, 0.3]), **study).n_failed == 0


def test_a_lag_of_y_is_warned_of():
    with pytest.warns(DiscgofWarning, match="in dispersion is lag 1 of y"):
        fit(Y, X, "negbin", dispersion=np.r_[np.nan, Y[:-1]])


def test_glarma_takes_it_with_the_residuals_that_its_refusal_names():
    with pytest.raises(ValueError, match="use residuals='score'"):
        fit(Y, X, Glarma(0, 1, "pearson", "negbin"), dispersion=D)
    result = fit(Y, X, Glarma(0, 1, "score", "negbin"), dispersion=D)
    twin = models.Twin(result.model, result.params, Y, X[:, None], dispersion=D[:, None])
    assert result.loglik == pytest.approx(np.log(twin.rows()[2]).sum())


@pytest.mark.parametrize("model", ["poisson", "binomial", "logit", "multinomial"])
def test_a_family_with_no_dispersion_refuses_it(model):
    with pytest.raises(ValueError, match="has no alpha or rho"):
        fit(1 * (Y > 3), X, model, dispersion=D)


def test_the_binomial_takes_only_inflation_and_needs_trials_for_it():
    with pytest.raises(ValueError, match=r"nearest model .* Binomial\(.*zeros='inflated'\)"):
        Binomial(zeros="hurdle")
    with pytest.raises(ValueError, match="zero inflation needs trials="):
        fit(1 * (Y > 3), X, Binomial(zeros="inflated"))


def test_known_parameters_are_checked():
    with pytest.raises(ValueError, match="alpha in params must be between 0"):
        simulate(Count("negbin"), PARAMS | {"alpha": -1}, X, dispersion=D)
    with pytest.raises(ValueError, match=r"lacks 'dispersion\.d1'"):
        simulate("negbin", {"const": 1, "x1": 0, "alpha": 1}, X, dispersion=D)
