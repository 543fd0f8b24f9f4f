"""The engine of forecasts: distributions that were given, and are only drawn from."""

from dataclasses import dataclass
from functools import partial

from .._core import forecasts
from .._core.kernels import Stop
from .._core.statistics.statistic import Statistic
from .._notes import FitFailure
from .._sample.forecasts import Forecasts
from .._types import Key
from .engines import NullModel, Replicator


@dataclass(frozen=True)
class ForecastEngine:
    """Draws replicates from the forecasts, or takes them from the draws."""

    given: Forecasts

    @property
    def memory(self) -> float:
        return 4.0 * len(self.given.level)

    @property
    def work(self) -> float:
        return 20.0 * len(self.given.level)

    def load(self) -> forecasts.FixedForecasts:
        given = self.given
        if given.ranks is not None:
            return forecasts.Drawn(given.level, given.zero, given.table, given.ranks)
        return forecasts.Tabulated(given.level, given.zero, given.table, given.window)

    def replicator(self, statistic: Statistic, key: Key, stop: Stop) -> Replicator:
        return partial(self.load().run, statistic, stop, key)

    def failure(self, key: Key, number: int) -> FitFailure:
        raise AssertionError("a replicate of forecasts cannot fail, since nothing is fitted")


def null_model_of(given: Forecasts) -> NullModel:
    engine = ForecastEngine(given)
    seen = engine.load()
    seen.observe(given.sample.y, given.lower, given.upper)
    return NullModel(engine, seen, given.sample, slice(None))
