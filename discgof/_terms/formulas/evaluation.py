"""The terms of a formula, through formulaic: each is evaluated on all rows, then rows are dropped.

The rows and columns are formulaic's own, but the operators are R's, and a response computed from a
missing value is missing.
"""

import ast
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._containers import Covariates, Variable, check_levels, distinct, gaps_in, matrices
from ..._notes import Notes, counted, quoted
from ..._types import Floats, Mask, Matrix, Places
from . import masking, syntax
from .masking import Masked, unmask
from .operators import is_truth, with_r_operators
from .r_functions import FROM_R, hint_for
from .row_order import RowOrder
from .spans import note_other_span

# Calls whose value in a row does not rest on that row's own value being there.
_DELIBERATE = re.compile(
    r"\b(lag|shift|[fb]?fill(na)?|interpolate|nan_to_num|(is|not)(nan?|null))\("
)
_COMPARISON = re.compile("[<>]|[=!]=")
# Without constraints, the columns of these splines add up to 1.
_WHOLE_SPLINE = re.compile(r"c[rsc]\((?!.*\b(constraints|extrapolation)=)")
_MANY_ROWS = 500  # from here on, dummies are built as a sparse matrix
_CONSTANT = "Intercept"


def require_formulaic() -> None:
    try:
        import formulaic  # noqa: F401
    except ImportError:
        raise ImportError("formulas need the formulaic package: pip install formulaic") from None


@cache
def _transforms() -> dict[str, Callable[..., Any]]:
    """formulaic's own versions of these make every row missing if one is."""
    from formulaic.utils.stateful_transforms import stateful_transform

    def scale(
        x: Any, center: Any = True, scale: Any = True, ddof: float = 1, _state: Any = None
    ) -> Floats:
        x = np.asarray(x, float)
        if not _state:
            if isinstance(center, bool):
                center = np.nanmean(x) if center else 0.0
            if isinstance(scale, bool):
                variance = np.nansum((x - center) ** 2) / (np.sum(~np.isnan(x)) - ddof)
                scale = np.sqrt(variance) if scale else 1.0
            _state.update(center=center, scale=scale)
        return np.asarray((x - _state["center"]) / _state["scale"])

    def center(x: Any, _state: Any = None) -> Floats:
        return scale(x, True, False, 0, _state)

    def standardize(
        x: Any, center: Any = True, rescale: Any = True, ddof: float = 0, _state: Any = None
    ) -> Floats:
        return scale(x, center, rescale, ddof, _state)

    functions: list[Callable[..., Floats]] = [scale, center, standardize]
    return {function.__name__: stateful_transform(function) for function in functions}


@cache
def _materializer() -> Any:
    from formulaic.materializers import PandasMaterializer

    class Materializer(PandasMaterializer):  # type: ignore[misc]
        INTERFACE_EXPLICIT_OVERRIDES = False

        def _evaluate(self, expr: str, metadata: Any, spec: Any) -> Any:
            return super()._evaluate(with_r_operators(expr), metadata, spec)

    return Materializer


def _as_categories(values: Any, contrasts: Any = None, *, levels: Any = None) -> Any:
    """``C`` on the left of a formula, where `levels` states the order of the categories."""
    if levels is None:
        return values
    cells, levels = pd.Series(values), list(levels)
    if others := cells[~cells.isin(levels)].dropna().unique().tolist():
        raise ValueError(f"it also holds {quoted(others)}, which levels= does not list")
    return pd.Categorical(cells, levels, ordered=True)


@contextmanager
def _explained(text: str) -> Iterator[None]:
    """Whatever a user's expression raises becomes one error, in the user's own names."""
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        reason = unmask(str(error).partition("\n\n")[0])
        if "^" in reason:
            reason += ". For a power, write **"
        reason += hint_for(masking.mask_formula(text, ()))
        raise ValueError(f"{text!r} in the formula cannot be evaluated: {reason}") from None


