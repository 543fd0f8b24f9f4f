"""The steps that every test takes once its input is read: fit, observe, resample, assemble."""

from dataclasses import dataclass

import pandas as pd

from .._fitting.engines import Estimate, NullModel
from .._fitting.estimate import estimate
from .._fitting.specification import Specification
from .._frames import labelled, read_only, row_index
from .._inference import bootstrap
from .._inference.bootstrap import BootstrapJob, Draws, Resampling, StatisticSet
from .._inference.flexibility import warn_of_lost_size
from .._inference.laplace_bias import warn_of_laplace_bias
from .._notes import Notes
from .._results import Fit, GofResult
from .._results.bands import pit_bands
from .._results.test import TestedRows
from .._types import Floats, Rng, Workers


@dataclass(frozen=True)
class Run:
    """One call's options for resampling, and the notes that it gathers."""

    how: Resampling
    notes: Notes

    @classmethod
    def of(
        cls, n_boot: int, rng: Rng, workers: Workers, progress: bool | None, columns: int
    ) -> "Run":
        return cls(Resampling.checked(n_boot, rng, workers, progress, columns), Notes())

    def fit(self, spec: Specification) -> tuple[Estimate, Fit, NullModel]:
        found, null_model = estimate(spec, self.notes)
        fitted = Fit._of(found, self.notes.lines)
        warn_of_lost_size(found, self.notes)
        warn_of_laplace_bias(null_model.engine, found.known is None, self.notes)
        return found, fitted, null_model

    def tested_rows(self, null_model: NullModel, with_zeros: bool = False) -> TestedRows:
        """The rows that are tested, with their intervals and their index."""
        assert null_model.seen is not None
        late = slice(None) if null_model.late is None else null_model.late
        lower, upper, index = (values[late] for values in null_model.seen.arrays())
        along = {"fitted": index}
        if with_zeros:
            along["chance of zero"] = null_model.seen.probabilities(0)[late]
        return TestedRows(null_model.sample.take(null_model.tested), lower, upper, along)

    def observe(
        self, null_model: NullModel, plan: StatisticSet
    ) -> tuple[BootstrapJob, Floats, Floats]:
        """The job that replicates the null model, the sample's own statistics, and its curve."""
        job = BootstrapJob.of(null_model, plan, self.how.key)
        return job, *bootstrap.observe(null_model, job)

    def resample(self, job: BootstrapJob) -> Draws:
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
            _bands=pit_bands(curve, draws.curves) if len(curve) else {},
        )
