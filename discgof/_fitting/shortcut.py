"""Whether the replicates of a model are drawn and begun from tables."""

import numpy as np

from .._core.model import CoreModel
from .._core.shortcut import Shortcut
from .._types import Floats
from .likelihood import Likelihood

# Larger tables would leave the cache, and take longer to read than to compute.
_MOST_CELLS = 400_000
_MOST_CUTPOINTS = 11


def shortcut_for(likelihood: Likelihood, core: CoreModel, theta: Floats) -> Shortcut | None:
    """None if there is none for this model, or it would not pay."""
    build, cuts = likelihood.model._shortcut, max(1, likelihood.categories - 1)
    if build is None or likelihood.design.thin or likelihood.smooths or not likelihood.size:
        return None
    if cuts > _MOST_CUTPOINTS or 3 * cuts * likelihood.n > _MOST_CELLS:
        return None
    derivatives = core.derivatives(theta) if np.isfinite(theta).all() else None
    if derivatives is None or not np.linalg.eigvalsh(derivatives[2])[0] > 1e-3:
        return None
    return build(core, theta, np.linalg.inv(derivatives[2]))
