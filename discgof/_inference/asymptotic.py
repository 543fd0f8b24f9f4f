"""Draws from the Gaussian limit of S1 and S2: the panels that the core weights.

A panel is a few thousand rows, simulated from the fitted model and spread evenly over the sample.
Its covariances differ from the limit's by chance, so the draws take turns over several panels.
"""

from dataclasses import dataclass

import numpy as np

from .._core.kernels import Stop, matrix
from .._core.model import CoreModel
from .._core.statistics.limit import Limit
from .._fitting.engines import CompiledEngine
from .._fitting.specification import Specification
from .._jobs import memory, schedule
from .._jobs.job import Worker
from .._models.layout import Block
from .._notes import Notes, quoted
from .._options import generator_for
from .._types import Floats, Key
from .battery import CURVE, Battery
from .bootstrap import Draws, Resampling, split_curves

_PANELS = 16
_ROWS = 4096
_ROWS_PER_PARAMETER = 16


def check_asymptotic(spec: Specification, battery: Battery) -> None:
    needs = {
        "a built-in model": not spec.model._is_compiled,
        "rows with scores of their own, which unit effects take away": spec.model._effects,
        "a model without smooths": spec.sample.smooths,
        "the rows that are fitted to be those tested, so no holdout": spec.holdout,
        "one series without gaps for S2": battery.lags and not spec.timeline.is_unbroken,
    }
    for what in (what for what, lacking in needs.items() if lacking):
        raise ValueError(f"method='asymptotic' needs {what}; use method='bootstrap'")
    if others := [test for test in battery.tests if test[0] != "S"]:
        raise ValueError(f"method='asymptotic' covers S1 and S2, not {quoted(others)}")
    if battery.grid == 0:
        raise ValueError("method='asymptotic' draws on a grid; use grid=512, say, not 'exact'")


@dataclass(frozen=True)
class _Job:
    """Draws from the limit, as a job for the scheduler."""

    rows: int
    ends: Floats
    scores: Floats
    grid: int
    key: Key

    @property
    def memory(self) -> float:
        return self.grid**2 + 12.0 * self.rows

    @property
    def work(self) -> float:
        return float(self.ends.shape[1] * self.grid**2 + self.scores[0].size)

    def worker(self, stop: Stop) -> Worker:
        limit = Limit(self.rows, self.ends, self.scores, self.grid, CURVE, stop)
        return lambda first, count: split_curves(limit.run(self.key, first, count), first)


def draw_limit(engine: CompiledEngine, battery: Battery, how: Resampling, notes: Notes) -> Draws:
    likelihood, stop, key = engine.likelihood, Stop(), how.key
    core = likelihood.load(stop)
    free = ~likelihood.on_boundary(core, engine.theta) & likelihood.estimating
    if engine.is_limit and likelihood.model._side_has_constant:
        free[likelihood.layout.at[Block.SIDE]] = False
    if engine.is_limit and likelihood.dispersion.kept:
        free[likelihood.layout.span(Block.DISPERSION, Block.DISPERSION_SLOPES)] = False
    if likelihood.estimating and not free.all():
        notes.add(
            "The limit treats the estimates on a boundary as known, which makes its p-values "
            "too large. The bootstrap allows for them."
        )
    rows, depth = max(_ROWS, _ROWS_PER_PARAMETER * int(free.sum())), 2 + 2 * len(battery.lags)
    memory.require(
        (_PANELS + 4.0) * rows * (depth + free.sum()), "the limit's panels", "use the bootstrap"
    )
    ends = matrix(_PANELS * depth, rows)
    scores = matrix(_PANELS * int(free.sum()), rows)
    ends = ends.reshape(_PANELS, depth, ends.shape[1])
    scores = scores.reshape(_PANELS, int(free.sum()), scores.shape[1])
    for panel in range(_PANELS):
        simulated, score = _panel(core, engine.theta, battery.lags, rows, key, panel)
        ends[panel, :, :rows] = simulated
        basis = _orthonormal(score[:, free])
        scores[panel, : len(basis), :rows] = basis
    job = _Job(rows, ends, scores, battery.grid, key)
    values, curves = schedule.run(job, how.n_boot, how.workers, how.progress)
    return Draws(values, curves)


def _panel(
    core: CoreModel, theta: Floats, lags: tuple[int, ...], rows: int, key: Key, panel: int
) -> tuple[Floats, Floats]:
    """The interval ends of the rows and of their partners at each lag, and the rows' scores."""
    first, rng = max(lags, default=0), generator_for(key, panel)
    usable = core.family.n - first
    paths = -(-rows // usable)
    # Systematic sampling, over as many simulated series as it takes.
    picks = ((np.arange(rows) + rng.random(rows)) * (paths * usable / rows)).astype(np.intp)
    ends, scores, failures = [], [], 0
    for chosen in np.split(picks, np.searchsorted(picks, usable * np.arange(1, paths))):
        chosen = first + chosen % usable
        while True:
            drawn = core.simulate(theta, key, int(rng.integers(2**63))) is not None
            score = core.scores(theta, chosen) if drawn else None
            intervals = core.intervals(theta)
            if score is not None and intervals is not None and np.isfinite(score).all():
                break
            if (failures := failures + 1) > 2 + paths // 4:
                raise ValueError(
                    "series drawn from the fitted model explode, so it has no limit distribution; "
                    "try a more stable model"
                )
        ends.append([end[chosen - lag] for lag in (0, *lags) for end in intervals])
        scores.append(score)
    return np.concatenate(ends, axis=1), np.concatenate(scores)


def _orthonormal(columns: Floats) -> Floats:
    """Rows that span the same space."""
    columns = columns / np.linalg.norm(columns, axis=0).clip(1e-150)
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > 1e-10
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T @ columns.T)
