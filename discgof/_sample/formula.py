"""A formula and its data, as the arguments that a call with arrays has."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .._containers import (
    Container,
    Variable,
    as_frame,
    column_name,
    form_of,
    index_code,
    is_left_over,
    matrices,
    pandas_index,
    read_numbers,
)
from .._containers.time import read_time
from .._models.base import Model
from .._notes import Notes, quoted
from .._terms import Column, Formula, Grouping, Home, RandomPart, Terms
from .._terms.formulas import (
    Evaluator,
    RowOrder,
    WrittenCovariates,
    WrittenTerm,
    looks_back,
    masking,
    read_terms,
    require_formulaic,
    smooths_in,
    syntax,
    terms_in,
)
from .._types import Data, Floats, Mask, Places
from .groups import Groups, grouping_key, read_grouping, read_groups
from .model_frame import DataArguments, pair_rows
from .origin import Origin
from .smooths import require_smooths


@dataclass(frozen=True)
class WrittenCall:
    """The model and the data that a formula states, and the form in which it stated them."""

    model: Model
    given: DataArguments
    constant: bool
    data: Container
    code: dict[str, str]  # for the keywords that name columns
    gave_levels: Mask  # the rows from which some factor has taken its levels

    def origin(self, read: Origin) -> Origin:
        code = read.keywords | {"y": "data"} | self.code
        code = {name: value for name, value in code.items() if value}
        # Where Z or the dispersion lists columns of data, no line can add a computed one.
        listed = {Home(k): Container("unknown") for k in self.code if k in ("Z", "dispersion")}
        return replace(
            read, containers=read.containers | listed | {Home.DATA: self.data}, keywords=code
        )


def as_table(data: Data) -> pd.DataFrame:
    """As a DataFrame whose labels are text."""
    table = _labelled_table(data)
    if all(type(label) is str for label in table.columns):
        return table
    return table.set_axis(list(map(column_name, table.columns)), axis=1)


def _labelled_table(data: Data) -> pd.DataFrame:
    data = as_frame(data)
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"a formula needs data=, a DataFrame, not {type(data).__name__}")
    return data


def named_column(table: pd.DataFrame, name: str, what: str) -> "pd.Series[Any]":
    matches = table.columns.tolist().count(name)
    if matches == 0 and name in table.index.names:
        return pd.Series(table.index.get_level_values(name), table.index)
    if matches == 0:
        raise ValueError(f"{what} names {name!r}, but data has only {quoted(list(table.columns))}")
    if matches > 1:
        raise ValueError(f"{what} names {name!r}, but data has {matches} columns of that name")
    return table[name]


def evaluator_of(table: pd.DataFrame, notes: Notes, order: RowOrder | None) -> Evaluator:
    def read(name: str) -> Variable:
        return Variable.read(name, named_column(table, name, "the formula"))

    require_formulaic()
    return Evaluator(frozenset(table.columns), len(table), read, notes, order)


def read_formula(
    model: Model,
    given: DataArguments,
    notes: Notes,
    trim: bool = True,
    dropped: Places | None = None,
) -> WrittenCall:
    """`trim` is as in `Evaluated.covariates`. The rows that are `dropped` give no levels."""
    require_formulaic()
    if given.X is not None:
        raise TypeError("a formula takes its covariates from data=; leave out X")
    labelled = _labelled_table(given.data)
    table, parts = as_table(labelled), syntax.parse(given.y)
    own = () if parts.random else _own_terms(model, given, table)
    if own:
        parts = replace(parts, random=own)
        notes.add(
            f"The formula has no random terms, so it takes ({') + ('.join(own)}) from the model, "
            "which was fitted with them."
        )
    terms = list(map(WrittenTerm.parse, parts.random))
    stated = _stated_once(parts, given)
    if list(smooths_in(parts)):
        require_smooths(model)
    if parts.side and (objection := model._objection("Z", True)):
        raise ValueError(_no_second_part(model, parts, table, objection))
    if parts.dispersion and (objection := model._objection("dispersion", True)):
        raise ValueError(f"the formula has the term dispersion(...), but {objection}")
    index = index_code(given.data, "data") or ""
    named, code = named_keywords(table, stated, index)
    code["index"] = index
    names = {keyword: copy(stated[keyword]) for keyword in named}
    used = [name for name in (*names.values(), *given.reserved) if isinstance(name, str)]
    used += names["groups"] if isinstance(names.get("groups"), list | tuple) else []
    used += [name for term in terms for name in term.groupings[-1]]
    parts = _without_dots(parts, table, used, notes)
    if terms:
        model = _with_random_effects(model)

    order = _row_order(parts, table, stated | named)
    named |= read_left(parts.left, table, notes, order)
    evaluator = evaluator_of(table, notes, order)
    if parts.offsets:
        offsets = [read_numbers(evaluator.values(text), "offset") for text in parts.offsets]
        named["offset"] = total_offset(offsets, table, named.get("offset", given.offset))
    unanswered = np.flatnonzero(pd.isna(named["y"])) if dropped is None else dropped
    gave_levels = np.zeros(len(table), bool)

    def covariates(text: str, has_constant: bool = True) -> WrittenCovariates:
        found = evaluator.evaluate(text, unanswered)
        gave_levels[found.rows] |= any(map(found.is_categorical, found.factors))
        return found.covariates(has_constant, trim)

    X = covariates(parts.right, model._brings_constant)
    if parts.side:
        named["Z"] = covariates(parts.side)
        if model._side_has_constant:
            _require_constant(named["Z"], "zeros")
    if parts.dispersion:
        named["dispersion"] = covariates(parts.dispersion)
        _require_constant(named["dispersion"], "the dispersion")
    if terms:
        units = _given_units(named.get("groups", given.groups), table, notes)
        grouping = _groupings_in(table, notes)
        random, gaps = read_terms(terms, grouping, covariates, notes)
        own_units = units or grouping(terms[0].groupings[-1])
        named["groups"] = Groups(RandomPart.on(random, own_units), gaps)
        if units is None:
            code["groups"] = _units_code(terms[0].groupings[-1], table, index)

    if parts.offsets and "offset" not in stated:
        code["offset"] = ""
    kind, prelude = form_of(given.data, labelled)
    data = Container(kind, {}, tuple(table.columns), prelude)
    formula = Formula(
        parts, tuple(table.columns), unanswered, names, model._brings_constant, order, bool(own)
    )
    variables = {Column(name): variable for name, variable in evaluator.variables.items()}
    whole = Terms(len(table), variables, formula=formula)
    read = replace(given, X=X, data=None, terms=whole, **named)
    return WrittenCall(model, read, X.has_intercept, data, code, gave_levels)


def _own_terms(model: Model, given: DataArguments, table: pd.DataFrame) -> tuple[str, ...]:
    """Those that a fit's model brings along, unless `groups` states others."""
    written = map(WrittenTerm.parse, model._effects.terms)
    names = {name for term in written for name in term.groupings[-1]}
    is_theirs = given.groups is None or (isinstance(given.groups, str) and given.groups in names)
    return model._effects.terms if is_theirs and names <= {*table, *table.index.names} else ()


