"""`time` in every form: the right periods, and code that finds them again."""

import datetime
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from discgof import DiscgofWarning, fit, gof_test, simulate
from discgof._containers.time.clock import read_time
from discgof._notes import Notes

N = 120
ROWS = np.arange(N)
Y = simulate("ingarch", [2, 0.5, 0.2], nobs=N, rng=0)
DAYS = pd.date_range("2021-01-01", periods=N)
MONTHS = pd.date_range("2015-01-01", periods=N, freq="MS")
WEEKS = pd.date_range("2021-01-04", periods=N, freq="7D")
SPRING = pd.date_range("2021-03-26", periods=N, freq="h", tz="Europe/Paris")
AUTUMN = pd.date_range("2021-10-29", periods=N, freq="h", tz="Europe/Paris")
HOURS = pd.date_range("2021-01-04", periods=4 * N, freq="h")
OPEN_HOURS = HOURS[(HOURS.hour >= 8) & (HOURS.hour < np.where(HOURS.day_of_week < 5, 19, 13))][:N]


def bare(index):
    """Without its freq."""
    return pd.DatetimeIndex(index.tolist())


ONE_READING = {
    "15-minute periods": (pd.period_range("2021", periods=N, freq="15min"), "15 minutes"),
    "6-hour periods": (pd.period_range("2021", periods=N, freq="6h"), "6 hours"),
    "2-month periods": (pd.period_range("2001", periods=N, freq="2M"), "2 months"),
    "2-year periods": (pd.period_range("1800", periods=N, freq="2Y"), "2 years"),
    "weeks as daily periods": (WEEKS.to_period("D"), "week"),
    "months as daily periods": (MONTHS.to_period("D"), "month"),
    "business days": (bare(pd.bdate_range("2021", periods=N)), "business day"),
    "business hours": (pd.date_range("2021", periods=N, freq="bh"), "business hour"),
    "six-day weeks": (
        pd.bdate_range("2021", periods=N, freq="C", weekmask="1111110"),
        "business day",
    ),
    "half months": (pd.date_range("2021", periods=N, freq="SMS"), "freq='SMS-15'"),
    "third Fridays": (bare(pd.date_range("2011", periods=N, freq="WOM-3FRI")), "month"),
    "four weeks": (bare(pd.date_range("2011", periods=N, freq="28D")), "4 weeks"),
    "weeks with holidays": (WEEKS + pd.to_timedelta(1 * (ROWS % 17 == 0), "D"), "week"),
    "zoned hours": (bare(AUTUMN), "hour"),
    "6 hours on the wall clock": (
        pd.date_range("2021-03-20", periods=N, freq="6h").tz_localize("Europe/Paris"),
        "6 hours",
    ),
    "6 hours in UTC": (
        pd.date_range("2021-03-20", periods=N, freq="6h", tz="UTC").tz_convert("Europe/Paris"),
        "6 hours",
    ),
    "a zone with no name": (bare(SPRING).tz_convert("dateutil/Europe/Paris"), "hour"),
    "half seconds": (pd.date_range("2021", periods=N, freq="500ms"), "500 milliseconds"),
    "dates": (list(DAYS.date), "day"),
    "ISO text": (list(DAYS.strftime("%Y-%m-%d")), "day"),
    "slashes": (list(DAYS.strftime("%Y/%m/%d")), "day"),
    "digits": (list(DAYS.strftime("%Y%m%d")), "day"),
    "day first": (list(DAYS.strftime("%d.%m.%Y")), "day"),
    "month first": (list(HOURS[300 : 300 + N].strftime("%m/%d/%Y %H:%M")), "hour"),
    "named months": ([f"{d.day} {d:%b %Y}" for d in DAYS], "day"),
    "full names": (list(MONTHS.strftime("%B %Y")), "month"),
    "quarters": ([f"{1990 + t // 4}Q{1 + t % 4}" for t in ROWS], "quarter"),
    "the quarter first": ([f"Q{1 + t % 4} {1990 + t // 4}" for t in ROWS], "quarter"),
    "spaced quarters": ([f"{1990 + t // 4} Q{1 + t % 4}" for t in ROWS], "quarter"),
    "ISO weeks": (list((WEEKS - pd.Timedelta(weeks=30)).strftime("%G-W%V")), "week"),
    "mixed offsets": ([t.isoformat() for t in AUTUMN], "hour"),
    "mixed zones": ([datetime.datetime.fromisoformat(t.isoformat()) for t in AUTUMN], "hour"),
    "durations": (pd.to_timedelta(3 + 6 * ROWS, "h"), "6 hours"),
    "Python's durations": ([datetime.timedelta(weeks=int(t)) for t in ROWS], "week"),
    "polars zones": (pl.Series(AUTUMN.to_pydatetime().tolist()), "hour"),
    "polars dates": (pl.Series(list(DAYS.date)), "day"),
    "polars frame": (pl.DataFrame({"t": SPRING.to_pydatetime().tolist()}), "hour"),
    "polars Enum": (
        pl.Series([f"{{w{t}" for t in ROWS], dtype=pl.Enum([f"{{w{t}" for t in ROWS])),
        "",
    ),
    "Arrow zones": (pa.array(SPRING), "hour"),
    "Arrow chunks": (pa.chunked_array([pa.array(list(DAYS.date))]), "day"),
    "Arrow table": (pa.table({"t": pa.array(MONTHS)}), "month"),
    "Arrow dtype": (
        pd.Series(pa.array(AUTUMN), dtype=pd.ArrowDtype(pa.array(AUTUMN).type)),
        "hour",
    ),
    "Arrow numbers": (pa.array(ROWS), ""),
    "frame": (pd.DataFrame({"t": SPRING}), "hour"),
    "frame of numbers": (pd.DataFrame({"t": ROWS}), ""),
    "column": (DAYS.to_numpy()[:, None], "day"),
    "categories of dates": (pd.Categorical(MONTHS), "month"),
    "intervals": (pd.cut(ROWS, np.arange(-1, N)), ""),
}


