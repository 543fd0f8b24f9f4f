"""Monte Carlo studies of size and power."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import HEADER, Bootstrap
from .._fitting.estimate import estimate, pose
from .._fitting.problem import Problem
from .._fitting.source import Source, read_source
from .._fitting.truth import Truth, read_truth
from .._frames import row_index
from .._inference.battery import Battery
from .._inference.bootstrap import MOST_FAILED, check_size
from .._inference.pvalues import TIE, process_scale, pvalues
from .._input.sample import check_against
from .._jobs import memory, schedule
from .._models import CustomModel, Model, Ordered, as_model
from .._notes import FitFailure, Notes
from .._options import generator_for, probability, random_key, whole
from .._results import PowerResult
from .._types import Data, Floats, Key, Lags, Rng, Workers

# The most doubles in the rows of one compiled call.
_BATCH = 2**20
# Pilot samples come from streams that the study itself never reaches.
_PILOT = 2**62


@dataclass(frozen=True)
class _Sampler:
    """Makes the Monte Carlo samples, one at a time."""

    model: Model
    truth: Truth | Callable[[np.random.Generator], Any]
    X: Data
    key: Key

    def source(self, number: int, notes: Notes) -> Source:
        if not isinstance(self.truth, Truth):
            drawn = self.truth(generator_for(self.key, number))
            y, X = drawn if isinstance(drawn, tuple) and len(drawn) == 2 else (drawn, self.X)
            return read_source(y, X, self.model, notes)
        rows, codes = self.truth.sample, self.truth.draw(self.key, number)
        if self.is_compiled:
            return Source(self.model, replace(rows, y=codes), None)
        X = pd.DataFrame(rows.X.T, columns=rows.names)
        return read_source(self.truth.values(codes), X, self.model, notes, offset=rows.offset)

    @property
    def is_compiled(self) -> bool:
        """Whether the core can hand the truth's draws to the model as they are."""
        if not isinstance(self.truth, Truth) or self.truth.problem is None:
            return False
        same_kind = isinstance(self.model, Ordered) == isinstance(self.truth.model, Ordered)
        return same_kind and not isinstance(self.model, CustomModel)

    def pilot(self, notes: Notes) -> Source:
        """A usable sample, which shows up faults in the arguments before the study starts."""
        for attempt in range(20):
            try:
                source = self.source(_PILOT + attempt, notes)
                if np.ptp(source.sample.y) > 0:
                    return source
                reason = "y has only one value"
            except FitFailure as error:
                reason = str(error)
        raise ValueError(f"truth gives no sample that can be fitted: {reason}")


