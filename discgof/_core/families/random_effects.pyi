from ..._types import Floats, Places
from .family import Family

LARGEST_SIGMA: float

class RandomEffects(Family):
    def __init__(self, base: Family, starts: Places) -> None: ...
    def unit_scores(self) -> Floats: ...
