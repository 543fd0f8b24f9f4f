"""Where the bootstrap loses its size: too few rows for each parameter.

The replicates then come from a model whose effects are mostly noise, and are spread more widely
than the true ones. The boundary is fitted to the simulations in docs/validation.md.
"""

import numpy as np

from .._containers import matrices
from .._fitting.engines import Estimate
from .._notes import Notes

FEWEST_PARAMETERS = 4
_FOR_DUMMIES = 1.3  # with binary or nearly binary rows, they need more than other covariates
_CUTPOINTS_COUNTED = 3  # further ones only pin the frequencies


def rows_needed(parameters: float, width: float) -> float:
    """For each parameter. Rows tell less as their intervals get wider; binary ones least."""
    return float((2.4 + 10 * min(width, 0.55) ** 2) * parameters**0.4)


def warn_of_crowding(found: Estimate, notes: Notes) -> None:
    n, size, sample = len(found.lower), len(found.params), found.sample
    if found.curves is not None:  # their freedom counts in the place of their sigmas
        size += round(float(np.sum(found.curves.bending - 1)))
    counted = size - max(0, len(sample.labels) - 1 - _CUTPOINTS_COUNTED)
    if found.known is not None or counted < FEWEST_PARAMETERS:
        return
    width = float(np.mean(found.upper - found.lower))
    if n >= _FOR_DUMMIES * rows_needed(counted, width) * counted:
        return
    dummies = (
        matrices.is_sparse(sample.X) or np.isin(sample.X[:, :1000], (0, 1)).all(axis=1).sum() > 3
    )
    needed = rows_needed(counted, width) * (_FOR_DUMMIES if dummies and width > 0.45 else 1)
    if n >= needed * counted:
        return
    remedy = "Use fewer covariates" + (", or a lower k in a smooth" if found.curves else "")
    if dummies:
        remedy = (
            "If the dummies stand for units, pass those as groups= instead, with effects='fixed' "
            "(Poisson, binary logit) or effects='random'. Otherwise merge levels"
        )
    notes.warn(
        f"Too few rows for each parameter: {n:,} rows for {size:,} parameters, where about "
        f"{np.ceil(needed * counted):,.0f} are needed. The test may then reject a true model far "
        f"more often than its level says. {remedy}."
    )
