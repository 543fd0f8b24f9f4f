"""Curves with the limits that the replicates set them, for the pictures."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._inference.battery import midpoints
from .._inference.pvalues import TIE, critical_values
from .._storage import Stored
from .._types import Floats

BINS = 10


@dataclass(frozen=True, eq=False)
class Band(Stored):
    """A curve, and limits that hold all of it in 95% of samples from the model."""

    observed: Floats
    low: Floats
    high: Floats


def simultaneous_band(observed: Floats, replicates: Floats) -> Band:
    """Mean +- c sd at each point, with c such that 95% of the replicates stay inside everywhere.

    The replicates are overwritten.
    """
    if len(replicates) < 19:
        return Band(observed, *np.full((2, len(observed)), np.nan))
    centre = replicates.mean(axis=0).astype(float)
    # The sample is one more draw under the null. Counting it keeps the ranks exchangeable.
    centre += (observed - centre) / (len(replicates) + 1)
    squares = replicates
    squares -= centre.astype(squares.dtype)
    squares *= squares
    variance = (squares.sum(axis=0) + (observed - centre) ** 2) / len(replicates) + TIE**2
    squares *= (1 / variance).astype(squares.dtype)
    reach = np.sqrt(critical_values(squares.max(axis=1)) * variance) + TIE
    return Band(observed, centre - reach, centre + reach)


@cache
def _binning(points: int) -> Floats:
    """The matrix that takes S1 on its grid to its increments over the histogram's bins."""
    grid = np.r_[0, midpoints(points), 1]
    edges = np.linspace(0, 1, BINS + 1)
    return np.diff([np.interp(edges, grid, np.r_[0, unit, 0]) for unit in np.eye(points)])


def pit_bands(curve: Floats, curves: Floats) -> dict[str, Band]:
    """For S1, and for its increments over the bins of the PIT histogram."""
    binning = _binning(len(curve))
    increments = curves @ binning.astype(curves.dtype)
    return {
        "curve": simultaneous_band(curve, curves),
        "histogram": simultaneous_band(curve @ binning, increments),
    }


def pointwise_band(values: Floats) -> Band:
    """From the sample's row and the replicates': limits that hold each value in 95% of those."""
    if len(values) < 20:
        return Band(values[0].copy(), *np.full((2, values.shape[1]), np.nan))
    return Band(
        values[0].copy(), *np.quantile(values[1:], [0.025, 0.975], axis=0, method="nearest")
    )
