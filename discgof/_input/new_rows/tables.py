"""New rows as arrays or tables. A table's columns are found by name, and an array's by position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Notes, counted, quoted
from ..._types import Data, Floats, Mask, Matrix
from .. import matrices
from ..cells import as_array, as_frame, name_rows, pandas_index, read_numbers
from ..covariates import Covariates, column_name, default_names, gaps_in, locate
from ..forms import Derived
from ..formula import as_table
from ..model_frame import DataArguments, RowSource
from ..origin import NOT_GIVEN, Container, StatedTerm
from ..response import label
from ..sample import Sample


def equations_of(fitted: Sample) -> dict[str, tuple[tuple[str, ...], Container]]:
    """For each keyword that holds covariates, their names in the fit and their form."""
    origin = fitted.origin
    forms = (NOT_GIVEN,) * 3 if origin is None else (origin.X, origin.Z, origin.dispersion)
    names = fitted.names, fitted.side, fitted.dispersion_names
    return dict(zip(("X", "Z", "dispersion"), zip(names, forms, strict=True), strict=True))


def from_tables(
    fitted: Sample, given: DataArguments, notes: Notes
) -> tuple[DataArguments, list[RowSource]]:
    """The arguments with the fit's own columns, and what their rows must pair with."""
    stated, derived = given.stated(), fitted.origin.derived if fitted.origin else ()
    found: dict[str, Covariates] = {}
    sources: list[RowSource] = []
    X = _Columns("X", NOT_GIVEN, pd.DataFrame(), notes)
    for what, (names, container) in equations_of(fitted).items():
        value = stated.get(what)
        if isinstance(value, Covariates):  # a formula has given it
            continue
        own = [step for step in derived if step.variable == what]
        if value is None and not set(names) <= {name for step in own for name in step.names}:
            raise TypeError(f"the fit has {what}; pass {what} for the new rows: {quoted(names)}")
        if value is None and not names:
            continue
        if what != "X" and not names and container.kind == "none":
            raise TypeError(f"the fit has no {what}; leave it out")
        table = X.table.iloc[:, :0] if value is None else _table(value, what, names, container, own)
        columns = _Columns(what, container, table, notes, own, None if what == "X" else X)
        X = columns if what == "X" else X
        found[what] = columns.covariates(names)
        sources += [] if value is None else [(what, len(table), pandas_index(value))]
    return replace(given, **found), sources


def as_rows(data: Data) -> pd.DataFrame:
    """A dict of single values is one row."""
    if isinstance(data, Mapping) and all(np.ndim(value) == 0 for value in data.values()):
        data = {name: [value] for name, value in data.items()}
    return as_table(data)


def _table(
    value: Data, what: str, names: Sequence[str], container: Container, derived: list[Derived]
) -> pd.DataFrame:
    """With the names that the fit has for the columns of an array."""
    taken, table = container.positional or container.taken or tuple(names), as_frame(value)
    is_numbered = tuple(taken) == default_names(len(taken), what)
    if isinstance(table, pd.Series) and column_name(table.name) in taken:
        table = table.to_frame()
    if isinstance(table, pd.DataFrame | Mapping):
        table = as_rows(table)
        if table.shape[1] and names and is_numbered and not set(table.columns) & set(taken):
            raise ValueError(
                f"the fit had {what} as an array, so it cannot tell these columns by their names; "
                f"pass {what}.to_numpy(), with the columns in the fit's order"
            )
        return table
    if hasattr(table, "tocsr"):
        table = pd.DataFrame(table.toarray())
    else:
        cells = table.to_frame() if isinstance(table, pd.Series) else as_array(table, what)
        if cells.ndim not in (1, 2):
            raise ValueError(
                f"{what} must have one row for each prediction; its shape is {cells.shape}"
            )
        table = pd.DataFrame(cells)
    added = {name for step in derived for name in step.names}
    if what == "X" and any(set(step.sources) - set(container.columns) for step in derived):
        raise ValueError(
            "a repair replaced columns of X, so an array has two readings; pass a DataFrame with "
            f"the names {quoted(taken)}, or with those that X had before"
        )
    for option in (taken, container.taken, [name for name in taken if name not in added]):
        if len(option) == table.shape[1]:
            return table.set_axis(list(option), axis=1)
    raise ValueError(
        f"{what} has {counted(table.shape[1], 'column')}, but the fit had {len(taken)}: "
        f"{quoted(taken)}. A single row has the shape (1, {len(taken)})"
    )


