"""Marginal effects, against statsmodels, and against differences of `predict`."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from plain_estimator import Line
from scipy import sparse, stats

from discgof import (
    Binomial,
    Count,
    CustomModel,
    Glarma,
    Ingarch,
    Learner,
    Multinomial,
    Ordered,
    datasets,
    diagnose,
    fit,
    simulate,
)
from discgof._fitting.prediction.expectation import Expectation
from discgof._results.effects import variable_names

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, r = 300, np.random.default_rng(0)
DATA = pd.DataFrame({"x": r.normal(size=N), "z": r.uniform(1, 5, N), "d": r.integers(2, size=N)})
DATA["f"], DATA["g"], DATA["e"] = r.choice(list("abc"), N), np.arange(N) // 10, r.uniform(1, 3, N)
INDEX = 0.4 * DATA.x + 0.2 * DATA.z - 0.5 * DATA.d + 0.3 * (DATA.f == "b")
INDEX += r.normal(0, 0.6, 30)[DATA.g] + r.normal(0, 0.3, 30)[DATA.g] * DATA.x
DATA["y"] = r.negative_binomial(3, 3 / (3 + np.exp(INDEX))) * (r.random(N) > 0.15)
DATA["rank"] = np.digitize(INDEX + r.logistic(size=N), [-0.3, 1.2])
DATA["yes"], DATA["n"] = 1 * (DATA["rank"] == 2), r.integers(3, 9, N)
DATA["s"] = r.binomial(DATA.n, stats.logistic.cdf(INDEX + r.normal(0, 0.7, N)))


@pytest.mark.parametrize(
    ("theirs", "model", "y"),
    [
        (smf.logit, "logit", "yes"),
        (smf.probit, "probit", "yes"),
        (smf.poisson, "poisson", "y"),
        (smf.negativebinomial, "negbin", "y"),
    ],
)
def test_they_match_statsmodels(theirs, model, y):
    formula = f"{y} ~ x + z + d"
    expected = theirs(formula, DATA).fit(disp=0, method="newton").get_margeff(dummy=True)
    found = fit(formula, data=DATA, model=model).marginal_effects(level=0.9)
    assert_allclose(found["estimate"], expected.margeff, 1e-5)
    assert_allclose(found["std_error"], expected.margeff_se, 1e-3)
    assert_allclose(found[["lower", "upper"]], expected.conf_int(0.1), 1e-2, 1e-4)
    assert_allclose(found["pvalue"], expected.pvalues, 2e-2)


def test_those_on_probabilities_match_statsmodels():
    expected = smf.mnlogit("rank ~ x + z", DATA).fit(disp=0).get_margeff()
    found = fit("rank ~ x + z", data=DATA, model="multinomial")
    table = found.marginal_effects(what="probabilities")
    assert table.index.tolist() == [(name, k) for name in "xz" for k in range(3)]
    assert_allclose(table["estimate"], expected.margeff.ravel(), 1e-5)
    assert_allclose(table["std_error"], expected.margeff_se.ravel(), 1e-3)


def by_differences(fitted, name, what="mean", **keywords):
    """In units that the fit has not seen, so that a prediction averages over their effects."""

    def average(**values):
        data = DATA.assign(**values, g=-1 - np.arange(N))
        return np.mean(np.asarray(fitted.predict(data=data, what=what, **keywords)), axis=0)

    if name == "f":
        return np.array([average(f=level) - average(f="a") for level in "bc"])
    if name == "d":
        return np.array([average(d=1) - average(d=0)])
    step = 1e-4
    return (
        np.array([average(**{name: DATA[name] + step}) - average(**{name: DATA[name] - step})])
        / 2e-4
    )


STATIC = {
    "curves and products": (
        "y ~ cr(x, df=4) * d + np.log(z) + x:f + f",
        Count(),
        {"exposure": "e"},
    ),
    "its own offset": ("y ~ x + z + offset(np.log(z))", Count("negbin1"), {}),
    "inflated": ("y ~ x + f | x + z", Count("negbin", zeros="inflated"), {}),
    "hurdle": ("y ~ x + z + dispersion(x) | x + d", Count("negbin", zeros="hurdle"), {}),
    "beta-binomial": (
        "s ~ x + f + dispersion(z)",
        Binomial("probit", "betabinomial"),
        {"trials": "n"},
    ),
    "inflated trials": ("s ~ x + f", Binomial("cloglog", zeros="inflated"), {"trials": "n"}),
    "scale": ("rank ~ x + f | x + z", Ordered("logit", varying="scale"), {}),
    "cutpoints": ("rank ~ x + z | d", Ordered(varying="cutpoints"), {}),
    "multinomial": ("rank ~ x * f", Multinomial(), {}),
    "intercept": ("yes ~ x + f + (1 | g)", Ordered("logit"), {}),
    "slope": ("y ~ x + d + (1 + x | g)", Count(), {}),
    "slope beside X": ("y ~ x + d + (0 + I(2 * x) | g)", Count(), {}),
    "smooth": ("y ~ s(x, k=6) + d", Count("negbin"), {}),
}


@pytest.mark.parametrize("case", STATIC)
def test_they_are_differences_of_predict(case):
    formula, model, keywords = STATIC[case]
    fitted = fit(formula, data=DATA, model=model, **keywords)
    table = pickle.loads(pickle.dumps(fitted)).marginal_effects()
    names = list(dict.fromkeys(name.partition("[")[0] for name in table.index))
    expected = np.concatenate([by_differences(fitted, name) for name in names])
    assert len(names) >= 2 and set(names) == set("xzdf") & set(
        formula.replace("df", "").replace("offset", "").replace("dispersion", "")
    )
    assert_allclose(table["estimate"], expected, 2e-4, 1e-6)
    if model._response.has_categories:
        shares = fitted.marginal_effects("x", what="probabilities")["estimate"]
        assert_allclose(shares, by_differences(fitted, "x", "probabilities")[0], 2e-4, 1e-6)


@pytest.mark.parametrize("case", ["inflated", "scale", "slope", "beta-binomial"])
def test_their_errors_are_the_delta_method_s(case):
    formula, model, keywords = STATIC[case]
    fitted = fit(formula, data=DATA, model=model, **keywords)
    gradient = []
    for name, step in (1e-3 * fitted.bse.fillna(0)).items():
        ends = (fitted.params + k * step * (fitted.params.index == name) for k in (1, -1))
        high, low = (by_differences(replace(fitted, params=params), "x")[0] for params in ends)
        gradient.append((high - low) / (2 * step) if step else 0)
    expected = np.sqrt(gradient @ fitted.cov.fillna(0).to_numpy() @ gradient)
    assert fitted.marginal_effects("x")["std_error"].item() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "case", ["inflated", "hurdle", "beta-binomial", "inflated trials", "intercept"]
)
def test_the_variances_are_those_of_the_probabilities(case):
    formula, model, keywords = STATIC[case]
    for family in (model.family, "genpoisson") if case == "hurdle" else (None,):
        fitted = fit(
            formula, data=DATA, model=replace(model, family=family) if family else model, **keywords
        )
        table = fitted.predict(data=DATA.assign(g=-1), what="probabilities")
        values, expectation = table.columns.to_numpy(float), Expectation(fitted._estimated)
        expected = (table @ values**2 - (table @ values) ** 2).iloc[fitted._sample.positions]
        assert_allclose(expectation.law(fitted._sample).variance, expected, 1e-4)


def test_every_container_has_the_formula_s_effects():
    expected = fit("y ~ x * z + I(x**2) + f | x", data=DATA, model="zip").marginal_effects()
    X = DATA[["x", "z", "f"]].assign(square=DATA.x**2, both=DATA.x * DATA.z)
    pd.testing.assert_frame_equal(
        fit(DATA.y, X, "zip", Z=DATA[["x"]]).marginal_effects(), expected, rtol=1e-4
    )
    array = pd.get_dummies(X, drop_first=True).to_numpy(float)
    found = fit(DATA.y, array, "zip", Z=array[:, 0]).marginal_effects()
    assert_allclose(found.iloc[:, :2], expected.iloc[:, :2], 1e-4)


def test_dummies_keep_their_names_and_waves_have_no_effect():
    angle = np.pi * np.arange(N) / 6
    X = pd.get_dummies(DATA.f, drop_first=True).assign(
        x=DATA.x, sin=np.sin(angle), cos=np.cos(angle)
    )
    fitted = fit(DATA.y, X.assign(s2=np.sin(2 * angle), c2=np.cos(2 * angle)), "poisson")
    assert list(fitted.marginal_effects().index) == ["b", "c", "x"]
    assert "b" in fitted.marginal_effects("b").index


def test_a_factor_of_many_levels_in_a_sparse_matrix():
    X = sparse.hstack([sparse.csr_array(DATA[["x"]]), sparse.csr_array(np.eye(30)[DATA.g, 1:])])
    expected = fit("y ~ x + C(g)", data=DATA, model="poisson").marginal_effects()
    assert_allclose(
        fit(DATA.y, X, "poisson").marginal_effects().iloc[:, :2], expected.iloc[:, :2], 1e-4
    )
    fixed = fit("y ~ x", data=DATA, model=Count(effects="fixed"), groups="g").marginal_effects()
    slope = fit("y ~ x + C(g)", data=DATA, model="poisson")
    assert_allclose(
        fixed.iloc[0, :2], DATA.y.mean() * np.array([slope.params.x, slope.bse.x]), 1e-4
    )


def over_a_step(fitted, data, name):
    x, seen, least = data[name], np.unique(data[name]), data[name].std(ddof=0) / 2
    high = np.array([min(seen[seen >= one + least], default=seen[-1]) for one in x])
    low = np.where(x == seen[-1], seen[seen <= seen[-1] - least][-1], x)
    before, after = (fitted.predict(data=data.assign(**{name: end})) for end in (low, high))
    return np.mean((after - before) / (high - low))


SPIKED = DATA.assign(k=np.random.default_rng(2).poisson(0.8, N), spent=DATA.yes * np.exp(DATA.z))


@pytest.mark.parametrize(
    ("terms", "name"),
    [("sqrt(k)", "k"), ("k + I(k > 0)", "k"), ("log1p(spent)", "spent"), ("z + I(z > 3)", "z")],
)
def test_at_a_spike_or_a_jump_the_effect_is_over_a_finite_step(terms, name):
    fitted = fit(f"y ~ {terms} + x + d", data=SPIKED, model="poisson")
    table = fitted.marginal_effects()
    assert table.loc[name, "estimate"] == pytest.approx(over_a_step(fitted, SPIKED, name))
    assert table.loc[name, "kind"].startswith("step of 1" if name == "k" else "step of")
    assert table["kind"].tolist()[1:] == ["slope", "0 to 1"]


@pytest.mark.parametrize("terms", ["k + I(k**2)", "log1p(k)", "np.log(z)", "spent", "lag(k)"])
def test_an_ordinary_curve_keeps_its_slope(terms):
    table = fit(f"y ~ {terms}", data=SPIKED, model="poisson").marginal_effects()
    assert table["kind"].tolist() == ["slope"]


def test_steps_and_the_ends_of_a_domain():
    data = DATA.assign(w=(DATA.z - 2).clip(0).round(1))
    fitted = fit("y ~ I(w == 0) + bs(x, df=4) + w + I(z > 3)", data=data, model="poisson")
    table = fitted.marginal_effects()
    assert table.loc["w", "estimate"] == pytest.approx(over_a_step(fitted, data, "w"))
    assert table.pop("kind").tolist() == ["step of 0.5", "slope", "contrast"]
    means = [fitted.predict(data=data.assign(z=z)).mean() for z in (1, 4)]
    assert table["estimate"].iloc[-1] == pytest.approx(means[1] - means[0])
    assert len(table) == 3 and np.isfinite(table).all(axis=None)


LONG = 30_000
X_LONG = np.random.default_rng(1).uniform(0, 2, LONG)
DYNAMIC = {
    "identity": (Ingarch(), [1, 0.8, 0.3, 0.3]),
    "log, small counts": (Ingarch(1, 0, "log"), [-0.5, 0.4, 0.6]),
    "log, with a mean": (Ingarch(1, 1, "log", "negbin"), [0.3, 0.3, 0.3, 0.3, 0.3]),
    "inflated": (Ingarch(1, 0, "log", zeros="inflated"), [0.5, 0.5, 0.5, -1]),
    "glarma": (Glarma(1, 0, "pearson"), [1, 0.5, 0.25]),
}


@pytest.mark.parametrize("case", DYNAMIC)
def test_a_lasting_effect_is_what_a_simulation_settles_at(case):
    model, params = DYNAMIC[case]
    fitted = fit(simulate(model, params, X_LONG[:4000], rng=0), X_LONG[:4000], model)
    ends = [
        np.array([simulate(model, fitted.params, X_LONG + step, rng=k).mean() for k in range(8)])
        for step in (0.0, 0.2)
    ]
    # The slope at the data, from two points of a curve that is a line or an exponential.
    slopes = 5 * (ends[1] - ends[0] if model == Ingarch() else ends[0] * np.log(ends[1] / ends[0]))
    noise = np.hypot(slopes.std(ddof=1) / np.sqrt(8), slopes.mean() * 0.025)  # and that of 4,000 y
    found = fitted.marginal_effects()["estimate"].item()
    assert abs(found - slopes.mean()) < 3.5 * noise


@pytest.mark.parametrize(
    "model", [Ordered("logit", 2), Ordered(past_obs=1, coding="dummies"), Multinomial(1)]
)
def test_a_lasting_effect_on_categories(model):
    y = simulate(Ordered(past_obs=1), [0.7, 0.8, 1.2, 2.4], DATA.d, rng=0)
    fitted = fit(y, DATA[["d"]], model)
    ends = [
        simulate(model, fitted.params, pd.DataFrame({"d": np.full(200_000, d)}), rng=d)
        for d in (0, 1)
    ]
    blocks = (ends[1] - ends[0]).reshape(100, -1).mean(axis=1)
    found = fitted.marginal_effects()["estimate"].item()
    assert abs(found - blocks.mean()) < 3.5 * blocks.std() / 10


def test_models_in_python_have_effects_without_errors():
    learned = fit(DATA.y + 9, DATA[["x", "d"]], Learner(Line(), "poisson"))
    table = learned.marginal_effects()
    assert_allclose(
        table["estimate"],
        np.linalg.lstsq(np.c_[np.ones(N), DATA[["x", "d"]]], DATA.y, rcond=None)[0][1:],
    )
    assert table["std_error"].isna().all()
    custom = CustomModel(
        lambda y, X: np.linalg.lstsq(np.c_[np.ones(N), X], y, rcond=None)[0],
        lambda b, k, y, X: stats.poisson.cdf(k, b[0] + X @ b[1:]),
        lambda b, X, n, rng: rng.poisson(b[0] + X @ b[1:]),
    )
    own = fit(DATA.y + 9, DATA[["x", "d"]], custom).marginal_effects()
    assert_allclose(own["estimate"], table["estimate"], 1e-5)


def test_clustered_errors_flow_into_them():
    plain, robust = (
        fit("y ~ x", data=DATA, model="poisson", clusters=c) for c in (None, DATA.g // 2)
    )
    theirs = smf.poisson("y ~ x", DATA).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": DATA.g // 2}
    )
    row = robust.marginal_effects().iloc[0]
    assert row.std_error == pytest.approx(theirs.get_margeff().margeff_se[0], rel=0.01)
    assert row.upper - row.estimate == pytest.approx(stats.t.ppf(0.975, 14) * row.std_error)
    assert row.std_error > 1.5 * plain.marginal_effects().iloc[0].std_error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"variables": "age"},
            "names 'age', which the model does not have; its variables are 'x', 'f'",
        ),
        ({"what": "odds"}, "what must be"),
        ({"level": 95}, "level must"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit("y ~ x + f", data=DATA, model="poisson").marginal_effects(**arguments)


def test_the_plot_draws_the_average_prediction():
    fitted = fit("y ~ x + I(x**2) + f", data=DATA, model="poisson")
    along_x, along_f = fitted.plot().axes
    at, means = along_x.lines[0].get_data()
    assert_allclose(means[::9], [fitted.predict(data=DATA.assign(x=x)).mean() for x in at[::9]])
    assert [tick.get_text() for tick in along_f.get_xticklabels()] == ["a", "b", "c"]
    nominal = fit(DATA.f, DATA[["x"]], "multinomial").plot("x").axes[0]
    assert [text.get_text() for text in nominal.get_legend().get_texts()] == ["a", "b", "c"]


VANS = datasets.load_van_deaths()
VANS["year"] = VANS.index.year


@pytest.mark.parametrize(
    ("formula", "data", "model", "name", "far"),
    [
        ("deaths ~ law + year + I(year**2)", VANS, "poisson", "year", -1976),
        ("deaths ~ law + year + I(year**2)", VANS, Ingarch(1, 0, "log"), "year", -1976),
        ("yes ~ x + d", DATA, "logit", "x", 1e5),
        ("rank ~ x + d", DATA, "multinomial", "x", 1e4),
        ("y ~ x + d | x", DATA, "zip", "x", 1e4),
    ],
)
def test_errors_do_not_depend_on_a_covariate_s_origin(formula, data, model, name, far):
    one, other = (
        fit(formula, data=data.assign(**{name: data[name] + k}), model=model) for k in (0, far)
    )
    assert_allclose(one.marginal_effects().iloc[:, :2], other.marginal_effects().iloc[:, :2], 2e-3)


@pytest.mark.parametrize("trend", ["year + I(year**2)", "np.log(year)"])
def test_errors_and_bands_beside_a_calendar_year(trend):
    fitted = fit(f"deaths ~ law + {trend}", data=VANS, model="poisson")
    theirs = smf.poisson(f"deaths ~ law + {trend}", VANS).exog
    gradients = []
    for law in 0, 1:
        X = np.c_[theirs[:, 0], np.full(len(VANS), law), theirs[:, 2:]]
        gradients.append(np.exp(X @ fitted.params) @ X / len(X))
    errors = [np.sqrt(g @ fitted.cov @ g) for g in (*gradients, gradients[1] - gradients[0])]
    assert fitted.marginal_effects("law")["std_error"].item() == pytest.approx(errors[2], rel=1e-3)
    bars = fitted.plot("law").axes[0].collections[0].get_segments()
    assert_allclose([np.ptp(bar[:, 1]) / (2 * 1.96) for bar in bars], errors[:2], 1e-3)


@pytest.mark.parametrize(
    "term", ["I(law == 0)", "I(1 - law)", "C(law, Treatment(1))", "C(law, levels=[1, 0])"]
)
def test_a_dummy_goes_from_0_to_1_however_it_is_coded(term):
    table = fit(f"deaths ~ {term}", data=VANS, model="poisson").marginal_effects()
    means = VANS.groupby("law")["deaths"].mean()
    assert table["estimate"].to_dict() == pytest.approx({"law": means[1] - means[0]})


def test_the_legend_names_a_band_only_if_there_is_one():
    for model, band in ("poisson", ", 95%"), (Learner(Line(), "poisson"), ""):
        ax = fit(DATA.y + 9, DATA[["x"]], model).plot().axes[0]
        assert ax.get_legend_handles_labels()[1][0] == f"average prediction{band}"


@pytest.mark.parametrize("terms", ["x + x:f", "bs(x, df=4)", "I(z / (x + 9)) + x", "x + I(x > 0)"])
def test_a_variable_that_statsmodels_has_split_is_refused(terms):
    theirs = smf.poisson(f"y ~ {terms} + d", DATA).fit(disp=0)
    fitted = fit(theirs)
    for call in fitted.marginal_effects, fitted.plot, lambda: diagnose(theirs, focus="x"):
        with pytest.raises(ValueError, match=r"spreads 'x' over .* discgof\.fit\(formula"):
            call()
    expected = fit(f"y ~ {terms} + d", data=DATA, model="poisson").marginal_effects("d")
    pd.testing.assert_frame_equal(fitted.marginal_effects("d"), expected, rtol=1e-4)
    assert variable_names(fitted) == ["d"]


@pytest.mark.parametrize("terms", ["x * z + I(x**2)", "x * f", "z + np.log(z) + f + b"])
def test_a_statsmodels_formula_has_the_effects_of_our_own(terms):
    data = DATA.assign(b=DATA.e)  # also a level of f
    found = fit(smf.poisson(f"y ~ {terms}", data).fit(disp=0)).marginal_effects()
    expected = fit(f"y ~ {terms}", data=data, model="poisson").marginal_effects()
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4, check_like=True)


def test_a_covariate_too_large_to_square_is_refused():
    x = np.r_[3e300, np.arange(29) % 3]
    with pytest.raises(ValueError, match="the effects overflow"):
        fit(np.arange(30) % 2, x, "probit").marginal_effects()
