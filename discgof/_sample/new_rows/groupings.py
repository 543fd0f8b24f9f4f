"""The random terms of a mixed model, in new rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._containers import matrices, one_column
from ..._notes import quoted
from ..._terms import Home, RandomPart, RandomTerm, Table, build
from ..._terms.formulas import WrittenTerm
from ..._types import Data, Floats, Mask
from ..formula import named_column
from ..groups import columns_of
from ..sample import Sample
from .places import continued


def labels_in_keyword(fitted: RandomPart, groups: Data) -> dict[str, "pd.Series[Data]"]:
    """A table's columns are found by name, and an array's by position."""
    names = [grouping.name for grouping in fitted.groupings]
    columns = {} if groups is None else {k: v for k, (v, _) in columns_of(groups).items()}
    if len(columns) == len(names) and (len(names) == 1 or isinstance(groups, np.ndarray)):
        columns = dict(zip(names, columns.values(), strict=True))
    if not set(names) <= set(columns):
        raise TypeError(f"the fit has groups; pass groups= with the columns {quoted(names)}")
    return {name: pd.Series(one_column(columns[name], "groups")) for name in names}


def labels_in_data(names: tuple[str, ...], table: pd.DataFrame) -> "pd.Series[Data]":
    """Those of several columns are tuples."""
    if lacking := [name for name in names if name not in table and name not in table.index.names]:
        raise ValueError(
            f"data lacks {quoted(lacking)}, which a random term names; for an average over units, "
            "give it a label that the fit has not seen"
        )
    columns = pd.concat([named_column(table, name, "a random term") for name in names], axis=1)
    if len(names) == 1:
        return columns.iloc[:, 0]
    labels = pd.Series(list(columns.itertuples(False, None)), table.index, object)
    return labels.mask(columns.isna().any(axis=1))


def slopes_in(table: Table, fitted: Sample) -> dict[str, Floats]:
    """By the formula's random terms, or else among the columns of X."""
    assert fitted.random is not None
    formula, X, slopes = table.terms.formula, fitted.equations[Home.MEAN], dict[str, Floats]()
    for term in map(WrittenTerm.parse, formula.parts.random if formula else ()):
        if term.columns != "1":
            found = table.evaluate(term.columns).covariates(True, trim=False)
            values = np.where(found.complete, matrices.dense(found.values), np.nan)
            slopes |= dict(zip(found.names, values, strict=True))
    for name in {name for term in fitted.random.terms for name in term.slopes} - set(slopes):
        source = X.sources[X.names.index(name)] if name in X.names else name
        slopes[name] = matrices.row(build(Home.MEAN, [source], table).values, 0)
    return slopes


@dataclass(frozen=True)
class NewGroups:
    """What the terms need of the new rows, under the names that the fit has."""

    labels: dict[str, "pd.Series[Data]"]  # of each grouping
    slopes: dict[str, Floats]  # NaN where missing

    @property
    def missing(self) -> Mask:
        unlabelled = [cells.isna().to_numpy() for cells in self.labels.values()]
        return np.asarray(np.any([*unlabelled, *map(np.isnan, self.slopes.values())], axis=0))

    def terms(self, fitted: RandomPart) -> RandomPart:
        groupings = {old.name: continued(old, self.labels[old.name]) for old in fitted.groupings}
        terms = []
        for old in fitted.terms:
            values = np.array([self.slopes[name] for name in old.slopes]) if old.slopes else None
            terms.append(
                RandomTerm(groupings[old.grouping.name], old.intercept, old.slopes, values)
            )
        return RandomPart(tuple(terms))
