"""The random terms of a mixed model, in new rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._notes import quoted
from ..._types import Data, Floats, Mask
from .. import matrices
from ..cells import one_column, pandas_index
from ..covariates import Covariates
from ..groups import columns_of
from ..model_frame import RowSource
from ..random_terms import Grouping, RandomPart, RandomTerm
from .tables import level_codes


@dataclass(frozen=True)
class NewGroups:
    """What the terms need of the new rows, under the names that the fit has."""

    labels: dict[str, "pd.Series[Data]"]  # of each grouping
    slopes: dict[str, Floats]  # NaN where missing
    units: Data  # within which lags run; None if they were not given
    sources: list[RowSource]

    @classmethod
    def from_keyword(cls, fitted: RandomPart, groups: Data, X: Covariates | None) -> "NewGroups":
        """A table's columns are found by name, and an array's by position."""
        names = [grouping.name for grouping in fitted.groupings]
        columns = {} if groups is None else {k: v for k, (v, _) in columns_of(groups).items()}
        if len(columns) == len(names) and (len(names) == 1 or isinstance(groups, np.ndarray)):
            columns = dict(zip(names, columns.values(), strict=True))
        if not set(names) <= set(columns):
            raise TypeError(f"the fit has groups; pass groups= with the columns {quoted(names)}")
        labels = {name: pd.Series(one_column(columns[name], "groups")) for name in names}
        sources = [("groups", len(cells), pandas_index(groups)) for cells in labels.values()]
        slopes = {}
        for name in fitted.terms[0].slopes:
            if X is None or name not in X.names:
                raise ValueError(f"the fit dropped {name!r} from X; fit again with a formula")
            slopes[name] = matrices.row(X.values, X.names.index(name))
        return cls(labels, slopes, columns[names[0]], sources)

    @property
    def missing(self) -> Mask:
        unlabelled = [cells.isna().to_numpy() for cells in self.labels.values()]
        return np.asarray(np.any([*unlabelled, *map(np.isnan, self.slopes.values())], axis=0))

    def terms(self, fitted: RandomPart) -> RandomPart:
        """Each level has its number in the fit, and an unseen one a further number."""
        groupings = {old.name: _continued(old, self.labels[old.name]) for old in fitted.groupings}
        terms = []
        for old in fitted.terms:
            values = np.array([self.slopes[name] for name in old.slopes]) if old.slopes else None
            terms.append(
                RandomTerm(groupings[old.grouping.name], old.intercept, old.slopes, values)
            )
        return RandomPart(tuple(terms))


def _continued(old: Grouping, cells: "pd.Series[Data]") -> Grouping:
    codes = np.nan_to_num(level_codes(cells, old.level_names())).astype(np.int32)
    further, unseen = pd.factorize(cells[codes < 0])
    codes[codes < 0] = len(old.labels) + further
    return Grouping(old.name, codes, pd.RangeIndex(len(old.labels) + len(unseen)))
