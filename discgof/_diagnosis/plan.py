"""The statistics that the faults ask for. Each has a name, and is computed once in a replicate."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._containers import matrices
from .._core.kernels import Stop, matrix
from .._core.statistics import binned, residuals
from .._core.statistics.grid import Anchor, GridNorms, TailWeightedNorm
from .._core.statistics.statistic import Joined, Statistic, Supplied
from .._fitting.design import Style, fitting_design
from .._inference.battery import CURVE, curve_after
from .._jobs import memory
from .._models.base import Scaling
from .._models.supply import Supply
from .._sample import Sample, standardised, unfolded
from .._types import Bins, Floats, Pairs
from .setting import Setting

Name = tuple[str, ...]  # a kind of statistic, and the covariates that it concerns
_IN_SPAN = 1e-6  # a term with less spread than this beside X is already in the model


def linear_part(sample: Sample) -> Floats:
    """Orthogonal rows with mean 0 and variance 1 that span the dense covariates and the smooths.

    Within a smooth's span the residuals show only how its penalty shrinks it.
    """
    X = unfolded(sample).X
    if matrices.is_sparse(X):
        X = X[np.flatnonzero(~matrices.thin_rows(X))]
    return fitting_design(X, Style(Scaling.CENTRED, False)).rows[:, : sample.n]


class Basis:
    """Named terms, each standardised and made orthogonal to the `given` rows."""

    def __init__(self, given: Floats) -> None:
        self._given, self._n = given, given.shape[1]
        self._rows: list[Floats] = []
        self.names: list[Name] = []

    def add(self, name: Name, values: Floats, *earlier: Floats) -> None:
        if name in self.names:
            return
        needed = (len(self._rows) + 4.0) * self._n
        memory.require(needed, "the checks", "use fewer rows or covariates")
        x = standardised(values)
        x -= (self._given @ x / self._n) @ self._given
        for row in earlier:
            x -= row * (row @ x / self._n)
        if (spread := np.sqrt(x @ x / self._n)) > _IN_SPAN:
            self._rows.append(x / spread)
            self.names.append(name)

    def add_together(self, name: Name, rows: Floats) -> None:
        """Terms that are checked jointly. They are made orthogonal to each other too."""
        first = len(self._rows)
        for k, row in enumerate(rows):
            self.add((*name, str(k)), row, *self._rows[first:])

    def packed(self) -> Floats:
        return packed(self._rows, self._n)


def packed(rows: list[Floats], n: int) -> Floats:
    """One padded matrix. The rows move out of the list, so that they are never held twice."""
    result = matrix(len(rows), n)
    while rows:
        result[len(rows), :n] = rows.pop()
    return result


@dataclass(frozen=True)
class Kernel:
    """A compiled statistic, made as ``kind(first, *arguments)`` in each thread."""

    kind: Callable[..., Statistic]
    arguments: tuple[Any, ...]
    reads_residuals: bool  # then `first` is the shared residuals, and otherwise the number of rows


class Requests:
    """What the faults ask for. To ask again under the same name changes nothing."""

    def __init__(self, setting: Setting, mean: Basis | None = None) -> None:
        nothing = np.empty((0, setting.sample.n))
        # A fit has already used up whatever is linear in X.
        self.mean = mean or Basis(linear_part(setting.sample) if setting.estimated else nothing)
        self.spread = Basis(nothing)
        self.binnings: dict[Name, tuple[Bins, bool]] = {}
        self.kernels: dict[Name, Kernel] = {}
        self.channels = int(Supply.SCORES in setting.supplies)  # of each row's scores
        self.pairs: tuple[Pairs, ...] = ()  # of S2

    def dependence(self, name: Name, bins: Bins, *, ordered: bool) -> None:
        """How far the transform's distribution differs between these bins."""
        self.binnings[name] = bins, ordered

    def levels(self, name: Name, levels: Bins) -> None:
        """The scores of a free effect for each level."""
        self.of_residuals(name, binned.Labels, levels, int(levels.max()) + 1)

    def of_rows(self, name: Name, kind: Callable[..., Statistic], *arguments: Any) -> None:
        self.kernels[name] = Kernel(kind, arguments, reads_residuals=False)

    def of_residuals(self, name: Name, kind: Callable[..., Statistic], *arguments: Any) -> None:
        self.kernels[name] = Kernel(kind, arguments, reads_residuals=True)

    def plan(self, setting: Setting) -> "Plan":
        self.of_residuals(("mean",), residuals.Products, self.mean.packed(), False)
        self.of_residuals(("spread",), residuals.Products, self.spread.packed(), True)
        ways = [bins for bins, _ in self.binnings.values()]
        starts = np.cumsum([0, *(int(way.max()) + 1 for way in ways)]).tolist()
        bins = np.empty((setting.sample.n, len(ways)), np.int32)
        for j, way in enumerate(ways):
            bins[:, j] = way + starts[j]
        return Plan(
            kernels=self.kernels,
            channels=self.channels,
            columns={
                "mean": self.mean.names,
                "spread": self.spread.names,
                "dependence": list(self.binnings),
            },
            dependence=(bins, starts, [ordered for _, ordered in self.binnings.values()]),
            grid=setting.grid,
            pairs=self.pairs,
            anchor=setting.anchor,
            n_lags=len(setting.lags),
        )


@dataclass(frozen=True)
class Plan:
    """The requests as plain arrays, which can be sent to another process."""

    kernels: dict[Name, Kernel]
    channels: int
    columns: dict[str, list[Name]]  # of the statistics that several faults share
    dependence: tuple[Bins, list[int], list[bool]]
    grid: int
    pairs: tuple[Pairs, ...]
    anchor: tuple[Floats, Floats] | None
    n_lags: int
    slices: dict[Name, slice] = field(default_factory=dict)  # of the output; `build` sets them

    @cached_property
    def _compiled_anchor(self) -> Anchor | None:
        """Made once for all threads."""
        if self.anchor is None:
            return None
        return Anchor(Supplied(*self.anchor), self.pairs, self.grid)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled_anchor"}

    def memory(self, n: int) -> float:
        surface = (self.grid + 16.0) ** 2 if self.pairs else 0
        return 26.0 * n + surface + 48 * self.grid

    def work(self, n: int) -> float:
        passes = len(self.columns["dependence"]) + self.n_lags
        return n * (300.0 + 20 * passes + len(self.columns["mean"]))

    def build(self, n: int, stop: Stop) -> Statistic:
        scores = residuals.Residuals(n, self.channels)
        norms = GridNorms(n, self.pairs, self.grid, stop, self._compiled_anchor)
        parts: dict[Name, Statistic] = {("moments",): scores, ("norms",): norms}
        parts["shape",] = TailWeightedNorm(norms)
        if self.columns["dependence"]:
            parts["dependence",] = binned.Dependence(*self.dependence)
        for name, kernel in self.kernels.items():
            first: Any = scores if kernel.reads_residuals else n
            parts[name] = kernel.kind(first, *kernel.arguments)
        end = 0
        for name, part in parts.items():
            self.slices[name], end = slice(end, end + part.width), end + part.width
        curve = curve_after(norms if self.grid == CURVE else None, n, stop)
        return Joined([*parts.values(), *curve])
