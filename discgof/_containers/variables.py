"""A column of one of the caller's tables, kept as plain data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._storage import Stored
from .._types import Mask
from .cells import Cells, read_column
from .levels import level_codes


@dataclass(frozen=True, eq=False)
class Variable(Stored):
    """One column, on all the caller's rows."""

    name: str
    values: Any  # numbers; positions among the levels, with -1 for missing; or an index of dates
    levels: "pd.Index[Any] | None" = None
    declared: bool = False  # a Categorical, rather than text
    ordered: bool = False
    missing: Mask | None = None  # for integers, which have no NaN
    is_flag: bool = False  # truth values, which are floats if any is missing
    stand_in: float | None = None  # the number, or the level's position, for a missing value

    @classmethod
    def read(cls, name: str, cells: "pd.Series[Any]", home: str = "data") -> "Variable":
        kind = cells.dtype.kind
        if kind in "iu":
            wide = np.uint64 if kind == "u" and (cells >= 2**63).any() else np.int64
            if cells.hasnans:
                return cls(name, cells.fillna(0).to_numpy(wide), missing=cells.isna().to_numpy())
            return cls(name, np.array(cells, wide))
        if pd.api.types.infer_dtype(cells) == "boolean":
            flags = read_column(cells, name).values
            return cls(name, flags if cells.hasnans else flags.astype(bool), is_flag=True)
        if kind in "mM" or isinstance(cells.dtype, pd.PeriodDtype):
            return cls(name, pd.Index(cells.array, copy=True))
        return cls.of(name, read_column(cells, f"column {name!r} of {home}"))

    @classmethod
    def of(cls, name: str, column: Cells) -> "Variable":
        if column.levels is None:
            return cls(name, np.array(column.values))
        codes = np.nan_to_num(column.values, nan=-1).astype(np.int32)
        levels = pd.Index(column.levels, tupleize_cols=False)
        return cls(name, codes, levels, column.declared, column.ordered)

    @property
    def is_number(self) -> bool:
        return self.levels is None and not isinstance(self.values, pd.Index)

    def column(self) -> Cells:
        """As numbers or levels. Dates are refused."""
        if self.levels is not None:
            codes = np.where(self.values < 0, np.nan, self.values)
            return Cells(codes, tuple(self.levels.tolist()), self.declared, self.ordered)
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

    def like(self, cells: "pd.Series[Any]", home: str) -> "Variable":
        """The same variable in other rows, with its own levels first."""
        if self.levels is None:
            new = Variable.read(self.name, cells, home)
            if new.levels is not None and new.declared:
                new = Variable.read(self.name, cells.astype(object), home)
            if new.is_number != self.is_number or new.levels is not None:
                kind = "numbers" if self.is_number else "dates"
                raise ValueError(f"column {self.name!r} of {home} must hold {kind}, as in the fit")
            return new
        codes = level_codes(cells, self.levels.tolist())
        extra, further = pd.factorize(np.asarray(cells[codes < 0], object))
        codes[codes < 0] = len(self.levels) + extra
        levels = self.levels.append(pd.Index(further)) if len(further) else self.levels
        return replace(self, values=np.nan_to_num(codes, nan=-1).astype(np.int32), levels=levels)

    def filled(self, stand_in: float | None) -> "Variable":
        """With this in the place of its missing values, if it is not None."""
        if stand_in is None:
            return self
        if self.levels is not None:
            codes = np.where(self.values < 0, int(stand_in), self.values)
            return replace(self, values=codes, stand_in=stand_in)
        values = self.column().values
        return Variable(self.name, np.where(np.isnan(values), stand_in, values), stand_in=stand_in)

    def followed_by(self, other: "Variable") -> "Variable":
        """With the rows of one that is `like` it."""
        if self.levels is not None:
            return replace(other, values=np.r_[self.values, other.values])
        parts: list[Any] = [pd.Series(variable.cells(True)) for variable in (self, other)]
        return Variable.read(self.name, pd.concat(parts, ignore_index=True))