def _groupings_in(table: pd.DataFrame, notes: Notes) -> Callable[[tuple[str, ...]], Grouping]:
    @cache
    def grouping(names: tuple[str, ...]) -> Grouping:
        if len(names) > 1:
            return Grouping.crossing([grouping((name,)) for name in names])
        cells = _grouping_column(table, names[0])
        return read_grouping(cells, names[0], notes, f"the grouping {names[0]!r}")

    return grouping


def _row_order(
    parts: syntax.Parts, table: pd.DataFrame, stated: dict[str, Data]
) -> RowOrder | None:
    if not looks_back(masking.mask_formula(str(parts), frozenset(table.columns))):
        return None
    units, periods = units_in(parts, table, stated.get("groups")), None
    if "time" in stated:
        periods = read_time(stated["time"], Notes(quiet=True)).periods
    return None if units is None and periods is None else RowOrder.of(units, periods, len(table))


def units_in(parts: syntax.Parts, table: pd.DataFrame, groups: Data) -> Floats | None:
    """Those within which lags run: the keyword's, or else the first random term's."""
    if groups is not None:
        return read_groups(groups, None, Notes(quiet=True)).unit_codes
    if not parts.random:
        return None
    names = WrittenTerm.parse(parts.random[0]).groupings[-1]
    columns = pd.concat([_grouping_column(table, name) for name in names], axis=1)
    return np.asarray(columns.reset_index(drop=True).groupby(list(names)).ngroup(), float)


