from collections.abc import Sequence

from ..._types import Floats, Pairs
from ..kernels import Stop
from .statistic import Statistic

class Randomized(Statistic):
    def __init__(
        self, n: int, lags: Sequence[Pairs], size: int, draws: int, stop: Stop
    ) -> None: ...

class StuteZhu(Statistic):
    def __init__(self, n: int, edges: Floats, stop: Stop) -> None: ...
