"""The parametric bootstrap of a fitted model, for any set of statistics."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import Column
from .._core.statistics.statistic import OnRows, Statistic
from .._fitting.engines import Engine, NullModel
from .._jobs import memory, schedule
from .._jobs.job import Chunk, Worker
from .._notes import FitFailure, Notes
from .._options import random_key, whole
from .._types import Floats, Key, Mask, Places, Rng, Workers
from .battery import CURVE

# The bands come from the first replicates only, so that memory does not grow with n_boot.
CURVES_KEPT = 2000
MOST_FAILED = 0.2


class StatisticSet(Protocol):
    """Statistics whose output ends with the curve of S1."""

    def memory(self, n: int) -> float: ...

    def work(self, n: int) -> float: ...

    def build(self, n: int, stop: Stop) -> Statistic: ...


class Fallible(Protocol):
    """What can say why its replicates fail, as an `Engine` does."""

    def failure(self, key: Key, number: int) -> FitFailure: ...


@dataclass(frozen=True)
class Draws:
    """The statistics of B replicates. Those of a failed one are infinite."""

    values: Floats
    curves: Floats
    n_failed: int = 0
    n_empty: int = 0
    n_separated: int = 0


def split_curves(rows: Floats, first: int) -> Chunk:
    curves = rows[: max(0, CURVES_KEPT - first), -CURVE:]
    return rows[:, :-CURVE].copy(), curves.astype(np.float32)


@dataclass(frozen=True)
class Resampling:
    """How replicates are made."""

    n_boot: int
    key: Key
    workers: Workers
    progress: bool | None

    @classmethod
    def checked(
        cls, n_boot: int, rng: Rng, workers: Workers, progress: bool | None, columns: int
    ) -> "Resampling":
        """`columns` is about the number of statistics that each replicate gives."""
        n_boot = whole(n_boot, "n_boot", 1)
        check_size(n_boot, columns)
        schedule.check_workers(workers, progress)
        return cls(n_boot, random_key(rng), workers, progress)


@dataclass(frozen=True)
class BootstrapJob:
    """An engine's replicates with a set of statistics, as a job for the scheduler."""

    engine: Engine
    plan: StatisticSet
    n: int
    late: Places | None  # the rows that the plan sees, unless that is all
    key: Key

    @classmethod
    def of(cls, null_model: NullModel, plan: StatisticSet, key: Key) -> "BootstrapJob":
        assert null_model.seen is not None
        return cls(null_model.engine, plan, null_model.seen.n, null_model.late, key)

    @property
    def memory(self) -> float:
        return self.engine.memory + self.plan.memory(self.n)

    @property
    def work(self) -> float | None:
        return self.engine.work and self.engine.work + self.plan.work(self.n)

    def statistic(self, stop: Stop) -> Statistic:
        if self.late is None:
            return self.plan.build(self.n, stop)
        return OnRows(self.plan.build(len(self.late), stop), self.n, self.late)

    def worker(self, stop: Stop) -> Worker:
        replicate = self.engine.replicator(self.statistic(stop), self.key, stop)
        return lambda first, count: split_curves(replicate(first, count), first)


def check_size(n_boot: int, columns: int, name: str = "n_boot") -> None:
    remedy = f"lower {name}, or use fewer lags and tests" if columns > 100 else f"lower {name}"
    memory.require(5.0 * n_boot * (columns + 4), f"{n_boot:,} replicates", remedy)


def observe(null_model: NullModel, job: BootstrapJob) -> tuple[Floats, Floats]:
    """The sample's own statistics, and its curve."""
    stop, seen, null_model.seen = Stop(), null_model.seen, None
    assert seen is not None
    statistic = job.statistic(stop)
    output = schedule.interruptibly(lambda: statistic(seen, job.key), stop, job.plan.work(job.n))
    return output[:-CURVE], output[-CURVE:]


def bootstrap(job: BootstrapJob, how: Resampling, notes: Notes) -> Draws:
    rows, curves = schedule.run(job, how.n_boot, how.workers, how.progress)
    failed = failures(rows, job.engine, job.key)
    curves = curves[~failed[: len(curves)]] if failed.any() else curves
    return Draws(np.asarray(rows[:, Column.HEADER :]), curves, *tally(rows, notes))


def failures(rows: Floats, engine: Fallible, key: Key) -> Mask:
    """Which replicates failed. Too many are an error."""
    failed: Mask = rows[:, Column.STATUS] == Status.FAILED
    if failed.sum() > MOST_FAILED * len(rows):
        cause = engine.failure(key, 1 + int(failed.argmax()))
        raise ValueError(
            f"{failed.sum():,} of {len(rows):,} replicates failed, over the limit of one in five: "
            f"{cause}"
        ) from cause.__cause__
    return failed


def tally(rows: Floats, notes: Notes, of: str = "") -> tuple[int, int, int]:
    """How many replicates failed, lacked a category, and were separated. `of` says whose."""
    n_failed = int(np.sum(rows[:, Column.STATUS] == Status.FAILED))
    n_empty = int(rows[:, Column.LACKING].sum())
    n_separated = int(np.sum(rows[:, Column.STATUS] == Status.LIMIT))
    replicates = f"of {len(rows):,} replicates{of}"
    if n_failed:
        notes.warn(
            f"{n_failed:,} {replicates} exploded or could not be refitted. They count as extreme, "
            "which can only raise the p-values."
        )
    if n_empty:
        notes.add(f"{n_empty:,} {replicates} lacked a category; they were kept.")
    if n_separated:
        notes.add(
            f"{n_separated:,} {replicates} were separated or had no unique estimate; their "
            "limiting fits were used."
        )
    return n_failed, n_empty, n_separated
