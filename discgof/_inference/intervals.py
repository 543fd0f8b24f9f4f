"""Intervals for parameters, by the parametric bootstrap.

A bootstrap interval is studentised wherever the replicates have standard errors, and is made of
percentiles elsewhere. Neither holds for a `sigma` or a dispersion whose estimates pile up at 0.
Its interval has the values from which the sample's estimate would be no surprise: replicates are
drawn at a ladder of values, and the ends are where either tail has the right probability. The
other parameters' replicates are then drawn at the middle of that interval: an estimate near 0 would
hide how far their standard errors can be off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import Column, Refits
from .._fitting.engines import CompiledEngine
from .._fitting.specification import Specification
from .._fitting.uncertainty import standard_errors
from .._jobs import schedule
from .._jobs.job import Worker
from .._models.layout import Block
from .._notes import FitFailure, Notes
from .._types import Floats, Key
from .bootstrap import Resampling, failures
from .refits import Refittable

_FEW = 0.005  # a share of the replicates that may lack a standard error, or lie at 0
_MOST_RUNGS = 25

Replicate = Callable[[int], tuple[Status, Floats]]


@dataclass(frozen=True)
class EstimatesJob:
    """The parameters of each replicate and then their standard errors, as a job."""

    model: Refittable
    key: Key
    truth: CompiledEngine | None = None  # what draws the replicates, unless the estimate does
    with_errors: bool = True

    def at(self, params: "pd.Series[float]") -> "EstimatesJob":
        known = params.fillna(0.0)  # a correlation has no value if a variance is 0
        found, sample = self.model.found, self.model.found.sample
        if found.curves is not None:
            sample, known = found.curves.unfold(found.model, sample, known)
        spec = replace(self.model.spec, sample=sample, params=known)
        return replace(self, truth=Refittable.of(spec, Notes(quiet=True)).compiled)

    @property
    def memory(self) -> float:
        return 2 * self.model.engine.memory

    @property
    def work(self) -> float | None:
        return self.model.engine.work

    def worker(self, stop: Stop) -> Worker:
        size = len(self.model.found.params)
        replicate = self._in_python(stop) if self.work is None else self._compiled(stop)

        def run(first: int, count: int) -> tuple[Floats]:
            rows = np.full((count, Column.HEADER + 2 * size), np.nan)
            for number, row in enumerate(rows, first + 1):
                if stop.is_set():
                    break
                try:
                    row[Column.STATUS], values = replicate(number)
                    row[Column.HEADER :][: len(values)] = values
                except FitFailure:
                    row[Column.STATUS] = Status.FAILED
            return (rows,)

        return run

    def _in_python(self, stop: Stop) -> Replicate:
        draw, refitted = self.model.drawer(stop), self.model.refitted
        return lambda number: (Status.CONVERGED, np.array(refitted(draw(self.key, number)).params))

    def _compiled(self, stop: Stop) -> Replicate:
        likelihood = self.model.compiled.likelihood
        core = likelihood.load(stop)
        if self.truth is None:
            own = self.model.follower(core)
            loop = self.model.loop(core, own)
        else:
            own = self.model.follower(core, np.arange(likelihood.n))
            loop = Refits(self.truth.likelihood.load(stop), self.truth.theta, own)

        def replicate(number: int) -> tuple[Status, Floats]:
            status = Status(int(loop.run(self.key, number - 1, 1)[0, Column.STATUS]))
            if status == Status.FAILED:
                raise FitFailure
            params, jacobian = likelihood.to_params(theta := own.estimate)
            if not self.with_errors:
                return status, params
            errors = standard_errors(likelihood, core, theta, jacobian, status == Status.LIMIT)
            return status, np.concatenate([params, errors])

        return replicate

    def replicates(self, how: Resampling, notes: Notes) -> tuple[Floats, Floats]:
        """The estimates and the errors of those that did not fail."""
        (rows,) = schedule.run(self, how.n_boot, how.workers, how.progress)
        failed = failures(rows, self.model.engine, self.key)
        if failed.any():
            notes.warn(
                f"{failed.sum():,} of {len(rows):,} replicates could not be refitted, and were "
                "left out of the intervals."
            )
        if (limits := np.sum(rows[:, Column.STATUS] == Status.LIMIT)) > _FEW * len(rows):
            notes.warn(
                f"{limits:,} of {len(rows):,} replicates were separated or had no unique estimate, "
                "so the intervals of the parameters concerned may be too short."
            )
        estimates, errors = np.hsplit(rows[~failed, Column.HEADER :], 2)
        return estimates, errors


def bootstrap_intervals(
    spec: Specification, errors: Floats, level: float, how: Resampling
) -> Floats:
    """A row with the two ends for each parameter. `errors` are the sample's standard errors."""
    model = Refittable.of(spec, Notes(quiet=True))
    job, tail = EstimatesJob(model, how.key), (1 - level) / 2
    if tail * (how.n_boot + 1) < 1 - 1e-9:
        raise ValueError(f"at this level n_boot must be at least {np.ceil(1 / tail - 1.001):,.0f}")
    params = model.found.params
    estimates, spreads = job.replicates(how, Notes())
    named = model.spec.model._blocks(model.found.sample.shape)
    variances = [*named.get(Block.SIGMA, ()), *named.get(Block.DISPERSION, ())]
    ends, middles = np.full((len(params), 2), np.nan), params.copy()
    for i in np.flatnonzero(params.index.isin(variances)):
        if estimates[:, i].min() == 0 and np.mean(estimates[:, i] == 0) > _FEW:
            ladder = _Ladder(replace(job, with_errors=False), how, int(i), tail)
            ends[i] = [ladder.end(estimates[:, i], way) for way in (-1, 1)]
            if np.isfinite(ends[i, 1]):
                middles.iloc[int(i)] = ends[i].mean()
    if not middles.equals(params):
        estimates, spreads = job.at(middles).replicates(how, Notes(quiet=True))
    for i in np.flatnonzero(np.isnan(ends[:, 0])):
        values, known = estimates[:, i], spreads[:, i] > 0
        if errors[i] > 0 and known.mean() >= 1 - _FEW:
            pivots = (values[known] - params.iloc[i]) / spreads[known, i]
            ends[i] = params.iloc[i] - errors[i] * _tails(pivots, tail)[::-1]
        elif not np.isnan(values).all():
            ends[i] = _tails(values[~np.isnan(values)], tail)
    return ends


