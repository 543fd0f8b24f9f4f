from collections.abc import Sequence

from ..._types import Floats, Places
from ..families.family import Family
from .recursion import Recursion

class GlarmaPredictor(Recursion):
    def __init__(
        self,
        family: Family,
        design: Floats,
        offset: Floats | None,
        ar: Sequence[int],
        ma: Sequence[int],
        pearson: bool,
        periods: Places,
        starts: Places,
    ) -> None: ...
