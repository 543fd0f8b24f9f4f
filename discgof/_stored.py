"""How results pickle: as plain data with a format number.

pandas does not promise to read its own older pickles, so its objects are taken apart. A pickle
also names the classes that it holds: they must stay importable from where they are.
"""

from dataclasses import fields
from typing import Any

import pandas as pd

from ._frames import row_index

FORMAT = 1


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
        for name, stored in state["fields"].items():
            object.__setattr__(self, name, _put_together(stored))


def _take_apart(value: Any) -> tuple[Any, ...]:
    if isinstance(value, pd.DataFrame):
        return "frame", value.to_numpy(), _take_apart(value.index), _take_apart(value.columns)
    if isinstance(value, pd.Series):
        return "series", value.to_numpy(), _take_apart(value.index), value.name
    if isinstance(value, pd.MultiIndex):
        return "levels", [tuple(map(_plain, row)) for row in value], list(value.names)
    if isinstance(value, pd.RangeIndex):
        return "range", value.start, value.stop, value.step
    if isinstance(value, pd.DatetimeIndex):
        return "index", value.tz_localize(None).to_numpy()
    if isinstance(value, pd.PeriodIndex):
        return "index", value.to_timestamp().to_numpy()
    if isinstance(value, pd.Index):
        return "index", [_plain(label) for label in value.tolist()]
    return "plain", value


def _plain(label: object) -> object:
    return label if type(label) in (int, float, str) else str(label)


def _put_together(stored: tuple[Any, ...]) -> Any:
    kind, value, *rest = stored
    if kind == "frame":
        return pd.DataFrame(value, _put_together(rest[0]), _put_together(rest[1]))
    if kind == "series":
        return pd.Series(value, _put_together(rest[0]), name=rest[1])
    if kind == "levels":
        return row_index(value, rest[0])
    if kind == "range":
        return pd.RangeIndex(value, *rest)
    return pd.Index(value) if kind == "index" else value
