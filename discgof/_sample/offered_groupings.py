"""The candidates that could be groupings, each with a random intercept."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Flag, auto

import numpy as np
import pandas as pd

from .._containers import Variable, as_frame, library_of, select_columns, subscript
from .._notes import Notes, counted
from .._storage import Stored
from .._terms import Column, Expression, Grouping, Home
from .._types import Data
from .groups import read_grouping
from .sample import Sample

_FEWEST_LEVELS = 5  # fewer say little about a variance, and are better off as dummies
_LONG = 10_000  # numbers of five digits that are close together are codes, and no years


class Role(Flag):
    """What the caller says that a candidate is."""

    GROUPING = auto()
    FACTOR = auto()
    QUANTITY = auto()
    OPEN = GROUPING | FACTOR | QUANTITY


@dataclass(frozen=True, eq=False)
class OfferedGrouping(Stored):
    """On all the caller's rows."""

    grouping: Grouping
    source: Expression  # of its labels
    is_covariate: bool = False  # whether it is checked as a number or as dummies too

    @property
    def is_number(self) -> bool:
        return self.grouping.labels.inferred_type in ("integer", "floating")

    @property
    def variable(self) -> Variable:
        grouping = self.grouping
        return Variable(grouping.name, grouping.codes, grouping.labels)


def offered_groupings(
    candidates: Data,
    roles: dict[str, Role],
    data: pd.DataFrame | None,
    sample: Sample,
    notes: Notes,
) -> tuple[tuple[OfferedGrouping, ...], dict[str, str]]:
    """Text, categories and dates; and whole numbers that repeat, or that number the rows.

    Beside them comes the code for their labels, with {} for the variable.
    """
    found, labels = [], {}
    for name, (cells, code) in _named_columns(candidates).items():
        role = roles.get(name, Role.OPEN)
        if Role.GROUPING not in role or len(cells) != sample.terms.length:
            continue
        if (grouping := _as_grouping(cells, name, role, sample, notes)) is None:
            continue
        in_data = data is not None and _is_column(data, name, grouping)
        source = Column(name, Home.DATA if in_data else Home.CANDIDATES)
        has_dummies = not _holds_dates(cells) and len(grouping.labels) <= len(cells) / 2
        is_covariate = (
            has_dummies if cells.dtype.kind not in "iuf" else not _are_labels(grouping, sample)
        )
        is_covariate = is_covariate if role is Role.OPEN else role is not Role.GROUPING
        found.append(OfferedGrouping(grouping, source, is_covariate))
        labels[name] = code
    return tuple(found), labels


def _as_grouping(
    cells: "pd.Series[Data]", name: str, role: Role, sample: Sample, notes: Notes
) -> Grouping | None:
    is_open, is_number = role is Role.OPEN, cells.dtype.kind in "iuf"
    if is_open and is_number and np.any(cells.dropna() % 1):
        return None
    try:
        grouping = read_grouping(cells.astype(object), name, Notes(quiet=True), f"{name!r}")
    except (TypeError, ValueError):
        if is_open:  # it is no covariate either, and is refused as that
            return None
        raise
    used = grouping.take(sample.positions)
    levels = used.take(np.flatnonzero(used.codes >= 0)).n_levels
    if is_open and not _holds_dates(cells):
        is_quantity = is_number and _is_spread(used, sample) and not _are_labels(grouping, sample)
        if levels < _FEWEST_LEVELS or is_quantity:
            return None
    if missing := int(np.sum(used.codes < 0)):
        notes.add(
            f"The candidate {name!r} is missing in {counted(missing, 'row')}, so it was not "
            "checked for a random intercept. To check it, drop those rows."
        )
        return None
    return grouping


def _holds_dates(cells: "pd.Series[Data]") -> bool:
    is_period = isinstance(cells.dtype, pd.PeriodDtype)
    return cells.dtype.kind == "M" or is_period or pd.api.types.infer_dtype(cells) == "date"


def _named_columns(candidates: Data) -> dict[str, tuple["pd.Series[Data]", str]]:
    """Those that have a name of their own, with their code."""
    table = as_frame(candidates)
    if isinstance(table, pd.Series):
        return {table.name: (table, "{}")} if isinstance(table.name, str) else {}
    if not isinstance(table, pd.DataFrame | Mapping):
        return {}
    counts = Counter(table.keys())
    form = "np.asarray({})" if library_of(candidates) in ("polars", "pyarrow") else "{}"
    return {
        name: (pd.Series(as_frame(cells)), form.format(subscript(name)))
        for name, cells in table.items()
        if isinstance(name, str) and counts[name] == 1 and np.ndim(cells) == 1
    }


def _is_spread(numbers: Grouping, sample: Sample) -> bool:
    """Whether most rows have a value of their own; or most units, if it is constant in each."""
    known, units = (
        numbers.take(np.flatnonzero(numbers.codes >= 0)),
        sample.random and sample.random.units,
    )
    return known.n_levels > (units.n_levels if units and units.is_within(numbers) else sample.n) / 2


def _are_labels(numbers: Grouping, sample: Sample) -> bool:
    """Whether whole numbers count off the rows, divide the units further, or are long codes."""
    values, used = np.array(numbers.labels, np.int64), numbers.take(sample.positions)
    if np.ptp(values) + 1 == len(numbers.codes) == len(values):
        return True
    units = sample.random and sample.random.units
    if units and units.n_levels < len(values) < 0.9 * sample.n and used.is_within(units):
        return True
    is_code = values.min() >= _LONG and values.max() < 2 * values.min()
    return bool(is_code and np.gcd.reduce(values) == 1 and len(values) < sample.n / 4)


def _is_column(data: pd.DataFrame, name: str, grouping: Grouping) -> bool:
    if data.columns.tolist().count(name) != 1:
        return False
    return np.array_equal(pd.factorize(data[name])[0], grouping.codes)


def only_covariates(
    candidates: Data, roles: dict[str, Role], offered: tuple[OfferedGrouping, ...]
) -> Data:
    """Without the columns that can only be groupings."""
    labels = {one.grouping.name for one in offered if not one.is_covariate}
    labels |= {name for name, role in roles.items() if role is Role.GROUPING}
    if not labels:
        return candidates
    table = as_frame(candidates)
    kept = [] if isinstance(table, pd.Series) else [k for k in table.keys() if k not in labels]  # noqa: SIM118
    return select_columns(candidates, kept) if kept else np.empty((0, 0))