# Parsing is slow, and a search for repairs asks for the same few texts hundreds of times.
@lru_cache(maxsize=256)
def terms_in(text: str, columns: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    """The factors of each term of one side, as code. The constant has the one factor ``1``."""
    with _explained(text):
        return tuple(map(_factor_codes, _parsed(masking.mask_formula(text, columns))))


@lru_cache(maxsize=16)
def _parsed(masked: str) -> Any:
    from formulaic import Formula

    return Formula(masked)


def _factor_codes(term: Any) -> tuple[str, ...]:
    codes = []
    for factor in term.factors:
        code = unmask(factor.expr, as_code=True)
        codes.append(code if syntax.is_factor(factor.expr) else f"{{{code}}}")
    return tuple(codes)


class WrittenColumns(NamedTuple):
    """One term of a formula, with the columns that it gave."""

    factors: tuple[str, ...]
    variables: tuple[str, ...]
    columns: tuple[str, ...]
    has_levels: bool


@dataclass(frozen=True)
class WrittenCovariates(Covariates):
    """Those of one side of a formula."""

    terms: tuple[WrittenColumns, ...] = ()
    has_intercept: bool = True  # whether the text has one
    has_truths: bool = False

    def of_factor(self, name: str) -> tuple[str, ...]:
        return next((term.columns for term in self.terms if term.factors == (name,)), ())


@dataclass(frozen=True)
class Evaluated:
    """One side of a formula as formulaic leaves it, with masks in its names."""

    matrix: Any  # one row for each row that is kept
    spec: Any  # formulaic's ModelSpec, which has the levels, knots and centres
    factors: dict[str, Any]  # the values of each factor, on all rows
    frame: pd.DataFrame
    rows: Places  # those that are kept
    masked: str  # the formula
    truths: tuple[str, ...]  # the factors that are truth values

    def is_categorical(self, factor: str) -> bool:
        return bool(self.factors[factor].__formulaic_metadata__.kind.value == "categorical")

    def unmask(self, name: str) -> str:
        return unmask(name, among=self.masked)

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.spec.column_names]

    def sources(self, has_constant: bool) -> dict[str, int]:
        """The place of each column by its distinct name, but for a constant that the model has."""
        own = [i for i, name in enumerate(self.names) if not (has_constant and name == _CONSTANT)]
        names = distinct(tuple(self.unmask(self.spec.column_names[i]) for i in own))
        return dict(zip(names, own, strict=True))

    def places(self, columns: Sequence[str], has_constant: bool) -> list[int]:
        places = self.sources(has_constant)
        if lost := [name for name in columns if name not in places]:
            raise ValueError(f"the formula no longer gives the columns {quoted(lost)}; fit again")
        return [places[name] for name in columns]

    def covariates(self, has_constant: bool, trim: bool = True) -> WrittenCovariates:
        """If the model `has_constant`, the formula's is left out, and with `trim` so is the column
        of a spline that the constant makes redundant.
        """
        masked, spare = self.names, _implied_columns(self) if has_constant and trim else set()
        kept = {i: name for name, i in self.sources(has_constant).items() if masked[i] not in spare}
        names, values = tuple(self.unmask(masked[i]) for i in kept), self.on_all_rows(list(kept))
        terms, end = [], 0
        for term, _, columns in self.spec.structure:
            first, end = end, end + len(columns)
            own = tuple(kept[i] for i in range(first, end) if i in kept)
            masks = masking.masks_in(" ".join(factor.expr for factor in term.factors)).values()
            named = tuple(dict.fromkeys(name for role, name in masks if role is not Masked.TEXT))
            has_levels = any(self.is_categorical(factor.expr) for factor in term.factors)
            terms += [WrittenColumns(_factor_codes(term), named, own, has_levels)] if own else []
        gaps = gaps_in(values, names, "X") | missing_factors(self)
        return WrittenCovariates(
            values,
            names,
            gaps,
            terms=tuple(terms),
            has_intercept=_CONSTANT in masked,
            has_truths=bool(self.truths),
        )

    def on_all_rows(self, columns: list[int]) -> Matrix:
        """One row for each of these columns, with zeros in the rows that were dropped."""
        n = len(self.frame)
        if not matrices.is_sparse(self.matrix):
            values: Floats = np.zeros((len(columns), n))
            if columns:
                values[:, self.rows] = self.matrix[:, columns].T
            return matrices.settled(values)
        kept = matrices.as_sparse(self.matrix.T)[columns]
        wide = type(kept)((kept.data, self.rows[kept.indices], kept.indptr), (len(columns), n))
        return matrices.settled(wide)


