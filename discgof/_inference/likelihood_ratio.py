"""Models on common rows, and the bootstrap of the likelihood ratio of one against another.

Replicates come from the earlier model, and both are refitted to each. That holds for a parameter
on its boundary, and for models that are not nested (Cox's test), whose ratio may be negative.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._core.kernels import Stop
from .._core.newton import Status
from .._core.replicates import Column
from .._fitting.identification import rows_of
from .._fitting.specification import Specification
from .._jobs import schedule
from .._jobs.job import Worker
from .._models.base import Response
from .._notes import FitFailure, Notes, counted, listing
from .._sample import Sample, common_rows
from .._types import Floats, Key, Places
from .bootstrap import Resampling, failures, tally
from .flexibility import warn_of_lost_size
from .pvalues import TIE
from .refits import Drawer, Refittable


@dataclass(frozen=True)
class Entrant:
    """A model that was fitted on the common rows."""

    name: str  # as messages have it, such as "model 2"
    model: Refittable
    numbers: Places  # of the rows in its likelihood; a row has the same one in every entrant

    def rows_in(self, other: "Entrant") -> Places:
        """The places of its rows among the other's."""
        return np.argsort(other.numbers)[np.argsort(np.argsort(self.numbers))]


def on_common_rows(specs: Mapping[str, Specification], notes: Notes) -> list[Entrant]:
    """Every model, fitted to the rows that all can use, by a likelihood of one kind."""
    paired = common_rows({name: spec.sample for name, spec in specs.items()})
    lags = tuple(sorted({lag for spec in specs.values() for lag in spec.model._needed_lags}))
    samples, numbers = {}, {}
    for (name, spec), rows in zip(specs.items(), paired, strict=True):
        numbers[name] = np.argsort(rows)
        samples[name] = _take(spec.sample, rows[numbers[name]])
    lagged = [name for name, spec in specs.items() if spec.model._needed_lags]
    used = {
        name: numbers[name][rows_of(specs[name].model, samples[name], lags).used] for name in lagged
    }
    for first, second in pairwise(lagged):
        if not np.array_equal(np.sort(used[first]), np.sort(used[second])):
            raise ValueError(
                f"{first} and {second} take their lags of y from different rows; give both the "
                "same groups and time"
            )
    for name in specs.keys() - lagged:
        kept = np.flatnonzero(np.isin(numbers[name], used[lagged[0]] if lagged else numbers[name]))
        samples[name], used[name] = _take(samples[name], kept), numbers[name][kept]

    _require_one_conditioning(specs, samples, used)
    samples = _with_one_approximation(specs, samples, notes)
    _note_lost_rows(specs, len(next(iter(used.values()))), notes)
    entrants = []
    for name, spec in specs.items():
        own, also = Notes(quiet=True), lags if name in lagged else ()
        try:
            model = Refittable.of(replace(spec, sample=samples[name]), own, also)
        except ValueError as error:
            raise ValueError(f"{name} cannot be fitted on the common rows: {error}") from error
        for line in own.lines:
            notes.add(f"In {name}: {line}")
        entrants.append(Entrant(name, model, used[name]))
    return entrants


def _take(sample: Sample, rows: Places) -> Sample:
    return sample if len(rows) == sample.n else sample.take(rows)


def _note_lost_rows(specs: Mapping[str, Specification], n: int, notes: Notes) -> None:
    sizes = {name: len(spec.sample.y[spec.used]) for name, spec in specs.items()}
    if larger := [f"{name} had {size:,}" for name, size in sizes.items() if size > n]:
        notes.add(
            f"The models were refitted on their {counted(n, 'common row')}; {listing(larger)}."
        )
    for name, spec in specs.items():
        if spec.model._sees_rows_in_order and sizes[name] > n:
            notes.warn(f"Rows of {name} were dropped, which may be wrong if it is dynamic.")


def _require_one_conditioning(
    specs: Mapping[str, Specification], samples: Mapping[str, Sample], used: Mapping[str, Places]
) -> None:
    """Fixed effects give the likelihood of y given the units' totals."""
    fixed = [name for name, spec in specs.items() if spec.model._effects.is_fixed]
    if fixed and len(fixed) < len(specs):
        other = next(name for name in specs if name not in fixed)
        raise ValueError(
            f"{fixed[0]} has fixed effects, so its likelihood is conditional on the units' totals, "
            f"and cannot be compared with the full one of {other}; give every model the same "
            "effects, or put the units in as a factor"
        )
    for first, second in pairwise(fixed):
        a, b = (samples[name].timeline.units[np.argsort(used[name])] for name in (first, second))
        if not len(np.unique(a * (b.max() + 1) + b)) == a.max() + 1 == b.max() + 1:
            raise ValueError(
                f"{first} and {second} have fixed effects for different units, so their "
                "likelihoods are conditional on different totals; give both the same groups"
            )


def _with_one_approximation(
    specs: Mapping[str, Specification], samples: dict[str, Sample], notes: Notes
) -> dict[str, Sample]:
    random = {name: samples[name] for name, spec in specs.items() if spec.model._effects.is_random}
    exact = {name: sample for name, sample in random.items() if not sample.is_mixed}
    if len(exact) in (0, len(random)):
        return samples
    notes.add(
        f"The exact likelihood of {listing(exact)} gave way to Laplace's approximation, which "
        "the other random terms need."
    )
    for name, sample in exact.items():
        if sample.random is None:
            raise ValueError(f"{name} was stored by an earlier discgof; fit it again")
        samples = samples | {name: replace(sample, random=replace(sample.random, exact=False))}
    return samples