@dataclass
class _Columns:
    """Finds or computes the fit's columns in one table."""

    what: str
    container: Container
    table: pd.DataFrame
    notes: Notes
    derived: list[Derived] = field(default_factory=list)
    X: "_Columns | None" = None  # what its derived columns come from, if not from itself
    _codes: dict[StatedTerm, Floats] = field(default_factory=dict)

    def covariates(self, names: tuple[str, ...]) -> Covariates:
        places = locate(names, list(self.table.columns))
        alone = {term.columns[0] for term in self.container.terms if len(term.levels) == 1}
        many = len(names) >= matrices.MANY_THIN
        rows: list[Matrix] = [np.empty((0, len(self.table)))]
        for name, place in zip(names, places, strict=True):
            row = (self._computed(name) if place is None or name in alone else self._read(place))[
                None
            ]
            rows.append(matrices.as_sparse(row) if many and matrices.thin_rows(row)[0] else row)
        self._warn_of_lost_levels(set(names))
        values = matrices.settled(matrices.stack(rows))
        return Covariates(values, names, gaps_in(values, names, self.what))

    def column(self, name: str) -> Floats:
        (place,) = locate([name], list(self.table.columns))
        return self._computed(name) if place is None else self._read(place)

    def _read(self, place: int) -> Floats:
        name = self.table.columns[place]
        if list(self.table.columns).count(name) > max(1, self.container.taken.count(name)):
            raise ValueError(f"{self.what} has several columns named {name!r}")
        return read_numbers(self.table.iloc[:, place], f"column {name!r} of {self.what}")

    def _computed(self, name: str) -> Floats:
        for term in self.container.terms:
            if name in term.columns and term.levels and term.factors[0] in self.table:
                codes, level = self._levels(term), _level_of(term, name)
                return np.where(np.isnan(codes), np.nan, codes == level)
        for step in self.derived:
            if name in step.names:
                rows = step.of([(self.X or self).column(source) for source in step.sources])
                return np.asarray(rows[step.names.index(name)])
        raise self._lacking(name)

    def _levels(self, term: StatedTerm) -> Floats:
        if term not in self._codes:
            name = term.factors[0]
            cells = self.table.iloc[:, list(self.table.columns).index(name)]
            codes = level_codes(cells, term.levels)
            refuse_unseen(cells, codes < 0, f"column {name!r} of {self.what}", term.levels)
            self._codes[term] = codes
        return self._codes[term]

    def _warn_of_lost_levels(self, names: set[str]) -> None:
        for term in self.container.terms:
            if not term.levels or term.factors[0] not in self.table:
                continue
            lost = [k + 1 for k, column in enumerate(term.columns) if column not in names]
            if len(lost) == len(term.columns) and len(term.levels) > 1:  # the whole factor is out
                continue
            if used := [term.levels[int(k)] for k in np.intersect1d(self._levels(term), lost)]:
                self.notes.warn(
                    f"The fit dropped the dummies of {quoted(used)} in {term.factors[0]!r} as "
                    "redundant, so they add nothing to a prediction."
                )

    def _lacking(self, name: str) -> ValueError:
        factor = next((t.factors[0] for t in self.container.terms if name in t.columns), name)
        message = f"{self.what} lacks the column {factor!r}; it has {quoted(list(self.table))}"
        if not self.container.terms and matrices.factor_of(name) in self.table:
            message += (
                ". This fit was stored by an earlier release, which did not keep the levels of a "
                "factor: fit it again, or pass the dummies under the names that params has"
            )
        return ValueError(message)


def _level_of(factor: StatedTerm, dummy: str) -> int:
    """The first level has no dummy, unless it is the only one."""
    return len(factor.levels) - len(factor.columns) + factor.columns.index(dummy)


def level_codes(cells: "pd.Series[Any]", levels: Sequence[object]) -> Floats:
    """Each cell's place among the levels: NaN if it is missing, and -1 if it is none of them.

    Levels are compared as text, since that is how a stored fit has them, but 1 is 1.0, and a
    date is its midnight.
    """
    places = {label(level): k for k, level in enumerate(levels)}
    places |= {_as_day(str(level)): k for k, level in enumerate(levels)}
    places |= {str(level): k for k, level in enumerate(levels)}
    codes, distinct = pd.factorize(np.asarray(cells, object))
    table = []
    for value in distinct.tolist():
        value = value.decode(errors="replace") if isinstance(value, bytes) else value
        spellings = [str(value), _as_day(str(value))]
        if isinstance(value, int | float | np.number):
            spellings += [label(value), str(float(value))]
        known = [places[text] for text in spellings if text in places]
        table.append(known[0] if known else -1 if str(value).strip() else np.nan)
    return np.array([*table, np.nan])[codes]


def _as_day(text: str) -> str:
    return text.removesuffix(" 00:00:00")


def refuse_unseen(
    cells: "pd.Series[Any]", unseen: Mask, what: str, levels: Sequence[object]
) -> None:
    if unseen.any():
        raise ValueError(
            f"{what} holds {quoted(cells[unseen].unique().tolist())} in "
            f"{name_rows(cells.index, unseen)}, but the fit has seen only {quoted(list(levels))}; "
            "drop those rows, or recode them"
        )
