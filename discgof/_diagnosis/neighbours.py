"""The distinct places of the rows, and pairs of places at growing distances."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._types import Bins, Floats, Places

# The check looks at each place's 4 nearest others, and at its 16. A few more may tie with the last.
NEAREST, _TIED = (4, 16), 8
# The rings beyond serve only the correlogram, so a part of their pairs will do.
_CENTRES, _FARTHEST, _PER_RING = 1000, 1024, 4


@dataclass(frozen=True)
class Neighbours:
    """Runs of pairs: those of the check, and then the correlogram's rings."""

    places: Bins  # of each row; -1 if its coordinates are missing
    pairs: Bins
    starts: Places  # of the runs
    distances: Floats  # the median in each ring

    @classmethod
    def of(cls, coordinates: Floats) -> "Neighbours | None":
        """`coordinates` has two rows. A holdout may have too few places."""
        from scipy.spatial import KDTree

        known = ~np.isnan(coordinates).any(axis=0)
        points, inverse = np.unique(coordinates.T[known], axis=0, return_inverse=True)
        if len(points) < 4:
            return None
        places = np.full(coordinates.shape[1], -1, np.int32)
        places[known] = inverse.ravel()
        tree, half = KDTree(points), len(points) // 2

        # Rank 1 is the place itself. Ties all count, so that no direction is favoured on a grid.
        ranks = np.arange(2, min(NEAREST[-1] + _TIED + 1, len(points)) + 1)
        distances, others = tree.query(points, ranks)
        everyone, runs = np.arange(len(points)), []
        for k in NEAREST:
            within = distances <= distances[:, min(k, half) - 1, None] * (1 + 1e-6)
            runs.append(np.c_[everyone.repeat(within.sum(axis=1)), others[within]])

        centres = np.linspace(0, len(points) - 1, min(_CENTRES, len(points))).astype(np.intp)
        edges = np.unique(np.geomspace(2, min(half, _FARTHEST), 9).round())
        medians = []
        for inner, outer in pairwise([0, *edges]):
            ranks = np.unique(np.linspace(inner + 2, outer + 1, _PER_RING).astype(np.intp))
            distances, others = tree.query(points[centres], ranks)
            runs.append(np.c_[centres.repeat(len(ranks)), others.ravel()])
            medians.append(np.median(distances))
        starts = np.cumsum([0, *map(len, runs)], dtype=np.intp)
        return cls(places, np.concatenate(runs, dtype=np.int32), starts, np.array(medians))
