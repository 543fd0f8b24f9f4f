"""The user's variables in a model, and its sample as it would be if they had other values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._containers import Variable, label, matrices
from .._notes import figure, quoted
from .._terms import Column, Home, Marks, Term, UnitMean, Wave, build
from .._types import Floats, Places
from .new_rows import slopes_in
from .own_rows import OwnTable
from .sample import Sample
from .scales import rows_along

_SAME = 1e-6  # relative; what rounding may leave between an offset and the variable that it is


@dataclass(frozen=True, eq=False)
class Regressor:
    """One variable, in whichever terms and equations read it."""

    name: str
    keys: tuple[Column, ...]  # several, if X and Z both hold it
    values: Floats  # in the sample's rows; for labels, their codes
    levels: tuple[str, ...] = ()

    @property
    def dummies(self) -> tuple[str, ...]:
        """The caller's own columns, if it is a factor that was recognised in them."""
        return self.levels[1:] if self.keys[0].home is Home.NONE else ()

    def value_in(self, row: int) -> str:
        return self.levels[int(self.values[row])] if self.levels else label(self.values[row])

    def named(self, row: int) -> str:
        """The same for a sentence, with the digits that its range calls for."""
        value = self.values[row]
        if self.levels or value % 1 == 0:
            return self.value_in(row)
        return figure(value, 3 + max(0, int(np.log10(abs(value) / np.ptp(self.values)))))

    def terms_in(self, sample: Sample) -> list[tuple[Home, Term]]:
        terms = ((home, term) for home in sample.equations for term in sample.terms_of(home))
        own = set(self.keys)
        return [(home, term) for home, term in terms if own & {*sample.terms.variables_of(term)}]

    def first_rows(self, sample: Sample) -> list[int]:
        """One for each of its values that the model tells apart. The reference level is first."""
        rows = np.unique(self.values, return_index=True)[1]
        pairs = self.terms_in(sample)
        alone = [pair for pair in pairs if self.is_all_of(pair[1], sample)]
        columns = np.vstack([0 * rows, *(_columns(sample, *pair, rows) for pair in alone)])
        kept = np.arange(len(rows))
        if alone == pairs and not self.levels:
            kept = np.sort(np.unique(columns, axis=1, return_index=True)[1])
        return [int(rows[i]) for i in sorted(kept, key=lambda i: columns[:, i].any())]

    def grid(self, count: int) -> list[int]:
        return rows_along(self.values, count)

    def is_categorical(self, sample: Sample) -> bool:
        """Whether it has labels, or a term of its own takes its numbers as such."""
        own = (term for _, term in self.terms_in(sample) if self.is_all_of(term, sample))
        return bool(self.levels) or any(term.expression.is_categorical for term in own)

    def is_all_of(self, term: Term, sample: Sample) -> bool:
        return set(sample.terms.variables_of(term)) <= set(self.keys)


def _columns(sample: Sample, home: Home, term: Term, rows: Places) -> Floats:
    equation = sample.equations[home]
    own = equation.keeping(equation.places_of(term)).values
    return matrices.dense(matrices.take(own, rows))


def regressors_of(sample: Sample) -> list[Regressor]:
    """The sample's terms must have been `recognised`. Dates and a repair's dummies are left out."""
    table, found = OwnTable(sample), list[Regressor]()
    terms = (term for home in sample.equations for term in sample.terms_of(home))
    for key in dict.fromkeys(key for term in terms for key in sample.terms.variables_of(term)):
        made, variable = sample.terms.defined.get(key), table.variable(key)
        if made and (len(made.columns) > 1 or isinstance(made.expression, Marks | UnitMean | Wave)):
            continue
        if not variable.is_number and variable.levels is None:
            continue
        cells = variable.column()
        own = Regressor(key.name, (key,), cells.values[sample.positions])
        own = replace(own, levels=tuple(map(str, cells.levels or ())))
        for i, other in enumerate(found):
            if key.home is not other.keys[0].home and np.array_equal(own.values, other.values):
                found[i] = replace(other, keys=(*other.keys, key))
                break
        else:
            is_taken = any(other.name == own.name for other in found)
            found.append(replace(own, name=f"{own.name} in {key.home}") if is_taken else own)
    return found


