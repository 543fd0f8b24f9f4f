"""Expressions: how to get columns from a table. Each gives its values, and its code beside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import product
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from .._containers import dummies, level_codes, matrices, refuse_unseen
from .._storage import Stored
from .._types import Floats, Matrix
from .forms import Form
from .formulas import as_factor, as_operand, as_term, core_of, tidied

if TYPE_CHECKING:
    from .table import Table


class Home(StrEnum):
    """The argument that holds a column. The first three are also the equations of a model."""

    MEAN = "X"
    SIDE = "Z"
    DISPERSION = "dispersion"
    DATA = "data"
    CANDIDATES = "candidates"
    NONE = "no table"  # that of a factor which was recognised in its dummies


EQUATIONS = Home.MEAN, Home.SIDE, Home.DISPERSION
Summands = tuple[tuple[str, ...], ...]  # terms of a formula, each as its factors


class Script(Protocol):
    """What the code of an expression may ask of the writer. Each answer is Python."""

    def line(self, code: str) -> None:
        """Put a line before the one that is being written."""

    def numbers(self, column: "Column") -> str: ...

    def labels(self, column: "Column") -> str: ...

    def positions(self) -> str: ...

    def periods(self) -> str:
        """Each row's period or, if `time` holds dates, its date."""

    def steps(self) -> str:
        """Each row's period, also under dates."""

    def dates(self) -> str:
        """Those of `time`, or else of the index."""

    def units(self) -> str: ...

    def offset(self) -> str: ...


@dataclass(frozen=True)
class Expression(Stored):
    """One or more columns of numbers, as a function of a table."""

    def values(self, table: "Table") -> Matrix:
        """One row for each column, with NaN where a value is missing."""
        raise NotImplementedError

    def code(self, script: Script) -> list[str]:
        """Python for each column."""
        raise NotImplementedError

    def cells(self, table: "Table") -> "pd.Series[Any]":
        """Its one column, or the labels that its dummies stand for."""
        return pd.Series(self.values(table)[0])

    @property
    def reads(self) -> "tuple[Column, ...]":
        return ()

    @property
    def written(self) -> Summands:
        """As a formula has it; nothing if it must first be made a column of `data`."""
        return ()

    @property
    def base(self) -> "Expression | None":
        """What it is a form of: itself if nothing else, and None if it is no covariate at all."""
        return self

    @property
    def is_categorical(self) -> bool:
        return False

    @property
    def is_flag(self) -> bool:
        """Whether its code gives truth values."""
        return False


@dataclass(frozen=True)
class Column(Expression):
    """A column of one of the caller's tables, or one that a repair's code adds to it."""

    name: str
    home: Home = Home.DATA

    def values(self, table: "Table") -> Floats:
        return table.numbers(self)[None]

    def code(self, script: Script) -> list[str]:
        return [script.numbers(self)]

    def cells(self, table: "Table") -> "pd.Series[Any]":
        return pd.Series(table.variable(self).cells(True), table.index)

    @property
    def reads(self) -> "tuple[Column, ...]":
        return (self,)

    @property
    def written(self) -> Summands:
        return ((as_term(self.name),),) if self.home is Home.DATA else ()


@dataclass(frozen=True)
class Term(Stored):
    """Columns that stand or fall together, under the names that they have in their home."""

    label: str
    expression: Expression
    columns: tuple[str, ...]
    home: Home = Home.MEAN
    remark: str = ""  # for the line of code that adds it

    @classmethod
    def single(cls, name: str, expression: Expression, remark: str = "") -> "Term":
        return cls(name, expression, (name,), remark=remark)

    @classmethod
    def plain(cls, column: Column) -> "Term":
        return cls(column.name, column, (column.name,), column.home)

    @property
    def keys(self) -> tuple[Column, ...]:
        return tuple(Column(name, self.home) for name in self.columns)

    @property
    def written(self) -> Summands:
        if self.home is Home.DATA:
            return tuple(key.written[0] for key in self.keys)
        return self.expression.written


