"""One column, as numbers or as levels, whatever container and dtype it came in."""

import datetime
import decimal
import numbers
import re
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._notes import counted, listing, quoted
from .._types import Data, Floats, Mask

_NUMBER = re.compile(
    r"[\s($€£+\N{MINUS SIGN}-]*[.,]?\d[\d.,'\s]*(e[-+]?\d+)?[\s)%$€£]*|\s*\d*[.,][\d.,]+-\s*",
    re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+")
# Options of pandas.read_csv, and the numbers that each reads.
_NOTATIONS = {
    "thousands=','": re.compile(r"-?([1-9]\d{0,2}(,\d{3})+|\d{1,3})(\.\d+)?"),
    "decimal=','": re.compile(r"-?(\d*,\d+|\d+)"),
    "thousands='.', decimal=','": re.compile(r"-?\d{1,3}(\.\d{3})*(,\d+)?"),
}


@dataclass(frozen=True)
class Cells:
    """Numbers with NaN for missing. With `levels`, they are positions among those."""

    values: Floats
    levels: tuple[Any, ...] | None = None
    declared: bool = False  # a Categorical, rather than text
    ordered: bool = False


def name_rows(index: "pd.Index[Any] | None", chosen: Mask) -> str:
    """Rows by their pandas labels, or else by position from 0."""
    positions = np.flatnonzero(chosen)
    labels = positions[:8] if index is None else index[positions[:8]].to_flat_index().astype(str)
    noun = "row" if len(positions) == 1 else "rows"
    return f"{noun} {listing(labels, len(positions))}"


def pandas_index(data: Data) -> "pd.Index[Any] | None":
    """The labels of the rows, wherever a container keeps them."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return data.index
    if isinstance(data, Mapping):
        return next((v.index for v in data.values() if isinstance(v, pd.Series)), None)
    if library_of(data) == "pyarrow" and hasattr(data, "schema"):
        kept = (data.schema.pandas_metadata or {}).get("index_columns", [])
        if stored := [name for name in kept if name in data.schema.names]:
            return pandas_index(data.select(stored).to_pandas())
        for span in (entry for entry in kept if isinstance(entry, dict)):
            if len(index := pd.RangeIndex(span["start"], span["stop"], span["step"])) == len(data):
                return index
    return None


def index_code(data: Data, variable: str) -> str | None:
    """The code that gives `pandas_index` of this variable, if it has an index."""
    if pandas_index(data) is None:
        return None
    if isinstance(data, Mapping):
        place = next(i for i, values in enumerate(data.values()) if isinstance(values, pd.Series))
        return f"list({variable}.values())[{place}].index"
    if library_of(data) == "pyarrow":
        return f"{variable}.to_pandas().index"
    return f"{variable}.index"


def library_of(data: Data) -> str:
    return type(data).__module__.split(".")[0]


def as_frame(data: Data) -> Data:
    """A polars or Arrow table or a record array, as a pandas one. Its row numbers are no index."""
    library = library_of(data)
    if library == "polars" and hasattr(data, "collect"):
        raise TypeError("a polars LazyFrame must be collected first: pass frame.collect()")
    if library == "polars" and hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if library == "polars":
        return _from_polars(data)
    if library == "pyarrow":
        return data.to_pandas()
    if isinstance(data, np.ndarray) and data.dtype.names is not None and data.ndim == 1:
        return pd.DataFrame({name: as_array(data[name], name) for name in data.dtype.names})
    return data


def _from_polars(column: Any) -> "pd.Series[Any]":
    # Series.to_pandas would need pyarrow.
    kind = str(column.dtype)
    if kind.startswith("Enum"):
        levels = column.dtype.categories.to_list()
        return pd.Series(pd.Categorical(column.to_list(), levels, ordered=True), name=column.name)
    if kind.startswith("Categorical"):
        return pd.Series(pd.Categorical(column.to_list()), name=column.name)
    values = pd.Series(column.to_numpy(), name=column.name)
    if kind.startswith("Datetime") and column.dtype.time_zone is not None:  # NumPy was given UTC
        return pd.Series(values.dt.tz_localize("UTC").dt.tz_convert(column.dtype.time_zone))
    return values


def as_array(data: Data, what: str) -> np.ndarray[Any, Any]:
    if hasattr(data, "toarray"):
        raise TypeError(f"{what} is sparse; pass {what}.toarray()")
    if isinstance(data, str | bytes | Mapping | Set | Iterator) or callable(data):
        raise TypeError(f"{what} must be an array, a list or a column, not {type(data).__name__}")
    if isinstance(data, list | tuple) and data and isinstance(data[0], np.ma.MaskedArray):
        data = np.ma.array(data)
    if isinstance(data, np.ma.MaskedArray) and data.dtype.names is None:
        if not np.ma.is_masked(data):
            return np.asarray(data)
        kind = float if data.dtype.kind in "biuf" else object
        return np.asarray(np.ma.filled(data.astype(kind), np.nan))
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{what} has rows of unequal length") from None
    # NumPy turns the numbers in a mixed list into text.
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.asarray(data, dtype=object)
    return array


def one_column(data: Data, what: str) -> Any:
    """A pandas or NumPy object of one dimension."""
    data = as_frame(data)
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise ValueError(f"{what} must be one column, but it has {data.shape[1]}")
        data = data.iloc[:, 0]
    if not isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        data = as_array(data, what)
        if data.ndim == 2 and data.shape[1] == 1:
            data = data[:, 0]
        if data.ndim != 1:
            raise ValueError(f"{what} must be one column, but its shape is {data.shape}")
    return data


def read_vector(data: Data, what: str) -> tuple[Cells, str | None]:
    """One column and its name, if it has one."""
    data = one_column(data, what)
    name = getattr(data, "name", None)
    return read_column(data, what), name if isinstance(name, str) and name else None


def read_numbers(data: Data, what: str) -> Floats:
    return numeric(read_vector(data, what)[0], what)


def numeric(column: Cells, what: str) -> Floats:
    """The numbers of a column that must hold numbers, even if it is a Categorical of them."""
    if column.levels is None:
        return column.values
    if all(isinstance(level, numbers.Real) for level in column.levels):
        table = np.array([*column.levels, np.nan], float)
        return table[np.nan_to_num(column.values, nan=-1).astype(np.intp)]
    refuse_numbers_as_text(column, what)
    raise ValueError(f"{what} must hold numbers, but it holds text: {quoted(column.levels[:3])}")


def read_column(data: Any, what: str) -> Cells:
    dtype = data.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return Cells(np.asarray(data, dtype=float))
    if isinstance(dtype, pd.CategoricalDtype):
        codes = pd.Categorical(data).codes
        levels = tuple(dtype.categories.tolist())
        return Cells(np.where(codes < 0, np.nan, codes), levels, True, bool(dtype.ordered))
    if dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype):
        raise _dates(what)
    if isinstance(dtype, pd.SparseDtype):
        return read_column(np.asarray(data), what)
    if dtype.kind in "biuf":
        values = pd.Series(data).astype("Float64").to_numpy(float, na_value=np.nan)
        return Cells(np.asarray(values, float))
    if hasattr(getattr(dtype, "pyarrow_dtype", None), "ordered"):  # an Arrow dictionary
        return read_column(pd.array(data).__arrow_array__().to_pandas(), what)
    return _read_objects(np.asarray(data, dtype=object), what)


def _read_objects(cells: np.ndarray[Any, Any], what: str) -> Cells:
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        raise TypeError(f"{what} holds lists or other containers, not single values") from None
    values = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in distinct]
    blank = [isinstance(v, str) and not v.strip() for v in values]
    kept = [v for v, empty in zip(values, blank, strict=True) if not empty]
    text = [v for v in kept if isinstance(v, str)]
    for value in kept:
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta | pd.Period):
            raise _dates(what)
        if not isinstance(value, str | numbers.Real | decimal.Decimal | np.bool_):
            raise TypeError(f"{what} holds {value!r}, which is neither a real number nor text")
    if text and len(text) < len(kept):
        raise ValueError(
            f"{what} mixes numbers with text such as {quoted(text[:3])}; "
            "correct those cells, or make them missing with pandas.to_numeric(..., errors='coerce')"
        )
    levels = {str(level): i for i, level in enumerate(sorted(text))}
    try:
        table = [
            np.nan if empty else levels[v] if text else float(v)
            for v, empty in zip(values, blank, strict=True)
        ]
    except OverflowError:
        raise ValueError(f"{what} holds a number too large for a float") from None
    return Cells(np.array([*table, np.nan])[codes], tuple(levels) if text else None)


def _dates(what: str) -> TypeError:
    return TypeError(
        f"{what} holds dates or times; make it the index, or turn it into a number such as a trend"
    )


def looks_numeric(level: object) -> bool:
    return isinstance(level, str) and _NUMBER.fullmatch(level) is not None


def refuse_numbers_as_text(column: Cells, what: str) -> None:
    """Text is taken for numbers if half of its levels are written like them."""
    levels = column.levels or ()
    like = [level for level in levels[:2000] if looks_numeric(level)]
    if column.declared or 2 * len(like) < min(len(levels), 2000) or not like:
        return
    odd = [level for level in levels if not looks_numeric(level)]
    example = next((level for level in like if not _PLAIN_NUMBER.fullmatch(level)), like[0])
    stray = f" (and {counted(len(odd), 'other value')}: {quoted(odd[:3])})" if odd else ""
    raise ValueError(
        f"{what} holds numbers as text, such as {example!r}{stray}; {_reading(like)}. Otherwise "
        "convert it with pandas.to_numeric, or make it a Categorical, as C(...) does in a formula"
    )


def _reading(numbers: list[str]) -> str:
    """The advice that reads these numbers. With the wrong option, pandas reads 1,060 as 1.06."""
    if all(map(_PLAIN_NUMBER.fullmatch, numbers)):
        return "read the file with na_values=..."
    fitting = [name for name, form in _NOTATIONS.items() if all(map(form.fullmatch, numbers))]
    if not fitting:
        return "correct such cells"
    example = next(number for number in numbers if not _PLAIN_NUMBER.fullmatch(number))
    if fitting[0].startswith("thousands=','") and len(fitting) > 1:
        return (
            f"read the file with {fitting[0]} if that is {example.replace(',', '')}, or with "
            f"{fitting[1]} if it is {example.replace(',', '.')}"
        )
    return f"read the file with {fitting[0]}"