def _stated_once(parts: syntax.Parts, given: DataArguments) -> dict[str, Data]:
    """The keywords, none of which the formula may state too."""
    stated, successes = given.stated(), syntax.inside(parts.left, "cbind")
    for name, twice in (("Z", parts.side), ("dispersion", parts.dispersion), ("trials", successes)):
        if twice and name in stated:
            raise TypeError(f"the formula already states {name}; leave out {name}=")
    return stated


def _without_dots(
    parts: syntax.Parts, table: pd.DataFrame, named: list[str], notes: Notes
) -> syntax.Parts:
    """With `.` written out as the columns that have no other use."""
    columns, used = frozenset(table.columns), set(named)
    for text in (parts.left, *parts.offsets):
        used.update(masking.columns_in(text, columns))
    free = [name for name in table.columns if name not in used]
    texts = [text for text in (parts.right, parts.side, parts.dispersion) if text]
    if any(syntax.with_dot(text, []) != text for text in texts):
        stated = masking.columns_in(" + ".join(texts), columns)
        free = [n for n in free if n in stated or not is_left_over(n, table[n], "data", notes)]
    side = parts.side and syntax.with_dot(parts.side, free)
    dispersion = parts.dispersion and syntax.with_dot(parts.dispersion, free)
    return replace(
        parts, right=syntax.with_dot(parts.right, free), side=side, dispersion=dispersion
    )


def named_keywords(
    table: pd.DataFrame, stated: dict[str, Data], index: str = "data.index"
) -> tuple[dict[str, Data], dict[str, str]]:
    """The keywords that name columns of the table, and the code for them, given its index's."""
    named: dict[str, Data] = {}
    code = {}
    for keyword, value in stated.items():
        names = [value] if isinstance(value, str) else value
        is_list = isinstance(names, list | tuple) and len(names) > 0 and isinstance(names[0], str)
        if keyword in ("Z", "dispersion") and is_list:
            named[keyword] = {name: named_column(table, name, keyword) for name in names}
            code[keyword] = ""
        elif keyword == "groups" and is_list and len(names) < len(table):
            named[keyword] = {name: named_column(table, name, keyword) for name in names}
            code |= {grouping_key(name): _column_code(name, table, index) for name in names}
            code[keyword] = _column_code(names[0], table, index)
        elif isinstance(value, str):
            named[keyword] = named_column(table, value, keyword)
            code[keyword] = _column_code(value, table, index)
            if keyword == "groups":
                code[grouping_key(value)] = code[keyword]
    return named, code


def _column_code(name: str, table: pd.DataFrame, index: str) -> str:
    return f"data[{name!r}]" if name in table else f"{index}.get_level_values({name!r})"


def _units_code(names: tuple[str, ...], table: pd.DataFrame, index: str) -> str:
    columns = ", ".join(_column_code(name, table, index) for name in names)
    return columns if len(names) == 1 else f"pd.MultiIndex.from_arrays([{columns}]).factorize()[0]"


