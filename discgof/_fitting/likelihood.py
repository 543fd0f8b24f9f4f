"""A built-in model on one sample: builds its core, and maps its parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._containers import matrices
from .._core.kernels import Stop, padded
from .._core.mixed.model import MixedModel
from .._core.model import CoreModel
from .._core.predictors.sparse import Sparse
from .._models.base import Scaling
from .._models.builtin import BuiltIn
from .._models.layout import Block, Conversion, Layout
from .._sample import Rows, Sample, Timeline
from .._types import Floats, Mask, Places
from .design import Design, Designs, Style, plain_design
from .mixed import MixedDesign
from .smooths import SmoothDesign

_LARGEST_TERM = 1e100


def working_memory(model: BuiltIn, sample: Sample, size: int) -> float:
    """Roughly the doubles that one thread's core holds."""
    rows, own = float(sample.n + model._longest_lag), size - len(sample.names)
    each = 7.0 + (own if model._needed_lags else 0) + len(sample.labels) * bool(sample.side)
    if model._is_recursive:
        rows = float(sample.timeline.calendar(model._longest_lag)[0][-1] + sample.timeline.n_units)
        rows, each = rows + model._longest_lag + 1, 4.0 * size + 18
    if model._effects:
        each += size + 14
    longest = float(np.diff(sample.timeline.starts).max())
    table = 3 * longest**2 if model._effects.is_fixed and sample.labels else 0
    return each * rows + table + 2.0 * size**2 + 140.0 * len(sample.labels) ** 2 * (own > 2000)


def styles(model: BuiltIn, sample: Sample) -> tuple[Style, Style, Style]:
    """For X, for Z and for the dispersion, on rows that are all in the likelihood."""
    typical = float(sample.y.mean())
    starts, scaling = sample.timeline.starts, model._scaling
    sparse = model._takes_sparse and not sample.smooths
    main = Style(scaling, model._has_constant, sparse, starts, typical, model._is_levelled)
    side = Style(model._side_scaling(sample.offset is not None), model._side_has_constant)
    return main, side, Style(Scaling.CENTRED, constant=True)


