"""What fitting hands on: the estimate, and the engine that a bootstrap runs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import pandas as pd

from .._core.kernels import Stop
from .._core.replicates import Bootstrap
from .._core.statistics.statistic import Conditional, Statistic
from .._models.base import Model
from .._models.supply import Supply
from .._notes import FitFailure
from .._sample import Sample
from .._types import Floats, Key, Places
from .curves import Curves
from .likelihood import Likelihood
from .sandwich import Sandwich
from .shortcut import shortcut_for

Replicator = Callable[[int, int], Floats]


@dataclass(frozen=True)
class Estimate:
    """A maximum of the likelihood, in the sample's order of rows. `Fit` is its public form."""

    model: Model
    sample: Sample
    used: Places | slice  # the rows in the likelihood
    params: "pd.Series[float]"
    root: Floats | None  # R, with R'R the covariance
    loglik: float
    converged: bool
    lower: Floats
    upper: Floats
    known: Any  # the parameters, if they were given
    learned: Any = None  # what the fit of a model that runs in Python returned
    counts_params: bool = True  # whether `params` are all that was estimated
    sandwich: Sandwich | None = None  # robust errors, which then replace those of `root`
    curves: Curves | None = None  # of its smooths


class Engine(Protocol):
    """What makes a model's replicates: it draws y, refits, and feeds a statistic."""

    @property
    def memory(self) -> float:
        """The doubles that each thread needs."""

    @property
    def work(self) -> float | None:
        """Roughly the operations in one pass of a refit; None if it runs in Python."""

    def replicator(self, statistic: Statistic, key: Key, stop: Stop) -> Replicator:
        """A function of (first, count) that gives rows as `Bootstrap.run` does."""

    def failure(self, key: Key, number: int) -> FitFailure:
        """Why replicates fail, and what to do. The one with this number did."""


@dataclass
class NullModel:
    """What the test takes as true: the engine that draws from it, and the sample's intervals."""

    engine: Engine
    seen: Conditional | None  # let go once it is observed, since it holds one worker's memory
    sample: Sample
    tested: Places | slice  # rows of the sample
    late: Places | None = None  # their places in `seen`, unless they are all of it
    also_supplies: Supply = Supply.INTERVALS  # on this sample, beside what the model declares


@dataclass(frozen=True)
class CompiledEngine:
    """A built-in model at the theta that its replicates are drawn from."""

    likelihood: Likelihood
    theta: Floats
    is_limit: bool = False
    learner: Likelihood | None = None  # under a holdout, what is refitted
    picks: Places | None = None

    @property
    def memory(self) -> float:
        return self.likelihood.memory + (self.learner.memory if self.learner else 0)

    @property
    def work(self) -> float:
        return self.likelihood.work

    def replicator(self, statistic: Statistic, key: Key, stop: Stop) -> Replicator:
        core = self.likelihood.load(stop)
        learner = core if self.likelihood.estimating else None
        if self.learner is not None and self.learner.estimating:
            learner = self.learner.load(stop)
        shortcut = None
        if learner is core and not self.is_limit:
            shortcut = shortcut_for(self.likelihood, core, self.theta)
        loop = Bootstrap(core, statistic, learner, self.picks, shortcut)
        return partial(loop.run, self.theta, self.is_limit, key)

    def failure(self, key: Key, number: int) -> FitFailure:
        return FitFailure(self.likelihood.model._failure_in_replicates)