def split_variables(sample: Sample, regressors: Sequence[Regressor]) -> dict[str, list[str]]:
    """Those of a statsmodels formula whose columns were not recognised as one, with their parts."""
    if (foreign := sample.origin.foreign) is None:
        return {}
    own = [one.name for one in regressors if one.keys[0].home is not Home.SIDE]
    parts = {
        key.name: [name for name in own if _reads(name, key.name)] for key in foreign.variables
    }
    return {variable: names for variable, names in parts.items() if len(names) > 1}


def _reads(column: str, variable: str) -> bool:
    """By the name that statsmodels gives a column. Its levels, functions and keywords are none."""
    word = rf"(?<![\w.]){re.escape(variable)}(?![\w(]|=(?!=))"
    return column == variable or bool(re.search(word, re.sub(r"\[.*?\]+(?=:|$)", "", column)))


def regressors_named(sample: Sample, names: object, what: str) -> list[Regressor]:
    """All of them, if there are no names."""
    found = {regressor.name: regressor for regressor in regressors_of(sample)}
    own = list(found)
    asked = list(names) if isinstance(names, list | tuple | np.ndarray | pd.Index) else [names]
    for variable, parts in split_variables(sample, list(found.values())).items():
        if names is None or {variable, *parts} & set(map(str, asked)):
            raise ValueError(
                f"statsmodels' formula spreads {variable!r} over {quoted(parts)}, which cannot be "
                "moved together here; fit the formula itself, with discgof.fit(formula, data=data, "
                f"model=...), or name only other variables in {what}"
            )
    if names is None:
        return list(found.values())
    found = {name: one for one in found.values() for name in one.dummies} | found
    if unknown := [name for name in asked if str(name) not in found]:
        has = f"its variables are {quoted(own)}" if found else "it has no variables"
        raise ValueError(f"{what} names {quoted(unknown)}, which the model does not have; {has}")
    return list(dict.fromkeys(found[str(name)] for name in asked))


def held(sample: Sample, rows: Mapping[Regressor, int]) -> Sample:
    """As if each of these variables had, in all rows, its value in that one."""
    first, row = next(iter(rows.items()))
    terms = first.terms_in(sample)
    is_alone = all(first.is_all_of(term, sample) for _, term in terms)
    if len(rows) == 1 and is_alone and not sample.terms.has_lags and not _slopes_beside_x(sample):
        result = like_row(sample, terms, row)
    else:
        table, moved = OwnTable(sample), {}
        for regressor, row in rows.items():
            for key in regressor.keys:
                old = table.variable(key)
                same = np.full(table.length, sample.positions[row])
                moved[key] = replace(old, values=old.values[same], missing=None)
        result = _rebuilt(sample, list(rows), moved)
    for regressor, row in rows.items():
        result = _with_offset(result, sample, regressor, np.full(sample.n, regressor.values[row]))
    return result


def like_row(sample: Sample, terms: Sequence[tuple[Home, Term]], row: int) -> Sample:
    """With these terms in all rows as they are in that one."""
    columns = [_columns(sample, *pair, np.array([row])).repeat(sample.n, axis=1) for pair in terms]
    return _with_columns(sample, terms, columns)


def shifted_by(sample: Sample, regressor: Regressor, step: float, within: bool = False) -> Sample:
    """With a number higher by this step; perhaps only `within` the range that it has."""
    x = OwnTable(sample).numbers(regressor.keys[0])
    x = (x + step).clip(np.nanmin(x), np.nanmax(x)) if within else x + step
    return _with_numbers(sample, regressor, x)


