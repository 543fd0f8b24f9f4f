"""What `diagnose` advises for a known fault: the repair, its consequences and its caveats."""

import pickle
from dataclasses import replace

import analyses
import numpy as np
import pandas as pd
import pytest
from analyses import call_of, diagnosed
from reports import causes, text_of
from scipy import special, stats

from discgof import Count, Ordered, diagnose, fit, forecast_test, gof_test

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, QUICK = 400, {"n_boot": 59, "rng": 0}
x, w = np.random.default_rng(0).normal(size=(2, N))
X = pd.DataFrame({"x": x, "w": w})


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("model", ["zip", "hurdle-poisson"])
def test_a_covariate_that_the_zeros_lack(model, rng):
    y = rng.poisson(np.exp(1.3 + 0.2 * x)) * (rng.random(N) > special.expit(1.2 * x - 1))
    first = diagnose("y ~ x + w", data=X.assign(y=y), model=model, lags=0, **QUICK).repairs[0]
    assert (
        first.code == "formula = 'y ~ x + w | x'"
        and "As x grows, the probability that y is 0 " in first.description
    )


@pytest.mark.parametrize("curve", [np.sin(2.5 * x), 1.2 * (np.abs(x - 0.5) < 0.5)])
def test_a_curve_is_not_overdispersion(curve, rng):
    data = X.assign(y=rng.poisson(np.exp(1.2 + 0.7 * curve)))
    assert "s(x" in diagnose("y ~ x", data=data, model="poisson", lags=0, **QUICK).repairs[0].code


def test_a_better_form_replaces_the_earlier_one(rng):
    data = X.assign(y=rng.poisson(np.exp(1.5 + np.sin(2 * x))))
    first = diagnose("y ~ x + I(x**2)", data=data, model="poisson", lags=0, **QUICK).repairs[0]
    assert "s(x" in first.code and "**" not in first.code


def test_overdispersion_under_fixed_effects(rng):
    units = np.arange(N) // 5
    y = rng.poisson(np.exp(1.5 + 0.3 * x + rng.normal(0, 0.5, 80)[units]) * rng.gamma(2, 0.5, N))
    first = diagnose(y, x, Count(effects="fixed"), 0, groups=units, **QUICK).repairs[0]
    assert first.description.startswith("Overdispersion") and first.fit.model.effects == "random"
    means = np.bincount(units, x)[units] / 5
    plain = fit(y, np.c_[x, means], Count(effects="random"), groups=units)
    assert first.gain == pytest.approx(plain.bic - first.fit.bic)


@pytest.mark.parametrize("form", ["formula", "table"])
def test_leaving_fixed_effects_keeps_the_slopes_within_units(form, rng):
    """x goes with the units' effects and has none of its own."""
    units = np.arange(N) // 5
    effects = rng.normal(0, 0.7, 80)[units]
    y = rng.poisson(np.exp(1.5 + effects) * rng.gamma(4, 0.25, N))
    data = pd.DataFrame({"y": y, "x": effects + 0.4 * x, "unit": units})
    scope = {"data": data, "formula": "y ~ x", "groups": "unit", "X": None, "y": "y ~ x"}
    if form == "table":
        scope = {"data": None, "groups": units, "X": data[["x"]].copy(), "y": y}

    def call(function, model, **options):
        given = {name: scope[name] for name in ("X", "data", "groups")}
        return function(scope.get("formula", scope["y"]), model=model, **given, **options)

    first = call(diagnose, Count(effects="fixed"), lags=0, **QUICK).repairs[0]
    assert "random intercepts. The units' means of X keep the slopes" in first.description
    assert abs(first.fit.table.z["x"]) < 3 < call(fit, first.fit.model).table.z["x"]
    exec(first.code, {"np": np, "pd": pd, "Count": Count}, scope)
    assert call(fit, scope["model"]).loglik == pytest.approx(first.fit.loglik)


