"""From what the caller gave to a checked sample."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._containers import Cells, matrices, numeric, pandas_index, read_vector
from .._jobs import memory
from .._models.base import Model, Response, Shape
from .._notes import FitFailure, Notes, counted
from .._types import Floats, Mask, Places
from . import periods
from .lagged_covariates import warn_of_lags
from .model_frame import DataArguments, ModelFrame, read_model_frame
from .order import disorder
from .response import check_whole, rank_categories, without_rounding_error
from .sample import Sample

MOST_WEIGHT = 50_000_000
_SURVEY_ROWS, _SURVEY_WEIGHT = 100, 10  # at least so many, with at least this median


def check_sample(
    model: Model,
    given: DataArguments,
    notes: Notes,
    categories: Callable[[Shape], Sequence[str] | int] | None = None,
    positions: Places | None = None,
) -> Sample:
    """`categories` are those that known parameters imply; `positions` as in `ModelFrame.sample`."""
    kind = model._response
    column, response = read_vector(given.y, "y")
    if kind is Response.SUCCESSES and given.trials is None:
        column = _as_successes(column, notes)
    values = column.values if kind.has_categories else without_rounding_error(numeric(column, "y"))
    table = read_model_frame(model, given, notes, ("y", len(values), pandas_index(given.y)))
    table.refuse(np.isinf(values), "y is infinite in {}; correct or drop them")
    earlier = len(notes.lines)
    keep = usable_rows(values, table, notes)
    sample = table.sample(values, keep, positions)
    sample = replace(sample, response=response or "y", left_out=notes.lines[earlier:])
    if model._is_compiled and categories is None and not keep.all():
        sample = _against_levels_that_occur(sample, table)
    if model._sees_rows_in_order and table.clock is None and sample.timeline.steps.max() > 1:
        notes.warn("Rows inside the sample were dropped, which is wrong if the model is dynamic.")

    if kind.has_categories:
        expected = categories(sample.shape) if categories else None
        ordered = kind is Response.ORDERED
        y, labels = rank_categories(replace(column, values=sample.y), notes, expected, ordered)
        sample = replace(sample, y=y, labels=labels)
    else:
        check_counts(model, sample)
    _require_variation(sample)
    sample = replace(sample, disorder=disorder(sample))
    if "weights" in table.numbers:
        weights = table.numbers["weights"][sample.positions]
        _warn_of_survey_weights(sample, weights, notes)
        return repeat_rows(sample, weights)
    sample = warn_of_lags(model, sample, notes)
    return sample if model._sees_rows_in_order else in_canonical_order(sample)


def _against_levels_that_occur(sample: Sample, table: ModelFrame) -> Sample:
    """If a factor's first level has gone with the dropped rows, the next one takes its place."""
    for home, part in table.equations.items():
        for factor in part.factors:
            variable, levels, names = factor
            assert variable.levels is not None
            least = variable.values[sample.positions].min()
            if not 0 < (place := levels.index(str(variable.levels[least]))) < len(names):
                continue
            rest = replace(variable, values=np.where(variable.values < least, -1, variable.values))
            factor = factor._replace(variable=rest, levels=levels[place:], names=names[place:])
            terms = sample.terms.with_columns(home, replace(part, factors=(factor,)))
            equation = sample.equations[home]
            kept = [i for i, name in enumerate(equation.sources) if name not in names[:place]]
            sample = replace(sample, terms=terms).with_equations({home: equation.keeping(kept)})
    return sample


def _as_successes(column: Cells, notes: Notes) -> Cells:
    """Single trials may be given as any two labels."""
    if column.levels is None or not any(isinstance(level, str) for level in column.levels):
        return column
    present = ~np.isnan(column.values)
    codes, labels = rank_categories(replace(column, values=column.values[present]), notes, None)
    if len(labels) > 2:
        return column
    values = column.values.copy()
    values[present] = codes
    return Cells(values)


def check_counts(model: Model, sample: Sample) -> None:
    y, kind = sample.y, model._response
    remedy = ""
    if kind is Response.COUNTS:
        remedy = "; for a rate, pass the count with exposure="
    elif kind is Response.SUCCESSES:
        remedy = "; for proportions, pass the number of successes as y, with trials="
    check_whole(y, kind is Response.WHOLE, sample.rows, "y", remedy)
    if kind is Response.SUCCESSES:
        single = sample.trials is None
        if np.any(over := y > (1 if sample.trials is None else sample.trials)):
            remedy = "pass trials=, which is 1 if left out" if single else "correct y or trials"
            raise ValueError(f"y is above trials in {sample.rows(over)}; {remedy}")
    if model._least_count and np.any(y == 0):
        raise ValueError(
            f"y is 0 in {sample.rows(y == 0)}, which a zero-truncated model does not allow; drop "
            "them, or use zeros='hurdle'"
        )


