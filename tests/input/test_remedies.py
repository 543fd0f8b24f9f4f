"""Each remedy that a message about the input or a model gives is followed here, and works."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import sparse

import discgof
from discgof import Binomial, Count, DiscgofWarning, Glarma, Ingarch, Multinomial, Ordered, fit

r = np.random.default_rng(0)
D = pd.DataFrame({"x": r.normal(size=120), "z": r.random(120), "n": r.integers(3, 9, 120)})
D["y"] = r.poisson(np.exp(0.8 + 0.4 * D.x) * r.gamma(2, 0.5, 120))
D["s"], D["b"], D["u"] = r.binomial(D.n, r.beta(2, 2, 120)), 1 * (D.y > 1), np.arange(120) // 6
WORDS = pd.Series(np.array(["low", "mid", "high"])[D.y.clip(upper=2)])
COMMAS, MIXED = (
    D.z.round(2).astype(str).str.replace(".", ","),
    D.z.astype(object).mask(D.u == 0, "?"),
)
CSV = D[["x"]].set_axis([f"id{i}" for i in range(120)]).to_csv()
DATES = pd.Series(pd.date_range("2020", periods=120))
X, POISSON = sm.add_constant(D[["x"]]), {"y": D.y, "X": D.x, "model": "poisson"}
FORMULA = {"X": None, "data": D}


def csv(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


# What is wrong with the call, a part of the message, and each way to follow it.
CASES = [
    ({"X": DATES}, "make it the index", {"X": D.x.set_axis(DATES), "y": D.y.set_axis(DATES)}),
    ({"X": COMMAS}, "decimal=','", {"X": csv(COMMAS.to_csv(index=False), decimal=",")}),
    (
        {"X": D.n.astype(str)},
        "to_numeric, or make it a Categorical",
        {"X": pd.to_numeric(D.n.astype(str))},
        {"X": pd.Categorical(D.n.astype(str))},
    ),
    (
        {"X": MIXED},
        r"to_numeric\(..., errors='coerce'\)",
        {"X": pd.to_numeric(MIXED, errors="coerce")},
    ),
    (
        {"X": pl.LazyFrame({"x": D.x.to_numpy()})},
        "collect",
        {"X": pl.LazyFrame({"x": D.x.to_numpy()}).collect()},
    ),
    (
        {"y": sparse.csr_array(D[["y"]])},
        r"y.toarray\(\)",
        {"y": sparse.csr_array(D[["y"]]).toarray()},
    ),
    (
        {"X": csv(CSV)},
        "index_col=0",
        {"X": (read := csv(CSV, index_col=0)), "y": D.y.set_axis(read.index)},
    ),
    (
        {"X": {"a": D.x, "b": D.z[::-1]}},
        "one DataFrame",
        {"X": pd.DataFrame({"a": D.x, "b": D.z[::-1]})},
    ),
    ({"X": D.x[::-1]}, r"X.to_numpy\(\)", {"X": D.x[::-1].to_numpy()}),
    ({"y": D.y / D.n}, "the count with exposure=", {"y": D.y / D.n * D.n, "exposure": D.n}),
    (
        {"y": D.s / D.n, "model": "binomial"},
        "successes as y, with trials=",
        {"y": D.s / D.n * D.n, "trials": D.n},
    ),
    ({"y": D.s, "model": "binomial"}, "pass trials=", {"trials": D.n}),
    ({"y": D.b, "model": "betabinomial"}, "needs trials=", {"y": D.s, "trials": D.n}),
    (
        {"model": Count(zeros="truncated")},
        "drop them, or use zeros='hurdle'",
        {"y": D.y[D.y > 0], "X": D.x[D.y > 0]},
        {"model": Count(zeros="hurdle")},
    ),
    (
        {"y": WORDS, "model": "logit"},
        "pandas.Categorical.*or use model='multinomial'",
        {"y": pd.Categorical(WORDS, ["low", "mid", "high"], ordered=True)},
        {"model": "multinomial"},
    ),
    (
        {"y": (noisy := D.y.clip(upper=3) / 10 + D.n / 10 - D.n / 10), "model": "logit"},
        "round y first",
        {"y": noisy.round(6)},
    ),
    ({"model": "ingarch"}, "shift it", {"X": D.x - D.x.min()}),
    (
        {"model": "logit", "exposure": D.n},
        "takes an offset",
        {"exposure": None, "offset": np.log(D.n)},
    ),
    ({"model": Count(effects="random")}, "needs groups=", {"groups": D.u}),
    (
        {"model": Ordered(varying="scale"), "y": D.y.clip(upper=3)},
        "needs Z=",
        {"Z": D.z},
        FORMULA | {"y": "np.minimum(y, 3) ~ x | z"},
    ),
    (
        {"Z": D.z},
        "zeros='inflated' or 'hurdle'",
        {"model": Count(zeros="hurdle")},
        {"model": Count(zeros="inflated")},
    ),
    ({"dispersion": D.z}, "the families 'negbin'", {"model": "negbin"}, {"model": "genpoisson"}),
    (
        {"dispersion": D.z, "model": Glarma(0, 1, "pearson", "negbin")},
        "residuals='score'",
        {"model": Glarma(0, 1, "score", "negbin")},
    ),
    ({"exposure": "n"}, "needs a formula and data=", {"exposure": D.n}, FORMULA | {"y": "y ~ x"}),
    ({"y": "y ~ x", "data": D}, "leave out X", {"X": None}),
    (
        FORMULA | {"y": "y ~ x + (1 | u)", "model": "glarma"},
        "pass groups=",
        {"y": "y ~ x", "groups": "u"},
    ),
    (FORMULA | {"y": "y ~ z - 1", "model": "ingarch"}, "remove the '- 1'", {"y": "y ~ z"}),
    (FORMULA | {"y": "y ~ x", "model": Count(intercept=False)}, "add '- 1'", {"y": "y ~ x - 1"}),
    (FORMULA | {"y": "y ~ x | z", "model": "zip", "Z": "z"}, "leave out Z=", {"Z": None}),
]


@pytest.mark.parametrize("case", CASES, ids=[case[1] for case in CASES])
def test_a_remedy_in_words(case):
    fault, message, *remedies = case
    with pytest.raises((TypeError, ValueError), match=message):
        fit(**POISSON | fault)
    for remedy in remedies:
        with warnings.catch_warnings(action="error", category=DiscgofWarning):
            assert np.isfinite(fit(**POISSON | fault | remedy).loglik)


def test_a_category_that_known_parameters_need():
    options = {"model": "logit", "params": [0.3, -1, 0, 1], "n_boot": 9}
    with pytest.raises(ValueError, match="ordered Categorical that declares it"):
        discgof.gof_test(D.y.clip(upper=2), D.x, **options)
    declared = pd.Categorical(D.y.clip(upper=2), range(4), ordered=True)
    assert discgof.gof_test(declared, D.x, **options).fit.params.size == 4


@pytest.mark.filterwarnings("ignore:::statsmodels")
def test_the_remedies_for_statsmodels():
    rates = sm.GLM(D.y / D.n, X, sm.families.Poisson(), var_weights=D.n).fit()
    with pytest.raises(ValueError, match="the counts with exposure="):
        fit(rates)
    counts = fit(sm.GLM(D.y, X, sm.families.Poisson(), exposure=D.n).fit())
    assert counts.params.to_numpy() == pytest.approx(rates.params.to_numpy())
    with pytest.raises(ValueError, match="add_constant"):
        fit(sm.MNLogit(WORDS, D[["x"]]).fit(disp=0))
    assert fit(sm.MNLogit(WORDS, X).fit(disp=0)).converged


def model_in(message):
    return eval(
        re.findall(r"[A-Z]\w+\([^()]*(?:\([^()]*\)[^()]*)*\)", message)[0], vars(discgof).copy()
    )


@pytest.mark.parametrize("fault", [{"X": D.x}, {"X": D.z, "exposure": D.n}])
def test_the_log_link_keeps_the_rest_of_the_model(fault):
    with pytest.raises(ValueError, match="link") as error:
        fit(D.y, **fault, model=Ingarch(2, 1, family="negbin"))
    assert fit(D.y, **fault, model=model_in(str(error.value))).model == Ingarch(
        2, 1, "log", "negbin"
    )


@pytest.mark.parametrize(
    ("make", "nearest"),
    [
        (lambda: Count("negbin", effects="fixed"), Count("negbin", effects="random")),
        (lambda: Ordered("probit", effects="fixed"), Ordered("probit", effects="random")),
        (lambda: Binomial("probit", effects="fixed"), Binomial("probit", effects="random")),
        (lambda: Ingarch(zeros="hurdle"), Ingarch(link="log", zeros="inflated")),
        (lambda: Glarma(family="betabinomial"), Glarma(family="binomial")),
        (lambda: Glarma(zeros="truncated"), Glarma(zeros="inflated")),
    ],
)
def test_the_nearest_model_that_is_offered(make, nearest):
    with pytest.raises(ValueError, match="nearest") as error:
        make()
    assert model_in(str(error.value)) == nearest


@pytest.mark.parametrize(
    ("model", "data", "better"),
    [
        (Count("negbin"), {"exposure": D.n}, Ingarch(1, 0, "log", "negbin")),
        (
            Count("negbin", zeros="inflated"),
            {"Z": D.z},
            Ingarch(1, 0, "log", "negbin", zeros="inflated"),
        ),
        (Count(zeros="hurdle"), {"Z": D.z}, Ingarch(1, 0, "log", zeros="inflated")),
        (Count(effects="random"), {"groups": D.u}, Ingarch(1, 0, "log", effects="random")),
        (Ingarch([2], 1, family="negbin"), {}, Ingarch(2, 1, family="negbin")),
        (Glarma(0, 1, "pearson", "negbin"), {}, Glarma(1, 1, "pearson", "negbin")),
        (Ordered("logit", varying="scale"), {"Z": D.z}, Ordered("logit", 1, varying="scale")),
        (
            Ordered("logit", effects="random"),
            {"groups": D.u},
            Ordered("logit", 1, effects="random"),
        ),
        (Multinomial(), {}, Multinomial(1)),
        (Binomial(), {"y": D.s, "trials": D.n}, Glarma(1, 0, "pearson", "binomial")),
        (
            Binomial(zeros="inflated"),
            {"y": D.s, "trials": D.n, "Z": D.z},
            Glarma(1, 0, "pearson", "binomial"),
        ),
    ],
)
def test_the_model_for_a_lag_in_x_keeps_what_it_can(model, data, better):
    data = {"y": D.y.clip(upper=3) if model._response.has_categories else D.y} | data
    lag = data["y"].groupby(data.get("groups", 0 * D.u)).shift()
    with pytest.warns(DiscgofWarning, match="is lag 1 of y") as caught:
        fit(**data, X={"z": D.z**2, "lag": lag}, model=model)
    message = str(caught[0].message)
    assert model_in(message) == better
    kept = {name: value for name, value in data.items() if f"without {name}" not in message}
    assert fit(**kept, X=D.z**2, model=better).model == better
