"""Each row's share in the gradient of a log-likelihood, in the core's coordinates."""

from typing import TypeVar

import numpy as np

from .._containers import matrices
from .._core.families.random_effects import RandomEffects
from .._core.model import CoreModel
from .._core.scores import index_terms, mixed_scores
from .._jobs import memory
from .._notes import FitFailure
from .._types import Bins, Floats, Matrix, Places
from .likelihood import Likelihood

T = TypeVar("T")

_CELLS = 4_000_000  # of scores at a time, where sparse columns would fill them with zeros


def row_scores(likelihood: Likelihood, core: CoreModel, theta: Floats) -> Matrix:
    """A row for each in the likelihood. Under random effects only sums over units mean anything."""
    if bool(likelihood.model._effects):
        return _with_effects(likelihood, core, theta)
    rows = np.arange(likelihood.n)
    if likelihood.design.sparse is None:
        memory.require(2.0 * likelihood.n * likelihood.size, "robust errors", "use fewer rows")
        return _finite(core.scores(theta, rows))
    parts = np.array_split(rows, min(len(rows), 1 + len(rows) * likelihood.size // _CELLS))
    return matrices.stack([matrices.as_sparse(_finite(core.scores(theta, p))) for p in parts])


def _with_effects(likelihood: Likelihood, core: CoreModel, theta: Floats) -> Floats:
    score, information, gradient = _finite(index_terms(core, theta))
    scores = np.zeros((likelihood.n, likelihood.size))
    starts, own = likelihood.timeline.starts, scores[:, len(gradient) :]
    if likelihood.model._effects.is_fixed:
        gradient = within_units(gradient, information, likelihood.timeline.units)
    elif isinstance(core.family, RandomEffects):
        own[starts[:-1]] = core.family.unit_scores()
    else:
        own[:] = mixed_scores(core)
    np.multiply(gradient, score, out=scores.T[: len(gradient)])
    return scores


def informative_rows(likelihood: Likelihood) -> Places | slice:
    """All but those of units whose total determines their rows, under fixed effects."""
    if not likelihood.model._effects.is_fixed:
        return slice(None)
    starts = likelihood.timeline.starts
    totals, sizes = np.add.reduceat(likelihood.series, starts[:-1]), np.diff(starts)
    varies = (totals > 0) & (sizes > (totals if likelihood.categories else 1))
    return slice(None) if varies.all() else np.flatnonzero(np.repeat(varies, sizes))


def within_units(rows: Floats, weights: Floats, units: Places) -> Floats:
    """Each row less its weighted mean in each unit."""
    totals = np.bincount(units, weights).clip(1e-300)
    within = np.array(rows)
    for row in within:
        row -= (np.bincount(units, weights * row) / totals)[units]
    return within


def membership(codes: Bins | Places, weights: Floats | None = None) -> Matrix:
    """A sparse row for each code, with 1 or the weight in the columns that have it."""
    from scipy.sparse import csc_array

    starts = np.arange(len(codes) + 1, dtype=codes.dtype)
    return csc_array((np.ones(len(codes)) if weights is None else weights, codes, starts))


def summed(values: Matrix, codes: Bins, weights: Floats | None = None) -> Matrix:
    """The sums of the rows that share each code."""
    return membership(codes, weights) @ values


def _finite(scores: T | None) -> T:
    if scores is None:
        raise FitFailure("the scores overflow at this estimate, so it has no robust errors")
    return scores