@dataclass(frozen=True)
class _Study:
    """Each sample gives whether it failed, its statistics, and its replicate's or its p-values."""

    sampler: _Sampler
    battery: Battery
    n_boot: int | None
    problem: Problem | None  # if the study is compiled
    memory: float

    @property
    def work(self) -> float | None:
        if self.problem is None:
            return None
        return (self.problem.work + self.battery.work(self.problem.n)) * (1 + (self.n_boot or 1))

    def worker(self, stop: Stop) -> Callable[[int, int], schedule.Chunk]:
        run = self._in_python(stop) if self.problem is None else self._in_core(self.problem, stop)
        batch = max(1, _BATCH // ((1 + (self.n_boot or 1)) * (2 + len(self.battery.rows))))

        def chunk(first: int, count: int) -> schedule.Chunk:
            end = first + count
            parts = [self._reduce(run(at, min(batch, end - at))) for at in range(first, end, batch)]
            return schedule.join(parts)

        return chunk

    def _reduce(self, rows: Floats) -> schedule.Chunk:
        values = process_scale(self.battery.pool(rows[..., HEADER:]), self.battery.squared)
        null = values[:, 1] if self.n_boot is None else pvalues(values[:, 0], values[:, 1:])
        failed = (rows[..., 0] == Status.FAILED).astype(float)
        return np.column_stack([failed[:, 0], failed[:, 1:].mean(axis=1)]), values[:, 0], null

    def _in_core(self, problem: Problem, stop: Stop) -> Callable[[int, int], Floats]:
        truth, key, n_boot = self.sampler.truth, self.sampler.key, self.n_boot or 1
        assert isinstance(truth, Truth) and truth.problem is not None
        source = truth.problem.load(stop)
        loop = Bootstrap(problem.load(stop), self.battery.build(problem.n, stop), True)
        return lambda first, count: loop.study(source, truth.params, key, first, count, n_boot)

    def _in_python(self, stop: Stop) -> Callable[[int, int], Floats]:
        width = HEADER + self.battery.build(max(self.battery.lags, default=0) + 1, stop).width

        def run(first: int, count: int) -> Floats:
            rows = np.full((count, 1 + (self.n_boot or 1), width), np.inf)
            rows[..., 0] = Status.FAILED
            for number, block in enumerate(rows, first + 1):
                if stop.is_set():
                    break
                try:
                    self._one_sample(number, block, stop)
                except FitFailure:
                    continue
            return rows

        return run

    def _one_sample(self, number: int, rows: Floats, stop: Stop) -> None:
        notes = Notes(quiet=True)
        source = self.sampler.source(number, notes)
        self.battery.check(source.n)
        _, engine, seen = estimate(source, notes)
        statistic = self.battery.fitted_to(source.model, source.sample, notes).build(source.n, stop)
        key = random_key(generator_for(self.sampler.key, 2 * _PILOT + number))
        rows[0, HEADER:] = statistic(seen, key, 0)
        rows[0, 0] = Status.CONVERGED
        rows[1:] = engine.replicator(statistic, key, stop)(0, len(rows) - 1)


def warp_rates(observed: Floats, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """Rejection rates against the pooled replicates, and their standard errors.

    The pooled critical value is itself an estimate. Its part of the error is half the change in
    the rate as the level moves by one standard error either way.
    """
    count = len(observed)
    p = np.column_stack(
        [
            (1 + count - np.searchsorted(np.sort(null), values - TIE)) / (count + 1)
            for values, null in zip(observed.T, replicates.T, strict=True)
        ]
    )
    shift = np.sqrt(level * (1 - level) / count)
    low, rate, high = (np.mean(p <= level + k * shift, axis=0) for k in (-1, 0, 1))
    return rate, np.sqrt(rate * (1 - rate) / count + ((high - low) / 2) ** 2)


def power_study(
    model: Model | str,
    truth: Any,
    X: Data = None,
    lags: Lags = 1,
    *,
    nobs: int | None = None,
    tests: str | Sequence[str] = ("S2", "S1"),
    n_sim: int = 1000,
    n_boot: int | None = None,
    level: float = 0.05,
    grid: int | str = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> PowerResult:
    """How often the tests reject `model` when the data come from `truth`.

    Parameters
    ----------
    model : model object or str
        The model that is fitted and tested in each sample.
    truth : Fit, (model, params) or callable
        A Fit brings its own covariates and offset, unless X is given. A function takes a numpy
        Generator and returns y or ``(y, X)``. Only a built-in truth runs wholly compiled.
    X : array-like or DataFrame, optional
        The covariates of both models, the same in every sample.
    nobs : int, optional
        The length of a sample, if there is no X.
    n_sim : int
        The number of samples.
    n_boot : int, optional
        The replicates for each sample. By default the warp bootstrap: one replicate for each
        sample, pooled for the critical value.
    level : float
    lags, tests, grid, rng, workers, progress
        As in `gof_test`.

    Examples
    --------
    >>> from discgof import power_study
    >>> study = power_study("poisson", ("ingarch", [1, 0.4, 0.2]), nobs=200, rng=1)
    >>> bool(study.table["rejection_rate"].iloc[0] > 0.9)
    True
    """
    chosen, battery = as_model(model), Battery.asked(tests, lags, grid)
    n_sim, level = whole(n_sim, "n_sim", 1), probability(level, "level")
    n_boot = None if n_boot is None else whole(n_boot, "n_boot", 1)
    check_size(n_sim, 2 * len(battery.rows), "n_sim")
    check_size(n_boot or 1, len(battery.rows))
    schedule.check_workers(workers, progress)
    key, notes = random_key(rng), Notes()
    if level * ((n_boot or n_sim) + 1) < 1:
        name = "n_sim" if n_boot is None else "n_boot"
        notes.warn(f"{name} is too small for any p-value to reach the level {level:g}.")

    sampler = _Sampler(chosen, truth if callable(truth) else read_truth(truth, X, nobs), X, key)
    pilot, problem = sampler.pilot(notes), None
    if nobs is not None and callable(truth) and len(pilot.sample.y) != nobs:
        raise ValueError(f"nobs is {nobs}, but truth gives {len(pilot.sample.y)} usable rows")
    battery.check(pilot.n)
    if sampler.is_compiled:
        assert not isinstance(chosen, CustomModel)
        check_against(chosen, pilot.sample)
        battery = battery.fitted_to(chosen, pilot.sample, notes)
        problem = pose(chosen, pilot.sample, None, notes)[1]
    needed = battery.memory(pilot.n) + (30.0 * pilot.n if problem is None else 2 * problem.memory)
    memory.require(needed, "the study", "use fewer rows")

    study = _Study(sampler, battery, n_boot, problem, needed)
    failures, observed, null = schedule.run(study, n_sim, workers, progress)
    fitted = failures[:, 0] == 0
    _report_failures(fitted, failures[fitted, 1], notes)
    if n_boot is None:
        rate, error = warp_rates(observed[fitted], null[fitted], level)
    else:
        rate = np.mean(null[fitted] <= level, axis=0)
        error = np.sqrt(rate * (1 - rate) / fitted.sum())
    index = row_index(battery.rows)
    table = pd.DataFrame({"rejection_rate": rate, "mc_error": error}, index)
    n_failed = int(n_sim - fitted.sum())
    return PowerResult(table, chosen, pilot.n, n_sim, n_boot, level, n_failed, notes.lines)


def _report_failures(fitted: Any, failed_replicates: Floats, notes: Notes) -> None:
    lost, total = int(np.sum(~fitted)), len(fitted)
    if lost > MOST_FAILED * total:
        raise ValueError(
            f"{lost:,} of {total:,} samples could not be drawn or fitted, over the limit of one "
            "in five; check that the truth is stable and that y varies"
        )
    if lost:
        notes.warn(f"{lost:,} of {total:,} samples could not be drawn or fitted, and are left out.")
    if share := failed_replicates.mean():
        notes.warn(
            f"{100 * share:.2g}% of the replicates exploded or could not be refitted. They count "
            "as extreme, which lowers the rejection rates."
        )
