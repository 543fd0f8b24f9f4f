"""The ways to state a model and its data, reduced to one."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from .._input.formula import as_table, named_column, read_formula
from .._input.order import disorder
from .._input.parameters import Known
from .._input.sample import Sample, check_sample
from .._input.statsmodels import Foreign, is_statsmodels, read_result
from .._models import CustomModel, Model, as_model, longest_lag, starting_rows
from .._notes import Notes
from .._results import Fit
from .._types import Data


@dataclass(frozen=True)
class Source:
    model: Model
    sample: Sample
    params: Any  # None if they are to be estimated
    foreign: Foreign | None = None

    @property
    def n(self) -> int:
        """The rows in the likelihood."""
        return len(self.sample.y) - starting_rows(self.model)

    def check_order(self, tests_order: bool, notes: Notes) -> None:
        dynamic = longest_lag(self.model) > 0
        if (tests_order or dynamic) and (reason := disorder(self.sample.y, self.sample.index)):
            model = "a static model and " * dynamic
            notes.warn(
                f"{reason}, but row order is taken as time. Put the rows in time order or, for "
                f"a cross-section, use {model}lags=0."
            )


def read_source(
    y: Data,
    X: Data,
    model: object,
    notes: Notes,
    *,
    data: Data = None,
    offset: Data = None,
    exposure: Data = None,
    params: Any = None,
) -> Source:
    foreign = None
    if isinstance(y, Fit) or is_statsmodels(y):
        given = {"X": X, "model": model, "data": data, "offset": offset, "exposure": exposure}
        if extra := [name for name, value in given.items() if value is not None]:
            raise TypeError(f"a fitted model brings its own data; leave out {', '.join(extra)}")
        if isinstance(y, Fit):
            for line in y.notes:
                notes.add(line)
            return Source(y.model, y._sample, y._known if params is None else params)
        foreign = read_result(y)
        y, X, model, offset = foreign.y, foreign.X, foreign.model, foreign.offset
    elif model is None and isinstance(X, str | Model):
        raise TypeError(f"the second argument is X; pass the model as model={X!r}")

    model = as_model(model)
    if isinstance(y, str):
        if X is not None:
            raise TypeError("a formula takes its covariates from data=; leave out X")
        table = as_table(data)
        model, y, X = read_formula(y, table, model, notes)
        offset = named_column(table, offset, "offset") if isinstance(offset, str) else offset
        if isinstance(exposure, str):
            exposure = named_column(table, exposure, "exposure")
    elif data is not None:
        raise TypeError("data= goes with a formula, such as 'y ~ x1 + x2', in the place of y")

    categories = None
    if params is not None and not isinstance(model, CustomModel):
        categories = partial(Known.read(params).categories, model)
    sample = check_sample(model, y, X, offset, exposure, notes, categories)
    return Source(model, sample, params, foreign)
