from collections.abc import Sequence

from ..._types import Floats, Pairs
from .statistic import Statistic

class Residuals(Statistic):
    def __init__(self, n: int, channels: int) -> None: ...

class Products(Statistic):
    def __init__(self, residuals: Residuals, basis: Floats, spread: bool) -> None: ...

class Cutpoints(Statistic):
    def __init__(self, residuals: Residuals, basis: Floats, cuts: int) -> None: ...

class Serial(Statistic):
    def __init__(
        self, residuals: Residuals, lags: Sequence[Pairs], anchor: Floats | None = None
    ) -> None: ...

class LagScores(Statistic):
    def __init__(self, residuals: Residuals, lags: Sequence[Pairs], logarithmic: bool) -> None: ...

class Level(Statistic):
    def __init__(self, residuals: Residuals) -> None: ...
