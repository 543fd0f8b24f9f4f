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
from .._notes import Notes
from .._types import Floats, Key, Places, Workers
from .battery import CURVE

# The bands come from the first replicates only, so that memory does not grow with n_boot.
CURVES_KEPT = 2000
MOST_FAILED = 0.2


class StatisticSet(Protocol):
    """Statistics whose output ends with the curve of S1."""

    def memory(self, n: int) -> float: ...

    def work(self, n: int) -> float: ...

    def build(self, n: int, stop: Stop) -> Statistic: ...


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
    n_boot = how.n_boot
    rows, curves = schedule.run(job, n_boot, how.workers, how.progress)
    failed, separated = (
        rows[:, Column.STATUS] == Status.FAILED,
        rows[:, Column.STATUS] == Status.LIMIT,
    )
    n_failed, n_empty, n_separated = (
        int(failed.sum()),
        int(rows[:, Column.LACKING].sum()),
        int(separated.sum()),
    )
    if n_failed > MOST_FAILED * n_boot:
        cause = job.engine.failure(job.key, 1 + int(failed.argmax()))
        raise ValueError(
            f"{n_failed:,} of {n_boot:,} replicates failed, over the limit of one in five: {cause}"
        ) from cause.__cause__
    if n_failed:
        notes.warn(
            f"{n_failed:,} of {n_boot:,} replicates exploded or could not be refitted. They count "
            "as extreme, which can only raise the p-values."
        )
    if n_empty:
        notes.add(f"{n_empty:,} of {n_boot:,} replicates lacked a category; they were kept.")
    if n_separated:
        notes.add(
            f"{n_separated:,} of {n_boot:,} replicates were separated or had no unique estimate; "
            "their limiting fits were used."
        )
    curves = curves[~failed[: len(curves)]] if n_failed else curves
    return Draws(np.asarray(rows[:, Column.HEADER :]), curves, n_failed, n_empty, n_separated)
