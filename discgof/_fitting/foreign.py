"""Makes sure that ours is the model that statsmodels fitted, by its log-likelihood."""

import numpy as np

from .._core.kernels import Stop
from .._foreign import Foreign
from .._notes import Notes
from .._sample import Sample
from .identification import rows_of
from .likelihood import Likelihood

# A statsmodels fit this far below the maximum is about 0.05 standard errors away from it.
_SHORTFALL = 1e-3


def compare_with_foreign(
    foreign: Foreign, sample: Sample, maximum: float | None, notes: Notes
) -> None:
    """`maximum` is ours, if it is on the same rows."""
    theirs, ours = foreign.loglik, _at_their_estimate(foreign, sample)
    if np.isfinite(ours + theirs) and abs(ours - theirs) > 1e-4 + 1e-6 * abs(ours):
        if foreign.converged and (maximum is None or abs(maximum - theirs) > _SHORTFALL):
            raise ValueError(
                f"cannot reproduce this statsmodels fit: at its estimate its log-likelihood is "
                f"{theirs:.6g} but ours is {ours:.6g}, so it has a feature that we do not know"
            )
    elif np.isfinite(ours):
        theirs = ours
    if maximum is None or not foreign.seeks_maximum:
        return
    if not (foreign.converged and maximum - theirs < _SHORTFALL):
        notes.warn(
            f"The statsmodels fit had not converged: its log-likelihood is {theirs:.4f}, and the "
            f"maximum is {maximum:.4f}. The maximum is used."
        )


def _at_their_estimate(foreign: Foreign, sample: Sample) -> float:
    """NaN if the two cannot be compared, since categories or rows that count were dropped here."""
    likelihood = Likelihood.of(foreign.model, sample, rows_of(foreign.model, sample), None)
    trials = foreign.given.trials
    counting = len(foreign.given.y) if trials is None else np.count_nonzero(trials)
    if len(foreign.params) != likelihood.size or not (sample.weighted or sample.n == counting):
        return np.nan
    try:
        theta = likelihood.known_theta(foreign.params)
    except ValueError:  # their optimiser ran away
        return np.nan
    derivatives = likelihood.load(Stop()).derivatives(theta)
    return np.nan if derivatives is None else derivatives[0]
