from collections.abc import Sequence

from ..._types import Floats
from ..families.family import Counts
from .linear import Predictor

SUM_LIMIT: float

class Ingarch(Predictor):
    def __init__(
        self,
        family: Counts,
        design: Floats,
        offset: Floats | None,
        obs_lags: Sequence[int],
        mean_lags: Sequence[int],
        logarithmic: bool,
        init: str,
    ) -> None: ...
