from ..._types import Floats
from .family import Family

class BinomialFamily(Family):
    def __init__(self, trials: Floats, link: int, dispersed: bool) -> None: ...
