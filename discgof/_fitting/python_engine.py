"""The replicate loop of models that run in Python."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import Column
from .._core.statistics.statistic import Conditional, Statistic
from .._notes import FitFailure, Notes
from .._sample import Sample
from .._types import Floats, Key, Places
from .engines import Replicator


class PythonEngine(ABC):
    """An engine whose replicates call the user's code, one at a time."""

    work = None

    @property
    @abstractmethod
    def memory(self) -> float:
        """The doubles that each thread needs."""

    @abstractmethod
    def replicate(self, key: Key, number: int) -> Conditional:
        """Draw a y and refit, or raise FitFailure."""

    @abstractmethod
    def means(self) -> Floats:
        """Of y in each row; for categories, of their numbers as `Fit.fitted` has them."""

    def replicator(self, statistic: Statistic, key: Key, stop: Stop) -> Replicator:
        def run(first: int, count: int) -> Floats:
            rows = np.zeros((count, Column.HEADER + statistic.width))
            for number, row in enumerate(rows, first + 1):
                if stop.is_set():
                    break
                try:
                    row[Column.HEADER :] = statistic(self.replicate(key, number), key, number)
                except FitFailure:
                    row[Column.STATUS], row[Column.HEADER :] = Status.FAILED, np.inf
            return rows

        return run

    def failure(self, key: Key, number: int) -> FitFailure:
        """The replicate is made again, since it may have failed in another process."""
        try:
            self.replicate(key, number)
        except FitFailure as error:
            return error
        return FitFailure("the first of them did not fail again, so the model's code is random")


@contextmanager
def as_failed_fit(what: str) -> Iterator[None]:
    """The errors of the user's `fit` that mean that this replicate cannot be fitted."""
    try:
        yield
    except FitFailure:
        raise
    except (ArithmeticError, ValueError, RuntimeError) as error:
        raise FitFailure(f"{what} raised {type(error).__name__}: {error}") from error


def log_likelihood(
    lower: Floats, upper: Floats, sample: Sample, fitted: Places | slice, notes: Notes
) -> float:
    """Of the rows that are fitted, from the intervals of all."""
    if np.any(ruled_out := lower == upper):
        notes.add(f"The model gives probability 0, to rounding, to {sample.rows(ruled_out)}.")
    with np.errstate(divide="ignore"):
        return float(np.log(upper[fitted] - lower[fitted]).sum())
