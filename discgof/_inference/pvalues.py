"""From replicates to p-values and critical values."""

import numpy as np

from .._types import Floats, Mask

# Refits agree to about 1e-7 standard errors, and so do the processes. Closer than this is a tie.
TIE = 1e-6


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
