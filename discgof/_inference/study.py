"""The samples of a Monte Carlo study, and the job that tests each of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._containers import Covariates, Features
from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import Bootstrap, Column
from .._fitting.estimate import estimate
from .._fitting.likelihood import Likelihood
from .._fitting.specification import Specification, read_specification
from .._fitting.truth import Truth
from .._jobs.job import Chunk, Worker, join
from .._models.base import Model
from .._notes import FitFailure, Notes
from .._options import generator_for, random_key
from .._sample import DataArguments, Groups, Sample
from .._terms import Home
from .._types import Data, Floats, Key
from .battery import Battery
from .pvalues import TIE, process_scale, pvalues

# The most doubles in the rows of one compiled call.
_BATCH = 2**20
# Pilot samples come from streams that the study itself never reaches.
_PILOT = 2**62


@dataclass(frozen=True)
class Sampler:
    """Makes the samples, one at a time."""

    model: Model
    truth: Truth | Callable[[np.random.Generator], Any]
    given: DataArguments  # for a function
    rows: Sample | None  # for a Truth: its rows, with only the keywords that the model takes
    key: Key

    def specify(self, number: int, notes: Notes) -> Specification:
        if not isinstance(self.truth, Truth):
            drawn = self.truth(generator_for(self.key, number))
            y, X = drawn if isinstance(drawn, tuple) and len(drawn) == 2 else (drawn, self.given.X)
            if self.given.weights is not None:
                raise ValueError(
                    "a function as truth must return the rows themselves, without weights"
                )
            return read_specification(replace(self.given, y=y, X=X), self.model, notes)
        rows, codes = self.rows, self.truth.draw(self.key, number)
        assert rows is not None
        if self.is_compiled:
            return Specification(self.model, replace(rows, y=codes))
        timeline = rows.timeline
        units = timeline.units if timeline.grouped else None
        further = {k: Covariates(v.values, v.names) for k, v in rows.equations.items() if v}
        given = DataArguments(
            y=self.truth.values(codes),
            X=self._covariates(rows),
            offset=rows.offset,
            Z=further.get(Home.SIDE),
            trials=rows.trials,
            groups=units if rows.random is None else Groups(rows.random),
            time=None if timeline.is_unbroken else timeline.periods,
            dispersion=further.get(Home.DISPERSION),
        )
        spec = read_specification(given, self.model, notes)
        if not rows.smooths:
            return spec
        places = rows.positions[spec.sample.positions]
        return replace(spec, sample=replace(spec.sample, terms=rows.terms, places=places))

    def _covariates(self, rows: Sample) -> Data:
        """X as the model takes it, in the order of these rows."""
        if self.model._reads_own_covariates and (rows.features or self.given.X is not None):
            return (rows.features or Features.of(self.given.X)).take(rows.positions)
        return Covariates(rows.X, rows.names)

    @property
    def is_compiled(self) -> bool:
        """Whether the core can hand the truth's draws to the model as they are."""
        if not isinstance(self.truth, Truth) or self.truth.likelihood is None:
            return False
        ours, theirs = self.model._response, self.truth.model._response
        alike = ours is theirs or (ours.has_categories and theirs.has_categories)
        fits = self.model._least_count <= self.truth.model._least_count
        return alike and fits and self.model._is_compiled

    def pilot(self, notes: Notes) -> Specification:
        """A usable sample, which shows up faults in the arguments before the study starts."""
        for attempt in range(20):
            try:
                spec = self.specify(_PILOT + attempt, notes)
                if np.ptp(spec.sample.y) > 0:
                    return spec
                reason = "y has only one value"
            except FitFailure as error:
                reason = str(error)
        raise ValueError(f"truth gives no sample that can be fitted: {reason}")


@dataclass(frozen=True)
class Study:
    """Each sample gives whether it failed, its statistics, and its replicate's or its p-values."""

    sampler: Sampler
    battery: Battery
    n_boot: int | None
    likelihood: Likelihood | None  # if the study is compiled
    memory: float

    @property
    def work(self) -> float | None:
        if self.likelihood is None:
            return None
        return (self.likelihood.work + self.battery.work(self.likelihood.n)) * (
            1 + (self.n_boot or 1)
        )

    def worker(self, stop: Stop) -> Worker:
        run = (
            self._in_python(stop)
            if self.likelihood is None
            else self._in_core(self.likelihood, stop)
        )
        batch = max(1, _BATCH // ((1 + (self.n_boot or 1)) * (2 + len(self.battery.rows))))

        def chunk(first: int, count: int) -> Chunk:
            end = first + count
            parts = [self._reduce(run(at, min(batch, end - at))) for at in range(first, end, batch)]
            return join(parts)

        return chunk

    def _reduce(self, rows: Floats) -> Chunk:
        values = process_scale(self.battery.pool(rows[..., Column.HEADER :]), self.battery.squared)
        null = values[:, 1] if self.n_boot is None else pvalues(values[:, 0], values[:, 1:])
        failed = (rows[..., Column.STATUS] == Status.FAILED).astype(float)
        return np.column_stack([failed[:, 0], failed[:, 1:].mean(axis=1)]), values[:, 0], null

    def _in_core(self, likelihood: Likelihood, stop: Stop) -> Callable[[int, int], Floats]:
        truth, key, n_boot = self.sampler.truth, self.sampler.key, self.n_boot or 1
        assert isinstance(truth, Truth) and truth.likelihood is not None
        drawer, core = truth.likelihood.load(stop), likelihood.load(stop)
        loop = Bootstrap(core, self.battery.build(likelihood.n, stop), core)
        drawn = drawer, truth.params, truth.places[likelihood.rows.order], key
        return lambda first, count: loop.study(*drawn, first, count, n_boot)

    def _in_python(self, stop: Stop) -> Callable[[int, int], Floats]:
        width = Column.HEADER + self.battery.width

        def run(first: int, count: int) -> Floats:
            rows = np.full((count, 1 + (self.n_boot or 1), width), np.inf)
            rows[..., Column.STATUS] = Status.FAILED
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
        spec = self.sampler.specify(number, notes)
        battery = self.battery.on(spec.timeline).fitted_to(spec.model, spec.sample, notes)
        null_model = estimate(spec, notes)[1]
        assert null_model.seen is not None
        battery = battery.matched_to(*null_model.seen.arrays()[:2])
        statistic = battery.build(null_model.seen.n, stop)
        key = random_key(generator_for(self.sampler.key, 2 * _PILOT + number))
        rows[0, Column.HEADER :] = statistic(null_model.seen, key, 0)
        rows[0, Column.STATUS] = Status.CONVERGED
        rows[1:] = null_model.engine.replicator(statistic, key, stop)(0, len(rows) - 1)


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
