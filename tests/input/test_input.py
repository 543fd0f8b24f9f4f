"""Each row of the table in docs/input.md: the value, or the message."""

import decimal
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import discgof
from discgof import DiscgofWarning, Ingarch, Ordered, fit, gof_test, simulate

pytestmark = pytest.mark.filterwarnings("error")
N = 120
X = np.random.default_rng(0).integers(0, 40, (N, 2)) / 8  # exact in float32
FRAME = pd.DataFrame(X, columns=["a", "b"])
RATING = simulate("probit", [0.4, -0.3, -0.3, 0.7], X, rng=0)
COUNTS = simulate("poisson", [0.5, 0.2, -0.1], X, rng=0)
GROUP = np.array(["north", "south", "west"])[np.arange(N) % 3]


def run(y=RATING, X=X, model="probit", **keywords):
    return gof_test(y, X, model, n_boot=19, rng=1, **keywords)


def assert_same(result, expected, rtol=1e-6):
    assert_allclose(result.table, expected.table, rtol=rtol)


def noted(result, text):
    assert sum(text in note for note in result.notes) == 1, result.notes
    assert text in " ".join(str(result).split())


def holed(values, *rows, value=np.nan):
    values = np.array(values, float)
    values[list(rows)] = value
    return values


def read_only(values):
    values = values.astype(float)
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(("y", "model"), [(RATING, "probit"), (COUNTS, "poisson")])
@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        tuple,
        pd.Series,
        pd.DataFrame,
        pd.Index,
        pl.Series,
        lambda y: pl.DataFrame({"y": y}),
        lambda y: y[:, None],
        lambda y: y.astype(np.uint8),
        lambda y: y.astype(">i4"),
        lambda y: y.astype(np.float32),
        lambda y: y.astype(object),
        lambda y: [decimal.Decimal(int(v)) for v in y],
        lambda y: pd.array(y, "Int64"),
        lambda y: pd.Series(y, dtype="Float64"),
        lambda y: pd.Series(y, dtype="int32[pyarrow]"),
        lambda y: pd.Categorical(y, ordered=True),
        lambda y: np.repeat(y, 2)[::2],
        np.ma.masked_array,
        read_only,
    ],
)
def test_forms_of_y(form, y, model):
    assert_same(run(form(y), model=model), run(y.astype(float), model=model), rtol=0)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        pl.DataFrame,
        np.asfortranarray,
        read_only,
        lambda X: X.astype(np.float32),
        lambda X: X.astype(object),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: pd.DataFrame(X).astype("Float64"),
        lambda X: pd.DataFrame(X).astype("double[pyarrow]"),
        lambda X: pd.DataFrame(X).astype(object),
        lambda X: {"a": X[:, 0], "b": X[:, 1]},
        lambda X: np.rec.fromarrays(X.T),
        lambda X: pl.DataFrame(X).to_arrow(),
    ],
)
def test_forms_of_x(form):
    assert_same(run(X=form(X)), run(), rtol=0)


@pytest.mark.parametrize("form", [np.array, list, pd.Series, pl.Series])
def test_one_covariate_and_booleans(form):
    y, x = RATING > 1, X[:, 0] > 2
    assert_same(run(form(y), form(x)), run(y * 1.0, x[:, None] * 1.0), rtol=0)


def test_the_callers_arrays_are_neither_changed_nor_kept():
    y, covariates, exposure = COUNTS * 1.0, np.asfortranarray(X), np.full(N, 2.0)
    result = run(y, covariates, "poisson", exposure=exposure)
    assert_array_equal(y, COUNTS)
    assert_array_equal(covariates, X)
    assert_array_equal(exposure, 2)
    y[:] = covariates[:] = exposure[:] = 0
    assert_same(gof_test(result.fit, n_boot=19, rng=1), result, rtol=0)


