"""The code of a repair along time gives its fit, whatever form time came in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from discgof import diagnose, fit

N, ROWS = 168, np.arange(168)
RNG = np.random.default_rng(0)
x = RNG.normal(size=N)
Y = RNG.poisson(np.exp(1.5 + 0.2 * x + 0.7 * np.sin(2 * np.pi * ROWS / 7)))
RISING = RNG.poisson(np.exp(1 + 0.2 * x + 1.5 * ROWS / N))
DAYS = pd.date_range("2021-01-01", periods=N)
NIGHTS = DAYS.tz_localize("Asia/Tokyo")
HOURS = pd.date_range("2021-10-29", periods=N, freq="h", tz="Europe/Paris")
WEEKS = [f"week {t}" for t in ROWS]
TIMES = {
    "Enum": pl.Series(WEEKS, dtype=pl.Enum(WEEKS)),
    "hours over a clock change": HOURS,
    "zoned polars": pl.Series(NIGHTS.to_pydatetime().tolist()),
    "frame": pd.DataFrame({"t": DAYS}),
    "Arrow": pa.array(HOURS),
    "text": list(DAYS.strftime("%d %b %Y")),
    "business hours": pd.date_range("2021", periods=N, freq="bh"),
    "month ends": DAYS[0] + pd.Series([pd.offsets.MonthEnd(t + 1) for t in ROWS]).to_numpy(),
    "durations": pd.to_timedelta(ROWS, "h"),
}


def assert_code_gives_fit(kind, scope, result=None, **options):
    def call():
        keywords = {name: scope[name] for name in ("X", "data", "time") if name in scope}
        return {"y": scope.get("formula", scope.get("y")), "model": "poisson", **keywords}

    result = result or diagnose(**call(), n_boot=39, rng=0, workers=1, **options)
    repair = next(repair for repair in result.repairs if repair.kind == kind)
    exec(repair.code, {"np": np, "pd": pd}, scope)
    assert fit(**call()).params.to_numpy() == pytest.approx(repair.fit.params.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("name", TIMES)
def test_a_stated_period(name):
    y = np.where(ROWS < 3, np.nan, Y)
    assert_code_gives_fit("season", {"y": y, "X": x, "time": TIMES[name]}, period=7)


@pytest.mark.parametrize("name", ["Enum", "zoned polars", "Arrow", "durations"])
def test_a_trend(name):
    assert_code_gives_fit("trend", {"y": RISING, "X": x, "time": TIMES[name]})


@pytest.mark.parametrize("name", ["Enum", "zoned polars"])
@pytest.mark.parametrize("convert", [lambda frame: frame, pl.DataFrame.to_arrow])
def test_time_as_a_column_of_a_formula_s_data(name, convert):
    data = convert(pl.DataFrame({"y": Y, "x": x, "t": TIMES[name]}))
    if name == "Enum" and isinstance(data, pa.Table):
        pytest.importorskip("pyarrow", "18", "older ones cannot hand pandas unsigned codes")
    options = {"period": 7} if name == "Enum" else {}
    assert_code_gives_fit("season", {"formula": "y ~ x", "data": data, "time": "t"}, **options)


FRAME = pd.DataFrame({"y": Y, "x": x}, NIGHTS.rename("day"))
ARROW_INDEX = pd.Index(pa.array(NIGHTS), dtype=pd.ArrowDtype(pa.array(NIGHTS).type))


@pytest.mark.parametrize(
    "scope",
    [
        {"y": Y, "X": {"x": FRAME["x"]}},
        {"y": Y, "X": {"x": FRAME["x"]}, "time": "day"},
        {"y": Y, "X": pa.table(FRAME[["x"]])},
        {"y": pd.Series(Y, ARROW_INDEX)},
        {"formula": "y ~ x", "data": dict(FRAME.items())},
        {"formula": "y ~ x", "data": pa.table(FRAME)},
        {"formula": "y ~ x", "data": dict(FRAME.items()), "time": "day"},
        {"formula": "y ~ x", "data": pa.table(FRAME), "time": "day"},
    ],
)
def test_dates_in_an_index(scope):
    assert_code_gives_fit("season", dict(scope))


def test_a_fit_that_has_only_the_code_for_its_dates():
    fitted = fit(Y, x, "poisson", time=TIMES["month ends"])
    origin = fitted._sample.origin
    keywords = {name: code for name, code in origin.keywords.items() if name != "steps"}
    older = replace(
        fitted, _sample=replace(fitted._sample, origin=replace(origin, keywords=keywords))
    )
    result = diagnose(older, period=7, n_boot=39, rng=0, workers=1)
    assert_code_gives_fit("season", {"y": Y, "X": x, "time": TIMES["month ends"]}, result)
