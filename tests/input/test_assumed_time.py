"""When nothing says that the rows are in time: the signs of sorting, and the report."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import signal

from discgof import DiscgofWarning, fit, gof_test
from discgof._sample.order.signs import looks_sorted
from discgof._sample.sample import Sample

pytestmark = pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
QUICK = {"n_boot": 99, "rng": 0, "workers": 1}
N = 300
RNG = np.random.default_rng(0)
PEOPLE = pd.DataFrame(
    {
        "sex": RNG.integers(2, size=N),
        "region": RNG.choice(list("abcd"), N),
        "age": RNG.integers(18, 40, N),
        "income": RNG.lognormal(size=N),
        "visits": RNG.poisson(0.8, N),
        "days": RNG.poisson(30, N),
        "batch": RNG.integers(8, size=N),
    }
).assign(ill=lambda people: 1 * (people["visits"] > 0))


def run(response, data, **options):
    model = "logit" if response == "ill" else "poisson"
    formula = f"{response} ~ sex + region + age + income"
    return gof_test(formula, model=model, data=data, **QUICK | options)


@pytest.mark.parametrize(
    ("response", "keys", "named"),
    [
        ("visits", ["ill"], "y, in blocks"),
        ("days", ["batch", "days"], "y, in blocks"),
        ("ill", ["sex", "ill"], "'sex' and then by y"),
        ("visits", ["region"], "'region'"),
        ("visits", ["sex", "region"], "'sex' and then by 'region'"),
        ("visits", ["age"], "'age'"),
        ("visits", ["sex", "income"], "'income'"),
    ],
)
@pytest.mark.parametrize("ascending", [True, False])
def test_sorted_rows_are_warned_of_unless_time_is_stated(response, keys, named, ascending):
    data = PEOPLE.sort_values(keys, ascending=ascending)
    with pytest.warns(DiscgofWarning, match=f"look sorted by {named}, .*lags=0.*time= or lags=1"):
        run(response, data, n_boot=1)
    if ascending:
        for remedy in ({"lags": 0}, {"lags": 1}, {"time": np.arange(N)}):
            assert not run(response, data, n_boot=1, **remedy).notes


@pytest.mark.parametrize(("model", "keyword"), [("poisson", "exposure"), ("binomial", "trials")])
def test_a_league_table(model, keyword):
    order = np.argsort(PEOPLE["visits"] / PEOPLE["days"])
    y, size = PEOPLE[["visits", "days"]].to_numpy()[order].T
    with pytest.warns(DiscgofWarning, match="look sorted by (the rate of )?y"):
        gof_test(y, model=model, **{keyword: size}, **QUICK)
    y = np.random.default_rng(0).binomial(size, 0.5)
    order = np.argsort(y / size)
    with pytest.warns(DiscgofWarning, match="look sorted by the rate of y"):
        gof_test(y[order], model=model, **{keyword: size[order]}, **QUICK)


def test_a_cross_section_with_dropped_rows_has_no_periods():
    data = PEOPLE.assign(age=PEOPLE["age"].mask(PEOPLE["batch"] == 3))
    result = run("visits", data, lags=0)
    assert "periods" not in f"{result}{result.fit}" and "gaps" in str(run("visits", data, lags=1))


def test_a_date_index_states_time():
    data = PEOPLE.sort_values("age").set_axis(pd.date_range("2020", periods=N))
    assert not run("visits", data).notes


def test_the_remedy_for_a_holdout():
    with pytest.warns(DiscgofWarning, match="shuffle the rows for a holdout"):
        run("visits", PEOPLE.sort_values("ill"), lags=0, holdout=50)
    assert not run("visits", PEOPLE, lags=0, holdout=50).notes


@pytest.mark.parametrize(
    ("name", "is_sorted"),
    [
        *((name, True) for name in ("Cowles", "DoctorVisits", "quine", "Affairs", "warpbreaks")),
        *((name, True) for name in ("InsectSprays", "esoph", "TitanicSurvival", "ShipAccidents")),
        *((name, False) for name in ("CreditCard", "Seatbelts", "discoveries")),
    ],
)
def test_real_data(name, is_sorted):
    data = reference.read(f"analyses/{name}")
    analysis = json.loads((reference.DATA.parent / "analyses.json").read_text())[name]
    fitted = fit(analysis["formula"], model=analysis["model"], data=data)
    assert bool(looks_sorted(fitted._sample)) == is_sorted


def test_series_seldom_look_sorted():
    """Persistent, trending and seasonal y, beside the covariates that series usually have."""
    rng, t, alarms = np.random.default_rng(0), np.arange(N), []
    for _ in range(25):
        slow = signal.lfilter([0.3], [1, -0.95], rng.normal(size=N))
        covariates = {
            **{"t": t, "square": t**2, "kink": (t - 100).clip(0), "law": t > 170},
            **{"year": t // 12, "month": t % 12, "prices": rng.normal(1, 0.6, N).cumsum()},
            **{"rate": np.round(2 * slow) / 4, "holiday": rng.random(N) < 0.05},
        }
        X = np.array(list(covariates.values()), float)
        means = [np.exp(1 + slow), np.exp(9 * t / N - 2), np.exp(5 + np.sin(t / 2))]
        for y in (np.cumsum(rng.random(N) < 0.05) % 2, *map(rng.poisson, means)):
            alarms.append(looks_sorted(Sample.bare(1.0 * y, X, tuple(covariates))))
    assert np.mean(np.array(alarms) != "") <= 0.02


def test_the_default_of_lags_shows_as_its_number():
    assert "= 1," in str(inspect.signature(gof_test)).partition("lags:")[2].partition("*")[0]


def test_the_report_gives_the_verdict_without_the_order():
    y = np.cumsum(np.random.default_rng(0).random(N) < 0.2) % 2
    call = {"y": y, "X": PEOPLE[["income"]], "model": "logit", **QUICK}
    assumed, without = gof_test(**call), gof_test(**call, lags=0)
    text = " ".join(str(assumed).split())
    assert assumed.pvalue <= 0.05 < without.pvalue and "This verdict rests on S2" in text
    assert f"not rejected at 5%: S1 CvM has p-value = {without.pvalue:g}." in text
    assert "use lags=0 and tests='S1'" in " ".join(str(gof_test(**call, tests="S2")).split())
    for stated in ({"lags": 1}, {"time": np.arange(N)}):
        result = gof_test(**call, **stated)
        assert result.table.equals(assumed.table) and "rests on" not in str(result)
    assert "rests on" not in str(gof_test(**call | {"y": PEOPLE["sex"]}))
