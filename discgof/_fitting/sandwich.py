"""Sandwich errors: H^-1 (c sum_g s_g s_g') H^-1, with s_g the score of a cluster.

H is the observed information. With G clusters, n rows and k parameters, the small-sample factor c
is G / (G - 1) (n - 1) / (n - k). Effects that are conditioned out do not count in k, nor do the
units that they leave nothing to say count in G and n. Two columns of clusters give the sum of their
two matrices less that of their crossing, each with its own G.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._containers import matrices
from .._core.model import CoreModel
from .._notes import FitFailure, Notes, counted, quoted
from .._sample import Clusters, Sample, check_clusters
from .._terms import Grouping
from .._types import Floats, Matrix
from .likelihood import Likelihood
from .scores import informative_rows, row_scores, summed
from .uncertainty import Curvature

FEW_CLUSTERS = 30  # with fewer, the reference distribution is Student's
# A variance below this share of the model's own is rounding error, or belongs to a limit.
_DEGENERATE = 1e-6
_CELLS = 1_000_000


@dataclass(frozen=True)
class Sandwich:
    """In the users' parameters; NaN for those that have no standard error."""

    errors: Floats
    cov: Floats
    clusters: Clusters
    df: float  # of the reference distribution


def sandwich(
    likelihood: Likelihood,
    core: CoreModel,
    theta: Floats,
    curvature: Curvature,
    clusters: Clusters,
    used: Sample,
    notes: Notes,
) -> Sandwich:
    """`used` has the rows in the likelihood."""
    rows, earlier = informative_rows(likelihood), len(notes.lines)
    units, used, size = used.timeline.n_units, used.take(rows), likelihood.size
    if idle := units - used.timeline.n_units:
        notes.add(
            f"The robust errors leave out {counted(idle, 'unit')} in which the total of y "
            "determines every row."
        )
    ways = clusters.on(used)
    check_clusters(ways, likelihood.model, used, notes)
    if used.n <= size:
        raise FitFailure("robust errors need more rows than parameters; use fewer covariates")
    jacobian = likelihood.to_params(theta)[1]
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        plain = np.hypot.reduce(curvature.root(jacobian, likelihood), initial=0)
        # In units of the plain errors, so that those of the covariates cannot overflow.
        bread = np.nan_to_num(jacobian / plain[:, None]) @ curvature.inverse()
    scores = row_scores(likelihood, core, theta)[rows]
    ratios = _spread(summed(scores, ways[0].codes) if ways else scores, bread)
    if len(ways) == 2:
        ratios += _spread(summed(scores, ways[1].codes), bread)
        ratios -= _spread(summed(scores, Grouping.crossing(ways).codes), bread)
    ratios *= (used.n - 1) / (used.n - size)

    counts = tuple(way.n_levels for way in ways)
    if (count := min(counts, default=used.n)) < FEW_CLUSTERS:
        notes.add(
            f"With only {count} {'clusters' if ways else 'rows'}, p-values and intervals use "
            f"Student's t with {count - 1} degrees of freedom. Robust errors from so few can "
            "still be too small."
        )
    lost = np.isfinite(plain) & ~(ratios.diagonal() > _DEGENERATE)
    if names := [likelihood.layout.names[i] for i in np.flatnonzero(lost)]:
        notes.warn(
            f"There is no robust standard error for {quoted(names)}, since the variance is not "
            "positive. That happens to a term that only tells clusters apart, to an infinite "
            "estimate, and with two columns of clusters of which one has few."
        )
    scale = np.where(lost, np.nan, plain)
    with np.errstate(over="ignore", invalid="ignore"):
        errors, cov = scale * np.sqrt(ratios.diagonal()), ratios * scale * scale[:, None]
    df = count - 1 if count < FEW_CLUSTERS else np.inf
    told = (*clusters.notes, *notes.lines[earlier:])
    return Sandwich(errors, cov, replace(clusters, counts=counts, notes=told), df)


def _spread(sums: Matrix, bread: Floats) -> Floats:
    """G / (G - 1) times the sum of the outer products of the clusters' influences."""
    count, size = sums.shape
    if matrices.is_sparse(sums):
        total = bread @ (sums.T @ sums) @ bread.T
    else:
        # Multiplying by the bread first keeps the digits of the others if one estimate is a limit.
        total, step = np.zeros((size, size)), 1 + _CELLS // max(size, 1)
        for first in range(0, count, step):
            influences = sums[first : first + step] @ bread.T
            total += influences.T @ influences
    return np.asarray(total * count / (count - 1))