def stepped(
    sample: Sample, regressor: Regressor, least: float, both_ways: bool
) -> tuple[Sample, Sample, Floats]:
    """The sample at the two ends of a step in a number, and the step's length in each row.

    It goes up to the first observed value that is `least` higher, or to the highest; and perhaps as
    far down too. The rows that are at the top only go down.
    """
    x, seen = OwnTable(sample).numbers(regressor.keys[0]), np.unique(regressor.values)
    up = seen[np.searchsorted(seen, x + least).clip(max=len(seen) - 1)]
    down = seen[(np.searchsorted(seen, x - least, "right") - 1).clip(0)]
    ends = np.where(np.isnan(x), x, [np.where(both_ways | (x >= seen[-1]), down, x), up])
    low, high = (_with_numbers(sample, regressor, end) for end in ends)
    return low, high, (ends[1] - ends[0])[sample.positions]


def _with_numbers(sample: Sample, regressor: Regressor, x: Floats) -> Sample:
    result = _rebuilt(sample, [regressor], {key: Variable(key.name, x) for key in regressor.keys})
    return _with_offset(result, sample, regressor, x[sample.positions])


def _rebuilt(sample: Sample, regressors: list[Regressor], moved: dict[Column, Variable]) -> Sample:
    table, columns = OwnTable(sample, moved=moved), []
    terms = list(dict.fromkeys(pair for one in regressors for pair in one.terms_in(sample)))
    for home, term in terms:
        equation = sample.equations[home]
        own = replace(term, columns=tuple(equation.sources[i] for i in equation.places_of(term)))
        found = build(own.home, own.columns, table)
        values = np.where(found.complete, matrices.dense(found.values), np.nan)
        columns.append(values[:, sample.positions])
    slopes = slopes_in(table, sample) if _slopes_beside_x(sample) else {}
    return _with_columns(
        sample, terms, columns, {k: x[sample.positions] for k, x in slopes.items()}
    )


def _slopes_beside_x(sample: Sample) -> bool:
    """Whether a formula has random slopes on columns that X lacks."""
    if sample.random is None or sample.terms.formula is None:
        return False
    return any(name not in sample.names for term in sample.random.terms for name in term.slopes)


def _with_columns(
    sample: Sample,
    terms: Sequence[tuple[Home, Term]],
    columns: Sequence[Floats],
    slopes: Mapping[str, Floats] | None = None,
) -> Sample:
    for home in {home for home, _ in terms}:
        equation = sample.equations[home]
        own = [(term, x) for (at, term), x in zip(terms, columns, strict=True) if at is home]
        places = [i for term, _ in own for i in equation.places_of(term)]
        values = matrices.replaced(
            equation.values, np.array(places), np.vstack([x for _, x in own])
        )
        sample = sample.with_equations({home: replace(equation, values=values)})
    return with_slopes_of_x(sample, slopes or {})


def with_slopes_of_x(sample: Sample, slopes: Mapping[str, Floats]) -> Sample:
    """Its random slopes are on its present X, or else on these columns."""
    if sample.random is None:
        return sample
    terms = []
    for term in sample.random.terms:
        pairs = zip(term.slopes, () if term.values is None else term.values, strict=True)
        rows = [sample.column(k) if k in sample.names else slopes.get(k, x) for k, x in pairs]
        terms.append(replace(term, values=np.array(rows)) if rows else term)
    return replace(sample, random=replace(sample.random, terms=tuple(terms)))


def _with_offset(moved: Sample, sample: Sample, regressor: Regressor, x: Floats) -> Sample:
    """The offset goes along, if it is that very variable or its log."""
    if sample.offset is None or moved.offset is None or regressor.levels:
        return moved
    old, spread = regressor.values, np.ptp(sample.offset)
    for form in (np.asarray, np.log) if old.min() > 0 else (np.asarray,):
        if np.ptp(sample.offset - form(old)) < _SAME * spread:
            return replace(moved, offset=moved.offset + form(x) - form(old))
    return moved