def _grouping_column(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    return named_column(table, name, "a random term")


def _given_units(groups: Data, table: pd.DataFrame, notes: Notes) -> Grouping | None:
    """Beside random terms, the keyword only says within what the lags run."""
    if groups is None:
        return None
    found = read_groups(groups, None, notes)
    if len(found.random.terms) > 1:
        raise TypeError("the formula already states the random terms; pass one column as groups=")
    rows = len(found.units.codes), pandas_index(groups)
    pair_rows([("data", len(table), table.index), ("groups", *rows)])
    return found.units


def read_left(
    text: str, table: pd.DataFrame, notes: Notes, order: RowOrder | None = None
) -> dict[str, Data]:
    """y and, from ``cbind``, the trials."""
    if (both := syntax.inside(text, "cbind")) is None:
        _refuse_sum(text, table)
        return {"y": _response(text, table, notes, order)}
    if len(pair := syntax.split(both, ",")) != 2:
        raise ValueError("cbind takes two columns: the successes and the failures")
    yes, no = (_response(part.removeprefix(",").strip(), table, notes, order) for part in pair)
    numbers = read_numbers(yes, "y") + read_numbers(no, "the failures")
    return {"y": yes, "trials": pd.Series(numbers, table.index)}


def _response(
    text: str, table: pd.DataFrame, notes: Notes, order: RowOrder | None
) -> "pd.Series[Any]":
    name = text if text in table.columns else masking.as_name(text)
    if name is not None and (name in table.columns or "." not in text):
        return named_column(table, name, "the formula")
    return evaluator_of(table, notes, order).response(text).set_axis(table.index)


def _refuse_sum(text: str, table: pd.DataFrame) -> None:
    """statsmodels reads ``s + f`` as two columns, and R as their sum."""
    columns, whole = frozenset(table.columns), syntax.inside(text, "") or text
    parts = [part.removeprefix("+").strip() for part in syntax.split(whole, "+")]
    if text not in columns and sum(bool(masking.columns_in(part, columns)) for part in parts) > 1:
        raise ValueError(
            f"the response {text} has two readings; for successes and failures write "
            f"cbind({parts[0]}, {' + '.join(parts[1:])}) with a binomial model, and for the sum "
            f"write I({whole})"
        )


def total_offset(offsets: list[Floats], table: pd.DataFrame, more: Data) -> "pd.Series[Any]":
    """The sum of the formula's offsets and of the keyword's."""
    total = np.sum(offsets, axis=0)
    if more is not None:
        same = not isinstance(more, pd.Series) or more.index.equals(table.index)
        if len(extra := read_numbers(more, "offset")) != len(total) or not same:
            raise ValueError("offset and data differ in length or in their pandas indexes")
        total = total + extra
    return pd.Series(total, table.index)


def _with_random_effects(model: Model) -> Model:
    if not hasattr(model, "effects") or model._effects.is_fixed:
        raise ValueError(
            f"the formula has a random intercept or slope, which {model!r} does not take; Count, "
            "Ordered, Binomial and Ingarch do. To state only the units, pass groups="
        )
    if model._effects.slopes:
        raise ValueError("the formula already states the random terms; leave out slopes=")
    return replace(model, effects="random")  # type: ignore[type-var]


def _require_constant(columns: WrittenCovariates, equation: str) -> None:
    if not (columns.has_intercept or matrices.spans_constant(columns.values[:, columns.complete])):
        raise ValueError(f"the equation for {equation} always has a constant; remove the '- 1'")


def _no_second_part(model: Model, parts: syntax.Parts, table: pd.DataFrame, objection: str) -> str:
    """In fixest, the second part lists fixed effects."""
    assert parts.side is not None
    message = f"the formula has a second part, but {objection}"
    terms = [term for term in terms_in(parts.side, tuple(table.columns)) if term != ("1",)]
    units = [masking.as_name(term[0]) for term in terms if len(term) == 1]
    if not terms or len(units) < len(terms) or not set(units) <= set(table.columns):
        return message

    def with_dummies(chosen: list[tuple[str, ...]]) -> str:
        right = " + ".join([parts.right, *(f"C({term[0]})" for term in chosen)])
        return repr(str(replace(parts, right=right, side=None)))

    remedy = f"write {with_dummies(terms)}"
    y = read_left(parts.left, table, Notes(quiet=True))["y"]
    if (fixed := _with_fixed_effects(model, y)) is not None and not parts.random:
        remedy = f"write {with_dummies(terms[1:])} with groups={units[0]!r}, model={fixed._code()}"
    return f"{message}. If it lists fixed effects, {remedy}"


def _with_fixed_effects(model: Model, y: "pd.Series[Any]") -> Model | None:
    try:
        fixed = replace(model, effects="fixed")  # type: ignore[type-var]
        fixed._check_categories(list(map(str, y.dropna().unique())))
    except (TypeError, ValueError):
        return None
    return fixed