def evaluated(code, **variables):
    return eval(code, {"np": np, "pd": pd} | variables)


def followed(message, **variables):
    """The `time` that a message asks for."""
    return evaluated(str(message).rpartition("time=")[2], **variables)


def periods_of(time):
    clock = read_time(time, Notes())
    return clock.periods - np.nanmin(clock.periods)


@pytest.mark.parametrize("name", ONE_READING)
def test_time_with_one_reading_is_read_and_its_code_repeats_the_reading(name):
    time, step = ONE_READING[name]
    if name == "a zone with no name":
        pytest.importorskip("pandas", "2.2", "older ones fail on this zone by themselves")
    clock = read_time(time, Notes())
    assert clock.step == step
    assert_array_equal(clock.periods, ROWS)
    found = evaluated(clock.code.format("time"), time=time)
    if clock.dates is not None:
        assert_array_equal(found.to_numpy(), clock.dates)
        found = evaluated(clock.steps_code.format("time"), time=time)
    assert_array_equal(found, ROWS)


@pytest.mark.parametrize(
    "name",
    [name for name, (time, _) in ONE_READING.items() if isinstance(time, list | pd.PeriodIndex)],
)
def test_a_missing_time_leaves_the_others_and_their_code_alone(name):
    time = [None if t == 5 else value for t, value in enumerate(ONE_READING[name][0])]
    clock = read_time(time, Notes())
    assert_array_equal(clock.periods, np.where(ROWS == 5, np.nan, ROWS))
    found = evaluated((clock.steps_code or clock.code).format("time"), time=time)
    assert_array_equal(np.delete(found, 5), np.delete(ROWS, 5))


def test_periods_of_several_units_give_the_fit_of_a_plain_series():
    result = gof_test(Y, model="ingarch", time=ONE_READING["15-minute periods"][0], n_boot=1)
    assert_allclose(result.fit.params, fit(Y, model="ingarch").params)
    assert "120 periods (step: 15 minutes), no gaps" in str(result)


def test_zoned_polars_dates_keep_their_own_day():
    mondays = WEEKS.tz_localize("Asia/Tokyo")
    clock = read_time(pl.Series(mondays.to_pydatetime().tolist()), Notes())
    assert set(pd.DatetimeIndex(clock.dates).day_name()) == {"Monday"}


def test_the_report_states_the_format_of_text():
    assert "'%d.%m.%Y'" in str(fit(Y, model="poisson", time=ONE_READING["day first"][0]))


def test_the_report_states_the_order_of_categories():
    time = pd.Categorical([f"wave {t}" for t in ROWS], ordered=True)
    assert "order 'wave 0', 'wave 1', 'wave 10'," in fit(Y, model="poisson", time=time).notes[0]


def numbers(dates, text_format):
    return dates.strftime(text_format).astype(int).to_numpy()


