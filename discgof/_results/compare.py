"""The result of `compare`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._storage import Stored
from .._types import Floats

if TYPE_CHECKING:
    from .._presentation.page import Page


@dataclass(frozen=True, eq=False, repr=False)
class CompareResult(Stored):
    """Models or forecasts side by side, each tested against the one before it.

    Attributes
    ----------
    table : DataFrame
        One row for each, under its name or its number from 1. For models the columns are `nobs`,
        `n_params`, `loglik`, `aic`, `bic`, `lr` (twice the gain in log-likelihood) and `pvalue`.
        For forecasts they are `nobs`, the mean `log_score` and `rps` (the ranked probability
        score), both better when lower, and `pvalue`. The results of tests add `gof_pvalue`.
    n_boot : int
        The replicates behind each p-value; 0 for forecasts, which need none.
    notes : tuple of str
        What the report says below its table.
    """

    table: pd.DataFrame
    n_boot: int
    notes: tuple[str, ...]
    _response: str
    _descriptions: tuple[str, ...]  # of the rows of the table
    _ratios: tuple[Floats | None, ...] = ()  # for each row after the first, in its replicates

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for name in ("nobs", "n_params"):  # a frame is stored as one array
            if name in self.table and self.table[name].notna().all():
                self.table[name] = self.table[name].astype(int)

    def _page(self) -> "Page":
        from .._presentation.compare import compare_page

        return compare_page(self)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()
