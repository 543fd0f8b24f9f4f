"""A model's smooths as the core takes them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.families.family import Family
from .._core.kernels import matrix
from .._core.mixed.smoothing import SmoothEffects
from .._core.mixed.smooths import Bases, SmoothLoadings
from .._terms import SmoothRows
from .._types import Floats, Places
from .mixed import MixedDesign

_PAD = 8  # as in the core
_LONGEST_RUN = 128  # so that its values stay in the nearest cache
# Skipping a term's zeros pays if it spares so many columns, and leaves runs of so many rows.
_LEAST_SPARED, _LEAST_RUN = 10, 16
_PASSES = 20  # over the products of a row's columns, in a typical refit


@dataclass(frozen=True)
class SmoothDesign:
    """The arguments of the core's `Bases`, and the first column of each curve."""

    values: Floats
    places: Places
    starts: Places
    columns: Places
    mixing: Floats
    firsts: Places

    @classmethod
    def of(cls, smooths: Sequence[SmoothRows]) -> "SmoothDesign":
        from scipy.linalg import block_diag

        n = len(smooths[0].codes)
        kinds, parts = np.zeros(n, np.intp), {}
        for smooth in sorted(smooths, key=lambda smooth: -smooth.size):
            first = smooth.codes * len(smooth.basis.mixing) + smooth.first
            finer = np.unique(kinds * (first.max() + 1) + first, return_inverse=True)[1]
            spared = smooth.size - len(smooth.raw)
            if spared >= _LEAST_SPARED and n >= _LEAST_RUN * (finer.max() + 1):
                mixing = np.kron(np.eye(len(smooth.curves)), smooth.basis.mixing)
                kinds, parts[smooth] = finer, (first, smooth.raw, mixing)
            else:
                parts[smooth] = np.zeros(n, np.intp), smooth.columns, np.eye(smooth.size)

        places, starts, leaders = _runs(kinds)
        width = sum(len(values) for _, values, _ in parts.values())
        lanes, columns, raw = matrix(width, starts[-1]), list[Places](), 0
        for first, values, mixing in map(parts.__getitem__, smooths):
            for i, row in enumerate(values):
                lanes[len(columns), places] = row
                columns.append(raw + first[leaders] + i)
            raw += len(mixing)
        mixing = block_diag(*(parts[smooth][2] for smooth in smooths))
        sizes = [smooth.basis.size for smooth in smooths for _ in smooth.curves]
        return cls(lanes, places, starts, np.transpose(columns), mixing, np.cumsum([0, *sizes]))

    def memory(self, random: MixedDesign | None) -> float:
        """Roughly the doubles that it adds to one thread's core."""
        effects = 0 if random is None else float(random.effects.max())
        by_row, size = 20.0 + 2 * len(self.firsts), int(self.firsts[-1])
        return by_row * len(self.places) + (12.0 * len(self.mixing) + 2 * effects) * size

    @property
    def work(self) -> float:
        return _PASSES * float(self.values.size * len(self.values) + 4 * len(self.mixing) ** 3)

    def family(self, base: Family, random: MixedDesign | None) -> Family:
        bases = Bases(self.values, self.places, self.starts, self.columns, self.mixing)
        loadings = SmoothLoadings(bases, () if random is None else random.arguments())
        return SmoothEffects(base, loadings, self.firsts)


def _runs(kinds: Places) -> tuple[Places, Places, Places]:
    """Each row's lane, each run's first lane and then their number, and a row of each run."""
    order = np.argsort(kinds, kind="stable")
    within = (np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])) % _LONGEST_RUN
    leaders = np.flatnonzero(within == 0)
    lengths = np.diff(leaders, append=len(kinds))
    starts = np.r_[0, np.cumsum(-(-lengths // _PAD) * _PAD)]
    places = np.empty(len(kinds), np.intp)
    places[order] = np.repeat(starts[:-1], lengths) + within
    return places, starts, order[leaders]