@pytest.mark.parametrize(
    ("labels", "cutpoints"),
    [
        ([-1, 0, 1], ["-1|0", "0|1"]),
        ([10, 20, 30], ["10|20", "20|30"]),
        ([-0.5, 0, 0.25], ["-0.5|0", "0|0.25"]),
        (np.float32([0.1, 0.2, 0.3]), ["0.1|0.2", "0.2|0.3"]),
    ],
)
def test_codes_are_ranked(labels, cutpoints):
    result = run(np.array(labels)[RATING - 1], model="dynamic-probit")
    assert list(result.fit.params.index) == ["x1", "x2", "y.L1", *cutpoints]
    assert_same(result, run(model="dynamic-probit"), rtol=0)


def test_an_ordered_categorical_keeps_its_order_and_loses_empty_levels():
    levels = ["low", "unused", "mid", "high"]
    labels = np.array(["low", "mid", "high"])[RATING - 1]
    for y in (pd.Categorical(labels, levels, True), pl.Series(labels, dtype=pl.Enum(levels))):
        result = run(y)
        assert list(result.fit.params.index[2:]) == ["low|mid", "mid|high"]
        assert_same(result, run(), rtol=0)
        noted(result, "never occur were dropped: 'unused'")


@pytest.mark.parametrize("form", [np.array, list, pd.Series, pd.Categorical])
def test_text_as_y(form):
    result = run(form(np.where(RATING > 1, "yes", "no")))
    noted(result, "no < yes")
    assert_same(result, run(RATING > 1), rtol=0)
    with pytest.raises(ValueError, match=r"pandas.Categorical\(y, categories=.*ordered=True"):
        run(form(GROUP))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_in_x_becomes_treatment_dummies(dtype):
    result = run(X=FRAME.assign(region=pd.Series(GROUP, dtype=dtype)))
    assert list(result.fit.params.index[2:4]) == ["region[T.south]", "region[T.west]"]
    assert_same(result, run(X=np.c_[X, GROUP == "south", GROUP == "west"]))


def test_a_categorical_in_x_sets_the_baseline():
    region = pd.Categorical(GROUP, ["east", "west", "north", "south"])
    result = run(X=FRAME.assign(region=region))
    assert list(result.fit.params.index[2:4]) == ["region[T.north]", "region[T.south]"]
    noted(result, "never occur were dropped: 'east'")


def test_a_stray_spelling_is_noted():
    text = ["north", "south"] * 20 + ["<b>north</b>"]
    notes = fit(np.arange(41) % 5 + 1, pd.Series(text), "poisson").notes
    assert notes == (
        "In column 'x1' of X, these occur only once and may be typing errors: '<b>north</b>'.",
    )


def test_the_example_of_a_number_as_text_is_the_offending_one():
    with pytest.raises(ValueError, match="such as '\N{MINUS SIGN}3'"):
        fit([1, 2, 3, 5], pd.Series(["0.5", "-1", "\N{MINUS SIGN}3", "2"]), "poisson")


