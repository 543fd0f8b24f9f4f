from collections.abc import Sequence

from ..._types import Floats
from ..families.family import Counts
from .linear import Predictor

class Glarma(Predictor):
    def __init__(
        self,
        family: Counts,
        design: Floats,
        offset: Floats | None,
        ar: Sequence[int],
        ma: Sequence[int],
        pearson: bool,
    ) -> None: ...
