from ..._types import Floats
from .counts import Counts
from .family import Family

class Zeros(Family):
    def __init__(self, base: Counts, kind: str, side: Floats | None) -> None: ...
