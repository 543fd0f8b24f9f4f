"""The repairs: which comes first, what they gain, and that their code does what their fit did."""

import copy
import pickle
import warnings

import diagnose_repairs
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import reference
import statsmodels.api as sm
from scipy import sparse, special

import discgof
from discgof import Binomial, Count, Glarma, Ingarch, Ordered, datasets, diagnose, fit

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
KEYWORDS = ("X", "model", "data", "offset", "exposure", "Z", "trials", "weights", "groups", "time")
KEYWORDS += ("dispersion",)
N, ROWS = 360, np.arange(360)
RNG = np.random.default_rng(0)
x, w, other = RNG.normal(size=(3, N))
POSITIVE, EXPOSURE, LEVELS = RNG.lognormal(size=N), RNG.uniform(1, 4, N), RNG.choice(list("abc"), N)
MONTHS = pd.period_range("1990-01", periods=N, freq="M")
# Several faults at once, so that there are repairs of many kinds.
INDEX = 0.2 * x**2 + 0.25 * x * w + 0.3 * np.log(POSITIVE) + 0.6 * (ROWS >= 200) + 0.3 * other
INDEX = INDEX + 0.4 * np.sin(2 * np.pi * ROWS / 12) + 0.3 * np.log(EXPOSURE)
Y = RNG.poisson(EXPOSURE * np.exp(INDEX.clip(max=3))) * (RNG.random(N) > 0.1)
Y[77] += 90
RANK = np.digitize(2 * INDEX + RNG.normal(size=N) * np.exp(0.5 * w), [0, 1, 2.5])
COLUMNS = {"x": x, "w": w, "it's {p}": POSITIVE}
ARRAY, FRAME = np.column_stack([x, w, POSITIVE]), pd.DataFrame(COLUMNS)
DATA = FRAME.assign(y=Y, e=EXPOSURE, g=LEVELS, other=other, t=ROWS, unit=ROWS % 9)
HOLED = np.where(np.isin(ROWS, [0, 1, 50]), np.nan, Y)
SHUFFLE = RNG.permutation(N)


def refit(scope):
    y = scope["formula"] if "formula" in scope else scope["y"]
    return fit(y, **{name: scope.get(name) for name in KEYWORDS})


def assert_predicts_from(scope, fitted):
    """The user's own columns are enough, whatever the repairs have added to them."""
    if fitted.model._longest_lag or fitted.model._effects or not isinstance(fitted.model, Count):
        return
    given = {k: scope.get(k) for k in KEYWORDS if k not in ("model", "weights")}
    X, y = given["X"], scope.get("y")
    if not isinstance(y, np.ndarray | list) and "formula" not in scope:
        return  # the dates are only in y
    if "exposure" in fitted._sample.origin.keywords and given["exposure"] is None:
        given["exposure"], given["offset"] = given["offset"], None
    try:
        means = fitted.predict(**given, nobs=N if X is None else None)
    except ValueError as error:
        assert "an array has two readings" in str(error)
        return
    own = means.iloc[np.unique(fitted._sample.positions)]
    expected = fitted.fitted if len(own) == fitted.nobs else fitted.predict()
    np.testing.assert_allclose(own, expected, rtol=1e-6)


def follow(scope, options, steps=2):
    """Run every repair's code, then take the first and do so again. Returns the kinds seen."""
    y = scope.get("formula", scope.get("y"))
    result, kinds = diagnose(y, **{k: scope.get(k) for k in KEYWORDS}, **options), set()
    original, codes = copy.deepcopy(scope), []
    for _ in range(steps):
        ranks = [(r.fit is None, -r.gain) for r in result.repairs]
        assert ranks == sorted(ranks) or any("look sorted" in note for note in result.notes)
        assert [c["kind"] for c in result.to_dict()["causes"]] == [r.kind for r in result.repairs]
        after = []
        for repair in result.repairs:
            changed = copy.deepcopy(scope)
            exec(repair.code, {"np": np, "pd": pd, **options, **vars(discgof)}, changed)
            changed.pop("scipy", None)
            assert repair.gain > 0
            if repair.fit is not None:
                again = refit(changed)
                assert again.model == repair.fit.model, repair.code
                assert again.nobs == repair.fit.nobs, repair.code
                assert again.loglik == pytest.approx(repair.fit.loglik, abs=1e-5), repair.code
                if "candidates" not in repair.code + "".join(codes):
                    assert_predicts_from(original, repair.fit)
                after.append((changed, repair))
                kinds.add(repair.kind)
        # Go on from a change to the data, since those are what a second change could trip over.
        scope, taken = next((s, r) for s, r in after if r.fit.model == result.fit.model)
        better, codes = taken.fit, [*codes, taken.code]
        result = diagnose(pickle.loads(pickle.dumps(better)), **options)
    return kinds


