"""How results pickle: as plain data with a format number.

pandas does not promise to read its own older pickles, so its objects are taken apart. A pickle
also names the classes that it holds. `_stored` leads old names to those classes, and brings
their old fields up to date.
"""

import datetime
import re
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ._frames import row_index

FORMAT = 4


class Stored:
    """The base of every frozen dataclass that a result holds."""

    def __getstate__(self) -> dict[str, Any]:
        state = {field.name: _take_apart(getattr(self, field.name)) for field in fields(self)}  # type: ignore[arg-type]
        return {"format": FORMAT, "fields": state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError(
                f"this result was stored in format {state['format']}, by a newer discgof; "
                "upgrade discgof to open it"
            )
        values = fields_in(state)
        if state["format"] < FORMAT:
            from ._stored import migrated

            values = migrated(type(self), state["format"], values)
        for name, value in values.items():
            object.__setattr__(self, name, value)


def fields_in(state: dict[str, Any]) -> dict[str, Any]:
    return {name: _put_together(stored) for name, stored in state["fields"].items()}


def _take_apart(value: Any) -> tuple[Any, ...]:
    if isinstance(value, pd.DataFrame):
        return "frame", value.to_numpy(), _take_apart(value.index), _take_apart(value.columns)
    if isinstance(value, pd.Series):
        return "series", value.to_numpy(), _take_apart(value.index), value.name
    if isinstance(value, pd.Index):
        return "named", _index_apart(value), [_plain(name) for name in value.names]
    if hasattr(value, "tocsr"):
        return "sparse", (value.data, value.indices, value.indptr), value.shape
    return "plain", value


def _index_apart(index: Any) -> tuple[Any, ...]:
    if isinstance(index, pd.MultiIndex):
        return (
            "coded",
            [_index_apart(level) for level in index.levels],
            list(map(np.array, index.codes)),
        )
    if isinstance(index, pd.RangeIndex):
        return "range", index.start, index.stop, index.step
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        zone = index.tz if type(index.tz) is datetime.timezone else str(index.tz)
        zone = (
            re.sub(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", r"dateutil/\1", zone)
            if isinstance(zone, str)
            else zone
        )
        return "zoned", index.tz_convert(None).to_numpy(), zone
    if isinstance(index, pd.PeriodIndex):
        # The dates outlast the names that pandas gives to frequencies.
        return "periods", index.to_timestamp().to_numpy(), index.freqstr
    if isinstance(index.dtype, np.dtype) and index.dtype.kind != "O":
        return "index", index.to_numpy()
    return "index", [_plain(label) for label in index.tolist()]


def _plain(label: object) -> object:
    plain = (int, float, str, bool, datetime.date, datetime.datetime, type(None))
    return label if type(label) in plain else str(label)


def _put_together(stored: tuple[Any, ...]) -> Any:
    kind, value, *rest = stored
    match kind:
        case "frame":
            return pd.DataFrame(value, _put_together(rest[0]), _put_together(rest[1]))
        case "series":
            return pd.Series(value, _put_together(rest[0]), name=rest[1])
        case "named":
            return _put_together(value).set_names(rest[0])
        case "coded":
            return pd.MultiIndex(list(map(_put_together, value)), rest[0])
        case "levels":
            return row_index(value, rest[0])
        case "range":
            return pd.RangeIndex(value, *rest)
        case "zoned" | "periods":
            return _dates(value, kind, rest[0])
        case "sparse":
            from scipy.sparse import csr_array

            return csr_array(value, rest[0])
    return pd.Index(value) if kind == "index" else value


def _dates(values: Any, kind: str, detail: Any) -> "pd.Index[Any]":
    """Plain dates will do if this pandas does not know the zone or the frequency."""
    dates = pd.DatetimeIndex(values)
    try:
        return (
            dates.to_period(detail)
            if kind == "periods"
            else dates.tz_localize("UTC").tz_convert(detail)
        )
    except (KeyError, ValueError):
        return dates