SUSPECT = {
    "a year and a month": numbers(MONTHS, "%Y%m"),
    "a year and a week": numbers(WEEKS, "%G%V"),
    "a year and a quarter": 10 * (1990 + ROWS // 4) + 1 + ROWS % 4,
    "a year and its day": numbers(DAYS + pd.Timedelta(days=300), "%Y%j"),
    "a year, month and day,": numbers(DAYS, "%Y%m%d"),
    "month and day, but": numbers(MONTHS, "%Y%m%d"),
    "day and hour": numbers(HOURS[:N], "%Y%m%d%H"),
    "serial numbers": (MONTHS - pd.Timestamp("1899-12-30")).days.to_numpy(),
    "multiples of 5": 1400 + 5 * ROWS,
    "every 7 periods": pd.bdate_range("2021", periods=N).to_numpy().astype("M8[D]").astype(int),
    "multiples of 86,400": DAYS.to_numpy().astype("M8[s]").astype(int),
    "every 31 periods": MONTHS.to_numpy().astype("M8[D]").astype(int) + 3,
    r"every 24 periods \(step: hour": bare(pd.date_range("2021", periods=N, freq="bh")),
    "closed hours": OPEN_HOURS,
}


@pytest.mark.parametrize("words", SUSPECT)
@pytest.mark.parametrize("indexed", [False, True])
def test_gaps_that_recur_get_a_warning_whose_remedy_closes_them(words, indexed):
    y, time = Y, SUSPECT[words]
    if indexed:
        y, time = pd.Series(y, ROWS + 7), pd.Series(time, ROWS + 7)
    with pytest.warns(DiscgofWarning, match=words) as caught:
        fit(y, model="poisson", time=time)
    mended = fit(y, model="ingarch", time=followed(caught[0].message, time=time))
    assert_allclose(mended.params, fit(Y, model="ingarch").params)


def test_haphazard_gaps_are_not_suspect():
    """Each of 600 patterns may warn with a chance of about 0.001."""
    rng, warned = np.random.default_rng(0), 0
    for n in (12, 40, 300):
        for absent in (0.02, 0.1, 0.3, 0.5):
            for _ in range(50):
                notes = Notes(quiet=True)
                read_time(1990 + np.flatnonzero(rng.random(n) > absent), notes)
                warned += len(notes.lines)
    assert warned <= 4


def test_text_with_two_readings_is_refused_and_both_remedies_work():
    time = list(MONTHS.strftime("%d/%m/%Y"))
    with pytest.raises(ValueError, match="day first or month first") as caught:
        periods_of(time)
    day_first, month_first = re.findall(r"pd\.to_datetime\(.*?\)", str(caught.value))
    assert_array_equal(periods_of(evaluated(day_first, time=time)), ROWS)
    assert evaluated(month_first, time=time)[1] == pd.Timestamp("2015-01-02")


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (pd.Timestamp("2021") + pd.to_timedelta([0, 5, 11, 18, 27], "D"), [0, 5, 11, 18, 27]),
        (pd.to_timedelta([0, 5, 11, 18, 27], "D"), [0, 5, 11, 18, 27]),
        (["spring", "summer", "autumn"], [0, 1, 2]),
        ([datetime.time(9), datetime.time(10), datetime.time(11)], [0, 1, 2]),
    ],
)
def test_the_remedies_for_time_that_is_refused_work(time, expected):
    with pytest.raises((ValueError, TypeError)) as caught:
        periods_of(time)
    assert_array_equal(periods_of(followed(caught.value, time=time)), expected)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (["2021-01-01", "2021-13-01"], "text such as '2021-13-01'"),
        (["1 Jan 2021", "soon"], "text such as 'soon'"),
        (["2021-01-01T00:00Z", "2021-01-01T01:00"], "some have none"),
        ([SPRING[0], DAYS[0]], "some have none"),
    ],
)
def test_bad_dates_get_our_own_error(time, message):
    with pytest.raises(ValueError, match=message):
        periods_of(time)


@pytest.mark.parametrize("units", [1, 2])
def test_the_autumn_hour_twice_is_told_to_state_its_zone(units):
    time, y = AUTUMN.tz_localize(None).repeat(units), np.repeat(Y, units)
    groups = np.tile([0, 1], N) if units == 2 else None
    with pytest.raises(ValueError, match="tz_localize") as caught:
        fit(y, model="poisson", time=time, groups=groups)
    time = followed(caught.value, time=time, groups=groups)
    assert "(step: hour), no gaps" in str(fit(y, model="poisson", time=time, groups=groups))


def test_hours_of_several_units_are_still_told_to_pass_groups():
    with pytest.raises(ValueError, match="pass groups="):
        fit(Y, model="poisson", time=HOURS[: N // 2].repeat(2))


@settings(max_examples=40)
@given(
    st.sampled_from(["min", "15min", "h", "6h", "D", "B", "W", "2W", "MS", "BMS", "QS", "YS"]),
    st.integers(0, 5000),
    st.sets(st.integers(1, 38), max_size=8),
    st.sampled_from([None, "America/New_York"]),
    st.randoms(),
)
def test_dates_in_any_order_and_with_gaps_keep_their_places(freq, start, absent, zone, random):
    first = pd.Timestamp("1990-01-01") + pd.Timedelta(days=start)
    kept = [t for t in range(40) if t not in absent]
    random.shuffle(kept)
    time = pd.date_range(first, periods=40, freq=freq, tz="UTC" if freq == "6h" else zone)[kept]
    clock = read_time(time, Notes(quiet=True))
    assert_array_equal(clock.periods, kept)
    assert_array_equal(evaluated(clock.steps_code.format("time"), time=time), kept)
