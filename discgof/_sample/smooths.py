"""A sample's smooths: their lines join X, and their penalised columns stay with the terms."""

from dataclasses import replace

import numpy as np

from .._containers import matrices
from .._models.base import Model
from .._notes import Notes
from .._terms import Home, Smooth, Smoothing, Term, Terms, Written
from .._terms.formulas import WrittenSmooth
from .own_rows import OwnTable
from .sample import Equation, Sample

_FEW_PHASES = 60  # with more, it hardly matters that the first and the last are one


def require_smooths(model: Model) -> None:
    if not model._takes_smooths:
        remedy = "effects='random', or " if model._effects.is_fixed else ""
        raise ValueError(
            f"the formula has a smooth, which {model!r} does not take; Count, Ordered and Binomial "
            f"do. Use {remedy}a spline without a penalty, such as cr(x, df=4)"
        )


def with_smooths(sample: Sample, earlier: Terms | None = None) -> Sample:
    """With each placeholder in X replaced. The `earlier` terms of these rows lend their bases."""
    formula, X = sample.terms.formula, sample.equations[Home.MEAN]
    if formula is None:
        return sample
    known, terms = {one.text: one for one in (earlier.smooths if earlier else ())}, list[Term]()
    for term in sample.terms.stated.get(Home.MEAN, ()):
        text = term.expression.factors[0] if isinstance(term.expression, Written) else ""
        if written := WrittenSmooth.parse(text):
            stated = Smoothing.read(written, formula.columns)
            smooth = known.get(text) or stated.on(OwnTable(sample), sample.positions, text)
            if any(other.label == stated.name for other in terms):
                raise ValueError(f"the formula has {stated.name} twice; keep one of them")
            lines = smooth.rows.take(sample.positions).lines
            X, term = (
                _spliced(X, X.places_of(term)[0], Equation(lines, *[smooth.lines] * 2)),
                smooth.term,
            )
        terms.append(term)
    if not any(isinstance(term.expression, Smooth) for term in terms):
        return sample
    whole = replace(sample.terms, stated=sample.terms.stated | {Home.MEAN: tuple(terms)})
    random = sample.random and replace(sample.random, exact=False)
    return replace(sample, terms=whole, random=random).with_equations({Home.MEAN: X})


def note_short_cycles(sample: Sample, notes: Notes) -> None:
    """The months 1 to 12 have two readings, and mgcv's is seldom the one that is meant."""
    for smooth in sample.smooths:
        if smooth.stated.cyclic and smooth.stated.period is None:
            values = np.unique(smooth.stated.numbers(OwnTable(sample))[0, sample.positions])
            if len(values) <= _FEW_PHASES and np.all(np.diff(values) == 1):
                notes.warn(
                    f"{smooth.text} takes {values[0]:g} and {values[-1]:g} as the same point of "
                    f"the cycle. If they are neighbours instead, add period={len(values)}; if they "
                    f"are the same, add period={len(values) - 1}."
                )


def unfolded(sample: Sample) -> Sample:
    """With the penalised columns in X, as covariates like any other."""
    X = sample.equations[Home.MEAN]
    for smooth in sample.smooths:
        columns = Equation(smooth.rows.take(sample.positions).columns, *[smooth.penalised] * 2)
        X = _spliced(X, len(X.names), columns)
    return sample.with_equations({Home.MEAN: X})


def _spliced(X: Equation, place: int, new: Equation) -> Equation:
    """With the new columns instead of the one at this place, if there is one."""
    parts = X.keeping(range(place)), new, X.keeping(range(place + 1, len(X.names)))
    return Equation(
        matrices.settled(matrices.stack([part.values for part in parts])),
        sum((part.names for part in parts), ()),
        sum((part.sources for part in parts), ()),
    )
