"""The covariates as the checks see them: each number alone, and a factor's dummies as one."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from .._notes import Notes
from .._types import Bins, Floats, Matrix
from . import matrices
from .covariates import distinct_names
from .sample import Sample


@dataclass(frozen=True)
class Term:
    """One covariate: a number, or a factor with its dummies."""

    name: str
    columns: tuple[str, ...]
    values: Floats  # for a factor, each row's level

    @property
    def is_factor(self) -> bool:
        return len(self.columns) > 1

    @property
    def levels(self) -> Bins:
        return self.values.astype(np.int32)

    @property
    def is_curved(self) -> bool:
        """Whether it has enough values for a function of it to be other than a line."""
        x = self.values
        return not self.is_factor and bool(np.any((x > x.min()) & (x < x.max())))

    @property
    def has_log(self) -> bool:
        """Over a narrow range, the log adds nothing to the square."""
        return self.is_curved and bool(0 < self.values.min() < self.values.max() / 3)


def is_skewed(x: Floats) -> bool:
    """Whether a log, or log(1 + x), suits it. Over a narrow range that is just a square."""
    return bool(0 < x.min() < x.max() / 3 or 0 == x.min() < x.max() - 2)


def terms_of(X: Matrix, names: tuple[str, ...]) -> list[Term]:
    terms, first = [], 0
    for factor, run in groupby(_factors(X, names)):
        end = first + len(list(run))
        codes = levels_of(X[first:end]) if factor and end > first + 1 else None
        if factor and codes is not None:
            terms.append(Term(factor, names[first:end], codes))
        else:
            terms += [Term(names[i], (names[i],), matrices.row(X, i)) for i in range(first, end)]
        first = end
    unique = distinct_names([term.name for term in terms], (), Notes())
    return [Term(name, t.columns, t.values) for name, t in zip(unique, terms, strict=True)]


def term_of(sample: Sample, name: str) -> Term:
    if name in sample.names:  # format 1 checked each dummy alone
        return Term(name, (name,), sample.column(name))
    return next(term for term in terms_of(sample.X, sample.names) if term.name == name)


def _factors(X: Matrix, names: tuple[str, ...]) -> list[str | None]:
    """By their names; or, for many columns, because no two have an entry in one row."""
    factors = list(map(matrices.factor_of, names))
    for first, end in matrices.exclusive_runs(X) if matrices.is_sparse(X) else ():
        if end - first >= matrices.MANY_THIN and not any(factors[first:end]):
            factors[first:end] = [f"{names[first]}..{names[end - 1]}"] * (end - first)
    return factors


def levels_of(dummies: Matrix) -> Floats | None:
    """Each row's level, from 0; None unless these are the dummies of one factor."""
    entries = (dummies != 0).astype(float)
    if np.ravel(entries.sum(axis=0)).max() > 1 or (entries != dummies).sum():
        return None
    return np.asarray(entries.T @ np.arange(1.0, dummies.shape[0] + 1))
