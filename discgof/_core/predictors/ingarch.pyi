from collections.abc import Sequence

from ..._types import Floats, Places
from ..families.family import Family
from .recursion import Recursion

SUM_LIMIT: float

class IngarchPredictor(Recursion):
    def __init__(
        self,
        family: Family,
        design: Floats,
        offset: Floats | None,
        obs_lags: Sequence[int],
        mean_lags: Sequence[int],
        logarithmic: bool,
        init: str,
        periods: Places,
        starts: Places,
    ) -> None: ...
    def shift(self, effects: Floats) -> None: ...
