"""The terms of a sample of formats 1 to 3, from its old origin."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._containers import Container, Variable, default_names, matrices, subscript
from .._sample import Equation, Origin
from .._terms import Column, Curve, Factor, Form, Formula, Home, Product, Term, Terms, with_factor
from .._terms.formulas import Parts, WrittenColumns, WrittenCovariates, columns_in
from .._types import Matrix, Places


def origin_and_terms(
    old: Any, equations: dict[Home, Equation], positions: Places
) -> dict[str, Any]:
    """The fields of a sample. `old` is a record of its origin, which format 1 lacks."""
    terms = Terms(old.length if old else int(positions.max()) + 1)
    if old is None:
        origin = Origin({Home.MEAN: _judged_by(equations[Home.MEAN].names)})
    else:
        parts = zip(Home, (old.X, old.Z, old.dispersion, old.data), strict=False)
        containers = {
            home: _container(part, old.derived or ()) for home, part in parts if part is not None
        }
        origin = Origin(
            containers, old.keywords, old.prelude, old.foreign and _foreign(old.foreign)
        )
        if old.formula:
            terms = _with_formula(terms, old, equations, positions)
        if old.formula and terms.formula is None:
            origin = replace(origin, containers=dict.fromkeys(containers, Container("unknown")))
        for home, part in zip(equations, (old.X, old.Z, old.dispersion), strict=True):
            if part is not None and not terms.text(home):
                terms = _with_derived(terms, home, old, equations[Home.MEAN], positions)
                terms = _with_levels(terms, home, part, equations[home], positions)
    for home, equation in equations.items():
        if home not in terms.stated:
            keys = [Column(name, home) for name in equation.sources]
            terms = factors_by_name(terms, keys, equation.values, positions)
    return {"equations": equations, "terms": terms, "origin": origin}


def _judged_by(names: tuple[str, ...]) -> Container:
    if names == default_names(len(names)):
        columns = {name: f"np.c_[{{}}][:, {i}]" for i, name in enumerate(names)}
        return Container("array" if names else "none", columns, names)
    return Container("frame", {name: subscript(name) for name in names}, names)


def _container(old: Any, derived: Sequence[Any]) -> Container:
    if old.kind == "formula":
        return Container()
    names = (
        *old.taken,
        *(name for step in derived if step.variable == "X" for name in step.sources),
    )
    added = {name for step in derived for name in step.names if step.variable == "X"}
    original = tuple(dict.fromkeys(name for name in names if name not in added))
    own = original if added & set(old.taken) else ()
    return Container(old.kind, old.columns, old.taken, old.prelude, old.positional or (), {}, own)


def _foreign(old: Any) -> Terms:
    variables = {Column(variable.name): variable for variable in old.data.variables}
    names = tuple(key.name for key in variables)
    return Terms(
        old.length, variables, formula=Formula(Parts("", old.right), names, old.data.unanswered)
    )


def _with_formula(
    terms: Terms, old: Any, equations: dict[Home, Equation], positions: Places
) -> Terms:
    """Format 2 has no variables, so its formula is kept only if the design holds them all."""
    written, source = dict(old.formula), old.source
    if unit := written.pop("unit", None):
        written["random"] = (f"1 | {unit}",)
    formula = Formula(Parts(**written), old.data.taken, np.zeros(0, np.intp))
    variables = {}
    if source is not None:
        formula = Formula(
            formula.parts,
            formula.columns,
            source.unanswered,
            source.named,
            source.has_constant,
            source.order,
        )
        variables = {Column(variable.name): variable for variable in source.variables}
    for equation in equations.values():  # a repair's own columns are only here
        for i, name in enumerate(equation.names):
            for key, undo in (Column(name), np.asarray), (Column(name[7:-1]), np.exp):
                is_there = name in (key.name, f"np.log({key.name})") and key.name in formula.columns
                if is_there and key not in variables:
                    variables[key] = terms.kept(
                        key.name, undo(matrices.row(equation.values, i)), positions
                    )
    found = replace(terms, variables=variables, formula=formula)
    for home, part in zip(equations, (old.X, old.Z, old.dispersion), strict=True):
        if not (text := formula.text(home)):
            continue
        if not set(found.named_in(text)) <= set(variables):
            return terms
        if source is None and not all(Column(name) in variables for name in equations[home].names):
            return terms
        stated = [(one.factors, one.columns, one.is_categorical) for one in part.terms or ()]
        stated = stated or [((name,), (name,), False) for name in equations[home].names]
        own = tuple(
            WrittenColumns(factors, tuple(columns_in(":".join(factors), formula.columns)), *rest)
            for factors, *rest in stated
        )
        found = found.with_columns(home, WrittenCovariates(np.empty((0, 0)), (), terms=own))
    return found


def _with_levels(
    terms: Terms, home: Home, old: Any, equation: Equation, positions: Places
) -> Terms:
    """The factors of a table. A level whose dummy was redundant counts as the first."""
    for factor in (factor for factor in old.terms or () if len(factor.levels) > 1):
        key, codes = Column(factor.factors[0], home), np.full(terms.length, -1, np.int32)
        term = Term(key.name, Factor(key, factor.levels), factor.columns, home)
        if term.keys[0] in terms.defined:  # as a copy from X
            continue
        own = equation.keeping(equation.places_of(term))
        codes[positions] = own.values.T @ (
            1.0 + np.array(list(map(term.columns.index, own.sources)))
        )
        terms = terms.defining([term], {key: Variable(key.name, codes, pd.Index(factor.levels))})
    return terms


def _with_derived(terms: Terms, home: Home, old: Any, X: Equation, positions: Places) -> Terms:
    """The columns that repairs computed from X."""
    for step in (step for step in old.derived or () if step.variable == home):
        keys = [Column(name, Home.MEAN) for name in step.sources]
        how = Product(tuple(map(Term.plain, keys)))
        form = Form[step.form]
        term = Term(
            step.names[0],
            how if form is Form.LINEAR else Curve(keys[0], form, step.knots),
            step.names,
            home,
        )
        kept = {
            key: terms.kept(key.name, matrices.row(X.values, X.sources.index(key.name)), positions)
            for key in keys
            if key.name in X.sources and key not in terms.defined
        }
        terms = terms.defining([term], kept)
    return terms


def factors_by_name(terms: Terms, keys: Sequence[Column], X: Matrix, positions: Places) -> Terms:
    """Where no levels were kept, names such as ``f[T.b]`` are all that tells a factor."""
    free = (i for i, key in enumerate(keys) if key not in terms.defined)
    for stem, run in groupby(free, lambda i: keys[i].name.rpartition("[T.")[0]):
        if stem and len(places := list(run)) > 1 and X[places].sum(axis=0).max() <= 1:
            terms = with_factor(terms, [keys[i] for i in places], X[places], positions)
    return terms