def _tails(values: Floats, tail: float) -> Floats:
    """The order statistics beyond which one more replicate has at most this probability."""
    rank = max(1, int(tail * (len(values) + 1) + 1e-9))
    return np.asarray(np.sort(values)[[rank - 1, -rank]])


@dataclass(frozen=True)
class _Ladder:
    """The search for the ends of one parameter, with all others at their estimates."""

    job: EstimatesJob
    how: Resampling
    place: int
    tail: float

    def end(self, estimates: Floats, way: int) -> float:
        """The lower end if `way` is -1, and the upper if it is 1, from the sample's replicates."""
        value = float(self.job.model.found.params.iloc[self.place])
        wanted, seen = NormalDist().inv_cdf(self.tail), self._deviate(estimates, way)
        for _ in range(_MOST_RUNGS):
            if seen <= wanted or (way < 0 and value == 0):
                return value
            # A rung is about one standard deviation long, so the deviate changes by about 1.
            step = max(
                np.ptp(np.quantile(estimates, [0.5, 0.84])), estimates.std() / 4, 1e-3 * value
            )
            following = max(0.0, value + way * float(step))
            try:
                estimates = self._estimates_at(following)
            except ValueError:  # it is beyond what the model allows, or can be fitted to
                break
            if (deviate := self._deviate(estimates, way)) <= wanted:
                return value + (following - value) * (seen - wanted) / (seen - deviate)
            value, seen = following, deviate
        return 0.0 if way < 0 else np.inf

    def _deviate(self, estimates: Floats, way: int) -> float:
        """The normal deviate of the share that lag behind the sample's estimate, going this way."""
        own = self.job.model.found.params.iloc[self.place]
        behind = np.count_nonzero(way * estimates <= way * own)
        return NormalDist().inv_cdf((behind + 0.5) / (len(estimates) + 1))

    def _estimates_at(self, value: float) -> Floats:
        params = self.job.model.found.params.copy()
        params.iloc[self.place] = value
        return self.job.at(params).replicates(self.how, Notes(quiet=True))[0][:, self.place]
