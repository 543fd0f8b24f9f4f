"""X and Z as named columns of numbers."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._notes import Notes, quoted
from .._types import Data, Mask, Matrix
from . import matrices
from .cells import Cells, as_array, as_frame, library_of, read_column, refuse_numbers_as_text
from .container import Container, escaped, numbered_code, subscript
from .levels import is_literal
from .variables import Variable

# What pandas and polars call a column that had no header.
_UNNAMED = re.compile(r"(Unnamed: \d+)?")
# A few numbers that end in a class such as "3+" are a factor.
_TOP_CLASS, _FEW_LEVELS = re.compile(r"\d+\s?(\+|or more)"), 20

_RECORDS_TO_DICT = "{0} = dict(zip({0}.dtype.names, map({0}.__getitem__, {0}.dtype.names)))"


class Dummies(NamedTuple):
    """A column of labels, with the levels that occur and the names of their dummies."""

    variable: Variable
    levels: tuple[str, ...]
    names: tuple[str, ...]


@dataclass(frozen=True)
class Covariates:
    """`values` is a copy. `gaps` has the rows that are missing, under what they are missing in."""

    values: Matrix
    names: tuple[str, ...]
    gaps: dict[str, Mask] = field(default_factory=dict)
    container: Container = field(default_factory=Container)
    factors: tuple[Dummies, ...] = ()

    @property
    def sources(self) -> tuple[str, ...]:
        """The names, made distinct. Terms and code know the columns by these."""
        return distinct(self.names)

    def of_factor(self, name: str) -> tuple[str, ...]:
        """The dummies of the column of labels that has this name, if there is one."""
        return next((one.names for one in self.factors if one.variable.name == name), ())

    @property
    def complete(self) -> Mask:
        return np.asarray(~np.any([np.zeros(self.values.shape[1], bool), *self.gaps.values()], 0))


def read_covariates(X: Data, notes: Notes, what: str = "X") -> Covariates:
    if isinstance(X, Covariates):
        return X
    if hasattr(X, "tocsr"):
        columns = (X[:, None] if X.ndim == 1 else X).T.tocsr(copy=True)
        return _numbered(matrices.settled(matrices.as_sparse(columns)), what, "sparse")
    table = as_frame(X)
    if isinstance(table, Mapping):
        table = _from_mapping(table, what)
    if isinstance(table, pd.DataFrame):
        kind, prelude = form_of(X, table)
    elif isinstance(table, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        name = getattr(table, "name", None)
        name = default_names(1, what)[0] if name in (None, "") else column_name(name)
        table = pd.DataFrame({name: pd.Series(table).array})
        kind, prelude = "mapping", "{0} = {{" + escaped(repr(name)) + ": {0}}}"
        if isinstance(X, pd.Series):
            kind, prelude = "frame", "{0} = {0}.to_frame(" + escaped(repr(name)) + ")"
    else:
        array = as_array(table, what)
        if array.ndim not in (1, 2):
            raise ValueError(
                f"{what} must have one row for each observation; its shape is {array.shape}"
            )
        columns = array[None] if array.ndim == 1 else array.T
        if array.dtype.kind in "biuf":
            kind = "masked" if isinstance(X, np.ma.MaskedArray) else "array"
            return _numbered(matrices.settled(columns), what, kind, array.ndim == 1)
        table = pd.DataFrame(columns.T, columns=default_names(len(columns), what))
        kind = "mapping"
        prelude = f"{{0}} = dict(zip({list(table)}, np.c_[np.asarray({{0}}, object)].T))"
    return _from_frame(table, what, kind, prelude, notes)


def form_of(X: Data, table: pd.DataFrame) -> tuple[str, str]:
    """The kind of a container, and its prelude, which makes text of labels such as dates."""
    if isinstance(X, np.ndarray):
        return "mapping", _RECORDS_TO_DICT
    if kind := {"polars": "polars", "pyarrow": "arrow"}.get(library_of(X)):
        return kind, ""
    kind = "frame" if isinstance(X, pd.DataFrame) else "mapping"
    if _has_plain_labels(table):
        return kind, ""
    names = escaped(repr(list(distinct(tuple(map(column_name, table.columns))))))
    if kind == "frame":
        return kind, f"{{0}} = {{0}}.set_axis({names}, axis=1)"
    return kind, f"{{0}} = dict(zip({names}, {{0}}.values()))"


def _has_plain_labels(table: pd.DataFrame) -> bool:
    labels = table.columns.tolist()
    return all(type(one) in (str, int) for one in labels) and len(set(map(str, labels))) == len(
        labels
    )


def _column_code(table: pd.DataFrame, kind: str) -> list[str]:
    """For each column, with {} for the variable, once the prelude has run."""
    labels = table.columns.tolist()
    if kind == "arrow" or not _has_plain_labels(table):
        labels = list(distinct(tuple(map(column_name, labels))))
    return list(map(subscript, labels))


def _level_code(cells: str, level: object, kind: str) -> str:
    """For the dummy of one level. Such levels as intervals and dates are known by their text."""
    if not is_literal(level):
        cells = f"pd.Series(np.asarray({cells}, object), dtype=object).map(str)"
        return f"np.asarray({cells} == {escaped(repr(str(level)))}, float)"
    chosen = f".isin([{escaped(repr(level))}])"
    if kind == "frame":
        return cells + chosen
    return f"np.asarray(pd.Series(np.asarray({cells}, object)){chosen}, float)"


def _numbered(values: Matrix, what: str, kind: str, is_flat: bool = False) -> Covariates:
    names = default_names(values.shape[0], what)
    code = (
        ["np.asarray({}, float)"]
        if is_flat
        else (numbered_code(kind, i) for i in range(len(names)))
    )
    container = Container(kind, dict(zip(names, code, strict=True)), names)
    return Covariates(values, names, gaps_in(values, names, what), container)


def gaps_in(values: Matrix, names: Sequence[str], what: str) -> dict[str, Mask]:
    gaps: dict[str, Mask] = {}
    for i in matrices.spoiled(values):
        if (gap := np.isnan(matrices.row(values, i))).any():
            key = f"column {names[i]!r} of {what}"
            gaps[key] = gap | gaps.get(key, False)
    return gaps


def _from_frame(X: pd.DataFrame, what: str, kind: str, prelude: str, notes: Notes) -> Covariates:
    given, dtypes = tuple(map(column_name, X.columns)), X.dtypes.tolist()
    cells, taken = _column_code(X, kind), distinct(given)
    labels = dict(zip(taken, cells, strict=True)) if kind in ("frame", "mapping") else {}
    numbers = [_as_float(c, dtype, kind) for c, dtype in zip(cells, dtypes, strict=True)]
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes)
    mixed = len(set(dtypes)) > 1
    plain = plain and not (mixed and len(given) >= matrices.MANY_THIN)  # dummies, as likely as not
    if plain and not any(_UNNAMED.fullmatch(name) for name in given):
        values = matrices.settled(X.to_numpy(float if mixed else None).T)
        container = Container(
            kind, dict(zip(taken, numbers, strict=True)), taken, prelude, (), labels
        )
        return Covariates(values, given, gaps_in(values, given, what), container)

    parts, gaps, factors = [], {}, []
    named: list[tuple[str, str]] = []  # each column's name and code
    for j, (name, (_, series)) in enumerate(zip(given, X.items(), strict=True)):
        if is_left_over(name, series, what, notes):
            continue
        key = f"column {name!r} of {what}"
        column = read_column(series, key)
        if (gap := np.isnan(column.values)).any():
            gaps[key] = gap
        if column.levels is None:
            thin = len(given) >= matrices.MANY_THIN and matrices.thin_rows(column.values[None])[0]
            parts.append(matrices.as_sparse(column.values[None]) if thin else column.values[None])
            named.append((name, numbers[j]))
            continue
        used = check_levels(key, column, notes)
        levels, first = [column.levels[k] for k in used], len(named)
        if len(used) < 2:
            parts.append(np.ones((1, len(X))))
            named.append((name, "np.ones(len({}))"))
        else:
            parts.append(dummies(column.values, used[1:]))
            named += [(f"{name}[T.{one}]", _level_code(cells[j], one, kind)) for one in levels[1:]]
            if len(set(map(str, levels[1:]))) < len(levels) - 1:
                raise ValueError(f"the categories of {key} do not have distinct labels")
            factors.append((Variable.of(taken[j], column), levels, slice(first, len(named))))
    values = matrices.settled(matrices.stack([np.empty((0, len(X))), *parts]))
    names = tuple(name for name, _ in named)
    sources = distinct(names)
    code = {source: own for source, (_, own) in zip(sources, named, strict=True)}
    found = (Dummies(one, tuple(map(str, levels)), sources[at]) for one, levels, at in factors)
    container = Container(kind, code, taken, prelude, (), labels)
    return Covariates(values, names, gaps, container, tuple(found))


def _as_float(cells: str, dtype: Any, kind: str) -> str:
    if kind != "frame":
        return f"np.asarray({cells}, float)"
    if dtype == np.dtype(float):
        return cells
    return f"pd.to_numeric({cells}, 'coerce')" if dtype.kind == "O" else f"{cells}.astype(float)"


def dummies(codes: Any, levels: Sequence[int]) -> Matrix:
    """One row for each of these levels, which are in order. A missing code is in none."""
    if len(levels) < matrices.MANY_THIN:
        return (codes == np.array(levels)[:, None]).astype(float)
    from scipy.sparse import coo_array

    rows = np.flatnonzero(np.isin(codes, levels)).astype(np.int32)
    places = np.searchsorted(levels, codes[rows]).astype(np.int32)
    return matrices.as_sparse(
        coo_array((np.ones(len(rows)), (places, rows)), (len(levels), len(codes)))
    )


def default_names(count: int, what: str = "X") -> tuple[str, ...]:
    return tuple(f"{what[0].lower()}{i + 1}" for i in range(count))


def column_name(label: object) -> str:
    return ":".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _from_mapping(X: Mapping[Any, Any], what: str) -> pd.DataFrame:
    indexes = [column.index for column in X.values() if isinstance(column, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            f"the columns of {what} have different indexes; join them in one DataFrame"
        )
    try:
        return pd.DataFrame(X)
    except ValueError as error:
        raise ValueError(f"{what} is a dict that does not make a table: {error}") from None


def is_left_over(name: str, cells: "pd.Series[Any]", what: str, notes: Notes) -> bool:
    """A column without a header is a saved index or a trailing separator, never a covariate."""
    if not _UNNAMED.fullmatch(name):
        return False
    present = cells.dropna()
    counts_rows = present.dtype.kind in "iuf" and bool(
        np.all(np.diff(present.to_numpy(float)) >= 1) and (present % 1 == 0).all()
    )
    if len(present) and not counts_rows:
        raise ValueError(
            f"column {name!r} of {what} had no header; if it labels the rows, read the file with "
            "index_col=0, and otherwise give it a name"
        )
    reason = "only numbers the rows" if len(present) else "is empty"
    notes.add(f"Column {name!r} of {what} was dropped: it has no header and {reason}.")
    return True


def check_levels(what: str, column: Cells, notes: Notes) -> list[int]:
    """The levels that occur, if they can stand as dummies."""
    levels = column.levels or ()
    if len(levels) > _FEW_LEVELS or not any(_TOP_CLASS.fullmatch(str(one)) for one in levels):
        refuse_numbers_as_text(column, what)
    present = column.values[~np.isnan(column.values)].astype(np.intp)
    tally = np.bincount(present, minlength=len(levels))
    used: list[int] = np.flatnonzero(tally).tolist()
    if len(used) > max(2, len(present) * (0.5 if len(used) > 20 else 0.8)):
        raise ValueError(
            f"{what} has {len(used):,} distinct values in {len(present):,} rows, such as "
            f"{levels[used[0]]!r}; it looks like a label, so drop it or make it the index"
        )
    if len(used) < len(levels):
        unused = [level for level, count in zip(levels, tally, strict=True) if count == 0]
        notes.add(f"Categories of {what} that never occur were dropped: {quoted(unused)}.")
    if not column.declared and (single := [levels[k] for k in used if tally[k] == 1]):
        notes.add(f"In {what}, these occur only once and may be typing errors: {quoted(single)}.")
    warn_of_spellings(what, [levels[k] for k in used], notes)
    return used


def warn_of_spellings(
    what: str, levels: Sequence[object], notes: Notes, taken_as: str = "categories"
) -> None:
    spelled: dict[str, object] = {}
    for level in levels:
        key = " ".join(unicodedata.normalize("NFKC", str(level)).casefold().split())
        if (first := spelled.setdefault(key, level)) is not level:
            pair = f"{first!r} and {level!r}"
            if str(first).strip().casefold() != str(level).strip().casefold():
                pair = f"{first!a} and {level!a}"
            notes.warn(
                f"In {what}, {pair} differ only in case or spaces, or in their Unicode form, and "
                f"are taken as different {taken_as}."
            )


def distinct_names(names: Collection[str], reserved: Collection[str], notes: Notes) -> list[str]:
    """Names that repeat, or that the model uses, get a suffix."""
    taken, given, result = set(reserved), set(names), []
    for name in names:
        new, suffix = name, 0
        while new in taken or (suffix and new in given):
            suffix += 1
            new = f"{name}.{suffix}"
        if suffix:
            notes.add(f"The name {name!r} was already in use, so that column is called {new!r}.")
        taken.add(new)
        result.append(new)
    return result


def distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) == len(names):
        return names
    return tuple(distinct_names(names, (), Notes(quiet=True)))
