"""The keyword `groups` and a model's `slopes`, as units and random terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._models.base import Model
from .._notes import Notes, quoted
from .._types import Data, Floats, Mask, Matrix
from . import matrices
from .cells import as_frame, one_column
from .covariates import Covariates, column_name, warn_of_spellings
from .random_terms import Grouping, RandomPart, RandomTerm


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

    def for_model(self, model: Model, X: Covariates) -> "Groups":
        """With the slopes that the model names."""
        if not model._slopes:
            return self
        return replace(self, random=with_slopes(self.random, model._slopes, X.values, X.names))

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
        raise ValueError(f"{what} holds fractions; it takes one label for each row's unit")
    if found.dtype.kind in "OU":
        listed = found.tolist()
        blank = [
            i for i, label in enumerate(listed) if isinstance(label, str) and not label.strip()
        ]
        codes = np.where(np.isin(codes, blank), -1, codes)
        warn_of_spellings(what, listed, notes, "units")
    return Grouping(name, codes.astype(np.int32), pd.Index(found))


def columns_of(groups: Data) -> dict[str, tuple[Data, str]]:
    """The keyword's columns by name, each with its code. An array's are called g1, g2, ..."""
    table = as_frame(groups)
    if isinstance(table, Mapping | pd.DataFrame):
        columns = {column_name(key): (cells, _subscript(key)) for key, cells in table.items()}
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


def _subscript(key: object) -> str:
    return "{}" + f"[{key!r}]".replace("{", "{{").replace("}", "}}")


def read_groups(groups: Data, model: Model | None, notes: Notes) -> Groups:
    """Each column has an intercept, and the first is the units."""
    if isinstance(groups, Groups):
        return groups
    columns = columns_of(groups)
    several = len(columns) > 1
    if several and model is not None and model._effects != "random":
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
    return Groups(RandomPart(tuple(map(RandomTerm, found)), not several), code=code)


def first_column(groups: Data) -> Data:
    columns = columns_of(groups)
    return groups if len(columns) == 1 else next(iter(columns.values()))[0]


def columns_named(slopes: Sequence[str], names: Sequence[str]) -> list[int]:
    """The places of a model's slopes among the columns of X. A factor means its dummies."""
    chosen: list[int] = []
    for slope in slopes:
        found = [i for i, name in enumerate(names) if slope in (name, matrices.factor_of(name))]
        if not found:
            has = f"only {quoted(names)}" if names else "no columns"
            raise ValueError(f"slopes names {slope!r}, but X has {has}")
        chosen += found
    return chosen


def with_slopes(
    random: RandomPart, slopes: Sequence[str], X: Matrix, names: Sequence[str]
) -> RandomPart:
    """With just these columns of X varying over the first grouping."""
    first = RandomTerm(random.terms[0].grouping)
    if chosen := columns_named(slopes, names):
        values = np.array([matrices.row(X, i) for i in chosen])
        first = first.with_slopes([names[i] for i in chosen], values)
    return RandomPart.on([first, *random.terms[1:]], random.units)
