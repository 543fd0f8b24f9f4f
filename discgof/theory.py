"""The quantities of Kheifets and Velasco's limit theory.

`transform`, `relative_distribution`, `gamma` and `discrepancy` work on plain probabilities.
`covariance`, `drift` and `local_power` take a built-in model with its parameters, as a `Fit` or a
``(model, params)`` pair. They average over one long series simulated from it, in which the rows of
X repeat. Expectations given the past are exact, so the simulation error is about 1% at most.
"""

from ._theory.limits import covariance, drift, local_power
from ._theory.transforms import discrepancy, gamma, relative_distribution, transform

__all__ = [
    "covariance",
    "discrepancy",
    "drift",
    "gamma",
    "local_power",
    "relative_distribution",
    "transform",
]
