"""Formulas, through formulaic: every term is evaluated on all rows, and only then are any dropped.

The rows and columns are formulaic's own, but a response computed from a missing value is missing.
"""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._models.base import BuiltIn, Model
from .._notes import Notes, counted, quoted
from .._types import Data, Floats, Mask
from . import matrices, syntax
from .cells import as_frame, library_of, read_column, read_numbers
from .covariates import Covariates, check_levels, gaps_in
from .model_frame import DataArguments
from .origin import RECORDS_TO_DICT, Container, Origin

# Calls whose value in a row does not rest on that row's own value being there.
_DELIBERATE = re.compile(
    r"\b(lag|shift|[fb]?fill(na)?|interpolate|nan_to_num|(is|not)(nan?|null))\("
)
_MANY_ROWS = 500


def _scale(x: Any, center: Any = True, scale: Any = True, ddof: float = 1) -> Floats:
    x = np.asarray(x, float)
    x = x - (np.nanmean(x) * center if isinstance(center, bool) else center)
    spread = np.sqrt(np.nansum(x**2) / (np.sum(~np.isnan(x)) - ddof))
    return np.asarray(x / ((spread if scale else 1) if isinstance(scale, bool) else scale))


def _standardize(x: Any, center: Any = True, rescale: Any = True, ddof: float = 0) -> Floats:
    return _scale(x, center, rescale, ddof)


# formulaic's own versions make every row missing if one is.
_TRANSFORMS: dict[str, Callable[..., Any]] = {
    "scale": _scale,
    "center": lambda x: _scale(x, scale=False),
    "standardize": _standardize,
}


@dataclass(frozen=True)
class Written:
    model: Model
    given: DataArguments
    constant: bool
    parts: syntax.Parts
    data: Container
    code: dict[str, str]  # for the keywords that name columns

    def origin(self, read: Origin) -> Origin:
        code = read.keywords | {"y": "data", "index": "data.index"} | self.code
        code = {name: value for name, value in code.items() if value}
        if self.data.kind != "frame":
            del code["index"]
        return replace(read, keywords=code, formula=asdict(self.parts), data=self.data)


def as_table(data: Data) -> pd.DataFrame:
    data = as_frame(data)
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"a formula needs data=, a DataFrame, not {type(data).__name__}")
    return data


def named_column(table: pd.DataFrame, name: str, what: str) -> "pd.Series[Any]":
    matches = int(np.sum(table.columns == name))
    if matches == 0 and name in table.index.names:
        return pd.Series(table.index.get_level_values(name), table.index)
    if matches == 0:
        raise ValueError(f"{what} names {name!r}, but data has only {quoted(list(table.columns))}")
    if matches > 1:
        raise ValueError(f"{what} names {name!r}, but data has {matches} columns of that name")
    return table[name]


def read_formula(model: Model, given: DataArguments, notes: Notes) -> Written:
    try:
        import formulaic
    except ImportError:
        raise ImportError("formulas need the formulaic package: pip install formulaic") from None
    if given.X is not None:
        raise TypeError("a formula takes its covariates from data=; leave out X")
    table, formula = as_table(given.data), given.y
    parts = syntax.parse(formula)
    stated = given.stated() | ({"groups": parts.unit.strip("`")} if parts.unit else {})
    successes = syntax.inside(parts.left, "cbind")
    same_unit = isinstance(given.groups, str) and given.groups == stated["groups"]
    for name, twice in (("Z", parts.side), ("trials", successes), ("groups", parts.unit)):
        if twice and name in given.stated() and not (name == "groups" and same_unit):
            raise TypeError(f"the formula already states {name}; leave out {name}=")
    if parts.side and (objection := model._objection("Z", True)):
        raise ValueError(f"the formula has a second part, but {objection}")
    named, code = _named_keywords(table, stated)
    elsewhere = [parts.left, *parts.offsets, *(f"`{v}`" for v in stated.values() if type(v) is str)]
    free = [str(c) for c in table if not any(syntax.mentions(text, str(c)) for text in elsewhere)]
    side = parts.side and syntax.with_dot(parts.side, free)
    parts = replace(parts, right=syntax.with_dot(parts.right, free), side=side)
    if parts.unit:
        model = _with_random_intercepts(model)

    evaluator = _Evaluator(table, notes)
    try:
        if successes is None:
            named["y"] = evaluator.response(parts.left)
        else:
            named["y"], named["trials"] = evaluator.successes(successes)
        if parts.offsets:
            named["offset"] = evaluator.offset(parts.offsets, named.get("offset"))
        dropped = pd.isna(named["y"]).to_numpy()
        X, constant = evaluator.covariates(parts.right, dropped, isinstance(model, BuiltIn))
        if parts.side:
            named["Z"] = _side(model, *evaluator.covariates(parts.side, dropped, True))
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"the formula {formula!r} cannot be evaluated: {error}") from None
    code |= {"offset": ""} if parts.offsets and "offset" not in stated else {}
    kind = {"pandas": "frame", "polars": "polars", "pyarrow": "arrow"}.get(library_of(given.data))
    records = isinstance(given.data, np.ndarray)
    prelude = RECORDS_TO_DICT * records
    data = Container(kind or "mapping", {}, tuple(map(str, table)), prelude)
    return Written(model, replace(given, X=X, data=None, **named), constant, parts, data, code)