def _require_variation(sample: Sample) -> None:
    y, trials = sample.y, sample.trials
    if trials is not None and np.array_equal(y, trials):
        raise FitFailure("y equals trials in every usable row; it must vary")
    if y.min() == y.max() and (trials is None or y[0] == 0 or trials.min() == trials.max()):
        only = sample.labels[int(y[0])] if sample.labels else f"{y[0]:g}"
        raise FitFailure(f"y has only one value ({only}) in the usable rows; it must vary")


def _warn_of_survey_weights(sample: Sample, weights: Floats, notes: Notes) -> None:
    """A table of large frequencies has each pattern of X with several y, and with each y once."""
    if sample.n < _SURVEY_ROWS or np.median(weights) < _SURVEY_WEIGHT:
        return
    patterns = np.zeros(sample.n, np.int64)
    for column in (matrices.row(sample.X, i) for i in range(len(sample.names))):
        patterns = pd.factorize(patterns * sample.n + pd.factorize(column)[0])[0]
    cells = len(np.unique(patterns * sample.n + pd.factorize(sample.y)[0]))
    if cells < sample.n / 2 or patterns.max() >= 0.75 * cells:
        notes.warn(
            f"weights are frequencies, so these {sample.n:,} rows count as {weights.sum():,.0f} "
            "observations. They look like a survey's weights, and then the standard errors and "
            "p-values are far too small. If so, leave them out, and put the variables that they "
            "were built from in X."
        )


def repeat_rows(sample: Sample, weights: Floats) -> Sample:
    if (total := weights.sum()) > MOST_WEIGHT:
        raise ValueError(
            f"weights add up to {total:,.0f}, over the limit of {MOST_WEIGHT:,}; "
            "test a random part of the observations"
        )
    width = len(sample.side.names) + len(sample.dispersion.names) + 6
    width += int(np.sum(~matrices.thin_rows(sample.X) | (len(sample.names) < 16)))
    memory.require(total * width, f"{total:,.0f} weighted rows", "use fewer covariates")
    rows = np.repeat(np.arange(sample.n), weights.astype(np.intp))
    repeated = sample.take(rows, sample.timeline)
    return replace(repeated, times=None, weighted=True, disorder="")


def in_canonical_order(sample: Sample) -> Sample:
    if sample.timeline.n_units == 1:
        return sample
    extras = [values[None] for values in (sample.offset, sample.trials) if values is not None]
    covariates = [*(equation.values for equation in sample.equations.values()), *extras]
    return sample.take(*periods.by_content(sample.timeline, sample.y, covariates))


def usable_rows(y: Floats, table: ModelFrame, notes: Notes) -> Mask:
    gaps = ({"y": np.isnan(y)} if np.isnan(y).any() else {}) | table.gaps()
    keep = np.ones(len(y), bool)
    for what, gap in gaps.items():
        if gap.all():
            raise ValueError(f"{what} is missing in every row")
        keep &= ~gap
    if not keep.any():
        raise ValueError(f"no row is complete: values are missing in {', '.join(gaps)}")
    missing, dropped = ~keep, {}
    for name, reason in (
        ("exposure", "an exposure"),
        ("trials", "trials"),
        ("weights", "a weight"),
    ):
        if name in table.numbers:
            empty = dropped[f"dropped for {reason} of 0"] = keep & (table.numbers[name] == 0)
            if name != "weights":
                table.refuse(empty & (y != 0), f"{name} is 0 but the count is not, in {{}}")
            keep &= ~empty
            if not keep.any():
                raise ValueError(f"{name} is 0 in every row")
    if keep.all():
        return keep

    inside = np.ones(len(y), bool)
    if table.units is None and table.clock is None:
        inside[: keep.argmax()] = inside[len(y) - keep[::-1].argmax() :] = False
    holes = missing & inside
    where = ", ".join(what for what, gap in gaps.items() if gap[holes].any())
    reasons = {"with missing values trimmed from the ends": missing & ~inside}
    for what, chosen in (
        reasons | {f"dropped for missing values in {where}": holes} | dropped
    ).items():
        if chosen.any():
            notes.add(f"{counted(int(chosen.sum()), 'row')} {what}: {table.rows(chosen)}.")
    return keep


def rows_to_simulate(model: Model | None, given: DataArguments, nobs: int | None) -> Sample:
    """Covariates to simulate on, none of which can be left out. `y` is only a placeholder."""
    if nobs is not None:
        memory.require(10.0 * nobs, f"a series of {nobs:,} rows", "lower nobs")
    table = read_model_frame(model, given, Notes(), None if nobs is None else ("nobs", nobs, None))
    for what, gap in table.gaps().items():
        table.refuse(gap, f"{what} is missing in {{}}; drop or fill them")
    if "exposure" in table.numbers:
        table.refuse(table.numbers["exposure"] == 0, "exposure is 0 in {}; drop them")
    sample = replace(table.sample(np.zeros(table.n), np.ones(table.n, bool)), disorder="")
    return repeat_rows(sample, table.numbers["weights"]) if "weights" in table.numbers else sample
