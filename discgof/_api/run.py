"""The steps that every test takes: read, fit, observe, resample, assemble."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._fitting.engines import Estimate, Subject
from .._fitting.estimate import estimate
from .._fitting.source import Source, read_foreign, read_source
from .._frames import labelled, read_only, row_index
from .._inference import bootstrap
from .._inference.bootstrap import Draws, Job, Plan, Resampling
from .._inference.crowding import warn_of_crowding
from .._input.order import check_order
from .._input.statsmodels import is_statsmodels
from .._input.table import Given
from .._jobs.schedule import check_workers
from .._notes import Notes
from .._options import random_key, whole
from .._results import Fit, GofResult
from .._results.bands import pit_bands
from .._results.test import Scene
from .._types import Floats, Rng, Workers


def read(
    given: Given,
    model: object,
    in_time: bool,
    notes: Notes,
    params: Any = None,
    holdout: int | None = None,
) -> Source:
    """`in_time` says whether the test looks at the order of the rows."""
    periods = 0 if holdout is None else whole(holdout, "holdout", 1)
    if given.weights is not None:
        refuse_order(in_time, periods)  # before the rows are repeated
    source = replace(_source(given, model, notes, params), holdout=periods)
    if source.sample.weighted:
        refuse_order(in_time, periods)
    check_order(source.model, source.sample, in_time or periods > 0, notes)
    return source


def refuse_order(in_time: bool, holdout: int = 0) -> None:
    if in_time or holdout:
        raise ValueError(
            "weights are frequencies of rows that have no order in time; "
            f"{'pass lags=0' if in_time else 'leave out holdout'}"
        )


def _source(given: Given, model: object, notes: Notes, params: Any) -> Source:
    fitted = given.y
    if not (isinstance(fitted, Fit) or is_statsmodels(fitted)):
        return read_source(given, model, notes, params)
    if extra := [*given.stated(), *["model"] * (model is not None)]:
        raise TypeError(f"a fitted model brings its own data; leave out {', '.join(extra)}")
    if not isinstance(fitted, Fit):
        return read_foreign(fitted, notes, params)
    for line in fitted.notes:
        notes.add(line)
    return Source(fitted.model, fitted._sample, fitted._known if params is None else params)


@dataclass(frozen=True)
class Run:
    how: Resampling
    notes: Notes

    @classmethod
    def of(
        cls, n_boot: int, rng: Rng, workers: Workers, progress: bool | None, columns: int
    ) -> "Run":
        """`columns` is about the number of statistics that each replicate gives."""
        n_boot = whole(n_boot, "n_boot", 1)
        bootstrap.check_size(n_boot, columns)
        check_workers(workers, progress)
        return cls(Resampling(n_boot, random_key(rng), workers, progress), Notes())

    def fit(self, source: Source) -> tuple[Estimate, Fit, Subject]:
        found, subject = estimate(source, self.notes)
        fitted = Fit._of(found, self.notes.lines)
        warn_of_crowding(found, self.notes)
        return found, fitted, subject

    def scene(self, subject: Subject) -> Scene:
        """The rows that are tested, with their intervals and their index."""
        assert subject.seen is not None
        late = slice(None) if subject.late is None else subject.late
        lower, upper, index = (values[late] for values in subject.seen.arrays())
        return Scene(subject.sample.take(subject.tested), lower, upper, {"fitted": index})

    def observe(self, subject: Subject, plan: Plan) -> tuple[Job, Floats, Floats]:
        """The job that replicates the subject, the sample's own statistics, and its curve."""
        job = Job.of(subject, plan, self.how.key)
        return job, *bootstrap.observe(subject, job)

    def resample(self, job: Job) -> Draws:
        return bootstrap.bootstrap(job, self.how, self.notes)

    def assemble(
        self,
        rows: list[tuple[str, str]],
        table: Floats,
        null: Floats,
        fit: Fit | None,
        curve: Floats,
        draws: Draws,
    ) -> GofResult:
        """`null` belongs to the table's first row. The curves of `draws` are overwritten."""
        columns = ["statistic", "pvalue", "critical_5", "adjusted"][: table.shape[1]]
        return GofResult(
            statistic=float(table[0, 0]),
            pvalue=float(table[0, 1]),
            table=pd.DataFrame(table, row_index(rows), labelled(columns), copy=False),
            null_distribution=read_only(null.copy()),
            fit=fit,
            n_boot=len(null),
            n_failed=draws.n_failed,
            n_empty=draws.n_empty,
            n_separated=draws.n_separated,
            notes=self.notes.lines,
            _bands=pit_bands(curve, draws.curves),
        )