@dataclass(frozen=True)
class Evaluator:
    """Evaluates the parts of a formula on one table. `variables` gathers the columns it reads."""

    columns: Collection[str]
    length: int
    read: Callable[[str], Variable]
    notes: Notes
    order: RowOrder | None = None
    variables: dict[str, Variable] = field(default_factory=dict)

    @classmethod
    def on(cls, variables: dict[str, Variable], length: int, order: RowOrder | None) -> "Evaluator":
        return cls(variables, length, variables.__getitem__, Notes(quiet=True), order)

    def response(self, text: str) -> "pd.Series[Any]":
        """A computed response. It is missing where a value that it rests on is."""
        masked = masking.mask_expression(_without_braces(text), self.columns)
        values, missing = self._values(masked, text), np.zeros(self.length, bool)
        if not _DELIBERATE.search(masked):
            missing |= self._frame(masked).isna().any(axis=1).to_numpy()
        for operand in _compared(masked):
            missing |= self._values(operand, text).isna().to_numpy()
        if values.dtype == bool:
            values = values.astype(float)
        return values.mask(missing) if missing.any() else values

    def values(self, text: str) -> "pd.Series[Any]":
        """One expression of Python, on all rows."""
        return self._values(masking.mask_expression(_without_braces(text), self.columns), text)

    def _values(self, masked: str, text: str) -> "pd.Series[Any]":
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.stateful_transforms import stateful_eval

        scope = {**TRANSFORMS, **self._context(masked), "C": _as_categories, **self._frame(masked)}
        with _explained(text):
            result = stateful_eval(with_r_operators(masked), scope, {}, {}, None)
            result = getattr(result, "__wrapped__", result)
            cells = result.array if isinstance(result, pd.Series) else result
            return pd.Series(cells, pd.RangeIndex(self.length), name=_without_braces(text))

    def evaluate(self, text: str, dropped: Collection[int], spec: Any = None) -> Evaluated:
        """Rows already dropped give no levels. `spec` is that of an earlier evaluation."""
        masked = masking.mask_formula(text, self.columns)
        with _explained(text):
            terms = _parsed(masked)
            factors = {factor.expr for term in terms for factor in term.factors}
        frame, gone = self._frame(masked, factors if spec is None else ()), set(map(int, dropped))
        has_levels = "C(" in masked or any(dtype.kind == "O" for dtype in frame.dtypes)
        output = "sparse" if has_levels and self.length > _MANY_ROWS else "numpy"
        materializer = _materializer()(frame, context=self._context(masked))
        with _explained(text):
            matrix = materializer.get_model_matrix(spec or terms, drop_rows=gone, output=output)
        values = {code: factor.values for code, factor in materializer.factor_cache.items()}
        rows = np.delete(np.arange(self.length), list(gone))
        truths = self._truths(frame, values)
        found = Evaluated(
            matrix.__wrapped__, matrix.model_spec, values, frame, rows, masked, truths
        )
        if spec is None:
            self._note_filled(found, text)
            # To formulaic, a %in% b is b + a:b.
            ours, theirs = map(_factors_by_term, (masked, masked.replace("%in%", ":")))
            categorical = set(filter(found.is_categorical, values))
            note_other_span(ours, theirs, categorical, truths, self.notes)
        return found

    def _context(self, masked: str) -> dict[str, Any]:
        """The functions and strings that the text may use, beside formulaic's own."""
        masks = masking.masks_in(masked).items()
        context = FROM_R | _transforms()
        if self.order is not None:
            self.order.warn_of_methods(masked, self.notes)
            context["lag"] = self.order.lag
        return context | {mask: text for mask, (role, text) in masks if role is Masked.TEXT}

    def _note_filled(self, found: Evaluated, text: str) -> None:
        """Of the rows that are kept, although a column or one side of a comparison is missing."""
        gaps = dict(zip(found.frame.columns, found.frame.isna().to_numpy().T, strict=True))
        used = masking.masks_in(" ".join(found.factors))
        plain = masking.masks_in(" ".join(filterfalse(_DELIBERATE.search, found.factors)))
        gaps = {mask: gap for mask, gap in gaps.items() if mask in plain or mask not in used}
        for factor in filter(_COMPARISON.search, found.factors):
            for side in _compared(factor):
                with suppress(ValueError):  # it may lie inside a lambda
                    gap = self._values(side, text).isna().to_numpy()
                    if not any(np.array_equal(gap, other) for other in gaps.values()):
                        gaps[side] = gap
        for code, gap in gaps.items():
            if gap.any() and (count := int(gap[found.rows].sum())):
                name = masking.as_name(unmask(code, as_code=True)) or unmask(code)
                why = " that the formula still gives a value, as a comparison does. They were kept."
                if code in found.frame and code not in used:
                    why = ", but the formula takes it out. They were kept, where R would drop them."
                self.notes.add(f"{name!r} is missing in {counted(count, 'row')}{why}")

    def _truths(self, frame: pd.DataFrame, factors: dict[str, Any]) -> tuple[str, ...]:
        named = masking.masks_in(" ".join(frame.columns)).items()
        flags = [mask for mask, (_, name) in named if self.variables[name].is_flag]
        return tuple(
            code
            for code, values in factors.items()
            if getattr(values, "dtype", None) == np.dtype(bool)
            or is_truth(ast.parse(code.strip(), mode="eval").body, flags)
        )

    def _frame(self, masked: str, factors: Collection[str] = ()) -> pd.DataFrame:
        """The columns that the text uses, under their masks. Those among `factors` are checked."""
        columns = {}
        for mask, (role, name) in masking.masks_in(masked).items():
            if role is Masked.TEXT or name not in self.columns:
                continue
            if name not in self.variables:
                self.variables[name] = self.read(name)
            variable = self.variables[name]
            is_coded = re.search(rf"\bC\({mask}\s*[,)]", masked) is not None
            cells = variable.cells(is_coded)
            if role in (Masked.TERM, Masked.REAL) and cells.dtype.kind in "iu":
                cells = variable.column().values
            if mask in factors or (factors and is_coded and variable.levels is not None):
                cells = self._checked(variable, cells, is_coded)
            columns[mask] = cells
        return pd.DataFrame(columns, index=pd.RangeIndex(self.length))

    def _checked(self, variable: Variable, cells: Any, is_coded: bool) -> Any:
        """The cells of a factor, without the categories that never occur."""
        if variable.is_number:
            return cells
        column = variable.column()
        column = replace(column, declared=column.declared or is_coded)
        check_levels(f"column {variable.name!r} of data", column, self.notes)
        return cells.remove_unused_categories() if variable.declared else cells