def formula(text, data=DATA, **further):
    return {"formula": text, "data": data, **further}


TERMS = "y ~ x + w + `it's {p}`"
ROUTES = {
    "array": {"X": ARRAY},
    "array with a leading constant": {"X": np.c_[np.ones(N), ARRAY]},
    "one dimension": {"X": x},
    "lists": {"X": ARRAY.tolist(), "y": Y.tolist()},
    "mixed lists": {"X": [[a, b] for a, b in zip(x, LEVELS.tolist(), strict=True)]},
    "masked": {"X": np.ma.array(ARRAY, mask=np.outer(ROWS == 9, [1, 0, 0]))},
    "records": {"X": FRAME.to_records(index=False)},
    "sparse": {"X": sparse.csr_matrix(ARRAY)},
    "no X": {"X": None},
    "no X, dates": {"X": None, "y": pd.Series(Y, MONTHS)},
    "frame": {"X": FRAME.assign(g=LEVELS, after=1.0 * (ROWS % 5 == 0))},
    "integer names": {"X": pd.DataFrame(ARRAY)},
    "repeated names": {"X": pd.DataFrame(ARRAY, columns=["a", "a", "const"])},
    "narrow dtypes": {"X": pd.DataFrame({"x": (30 * x).astype("int8"), "w": w > 0})},
    "series": {"X": pd.Series(x)},
    "dict": {"X": COLUMNS | {"g": LEVELS}},
    "polars": {"X": pl.DataFrame(COLUMNS | {"g": LEVELS})},
    "arrow": {"X": pa.table(COLUMNS)},
    "years and an array": {"X": ARRAY, "y": pd.Series(HOLED, ROWS + 1700)},
    "months": {"X": FRAME.set_axis(MONTHS), "y": pd.Series(HOLED, MONTHS)},
    "zoned days": {"X": FRAME.set_axis(pd.date_range("2020", periods=N, tz="Europe/Rome"))},
    "shuffled time": {"X": ARRAY[SHUFFLE], "y": Y[SHUFFLE], "time": MONTHS[SHUFFLE]},
    "dates as time": {"X": ARRAY, "time": pd.Series(MONTHS.to_timestamp())},
    "groups": {"X": ARRAY, "y": HOLED, "groups": ROWS % 9},
    "groups and time": {"X": ARRAY, "groups": ROWS % 2, "time": ROWS // 2 + 1990},
    "weights": {"X": ARRAY, "weights": 1 + ROWS % 2},
    "an exposure as offset": {"X": ARRAY, "exposure": None, "offset": EXPOSURE},
    "ordered": {"X": FRAME, "y": RANK, "model": "probit", "exposure": None},
    "dynamic ordered": {"X": ARRAY, "y": RANK, "model": "dynamic-logit", "exposure": None},
    "multinomial": {"X": ARRAY, "y": RANK, "model": "multinomial", "exposure": None},
    "binomial": {"X": ARRAY, "model": "binomial", "trials": 150, "exposure": None},
    "identity INGARCH": {"X": np.abs(ARRAY), "model": "ingarch", "exposure": None},
    "zero-inflated": {"X": FRAME, "model": "zinb", "Z": w},
    "formula": formula(TERMS, exposure="e"),
    "formula with factors": formula("y ~ x + w + g + np.log(e)", DATA.set_axis(MONTHS)),
    "formula with a dot": formula("y ~ .", DATA[["y", "x", "w", "e"]], exposure="e"),
    "formula with an offset": formula("y ~ x + w + offset(e)", exposure=None),
    "formula with time": formula(TERMS, DATA.iloc[SHUFFLE], exposure="e", time="t"),
    "formula with units": formula("y ~ x + w + (1 | unit)", exposure="e"),
    "formula on polars": formula(TERMS, pl.DataFrame(DATA.to_dict("list")), exposure="e"),
    "formula on a dict": formula(TERMS, DATA.to_dict("list"), exposure="e"),
    "ordered formula": formula(TERMS, DATA.assign(y=RANK), model="probit", exposure=None),
}


@pytest.mark.parametrize("route", ROUTES)
def test_the_code_gives_the_fit_twice_in_a_row(route):
    if "polars" in route:
        pytest.importorskip("polars")
    scope = {"y": Y, "model": "poisson", "exposure": EXPOSURE} | ROUTES[route]
    options = {"n_boot": 39, "rng": 0, "lags": 0 if route == "weights" else 2}
    options |= {"period": 12} if route in ("array", "groups and time", "dates as time") else {}
    rows = SHUFFLE if route in ("shuffled time", "formula with time") else ROWS
    options |= {"candidates": {"other": other[rows]}} if len(route) % 2 else {}
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        assert len(follow(scope, options)) >= 2


def test_the_code_for_a_statsmodels_result():
    theirs = sm.Poisson(
        pd.Series(HOLED, MONTHS), sm.add_constant(ARRAY), exposure=EXPOSURE, missing="drop"
    )
    assert len(follow({"y": theirs.fit(disp=0)}, {"n_boot": 39, "rng": 0})) >= 3


@pytest.mark.parametrize(
    ("base", "fault"),
    # At n = 240 no share of extra zeros is plain under a negative binomial: alpha absorbs them.
    [
        (base, fault)
        for base, sizes in diagnose_repairs.SIZES.items()
        for fault in sizes
        if (base, fault) != ("negbin", "zeros")
    ],
)
def test_a_plain_fault_gets_its_kind_first(base, fault):
    size = {"ceiling": 7, "link": 0.8, "outlier": 1.2}.get(
        fault, 2.2 * diagnose_repairs.SIZES[base][fault]
    )
    call = diagnose_repairs.draw(base, fault, size, np.random.default_rng(0))
    options = {"candidates": {"w": diagnose_repairs.W}, "n_boot": 199, "rng": 0}
    result = diagnose(**call, **options)
    first = result.repairs[0]
    assert first.kind == diagnose_repairs.KINDS.get(fault, fault)
    exec(first.code, {"np": np, "pd": pd, **options, **vars(discgof)}, call)
    assert refit(call).loglik == pytest.approx(first.fit.loglik, abs=1e-5)
    assert "overstate" in " ".join(str(result).split())


def test_a_repair_after_a_holdout_keeps_a_column_that_only_the_holdout_has():
    X = np.c_[ARRAY, np.arange(N) >= N - 10]
    with pytest.warns(discgof.DiscgofWarning, match="before the holdout say nothing of"):
        result = diagnose(Y, X, "poisson", exposure=EXPOSURE, holdout=N // 2, n_boot=39, rng=0)
    repair = next(repair for repair in result.repairs if repair.kind == "family")
    assert repair.fit.loglik == pytest.approx(fit(Y, X, repair.fit.model, exposure=EXPOSURE).loglik)


def test_extra_zeros_under_a_negative_binomial():
    rng = np.random.default_rng(0)
    samples = [diagnose_repairs.draw("negbin", "zeros", 0.3, rng) for _ in range(5)]
    y, X = (np.concatenate([sample[name] for sample in samples]) for name in "yX")
    first = diagnose(y, X, "negbin", 0, n_boot=99, rng=0).repairs[0]
    assert first.kind == "zeros" and first.fit.model.family == "negbin"


def test_the_gain_is_the_fall_in_bic_on_the_same_rows():
    result = diagnose(Y, ARRAY, "poisson", exposure=EXPOSURE, n_boot=39, rng=0)
    gains = {r.kind: result.fit.bic - r.fit.bic - r.gain for r in result.repairs if r.fit}
    assert gains["family"] == pytest.approx(0, abs=1e-8)
    assert gains["break"] == pytest.approx(np.log(N))
    assert gains["interaction"] == pytest.approx(0, abs=1e-8)  # its check has paid for the search
    rates = datasets.load_rates()
    y, X = rates["move"], rates[["inflation"]]
    lag = diagnose(y, X, "probit", 1, n_boot=99, rng=0).repairs[0]
    assert lag.gain == pytest.approx(fit(y[1:], X[1:], "probit").bic - lag.fit.bic)


def test_there_are_no_repairs_without_a_rejection():
    result = diagnose(RNG.poisson(3, N), ARRAY, "poisson", n_boot=9, rng=0)
    assert result.repairs == () and result.to_dict()["causes"] == []


def steps(count=3, **call):
    result, taken = diagnose(**call, n_boot=199, rng=0), []
    while result.repairs and result.repairs[0].fit and len(taken) < count:
        taken.append(result.repairs[0])
        result = diagnose(taken[-1].fit, lags=call.get("lags", 2), n_boot=199, rng=0)
    return taken


def test_real_data_lead_to_their_known_models():
    vans = datasets.load_van_deaths()
    assert (
        steps(y=vans["deaths"], X=vans[["law", "petrol_price"]], model="poisson")[0].kind == "trend"
    )
    students = reference.further_arguments("biochemists_zi_poisson")
    assert steps(1, y=students["y"], X=students["X"], model="poisson", lags=0)[
        0
    ].fit.model == Count("negbin")
    assert steps(1, y=reference.read("asthma")["count"], model="poisson")[0].kind in (
        "lag",
        "season",
    )
    taken = steps(y=reference.read("campy")["cases"], model="poisson")
    assert {"break", "outlier"} & {repair.kind for repair in taken}
    epil = reference.further_arguments("epil_poisson_ri") | {"model": "poisson"}
    assert steps(1, **epil)[0].kind in ("groups", "family")


def firsts(draw, model, **call):
    rng = np.random.default_rng(0)
    results = [diagnose(draw(rng), **call, model=model, n_boot=59, rng=rng) for _ in range(10)]
    return [result.repairs[0] for result in results if result.repairs]


def negbin(rng, mean):
    return rng.poisson(mean * rng.gamma(3, 1 / 3, N))


def test_a_gross_outlier_is_named_by_its_row():
    found = firsts(lambda rng: negbin(rng, 5) + 400 * (ROWS == 31), "negbin", X=x)
    assert len(found) == 10 and all("row 31" in r.description for r in found)


def test_one_zero_among_large_counts_is_overdispersion():
    found = firsts(lambda rng: negbin(rng, 40) * (ROWS != 31), "poisson", X=x)
    assert len(found) == 10 and all(r.description.startswith("Overdispersion") for r in found)


def test_word_and_figure_agree():
    rng = np.random.default_rng(0)
    for _ in range(10):
        result = diagnose(negbin(rng, 8) * (rng.random(N) < 0.5), x, "negbin", n_boot=59, rng=0)
        found = next(f for f in result._findings if f.check == "dispersion")
        is_wide = float(found.effect.split()[-1]) >= 1
        assert is_wide == ("in the tails" in found.description)
        assert found.cause != ("underdispersion" if is_wide else "overdispersion")
        assert result.repairs[0].kind == "zeros"


def test_a_weekday_cycle_is_a_season():
    days = pd.date_range("2021", periods=N)
    found = firsts(
        lambda rng: pd.Series(rng.poisson(5 - 2 * (days.day_of_week > 4)), days), "poisson"
    )
    assert len(found) == 10 and all("day_of_week" in r.code and r.kind == "season" for r in found)


def test_an_effect_of_the_log_and_an_exposure_given_as_offset():
    found = firsts(lambda rng: rng.poisson(3 * POSITIVE**0.6), "poisson", X=POSITIVE)
    assert len(found) == 10 and all("np.log(" in r.code for r in found)
    found = firsts(lambda rng: rng.poisson(EXPOSURE), "poisson", X=x, offset=EXPOSURE)
    assert len(found) == 10 and all(r.kind == "exposure" for r in found)


def test_a_ceiling_is_named_with_trials():
    found = firsts(lambda rng: rng.binomial(6, special.expit(0.5 + x)), "poisson", X=x)
    assert len(found) == 10
    assert all("ceiling" in r.description and "trials=" in r.code for r in found)
    assert found[0].fit.model == Binomial()


@pytest.mark.parametrize(
    "model", [Ingarch(link="log", family="negbin"), Glarma(residuals="pearson")]
)
def test_a_repair_keeps_the_rest_of_the_model(model):
    result = diagnose(Y, ARRAY, model, exposure=EXPOSURE, n_boot=39, rng=0)
    for repair in (r for r in result.repairs if r.fit):
        assert type(repair.fit.model) is type(model)
        assert np.array_equal(repair.fit._sample.offset, np.log(EXPOSURE))
        assert repair.kind == "family" or repair.fit.model.family == model.family


def test_complete_separation_is_named():
    with pytest.raises(ValueError, match="Separation: 'x1' predicts"):
        diagnose(x > 0, x, Ordered("logit"), n_boot=19)


@pytest.mark.parametrize(("model", "categories"), [("logit", 2), ("multinomial", 3)])
def test_an_empty_cell_is_not_blamed_for_a_saturated_model(model, categories):
    group = np.repeat([0, 1], 60)
    y = np.random.default_rng(0).integers(categories - group)
    with pytest.raises(ValueError, match="fits every frequency of y exactly"):
        diagnose(y, group, model, lags=0, n_boot=19)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"candidates": x[1:]}, "differ in length"),
        ({"candidates": pd.Series(x, ROWS[::-1])}, "different pandas indexes"),
        ({"candidates": ["x"]}, "need a formula"),
        ({"period": 1}, "at least 2"),
        ({"period": 1000}, "spans only 360"),
        ({"period": "M"}, "number of periods"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        diagnose(pd.Series(Y), None, "poisson", **keywords)
