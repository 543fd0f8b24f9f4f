"""From replicates to p-values, critical values and bands, and so to a result."""

from functools import cache

import numpy as np
import pandas as pd

from .._frames import labelled, row_index
from .._notes import Notes
from .._results import Band, Fit, GofResult, read_only
from .._types import Floats, Mask
from .battery import midpoints
from .bootstrap import Draws

# Refits agree to about 1e-7 standard errors, and so do the processes. Closer than this is a tie.
TIE = 1e-6
BINS = 10


def process_scale(values: Floats, squared: Mask) -> Floats:
    """Mean squares as root mean squares, so that one tolerance serves every norm."""
    return np.where(squared, np.sqrt(np.abs(values)), values)


def pvalues(observed: Floats, replicates: Floats) -> Floats:
    """(1 + #{replicate >= observed}) / (B + 1), on the scale of the process.

    The replicates run along the last axis but one.
    """
    count = np.count_nonzero(replicates >= observed[..., None, :] - TIE, axis=-2)
    return np.asarray((1 + count) / (replicates.shape[-2] + 1))


def critical_values(replicates: Floats, level: float = 0.05) -> Floats:
    """A statistic above this has p <= level. Infinite if B is too small for that."""
    allowed = int(level * (len(replicates) + 1) + 1e-9)
    if allowed == 0:
        return np.full(replicates.shape[1:], np.inf)
    return np.asarray(np.partition(replicates, -allowed, axis=0)[-allowed])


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


def assemble(
    rows: list[tuple[str, str]],
    table: Floats,
    null: Floats,
    fit: Fit,
    curve: Floats,
    draws: Draws,
    notes: Notes,
) -> GofResult:
    """`null` belongs to the table's first row. The curves of `draws` are overwritten."""
    columns = ["statistic", "pvalue", "critical_5", "adjusted"][: table.shape[1]]
    return GofResult(
        statistic=float(table[0, 0]),
        pvalue=float(table[0, 1]),
        table=pd.DataFrame(table, row_index(rows), labelled(columns), copy=False),
        null_distribution=read_only(null.copy()),
        fit=fit,
        n_boot=len(null),
        n_failed=draws.n_failed,
        n_empty=draws.n_empty,
        n_separated=draws.n_separated,
        notes=notes.lines,
        _bands=pit_bands(curve, draws.curves),
    )