def _named_keywords(
    table: pd.DataFrame, stated: dict[str, Data]
) -> tuple[dict[str, Data], dict[str, str]]:
    """The keywords that name columns of the table, and the code for them."""
    named: dict[str, Data] = {}
    code = {}
    for keyword, value in stated.items():
        if keyword == "Z" and isinstance(value, list | tuple) and value and type(value[0]) is str:
            named["Z"] = {name: named_column(table, name, "Z") for name in value}
            code["Z"] = ""
        elif isinstance(value, str):
            named[keyword] = named_column(table, value, keyword)
            level = f"data.index.get_level_values({value!r})"
            code[keyword] = (
                "" if keyword == "Z" else f"data[{value!r}]" if value in table else level
            )
    return named, code


def _with_random_intercepts(model: Model) -> Model:
    if not hasattr(model, "effects") or model._effects == "fixed":
        raise ValueError(
            f"the formula has a random intercept, which {model!r} does not take; Count, Ordered "
            "and Binomial do. To state only the units, pass groups="
        )
    return replace(model, effects="random")  # type: ignore[type-var]


def _side(model: Model, Z: Covariates, constant: bool) -> Covariates:
    needs = isinstance(model, BuiltIn) and model._side_has_constant
    if needs and not constant and not matrices.spans_constant(Z.values[:, Z.complete]):
        raise ValueError("the equation for zeros always has a constant; remove the '- 1'")
    return Z


