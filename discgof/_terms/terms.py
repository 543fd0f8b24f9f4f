"""What a model's terms are: one frozen value, made when the input is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._containers import Covariates, Variable
from .._storage import Stored
from .._types import Places
from .expressions import Column, Factor, Home, Term, Written
from .formulas import Parts, RowOrder, WrittenCovariates, as_name, columns_in, looks_back
from .smooths import Smooth


@dataclass(frozen=True, eq=False)
class Formula(Stored):
    """A formula, and what it was evaluated with beside its variables."""

    parts: Parts
    columns: tuple[str, ...]  # of its data
    unanswered: Places  # the rows that give no levels: those without a response, or all dropped
    named: dict[str, Any] = field(default_factory=dict)  # the keywords that named columns
    has_constant: bool = True  # whether the model supplies the constant, so that X has none
    order: RowOrder | None = None  # if the formula looks back, and the call has units or time
    borrows: bool = False  # its random terms came from the model, and the caller's text lacks them

    def text(self, equation: Home) -> str | None:
        parts = self.parts
        sides = {Home.MEAN: parts.right, Home.SIDE: parts.side, Home.DISPERSION: parts.dispersion}
        return sides.get(equation)

    def with_text(self, equation: Home, text: str) -> "Formula":
        name = {Home.MEAN: "right", Home.SIDE: "side", Home.DISPERSION: "dispersion"}[equation]
        return replace(self, parts=replace(self.parts, **{name: text}))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Terms(Stored):
    """How each column of each equation follows from the caller's variables.

    A column that neither a formula states nor a term defines is a variable by itself, and the
    sample's design holds its values. Whatever a definition reads is among the `variables`.
    """

    length: int  # of the caller's rows
    variables: dict[Column, Variable] = field(default_factory=dict)  # on all those rows
    defined: dict[Column, Term] = field(default_factory=dict)
    stated: dict[Home, tuple[Term, ...]] = field(default_factory=dict)  # by the formula
    formula: Formula | None = None
    is_recognised: bool = False  # whether the columns were searched for factors and curves

    def with_columns(self, home: Home, columns: Covariates) -> "Terms":
        """With what the reader of a table, or of one side of a formula, found out about them."""
        if isinstance(columns, WrittenCovariates):
            stated = tuple(_written_term(home, *term) for term in columns.terms)
            return replace(self, stated=self.stated | {home: stated})
        terms = self
        for variable, levels, names in columns.factors:
            key = Column(variable.name, home)
            factor = Term(variable.name, Factor(key, levels), names, home)
            terms = terms.defining([factor], {key: variable})
        return terms

    def defining(self, terms: Iterable[Term], variables: Mapping[Column, Variable]) -> "Terms":
        defined = self.defined | {key: term for term in terms for key in term.keys}
        return replace(self, variables={**self.variables, **variables}, defined=defined)

    @property
    def smooths(self) -> list[Smooth]:
        stated = (term.expression for term in self.stated.get(Home.MEAN, ()))
        return [expression for expression in stated if isinstance(expression, Smooth)]

    @property
    def has_lags(self) -> bool:
        """Whether the formula reads earlier rows."""
        return self.formula is not None and looks_back(str(self.formula.parts))

    def of(self, home: Home, columns: Sequence[str]) -> list[Term]:
        """The terms that give these columns of an equation, each once."""
        present = {*columns, *(smooth.penalised[0] for smooth in self.smooths)}
        terms = [term for term in self.stated.get(home, ()) if present.intersection(term.columns)]
        if home not in self.stated:
            terms = [Term.plain(Column(name, home)) for name in columns]
        known = (self.defined.get(term.keys[0], term) for term in terms)
        return list({id(term): term for term in known}.values())

    def reads(self, column: Column) -> list[Column]:
        """The variables from which a column is computed, or else that column."""
        term = self.defined.get(column)
        for stated in self.stated.get(column.home, ()):
            term = stated if column.name in stated.columns else term
        if term is None or not term.expression.reads:  # a trend is a variable of its own
            return [column]
        return list(
            dict.fromkeys(root for key in term.expression.reads for root in self.reads(key))
        )

    def variables_of(self, term: Term) -> list[Column]:
        keys = term.expression.reads or term.keys
        return list(dict.fromkeys(root for key in keys for root in self.reads(key)))

    def text(self, equation: Home) -> str | None:
        """That of the formula for this equation."""
        return None if self.formula is None else self.formula.text(equation)

    def named_in(self, text: str) -> list[Column]:
        """The columns of `data` that some text of the formula names."""
        assert self.formula is not None
        return list(map(Column, columns_in(text, self.formula.columns)))

    def kept(self, name: str, values: Any, positions: Places) -> Variable:
        """Numbers of a sample's rows, as a variable. The caller's other rows are missing."""
        everywhere = np.full(self.length, np.nan)
        everywhere[positions] = values
        return Variable(name, everywhere)


def _written_term(
    home: Home,
    factors: tuple[str, ...],
    variables: tuple[str, ...],
    columns: tuple[str, ...],
    has_levels: bool,
) -> Term:
    label = ":".join(as_name(one) or one.removeprefix("{").removesuffix("}") for one in factors)
    is_plain = columns == variables == (label,) and not has_levels
    if is_plain:
        return Term.plain(Column(label))
    return Term(label, Written(factors, variables, has_levels), columns, home)