def test_means_that_cannot_be_written_are_asked_for(rng):
    units = np.arange(N) // 5
    data = X.assign(y=rng.negative_binomial(2, 0.3, N), unit=units)
    options = {"model": Count(effects="fixed"), "groups": "unit", "lags": 0, **QUICK}
    first = diagnose("y ~ np.exp(x) + w", data=data, **options).repairs[0]
    assert "Add each unit's mean of np.exp(x) to X" in first.description
    assert "w_mean" in first.fit.params


def test_unfitted_interactions_are_ranked_by_their_own_evidence(rng):
    linear_model = pytest.importorskip("sklearn.linear_model")
    data = X.assign(g=rng.choice(list("abc"), N), s=rng.choice(["f", "m"], N))
    index = (data.s == "m") * (3.5 * (data.g == "c") - 1.5 + 0.7 * x)
    data["y"] = 1 * (index + rng.logistic(size=N) > 0)
    models = "logit", linear_model.LogisticRegression(C=1e6)
    ours, theirs = (diagnose("y ~ x + g + s", data=data, model=m, lags=0, **QUICK) for m in models)
    assert theirs.repairs[0].code == ours.repairs[0].code == "formula = 'y ~ x + g * s'"
    assert "scale" not in [repair.kind for repair in theirs.repairs]


def test_a_spread_that_moves_gets_a_dispersion_equation(rng):
    alpha = 0.4 * np.exp(1.2 * w)
    data = X.assign(y=rng.poisson(np.exp(1.5 + 0.3 * x) * rng.gamma(1 / alpha, alpha)))
    first = diagnose("y ~ x + w", data=data, model="negbin", lags=0, **QUICK).repairs[0]
    assert first.kind == "scale" and "dispersion(w)" in first.code and "grows" in first.description


def test_coded_answers_become_an_ordered_model(rng):
    y = np.array([0, 1, 2, 3, 7, 12])[np.digitize(x + rng.logistic(size=N), [0, 0.5, 1, 1.5, 2.5])]
    repairs = diagnose(y, X, "poisson", 0, **QUICK).repairs
    assert repairs[0].fit.model == Ordered("logit") and repairs[0].kind == "family"
    assert not any("trials" in repair.code for repair in repairs)


def test_a_heavy_tail_is_no_list_of_outliers(rng):
    y = rng.poisson(5 * rng.gamma(0.7, 1 / 0.7, N))
    assert "outlier" not in [r.kind for r in diagnose(y, X, "poisson", 0, **QUICK).repairs]


def test_consequences_and_history(rng):
    y = rng.poisson(np.exp(2 + 0.3 * x + 0.2 * x**2 + 0.06 * w) * rng.gamma(1, 1, N))
    result = diagnose(y, X, "poisson", 0, **QUICK)
    first = pickle.loads(pickle.dumps(result.repairs[0]))
    wide = fit(y, X, first.fit.model)
    expected = {"before": result.fit.params, "se_before": result.fit.bse}
    expected = pd.DataFrame(expected | {"after": wide.params, "se_after": wide.bse}).loc[["x", "w"]]
    pd.testing.assert_frame_equal(first.consequences, expected, check_index_type=False)
    effects = first.marginal_effects
    assert effects["before"].equals(result.fit.marginal_effects()["estimate"])
    np.testing.assert_allclose(effects["se_after"], wide.marginal_effects()["std_error"], 1e-4)
    second = diagnose(first.fit, **QUICK).repairs[0]
    assert second.kind == "nonlinear" and list(second.consequences.index) == ["w"]
    assert second.fit.history == (first.description, second.description)
    for report in second.fit.summary(), gof_test(second.fit, n_boot=9):
        assert first.description in text_of(report)


def test_another_link_is_measured_in_probabilities(rng):
    y = np.digitize(2 * x + w + np.log(rng.exponential(size=N)), [-3, -1, 0, 1])
    first = diagnose(y, X, "loglog", 0, **QUICK).repairs[0]
    assert first.kind == "link" and "the fitted probability that y is" in first.description


