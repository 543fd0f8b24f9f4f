"""The candidates that could be groupings, each with a random intercept."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._notes import Notes, counted
from .._stored import Stored
from .._types import Data, Places
from .cells import as_frame
from .groups import read_grouping
from .random_terms import Grouping

_FEWEST_LEVELS = 5  # fewer say little about a variance, and are better off as dummies


@dataclass(frozen=True, eq=False)
class OfferedGrouping(Stored):
    """A column of `candidates`, on all the caller's rows."""

    grouping: Grouping
    code: str  # Python for it
    in_data: bool  # whether a formula can name it
    is_number: bool


def offered_groupings(
    candidates: Data, variable: str, data: pd.DataFrame | None, rows: Places, notes: Notes
) -> Iterator[OfferedGrouping]:
    """Text and categories; and whole numbers that repeat, or that number the rows.

    `variable` is the code for the table of candidates. `rows` are those of the sample.
    """
    for name, (cells, code) in _named_columns(candidates, variable).items():
        is_number = cells.dtype.kind in "iuf"
        if not (is_number or cells.dtype.kind in "OU") or len(cells) <= rows.max():
            continue
        try:
            grouping = read_grouping(cells, name, Notes(quiet=True))
        except (TypeError, ValueError):  # fractions, or what is no covariate either
            continue
        used = grouping.take(rows)
        levels = used.take(np.flatnonzero(used.codes >= 0)).n_levels
        if levels < _FEWEST_LEVELS:
            continue
        if is_number and levels > len(rows) / 2 and not _numbers_rows(grouping):
            continue
        if missing := int(np.sum(used.codes < 0)):
            notes.add(
                f"The candidate {name!r} is missing in {counted(missing, 'row')}, so it was not "
                "checked for a random intercept. To check it, drop those rows."
            )
            continue
        in_data = data is not None and _is_column(data, name, grouping)
        yield OfferedGrouping(grouping, code, in_data, is_number)


def _named_columns(candidates: Data, variable: str) -> dict[str, tuple["pd.Series[Data]", str]]:
    """Those that have a name of their own, with their code."""
    table = as_frame(candidates)
    if isinstance(table, pd.Series):
        return {table.name: (table, variable)} if isinstance(table.name, str) else {}
    if not isinstance(table, pd.DataFrame | Mapping):
        return {}
    counts = Counter(table.keys())
    return {
        name: (pd.Series(as_frame(cells)), f"{variable}[{name!r}]")
        for name, cells in table.items()
        if isinstance(name, str) and counts[name] == 1 and np.ndim(cells) == 1
    }


def _numbers_rows(grouping: Grouping) -> bool:
    return bool(
        np.ptp(grouping.labels.to_numpy()) + 1 == len(grouping.codes) == len(grouping.labels)
    )


def _is_column(data: pd.DataFrame, name: str, grouping: Grouping) -> bool:
    if data.columns.tolist().count(name) != 1:
        return False
    return np.array_equal(pd.factorize(data[name])[0], grouping.codes)


def without_labels(candidates: Data, offered: tuple[OfferedGrouping, ...]) -> Data:
    """Without the text that has too many levels to stand as dummies too."""
    labels = [
        one.grouping.name
        for one in offered
        if not one.is_number and len(one.grouping.labels) > len(one.grouping.codes) / 2
    ]
    if not labels:
        return candidates
    table = as_frame(candidates)
    if isinstance(table, pd.Series):
        table = table.to_frame()
    return pd.DataFrame(table).drop(columns=labels)
