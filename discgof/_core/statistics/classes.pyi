from ..._types import Bins, Floats
from .statistic import Statistic

class Tally(Statistic):
    def __init__(self, n: int, cells: Bins, amounts: Floats) -> None: ...

class Crossed(Statistic):
    def __init__(self, n: int, bins: Bins, expected: Floats, variance: Floats) -> None: ...
