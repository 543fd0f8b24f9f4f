"""`simulate`, and the models with known parameters behind it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.kernels import Stop
from .._input.cells import read_numbers
from .._input.covariates import distinct_names
from .._input.parameters import Known, parameter_names
from .._input.response import MAX_CATEGORIES, check_whole, label
from .._input.sample import Sample, complete_offset, read_regressors
from .._jobs import memory
from .._models import (
    BuiltIn,
    CustomModel,
    Ingarch,
    Model,
    Ordered,
    as_model,
    starting_rows,
    starts_from_first,
)
from .._notes import FitFailure, Notes, counted, quoted
from .._options import generator_for, random_key, whole
from .._results import Fit
from .._types import Data, Floats, Key, Params, Rng
from . import custom
from .design import fitting_design, plain_design
from .problem import Problem, working_memory


@dataclass(frozen=True)
class Truth:
    """A model with known parameters, on covariates. `sample.y` is only a placeholder."""

    model: Model
    params: Any
    sample: Sample
    problem: Problem | None = None  # for a built-in model; `params` is then its theta

    def draw(self, key: Key, number: int) -> Floats:
        """Counts, or category codes from 0: one for each row of the covariates."""
        n = len(self.sample.y)
        if self.problem is None:
            assert isinstance(self.model, CustomModel)
            X, rng = custom.covariates_of(self.sample.X), generator_for(key, number)
            return custom.draw(self.model, self.params, X, n, rng).astype(float)
        series = self.problem.load(Stop()).simulate(self.params, key, number)
        if series is None:
            raise FitFailure(
                "the simulated series explodes: its mean passed 1e15 or fell to 0. "
                "Check the parameters, and the units of X"
            )
        return series[-n:]

    def values(self, codes: Floats) -> NDArray[Any]:
        """The response as users see it: numeric labels if there are any, or else 1..K."""
        if not self.sample.labels:
            return codes.astype(np.int64)
        table = _numeric_labels(self.sample.labels)
        return (table if np.any(table % 1) else table.astype(np.int64))[codes.astype(np.intp)]


def _numeric_labels(labels: tuple[str, ...]) -> Floats:
    try:
        numbers = np.array([float(name) for name in labels])
        if np.all(np.abs(numbers) < 1e18) and np.all(np.diff(numbers) > 0):
            return numbers
    except ValueError:
        pass
    return np.arange(1.0, len(labels) + 1)


def read_rows(model: Model, X: Data, nobs: int | None, offset: Data, exposure: Data) -> Sample:
    """Covariates to simulate on."""
    partner = None if nobs is None else ("nobs", whole(nobs, "nobs", 1), None)
    if nobs is not None:
        memory.require(10.0 * nobs, f"a series of {nobs:,} rows", "lower nobs")
    regressors = read_regressors(model, X, offset, exposure, Notes(), partner)
    X, names = regressors.covariates.values, regressors.covariates.names
    return Sample(np.zeros(regressors.n), X, names, complete_offset(regressors), ())


def make_truth(model: Model, params: Any, rows: Sample, start: Data = None) -> Truth:
    if params is None:
        raise TypeError("params is required: the parameters by name or in order")
    if start is not None and not (starting_rows(model) or starts_from_first(model)):
        raise ValueError("start is for Ordered with past_obs, and for Ingarch(init='firstobs')")
    if isinstance(model, CustomModel):
        return Truth(model, params, rows)

    known = Known.read(params)
    if isinstance(model, Ordered):
        rows = replace(rows, labels=rows.labels or _labels(known.categories(model, rows.names)))
    # The parameters may come from a fit that dropped or renamed columns of this X.
    if not known.fits(parameter_names(model, rows.names, rows.labels)) and rows.names:
        lean = rows.keeping(fitting_design(model, rows.X).kept)
        names = distinct_names(lean.names, parameter_names(model, (), rows.labels), Notes())
        if known.fits(parameter_names(model, names, rows.labels)):
            rows = replace(lean, names=tuple(names))
    values = known.arrange(model, rows.names, rows.labels)
    n, size = len(rows.y), len(rows.names)
    memory.require(
        working_memory(model, n, size, len(rows.labels)) + n * size, "the series", "use fewer rows"
    )

    lead = starting_rows(model)
    skip = 0 if start is None else lead
    if skip >= n:
        raise ValueError(f"the {counted(lead, 'starting value')} leave no row to simulate")
    series = np.zeros(lead + n - skip)
    offset = None if rows.offset is None else rows.offset[skip:]
    design = plain_design(model, rows.X[:, skip:])
    problem = Problem(model, design, offset, len(rows.labels), series, False)
    theta = problem.known_theta(values)
    if lead:
        series[:lead] = (len(rows.labels) - 1) // 2 if start is None else _codes(start, rows, lead)
    elif starts_from_first(model):
        series[0] = _first_count(model, values, problem.dynamic, start)
    return Truth(model, theta, rows, problem)


def _labels(categories: tuple[str, ...] | int) -> tuple[str, ...]:
    count = categories if isinstance(categories, int) else len(categories)
    if count > MAX_CATEGORIES:
        raise ValueError(f"params has {count:,} categories, over the limit of {MAX_CATEGORIES:,}")
    return tuple(map(str, range(1, count + 1))) if isinstance(categories, int) else categories


def _codes(start: Data, rows: Sample, lead: int) -> list[int]:
    given = [label(value) for value in np.ravel(np.asarray(start, dtype=object))]
    if len(given) not in (1, lead):
        raise ValueError(f"start must hold {counted(lead, 'value')}, not {len(given)}")
    for names in (rows.labels, tuple(map(label, _numeric_labels(rows.labels)))):
        if set(given) <= set(names):
            return [names.index(name) for name in given]
    raise ValueError(f"start holds {quoted(given)}, but the categories are {quoted(rows.labels)}")


def _first_count(model: BuiltIn, values: Floats, dynamic: slice, start: Data) -> float:
    if start is None:
        level = values[0] / (1 - values[dynamic].sum())
        log = isinstance(model, Ingarch) and model.link == "log"
        return float(np.round(np.expm1(np.clip(level, 0, 30)) if log else min(level, 1e13)))
    first = read_numbers(np.ravel(start), "start")
    if len(first) != 1 or np.isnan(first[0]):
        raise ValueError(f"start must be one count, not {start!r}")
    check_whole(first, False, lambda _: "its one value", "start")
    return float(first[0])


def truth_of_fit(fit: Fit, rows: Sample | None = None) -> Truth:
    """On the fit's own covariates, and from its own starting values, unless rows are given."""
    model, sample = fit.model, fit._sample
    if isinstance(model, CustomModel):
        y, X = sample.y.astype(np.int64), custom.covariates_of(sample.X)
        return Truth(model, model.fit(y, X) if fit._known is None else fit._known, rows or sample)
    if rows is not None:
        by_name = set(sample.names) <= set(rows.names)
        params = fit.params if by_name else fit.params.to_numpy()
        return make_truth(model, params, replace(rows, labels=sample.labels))
    start: Data = [sample.labels[int(code)] for code in sample.y[: starting_rows(model)]] or None
    if starts_from_first(model):
        start = sample.y[0]
    return make_truth(model, fit.params, sample, start)


