"""The keywords `robust` and `clusters`: which rows may depend on each other."""

from dataclasses import dataclass, replace

import numpy as np

from .._models.base import Model
from .._notes import Notes, quoted
from .._storage import Stored
from .._terms import Grouping
from .._types import Data
from .candidates import check_pairing
from .formula import as_table, named_column
from .groups import columns_of, read_grouping
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Clusters(Stored):
    """One or two groupings of the caller's rows. With none, each row is a cluster.

    They serve any sample of those rows, in whatever order a model has put them.
    """

    groupings: tuple[Grouping, ...] = ()
    counts: tuple[int, ...] = ()  # after a fit: of the clusters that inform it, in each grouping
    notes: tuple[str, ...] = ()  # and its notes on them, which other clusters would make untrue

    def on(self, sample: Sample) -> list[Grouping]:
        return [grouping.take(sample.positions).compact() for grouping in self.groupings]

    def __str__(self) -> str:
        pairs = zip(self.groupings, self.counts, strict=True)
        ways = [f"{grouping.name} ({count:,} clusters)" for grouping, count in pairs]
        return f"clustered by {' and '.join(ways)}" if ways else "robust, for independent rows"


def read_clusters(given: Data, data: Data, model: Model, sample: Sample, notes: Notes) -> Clusters:
    """If none are given, they are the least that the model allows."""
    if not model._is_compiled:
        raise ValueError(
            f"a {type(model).__name__} has no scores, which robust errors need; use a built-in "
            "model, or leave out robust and clusters"
        )
    if given is None:
        return Clusters(tuple(_for_caller(way, sample) for way in _outermost(model, sample)))
    columns = _columns(given, data, sample, notes)
    if len(columns) > 2:
        raise ValueError(f"clusters takes one or two columns, not {len(columns)}")
    for grouping in columns:
        if np.any(missing := grouping.codes[sample.positions] < 0):
            raise ValueError(
                f"clusters is missing in {sample.rows(missing)}; give those rows a cluster, or "
                "drop them"
            )
    return Clusters(tuple(columns))


def _columns(given: Data, data: Data, sample: Sample, notes: Notes) -> list[Grouping]:
    listed = [given] if isinstance(given, str) else given
    if np.isscalar(listed):
        raise TypeError(f"clusters must be a column of labels or its name, not {given!r}")
    if isinstance(listed, list | tuple) and 0 < len(listed) < sample.n:
        if all(isinstance(name, str) for name in listed):
            return [_named(name, data, sample, notes) for name in listed]
        if all(np.ndim(cells) == 1 for cells in listed):
            names = (getattr(cells, "name", None) or f"g{i}" for i, cells in enumerate(listed, 1))
            return [_read(str(n), c, sample, notes) for n, c in zip(names, listed, strict=True)]
    return [
        _read("clusters" if code == "{}" and name == "groups" else name, cells, sample, notes)
        for name, (cells, code) in columns_of(given).items()
    ]


def _named(name: str, data: Data, sample: Sample, notes: Notes) -> Grouping:
    """A column of `data`; or else a grouping of the model, or a level of the index."""
    if data is not None:
        return _read(name, named_column(as_table(data), name, "clusters"), sample, notes)
    known = {way.name: way for way in sample.random.groupings} if sample.random else {}
    if name in known:
        return _for_caller(known[name], sample)
    if sample.index is not None and name in sample.index.names:
        labels = sample.index.get_level_values(name)
        return _for_caller(read_grouping(labels, name, notes, "clusters"), sample)
    raise TypeError(
        f"clusters is the name {name!r}, which needs a formula and data=; otherwise pass the "
        "column itself"
    )


def _read(name: str, cells: Data, sample: Sample, notes: Notes) -> Grouping:
    grouping = read_grouping(cells, name, notes, "clusters")
    check_pairing(cells, len(grouping.codes), sample, "clusters")
    return grouping


def _for_caller(grouping: Grouping, sample: Sample) -> Grouping:
    codes = np.full(sample.positions.max() + 1, -1, np.int32)
    codes[sample.positions] = grouping.codes
    return replace(grouping, codes=codes)


def _with_effects(model: Model, sample: Sample) -> list[Grouping]:
    """The groupings whose levels have an effect."""
    if not model._effects:
        return []
    if sample.random is None:
        raise ValueError("this fit was stored by an earlier discgof; fit it again from its data")
    return sample.random.groupings


def _outermost(model: Model, sample: Sample) -> list[Grouping]:
    units = _with_effects(model, sample)
    outer = [way for way in units if all(inner.is_within(way) for inner in units)]
    if units and not outer:
        raise ValueError(
            f"the groupings {quoted([way.name for way in units])} are crossed, so no rows are "
            "independent of the rest; pass clusters= that hold their levels whole, or drop the "
            "random terms and pass those groupings as clusters="
        )
    return outer[:1]


def check_clusters(ways: list[Grouping], model: Model, sample: Sample, notes: Notes) -> None:
    """Under fixed effects one of two columns may split the units, as the periods do."""
    for way in ways:
        if way.n_levels < 2:
            raise ValueError(
                f"clusters has only one cluster in {way.name!r}, and needs several; for rows that "
                "are independent, pass robust=True instead"
            )
    for units in _with_effects(model, sample):
        splitting = [way for way in ways if not units.is_within(way)]
        if len(splitting) > (model._effects.is_fixed and len(ways) == 2):
            raise ValueError(
                f"the clusters of {splitting[0].name!r} split levels of {units.name!r}, whose rows "
                "share an effect; pass clusters that hold each level whole, such as "
                f"{units.name!r} itself, or leave out that effect"
            )
    if not ways and sample.timeline.n_units > 1:
        notes.warn(
            "robust=True takes the errors of a unit's rows as uncorrelated. To allow for "
            "dependence within units, pass the column of groups as clusters= too."
        )
