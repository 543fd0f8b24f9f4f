"""The columns of X as the terms that the user would write: factors, splines and interactions.

A formula states its terms. In a table or an array they are recognised by their values, since the
square that a repair's code adds comes back as one more column.
"""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Floats, Mask
from . import masking, matrices, syntax
from .covariates import locate
from .evaluation import Evaluator
from .forms import Form, knots_of
from .origin import Origin, StatedTerm
from .sample import Sample
from .terms import terms_of
from .variables import Variable

# Functions of a formula whose result is another form of their first argument.
_RESHAPING = {"I", "scale", "center", "standardize", "poly", "bs", "cr", "cs"}
_RESHAPING |= {"log", "log2", "log10", "log1p", "sqrt", "square", "power"}
_MOST_COMPARED = 60  # columns, since every pair of them is compared
_ROWS_SCREENED = 200
_FEWEST_VALUES = 5  # with fewer, hardly any function of a covariate differs from a curve
_MOST_TURNS = 5
_SAME = 1e-6  # the share of a column's spread that rounding to float32 may leave
_CURVES = [(form, 0) for form in (Form.SQUARE, Form.CUBE, Form.LOG, Form.LOG1P, Form.ZERO)]
_CURVES += [(Form.SPLINE, knots) for knots in (3, 4, 5)]


@dataclass(frozen=True)
class WholeTerm:
    """The columns of X that stand or fall together."""

    label: str  # for a reader
    columns: tuple[str, ...]
    factors: tuple[str, ...]  # as a formula writes them; in a table, the labels of terms
    covariate: str | None = None  # the number that it is a form of, by name or as an expression
    is_straight: bool = False  # whether it is that number itself

    @property
    def is_interaction(self) -> bool:
        return len(self.factors) > 1


def whole_terms(sample: Sample) -> list[WholeTerm]:
    """Every column of X is in exactly one."""
    origin = sample.origin
    if origin is not None and origin.source is not None:
        terms = _stated_terms(sample, origin)
    else:
        terms = _with_products(_table_terms(sample), sample)
    return _with_curves(terms, sample)


def covariate_values(sample: Sample, covariate: str) -> Floats | None:
    """Those of a `WholeTerm.covariate` in the sample's rows, whatever form it has in the model."""
    origin = sample.origin
    if origin is None or origin.source is None:
        return sample.column(covariate)
    code, variables = covariate_code(covariate, origin), known_variables(sample)
    if not set(masking.columns_in(code, origin.data.taken)) <= set(variables):
        return None
    values = Evaluator.on(variables, origin.length, origin.source.order).values(code)
    return values.to_numpy(float, na_value=np.nan)[sample.positions]


def covariate_code(covariate: str, origin: Origin) -> str:
    """As one operand in a formula."""
    if covariate in origin.data.taken:
        return masking.as_term(covariate)
    masked = masking.mask_expression(covariate, origin.data.taken)
    return covariate if syntax.is_factor(masked) else f"({covariate})"


def known_variables(sample: Sample) -> dict[str, Variable]:
    """The formula's own columns of `data`, and those that repairs have put into X since."""
    origin = sample.origin
    assert origin is not None and origin.source is not None
    variables, present = origin.source.by_name(), set(sample.names)
    for name in set(origin.data.taken) - set(variables):
        if name in present:
            values = sample.column(name)
        elif (logged := Form.LOG.code(masking.as_term(name))) in present:
            values = np.exp(sample.column(logged))
        else:
            continue
        everywhere = np.full(origin.length, values[0])
        everywhere[sample.positions] = values
        partial = sample.lacks_some_of(origin.length)
        variables[name] = Variable(name, everywhere, partial=partial)
    return variables


def _owners(sample: Sample, stated: Sequence[StatedTerm]) -> dict[StatedTerm, tuple[str, ...]]:
    """The columns that each term still has, under the names that they have now."""
    pairs = [(term, column) for term in stated for column in term.columns]
    columns: dict[StatedTerm, list[str]] = {}
    places = locate(sample.names, [column for _, column in pairs])
    for name, place in zip(sample.names, places, strict=True):
        if place is not None:
            columns.setdefault(pairs[place][0], []).append(name)
    return {term: tuple(names) for term, names in columns.items()}


def _stated_terms(sample: Sample, origin: Origin) -> list[WholeTerm]:
    assert origin.source is not None
    terms, variables = [], origin.source.by_name()
    for term, columns in _owners(sample, origin.X.terms).items():
        label = ":".join(_label(factor) for factor in term.factors)
        covariate = None
        if len(term.factors) == 1 and not term.is_categorical:
            covariate = _innermost(term.factors[0], origin.data.taken)
        if covariate in variables and not variables[covariate].is_number:
            covariate = None
        straight = covariate is not None and label in (covariate, f"I({covariate})")
        terms.append(WholeTerm(label, columns, term.factors, covariate, straight))
    return terms


def _label(factor: str) -> str:
    name = masking.as_name(factor)
    return factor.removeprefix("{").removesuffix("}") if name is None else name


def _innermost(factor: str, columns: Sequence[str]) -> str | None:
    """What is left of a factor without the functions and the arithmetic that only reshape it."""
    masked = masking.mask_formula(factor, columns).removeprefix("{").removesuffix("}")
    core = _peeled(ast.parse(masked, mode="eval").body)
    if core is None:
        return None
    code = masking.unmask(core, as_code=True)
    return (masking.as_name(code) or code) if masking.masks_in(core) else None


