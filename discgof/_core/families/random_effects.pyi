from ..._types import Places
from .family import Family

LARGEST_SIGMA: float

class RandomEffects(Family):
    def __init__(self, base: Family, starts: Places) -> None: ...
