"""The tables from which the replicates of a static ordered or Poisson model are drawn and begun."""

import numpy as np

from .._core.kernels import link_cdf, matrix, padded
from .._core.model import Model as CoreModel
from .._core.shortcut import Shortcut
from .._types import Floats
from .problem import Problem

# Larger tables would leave the cache, and take longer to read than to compute.
_MOST_CELLS = 400_000
_MOST_CUTPOINTS = 11
_LARGEST_MEAN = 24.0  # the core draws larger ones by rejection
_BEYOND = 0.003  # the share of counts that may lie past the table


def shortcut_for(problem: Problem, core: CoreModel, theta: Floats) -> Shortcut | None:
    """None if there is none for this model, or it would not pay."""
    link = problem.model._tabled_link
    if link is None or problem.design.thin or 3 * problem.n > _MOST_CELLS or not problem.size:
        return None
    derivatives = core.derivatives(theta) if np.isfinite(theta).all() else None
    if derivatives is None or not np.linalg.eigvalsh(derivatives[2])[0] > 1e-3:
        return None
    index = core.family.arrays()[2]
    parts: tuple[Floats, Floats | None, Floats | None] | None
    if problem.categories:
        parts = _ordered(link, index, theta[1 - problem.categories :])
    else:
        parts = _poisson(np.exp(index))
    if parts is None:
        return None
    cdf, scores, mean = parts
    return Shortcut(core, cdf, scores, mean, np.asarray(np.linalg.inv(derivatives[2]), np.float64))


def _ordered(link: int, index: Floats, cuts: Floats) -> tuple[Floats, Floats, None] | None:
    n, count = len(index), len(cuts)
    if count > _MOST_CUTPOINTS or 3 * count * n > _MOST_CELLS:
        return None
    cdf, _, density = link_cdf(link, np.ravel(cuts[:, None] - index)).reshape(3, count, n)
    mass = np.diff(cdf, axis=0, prepend=0, append=1).clip(1e-12)
    table = matrix(3 * count, n)
    table[:count, :n] = cdf
    table[count::2, :n], table[count + 1 :: 2, :n] = density / mass[:-1], -density / mass[1:]
    return table[:count], table[count:], None


def _poisson(mean: Floats) -> tuple[Floats, None, Floats] | None:
    if mean.max() >= _LARGEST_MEAN:
        return None
    rows = [term := np.exp(-mean)]
    while 1 - rows[-1].mean() > _BEYOND and len(rows) * len(mean) < _MOST_CELLS:
        term = term * mean / len(rows)
        rows.append(rows[-1] + term)
    table = matrix(len(rows), len(mean))
    table[:, : len(mean)] = rows
    return (table, None, padded(mean)) if 1 - rows[-1].mean() < 0.05 else None