def _peeled(node: ast.expr) -> str | None:
    """None for a constant."""
    match node:
        case ast.Constant():
            return None
        case ast.UnaryOp(op=ast.USub(), operand=inner):
            return _peeled(inner)
        case ast.Compare(left=inner, ops=[ast.Eq()], comparators=[ast.Constant(value=0)]):
            return _peeled(inner)
        case ast.Call(args=[inner, *_]) if ast.unparse(node.func).removeprefix("np.") in _RESHAPING:
            return _peeled(inner)
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow()):
            cores = {_peeled(node.left), _peeled(node.right)} - {None}
            if len(cores) <= 1:
                return next(iter(cores), None)
    return ast.unparse(node)


def _table_terms(sample: Sample) -> list[WholeTerm]:
    """Each factor, and each other column by itself."""
    factors = _owners(sample, sample.origin.X.terms if sample.origin else ())
    owner = {name: term for term, columns in factors.items() for name in columns}
    terms = {}
    for term in terms_of(sample.X, sample.names):
        for name in term.columns:
            if name in owner:
                label = owner[name].factors[0]
                terms[factors[owner[name]]] = WholeTerm(label, factors[owner[name]], (label,))
        if not (own := tuple(name for name in term.columns if name not in owner)):
            continue
        covariate = None if term.is_factor else own[0]
        terms[own] = WholeTerm(term.name, own, (term.name,), covariate, covariate is not None)
    return list(terms.values())


def _with_products(terms: list[WholeTerm], sample: Sample) -> list[WholeTerm]:
    """The columns that are products of those of two other terms become their interaction."""
    if matrices.is_sparse(sample.X) or len(sample.names) > _MOST_COMPARED:
        return terms
    owner = {name: term for term in terms for name in term.columns}
    pairs: dict[str, tuple[str, str]] = {}
    for i, j, k in _products(sample.X):
        first, second, product = (owner[sample.names[place]] for place in (i, j, k))
        is_plain = not {sample.names[i], sample.names[j]} & set(pairs)
        if first is not second and product.is_straight and is_plain:
            pairs.setdefault(sample.names[k], (first.label, second.label))
    kept = [term for term in terms if term.columns[0] not in pairs]
    for pair in dict.fromkeys(pairs.values()):
        columns = tuple(name for name in pairs if pairs[name] == pair)
        kept.append(WholeTerm(":".join(pair), columns, pair))
    return kept


def _products(X: Floats) -> Iterator[tuple[int, int, int]]:
    """Each i < j < k such that row k is the product of rows i and j, unless that is a power."""
    weights = np.sin(np.arange(1.0, X.shape[1] + 1))  # any will do that share no pattern with X
    with np.errstate(all="ignore"):
        sums, crossed = X @ weights, (X * weights) @ X.T
        for k in range(2, len(X)):
            near = np.isclose(crossed[:k, :k], sums[k], rtol=_SAME, atol=0)
            for i, j in np.argwhere(np.triu(near, 1)).tolist():
                if np.allclose(X[i] * X[j], X[k], _SAME, 0) and not np.allclose(X[i] ** 2, X[j]):
                    yield i, j, k


def _with_curves(terms: list[WholeTerm], sample: Sample) -> list[WholeTerm]:
    """A column that is a square, a log or a spline of another one is a form of that."""
    plain = [term for term in terms if term.is_straight]
    if not 2 <= len(plain) <= _MOST_COMPARED:
        return terms
    X = np.array([sample.column(term.columns[0]) for term in plain])
    bases: dict[str | None, str | None] = {}
    splines: dict[str | None, list[WholeTerm]] = {}
    for i, base in enumerate(plain):
        if base.covariate in bases:
            continue
        for j, form in _curves_of(i, X):
            curve = plain[j].covariate
            if curve not in bases and curve not in bases.values():
                bases[curve] = base.covariate
                if form is Form.SPLINE:
                    splines.setdefault(base.covariate, []).append(plain[j])
    for first, *others in splines.values():
        whole = replace(first, columns=tuple(term.columns[0] for term in (first, *others)))
        terms = [whole if term is first else term for term in terms if term not in others]
    return [
        replace(term, covariate=bases[term.covariate], is_straight=False)
        if term.covariate in bases
        else term
        for term in terms
    ]


def _curves_of(i: int, X: Floats) -> Iterator[tuple[int, Form]]:
    x, few = X[i], slice(None, None, 1 + X.shape[1] // _ROWS_SCREENED)
    if len(np.unique(x[few])) < _FEWEST_VALUES:
        return
    # Along x, a curve travels its range only a few times. That rules out most columns at once.
    along = _standardised(X[:, few][:, np.argsort(x[few])])
    if np.sum(np.abs(np.diff(along)).sum(axis=1) <= _MOST_TURNS * np.ptp(along, axis=1)) < 2:
        return
    for form, count in _CURVES:
        if not form.allows(x):
            continue
        knots = knots_of(x, count) if count else ()
        for j in np.flatnonzero(_is_spanned(X[:, few], x[few], form.of(x[few], knots))).tolist():
            if j != i and _is_spanned(X[j : j + 1], x, form.of(x, knots))[0]:
                yield j, form


def _is_spanned(targets: Floats, x: Floats, curves: Floats) -> Mask:
    """Whether each target is a constant plus a combination of x and these curves."""
    basis, targets = _standardised(np.vstack([x, curves])), _standardised(targets)
    left = targets.T - basis.T @ np.linalg.lstsq(basis.T, targets.T, rcond=None)[0]
    return np.asarray((np.abs(left).max(axis=0) <= _SAME) & targets.any(axis=1))


def _standardised(rows: Floats) -> Floats:
    with np.errstate(all="ignore"):
        rows = rows - rows.mean(axis=1, keepdims=True)
        rows /= np.abs(rows).max(axis=1, keepdims=True)
    return np.where(np.isfinite(rows), rows, 0.0)
