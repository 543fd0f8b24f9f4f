"""The order in which random effects are eliminated, and where their precision H has entries.

The terms that come first are each nested in the next, so their blocks stay block diagonal. The
effects of the other terms make one dense corner.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.mixed.precision import Precision
from .._notes import quoted
from .._terms import Grouping
from .._types import Bins, Places

# A fit factors the corner about 30 times: at this size, for several seconds.
LARGEST_CORNER = 3000


def order_of(groupings: Sequence[Grouping], widths: Sequence[int]) -> tuple[list[int], list[int]]:
    """The chain of nested terms that has the most effects, innermost first; and the other terms.

    `widths` has the number of effects that each term gives a level.
    """
    levels = [grouping.n_levels for grouping in groupings]

    def effects(terms: list[int]) -> int:
        return sum(levels[i] * widths[i] for i in terms)

    finest_first = sorted(range(len(levels)), key=lambda i: -levels[i])
    chains: list[list[int]] = []
    for i in finest_first:
        inner = [chain for chain in chains if groupings[chain[-1]].is_within(groupings[i])]
        chains.append([*max(inner, key=effects, default=[]), i])
    chain = max(chains, key=effects)
    crossed = [i for i in finest_first if i not in chain]
    if effects(crossed) > LARGEST_CORNER:
        names = quoted(list(dict.fromkeys(groupings[i].name for i in crossed)))
        raise ValueError(
            f"{names} has {effects(crossed):,} random effects that are crossed with "
            f"{groupings[chain[0]].name!r}, over the limit of {LARGEST_CORNER:,}; keep the rows "
            "of a random part of those levels, or leave out a term"
        )
    return chain, crossed


@dataclass(frozen=True)
class Pattern:
    """The arguments of the core's `Precision`, and the places in it that each row adds to."""

    starts: Places
    rows: Places
    targets: Places
    first_targets: Places
    n_dense: int
    pairs: Bins  # for each row, and each pair (i, j <= i) of the effects that it meets

    @classmethod
    def of(cls, effects: Bins, n_sparse: int, n_dense: int) -> "Pattern":
        """`effects` has, for each row, the numbers of those that it meets, in rising order."""
        size = n_sparse + n_dense
        later, earlier = np.tril_indices(effects.shape[1])
        is_sparse = effects[0, earlier] < n_sparse
        # An entry is known by column * size + row, so sorting lists the columns one by one.
        met = effects[:, earlier[is_sparse]].astype(np.int64) * size + effects[:, later[is_sparse]]
        keys, places = np.unique(met.T.ravel(), return_inverse=True)
        columns, rows = np.divmod(keys, size)
        starts = np.searchsorted(columns, np.arange(n_sparse + 1))

        pairs = np.empty((len(effects), len(later)), np.int32)
        pairs[:, is_sparse] = places.reshape(-1, len(effects)).T
        across, down = (effects[:, side[~is_sparse]] - n_sparse for side in (earlier, later))
        pairs[:, ~is_sparse] = len(keys) + across * n_dense + down

        # Entry a, in a sparse row, and each entry b from a on change H[rows[b], rows[a]].
        entries = np.arange(len(keys))
        counts = np.where((columns < rows) & (rows < n_sparse), starts[columns + 1] - entries, 0)
        firsts = np.r_[0, np.cumsum(counts)]
        a = np.repeat(entries, counts)
        b = a + np.arange(len(a)) - firsts[a]
        targets = np.searchsorted(keys, rows[a] * size + rows[b])
        return cls(starts, rows, targets, firsts[starts], n_dense, pairs)

    @property
    def entries(self) -> int:
        return len(self.rows) + self.n_dense**2

    @property
    def work(self) -> float:
        """Roughly the operations in one factorisation."""
        return float(np.sum(np.diff(self.starts) ** 2.0) + self.n_dense**3 / 10)

    def precision(self) -> Precision:
        return Precision(self.starts, self.rows, self.targets, self.first_targets, self.n_dense)
