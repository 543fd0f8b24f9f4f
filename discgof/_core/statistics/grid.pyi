from collections.abc import Sequence

from ..._types import Floats, Pairs
from ..kernels import Stop
from .statistic import Conditional, Statistic

class Anchor:
    def __init__(self, data: Conditional, lags: Sequence[Pairs], size: int) -> None: ...

class Selection(Anchor): ...

class GridNorms(Statistic):
    def __init__(
        self,
        n: int,
        lags: Sequence[Pairs],
        size: int,
        stop: Stop,
        anchor: Anchor | None = None,
        selection: Selection | None = None,
    ) -> None: ...
    def surface(self, j: int) -> Floats: ...

class Curve(Statistic):
    def __init__(self, norms: GridNorms) -> None: ...

class TailWeightedNorm(Curve): ...
