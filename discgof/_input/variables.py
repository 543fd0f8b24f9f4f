"""The columns of `data` that a formula uses, kept as plain data.

They fix the formula's levels, knots and centres, for a changed formula and for new rows.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._stored import Stored
from .._types import Mask, Places
from .cells import Column, read_column
from .row_order import RowOrder


@dataclass(frozen=True, eq=False)
class Variable(Stored):
    """One column of `data`, on all the caller's rows."""

    name: str
    values: Any  # numbers; positions among the levels, with -1 for missing; or an index of dates
    levels: "pd.Index[Any] | None" = None
    declared: bool = False  # a Categorical, rather than text
    ordered: bool = False
    missing: Mask | None = None  # for integers, which have no NaN
    partial: bool = False  # known only in the rows of the sample; the others repeat one of those

    @classmethod
    def read(cls, name: str, cells: "pd.Series[Any]") -> "Variable":
        kind = cells.dtype.kind
        if kind in "iu":
            wide = np.uint64 if kind == "u" and (cells >= 2**63).any() else np.int64
            if cells.hasnans:
                return cls(name, cells.fillna(0).to_numpy(wide), missing=cells.isna().to_numpy())
            return cls(name, np.array(cells, wide))
        if kind == "b" and not cells.hasnans:
            return cls(name, np.array(cells, bool))
        if kind in "mM" or isinstance(cells.dtype, pd.PeriodDtype):
            return cls(name, pd.Index(cells.array, copy=True))
        column = read_column(cells, f"column {name!r} of data")
        if column.levels is None:
            return cls(name, np.array(column.values))
        codes = np.nan_to_num(column.values, nan=-1).astype(np.int32)
        levels = pd.Index(column.levels, tupleize_cols=False)
        return cls(name, codes, levels, column.declared, column.ordered)

    @property
    def is_number(self) -> bool:
        return self.levels is None and not isinstance(self.values, pd.Index)

    def column(self) -> Column:
        """As numbers or levels. Dates are refused."""
        if self.levels is not None:
            codes = np.where(self.values < 0, np.nan, self.values)
            return Column(codes, tuple(self.levels.tolist()), self.declared, self.ordered)
        column = read_column(self.values, f"column {self.name!r} of data")
        if self.missing is None:
            return column
        return replace(column, values=np.where(self.missing, np.nan, column.values))

    def cells(self, is_coded: bool = False) -> Any:
        """In a dtype that formulaic knows. `is_coded` keeps integers whole beside missing ones."""
        if isinstance(self.values, pd.Index):
            return self.values.array
        if self.missing is not None and is_coded:
            return pd.arrays.IntegerArray(self.values, self.missing)
        if self.missing is not None:
            return self.column().values
        if self.levels is None:
            return self.values
        if self.declared:
            return pd.Categorical.from_codes(self.values, self.levels, self.ordered)
        return np.array([*self.levels, None], object)[self.values]


@dataclass(frozen=True, eq=False)
class FormulaData(Stored):
    """What a formula was evaluated on."""

    variables: tuple[Variable, ...]
    unanswered: Places  # the rows whose response is missing, which give no levels
    named: dict[str, Any]  # the keywords that named a column, or a list of columns
    has_constant: bool = True  # whether the model supplies the constant, so that X has none
    order: RowOrder | None = None  # if the formula looks back, and the call has units or time

    def by_name(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables}


@dataclass(frozen=True, eq=False)
class ForeignFormula(Stored):
    """The right side of a formula that statsmodels evaluated, with the columns that it uses."""

    right: str
    length: int  # of its table
    data: FormulaData  # whose `unanswered` are all the rows that statsmodels dropped
