"""`simulate`, and the ways to state a model with known parameters."""

from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from .._fitting.truth import Truth, make_truth
from .._models import as_model
from .._models.base import Model
from .._options import random_key, whole
from .._results import Fit
from .._sample import DataArguments, Sample, rows_to_simulate
from .._types import Data, Params, Rng


def _rows(model: Model, given: DataArguments, nobs: int | None) -> Sample:
    return rows_to_simulate(model, given, None if nobs is None else whole(nobs, "nobs", 1))


def _truth_of_fit(fit: Fit, rows: Sample | None = None) -> Truth:
    """On the fit's own covariates, and from its own starting values, unless rows are given."""
    model, sample = fit.model, fit._sample
    if not model._is_compiled:
        return Truth(model, fit._drawn_from, replace(rows or sample, labels=sample.labels))
    if fit._curves is not None:
        if rows is not None:
            raise ValueError(
                "a Fit with a smooth is a truth only on its own rows; leave out the data keywords, "
                "or pass a function that draws with its predict(data=..., what='draws')"
            )
        sample, known = fit._curves.unfold(model, sample, fit.params)
        return make_truth(model, known, sample, observed=True)
    if rows is None:
        return make_truth(model, fit.params, sample, observed=True)
    pairs = zip(sample.equations.values(), rows.equations.values(), strict=True)
    by_name = all(set(old.names) <= set(new.names) for old, new in pairs)
    params = fit.params if by_name else fit.params.to_numpy()
    return make_truth(model, params, replace(rows, labels=sample.labels))


def model_of(truth: object) -> Model:
    if isinstance(truth, Fit):
        return truth.model
    if not (isinstance(truth, tuple | list) and len(truth) == 2):
        raise TypeError(
            f"truth must be a Fit or a (model, params) pair, not {type(truth).__name__}"
        )
    return as_model(truth[0])


def read_truth(truth: Any, given: DataArguments, nobs: int | None) -> Truth:
    """From a Fit, or from a pair of a model and its parameters."""
    model = model_of(truth)
    if not isinstance(truth, Fit):
        return make_truth(model, truth[1], _rows(model, given, nobs))
    own = truth._sample
    if not given.stated():
        if nobs in (None, own.n):
            return _truth_of_fit(truth)
        if any(own.equations.values()) or own.offset is not None or own.trials is not None:
            raise ValueError(f"nobs is {nobs}, but the Fit has {own.n} rows of X; pass a new X")
    return _truth_of_fit(truth, _rows(model, given, nobs))


def simulate(
    model: Model | str,
    params: Params,
    X: Data = None,
    *,
    nobs: int | None = None,
    offset: Data = None,
    exposure: Data = None,
    Z: Data = None,
    trials: Data = None,
    weights: Data = None,
    groups: Data = None,
    time: Data = None,
    start: Data = None,
    rng: Rng = None,
    dispersion: Data = None,
) -> NDArray[Any]:
    """Draw one series from a model: one value for each row of X.

    The arguments that are not listed are as in `gof_test`, but with no missing values. With
    `weights` each row is drawn that often.

    Parameters
    ----------
    model : model object or str
        The model to draw from.
    params : mapping or array_like
        By name or in order, as in ``Fit.params``.
    nobs : int, optional
        The length, if there is no X.
    start : array_like, optional
        What the model holds fixed: one value, one for each such row, or a whole y to take them
        from. With lags of a category, the rows that lack a lag; without `start` every row is
        drawn, and the middle category stands for an absent lag. For ``Ingarch(init="firstobs")``,
        each unit's count before the sample; by default the marginal mean. For fixed effects, a y
        whose unit totals are kept; without it the effects are 0, or what `offset` makes them.

    Returns
    -------
    ndarray
        Counts, or categories. Categories are 1..K, unless the names of the cutpoints give them
        as numbers, as "0|1" does.

    Examples
    --------
    >>> from discgof import simulate
    >>> simulate("ingarch", {"const": 1, "y.L1": 0.4, "mean.L1": 0.3}, nobs=500, rng=1).shape
    (500,)
    """
    chosen, key = as_model(model), random_key(rng)
    rows = _rows(
        chosen,
        DataArguments(
            None, X, None, offset, exposure, Z, trials, weights, groups, time, dispersion
        ),
        nobs,
    )
    truth = make_truth(chosen, params, rows, start)
    return truth.values(truth.draw(key, 0)[rows.callers_order()])