def test_levels_that_differ_by_a_space_are_warned_of():
    with pytest.warns(DiscgofWarning, match="'west' and 'west ' differ only"):
        run(X=FRAME.assign(region=np.where(np.arange(N) % 2, "west ", GROUP)))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["1,5", "2,5"] * (N // 2), "numbers as text, such as '1,5'"),
        (["12 ", "13"] * (N // 2), "numbers as text, such as '12 '"),
        (["5%", "-", "7%"] * (N // 3), "numbers as text"),
        ([1.5, "n/a"] * (N // 2), "mixes numbers with text such as 'n/a'"),
        ([f"id{i}" for i in range(N)], "120 distinct values"),
        (pd.date_range("2000", periods=N), "dates"),
        (pd.date_range("2000", periods=N, tz="UTC"), "dates"),
        (pd.date_range("2000", periods=N).date, "dates"),
        (pd.period_range("2000", periods=N, freq="M"), "dates"),
        (pd.to_timedelta(range(N), "D"), "dates"),
        (np.arange(N) * 1j, "neither a real number nor text"),
        ([[1, 2]] * N, "lists"),
        (np.full(N, np.nan), "missing in every row"),
        (holed(np.ones(N), 7, value=np.inf), "infinite in row 7"),
    ],
)
def test_a_bad_column_is_named(column, message):
    with pytest.raises((ValueError, TypeError), match=f"column 'bad' of X.*{message}"):
        run(X=FRAME.assign(bad=column))


@pytest.mark.parametrize(
    ("y", "model"),
    [(RATING, "probit"), (COUNTS, "negbin"), (COUNTS, "glarma"), (COUNTS, "log-ingarch")],
)
@pytest.mark.parametrize(
    "column", [1, 0, 1e9 + 0.1, X[:, 0], 3 - X @ [0.1, 7], (X @ [0.1, 0.7]).astype(np.float32)]
)
def test_a_redundant_column_is_dropped(column, y, model):
    result = run(y, FRAME.assign(extra=column), model)
    noted(result, "Redundant columns of X were dropped: 'extra'")
    assert_same(result, run(y, X, model))


def test_a_full_set_of_dummies():
    result = run(X=pd.get_dummies(GROUP))
    noted(result, "dropped: 'west'")
    assert_same(result, run(X=GROUP))


@pytest.mark.parametrize(
    ("y", "model"), [(RATING, "dynamic-logit"), (COUNTS, "negbin"), (COUNTS, "glarma")]
)
@pytest.mark.parametrize(
    ("scale", "shift"), [(1e12, 0), (1e-12, 0), (1e200, 0), (1e-200, 0), (1, 2000), (1, 1e12)]
)
def test_units_do_not_matter(scale, shift, y, model):
    result, expected = run(y, X * [scale, 1] + [shift, 0], model), run(y, X, model)
    assert_same(result, expected)
    assert result.fit.params["x1"] * scale == pytest.approx(expected.fit.params["x1"], rel=1e-6)
    assert result.fit.bse["x1"] * scale == pytest.approx(expected.fit.bse["x1"], rel=1e-6)


@pytest.mark.parametrize("model", ["ingarch", "log-ingarch"])
def test_units_do_not_matter_to_ingarch(model):
    assert_same(run(COUNTS, X * [1e12, 1e-12], model), run(COUNTS, X, model), rtol=1e-5)


def test_missing_values_at_the_ends_are_trimmed():
    result = run(X=FRAME.assign(a=FRAME.a.shift(2), b=FRAME.b.shift(-1)), model="dynamic-probit")
    noted(result, "3 rows with missing values trimmed from the ends: rows 0, 1, 119")
    assert_same(result, run(RATING[2:-1], np.c_[X[:-3, 0], X[3:, 1]], "dynamic-probit"))


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        lambda y: pd.array(y, "Int64"),
        np.ma.masked_invalid,
        lambda y: pl.Series(y).fill_nan(None),
    ],
)
def test_missing_values_inside(form):
    y = form(holed(COUNTS, 5, 9))
    result = run(y, model="poisson")
    noted(result, "2 rows dropped for missing values in y: rows 5, 9")
    counts, rest, time = (np.delete(a, [5, 9], 0) for a in (COUNTS, X, np.arange(N)))
    for model in ("poisson", "dynamic-probit", "ingarch", "glarma"):  # each leaves a gap
        assert_same(run(y, model=model), run(counts, rest, model, time=time))
    assert f"{N - 5} pairs at lag 1" in str(result)


def test_rows_are_named_by_their_labels():
    y = pd.Series(holed(COUNTS, 5), pd.period_range("2000-01", periods=N, freq="M"))
    noted(run(y, model="glarma"), "row 2000-06")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": holed(COUNTS, 3, value=np.inf)}, "y is infinite in row 3"),
        ({"y": holed(COUNTS, 3, value=-1)}, "negative in row 3"),
        ({"y": holed(COUNTS, 3, value=0.5)}, "fractional in row 3"),
        ({"y": holed(COUNTS, 3, value=1e17)}, "over the limit"),
        ({"y": GROUP}, "y must hold numbers"),
        ({"y": np.zeros(N)}, "only one value"),
        ({"y": np.ones(N), "model": "logit"}, "only one value"),
        ({"y": [0.3, 0.1 + 0.2, 1] * 40, "model": "logit"}, "differ only by rounding"),
        ({"y": X}, "y must be one column"),
        ({"y": [], "X": None}, "y has no rows"),
        ({"y": [1, 2, 0], "X": np.eye(3)}, r"more parameters \(4\) than usable rows \(3\)"),
        ({"X": X[1:]}, "y and X differ in length: 120 and 119"),
        ({"X": X[:, :, None]}, "shape"),
        ({"X": [[1, 2], [3]]}, "unequal length"),
        ({"y": pd.Series(COUNTS), "X": FRAME[::-1]}, "different pandas indexes"),
        (
            {"X": FRAME, "offset": pd.Series(np.ones(N), range(1, N + 1))},
            "different pandas indexes",
        ),
        ({"offset": np.ones(3)}, "y and offset differ in length"),
        ({"offset": holed(np.ones(N), 4, value=-np.inf)}, "offset is infinite in row 4"),
        ({"exposure": holed(np.ones(N), 4, value=-1)}, "exposure is negative in row 4"),
        (
            {"exposure": np.where(COUNTS.max() == COUNTS, 0, 1)},
            "exposure is 0 but the count is not",
        ),
        ({"exposure": np.ones(N), "model": "probit"}, "exposure is for count models"),
        ({"exposure": np.ones(N), "model": "ingarch"}, "exposure needs a log link"),
        ({"X": FRAME - 1, "model": "ingarch"}, "column 'a' of X is negative"),
        ({"model": Ingarch(N)}, "looks back 120 rows"),
    ],
)
@pytest.mark.parametrize("entry", [fit, gof_test, discgof.diagnose])
def test_errors_name_their_cause(entry, arguments, message):
    with pytest.raises(ValueError, match=message):
        entry(**{"y": COUNTS, "X": X, "model": "poisson", **arguments})


def test_exposure_of_zero_with_no_count_is_dropped():
    exposure, row = 1 + X[:, 0], np.flatnonzero(COUNTS == 0)[1]
    result = run(COUNTS, X, "poisson", exposure=holed(exposure, row, value=0))
    noted(result, f"1 row dropped for an exposure of 0: row {row}")
    y, rest, offset = (np.delete(a, row, 0) for a in (COUNTS, X, np.log(exposure)))
    assert_same(result, run(y, rest, "poisson", offset=offset, time=np.delete(np.arange(N), row)))


def test_the_offset_reaches_the_replicates():
    """An offset in the span of X only moves a coefficient."""
    for y, model in ((COUNTS, "poisson"), (COUNTS, "glarma"), (RATING, "dynamic-probit")):
        result, plain = run(y, X, model, offset=3 * X[:, 0]), run(y, X, model)
        assert_same(result, plain)
        assert result.fit.params["x1"] == pytest.approx(plain.fit.params["x1"] - 3)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (pd.Series(COUNTS, pd.date_range("2000", periods=N)[::-1]), "date index is not increasing"),
        (pd.Series(COUNTS, pd.date_range("2000", periods=N // 2).repeat(2)), "repeats dates"),
        (np.sort(COUNTS), "sorted by y"),
        (np.sort(COUNTS)[::-1], "sorted by y"),
    ],
)
def test_row_order_is_questioned_only_when_it_matters(y, message):
    with pytest.warns(DiscgofWarning, match=f"{message}.*lags=0") as caught:
        noted(run(y, model="poisson"), message)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    with pytest.warns(DiscgofWarning, match=message):
        fit(y, X, "log-ingarch")
    assert not run(y, model="poisson", lags=0).notes
    assert not run(y, model="poisson", tests="S1").notes


@pytest.mark.parametrize(
    ("y", "model", "change", "lag", "remedy"),
    [
        (RATING, "probit", lambda past: past, 1, r"Ordered\(link='probit', past_obs=1\)"),
        (RATING, "logit", lambda past: past.fillna(0) == 3, 2, r"past_obs=\(2,\)"),
        (COUNTS, "poisson", np.log1p, 12, r"Ingarch\(past_obs=\(12,\)"),
        (simulate("poisson", [15], nobs=N, rng=0), "poisson", lambda past: past / 7, 1, "Ingarch"),
    ],
)
def test_a_lag_of_y_in_x_is_warned_of(y, model, change, lag, remedy):
    with pytest.warns(DiscgofWarning, match=f"'past' in X is lag {lag} of y.*{remedy}"):
        run(y, FRAME.assign(past=change(pd.Series(y).shift(lag))), model)


def test_a_lag_that_the_model_has_already_is_dropped():
    with pytest.warns(DiscgofWarning, match="'past' was dropped"):
        result = run(X=FRAME.assign(past=np.r_[1, RATING[:-1]]), model="dynamic-probit")
    assert_same(result, run(model="dynamic-probit"))


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog"])
def test_separation_uses_the_limit(link):
    top = (RATING == 3) & (np.arange(N) % 4 == 0)
    with pytest.warns(DiscgofWarning, match="Separation: 'top' predicts"):
        result = run(X=FRAME.assign(top=top), model=link)
    rest = fit(RATING[~top], X[~top], link)
    assert not result.fit.converged
    assert result.fit.loglik == pytest.approx(rest.loglik, abs=1e-8)
    assert_allclose(result.fit.lower[~top], rest.lower, atol=1e-7)
    assert_allclose(result.fit.lower[top], 0, atol=1e-9)
    assert (result.n_separated, result.n_failed) == (19, 0)


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog"])
def test_complete_separation(link):
    with pytest.warns(DiscgofWarning, match="Separation: 'a'"):
        result = run(X[:, 0] > 2, FRAME, link)
    assert result.fit.loglik == pytest.approx(0, abs=1e-8)
    assert (result.table["pvalue"] == 1).all()


@pytest.mark.parametrize("model", ["poisson", "negbin", "glarma"])
def test_a_dummy_whose_counts_are_all_zero(model):
    none = (COUNTS == 0) & (np.arange(N) % 2 == 0)
    with pytest.warns(DiscgofWarning, match="Separation: 'none' picks out only zero counts"):
        result = run(COUNTS, FRAME.assign(none=none), model)
    assert_allclose(result.fit.upper[none], 1, atol=1e-8)
    assert result.n_failed == 0


def test_an_estimate_on_a_boundary_is_exact_and_noted():
    y = np.random.default_rng(0).binomial(6, 0.5, N)
    result = run(y, None, "negbin")
    noted(result, "'alpha' lies on a boundary")
    assert result.fit.params["alpha"] == 0
    assert np.isnan(result.fit.bse["alpha"])
    assert result.fit.bse["const"] == pytest.approx(fit(y, None, "poisson").bse["const"])

    result = run(np.tile([1, 6, 0, 5], 30), None, Ingarch(1, 0))
    noted(result, "'y.L1' lies on a boundary")
    assert result.fit.params.tolist() == [pytest.approx(3), 0]

    growth = np.random.default_rng(0).poisson(np.exp(np.arange(N) / 15))
    result = fit(growth, None, Ingarch(init="firstobs"))
    assert "boundary of stationarity" in result.notes[0]
    assert result.params[1:].sum() == pytest.approx(1 - 1e-6, abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"grid": "exact"}, {"method": "asymptotic"}])
@pytest.mark.parametrize(("y", "covariates"), [(RATING, None), (RATING > 1, GROUP)])
def test_a_statistic_that_the_fit_makes_zero(y, covariates, options):
    result = run(y, covariates, **options)
    noted(result, "The fit makes S1 zero")
    assert result.table.loc["S1"].to_numpy().tolist() == [[0, 1, 0]] * 2
    assert result.statistic > 1e-4


@pytest.mark.parametrize("model", ["poisson", "negbin", "ingarch", "log-ingarch"])
@pytest.mark.parametrize(
    "y", [holed(COUNTS, 50, value=1e9), simulate("poisson", [np.log(1e9)], nobs=N, rng=0)]
)
def test_huge_counts(y, model):
    with warnings.catch_warnings(action="ignore", category=DiscgofWarning):
        result = run(y, X, model, tests=("S2", "S1", "Z"))
    assert np.isfinite(result.table["statistic"]).all()
    assert np.isfinite(result.fit.loglik)


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog"])
def test_a_covariate_far_in_a_tail(link):
    result = run(X=holed(X, 3, value=1e4), model=Ordered(link))
    assert np.isfinite(result.table).all(axis=None)
