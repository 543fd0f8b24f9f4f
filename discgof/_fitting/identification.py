"""From a checked sample to a likelihood that can be maximised: its size, its redundant columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._containers import distinct_names, matrices
from .._jobs import memory
from .._models.base import Model, Scaling
from .._models.builtin import BuiltIn
from .._notes import FitFailure, Notes, counted, quoted
from .._sample import Known, Rows, Sample
from .._types import Places
from .design import Designs, fitting_design
from .likelihood import Likelihood, styles, working_memory
from .mixed_checks import check_terms


def rows_of(model: Model, sample: Sample, also: Sequence[int] = ()) -> Rows:
    """`also` is as in `Rows.of`."""
    timeline, longest = sample.timeline, model._longest_lag
    if timeline.is_unbroken and longest >= sample.n:
        raise ValueError(f"the model looks back {longest:,} rows, but only {sample.n:,} are usable")
    rows = Rows.of(timeline, model._needed_lags, also)
    if longest and (
        rows.lead == sample.n or np.ptp(timeline.periods) < longest or not timeline.steps.any()
    ):
        raise ValueError(
            f"the model looks back {counted(longest, 'period')}, but no row has its lags within "
            "its own unit; check groups and time, or use fewer lags"
        )
    return rows


def identify(
    model: BuiltIn,
    sample: Sample,
    known: Known | None,
    notes: Notes,
    early: Places | None = None,
    also: Sequence[int] = (),
) -> tuple[Sample, Likelihood]:
    """The sample without redundant columns, and its likelihood. Only `early` rows are fitted."""
    model._check_categories(sample.labels)
    rows = rows_of(model, sample, also)
    learned = sample if early is None else sample.take(early)
    used = learned.take((rows if early is None else rows_of(model, learned)).used)
    names = model._names(sample.shape)
    _check_size(model, sample, used.n, len(names), known is None)
    if known is None:
        _check_variation(model, used, early is not None)

    designs = None
    if known is None or not known.fits(names):
        designs = find_designs(model, used)
        if known is None and early is not None:
            _warn_of_unlearned(sample, designs, find_designs(model, sample.take(rows.used)), notes)
        sample = _drop_redundant(model, sample, designs, notes)
        if known is not None:
            designs = None
        elif early is not None:
            designs = find_designs(model, sample.take(rows.used))
    sample = with_distinct_names(model, sample, notes)
    partial = known is None and sample.labels and used.n < sample.n
    if partial and len(unseen := np.setdiff1d(sample.y, used.y)):
        labels = quoted([sample.labels[int(code)] for code in unseen])
        where = "as a starting value" if early is None else "outside the rows that are fitted"
        notes.add(f"Category {labels} occurs only {where}, and gets probability 0.")
    return sample, Likelihood.of(model, sample, rows, designs)


def _check_size(model: BuiltIn, sample: Sample, n: int, size: int, estimating: bool) -> None:
    if estimating and size > n:
        raise ValueError(
            f"the model has more parameters ({size:,}) than usable rows ({n:,}); "
            "use fewer covariates, lags or categories"
        )
    sparse = matrices.is_sparse(sample.X) and model._takes_sparse and not sample.smooths
    design = 2.0 * sample.X.nnz if sparse else float(n * len(sample.names))
    memory.require(
        working_memory(model, sample, size) + design + 10.0 * size**2,
        f"a fit of {counted(size, 'parameter')} to {n:,} rows",
        "use fewer rows, covariates or lags",
    )


def _check_variation(model: BuiltIn, used: Sample, held_out: bool) -> None:
    if np.ptp(used.y) == 0 and (used.trials is None or np.ptp(used.trials) == 0):
        where = "before the holdout" if held_out else "after the rows that serve as starting values"
        raise FitFailure(f"y has only one value {where}")
    if model._effects.is_random:
        if not (used.is_mixed or used.timeline.steps.any()) and used.y.max() <= 1:
            raise ValueError("every unit has a single binary row, so sigma cannot be estimated")
        check_terms(used)
    if model._effects.is_fixed:
        starts = used.timeline.starts
        totals, sizes = np.add.reduceat(used.y, starts[:-1]), np.diff(starts)
        if not np.any((totals > 0) & (sizes > (totals if used.labels else 1))):
            raise FitFailure(
                "each unit's total determines all its rows, so fixed effects leave nothing to fit "
                "or to test"
            )


def find_designs(model: BuiltIn, used: Sample) -> Designs:
    main, other, third = styles(model, used)
    side = fitting_design(used.side.values, other)
    dispersion = fitting_design(used.dispersion.values, third)
    if not (model._side_repeats_columns and side.kept):
        return Designs(fitting_design(used.X, main), side, dispersion)
    both = fitting_design(matrices.stack([used.side.values[side.kept], used.X]), main).kept
    kept = [i - len(side.kept) for i in both if i >= len(side.kept)]
    design = fitting_design(used.X[kept], main)
    return Designs(replace(design, kept=[kept[i] for i in design.kept]), side, dispersion)


def _warn_of_unlearned(sample: Sample, early: Designs, whole: Designs, notes: Notes) -> None:
    parts = zip((one.names for one in sample.equations.values()), early, whole, strict=True)
    if late := [names[i] for names, a, b in parts for i in sorted(set(b.kept) - set(a.kept))]:
        notes.warn(
            f"The rows before the holdout say nothing of {quoted(late)}, so the holdout is tested "
            "with no such effect."
        )


def _drop_redundant(model: BuiltIn, sample: Sample, designs: Designs, notes: Notes) -> Sample:
    constant = "constant within units" if model._scaling is Scaling.WITHIN else "constant"
    reason = f"Each is {constant} or a linear combination of the columns before it"
    in_z = ", or is in Z, where it has a slope for each cutpoint"
    contrasts = (
        ". That equation always has a constant, so its slopes are contrasts: alpha or rho is the "
        "value where the columns that stay are all 0, as in a level that was dropped"
    )
    for what, names, design, why in (
        ("X", sample.names, designs.main, reason + in_z if model._side_repeats_columns else reason),
        ("Z", sample.side.names, designs.side, reason),
        ("dispersion", sample.dispersion.names, designs.dispersion, reason + contrasts),
    ):
        if dropped := [names[i] for i in sorted(set(range(len(names))) - set(design.kept))]:
            notes.add(f"Redundant columns of {what} were dropped: {quoted(dropped)}. {why}.")
    return sample.keeping(*(design.kept for design in designs))


def with_distinct_names(model: BuiltIn, sample: Sample, notes: Notes) -> Sample:
    side = tuple(distinct_names(sample.side.names, ["const"], notes))
    dispersion = tuple(distinct_names(sample.dispersion.names, [], notes))
    reserved = model._names(replace(sample.shape, columns=(), side=side, dispersion=dispersion))
    if model._has_constant:
        reserved.append("const")
    names = tuple(distinct_names(sample.names, reserved, notes))
    pairs = zip(sample.equations.items(), (names, side, dispersion), strict=True)
    renamed = {home: replace(old, names=new) for (home, old), new in pairs if new != old.names}
    return sample.with_equations(renamed) if renamed else sample
