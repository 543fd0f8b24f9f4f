"""New rows for a formula, which keeps the levels, knots and centres of the rows that it fitted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Notes, quoted
from ..._types import Data, Floats, Places
from .. import masking, matrices, syntax
from ..cells import as_frame, one_column, pandas_index
from ..covariates import Covariates, locate
from ..evaluation import Evaluated, Evaluator, missing_factors
from ..formula import named_column, named_keywords, read_left, total_offset, units_in
from ..model_frame import DataArguments, RowSource
from ..origin import Origin
from ..random_formula import WrittenTerm
from ..random_terms import RandomPart, joined_label
from ..row_order import RowOrder
from ..sample import Sample
from ..variables import FormulaData, Variable
from ..whole_terms import known_variables
from .continuation import periods_in
from .groupings import NewGroups
from .tables import as_rows, equations_of, from_tables, level_codes, refuse_unseen

_SAME = 1e-9  # the relative difference that rounding may leave between two evaluations


def from_data(
    fitted: Sample, given: DataArguments, notes: Notes
) -> tuple[DataArguments, list[RowSource]]:
    """As `from_tables`. A table in the place of X is taken as `data`."""
    origin, data = fitted.origin, given.X if given.data is None else given.data
    if origin is None or (origin.source is None and origin.foreign is None):
        if given.data is None:
            return from_tables(fitted, given, notes)
        raise _no_formula(fitted)
    if given.data is None and not hasattr(as_frame(data), "keys"):
        raise TypeError("the fit has a formula; pass the new rows as data=, a DataFrame")
    if isinstance(data, pd.Series):
        raise TypeError("data must be a DataFrame; for one row, pass data.iloc[[0]]")
    table = as_rows(data)
    if origin.source is not None:
        found = _own_formula(fitted, origin, origin.source, table, given)
    else:
        found = named_keywords(table, replace(given, data=None).stated())[0]
        found["X"] = _foreign_formula(fitted, origin, table)
    given, sources = from_tables(fitted, replace(given, data=None, **found), notes)
    index = table.index if pandas_index(data) is not None else None
    return given, [("data", len(table), index), *sources]


def _no_formula(fitted: Sample) -> TypeError:
    if fitted.origin is not None and not fitted.origin.formula:
        return TypeError("data= is for a fit that has a formula; pass the new rows as X")
    return TypeError(
        "this fit was stored by an earlier release, which did not keep a formula's levels, knots "
        f"and centres; fit it again, or pass X as a DataFrame of {quoted(fitted.names)}"
    )


def _own_formula(
    fitted: Sample, origin: Origin, source: FormulaData, table: pd.DataFrame, given: DataArguments
) -> dict[str, Data]:
    parts, stated = syntax.Parts(**origin.formula), replace(given, X=None, data=None).stated()
    texts = {"X": parts.right, "Z": parts.side, "dispersion": parts.dispersion}
    for keyword in stated.keys() & {keyword for keyword, text in texts.items() if text}:
        raise TypeError(f"the formula already states {keyword}; leave out {keyword}=")
    # Units and periods matter only to some models, which ask for them later.
    idle = {"weights"} | {k for k in ("groups", "time") if not _has(table, source.named.get(k))}
    named = {keyword: name for keyword, name in source.named.items() if keyword not in idle}
    found, _ = named_keywords(table, named | stated)

    variables = known_variables(fitted)
    order = source.order and _new_order(fitted, parts, table, stated | found)
    rows = fitted.positions
    reader = _Reader(origin.length, origin.data.taken, source, variables, rows, table, order)
    for keyword, (names, _) in equations_of(fitted).items():
        if text := texts[keyword]:
            found[keyword] = reader.covariates(text, names)
    if parts.random and fitted.random is not None:
        groups = _new_groups(parts, fitted.random, reader, found.get("groups", given.groups))
        found["groups"] = groups if fitted.is_mixed else groups.units
    if parts.offsets:
        offsets = [reader.values(text) for text in parts.offsets]
        found["offset"] = total_offset(offsets, table, found.get("offset", given.offset))
    counts = masking.columns_in(parts.left, origin.data.taken)
    if syntax.inside(parts.left, "cbind") and given.trials is None and set(counts) <= set(table):
        found["trials"] = read_left(parts.left, table, Notes(quiet=True))["trials"]
    return found


def _new_order(
    fitted: Sample, parts: syntax.Parts, table: pd.DataFrame, stated: dict[str, Data]
) -> RowOrder:
    """For the lags in the formula, which look back within the new rows."""
    timeline, units, periods = fitted.timeline, units_in(parts, table, stated.get("groups")), None
    if timeline.grouped and units is None:
        raise TypeError("the formula has lags within units; pass groups= for the new rows")
    if timeline.timed:
        if "time" not in stated:
            raise TypeError("the formula has lags in time; pass time= for the new rows")
        time = pd.Series(one_column(stated["time"], "time"))
        periods, present = np.full(len(time), np.nan), time.notna().to_numpy()
        periods[present] = periods_in(timeline, time[present])
    return RowOrder.of(units, periods, len(table))


def _new_groups(
    parts: syntax.Parts, fitted: RandomPart, reader: "_Reader", units: Data
) -> NewGroups:
    """`units` are those that the keyword gives, if any."""
    if fitted.exact and units is not None:
        return NewGroups({}, {}, units, [])
    labels: dict[str, pd.Series[Any]] = {}
    slopes: dict[str, Floats] = {}
    for term in map(WrittenTerm.parse, parts.random):
        labels |= {":".join(names): _labels(names, reader.table) for names in term.groupings}
        if term.columns != "1":
            found = reader.evaluate(term.columns)
            values = np.where(
                np.isin(np.arange(len(reader.table)), found.rows), _dense(found), np.nan
            )
            slopes |= dict(zip(map(found.unmask, found.names), values, strict=True))
    if units is None:
        units = labels.get(fitted.terms[0].grouping.name if fitted.exact else fitted.units.name)
    return NewGroups(labels, slopes, units, [])


def _labels(names: tuple[str, ...], table: pd.DataFrame) -> "pd.Series[Any]":
    """Those of several columns are as `Grouping.level_names` has them."""
    if lacking := [name for name in names if not _has(table, name)]:
        raise ValueError(
            f"data lacks {quoted(lacking)}, which a random term names; for an average over units, "
            "give it a label that the fit has not seen"
        )
    columns = pd.concat([named_column(table, name, "a random term") for name in names], axis=1)
    if len(names) == 1:
        return columns.iloc[:, 0]
    labels = pd.Series([joined_label(row) for row in columns.itertuples(False)], table.index)
    return labels.mask(columns.isna().any(axis=1))


def _has(table: pd.DataFrame, name: object) -> bool:
    if isinstance(name, list | tuple):
        return all(_has(table, one) for one in name)
    return isinstance(name, str) and (name in table or name in table.index.names)


def is_foreign_data(fitted: Sample, X: Data) -> bool:
    """Whether X holds the variables of a statsmodels formula, rather than the columns it makes."""
    origin, table = fitted.origin, as_frame(X)
    if origin is None or origin.foreign is None or not hasattr(table, "keys"):
        return False
    variables = set(origin.foreign.data.by_name())
    lacking = set(fitted.names) - set(table.keys()) - _derived(origin)
    return bool(lacking - variables and variables & set(table.keys()) - set(fitted.names))


def _derived(origin: Origin) -> set[str]:
    return {name for step in origin.derived if step.variable == "X" for name in step.names}


def _foreign_formula(fitted: Sample, origin: Origin, table: pd.DataFrame) -> pd.DataFrame:
    """statsmodels names and codes its columns in its own way, so ours are mapped onto them.

    A column that a repair added is left to be computed from these, or is found in the table.
    """
    assert origin.foreign is not None
    source = origin.foreign.data
    rows = np.delete(np.arange(origin.foreign.length), source.unanswered)[fitted.positions]
    variables = source.by_name()
    reader = _Reader(origin.foreign.length, tuple(variables), source, variables, rows, table)
    text = origin.foreign.right
    remedy = f"pass X with the columns that statsmodels makes of it: {quoted(fitted.names)}"
    try:
        old = reader.fitted_on(text)
    except ValueError as error:
        raise ValueError(f"{error}; {remedy}") from None
    ours, theirs = _dense(old)[:, rows], matrices.dense(fitted.X)
    size = np.abs(ours).max(axis=1, keepdims=True).clip(1e-300)
    mapping = np.linalg.lstsq((ours / size).T, theirs.T, rcond=None)[0].T / size.T
    differs = np.abs(mapping @ ours - theirs).max(axis=1) > _SAME * np.abs(theirs).max(axis=1)
    is_theirs = np.isin(fitted.names, origin.X.positional)
    if np.any(differs & is_theirs):
        raise ValueError(f"statsmodels read the formula {text!r} in another way; {remedy}")
    new = reader.evaluate(text)
    values = np.where(np.isin(np.arange(len(table)), new.rows), _dense(new), np.nan)
    columns: dict[str, Any] = {
        name: table[name].to_numpy() for name in fitted.names if name in table
    }
    columns |= dict(zip(map(new.unmask, new.names), values, strict=True))
    columns = {name: x for name, x in columns.items() if name not in _derived(origin)}
    columns |= {fitted.names[i]: mapping[i] @ values for i in np.flatnonzero(is_theirs)}
    return pd.DataFrame(columns, table.index)


def _dense(found: Evaluated) -> Floats:
    return matrices.dense(found.on_all_rows(list(range(len(found.names)))))


@dataclass(frozen=True)
class _Reader:
    """Evaluates the sides of a fit's formula on a new table."""

    length: int  # of the fit's own table
    columns: tuple[str, ...]  # and its columns
    source: FormulaData
    variables: dict[str, Variable]
    rows: Places  # those that were fitted
    table: pd.DataFrame
    order: RowOrder | None = None  # of the new rows

    def covariates(self, text: str, names: tuple[str, ...]) -> Covariates:
        new = self.evaluate(text)
        own = [i for i, name in enumerate(new.names) if i or not self._drops_first(new)]
        places = locate(names, [new.unmask(new.names[i]) for i in own])
        columns = [own[place] for place in places if place is not None]
        if len(columns) < len(names):
            raise ValueError(f"the formula no longer gives the columns {quoted(names)}; fit again")
        return Covariates(new.on_all_rows(columns), names, missing_factors(new))

    def values(self, expression: str) -> Floats:
        found = self.evaluate(f"0 + I({expression})")
        values = np.full(len(self.table), np.nan)
        values[found.rows] = _dense(found)[0, found.rows]
        return values

    def _drops_first(self, found: Evaluated) -> bool:
        return self.source.has_constant and found.names[0] == "Intercept"

    def fitted_on(self, text: str) -> Evaluated:
        old = Evaluator.on(self._old(text), self.length, self.source.order)
        return old.evaluate(text, self.source.unanswered)

    def evaluate(self, text: str) -> Evaluated:
        before, old = self.fitted_on(text), self._old(text)
        new = {name: self._new(variable) for name, variable in old.items()}
        evaluator = Evaluator.on(new, len(self.table), self.order)
        for factor in filter(before.is_categorical, before.factors):
            code = masking.unmask(factor, as_code=True)
            values = Evaluator.on(old, self.length, self.source.order).values(code)
            seen = values.iloc[self.rows].dropna().unique().tolist()
            cells = evaluator.values(code).set_axis(self.table.index)
            refuse_unseen(cells, level_codes(cells, seen) < 0, repr(masking.unmask(factor)), seen)
        found = evaluator.evaluate(text, (), before.spec)
        if "(" in before.masked or "{" in before.masked:
            self._refuse_dependence(text, found, old, new)
        return found

    def _old(self, text: str) -> dict[str, Variable]:
        """A column that only a repair uses enters as a plain number, so any values will do."""
        return {
            name: self.variables.get(name) or Variable(name, np.ones(self.length))
            for name in masking.columns_in(text, self.columns)
        }

    def _new(self, old: Variable) -> Variable:
        """The new column, with the levels of the old one first."""
        if old.name not in self.table and old.name not in self.source.by_name():
            raise ValueError(
                f"data lacks the column {old.name!r}, which the formula uses; if a repair added "
                "it, give it the values that go with the new rows"
            )
        cells = named_column(self.table, old.name, "the formula")
        if old.levels is None:
            new = Variable.read(old.name, cells)
            if new.levels is not None and new.declared:
                new = Variable.read(old.name, cells.astype(object))
            if new.is_number != old.is_number or new.levels is not None:
                kind = "numbers" if old.is_number else "dates"
                raise ValueError(f"column {old.name!r} of data must hold {kind}, as in the fit")
            return new
        codes = level_codes(cells, old.levels.tolist())
        extra, further = pd.factorize(np.asarray(cells[codes < 0], object))
        codes[codes < 0] = len(old.levels) + extra
        levels = old.levels.append(pd.Index(further)) if len(further) else old.levels
        return replace(old, values=np.nan_to_num(codes, nan=-1).astype(np.int32), levels=levels)

    def _refuse_dependence(
        self, text: str, alone: Evaluated, old: dict[str, Variable], new: dict[str, Variable]
    ) -> None:
        """A term such as ``x - x.mean()`` would take its centre from the new rows."""
        both = {name: _joined(old[name], new[name]) for name in old}
        length = self.length + len(self.table)
        order = self.source.order and self.order and self.source.order.followed_by(self.order)
        together = Evaluator.on(both, length, order).evaluate(text, range(self.length), alone.spec)
        rows = np.intersect1d(alone.rows, together.rows - self.length)
        everything = list(range(len(alone.names)))
        first = matrices.take(alone.on_all_rows(everything), rows)
        second = matrices.take(together.on_all_rows(everything), rows + self.length)
        for i in everything:
            a, b = matrices.row(first, i), matrices.row(second, i)
            if not np.allclose(a, b, _SAME, _SAME * np.abs(a[np.isfinite(a)]).max(initial=0)):
                raise ValueError(
                    f"the term {alone.unmask(alone.names[i])!r} rests on the other rows, so it "
                    "would mean something else in new ones; fit again with center(...) or "
                    "scale(...), which keep their values, or with the term as a column of data"
                )


def _joined(old: Variable, new: Variable) -> Variable:
    if old.levels is not None:
        return replace(new, values=np.r_[old.values, new.values])
    parts: list[Any] = [pd.Series(variable.cells(True)) for variable in (old, new)]
    return Variable.read(old.name, pd.concat(parts, ignore_index=True))
