"""The ways to state a model and its data, reduced to one."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._containers import matrices
from .._foreign import Foreign, read_result
from .._models import as_model
from .._models.base import Model
from .._models.builtin import BuiltIn
from .._models.learner import is_estimator
from .._notes import Notes, counted
from .._sample import (
    Clusters,
    DataArguments,
    Known,
    Sample,
    Timeline,
    check_sample,
    note_short_cycles,
    read_formula,
    with_own_terms,
    with_smooths,
)
from .._types import Places
from .identification import rows_of


@dataclass(frozen=True)
class Specification:
    """A model and the sample that it is to explain, with the rows to fit and those to test."""

    model: Model
    sample: Sample
    params: Any = None  # None if they are to be estimated
    foreign: Foreign | None = None
    holdout: int = 0  # the last periods, which are tested and not fitted
    clusters: Clusters | None = None  # None unless the standard errors are to be robust

    @cached_property
    def used(self) -> Places | slice:
        """The rows in the likelihood."""
        return rows_of(self.model, self.sample).used

    @cached_property
    def early(self) -> Places | None:
        """The rows before the holdout."""
        if not self.holdout:
            return None
        periods = self.sample.timeline.periods
        if self.holdout > np.ptp(periods):
            raise ValueError(
                f"holdout is {self.holdout:,}, but the sample spans only "
                f"{counted(int(np.ptp(periods)) + 1, 'period')}; some must be left to fit"
            )
        return np.flatnonzero(periods <= periods.max() - self.holdout)

    @cached_property
    def late(self) -> Places | None:
        """The places of the holdout among the rows that are used."""
        if self.early is None:
            return None
        periods = self.sample.timeline.periods
        late = np.flatnonzero(periods[self.used] > periods.max() - self.holdout)
        if len(late) == 0:
            raise ValueError("no row of the holdout has the model's lags; hold out more periods")
        return late

    @cached_property
    def tested(self) -> Places | slice:
        return self.used if self.late is None else np.arange(self.sample.n)[self.used][self.late]

    @cached_property
    def timeline(self) -> Timeline:
        """That of the rows that are tested."""
        return self.sample.timeline.take(self.tested)


def read_specification(
    given: DataArguments, model: object, notes: Notes, params: Any = None
) -> Specification:
    """From arrays, or from a formula."""
    if is_estimator(given.y):
        raise TypeError(
            "the estimator comes third, after y and X, as in gof_test(y, X, estimator); to judge "
            "its predictions as they stand, use forecast_test on held-out rows"
        )
    if model is None and isinstance(given.X, str | Model):
        raise TypeError(f"the second argument is X; pass the model as model={given.X!r}")
    chosen = as_model(model)
    if not isinstance(given.y, str):
        if given.data is not None:
            raise TypeError("data= goes with a formula, such as 'y ~ x1 + x2', in the place of y")
        return Specification(chosen, _checked(chosen, given, notes, params), params)

    written = read_formula(chosen, given, notes, trim=params is None)
    sample = _checked(written.model, written.given, notes, params)
    dropped = np.delete(np.arange(sample.terms.length), sample.positions)
    if params is None and written.gave_levels[dropped].any():
        # A factor's first level may have gone with rows that another argument dropped.
        again = read_formula(chosen, given, Notes(quiet=True), dropped=dropped)
        other = _checked(again.model, again.given, Notes(quiet=True), params)
        if other.shape != sample.shape:
            written, sample = again, other
    sample = with_smooths(sample)
    note_short_cycles(sample, notes)
    spanned = not written.constant and matrices.spans_constant(sample.X)
    chosen = written.model._as_written(written.constant, spanned, len(sample.labels))
    if not chosen._response.has_categories:
        sample = replace(sample, labels=())
    elif not (written.constant or spanned or chosen._effects.is_fixed):
        notes.add("The formula has no constant, but the cutpoints take the place of one.")
    sample = replace(sample, origin=written.origin(sample.origin))
    return Specification(with_own_terms(chosen, sample), sample, params)


def read_foreign(result: Any, notes: Notes, params: Any) -> Specification:
    """From a fitted statsmodels result."""
    foreign = read_result(result)
    if foreign.dropped:
        notes.add(f"statsmodels had dropped {counted(foreign.dropped, 'row')} for missing values.")
    for line in foreign.notes:
        notes.add(line)
    sample = _checked(foreign.model, foreign.given, notes, params, foreign.positions)
    return Specification(
        foreign.model, replace(sample, origin=foreign.origin(sample.origin)), params, foreign
    )


def _checked(
    model: Model, given: DataArguments, notes: Notes, params: Any, positions: Places | None = None
) -> Sample:
    categories = None
    if params is not None and isinstance(model, BuiltIn):
        categories = partial(Known.read(params).categories, model)
    return check_sample(model, given, notes, categories, positions)
