"""The keyword `groups` and a model's `slopes`, as units and random terms."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

from .._containers import (
    Covariates,
    as_frame,
    column_name,
    matrices,
    one_column,
    subscript,
    warn_of_spellings,
)
from .._models.base import Model
from .._notes import Notes, quoted
from .._terms import Grouping, RandomPart, RandomTerm
from .._terms.formulas import WrittenCovariates, WrittenTerm, as_name, inside, read_terms, terms_in
from .._types import Data, Floats, Mask, Places
from .response import refuse_rounding_noise
from .sample import Equation, Sample


@dataclass(frozen=True)
class Groups:
    """The units, within which lags run, and the random terms: on all the caller's rows.

    A formula passes one as `groups`, since its terms say more than the keyword can.
    """

    random: RandomPart
    slope_gaps: dict[str, Mask] = field(default_factory=dict)
    # Python for each column of the keyword, by its name, with {} for the variable.
    code: dict[str, str] = field(default_factory=dict)

    @property
    def units(self) -> Grouping:
        return self.random.units

    @property
    def unit_codes(self) -> Floats:
        return np.where(self.units.codes < 0, np.nan, self.units.codes)

    def on(self, rows: Places | slice) -> RandomPart:
        """Whether one intercept is on the units may depend on the rows that are kept."""
        random = self.random.take(rows)
        return random if random.exact else RandomPart.on(random.terms, random.units)

    def for_model(self, model: Model, X: Covariates) -> "Groups":
        """With the slopes that the model names."""
        if not model._effects.slopes:
            return self
        places = _places(model._effects.slopes, X.names, X.of_factor)
        return replace(self, random=with_slopes(self.random, X, places))

    def gaps(self) -> dict[str, Mask]:
        """The rows that are missing, under what they are missing in."""
        gaps = {"groups": self.units.codes < 0}
        for grouping in self.random.groupings:
            if not np.array_equal(missing := grouping.codes < 0, gaps["groups"]):
                gaps[f"the grouping {grouping.name!r}"] = missing
        return self.slope_gaps | {what: gap for what, gap in gaps.items() if gap.any()}


def read_grouping(labels: Data, name: str, notes: Notes, what: str = "groups") -> Grouping:
    try:
        codes, found = pd.factorize(pd.Series(one_column(labels, what)))
    except TypeError:
        raise TypeError(f"{what} holds lists or other containers, not single labels") from None
    if found.dtype.kind == "f" and np.any(np.asarray(found, float) % 1 != 0):
        _check_fractions(np.asarray(found, float), len(codes), what)
    if found.dtype.kind in "OU":
        listed = found.tolist()
        blank = [
            i for i, label in enumerate(listed) if isinstance(label, str) and not label.strip()
        ]
        codes = np.where(np.isin(codes, blank), -1, codes)
        warn_of_spellings(what, listed, notes, "units")
    return Grouping(name, codes.astype(np.int32), pd.Index(found))


def _check_fractions(labels: Floats, rows: int, what: str) -> None:
    """Doses are labels, but a measured covariate is not."""
    if len(labels) > rows / 2:
        raise ValueError(
            f"{what} holds fractions that seldom repeat; it takes one label for each row's unit"
        )
    refuse_rounding_noise(np.sort(labels), what)


def columns_of(groups: Data) -> dict[str, tuple[Data, str]]:
    """The keyword's columns by name, each with its code. An array's are called g1, g2, ..."""
    table = as_frame(groups)
    if isinstance(table, Mapping | pd.DataFrame):
        columns = {column_name(key): (cells, subscript(key)) for key, cells in table.items()}
        if len(columns) < len(table.keys()) or not columns:
            raise ValueError("groups must have at least one column, and no name twice")
        return columns
    if isinstance(table, np.ndarray) and table.ndim == 2 and 1 < table.shape[1] < len(table):
        return {f"g{i + 1}": (column, f"{{}}[:, {i}]") for i, column in enumerate(table.T)}
    if isinstance(table, list | tuple) and table and np.ndim(table[0]) == 1 < len(table[0]):
        raise TypeError(
            "groups is a list of sequences, which could be its rows or its columns; pass a "
            "DataFrame, or a dict from each grouping's name to its labels"
        )
    name = getattr(table, "name", None)
    return {"groups" if name in (None, "") else column_name(name): (groups, "{}")}


def grouping_key(name: str) -> str:
    """Under which `Origin.keywords` has the code for one column of `groups`."""
    return f"groups[{name}]"


def read_groups(
    groups: Data, model: Model | None, notes: Notes, X: Covariates | None = None
) -> Groups:
    """Each column has an intercept, and the first is the units; unless the model has terms."""
    if isinstance(groups, Groups):
        return groups
    columns = columns_of(groups)
    several = len(columns) > 1
    if several and model is not None and not model._effects.is_random:
        raise ValueError(
            f"groups must be one column, but it has {len(columns)}; pass that of the units, or for "
            "an intercept on each use a model with effects='random'"
        )
    found = [
        read_grouping(cells, name, notes, f"column {name!r} of groups" if several else "groups")
        for name, (cells, _) in columns.items()
    ]
    if len({len(grouping.codes) for grouping in found}) > 1:
        raise ValueError("the columns of groups differ in length")
    code = {name: own for name, (_, own) in columns.items()}
    if model is not None and model._effects.terms and not model._effects.slopes:
        with suppress(LookupError):
            own = _own_terms(model._effects.terms, found, X)
            return replace(own, code=code if several else {own.units.name: code[found[0].name]})
        notes.add(
            f"The model was fitted with the random terms ({') + ('.join(model._effects.terms)}), "
            "but groups or X lacks their columns. So each column of groups has an intercept."
        )
    return Groups(RandomPart(tuple(map(RandomTerm, found)), not several), code=code)


def _own_terms(texts: Sequence[str], given: list[Grouping], X: Covariates | None) -> Groups:
    """The terms of the model's formula, on the columns of `groups` and X that have their names."""
    written, by_name = list(map(WrittenTerm.parse, texts)), {one.name: one for one in given}
    if len(named := {names for term in written for names in term.groupings}) == len(given) == 1:
        name = ":".join(named.pop())
        by_name = {name: replace(given[0], name=name)}
    elif not set(by_name) <= {k for names in named for k in (*names, ":".join(names))}:
        raise LookupError

    @cache
    def grouping(names: tuple[str, ...]) -> Grouping:
        whole = by_name.get(":".join(names))
        return whole or Grouping.crossing([by_name[name] for name in names])

    def slopes(text: str) -> WrittenCovariates:
        terms = [":".join(factors) for factors in terms_in(text, X.names if X else ())]
        names = [as_name(inside(term, "C") or term) or term for term in terms if term != "1"]
        if X is None or not all(name in X.names or X.of_factor(name) for name in names):
            raise LookupError
        places = _places(names, X.names, X.of_factor)
        own = tuple(X.names[i] for i in places)
        return WrittenCovariates(X.values[places], own, has_intercept="1" in terms)

    terms = read_terms(written, grouping, slopes, Notes(quiet=True))[0]
    return Groups(RandomPart.on(terms, grouping(written[0].groupings[-1])))


