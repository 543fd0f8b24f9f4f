"""The first step of every test: from the arguments of a call to its specification."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._fitting.specification import Specification, read_foreign, read_specification
from .._foreign import ROBUST_FIT, is_statsmodels, refuse_other_libraries
from .._notes import Notes
from .._options import is_written, whole
from .._results import Fit
from .._results.fit import Remembered
from .._sample import DataArguments, read_clusters
from .._sample.order import check_order, has_no_order, settle_units
from .._types import Data, Lags


def read(
    given: DataArguments,
    model: object,
    in_time: bool,
    notes: Notes,
    params: Any = None,
    holdout: int | None = None,
    *,
    lags_written: bool = True,
    testing: bool = True,
    robust: bool = False,
    clusters: Data = None,
) -> Specification:
    """`in_time` says whether the test looks at the order of the rows. A bare fit is no test."""
    periods = 0 if holdout is None else whole(holdout, "holdout", 1)
    if given.weights is not None:
        refuse_order(in_time, periods)  # before the rows are repeated
    if not isinstance(robust, bool | np.bool_):
        raise TypeError(
            "robust must be True or False; to name the clusters of the errors, pass clusters="
        )
    names = clusters if isinstance(clusters, list | tuple) else [clusters]
    names = [name for name in names[:2] if isinstance(name, str)]
    given = replace(given, reserved=(*given.reserved, *names))
    spec = replace(_specification(given, model, notes, params), holdout=periods)
    if spec.sample.weighted:
        refuse_order(in_time, periods)
    if not lags_written and has_no_order(spec.model, spec.sample):
        in_time = False  # the default lags then see an order that does not depend on y
    check_order(spec.model, spec.sample, in_time, notes, lags_written and in_time, periods)
    sample = settle_units(spec.model, spec.sample, in_time or periods > 0, notes, testing=testing)
    if robust or clusters is not None:
        notes.withdraw((ROBUST_FIT, *(spec.clusters.notes if spec.clusters else ())))
        spec = replace(
            spec, clusters=read_clusters(clusters, given.data, spec.model, sample, notes)
        )
    return replace(spec, sample=sample)


def refuse_order(in_time: bool, holdout: int = 0) -> None:
    if in_time or holdout:
        raise ValueError(
            "weights are frequencies of rows that have no order in time; "
            f"{'pass lags=0' if in_time else 'leave out holdout'}"
        )


def _specification(given: DataArguments, model: object, notes: Notes, params: Any) -> Specification:
    fitted = given.y
    refuse_other_libraries(fitted)
    if not (isinstance(fitted, Fit) or is_statsmodels(fitted)):
        return read_specification(given, model, notes, params)
    extra = list(given.stated())
    if model is not None:
        extra.append("model")
    if extra:
        raise TypeError(f"a fitted model brings its own data; leave out {', '.join(extra)}")
    if not isinstance(fitted, Fit):
        return read_foreign(fitted, notes, params)
    for line in fitted.notes:
        notes.add(line)
    known = fitted._known if params is None else params
    return Specification(fitted.model, fitted._sample, known, clusters=fitted._clusters)


def remembered_by(y: object) -> Remembered:
    return y._remembered if isinstance(y, Fit) else Remembered()


def lags_for(y: object, lags: Lags) -> Lags:
    """Unless the caller wrote them, those of the diagnosis that gave this fit."""
    earlier = remembered_by(y).lags
    return lags if is_written(lags) or earlier is None else earlier


def with_history(fitted: Fit, y: object) -> Fit:
    """A fit that is tested again stays the end of its chain of repairs."""
    if not isinstance(y, Fit):
        return fitted
    return replace(fitted, history=y.history, _remembered=y._remembered)
