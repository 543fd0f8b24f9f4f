"""The parametric bootstrap of a fitted model, for any set of statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import HEADER
from .._core.statistics.statistic import Conditional, Statistic
from .._fitting.engines import Engine
from .._jobs import memory, schedule
from .._notes import Notes
from .._types import Floats, Key, Workers
from .battery import CURVE

# The bands come from the first replicates only, so that memory does not grow with n_boot.
CURVES_KEPT = 2000
MOST_FAILED = 0.2


class Plan(Protocol):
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


def split_curves(rows: Floats, first: int) -> schedule.Chunk:
    curves = rows[: max(0, CURVES_KEPT - first), -CURVE:]
    return rows[:, :-CURVE].copy(), curves.astype(np.float32)


@dataclass(frozen=True)
class _Job:
    engine: Engine
    plan: Plan
    n: int
    key: Key

    @property
    def memory(self) -> float:
        return self.engine.memory + self.plan.memory(self.n)

    @property
    def work(self) -> float | None:
        return self.engine.work and self.engine.work + self.plan.work(self.n)

    def worker(self, stop: Stop) -> Callable[[int, int], schedule.Chunk]:
        replicate = self.engine.replicator(self.plan.build(self.n, stop), self.key, stop)
        return lambda first, count: split_curves(replicate(first, count), first)


def check_size(n_boot: int, columns: int, name: str = "n_boot") -> None:
    remedy = f"lower {name}" + ", or use fewer lags and tests" * (columns > 100)
    memory.require(5.0 * n_boot * (columns + 4), f"{n_boot:,} replicates", remedy)


def observe(data: Conditional, plan: Plan, key: Key) -> tuple[Floats, Floats]:
    """The sample's own statistics, and its curve."""
    stop = Stop()
    statistic = plan.build(data.n, stop)
    output = schedule.interruptibly(lambda: statistic(data, key, 0), stop, plan.work(data.n))
    return output[:-CURVE], output[-CURVE:]


def bootstrap(
    engine: Engine,
    plan: Plan,
    n: int,
    n_boot: int,
    key: Key,
    workers: Workers,
    progress: bool | None,
    notes: Notes,
) -> Draws:
    rows, curves = schedule.run(_Job(engine, plan, n, key), n_boot, workers, progress)
    failed, separated = rows[:, 0] == Status.FAILED, rows[:, 0] == Status.LIMIT
    n_failed, n_empty, n_separated = int(failed.sum()), int(rows[:, 1].sum()), int(separated.sum())
    if n_failed > MOST_FAILED * n_boot:
        raise ValueError(
            f"{n_failed:,} of {n_boot:,} replicates failed, over the limit of one in five: series "
            "drawn from the fitted model explode or cannot be refitted. Try a more stable model, "
            "such as one with fewer lags, Ingarch, or Glarma with residuals='pearson'"
        )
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
    return Draws(np.asarray(rows[:, HEADER:]), curves, n_failed, n_empty, n_separated)