def first_column(groups: Data) -> Data:
    columns = columns_of(groups)
    return groups if len(columns) == 1 else next(iter(columns.values()))[0]


def _places(
    slopes: Sequence[str], names: Sequence[str], of_factor: Callable[[str], Sequence[str]]
) -> list[int]:
    chosen: list[int] = []
    for slope in slopes:
        own = {slope, *of_factor(slope)}
        if not (found := [i for i, name in enumerate(names) if name in own]):
            has = f"only {quoted(names)}" if names else "no columns"
            raise ValueError(f"slopes names {slope!r}, but X has {has}")
        chosen += found
    return chosen


def slope_places(slopes: Sequence[str], sample: Sample) -> list[int]:
    """The places of a model's slopes among the columns of X. A factor means its dummies."""
    columns = {term.label: term.columns for term in sample.terms_of()} if slopes else {}
    return _places(slopes, sample.names, lambda name: columns.get(name, ()))


def with_slopes(random: RandomPart, X: Covariates | Equation, places: list[int]) -> RandomPart:
    """With just these columns of X varying over the first grouping."""
    first = RandomTerm(random.terms[0].grouping)
    if places:
        values = np.array([matrices.row(X.values, i) for i in places])
        first = first.with_slopes([X.names[i] for i in places], values)
    return RandomPart.on([first, *random.terms[1:]], random.units)
