"""Penalised smooths as terms: one that is asked for, and one that has its basis."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._containers import label, level_codes, matrices, refuse_unseen
from .._types import Floats, Mask, Places
from .bases import Basis, SmoothRows, Spline, Surface
from .expressions import Column, Expression, Summands, Term, Written
from .formulas import WrittenSmooth, as_name, columns_in, inside

if TYPE_CHECKING:
    from .table import Table

MOST_COLUMNS = 1000  # of one term's curves together


@dataclass(frozen=True)
class Smoothing(Expression):
    """A smooth of one number or of two, before it has met any rows."""

    of: tuple[Expression, ...]
    k: int = 10
    cyclic: bool = False
    period: float | None = None  # of the cycle; by default the range of the number
    by: Expression | None = None

    @classmethod
    def read(cls, written: WrittenSmooth, columns: tuple[str, ...]) -> "Smoothing":
        def operand(code: str) -> Expression:
            if (name := as_name(code)) in columns:
                return Column(name)
            return Written((code,), tuple(columns_in(code, columns)), is_operand=True)

        by = None if written.by is None else operand(written.by)
        of = tuple(map(operand, written.variables))
        return cls(of, written.k, written.cyclic, written.period, by)

    @property
    def term(self) -> Term:
        """For a change to add. It takes its name and its columns from the formula."""
        return Term("a smooth", self, ())

    @property
    def name(self) -> str:
        by = "" if self.by is None else f":{_code(self.by)}"
        return f"s({', '.join(map(_code, self.of))}){by}"

    @property
    def reads(self) -> tuple[Column, ...]:
        parts = self.of if self.by is None else (*self.of, self.by)
        return tuple(dict.fromkeys(key for part in parts for key in part.reads))

    @property
    def written(self) -> Summands:
        settings = list(map(_code, self.of))
        settings += [f"k={self.k}"] if self.k != (10 if len(self.of) == 1 else 30) else []
        settings += ["bs='cc'"] if self.cyclic else []
        settings += [f"period={self.period:.15g}"] if self.period else []
        settings += [] if self.by is None else [f"by={_code(self.by)}"]
        return ((f"s({', '.join(settings)})",),)

    def numbers(self, table: "Table") -> Floats:
        """One row for each of its variables."""
        return np.array([_numbers(part, table) for part in self.of])

    def on(self, table: "Table", rows: Places, text: str) -> "Smooth":
        """With the basis that these rows give it. `text` is its factor in the formula."""
        for part in self.of:
            if (kind := part.cells(table).dtype.kind) not in "iuf":
                raise ValueError(f"{text} needs numbers, but {_no_number(_code(part), kind)}")
        values, levels = self.numbers(table), self._levels(table, rows, text)
        own = values[:, rows]
        if not np.isfinite(own).all():
            raise ValueError(f"{text} has an infinite value; correct or drop those rows")
        self._require_spread(own, text)
        basis: Basis = (
            Surface.of(own, self.k)
            if len(own) == 2
            else Spline.of(own[0], self.k, self.cyclic, self.period)
        )
        codes = None if self.by is None else level_codes(self.by.cells(table), levels)
        curves = tuple(f"{self.name}[{level}]" for level in levels) or (self.name,)
        ranges = np.c_[own.min(axis=1), own.max(axis=1)]
        return Smooth(self, text, levels, ranges, SmoothRows.at(curves, basis, values, codes))

    def _levels(self, table: "Table", rows: Places, text: str) -> tuple[str, ...]:
        if self.by is None:
            return ()
        cells, code = self.by.cells(table).iloc[rows], _code(self.by)
        if cells.dtype.kind in "iuf" and inside(code, "(?:C|factor)") is None:
            raise ValueError(f"in {text}, by must be a factor; for its levels write by=C({code})")
        levels = tuple(map(label, pd.factorize(cells, sort=True)[1].tolist()))
        if len(levels) * self.k > MOST_COLUMNS:
            raise ValueError(
                f"{text} has k={self.k} for each of {len(levels):,} levels, over the limit of "
                f"{MOST_COLUMNS:,} in all; lower k, or merge levels"
            )
        return levels

    def _require_spread(self, values: Floats, text: str) -> None:
        names = list(map(_code, self.of))
        if len(values) == 2:
            centred = values - values.mean(axis=1, keepdims=True)
            if not np.ptp(values, axis=1).any():
                raise ValueError(f"in {text}, all rows have the same place; leave out that term")
            if np.linalg.matrix_rank(centred, 1e-8 * np.linalg.norm(centred)) < 2:
                along = names[int(np.ptp(values, axis=1).argmax())]
                raise ValueError(f"in {text}, the places lie on one line; write s({along})")
            count = np.unique(values, axis=1).shape[1]
        else:
            count = len(np.unique(values % self.period if self.period else values))
        if count < self.k:
            remedy = f"write k={count}" if count > 3 else f"write {' + '.join(names)} in its place"
            raise ValueError(
                f"{text} has k={self.k}, but the usable rows have only {count} distinct "
                f"{'places' if len(values) == 2 else 'values'}; {remedy}"
            )


@dataclass(frozen=True, eq=False)
class Smooth(Expression):
    """Its columns are the lines of its curves, and then their penalised columns."""

    stated: Smoothing
    text: str
    levels: tuple[str, ...]  # of the factor that it is by
    ranges: Floats  # of each variable, in the rows that were fitted
    rows: SmoothRows  # all the caller's

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def lines(self) -> tuple[str, ...]:
        of = self.stated.of
        parts = (
            [f"[{_code(one)}]" for one in of] if len(of) == 2 else [""] * (not self.stated.cyclic)
        )
        return tuple(curve + part for curve in self.rows.curves for part in parts)

    @property
    def penalised(self) -> tuple[str, ...]:
        numbers = range(1, self.rows.basis.size + 1)
        return tuple(f"{curve}.{j}" for curve in self.rows.curves for j in numbers)

    @property
    def term(self) -> Term:
        return Term(self.stated.name, self, self.lines + self.penalised)

    def values(self, table: "Table") -> Floats:
        numbers, codes = self.stated.numbers(table), None
        if self.stated.by is not None:
            cells = self.stated.by.cells(table).set_axis(table.index)
            codes = level_codes(cells, self.levels)
            if table.length != len(self.rows.codes) or np.any(self.rows.codes[codes < 0] >= 0):
                refuse_unseen(cells, codes < 0, repr(_code(self.stated.by)), self.levels)
        rows = SmoothRows.at(self.rows.curves, self.rows.basis, numbers, codes)
        return np.vstack([rows.lines, rows.columns])

    def beyond(self, table: "Table") -> Mask:
        """The rows that lie outside those that were fitted. A cycle has no outside."""
        numbers, (low, high) = self.stated.numbers(table), self.ranges.T[:, :, None]
        return np.asarray(np.any((numbers < low) | (numbers > high), 0) & (not self.stated.cyclic))

    def with_k(self, k: int) -> Term:
        return replace(self.stated, k=k).term

    @property
    def reads(self) -> tuple[Column, ...]:
        return self.stated.reads

    @property
    def written(self) -> Summands:
        return ((self.text,),)

    @property
    def base(self) -> Expression | None:
        return self.stated.of[0].base if len(self.stated.of) == 1 else None


def _code(operand: Expression) -> str:
    return operand.factors[0] if isinstance(operand, Written) else operand.written[0][0]


def _numbers(operand: Expression, table: "Table") -> Floats:
    """Through the formula, so that a call such as ``scale(x)`` keeps its state in new rows."""
    if not isinstance(operand, Written):
        return matrices.row(operand.values(table), 0)
    found = table.evaluate(f"0 + I({_code(operand)})").covariates(False)
    return np.where(found.complete, matrices.row(found.values, 0), np.nan)


def _no_number(code: str, kind: str) -> str:
    if kind in "mM":
        return f"{code} holds dates; add a column that counts the days, and smooth that"
    return (
        f"{code} is a factor; write {code} by itself, or s(x, by={code}) for a curve in each level"
    )
