"""New terms for an additive model, which takes no negative value and allows no negative slope."""

from dataclasses import replace

import numpy as np

from .._containers import matrices
from .._sample import Change, OwnTable, Sample
from .._terms import Curve, Expression, Home, Product, Rectified
from .._types import Floats


def made_positive(change: Change, sample: Sample, residuals: Floats) -> Change:
    """Each column is turned the way that the residuals point, and shifted if it must be."""
    turned: dict[Expression, Expression] = {}
    terms = []
    for term in change.add:
        how = term.expression
        if isinstance(how, Curve):
            how = replace(how, of=turned.get(how.of, how.of))
        elif term.home is Home.MEAN and term not in change.drop and not _is_interaction(how):
            how = turned[how] = _rectified(term.expression, sample, residuals)
        terms.append(replace(term, expression=how))
    return replace(change, add=tuple(terms))


def _is_interaction(expression: Expression) -> bool:
    return isinstance(expression, Product) and len(expression.terms) > 1


def _rectified(expression: Expression, sample: Sample, residuals: Floats) -> Expression:
    X = matrices.dense(matrices.take(expression.values(OwnTable(sample)), sample.positions))
    falls = (X - X.mean(axis=1, keepdims=True)) @ residuals < 0
    if not falls.any() and X.min() >= 0:
        return expression
    shifts = np.where(falls, X.max(axis=1), (-X.min(axis=1)).clip(0))
    return Rectified(expression, tuple(np.where(falls, -1, 1).tolist()), tuple(shifts.tolist()))
