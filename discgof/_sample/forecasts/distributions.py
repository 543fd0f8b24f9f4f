"""Forecasts as SciPy distributions, of the classic kind or the new."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._containers import Cells, name_rows, numeric
from ..._notes import Notes
from ..._types import Floats, Places
from ..model_frame import RowSource, pair_rows
from ..sample import Sample
from .base import Forecasts, on_link_scale

# A distribution's window has at most this many values, and all of them together this many cells.
_WIDEST, _CELLS = 512, 10_000_000
# Otherwise it spans so many interquartile ranges, and so many values more.
_RANGES, _MARGIN = 8, 24
_LOGISTIC_RANGE = 2.2  # the interquartile range of the logistic law, which draws beyond the window


@dataclass(frozen=True)
class ScipyLaw:
    """A SciPy distribution, with what its two kinds call by different names."""

    frozen: Any
    name: str
    quantile: Callable[[float], Any]
    parameters: list[Any]  # as the caller gave them; the new kind does not keep those
    is_listed: bool = False  # whether it is a list of values, any of which may be likely

    @classmethod
    def of(cls, forecast: Any) -> "ScipyLaw":
        if getattr(forecast, "numargs", None) == 0 and hasattr(forecast, "freeze"):
            forecast = forecast.freeze()  # it has no parameters to give
        if hasattr(forecast, "dist"):
            family = forecast.dist
            if not hasattr(family, "pmf"):
                raise _continuous(family.name)
            parameters, listed = [*forecast.args, *forecast.kwds.values()], hasattr(family, "xk")
            if listed and np.any(family.xk % 1):
                raise ValueError("the values of forecast must be whole numbers; rescale them and y")
            return cls(
                forecast, "listed" if listed else family.name, forecast.ppf, parameters, listed
            )
        if isinstance(forecast, type) or not hasattr(forecast, "icdf"):
            raise TypeError(
                "forecast must be a frozen distribution, with its parameters, such as "
                "scipy.stats.poisson(mu)"
            )
        name = str(forecast).partition("(")[0]
        # SciPy does not export this class.
        if all(base.__name__ != "DiscreteDistribution" for base in type(forecast).__mro__):
            raise _continuous(name)
        return cls(forecast, name, forecast.icdf, [])


def _continuous(name: str) -> ValueError:
    return ValueError(
        f"forecast is the continuous distribution {name}; this test is for discrete ones. Pass "
        "draws= of the rounded values, or use pit_statistics"
    )


class DistributionReader:
    """Reads a distribution with one set of parameters for each row, or one for all."""

    def __init__(self, forecast: Any, n: int, index: "pd.Index[Any] | None") -> None:
        self.law, self.n = ScipyLaw.of(forecast), n
        low, high = self.law.frozen.support()
        with np.errstate(all="ignore"):
            median = np.asarray(self.law.quantile(0.5))
        if median.ndim > 1:
            raise ValueError(
                f"forecast must have one set of parameters for each row, not shape {median.shape}"
            )
        sources: list[RowSource] = [("y", n, index)]
        if median.size != 1:
            sources.append(("forecast", median.size, None))
        parameters = self.law.parameters
        sources += [("forecast", len(p), p.index) for p in parameters if isinstance(p, pd.Series)]
        _, self.index = pair_rows(sources)
        self.low, self.high = self._each(low), self._each(high)
        self.missing = np.zeros(n, bool)
        for values in parameters:
            if np.ndim(values) < 2 and np.size(values) in (1, n):
                self.missing |= np.isnan(self._each(values))
        self.median = self._each(median)
        if np.any(bad := ~np.isfinite(self.median) & ~self.missing):
            raise ValueError(
                f"forecast has parameters that {self.law.name} does not allow in "
                f"{name_rows(self.index, bad)}"
            )
        with np.errstate(all="ignore"):
            mean = self._each(self.law.frozen.mean())
        self.marks = np.where(np.isfinite(mean), mean, self.median)

    def _each(self, values: Any) -> Floats:
        return np.array(np.broadcast_to(np.asarray(values, float), self.n))

    def response(self, y: Cells, notes: Notes) -> tuple[Floats, tuple[str, ...]]:
        return numeric(y, "y"), ()

    def _width(self, spread: Floats, rows: Places | slice) -> int:
        """The number of values in each row's window."""
        support, most = self.high - self.low + 1, min(_WIDEST, max(8, _CELLS // self.n))
        if not self.law.is_listed:
            return int(min(np.minimum(support, _RANGES * spread + _MARGIN)[rows].max(), most))
        if support.max() > most:
            raise ValueError(
                f"the values of forecast span over {most} whole numbers; pass a table instead, "
                "with a row of probabilities for each y and the values as its columns"
            )
        return int(support.max())

    def read(self, sample: Sample, rows: Places | slice) -> Forecasts:
        y, frozen = np.zeros(self.n), self.law.frozen
        y[rows] = sample.y
        with np.errstate(all="ignore"):
            spread = self._each(self.law.quantile(0.75) - self.law.quantile(0.25))
            width = self._width(spread, rows)
            first = np.maximum(
                self.low, np.minimum(self.median - width // 2, self.high - width + 1)
            )
            # Where the mass piles up at the lower end, the window must hold that end.
            first = np.where(frozen.pmf(self.low) >= frozen.pmf(self.median), self.low, first)
            first = np.where(np.isfinite(first), first, self.median - width // 2)
            asked = np.array([first - 1, y - 1, y, 0 * y - 1, 0 * y])
            base, lower, upper, *zero = np.asarray(frozen.cdf(asked))[:, rows]
            table = np.empty((sample.n, width + 1))
            table[:, 0] = base
            table[:, 1:] = np.asarray(frozen.pmf(first + np.arange(width)[:, None])).T[rows]
            ruled_out = np.asarray(frozen.logpmf(y) == -np.inf)[rows]
        table = table.cumsum(axis=1, out=table).clip(max=1, out=table)
        window = np.array([first, self.median, spread / _LOGISTIC_RANGE])[:, rows]
        low, high, mean = self.low[rows].min(), self.high[rows].max(), self.marks[rows]
        if (low, high) == (0, 1) and np.isin(sample.y, (0, 1)).all():
            sample = replace(sample, labels=("0", "1"))
        return Forecasts(
            form=f"{self.law.name} distributions",
            sample=sample,
            lower=lower,
            upper=upper,
            mean=mean,
            level=on_link_scale(mean, low, high),
            table=table,
            zero=np.array(zero) if low == 0 and high > 1 else None,
            window=np.ascontiguousarray(window),
            ruled_out=ruled_out,
        )
