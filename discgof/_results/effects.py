"""A fit's effects in the units of y."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._fitting.prediction.expectation import Expectation, Law
from .._fitting.prediction.in_python import PythonExpectation
from .._fitting.prediction.marginal import Averages, effects_frame
from .._fitting.prediction.predicting import has_mean, refuse_nominal_mean, values_of
from .._models.base import Response
from .._models.builtin import BuiltIn
from .._options import choice
from .._sample import (
    Regressor,
    Sample,
    recognised,
    regressors_named,
    regressors_of,
    split_variables,
)

if TYPE_CHECKING:
    from .fit import Fit

_MOST_COUNTS = 21  # whose probabilities get effects


def averages_of(
    fit: "Fit", what: str, most_rows: int | None = None
) -> tuple[Averages, list[Any] | None]:
    """Of the mean, or of the probabilities; those come with the values of y that they are for."""
    sample, values = fit._sample, None
    refuse_nominal_mean(fit.model, sample, choice(what, "what", ("mean", "probabilities")))
    if what == "probabilities":
        top = min(int(np.quantile(sample.y, 0.95, method="higher")) + 1, _MOST_COUNTS)
        values = values_of(sample.labels).tolist() if sample.labels else list(range(max(top, 2)))

    if values and are_in_trials([fit]):
        values = [0, 1]

    def measure(law: Law) -> Any:
        if values and are_in_trials([fit]):
            share = law.mean / (1 if sample.trials is None else sample.trials[expectation.rows])
            return np.column_stack([1 - share, share])
        return law.mean[:, None] if values is None else law.probabilities

    if not isinstance(fit.model, BuiltIn):
        params = fit._drawn_from if fit._known is None else fit._known
        own = PythonExpectation(fit.model, recognised(sample), params, len(values or ()))
        return Averages(own, measure, np.zeros((0, 0))), values
    estimated = fit._estimated
    estimated = replace(estimated, sample=recognised(estimated.sample))
    expectation = Expectation(estimated, most_rows, len(values or [0]))
    return Averages(expectation, measure, estimated.cov), values


def marginal_effects(
    fit: "Fit", variables: object, what: str, level: float, most_rows: int | None = None
) -> pd.DataFrame:
    reach = fit._reference.reach(level)
    averages, values = averages_of(fit, what, most_rows)
    regressors = regressors_named(averages.expectation.sample, variables, "variables")
    try:
        with np.errstate(over="raise"):
            table = effects_frame(averages, regressors, values)
    except FloatingPointError:
        raise ValueError("the effects overflow; rescale the largest covariates") from None
    estimate, error = table["estimate"], table["std_error"]
    z = estimate / error.where(error > 0)
    ends = {"lower": estimate - reach * error, "upper": estimate + reach * error}
    kind = table.pop("kind")
    return table.assign(z=z, pvalue=fit._reference.pvalues(z), **ends, kind=kind)


def are_in_trials(fits: Sequence["Fit"]) -> bool:
    return all(fit.model._response is Response.SUCCESSES for fit in fits)


def headline_effects(
    fits: Sequence["Fit"], names: Sequence[str], most_rows: int | None = None
) -> list[pd.DataFrame]:
    """Those that each fit has of these variables: on a trial's success, or on the mean of y.

    If y has no mean, they are on each category's probability.
    """
    tables, in_trials = [], are_in_trials(fits)
    what = "mean" if has_mean(fits[0].model, fits[0]._sample) and not in_trials else "probabilities"
    for fit in fits:
        own = [name for name in variable_names(fit) if name in names]
        table = marginal_effects(fit, own, what, 0.95, most_rows)
        tables.append(table.iloc[1::2].droplevel("category") if in_trials else table)
    return tables


def variables_of(fit: "Fit") -> tuple[Sample, list[Regressor]]:
    """The variables whose effects can be given, and the sample that they belong to."""
    sample = recognised(fit._estimated.sample if isinstance(fit.model, BuiltIn) else fit._sample)
    regressors = regressors_of(sample)
    parts = {name for names in split_variables(sample, regressors).values() for name in names}
    return sample, [one for one in regressors if one.name not in parts]


def variable_names(fit: "Fit") -> list[str]:
    return [one.name for one in variables_of(fit)[1]]


def effects_side_by_side(before: "Fit", after: "Fit") -> pd.DataFrame:
    old, new = headline_effects([before, after], variable_names(before))
    columns = {"before": old["estimate"], "se_before": old["std_error"]}
    columns |= {"after": new["estimate"], "se_after": new["std_error"]}
    return pd.DataFrame(columns).loc[old.index]
