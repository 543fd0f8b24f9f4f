"""The result of a power study."""

from dataclasses import dataclass

import pandas as pd

from .._models.base import Model
from .._storage import Stored


@dataclass(frozen=True, eq=False, repr=False)
class PowerResult(Stored):
    """The result of `power_study`.

    Attributes
    ----------
    table : DataFrame
        Indexed by (test, norm), with columns rejection_rate (0 to 1) and mc_error.
    model : model object
        The model that was tested.
    nobs, n_sim : int
        The length of a sample, and the number of samples.
    n_boot : int or None
        None for the warp bootstrap.
    level : float
        The level at which a test rejects.
    n_failed : int
        The samples that could not be drawn or fitted. They are left out of the rates.
    notes : tuple of str
        What the report says below its table.
    """

    table: pd.DataFrame
    model: Model
    nobs: int
    n_sim: int
    n_boot: int | None
    level: float
    n_failed: int
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        from .._presentation.report import power_page

        return power_page(self).text()

    def _repr_html_(self) -> str:
        from .._presentation.report import power_page

        return power_page(self).html()
