"""Mixed models through the public functions: their input, their results and their errors."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mixed_cases import Case, design

from discgof import Binomial, Count, DiscgofWarning, Ordered, fit, gof_test, power_study, simulate

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
RNG = np.random.default_rng(0)
DATA = Case("poisson", "everything").draw(RNG, design(RNG, 12, 3, 5, 8))
DATA = DATA.assign(
    kind=RNG.choice(["p", "q", "r"], len(DATA)),
    age=DATA["a"] % 5,
    row=range(len(DATA)),
    one="only",
    unit=DATA["a"].map("unit {}".format),
    high=DATA["y"] > 2,
)
RANDOM, SLOPES = Count(effects="random"), Count(effects="random", slopes="x")


def fitted(random, data=DATA, **keywords):
    return fit(f"y ~ x + {random}", data=data, **{"model": "poisson"} | keywords)


@pytest.fixture(scope="module")
def mixed():
    return fitted("(1 + x | a) + (1 | c)")


@pytest.mark.parametrize(
    ("random", "names"),
    [
        ("(1 | a)", "sigma"),
        ("(1 | a:b)", "sigma"),
        ("(1 | a/b)", "sigma[a] sigma[a:b]"),
        ("(1 | C(a)) + (1 | `c`)", "sigma[a] sigma[c]"),
        ("(x | a)", "sigma[a] sigma[x|a] corr[const,x|a]"),
        ("(0 + x | a)", "sigma[x|a]"),
        ("(x || a)", "sigma[a] sigma[x|a]"),
        ("(1 | a) + (x - 1 | a)", "sigma[a] sigma[x|a]"),
        ("(0 + kind || c)", "sigma[kind[p]|c] sigma[kind[q]|c] sigma[kind[r]|c]"),
    ],
)
def test_the_names_of_the_parameters(random, names):
    assert fitted(random).params.index.tolist() == ["const", "x", *names.split()]


def test_arrays_and_keywords_state_the_same_model(mixed):
    for other in (
        fit(DATA["y"], DATA[["x"]], SLOPES, groups=DATA[["a", "c"]]),
        fit("y ~ x", data=DATA, model=SLOPES, groups=["a", "c"]),
    ):
        pd.testing.assert_series_equal(other.params, mixed.params)
    bare = fit(DATA["y"].to_numpy(), DATA[["x"]], SLOPES, groups=DATA[["a", "c"]].to_numpy())
    assert bare.params.index[-1] == "sigma[g2]" and bare.loglik == mixed.loglik


def test_neither_order_nor_labels_nor_units_matter(mixed):
    shuffled = DATA.sample(frac=1, random_state=0).assign(x=lambda d: 1e4 * d["x"] + 3e5)
    other = fitted("(1 | c) + (1 + x | unit)", shuffled)
    assert other.loglik == pytest.approx(mixed.loglik, abs=1e-7)
    np.testing.assert_allclose(other.upper, mixed.upper[shuffled.index], atol=1e-4)
    assert 1e4 * other.params["sigma[x|unit]"] == pytest.approx(mixed.params["sigma[x|a]"], 1e-3)


def test_replicates_do_not_depend_on_the_threads(mixed):
    alone = gof_test(mixed, n_boot=39, rng=1, workers=1)
    with ThreadPoolExecutor(2) as pool:
        shared = gof_test(pickle.loads(pickle.dumps(mixed)), n_boot=39, rng=1, workers=pool)
    np.testing.assert_array_equal(alone.null_distribution, shared.null_distribution)
    assert alone.n_failed == 0
    assert pickle.loads(pickle.dumps(alone)).summary() == alone.summary()


def test_lags_run_within_groups_or_the_innermost_grouping():
    assert "36 groups of 5 rows" in repr(fitted("(1 | a/b) + (1 | c)"))
    assert "8 groups of" in repr(fitted("(1 | a/b)", groups="c"))
    apart, exact = fitted("(1 | a)", groups="c"), fitted("(1 | a)")
    assert "Laplace" in apart.summary() and "the likelihood is exact" in exact.summary()
    np.testing.assert_allclose(apart.params, exact.params, atol=5e-3)


def test_the_summary_reads_like_that_of_lme4(mixed):
    text, sigma = " ".join(mixed.summary().split()), mixed.params["sigma[x|a]"]
    assert "random: (1 + x | a) + (1 | c), by Laplace's approximation" in text
    assert "Groups Levels Name Variance Std.Dev. Corr a 12 const" in text
    assert f"{sigma:.2f}"[:3] in text and f"{mixed.params['corr[const,x|a]']:.2f} c 8 const" in text


def test_boundaries_are_valid_fits_with_a_note():
    same = DATA.assign(y=np.tile([0, 3, 1, 2, 4], 36), x=np.tile([0, 1, 0, 1, 1], 36))
    flat = fitted("(1 | a/b)", same)
    assert flat.converged and (flat.params.iloc[-2:] == 0).all() and len(flat.notes) == 2
    assert flat.loglik == pytest.approx(fit("y ~ x", data=same, model="poisson").loglik)
    tied = fitted("(1 + x | a)", same.assign(y=same["y"] * (1 + same["age"] * same["x"])))
    assert abs(tied.params.iloc[-1]) == pytest.approx(1) and np.isnan(tied.bse.iloc[-1])
    assert "'corr[const,x|a]' lies on a boundary" in tied.notes[0]
    assert gof_test(tied, params=tied.params, n_boot=1).fit.loglik == pytest.approx(tied.loglik)


def test_an_infinite_variance_gives_a_warning():
    with pytest.warns(DiscgofWarning, match="level of 'a' all but determines y"):
        fitted("(1 | a) + (1 | c)", DATA.assign(y=DATA["a"] % 2), model="logit")


def test_missing_labels_and_slopes_drop_their_rows():
    holes = DATA.assign(c=DATA["c"].mask(DATA["row"] == 3), z=DATA["z"].mask(DATA["row"] == 7))
    found = fitted("(z | a) + (1 | c)", holes)
    assert found.nobs == len(DATA) - 2 and "the grouping 'c'" in found.notes[0]
    assert found.loglik == pytest.approx(fitted("(z | a) + (1 | c)", holes.dropna()).loglik)


def test_simulated_effects_have_their_covariance():
    """At this mean, log y is the index to within 0.01."""
    units, x = np.arange(4000) // 2, np.tile([0.0, 1.0], 2000)
    params = {"const": 12, "x": 0, "sigma[groups]": 0.5, "sigma[x|groups]": 0.3}
    y = simulate(SLOPES, params | {"corr[const,x|groups]": -0.6}, {"x": x}, groups=units, rng=0)
    first, second = np.log(y).reshape(-1, 2).T
    # Four standard errors of the least precise entry, which is 0.25 * sqrt(2 / 2000).
    np.testing.assert_allclose(
        np.cov(first, second - first), [[0.25, -0.09], [-0.09, 0.09]], atol=0.032
    )


def test_a_power_study_gives_each_model_its_own_terms(mixed):
    options = {"n_sim": 40, "rng": 0, "workers": 1, "tests": "S1"}
    assert power_study(RANDOM, mixed, **options).n_failed == 0
    truth = Count(effects="random"), {"const": 1, "x": 0, "sigma[a]": 0, "sigma[c]": 1}
    rows = {"X": DATA[["x"]], "groups": DATA[["a", "c"]], **options}
    assert power_study("poisson", truth, **rows).table["rejection_rate"].min() > 0.8
    assert power_study(SLOPES, truth, **rows).table["rejection_rate"].max() < 0.4
    assert power_study(SLOPES, ("poisson", [1, 0]), **rows).n_failed == 0


def test_a_holdout_and_a_dynamic_model():
    model = Ordered("logit", past_obs=1)
    result = gof_test("high ~ x + (x | a) + (1 | c)", data=DATA, model=model, holdout=3, n_boot=9)
    assert result.fit.nobs == 12 * 11 and result.n_failed == 0
    whole, new = fit("high ~ x + (x | a) + (1 | c)", data=DATA, model=model), DATA.iloc[[0, 1, 30]]
    chances = whole.predict(data=new, n_draws=20, rng=0)
    assert chances.between(0, 1).all()
    np.testing.assert_allclose(
        chances.iloc[[0, 2]], whole.predict(data=new.iloc[[0, 2]]), atol=0.15
    )


def test_effects_and_predictions_against_dense_algebra():
    case = Case("poisson", "everything")
    known = gof_test(case.formula, data=DATA, model=case.model, params=case.params, n_boot=1).fit
    new = DATA.iloc[[0, 50, 50, 99]].assign(x=[1.0, -2, 0.5, 0.3], b=[0, 1, 7, 2], c=[1, 2, 3, 99])
    both = pd.concat([DATA, new], ignore_index=True)
    A, fixed = case.loadings(case.params, both), case.fixed_index(case.params, both)
    old, v = A[: len(DATA)], np.zeros(A.shape[1])
    for _ in range(30):
        mean = np.exp(fixed[: len(DATA)] + old @ v)
        H = np.eye(len(v)) + old.T * mean @ old
        v += np.linalg.solve(H, old.T @ (DATA["y"] - mean) - v)
    covariance = np.linalg.inv(H)
    expected = np.exp(fixed + A @ v + np.sum(A @ covariance * A, axis=1) / 2)[len(DATA) :]
    np.testing.assert_allclose(known.predict(data=new), expected, rtol=1e-5)
    draws = known.predict(data=new, what="draws", n_draws=100, rng=0)
    assert np.all(np.abs(draws.mean(axis=1) - expected) < 4 * draws.std(axis=1) / 10)
    at = slice(2 * 9, 2 * 9 + 12)  # after the two effects of each level of c
    effects = known.effects.loc["a"]
    np.testing.assert_allclose(effects["effect"], 0.5 * v[at], atol=1e-6)
    np.testing.assert_allclose(effects["sd"], 0.5 * np.sqrt(covariance.diagonal()[at]), atol=1e-6)


def test_predictions_from_arrays(mixed):
    arrays, new = fit(DATA["y"], DATA[["x"]], SLOPES, groups=DATA[["a", "c"]]), DATA.iloc[::40]
    predicted = arrays.predict(new[["x"]], groups=new[["c", "a"]])
    pd.testing.assert_series_equal(predicted, mixed.predict(data=new))
    assert mixed.predict(data=new.assign(c=[1, 2, None, 3, 4])).isna().tolist().count(True) == 1
    with pytest.raises(TypeError, match="groups= with the columns 'a', 'c'"):
        arrays.predict(new[["x"]], groups=new["a"])


def test_the_plot_of_effects_names_the_extremes():
    result = gof_test(fitted("(1 + x | unit)"), n_boot=9, rng=0)
    ax = Figure().subplots()
    result.plot("effects[x|unit]", ax=ax)
    slopes = result.fit.effects.xs(("unit", "x"), level=["grouping", "term"])["effect"]
    assert {slopes.idxmin(), slopes.idxmax()} <= {text.get_text() for text in ax.texts}


@pytest.mark.parametrize(
    ("random", "keywords", "message", "remedied"),
    [
        ("(1 | a) + (1 | one)", {}, "'one' has only one level", "(1 | a)"),
        ("(1 | one)", {}, "'one' has only one level", "1"),
        ("(1 + age | a)", {}, "'age' is constant within each level of 'a'", "age + (1 | a)"),
        ("(x + z + m + kind | a:b)", {}, "216 effects.*fewer slopes", "(x + z | a:b)"),
        ("(1 | a) + (x | a)", {}, "holds an effect twice", "(1 | a) + (0 + x | a)"),
        ("(1 | a) + (1 | unit)", {}, "divide the rows in the same way", "(1 | a)"),
        ("(1 | a) + (1 | row)", {"model": "probit"}, "more than these 180 rows", "(1 | a)"),
        ("(1 | a + c)", {}, "a term for each", "(1 | a) + (1 | c)"),
        ("diag(x | a)", {}, r"or \(x \|\| g\)", "(x || a)"),
        ("(1 | a) | (1 | a)", {"model": "zip"}, "second equation takes no random term", None),
        ("(0 | a)", {}, "has no effects", "(1 | a)"),
        ("(1 | a | c)", {}, "must be like", "(1 | a)"),
        ("(1 | a/nobody)", {}, "names 'nobody'", "(1 | a/b)"),
        ("(1 | a) + (1 | z)", {}, "'z' holds fractions", "(1 | a)"),
        ("(1 | a)", {"model": SLOPES}, "leave out slopes=", None),
        ("(1 | a)", {"groups": ["a", "c"]}, "pass one column", None),
        ("(1 | c) + (1 | a)", {"time": "b"}, "groups= sets them", None),
        ("z", {"groups": ["a", "c"]}, "effects='random'", None),
        ("z", {"groups": [DATA["a"], DATA["c"]], "model": RANDOM}, "pass a DataFrame", None),
        ("(const | a)", {"data": DATA.assign(const=DATA["z"])}, "rename that column", None),
    ],
)
def test_what_is_refused(random, keywords, message, remedied):
    with pytest.raises((ValueError, TypeError), match=message):
        fitted(random, **keywords)
    if remedied:
        assert fitted(remedied, **keywords).converged


def test_bad_slopes_and_parameters():
    with pytest.raises(ValueError, match="need effects='random'"):
        Binomial(slopes="x")
    with pytest.raises(TypeError, match="names of columns"):
        Ordered(effects="random", slopes=[0])
    with pytest.raises(ValueError, match="slopes names 'x', but X has only 'z'"):
        fit(DATA["y"], DATA[["z"]], SLOPES, groups=DATA["a"])
    for params, message in (([0, 0, 1, -1, 0], "not be negative"), ([0, 0, 1, 1, 2], "between -1")):
        with pytest.raises(ValueError, match=message):
            simulate(SLOPES, params, DATA[["x"]], groups=DATA["a"])


def test_warnings_of_a_biased_likelihood_and_of_dropout(mixed):
    rng, n = np.random.default_rng(0), 3000
    data = pd.DataFrame({"a": np.arange(n) // 3, "c": rng.integers(10, size=n)})
    data["y"] = rng.logistic(size=n) < rng.normal(size=n)[data["a"]]
    options = {"model": "logit", "n_boot": 1}
    with pytest.warns(DiscgofWarning, match="Laplace's approximation is biased"):
        gof_test("y ~ (1 | a) + (1 | c)", data=data, **options)
    assert not [n for n in gof_test("y ~ (1 | a)", data=data, **options).notes if "Laplace" in n]
    assert not [note for note in gof_test(mixed, n_boot=1).notes if "Laplace" in note]
    rare = data[:600].assign(y=rng.logistic(size=600) < rng.normal(size=n)[data["a"][:600]] - 2)
    with pytest.warns(DiscgofWarning, match="Laplace's approximation is biased"):
        gof_test("y ~ (1 | a) + (1 | c)", data=rare, **options)
    left = (data["y"] & (rng.random(n) < 0.6)).groupby(data["a"]).shift(fill_value=False)
    with pytest.warns(DiscgofWarning, match="Units leave or skip periods after a high y"):
        gof_test(
            "y ~ (1 | a) + (1 | c)", data=data[~left.groupby(data["a"]).cummax()][:900], **options
        )


def test_no_warning_of_binary_pairs_or_of_rows_sorted_by_y():
    """Neither does any harm to the size."""
    rng, rows = np.random.default_rng(0), np.arange(240)
    data = pd.DataFrame({"a": rows // 2, "b": rows // 20, "c": rng.integers(30, size=240)})
    index = rng.normal(0, 0.5, 120)[data["a"]] + rng.normal(0, 0.5, 12)[data["b"]]
    data = data.assign(yes=rng.logistic(index) > 0, y=rng.poisson(np.exp(1 + index)))
    pairs = gof_test("yes ~ (1 | b/a)", data=data, model="logit", n_boot=1)
    by_y = data.sort_values("y", ignore_index=True)
    crossed = gof_test("y ~ (1 | c) + (1 | b)", data=by_y, model="poisson", lags=0, n_boot=1)
    assert not [n for n in pairs.notes + crossed.notes if "biased" in n or "Units leave" in n]


def test_too_large_a_corner_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="over the limit of 3,000"):
        fit(rng.poisson(1, 20_000), None, RANDOM, groups=rng.integers(4000, size=(20_000, 2)))