def test_an_honest_end(rng):
    y = rng.poisson(30, 2000)
    y = np.where(rng.random(2000) < 0.3, 5 * np.round(y / 5), y)
    result = diagnose(y, None, "poisson", 0, **QUICK)
    assert not result.repairs and causes(result)[0] == "heaped values"
    assert "The search has ended" in text_of(result) and "moves a row's probabilities" in text_of(
        result
    )


def test_the_size_of_the_misfit_is_in_probability(rng):
    y = rng.poisson(3 * rng.gamma(2, 0.5, N))
    result = gof_test(y, None, "poisson", 0, n_boot=19)
    lower, upper = result.fit.lower[:, None], result.fit.upper[:, None]
    u = (np.arange(128) + 0.5) / 128
    gap = np.abs(((u - lower) / (upper - lower)).clip(0, 1).mean(axis=0) - u).max()
    assert f"largest gap in probability: S1 {gap:.2g}" in text_of(result)


def test_only_quiet_rows_are_folded(rng):
    many = rng.normal(size=(3000, 14))
    y = rng.poisson(np.exp(0.12 * np.sum(many**2 - 1, axis=1)).clip(max=50))
    result = diagnose(y, many, "poisson", 0, **QUICK)
    loud = result.table.index[result.table["adjusted"] <= 0.05][1:]
    assert len(loud) > 10 and all(name in result.summary() for name, _ in loud)
    assert f"checks that reject (3 of {len(loud)})" in str(result)


def test_a_fit_remembers_its_diagnosis(rng):
    y = np.sort(rng.poisson(np.exp(1.5 + 0.5 * w) * rng.gamma(2, 0.5, N)))
    repaired = diagnose(y, None, "poisson", 0, candidates=X, period=4, **QUICK).repairs[0].fit
    again = diagnose(pickle.loads(pickle.dumps(repaired)), **QUICK)
    assert again.to_dict()["lags"] == gof_test(repaired, n_boot=9).to_dict()["lags"] == []
    assert {"candidate[w]", "season[4]"} < {name for name, _ in again.table.index}
    assert diagnose(repaired, lags=2, **QUICK).to_dict()["lags"] == [1, 2]


def test_order_that_is_only_assumed(rng):
    y = rng.poisson(np.exp(1 + 0.3 * x))
    rows = np.argsort(y + rng.normal(0, 1, N))
    result = diagnose(y[rows], x[rows], "poisson", **QUICK)
    assert result.pvalue <= 0.05 and "This verdict rests on the order" in text_of(result)
    assert "rests on the order" not in text_of(diagnose(y[rows], x[rows], "poisson", 2, **QUICK))
    assert "rests on the order" in text_of(
        forecast_test(y[rows], stats.poisson(np.exp(1 + 0.3 * x[rows])), **QUICK)
    )


@pytest.mark.parametrize("name", ["Cowles", "quine", "Affairs"])
def test_a_sorted_cross_section_is_not_given_dynamics_first(name):
    call = analyses.call_of(name)
    del call["lags"]
    result = analyses.diagnosed(call, n_boot=99, rng=0)
    assert any("sorted" in note for note in result.notes)
    in_time = [repair.kind in ("lag", "break", "trend") for repair in result.repairs]
    assert in_time == sorted(in_time) and (
        not in_time[0] or "rests on the order" in text_of(result)
    )


def test_a_holdout_of_one_row(rng):
    for seed in range(20):
        y = rng.poisson(3, 30) + 9 * (np.arange(30) == 29)
        assert diagnose(y, x[:30], "poisson", 0, holdout=1, n_boot=39, rng=seed).pvalue <= 0.2


@pytest.mark.parametrize("name", ["the fitness score", "item"])
def test_names_are_never_edited(name, rng):
    y = rng.poisson(np.exp(1 + 0.5 * w))
    assert f"- {name} is left out." in str(
        diagnose(y, x, "poisson", 0, candidates={name: w}, **QUICK)
    )
    result = forecast_test(y, stats.poisson(np.exp(1.125)), 0, X={name: w}, **QUICK)
    assert f"with {name}:" in text_of(result)


