from collections.abc import Sequence

from ..._types import Floats
from ..families.family import Family, Ordered

class Predictor:
    def __init__(self, family: Family, design: Floats, offset: Floats | None) -> None: ...

class Lagged(Predictor):
    def __init__(
        self,
        family: Ordered,
        design: Floats,
        offset: Floats | None,
        lags: Sequence[int],
        dummies: bool,
    ) -> None: ...
