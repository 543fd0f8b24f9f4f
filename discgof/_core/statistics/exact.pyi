from collections.abc import Sequence

from ..._types import Pairs
from ..kernels import Stop
from .statistic import Statistic

class ExactNorms(Statistic):
    def __init__(self, n: int, lags: Sequence[Pairs], stop: Stop) -> None: ...
