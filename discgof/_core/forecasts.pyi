from .._types import Bins, Floats, Key
from .kernels import Stop
from .statistics.statistic import Conditional, Statistic

class FixedForecasts(Conditional):
    def observe(self, y: Floats, lower: Floats, upper: Floats) -> None: ...
    def run(self, statistic: Statistic, stop: Stop, key: Key, first: int, count: int) -> Floats: ...

class Tabulated(FixedForecasts):
    def __init__(
        self, level: Floats, zero: Floats | None, table: Floats, window: Floats | None
    ) -> None: ...

class Drawn(FixedForecasts):
    def __init__(self, level: Floats, zero: Floats | None, draws: Floats, ranks: Bins) -> None: ...