@dataclass(frozen=True)
class _Evaluator:
    table: pd.DataFrame
    notes: Notes

    def response(self, text: str) -> "pd.Series[Any]":
        name = text.strip("`")
        if name in self.table.columns or name.isidentifier():
            return named_column(self.table, name, "the formula")
        values = self.values(text)
        missing = np.zeros(len(values), bool)
        if not _DELIBERATE.search(text):
            for column in self._used(text).values():
                missing |= pd.isna(column)
        for operand in _compared(text):
            missing |= pd.isna(self.values(operand)).to_numpy()
        if values.dtype == bool:
            values = values.astype(float)
        return values.mask(missing) if missing.any() else values

    def successes(self, text: str) -> tuple["pd.Series[Any]", "pd.Series[Any]"]:
        if len(pair := syntax.split(text, ",")) != 2:
            raise ValueError("cbind takes two columns: the successes and the failures")
        yes, no = (self.response(part.removeprefix(",").strip()) for part in pair)
        numbers = read_numbers(yes, "y") + read_numbers(no, "the failures")
        return yes, pd.Series(numbers, self.table.index)

    def offset(self, texts: tuple[str, ...], more: Data) -> "pd.Series[Any]":
        total = np.sum([read_numbers(self.values(text), "offset") for text in texts], axis=0)
        if more is not None:
            same = not isinstance(more, pd.Series) or more.index.equals(self.table.index)
            if len(extra := read_numbers(more, "offset")) != len(total) or not same:
                raise ValueError("offset and data differ in length or in their pandas indexes")
            total = total + extra
        return pd.Series(total, self.table.index)

    def values(self, text: str) -> "pd.Series[Any]":
        """One expression of Python, on all rows."""
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.stateful_transforms import stateful_eval

        text = f"({text[1:-1]})" if text.startswith("{") else text
        try:
            with np.errstate(all="ignore"):
                result = stateful_eval(
                    text, {**TRANSFORMS, **_TRANSFORMS, **self._frame(text)}, {}, {}, None
                )
            result = getattr(result, "__wrapped__", result)
            cells = result.array if isinstance(result, pd.Series) else result
            return pd.Series(cells, self.table.index, name=text)
        except Exception as error:
            raise ValueError(f"{text!r} in the formula cannot be evaluated: {error}") from None

    def covariates(self, text: str, dropped: Mask, drop_constant: bool) -> tuple[Covariates, bool]:
        """The columns, and whether there is a constant. Rows already dropped give no levels."""
        from formulaic import Formula
        from formulaic.materializers import PandasMaterializer
        from formulaic.utils.null_handling import find_nulls

        terms = Formula(text)
        factors = {str(factor) for term in terms for factor in term.factors}
        frame, n = self._frame(text, factors), len(self.table)
        materializer = PandasMaterializer(frame, context=_TRANSFORMS)
        gone = set(np.flatnonzero(dropped).tolist())
        has_levels = "C(" in text or any(dtype.kind == "O" for dtype in frame.dtypes)
        output = "sparse" if has_levels and n > _MANY_ROWS else "numpy"
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            matrix = materializer.get_model_matrix(terms, drop_rows=gone, output=output)
        names = [str(name) for name in matrix.model_spec.column_names]
        constant = "Intercept" in names
        kept = [i for i, name in enumerate(names) if name != "Intercept" or not drop_constant]
        names = [names[i] for i in kept]
        rows = np.delete(np.arange(n), list(gone))
        values = _on_all_rows(matrix.__wrapped__, kept, rows, n)

        gaps = gaps_in(values, names, "X")
        for expression, factor in materializer.factor_cache.items() if gone else ():
            if nulls := list(find_nulls(factor.values)):
                gaps[f"column {expression!r} of X"] = np.isin(np.arange(n), nulls)
        self._note_filled(frame, rows, text)
        few = names if len(names) < 100 else [name for name in names if "[" not in name]
        code = {name: term for name in few if (term := _term_code(name, frame, factors))}
        return Covariates(values, tuple(names), gaps, Container("formula", code)), constant

    def _note_filled(self, frame: pd.DataFrame, rows: Any, text: str) -> None:
        for name in () if _DELIBERATE.search(text) else frame:
            if count := int(frame[name].isna().to_numpy()[rows].sum()):
                self.notes.add(
                    f"{name!r} is missing in {counted(count, 'row')} that the formula still gives "
                    "a value, as a comparison does. They were kept."
                )

    def _frame(self, text: str, factors: set[str] | None = None) -> pd.DataFrame:
        return pd.DataFrame(self._used(text, factors), index=pd.RangeIndex(len(self.table)))

    def _used(self, text: str, factors: set[str] | None = None) -> dict[str, Any]:
        names = [c for c in self.table if isinstance(c, str) and syntax.mentions(text, c)]
        return {name: self._plain(name, factors or set()) for name in dict.fromkeys(names)}

    def _plain(self, name: str, factors: set[str]) -> Any:
        """A column in a dtype that formulaic knows, and with the same values."""
        cells, what = named_column(self.table, name, "the formula"), f"column {name!r} of data"
        term, kind = syntax.as_term(name), cells.dtype.kind
        direct = name in factors or term in factors
        coded = any(re.match(rf"C\({re.escape(term)}[,)]", factor) for factor in factors)
        if kind in "biu" and not cells.hasnans:
            wide = np.uint64 if kind == "u" and cells.max() >= 2**63 else np.int64
            return cells.to_numpy(bool if kind == "b" else wide)
        if kind in "iu" and coded:
            return cells.astype("Int64").array
        if not direct and (kind in "mM" or isinstance(cells.dtype, pd.PeriodDtype)):
            return cells.array  # for an expression to take apart
        column = read_column(cells, what)
        if column.levels is None:
            return column.values
        codes = np.nan_to_num(column.values, nan=-1).astype(np.intp)
        used = list(range(len(column.levels)))
        if direct or coded:
            used = check_levels(
                what, replace(column, declared=column.declared or coded), self.notes
            )
        if not column.declared:
            return np.array([*column.levels, None], object)[codes]
        values = pd.Categorical.from_codes(codes, pd.Index(column.levels), column.ordered)
        return values.set_categories([column.levels[k] for k in used])


def _on_all_rows(matrix: Any, columns: list[int], rows: Any, n: int) -> Any:
    """One row for each of these columns, with zeros in the rows that were dropped."""
    if not matrices.is_sparse(matrix):
        values: Floats = np.zeros((len(columns), n))
        if columns:
            values[:, rows] = matrix[:, columns].T
        return matrices.settled(values)
    kept = matrices.as_sparse(matrix.T)[columns]
    wide = type(kept)((kept.data, rows[kept.indices], kept.indptr), (len(columns), n))
    return matrices.settled(wide)


def _compared(text: str) -> list[str]:
    """The computed operands of the comparisons in an expression."""
    try:
        nodes = ast.walk(ast.parse(text, mode="eval"))
    except SyntaxError:
        return []
    sides = [s for n in nodes if isinstance(n, ast.Compare) for s in (n.left, *n.comparators)]
    return [ast.unparse(side) for side in sides if not isinstance(side, ast.Constant | ast.List)]


def _term_code(name: str, frame: pd.DataFrame, factors: set[str]) -> str | None:
    """An expression for one column of the matrix, if there is a plain one."""
    if name in frame:
        return (
            syntax.as_term(name) if frame[name].dtype != bool else f"(1 * {syntax.as_term(name)})"
        )
    if name in factors:
        return f"({inner})" if (inner := syntax.inside(name, "I")) else name
    factor, _, level = name.removesuffix("]").partition("[")
    column = syntax.inside(factor, "C") or factor
    if column in frame and "]:" not in name:
        for value in frame[column].dropna().unique().tolist():
            if str(value) == level.removeprefix("T.") and type(value) in (str, int, float, bool):
                return f"(1 * ({syntax.as_term(column)} == {value!r}))"
    return None
