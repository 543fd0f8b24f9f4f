from collections.abc import Sequence

from ..kernels import Stop
from .statistic import Statistic

class ExactNorms(Statistic):
    def __init__(self, n: int, lags: Sequence[int], stop: Stop) -> None: ...
