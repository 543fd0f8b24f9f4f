from collections.abc import Sequence

from ..._types import Floats
from ..kernels import Stop
from .statistic import Statistic

class GridNorms(Statistic):
    def __init__(
        self, n: int, lags: Sequence[int], size: int, stop: Stop, curve: bool = False
    ) -> None: ...
    def surface(self, lag: int) -> Floats: ...
