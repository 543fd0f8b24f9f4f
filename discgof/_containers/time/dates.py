"""Dates from datetimes, periods or text."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Stamps = NDArray[np.datetime64]

# Every container that we take gives its cells to NumPy, so code that starts here suits them all.
CELLS = "np.ravel({0})"

_ISO = re.compile(r"\d{4}-\d\d")
# Ways to write a quarter or an ISO week, each with what turns it into a form that pandas reads.
_QUARTERS = {r"^(\d{4})[-/ :]?[Qq]([1-4])$": r"\1Q\2", r"^[Qq]([1-4])[-/ ]?(\d{4})$": r"\2Q\1"}
_WEEK, _ITS_MONDAY = r"^(\d{4})[- ]?W(\d\d?)$", r"\1-\2-1"
_UTC_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s?(Z|[+-]\d\d(?::?\d\d)?)$")
_NUMERIC_ORDERS = ("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "Ym", "mY")
_NAMED_ORDERS = ("dbY", "dBY", "dby", "bdY", "BdY", "Ybd", "bY", "BY", "Yb", "YB")
_DAY_FORMATS = (
    *(mark.join(f"%{part}" for part in order) for order in _NUMERIC_ORDERS for mark in "/-."),
    *(mark.join(f"%{part}" for part in order) for order in _NAMED_ORDERS for mark in " -/"),
    *("%b %d, %Y", "%B %d, %Y", "%d%b%Y", "%YM%m", "%b-%y"),
)
_TIME_FORMATS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


@dataclass(frozen=True)
class Dates:
    """Points in time, with NaT for missing. Each code gives a DatetimeIndex with no zone."""

    local: Stamps  # as the clock on the wall showed them
    code: str
    utc: Stamps | None = None  # if they have a zone
    utc_code: str = ""
    text_format: str = ""  # that of text, unless it was ISO 8601
    period_unit: str = ""  # NumPy's unit, if they are the starts of pandas periods


def as_dates(values: "pd.Series[Any]") -> Dates | None:
    """None if these are neither dates nor periods nor text."""
    kind = pd.api.types.infer_dtype(values)
    if kind == "period":
        return _from_periods(pd.PeriodIndex(values), f"pd.PeriodIndex({CELLS})")
    if kind == "string":
        return _from_text(values)
    if kind not in ("datetime64", "datetime", "date") and values.dtype.kind != "M":
        return None
    if values.dtype.kind != "O" and not isinstance(values.dtype, pd.ArrowDtype):
        return _from_stamps(pd.DatetimeIndex(values), f"pd.DatetimeIndex({CELLS})")
    cells = [None if pd.isna(cell) else cell for cell in values.tolist()]
    zones = {getattr(cell, "tzinfo", None) for cell in cells if cell is not None}
    if len({str(zone) for zone in zones}) == 1:
        return _from_stamps(pd.DatetimeIndex(cells), f"pd.to_datetime({CELLS})")
    if None in zones:
        raise _some_zoned()
    return _from_many_zones(cells, f"pd.to_datetime({CELLS}, utc=True)")


def _some_zoned() -> ValueError:
    return ValueError(
        "some dates in time have a time zone and some have none; give all of them one, or none"
    )


def _naive(stamps: pd.DatetimeIndex) -> Stamps:
    return np.asarray(stamps.tz_localize(None).to_numpy().astype("M8[us]"))


def _from_stamps(stamps: pd.DatetimeIndex, code: str) -> Dates:
    if stamps.tz is None:
        return Dates(_naive(stamps), code)
    utc_code = f"pd.to_datetime({CELLS}, utc=True)"
    # polars and Arrow hand NumPy the time in UTC, so the code must state the zone again.
    if _is_zone_name(zone := str(stamps.tz)):
        code = f"{utc_code}.tz_convert({zone!r})"
    utc = _naive(stamps.tz_convert("UTC"))
    return Dates(_naive(stamps), f"{code}.tz_localize(None)", utc, f"{utc_code}.tz_localize(None)")


def _is_zone_name(text: str) -> bool:
    try:
        pd.Timestamp(0, tz=text)
    except (KeyError, ValueError, OSError):
        return False
    return True


def _from_many_zones(cells: list[Any], utc_code: str) -> Dates:
    stamps = [pd.Timestamp(cell) for cell in cells]
    local = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
    code = f"pd.DatetimeIndex([pd.Timestamp(t).tz_localize(None) for t in pd.Series({CELLS})])"
    utc = pd.to_datetime(stamps, utc=True)
    return Dates(_naive(local), code, _naive(utc), f"{utc_code}.tz_localize(None)")


def _from_periods(periods: pd.PeriodIndex, code: str) -> Dates:
    local = _naive(periods.to_timestamp())
    starts = local[~np.isnat(local)]
    unit = next(u for u in ("M", "D", "us") if np.all(starts.astype(f"M8[{u}]") == starts))
    return Dates(local, f"{code}.to_timestamp()", period_unit=unit)


def _from_text(values: "pd.Series[Any]") -> Dates:
    cells = [cell if isinstance(cell, str) and cell else None for cell in values.tolist()]
    texts = list(dict.fromkeys(cell for cell in cells if cell is not None))
    for pattern, form in _QUARTERS.items():
        if all(re.match(pattern, text) for text in texts):
            rewritten, code = _rewritten(cells, pattern, form)
            quarters = pd.PeriodIndex(rewritten, freq="Q")
            return _from_periods(quarters, f"pd.PeriodIndex({code}, freq='Q')")
    if all(re.match(_WEEK, text) for text in texts):
        return _from_weeks(cells)
    if all(map(_ISO.match, texts)):
        return _from_iso(cells, texts)
    text_format = _only_format(texts)
    stamps = pd.to_datetime(cells, format=text_format)  # type: ignore[arg-type]
    code = f"pd.to_datetime({CELLS}, format={text_format!r})"
    return replace(_from_stamps(stamps, code), text_format=text_format)


def _rewritten(cells: list[Any], pattern: str, form: str) -> tuple["pd.Index[Any]", str]:
    escaped = repr(pattern).replace("{", "{{").replace("}", "}}")
    code = f"pd.Index({CELLS}).str.replace({escaped}, {form!r}, regex=True)"
    return pd.Index(cells).str.replace(pattern, form, regex=True), code


def _from_weeks(cells: list[Any]) -> Dates:
    mondays, code = _rewritten(cells, _WEEK, _ITS_MONDAY)
    stamps = pd.DatetimeIndex(pd.to_datetime(mondays, format="%G-%V-%u", errors="coerce"))
    if np.any(unread := np.logical_and(stamps.isna(), mondays.notna())):
        raise _not_dates(cells[int(unread.argmax())])
    return Dates(_naive(stamps), f"pd.to_datetime({code}, format='%G-%V-%u')")


def _from_iso(cells: list[Any], texts: list[str]) -> Dates:
    zoned = {_UTC_OFFSET.search(text) is not None for text in texts}
    if len(zoned) > 1:
        raise _some_zoned()
    parsed = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if parsed.hasnans:
        raise _not_dates(texts[int(parsed.isna().argmax())])
    if True in zoned:
        return _from_many_zones(cells, f"pd.to_datetime({CELLS}, format='ISO8601', utc=True)")
    stamps = pd.to_datetime(cells, format="ISO8601")
    return Dates(_naive(stamps), f"pd.to_datetime({CELLS}, format='ISO8601')")


def _only_format(texts: list[str]) -> str:
    """The format that reads every text. If several do, they must agree."""
    formats = [day + time for day in _DAY_FORMATS for time in _TIME_FORMATS]
    if all(len(text) == len("20240131") for text in texts):
        formats.append("%Y%m%d")
    readings: dict[bytes, str] = {}
    unread = texts
    for text_format in formats:
        if not _reads(text_format, texts[0]):
            continue
        stamps = pd.to_datetime(texts, format=text_format, errors="coerce")
        if stamps.hasnans:
            unread = min(unread, [texts[i] for i in np.flatnonzero(stamps.isna())], key=len)
        else:
            readings.setdefault(_naive(stamps).tobytes(), text_format)
    if not readings:
        raise _not_dates(unread[0])
    if len(readings) > 1:
        calls = " or ".join(f"pd.to_datetime(time, format={form!r})" for form in readings.values())
        raise ValueError(
            f"time holds text such as {texts[-1]!r}, which could be read in more than one way, "
            f"such as day first or month first; say which, with time={calls}"
        )
    return next(iter(readings.values()))


def _reads(text_format: str, text: str) -> bool:
    try:
        datetime.datetime.strptime(text, text_format)
    except ValueError:
        return False
    return True


def _not_dates(text: str) -> ValueError:
    return ValueError(
        f"time holds text such as {text!r}; convert it with pandas.to_datetime and its format=, "
        "or with pandas.to_numeric; or list the periods in their order, which, if they first "
        "appear in it, is time=pd.Categorical(time, categories=pd.Series(time).dropna().unique(), "
        "ordered=True)"
    )