@dataclass(frozen=True)
class Likelihood:
    """Plain data, so it can be sent to another process. Its arrays cover the rows that are used."""

    model: BuiltIn
    layout: Layout
    design: Design
    side: Design
    dispersion: Design
    offset: Floats | None
    first_offset: float
    trials: Floats | None
    timeline: Timeline
    rows: Rows
    categories: int
    series: Floats  # the starting values, then the response
    estimating: bool
    memory: float
    mixed: MixedDesign | None = None  # the random terms, if they take Laplace's approximation
    smooths: SmoothDesign | None = None

    @classmethod
    def of(
        cls, model: BuiltIn, sample: Sample, rows: Rows, designs: Designs | None
    ) -> "Likelihood":
        """Without designs it takes the covariates as they are, and estimates nothing."""
        used = sample.take(rows.used)
        covariates = used.X, used.side.values, used.dispersion.values
        designs_used = designs or Designs(*map(plain_design, covariates, styles(model, used)))
        design, side, dispersion = designs_used.sharing()
        layout = Layout.of(model._blocks(sample.shape), design.thin)
        memory, mixed = working_memory(model, sample, len(layout.names)), None
        if model._effects.is_random and used.random is not None and used.is_mixed:
            mixed = (MixedDesign.for_fitting if designs else MixedDesign.plain)(used.random)
            memory += mixed.memory(len(layout.names))
        smooths = None
        if used.smooths:
            smooths = SmoothDesign.of([one.rows.take(used.positions) for one in used.smooths])
            memory += smooths.memory(mixed)
        return cls(
            model=model,
            layout=layout,
            design=design,
            side=side,
            dispersion=dispersion,
            offset=used.offset,
            first_offset=0.0 if used.offset is None else float(used.offset[0]),
            trials=used.trials,
            timeline=used.timeline,
            rows=rows,
            categories=len(sample.labels),
            series=np.array(sample.y[rows.order]),
            estimating=designs is not None,
            memory=memory,
            mixed=mixed,
            smooths=smooths,
        )

    def learning_from(self, sample: Sample, early: Places) -> "tuple[Likelihood, Places]":
        """That of these early rows, with the same theta; and their places in the series."""
        part, everything = sample.take(early), np.arange(sample.n)
        rows = Rows.of(part.timeline, self.model._needed_lags)
        used = np.searchsorted(everything[self.rows.used], early[rows.used])
        designs = Designs(self.design.take(used), self.side.take(used), self.dispersion.take(used))
        likelihood = Likelihood.of(self.model, part, rows, designs)
        if self.mixed is not None and part.random is not None:
            likelihood = replace(likelihood, mixed=self.mixed.on(part.random.take(rows.used)))
        picks = np.argsort(everything[self.rows.order])[early[rows.order]]
        return replace(likelihood, first_offset=self.first_offset), picks

    @property
    def n(self) -> int:
        return self.timeline.n

    @property
    def size(self) -> int:
        return len(self.layout.names)

    @property
    def work(self) -> float:
        """Roughly the operations in one pass over the likelihood."""
        each = (self.size - len(self.design.thin)) ** 2 + 100
        if by_laplace := [part.work for part in (self.mixed, self.smooths) if part is not None]:
            return sum(by_laplace) + 10.0 * self.n * each
        nodes = 30 if self.model._effects.is_random else 1
        return float(self.n * each * nodes + len(self.design.thin) ** 2)

    @property
    def padded_offset(self) -> Floats | None:
        return None if self.offset is None else padded(self.offset)

    @property
    def all_trials(self) -> Floats:
        return np.ones(self.n) if self.trials is None else self.trials

    @property
    def sparse(self) -> Sparse | None:
        return None if self.design.sparse is None else Sparse(self.design.sparse, self.design.apart)

    @cached_property
    def calendar(self) -> tuple[Places, Places]:
        return self.timeline.calendar(self.model._longest_lag)

    def load(self, stop: Stop) -> CoreModel:
        kind = CoreModel if self.mixed is None and self.smooths is None else MixedModel
        core = kind(self.model._predictor(self), stop)
        core.load(self.series, self.estimating)
        return core

    def to_params(self, theta: Floats) -> tuple[Floats, Floats]:
        """The users' parameters, and their derivatives in theta."""
        change = Conversion(theta, self.layout)
        with np.errstate(over="ignore", invalid="ignore"):
            self.model._to_params(change, self)
            if self.mixed is not None:
                self.mixed.to_params(change)
        return change.values[self.layout.order], change.jacobian[self.layout.order]

    def known_theta(self, params: Floats) -> Floats:
        """theta under a plain design. Within the limit no sum of the index's terms can overflow."""
        theta, sizes = self.layout.in_core_order(params), np.ones(self.size)
        dense = self.layout.span(Block.CONSTANT, Block.COLUMNS)
        sizes[dense] = np.abs(self.design.rows).max(axis=1)[: dense.stop]
        if self.design.sparse is not None:
            sizes[self.layout.at[Block.SPARSE]] = matrices.largest(self.design.sparse.T)
        if np.any(np.abs(theta) / _LARGEST_TERM > 1 / sizes.clip(1e-300)):
            raise ValueError(
                f"params makes a term of the index pass {_LARGEST_TERM:g}; "
                "check them, and the units of X"
            )
        self.model._to_theta(theta, self)
        if self.mixed is not None:
            at = self.layout.at[Block.SIGMA]
            theta[at] = self.mixed.to_entries(theta[at])
        return theta

    def on_boundary(self, core: CoreModel, theta: Floats) -> Mask:
        low, high = core.bounds()
        held = (theta <= low) | (theta >= high)
        sigma = self.layout.span(Block.SIGMA, Block.SMOOTHING)
        held[sigma] |= theta[sigma] == 0
        if self.model._joint_boundary(self, theta):
            held[self.layout.at[Block.LAGS]] = True
        return held
