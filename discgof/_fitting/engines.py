"""What the bootstrap needs of a fitted model, and the engine of the built-in ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from .._core.kernels import Stop
from .._core.replicates import Bootstrap
from .._core.statistics.statistic import Statistic
from .._types import Floats, Key
from .problem import Problem


class Engine(Protocol):
    @property
    def memory(self) -> float:
        """The doubles that each thread needs."""

    @property
    def work(self) -> float | None:
        """Roughly the operations in one pass of a refit; None if it runs in Python."""

    def replicator(
        self, statistic: Statistic, key: Key, stop: Stop
    ) -> Callable[[int, int], Floats]:
        """A function of (first, count) that gives rows as `Bootstrap.run` does."""


@dataclass(frozen=True)
class CompiledEngine:
    problem: Problem
    theta: Floats

    @property
    def memory(self) -> float:
        return self.problem.memory

    @property
    def work(self) -> float:
        return self.problem.work

    def replicator(
        self, statistic: Statistic, key: Key, stop: Stop
    ) -> Callable[[int, int], Floats]:
        loop = Bootstrap(self.problem.load(stop), statistic, self.problem.estimating)
        return partial(loop.run, self.theta, key)
