from collections.abc import Sequence

from ..._types import Bins
from .residuals import Residuals
from .statistic import Statistic

class Dependence(Statistic):
    def __init__(self, bins: Bins, starts: Sequence[int], ordered: Sequence[bool]) -> None: ...

class LevelDependence(Statistic):
    def __init__(self, n: int) -> None: ...

class Sums(Statistic):
    def __init__(
        self, residuals: Residuals, bins: Bins, count: int, response: bool = False
    ) -> None: ...

class Labels(Statistic):
    def __init__(self, residuals: Residuals, bins: Bins, count: int) -> None: ...