@dataclass(frozen=True)
class Written(Expression):
    """The user's own text: one term of a formula. Its state is the table that it was fitted on."""

    factors: tuple[str, ...]
    variables: tuple[str, ...]  # the columns of `data` that it names
    has_levels: bool = False
    is_operand: bool = False  # whether it is Python from within a term, and no term itself

    def values(self, table: "Table") -> Floats:
        return self.cells(table).to_numpy(float, na_value=np.nan)[None]

    def cells(self, table: "Table") -> "pd.Series[Any]":
        return table.evaluator(self.factors[0]).values(self.factors[0])

    @property
    def reads(self) -> tuple[Column, ...]:
        return tuple(map(Column, self.variables))

    @property
    def written(self) -> Summands:
        if self.is_operand:
            return ((as_factor(self.factors[0]),),)
        return (self.factors,)

    @property
    def base(self) -> Expression | None:
        if len(self.factors) > 1:
            return None
        core = None if self.has_levels else core_of(self.factors[0], self.variables)
        if core is None:
            return self
        return (
            Column(core)
            if core in self.variables
            else Written((core,), self.variables, False, True)
        )

    @property
    def is_categorical(self) -> bool:
        return self.has_levels


@dataclass(frozen=True)
class Labels(Expression):
    """The cells of a column, as categories in another table."""

    of: Column
    as_codes: bool = False  # for a table that is given only numbers

    def code(self, script: Script) -> list[str]:
        cells = script.labels(self.of)
        if self.as_codes:
            return [f"pd.factorize(np.asarray({cells}))[0]"]
        return [cells if self.of.home is Home.MEAN else f"pd.Categorical({cells})"]

    @property
    def reads(self) -> tuple[Column, ...]:
        return (self.of,)


@dataclass(frozen=True)
class Factor(Expression):
    """A dummy for each level of a column but the first; or, if it has only one, for that."""

    of: Column
    levels: tuple[str, ...]
    of_numbers: bool = False

    def values(self, table: "Table") -> Matrix:
        cells = self.cells(table)
        codes = level_codes(cells, self.levels)
        refuse_unseen(cells, codes < 0, f"column {self.of.name!r} of {self.of.home}", self.levels)
        values = dummies(codes, range(len(self.levels) > 1, len(self.levels)))
        missing = np.isnan(codes)
        return np.where(missing, np.nan, matrices.dense(values)) if missing.any() else values

    def cells(self, table: "Table") -> "pd.Series[Any]":
        return self.of.cells(table)

    @property
    def reads(self) -> tuple[Column, ...]:
        return (self.of,)

    @property
    def written(self) -> Summands:
        own = self.of.written
        return ((f"C({own[0][0]})",),) if own and self.of_numbers else own

    @property
    def is_categorical(self) -> bool:
        return True


# The code for `Form.SPLINE.of`, after which its column j is bends[j] - bends[-1].
_BENDS = (
    "knots = np.array({knots})[:, None]  # of a natural cubic spline",
    "cubes = np.maximum(np.asarray({x}) - knots, 0) ** 3",
    "bends = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1])",
)


@dataclass(frozen=True)
class Curve(Expression):
    """A power, a log or a spline of one number."""

    of: Expression
    form: Form
    knots: tuple[float, ...] = ()
    # Whether it has rows beside the fitted ones, which may lie outside its domain or its knots.
    is_partial: bool = False

    def term(self, name: str) -> Term:
        """With the names that its columns get, if the number has this one."""
        label = self.form.label(name)
        if self.form is not Form.SPLINE:
            return Term.single(label, self)
        return Term(label, self, tuple(f"{label}[{j}]" for j in range(1, len(self.knots) - 1)))

    def values(self, table: "Table") -> Floats:
        return self.form.of(self.of.values(table)[0], self.knots)

    def code(self, script: Script) -> list[str]:
        (x,) = self.of.code(script)
        if self.form is Form.SPLINE:
            script.line("\n".join(_BENDS).format(knots=list(self.knots), x=x))
            return [f"bends[{j}] - bends[-1]" for j in range(len(self.knots) - 2)]
        if self.form is Form.LOG and self.is_partial:
            x = f"np.where({x} > 0, {x}, np.nan)"
        return [f"1.0 * ({self.form.code(x)})" if self.form is Form.ZERO else self.form.code(x)]

    @property
    def reads(self) -> tuple[Column, ...]:
        return self.of.reads

    @property
    def written(self) -> Summands:
        if not (own := self.of.written):
            return ()
        x = as_operand(own[0][0])
        if self.form is not Form.SPLINE:
            return ((as_factor(self.form.code(x)),),)
        lower, *inner, upper = self.knots
        stated = f"knots={inner}, lower_bound={lower}, upper_bound={upper}"
        return ((tidied(f"cr({x}, {stated if self.is_partial else f'df={len(self.knots)}'})"),),)

    @property
    def base(self) -> Expression:
        return self.of


