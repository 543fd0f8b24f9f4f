"""The covariates as the checks see them: each once, whatever forms it has in X."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._containers import distinct, label, matrices
from .._terms import Column, Expression, Home, Smooth, Term, Written, build
from .._types import Bins, Floats, Matrix
from .own_rows import OwnTable, recognised
from .sample import Equation, Sample
from .scales import standardised

MOST_COLUMNS = 8  # of a factor that gets interactions, or a place in a second equation
_RARE = 5  # a dummy with fewer rows marks outliers, and is no covariate to look along


@dataclass(frozen=True, eq=False)
class Covariate:
    """A number with all its forms, or a factor."""

    name: str
    base: Expression  # the number or the factor itself
    terms: tuple[Term, ...]  # its forms
    columns: tuple[str, ...]  # the names of their coefficients
    values: Floats  # of its one column, or else of the number; for a factor, each row's level
    is_factor: bool = False  # of three levels or more

    @property
    def subject(self) -> str:
        """What the number itself is called. The `name` of a lone form is that form's."""
        if isinstance(self.base, Written):
            return self.base.factors[0]
        return self.base.name if isinstance(self.base, Column) else self.name

    @property
    def main(self) -> Term:
        """What stands for it in a product or a second equation: the number itself, if there."""
        first = self.terms[0] if self.smooth is None else Term.single(self.subject, self.base)
        return next((term for term in self.terms if self.is_straight(term)), first)

    @property
    def smooth(self) -> Smooth | None:
        forms = (term.expression for term in self.terms)
        return next((form for form in forms if isinstance(form, Smooth)), None)

    def is_straight(self, term: Term) -> bool:
        return self.base in (term.expression, term.keys[0])

    @property
    def is_categorical(self) -> bool:
        return self.terms[0].expression.is_categorical

    @property
    def levels(self) -> Bins:
        return self.values.astype(np.int32)

    @property
    def width(self) -> int:
        return int(self.values.max()) if self.is_factor else 1

    @property
    def is_curved(self) -> bool:
        """Whether it has enough values for a function of it to be other than a line."""
        x = self.values
        return not self.is_factor and bool(np.any((x > x.min()) & (x < x.max())))

    @property
    def share_of_level(self) -> float:
        """A factor has no checks of its form, so those of its spread get their share too."""
        return 2.5 if self.is_factor else 1

    def rows(self) -> Floats:
        """Standardised: the number, or a dummy for each level but the first."""
        if not self.is_factor:
            return standardised(self.values)[None]
        return np.array([standardised(1.0 * (self.values == k + 1)) for k in range(self.width)])

    def numbers(self, sample: Sample) -> Floats:
        """The number itself, in the rows of a sample that has it."""
        return matrices.row(self.base.values(OwnTable(sample)), 0)[sample.positions]

    def level_names(self, sample: Sample) -> list[str]:
        """In the order of their codes; none for a number. `sample` is the one that it is of."""
        if not self.is_categorical:
            return []
        cells = self.terms[0].expression.cells(OwnTable(sample)).iloc[sample.positions]
        found = pd.Series(np.asarray(cells, object)).groupby(self.levels).unique()
        names = {k: label(own[0]) if len(own) == 1 else "other" for k, own in found.items()}
        return [names.get(k, "other") for k in range(self.levels.max() + 1)]


def covariates_of(sample: Sample) -> list[Covariate]:
    """Products, waves and the dummies of outliers are left out: nothing looks along them."""
    sample = recognised(sample)
    found = _covariates(sample, sample.terms_of(), sample.equations[Home.MEAN])
    return [covariate for covariate in found if not _is_rare(covariate.values)]


def offered_covariates(sample: Sample, terms: Sequence[Term]) -> list[Covariate]:
    """One for each of these terms of `candidates`."""
    names = [name for term in terms for name in term.columns]
    columns = build(Home.CANDIDATES, names, OwnTable(sample))
    return _covariates(sample, terms, Equation.of(Home.MEAN, columns, sample.positions))


def covariate_named(sample: Sample, name: str) -> Covariate:
    """A result of an earlier release may have called it by a term or a column."""
    found = covariates_of(sample)
    for covariate in [*(one for one in found if one.name == name), *found]:
        if name in (covariate.name, *covariate.columns, *(t.label for t in covariate.terms)):
            return covariate
    key = Column(next(one for one in sample.names if one.startswith(name)), Home.MEAN)
    return Covariate(name, key, (Term.plain(key),), (key.name,), sample.column(key.name))


def _covariates(sample: Sample, terms: Sequence[Term], equation: Equation) -> list[Covariate]:
    present = {key for term in terms for key in term.keys}
    forms: dict[Expression, list[Term]] = {}
    for term in terms:
        base = term.expression.base
        if base is not None and not isinstance(term.expression, Written):
            is_its_own = base is term.expression or base not in present
            base = term.keys[0] if is_its_own and len(term.columns) == 1 else base
        if base is not None:
            forms.setdefault(base, []).append(term)
    parts = (_covariate(sample, base, own, equation) for base, own in forms.items())
    found = [covariate for covariate in parts if covariate is not None]
    names = distinct(tuple(covariate.name for covariate in found))
    return [replace(covariate, name=name) for covariate, name in zip(found, names, strict=True)]


def _covariate(
    sample: Sample, base: Expression, terms: list[Term], equation: Equation
) -> Covariate | None:
    """None if it has several columns that are neither a factor nor forms of one number."""
    own = equation.keeping(sorted(i for term in terms for i in equation.places_of(term)))
    if any(isinstance(term.expression, Smooth) for term in terms):
        found = Covariate(terms[0].label, base, tuple(terms), own.names, np.zeros(0))
        return replace(found, name=found.subject, values=found.numbers(sample))
    first, values = terms[0], matrices.row(own.values, 0)
    found = Covariate(own.names[0], base, tuple(terms), own.names, values)
    if first.expression.is_categorical:
        found = replace(found, name=_factor_name(first))
        if len(own.names) == 1:
            return (
                found
                if set(values) <= {0, 1}
                else replace(found, values=np.asarray(values > 0, float))
            )
        if (codes := _levels_of(own.values)) is None:  # other contrasts than dummies
            cells = first.expression.cells(OwnTable(sample)).iloc[sample.positions]
            codes = pd.factorize(cells)[0].astype(float)
        return replace(found, values=codes, is_factor=True)
    variable = sample.terms.variables.get(base) if isinstance(base, Column) else None
    if variable is not None and not variable.is_number:  # such as I(f == 0)
        found = replace(found, base=first.expression)
    if len(own.names) == 1:
        return found
    if found.base is first.expression and len(first.columns) > 1:
        return None
    return replace(found, name=found.subject, values=found.numbers(sample))


def _factor_name(term: Term) -> str:
    """That of the variable, if the term only codes its levels."""
    how = term.expression
    is_coded = isinstance(how, Written) and len(how.variables) == 1 and term.label.startswith("C(")
    return how.variables[0] if isinstance(how, Written) and is_coded else term.label


def _levels_of(dummies: Matrix) -> Floats | None:
    """Each row's level, from 0; None unless these are the dummies of one factor."""
    entries = (dummies != 0).astype(float)
    if np.ravel(entries.sum(axis=0)).max() > 1 or (entries != dummies).sum():
        return None
    return np.asarray(entries.T @ np.arange(1.0, dummies.shape[0] + 1))


def _is_rare(x: Floats) -> bool:
    if x.min() == x.max():
        return True
    return bool(x.max() == 1 and np.count_nonzero(x) < (_RARE if len(x) > 10 * _RARE else 2))