def read_truth(
    truth: object, X: Data, nobs: int | None, offset: Data = None, exposure: Data = None
) -> Truth:
    """From a Fit, or from a pair of a model and its parameters."""
    if isinstance(truth, Fit):
        if all(value is None for value in (X, offset, exposure)):
            own = len(truth._sample.y)
            if nobs in (None, own):
                return truth_of_fit(truth)
            if truth._sample.names or truth._sample.offset is not None:
                raise ValueError(f"nobs is {nobs}, but the Fit has {own} rows of X; pass a new X")
        return truth_of_fit(truth, read_rows(truth.model, X, nobs, offset, exposure))
    if not (isinstance(truth, tuple | list) and len(truth) == 2):
        raise TypeError(
            f"truth must be a Fit or a (model, params) pair, not {type(truth).__name__}"
        )
    model = as_model(truth[0])
    return make_truth(model, truth[1], read_rows(model, X, nobs, offset, exposure))


def simulate(
    model: Model | str,
    params: Params,
    X: Data = None,
    *,
    nobs: int | None = None,
    offset: Data = None,
    exposure: Data = None,
    start: Data = None,
    rng: Rng = None,
) -> NDArray[Any]:
    """Draw one series from a model: one value for each row of X.

    Parameters
    ----------
    model : model object or str
    params : mapping or array-like
        By name or in order, as in ``Fit.params``.
    X, offset, exposure, rng
        As in `gof_test`, but with no missing values.
    nobs : int, optional
        The length, if there is no X.
    start : array-like, optional
        For `Ordered` with lags, the first ``max(past_obs)`` values of the series; without it
        every row is drawn, after a run of the middle category. For ``Ingarch(init="firstobs")``,
        the count before the sample; by default the marginal mean.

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
    truth = make_truth(chosen, params, read_rows(chosen, X, nobs, offset, exposure), start)
    return truth.values(truth.draw(key, 0))
