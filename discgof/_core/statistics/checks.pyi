from collections.abc import Sequence

from ..._types import Floats
from .statistic import Statistic

FACTOR_GRID: int

class Checks(Statistic):
    def __init__(
        self, n: int, lags: Sequence[int], size: int, zeros: bool, factors: Floats, basis: Floats
    ) -> None: ...