def test_a_step_into_the_holdout_ends_the_holdout(rng):
    y = rng.poisson(np.where(np.arange(N) < 350, 6, 3))
    call = {"np": np, "pd": pd, "y": y, "X": None, "holdout": 50}
    first = diagnose(y, model="poisson", holdout=50, **QUICK).repairs[0]
    exec(first.code, call)
    again = diagnose(y, call["X"], "poisson", holdout=call["holdout"], **QUICK)
    assert again.fit.loglik == pytest.approx(first.fit.loglik)


def test_too_few_replicates_are_named(rng):
    result = diagnose(rng.poisson(3, N), X, "poisson", 0, n_boot=9, rng=0)
    assert "With fewer than 39 replicates" in text_of(result)


def test_an_inflated_model_with_too_few_zeros_may_become_a_hurdle(rng):
    """Inflation can only add zeros, and here the rows of low x have fewer than a Poisson's."""
    mean = np.exp(0.5 + 0.2 * w)
    positive = stats.poisson.ppf(rng.uniform(np.exp(-mean), 1), mean)
    data = X.assign(y=positive * (rng.random(N) > special.expit(1.5 * x - 2.5)))
    first = diagnose("y ~ w | x", data=data, model="zip", lags=0, **QUICK).repairs[0]
    assert first.code == "model = Count(family='poisson', zeros='hurdle')"
    assert "decides all of them" in first.description
    assert first.fit.loglik == pytest.approx(
        fit("y ~ w | x", data=data, model="hurdle-poisson").loglik
    )


def test_laplaces_error_does_not_choose_the_link(rng):
    """The logit is true, yet the approximation gives the probit the higher likelihood."""
    unit = np.repeat(np.arange(300), 8)
    z, (level, slope) = rng.normal(size=len(unit)), 1.5 * rng.normal(size=(2, 300))[:, unit]
    y = 1 * (level + (1 + slope) * z + 0.4 * z**2 + rng.logistic(size=len(unit)) > 0)
    call = {"y": "y ~ z + (1 + z | unit)", "data": pd.DataFrame({"y": y, "z": z, "unit": unit})}
    assert fit(**call, model="logit").bic - fit(**call, model="probit").bic > 2 * np.log(3)
    kinds = [repair.kind for repair in diagnose(**call, model="logit", lags=0, **QUICK).repairs]
    assert kinds[0] == "nonlinear" and "link" not in kinds


def test_a_slight_gain_is_called_slight(rng):
    result = diagnose(rng.negative_binomial(2, 0.4, N), x, "poisson", lags=0, **QUICK)
    slight = replace(result, repairs=(replace(result.repairs[0], gain=0.2),))
    assert "Gain in BIC: 0.2, so this is only a hint." in text_of(slight)
    assert f"Gain in BIC: {result.repairs[0].gain:,.1f}. " in text_of(result)


def test_rows_that_can_only_be_zero_are_to_be_left_out(rng):
    accounts = rng.poisson(1.5, N) * 1.0
    data = X.assign(accounts=accounts, y=rng.poisson(np.exp(0.5 + 0.3 * x)) * (accounts > 0))
    options = {"model": "poisson", "lags": 0, **QUICK}
    texts = [f.description for f in diagnose("y ~ x + accounts", data=data, **options)._flagged]
    assert any(
        f"y is 0 in all {np.sum(accounts == 0)} rows where accounts is 0" in t for t in texts
    )
    assert diagnose("y ~ x + accounts", data=data[accounts > 0], **options).pvalue > 0.05


def test_a_weak_repair_does_not_hide_the_strongest_finding(rng):
    y = rng.poisson(np.exp(2.5 + 0.2 * x))
    heaped = diagnose(np.where(abs(y - 10) < 2, 10, y), x, "poisson", lags=0, **QUICK)
    other = diagnose(rng.poisson(np.exp(1 + 0.3 * x**2)), x, "poisson", lags=0, **QUICK).repairs[0]
    weak, strong = (replace(heaped, repairs=(replace(other, gain=g),)) for g in (3, 30))
    assert "this may remain: Heaped values. y is 10" in text_of(weak)
    assert "this may remain" not in text_of(strong)


