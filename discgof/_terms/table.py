"""A table of variables, and `build`, which makes the columns of an equation from it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._containers import Covariates, Variable, gaps_in, matrices, numeric
from .._types import Floats, Matrix, Places
from .expressions import Column, Home, Labels, Term
from .formulas import Evaluated, Evaluator, RowOrder, evaluate_like, missing_factors
from .terms import Terms


class Table:
    """The variables of some terms, on the rows that were fitted.

    A subclass has other rows or other values, and knows where they lie in time.
    """

    def __init__(self, terms: Terms) -> None:
        self.terms, self.length = terms, terms.length
        self._computed: dict[int, Matrix] = {}
        self._evaluated: dict[str, Evaluated] = {}

    @property
    def fitted(self) -> "Table":
        """The table from which a formula takes its levels, knots and centres."""
        return self

    @property
    def used(self) -> Places | slice:
        """The rows whose levels have coefficients."""
        return slice(None)

    def given(self, column: Column) -> Variable | None:
        """None for a column that is to be computed, or that is not there."""
        return self.terms.variables.get(column)

    def lacking(self, column: Column) -> Exception:
        return LookupError(f"the fit has not kept the column {column.name!r} of {column.home}")

    @property
    def index(self) -> "pd.Index[Any]":
        return pd.RangeIndex(self.length)

    @property
    def order(self) -> RowOrder | None:
        return self.terms.formula.order if self.terms.formula else None

    @cached_property
    def positions(self) -> Places:
        """Among the caller's fitted rows; -1 for any other."""
        return np.arange(self.length)

    @cached_property
    def periods(self) -> Floats:
        raise NotImplementedError

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        raise NotImplementedError

    @cached_property
    def units(self) -> Places:
        """By the numbers that the fit has for them. Further units have further numbers."""
        raise NotImplementedError

    @cached_property
    def offset(self) -> Floats:
        raise NotImplementedError

    def variable(self, column: Column) -> Variable:
        if (found := self.given(column)) is not None:
            return found
        if (term := self.terms.defined.get(column)) is None:
            raise self.lacking(column)
        if isinstance(term.expression, Labels):
            return Variable.read(column.name, term.expression.of.cells(self).astype("category"))
        if id(term) not in self._computed:
            self._computed[id(term)] = term.expression.values(self)
        row = matrices.row(self._computed[id(term)], term.columns.index(column.name))
        return Variable(column.name, row)

    def numbers(self, column: Column) -> Floats:
        what = f"column {column.name!r} of {column.home}"
        return numeric(self.variable(column).column(), what)

    def columns_of(self, term: Term) -> Matrix:
        return build(term.home, term.columns, self).values

    def evaluator(self, text: str) -> Evaluator:
        variables = {key.name: self.variable(key) for key in self.terms.named_in(text)}
        return Evaluator.on(variables, self.length, self.order)

    def evaluate(self, text: str) -> Evaluated:
        """One side of the formula, or any text in its terms."""
        assert self.terms.formula is not None
        if text not in self._evaluated:
            own, fitted = self.evaluator(text), self.fitted
            if fitted is self:
                self._evaluated[text] = own.evaluate(text, self.terms.formula.unanswered)
            else:
                before = fitted.evaluator(text), fitted.evaluate(text), fitted.used
                self._evaluated[text] = evaluate_like(*before, own, text, self.index)
        return self._evaluated[text]


def build(home: Home, columns: Sequence[str], table: Table) -> Covariates:
    """These columns of an equation, on all the table's rows.

    Every design but that of a table as the caller gave it comes from here: a repair's, that of
    new rows, and those from which effects are measured.
    """
    formula, names = table.terms.formula, tuple(columns)
    if formula is not None and (text := formula.text(home)):
        smooths = [one.term for one in table.terms.smooths if home is Home.MEAN]
        further = [name for term in smooths for name in term.columns]
        found, plain = table.evaluate(text), [name for name in names if name not in further]
        values = found.on_all_rows(
            found.places(plain, formula.has_constant or home is not Home.MEAN)
        )
        if len(plain) < len(names):
            values = matrices.stack([values, *(term.expression.values(table) for term in smooths)])
            values = matrices.settled(
                values[pd.Index(plain + further).get_indexer(pd.Index(names))]
            )
        return Covariates(values, names, gaps_in(values, names, home) | missing_factors(found))
    rows: list[Matrix] = [np.empty((0, table.length))]
    for name in names:
        row = table.numbers(Column(name, home))[None]
        is_thin = len(names) >= matrices.MANY_THIN and matrices.thin_rows(row)[0]
        rows.append(matrices.as_sparse(row) if is_thin else row)
    values = matrices.settled(matrices.stack(rows))
    return Covariates(values, names, gaps_in(values, names, home))