@dataclass(frozen=True)
class RatioJob:
    """The log-likelihoods of two models in replicates of the first, as a job for the scheduler."""

    null: Refittable
    rival: Refittable
    sources: Places  # and `codes`: as in `Follower`
    codes: Floats | None
    key: Key

    @classmethod
    def of(cls, null: Entrant, rival: Entrant, key: Key) -> "RatioJob":
        sources, codes = rival.rows_in(null), None
        drawn, taken = null.model.response[sources], rival.model.response
        if not np.array_equal(drawn, taken) and drawn.min() >= 0:
            codes = np.full(int(drawn.max()) + 1, np.nan)
            codes[drawn.astype(np.intp)] = taken
        return cls(null.model, rival.model, sources, codes, key)

    @property
    def memory(self) -> float:
        return self.null.engine.memory + self.rival.engine.memory

    @property
    def work(self) -> float | None:
        first, second = self.null.engine.work, self.rival.engine.work
        return None if first is None or second is None else first + second

    @property
    def rival_takes_all_draws(self) -> bool:
        """Whether the rival allows every y that the null can draw, as far as models tell that."""
        if self.null.spec.model._response is Response.WHOLE:
            return True
        (low, high), (least, most) = _range(self.null), _range(self.rival)
        if not self.null.spec.sample.labels:
            if not self.rival.spec.sample.labels:
                return bool(low >= least and np.all(high[self.sources] <= most))
            if high.max() - low >= len(np.unique(self.rival.response)):
                return False
        return bool(self.rival.response.max() <= most.min())

    def worker(self, stop: Stop) -> Worker:
        if self.work is None:
            return self._in_python(stop)
        core, other = (m.compiled.likelihood.load(stop) for m in (self.null, self.rival))
        # Under the null a rival's further parameters may be idle, and its maximum then lies far
        # from the sample's. The sample's own ratio had the best of several starts.
        rival = self.rival.follower(other, self.sources, self.codes, cold=True)
        loop = self.null.loop(core, self.null.follower(core), rival)
        return lambda first, count: (loop.run(self.key, first, count),)

    def _in_python(self, stop: Stop) -> Worker:
        draw = self.null.drawer(stop)

        def run(first: int, count: int) -> tuple[Floats]:
            rows = np.zeros((count, Column.HEADER + 2))
            for number, row in enumerate(rows, first + 1):
                if stop.is_set():
                    break
                try:
                    row[Column.HEADER :] = self._replicate(draw, number)
                except FitFailure:
                    row[Column.STATUS] = Status.FAILED
            return (rows,)

        return run

    def _replicate(self, draw: Drawer, number: int) -> tuple[float, float]:
        y = draw(self.key, number)
        taken = y[self.sources]
        if self.codes is not None:
            taken = np.interp(taken, np.arange(len(self.codes)), self.codes, np.nan, np.nan)
        return self.null.refitted(y).loglik, self.rival.refitted(taken).loglik

    def failure(self, key: Key, number: int) -> FitFailure:
        if self.work is None:
            try:
                self._replicate(self.null.drawer(Stop()), number)
            except FitFailure as error:
                return error
        return FitFailure(
            "samples drawn from the earlier model explode, or one of the two cannot be fitted to "
            "them. Try simpler models, or compare them by AIC or BIC, which each fit has"
        )


def _range(model: Refittable) -> tuple[float, Floats]:
    """The least y, and the most in each row."""
    kind, sample = model.spec.model._response, model.found.sample
    most = np.full(sample.n, 1 if kind is Response.SUCCESSES else np.inf)
    most = most if sample.trials is None else sample.trials
    least = -np.inf if kind is Response.WHOLE else model.spec.model._least_count
    return least, most[model.found.used]


def ratio_of(null: Floats | float, rival: Floats | float) -> Floats:
    """Twice the gain in log-likelihood; 0 within rounding, as where an estimate is on a bound."""
    with np.errstate(invalid="ignore"):
        ratio = 2 * np.subtract(rival, null)
    return np.where(np.abs(ratio) < 10 * TIE, 0.0, ratio)


def replicated_ratios(
    null: Entrant, rival: Entrant, how: Resampling, notes: Notes
) -> Floats | None:
    """The ratio in each replicate, infinite in one that failed. None if there is no test."""
    job = RatioJob.of(null, rival, how.key)
    if not job.rival_takes_all_draws:
        notes.warn(
            f"There is no p-value for {rival.name}, since {null.name} can draw values of y that "
            "it does not allow. Compare them by AIC or BIC, or put them in the other order."
        )
        return None
    if not null.model.spec.model._is_compiled:
        warn_of_lost_size(null.model.found, notes)
    (rows,) = schedule.run(job, how.n_boot, how.workers, how.progress)
    failed = failures(rows, job, how.key)
    tally(rows, notes, f" of {null.name}")
    ratios = ratio_of(*rows[:, Column.HEADER :].T)
    return np.where(failed | np.isnan(ratios), np.inf, ratios)