def test_a_repair_keeps_the_note_on_dropped_rows(rng):
    y = np.where(np.arange(N) == 7, np.nan, rng.negative_binomial(2, 0.3, N))
    repair = diagnose(y, x, "poisson", 0, **QUICK).repairs[0]
    assert repair.fit.notes[0].startswith("1 row dropped for missing values in y")


def test_days_that_sites_share_get_an_intercept(rng):
    data = pd.DataFrame({"site": np.arange(600) // 60, "n": np.arange(600) % 60})
    data["day"] = pd.Timestamp("2020-03-01") + pd.to_timedelta(data.n, "D")
    data["y"] = rng.poisson(
        np.exp(2 + rng.normal(0, 0.5, 10)[data.site] + rng.normal(0, 0.4, 60)[data.n])
    )
    call = {"data": data, "model": "poisson", **QUICK}
    for further in {"time": "day"}, {"lags": 0, "candidates": ["day"]}:
        first = diagnose("y ~ 1 + (1 | site)", **call, **further).repairs[0]
        assert first.code == "formula = 'y ~ 1 + (1 | site) + (1 | day)'" and first.gain > 75
        again = fit("y ~ 1 + (1 | site) + (1 | day)", data=data, model="poisson")
        np.testing.assert_allclose(
            first.fit.predict(data=data[:70]), again.predict(data=data[:70]), 1e-3
        )


@pytest.mark.parametrize(
    ("role", "formula", "remark"),
    [
        ("(1 | k)", "y ~ x + (1 | k)", ""),
        ("C(k)", "y ~ x + C(k)", ""),
        ("I(k)", "y ~ x + k", ""),
        ("k", "y ~ x + k", "if its numbers are labels, pass the candidate 'C(k)'"),
        ("nation", "y ~ x + nation", ""),
    ],
)
def test_a_candidate_has_the_role_that_is_stated(role, formula, remark, rng):
    k = np.arange(N) % 6
    data = X.assign(k=k, nation=np.array(list("abc"))[k // 2], y=rng.poisson(np.exp(1 + 0.3 * k)))
    first = diagnose(
        "y ~ x", data=data, model="poisson", lags=0, candidates=[role], **QUICK
    ).repairs[0]
    assert first.code == f"formula = {formula!r}"
    assert remark in first.description if remark else "That takes" not in first.description


def test_a_candidate_that_is_not_checked_has_a_note(rng):
    result = diagnose(rng.poisson(2, N), x, "poisson", 0, candidates={"twice": 2 * x}, **QUICK)
    assert any("candidate 'twice' was not checked" in note for note in result.notes)


def test_a_change_that_only_saves_parameters_is_no_repair(rng):
    data = X.assign(y=rng.negative_binomial(2, 2 / (2 + np.exp(1 + 0.2 * x**2))))
    for repair in diagnose("y ~ cr(x, df=6)", data=data, model="poisson", lags=0, **QUICK).repairs:
        assert repair.fit.loglik > repair._before.loglik + 1


def test_successes_that_heap_become_categories(rng):
    successes = np.where(rng.random(N) < 0.4, 3, rng.binomial(7, special.expit(0.3 * x)))
    call = {"data": X.assign(s=successes), "model": "binomial", "lags": 0}
    first = diagnose("cbind(s, 7 - s) ~ x", **call, n_boot=199, rng=0).repairs[0]
    assert first.code == "model = Ordered(link='logit'); formula = 's ~ x'"


def test_time_that_is_only_assumed_has_its_caveat(rng):
    t = np.arange(N) % 20
    data = pd.DataFrame({"g": np.arange(N) // 20, "y": rng.poisson(np.exp(1 + (t / 12 - 1) ** 2))})
    repairs = diagnose("y ~ 1 + (1 | g)", data=data, model="poisson", **QUICK).repairs
    assert repairs[0].kind == "trend" and "nothing states" in repairs[0].description


def test_a_pass_names_its_nearest_miss():
    result = diagnosed(call_of("salmonella") | {"model": "negbin1"}, rng=0, focus="dose")
    assert result.pvalue > 0.05 and result.repairs == ()
    assert "The nearest miss" in str(result) and "np.log1p(dose)" in str(result)


def test_an_outlier_is_the_right_row_and_has_its_date():
    result = diagnosed(call_of("ldeaths"), rng=0, n_boot=39)
    assert "1976-02 (row 25)" in result.summary()


def test_a_usual_report_fits_on_a_screen_and_has_its_order(rng):
    y = rng.negative_binomial(2, 2 / (2 + np.exp(1 + 0.3 * x + 0.2 * w**2)))
    text = str(diagnose(y, X, "poisson", focus="x", **QUICK)).strip()
    parts = "verdict:", "First repair", "Average effect", "\nx  ", "Other repairs", "checks that"
    assert sorted(parts, key=text.index) == list(parts) and len(text.splitlines()) <= 30
    with pytest.raises(ValueError, match="focus names 'z', which the model does not have"):
        diagnose(y, X, "poisson", focus="z")


def test_a_curve_comes_before_a_spread_along_the_same_covariate(rng):
    z = rng.uniform(-2, 2, 1500)
    mean, size = np.exp(3 + 0.06 * z**2), np.exp(4 - 1.2 * z)
    data = pd.DataFrame({"z": z, "y": rng.negative_binomial(size, size / (size + mean))})
    first, second, *_ = diagnose("y ~ z", data=data, model="negbin", lags=0, **QUICK).repairs
    assert (first.kind, second.kind) == ("nonlinear", "scale") and first.gain < second.gain
    assert "It comes first because" in first.description


def test_a_lag_that_only_tells_of_the_unit_is_no_nearest_miss():
    call = call_of("ohio") | {"model": Ordered("logit", effects="random")}
    result = diagnosed(call, rng=1, n_boot=199)
    assert result.pvalue > 0.05 and "past_obs" not in str(result)


def test_a_wrong_shape_of_binary_rows_names_them():
    result = diagnosed(call_of("vaso"), rng=0)
    chances = np.asarray(result.fit.predict())  # of a 1, which both rows have
    assert f"are in row 3 ({chances[3]:.2g}) and row 17 ({chances[17]:.2g})" in text_of(result)


def test_a_fitted_dispersion_is_not_called_too_small_a_fault(rng):
    y = rng.integers(0, 40, N)
    result = diagnose(y, x, "negbin", lags=0, **QUICK)
    found = next(f for f in result._findings if f.check == "dispersion")
    assert "can detect it" not in found.description


def test_no_curve_through_a_covariate_that_is_nearly_binary(rng):
    z = np.where(rng.random(2000) < 0.94, rng.integers(0, 2, 2000), rng.integers(1, 10, 2000) / 10)
    data = pd.DataFrame({"z": z, "y": rng.poisson(np.exp(1 + 0.8 * np.sin(4 * np.pi * z)))})
    result = diagnose("y ~ z", data=data, model="poisson", lags=0, **QUICK)
    assert result.pvalue < 0.05
    assert not any(
        form in repair.code for form in ("s(z", "cr(", "**") for repair in result.repairs
    )


def test_the_trend_of_a_repair_is_not_the_effect_that_is_shown(rng):
    t = np.arange(N)
    y = rng.negative_binomial(2, 2 / (2 + np.exp(0.5 + 0.2 * x + 3 * t / N)))
    first = diagnose("y ~ x", data=X.assign(y=y, t=t), time="t", model="poisson", **QUICK)
    trend = next(repair for repair in first.repairs if repair.kind == "trend")
    text = str(diagnose(trend.fit, **QUICK))
    assert "\nx  " in text and "\ntrend  " not in text.split("checks that")[0]


def test_an_effect_that_is_a_step_says_so():
    result = diagnose(
        "lfp ~ np.sqrt(k618)",
        data=call_of("Mroz")["data"],
        model="logit",
        focus="k618",
        lags=0,
        **QUICK,
    )
    assert "), over a step of 1" in str(result)
