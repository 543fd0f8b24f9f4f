"""Models with known parameters, on covariates: what samples are simulated from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._containers import label, read_numbers
from .._core.kernels import Stop
from .._jobs import memory
from .._models.base import Model
from .._models.builtin import BuiltIn
from .._models.custom import CustomModel
from .._models.learner import Learner
from .._notes import FitFailure, Notes, counted, quoted
from .._options import generator_for
from .._sample import MAX_CATEGORIES, Known, Rows, Sample, check_whole, in_blocks, numeric_labels
from .._types import Data, Floats, Key, Places
from . import custom
from .identification import find_designs, with_distinct_names
from .learner import as_trained
from .likelihood import Likelihood, working_memory


@dataclass(frozen=True)
class Truth:
    """`sample.y` matters only where the model holds it fixed."""

    model: Model
    params: Any
    sample: Sample
    likelihood: Likelihood | None = None  # for a built-in model; `params` is then its theta

    @property
    def places(self) -> Places:
        """Of the sample's rows in the core's series."""
        assert self.likelihood is not None
        order = self.likelihood.rows.order
        return (
            np.arange(self.sample.n)
            if isinstance(order, slice)
            else np.argsort(order)[-self.sample.n :]
        )

    def draw(self, key: Key, number: int) -> Floats:
        """Counts, or category codes from 0: one for each row of the sample."""
        if isinstance(self.model, Learner):
            return as_trained(self.params).predict(self.model, self.sample).draw(key, number)
        if self.likelihood is None:
            assert isinstance(self.model, CustomModel)
            X, rng = custom.covariates_of(self.sample.X), generator_for(key, number)
            return custom.draw(self.model, self.params, X, self.sample.n, rng).astype(float)
        series = self.likelihood.load(Stop()).simulate(self.params, key, number)
        if series is None:
            raise FitFailure(
                "the simulated series explodes: its mean passed 1e15 or fell to 0. "
                "Check the parameters, and the units of X"
            )
        return series[self.places]

    def values(self, codes: Floats) -> NDArray[Any]:
        """The response as users see it: numeric labels if there are any, or else 1..K."""
        if not self.sample.labels:
            return codes.astype(np.int64)
        table = numeric_labels(self.sample.labels)
        return (table if np.any(table % 1) else table.astype(np.int64))[codes.astype(np.intp)]


def make_truth(
    model: Model, params: Any, rows: Sample, start: Data = None, observed: bool = False
) -> Truth:
    """If the rows are `observed`, their own y gives what the model holds fixed."""
    if params is None:
        raise TypeError("params is required: the parameters by name or in order")
    if start is not None and not model._takes_start:
        raise ValueError(
            "start is for Ordered with past_obs, Multinomial with past_obs, "
            "Ingarch(init='firstobs') and fixed effects"
        )
    if not isinstance(model, BuiltIn):
        return Truth(model, params, rows)

    known = Known.read(params)
    if model._response.has_categories and model._effects.is_fixed:
        rows = replace(rows, labels=rows.labels or ("0", "1"))  # no cutpoint names them
    elif model._response.has_categories:
        rows = replace(rows, labels=rows.labels or _labels(known.categories(model, rows.shape)))
    # The parameters may come from a fit that dropped or renamed columns of this X.
    if not known.fits(model._names(rows.shape)) and any(rows.equations.values()):
        kept = (design.kept for design in find_designs(model, rows))
        lean = with_distinct_names(model, rows.keeping(*kept), Notes())
        rows = lean if known.fits(model._names(lean.shape)) else rows
    values = known.arrange(model, rows.shape, rows.side.values[:, : 0 if observed else None])
    needed = working_memory(model, rows, len(values)) + rows.X.size
    memory.require(needed, "the series", "use fewer rows")

    lags, started = model._needed_lags, observed or start is not None
    if model._effects.is_fixed and not started:
        return make_truth(*model._without_effects(values), rows)
    layout = (
        Rows.all_drawn(rows.timeline, lags)
        if lags and not started
        else Rows.of(rows.timeline, lags)
    )
    if started and layout.lead >= rows.n:
        raise ValueError(
            f"the {counted(model._longest_lag, 'starting value')} leave no row to simulate"
        )
    if start is not None:
        rows = replace(rows, y=_with_start(model, rows, layout, start))
    elif not observed:
        middle = (len(rows.labels) - 1) // 2
        first = (
            middle if rows.labels else model._typical_start(in_blocks(model, rows.shape, values))
        )
        rows = replace(rows, y=np.full(rows.n, float(first) * model._takes_start))
    likelihood = Likelihood.of(model, rows, layout, None)
    return Truth(model, likelihood.known_theta(values), rows, likelihood)


def _labels(categories: tuple[str, ...] | int) -> tuple[str, ...]:
    count = categories if isinstance(categories, int) else len(categories)
    if count > MAX_CATEGORIES:
        raise ValueError(f"params has {count:,} categories, over the limit of {MAX_CATEGORIES:,}")
    return tuple(map(str, range(1, count + 1))) if isinstance(categories, int) else categories


def _with_start(model: BuiltIn, rows: Sample, layout: Rows, start: Data) -> Floats:
    """`start` has one value, one for each row that is held fixed, or one for every row."""
    held = np.arange(rows.n)
    if model._needed_lags:
        held = held[layout.order][: layout.lead]
    elif not model._effects.is_fixed:
        held = rows.timeline.starts[:-1]
    held = held[np.argsort(rows.positions[held])]
    given = np.ravel(np.asarray(start, dtype=object))
    if len(given) == rows.n:
        given = given[rows.positions[held]]
    elif len(given) != len(held) and (len(given) != 1 or model._effects.is_fixed):
        wanted = counted(len(held), "value") if rows.labels or len(held) > 1 else "one count"
        raise ValueError(
            f"start must {'be' if wanted == 'one count' else 'hold'} {wanted}, not {len(given)}"
        )
    y = np.zeros(rows.n)
    y[held] = _codes(given, rows.labels) if rows.labels else _counts(given)
    return y


def _codes(start: NDArray[Any], labels: tuple[str, ...]) -> Floats:
    codes, distinct = pd.factorize(start, use_na_sentinel=False)
    given = [label(value) for value in distinct]
    for names in (labels, tuple(map(label, numeric_labels(labels)))):
        if set(given) <= set(names):
            return np.array([names.index(name) for name in given], float)[codes]
    raise ValueError(f"start holds {quoted(given)}, but the categories are {quoted(labels)}")


def _counts(start: NDArray[Any]) -> Floats:
    counts = read_numbers(start, "start")
    if np.isnan(counts).any():
        raise ValueError("start must be one count, or counts, with none missing")
    check_whole(counts, False, lambda _: "its values", "start")
    return counts
