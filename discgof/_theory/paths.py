"""One long simulated series, and each row's whole conditional distribution along it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._core.kernels import Stop
from .._core.model import CoreModel
from .._core.newton import Status
from .._fitting.identification import identify
from .._fitting.likelihood import Likelihood
from .._fitting.truth import Truth, make_truth
from .._jobs import memory
from .._models.base import Model
from .._models.builtin import BuiltIn
from .._notes import Notes
from .._sample import check_against
from .._types import Floats, Key

_ROWS = 20_000
_TAIL = 1e-9  # of a count's distribution, left in one category at each end
_MOST_CATEGORIES = 400  # past this, neighbouring counts are merged
_CELLS = 2_000_000  # a table of wide distributions gets fewer rows


@dataclass(frozen=True)
class Path:
    """A model at theta, and the series that it conditions on."""

    likelihood: Likelihood
    theta: Floats

    @cached_property
    def core(self) -> CoreModel:
        return replace(self.likelihood, estimating=False).load(Stop())

    def intervals(self, theta: Floats | None = None) -> tuple[Floats, Floats]:
        ends = self.core.intervals(self.theta if theta is None else theta)
        if ends is None:
            raise ValueError("the model's mean overflows on a long series; it must be stable")
        return ends

    def redrawn(self, key: Key, number: int) -> "Path":
        series = (
            replace(self.likelihood, estimating=False)
            .load(Stop())
            .simulate(self.theta, key, number)
        )
        if series is None:
            raise ValueError("a long series from the model explodes; it must be stable")
        return Path(replace(self.likelihood, series=series), self.theta)

    def support(self) -> tuple[Floats, Floats]:
        """For each row, the first and last value at which its cdf matters."""
        n = self.likelihood.n
        if self.likelihood.categories:
            return np.zeros(n), np.full(n, self.likelihood.categories - 2.0)
        self.intervals()
        return self._quantile(_TAIL), self._quantile(1 - _TAIL)

    def _quantile(self, share: float) -> Floats:
        low, high = np.zeros(self.likelihood.n), np.ones(self.likelihood.n)
        while np.any(short := (self.core.cdf(high) < share) & (high < 1e15)):
            low[short], high[short] = high[short], 4 * high[short]
        while np.any(high - low > np.maximum(1, 1e-6 * high)):
            middle = np.floor((low + high) / 2)
            short = self.core.cdf(middle) < share
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return low if share < 0.5 else high

    def table(self, values: Floats, theta: Floats | None = None) -> Floats:
        """The cdf at these values, between 0 and 1. Its rows are the last of the series."""
        self.intervals(theta)
        n, rows = self.likelihood.n, len(values)
        columns = [self.core.cdf(np.r_[np.zeros(n - rows), k])[n - rows :] for k in values.T]
        table = np.column_stack([np.zeros(rows), *columns, np.ones(rows)])
        return np.maximum.accumulate(table, axis=1)

    def slopes(self, values: Floats) -> list[Floats]:
        """The table's derivative in each parameter that is not on a boundary."""
        low, high = self.core.bounds()
        derivatives = self.core.derivatives(self.theta)
        if derivatives is None:
            raise ValueError("the model's likelihood overflows on a long series")
        curvature = np.abs(derivatives[2].diagonal()) / self.likelihood.n
        free = ~self.likelihood.on_boundary(self.core, self.theta) & (curvature > 1e-200)
        memory.require((free.sum() + 6.0) * values.size, "the tables", "use fewer covariates")
        slopes = []
        for i in np.flatnonzero(free):
            # The step is a small share of what one observation can tell.
            room = min(self.theta[i] - low[i], high[i] - self.theta[i])
            step = np.eye(len(free))[i] * min(1e-4 / np.sqrt(curvature[i]), room / 2)
            change = self.table(values, self.theta + step) - self.table(values, self.theta - step)
            slopes.append(change / (2 * step[i]))
        return slopes


def shared_values(*paths: Path) -> Floats:
    """The values at which to tabulate every one of the paths, for the rows that they share."""
    rows = min(path.likelihood.n for path in paths)
    ends = [[end[-rows:] for end in path.support()] for path in paths]
    first, last = np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))
    widest = int((last - first).max())
    steps = widest if paths[0].likelihood.categories else min(widest, _MOST_CATEGORIES)
    stride = np.maximum(1, (last - first) / max(steps, 1))
    return np.asarray(first[:, None] + np.floor(stride[:, None] * np.arange(steps + 1)))


def _refuse_effects(model: Model) -> None:
    if model._effects:
        raise ValueError("the limit theory is for one long series, so not for unit effects")


def _lengthened(truth: Truth, rows: int, key: Key) -> tuple[Truth, Path]:
    if truth.likelihood is None:
        raise TypeError("the limit theory needs a built-in model, not a CustomModel")
    _refuse_effects(truth.model)
    if truth.sample.terms.smooths:
        raise ValueError("the limit theory has no smooths; use a spline such as cr(x, df=4)")
    sample, params = truth.sample, truth.likelihood.to_params(truth.params)[0]
    copies = -(-(rows + truth.model._longest_lag) // sample.n)
    again = np.tile(np.arange(sample.n), copies)
    series = replace(sample.take(again, sample.timeline), index=None, times=None, places=None)
    long = make_truth(truth.model, params, series)
    assert long.likelihood is not None
    return long, Path(long.likelihood, long.params).redrawn(key, 1)


def long_path(truth: Truth, key: Key) -> tuple[Truth, Path]:
    """The truth on repeats of its covariates, and a series from it."""
    width = shared_values(_lengthened(truth, 200, key)[1]).shape[1]
    return _lengthened(truth, min(_ROWS, _CELLS // width), key)


def nearest(model: Model, truth: Truth, path: Path) -> Path:
    """The model fitted to the truth's series, which brings it to its pseudo-true value."""
    if not isinstance(model, BuiltIn):
        raise TypeError("the limit theory needs a built-in model, not a CustomModel")
    _refuse_effects(model)
    if model._response.has_categories != truth.model._response.has_categories:
        raise ValueError("model and truth must both be ordered, or both be count models")
    sample = replace(truth.sample, y=path.likelihood.series[truth.places])
    sample = sample.with_data_of(
        None, [k for k in ("Z", "dispersion") if model._objection(k, True)]
    )
    check_against(model, sample)
    likelihood = identify(model, sample, None, Notes())[1]
    status, theta, _ = likelihood.load(Stop()).fit()
    if status == Status.FAILED or not np.isfinite(theta).all():
        raise ValueError("the model cannot be fitted to a long series from the truth")
    return Path(likelihood, theta)
