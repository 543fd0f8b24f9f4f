"""The columns that the caller offers as `candidates`."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._notes import Notes, quoted
from .._stored import Stored
from .._types import Data, Matrix, Places
from . import matrices
from .cells import pandas_index
from .covariates import distinct_names, read_covariates
from .formula import as_table, named_column
from .offered_groupings import OfferedGrouping, offered_groupings, without_labels
from .origin import Container
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Candidates(Stored):
    """Columns that the model left out, on the rows of its sample."""

    X: Matrix
    names: tuple[str, ...]
    places: Places  # of those rows among the caller's
    container: Container = field(default_factory=Container)
    filled: dict[str, float] = field(default_factory=dict)  # what stands where one is missing
    in_data: tuple[str, ...] = ()  # those that a formula can name
    groupings: tuple[OfferedGrouping, ...] = ()

    def on(self, sample: Sample) -> "Candidates":
        """For a later model of the same rows, which may have them in another order."""
        row_at = np.zeros(self.places.max() + 1, np.intp)
        row_at[self.places] = np.arange(len(self.places))
        X = matrices.take(self.X, row_at[sample.positions])
        return replace(self, X=X, places=sample.positions)


def read_candidates(candidates: Data, data: Data, sample: Sample, notes: Notes) -> Candidates:
    if candidates is None:
        return Candidates(np.empty((0, sample.n)), (), sample.positions)
    table = None if data is None else as_table(data)
    names = [candidates] if isinstance(candidates, str) else candidates
    variable = "candidates"
    if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
        if table is None:
            raise TypeError("candidates holds names, which need a formula and data=")
        candidates, variable = {n: named_column(table, n, "candidates") for n in names}, "data"
    index = pandas_index(candidates)
    groupings = tuple(offered_groupings(candidates, variable, table, sample.positions, notes))
    read = read_covariates(without_labels(candidates, groupings), notes, "candidates")
    length = sample.origin.length if sample.origin else sample.n
    if read.values.shape[1] != length:
        raise ValueError(
            f"y and candidates differ in length: {length:,} and {read.values.shape[1]:,} rows"
        )
    labelled = sample.index is not None and sample.origin and "index" in sample.origin.keywords
    if index is not None and labelled and not index[sample.positions].equals(sample.index):
        raise ValueError(
            "y and candidates have different pandas indexes; align them first, or pass "
            "candidates.to_numpy() to pair the rows by position"
        )
    X = matrices.take(read.values, sample.positions)
    filled = _fill(X, read.names, notes)
    code = {name: text.format(variable) for name, text in read.container.columns.items()}
    container = Container("", code, (), read.container.prelude.format(variable))
    shared = () if table is None or read.gaps else _shared(table, read.values, read.names)
    distinct = tuple(distinct_names(read.names, (), notes))
    return Candidates(X, distinct, sample.positions, container, filled, shared, groupings)


def _fill(X: Matrix, names: tuple[str, ...], notes: Notes) -> dict[str, float]:
    """A candidate must not change the rows, so its mean stands in where it is missing."""
    filled = {}
    for i in matrices.spoiled(X):
        values = X.data[X.indptr[i] : X.indptr[i + 1]] if matrices.is_sparse(X) else X[i]
        if np.isinf(values).any() or np.isnan(matrices.row(X, i)).all():
            raise ValueError(f"column {names[i]!r} of candidates is infinite, or always missing")
        values[np.isnan(values)] = filled[names[i]] = float(np.nanmean(matrices.row(X, i)))
    if filled:
        notes.add(f"Missing values of the candidates {quoted(list(filled))} count as their means.")
    return filled


def _shared(table: Data, X: Matrix, names: tuple[str, ...]) -> tuple[str, ...]:
    numbers = [i for i, name in enumerate(names) if name in table and np.ndim(table[name]) == 1]
    return tuple(
        names[i]
        for i in numbers
        if table[names[i]].dtype.kind in "iuf"
        and np.array_equal(table[names[i]].to_numpy(float, na_value=np.nan), matrices.row(X, i))
    )