@dataclass(frozen=True)
class Combination(Expression):
    """A caller's own column that was found to be a curve: a constant, a line and that curve."""

    curve: Curve
    weights: tuple[float, ...]

    def values(self, table: "Table") -> Floats:
        x = self.curve.of.values(table)
        basis = np.vstack([np.ones_like(x), x, self.curve.values(table)])
        return np.asarray(np.array([self.weights]) @ basis)

    @property
    def reads(self) -> tuple[Column, ...]:
        return self.curve.reads

    @property
    def base(self) -> Expression:
        return self.curve.of


@dataclass(frozen=True)
class Wave(Expression):
    """A caller's own column that was found to be a sine beside its cosine. It is no covariate."""

    of: Column

    def values(self, table: "Table") -> Floats:
        raise table.lacking(self.of)

    @property
    def base(self) -> None:
        return None


@dataclass(frozen=True)
class Product(Expression):
    """Each column of one term times each of another. Of one term alone, it is a copy."""

    terms: tuple[Term, ...]

    @classmethod
    def term(cls, *terms: Term, home: Home = Home.MEAN) -> Term:
        names = _crossed([term.columns for term in terms], "{}:{}")
        return Term(":".join(term.label for term in terms), cls(terms), tuple(names), home)

    def values(self, table: "Table") -> Matrix:
        first, *others = map(table.columns_of, self.terms)
        for other in others:
            first = np.vstack([matrices.dense(first) * row for row in matrices.dense(other)])
        return first

    def code(self, script: Script) -> list[str]:
        return _crossed([list(map(script.numbers, term.keys)) for term in self.terms], "{} * {}")

    @property
    def reads(self) -> tuple[Column, ...]:
        return tuple(key for term in self.terms for key in term.keys)

    @property
    def written(self) -> Summands:
        return tuple(sum(parts, ()) for parts in product(*(term.written for term in self.terms)))

    @property
    def base(self) -> Expression | None:
        return self if len(self.terms) == 1 else None

    @property
    def is_categorical(self) -> bool:
        return len(self.terms) == 1 and self.terms[0].expression.is_categorical

    def cells(self, table: "Table") -> "pd.Series[Any]":
        if self.is_categorical:
            return self.terms[0].expression.cells(table)
        return super().cells(table)


def _crossed(parts: Sequence[Sequence[str]], form: str) -> list[str]:
    first, *others = parts
    for other in others:
        first = [form.format(a, b) for b in other for a in first]
    return list(first)


@dataclass(frozen=True)
class Rectified(Expression):
    """Each column as ``max(0, shift + sign * x)``, for a model that takes no negative term."""

    of: Expression
    signs: tuple[int, ...]
    shifts: tuple[float, ...]

    def values(self, table: "Table") -> Floats:
        x = matrices.dense(self.of.values(table))
        return np.asarray(np.maximum(0, np.c_[list(self.shifts)] + np.c_[list(self.signs)] * x))

    def code(self, script: Script) -> list[str]:
        parts = zip(self.of.code(script), self.signs, self.shifts, strict=True)
        return [
            f"np.maximum(0, {shift!r} {'+' if sign > 0 else '-'} ({x}))" for x, sign, shift in parts
        ]

    @property
    def reads(self) -> tuple[Column, ...]:
        return self.of.reads


@dataclass(frozen=True)
class UnitMean(Expression):
    """The mean of a column in each unit. A unit that was fitted keeps the mean that it had."""

    of: Column
    means: tuple[float, ...]  # by the units' numbers

    def values(self, table: "Table") -> Floats:
        x, units = pd.Series(table.numbers(self.of)), table.units
        fresh = x.groupby(units).transform("mean")
        known = pd.Series(self.means).reindex(units).set_axis(x.index)
        return np.asarray(known.fillna(fresh), float)[None]

    def code(self, script: Script) -> list[str]:
        x = f"pd.Series(np.asarray({script.numbers(self.of)}))"
        return [f"{x}.groupby({script.units()}).transform('mean').to_numpy()"]


@dataclass(frozen=True)
class Offset(Expression):
    """The whole offset, with the log of any exposure."""

    text: str = ""  # as the formula has it, if it is all there

    def values(self, table: "Table") -> Floats:
        return table.offset[None]

    def code(self, script: Script) -> list[str]:
        return [script.offset()]

    @property
    def written(self) -> Summands:
        return ((as_factor(self.text),),) if self.text else ()