def _factors_by_term(masked: str) -> list[list[str]]:
    return [[one.expr for one in term.factors if one.expr != "1"] for term in _parsed(masked)]


def _without_braces(text: str) -> str:
    return f"({text[1:-1]})" if text.startswith("{") and text.endswith("}") else text


def _compared(masked: str) -> list[str]:
    """The computed operands of the comparisons in an expression."""
    nodes = ast.walk(ast.parse(masked.strip(), mode="eval"))
    sides = [s for n in nodes if isinstance(n, ast.Compare) for s in (n.left, *n.comparators)]
    return [ast.unparse(side) for side in sides if not isinstance(side, ast.Constant | ast.List)]


def missing_factors(found: Evaluated) -> dict[str, Mask]:
    from formulaic.utils.null_handling import find_nulls

    gaps, everything = {}, np.arange(len(found.frame))
    for code, values in found.factors.items() if len(found.rows) < len(everything) else ():
        if nulls := list(find_nulls(values)):
            gaps[f"column {unmask(code)!r} of X"] = np.isin(everything, nulls)
    return gaps


def _implied_columns(found: Evaluated) -> set[str]:
    """The last column of each spline that adds up to a term which the formula has anyway."""
    terms = [{factor.expr for factor in term.factors} for term, _, _ in found.spec.structure]
    implied: set[str] = set()
    for factors, (_, _, columns) in zip(terms, found.spec.structure, strict=True):
        for spline in filter(_WHOLE_SPLINE.match, factors):
            if isinstance(found.factors[spline], dict) and (factors - {spline} or {"1"}) in terms:
                last = f"{spline}[{len(found.factors[spline])}]"
                implied.update(name for name in columns if last in name)
    return implied
