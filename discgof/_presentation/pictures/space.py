"""Pictures of the residuals in space."""

from typing import Any

import numpy as np

from ..._core.kernels import normal_scores
from ..._results.test import Finding, GofResult
from .residuals import MOST_POINTS
from .strokes import Axes, curve, label

AXIS = "coordinate "  # starts the keys of the two in `TestedRows.along`


def correlogram(result: GofResult, finding: Finding, ax: Axes) -> None:
    distances = result._tested.along["distances"]
    curve(ax, distances, result._bands["correlogram"], np.asarray)
    ax.set_xlim(left=0)
    label(ax, finding, "distance between places", "correlation of the normal scores")


def residual_map(result: GofResult, ax: Axes) -> None:
    """Each place's mean normal score; or, if there are many places, each hexagon's."""
    rows = result._tested
    names = [key for key in rows.along if key.startswith(AXIS)]
    places = np.column_stack([rows.along[name] for name in names])
    known = ~np.isnan(places).any(axis=1)
    places, scores = places[known], normal_scores(rows.lower, rows.upper)[0, known]
    points, at = np.unique(places, axis=0, return_inverse=True)
    marks: Any
    if len(points) > MOST_POINTS:
        marks = ax.hexbin(places[:, 0], places[:, 1], scores, gridsize=40, cmap="RdBu_r", lw=0)
    else:
        means = np.bincount(at.ravel(), scores) / np.bincount(at.ravel())
        size = min(60, 12_000 / len(points))
        east, north = points.T
        marks = ax.scatter(east, north, size, means, cmap="RdBu_r", edgecolors="grey", lw=0.2)
    reach = np.quantile(np.abs(np.asarray(marks.get_array())), 0.98)
    marks.set_clim(-reach, reach)
    ax.set_aspect("equal", adjustable="datalim")
    ax.figure.colorbar(marks, ax.inset_axes((1.02, 0, 0.04, 1)), label="normal score")
    label(ax, "Residuals by place", *(name.removeprefix(AXIS) for name in names))
